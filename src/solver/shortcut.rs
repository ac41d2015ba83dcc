//! What a run does when the model alone leads nowhere: a step off a saddle, a leap far along the
//! path, or a change to the full Hessian.

use std::sync::Arc;

use super::divergence::LOOK_EVERY;
use super::state::{Local, Point, State};
use super::{Goal, Method, Rule};
use crate::error::Result;
use crate::linalg::{Vector, dot};
use crate::step::Step;

/// A step that is known to lower f. The next trial takes it.
#[derive(Clone)]
pub struct Shortcut(pub Arc<Step>);

/// A leap is up to 2¹¹ times as long as the stretch of the path that it continues.
const DOUBLINGS: i32 = 12;
/// A leap must gain this share of what that stretch gained.
const WORTHWHILE: f64 = 0.5;
/// A sum of squares that falls by less than this share in a stretch is near its least value.
const LEVELLED: f64 = 0.01;

impl State {
    /// Plans the step `vector` off a stationary point.
    pub(super) fn plan_escape(&mut self, vector: Vector, local: &Local) {
        let reason = "The point is stationary but not a minimum. Judging it found a lower point, and the step goes there.";
        self.plan(Step::interior(vector, "escape", reason), local);
    }

    fn plan(&mut self, step: Step, local: &Local) {
        self.radius = self.radius.max(local.length(&step.vector));
        self.shortcut = Some(Shortcut(Arc::new(step.measured(&local.model))));
    }

    /// What `auto` does about the slow progress that it has made since `earlier`.
    pub(super) fn reconsider(&mut self, earlier: &Point, local: &mut Arc<Local>) -> Result<()> {
        let is_automatic = matches!(self.options.rule, Rule::Auto)
            && matches!(self.options.method, Method::Region(strategy) if strategy.name == "auto");
        if !is_automatic {
            return Ok(());
        }
        // Where the residuals stay large, Gauss–Newton converges only linearly and Newton does not.
        let has_levelled = earlier.f - self.point.f <= LEVELLED * self.point.f;
        if has_levelled
            && self.objective.goal() == Goal::LeastSquares
            && self.options.hessian.is_none()
            && !self.needs_full_hessian
        {
            self.counts.hessian += 1;
            if let Some(curvature) = self.objective.hessian(&self.point.x, self.is_dense())? {
                self.needs_full_hessian = true;
                *local = Arc::new(self.local_with(curvature));
            }
        }
        self.plan_leap(earlier, local)
    }

    /// Looks far along the path since `earlier`, and since the start. On a rough or winding
    /// landscape the model is good only nearby, but the path shows the trend.
    fn plan_leap(&mut self, earlier: &Point, local: &Local) -> Result<()> {
        let (point, origin) = (self.point.clone(), self.origin.clone());
        let gained = earlier.f - point.f;
        if self.options.constants.max_radius.is_some() || gained <= 1e-9 * point.f.abs() {
            return Ok(());
        }
        // Down an exponential slope little is left of what was gained, so the slope here counts too.
        let ahead = dot(&point.gradient, &(&earlier.x - &point.x)).abs() / LOOK_EVERY as f64;
        let (mut least, mut best) =
            (point.f - WORTHWHILE * if ahead < 1e-6 * gained { ahead } else { gained }, None);
        for from in [earlier, &origin].into_iter().take(if earlier.x == origin.x { 1 } else { 2 }) {
            let direction = &point.x - &from.x;
            for stretch in (0..DOUBLINGS).map(|power| 2f64.powi(power)) {
                self.counts.f += 1;
                let f = self.objective.value(&(&point.x + &direction * stretch))?;
                // Far above the start, the line has left the valley for good.
                if !f.is_finite() || f - origin.f > 10.0 * (origin.f - point.f) {
                    break;
                } else if f < least {
                    (least, best) = (f, Some(&direction * stretch));
                }
            }
        }
        let reason = "Progress has been slow, and f is much lower far along the path so far, so the step leaps there.";
        best.into_iter()
            .for_each(|vector| self.plan(Step::interior(vector, "leap", reason), local));
        Ok(())
    }
}
