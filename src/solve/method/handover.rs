//! What `auto` does under constraints. It runs `sqp` on small problems and `interior-point` on
//! large ones. If that fails, or if the problem proves not to be convex, it runs the other from the
//! start as well: one follows the edges and one the middle, so they often reach different minima.

use std::any::Any;
use std::sync::Arc;

use super::account::{Account, Passage, facts};
use super::ending::{Ending, Status};
use super::interface::{Entry, Iterate, Judged, Method, Narrator, Start};
use super::settings::{Scaling, Settings};
use super::sketch::Sketch;
use super::{active_set, interior};
use crate::linalg::{Cholesky, Vector, dot, equilibrate};
use crate::problem::{Context, Goal, Takes};
use crate::solve::globalization::{Decision, Outcome, Region, Verdict};
use crate::solve::subproblem::{Model, Step};
use crate::support::error::Result;

/// A dense QP costs about n²(n + m). Up to these, `sqp` goes first, and may go second.
const DENSE_WORK: [f64; 2] = [1e7, 2e8];
/// The first method has this many trials before the second is asked.
const PATIENCE: usize = 250;
/// The second has this many, to better an answer and to find one.
const BUDGETS: [usize; 2] = [150, 500];
/// The second method's f must be lower by this share to be another minimum.
const LOWER: f64 = 1e-7;
/// A balanced Hessian whose eigenvalues are all above minus this is convex but for rounding.
const CONVEX: f64 = 1e-8;

/// A method, with its ending if it has come to one.
struct Runner {
    name: &'static str,
    method: Box<dyn Method>,
    ending: Option<Ending>,
}

impl Clone for Runner {
    fn clone(&self) -> Self {
        Self { method: self.method.fork(), ..*self }
    }
}

#[derive(Clone)]
enum Second {
    Waiting(Entry),
    /// It has converged, and its answer is to be compared with the first's.
    Finished(Runner),
    /// The next trial goes to its point, and it takes over.
    Won(Runner),
    Spent,
}

#[derive(Clone)]
struct Handover {
    first: Runner,
    second: Second,
    start: Arc<Iterate>,
    is_convex_so_far: bool,
}

fn dense_work(cx: &Context) -> f64 {
    let (n, m) =
        (cx.size() as f64, cx.constraints().map_or(0, |given| given.limits().len()) as f64);
    n * n * (n + m)
}

pub fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    let [is_small, is_modest] =
        DENSE_WORK.map(|most| active_set::can_hold(cx) && dense_work(cx) <= most);
    let (first, second) = match is_small {
        true => (active_set::SQP, interior::ENTRY),
        false => (interior::ENTRY, active_set::SQP),
    };
    // A rule that is named is followed to the letter.
    let may_ask = settings.retries && settings.policy.is_automatic() && is_modest;
    let method = (first.start)(cx, settings, from)?;
    if !may_ask {
        return Ok(method);
    }
    let has_curved_equation = cx.constraints().is_some_and(|given| {
        let limits = given.limits();
        (0..limits.len()).any(|i| !given.is_linear(i) && limits.lower[i] == limits.upper[i])
    });
    Ok(Box::new(Handover {
        start: method.iterate().clone(),
        first: Runner { name: first.name, method, ending: None },
        second: Second::Waiting(second),
        is_convex_so_far: !has_curved_equation,
    }))
}

impl Handover {
    /// Whether the first method, which has come to `ending`, leaves room for a better answer.
    fn is_in_doubt(&self, cx: &Context, ending: Option<Ending>) -> bool {
        match ending.map(|ending| ending.status) {
            None => cx.counts().trials >= PATIENCE,
            Some(Status::Unbounded) => false,
            // The user's own code may be slow, and a large problem's second run would be.
            Some(Status::Converged) => {
                !self.is_convex_so_far
                    && cx.goal() != Goal::Root
                    && !cx.is_code()
                    && dense_work(cx) <= DENSE_WORK[0]
            }
            Some(Status::Infeasible) => Takes::needed_for(cx.constraints()) == Takes::Nonlinear,
            Some(_) => true,
        }
    }

    /// The answer of `entry`. Where there is none at all, `sqp` tries once more in a plain box.
    fn consult(&self, cx: &Context, entry: Entry, has_answer: bool) -> Result<Option<Runner>> {
        let attempt = |entry, settings| {
            let found = self.attempt(cx, entry, settings, BUDGETS[usize::from(!has_answer)]);
            // The first method's ending stands if another cannot take the problem.
            found.or_else(|_| cx.cancel.check().map(|()| None))
        };
        let settings = self.settings();
        let is_scaled = settings.scaling.is_none() && settings.radius.is_none();
        match attempt(entry, settings.clone())? {
            None if !has_answer && is_scaled && dense_work(cx) <= DENSE_WORK[0] => {
                let plain = Settings { scaling: Some(Scaling::None), ..Settings::clone(settings) };
                attempt(active_set::SQP, Arc::new(plain))
            }
            found => Ok(found),
        }
    }

    /// Runs `entry` from the start, and gives it if it converges within the `budget` of trials.
    fn attempt(
        &self,
        cx: &Context,
        entry: Entry,
        settings: Arc<Settings>,
        budget: usize,
    ) -> Result<Option<Runner>> {
        let budget = budget.min(settings.trial_limit(cx.size()));
        let mut method = (entry.start)(cx, settings, Start::At(self.start.x.clone()))?;
        for _ in 0..budget {
            if let Some(ending) = method.ending(cx)? {
                let runner = Runner { name: entry.name, method, ending: Some(ending) };
                return Ok((ending.status == Status::Converged).then_some(runner));
            }
            let step = method.propose(cx)?;
            method.settle(cx, &step)?;
        }
        Ok(None)
    }

    /// Whether the answer of `second` is better than where the first stands, at `ending`.
    fn is_beaten_by(&self, second: &Runner, ending: Option<Ending>) -> bool {
        let (own, other) = (self.iterate(), second.method.iterate());
        let margin =
            LOWER * own.f.abs().max(other.f.abs()) + f64::EPSILON * (self.start.f - own.f).abs();
        let is_feasible = violation(own) <= violation(other).max(LOWER * violation(&self.start));
        match ending.map(|ending| ending.status) {
            Some(Status::Converged) => other.f + price_of_violation(other) < own.f - margin,
            Some(Status::Infeasible | Status::NoRoot) => true,
            Some(_) => other.f <= own.f + margin || !is_feasible,
            None => other.f <= own.f + margin,
        }
    }

    fn note_curvature(&mut self, cx: &Context) {
        if self.is_convex_so_far
            && matches!(self.second, Second::Waiting(_))
            && dense_work(cx) <= DENSE_WORK[0]
        {
            let balanced = equilibrate(self.first.method.narrator().model().matrix()).0;
            self.is_convex_so_far = Cholesky::new(&balanced, CONVEX).is_some();
        }
    }
}

fn violation(point: &Iterate) -> f64 {
    point.standing.as_ref().map_or(0.0, |standing| standing.violation)
}

/// At most how much lower f is at `point` because the constraints are not met exactly.
fn price_of_violation(point: &Iterate) -> f64 {
    point.standing.as_ref().map_or(0.0, |s| s.row_multipliers.lp_norm(1) * s.violation)
}

impl Method for Handover {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        let Second::Won(winner) = &self.second else { return self.first.method.propose(cx) };
        let (from, to) = (self.iterate(), winner.method.iterate());
        let reason = "Another method, run from the same start, has reached a better answer, and the step goes there.";
        let step = Step::interior(&to.x - &from.x, "hand-over", reason);
        Ok(Step { predicted_reduction: from.f - to.f, ..step }.noting(
            "method",
            "the other method",
            winner.name,
        ))
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let Second::Won(winner) = &self.second else { return self.first.method.settle(cx, step) };
        let (from, to, region) = (self.iterate(), winner.method.iterate(), self.region());
        let length = region.length(&step.vector);
        let outcome = Outcome {
            f: from.f,
            f_trial: to.f,
            actual: from.f - to.f,
            predicted: from.f - to.f,
            rho: f64::NAN,
            slope: dot(&from.gradient, &step.vector),
            length,
            extent: length,
            radius: region.radius,
            on_boundary: false,
            from_gradients: false,
            violation: Some([violation(from), violation(to)]),
        };
        (self.first, self.second) = (winner.clone(), Second::Spent);
        let reason = "The other method takes over.";
        Ok(Judged {
            outcome,
            decision: Decision { verdict: Verdict::Accepted, radius: self.region().radius, reason },
        })
    }

    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        if self.first.ending.is_some() || matches!(self.second, Second::Won(_)) {
            return Ok(self.first.ending);
        }
        self.note_curvature(cx);
        let ending = self.first.method.ending(cx)?;
        let trials_left = self.settings().trial_limit(cx.size()).saturating_sub(cx.counts().trials);
        if let Second::Waiting(entry) = self.second
            && trials_left > 0
            && self.is_in_doubt(cx, ending)
        {
            let has_answer = ending.is_some_and(|ending| ending.status == Status::Converged);
            let found = self.consult(cx, entry, has_answer)?;
            self.second = found.map_or(Second::Spent, Second::Finished);
        }
        // With one trial left, a proven answer is worth more than a run that has none.
        let verdict =
            ending.or((trials_left == 1).then_some(Ending::early(Status::IterationLimit, "")));
        if let Second::Finished(second) = &self.second
            && self.is_beaten_by(second, verdict)
        {
            self.second = Second::Won(second.clone());
            return Ok(None);
        }
        Ok(ending)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        self.first.method.iterate()
    }

    fn region(&self) -> Region {
        self.first.method.region()
    }

    fn settings(&self) -> &Arc<Settings> {
        self.first.method.settings()
    }

    fn narrator(&self) -> &dyn Narrator {
        if matches!(self.second, Second::Won(_)) { self } else { self.first.method.narrator() }
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        self.first.method.shelve()
    }

    fn restore(&mut self, cx: &Context) -> Result<()> {
        self.first.method.restore(cx)
    }

    fn legacy(&self) -> Box<dyn Any> {
        self.first.method.legacy()
    }
}

/// It tells only of the trial that hands over.
impl Narrator for Handover {
    fn describe(&self, _: &Context, _: &Step, _: usize) -> Account {
        let text = format!(
            "No subproblem gives this step. `{}` led here, and left room for a better answer, so another method was run from the start. To follow that run, name it as the strategy.",
            self.first.name
        );
        let facts = facts! { "x" => &self.iterate().x, "f" => self.iterate().f };
        Account {
            subproblem: vec![Passage::Text(text), Passage::Facts(facts)],
            quality: Vec::new(),
        }
    }

    fn justify(&self, _: &Context, _: &Step, judged: &Judged, _: usize) -> Vec<Passage> {
        let text = "The trial is accepted: the other method has converged there.";
        vec![
            Passage::Facts(facts! { "f(x + s)" => judged.outcome.f_trial }),
            Passage::Text(text.into()),
        ]
    }

    fn model(&self) -> &Model {
        self.first.method.narrator().model()
    }

    fn fall(&self, s: &Vector) -> f64 {
        self.first.method.narrator().fall(s)
    }

    fn sketch(&self, step: &Step) -> Sketch {
        Sketch {
            directions: vec![("the step", step.vector.clone())],
            in_view: vec![step.vector.clone()],
            ..Sketch::default()
        }
    }
}
