//! The first-order conditions. A point is stationary if one of these holds.
//!
//! 1. The gradient is zero, or meets a tolerance that the user gave.
//! 2. The remaining step, to the model's minimum, is lost in the rounding of x.
//! 3. The last step and the remaining one are within `xtol` of each variable, and what the
//!    remaining one would gain is within the rounding error of f.
//! 4. Trials have ceased to make progress, and that gain is within the rounding error of f.
//!
//! The gain gᵀH⁻¹g does not depend on the origin or the units of x, nor its ratio to the rounding
//! error on the units of f.

use super::progress::Progress;
use super::site::Site;
use super::stationarity::{Yardstick, damped_step, relative_size, remaining_step};
use crate::linalg::{EPSILON, Vector, dot, patternless};
use crate::problem::Context;
use crate::solve::subproblem::Model;
use crate::support::error::Result;

/// Finite differences place a minimum to about this share of x, and code may hide its rounding.
pub const CODE_PRECISION: f64 = 1e-6;
/// Where no trial makes progress, a direction with less curvature than this is judged by values.
const WEAK_CURVATURE: f64 = 1e-8;

pub const ROUNDING: &str = "no step can do better than rounding error";

/// Condition 1.
pub fn by_tolerance(site: &Site, progress: &Progress) -> Option<&'static str> {
    let (settings, gradient, first) =
        (&site.settings, site.point.gradient_norm, site.origin.gradient_norm);
    let [absolute, relative] = settings.gradient_limits(first);
    Some(match () {
        () if !progress.moved => return None,
        () if gradient == 0.0 => "the gradient is zero",
        () if absolute.is_some_and(|most| gradient <= most) => "the gradient is within gtol",
        () if relative.is_some_and(|most| gradient <= most) => "the gradient is within gtol_rel",
        () if settings.vartol.is_some_and(|vartol| progress.variation <= vartol) => {
            "the residuals changed by less than vartol"
        }
        () => return None,
    })
}

/// Conditions 2 to 4, on `model`.
pub fn by_remaining_step(
    cx: &Context,
    site: &mut Site,
    progress: &Progress,
    model: &Model,
) -> Result<Option<&'static str>> {
    let xtol = site.settings.xtol;
    let was_small = progress.moved && progress.size <= xtol;
    // Dense strategies factor the model anyway; a large model is factored only near the end.
    let computed;
    let step = match (model.is_dense() && progress.moved).then(|| model.newton()).flatten() {
        Some(newton) => newton,
        None if was_small || progress.is_idle() => {
            computed = remaining_step(cx, model);
            let Some(step) = &computed else { return Ok(None) };
            step
        }
        None => return Ok(None),
    };
    let (size, gain) = (relative_size(site, step), gain(model, step));
    let is_small = was_small && size <= xtol;
    // A looser xtol is the user's word that a step so small against x is of no account.
    let is_waived = || {
        site.settings.is_loose() && Yardstick::of(site).strict().share(step, &site.point.x) <= xtol
    };
    // The textbook rules go by ρ alone, which is noise from here on.
    let is_spent = !site.settings.policy.is_automatic()
        && size <= EPSILON.cbrt()
        && gain <= 8.0 * EPSILON * site.point.f.abs();
    Ok(Some(match () {
        () if size == 0.0 => "the next step would be lost in rounding",
        () if is_small && (is_waived() || site.is_rounding(cx, gain)?) => {
            "the last step and the next are within xtol"
        }
        () if is_spent => "f cannot fall by more than its rounding error",
        () if progress.is_idle() && site.is_rounding(cx, gain)? => ROUNDING,
        () => return Ok(None),
    }))
}

/// Condition 4 for a run that is stuck. The model has failed, so values of f must bear this out.
pub fn is_spent(cx: &Context, site: &mut Site, model: &Model) -> Result<bool> {
    let Some(step) = remaining_step(cx, model) else { return Ok(false) };
    let point = site.point.clone();
    let is_near = || {
        Yardstick::of(site)
            .sizes(&site.point.x)
            .iter()
            .zip(&step)
            .all(|(size, s)| s.abs() <= CODE_PRECISION * size.max(site.reach().min(0.1)))
    };
    let beyond_digits = |step: &Vector| gain(model, step) - granularity(model, &point.x);
    if cx.is_code() && is_near() || !site.is_clear(cx, beyond_digits(&step))? {
        return Ok(true);
    }
    let Some(damped) = damped_step(cx, model, WEAK_CURVATURE) else { return Ok(false) };
    Ok(!site.is_clear(cx, beyond_digits(&damped))?)
}

/// How much the model changes when each variable moves by its last digits.
fn granularity(model: &Model, x: &Vector) -> f64 {
    let digits = x.abs() * (2.0 * EPSILON);
    match model.is_dense() {
        true => dot(&(model.matrix().abs() * &digits), &digits),
        false => model
            .curvature_along(&digits.component_mul(&patternless(x.len()).map(f64::signum)))
            .abs(),
    }
}

pub fn gain(model: &Model, step: &Vector) -> f64 {
    dot(&model.gradient, step).abs()
}
