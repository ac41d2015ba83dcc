//! Trials whose change of f is lost in its rounding error.

use super::economy::is_free;
use super::iterate::SmoothIterate;
use crate::linalg::{Vector, dot};
use crate::problem::Context;
use crate::solve::globalization::{Outcome, ratio};
use crate::solve::iterate::Iterate;
use crate::support::error::Result;

/// Rounding rarely leaves a larger relative error than this.
const SUSPECT: f64 = 1e-9;

/// Whether ρ is far from 1 only because both reductions are rounding error.
pub fn is_noise(cx: &Context, current: &mut SmoothIterate, outcome: &Outcome) -> Result<bool> {
    let change = outcome.predicted.abs().max(outcome.actual.abs());
    // The bound on rounding costs an evaluation, so only a change that is small against f, against
    // its fall, or against what the last digits of x do to it is held against the bound.
    let scale = outcome.f.abs().max(current.origin.f - outcome.f);
    let is_small = || {
        change <= SUSPECT * scale
            || outcome.length <= SUSPECT * current.local.length(&current.point.x)
    };
    Ok(!(0.25..4.0).contains(&outcome.rho)
        && outcome.f_trial.is_finite()
        && is_small()
        && !current.is_clear(cx, change)?)
}

/// Whether all the trials `since` a point have gained only rounding error, and left the gradient as
/// large as it was. Between two of its jumps, a noisy f can fall for ever.
pub fn is_dithering(cx: &Context, current: &mut SmoothIterate, since: &Iterate) -> Result<bool> {
    Ok(is_free(cx, &current.settings)
        && current.point.gradient_norm >= 0.5 * since.gradient_norm
        && current.is_rounding(cx, since.f - current.point.f)?)
}

/// Where f cannot resolve the reduction, ρ is rounding noise. The trapezoid rule on the slopes at
/// both ends, −½(g + g₊)ᵀs, still can. `gradient` is g₊.
pub fn measure_by_gradients(outcome: &mut Outcome, step: &Vector, gradient: &Vector) {
    let actual = -0.5 * (outcome.slope + dot(gradient, step));
    let rho = ratio(actual, outcome.predicted);
    // Both estimates could be wrong only if they were wrong alike.
    if (0.1..2.0).contains(&rho) {
        *outcome = Outcome { actual, rho, from_gradients: true, ..*outcome };
    }
}
