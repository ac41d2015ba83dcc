//! The record of one trial, and the state of the run before it.

use std::borrow::Cow;
use std::sync::Arc;

use super::globalization::{Decision, Outcome, Region};
use super::iterate::Iterate;
use super::method::Settings;
use super::state::State;
use super::subproblem::Step;
use crate::support::error::{Error, Result};

/// Gives whether to go on.
pub type Callback = Arc<dyn Fn(&Arc<Trial>) -> Result<bool> + Send + Sync>;

#[derive(Clone)]
pub struct Trial {
    /// From 1.
    pub number: usize,
    /// The branch that the method took.
    pub kind: Cow<'static, str>,
    pub is_detour: bool,
    pub gradient_norm: f64,
    /// The user's f over the f of the outcome: −1 in a run that maximises.
    pub sign: f64,
    pub outcome: Outcome,
    pub decision: Decision,
    /// Left out of long runs on many variables.
    pub detail: Option<Arc<Detail>>,
}

pub struct Detail {
    pub before: Snapshot,
    pub step: Step,
}

impl Trial {
    pub fn detail(&self) -> Result<&Detail> {
        self.detail.as_deref().ok_or_else(|| {
            Error::new(format!("the vectors of trial {} were not kept", self.number))
                .hint("pass `trace: true`, or use `start`; even then a run keeps only its last 256 MiB of them")
        })
    }
}

/// A state without its factorisations.
pub struct Snapshot {
    state: State,
    pub bytes: usize,
}

impl Snapshot {
    pub fn of(state: &State) -> Self {
        let mut state = state.clone();
        Self { bytes: state.method.shelve(), state }
    }

    pub fn iterate(&self) -> &Iterate {
        self.state.iterate()
    }

    pub fn settings(&self) -> &Settings {
        self.state.settings()
    }

    pub fn region(&self) -> Region {
        self.state.method.region()
    }

    /// The state as it was. Building its model again is no work of the run's, and is not counted.
    pub fn revive(&self) -> Result<State> {
        let mut state = self.state.clone();
        state.method.restore(&self.state.provenance.context(state.counts))?;
        Ok(state)
    }
}
