//! A run: the present state, and the trials that led to it.

use crate::problem::Whole;
use std::sync::Arc;

use super::auto::Attempt;
use super::globalization::Region;
use super::iterate::Iterate;
use super::method::{Judged, Settings, Start};
use super::optimality::{Ending, PointKind, Proof, Status};
use super::options::Options;
use super::state::{Provenance, State};
use super::subproblem::{Model, Working};
use super::trial::{Callback, Detail, Snapshot, Trial};
use crate::linalg::Vector;
use crate::problem::{Context, Counts, Objective, Task};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::{limits, simd};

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
    pub state: State,
    callback: Option<Callback>,
    keep: Keep,
    trials: Vec<Arc<Trial>>,
    /// The trials before this one have given up their vectors.
    forgotten: usize,
}

/// One pass of the thesis's algorithm (IV.2), for any method. After an error the state is spoilt.
fn make_trial(state: &mut State, keep: Keep, cx: &Context) -> Result<Trial> {
    let before = (keep == Keep::Everything).then(|| Snapshot::of(state));
    let from = state.iterate().clone();
    let gradient_norm = from.gradient_norm;

    // Step 1: minimise the model within the region.
    let step = state.propose(cx)?;
    if matches!(state.settings().policy.rule, super::globalization::Rule::Custom(_)) {
        let (x, step, gradient, memory) = (
            from.x.clone(),
            step.vector.clone(),
            Vector::clone(&from.gradient),
            state.memory.clone(),
        );
        cx.trial.replace(Some(Whole {
            number: cx.counts().trials + 1,
            x,
            step,
            gradient,
            next_memory: memory.clone(),
            memory,
        }));
    }
    // Steps 2 and 3: compare f with the model; move or stay; resize the region.
    let Judged { outcome, mut decision } = state.settle(cx, &from.x, &step)?;
    cx.check()?;
    drop(from);
    state.memory = cx.trial.take().and_then(|whole| whole.next_memory);
    cx.count(|counts| {
        counts.trials += 1;
        counts.inner += step.inner_iterations;
    });
    // Stop, or go round again.
    state.look_ahead(cx)?;
    decision.follow(state.region().radius);

    state.counts = cx.counts();
    let (number, kind, is_detour) = (state.counts.trials, step.label(), step.is_detour);
    let detail = before.map(|before| Arc::new(Detail { before, step }));
    let sign = state.provenance.task.sign();
    Ok(Trial { number, kind, is_detour, gradient_norm, sign, outcome, decision, detail })
}

/// A trial, unless `max_evals` cuts it short. The run then ends where it stood.
fn afford_trial(state: &mut State, keep: Keep, cancel: &Cancel) -> Result<Option<Trial>> {
    let provenance = state.provenance.clone();
    let (cx, before) = (
        provenance.working(state.counts).until(cancel),
        provenance.settings.max_evals.map(|_| state.clone()),
    );
    let made = make_trial(state, keep, &cx);
    match before.filter(|_| made.is_err() && cx.is_spent()) {
        Some(before) => {
            *state =
                State { counts: Counts { trials: before.counts.trials, ..cx.counts() }, ..before }
        }
        None => return made.map(Some),
    }
    state.run_out(&cx).map(|()| None)
}

/// The state of a method that has made no trial, and has not been asked whether it ends.
pub fn begin(task: Task, options: Options, from: Start, counts: Counts) -> Result<State> {
    let from = match from {
        Start::At(x) => Start::At(task.within_bounds(x)),
        other => other,
    };
    let Options { settings, cancel, .. } = options;
    super::method::check_options(&task, &settings)?;
    State::new(Provenance { task, settings: Arc::new(settings), cancel }, from, counts)
}

pub fn begin_at(task: Task, x: Vector, options: Options) -> Result<State> {
    if !simd::all_finite(x.as_slice()) {
        fail!("the start has an entry that is not finite");
    }
    let cancel = options.cancel.clone();
    // Without constraints, only a dense Hessian is factored before the first trial.
    let is_quick = task.constraints.is_none() && x.len() > limits::DENSE_VARIABLES;
    cancel.abandoning(if is_quick { 0 } else { x.len() }, move |_| {
        begin(task, options, Start::At(x), Counts::default())
    })
}

fn judged(state: State) -> Result<State> {
    if state.ending.is_some() {
        return Ok(state);
    }
    state.abandoning(|mut state, cancel| {
        let provenance = state.provenance.clone();
        let cx = provenance.working(state.counts).until(cancel);
        state.look_ahead(&cx)?;
        state.counts = cx.counts();
        Ok(state)
    })
}

pub fn options_of(state: &State) -> Options {
    Options { settings: state.settings().clone(), ..Options::new(&state.provenance.cancel) }
}

impl Run {
    pub fn start(task: Task, x: Vector, options: Options, keep: Keep) -> Result<Self> {
        let callback = options.callback.clone();
        let state = begin_at(task, x, options)?;
        // Cancelled while its start is judged, a run is still whole, and `finish` says so.
        let state = judged(state.clone()).or_else(|error| {
            if state.provenance.cancel.is_raised() { Ok(state) } else { Err(error) }
        })?;
        Ok(Self { state, callback, keep, trials: Vec::new(), forgotten: 0 })
    }

    /// A run like this one, from `x`.
    pub fn restarted(&self, x: Vector) -> Result<Self> {
        Self::start(self.task().clone(), x, self.options(), self.keep)
    }

    /// The same, with at most `max_evals` values of f.
    pub fn restarted_within(&self, x: Vector, max_evals: Option<usize>) -> Result<Self> {
        let options = Options {
            settings: Settings { max_evals, ..self.settings().clone() },
            ..self.options()
        };
        Self::start(self.task().clone(), x, options, self.keep)
    }

    /// Makes one trial; none if the run is over. After an error the run is as it was.
    pub fn next(&mut self) -> Result<Option<Arc<Trial>>> {
        if self.is_over() {
            return Ok(None);
        }
        let (mut state, trial) = self.attempt()?;
        let Some(trial) = trial.map(Arc::new) else {
            self.state = state;
            return Ok(None);
        };
        if let Some(callback) = &self.callback
            && !callback(&trial)?
        {
            let stopped = Ending::early(Status::Interrupted, "the callback stopped it");
            state.ending.get_or_insert(stopped);
        }
        self.state = state;
        self.remember(&trial);
        Ok(Some(trial))
    }

    /// Makes a trial on a copy of the state, so that one that fails changes nothing.
    fn attempt(&self) -> Result<(State, Option<Trial>)> {
        let (mut state, keep) = (self.state.clone(), self.keep);
        if !self.cancel().may_abandon(self.x().len()) {
            return afford_trial(&mut state, keep, self.cancel()).map(|trial| (state, trial));
        }
        state.abandoning(move |mut state, cancel| {
            afford_trial(&mut state, keep, cancel).map(|trial| (state, trial))
        })
    }

    /// The same as [`Run::next`], without a record that nobody will read.
    fn advance(&mut self) -> Result<()> {
        self.cancel().check()?;
        if self.keep != Keep::Nothing || self.callback.is_some() {
            return self.next().map(drop);
        }
        self.attempt().map(|(state, _)| self.state = state)
    }

    /// Runs to the end or until it is cancelled, calling `watch` after each trial.
    pub fn finish(&mut self, watch: &mut dyn FnMut(&Self)) -> Result<()> {
        while !self.is_over() {
            let outcome = self.advance();
            // Cancelling also ends the user's own closures, and then shows as their error.
            if self.cancel().is_raised() && !self.is_over() {
                let provenance = self.state.provenance.clone();
                self.state.return_to_best(&provenance.context(self.state.counts))?;
                let reason = "Ctrl-C stopped it; this is the best point so far";
                self.state.ending = Some(Ending::early(Status::Interrupted, reason));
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
    pub fn completed(task: Task, x: Vector, options: Options, keep: Keep) -> Result<Self> {
        let mut run = Self::start(task, x, options, keep)?;
        // An error drops this run, so unless something can stop it, it needs no copy to go back to.
        let is_unwatched =
            keep == Keep::Nothing && run.callback.is_none() && !run.cancel().can_be_raised();
        while is_unwatched && !run.is_over() {
            afford_trial(&mut run.state, keep, Cancel::never())?;
        }
        run.finish(&mut |_| {}).map(|()| run)
    }

    /// An interrupted run is not over: it can go on.
    pub fn is_over(&self) -> bool {
        self.status().is_some_and(|status| status != Status::Interrupted)
    }

    fn remember(&mut self, trial: &Arc<Trial>) {
        if self.keep != Keep::Nothing {
            self.trials.push(trial.clone());
        }
        let Some(detail) = &trial.detail else { return };
        let room = (limits::HISTORY_BYTES / detail.before.bytes).max(1);
        while self.trials.len().saturating_sub(self.forgotten) > room {
            Arc::make_mut(&mut self.trials[self.forgotten]).detail = None;
            self.forgotten += 1;
        }
    }

    /// Undoes every trial after the first `count`.
    pub fn rewind(&mut self, count: usize) -> Result<()> {
        let Some(undone) = self.trials.get(count) else { return Ok(()) };
        self.state = undone.detail()?.before.revive()?;
        self.trials.truncate(count);
        Ok(())
    }

    /// Goes on under other options, with the radius they give if `resets_radius`.
    pub fn change(&mut self, options: Options, resets_radius: bool) -> Result<()> {
        let stands = self.has_converged() && !options.settings.stops_otherwise(self.settings());
        let from = Start::After { earlier: &*self.state.method, resets_radius };
        let callback = options.callback.clone();
        let state = State {
            origin: self.state.origin.clone(),
            memory: self.state.memory.clone(),
            ..begin(self.task().clone(), options, from, self.counts())?
        };
        self.state = if stands {
            State { ending: self.ending(), end: self.state.end.clone(), ..state }
        } else {
            judged(state)?
        };
        self.callback = callback;
        Ok(())
    }

    /// Ends at the minimum at `x`, which is as good as the one that was found, and says why.
    pub fn move_to_equal(&mut self, x: Vector, remark: &'static str) -> Result<()> {
        let mut other = self.restarted(x)?;
        other.finish(&mut |_| {})?;
        if let Some(ending) = other.ending().filter(|_| other.has_converged()) {
            let ending = Some(Ending { remark: Some(remark), ..ending });
            self.state = State {
                ending,
                counts: self.counts(),
                origin: self.state.origin.clone(),
                portfolio: self.state.portfolio.clone(),
                ..other.state
            };
        }
        Ok(())
    }

    /// Replaces the ending with one that the caller knows more about.
    pub fn overrule(&mut self, ending: Ending) {
        self.state.ending = Some(ending);
    }

    pub fn task(&self) -> &Task {
        &self.state.provenance.task
    }

    pub fn objective(&self) -> &Arc<dyn Objective> {
        &self.task().objective
    }

    pub fn cancel(&self) -> &Cancel {
        &self.state.provenance.cancel
    }

    /// For evaluations that are no part of the run, such as those of a figure.
    pub fn context(&self) -> Context<'_> {
        self.state.provenance.context(Counts::default())
    }

    pub fn options(&self) -> Options {
        Options { callback: self.callback.clone(), ..options_of(&self.state) }
    }

    pub fn settings(&self) -> &Settings {
        self.state.settings()
    }

    pub fn strategy(&self) -> &'static str {
        self.settings().strategy.name()
    }

    pub fn origin(&self) -> &Iterate {
        &self.state.origin
    }

    pub fn iterate(&self) -> &Iterate {
        self.state.iterate()
    }

    pub fn region(&self) -> Region {
        self.state.region()
    }

    pub fn model(&self) -> &Model {
        self.state.method.narrator().model()
    }

    /// The pieces that meet where the run has converged, for up to `most` kinks.
    pub fn proof(&self, most: usize) -> Option<Proof> {
        let (_, evidence) = self.state.end.as_ref().filter(|_| self.has_converged())?;
        Some(evidence.ties.as_ref()?.proof(most))
    }

    /// How well the values of f place the minimum, if they alone have shown it.
    pub fn accuracy(&self) -> Option<&super::optimality::Accuracy> {
        self.state.end.as_ref().filter(|_| self.has_converged())?.1.accuracy.as_deref()
    }

    /// Whether the present method uses more of f than its values.
    pub fn has_derivatives(&self) -> bool {
        self.state.method.has_derivatives()
    }

    /// The methods that `auto` has tried, in order; none under another strategy.
    pub fn attempts(&self) -> Vec<Attempt> {
        self.state
            .portfolio
            .as_ref()
            .map_or_else(Vec::new, |portfolio| portfolio.report(self.status()))
    }

    pub fn x(&self) -> &Vector {
        &self.iterate().x
    }

    /// The value that is minimised.
    pub fn f(&self) -> f64 {
        self.iterate().f
    }

    /// The value of the user's function, which is −f if the run maximises.
    pub fn typed_f(&self) -> f64 {
        self.task().sign() * self.f()
    }

    /// What the point is for the user's function.
    pub fn point(&self) -> PointKind {
        match self.ending().map_or(PointKind::Unknown, |ending| ending.point) {
            PointKind::Minimum if self.task().maximises => PointKind::Maximum,
            PointKind::Maximum if self.task().maximises => PointKind::Minimum,
            kind => kind,
        }
    }

    /// The largest violation of the constraints; 0 if there are none.
    pub fn violation(&self) -> f64 {
        self.iterate().violation()
    }

    pub fn counts(&self) -> Counts {
        self.state.counts
    }

    /// None while the run goes on.
    pub fn ending(&self) -> Option<Ending> {
        self.state.ending
    }

    /// The method's own evidence, if the run has converged.
    pub fn evidence(&self) -> Option<Working> {
        self.has_converged().then(|| self.state.method.narrator().evidence()).flatten()
    }

    pub fn status(&self) -> Option<Status> {
        self.ending().map(|ending| ending.status)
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
