//! Every method. Help, completion, `compare` and the tests over all methods come from here.

use std::sync::Arc;

use super::interface::{Entry, Method, Start};
use super::settings::{Choice, Settings};
use super::{auto, line_search, trust_region};
use crate::error::{Error, Result};
use crate::task::Context;

/// Above this many variables, a comparison leaves out the methods that form the Hessian.
const LARGE: usize = 500;

pub fn methods() -> impl Iterator<Item = Entry> {
    let others = [line_search::STEEPEST_DESCENT, line_search::NEWTON];
    [auto::ENTRY].into_iter().chain(trust_region::entries()).chain(others)
}

/// The methods that can work on `n` variables and that differ from one another there.
pub fn rivals(n: usize, whole_runs: bool) -> Vec<&'static str> {
    let suits = |Entry { rivalry, .. }: &Entry| {
        (if whole_runs { rivalry.runs } else { rivalry.steps })
            && if n > LARGE { rivalry.when_large } else { rivalry.when_small }
    };
    methods().filter(suits).map(|entry| entry.name).collect()
}

/// The method that `settings` ask for.
pub fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    settings.policy.check()?;
    match &settings.strategy {
        Choice::Custom(own) => trust_region::start_custom(own.clone(), cx, settings, from),
        Choice::Named(name) => match methods().find(|entry| entry.name == *name) {
            Some(entry) => (entry.start)(cx, settings, from),
            None => Err(Error::new(format!("unknown strategy `{name}`"))),
        },
    }
}
