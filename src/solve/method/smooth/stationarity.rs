//! How far a point is from stationary, in terms that do not depend on the units of f.

use super::site::Site;
use crate::linalg::{CgEnding, EPSILON, Eigen, Vector, conjugate_gradients, equilibrate, norm};
use crate::problem::Context;
use crate::solve::subproblem::Model;
use crate::support::simd;

/// A variable that tends to 0 is measured against this share of the distance travelled.
const ZERO_SCALE: f64 = 1e-4;
/// Steps above this relative size matter to no test, and are not measured.
const LARGE: f64 = 1e-3;
/// Curvature below this, against the diagonal, is rounding error.
pub const FLAT: f64 = 1e-14;
/// Where H is singular to working precision, steps this small against x creep on without end.
pub const CREEPING: f64 = 1e-6;

/// The size that each variable is measured against: its own, but no less than `floor`, and no more
/// than the distance travelled. A far origin then does not make a step small.
#[derive(Clone, Copy)]
pub struct Yardstick {
    floor: f64,
    reach: f64,
}

impl Yardstick {
    pub fn of(site: &Site) -> Self {
        let reach = site.reach();
        Self { floor: ZERO_SCALE * reach.min(1.0), reach }
    }

    /// Against each variable's own size alone.
    pub fn strict(self) -> Self {
        Self { floor: 0.0, ..self }
    }

    pub fn floor(self) -> f64 {
        self.floor
    }

    fn size(self, x: f64) -> f64 {
        (x.abs() + self.floor).min(self.reach)
    }

    /// The size of each variable. A run that has not moved knows only x itself.
    pub fn sizes(self, x: &Vector) -> Vector {
        let size = |x: f64| [self.size(x), x.abs()].into_iter().find(|size| *size > 0.0);
        Vector::from_vec(simd::mapped(x.as_slice(), |x| size(x).unwrap_or(1.0)))
    }

    /// The largest share of a variable's size in `step`; 0 for a step that is lost in rounding.
    pub fn share(self, step: &Vector, x: &Vector) -> f64 {
        if !simd::all_finite(step.as_slice()) {
            return f64::INFINITY;
        }
        simd::greatest(step.as_slice(), x.as_slice(), |s, x| {
            (s.abs() - 4.0 * EPSILON * x.abs()) / self.size(x)
        })
    }

    /// `x` with 0 for each variable that is below this `share` of the floor, if there is one.
    pub fn zeroed(self, x: &Vector, share: f64) -> Option<Vector> {
        let is_vanishing = |x: f64| x != 0.0 && x.abs() <= share * self.floor;
        simd::any(x.as_slice(), is_vanishing)
            .then(|| x.map(|x| if is_vanishing(x) { 0.0 } else { x }))
    }
}

/// The size of a step by the yardstick, or infinity for one that is plainly not small.
pub fn relative_size(site: &Site, step: &Vector) -> f64 {
    let x = &site.point.x;
    if simd::largest(step.as_slice())
        > LARGE.max(site.settings.xtol) * (simd::largest(x.as_slice()) + ZERO_SCALE)
    {
        return f64::INFINITY;
    }
    Yardstick::of(site).share(step, x)
}

/// The step to the model's stationary point, with flat directions given a little curvature.
pub fn remaining_step(cx: &Context, model: &Model) -> Option<Vector> {
    if model.gradient_norm == 0.0 {
        return Some(Vector::zeros(model.size()));
    }
    model.newton().cloned().or_else(|| damped_step(cx, model, FLAT))
}

/// The same, where no direction's curvature counts as less than `least` of the diagonal.
pub fn damped_step(cx: &Context, model: &Model, least: f64) -> Option<Vector> {
    if model.is_dense() {
        let (balanced, scale) = equilibrate(model.matrix());
        let step = Eigen::new(&balanced)
            .solve(&model.gradient.component_div(&scale), |value| value.abs().max(least));
        return Some(-step.component_div(&scale));
    }
    let nudged = model.sparse().and_then(|matrix| matrix.factor(least * matrix.spread().norm));
    nudged.map(|factor| model.descent(&*factor)).or_else(|| {
        let multiply = |v: &[f64], product: &mut [f64]| model.multiply(v, product);
        let most = (1000, cx.cancel);
        let found =
            conjugate_gradients(&multiply, &model.gradient, f64::INFINITY, 1e-6, most, &mut |_| {});
        (found.ending != CgEnding::IterationLimit && norm(&found.point) > 0.0)
            .then_some(found.point)
    })
}
