//! Seeded properties of random formulas, held against closures that mirror their text.

use std::rc::Rc;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::eval::{Expansion, Order, Program};
use crate::formula::{Derivatives, Formula, Notation, Scope, Shape};

/// A formula's text, and its value at (x, y, z) with no simplification at all.
struct Sample(String, Rc<Value>);
type Value = dyn Fn(&[f64]) -> f64;

fn sample(random: &mut fastrand::Rng, depth: u32) -> Sample {
    type Unary = fn(f64) -> f64;
    type Binary = fn(f64, f64) -> f64;
    const UNARY: [(&str, Unary); 22] = [
        ("-(@)", |u| -u),
        ("(@)^2", |u| u * u),
        ("(@)^3", |u| u.powi(3)),
        ("(@)^-1", f64::recip),
        ("(@)^0.5", f64::sqrt),
        ("(@)^1", |u| u),
        ("exp(@)", f64::exp),
        ("log(@)", f64::ln),
        ("log10(@)", f64::log10),
        ("sqrt(@)", f64::sqrt),
        ("sin(@)", f64::sin),
        ("cos(@)", f64::cos),
        ("tan(@)", f64::tan),
        ("asin(@)", f64::asin),
        ("acos(@)", f64::acos),
        ("atan(@)", f64::atan),
        ("sinh(@)", f64::sinh),
        ("cosh(@)", f64::cosh),
        ("tanh(@)", f64::tanh),
        ("abs(@)", f64::abs),
        ("log(1 + exp(@))", |u| u.exp().ln_1p()),
        ("2/(3 + exp(@))", |u| 2.0 / (3.0 + u.exp())),
    ];
    const BINARY: [(&str, Binary); 10] = [
        ("(@) + (#)", |a, b| a + b),
        ("(@) - (#)", |a, b| a - b),
        ("(@)*(#)", |a, b| a * b),
        ("(@)/(#)", |a, b| a / b),
        ("(@)*(#) - (@)", |a, b| a * b - a),
        ("(@)^(#)", f64::powf),
        ("atan2(@, #)", f64::atan2),
        ("max(@, #)", f64::max),
        ("if(@ < 0.123, #, 2*(@))", |a, b| if a < 0.123 { b } else { 2.0 * a }),
        ("sum(i~, 1, 3, i~*(@)^2) + (#)", |a, b| 6.0 * a * a + b),
    ];
    // Where a part is undefined or huge, the whole makes no claim.
    let tame = |value: f64| if value.abs() < 1e4 { value } else { f64::NAN };
    match if depth == 0 { random.u8(0..3) } else { random.u8(2..10) } {
        0 => {
            let number = [0.0, 1.0, 2.0, 0.5, 3.0, 0.1][random.usize(..6)];
            Sample(number.to_string(), Rc::new(move |_| number))
        }
        1 | 2 => {
            let place = random.usize(..3);
            Sample(["x", "y", "z"][place].into(), Rc::new(move |x| x[place]))
        }
        3..=5 => {
            let ((form, apply), Sample(text, value)) =
                (UNARY[random.usize(..UNARY.len())], sample(random, depth - 1));
            Sample(form.replace('@', &text), Rc::new(move |x| tame(apply(value(x)))))
        }
        _ => {
            let (form, apply) = BINARY[random.usize(..BINARY.len())];
            let (Sample(a, left), Sample(b, right)) =
                (sample(random, depth - 1), sample(random, depth - 1));
            let text = form.replace('~', &depth.to_string()).replace('#', &b).replace('@', &a);
            // The angle jumps along b < 0 = a, where the sign of a zero would decide it.
            let is_cut = move |a: f64, b: f64| form.starts_with("atan2") && a == 0.0 && b <= 0.0;
            Sample(
                text,
                Rc::new(move |x| match (left(x), right(x)) {
                    (a, b) if (a + b).is_nan() || is_cut(a, b) => f64::NAN,
                    (a, b) => tame(apply(a, b)),
                }),
            )
        }
    }
}

fn parse(text: &str) -> Formula {
    let scope =
        Scope { variables: Some(["x", "y", "z"].map(String::from).to_vec()), ..Scope::default() };
    Formula::parse(text, Shape::Scalar, &scope).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn value_of(text: &str, x: &[f64]) -> f64 {
    Program::scalar(&parse(text), 3).unwrap().value(x)
}

/// Calls `check` on random formulas at points where they are defined.
fn for_samples(seed: u64, mut check: impl FnMut(&Sample, &[f64])) {
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..3000 {
        let (sample, x) = (sample(&mut random, 4), [(); 3].map(|()| 4.0 * random.f64() - 2.0));
        if sample.1(&x).is_finite() {
            check(&sample, &x);
        }
    }
}

pub fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * b.abs().max(1.0)
}

/// A central difference along variable `j`, if the function is smooth enough there to trust one.
fn partial(function: &dyn Fn(&[f64]) -> f64, x: &[f64], j: usize) -> Option<f64> {
    let at = |step: f64| function(&[0, 1, 2].map(|k| x[k] + if k == j { step } else { 0.0 }));
    let [fine, coarse] = [1e-5, 3e-5].map(|step| (at(step) - at(-step)) / (2.0 * step));
    is_near(fine, coarse, 1e-7).then_some(fine)
}

pub fn gradient(program: &Program, x: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; x.len()];
    program.add_gradient(x, &mut gradient).unwrap();
    gradient
}

#[test]
fn simplifying_and_printing_keep_every_value() {
    for_samples(1, |Sample(text, value), x| {
        let printed = parse(text).print(Notation::Text);
        assert!(is_near(value_of(text, x), value(x), 1e-7), "{text} at {x:?}");
        assert!(
            is_near(value_of(&printed, x), value(x), 1e-7),
            "{text} printed as {printed} at {x:?}"
        );
    });
}

#[test]
fn derivatives_match_finite_differences_compiled_and_printed() {
    let (mut compared, mut undefined) = (0, 0);
    for_samples(2, |Sample(text, value), x| {
        let (formula, mut derivatives) =
            (parse(text), Derivatives::new(&parse(text), None, &Default::default()).unwrap());
        let program = Arc::new(Program::scalar(&formula, 3).unwrap());
        let (first, second) = (gradient(&program, x), program.dense_hessian(x).unwrap());
        // As in sqrt(x - x), the chain rule can meet ∞·0 where the function itself is smooth.
        if !first.iter().chain(&second).all(|entry| entry.is_finite()) {
            return undefined += 1;
        }
        let hessian = derivatives.hessian().unwrap();
        let print = |id| derivatives.print(&[id], Notation::Text).concat();
        for (i, j) in [(0, 0), (1, 0), (1, 2), (2, 2)] {
            let Some((wanted, curvature)) =
                partial(&**value, x, i).zip(partial(&|x| gradient(&program, x)[i], x, j))
            else {
                continue;
            };
            assert!(
                is_near(first[i], wanted, 1e-5) && is_near(second[(i, j)], curvature, 1e-5),
                "{text} at {x:?}"
            );
            for (printed, wanted) in
                [(print(derivatives.gradient[i]), wanted), (print(hessian[i][j]), curvature)]
            {
                let got = if printed.contains("where") { wanted } else { value_of(&printed, x) };
                assert!(
                    is_near(got, wanted, 1e-5),
                    "{text} at {x:?}: {printed} is {got}, not {wanted}"
                );
            }
            compared += 1;
        }
    });
    assert!(compared > 5000 && undefined < 150, "{compared} compared, {undefined} undefined");
}

#[test]
fn a_branch_not_taken_leaves_printed_derivatives_finite() {
    // Each is constant in x near the origin.
    for text in [
        "sqrt(max(x - 1, 0) + max(x - 2, 0))",
        "(y - 1)^max(max(x, 2), 1)",
        "max(y - 1, 0)^(x + 2)",
        "asin(1 - (y + 2)*(max(x - 1, 0) - min(x + 1, 0)))",
        "sum(i, 1, 3, max(x - i, 0)^2)^0.3",
    ] {
        let mut derivatives = Derivatives::new(&parse(text), None, &Default::default()).unwrap();
        let entries = [derivatives.gradient[0], derivatives.hessian().unwrap()[0][0]];
        for printed in derivatives.print(&entries, Notation::Text) {
            assert_eq!(value_of(&printed, &[0.0; 3]), 0.0, "{text}: {printed}");
        }
    }
}

#[test]
fn printed_derivatives_of_saturating_functions_do_not_overflow() {
    // Each with its partial far to the left and far to the right. The curvature is 0 at both.
    for (text, partials) in [
        ("5/(3 + 2*exp(x))", [0.0, 0.0]),
        ("log(1 + exp(3*x))", [0.0, 3.0]),
        ("x*exp(x)/(1 + exp(x))", [0.0, 1.0]),
        ("x/((1 + exp(x))*(2 + exp(2*x)))", [0.5, 0.0]),
        ("tanh(x)", [0.0, 0.0]),
    ] {
        let mut derivatives = Derivatives::new(&parse(text), None, &Default::default()).unwrap();
        let entries = [derivatives.gradient[0], derivatives.hessian().unwrap()[0][0]];
        for (x, partial) in [-1000.0, 1000.0].into_iter().zip(partials) {
            for (printed, wanted) in
                derivatives.print(&entries, Notation::Text).iter().zip([partial, 0.0])
            {
                let got = value_of(printed, &[x, 0.0, 0.0]);
                assert!(is_near(got, wanted, 1e-12), "{printed} is {got} at {x}");
            }
        }
    }
}

#[test]
fn dense_sparse_banded_and_product_hessians_agree() {
    let mut random = fastrand::Rng::with_seed(3);
    let forms = [
        (
            Shape::Scalar,
            "sum(i, 1, n - 2, x[i]*sin(x[i+2]) + (x[i+1] - x[i])^4) + x[1]*x[2]*x[n - n + 1]",
        ),
        (Shape::Scalar, "sum(i, 1, n/2, exp(x[2*i]*x[2*i-1])) + sum(i, 1, n, x[i]*x[n + 1 - i]^2)"),
        (
            Shape::Scalar,
            "sum(i, 1, n, x[i]^2*x[n]) + log(2 + sum(i, 1, n, x[i]^2))*x[3] + sum(i, 1, n, cos(x[i]))^2/n",
        ),
        (
            Shape::Scalar,
            "sum(i, 1, n, if(i > 1, x[i-1], 1)*sum(j, i, min(n, i + 2), x[j]^2)^2) + prod(i, 1, 5, x[i])",
        ),
        (Shape::List, "each(i, 2, n, x[i]^2 - sin(x[i-1])); sum(i, 1, n, x[i]^3)/n - x[1]"),
    ];
    let mut bands = 0;
    for ((shape, text), n) in forms.into_iter().flat_map(|form| [(form, 6), (form, 300)]) {
        let formula = Formula::parse(text, shape, &Scope::default()).unwrap();
        let program = Arc::new(
            if shape == Shape::List {
                Program::residuals(&formula, n)
            } else {
                Program::scalar(&formula, n)
            }
            .unwrap(),
        );
        let [x, v] = [(); 2].map(|()| DVector::from_fn(n, |_, _| 2.0 * random.f64() - 1.0));
        let expansion = Expansion::new(&program, x.as_slice(), Order::Second).unwrap();
        let [ahead, behind] = [1e-5, -1e-5]
            .map(|step| DVector::from_vec(gradient(&program, (&x + &v * step).as_slice())));
        let (wanted, dense) = ((ahead - behind) / 2e-5, expansion.dense());
        assert!((&dense * &v - &wanted).norm() <= 1e-7 * wanted.norm(), "{text}");

        let mut product = DVector::zeros(n);
        expansion.multiply(v.as_slice(), product.as_mut_slice());
        assert!((product - &dense * &v).norm() <= 1e-12 * wanted.norm(), "{text}");

        let mut entries = Vec::new();
        let hubs =
            expansion.hessian_entries(&mut |i, j, value| entries.push((i, j, value))).unwrap();
        let mut core = DMatrix::zeros(n + hubs.len(), n + hubs.len());
        entries.into_iter().for_each(|(i, j, value)| core[(i, j)] += value);
        core.fill_upper_triangle_with_lower_triangle();
        let basis = DMatrix::from_fn(n, n + hubs.len(), |i, j| {
            if j < n { f64::from(i == j) } else { hubs[j - n][i] }
        });
        assert!(
            (&basis * core * basis.transpose() - &dense).norm() <= 1e-12 * dense.norm(),
            "{text}"
        );

        if let Some(diagonals) = expansion.diagonals(6) {
            let band = DMatrix::from_fn(n, n, |i, j| {
                diagonals.chunks(n).nth(i.abs_diff(j)).map_or(0.0, |diagonal| diagonal[i.min(j)])
            });
            assert!((band - &dense).norm() <= 1e-12 * dense.norm(), "{text}");
            bands += 1;
        }
    }
    assert!(bands >= 2);
}

#[test]
fn a_long_fit_has_the_hessian_of_its_residuals() {
    let scope = Scope { columns: vec!["t".into()], ..Scope::default() };
    let formula = Formula::parse("a*exp(-b*t) + a*b - t", Shape::Scalar, &scope).unwrap();
    let column = Arc::new((0..1000).map(|row| f64::from(row) / 500.0).collect());
    let program = Arc::new(Program::over_data(&formula, 2, &[column], 1000).unwrap());
    let general = Expansion::new(&program, &[0.7, 1.3], Order::Second).unwrap().dense();
    assert!(
        (program.dense_hessian(&[0.7, 1.3]).unwrap() - &general).norm() <= 1e-12 * general.norm()
    );
}
