//! Everything that the next trial depends on.

use super::method::Idle;
use std::sync::Arc;

use super::auto::{Portfolio, Traits, Turn};
use super::iterate::Iterate;
use super::method::{self, Method, Settings, Start};
use super::optimality::{Ending, Evidence, Gain};
use crate::linalg::Vector;
use crate::problem::{Context, Counts, Goal, Task};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result};

/// What a run is of, how it is to be solved, and who may stop it.
pub struct Provenance {
    pub task: Task,
    pub settings: Arc<Settings>,
    pub cancel: Cancel,
}

/// A trial that no method proposes.
pub enum Jump {
    /// To the point at which the judge has shown this ending.
    Witness(Ending, Evidence),
    /// To a better point that the judge has found.
    Better(Vector, Gain),
    Leap(Vector),
    Turn(Turn),
}

/// What the reviews of one attempt remember.
#[derive(Clone)]
pub struct Reviews {
    /// The point at the last look along the path, the trials then, and the looks so far.
    pub looked_from: Arc<Iterate>,
    pub looked_at: usize,
    pub looks: usize,
    /// The candidates that were undecided, and the trial before which no other is judged.
    pub refusals: u32,
    pub resumes_at: usize,
    /// The jumps to better points, and f and the violation before the last.
    pub rescues: usize,
    pub rescued_from: Option<[f64; 2]>,
    /// Whether the last trial was such a jump, so that its end may be the answer.
    pub has_jumped: bool,
}

impl Reviews {
    pub fn new(from: Arc<Iterate>, trials: usize) -> Self {
        Self {
            looked_from: from,
            looked_at: trials,
            looks: 0,
            refusals: 0,
            resumes_at: 0,
            rescues: 0,
            rescued_from: None,
            has_jumped: false,
        }
    }
}

pub struct State {
    /// What the user's rule gave at its last trial.
    pub memory: crate::problem::Memory,
    pub provenance: Arc<Provenance>,
    pub origin: Arc<Iterate>,
    pub method: Box<dyn Method>,
    /// None unless the strategy is `auto`.
    pub portfolio: Option<Portfolio>,
    pub reviews: Reviews,
    /// The next trial, if it is not the method's.
    pub jump: Option<Arc<Jump>>,
    /// How the present attempt ended. The run goes on if `auto` has another.
    pub end: Option<(Ending, Evidence)>,
    pub counts: Counts,
    pub ending: Option<Ending>,
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self {
            provenance: self.provenance.clone(),
            origin: self.origin.clone(),
            method: self.method.fork(),

            memory: self.memory.clone(),
            portfolio: self.portfolio.clone(),
            reviews: self.reviews.clone(),
            jump: self.jump.clone(),
            end: self.end.clone(),
            ..*self
        }
    }
}

impl Provenance {
    pub fn context(&self, counts: Counts) -> Context<'_> {
        Context::new(&self.task, &self.cancel, counts)
    }

    /// For the run's own work, which counts against `max_evals`.
    pub fn working(&self, counts: Counts) -> Context<'_> {
        Context::working(&self.task, &self.cancel, counts, self.settings.max_evals)
    }
}

/// The first method of `auto`.
fn first_attempt(
    cx: &Context,
    settings: &Arc<Settings>,
    from: Start,
    mut traits: Traits,
) -> Result<(Box<dyn Method>, Portfolio)> {
    traits.is_fit &= matches!(from, Start::At(_));
    // A square with a negative weight has no residual.
    if traits.is_fit
        && let Ok(found) = begun(cx, settings, Start::At(from.point().clone()), traits)
    {
        return Ok(found);
    }
    begun(cx, settings, from, Traits { is_fit: false, ..traits })
}

/// Where a smooth method cannot begin, as at the 0 of a norm, the one for kinks may.
fn begun(
    cx: &Context,
    settings: &Arc<Settings>,
    from: Start,
    traits: Traits,
) -> Result<(Box<dyn Method>, Portfolio)> {
    let mut portfolio = Portfolio::new(cx, traits);
    let first = portfolio.take_next().ok_or_else(|| Error::new("no method suits this problem"))?;
    let mut config = traits.at_kinks().filter(|_| method::is_piecewise(&from)).unwrap_or(first);
    let fallback = traits
        .at_kinks()
        .filter(|_| !traits.is_program)
        .map(|config| (config, from.point().clone()));
    let mut started = config.recipe.start(cx, settings.clone(), from);
    if started.is_err()
        && let Some((other, x)) = fallback
        && let Ok(method) = other.recipe.start(cx, settings.clone(), Start::At(x))
    {
        (started, config) = (Ok(method), other);
    }
    let method = started?;
    portfolio.begin(cx, &config, method.iterate().f);
    Ok((method, portfolio))
}

impl State {
    /// The state of a method that has made no trial, and has not been asked whether it ends.
    pub fn new(provenance: Provenance, from: Start, counts: Counts) -> Result<Self> {
        let provenance = Arc::new(provenance);
        let settings = provenance.settings.clone();
        settings.policy.check()?;
        // One value is kept back, to report if the method cannot begin within `max_evals`.
        let most = settings.max_evals.map(|most| most.saturating_sub(1));
        let (mut cx, point) = (
            Context::working(&provenance.task, &provenance.cancel, counts, most),
            most.map(|_| from.point().clone()),
        );
        let known = match from {
            Start::At(_) => None,
            Start::After { earlier, .. } | Start::Beside { earlier, .. } => Some(earlier),
        };
        let mut started = match settings.is_auto() {
            true => first_attempt(&cx, &settings, from, Traits::of(&cx, &settings))
                .map(|(method, portfolio)| (method, Some(portfolio))),
            false => method::start(&cx, settings, from).map(|method| (method, None)),
        };
        let mut ending = None;
        if let Some(x) = point.filter(|_| cx.is_spent()) {
            (cx, ending) = (provenance.working(cx.counts()), Some(Ending::out_of_evaluations()));
            let holder = known.map_or_else(
                || Idle::at(&cx, x).map(|own| Box::new(own) as _),
                |earlier| Ok(earlier.fork()),
            );
            started = holder.map(|method| (method, None));
        }
        let (method, portfolio) = started?;
        let (origin, counts) = (method.iterate().clone(), cx.counts());
        let reviews = Reviews::new(origin.clone(), counts.trials);
        Ok(Self {
            provenance,
            origin,
            method,
            portfolio,
            reviews,
            jump: None,
            memory: None,
            end: None,
            counts,
            ending,
        })
    }

    pub fn settings(&self) -> &Settings {
        &self.provenance.settings
    }

    pub fn iterate(&self) -> &Arc<Iterate> {
        self.end.as_ref().map_or(self.method.iterate(), |(_, evidence)| &evidence.witness)
    }

    /// Keeps `auto` from stepping across a pole of f, once it is among feasible points.
    pub fn anchor(&self, cx: &Context) {
        let here = self.iterate();
        let is_feasible = here.violation() <= f64::EPSILON.sqrt() * self.origin.violation()
            || here.violation() == 0.0;
        cx.anchor_at(
            (self.portfolio.is_some() && cx.goal() == Goal::Minimum && is_feasible)
                .then_some(&here.x),
        );
    }

    /// Does `work` on this state, and gives it up if the run is cancelled.
    pub fn abandoning<T: Send + 'static>(
        self,
        work: impl FnOnce(Self, &Cancel) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let provenance = self.provenance.clone();
        let is_quick =
            provenance.task.constraints.is_none() && self.method.narrator().model().is_banded();
        let size = if is_quick { 0 } else { self.method.iterate().x.len() };
        provenance.cancel.abandoning(size, move |cancel| work(self, cancel))
    }
}
