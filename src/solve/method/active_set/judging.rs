//! Whether a trial is accepted, and what the next radius is.
//!
//! Under linear constraints the radius rule decides alone, as in the thesis. Under nonlinear ones
//! the filter must agree, and ρ is that of the violation h whenever the step does not promise to
//! lower f (Fletcher, Leyffer and Toint 2002).

use super::iterate::Sample;
use super::planning::largest_violation;
use super::state::{Aim, Plan, State};
use crate::linalg::dot;
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, Decision, Outcome, Verdict, ratio};
use crate::support::error::Result;

/// A step is judged by f if it promises at least this times h², in the units of f.
const SWITCH: f64 = 1e-4;
/// No trial may have a greater violation h than this, unless the present point has.
pub const CEILING: f64 = 10.0;
/// A change within this many rounding errors cannot be measured.
pub const BLUR: f64 = 10.0;

/// The test that settled a trial.
#[derive(Clone, Copy, PartialEq)]
pub enum Grounds {
    Invalid,
    /// Nothing but finite values is asked of the step.
    Planned,
    /// The changes are within rounding error, so the model is believed.
    Blurred,
    /// The radius rule, on f.
    Objective,
    /// The radius rule, on h.
    Restoration,
    /// The filter admits a step that is meant to lower h.
    Admitted,
    /// A point with this f and h is at least as good in both.
    Dominated([f64; 2]),
    Ceiling,
}

pub struct Ruling {
    pub outcome: Outcome,
    pub decision: Decision,
    pub grounds: Grounds,
    /// Whether ρ is that of h.
    pub is_for_violation: bool,
}

pub fn judge(cx: &Context, state: &State, plan: &Plan, trial: &Sample) -> Result<Ruling> {
    let (problem, current) = (&state.problem, &state.current);
    let [h, h_trial] = [&current.values, &trial.values].map(|values| state.violation(values));
    let noise = BLUR * state.noise(&plan.answer.solution.row_multipliers);
    let is_for_violation = match plan.aim {
        Aim::Optimality => {
            problem.is_curved() && h > 0.0 && plan.predicted <= SWITCH * current.sway() * h * h
        }
        _ => true,
    };
    let mut outcome = measure(cx, state, plan, trial, is_for_violation.then_some([h, h_trial]));
    let (radius, length) = (outcome.radius, outcome.length);
    let keeping = |reason| Decision { verdict: Verdict::Accepted, radius, reason };
    let by_rule = |outcome: &Outcome| state.judge.decide(cx, &state.settings.policy, outcome);
    let is_blurred = match plan.aim {
        Aim::Restoration => {
            plan.predicted.max(h_trial - h) <= BLUR * dot(&current.noise(), &state.weights)
        }
        _ => {
            // Mending a violation that is within the tolerance has a penalty in f.
            let violations = current.violations(problem, &current.values);
            let noise = noise + 2.0 * dot(&plan.answer.solution.row_multipliers.abs(), &violations);
            plan.predicted.abs().max(trial.f - current.point.f) <= noise
                && state.is_feasible()
                && current.meets(problem, &trial.values)
        }
    };
    let (decision, grounds) = if !trial.is_finite() {
        (Decision::invalid(&outcome), Grounds::Invalid)
    } else if plan.aim == Aim::Feasibility {
        (keeping("The box had no part in this step, so the radius stays."), Grounds::Planned)
    } else if is_blurred {
        let mut decision = keeping("ρ is only noise, so the radius stays.");
        if outcome.on_boundary
            && state.settings.policy.is_automatic()
            && state.settings.policy.constants.max_radius.is_none()
        {
            (decision.radius, decision.reason) =
                (2.0 * radius, "The step is too short to measure, so the radius grows.");
        }
        (decision, Grounds::Blurred)
    } else if plan.aim == Aim::Restoration {
        (at_once(by_rule(&outcome)?), Grounds::Restoration)
    } else if !problem.is_curved() {
        (by_rule(&outcome)?, Grounds::Objective)
    } else {
        let decision = at_once(by_rule(&outcome)?);
        let is_accepted = decision.verdict == Verdict::Accepted;
        match objection(state, trial, h_trial) {
            Some(grounds) if is_accepted => {
                let reason = "The constraints bend too much for so long a step, so the radius falls to half of it.";
                (
                    Decision {
                        verdict: Verdict::Rejected,
                        radius: 0.5 * length.min(radius),
                        reason,
                    },
                    grounds,
                )
            }
            Some(grounds) => (decision, grounds),
            None if !is_for_violation => (decision, Grounds::Objective),
            None if is_accepted && decision.radius >= radius => (decision, Grounds::Admitted),
            None => (
                keeping("The violation did not fall as predicted, so the radius stays."),
                Grounds::Admitted,
            ),
        }
    };
    if grounds == Grounds::Invalid {
        outcome.rho = f64::NAN;
    }
    Ok(Ruling { outcome, decision, grounds, is_for_violation })
}

/// A trial cannot be held in reserve, to be compared by f, when the violation counts too.
fn at_once(decision: Decision) -> Decision {
    match decision.verdict {
        Verdict::Held => {
            let reason = "The model did very well, so the radius grows.";
            Decision { verdict: Verdict::Accepted, reason, ..decision }
        }
        _ => decision,
    }
}

/// Why the filter, with the present point in it, refuses `trial`.
fn objection(state: &State, trial: &Sample, h_trial: f64) -> Option<Grounds> {
    let (problem, current, exchange) = (&state.problem, &state.current, state.exchange());
    let (here, there) = (
        current.pair(problem, current.point.f, &current.values),
        current.pair(problem, trial.f, &trial.values),
    );
    let better = Some(&here).filter(|here| !here.admits(&there, &exchange));
    match better.or_else(|| state.filter.objection(&there, &exchange)) {
        Some(pair) => Some(Grounds::Dominated([pair.f, dot(&pair.violations, &state.weights)])),
        None => (h_trial > CEILING.max(dot(&here.violations, &state.weights)))
            .then_some(Grounds::Ceiling),
    }
}

/// The trial in figures. With `violation`, h before and after, the reductions are those of h.
fn measure(
    cx: &Context,
    state: &State,
    plan: &Plan,
    trial: &Sample,
    violation: Option<[f64; 2]>,
) -> Outcome {
    let (current, step, region) = (&state.current, plan.answer.step(), state.region());
    let (actual, predicted, slope) = match violation {
        None => (current.point.f - trial.f, plan.predicted, dot(&current.point.gradient, step)),
        Some([h, h_trial]) => {
            let predicted = match plan.aim {
                Aim::Restoration => plan.predicted,
                _ => h - state.violation(&(&plan.values + &current.jacobian * step)),
            };
            (h - h_trial, predicted, -predicted)
        }
    };
    let length = region.length(step);
    let largest = |x, values| largest_violation(state, x, values);
    Outcome {
        f: current.point.f,
        f_trial: trial.f,
        actual,
        predicted,
        rho: ratio(actual, predicted),
        slope: slope.min(-f64::MIN_POSITIVE),
        length,
        extent: length,
        radius: region.radius,
        on_boundary: !plan.answer.boxed.is_empty(),
        from_gradients: false,
        violation: cx
            .constraints()
            .map(|_| [largest(current.x(), &current.values), largest(&trial.x, &trial.values)]),
    }
}
