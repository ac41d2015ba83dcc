//! Runs that have no minimum to reach.

use std::sync::Arc;

use super::state::{Local, State};
use super::{Ending, Goal, Status};
use crate::error::Result;
use crate::linalg::{Vector, norm};
use crate::simd;

/// Trials between looks far ahead: for unboundedness, and for a leap.
pub(super) const LOOK_EVERY: usize = 20;
/// Against the start, a point or a fall this large has gone to infinity.
const FAR: f64 = 1e30;
/// An f this low is judged at once, before it overflows.
const NEAR_OVERFLOW: f64 = -1e290;

pub(super) const UNBOUNDED: &str = "f falls without bound";

impl State {
    /// Notices a run that is heading for infinity.
    pub(super) fn divergence(&mut self, local: &mut Arc<Local>) -> Result<Option<Ending>> {
        let (point, origin) = (self.point.clone(), self.origin.clone());
        let (earlier, then) = self.progress.checkpoint.clone().unwrap_or((origin.clone(), 0));
        if self.counts.trials < then + LOOK_EVERY && point.f > NEAR_OVERFLOW {
            return Ok(None);
        }
        self.progress.checkpoint = Some((point.clone(), self.counts.trials));
        let start_size = norm(&origin.x).max(1.0);
        let (fall, recent_fall) = (origin.f - point.f, earlier.f - point.f);
        let is_far = norm(&point.x) > FAR * start_size;
        let is_deep = point.f
            < -FAR * FAR * origin.f.abs().max(origin.gradient_norm * start_size).max(1e-100);
        let keeps_falling = recent_fall > 0.01 * fall;
        let may_be_unbounded = self.objective.goal() == Goal::Minimum && keeps_falling;
        Ok(
            if may_be_unbounded
                && (is_far && is_deep
                    || point.f <= NEAR_OVERFLOW
                    || self.falls_along(&point.x - &earlier.x)?
                    || self.has_pole(&earlier.x)?)
            {
                Some(Ending::early(Status::Unbounded, UNBOUNDED))
            } else if is_far && !keeps_falling {
                Some(Ending::early(
                    Status::Stalled,
                    "x runs off to infinity while f levels off, so there may be no minimum",
                ))
            } else {
                self.reconsider(&earlier, local)?;
                None
            },
        )
    }

    /// Whether f is −∞ where the variables that have been shrinking since `earlier` reach 0.
    fn has_pole(&self, earlier: &Vector) -> Result<bool> {
        let limit = self
            .point
            .x
            .zip_map(earlier, |x, earlier| if x.abs() < 1e-3 * earlier.abs() { 0.0 } else { x });
        Ok(limit != self.point.x && self.objective.value(&limit)? == f64::NEG_INFINITY)
    }

    /// Whether f keeps falling, without levelling off, out to 1e100 along the run's main direction.
    fn falls_along(&self, mut direction: Vector) -> Result<bool> {
        let largest = simd::largest(direction.as_slice());
        direction.apply(|entry| *entry = if entry.abs() < 0.05 * largest { 0.0 } else { *entry });
        let (mut last, mut last_fall, mut stretch) = (self.point.f, 0.0, 16.0);
        while largest * stretch < 1e100 {
            let f = self.objective.value(&(&self.point.x + &direction * stretch))?;
            if f == f64::NEG_INFINITY {
                return Ok(true);
            } else if !(last - f > 0.0 && last - f >= 0.9 * last_fall) {
                return Ok(false);
            }
            (last, last_fall, stretch) = (f, last - f, 16.0 * stretch);
        }
        Ok(last_fall > 0.0)
    }
}
