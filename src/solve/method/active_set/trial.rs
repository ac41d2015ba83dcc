//! What a trial does to the state.

use std::sync::Arc;

use super::arrival::{arrive, may_adopt_hessian, remodel};
use super::iterate::{Sample, SqpIterate};
use super::judging::{BLUR, Grounds, Ruling, judge};
use super::planning::{correction, next_plan};
use super::state::{Aim, Plan, State};
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, Decision, Verdict};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::Judged;
use crate::solve::method::smooth::Modeller;
use crate::support::error::Result;

/// A step this short, against the variables, that gains little may have met rounding error.
const SHORT: f64 = 1e-5;
/// A sum of squares that falls by less than this fraction in a trial is near its least value.
const LEVELLED: f64 = 0.01;
/// After so many such trials, the Hessian replaces Gauss–Newton's matrix.
const SLOW_TRIALS: usize = 3;
/// After so many steps of restoration, the rows are weighed afresh.
const STALE: usize = 8;

/// Tries `plan`, moves if it is accepted, and makes the next plan.
pub fn settle(cx: &Context, state: &mut State, plan: &Plan) -> Result<(Judged, Plan)> {
    let (before, trial) = (state.current.clone(), Sample::at(cx, plan.answer.target.clone())?);
    let mut ruling = judge(cx, state, plan, &trial)?;
    if before.relative(plan.answer.step()) > SHORT {
        state.record.rounding = None;
    } else if ruling.decision.verdict == Verdict::Rejected && plan.aim == Aim::Optimality {
        state.measure_rounding(cx)?;
        ruling = judge(cx, state, plan, &trial)?;
    }
    if let Some(corrected) = correct(cx, state, plan, &trial, &mut ruling)? {
        return Ok((Judged { outcome: ruling.outcome, decision: ruling.decision }, corrected));
    }
    let destination = match (ruling.decision.verdict, state.held.take()) {
        (Verdict::Accepted, _) => Some(trial.clone()),
        (Verdict::FellBack | Verdict::Invalid, Some(held)) => {
            ruling.decision = state.judge.decide(cx, &state.settings.policy, &ruling.outcome)?;
            Some(Arc::unwrap_or_clone(held))
        }
        (verdict, _) => {
            state.held = (verdict == Verdict::Held).then(|| Arc::new(trial.clone()));
            None
        }
    };
    if let Some(sample) = destination {
        match SqpIterate::new(cx, &state.problem, (&before.modeller, Some(&before.point)), sample)?
        {
            Some(current) => move_to(state, plan, current, &ruling),
            None => {
                (ruling.decision, ruling.grounds) =
                    (Decision::invalid(&ruling.outcome), Grounds::Invalid)
            }
        }
    }
    note(state, &before, plan, &trial, &mut ruling);
    let Ruling { outcome, mut decision, .. } = ruling;
    state.judge.adopt(&outcome, &mut decision);
    if state.record.slow >= SLOW_TRIALS && may_adopt_hessian(state) {
        // Where the residuals stay large, Gauss–Newton converges only linearly and Newton does not.
        remodel(cx, state, &Modeller::new(HessianSource::Exact, true, None))?;
    } else if decision.verdict == Verdict::Rejected && before.modeller.has_stale_jacobian() {
        remodel(cx, state, &before.modeller.fresh())?;
    }
    let earlier = Arc::ptr_eq(&before, &state.current).then_some(plan);
    Ok((Judged { outcome, decision }, next_plan(cx, state, earlier)?))
}

/// The correction that follows a rejected trial, if one does. The radius then stays.
fn correct(
    cx: &Context,
    state: &State,
    plan: &Plan,
    trial: &Sample,
    ruling: &mut Ruling,
) -> Result<Option<Plan>> {
    if ruling.decision.verdict != Verdict::Rejected || !state.problem.is_curved() {
        return Ok(None);
    }
    Ok(correction(cx, state, plan, trial, ruling.is_for_violation)?.inspect(|_| {
        ruling.decision.radius = ruling.outcome.radius;
        ruling.decision.reason = "The curvature of the constraints may be to blame, so the radius stays, and the next trial corrects for it.";
    }))
}

fn move_to(state: &mut State, plan: &Plan, current: SqpIterate, ruling: &Ruling) {
    let before = std::mem::replace(&mut state.current, Arc::new(current));
    if ruling.grounds == Grounds::Admitted {
        state.filter.add(before.pair(&state.problem, before.point.f, &before.values));
    }
    let has_model = matches!(plan.aim, Aim::Optimality | Aim::Restoration);
    state.multipliers = has_model.then(|| Arc::new(plan.answer.solution.row_multipliers.clone()));
    state.guess = has_model.then(|| Arc::new(plan.answer.clone()));
    // Weights go stale in a long restoration. They change ever more rarely, so that h can settle.
    let count = if state.is_restoring { state.record.restorations + 1 } else { 0 };
    state.record.restorations = count;
    if plan.aim == Aim::Feasibility || count >= STALE && count.is_power_of_two() {
        state.multipliers = None;
        state.weights = Arc::new(state.current.weights(&state.problem));
    }
    arrive(state);
}

/// Keeps the record of progress, and learns from an invalid trial which bounds to stay off.
fn note(state: &mut State, before: &SqpIterate, plan: &Plan, trial: &Sample, ruling: &mut Ruling) {
    let noise = BLUR * state.noise(&plan.answer.solution.row_multipliers);
    let stays_feasible = before.meets(&state.problem, &before.values) && state.is_feasible();
    let (record, Ruling { outcome, decision, grounds, .. }) = (&mut state.record, ruling);
    let size = before.relative(plan.answer.step());
    let is_accepted = matches!(decision.verdict, Verdict::Accepted | Verdict::FellBack);
    match grounds {
        // Steps that shrink fast still improve x when f can no longer show it.
        Grounds::Blurred if size < 0.5 * record.last_step && !outcome.on_boundary => {}
        Grounds::Blurred => record.idle += 1,
        // To win back what a step within rounding error lost is no gain.
        _ if is_accepted
            && stays_feasible
            && record.milestone.is_some_and(|f| outcome.f_trial > f - noise) =>
        {
            record.idle += 1
        }
        _ if is_accepted => {
            (record.idle, record.milestone) = (0, stays_feasible.then_some(state.current.point.f))
        }
        _ if plan.aim == Aim::Feasibility => record.idle += 1,
        _ => {}
    }
    if is_accepted {
        let is_slow = (outcome.f - outcome.f_trial).abs() <= LEVELLED * outcome.f
            && plan.aim == Aim::Optimality;
        (record.last_step, record.slow) = (size, if is_slow { record.slow + 1 } else { 0 });
    } else if *grounds == Grounds::Invalid {
        let bounds = &state.problem.bounds;
        let has_landed = |&j: &usize| {
            trial.x[j] != before.x()[j] && [bounds.lower[j], bounds.upper[j]].contains(&trial.x[j])
        };
        let landed: Vec<_> =
            (0..trial.x.len()).filter(has_landed).filter(|j| !state.shy[*j]).collect();
        landed.iter().for_each(|&j| Arc::make_mut(&mut state.shy)[j] = true);
        if plan.aim == Aim::Feasibility {
            (decision.radius, decision.reason) = (outcome.radius, "The next trial goes less far.");
        }
    }
}
