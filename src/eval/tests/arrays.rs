//! Random formulas in arrays, held against nalgebra, and their printed derivatives against the compiled ones.

use std::sync::Arc;

use super::random::{gradient, is_near};
use crate::eval::program::Program;
use crate::formula::{Derivatives, Formula, Notation, Scope, Shape, Table};
use crate::linalg::Matrix;

/// A text, and its value. A number is a 1×1 matrix.
type Made = (String, Matrix);

struct Maker {
    random: fastrand::Rng,
    leaves: Vec<Made>,
}

impl Maker {
    fn make(&mut self, shape: (usize, usize), depth: usize) -> Made {
        let (rows, columns) = shape;
        let leaves = Vec::from_iter(self.leaves.iter().filter(|leaf| leaf.1.shape() == shape));
        if depth == 0 || self.random.u8(..6) == 0 {
            return match self.random.choice(leaves) {
                Some(leaf) => leaf.clone(),
                None => {
                    let (text, value) = self.make((columns, rows), 0);
                    (format!("({text})'"), value.transpose())
                }
            };
        }
        let (choice, inner) = (self.random.u8(..12), self.random.usize(2..4));
        let mut part = |shape| self.make(shape, depth - 1);
        let number = |value: f64| Matrix::repeat(1, 1, value);
        match choice {
            0 | 1 => {
                let ((a, u), (b, v)) = (part(shape), part(shape));
                if choice == 0 {
                    (format!("({a} - {b})"), u - v)
                } else {
                    (format!("({a} .* {b})"), u.component_mul(&v))
                }
            }
            2 => {
                let ((a, u), (b, v)) = (part(shape), part((1, 1)));
                (format!("({b}*{a}/2 + {b})"), u.map(|u| v[0] * u / 2.0 + v[0]))
            }
            3 => {
                let ((a, u), (b, v)) = (part(shape), part(shape));
                (
                    format!("(sin({a}) ./ (2 + {b}.^2))"),
                    u.zip_map(&v, |u, v| u.sin() / (2.0 + v * v)),
                )
            }
            4 | 5 => {
                let ((a, u), (b, v)) = (part((rows, inner)), part((inner, columns)));
                (format!("({a}*{b})"), u * v)
            }
            6..=10 if shape == (1, 1) => {
                let ((a, u), (b, v), (m, w)) =
                    (part((inner, 1)), part((inner, 1)), part((inner, inner)));
                let forms = [
                    (format!("sum({a})"), u.sum()),
                    (format!("mean({m})"), w.mean()),
                    (format!("sumsq({a})"), u.norm_squared()),
                    (format!("dot({a}, {b})"), u.dot(&v)),
                    (format!("logsumexp({a})"), u.map(f64::exp).sum().ln()),
                    (format!("norm({a} + 5)"), u.add_scalar(5.0).norm()),
                    (format!("norm({a} + 0.1, 1)"), u.add_scalar(0.1).abs().sum()),
                    (
                        format!("norm({a} + c[1:{inner}], inf)"),
                        (&u + self.leaves[0].1.rows(0, inner)).amax(),
                    ),
                    (
                        format!("min({a} + c[1:{inner}])"),
                        (&u + self.leaves[0].1.rows(0, inner)).min(),
                    ),
                    (format!("trace({m})"), w.trace()),
                    (format!("({a})[end]"), u[inner - 1]),
                ];
                self.random.choice(forms).map(|(text, value)| (text, number(value))).unwrap()
            }
            6 if shape == (2, 1) => {
                let (a, u) = part((3, 1));
                (format!("({a})[2:3]"), u.rows(1, 2).into())
            }
            6 if shape == (3, 1) => {
                let ((a, u), (b, v)) = (part((1, 1)), part((2, 1)));
                (format!("[{a}, {b}]"), Matrix::from_column_slice(3, 1, &[u[0], v[0], v[1]]))
            }
            7 if rows == columns => {
                let (a, u) = part((rows, 1));
                (format!("diag({a})"), Matrix::from_diagonal(&u.column(0)))
            }
            8 if columns == 1 => {
                let (a, u) = part((rows, inner));
                (format!("({a})[:,2]"), u.columns(1, 1).into())
            }
            9 if rows > 1 && columns > 1 => {
                let ((a, u), (b, v)) = (part((rows, 1)), part((1, columns)));
                (format!("({a}*{b})"), u * v)
            }
            _ if shape != (1, 1) => {
                let (a, u) = part((columns, rows));
                (format!("(tanh({a})')"), u.map(f64::tanh).transpose())
            }
            _ => part(shape),
        }
    }
}

#[test]
fn array_formulas_and_their_matrix_derivatives_agree_with_their_entries() {
    let (mut in_arrays, blocks) = (0, [0..3, 3..5, 5..6]);
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut draw =
            |rows, columns| Matrix::from_fn(rows, columns, |_, _| 2.0 * random.f64() - 1.0);
        let (x, root) = (draw(6, 1), draw(3, 3));
        let data = [
            ("c", draw(3, 1)),
            ("A", draw(3, 2)),
            ("B", draw(2, 2)),
            ("S", &root + root.transpose()),
        ];
        let mut scope = Scope::default();
        for (name, own) in &data {
            let matrix = Table::matrix(own.nrows(), own.ncols(), |i, j| own[(i, j)]);
            scope.tables.insert(
                name.to_string(),
                if own.ncols() == 1 { own.as_slice().into() } else { matrix },
            );
        }
        scope.declare("x[3], y[2], t", None).unwrap();
        let variables = ["x", "y", "t"]
            .into_iter()
            .zip(&blocks)
            .map(|(name, own)| (name, x.rows_range(own.clone()).into()));
        let leaves =
            data.into_iter().chain(variables).map(|(name, own)| (name.into(), own)).collect();
        let (text, value) = Maker { random, leaves }.make((1, 1), 4);

        let parse = |text: &str, shape| {
            Formula::parse(text, shape, &scope).unwrap_or_else(|error| panic!("{text}: {error}"))
        };
        let entries = |text: &str| {
            Program::residuals(&parse(text, Shape::List), 6).unwrap().results(x.as_slice())
        };
        let formula = parse(&text, Shape::Scalar);
        let lowered = formula.graph.print(formula.roots[0], Notation::Text);
        for form in [&text, &formula.print(Notation::Text), &lowered] {
            assert!(is_near(entries(form)[0], value[0], 1e-11), "{text} as {form}");
        }
        let program = Arc::new(Program::scalar(&formula, 6).unwrap());
        let (first, second) =
            (gradient(&program, x.as_slice()), program.dense_hessian(x.as_slice()).unwrap());
        for with_hessian in [false, true] {
            let mut derivatives =
                Derivatives::as_written(&formula, None, with_hessian, &Default::default()).unwrap();
            if derivatives.rows.len() != blocks.len() {
                continue;
            }
            let hessian = if with_hessian { derivatives.hessian().unwrap() } else { Vec::new() };
            let check = |id, wanted: Vec<f64>| {
                let printed = derivatives.print(&[id], Notation::Text).concat();
                if !printed.contains(" where ") {
                    let got =
                        if printed == "0" { vec![0.0; wanted.len()] } else { entries(&printed) };
                    let agrees = got.len() == wanted.len()
                        && got
                            .iter()
                            .zip(&wanted)
                            .all(|(a, b)| (a - b).abs() < 1e-9 * (1.0 + b.abs()));
                    assert!(agrees, "{text}: {printed} is {got:?}, not {wanted:?}");
                }
            };
            for (i, rows) in blocks.iter().enumerate() {
                check(derivatives.gradient[i], rows.clone().map(|own| first[own]).collect());
                for (id, columns) in hessian.get(i).into_iter().flatten().zip(&blocks) {
                    check(
                        *id,
                        second
                            .view_range(rows.clone(), columns.clone())
                            .transpose()
                            .as_slice()
                            .to_vec(),
                    );
                }
            }
            in_arrays += usize::from(with_hessian);
        }
    }
    assert!(in_arrays > 200, "{in_arrays}");
}

#[test]
fn a_sparse_matrix_costs_only_its_entries_and_an_inner_product_is_computed_once() {
    let (n, mut scope) = (60, Scope::default());
    let band =
        Matrix::from_fn(
            n,
            n,
            |i, j| if i.abs_diff(j) == 1 && i != 7 { (i + 2 * j) as f64 } else { 0.0 },
        );
    let full = Matrix::from_fn(n, n, |i, j| ((i * j) as f64).cos());
    for (name, own) in [("D", &band), ("F", &full)] {
        scope.tables.insert(name.into(), Table::matrix(n, n, |i, j| own[(i, j)]));
    }
    scope.declare("x[60]", None).unwrap();
    let x = Matrix::from_fn(n, 1, |i, _| (i as f64).sin());
    for (text, wanted, most) in [
        ("D'*(D*x)", band.tr_mul(&(&band * &x)), 5 * n),
        ("F'*F*x", full.tr_mul(&(&full * &x)), 2 * n * n),
    ] {
        let program =
            Program::residuals(&Formula::parse(text, Shape::List, &scope).unwrap(), n).unwrap();
        let rows: usize = program.chain.stages.iter().map(|stage| stage.rows).sum();
        assert!(rows <= most, "{text} takes {rows} terms");
        assert!(
            program.results(x.as_slice()).iter().zip(&wanted).all(|(a, b)| is_near(*a, *b, 1e-11)),
            "{text}"
        );
    }
}
