//! Summaries of data, and made-up data.

use rhai::Dynamic;

use super::algebra::room;
use super::{Builtin, given};
use crate::linalg::{self, Matrix, Vector};
use crate::script::values::arguments::{self, Call, check_keys, entry, is_matrix};

use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "mean(v or m)",
        about: "The mean of a vector, or of each column of a matrix or a table.",
        example: "mean([1, 2, 6])",
        arity: 1..=1,
        call: |call| by_columns(call, |columns| Ok(columns.row_mean_tr())),
    },
    Builtin {
        usage: "std(v or m)",
        about: "The standard deviation of a sample, with n − 1: of a vector, or of each column.",
        example: "std([1, 2, 6])",
        arity: 1..=1,
        call: |call| {
            by_columns(call, |columns| {
                let spread = deviations(columns)?;
                Ok(Vector::from_iterator(
                    spread.ncols(),
                    spread.column_iter().map(|own| own.norm()),
                ))
            })
        },
    },
    Builtin {
        usage: "cov(m)\ncov(u, v)",
        about: "The covariances of the columns of a matrix or a table, or that of two vectors, with n − 1.",
        example: "cov([[1, 2], [2, 5], [4, 6]])",
        arity: 1..=2,
        call: |call| {
            let spread = |place| deviations(call.read(place, columns)?);
            let (first, last) = (spread(0)?, spread(call.count() - 1)?);
            if first.nrows() != last.nrows() {
                fail!("the sizes {} and {} do not match", first.nrows(), last.nrows());
            }
            room(first.ncols(), last.ncols())?;
            let all = first.tr_mul(&last);
            if call.arguments.iter().any(|own| is_matrix(own) || own.is_map()) {
                given(all)
            } else {
                given(all[0])
            }
        },
    },
    Builtin {
        usage: "standardize(v or m)",
        about: "A vector, or each column of a matrix or a table, less its mean and over its standard deviation.",
        example: "standardize([[1, 2], [2, 5], [4, 6]])",
        arity: 1..=1,
        call: |call| {
            let mut spread = deviations(call.read(0, columns)?)?;
            let rows = spread.nrows() as f64;
            for (number, mut column) in spread.column_iter_mut().enumerate() {
                if column.max() == column.min() {
                    fail!("column {number} is constant, so it has no scale");
                }
                column *= (rows - 1.0).sqrt() / column.norm();
            }
            let value = &*call.arguments[0];
            if is_matrix(value) || value.is_map() {
                given(spread)
            } else {
                given(spread.column(0).into_owned())
            }
        },
    },
    Builtin {
        usage: "cumsum(v)",
        about: "The running sums of a vector.",
        example: "cumsum([1, 2, 3])",
        arity: 1..=1,
        call: |call| {
            let mut sums = call.read(0, arguments::vector)?;
            (1..sums.len()).for_each(|k| sums[k] += sums[k - 1]);
            given(sums)
        },
    },
    Builtin {
        usage: "sumsq(v or m)",
        about: "The sum of the squares of the entries.",
        example: "sumsq([3, 4])",
        arity: 1..=1,
        call: |call| given(call.read(0, columns)?.norm_squared()),
    },
    Builtin {
        usage: "random(n?, columns?, options?)",
        about: "A random number, vector or matrix: uniform from 0 to 1, or standard normal with normal: true. Every session draws the same numbers, and the option seed begins another sequence.",
        example: "random(3, #{seed: 7, normal: true})",
        arity: 0..=3,
        call: random,
    },
    Builtin {
        usage: "interp(x, X, Y)",
        about: "The broken line through the points (X, Y) at a number or a vector x. X rises, and beyond its ends the line is level.",
        example: "interp(2, [0, 1, 3], [0, 2, 8])",
        arity: 3..=3,
        call: interp,
    },
];

/// A matrix, a table, or a vector as one column.
fn columns(value: &Dynamic) -> Result<Matrix> {
    let columns = match () {
        () if value.is_map() => arguments::table_matrix(value, None)?,
        () if is_matrix(value) => arguments::matrix(value)?,
        () => linalg::as_column(&arguments::vector(value)?),
    };
    if columns.is_empty() { fail!("the list is empty") } else { Ok(columns) }
}

fn by_columns(call: &Call, summary: fn(Matrix) -> Result<Vector>) -> Result<Dynamic> {
    let (all, value) = (summary(call.read(0, columns)?)?, &*call.arguments[0]);
    if is_matrix(value) || value.is_map() { given(all) } else { given(all[0]) }
}

/// The distances from the means, over √(n − 1).
fn deviations(mut columns: Matrix) -> Result<Matrix> {
    let (means, count) = (columns.row_mean(), columns.nrows());
    if count < 2 {
        fail!("a spread needs at least two rows");
    }
    columns.row_iter_mut().for_each(|mut row| row -= &means);
    Ok(columns / (count as f64 - 1.0).sqrt())
}

fn random(call: &mut Call) -> Result<Dynamic> {
    let rows = call.optional(0, arguments::count)?;
    let columns = rows.and_then(|_| call.optional(1, arguments::count).transpose()).transpose()?;
    let options = call.options(rows.iter().chain(&columns).count())?;
    check_keys(&options, &["seed", "normal"])?;
    let (seed, is_normal) =
        (entry(&options, "seed", arguments::count)?, entry(&options, "normal", arguments::flag)?);
    room(rows.unwrap_or(1), columns.unwrap_or(1))?;
    let stream = &mut call.host.shared().random;
    stream.take_if(|_| seed.is_some());
    let stream = stream.get_or_insert_with(|| fastrand::Rng::with_seed(seed.unwrap_or(0) as u64));
    // Box and Muller's transform.
    let mut draw = || match is_normal {
        Some(true) => {
            (-2.0 * (1.0 - stream.f64()).ln()).sqrt() * (std::f64::consts::TAU * stream.f64()).cos()
        }
        _ => stream.f64(),
    };
    match (rows, columns) {
        (Some(rows), Some(columns)) => given(Matrix::from_fn(rows, columns, |_, _| draw())),
        (Some(rows), None) => given(Vector::from_fn(rows, |_, _| draw())),
        _ => given(draw()),
    }
}

fn interp(call: &mut Call) -> Result<Dynamic> {
    let [x, knots, values] = [0, 1, 2].map(|place| call.read(place, arguments::vector));
    let (x, knots, values) = (x?, knots?, values?);
    if knots.is_empty()
        || knots.len() != values.len()
        || !knots.as_slice().is_sorted_by(|a, b| a < b)
    {
        fail!("the knots must rise, and have one value each");
    }
    let at = |x: f64| match knots.as_slice().partition_point(|knot| *knot <= x) {
        _ if x.is_nan() => x,
        0 => values[0],
        k if k == knots.len() => values[k - 1],
        k => {
            values[k - 1]
                + (x - knots[k - 1]) / (knots[k] - knots[k - 1]) * (values[k] - values[k - 1])
        }
    };
    arguments::number(call.arguments[0]).map_or_else(|_| given(x.map(at)), |only| given(at(only)))
}
