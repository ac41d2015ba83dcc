//! When the piecewise model has no more to give: it falls by no more than the rounding error of f,
//! in a box that suits the units and with every choice of piece at a tie.

use std::sync::Arc;

use super::plan::Plan;
use super::state::{Intent, State};
use super::ties::search;
use crate::linalg::EPSILON;
use crate::problem::Context;
use crate::solve::globalization::Acceptance;
use crate::solve::method::interface::Pace;
use crate::support::error::Result;

/// A fall of this many times the rounding error of f is clearly none of it.
const LAST_DIGITS: f64 = 1e3;
/// The fraction of the radius that stands for the way that a run has come, if it has not moved.
const UNMOVED: f64 = 1e-3;
/// A box is uneven if its widths are out of proportion by this factor.
const UNEVEN: f64 = 1e6;
/// Across an even box, each variable changes f by this many times its rounding error.
const EVEN_CHANGE: f64 = 1e12;
/// A box in which the model falls too little to tell is widened by this factor, so many times.
const WIDENING: (f64, usize) = (100.0, 20);
/// The penalty on a violation that will not go is raised by this factor, so many times.
const INSISTING: (f64, usize) = (100.0, 5);

const NO_DESCENT: &str = "no direction leads down, along any of the pieces that meet here";
const UNSHOWN: &str = "the model shows no way down, but the conditions for a minimum are not met";
const SHRUNK: &str =
    "the radius has shrunk to nothing, but the conditions for a minimum are not met";
const VIOLATED: &str =
    "no step lowers the violation of the constraints, but it is not shown to be least";

/// What has been tried at the points where the step was negligible.
#[derive(Clone)]
pub struct Attempts {
    first_value: f64,
    /// Whether a step that f could not judge has been tried since the last that it could.
    pub has_polished: bool,
    /// Whether the judge has shown nothing at this point.
    pub is_refused: bool,
    /// The merit at which the box was last widened.
    widened_at: f64,
    insisted: usize,
}

impl State {
    /// The fall that is let pass where no better can be had: what the last digits of f, or a move
    /// within the tolerance on x, account for.
    fn allowance(&self) -> f64 {
        let (local, xtol) = (&self.current.local, self.memory.settings.xtol);
        // A run that has not moved knows no size of x.
        let unmoved = f64::from(self.memory.travel.amax() == 0.0) * UNMOVED * self.radius();
        let seen = |travel: f64, x: f64| travel.max(unmoved).min(x.abs().max(1.0));
        let reaches = local.reaches(&self.memory.travel.zip_map(&self.point.x, seen));
        let weighed = self.plan.weights.iter().zip(reaches).filter(|(weight, _)| **weight != 0.0);
        LAST_DIGITS * self.plan.noise
            + xtol * weighed.map(|(weight, reach)| weight.abs() * reach).sum::<f64>()
    }

    /// The same state in a box across which every variable can change f by about as much. In a box
    /// that is far from that, the program takes the slopes of some variables for rounding error.
    /// None if the present box is near enough, or the model has no curvature to tell.
    fn evened(&self, cx: &Context) -> Result<Option<Self>> {
        let (local, change) = (&self.current.local, EVEN_CHANGE * self.plan.noise);
        let Some(hessian) = self.current.hessian.as_ref().filter(|_| change.is_normal()) else {
            return Ok(None);
        };
        let mut effects = hessian.diagonal().map(|bend| bend.abs().sqrt() * change.sqrt());
        for (row, weight) in self.plan.weights.iter().enumerate().filter(|(_, w)| **w != 0.0) {
            local.row(row).for_each(|(j, slope)| effects[j] += (weight * slope).abs());
        }
        let (now, sizes) = (self.memory.widths(self.radius()), self.memory.sizes(local.x()));
        let widths = now.map_with_location(|j, _, width| match change / effects[j] {
            even if !even.is_normal() => width,
            even if sizes[j] > 0.0 => even.min(width.max(sizes[j])),
            even => even,
        });
        let ratios = widths.component_div(&now);
        if ratios.max() <= UNEVEN * ratios.min() {
            return Ok(None);
        }
        let mut memory = self.memory.clone();
        (memory.scale, memory.keeps_scale) = (Some(Arc::new(widths.map(f64::recip))), true);
        memory.control.set_radius(1.0);
        Self::on(cx, memory, self.current.clone()).map(Some)
    }
}

impl Attempts {
    pub fn new(state: &State) -> Self {
        Self {
            first_value: state.point.f,
            has_polished: false,
            is_refused: false,
            widened_at: f64::INFINITY,
            insisted: 0,
        }
    }

    /// Unless it gives a rest, the state has the step to try.
    pub fn pace(&mut self, cx: &Context, state: &mut State) -> Result<Pace> {
        let mut is_reweighed = false;
        loop {
            if let Some(pace) = self.review(cx, state, &mut is_reweighed)? {
                return Ok(pace);
            }
        }
    }

    /// Whether the step of `plan` is too small to matter, in f or in x.
    fn is_negligible(&self, state: &State, plan: &Plan) -> bool {
        let (x, travel, xtol) = (&state.point.x, &state.memory.travel, state.memory.settings.xtol);
        // A variable that has hardly moved is held to the others, once f has all but stopped.
        let has_levelled = plan.forecast.fall <= xtol * xtol * (self.first_value - state.point.f);
        let least = if has_levelled { xtol.sqrt() * travel.amax() } else { 0.0 };
        let is_small = |j: usize| {
            let size = travel[j].max(least).min(x[j].abs().max(1.0));
            plan.step[j].abs() <= (xtol * size).max(2.0 * EPSILON * x[j].abs())
        };
        plan.forecast.fall <= plan.noise || (0..x.len()).all(is_small)
    }

    /// None if the plan has changed, and must be looked at again.
    fn review(
        &mut self,
        cx: &Context,
        state: &mut State,
        is_reweighed: &mut bool,
    ) -> Result<Option<Pace>> {
        let plan = state.plan.clone();
        if self.is_refused {
            return Ok(Some(Pace::Stuck(UNSHOWN)));
        } else if state.intent != Intent::Descend || !self.is_negligible(state, &plan) {
            return Ok(Some(Pace::Moving));
        } else if !std::mem::replace(is_reweighed, true)
            && state.current.hessian.is_some()
            && !state.current.is_weighed_as(&plan.weights)
            && !self.has_polished
        {
            return state.reweigh(cx).map(|()| None);
        } else if plan.on_boundary {
            return self.cramped(cx, state);
        }
        let moves = state.after(cx, &plan.step) != state.point.x;
        if moves && !self.has_polished && plan.forecast.fall >= -plan.noise {
            state.intent = Intent::Polish;
            return Ok(Some(Pace::Moving));
        } else if !state.is_feasible() && self.insisted < INSISTING.1 {
            // No step lowers the violation to first order. At a higher penalty its curvature may show one.
            (self.insisted, self.has_polished, *is_reweighed) = (self.insisted + 1, false, false);
            state.memory.penalty *= INSISTING.0;
            return state.replan(cx).map(|()| None);
        }
        // An interior method is only as exact as the box is small.
        let natural = state.memory.length(&state.point.x.map(|x| x.abs().max(1.0)));
        if plan.doubt() > state.allowance() && state.radius() > natural {
            state.memory.control.set_radius(natural);
            return state.replan(cx).map(|()| None);
        }
        Ok(Some(match () {
            () if state.is_feasible() && self.rebalance(cx, state)?
                || self.switch(cx, state)? =>
            {
                Pace::Moving
            }
            () if state.is_feasible() => Pace::Settled(NO_DESCENT),
            () => Pace::Stuck(VIOLATED),
        }))
    }

    /// The box is too small to show anything. It is widened, unless it has shrunk again with nothing gained.
    fn cramped(&mut self, cx: &Context, state: &mut State) -> Result<Option<Pace>> {
        let merit = state.merit(&state.current.local.at.values);
        if merit >= self.widened_at - LAST_DIGITS * state.plan.noise {
            return Ok(Some(match () {
                () if !state.is_feasible() => Pace::Stuck(VIOLATED),
                () if self.rebalance(cx, state)? => Pace::Moving,
                () => Pace::Stuck(SHRUNK),
            }));
        }
        self.widened_at = merit;
        for _ in 0..WIDENING.1 {
            let most = state.memory.settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
            state.memory.control.set_radius((WIDENING.0 * state.radius()).min(most));
            state.replan(cx)?;
            if !(state.plan.on_boundary && self.is_negligible(state, &state.plan)) {
                break;
            }
        }
        Ok(None)
    }

    /// Changes to a box that suits each variable's own units, if a way down shows in it.
    fn rebalance(&mut self, cx: &Context, state: &mut State) -> Result<bool> {
        let Some(mut even) = state.evened(cx)? else { return Ok(false) };
        let shows = even.plan.forecast.fall > even.allowance()
            && !self.is_negligible(&even, &even.plan)
            || even.is_feasible() && self.switch(cx, &mut even)?;
        if shows {
            (*state, self.widened_at) = (even, f64::INFINITY);
        }
        Ok(shows)
    }

    /// Looks for another choice of pieces that leads down, and plans to take it.
    fn switch(&self, cx: &Context, state: &mut State) -> Result<bool> {
        let found = search(cx, state, |plan| !self.is_negligible(state, plan))?;
        Ok(found
            .map(|plan| (state.plan, state.intent) = (Arc::new(plan), Intent::Switch))
            .is_some())
    }
}
