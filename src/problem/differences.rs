//! Derivatives by finite differences.

use super::constraints::Limits;
use crate::linalg::{EPSILON, Matrix, Vector};
use crate::support::error::Result;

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
    differences_within(None, function, x, noise)
}

pub fn difference_step(x: f64, noise: f64) -> f64 {
    noise.max(EPSILON).cbrt() * x.abs().max(0.1)
}

/// The same without leaving `bounds`: next to one, the differences look away from it.
pub fn differences_within(
    bounds: Option<&Limits>,
    function: &dyn Fn(&Vector) -> Result<Vector>,
    x: &Vector,
    noise: f64,
) -> Result<Matrix> {
    let mut columns = Vec::with_capacity(x.len());
    let mut here = None;
    for j in 0..x.len() {
        let (low, high) = bounds
            .map_or((f64::NEG_INFINITY, f64::INFINITY), |ends| (ends.lower[j], ends.upper[j]));
        let at =
            |entry: f64| function(&x.map_with_location(|i, _, x| if i == j { entry } else { x }));
        let mut difference = |step: f64| {
            let (ahead, behind) = (x[j] + step, x[j] - step);
            if low <= behind && ahead <= high {
                return Ok((at(ahead)? - at(behind)?) / (ahead - behind));
            }
            let centre: &Vector = match &mut here {
                Some(known) => known,
                unknown => unknown.insert(function(x)?),
            };
            let far = match high - x[j] >= x[j] - low {
                true => high.min(x[j] + 2.0 * step),
                false => low.max(x[j] - 2.0 * step),
            };
            let near = 0.5 * (x[j] + far);
            let (a, b) = (near - x[j], far - x[j]);
            if a == 0.0 || a == b {
                // The bounds hold the variable fixed, so its slope cannot be seen.
                return Ok(Vector::zeros(centre.len()));
            }
            // The slope at x of the parabola through the three values.
            Ok(((at(near)? - centre) * (b / a) - (at(far)? - centre) * (a / b)) / (b - a))
        };
        let column: Vector = difference(difference_step(x[j], noise))?;
        // Near the edge of the domain, only a step in proportion to x stays inside.
        columns.push(if crate::support::simd::all_finite(column.as_slice()) {
            column
        } else {
            difference(noise.max(EPSILON).cbrt() * x[j].abs())?
        });
    }
    Ok(if columns.is_empty() {
        Matrix::zeros(function(x)?.len(), 0)
    } else {
        Matrix::from_columns(&columns)
    })
}

/// Central second differences of `function`, from n² + n + 1 values. Differences of differences take 4n².
pub fn second_differences(function: &dyn Fn(&Vector) -> Result<f64>, x: &Vector) -> Result<Matrix> {
    let (steps, centre) = (x.map(|x| (x + difference_step(x, ESTIMATE_NOISE)) - x), function(x)?);
    // sᵀHs, for the step s in these variables.
    let bend = |moved: &[usize]| -> Result<f64> {
        let [ahead, behind] = [1.0, -1.0].map(|side| {
            let mut point = x.clone();
            moved.iter().for_each(|j| point[*j] += side * steps[*j]);
            function(&point)
        });
        Ok((ahead? - centre) + (behind? - centre))
    };
    let own = (0..x.len()).map(|j| bend(&[j])).collect::<Result<Vec<_>>>()?;
    let mut hessian = Matrix::zeros(x.len(), x.len());
    for i in 0..x.len() {
        hessian[(i, i)] = own[i] / steps[i] / steps[i];
        for j in 0..i {
            let mixed = 0.5 * (bend(&[i, j])? - own[i] - own[j]) / steps[i] / steps[j];
            (hessian[(i, j)], hessian[(j, i)]) = (mixed, mixed);
        }
    }
    Ok(hessian)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_stay_within_the_bounds_and_keep_their_order() {
        let x = Vector::from_vec(vec![0.0, 2.0, 1.0]);
        let ends = |ends: [f64; 3]| Vector::from_row_slice(&ends);
        let bounds = Limits { lower: ends([0.0, -1.0, 1.0]), upper: ends([5.0, 2.0, 1.0 + 1e-6]) };
        let function = |x: &Vector| {
            assert_eq!(bounds.violation(x), 0.0);
            Ok(Vector::from_element(1, x.iter().map(|x| x.exp()).sum()))
        };
        let slopes = differences_within(Some(&bounds), &function, &x, 0.0).unwrap();
        assert!(slopes.iter().zip(&x).all(|(slope, x)| (slope - x.exp()).abs() < 1e-7), "{slopes}");
    }
}
