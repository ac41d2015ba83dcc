//! Radius rules: whether a trial is accepted, and what the next radius is.

use crate::problem::{Context, Whole};
use std::sync::Arc;

use super::outcome::{Decision, Outcome, Verdict, verdict};
use crate::support::error::{Result, fail};

/// Gives whether to accept, and the next radius.
pub type RuleFn = Arc<dyn Fn(&Outcome, Option<&mut Whole>) -> Result<(bool, f64)> + Send + Sync>;

/// A rule, with the constants that the user gave.
#[derive(Clone, Default)]
pub struct Policy {
    pub rule: Rule,
    pub constants: Constants,
}

#[derive(Clone, Default)]
pub enum Rule {
    #[default]
    Auto,
    Thesis,
    DennisSchnabel,
    NocedalWright,
    RibeiroKaras,
    Custom(RuleFn),
}

/// The constants of the general algorithm (IV.2). Each rule has defaults for those not given.
#[derive(Clone, Copy, Default)]
pub struct Constants {
    pub mu: Option<f64>,
    pub poor: Option<f64>,
    pub eta: Option<f64>,
    pub gamma0: Option<f64>,
    pub gamma1: Option<f64>,
    pub gamma2: Option<f64>,
    pub max_radius: Option<f64>,
    pub armijo: Option<f64>,
}

/// The same, with the defaults filled in.
pub struct Thresholds {
    pub mu: f64,
    pub poor: f64,
    pub eta: f64,
    gamma0: f64,
    gamma1: f64,
    pub gamma2: f64,
    max_radius: f64,
    pub armijo: f64,
}

/// The trial in reserve under the Dennis–Schnabel rule.
#[derive(Clone, Copy)]
pub struct Reserve {
    pub f: f64,
    pub radius: f64,
    pub retries: u32,
}

/// On an unbounded function, doubling would never end.
const MOST_RETRIES: u32 = 30;
/// Keeps Δ² finite.
const LARGEST_RADIUS: f64 = 1e150;

impl Rule {
    pub const NAMED: [(&str, &str, Self); 5] = [
        ("auto", "interpolated shrinking, and a first radius that suits the problem", Self::Auto),
        ("thesis", "doubles at ρ ≥ 0.75, halves at ρ < 0.25 (thesis VII)", Self::Thesis),
        (
            "dennis-schnabel",
            "backtracks by interpolation; doubles and retries from the same point (thesis V.3)",
            Self::DennisSchnabel,
        ),
        (
            "nocedal-wright",
            "quarters at ρ < 1/4; doubles at ρ > 3/4 on the boundary, up to a cap",
            Self::NocedalWright,
        ),
        (
            "ribeiro-karas",
            "halves at ρ < 1/4; doubles at ρ > 3/4 on the boundary",
            Self::RibeiroKaras,
        ),
    ];

    pub fn name(&self) -> &'static str {
        let same = |(_, _, rule): &(_, _, Self)| {
            std::mem::discriminant(rule) == std::mem::discriminant(self)
        };
        Self::NAMED.into_iter().find(same).map_or("custom", |(name, ..)| name)
    }
}

impl Policy {
    pub fn is_automatic(&self) -> bool {
        matches!(self.rule, Rule::Auto)
    }

    pub fn thresholds(&self) -> Thresholds {
        let given = &self.constants;
        let (mu, poor, shrink, max_radius) = match self.rule {
            Rule::Auto => (1e-4, 0.25, 0.5, LARGEST_RADIUS),
            Rule::DennisSchnabel => (0.0, 0.1, 0.5, LARGEST_RADIUS),
            Rule::NocedalWright => (0.1, 0.25, 0.25, 1e10),
            _ => (0.1, 0.25, 0.5, LARGEST_RADIUS),
        };
        let interpolates = matches!(self.rule, Rule::Auto | Rule::DennisSchnabel);
        let gamma1 = given.gamma1.unwrap_or(shrink);
        Thresholds {
            mu: given.mu.unwrap_or(mu),
            poor: given.poor.unwrap_or(poor),
            eta: given.eta.unwrap_or(0.75),
            gamma0: given.gamma0.unwrap_or(if interpolates { gamma1.min(0.1) } else { gamma1 }),
            gamma1,
            gamma2: given.gamma2.unwrap_or(2.0),
            max_radius: given.max_radius.unwrap_or(max_radius),
            armijo: given.armijo.unwrap_or(1e-4),
        }
    }

    /// Refuses constants that contradict one another.
    pub fn check(&self) -> Result<()> {
        let Thresholds { mu, eta, gamma0, gamma1, poor, .. } = self.thresholds();
        if mu >= eta || poor > eta {
            fail!("mu ({mu}) and poor ({poor}) must be below eta ({eta})");
        } else if gamma0 > gamma1 {
            fail!("gamma0 ({gamma0}) must not exceed gamma1 ({gamma1})");
        }
        Ok(())
    }

    pub fn decide(
        &self,
        cx: &Context,
        trial: &Outcome,
        reserve: Option<Reserve>,
    ) -> Result<Decision> {
        let limits = self.thresholds();
        let decision = match (&self.rule, reserve) {
            (Rule::DennisSchnabel, Some(kept))
                if !(trial.f_trial.is_finite()
                    && trial.decreases_enough(limits.armijo)
                    && trial.f_trial < kept.f) =>
            {
                let reason = "The longer step is no better than the one in reserve, so that one is taken, with its radius.";
                Decision { verdict: Verdict::FellBack, radius: kept.radius, reason }
            }
            _ if !trial.f_trial.is_finite() => Decision::invalid(trial),
            (Rule::Auto, _) => automatic(&limits, trial),
            (Rule::Thesis, _) => {
                by_ratio(&limits, trial, trial.rho >= limits.mu, trial.rho >= limits.eta)
            }
            (Rule::NocedalWright | Rule::RibeiroKaras, _) => by_ratio(
                &limits,
                trial,
                trial.rho > limits.mu,
                trial.rho > limits.eta && trial.on_boundary,
            ),
            (Rule::DennisSchnabel, _) => {
                dennis_schnabel(&limits, trial, reserve.map_or(0, |kept| kept.retries))
            }
            (Rule::Custom(rule), _) => {
                let (accepts, radius) = rule(trial, cx.trial.borrow_mut().as_mut())?;
                if !(radius > 0.0 && radius.is_finite()) {
                    fail!("the rule gave the radius {radius}, which is not a positive number");
                }
                Decision {
                    verdict: verdict(accepts),
                    radius,
                    reason: "Your rule chose the radius.",
                }
            }
        };
        Ok(Decision {
            radius: decision.radius.min(limits.max_radius.max(trial.radius)),
            ..decision
        })
    }
}

const KEPT: &str = "The model did neither badly nor very well, so the radius stays.";
const NOT_BINDING: &str =
    "The model did well, but the radius did not hold the step back, so it stays.";
const GROWN: &str = "ρ reaches {eta}: the model can be trusted further, so the radius grows.";

fn by_ratio(limits: &Thresholds, trial: &Outcome, accepts: bool, grows: bool) -> Decision {
    let (factor, reason) = match () {
        () if !accepts => {
            (limits.gamma0, "The model is not to be trusted this far, so the radius shrinks.")
        }
        () if trial.rho < limits.poor => {
            (limits.gamma1, "ρ is below {poor}: the model did poorly, so the radius shrinks.")
        }
        () if grows => (limits.gamma2, GROWN),
        () if trial.rho > limits.eta => (1.0, NOT_BINDING),
        () => (1.0, KEPT),
    };
    Decision { verdict: verdict(accepts), radius: factor * trial.radius, reason }
}

fn automatic(limits: &Thresholds, trial: &Outcome) -> Decision {
    let accepts = trial.rho > limits.mu;
    let length = trial.extent.min(trial.radius);
    let (radius, reason) = if !accepts || trial.rho < limits.poor {
        let reason = "ρ is below {poor}, so the radius shrinks to where a parabola through f, its slope and the trial value is least, within limits.";
        (length * trial.interpolated().min(limits.gamma1).max(limits.gamma0), reason)
    } else if trial.rho < limits.eta {
        (trial.radius, KEPT)
    } else if limits.gamma2 * length > trial.radius {
        (limits.gamma2 * length, GROWN)
    } else {
        (trial.radius, NOT_BINDING)
    };
    Decision { verdict: verdict(accepts), radius, reason }
}

/// Thesis V.3.
fn dennis_schnabel(limits: &Thresholds, trial: &Outcome, retries: u32) -> Decision {
    if !trial.decreases_enough(limits.armijo) {
        let radius = (trial.interpolated() * trial.extent)
            .max(limits.gamma0 * trial.radius)
            .min(limits.gamma1 * trial.radius);
        let reason = "The radius backtracks to the least point of a parabola through f, its slope and the trial value, within limits.";
        return Decision { verdict: Verdict::Rejected, radius, reason };
    }
    let is_promising = trial.misfit() <= 0.1 || trial.actual >= -trial.slope;
    if is_promising
        && trial.on_boundary
        && retries < MOST_RETRIES
        && trial.radius < limits.max_radius
    {
        let reason = "The model was within 10% of f, or f fell faster than its slope, so the radius grows and a longer step is tried from the same point.";
        return Decision { verdict: Verdict::Held, radius: limits.gamma2 * trial.radius, reason };
    }
    by_ratio(limits, trial, true, trial.rho >= limits.eta)
}
