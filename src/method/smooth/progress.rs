//! Whether the last trials got anywhere, or were lost in rounding.

use std::sync::Arc;

use super::site::Site;
use crate::accept::{Outcome, Verdict};
use crate::error::Result;
use crate::linalg::{EPSILON, norm};
use crate::method::interface::{Iterate, Judged};
use crate::task::Context;

/// What the last trials have shown.
#[derive(Clone)]
pub struct Progress {
    /// Whether the point is new, and so has yet to be tested.
    pub(super) moved: bool,
    /// The relative size of the last step.
    pub(super) size: f64,
    /// How much the last step changed the residuals.
    pub(super) variation: f64,
    /// Grows with each trial that is lost in noise.
    idleness: u32,
    rejections: u32,
    least_gradient: f64,
    least_prediction: f64,
    /// How far f has risen in steps that the gradients took for descents.
    drift: f64,
    pub(super) saw_minus_infinity: bool,
}

impl Default for Progress {
    fn default() -> Self {
        let far = f64::INFINITY;
        Self {
            moved: true,
            size: far,
            variation: far,
            idleness: 0,
            rejections: 0,
            least_gradient: far,
            least_prediction: far,
            drift: 0.0,
            saw_minus_infinity: false,
        }
    }
}

const MOST_IDLENESS: u32 = 25;
/// Rejections in a row, on the boundary: the radius has fallen by 2¹⁰⁰ at least.
const MOST_REJECTIONS: u32 = 100;

impl Progress {
    /// Whether further trials are of no use.
    pub(super) fn is_stuck(&self, radius: f64) -> bool {
        self.idleness >= MOST_IDLENESS || self.rejections >= MOST_REJECTIONS || radius < 1e-300
    }

    pub(super) fn note(
        &mut self,
        cx: &Context,
        site: &Site,
        start: &Arc<Iterate>,
        Judged { outcome, decision }: &Judged,
        (size, is_singular): (f64, bool),
    ) -> Result<()> {
        let moved = !Arc::ptr_eq(start, &site.point) && start.x != site.point.x;
        let is_measurable = outcome.predicted > 100.0 * EPSILON * outcome.f.abs()
            && !outcome.from_gradients
            && (0.5..2.0).contains(&outcome.rho);
        // Where H is singular to working precision, tiny steps creep on without end.
        let is_creeping = is_singular && size <= 1e-6;
        let in_noise = is_below_noise(site, outcome, size) && (!is_measurable || is_creeping);
        let variation = match site.settings.vartol {
            Some(_) if moved => norm(&(cx.residuals(&site.point.x)? - cx.residuals(&start.x)?)),
            _ => f64::INFINITY,
        };
        let (progress, gradient) = (self, site.point.gradient_norm);
        let prediction =
            if moved && !outcome.on_boundary { outcome.predicted } else { f64::INFINITY };
        let improves = gradient < if is_creeping { 0.9 } else { 0.999 } * progress.least_gradient
            || prediction < 0.9 * progress.least_prediction;
        progress.idleness = match () {
            () if size == 0.0
                && !(moved && outcome.on_boundary)
                && decision.verdict != Verdict::Held =>
            {
                MOST_IDLENESS
            }
            // A variable can halve on its way to 0 for a thousand trials, and f never tell.
            () if !in_noise || improves && size > 1e-3 * site.settings.xtol => 0,
            () if decision.radius > outcome.radius && outcome.on_boundary => progress.idleness,
            () => progress.idleness + if outcome.on_boundary || !moved { 1 } else { 5 },
        };
        let least = |so_far: f64, now: f64| if in_noise { so_far.min(now) } else { now };
        (progress.least_gradient, progress.least_prediction) = (
            least(progress.least_gradient, gradient),
            least(progress.least_prediction, prediction),
        );
        progress.rejections =
            if moved { 0 } else { progress.rejections + u32::from(outcome.on_boundary) };
        if moved {
            progress.drift = if outcome.from_gradients {
                progress.drift + (site.point.f - start.f)
            } else {
                0.0
            };
        }
        // Rounding error does not add up so. The gradient is not that of f.
        if progress.drift > 4e-9 * site.point.f.abs().max(site.origin.f - site.point.f) {
            progress.idleness = MOST_IDLENESS;
        }
        progress.saw_minus_infinity |= outcome.f_trial == f64::NEG_INFINITY;
        (progress.moved, progress.size, progress.variation) = (moved, size, variation);
        Ok(())
    }
}
/// Whether the reductions, predicted and actual, could both be rounding error in f.
pub(super) fn is_below_noise(site: &Site, outcome: &Outcome, size: f64) -> bool {
    // Terms that cancel leave more error than |f| suggests, so the allowance is wide.
    let scale =
        if size <= 1e-6 { outcome.f.abs().max(site.origin.f - outcome.f) } else { outcome.f.abs() };
    outcome.predicted.abs() <= 1e-9 * scale && outcome.actual.abs() <= 1e-9 * scale
}
