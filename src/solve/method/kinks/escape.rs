//! What is left to look at, where the model's own step shows no way down.

use std::sync::Arc;

use super::plan::{Forecast, Plan};
use super::state::{Intent, State};
use crate::linalg::{EPSILON, Vector};
use crate::problem::Context;
use crate::solve::globalization::Acceptance;
use crate::solve::method::ending::{Ending, Status};
use crate::solve::method::interface::{Iterate, Standing};
use crate::solve::subproblem::conic::FaceCurvature;
use crate::support::error::Result;

/// A fall of this many times the rounding error of f is clearly none of it.
pub const LAST_DIGITS: f64 = 1e3;
/// A step that the curvature keeps too short to tell is stretched by this factor, so many times.
const STRETCHING: (f64, usize) = (16.0, 12);
/// A step along negative curvature is tried at so many lengths, each a quarter of the last.
const QUARTERINGS: i32 = 8;
/// The share of the radius that stands for the way that a run has come, if it has not moved.
const UNMOVED: f64 = 1e-3;
/// A box is uneven if its widths are out of proportion by this factor.
const UNEVEN: f64 = 1e6;
/// Across an even box, each variable changes f by this many times its rounding error.
const EVEN_CHANGE: f64 = 1e12;

impl State {
    /// The fall that is let pass where no better can be had: what the last digits of f, or a move
    /// within the tolerance on x, account for.
    pub fn allowance(&self) -> f64 {
        let (local, xtol) = (&self.site.local, self.memory.settings.xtol);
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
    pub fn evened(&self, cx: &Context) -> Result<Option<Self>> {
        let (local, change) = (&self.site.local, EVEN_CHANGE * self.plan.noise);
        let Some(hessian) = self.site.hessian.as_ref().filter(|_| change.is_normal()) else {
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
        Self::on(cx, memory, self.site.clone()).map(Some)
    }

    /// How the model curves along the pieces and constraints that hold its step.
    pub fn bend(&self, cx: &Context) -> Result<FaceCurvature> {
        let (program, plan) = (
            self.memory.ask(cx, &self.site, self.radius(), |question| question.majorant().program),
            &self.plan,
        );
        let bend = program.bend_at(&plan.answer, cx.cancel)?;
        if matches!(bend, FaceCurvature::Up) || plan.answer.sides.is_none() {
            return Ok(bend);
        }
        // Pivoting may leave an active piece without weight. An interior method weighs all it can.
        let Ok(central) = program.solve_inside(cx.cancel) else { return Ok(bend) };
        let is_same =
            (&central.v - &plan.answer.v).component_div(&program.sizes).amax() <= EPSILON.sqrt();
        Ok(match is_same && matches!(program.bend_at(&central, cx.cancel)?, FaceCurvature::Up) {
            true => FaceCurvature::Up,
            false => bend,
        })
    }

    /// Plans a step along ± `way`, if the model clearly falls there.
    pub fn plan_along(&mut self, cx: &Context, way: &Vector) -> bool {
        let way = way.rows(0, self.point.x.len()).into_owned();
        let whole = &way * (self.radius() / self.memory.length(&way));
        let shares = (0..QUARTERINGS).flat_map(|k| [1.0, -1.0].map(|sign| sign * 0.25_f64.powi(k)));
        let allowed = self.allowance();
        let found = self.memory.ask(cx, &self.site, self.radius(), |question| {
            let steps = shares.map(|share| &whole * share).filter(|step| question.admits(step));
            steps
                .map(|step| (question.forecast(&step), step))
                .find(|(forecast, _)| forecast.fall > allowed)
        });
        found.map(|(forecast, step)| self.adopt(Intent::Curvature, step, forecast)).is_some()
    }

    fn adopt(&mut self, intent: Intent, step: Vector, forecast: Forecast) {
        (self.plan, self.intent) =
            (Arc::new(Plan { step, forecast, ..Plan::clone(&self.plan) }), intent);
    }

    /// By a steep wall, the curvature at the point keeps the step far shorter than it should be.
    /// Plans a multiple of it, if f is clearly lower there.
    pub fn plan_stretch(&mut self, cx: &Context) -> Result<bool> {
        let (plan, local) = (self.plan.clone(), self.site.local.clone());
        let (mut step, here) = (plan.step.clone(), self.merit(&local.at.values));
        let is_real =
            step.iter().zip(local.x()).any(|(s, x)| s.abs() > LAST_DIGITS * EPSILON * x.abs());
        if !is_real || plan.forecast.fall > plan.noise || plan.forecast.linear_fall <= 0.0 {
            return Ok(false);
        }
        for _ in 0..STRETCHING.1 {
            step *= STRETCHING.0;
            if !self.memory.ask(cx, &self.site, self.radius(), |question| question.admits(&step)) {
                break;
            }
            let fall =
                here - self.merit(&local.composite.sample(cx, &self.after(cx, &step))?.values);
            if fall > LAST_DIGITS * plan.noise {
                self.adopt(
                    Intent::Stretch,
                    step,
                    Forecast { fall, linear_fall: fall, ..plan.forecast },
                );
                return Ok(true);
            } else if fall < -plan.noise || fall.is_nan() {
                break;
            }
        }
        Ok(false)
    }

    /// Names the constraints that conflict, in the point.
    pub fn end_infeasible(&mut self, cx: &Context) -> Ending {
        let point = &self.point;
        if let (Some(given), Some(standing)) = (cx.constraints(), &point.standing) {
            let (rows, bounds) = (&standing.row_multipliers, given.bounds());
            let significant = EPSILON.sqrt() * rows.amax();
            let rows = (0..rows.len())
                .filter(|i| rows[*i].abs() > significant)
                .map(|i| given.row_label(i));
            let sides = (0..point.x.len()).flat_map(|j| [(j, false), (j, true)]).filter(
                |&(j, is_upper)| {
                    let pull = standing.bound_multipliers[j] * if is_upper { -1.0 } else { 1.0 };
                    bounds.lower[j] > bounds.upper[j] || (significant > 0.0 && pull > significant)
                },
            );
            let conflict =
                rows.chain(sides.map(|(j, is_upper)| given.bound_label(j, is_upper))).collect();
            let standing = Some(Arc::new(Standing { conflict, ..Standing::clone(standing) }));
            let (x, gradient) = (point.x.clone(), point.gradient.clone());
            self.point = Arc::new(Iterate { x, gradient, standing, ..**point });
        }
        Ending::early(Status::Infeasible, "no step reduces the violation of the constraints")
    }
}
