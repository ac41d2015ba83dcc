//! Long loops, which run as runs, matrices and chunks, held against plain loops in Rust.

use std::sync::Arc;

use nalgebra::DVector;

use super::random::{gradient, is_near};
use crate::eval::index::map::Map;
use crate::eval::{Expansion, Order, Program};
use crate::formula::{Formula, Scope, Shape, Table};

/// A formula, its number of variables, and its value; `x(k)` counts from 1.
type Case = (&'static str, usize, fn(&dyn Fn(usize) -> f64) -> f64);

fn sum(from: usize, to: usize, term: impl Fn(usize) -> f64) -> f64 {
    (from..=to).map(term).sum()
}

fn entry(i: usize, j: usize) -> f64 {
    ((i * j) as f64 * 1.7).sin()
}

const CASES: [Case; 12] = [
    (
        "sum(i, 1, n/3 - 1, sum(j, i + 1, n/3, (1 + (x[3i-2] - x[3j-2])^2 + (x[3i] - x[3j-1])^2)^-5))",
        900,
        |x| {
            let gap = |a, b| (x(a) - x(b)).powi(2);
            let pair = |i, j| (1.0 + gap(3 * i - 2, 3 * j - 2) + gap(3 * i, 3 * j - 1)).powi(-5);
            sum(1, 299, |i| sum(i + 1, 300, |j| pair(i, j)))
        },
    ),
    (
        "sum(i, 1, 250, sum(j, 1, 240, cos(x[(i-1)*240 + j] + sin(i/7)*j)*(if(i < 250, x[i*240 + j], 1) \
         + if(j > 1, x[(i-1)*240 + j - 1]^2, 0))))",
        60_000,
        |x| {
            sum(1, 250, |i| {
                sum(1, 240, |j| {
                    let k = (i - 1) * 240 + j;
                    let below = if i < 250 { x(k + 240) } else { 1.0 };
                    let left = if j > 1 { x(k - 1).powi(2) } else { 0.0 };
                    (x(k) + (i as f64 / 7.0).sin() * j as f64).cos() * (below + left)
                })
            })
        },
    ),
    ("sum(i, 1, n - 1, (x[i]^2 + x[n]^2)^2 + tanh(x[i+1]*x[1]) + x[n + 1 - i]^3)", 70_001, |x| {
        let term = |i| (x(i).powi(2) + x(70_001).powi(2)).powi(2) + (x(i + 1) * x(1)).tanh();
        sum(1, 70_000, |i| term(i) + x(70_002 - i).powi(3))
    }),
    (
        "sum(i, 1, n, (2 + x[i])^1.3*x[1 + mod(i*7919, n)] + if(i > 2, log(i - 2)*x[i], 0))",
        40_000,
        |x| {
            let logarithm = |i: usize| if i > 2 { (i as f64 - 2.0).ln() * x(i) } else { 0.0 };
            sum(1, 40_000, |i| (2.0 + x(i)).powf(1.3) * x(1 + i * 7919 % 40_000) + logarithm(i))
        },
    ),
    ("sum(i, 1, 9000, log(1 + exp(-sum(j, 1, n, sin(i*j*1.7)*x[j]) + 1)))", 90, |x| {
        sum(1, 9000, |i| (1.0 - sum(1, 90, |j| entry(i, j) * x(j))).exp().ln_1p())
    }),
    ("sum(i, 1, 50, (sum(j, 1, 40, x[j + 1]*A[i,j]/3) + x[1])^4)", 41, |x| {
        sum(1, 50, |i| (sum(1, 40, |j| x(j + 1) * entry(i, j) / 3.0) + x(1)).powi(4))
    }),
    ("sum(i, 1, 40, sin(sum(j, 1, n, A[j,i]*x[j]))*sum(j, i, n, -x[j]))", 50, |x| {
        sum(1, 40, |i| sum(1, 50, |j| entry(j, i) * x(j)).sin() * sum(i, 50, |j| -x(j)))
    }),
    ("sum(k, 1, 20, sum(i, 1, 30, sum(j, 1, 30, A[i,j]*x[j + k])^2)^2)", 50, |x| {
        let inner = |k, i| sum(1, 30, |j| entry(i, j) * x(j + k));
        sum(1, 20, |k| sum(1, 30, |i| inner(k, i).powi(2)).powi(2))
    }),
    (
        "sum(i, 1, n, sum(j, 1, n, A[i,j]*x[i]*x[j] + if(i > j, x[i - j]*x[i*j - i*(j - 1)], 0)))",
        40,
        |x| {
            let lagged = |i: usize, j| if i > j { x(i - j) * x(i) } else { 0.0 };
            sum(1, 40, |i| sum(1, 40, |j| entry(i, j) * x(i) * x(j) + lagged(i, j)))
        },
    ),
    // Loops over pairs, which run on deinterleaved coordinates.
    (
        "sum(i, 2, n, sum(j, 1, i - 1, cos(i*j)*(x[i] - x[j])^2 - x[i]*x[j] + abs(x[j] - 9)/sqrt(3 - x[i]*x[j])))",
        203,
        |x| {
            let spring = |i, j| ((i * j) as f64).cos() * (x(i) - x(j)).powi(2) - x(i) * x(j);
            sum(2, 203, |i| {
                sum(1, i - 1, |j| spring(i, j) + (9.0 - x(j)) / (3.0 - x(i) * x(j)).sqrt())
            })
        },
    ),
    (
        "x[1]^2 + sum(i, 1, n/2, sum(j, 1, n/2, (3*x[2i] + x[2j-1])^7 + 2*abs(4 + x[2j])^-3 - (x[2i-1]*x[2j] - x[2i])^11))",
        130,
        |x| {
            let powers = |i, j| (3.0 * x(i) + x(j - 1)).powi(7) - (x(i - 1) * x(j) - x(i)).powi(11);
            x(1).powi(2)
                + sum(1, 65, |i| {
                    sum(1, 65, |j| powers(2 * i, 2 * j) + 2.0 / (4.0 + x(2 * j)).powi(3))
                })
        },
    ),
    ("sum(i, 1, n/4, sum(j, i, n/4, exp(x[4i]*x[4j-3]) - x[4j]^3))", 800, |x| {
        sum(1, 200, |i| sum(i, 200, |j| (x(4 * i) * x(4 * j - 3)).exp() - x(4 * j).powi(3)))
    }),
];

fn parse(text: &str, shape: Shape) -> Formula {
    let mut scope = Scope::default();
    scope.tables.extend([("A".into(), Table::matrix(50, 40, |i, j| entry(i + 1, j + 1)))]);
    Formula::parse(text, shape, &scope).unwrap()
}

fn compile(text: &str, n: usize) -> Arc<Program> {
    Arc::new(Program::scalar(&parse(text, Shape::Scalar), n).unwrap())
}

fn point(n: usize, seed: u64) -> DVector<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    DVector::from_fn(n, |_, _| random.f64() - 0.5)
}

/// Checks the gradient and every form of the Hessian against differences along a direction.
fn check_derivatives(program: &Arc<Program>, text: &str) {
    let n = program.variable_count();
    let (x, v) = (point(n, 1), point(n, 2));
    let partials = |x: &DVector<f64>| DVector::from_vec(gradient(program, x.as_slice()));
    let [ahead, behind] = [1e-5, -1e-5].map(|step| &x + &v * step);
    let rise = program.value(ahead.as_slice()) - program.value(behind.as_slice());
    assert!(is_near(partials(&x).dot(&v), rise / 2e-5, 1e-6), "{text}");

    let wanted = (partials(&ahead) - partials(&behind)) / 2e-5;
    let agrees = |got: &DVector<f64>| (got - &wanted).norm() <= 1e-7 * wanted.norm();
    let expansion = Expansion::new(program, x.as_slice(), Order::Second).unwrap();
    let mut product = DVector::zeros(n);
    expansion.multiply(v.as_slice(), product.as_mut_slice());
    assert!(expansion.is_finite() && agrees(&product), "{text}");
    assert!(n > 1000 || agrees(&(expansion.dense() * &v)), "{text}");
    product.fill(0.0);
    let hubs = expansion.hessian_entries(&mut |i, j, value| {
        if i < n {
            product[i] += value * v[j];
            product[j] += if i == j { 0.0 } else { value * v[i] };
        }
    });
    assert!(hubs.is_none_or(|hubs| !hubs.is_empty()) || agrees(&product), "{text}");
}

#[test]
fn long_loops_have_the_values_and_derivatives_of_plain_ones() {
    for (text, n, value) in CASES {
        let (program, x) = (compile(text, n), point(n, 1));
        let wanted = value(&|k| x[k - 1]);
        let with_gradient = program.add_gradient(x.as_slice(), &mut vec![0.0; n]).unwrap();
        let [results, errors] = program.results_with_errors(x.as_slice(), false).unwrap();
        for got in [program.value(x.as_slice()), with_gradient, results[0]] {
            assert!(is_near(got, wanted, 1e-11), "{text} is {got}, not {wanted}");
        }
        assert!((wanted.abs()..1e4 * wanted.abs()).contains(&errors[0]), "{text}");
        check_derivatives(&program, text);
    }
}

#[test]
fn long_lists_of_residuals_have_their_derivatives() {
    for (text, n) in [
        ("each(i, 1, 50, sum(j, 1, n, A[i,j]*x[j]) - sin(i))", 40),
        ("each(i, 1, 600, tanh(sum(j, 1, n, sin(i*j)*x[j])) - x[1]^2)", 70),
        ("each(i, 1, n, x[i]^3 - if(i > 1, x[i-1], 0) - 2*if(i < n, x[i+1]^2, 0))", 100_000),
    ] {
        let program = Arc::new(Program::residuals(&parse(text, Shape::List), n).unwrap());
        check_derivatives(&program, text);
        let (x, mut partials) = (point(n, 3), DVector::zeros(n));
        let expansion = Expansion::new(&program, x.as_slice(), Order::First).unwrap();
        let residuals = &expansion.residuals;
        if !expansion.jacobian_entries(&mut |i, j, partial| partials[j] += partial * residuals[i]) {
            let mut add = |block: &mut [f64]| {
                let columns: Vec<_> = block.chunks(block.len() / (n + 1)).collect();
                (0..n)
                    .for_each(|j| partials[j] += crate::support::simd::dot(columns[j], columns[n]));
            };
            program.jacobian_rows(x.as_slice(), &mut add).unwrap();
        }
        let wanted = DVector::from_vec(gradient(&program, x.as_slice()));
        assert!((partials - &wanted).norm() <= 1e-12 * wanted.norm(), "{text}");
    }
}

#[test]
fn no_digit_depends_on_the_number_of_threads() {
    for (text, n, _) in CASES {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                let (program, x) = (compile(text, n), point(n, 1));
                let (x, mut product) = (x.as_slice(), vec![0.0; n]);
                let expansion = Expansion::new(&program, x, Order::Second).unwrap();
                expansion.multiply(x, &mut product);
                let dense = (n <= 1000).then(|| expansion.dense());
                (program.value(x), gradient(&program, x), product, dense)
            })
        });
        assert!(one == three, "{text}");
    }
}

#[test]
fn nested_and_guarded_indices_need_no_table_and_affine_sums_are_matrices() {
    for (text, n, _) in [CASES[0], CASES[1], CASES[4]] {
        let program = compile(text, n);
        let mut inputs = program.chain.stages.iter().flat_map(|stage| &stage.inputs);
        assert!(!inputs.any(|input| matches!(input.map, Map::Table(_))), "{text}");
    }
    for (text, n, _) in &CASES[4..8] {
        assert!(
            compile(text, *n).chain.stages.iter().any(|stage| stage.linear.is_some()),
            "{text}"
        );
    }
}

#[test]
fn an_index_out_of_range_in_a_long_loop_is_named_at_its_first_row() {
    let text = "sum(i, 1, 30, sum(j, 1, 20, if(j < 20, x[i*20 + j], 0)))";
    let error = Program::scalar(&parse(text, Shape::Scalar), 605).err().unwrap().to_string();
    assert!(error.contains("at i = 30, j = 6: the index is 606"), "{error}");
}
