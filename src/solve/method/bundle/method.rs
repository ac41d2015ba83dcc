//! The bundle method as the driver sees it.

use std::any::Any;
use std::sync::Arc;

use super::cuts::Tangent;
use super::problem::ProblemData;
use super::search::Iteration;
use super::state::{BALANCED, State};
use crate::linalg::{Vector, dot};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Decision, Outcome, Region, Verdict, ratio};
use crate::solve::iterate::Iterate;
use crate::solve::method::interface::{Entry, Judged, Method, Narrator, Pace, Rivalry, Start};
use crate::solve::method::settings::Settings;
use crate::solve::optimality::Candidate;
use crate::solve::subproblem::Step;
use crate::support::error::Result;

pub const ENTRY: Entry = Entry {
    name: "bundle",
    summary: "for kinks, from values and subgradients alone: cutting planes in a trust region (Schramm and Zowe)",
    takes: Takes::Linear,
    rivalry: Rivalry { steps: false, when_smooth: false, when_large: false, ..Rivalry::ALWAYS },
    start,
};

/// The first step, as a fraction of the sizes of the variables.
const FIRST_FRACTION: f64 = 0.5;

fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    let radius = match from {
        Start::At(_) | Start::After { resets_radius: true, .. } => settings.radius,
        Start::After { .. } => None,
        Start::Beside { radius, .. } => Some(radius).filter(|radius| radius.is_normal()),
    };
    let Some(mut state) = from.warm_start::<State>() else {
        let radius = radius.or(settings.radius);
        return Ok(Box::new(State::new(
            cx,
            first_iteration(cx, settings, from.into_point(), radius)?,
        )?));
    };
    let iteration = &mut state.iteration;
    iteration.problem = Arc::new(ProblemData::new(cx, &settings, &state.start)?);
    (iteration.settings, iteration.idle) = (settings, 0);
    match radius {
        Some(radius) if radius == iteration.plan.length => {}
        Some(radius) => iteration.fit_radius(cx, radius)?,
        None => iteration.replan(cx, iteration.plan.t)?,
    }
    state.refresh(cx)?;
    Ok(state)
}

fn first_iteration(
    cx: &Context,
    settings: Arc<Settings>,
    x: Vector,
    radius: Option<f64>,
) -> Result<Iteration> {
    let problem = Arc::new(ProblemData::new(cx, &settings, &x)?);
    let f = cx.value(&x)?;
    let Some(centre) = Tangent::at(cx, &problem, x.clone(), f)? else {
        return Err(cx.not_finite(if f.is_finite() { "the gradient" } else { "f" }, &x));
    };
    let radius = radius.unwrap_or_else(|| FIRST_FRACTION * problem.span(&x));
    let most = settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
    Iteration::new(cx, (settings, problem), centre, radius.min(most))
}

impl State {
    /// Goes to the feasible point `target`, and begins a new bundle there. Gives f at that point too.
    fn project(&mut self, cx: &Context, target: &Vector) -> Result<(f64, Verdict, &'static str)> {
        let f = cx.value(target)?;
        let (settings, problem) = (self.iteration.settings.clone(), self.iteration.problem.clone());
        let is_new = *target != *self.iteration.centre.x;
        let Some(centre) = Tangent::at(cx, &problem, target.clone(), f)?.filter(|_| is_new) else {
            self.is_stranded = true;
            return Ok((f, Verdict::Invalid, "There is no other way to the constraints."));
        };
        let radius = settings.radius.unwrap_or(FIRST_FRACTION * problem.span(target));
        self.iteration = Iteration::new(cx, (settings, problem), centre, radius)?;
        Ok((f, Verdict::Accepted, "The planes are dropped, and a new bundle begins."))
    }
}

impl Method for State {
    fn propose(&mut self, _: &Context) -> Result<Step> {
        Ok(self.told_step())
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let (before, radius) = (self.iterate.clone(), State::region(self).radius);
        let (f_trial, verdict, reason) = match self.projection.clone() {
            Some(projection) => self.project(cx, &projection.0)?,
            None => {
                let (f, (verdict, _, reason)) = self.iteration.advance(cx)?;

                (f, verdict, reason)
            }
        };
        self.refresh(cx)?;
        let (actual, predicted) = (before.f - f_trial, step.predicted_reduction);
        let at_trial = || self.iteration.problem.violation(&(&before.x + &step.vector));
        let outcome = Outcome {
            f: before.f,
            f_trial,
            actual,
            predicted,
            rho: ratio(actual, predicted),
            slope: dot(&before.gradient, &step.vector),
            length: radius,
            extent: radius,
            radius,
            on_boundary: step.on_boundary,
            from_gradients: false,
            violation: before.standing.as_ref().map(|standing| [standing.violation, at_trial()]),
        };
        let radius = State::region(self).radius;
        Ok(Judged { outcome, decision: Decision { verdict, radius, reason } })
    }

    fn pace(&mut self, _: &Context) -> Result<Pace> {
        Ok(State::pace(self))
    }

    fn candidate(&self, _: &Context) -> Candidate<'_> {
        let planes =
            self.is_balanced().then_some((BALANCED, 2.0 * self.iteration.measure.tolerance));
        Candidate { planes, ..Candidate::new(self.iterate.clone()) }
    }

    fn gap(&self) -> f64 {
        self.iteration.plan.error
    }

    fn reconsider(&mut self, _: &Context, pace: Pace) -> Result<bool> {
        self.is_refused = matches!(pace, Pace::Settled(_));
        Ok(self.is_refused)
    }

    fn remark(&self) -> Option<&'static str> {
        let remark = "No subgradient was given, so differences of f stood in, and f is good to about 8 digits.";
        self.iteration.problem.is_differenced.then_some(remark)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.iterate
    }

    fn region(&self) -> Region {
        State::region(self)
    }

    fn narrator(&self) -> &dyn Narrator {
        self
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    /// The planes are shared with the snapshots before this one, but for the newest.
    fn shelve(&mut self) -> usize {
        const VECTORS: usize = 10;
        let planes = size_of_val(&self.iteration.bundle.cuts[..]);
        2 * planes + VECTORS * size_of_val(self.iterate.x.as_slice())
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn warm_start(&self) -> Box<dyn Any> {
        Box::new(self.clone())
    }
}
