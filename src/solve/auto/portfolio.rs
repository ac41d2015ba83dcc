//! The attempts of one run: when the next method is tried, and which attempt has the answer.

use super::noise::NoiseWatch;
use std::sync::Arc;

use super::choice::{Config, Traits, choose};
use super::kinks::KinkWatch;
use crate::linalg::{Cholesky, EPSILON, Vector, equilibrate};
use crate::problem::{Context, Goal, Takes, Task};
use crate::solve::iterate::Iterate;
use crate::solve::method::{Method, Recipe};
use crate::solve::optimality::{Ending, Evidence, PointKind, Status};

/// Two values of f that agree to this fraction are those of one minimum.
const SAME: f64 = 1e-7;
/// A balanced Hessian whose eigenvalues are all above minus this is convex but for rounding.
const CONVEX: f64 = 1e-8;

/// One method's part in a run.
#[derive(Clone)]
pub struct Attempt {
    pub strategy: &'static str,
    /// Why it was tried.
    pub reason: &'static str,
    /// None while it goes on. One that was set aside as slow has reached its limit of trials.
    pub status: Option<Status>,
    pub trials: usize,
    pub f: f64,
}

/// An attempt that was set aside, as it stood.
pub struct Shelved {
    pub method: Box<dyn Method>,
    pub end: Option<(Ending, Evidence)>,
    /// Its place among the attempts.
    pub number: usize,
    pub recipe: Recipe,
}

/// What a run does in place of the next step of its method.
#[derive(Clone)]
pub enum Turn {
    /// Starts again with this method, from this point.
    Restart(Config, Vector),
    /// Goes on from where it is, with this method.
    Switch(Config),
    /// Goes back to the best attempt.
    Return(Arc<Shelved>),
}

#[derive(Clone)]
pub struct Portfolio {
    pub traits: Traits,
    /// The methods that are yet to be tried, the next last.
    waiting: Vec<Config>,
    pub attempts: Vec<Attempt>,
    /// The place of the present attempt, the trials after which it is slow, and the restarts so far.
    present: usize,
    patience: usize,
    restarts: usize,
    /// How its method was made.
    pub recipe: Recipe,
    best: Option<Arc<Shelved>>,
    /// None if there is no kink to watch for, or no smooth method.
    pub kinks: Option<KinkWatch>,
    /// None unless the method takes finite differences, and one that needs none may follow.
    pub noise: Option<NoiseWatch>,
    is_convex_so_far: bool,
}

/// Where an attempt stands, and how it ended if it has.
type Outcome<'a> = (&'a Iterate, Option<Status>);

impl Shelved {
    pub fn iterate(&self) -> &Arc<Iterate> {
        self.end.as_ref().map_or(self.method.iterate(), |(_, evidence)| &evidence.witness)
    }

    fn result(&self) -> Outcome<'_> {
        (self.iterate(), self.end.as_ref().map(|(ending, _)| ending.status))
    }
}

/// Whether the `new` result is better than the `old`: feasible first, then lower, then certain.
fn beats(new: Outcome, old: Outcome, origin: &Iterate) -> bool {
    let least = (SAME * origin.violation()).max(
        new.0.violation().min(old.0.violation())
            * f64::from(new.1.or(old.1) == Some(Status::Converged)),
    );
    let is_feasible = |(at, status): Outcome| {
        matches!(status, Some(Status::Converged | Status::Unbounded))
            || status != Some(Status::Infeasible) && at.violation() <= least
    };
    // A broken constraint can make f seem lower by its multiplier times the violation.
    let discount = |at: &Iterate| {
        at.standing.as_ref().map_or(0.0, |own| own.row_multipliers.lp_norm(1) * own.violation)
    };
    let margin = SAME * new.0.f.abs().max(old.0.f.abs())
        + EPSILON * (origin.f - old.0.f).abs()
        + discount(new.0)
        + discount(old.0);
    let is_verdict =
        |status| matches!(status, Some(Status::Converged | Status::NoRoot | Status::Infeasible));
    match (is_feasible(new), is_feasible(old)) {
        _ if new.1 == Some(Status::Unbounded) => true,
        (true, true) if (new.0.f - old.0.f).abs() > margin => new.0.f < old.0.f,
        (new_is, old_is) if new_is != old_is => new_is,
        _ if new.1 == Some(Status::Converged) => old.1 != Some(Status::Converged),
        _ => {
            is_verdict(new.1) && !is_verdict(old.1)
                || new.1.is_none() && old.1 == Some(Status::Stalled)
        }
    }
}

impl Portfolio {
    /// The methods for `traits`, of which none has begun.
    pub fn new(cx: &Context, traits: Traits) -> Self {
        let has_curved_equation = cx.constraints().is_some_and(|given| {
            let limits = given.limits();
            (0..limits.len()).any(|i| !given.is_linear(i) && limits.lower[i] == limits.upper[i])
        });
        let waiting = choose(&traits).into_iter().rev().collect();
        Self {
            traits,
            waiting,
            attempts: Vec::new(),
            present: 0,
            patience: 0,
            restarts: 0,
            recipe: Recipe::Dogleg,
            best: None,
            kinks: None,
            noise: None,
            is_convex_so_far: !has_curved_equation,
        }
    }

    pub fn take_next(&mut self) -> Option<Config> {
        self.waiting.pop()
    }

    /// Notes that `config` has begun, at a point with this `f`.
    pub fn begin(&mut self, cx: &Context, config: &Config, f: f64) {
        let (n, is_by_values) = (cx.size(), matches!(config.recipe, Recipe::DerivativeFree));
        self.noise = self
            .traits
            .in_noise()
            .filter(|_| !is_by_values && cx.counts().gradient == 0)
            .map(|_| NoiseWatch::default());
        self.waiting.retain(|_| !is_by_values);
        let Config { strategy, reason, .. } = *config;
        self.recipe = config.recipe.clone();
        (self.present, self.patience) = (self.attempts.len(), config.patience.saturating_add(n));
        self.attempts.push(Attempt { strategy, reason, status: None, trials: 0, f });
        let is_smooth = !matches!(config.recipe, Recipe::Piecewise) && !is_by_values;
        self.kinks = self
            .traits
            .at_kinks()
            .filter(|_| {
                is_smooth && (self.restarts == 0 || self.traits.constraints == Takes::Unconstrained)
            })
            .map(|_| KinkWatch::default());
        // A method for kinks gains nothing by another scaling, but it may by another way through curved constraints.
        self.waiting.retain(|_| is_smooth || self.traits.constraints == Takes::Nonlinear);
    }

    /// Notes that the `best` attempt goes on, to its end.
    pub fn resume(&mut self, best: &Shelved) {
        self.recipe = best.recipe.clone();
        (self.present, self.patience, self.best) = (best.number, usize::MAX, None);
        (self.attempts[best.number].status, self.kinks, self.noise) = (None, None, None);
        self.waiting.clear();
    }

    pub fn count_trial(&mut self) {
        self.attempts[self.present].trials += 1;
    }

    /// The attempts, in a run that has this `status`.
    pub fn report(&self, status: Option<Status>) -> Vec<Attempt> {
        let mut attempts = self.attempts.clone();
        attempts[self.present].status = attempts[self.present].status.or(status);
        attempts
    }

    pub fn present(&self) -> &Attempt {
        &self.attempts[self.present]
    }

    /// The attempt that was set aside, if it is better than the present one.
    pub fn better_than(
        &self,
        task: &Task,
        result: Outcome,
        origin: &Iterate,
    ) -> Option<Arc<Shelved>> {
        let is_there = |best: &Shelved| {
            best.result().1 == result.1
                && (&best.iterate().x - &result.0.x).amax() <= SAME * result.0.x.amax()
        };
        // That f is lower beyond a pole takes nothing from a minimum on this side.
        let is_beyond_pole = |best: &Shelved| {
            best.result().1 == Some(Status::Converged)
                && result.1 != Some(Status::Converged)
                && task.objective.crosses_pole(&best.iterate().x, &result.0.x)
        };
        self.best.clone().filter(|best| {
            is_beyond_pole(best) || !beats(result, best.result(), origin) && !is_there(best)
        })
    }

    /// Whether an attempt that has ended so leaves room for a better answer.
    fn leaves_room(&self, ending: &Ending, at: &Iterate) -> bool {
        let traits = &self.traits;
        match ending.status {
            Status::Unbounded => false,
            Status::Infeasible => traits.constraints == Takes::Nonlinear,
            Status::Converged if self.restarts > 0 || traits.goal == Goal::Root => false,
            // A term of a fit may have died away. `fit` has its own test for that.
            Status::Converged if traits.constraints == Takes::Unconstrained => {
                traits.is_fit && ending.point == PointKind::Degenerate && at.f != 0.0
            }
            // The user's own code may be slow, and a large problem's second run would be.
            Status::Converged => !self.is_convex_so_far && !traits.is_code && traits.has_cheap_qp(),
            _ => true,
        }
    }

    /// What follows for `method`, which has come to this `end` if to any, with `left` trials to go.
    /// `is_sent_down` says that it has come to rest above a point that the judge found.
    pub fn turn(
        &mut self,
        task: &Task,
        (method, end, is_sent_down): (&dyn Method, Option<&(Ending, Evidence)>, bool),
        origin: &Iterate,
        left: usize,
    ) -> Option<Turn> {
        let here = end.map_or(method.iterate(), |(_, evidence)| &evidence.witness);
        let status = end.map(|(ending, _)| ending.status);
        (self.attempts[self.present].f, self.attempts[self.present].status) = (here.f, status);
        if self.is_convex_so_far
            && self.restarts == 0
            && task.constraints.is_some()
            && self.traits.has_cheap_qp()
            && !self.waiting.is_empty()
        {
            self.is_convex_so_far =
                Cholesky::new(&equilibrate(method.narrator().model().matrix()).0, CONVEX).is_some();
        }
        let has_failed =
            is_sent_down || matches!(status, Some(Status::Stalled | Status::NotAMinimum));
        if self.kinks.as_ref().is_some_and(|watch| {
            has_failed || status.is_none() && watch.has_met_enough(self.traits.goal)
        }) && left > 0
        {
            self.attempts[self.present].status = Some(Status::Stalled);
            return self.traits.at_kinks().map(Turn::Switch);
        }
        if self
            .noise
            .as_ref()
            .is_some_and(|watch| watch.has_found_noise || status == Some(Status::Stalled))
            && left > 0
        {
            self.attempts[self.present].status = Some(Status::Stalled);
            return self.traits.in_noise().map(Turn::Switch);
        }
        let is_slow = end.is_none() && self.present().trials >= self.patience;
        if end.is_none() && !is_slow && left != 1 || left == 0 {
            return None;
        }
        let better = self.better_than(task, (here, status), origin);
        let has_answer =
            self.best.as_ref().is_some_and(|best| best.result().1 == Some(Status::Converged));
        let wants_more = end
            .is_none_or(|(ending, _)| self.leaves_room(ending, here) || better.is_some())
            && !has_answer;
        if wants_more
            && self.attempts.len() == 1
            && !self.waiting.is_empty()
            && task.constraints.is_none()
        {
            self.traits.has_squares |= task.objective.squares_beyond(0);
            self.waiting = choose(&self.traits).into_iter().skip(1).rev().collect();
        }
        // An attempt must have the trials to get somewhere, and to come back.
        let next =
            self.waiting.last().filter(|next| wants_more && left > next.patience / 2).cloned();
        if next.is_none() && better.is_none() {
            self.patience = usize::MAX;
            return None;
        }
        self.attempts[self.present].status.get_or_insert(Status::IterationLimit);
        let Some(next) = next else { return better.map(Turn::Return) };
        if better.is_none() {
            self.best = Some(Arc::new(Shelved {
                method: method.fork(),
                end: end.cloned(),
                number: self.present,
                recipe: self.recipe.clone(),
            }));
        }
        self.waiting.pop();
        self.restarts += 1;
        let start = next.start(task, &origin.x);
        Some(Turn::Restart(next, start))
    }
}
