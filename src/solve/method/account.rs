//! A trial in words and figures, as its method tells it.

use crate::solve::globalization::{Acceptance, Decision, Outcome, Policy, Verdict};
use crate::solve::subproblem::Quantity;
use crate::support::number::rounded;

pub enum Passage {
    Text(String),
    /// Labels and their values.
    Facts(Vec<(String, Quantity)>),
    /// The names of the columns, and the rows.
    Table(&'static [&'static str], Vec<Vec<Quantity>>),
}

/// The entries of a [`Passage::Facts`] from `label => value` pairs.
macro_rules! facts {
    ($($label:expr => $value:expr),* $(,)?) => {
        vec![$(($label.to_string(), $crate::solve::subproblem::Quantity::from($value))),*]
    };
}
pub(crate) use facts;

/// What a method has to say of a step, beyond the step's own workings.
pub struct Account {
    /// The subproblem that the step solves.
    pub subproblem: Vec<Passage>,
    /// How good a step it is.
    pub quality: Vec<Passage>,
}

/// The verdict in a sentence, and what became of the radius. `grounds` is a clause.
pub fn ruling(
    policy: &Policy,
    (outcome, decision): (&Outcome, &Decision),
    grounds: &str,
    digits: usize,
) -> Passage {
    let verdict = match decision.verdict {
        Verdict::Accepted => format!("The trial is accepted: {grounds}."),
        Verdict::Rejected => format!("The trial is rejected, and x stays: {grounds}."),
        Verdict::Held => "The trial is good, and is held in reserve.".into(),
        Verdict::FellBack => "The trial is dropped.".into(),
        Verdict::Invalid => format!("The trial is invalid, and x stays: {grounds}."),
    };
    let limits = policy.thresholds();
    let reason = decision
        .reason
        .replace("{poor}", &limits.poor.to_string())
        .replace("{eta}", &limits.eta.to_string());
    let radius = match (rounded(outcome.radius, digits), rounded(decision.radius, digits)) {
        _ if decision.radius.is_infinite() => String::new(),
        (old, new) if old == new => format!(" {reason} Δ is still {new}."),
        (old, new) => format!(" {reason} Δ goes from {old} to {new}."),
    };
    Passage::Text(verdict + &radius)
}

/// The figures by which `judge` decided.
pub fn evidence(judge: &impl Acceptance, policy: &Policy, outcome: &Outcome) -> Passage {
    let actual = match outcome.from_gradients {
        true => "actual reduction, from gradients: f cannot resolve it",
        false => "actual reduction, f(x) − f(x + s)",
    };
    let mut facts = facts! {
        "f(x + s)" => outcome.f_trial,
        actual => outcome.actual,
        "ρ = actual/predicted" => outcome.rho,
    };
    if let Some(alpha) = judge.armijo(policy) {
        facts
            .extend(facts! { "Armijo's bound on f, f(x) + c₁·gᵀs" => outcome.armijo_bound(alpha) });
    }
    Passage::Facts(facts)
}
