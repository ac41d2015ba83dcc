//! All that the options of a command or a function ask for.

use crate::fit::FitOptions;
use crate::global::{Budget, GlobalSearch, Starts};
use crate::problem::Task;
use crate::solve::Options;
use crate::support::error::{Result, fail};

#[derive(Clone, Default)]
pub struct Request {
    pub solver: Options,
    pub starts: Starts,
    pub proof: Proof,
    pub fit: FitOptions,
}

#[derive(Clone, Copy, Default)]
pub struct Proof {
    pub is_global: Option<bool>,
    pub budget: Option<Budget>,
}

impl Request {
    pub fn new(solver: Options) -> Self {
        Self { solver, ..Self::default() }
    }
}

impl Proof {
    /// The search that the option `global` asks for.
    pub fn global_search(self, task: &Task) -> Result<Option<GlobalSearch>> {
        match (self.is_global, self.budget) {
            (Some(true), budget) => GlobalSearch::new(task, budget.unwrap_or_default()).map(Some),
            (None, Some(_)) => {
                fail!("a budget is for a global search"; "add global: true, or limit the trials with max_iter")
            }
            _ => Ok(None),
        }
    }
}
