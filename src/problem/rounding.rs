//! How far rounding can move f and its residuals: in evaluating them, and in the last digit of x.

use std::ops::Range;

use crate::linalg::{EPSILON, Vector};
use crate::support::error::Result;
use crate::support::simd;

/// Code is evaluated at this many points, each a few digits in the last place from x.
const SAMPLES: usize = 4;
pub const LAST_PLACES: f64 = 4.0;

/// The residuals, or the one value of f, with a bound on the error of each.
pub struct Rounding {
    pub values: Vector,
    pub errors: Vector,
}

impl Rounding {
    /// From bounds in units of ε. Where there is none, as at an infinite slope, the value's own
    /// last digit is all that is known.
    pub fn from_bounds([values, mut errors]: [Vec<f64>; 2]) -> Self {
        simd::in_parts(&mut errors, |bounds, part| {
            for (bound, value) in bounds.iter_mut().zip(&values[part]) {
                *bound =
                    EPSILON * if bound.is_finite() { bound.max(value.abs()) } else { value.abs() };
            }
        });
        Self { values: Vector::from_vec(values), errors: Vector::from_vec(errors) }
    }

    /// From the scatter of a function whose formula cannot be seen.
    pub fn sampled(function: &dyn Fn(&Vector) -> Result<Vector>, x: &Vector) -> Result<Self> {
        let values = function(x)?;
        let moves = x.abs() * (LAST_PLACES * EPSILON);
        let errors = scatter(function, x, &values, &moves)? + values.abs() * EPSILON;
        Ok(Self { values, errors })
    }

    /// The error of ½‖r‖².
    pub fn of_squares(&self) -> f64 {
        let (values, errors) = (self.values.as_slice(), self.errors.as_slice());
        let term = |(r, error): (&f64, &f64)| (r.abs() + 0.5 * error) * error;
        let of_part =
            |part: Range<usize>| values[part.clone()].iter().zip(&errors[part]).map(term).sum();
        simd::joined(values.len(), of_part, |a: f64, b| a + b)
    }
}

/// Errors from bounds in units of ε. Where there is no bound, none is assumed.
pub fn errors_from(bounds: Vec<f64>) -> Vector {
    Vector::from_vec(simd::mapped(
        &bounds,
        |bound| if bound.is_finite() { EPSILON * bound } else { 0.0 },
    ))
}

/// The most that each of the `values` at `x` changes in a few seeded moves no larger than `moves`.
pub fn scatter(
    function: &dyn Fn(&Vector) -> Result<Vector>,
    x: &Vector,
    values: &Vector,
    moves: &Vector,
) -> Result<Vector> {
    let (mut random, mut most) = (fastrand::Rng::with_seed(1), Vector::zeros(values.len()));
    for _ in 0..SAMPLES {
        let there = function(&x.zip_map(moves, |x, size| x + size * (2.0 * random.f64() - 1.0)))?;
        for ((most, here), there) in most.iter_mut().zip(values).zip(&there) {
            *most = most.max(if there.is_finite() { (there - here).abs() } else { 0.0 });
        }
    }
    Ok(most)
}
