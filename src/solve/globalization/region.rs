//! What holds a step back.

use std::sync::Arc;

use crate::linalg::{Vector, norm};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// ‖Ds‖ ≤ Δ.
    Ball,
    /// ‖Ds‖∞ ≤ Δ.
    Box,
    /// No limit, but a charge on the step that falls as Δ grows.
    Penalty,
    Unlimited,
}

#[derive(Clone)]
pub struct Region {
    pub shape: Shape,
    /// Δ; infinite if there is no limit.
    pub radius: f64,
    /// The diagonal of D, unless D = I.
    pub scale: Option<Arc<Vector>>,
    /// D, if it is not diagonal.
    pub metric: Option<Arc<crate::linalg::Matrix>>,
}

impl Region {
    /// ‖Ds‖, in the norm of the shape.
    pub fn length(&self, step: &Vector) -> f64 {
        let size = |v: &Vector| match self.shape {
            Shape::Box => crate::support::simd::largest(v.as_slice()),
            _ => norm(v),
        };
        match (&self.metric, &self.scale) {
            (Some(metric), _) => size(&(&**metric * step)),
            (_, Some(scale)) => size(&step.component_mul(scale)),
            _ => size(step),
        }
    }

    /// The length at which steps are cut off, if there is one.
    pub fn limit(&self) -> Option<f64> {
        Some(self.radius).filter(|radius| radius.is_finite() && self.shape != Shape::Penalty)
    }
}
