//! Derivatives by finite differences.

use crate::error::Result;
use crate::linalg::{EPSILON, Matrix, Vector};

/// The relative error that central differences leave in a gradient: about ε^(2/3).
pub const ESTIMATE_NOISE: f64 = 4e-11;

/// Central differences of `function`, one column for each variable.
///
/// `noise` is the relative error of the function's values, which sets the step.
pub fn finite_difference_jacobian(
    function: &dyn Fn(&Vector) -> Result<Vector>,
    x: &Vector,
    noise: f64,
) -> Result<Matrix> {
    let mut columns = Vec::with_capacity(x.len());
    for j in 0..x.len() {
        let difference = |step: f64| {
            let (mut ahead, mut behind) = (x.clone(), x.clone());
            (ahead[j], behind[j]) = (x[j] + step, x[j] - step);
            Ok((function(&ahead)? - function(&behind)?) / (ahead[j] - behind[j]))
        };
        let relative = noise.max(EPSILON).cbrt();
        let column: Vector = difference(relative * x[j].abs().max(0.1))?;
        // Near the edge of the domain, only a step in proportion to x stays inside.
        columns.push(if crate::simd::all_finite(column.as_slice()) {
            column
        } else {
            difference(relative * x[j].abs())?
        });
    }
    Ok(if columns.is_empty() {
        Matrix::zeros(function(x)?.len(), 0)
    } else {
        Matrix::from_columns(&columns)
    })
}
