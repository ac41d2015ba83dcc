//! What a run on a piecewise model remembers, and how it plans the next step.

use std::sync::Arc;

use super::iterate::PiecewiseIterate;
use super::local::{Choice, Linearisation};
use super::majorant::Question;
use super::penalty::{inequalities, violation};
use super::plan::Plan;
use super::standing::iterate;
use crate::linalg::{EPSILON, Vector};
use crate::problem::{Composite, Context, Sample};
use crate::solve::globalization::{Acceptance, RadiusControl};
use crate::solve::iterate::Iterate;
use crate::solve::method::settings::{Scaling, Settings};
use crate::support::error::Result;
use crate::support::simd;

/// A step must make this fraction of the progress towards feasibility that the box allows, and the
/// model must fall by this fraction of what that progress is worth (Byrd, Nocedal and Waltz 2008).
const STEERING: f64 = 0.1;
const PENALTY_GROWTH: f64 = 10.0;
const MOST_RAISES: usize = 12;
/// The next step is expected to be at most this many times as long as the last.
const STRIDE: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    /// The model is piecewise linear (II.10).
    Madsen,
    /// It has curvature too (II.11).
    Fletcher,
    /// As that, with second-order corrections and a bolder radius.
    Auto,
}

/// What the next step is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Intent {
    Descend,
    /// To leave a tie along another piece.
    Switch,
    /// To gain the digits of x that f can no longer show.
    Polish,
}

/// All that does not depend on the present model.
#[derive(Clone)]
pub struct Memory {
    pub variant: Variant,
    pub settings: Arc<Settings>,
    pub control: RadiusControl,
    /// The diagonal of D, unless D = I.
    pub scale: Option<Arc<Vector>>,
    /// Whether the run has found D for itself.
    pub keeps_scale: bool,
    pub start: Arc<Vector>,
    /// The furthest that each variable has been from the start.
    pub travel: Arc<Vector>,
    /// The length of a row's gradient at the start, for each constraint.
    pub units: Arc<[f64]>,
    /// The weight of the violation.
    pub penalty: f64,
}

#[derive(Clone)]
pub struct State {
    pub memory: Memory,
    pub current: Arc<PiecewiseIterate>,
    pub plan: Arc<Plan>,
    pub intent: Intent,
    pub point: Arc<Iterate>,
}

impl Memory {
    /// The half-widths of the box of `radius`.
    pub fn widths(&self, radius: f64) -> Vector {
        let width = |d: f64| radius / d;
        self.scale.as_ref().map_or_else(|| self.start.map(|_| radius), |scale| scale.map(width))
    }

    /// ‖Ds‖∞.
    pub fn length(&self, s: &Vector) -> f64 {
        simd::largest(s.component_div(&self.widths(1.0)).as_slice())
    }

    /// The size of each variable, as far as the run has seen it.
    pub fn sizes(&self, x: &[f64]) -> Vector {
        self.travel.map_with_location(|j, _, travel| travel.max(x[j].abs()))
    }

    /// The pieces at `at`, after a step of `length`.
    pub fn look(
        &self,
        cx: &Context,
        composite: &Arc<Composite>,
        at: Sample,
        length: f64,
    ) -> Result<Option<Linearisation>> {
        let sizes = self.sizes(&at.z);
        let stride = self.widths(self.control.radius().min(STRIDE * length));
        Linearisation::new(cx, composite, at, [&sizes, &stride])
    }

    pub fn rescale(&mut self, local: &Linearisation) {
        let x = local.x();
        let sizes = match &self.settings.scaling {
            _ if self.keeps_scale => return,
            None | Some(Scaling::None) => return self.scale = None,
            Some(Scaling::Fixed(scale)) => return self.scale = Some(scale.clone()),
            Some(Scaling::Relative) => {
                self.start.map_with_location(|j, _, start| start.abs().max(x[j].abs()).recip())
            }
            Some(Scaling::Adaptive) => {
                let mut steepest = self.scale.as_deref().cloned().unwrap_or(Vector::zeros(x.len()));
                for (j, slope) in (0..local.slopes.len()).flat_map(|row| local.row(row)) {
                    steepest.get_mut(j).into_iter().for_each(|most| *most = most.max(slope.abs()));
                }
                steepest
            }
        };
        self.scale = Some(Arc::new(sizes.map(|d| if d.is_normal() { d } else { 1.0 })));
    }

    /// Asks the model of `current` something, in the box of `radius`.
    pub fn ask<T>(
        &self,
        cx: &Context,
        current: &PiecewiseIterate,
        radius: f64,
        ask: impl FnOnce(Question) -> T,
    ) -> T {
        let (local, widths) = (&*current.local, self.widths(radius));
        let mut limits = [-&widths, widths.clone()];
        if let Some(bounds) = cx.constraints().map(|given| given.bounds()) {
            let x = Vector::from_column_slice(local.x());
            limits = [limits[0].sup(&(&bounds.lower - &x)), limits[1].inf(&(&bounds.upper - &x))];
        }
        ask(Question {
            local,
            values: &local.at.values,
            chosen: &local.active,
            hessian: current.hessian.as_ref(),
            weights: &current.weights,
            inequalities: &current.inequalities,
            merit_weights: [1.0, self.penalty],
            widths: &widths,
            limits: &limits,
            precision: (0.1 * local.errors[0]).max(EPSILON * EPSILON * local.spans[0]),
        })
    }

    /// The plan in the present box, at a penalty that makes it head for feasibility.
    fn steer(&mut self, cx: &Context, current: &PiecewiseIterate) -> Result<Plan> {
        let radius = self.control.radius();
        let mut plan = self.ask(cx, current, radius, |question| question.solve(cx, None))?;
        let now = violation(&current.inequalities, |inequality| {
            inequality.excess(&current.local.at.values)
        });
        let reaches = current.local.reaches(&plan.step.abs());
        let slack = violation(&current.inequalities, |inequality| {
            inequality.tolerance + 1e-9 * reaches[inequality.row]
        });
        let mut least = None;
        for _ in 0..MOST_RAISES {
            let left = plan.forecast.violation;
            if left > slack && least.is_none() {
                let feasible = |question: Question| {
                    let precision = 0.1 * slack;
                    Question { hessian: None, merit_weights: [0.0, 1.0], precision, ..question }
                        .solve(cx, None)
                };
                least = Some(self.ask(cx, current, radius, feasible)?.forecast.violation.min(now));
            }
            let allowed = least
                .filter(|least| *least > slack)
                .map_or(0.0, |least| now - STEERING * (now - least));
            let worth = STEERING * self.penalty * (now - left - slack);
            if left <= allowed + slack && (worth <= 0.0 || plan.forecast.fall >= worth) {
                break;
            }
            self.penalty *= PENALTY_GROWTH;
            plan = self.ask(cx, current, radius, |question| question.solve(cx, None))?;
        }
        Ok(plan)
    }
}

impl State {
    /// The state at `local`. `weights` are the last multipliers of the rows, if there are any.
    pub fn at(
        cx: &Context,
        mut memory: Memory,
        local: Linearisation,
        weights: Option<&[f64]>,
    ) -> Result<Self> {
        let moved = |j: usize, _, most: f64| most.max((local.x()[j] - memory.start[j]).abs());
        memory.travel = Arc::new(memory.travel.map_with_location(moved));
        memory.rescale(&local);
        let inequalities = inequalities(cx, &local, &memory.units).into();
        let mut current = PiecewiseIterate::linear(Arc::new(local), inequalities);
        if memory.variant != Variant::Madsen {
            let mut own = current.local.seeds([(0, 1.0)]);
            current.local.gradient(&mut own);
            current = current.curved(cx, weights.unwrap_or(&own))?;
        }
        Self::on(cx, memory, Arc::new(current))
    }

    pub fn on(cx: &Context, mut memory: Memory, current: Arc<PiecewiseIterate>) -> Result<Self> {
        let plan = Arc::new(memory.steer(cx, &current)?);
        let point = Arc::new(iterate(cx, &current, &plan));
        Ok(Self { memory, current, plan, intent: Intent::Descend, point })
    }

    /// Plans again, after a change of the radius or of the penalty.
    pub fn replan(&mut self, cx: &Context) -> Result<()> {
        *self = Self::on(cx, self.memory.clone(), self.current.clone())?;
        Ok(())
    }

    /// Plans again, with the curvature that the plan's own multipliers give.
    pub fn reweigh(&mut self, cx: &Context) -> Result<()> {
        self.current = Arc::new(self.current.curved(cx, &self.plan.weights)?);
        self.replan(cx)
    }

    pub fn radius(&self) -> f64 {
        self.memory.control.radius()
    }

    /// The plan in the box of `radius`, if these pieces stand in for the kinks.
    pub fn plan_for(&self, cx: &Context, radius: f64, chosen: &[Choice]) -> Result<Plan> {
        self.memory.ask(cx, &self.current, radius, |question| {
            Question { chosen, ..question }.solve(cx, None)
        })
    }

    /// f plus the penalty, where F has these `values`.
    pub fn merit(&self, values: &[f64]) -> f64 {
        values[0]
            + self.memory.penalty
                * violation(&self.current.inequalities, |inequality| inequality.excess(values))
    }

    pub fn violation(&self) -> f64 {
        violation(&self.current.inequalities, |inequality| {
            inequality.excess(&self.current.local.at.values)
        })
    }

    pub fn is_feasible(&self) -> bool {
        self.current.inequalities.iter().all(|inequality| {
            inequality.excess(&self.current.local.at.values) <= inequality.tolerance
        })
    }

    /// x + s, which rounding must not take past a bound.
    pub fn after(&self, cx: &Context, s: &Vector) -> Vector {
        let Some(bounds) = cx.constraints().map(|given| given.bounds()) else {
            return &self.point.x + s;
        };
        self.point.x.map_with_location(|j, _, x| {
            let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
            let reached = [lower, upper].into_iter().find(|end| s[j] == end - x);
            reached.unwrap_or((x + s[j]).max(lower).min(upper))
        })
    }
}
