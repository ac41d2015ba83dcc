//! The shape of the region, D in ‖Ds‖ ≤ Δ, and its first size.

use std::sync::Arc;

use super::options::Scaling;
use super::state::{Local, State};
use super::{Goal, Rule};
use crate::linalg::{Vector, unit};
use crate::simd;
use crate::step::Curvature;

/// A start below this is no guide to a variable's size.
const LEAST_TYPICAL: f64 = 1e-8;

impl State {
    pub(super) fn scaling(&self) -> Scaling {
        let options = &self.options;
        let is_left_open = matches!(options.rule, Rule::Auto) && options.radius.is_none();
        // A secant matrix starts as a multiple of I, which suits a ball.
        let is_fitting =
            self.objective.goal() == Goal::LeastSquares && !self.source().is_quasi_newton();
        options.scaling.clone().unwrap_or(match options.method.name() {
            _ if options.method.is_line_search() || !self.is_dense() => Scaling::None,
            "levenberg-marquardt" => Scaling::Adaptive,
            _ if is_left_open && is_fitting => Scaling::Relative,
            _ => Scaling::None,
        })
    }

    pub(super) fn rescale(&mut self, curvature: &Curvature) {
        let scale = match (self.scaling(), curvature) {
            (Scaling::Fixed(scale), _) => return self.scale = Some(scale),
            (Scaling::Relative, _) => self.relative_scale(),
            (Scaling::Adaptive, Curvature::Squares(triangle)) => {
                self.greatest_scale(triangle.column_lengths())
            }
            (Scaling::Adaptive, Curvature::Dense(matrix)) => {
                self.greatest_scale(matrix.diagonal().map(|entry| entry.abs().sqrt()))
            }
            _ => return self.scale = None,
        };
        self.scale = Some(Arc::new(scale));
    }

    /// One over each variable's size. Unlike Moré's scaling, this does not let a parameter that
    /// has little effect run off to where it has none.
    fn relative_scale(&self) -> Vector {
        let typical =
            |start: f64| if start == 0.0 { 1.0 } else { start.abs().clamp(LEAST_TYPICAL, 1.0) };
        let start = if self.origin.x.is_empty() { &self.point.x } else { &self.origin.x };
        self.point.x.zip_map(start, |x, start| x.abs().max(typical(start)).recip())
    }

    fn greatest_scale(&self, sizes: Vector) -> Vector {
        if let Some(earlier) = &self.scale {
            return earlier.sup(&sizes);
        }
        // A variable that does nothing yet is given the scale of the most sensitive one.
        let stand_in =
            Some(simd::largest(sizes.as_slice())).filter(|size| size.is_normal()).unwrap_or(1.0);
        sizes.map(|size| if size.is_normal() { size } else { stand_in })
    }

    pub(super) fn first_radius(&self, local: &Local) -> f64 {
        let cap = self.options.constants.max_radius.unwrap_or(f64::INFINITY);
        match (self.options.radius, &self.options.rule) {
            _ if self.options.method.is_line_search() => f64::INFINITY,
            (Some(radius), _) => radius,
            (None, Rule::Auto) => self.suitable_radius(local).min(cap),
            (None, _) => cap.min(1.0),
        }
    }

    /// A radius from the size of the start and the distance to the Cauchy point.
    fn suitable_radius(&self, local: &Local) -> f64 {
        let (model, size) = (local.in_ball(), local.length(&self.point.x));
        let cauchy = model.gradient_norm / model.curvature_along(&unit(&model.gradient)).abs();
        let cauchy = if cauchy.is_finite() { cauchy } else { 0.0 };
        let radius = match self.scaling() {
            Scaling::Adaptive if size > 0.0 => size,
            Scaling::Adaptive => cauchy,
            Scaling::Relative => cauchy.min(size.max(1.0)).max(0.1 * size),
            _ => cauchy.min(0.1 * size).max(0.01 * size).max(1.0),
        };
        if radius.is_normal() { radius } else { 1.0 }
    }
}
