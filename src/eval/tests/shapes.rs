//! Variables with shapes, held against the same formula in one flat vector.

use std::sync::Arc;

use super::random::{gradient, is_near};
use crate::eval::program::Program;
use crate::formula::{Derivatives, Formula, Notation, Scope, Shape, Table};

#[test]
fn shaped_variables_match_their_flat_form_compiled_and_printed() {
    let mut random = fastrand::Rng::with_seed(4);
    // The larger size has its derivatives written as rules.
    for (rows, columns) in [(3, 4), (15, 16)] {
        let size = 1 + rows * columns + rows;
        let data: Vec<f64> = (0..rows * columns).map(|_| random.f64()).collect();
        let mut scope = Scope::default();
        scope.constants.extend([("p".into(), rows as f64), ("q".into(), columns as f64)]);
        let matrix = Table::matrix(rows, columns, |i, j| data[i * columns + j]);
        scope.tables.extend([("A".into(), matrix), ("a".into(), data[..].into())]);
        let flat = "sum(i, 1, p, sum(j, 2, q, a[(i-1)*q + j]*sin(x[1 + (i-1)*q + j]*x[(i-1)*q + j]) \
            + if(i > 1, x[1 + (i-2)*q + j]^3, 0)*x[1 + p*q + i]) + x[1]*x[1 + (i-1)*q + i]^2)";
        let flat = Formula::parse(flat, Shape::Scalar, &scope).unwrap();
        scope.declare("t, u[p,q], v[p]", None).unwrap();
        let text = "sum(i, 1, p, sum(j, 2, q, A[i,j]*sin(u[i,j]*u[i,j-1]) \
            + if(i > 1, u[i-1,j]^3, 0)*v[i]) + t*u[i,i]^2)";
        let shaped = Formula::parse(text, Shape::Scalar, &scope).unwrap();
        let x: Vec<f64> = (0..size).map(|_| random.f64() - 0.5).collect();
        let [flat, program] = [&flat, &shaped].map(|f| Arc::new(Program::scalar(f, size).unwrap()));
        let (first, second) = (gradient(&flat, &x), flat.dense_hessian(&x).unwrap());
        assert!(is_near(program.value(&x), flat.value(&x), 1e-13));
        assert!((program.dense_hessian(&x).unwrap() - &second).norm() < 1e-12);

        let mut derivatives = Derivatives::new(&shaped, None, &Default::default()).unwrap();
        let hessian = derivatives.hessian().unwrap();
        let (mut compared, is_rule) = (0, derivatives.rows.len() < size);
        // Neighbours, the scalar and the last array, where second derivatives are not 0.
        let places = [0, 1, 2, 2 + columns, 3 + columns, rows * columns, size - rows + 1];
        for (a, b) in places.into_iter().flat_map(|a| places.map(|b| (a, b))) {
            let mut scope = scope.clone();
            let mut line = |place: usize, names: [&str; 2]| {
                let (variable, subscripts) = shaped.graph.symbols.locate(place);
                let values = names.into_iter().zip(subscripts);
                scope.constants.extend(values.map(|(name, index)| (name.into(), index as f64)));
                if is_rule { variable as usize } else { place }
            };
            let (i, j) = (line(a, ["k", "l"]), line(b, ["k1", "k2"]));
            let printed =
                derivatives.print(&[derivatives.gradient[i], hessian[i][j]], Notation::Text);
            for (text, wanted) in printed.iter().zip([first[a], second[(a, b)]]) {
                let formula = Formula::parse(text, Shape::Scalar, &scope).unwrap();
                let got = Program::scalar(&formula, size).unwrap().value(&x);
                assert!(is_near(got, wanted, 1e-12), "({a}, {b}): {text} is {got}, not {wanted}");
            }
            compared += usize::from(second[(a, b)] != 0.0);
        }
        assert!(compared >= 10, "{compared}");
    }
}

#[test]
fn terms_that_are_written_out_become_loops_with_the_same_derivatives() {
    let (mut random, n) = (fastrand::Rng::with_seed(9), 30);
    let x: Vec<f64> = (0..n).map(|_| random.f64() + 0.5).collect();
    let terms = Vec::from_iter((0..1500).map(|k| {
        let (a, b, c) = (random.usize(1..=n), random.usize(1..=n), random.f64() + 0.1);
        match k % 5 {
            0 => format!("+ {c}*log(1 + exp(x[{a}] - x[{b}] + {c}))"),
            1 => format!("- (x[{a}] - {c})^2*x[{b}]"),
            2 => format!("+ (x[{a}] - {c})^2*x[{b}]"),
            3 => format!("+ if(x[{a}] > 1, {c}^x[{b}], besselj(1, x[{a}]))"),
            _ => format!("+ x[{a}]^{c}"),
        }
    }));
    let program = |terms: &[String]| {
        let formula = Formula::parse(&terms.join(" "), Shape::Scalar, &Scope::default()).unwrap();
        Arc::new(Program::scalar(&formula, n).unwrap())
    };
    let (whole, parts) = (program(&terms), Vec::from_iter(terms.chunks(100).map(program)));
    assert!(whole.chain.stages.iter().filter(|stage| stage.rows > 200).count() >= 3);
    assert!(is_near(whole.value(&x), parts.iter().map(|part| part.value(&x)).sum(), 1e-12));
    for (j, slope) in gradient(&whole, &x).iter().enumerate() {
        assert!(is_near(*slope, parts.iter().map(|part| gradient(part, &x)[j]).sum(), 1e-11));
    }
    let rest = parts.iter().fold(whole.dense_hessian(&x).unwrap(), |rest, part| {
        rest - part.dense_hessian(&x).unwrap()
    });
    assert!(rest.norm() < 1e-10);
}
