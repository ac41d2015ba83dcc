//! Runs that have no minimum to reach.

use std::sync::Arc;

use super::site::Site;
use crate::linalg::{Vector, norm};
use crate::problem::{Context, Goal};
use crate::solve::method::ending::{Ending, Status};
use crate::solve::method::interface::Iterate;
use crate::support::error::Result;
use crate::support::simd;

/// Trials between looks far ahead.
pub const LOOK_EVERY: usize = 20;
/// Against the start, a point or a fall this large has gone to infinity.
const FAR: f64 = 1e30;
/// An f this low is judged at once, before it overflows.
const NEAR_OVERFLOW: f64 = -1e290;

pub const UNBOUNDED: &str = "f falls without bound";

/// Looks ahead now and then, for a run that is heading for infinity.
#[derive(Clone)]
pub struct Lookout {
    /// The point at the last look, and the trial count then.
    since: Arc<Iterate>,
    trials: usize,
}

pub enum Sighting {
    NotDue,
    Ended(Ending),
    /// The run has come from the point `since`, and seems to be going somewhere.
    Nothing {
        since: Arc<Iterate>,
    },
}

impl Lookout {
    pub fn new(site: &Site, trials: usize) -> Self {
        Self { since: site.point.clone(), trials }
    }

    pub fn from_origin(site: &Site) -> Self {
        Self { since: site.origin.clone(), trials: 0 }
    }

    pub fn look(&mut self, cx: &Context, site: &Site) -> Result<Sighting> {
        let Site { point, origin, .. } = site;
        if cx.counts().trials < self.trials + LOOK_EVERY && point.f > NEAR_OVERFLOW {
            return Ok(Sighting::NotDue);
        }
        let since = std::mem::replace(self, Self::new(site, cx.counts().trials)).since;
        let start_size = norm(&origin.x).max(1.0);
        let is_far = norm(&point.x) > FAR * start_size;
        let is_deep = point.f
            < -FAR * FAR * origin.f.abs().max(origin.gradient_norm * start_size).max(1e-100);
        let keeps_falling = since.f - point.f > 0.01 * (origin.f - point.f);
        let is_unbounded = cx.goal() == Goal::Minimum
            && keeps_falling
            && (is_far && is_deep
                || point.f <= NEAR_OVERFLOW
                || falls_along(cx, site, &point.x - &since.x)?
                || has_pole(cx, site, &since.x)?);
        Ok(if is_unbounded {
            Sighting::Ended(Ending::early(Status::Unbounded, UNBOUNDED))
        } else if is_far && !keeps_falling {
            let reason = "x runs off to infinity while f levels off, so there may be no minimum";
            Sighting::Ended(Ending::early(Status::Stalled, reason))
        } else {
            Sighting::Nothing { since }
        })
    }
}

/// Whether f is −∞ where the variables that have been shrinking since `earlier` reach 0.
fn has_pole(cx: &Context, site: &Site, earlier: &Vector) -> Result<bool> {
    let limit = site
        .point
        .x
        .zip_map(earlier, |x, earlier| if x.abs() < 1e-3 * earlier.abs() { 0.0 } else { x });
    Ok(limit != site.point.x && cx.value(&limit)? == f64::NEG_INFINITY)
}

/// Whether f keeps falling, without levelling off, out to 1e100 along the run's main direction.
fn falls_along(cx: &Context, site: &Site, mut direction: Vector) -> Result<bool> {
    let largest = simd::largest(direction.as_slice());
    direction.apply(|entry| *entry = if entry.abs() < 0.05 * largest { 0.0 } else { *entry });
    let (mut last, mut last_fall, mut stretch) = (site.point.f, 0.0, 16.0);
    while largest * stretch < 1e100 {
        let f = cx.value(&(&site.point.x + &direction * stretch))?;
        if f == f64::NEG_INFINITY {
            return Ok(true);
        } else if !(last - f > 0.0 && last - f >= 0.9 * last_fall) {
            return Ok(false);
        }
        (last, last_fall, stretch) = (f, last - f, 16.0 * stretch);
    }
    Ok(last_fall > 0.0)
}
