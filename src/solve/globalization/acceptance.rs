//! The two ways to judge trials of a smooth function: by a radius rule, or by backtracking.

use super::outcome::{Decision, Outcome, Verdict, verdict};
use super::rule::{Policy, Reserve, Rule};
use crate::problem::Context;
use crate::support::error::Result;

/// Judges trials, and remembers what the next judgement needs. It knows nothing of steps.
pub trait Acceptance: Clone + Send + Sync + 'static {
    fn decide(&self, cx: &Context, policy: &Policy, outcome: &Outcome) -> Result<Decision>;

    /// Takes in the final `decision`, which may be that the accepted point was invalid after all.
    fn adopt(&mut self, outcome: &Outcome, decision: &mut Decision);

    fn radius(&self) -> f64;

    fn set_radius(&mut self, radius: f64);

    /// The c₁ of Armijo's condition (thesis V.16), if that is what trials are held to.
    fn armijo(&self, policy: &Policy) -> Option<f64>;

    /// Why a trial is accepted or not, as a clause.
    fn grounds(&self, policy: &Policy, is_accepted: bool) -> String;
}

fn falls(is_accepted: bool, by_slope: bool) -> String {
    let verb = if is_accepted { "falls" } else { "does not fall" };
    format!("f {verb}{}", if by_slope { " enough for Armijo's condition" } else { "" })
}

/// A radius under one of the rules.
#[derive(Clone, Default)]
pub struct RadiusControl {
    radius: f64,
    reserve: Option<Reserve>,
}

impl Acceptance for RadiusControl {
    fn decide(&self, cx: &Context, policy: &Policy, outcome: &Outcome) -> Result<Decision> {
        policy.decide(cx, outcome, self.reserve)
    }

    fn adopt(&mut self, outcome: &Outcome, decision: &mut Decision) {
        let retries = self.reserve.map_or(1, |kept| kept.retries + 1);
        self.reserve = (decision.verdict == Verdict::Held).then_some(Reserve {
            f: outcome.f_trial,
            radius: outcome.radius,
            retries,
        });
        self.radius = decision.radius;
    }

    fn radius(&self) -> f64 {
        self.radius
    }

    fn set_radius(&mut self, radius: f64) {
        self.radius = radius;
    }

    fn armijo(&self, policy: &Policy) -> Option<f64> {
        matches!(policy.rule, Rule::DennisSchnabel).then(|| policy.thresholds().armijo)
    }

    fn grounds(&self, policy: &Policy, is_accepted: bool) -> String {
        match policy.rule {
            Rule::DennisSchnabel => falls(is_accepted, true),
            Rule::Custom(_) => "your rule says so".into(),
            _ => {
                let verb = if is_accepted { "is above" } else { "does not reach" };
                format!("ρ {verb} {}", policy.thresholds().mu)
            }
        }
    }
}

/// Halves the step along a line until f falls.
#[derive(Clone)]
pub struct Backtracking {
    /// The fraction of the whole step to try next.
    pub fraction: f64,
    demand: Demand,
}

/// What a line search asks of f.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    /// Only that it is finite.
    Value,
    Fall,
    /// A fall in proportion to the slope.
    Armijo,
}

impl Backtracking {
    pub fn new(demand: Demand) -> Self {
        Self { fraction: 1.0, demand }
    }
}

impl Acceptance for Backtracking {
    fn decide(&self, _: &Context, policy: &Policy, outcome: &Outcome) -> Result<Decision> {
        let verdict = match outcome.f_trial.is_finite() {
            true if self.demand == Demand::Value => Verdict::Accepted,
            true => verdict(outcome.decreases_enough(self.armijo(policy).unwrap_or(0.0))),
            false => Verdict::Invalid,
        };
        Ok(Decision { verdict, radius: f64::INFINITY, reason: "A line search has no radius." })
    }

    fn adopt(&mut self, _: &Outcome, decision: &mut Decision) {
        decision.radius = f64::INFINITY;
        self.fraction =
            if decision.verdict == Verdict::Accepted { 1.0 } else { 0.5 * self.fraction };
    }

    fn radius(&self) -> f64 {
        f64::INFINITY
    }

    fn set_radius(&mut self, _: f64) {}

    fn armijo(&self, policy: &Policy) -> Option<f64> {
        (self.demand == Demand::Armijo).then(|| policy.thresholds().armijo)
    }

    fn grounds(&self, _: &Policy, is_accepted: bool) -> String {
        match self.demand {
            Demand::Value => "this attempt takes every step at which f has a value".into(),
            demand => falls(is_accepted, demand == Demand::Armijo),
        }
    }
}
