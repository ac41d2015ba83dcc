//! When a run on a piecewise model ends. It has converged when the model, with every choice of
//! piece at a tie, falls by no more than the rounding error of f.

use std::sync::Arc;

use super::escape::LAST_DIGITS;
use super::plan::Plan;
use super::state::{Intent, State};
use super::ties::{Search, search};
use crate::linalg::EPSILON;
use crate::problem::Context;
use crate::solve::globalization::Acceptance;
use crate::solve::method::ending::{Ending, PointKind, Status};
use crate::solve::method::interface::Iterate;
use crate::solve::subproblem::conic::FaceCurvature;
use crate::support::error::Result;

/// A box in which the model falls too little to tell is widened by this factor, so many times.
const WIDENING: (f64, usize) = (100.0, 20);
/// Where steps fail, nothing is claimed unless f is known to this share of its size or of its fall.
const TELLING: f64 = 1e-7;
/// A step of this share of x that f cannot see shows that f levels off.
const FAR: f64 = 0.01;
/// f is unbounded if it has fallen by this many times its first size, or x has grown as much.
const BOUNDLESS: f64 = 1e40;
/// The price of a violation that will not go is raised by this factor, so many times.
const INSISTING: (f64, usize) = (100.0, 5);

/// What the tests remember.
#[derive(Clone)]
pub struct Referee {
    origin: Arc<Iterate>,
    /// How far the first model fell.
    first_fall: f64,
    /// Whether a step that f could not judge has been tried since the last that it could.
    pub has_polished: bool,
    /// The merit at which the box was last widened.
    widened_at: f64,
    insisted: usize,
}

enum Finding {
    GoOn,
    /// The plan has changed, and must be looked at again.
    Again,
    End(Ending),
}

const NO_DESCENT: &str = "no direction leads down, along any of the pieces that meet here";
const SMALL_GRADIENT: &str =
    "the weighted gradients of the active pieces cancel to within the tolerance";
const INEXACT: &str = "the model's least value could not be found exactly enough, so whether any direction leads down could not be decided";
const SHRUNK: &str = "the radius has shrunk to nothing, though the model says that f should fall";
const TOO_STEEP: &str =
    "f is so steep here that the last digits of x hide whether any direction leads down";
const NO_CURVATURE: &str = "only the curvature shows a way down, and this model has none";
const TOO_MANY: &str = "no direction that was tried leads down, but too many pieces meet here to try them all, so whether it is a minimum could not be decided";
const AT_JUMP: &str =
    "the point is where an `if` or a step changes, so whether it is a minimum could not be decided";
const LEVELS_OFF: &str = "f is flat to the last digit, though the model's minimum is still far off";

fn stalled(reason: &'static str) -> Finding {
    Finding::End(Ending::early(Status::Stalled, reason))
}

impl Referee {
    pub fn new(state: &State) -> Self {
        Self {
            origin: state.point.clone(),
            first_fall: state.plan.forecast.fall.abs(),
            has_polished: false,
            widened_at: f64::INFINITY,
            insisted: 0,
        }
    }

    /// How the run ends here, if it does. If not, the state has the step to try.
    pub fn ending(&mut self, cx: &Context, state: &mut State) -> Result<Option<Ending>> {
        if cx.constraints().is_some_and(|given| given.bounds().violation(&state.point.x) > 0.0) {
            return Ok(Some(state.end_infeasible(cx)));
        } else if self.is_unbounded(state) {
            return Ok(Some(Ending::early(Status::Unbounded, "f falls without bound")));
        }
        let mut is_reweighed = false;
        loop {
            match self.review(cx, state, &mut is_reweighed)? {
                Finding::GoOn => return Ok(None),
                Finding::Again => {}
                Finding::End(ending) => return Ok(Some(ending)),
            }
        }
    }

    fn is_unbounded(&self, state: &State) -> bool {
        let (origin, here) = (&self.origin, &state.point);
        let has_sunk = origin.f - here.f > BOUNDLESS * (origin.f.abs() + self.first_fall);
        let has_fled = here.x.amax() > BOUNDLESS * BOUNDLESS * origin.x.amax().max(1.0);
        (has_sunk && self.first_fall > 0.0 || has_fled) && state.is_feasible()
    }

    /// Whether the step of `plan` is too small to matter, in f or in x.
    pub fn is_negligible(&self, state: &State, plan: &Plan) -> bool {
        let (x, travel, xtol) = (&state.point.x, &state.memory.travel, state.memory.settings.xtol);
        // A variable that has hardly moved is held to the others, once f has all but stopped.
        let has_levelled = plan.forecast.fall <= xtol * xtol * (self.origin.f - state.point.f);
        let least = if has_levelled { xtol.sqrt() * travel.amax() } else { 0.0 };
        let is_small = |j: usize| {
            let size = travel[j].max(least).min(x[j].abs().max(1.0));
            plan.step[j].abs() <= (xtol * size).max(2.0 * EPSILON * x[j].abs())
        };
        plan.forecast.fall <= plan.noise || (0..x.len()).all(is_small)
    }

    fn is_tolerated(&self, state: &State) -> bool {
        let limits = state.memory.settings.gradient_limits(self.origin.gradient_norm);
        limits.iter().flatten().any(|most| state.point.gradient_norm <= *most)
            && state.is_feasible()
    }

    fn review(
        &mut self,
        cx: &Context,
        state: &mut State,
        is_reweighed: &mut bool,
    ) -> Result<Finding> {
        let plan = state.plan.clone();
        if self.is_tolerated(state) {
            return self.conclude(cx, state, SMALL_GRADIENT);
        } else if state.intent != Intent::Descend || !self.is_negligible(state, &plan) {
            return Ok(Finding::GoOn);
        } else if !std::mem::replace(is_reweighed, true)
            && state.site.hessian.is_some()
            && !state.site.is_weighed_as(&plan.weights)
            && !self.has_polished
        {
            state.reweigh(cx)?;
            return Ok(Finding::Again);
        } else if plan.on_boundary {
            return self.cramped(cx, state);
        }
        let moves = state.after(cx, &plan.step) != state.point.x;
        if moves && !self.has_polished && plan.forecast.fall >= -plan.noise {
            state.intent = Intent::Polish;
            return Ok(Finding::GoOn);
        } else if !state.is_feasible() {
            return self.insist(cx, state, is_reweighed);
        } else if plan.forecast.fall <= plan.noise && plan.doubt() > state.allowance() {
            // An interior method is only as exact as the box is small.
            let natural = state.memory.length(&state.point.x.map(|x| x.abs().max(1.0)));
            if state.radius() <= natural {
                return Ok(stalled(INEXACT));
            }
            state.memory.control.set_radius(natural);
            return state.replan(cx).map(|()| Finding::Again);
        }
        self.conclude(cx, state, NO_DESCENT)
    }

    /// The box is too small to show anything. It is widened once; if it shrinks again with nothing
    /// gained, the model with curvature has the last word, in a box of the size of x.
    fn cramped(&mut self, cx: &Context, state: &mut State) -> Result<Finding> {
        let merit = state.merit(&state.site.local.at.values);
        if merit < self.widened_at - LAST_DIGITS * state.plan.noise {
            self.widened_at = merit;
            for _ in 0..WIDENING.1 {
                let most =
                    state.memory.settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
                state.memory.control.set_radius((WIDENING.0 * state.radius()).min(most));
                state.replan(cx)?;
                if !(state.plan.on_boundary && self.is_negligible(state, &state.plan)) {
                    break;
                }
            }
            return Ok(Finding::Again);
        } else if !state.is_feasible() {
            return Ok(
                match state.plan.forecast.violation < state.violation() * (1.0 - EPSILON.sqrt()) {
                    true => stalled(
                        "no step reduces the violation, though the model says that one should",
                    ),
                    false => Finding::End(state.end_infeasible(cx)),
                },
            );
        }
        if self.rebalance(cx, state)? {
            return Ok(Finding::GoOn);
        }
        let mut wide = state.clone();
        let natural = state.memory.length(&state.memory.sizes(state.point.x.as_slice()));
        wide.memory.control.set_radius(if natural > 0.0 { natural } else { state.radius() });
        wide.reweigh(cx)?;
        wide.reweigh(cx)?;
        let (allowed, f) = (wide.allowance(), state.point.f);
        if wide.plan.forecast.fall.abs() + wide.plan.answer.gap > allowed {
            return Ok(stalled(SHRUNK));
        } else if allowed > TELLING * f.abs().max(self.origin.f - f) {
            return Ok(stalled(TOO_STEEP));
        }
        let finding = self.conclude(cx, &mut wide, NO_DESCENT)?;
        if !matches!(finding, Finding::End(_)) && state.site.hessian.is_none() {
            return Ok(stalled(NO_CURVATURE));
        }
        *state = wide;
        Ok(finding)
    }

    /// No step reduces the violation to first order. At a higher price its curvature may show one.
    fn insist(
        &mut self,
        cx: &Context,
        state: &mut State,
        is_reweighed: &mut bool,
    ) -> Result<Finding> {
        if self.insisted < INSISTING.1 {
            (self.insisted, self.has_polished, *is_reweighed) = (self.insisted + 1, false, false);
            state.memory.price *= INSISTING.0;
            return state.replan(cx).map(|()| Finding::Again);
        }
        Ok(match self.switch(cx, state)? {
            Search::Found(_) => Finding::GoOn,
            _ => Finding::End(state.end_infeasible(cx)),
        })
    }

    /// Changes to a box that suits each variable's own units, if a way down shows in it.
    fn rebalance(&mut self, cx: &Context, state: &mut State) -> Result<bool> {
        let Some(mut even) = state.evened(cx)? else { return Ok(false) };
        let shows = even.plan.forecast.fall > even.allowance()
            && !self.is_negligible(&even, &even.plan)
            || even.is_feasible() && matches!(self.switch(cx, &mut even)?, Search::Found(_));
        if shows {
            (*state, self.widened_at) = (even, f64::INFINITY);
        }
        Ok(shows)
    }

    /// Looks for another choice of pieces that leads down, and plans to take it.
    fn switch(&self, cx: &Context, state: &mut State) -> Result<Search> {
        let found = search(cx, state, |plan| !self.is_negligible(state, plan))?;
        if let Search::Found(plan) = &found {
            (state.plan, state.intent) = (Arc::new(Plan::clone(plan)), Intent::Switch);
        }
        Ok(found)
    }

    /// The plan shows no way down. Looks for what it cannot see.
    fn conclude(
        &mut self,
        cx: &Context,
        state: &mut State,
        reason: &'static str,
    ) -> Result<Finding> {
        if reason == NO_DESCENT && self.rebalance(cx, state)? {
            return Ok(Finding::GoOn);
        }
        let local = state.site.local.clone();
        match self.switch(cx, state)? {
            Search::Found(_) => return Ok(Finding::GoOn),
            Search::Incomplete => return Ok(stalled(TOO_MANY)),
            Search::Exhausted if local.composite.is_at_jump(cx, &local.at.z) => {
                return Ok(stalled(AT_JUMP));
            }
            Search::Exhausted => {}
        }
        let mut curved = state.clone();
        if state.site.hessian.is_none() {
            curved.reweigh(cx)?;
            if reason == NO_DESCENT && curved.plan.forecast.fall > curved.allowance() {
                return Ok(Finding::End(Ending::early(Status::Stalled, NO_CURVATURE)));
            }
        }
        let point = match curved.bend(cx)? {
            FaceCurvature::Up => PointKind::Minimum,
            FaceCurvature::Down(way) if state.plan_along(cx, &way) => return Ok(Finding::GoOn),
            _ => PointKind::Degenerate,
        };
        if reason == NO_DESCENT && state.plan_stretch(cx)? {
            return Ok(Finding::GoOn);
        }
        let (plan, sizes) = (&state.plan, state.memory.sizes(local.x()));
        let runs_off = point == PointKind::Minimum
            && plan.forecast.fall > 0.0
            && !plan.on_boundary
            && plan.step.amax() > FAR * sizes.amax()
            && state.memory.travel.amax() > plan.step.amax();
        Ok(match runs_off && reason == NO_DESCENT {
            true => stalled(LEVELS_OFF),
            false => Finding::End(Ending { point, ..Ending::early(Status::Converged, reason) }),
        })
    }
}
