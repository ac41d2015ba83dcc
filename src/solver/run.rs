//! A run: the current state, and the trials that led to it.

use std::sync::Arc;

use super::options::Scaling;
use super::progress::Progress;
use super::state::{Local, State};
use super::{Counts, Ending, Objective, Options, Status, Trial};
use crate::error::{Result, fail};
use crate::linalg::Vector;
use crate::{interrupt, limits};

/// How much of each trial a run remembers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Nothing,
    /// Its numbers, but no vectors.
    Summary,
    /// Enough to explain it and to go back to it.
    Everything,
}

/// Cloning a run forks it.
#[derive(Clone)]
pub struct Run {
    state: State,
    local: Arc<Local>,
    keep: Keep,
    trials: Vec<Arc<Trial>>,
    /// The trials before this one have given up their vectors.
    forgotten: usize,
}

impl Run {
    pub fn start(
        objective: Arc<dyn Objective>,
        x: Vector,
        options: Options,
        keep: Keep,
    ) -> Result<Self> {
        let (mut state, local) = State::start(objective, x, options)?;
        let mut local = Arc::new(local);
        state.judge(&mut local)?;
        Ok(Self { state, local, keep, trials: Vec::new(), forgotten: 0 })
    }

    /// A run like this one, from `x`.
    pub(super) fn restarted(&self, x: Vector) -> Result<Self> {
        Self::start(self.objective().clone(), x, (*self.state.options).clone(), self.keep)
    }

    /// Makes one trial; none if the run is over. After an error the run is as it was.
    pub fn next(&mut self) -> Result<Option<Arc<Trial>>> {
        if self.is_over() {
            return Ok(None);
        }
        let (mut state, mut local) = (self.state.clone(), self.local.clone());
        state.ending = None;
        let mut trial = state.try_step(&mut local, self.keep == Keep::Everything)?;
        state.judge(&mut local)?;
        if state.radius > trial.decision.radius {
            trial.decision.radius = state.radius;
            trial.decision.reason =
                "Values of f further off show a lower point, so the radius grows to take it in.";
        }
        let trial = Arc::new(trial);
        if let Some(callback) = &state.options.callback
            && !callback(&trial)?
        {
            state
                .ending
                .get_or_insert(Ending::early(Status::Interrupted, "the callback stopped it"));
        }
        (self.state, self.local) = (state, local);
        self.remember(trial.clone());
        Ok(Some(trial))
    }

    /// Runs to the end or to Ctrl-C, calling `watch` after each trial.
    pub fn finish(&mut self, watch: &mut dyn FnMut(&Self)) -> Result<()> {
        while !self.is_over() {
            let outcome = if interrupt::raised() { Ok(None) } else { self.next() };
            // Ctrl-C also ends the user's own closures, and then shows as their error.
            if interrupt::raised() && !self.is_over() {
                self.state.ending = Some(Ending::early(
                    Status::Interrupted,
                    "Ctrl-C stopped it; this is the best point so far",
                ));
            } else {
                outcome?;
            }
            if self.state.ending.is_some() {
                break;
            }
            watch(self);
        }
        Ok(())
    }

    /// Starts a run and finishes it.
    pub fn completed(
        objective: Arc<dyn Objective>,
        x: Vector,
        options: Options,
        keep: Keep,
    ) -> Result<Self> {
        let mut run = Self::start(objective, x, options, keep)?;
        run.finish(&mut |_| {}).map(|()| run)
    }

    /// An interrupted run is not over: it can go on.
    pub fn is_over(&self) -> bool {
        self.state.ending.is_some_and(|ending| ending.status != Status::Interrupted)
    }

    fn remember(&mut self, trial: Arc<Trial>) {
        if self.keep != Keep::Nothing {
            self.trials.push(trial);
        }
        let room = (limits::HISTORY_BYTES / self.state.bytes()).max(1);
        while self.keep == Keep::Everything && self.trials.len() - self.forgotten > room {
            Arc::make_mut(&mut self.trials[self.forgotten]).detail = None;
            self.forgotten += 1;
        }
    }

    /// Undoes every trial after the first `count`.
    pub fn rewind(&mut self, count: usize) -> Result<()> {
        let Some(undone) = self.trials.get(count) else { return Ok(()) };
        let state = undone.detail()?.before.clone();
        self.local = Arc::new(state.local()?);
        self.state = state;
        self.trials.truncate(count);
        Ok(())
    }

    /// Goes on under other options, with the radius they give if `resets_radius`.
    pub fn change(&mut self, mut options: Options, resets_radius: bool) -> Result<()> {
        let (old, mut state) = (&self.state, self.state.clone());
        // A radius given in mid-run is meant in the norm that the run has been using.
        if resets_radius && matches!(old.scaling(), Scaling::Relative) {
            options.scaling.get_or_insert(Scaling::Relative);
        }
        state.options = Arc::new(options);
        state.check_options()?;
        let is_new_source = state.source() != old.source() || state.is_dense() != old.is_dense();
        let mut local = Arc::new(if is_new_source {
            state.refresh()?
        } else {
            state.rescale(&self.local.model.curvature);
            state.local_with(self.local.model.curvature.clone())
        });
        // A radius means nothing in another norm, or to a line search.
        if resets_radius
            || state.scale != old.scale
            || state.options.method.is_line_search() != old.options.method.is_line_search()
        {
            state.radius = state.first_radius(&local);
        }
        if state.options.method.name() != old.options.method.name()
            || state.options.rule.name() != old.options.rule.name()
        {
            (state.reserve, state.fraction) = (None, 1.0);
        }
        (state.progress, state.shortcut) = (Progress::since(&state), None);
        if !old.ending.is_some_and(|ending| ending.status == Status::Converged)
            || state.options.has_other_tolerances(&old.options)
        {
            state.judge(&mut local)?;
        }
        (self.state, self.local) = (state, local);
        Ok(())
    }

    /// Replaces the ending with one that the caller knows more about.
    pub fn overrule(&mut self, ending: Ending) {
        self.state.ending = Some(ending);
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn local(&self) -> &Arc<Local> {
        &self.local
    }

    pub fn objective(&self) -> &Arc<dyn Objective> {
        &self.state.objective
    }

    pub fn x(&self) -> &Vector {
        &self.state.point.x
    }

    pub fn f(&self) -> f64 {
        self.state.point.f
    }

    pub fn counts(&self) -> Counts {
        self.state.counts
    }

    /// None while the run goes on.
    pub fn status(&self) -> Option<Status> {
        self.state.ending.map(|ending| ending.status)
    }

    pub fn has_converged(&self) -> bool {
        self.status() == Some(Status::Converged)
    }

    pub fn trials(&self) -> &[Arc<Trial>] {
        &self.trials
    }

    /// Trial `number`, counted from 1.
    pub fn trial(&self, number: usize) -> Result<&Arc<Trial>> {
        match self.trials.get(number.wrapping_sub(1)) {
            Some(trial) => Ok(trial),
            None if self.trials.is_empty() => fail!("the run has made no trial"),
            None => {
                fail!("there is no trial {number}"; "this run has trials 1 to {}", self.trials.len())
            }
        }
    }
}
