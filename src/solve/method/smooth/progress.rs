//! Whether the last trials got anywhere.
//!
//! A trial makes progress if it sets a record: for f, or, where f can no longer tell, for the
//! gradient or for what the model has left to gain. A trial that only finds the right radius is
//! neither progress nor idle.

use std::sync::Arc;

use super::iterate::SmoothIterate;
use crate::linalg::{EPSILON, Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::Verdict;
use crate::solve::iterate::Iterate;
use crate::solve::method::interface::Judged;
use crate::support::error::Result;
use crate::support::simd;

/// A gradient or a gain is a record once it is this fraction of the last record.
const RECORD: f64 = 0.9;
/// Idle trials in a row after which a run that has nothing left to gain ends, and any run.
const IDLE: u32 = 4;
const STUCK: u32 = 12;
/// Towards a singular solution, Newton's step leaves more than this fraction of the gradient.
const BRISK: f64 = 0.1;
/// Where H is singular to working precision, steps this small against x creep on without end.
const CREEPING: f64 = 1e-6;
/// Rejections in a row: the radius has fallen by 2¹⁰⁰ at least.
const MOST_REJECTIONS: u32 = 100;

/// The best figures since f last fell.
#[derive(Clone, Copy)]
struct Records {
    f: f64,
    gradient: f64,
    gain: f64,
    radius: f64,
}

impl Records {
    fn at(point: &Iterate) -> Self {
        Self { f: point.f, gradient: point.gradient_norm, gain: f64::INFINITY, radius: 0.0 }
    }
}

#[derive(Clone)]
pub struct Progress {
    /// Whether the point is new, and so has yet to be tested.
    pub moved: bool,
    /// The last step's size against x.
    pub size: f64,
    /// Whether it was tiny, on a Hessian that is singular to working precision.
    pub is_creeping: bool,
    /// Whether the region held it back, though the model gains less than the last digits of f.
    pub is_blind: bool,
    /// For a costly problem, the next step's gain and, towards a root, its largest entry, if the last
    /// one was Newton's and contracted as only that does near a regular solution. Otherwise infinity.
    pub foreseen_gain: f64,
    pub foreseen_step: f64,
    /// As [`Tried`] had it for the last step.
    pub seeks_root: bool,
    /// The length of the last step, if it was taken and was not held back; otherwise 0.
    whole_length: f64,
    /// How much the last step changed the residuals.
    pub variation: f64,
    /// Those at the present point, if `vartol` asks for their change.
    residuals: Option<Arc<Vector>>,
    records: Records,
    idle: u32,
    rejections: u32,
}

/// What is known of a step, beyond its outcome.
pub struct Tried {
    /// Its size against x; 0 if it is lost in rounding.
    pub size: f64,
    /// Whether its reductions, predicted and actual, are both rounding error.
    pub is_noise: bool,
    /// Whether it is to make the residuals vanish, as they do wherever a square, regular J has Jᵀr = 0.
    pub seeks_root: bool,
}

impl Progress {
    pub fn at(point: &Iterate) -> Self {
        Self {
            moved: true,
            size: f64::INFINITY,
            is_creeping: false,
            is_blind: false,
            foreseen_gain: f64::INFINITY,
            foreseen_step: f64::INFINITY,
            seeks_root: false,
            whole_length: 0.0,
            variation: f64::INFINITY,
            residuals: None,
            records: Records::at(point),
            idle: 0,
            rejections: 0,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.idle >= IDLE
    }

    /// Whether further trials are of no use.
    pub fn is_stuck(&self) -> bool {
        self.idle >= STUCK || self.rejections >= MOST_REJECTIONS
    }

    /// Ends the trials, because many in a row have gained only rounding error.
    pub fn give_up(&mut self) {
        self.idle = STUCK;
    }

    /// Takes in a trial from `start`, after which the run is at `current`.
    pub fn note(
        &mut self,
        cx: &Context,
        (start, current): (&Iterate, &SmoothIterate),
        Judged { outcome, decision }: &Judged,
        Tried { size, is_noise, seeks_root }: Tried,
    ) -> Result<()> {
        let point = &*current.point;
        let moved = !std::ptr::eq(start, point) && start.x != point.x;
        let is_growing =
            outcome.on_boundary && decision.radius > self.records.radius.max(outcome.radius);
        let is_shrinking = !moved && !is_noise && decision.verdict != Verdict::Accepted;
        let is_lost =
            size == 0.0 && !(moved && outcome.on_boundary) && decision.verdict != Verdict::Held;
        let gain = if outcome.on_boundary { f64::INFINITY } else { outcome.predicted };
        self.is_creeping = moved
            && size <= CREEPING
            && current.model().is_dense()
            && current.model().newton().is_none();
        self.is_blind = outcome.on_boundary && outcome.predicted <= 4.0 * EPSILON * outcome.f.abs();
        // On a plateau only the gradients see that long steps lead down.
        let is_crossing = moved && outcome.from_gradients && size.is_infinite();
        // A variable can halve on its way to 0 for a thousand trials, and f never tell.
        let is_record = moved && self.take_records(point, gain, size > current.settings.xtol);
        self.idle = match () {
            () if is_lost || decision.radius < f64::MIN_POSITIVE => STUCK,
            () if is_record => 0,
            () if is_growing || is_shrinking || is_crossing => self.idle,
            () => self.idle + 1,
        };
        self.records.radius =
            self.records.radius.max(if is_growing { decision.radius } else { 0.0 });
        self.rejections = if moved { 0 } else { self.rejections + u32::from(!is_growing) };

        (self.moved, self.size, self.seeks_root) = (moved, size, seeks_root);
        (self.foreseen_gain, self.foreseen_step) = (f64::INFINITY, f64::INFINITY);
        let is_whole = moved && !outcome.on_boundary;
        let earlier =
            std::mem::replace(&mut self.whole_length, if is_whole { outcome.length } else { 0.0 });
        let contraction = match seeks_root {
            // The residuals of an ill-conditioned system are rounding error long before its steps are.
            true => (point.f / start.f).sqrt().min(outcome.length / earlier),
            false => point.gradient_norm / start.gradient_norm,
        };
        if is_whole && contraction <= BRISK && cx.is_costly() {
            self.foreseen_gain = gain * contraction * contraction;
            if seeks_root {
                let largest =
                    simd::greatest(point.x.as_slice(), start.x.as_slice(), |a, b| (a - b).abs());
                self.foreseen_step = largest * contraction * contraction;
            }
        }
        if moved && current.settings.vartol.is_some() {
            let earlier =
                self.residuals.take().map_or_else(|| cx.residuals(&start.x).map(Arc::new), Ok)?;
            let residuals = cx.residuals(&point.x)?;
            (self.variation, self.residuals) =
                (norm(&(&residuals - &*earlier)), Some(Arc::new(residuals)));
        }
        Ok(())
    }

    /// Whether `point` sets a record. Only a step that `counts` can set one that f does not show.
    fn take_records(&mut self, point: &Iterate, gain: f64, counts: bool) -> bool {
        let records = &mut self.records;
        let margin = if self.is_creeping { 1.0 - RECORD } else { 4.0 * EPSILON };
        if point.f < records.f - margin * records.f.abs() {
            *records = Records { gain, ..Records::at(point) };
            return true;
        }
        let mut is_record = false;
        for (record, now) in
            [(&mut records.gradient, point.gradient_norm), (&mut records.gain, gain)]
        {
            if counts && now < RECORD * *record {
                (*record, is_record) = (now, true);
            }
        }
        is_record
    }
}
