//! When the steps have become negligible, and what is tried once more if that proves nothing.

use std::sync::Arc;

use super::arrival::{first_radius, may_adopt_hessian, remodel};
use super::planning::next_plan;
use super::state::{Aim, Plan, State};
use crate::linalg::EPSILON;
use crate::problem::Context;
use crate::solve::globalization::Acceptance;
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::Pace;
use crate::solve::method::smooth::Modeller;
use crate::support::error::Result;

/// So many trials without a measurable gain settle a run, and so many stop it.
const IDLE_TRIALS: [usize; 2] = [2, 60];
/// A box this small, against the variables, holds no other point.
const COLLAPSED: f64 = 8.0 * EPSILON;
/// A step this short, against the variables, is near the end.
const SHORT: f64 = 1e-6;
/// A gain below this fraction of f, or of the violation, is none.
const LEAST: f64 = 1e-9;

fn has_collapsed(state: &State) -> bool {
    state.current.relative(&state.program(Aim::Optimality, None).reach) <= COLLAPSED
}

pub fn pace(state: &State, plan: &Plan) -> Pace {
    let (current, record, is_boxed) =
        (&state.current, &state.record, !plan.answer.boxed.is_empty());
    let (size, is_spent) = (
        current.relative(plan.answer.step()),
        record.idle >= IDLE_TRIALS[1] || has_collapsed(state),
    );
    // A variable that tends to 0 is measured against the size that it has had.
    let is_within_xtol = || {
        plan.answer
            .step()
            .iter()
            .zip(&current.sizes.inf(&state.extent))
            .all(|(s, size)| s.abs() <= state.settings.xtol * size)
    };
    match plan.aim {
        _ if state.held.is_some() || plan.corrections > 0 => Pace::Moving,
        Aim::Feasibility => {
            // Steps that keep off a bound reach the constraints only by degrees.
            let has_tried =
                (record.last_step > 0.0 || record.idle > 0) && !state.shy.contains(&true);
            match size <= COLLAPSED || !plan.answer.is_feasible() && (size <= SHORT || has_tried) {
                true => Pace::Stuck(
                    "no point was found that meets the linear constraints and where f is finite",
                ),
                false => Pace::Moving,
            }
        }
        Aim::Restoration
            if is_spent
                || plan.predicted <= LEAST * state.violation(&current.values) && !is_boxed =>
        {
            Pace::Stuck(
                "no step lowers the violation of the constraints, but it is not shown to be least",
            )
        }
        Aim::Restoration => Pace::Moving,
        Aim::Optimality if is_spent => {
            Pace::Stuck("no step makes progress, but the conditions for a minimum are not met")
        }
        Aim::Optimality if !state.is_feasible() => Pace::Moving,
        Aim::Optimality if !is_boxed && is_within_xtol() => Pace::Settled(
            "the constraints are met, and the step to the model's minimum is within xtol",
        ),
        Aim::Optimality if record.idle >= IDLE_TRIALS[0] && !(is_boxed && state.is_quadratic) => {
            Pace::Settled("the constraints are met, and no step can do better than rounding error")
        }
        Aim::Optimality if record.idle >= IDLE_TRIALS[0] => Pace::Near,
        Aim::Optimality => Pace::Moving,
    }
}

/// Sends a run that is stuck on in a fresh box, unless that gained nothing the last time.
pub fn revive(cx: &Context, state: &mut State) -> Result<Option<Plan>> {
    let (f, h) = (state.current.point.f, state.violation(&state.current.values));
    let has_gained =
        |[old_f, old_h]: [f64; 2]| old_f - f > LEAST * f.abs() && h <= old_h || h < 0.5 * old_h;
    if !state.record.revived_at.replace([f, h]).is_none_or(has_gained) {
        return Ok(None);
    }
    let source =
        if may_adopt_hessian(state) { HessianSource::Exact } else { state.current.modeller.source };
    remodel(cx, state, &Modeller::new(source, true, None))?;
    state.judge.set_radius(first_radius(&state.settings));
    (state.filter, state.multipliers, state.guess) = Default::default();
    (state.record.idle, state.is_restoring) = (0, false);
    state.weights = Arc::new(state.current.weights(&state.problem));
    next_plan(cx, state, None).map(Some)
}
