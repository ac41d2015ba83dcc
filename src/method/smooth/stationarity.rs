//! How far a point is from stationary, in terms that do not depend on the units of f.

use super::site::Site;
use crate::linalg::{
    CgEnding, EPSILON, Eigen, Vector, conjugate_gradients, dot, equilibrate, norm,
};
use crate::simd;
use crate::subproblem::Model;
use crate::task::Context;

/// A variable that tends to 0 is measured against this share of the distance travelled.
const ZERO_SCALE: f64 = 1e-4;
/// Steps above this relative size matter to no test, and are not measured.
const LARGE: f64 = 1e-3;
/// Curvature below this, against the diagonal, is rounding error.
pub(super) const FLAT: f64 = 1e-14;

/// The largest |sᵢ|/min(|xᵢ| + floor, cap), after taking off what rounding x would hide.
fn largest_share(step: &Vector, x: &Vector, floor: f64, cap: f64) -> f64 {
    if !simd::all_finite(step.as_slice()) {
        return f64::INFINITY;
    }
    simd::greatest(step.as_slice(), x.as_slice(), |s, x| {
        (s.abs() - 4.0 * EPSILON * x.abs()) / (x.abs() + floor).min(cap)
    })
}

/// The size of a step against x, or against the distance travelled if that is less. It is 0
/// for a step that is lost in rounding.
pub(super) fn relative_size(site: &Site, step: &Vector) -> f64 {
    let x = &site.point.x;
    if norm(step) > LARGE * (norm(x) + ZERO_SCALE * (x.len() as f64).sqrt()) {
        return f64::INFINITY;
    }
    let reach = site.reach();
    largest_share(step, x, ZERO_SCALE * reach.min(1.0), reach)
}

/// The scale below which a variable counts as 0, once no step makes progress.
pub(super) fn zero_scale(site: &Site) -> f64 {
    ZERO_SCALE * site.reach().max(simd::largest(site.point.x.as_slice())).min(1.0)
}

/// Whether a point from which no step makes progress is as stationary as rounding allows.
pub(super) fn is_stationary_within_noise(
    site: &Site,
    model: &Model,
    remaining: Option<&Vector>,
) -> bool {
    let (point, floor) = (&site.point, zero_scale(site));
    let is_near = remaining.is_some_and(|step| {
        let has_settled = point.gradient_norm <= 1e-6 * site.origin.gradient_norm
            || simd::largest(step.as_slice()) <= 1e-6;
        let gain = dot(&point.gradient, step).abs();
        // Near a singular minimum, x is known only to a root of the rounding error.
        let is_singular = || {
            model.newton().is_none()
                && simd::largest(step.as_slice()) <= 1e-3 * site.reach().min(1.0)
        };
        largest_share(step, &point.x, floor, f64::INFINITY) <= 1e-6
            || gain <= EPSILON * (site.origin.f - point.f) && is_singular()
            || has_settled && gain <= 1e-12 * point.f.abs()
    });
    is_near || gradient_is_rounding(site, model)
}

/// Whether moving x by its last digits could change each entry of the gradient by its size.
pub(super) fn gradient_is_rounding(site: &Site, model: &Model) -> bool {
    let x = &site.point.x;
    let sensitivity = if model.is_dense() {
        model.matrix().abs() * x.abs()
    } else {
        let stirred = x.component_mul(&crate::linalg::patternless(x.len()).map(f64::signum));
        Vector::repeat(x.len(), simd::largest(model.times(&stirred).as_slice()))
    };
    model
        .gradient
        .iter()
        .zip(&sensitivity)
        .all(|(slope, most)| slope.abs() <= 16.0 * EPSILON * most)
}

/// The step to the model's stationary point, with flat directions given a little curvature.
pub(super) fn remaining_step(cx: &Context, model: &Model) -> Option<Vector> {
    if model.gradient_norm == 0.0 {
        return Some(Vector::zeros(model.size()));
    } else if let Some(newton) = model.newton() {
        return Some(newton.clone());
    } else if model.is_dense() {
        let (balanced, scale) = equilibrate(model.matrix());
        let step = Eigen::new(&balanced)
            .solve(&model.gradient.component_div(&scale), |value| value.abs().max(FLAT));
        return Some(-step.component_div(&scale));
    }
    let nudged = model.sparse().and_then(|matrix| matrix.factor(FLAT * matrix.spread().norm));
    nudged.map(|factor| model.descent(&*factor)).or_else(|| {
        let multiply = |v: &[f64], product: &mut [f64]| model.multiply(v, product);
        let found = conjugate_gradients(
            &multiply,
            &model.gradient,
            f64::INFINITY,
            1e-6,
            (1000, cx.cancel),
            &mut |_| {},
        );
        (found.ending != CgEnding::IterationLimit && norm(&found.point) > 0.0)
            .then_some(found.point)
    })
}
