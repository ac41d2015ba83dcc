//! One trial: the main loop's body, and the record that it leaves.

use std::borrow::Cow;
use std::sync::Arc;

use super::rule::Reserve;
use super::shortcut::Shortcut;
use super::state::{Local, Point, State};
use super::{Decision, HessianSource, Method, Outcome, Verdict, line_search};
use crate::error::{Error, Result, fail};
use crate::linalg::{Vector, dot, norm};
use crate::step::{Request, Step};

/// The record of one trial.
#[derive(Clone)]
pub struct Trial {
    /// From 1.
    pub number: usize,
    /// The branch that the strategy took.
    pub kind: Cow<'static, str>,
    pub gradient_norm: f64,
    pub outcome: Outcome,
    pub decision: Decision,
    /// Left out of long runs on many variables.
    pub detail: Option<Arc<Detail>>,
}

pub struct Detail {
    pub before: State,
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

impl State {
    /// Makes one trial, and replaces `local` if the model changes.
    pub(super) fn try_step(&mut self, local: &mut Arc<Local>, keeps_detail: bool) -> Result<Trial> {
        let before = keeps_detail.then(|| Box::new(self.clone()));
        let start = self.point.clone();
        let step = self.propose(local)?;
        let x = &start.x + &step.vector;
        let mut outcome = self.evaluate(local, &step, &x)?;
        let size = self.relative_size(&step.vector);
        let gradient = self.measure_by_gradients(&mut outcome, &step.vector, &x, size)?;
        let mut decision = self.decide(&outcome)?;
        self.shortcut = None;

        let destination = match (decision.verdict, self.reserve.take()) {
            (Verdict::Accepted, _) => Some((x, outcome.f_trial, gradient)),
            (Verdict::FellBack, Some((kept, reserve))) => Some(((*kept).clone(), reserve.f, None)),
            (Verdict::Held, earlier) => {
                let retries = earlier.map_or(1, |(_, reserve)| reserve.retries + 1);
                self.reserve = Some((
                    Arc::new(x),
                    Reserve { f: outcome.f_trial, radius: outcome.radius, retries },
                ));
                None
            }
            _ => {
                self.learn_from_rejection(local, x, &outcome)?;
                None
            }
        };
        if let Some((x, f, gradient)) = destination {
            match self.arrive(x, f, gradient)? {
                Some(next) => *local = Arc::new(next),
                None => decision = Decision::invalid(&outcome),
            }
        }
        if self.options.method.is_line_search() {
            decision.radius = f64::INFINITY;
            self.fraction *= if decision.verdict == Verdict::Accepted { 1.0 } else { 0.5 };
        }
        self.radius = decision.radius;
        self.counts.trials += 1;
        self.counts.inner += step.inner_iterations;
        self.note_progress(&start, &outcome, decision.verdict, (size, step.is_singular()));
        let (kind, detail) =
            (step.label(), before.map(|before| Arc::new(Detail { before: *before, step })));
        Ok(Trial {
            number: self.counts.trials,
            kind,
            gradient_norm: start.gradient_norm,
            outcome,
            decision,
            detail,
        })
    }

    pub fn propose(&mut self, local: &Local) -> Result<Step> {
        if let Some(Shortcut(step)) = &self.shortcut {
            return Ok(Step::clone(step));
        }
        let (options, model) = (self.options.clone(), local.in_ball());
        let step = match (&options.method, self.strategy()) {
            (Method::Custom(own), _) => {
                checked(own(model, self.radius)?, model.size(), self.radius)?.measured(model)
            }
            (_, Some(strategy)) => {
                // Dembo and Steihaug's forcing term, against the first gradient so that it has no units.
                let forcing = (self.point.gradient_norm / self.origin.gradient_norm).sqrt();
                let forcing = if forcing < 0.1 { forcing.max(1e-8) } else { 0.1 };
                strategy.step(&mut Request {
                    model,
                    radius: self.radius,
                    settings: &options.settings,
                    memory: &mut self.memory,
                    forcing,
                })
            }
            (Method::Newton, _) => return Ok(line_search::newton(&local.model, self.fraction)),
            _ => return line_search::steepest_descent(self, &local.model),
        };
        Ok(Step { vector: local.out_of_ball(step.vector), ..step })
    }

    fn evaluate(&mut self, local: &Local, step: &Step, x: &Vector) -> Result<Outcome> {
        self.counts.f += 1;
        let (f, predicted) = (self.point.f, step.predicted_reduction);
        let f_trial =
            if crate::simd::all_finite(x.as_slice()) { self.objective.value(x)? } else { f64::NAN };
        let actual = f - f_trial;
        Ok(Outcome {
            f,
            f_trial,
            actual,
            predicted,
            rho: ratio(actual, predicted),
            slope: dot(&self.point.gradient, &step.vector),
            length: local.length(&step.vector),
            radius: self.radius,
            on_boundary: step.on_boundary,
            from_gradients: false,
        })
    }

    /// Where f cannot resolve the reduction, ρ is rounding noise. The trapezoid rule on the
    /// slopes at both ends, −½(g + g₊)ᵀs, still can. Gives the gradient at `x` if it was needed.
    fn measure_by_gradients(
        &mut self,
        outcome: &mut Outcome,
        step: &Vector,
        x: &Vector,
        size: f64,
    ) -> Result<Option<Vector>> {
        let is_credible = (0.25..4.0).contains(&outcome.rho);
        if is_credible
            || !self.is_below_noise(outcome, size)
            || self.has_stale_jacobian()
            || *x == self.point.x
        {
            return Ok(None);
        }
        let gradient = self.counted_gradient(x)?;
        let actual = -0.5 * (outcome.slope + dot(&gradient, step));
        let rho = ratio(actual, outcome.predicted);
        // Both estimates could be wrong only if they were wrong alike.
        if (0.1..2.0).contains(&rho) {
            *outcome = Outcome { actual, rho, from_gradients: true, ..*outcome };
        }
        Ok(Some(gradient))
    }

    fn decide(&self, outcome: &Outcome) -> Result<Decision> {
        let Self { options, reserve, .. } = self;
        if self.shortcut.is_some() {
            Ok(Decision {
                verdict: Verdict::Accepted,
                radius: self.radius,
                reason: "The model had no part in this step, so the radius stays.",
            })
        } else if options.method.is_line_search() {
            Ok(line_search::decide(options, outcome))
        } else {
            options.rule.decide(
                &options.constants,
                outcome,
                reserve.as_ref().map(|(_, reserve)| *reserve),
            )
        }
    }

    /// A rejected step shows that a secant model is wrong. SR1 learns from it; Broyden starts afresh.
    fn learn_from_rejection(
        &mut self,
        local: &mut Arc<Local>,
        x: Vector,
        outcome: &Outcome,
    ) -> Result<()> {
        if self.has_stale_jacobian() {
            *local = Arc::new(self.refresh()?);
        } else if self.source() == HessianSource::Sr1 && outcome.rho > -100.0 {
            let gradient = Arc::new(self.counted_gradient(&x)?);
            self.secant = Some(self.quasi_newton(&Point {
                x,
                f: outcome.f_trial,
                gradient_norm: norm(&gradient),
                gradient,
            }));
            *local = Arc::new(self.local()?);
        }
        Ok(())
    }
}

/// ρ. A step that does not lower the model has none, and every rule rejects it.
fn ratio(actual: f64, predicted: f64) -> f64 {
    if predicted > 0.0 { actual / predicted } else { f64::NAN }
}

/// A step from the user's own strategy.
fn checked(vector: Vector, n: usize, radius: f64) -> Result<Step> {
    let length = norm(&vector);
    if vector.len() != n {
        fail!("your strategy gave a step of size {}, but the problem has size {n}", vector.len());
    } else if !length.is_finite() {
        fail!(
            "your strategy gave a step that is not finite: {}",
            crate::number::list(vector.as_slice(), 6)
        );
    } else if length > radius * (1.0 + 1e-8) {
        fail!("your strategy gave a step of length {length}, outside the region of radius {radius}"; "shorten it: radius/norm(s)*s");
    }
    Ok(Step {
        on_boundary: length >= radius * (1.0 - 1e-6),
        ..Step::interior(vector, "custom", "Your strategy chose this step.")
    })
}
