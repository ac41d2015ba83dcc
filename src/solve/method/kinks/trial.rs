//! The trial of a step: f against the model, the verdict, and the move.

use std::sync::Arc;

use super::majorant::Question;
use super::plan::Plan;
use super::state::{Intent, State, Variant};
use crate::linalg::Vector;
use crate::problem::{Context, Sample};
use crate::solve::globalization::{Acceptance, Decision, Outcome, Verdict, ratio};
use crate::solve::method::interface::Judged;
use crate::support::error::Result;

/// A step whose ρ is below this is corrected, up to so many times.
const CORRECTED: (f64, usize) = (0.75, 4);
/// A correction is worth another if it makes up this fraction of what ρ lacks of 1.
const WORTH_ANOTHER: f64 = 0.5;
/// Where ρ is this near to 1, `auto` widens the box by so much.
const BOLD: [(f64, f64); 2] = [(1e-6, 32.0), (1e-2, 4.0)];
/// A penalty this many times what the multipliers need is lowered by the square root of that.
const EXCESSIVE: f64 = 100.0;

/// A step with F at its end.
#[derive(Clone)]
pub struct Candidate {
    pub step: Vector,
    pub at: Sample,
    /// The multipliers of the program that gave it.
    weights: Vec<f64>,
    pub corrections: usize,
}

impl State {
    pub fn candidate(&self, cx: &Context, step: &Vector) -> Result<Candidate> {
        let at = self.current.local.composite.sample(cx, &self.after(cx, step))?;
        Ok(Candidate { step: step.clone(), at, weights: self.plan.weights.clone(), corrections: 0 })
    }

    fn fall_to(&self, candidate: &Candidate) -> f64 {
        self.merit(&self.current.local.at.values) - self.merit(&candidate.at.values)
    }

    /// The planned step, corrected if the bend of the pieces has spoilt it (Fletcher 1982): the
    /// program is solved again, with each piece raised by what its tangent missed.
    pub fn corrected(&self, cx: &Context) -> Result<Candidate> {
        let (local, plan) = (&self.current.local, &self.plan);
        let (mut best, predicted) = (self.candidate(cx, &plan.step)?, plan.forecast.fall);
        for corrections in 1..=CORRECTED.1 {
            let fall = self.fall_to(&best);
            if !fall.is_finite() || fall + plan.noise >= CORRECTED.0 * predicted {
                break;
            }
            let dz: Vec<f64> =
                best.at.z.iter().zip(&local.at.z).map(|(new, old)| new - old).collect();
            let missed = |(row, value): (usize, &f64)| value - local.along(row, &dz);
            let values: Vec<f64> = best.at.values.iter().enumerate().map(missed).collect();
            let is_lost = |(new, old): (&f64, &f64)| old.is_finite() && !new.is_finite();
            if values.iter().zip(&local.at.values).any(is_lost) {
                break;
            }
            let again = self.memory.ask(cx, &self.current, self.radius(), |question| {
                Question { values: &values, chosen: &plan.chosen, ..question }.solve(cx, Some(plan))
            })?;
            let change = self.memory.length(&(&again.step - &best.step));
            let length = self.memory.length(&plan.step);
            if !(change > 1e-9 * length && change < length) {
                break;
            }
            let next = Candidate { corrections, ..self.candidate(cx, &again.step)? };
            let gain = self.fall_to(&next) - fall;
            if gain > 0.0 {
                best = Candidate { weights: again.weights, ..next };
            }
            if gain.is_nan() || gain <= WORTH_ANOTHER * (predicted - fall) {
                break;
            }
        }
        Ok(best)
    }

    fn outcome(&self, cx: &Context, candidate: &Candidate) -> Outcome {
        let (Plan { forecast, on_boundary, step, .. }, values) =
            (&*self.plan, &candidate.at.values);
        let (actual, length) = (self.fall_to(candidate), self.memory.length(&candidate.step));
        let rows =
            Vector::from_column_slice(&values[self.current.local.composite.constraints.clone()]);
        let before = cx.constraints().zip(self.point.standing.as_ref());
        Outcome {
            f: self.point.f,
            f_trial: if actual.is_finite() || !values[0].is_finite() {
                values[0]
            } else {
                f64::NAN
            },
            actual,
            predicted: forecast.fall,
            rho: ratio(actual, forecast.fall),
            slope: -forecast.linear_fall.max(forecast.fall),
            length,
            extent: self.memory.length(step),
            radius: self.radius(),
            on_boundary: *on_boundary,
            from_gradients: false,
            violation: before.map(|(given, now)| [now.violation, given.limits().violation(&rows)]),
        }
    }

    fn decide(&self, cx: &Context, outcome: &Outcome) -> Result<Decision> {
        let policy = &self.memory.settings.policy;
        if self.intent == Intent::Polish {
            let is_level = outcome.actual >= -self.plan.noise;
            let verdict = if is_level { Verdict::Accepted } else { Verdict::Rejected };
            let reason = "So small a fall says nothing of the model, so the radius stays.";
            return Ok(Decision { verdict, radius: outcome.radius, reason });
        }
        let decision = self.memory.control.decide(cx, policy, outcome)?;
        let is_free = self.memory.variant == Variant::Auto
            && policy.is_automatic()
            && policy.constants.max_radius.or(policy.constants.gamma2).is_none();
        Ok(match BOLD.iter().find(|(misfit, _)| (outcome.rho - 1.0).abs() <= *misfit) {
            Some((_, growth)) if is_free && outcome.on_boundary => Decision {
                radius: growth * outcome.radius,
                reason: "The model was all but exact, so the radius grows boldly.",
                ..decision
            },
            _ => decision,
        })
    }

    /// Judges `candidate`, and moves or plans again. `reserve` is a trial that a rule has held.
    pub fn settle(
        &mut self,
        cx: &Context,
        candidate: Candidate,
        reserve: &mut Option<Arc<Candidate>>,
    ) -> Result<Judged> {
        let outcome = self.outcome(cx, &candidate);
        let (mut decision, held) = (self.decide(cx, &outcome)?, reserve.take());
        let taken = match decision.verdict {
            Verdict::Accepted => Some(candidate),
            Verdict::FellBack => held.map(Arc::unwrap_or_clone),
            Verdict::Held => reserve.replace(Arc::new(candidate)).and(None),
            Verdict::Rejected | Verdict::Invalid => None,
        };
        let mut memory = self.memory.clone();
        memory.control.adopt(&outcome, &mut decision);
        if let Some(Candidate { step, at, weights, .. }) = taken {
            let composite = &self.current.local.composite;
            if let Some(local) = memory.look(cx, composite, at, memory.length(&step))? {
                memory.penalty = self.fair_penalty();
                *self = Self::at(cx, memory, local, Some(&weights))?;
                return Ok(Judged { outcome, decision });
            }
            decision = Decision::invalid(&outcome);
            memory.control.adopt(&outcome, &mut decision);
        }
        self.memory = memory;
        match self.intent {
            Intent::Polish => self.intent = Intent::Descend,
            _ => self.replan(cx)?,
        }
        Ok(Judged { outcome, decision })
    }

    /// The penalty, lowered if it is far above the multipliers: it would then reject good steps.
    fn fair_penalty(&self) -> f64 {
        let needs = self.current.inequalities.iter().filter_map(|inequality| {
            Some(self.plan.weights[inequality.row].abs() / inequality.weight?)
        });
        let (needed, penalty) = (needs.fold(0.0, f64::max), self.memory.penalty);
        if needed > 0.0 && penalty > EXCESSIVE * needed {
            penalty / EXCESSIVE.sqrt()
        } else {
            penalty
        }
    }
}
