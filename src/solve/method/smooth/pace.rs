//! When the steps of a smooth method have become negligible.

use super::economy::is_free;
use super::iterate::SmoothIterate;
use super::progress::Progress;
use crate::linalg::{EPSILON, Vector, dot};
use crate::problem::{Context, Goal};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::Pace;
use crate::support::error::Result;
use crate::support::simd;

/// A variable that tends to 0 is measured against this fraction of the distance travelled.
const ZERO_SCALE: f64 = 1e-4;
/// Steps above this relative size matter to no test, and are not measured.
const LARGE: f64 = 1e-3;
/// A costly run is near its end when the model's gain is this fraction of the fall so far: for
/// Newton's model, and for a limited-memory one, whose trials cost far less than a judgement.
const NEAR: [f64; 2] = [1e-7, 1e-9];
/// After a judgement that shows nothing, it must come this much nearer.
const NEARER: f64 = 1e-4;

/// The largest fraction of a variable in `step`: 0 if the step is lost in rounding, and infinite if
/// it is plainly not small. No variable counts as larger than the distance travelled, so that a far
/// origin does not make a step small.
pub fn relative_size(current: &SmoothIterate, step: &Vector) -> f64 {
    let (x, longest) = (current.point.x.as_slice(), simd::largest(step.as_slice()));
    if !simd::all_finite(step.as_slice())
        || longest > LARGE.max(current.settings.xtol) * (simd::largest(x) + ZERO_SCALE)
    {
        return f64::INFINITY;
    }
    let reach = current.reach();
    let floor = ZERO_SCALE * reach.min(1.0);
    simd::greatest(step.as_slice(), x, |s, x| {
        (s.abs() - 4.0 * EPSILON * x.abs()) / (x.abs() + floor).min(reach)
    })
}

/// Why the step to the model's minimum is negligible, if it is.
fn settled(
    cx: &Context,
    current: &mut SmoothIterate,
    progress: &Progress,
) -> Result<Option<&'static str>> {
    const WITHIN_XTOL: &str = "the last step and the next are within xtol";
    let (xtol, local) = (current.settings.xtol, current.local.clone());
    let (model, was_small) = (&local.model, progress.moved && progress.size <= xtol);
    // Dense strategies factor the model anyway; a large model is factored only near the end.
    if !(model.is_dense() && progress.moved || was_small || progress.is_idle()) {
        return Ok(None);
    }
    let Some(step) = model.newton() else { return Ok(was_small.then_some(WITHIN_XTOL)) };
    let (size, gain) = (relative_size(current, step), dot(&model.gradient, step).abs());
    // The textbook rules go by ρ alone, which is noise from here on.
    let is_spent = !current.settings.policy.is_automatic()
        && size <= EPSILON.cbrt()
        && gain <= 8.0 * EPSILON * current.point.f.abs();
    Ok(match () {
        () if size == 0.0 => Some("the next step would be lost in rounding"),
        () if was_small && size <= xtol => Some(WITHIN_XTOL),
        () if is_spent || progress.is_idle() && current.is_rounding(cx, gain)? => {
            Some("f cannot fall by more than its rounding error")
        }
        () => None,
    })
}

/// What the model of a costly run has left to gain, if Newton's corrections could finish the run.
pub fn remaining_gain(cx: &Context, current: &SmoothIterate, progress: &Progress) -> Option<f64> {
    let (model, source) = (current.model(), current.modeller.source);
    let may_close = progress.moved
        && is_free(cx, &current.settings)
        && current.settings.verify
        && !source.is_dense();
    match source {
        _ if !may_close || cx.goal() == Goal::Root || progress.seeks_root => None,
        HessianSource::Lbfgs => model.newton().map(|step| -dot(&model.gradient, step)),
        _ => Some(progress.foreseen_gain),
    }
}

/// Whether a costly run is near its end. `refused_at` is the gain at which it last seemed so in vain.
fn is_closing(
    cx: &Context,
    current: &SmoothIterate,
    progress: &Progress,
    refused_at: Option<f64>,
) -> bool {
    let first = NEAR[usize::from(current.modeller.source == HessianSource::Lbfgs)]
        * (current.origin.f - current.point.f);
    let next = progress.foreseen_step;
    let is_at_root = progress.seeks_root
        && next.is_finite()
        && next <= 64.0 * EPSILON * simd::largest(current.point.x.as_slice());
    is_at_root
        || remaining_gain(cx, current, progress)
            .is_some_and(|gain| gain < refused_at.map_or(first, |earlier| NEARER * earlier))
}

pub fn pace(
    cx: &Context,
    current: &mut SmoothIterate,
    progress: &Progress,
    refused_at: Option<f64>,
) -> Result<Pace> {
    let settings = current.settings.clone();
    let goes_by_gradient = settings.gtol.or(settings.gtol_rel).is_some();
    Ok(match () {
        () if progress.moved && current.point.gradient_norm == 0.0 => {
            Pace::Settled("the gradient is zero")
        }
        () if progress.moved
            && settings.vartol.is_some_and(|vartol| progress.variation <= vartol) =>
        {
            Pace::Tolerated("the residuals changed by less than vartol")
        }
        () if !goes_by_gradient
            && (!progress.is_stuck() || !settings.verify)
            && let Some(reason) = settled(cx, current, progress)? =>
        {
            Pace::Settled(reason)
        }
        () if progress.is_stuck() && current.modeller.source.is_quasi_newton() => Pace::Stuck(
            "no step from this quasi-Newton model lowers f, but the gradient is not zero; try the exact Hessian",
        ),
        () if progress.is_stuck() => Pace::Stuck(
            "no step lowers f, but the gradient is not zero; f may have a kink (then try the strategy bundle), a pole, noise, the edge of its domain or a wrong gradient here",
        ),
        () if goes_by_gradient => Pace::Moving,
        () if progress.is_idle()
            || progress.is_creeping
            || progress.is_blind
            || progress.moved && progress.size <= settings.xtol =>
        {
            Pace::Near
        }
        () if is_closing(cx, current, progress, refused_at) => Pace::Near,
        () => Pace::Moving,
    })
}
