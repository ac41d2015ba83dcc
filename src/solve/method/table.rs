//! Every method. Help, completion, `compare` and the tests over all methods come from here.

use crate::support::error::fail;
use std::sync::Arc;

use super::interface::{Entry, Method, Rivalry, Start};
use super::recipe::Recipe;
use super::settings::{Choice, Settings};
use super::{active_set, bundle, cubic, interior, kinks, line_search, trust_region};
use crate::problem::{Context, Goal, Kinks, Takes, Task};
use crate::support::error::{Error, Result};

/// Above this many variables, a comparison leaves out the methods that form the Hessian.
const LARGE: usize = 500;

/// The driver makes the choice of `auto`. This is its method for a small smooth problem.
const AUTO: Entry = Entry {
    name: "auto",
    summary: "exact when small; matrix-free or sparse when large",
    takes: Takes::Nonlinear,
    rivalry: Rivalry { steps: false, ..Rivalry::ALWAYS },
    start: |cx, settings, from| Recipe::TrustRegion(None).start(cx, settings, from),
};

pub fn methods() -> impl Iterator<Item = Entry> {
    let others = [
        line_search::STEEPEST_DESCENT,
        line_search::NEWTON,
        line_search::CONJUGATE_GRADIENT,
        cubic::ENTRY,
    ];
    let constrained =
        [active_set::FLETCHER_QP, active_set::GRIFFITH_STEWART, active_set::SQP, interior::ENTRY];
    [AUTO].into_iter().chain(trust_region::entries()).chain(others).chain(constrained).chain([
        kinks::MADSEN,
        kinks::FLETCHER,
        bundle::ENTRY,
        super::derivative_free::ENTRY,
    ])
}

/// The methods that can work on `task` and that differ from one another there.
pub fn rivals(task: &Task, whole_runs: bool) -> Vec<&'static str> {
    let (is_large, needs) = (task.objective.size() > LARGE, task.needs());
    let has_kinks = task.kinks() > Kinks::None && task.objective.goal() != Goal::Root;
    let suits = |Entry { rivalry, takes, .. }: &Entry| {
        (if whole_runs { rivalry.runs } else { rivalry.steps })
            && (if is_large { rivalry.when_large } else { rivalry.when_small })
            && (needs > Takes::Unconstrained || rivalry.when_unconstrained)
            && (has_kinks || rivalry.when_smooth)
            && *takes >= needs
    };
    methods().filter(suits).map(|entry| entry.name).collect()
}

/// Refuses a method that takes less than the constraints need, and names those that can.
fn check_pairing(name: &str, takes: Takes, cx: &Context) -> Result<()> {
    let needs = Takes::needed_for(cx.constraints());
    if takes >= needs {
        return Ok(());
    }
    let able: Vec<&str> =
        methods().filter(|entry| entry.takes >= needs).map(|entry| entry.name).collect();
    let error = Error::new(format!("the strategy `{name}` cannot take {}", needs.name()));
    Err(error.hint(format!("those that can: {}", able.join(", "))))
}

/// The method that `settings` ask for.
pub fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    match &settings.strategy {
        Choice::Custom(own) => {
            check_pairing("custom", Takes::Unconstrained, cx)?;
            trust_region::start_custom(own.clone(), cx, settings, from)
        }
        Choice::Named(name) => match methods().find(|entry| entry.name == *name) {
            Some(entry) => {
                check_pairing(entry.name, entry.takes, cx)?;
                (entry.start)(cx, settings, from)
            }
            None => Err(Error::new(format!("unknown strategy `{name}`"))),
        },
    }
}

/// Refuses an update of the Hessian that the method would not use.
pub fn check_options(task: &Task, settings: &Settings) -> Result<()> {
    let is_plain = task.constraints.is_none() && task.kinks() == Kinks::None;
    let is_other =
        |entry: Entry| entry.name == settings.strategy.name() && entry.takes > Takes::Unconstrained;
    if settings.update.is_some() && !(settings.is_auto() && is_plain) && methods().any(is_other) {
        fail!("your own update of the Hessian is for the smooth methods without constraints"; "name one, such as dogleg; or use bfgs, dfp or sr1");
    }
    Ok(())
}
