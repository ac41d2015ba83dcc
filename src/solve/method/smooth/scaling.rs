//! The shape of the region, D in ‖Ds‖ ≤ Δ, and its first size.

use std::sync::Arc;

use super::local::ScaledModel;
use crate::linalg::{Curvature, Vector, unit};
use crate::solve::method::settings::Scaling;
use crate::support::simd;

/// A start below this is no guide to a variable's size.
const LEAST_TYPICAL: f64 = 1e-8;

#[derive(Clone)]
pub struct Metric {
    pub scaling: Scaling,
    /// The diagonal of D, unless D = I.
    pub scale: Option<Arc<Vector>>,
}

impl Metric {
    /// Sets D for the point `x` of a run from `start`.
    pub fn update(&mut self, start: &Vector, x: &Vector, curvature: &Curvature) {
        self.scale = match (&self.scaling, curvature) {
            (Scaling::Fixed(scale), _) => Some(scale.clone()),
            (Scaling::Relative, _) => Some(Arc::new(relative_scale(start, x))),
            (Scaling::Adaptive, Curvature::Squares(triangle)) => {
                Some(self.greatest(triangle.column_lengths()))
            }
            (Scaling::Adaptive, Curvature::Dense(matrix)) => {
                Some(self.greatest(matrix.diagonal().map(|entry| entry.abs().sqrt())))
            }
            _ => None,
        };
    }

    fn greatest(&self, sizes: Vector) -> Arc<Vector> {
        if let Some(earlier) = &self.scale {
            return Arc::new(earlier.sup(&sizes));
        }
        // A variable that does nothing yet is given the scale of the most sensitive one.
        let stand_in =
            Some(simd::largest(sizes.as_slice())).filter(|size| size.is_normal()).unwrap_or(1.0);
        Arc::new(sizes.map(|size| if size.is_normal() { size } else { stand_in }))
    }

    /// A length for the first step, from the size of `x` and the distance to the Cauchy point.
    pub fn suitable_length(&self, x: &Vector, local: &ScaledModel) -> f64 {
        let (model, size) = (local.in_ball(), local.length(x));
        let cauchy = model.gradient_norm / model.curvature_along(&unit(&model.gradient)).abs();
        let cauchy = if cauchy.is_finite() { cauchy } else { 0.0 };
        let length = match self.scaling {
            Scaling::Adaptive if size > 0.0 => size,
            Scaling::Adaptive => cauchy,
            Scaling::Relative => cauchy.min(size.max(1.0)).max(0.1 * size),
            _ if !model.is_dense() => {
                cauchy.min(0.5 * extent(size, x.len())).max(least_length(size))
            }
            _ => cauchy.min(0.1 * size).max(least_length(size)),
        };
        if length.is_normal() { length } else { 1.0 }
    }
}

/// The shortest first step from a start of this `size`.
pub fn least_length(size: f64) -> f64 {
    (0.01 * size).max(1.0)
}

/// The length of a move of each of n variables by its own size, or by 1. Against that, a run on a
/// finer grid takes the same steps.
pub fn extent(size: f64, n: usize) -> f64 {
    size.max((n as f64).sqrt())
}

/// One over each variable's size. Unlike Moré's scaling, this does not let a parameter that has
/// little effect run off to where it has none.
fn relative_scale(start: &Vector, x: &Vector) -> Vector {
    let typical =
        |start: f64| if start == 0.0 { 1.0 } else { start.abs().clamp(LEAST_TYPICAL, 1.0) };
    x.zip_map(start, |x, start| x.abs().max(typical(start)).recip())
}
