//! A trial that no method proposes: to the judge's point, along the path, or to another attempt.

use super::optimality::Ending;
use std::sync::Arc;

use super::auto::{Portfolio, Turn};
use super::globalization::{Decision, Outcome, Region, Verdict, ratio};
use super::iterate::Iterate;
use super::method::{self, Account, Judged, Narrator, Passage, Sketch, Start, facts};
use super::optimality::{Gain, Status};
use super::state::{Jump, Reviews, State};
use super::subproblem::{Model, Step};
use crate::linalg::{Vector, dot, moved};
use crate::problem::Context;
use crate::support::error::Result;

impl Jump {
    fn target<'a>(&'a self, state: &'a State) -> &'a Vector {
        match self {
            Self::Witness(_, evidence) => &evidence.witness.x,
            Self::Better(x, _) | Self::Leap(x) => x,
            Self::Turn(Turn::Return(best)) => &best.iterate().x,
            Self::Turn(Turn::Restart(_, x)) => x,
            Self::Turn(Turn::Switch(_)) => &state.iterate().x,
        }
    }

    /// The kind of the step, and its reason.
    fn label(&self) -> (&'static str, &'static str) {
        match self {
            Self::Witness(ending, _) if ending.status == Status::Infeasible => (
                "feasibility",
                "No point meets the constraints, so the step goes to one that breaks them least.",
            ),
            Self::Witness(_, evidence) if evidence.accuracy.is_some() => {
                ("closing", "The quadratic that has shown a minimum is lowest here.")
            }
            Self::Witness(..) => (
                "closing",
                "The solution is near, so Newton's corrections on the active constraints finish the run, and this is their sum.",
            ),
            Self::Better(_, Gain::Escape(_)) => (
                "escape",
                "The point is stationary but not a minimum. Judging it found a lower point, and the step goes there.",
            ),
            Self::Better(_, Gain::Descent) => (
                "descent",
                "The method has come to rest, but judging its point found a lower one, and the step goes there.",
            ),
            Self::Better(_, Gain::Feasibility) => (
                "feasibility",
                "The method has come to rest outside the constraints, and Newton's method on them leads to a point that meets them better.",
            ),
            Self::Leap(_) => (
                "leap",
                "Progress has been slow, and f is much lower far along the path so far, so the step leaps there.",
            ),
            Self::Turn(Turn::Restart(config, _)) => ("restart", config.reason),
            Self::Turn(Turn::Switch(config)) => ("switch", config.reason),
            Self::Turn(Turn::Return(_)) => (
                "return",
                "No later attempt has done better than an earlier one, so the run goes back to where that stood.",
            ),
        }
    }

    pub fn step(&self, state: &State) -> Step {
        let ((kind, reason), here) = (self.label(), state.iterate());
        let vector = moved(self.target(state), -1.0, &here.x);
        let predicted_reduction = match self {
            Self::Witness(_, evidence) => here.f - evidence.witness.f,
            _ => state.method.narrator().fall(&vector),
        };
        let step =
            Step { is_detour: true, predicted_reduction, ..Step::interior(vector, kind, reason) };
        match self {
            Self::Turn(Turn::Restart(config, _)) => {
                step.noting("method", "the next method", config.strategy)
            }
            _ => step,
        }
    }
}

impl State {
    pub fn narrator(&self) -> &dyn Narrator {
        if self.jump.is_some() { self } else { self.method.narrator() }
    }

    pub fn propose(&mut self, cx: &Context) -> Result<Step> {
        self.anchor(cx);
        match self.jump.clone() {
            Some(jump) => Ok(jump.step(self)),
            None => self.method.propose(cx),
        }
    }

    /// Sends the present method to `x`, or starts it again there. False if it cannot stand there.
    fn send(&mut self, cx: &Context, x: &Vector) -> Result<bool> {
        if let Some(has_moved) = self.method.move_to(cx, x)? {
            return Ok(has_moved);
        }
        let (settings, from) = (self.provenance.settings.clone(), Start::At(x.clone()));
        let started = match &self.portfolio {
            Some(portfolio) => portfolio.recipe.start(cx, settings, from),
            None => method::start(cx, settings, from),
        };
        Ok(started.map(|method| self.method = method).is_ok())
    }

    /// Takes the `turn`. False if its method cannot begin.
    pub fn turn(&mut self, cx: &Context, turn: &Turn) -> Result<bool> {
        cx.anchor_at(None);
        let (config, x) = match turn {
            Turn::Restart(config, x) => (config, x.clone()),
            Turn::Switch(config) => (config, self.iterate().x.clone()),
            Turn::Return(best) => {
                (self.method, self.end) = (best.method.fork(), best.end.clone());
                self.portfolio.iter_mut().for_each(|portfolio| portfolio.resume(best));
                self.reviews = Reviews::new(self.method.iterate().clone(), cx.counts().trials);
                return Ok(true);
            }
        };
        let Ok(method) = config.recipe.start(cx, self.provenance.settings.clone(), Start::At(x))
        else {
            self.portfolio
                .iter_mut()
                .for_each(|portfolio| (portfolio.kinks, portfolio.noise) = (None, None));
            return cx.check().map(|()| false);
        };
        self.portfolio
            .iter_mut()
            .for_each(|portfolio| portfolio.begin(cx, config, method.iterate().f));
        self.reviews = Reviews::new(method.iterate().clone(), cx.counts().trials);
        (self.method, self.end) = (method, None);
        Ok(true)
    }

    /// Drops the present attempt, if an earlier one is better.
    pub fn return_to_best(&mut self, cx: &Context) -> Result<()> {
        let best = self.portfolio.as_ref().and_then(|portfolio| {
            portfolio.better_than(&self.provenance.task, (self.iterate(), None), &self.origin)
        });
        if let Some(best) = best {
            self.turn(cx, &Turn::Return(best))?;
            self.jump = None;
        }
        Ok(())
    }

    /// Ends the run, which has no evaluation left. An attempt that has ended keeps its verdict.
    pub fn run_out(&mut self, cx: &Context) -> Result<()> {
        self.return_to_best(cx)?;
        let ending = self
            .end
            .as_ref()
            .map(|(ending, _)| *ending)
            .filter(|own| own.status == Status::Converged);
        (self.jump, self.ending) = (None, ending.or(Some(Ending::out_of_evaluations())));
        Ok(())
    }

    /// Makes the trial of `step`, from the point `from`.
    pub fn settle(&mut self, cx: &Context, from: &Vector, step: &Step) -> Result<Judged> {
        self.portfolio.iter_mut().for_each(Portfolio::count_trial);
        if let Some(jump) = self.jump.clone() {
            return self.jump(cx, &jump, step);
        }
        let judged = self.method.settle(cx, step)?;
        if let Some(watch) = self.portfolio.as_mut().and_then(|portfolio| portfolio.kinks.as_mut())
        {
            watch.note(cx, from, &step.vector, &judged);
        }
        if let Some(watch) = self.portfolio.as_mut().and_then(|portfolio| portfolio.noise.as_mut())
        {
            watch.note(cx, [self.method.iterate(), &self.origin], &judged)?;
        }
        Ok(judged)
    }

    /// The method's region. For a jump, it is widened to take the step in.
    pub fn region(&self) -> Region {
        let region = self.method.region();
        let length = self
            .jump
            .as_ref()
            .map_or(0.0, |jump| region.length(&moved(jump.target(self), -1.0, &self.iterate().x)));
        Region { radius: region.radius.max(length), ..region }
    }

    fn jump(&mut self, cx: &Context, jump: &Jump, step: &Step) -> Result<Judged> {
        let (before, region) = (self.iterate().clone(), self.region());
        cx.anchor_at(None);
        let has_moved = match jump {
            Jump::Witness(ending, evidence) => {
                self.end = Some((*ending, evidence.clone()));
                true
            }
            Jump::Better(x, _) | Jump::Leap(x) => self.send(cx, x)?,
            Jump::Turn(turn) => self.turn(cx, turn)?,
        };
        cx.cancel.check()?;
        self.reviews.has_jumped =
            has_moved && matches!(jump, Jump::Better(_, Gain::Descent | Gain::Feasibility));
        let after: &Arc<Iterate> = self.iterate();
        let (f_trial, length) =
            (if has_moved { after.f } else { f64::NAN }, region.length(&step.vector));
        let outcome = Outcome {
            f: before.f,
            f_trial,
            actual: before.f - f_trial,
            predicted: step.predicted_reduction,
            rho: if matches!(jump, Jump::Turn(_)) {
                f64::NAN
            } else {
                ratio(before.f - f_trial, step.predicted_reduction)
            },
            slope: dot(&before.gradient, &step.vector),
            length,
            extent: length,
            radius: region.radius,
            on_boundary: false,
            from_gradients: false,
            violation: before.standing.as_ref().map(|_| [before.violation(), after.violation()]),
        };
        let verdict = if has_moved { Verdict::Accepted } else { Verdict::Invalid };
        let reason = "The region had no part in this step.";
        Ok(Judged {
            outcome,
            decision: Decision { verdict, radius: self.method.region().radius, reason },
        })
    }
}

/// A state tells only of its jumps. Its method tells of the rest.
impl Narrator for State {
    fn describe(&self, _: &Context, _: &Step, _: usize) -> Account {
        let here = self.iterate();
        let text = match (self.jump.as_deref(), &self.portfolio) {
            (Some(Jump::Turn(_)), Some(portfolio)) => format!(
                "No subproblem gives this step. `{}` led here, and `auto` now turns to another attempt. Each is in the trace, and counts against max_iter.",
                portfolio.present().strategy
            ),
            _ => "No subproblem gives this step. Its end has been evaluated already.".into(),
        };
        let facts = facts! { "x" => &here.x, "f" => here.f, "g" => &*here.gradient };
        Account {
            subproblem: vec![Passage::Text(text), Passage::Facts(facts)],
            quality: Vec::new(),
        }
    }

    fn justify(&self, _: &Context, _: &Step, judged: &Judged, _: usize) -> Vec<Passage> {
        let text = match self.jump.as_deref() {
            _ if judged.decision.verdict == Verdict::Invalid => {
                "The trial is invalid, and x stays: f or a derivative is not finite there."
            }
            Some(Jump::Witness(..)) => {
                "The trial is accepted: the test that ends the run holds there."
            }
            Some(Jump::Turn(_)) => {
                "The trial is accepted whatever f does, since another attempt takes over."
            }
            _ => {
                "The trial is accepted: values of f and of the constraints found it, and not the model."
            }
        };
        vec![
            Passage::Facts(facts! { "f(x + s)" => judged.outcome.f_trial }),
            Passage::Text(text.into()),
        ]
    }

    fn model(&self) -> &Model {
        self.method.narrator().model()
    }

    fn fall(&self, s: &Vector) -> f64 {
        self.method.narrator().fall(s)
    }

    fn sketch(&self, step: &Step) -> Sketch {
        let directions =
            vec![("the step", step.vector.clone()), ("−g", -&*self.iterate().gradient)];
        Sketch { directions, in_view: vec![step.vector.clone()], ..Sketch::default() }
    }
}
