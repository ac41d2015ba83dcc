//! Moving through a run one trial at a time.

use std::fmt;

use super::{Options, Solution};
use crate::linalg::Vector;
use crate::problem::Task;
use crate::solve;
use crate::solve::Keep;
use crate::solve::globalization::Verdict;
use crate::solve::optimality::Status;
use crate::support::error::{Result, fail};

/// A run that goes one trial at a time, from [`Function::start`](crate::Function::start). A clone
/// has a future of its own, and a call that fails changes nothing.
///
/// ```
/// use trustlab::{Formula, Options, Status};
///
/// let cubic = Formula::parse("x^3 + 6x^2")?.compile(1)?;
/// let options = Options::new().with("strategy", "exact")?.with("radius", 0.1)?;
/// let mut run = cubic.start(&[-1.0], &options)?;
///
/// // The model falls by 0.87, and f by 0.869.
/// let trial = run.next()?.unwrap();
/// assert!(trial.accepted && (trial.rho - 0.869 / 0.87).abs() < 1e-6);
///
/// run.back()?;
/// assert_eq!(run.x(), [-1.0]);
/// run.set("radius", 0.5)?;
/// assert_eq!(run.finish()?.status, Status::Converged);
/// assert_eq!(run.trials()?[0].radius, 0.5);
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone)]
pub struct Run(solve::Run);

impl Run {
    pub(super) fn new(task: Task, start: Vector, options: &Options) -> Result<Self> {
        solve::Run::start(task, start, options.0.clone(), Keep::Everything).map(Self)
    }

    /// Makes one trial, and gives its record; or none, if the run is over.
    #[expect(clippy::should_implement_trait, reason = "it can fail, and scripts call it so")]
    pub fn next(&mut self) -> Result<Option<Trial>> {
        self.0.next()?.map(|trial| Trial::of(&trial)).transpose()
    }

    /// Undoes the last trial. The radius, the options and a quasi-Newton matrix return too.
    pub fn back(&mut self) -> Result<()> {
        match self.0.counts().trials.checked_sub(1) {
            Some(left) => self.0.rewind(left),
            None => fail!("the run has made no trial, so it cannot go back"),
        }
    }

    /// Changes an option, as [`Options::with`] does. A run that had stopped short goes on.
    pub fn set(&mut self, key: &str, value: impl fmt::Display) -> Result<()> {
        self.0.change(Options(self.0.options()).with(key, value)?.0, key == "radius")
    }

    /// Makes trials until the run is over.
    pub fn finish(&mut self) -> Result<Solution> {
        self.0.finish(&mut |_| {}).map(|()| Solution::of(&self.0))
    }

    /// How it ended; none while it goes on.
    pub fn status(&self) -> Option<Status> {
        self.0.status()
    }

    /// The present point.
    pub fn x(&self) -> &[f64] {
        self.0.x().as_slice()
    }

    /// The value there.
    pub fn f(&self) -> f64 {
        self.0.typed_f()
    }

    /// The radius of the next trial.
    pub fn radius(&self) -> f64 {
        self.0.region().radius
    }

    /// Every trial so far, rejected ones too. It fails once their vectors have outgrown 256 MiB.
    pub fn trials(&self) -> Result<Vec<Trial>> {
        self.0.trials().iter().map(|trial| Trial::of(trial)).collect()
    }
}

/// The record of one trial step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// Counted from 1.
    pub number: usize,
    /// Where the step starts.
    pub x: Vec<f64>,
    /// The value there.
    pub f: f64,
    /// The norm of the gradient there; under constraints, of the Lagrangian's.
    pub gradient_norm: f64,
    /// The radius before the trial.
    pub radius: f64,
    /// The step that was tried.
    pub step: Vec<f64>,
    /// The branch that the strategy took, such as `newton`.
    pub kind: String,
    /// The value at the end of the step.
    pub f_trial: f64,
    /// The gain that the model promised.
    pub predicted_reduction: f64,
    /// The gain that was made.
    pub actual_reduction: f64,
    /// ρ, the second over the first.
    pub rho: f64,
    /// Whether the run moved to the end of the step.
    pub accepted: bool,
    /// The radius after the trial.
    pub radius_next: f64,
}

impl Trial {
    fn of(trial: &solve::Trial) -> Result<Self> {
        let (detail, outcome) = (trial.detail()?, &trial.outcome);
        Ok(Self {
            number: trial.number,
            x: detail.before.iterate().x.as_slice().to_vec(),
            f: trial.sign * outcome.f,
            gradient_norm: trial.gradient_norm,
            radius: outcome.radius,
            step: detail.step.vector.as_slice().to_vec(),
            kind: trial.kind.to_string(),
            f_trial: trial.sign * outcome.f_trial,
            predicted_reduction: outcome.predicted,
            actual_reduction: outcome.actual,
            rho: outcome.rho,
            accepted: trial.decision.verdict == Verdict::Accepted,
            radius_next: trial.decision.radius,
        })
    }
}
