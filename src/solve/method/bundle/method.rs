//! The bundle method as the driver sees it.

use std::any::Any;
use std::sync::Arc;

use super::cuts::Tangent;
use super::ground::Ground;
use super::scouts::restarted;
use super::search::Search;
use super::state::{Errand, State};
use crate::linalg::{Vector, dot, norm};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Decision, Outcome, Region, Verdict, ratio};
use crate::solve::method::ending::Ending;
use crate::solve::method::interface::{Entry, Iterate, Judged, Method, Narrator, Rivalry, Start};
use crate::solve::method::settings::Settings;
use crate::solve::subproblem::Step;
use crate::support::error::Result;

pub const ENTRY: Entry = Entry {
    name: "bundle",
    summary: "for kinks, from values and subgradients alone: cutting planes in a trust region (Schramm and Zowe)",
    takes: Takes::Linear,
    rivalry: Rivalry { steps: false, when_smooth: false, when_large: false, ..Rivalry::ALWAYS },
    start,
};

/// The first step, as a share of the sizes of the variables.
const FIRST_SHARE: f64 = 0.5;

fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    let radius = match from {
        Start::At(_) | Start::After { resets_radius: true, .. } => settings.radius,
        Start::After { .. } => None,
        Start::Beside { radius, .. } => Some(radius).filter(|radius| radius.is_normal()),
    };
    let Some(mut state) = from.legacy::<State>() else {
        let radius = radius.or(settings.radius);
        return Ok(Box::new(State::new(
            cx,
            first_search(cx, settings, from.into_point(), radius)?,
        )?));
    };
    let search = &mut state.search;
    search.ground = Arc::new(Ground::new(cx, &settings, &state.origin.x)?);
    (search.settings, search.idle) = (settings, 0);
    match radius {
        Some(radius) if radius == search.plan.length => {}
        Some(radius) => search.fit_radius(cx, radius)?,
        None => search.replan(cx, search.plan.t)?,
    }
    state.refresh(cx)?;
    Ok(state)
}

fn first_search(
    cx: &Context,
    settings: Arc<Settings>,
    x: Vector,
    radius: Option<f64>,
) -> Result<Search> {
    let ground = Arc::new(Ground::new(cx, &settings, &x)?);
    let f = cx.value(&x)?;
    let Some(centre) = Tangent::at(cx, &ground, x.clone(), f)? else {
        return Err(cx.not_finite(if f.is_finite() { "the gradient" } else { "f" }, &x));
    };
    let radius = radius.unwrap_or_else(|| FIRST_SHARE * ground.span(&x));
    let most = settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
    Search::new(cx, (settings, ground), centre, radius.min(most))
}

impl State {
    /// Goes where the errand leads, and begins a new bundle there. Gives f at that point too.
    fn run_errand(
        &mut self,
        cx: &Context,
        errand: &Errand,
    ) -> Result<(f64, Verdict, &'static str)> {
        let reason = "The planes are dropped, and a new bundle begins.";
        match errand {
            Errand::Escape(found) => {
                let share = norm(&self.step().component_div(&self.search.sizes()));
                self.search = restarted(cx, &self.search, found.clone(), share.min(FIRST_SHARE))?;
                Ok((found.f, Verdict::Accepted, reason))
            }
            Errand::Feasibility(target, _) => {
                let f = cx.value(target)?;
                let (settings, ground) = (self.search.settings.clone(), self.search.ground.clone());
                let is_new = *target != *self.search.centre.x;
                let Some(centre) = Tangent::at(cx, &ground, target.clone(), f)?.filter(|_| is_new)
                else {
                    (self.is_stranded, self.has_plunged) = (true, f == f64::NEG_INFINITY);
                    return Ok((f, Verdict::Invalid, "There is no other way to the constraints."));
                };
                if !ground.admits(&self.origin.x) {
                    self.origin = centre.clone();
                }
                let radius = settings.radius.unwrap_or(FIRST_SHARE * ground.span(target));
                self.search = Search::new(cx, (settings, ground), centre, radius)?;
                Ok((f, Verdict::Accepted, reason))
            }
        }
    }
}

impl Method for State {
    fn propose(&mut self, _: &Context) -> Result<Step> {
        Ok(self.told_step())
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let (before, radius) = (self.iterate.clone(), State::region(self).radius);
        let (f_trial, verdict, reason) = match self.errand.clone() {
            Some(errand) => self.run_errand(cx, &errand)?,
            None => {
                let (f, (verdict, _, reason)) = self.search.advance(cx)?;
                self.has_plunged = f == f64::NEG_INFINITY;
                (f, verdict, reason)
            }
        };
        self.refresh(cx)?;
        let (actual, predicted) = (before.f - f_trial, step.predicted_reduction);
        let at_trial = || self.search.ground.violation(&(&before.x + &step.vector));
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

    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        State::ending(self, cx)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.iterate
    }

    fn region(&self) -> Region {
        State::region(self)
    }

    fn settings(&self) -> &Arc<Settings> {
        &self.search.settings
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
        let planes = size_of_val(&self.search.bundle.cuts[..]);
        2 * planes + VECTORS * size_of_val(self.iterate.x.as_slice())
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn legacy(&self) -> Box<dyn Any> {
        Box::new(self.clone())
    }
}
