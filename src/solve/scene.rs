//! A step in its setting: the method as it stood when it proposed the step.

use super::auto::Attempt;
use super::driver::{Run, begin, begin_at, options_of};
use super::globalization::{Region, Verdict};
use super::iterate::Iterate;
use super::method::{Narrator, Settings, Start};
use super::options::Options;
use super::state::State;
use super::subproblem::Step;
use super::subproblem::ball::Conditions;
use super::trial::Trial;
use crate::linalg::Vector;
use crate::problem::{Context, Counts, Task};
use crate::support::error::Result;

#[derive(Clone)]
pub struct Scene {
    state: State,
    pub step: Step,
    /// The number and the verdict, if the step was tried.
    pub tried: Option<(usize, Verdict)>,
}

impl Scene {
    /// The first step from `x`.
    pub fn at(task: Task, x: Vector, mut options: Options) -> Result<Self> {
        options.settings.is_single_step = true;
        Self::proposed(begin_at(task, x, options)?)
    }

    /// The step that `run` would try next.
    pub fn ahead_of(run: &Run) -> Result<Self> {
        Self::proposed(run.state.clone())
    }

    fn proposed(state: State) -> Result<Self> {
        let step = state.clone().abandoning(|mut copy, cancel| {
            let provenance = copy.provenance.clone();
            copy.propose(&provenance.context(copy.counts).until(cancel))
        })?;
        state.provenance.cancel.check()?;
        Ok(Self { state, step, tried: None })
    }

    pub fn of(trial: &Trial) -> Result<Self> {
        let detail = trial.detail()?;
        Ok(Self {
            state: detail.before.revive()?,
            step: detail.step.clone(),
            tried: Some((trial.number, trial.decision.verdict)),
        })
    }

    /// The step under other options, for the same model and this `radius`.
    pub fn under(&self, options: Options, radius: f64) -> Result<Self> {
        let from = Start::Beside { earlier: &*self.state.method, radius };
        Self::proposed(begin(self.task().clone(), options, from, self.state.counts)?)
    }

    pub fn task(&self) -> &Task {
        &self.state.provenance.task
    }

    pub fn context(&self) -> Context<'_> {
        let cx = self.state.provenance.context(Counts::default());
        self.state.anchor(&cx);
        cx
    }

    pub fn options(&self) -> Options {
        options_of(&self.state)
    }

    pub fn settings(&self) -> &Settings {
        self.state.settings()
    }

    pub fn narrator(&self) -> &dyn Narrator {
        self.state.narrator()
    }

    pub fn iterate(&self) -> &Iterate {
        self.state.iterate()
    }

    /// Where the run began.
    pub fn origin(&self) -> &Vector {
        &self.state.origin.x
    }

    pub fn x(&self) -> &Vector {
        &self.iterate().x
    }

    pub fn region(&self) -> Region {
        self.state.region()
    }

    pub fn radius(&self) -> f64 {
        self.region().radius
    }

    /// The step's length in the norm of the region.
    pub fn length(&self) -> f64 {
        self.region().length(&self.step.vector)
    }

    pub fn strategy(&self) -> &'static str {
        self.settings().strategy.name()
    }

    /// The method that `auto` has chosen, and why.
    pub fn choice(&self) -> Option<&Attempt> {
        self.state.portfolio.as_ref().map(|portfolio| portfolio.present())
    }

    pub fn conditions(&self) -> Option<Conditions> {
        self.narrator().conditions(&self.step)
    }
}
