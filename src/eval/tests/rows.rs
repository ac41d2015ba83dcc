//! Constraints as rows: their ends and signs by hand, their derivatives by finite differences.

use nalgebra::{DMatrix, DVector};

use crate::eval::program::Program;
use crate::eval::rows::RowKind::{Bound, Linear, Nonlinear};
use crate::eval::rows::Rows;
use crate::formula::{Constraints, Formula, Scope, Shape, Table};
use crate::support::error::Result;

const INF: f64 = f64::INFINITY;

fn named(text: &str) -> Result<Rows> {
    let names = ["x", "y"].map(String::from);
    Rows::new(Constraints::over_names(&names, &[text], &Scope::default())?.into(), 2)
}

fn indexed(text: &str, n: usize) -> Result<Rows> {
    let mut scope = Scope::default();
    let matrix = Table::matrix(3, n.min(500), |i, j| ((3 * i + j) as f64).sin());
    scope.tables.extend([("A".into(), matrix), ("b".into(), [4.0, 5.0, 6.0][..].into())]);
    Rows::new(Constraints::over_vector(&[text], &scope)?.into(), n)
}

fn labels(rows: &Rows) -> Vec<String> {
    (0..rows.written_count()).map(|written| rows.label(written)).collect()
}

fn jacobian(rows: &Rows, x: &[f64]) -> DMatrix<f64> {
    let (pattern, values) = (rows.jacobian_pattern(), rows.jacobian_values(x).unwrap());
    let mut dense = DMatrix::zeros(rows.general().len(), x.len());
    for row in 0..pattern.row_count() {
        assert!(pattern.row(row).is_sorted_by(|a, b| a < b));
        pattern.span(row).for_each(|at| dense[(row, pattern.columns[at] as usize)] = values[at]);
    }
    dense
}

/// (row, column, value), and the columns of U.
type Entries = (Vec<(usize, usize, f64)>, Vec<Vec<f64>>);

fn entries(rows: &Rows, x: &[f64], weights: &[f64]) -> Entries {
    let (hessian, mut entries) = (rows.hessian(x, weights).unwrap(), Vec::new());
    let hubs = hessian.hessian_entries(&mut |i, j, value| entries.push((i, j, value))).unwrap();
    (entries, hubs)
}

#[test]
fn each_form_has_its_ends_kind_and_orientation() {
    let (x, y) = (Bound { variable: 0 }, Bound { variable: 1 });
    // Each row as (kind, lower, value at (2, 3), upper, orientation).
    for (text, wanted) in [
        ("x >= 1", &[(x, 1.0, 2.0, INF, 1.0)][..]),
        ("1 < x", &[(x, 1.0, 2.0, INF, -1.0)]),
        ("1/4 == y", &[(y, 0.25, 3.0, 0.25, -1.0)]),
        ("((0 ≤ y ≤ 2))", &[(y, 0.0, 3.0, 2.0, 1.0)]),
        ("-inf <= y <= inf", &[(y, -INF, 3.0, INF, 1.0)]),
        ("5 >= x*y > -1", &[(Nonlinear, -1.0, 6.0, 5.0, 1.0)]),
        ("(2x) <= (1)", &[(Linear, -INF, 4.0, 1.0, 1.0)]),
        ("7 ≥ (x - 3y)/2", &[(Linear, -INF, -3.5, 7.0, -1.0)]),
        ("x^2 <= y", &[(Nonlinear, -INF, 1.0, 0.0, 1.0)]),
        ("1/x = 2", &[(Nonlinear, 2.0, 0.5, 2.0, 1.0)]),
        ("3 <= 1", &[(Linear, -INF, 3.0, 1.0, 1.0)]),
        ("0 <= x <= y", &[(x, 0.0, 2.0, INF, 1.0), (Linear, -INF, -1.0, 0.0, 1.0)]),
        ("y^2 >= x >= y", &[(Nonlinear, -INF, -7.0, 0.0, 1.0), (Linear, 0.0, -1.0, INF, 1.0)]),
        ("x <= 1 <= y", &[(x, -INF, 2.0, 1.0, -1.0), (y, 1.0, 3.0, INF, -1.0)]),
    ] {
        let (rows, point) = (named(text).unwrap(), [2.0, 3.0]);
        let describe = |row: usize| {
            let value = match rows.kind(row) {
                Bound { variable } => point[variable],
                _ => rows.values(&point)[rows.general_place(row).unwrap()],
            };
            (rows.kind(row), rows.lower()[row], value, rows.upper()[row], rows.orientation(row))
        };
        assert_eq!((0..rows.len()).map(describe).collect::<Vec<_>>(), wanted, "{text}");
        assert_eq!((rows.written_count(), rows.rows_of(0)), (1, 0..wanted.len()));
    }
}

#[test]
fn rows_keep_the_written_order_through_loops_and_lines() {
    let text = "x[1] +  # a comment\n x[2]\n <= 3\n-x[3] <= 1;; each(i, 3, 2, x[9] = 0)\n\
        each(i, 1, 3, each(j, i + 1, n,\n i/10 <= x[j] <= b[i]*x[i]))\n(x[n] - 1)^2 = 4";
    let rows = indexed(text, 3).unwrap();
    let wanted = [
        "x[1] + x[2] <= 3",
        "-x[3] <= 1",
        "1/10 <= x[2] <= b[1]*x[1]",
        "1/10 <= x[3] <= b[1]*x[1]",
        "2/10 <= x[3] <= b[2]*x[2]",
        "(x[n] - 1)^2 = 4",
    ];
    assert_eq!(labels(&rows), wanted);
    let written: Vec<usize> = (0..rows.len()).map(|row| rows.written(row)).collect();
    assert_eq!(written, [0, 1, 2, 2, 3, 3, 4, 4, 5]);
    assert_eq!(rows.general(), [0, 1, 3, 5, 7, 8]);
    assert_eq!((rows.kind(6), rows.lower()[6]), (Bound { variable: 2 }, 0.2));
    assert_eq!(rows.values(&[1.0, 2.0, 7.0]), [3.0, -7.0, -2.0, 3.0, -3.0, 36.0]);
}

#[test]
fn only_branches_on_the_variables_are_kinks() {
    let text = "abs(x[1]) <= 1; sum(i, 1, n, max(x[i], 0)) <= 1; if(x[1] > 0, x[2], 0) = 1; \
        abs(x[1])^2 <= 1; sum(i, 1, n, if(i > 1, x[i-1], 0)*abs(b[i])) <= 1";
    let rows = indexed(text, 3).unwrap();
    assert_eq!([0, 1, 2, 3, 4].map(|row| rows.has_kinks(row)), [true, true, true, false, false]);
    assert_eq!([2, 4].map(|row| rows.kind(row)), [Nonlinear, Linear]);
}

#[test]
fn objectives_share_their_variables_with_constraints() {
    let (texts, mut scope) = (["x10 + a >= x2", "g(a) <= c"], Scope::default());
    let parse = |text, scope: &Scope| Formula::parse(text, Shape::Scalar, scope).unwrap();
    scope.functions.insert("g".into(), parse("t^3", &scope).into());
    scope.constants.insert("c".into(), 5.0);
    let together = Constraints::with_objective("x10 - 2y", Shape::Scalar, &texts, &scope);
    for (objective, constraints) in
        [together, Constraints::attach(&parse("x10 - 2y", &scope), &texts, &scope)]
            .map(Result::unwrap)
    {
        let x = [2.0, 3.0, 5.0, 7.0];
        assert_eq!(objective.signature(), "a, x2, x10, y");
        assert_eq!(Program::scalar(&objective, 4).unwrap().value(&x), -9.0);
        assert_eq!(Rows::new(constraints.into(), 4).unwrap().values(&x), [4.0, 8.0]);
    }
    let mixed = Constraints::attach(&parse("t", &scope), &["each(i, 1, n, x[i] <= t)"], &scope);
    assert!(mixed.unwrap_err().to_string().contains("--vars \"t, x[n]\""));

    scope.declare("t, u[2,3]", None).unwrap();
    let (objective, free) = (parse("t", &scope), Scope::default());
    let closed = Constraints::attach(&objective, &["z >= 0"], &free).unwrap_err();
    assert!(closed.message().contains("`z` is not one of the variables"));
    let (_, bounds) =
        Constraints::attach(&objective, &["each(i, 1, 2, u[i,2] >= 0)"], &free).unwrap();
    let rows = Rows::new(bounds.into(), 7).unwrap();
    assert_eq!((rows.kind(1), rows.label(1)), (Bound { variable: 5 }, "u[2,2] >= 0".into()));
}

#[test]
fn what_is_no_constraint_is_refused_with_the_cause() {
    for (text, cause) in [
        ("x + y", "has no <=, >= or ="),
        ("()", "has no <=, >= or ="),
        ("x != 1", "`!=` cannot"),
        ("0 <= x >= 1", "one direction"),
        ("x = y = 1", "one direction"),
        ("0 <= x <= y <= 1", "three sides"),
        ("x =< 1", "missing before"),
        ("x >=", "missing after"),
        ("x >= 0, y >= 0", "does not part"),
        ("x >= 0 || y >= 0", "all hold at once"),
        ("(x >= 0; y >= 0", "never closed"),
        ("x) >= 0", "closes nothing"),
        ("each(i, 1, 2, x >= i; y >= i)", "one constraint"),
        ("each(i, 1, x >= i)", "`each` takes"),
        ("each(i, 1, y, x >= i)", "cannot depend on a variable"),
        ("each(i, 1, 2, each(i, 1, 2, x >= i))", "in use"),
        ("x >= z", "not one of the variables"),
    ] {
        let error = named(text).err().unwrap().to_string();
        assert!(error.contains(cause) && error.contains('^'), "{text}: {error}");
    }
    for (text, cause) in [
        ("each(i, 1, n, x[i+1] >= 0)", "out of range at i = 3"),
        ("each(i, 1, n, x[i] >= sqrt(1 - i))", "has NaN for a limit"),
        ("x[1] = inf", "has inf for a limit"),
        ("each(i, 1, 1e4, each(j, 1, 1e4, x[1] >= 0))", "too many constraints"),
    ] {
        let error = indexed(text, 3).err().unwrap().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
    let dense = indexed("each(i, 1, n, x[i] <= sum(j, 1, n, x[j]))", 20_000);
    assert!(dense.err().unwrap().message().contains("entries in the Jacobian"));
}

const FORMS: [&str; 14] = [
    "each(i, 1, n - 2, x[i+1]^3 + sin(x[i+1] - x[i+2]) - x[i]*exp(x[i] - x[i+1]) = 3)",
    "each(i, 1, n, 0 <= x[i] <= 1)",
    "each(i, 1, n, x[n + 1 - i]*x[i] <= x[i]^3 <= 2*x[1])",
    "each(i, 2, n, sin(x[i-1]) <= x[i] <= cos(x[i]))",
    "each(i, 1, 3, sum(j, 1, n, A[i,j]*x[j]) <= b[i])",
    "each(i, 1, 3, b[i]*sum(j, i, n, A[i,j]*x[j]^2) >= x[i])",
    "each(i, 1, 2, each(j, i, 3, if(j > 1, x[j-1], 2)*x[i] <= j))",
    "sum(i, 1, n, x[i]) = 1",
    "sqrt(sum(i, 1, n, x[i]^2)) <= x[2]*x[3]",
    "sum(i, 1, n, (x[i] - sum(j, 1, n, x[j])/n)^2) <= 1",
    "prod(i, 1, 5, x[i] + i) >= 1",
    "1 <= x[1]*x[2]/(2 + x[n])",
    "x[4] - 2*x[1] + x[4] = 0",
    "0 <= 1",
];

#[test]
fn derivatives_of_random_mixtures_match_finite_differences() {
    let mut random = fastrand::Rng::with_seed(5);
    for trial in 0..120 {
        let n = if trial % 10 == 0 { 300 } else { random.usize(5..12) };
        let items: Vec<&str> =
            (0..random.usize(1..6)).map(|_| FORMS[random.usize(..FORMS.len())]).collect();
        let (text, step) = (items.join("; "), 1e-5);
        let rows = indexed(&text, n).unwrap();
        let mut draw = |length| DVector::from_fn(length, |_, _| 2.0 * random.f64() - 1.0);
        let (x, v, mut w) = (draw(n), draw(n), draw(rows.general().len()));
        w.iter_mut().step_by(3).for_each(|weight| *weight = 0.0);
        let is_near = |got: DVector<f64>, wanted: &DVector<f64>, tolerance: f64| {
            (got - wanted).norm() <= tolerance * wanted.norm().max(1.0)
        };
        let difference = |function: &dyn Fn(&[f64]) -> DVector<f64>| {
            (function((&x + &v * step).as_slice()) - function((&x - &v * step).as_slice()))
                / (2.0 * step)
        };
        let apart = items.iter().flat_map(|item| indexed(item, n).unwrap().values(x.as_slice()));
        assert!(
            is_near(apart.collect::<Vec<_>>().into(), &rows.values(x.as_slice()).into(), 1e-14),
            "{text}"
        );
        let partial = difference(&|x| rows.values(x).into());
        assert!(is_near(jacobian(&rows, x.as_slice()) * &v, &partial, 1e-7), "{text}");

        let hessian = rows.hessian(x.as_slice(), w.as_slice()).unwrap();
        let (dense, mut product) = (hessian.dense(), DVector::zeros(n));
        assert!(
            is_near(&dense * &v, &difference(&|x| jacobian(&rows, x).tr_mul(&w)), 1e-7),
            "{text}"
        );
        hessian.multiply(v.as_slice(), product.as_mut_slice());
        assert!(is_near(&dense * &v, &product, 1e-12), "{text}");

        let (listed, hubs) = entries(&rows, x.as_slice(), w.as_slice());
        let mut core = DMatrix::<f64>::zeros(n + hubs.len(), n + hubs.len());
        listed.iter().for_each(|(i, j, value)| core[(*i, *j)] += value);
        core.fill_upper_triangle_with_lower_triangle();
        let basis = DMatrix::from_fn(n, core.ncols(), |i, j| {
            if j < n { f64::from(i == j) } else { hubs[j - n][i] }
        });
        assert!(is_near(&basis * (core * basis.tr_mul(&v)), &product, 1e-12), "{text}");
        let unweighted = entries(&rows, v.as_slice(), &vec![0.0; w.len()]).0;
        assert!(listed.iter().map(|(i, j, _)| (*i, *j, 0.0)).eq(unweighted), "{text}");
    }
}

#[test]
fn long_rows_cost_no_more_than_their_entries() {
    let (n, squares) = (20_000, "each(k, 1, 20, b[1]*sum(i, 1, n, x[i]^2)*k <= 1)");
    let text = format!("sum(i, 1, n, x[i]) = 1; {}; {squares}", FORMS[9]);
    let x: Vec<f64> = (0..n).map(|i| (i % 2) as f64).collect();
    let rows = indexed(&text, n).unwrap();
    let partials = rows.jacobian_values(&x).unwrap();
    assert_eq!(partials.len(), 22 * n);
    for (i, x) in x.iter().enumerate() {
        assert_eq!(
            [partials[i], partials[n + i], partials[3 * n + i]],
            [1.0, 2.0 * x - 1.0, 16.0 * x]
        );
    }
    // Only the mean is inside a nonlinear function.
    assert_eq!(entries(&rows, &x, &[1.0; 22]).1.len(), 1);
    let linear = indexed("sum(i, 1, n, x[i]) = 1; each(i, 2, n, x[i] >= 2*x[i-1])", n).unwrap();
    assert_eq!(entries(&linear, &x, &vec![1.0; n]), (Vec::new(), Vec::new()));
}

#[test]
fn what_is_not_finite_is_named_or_left_out() {
    let rows = indexed("x[1] >= 0; each(i, 1, n, sqrt(x[i]) >= 0); x[1]^1.5 <= 1", 2).unwrap();
    let cause = |x: [f64; 2]| rows.diagnose(&x).unwrap_or_default();
    assert!(
        cause([1.0, -1.0])
            .starts_with("in the constraint `sqrt(x[2]) >= 0`, `sqrt(x[i])` is NaN for i = 2")
    );
    assert!(cause([1.0, 0.0]).contains("has no finite derivative for i = 2"));
    assert_eq!(cause([1.0, 1.0]), "");
    assert!(named("x^1.5 <= y").unwrap().diagnose(&[0.0, 1.0]).unwrap().contains("second"));

    let rows = indexed(
        "sqrt(sum(i, 1, n, x[i]^2))^3 <= 1; sum(i, 1, n, sqrt(x[i]))^2 <= 1; x[1]*x[2] = 1",
        2,
    )
    .unwrap();
    assert!(!rows.hessian(&[0.0; 2], &[1.0, 0.0, 1.0]).unwrap().is_finite());
    let rest = rows.hessian(&[0.0; 2], &[0.0, 0.0, 3.0]).unwrap().dense();
    assert_eq!(rest.as_slice(), [0.0, 3.0, 3.0, 0.0]);

    let guarded = indexed("if(x[1] > 0, sum(i, 1, n, sqrt(x[i]))^2, 2*x[2]) <= 1", 2).unwrap();
    assert_eq!(guarded.jacobian_values(&[-1.0, -1.0]).unwrap(), [0.0, 2.0]);
}
