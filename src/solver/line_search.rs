//! Steepest descent and Newton's method, which search along a line instead of trusting a region.

use super::rule::verdict;
use super::state::State;
use super::{Decision, Method, Options, Outcome, Verdict};
use crate::error::Result;
use crate::linalg::{dot, norm, unit};
use crate::step::{Model, Step};

const MOST_EVALUATIONS: usize = 200;

/// `fraction` of Newton's step. Each halving is a trial of its own.
pub(super) fn newton(model: &Model, fraction: f64) -> Step {
    let (direction, modified) = match model.gauss_newton() {
        Some(step) => (step, false),
        None => (&model.convex().newton, model.convex().correction.is_some()),
    };
    let step = if fraction == 1.0 {
        Step::interior(direction.clone(), "newton", "The search tries the whole Newton step first.")
    } else {
        Step::boundary(
            direction * fraction,
            "backtrack",
            "The last trial along Newton's direction failed, so the step is halved.",
        )
    };
    Step { modified, ..step }
        .noting("newton", "Newton direction d = −H⁻¹g", direction)
        .noting("lambda", "λ, with s = λd", fraction)
        .measured(model)
}

/// The step to a minimum of f along −g: a zero of the slope, bracketed and then found by secants.
pub(super) fn steepest_descent(state: &mut State, model: &Model) -> Result<Step> {
    let start = state.point.clone();
    let downhill = -unit(&start.gradient);
    let cauchy = start.gradient_norm / model.curvature_along(&downhill);
    let mut length =
        if cauchy.is_normal() && cauchy > 0.0 { cauchy } else { norm(&start.x).max(1.0) };
    // (length, slope) on each side of the minimum.
    let (mut near, mut far) = ((0.0, -start.gradient_norm), (f64::INFINITY, f64::NAN));
    let mut evaluations = 0;
    while evaluations < MOST_EVALUATIONS && !crate::interrupt::raised() {
        evaluations += 1;
        let x = &start.x + &downhill * length;
        state.counts.f += 1;
        let is_lower = state.objective.value(&x)? <= start.f + 1e-13 * start.f.abs();
        let slope = if is_lower { dot(&state.counted_gradient(&x)?, &downhill) } else { f64::NAN };
        let is_flat = slope.abs() <= 1e-10 * start.gradient_norm;
        *(if slope < 0.0 || is_flat { &mut near } else { &mut far }) = (length, slope);
        if is_flat || far.0 - near.0 <= 1e-12 * near.0 {
            break;
        }
        let secant = near.0 - near.1 * (far.0 - near.0) / (far.1 - near.1);
        // Every third guess bisects, so that the bracket shrinks from both sides.
        length = match () {
            () if far.0.is_infinite() => 2.0 * length,
            () if secant > near.0 && secant < far.0 && evaluations % 3 != 0 => secant,
            () => 0.5 * (near.0 + far.0),
        };
    }
    let length = near.0 * state.fraction;
    let step = Step::interior(
        downhill * length,
        "line-search",
        "The step ends where f stops falling along −g.",
    );
    Ok(Step { inner_iterations: evaluations, ..step }
        .noting("lambda", "λ, with s = −λg", length / start.gradient_norm)
        .measured(model))
}

pub(super) fn decide(options: &Options, trial: &Outcome) -> Decision {
    let alpha = if matches!(options.method, Method::Newton) {
        options.rule.thresholds(&options.constants).armijo
    } else {
        0.0
    };
    let verdict = if trial.f_trial.is_finite() {
        verdict(trial.decreases_enough(alpha))
    } else {
        Verdict::Invalid
    };
    Decision { verdict, radius: f64::INFINITY, reason: "A line search has no radius." }
}
