//! The choice of μ: Mehrotra's while that makes progress, and otherwise a fixed μ until its barrier
//! problem is solved (Nocedal, Wächter and Waltz 2009).

use super::errors::KktErrors;
use super::form::Form;
use super::iterate::BarrierIterate;
use super::newton::{Aim, Direction};

const FIRST_MU: f64 = 0.1;
const MOST_MU: f64 = 1e3;
/// A barrier problem is solved when its error is within this many μ.
const SOLVED: f64 = 10.0;
/// A fixed μ then falls to the lesser of this fraction of itself and this power (7).
const FRACTION: f64 = 0.2;
const POWER: f64 = 1.5;
/// A free μ must bring the error below the worst of this many before it.
const MEMORY: usize = 4;
const PROGRESS: f64 = 0.9999;
/// Multipliers above this size scale the error down (5).
const LARGE_MULTIPLIER: f64 = 100.0;
/// The least fraction of the mean gap·z that a free μ may be.
const LEAST_CENTRING: f64 = 1e-4;

#[derive(Clone)]
pub struct Barrier {
    pub mu: f64,
    /// Whether μ is chosen afresh for each step.
    pub is_free: bool,
    errors: [f64; MEMORY],
}

/// The error of the barrier problem for `mu` (5).
fn error(form: &Form, current: &BarrierIterate, errors: &KktErrors, mu: f64) -> f64 {
    let mean = (current.y.lp_norm(1) + current.z.sum()) / (form.m + form.sides.len()).max(1) as f64;
    let scale = (mean / LARGE_MULTIPLIER).max(1.0);
    let off_centre = crate::support::simd::greatest(
        current.point.gaps.as_slice(),
        current.z.as_slice(),
        |gap, z| (gap * z - mu).abs(),
    );
    let violation = current.point.residual.amax() - errors.violation_noise(form);
    (errors.steepest().max(off_centre) / scale).max(violation)
}

/// Below this, μ has no effect on f that is worth having.
fn least_mu(form: &Form, errors: &KktErrors) -> f64 {
    (0.01 * errors.allowance() / form.sides.len().max(1) as f64).max(1e-100)
}

impl Barrier {
    pub fn new(form: &Form) -> Self {
        Self { mu: FIRST_MU, is_free: !form.sides.is_empty(), errors: [f64::INFINITY; MEMORY] }
    }

    pub fn fixed(mu: f64) -> Self {
        Self { mu, is_free: false, errors: [f64::INFINITY; MEMORY] }
    }

    /// τ (8).
    pub fn boundary_fraction(mu: f64) -> f64 {
        (1.0 - mu).clamp(0.99, 1.0 - 1e-8)
    }

    /// Holds μ near where the iterate is.
    pub fn fix(&mut self, current: &BarrierIterate) {
        if std::mem::take(&mut self.is_free) {
            self.mu = (0.8 * current.complementarity()).min(MOST_MU);
        }
    }

    /// Sets the mode for a new iterate, and a fixed μ. `is_stuck` says that this μ allows no more progress.
    pub fn review(
        &mut self,
        form: &Form,
        current: &BarrierIterate,
        errors: &KktErrors,
        is_convex: bool,
        is_stuck: bool,
    ) {
        if form.sides.is_empty() {
            return;
        }
        let now = error(form, current, errors, 0.0);
        let progresses = is_convex && self.errors.iter().any(|earlier| now <= PROGRESS * earlier);
        if self.is_free && !progresses {
            self.fix(current);
        }
        let (least, mut is_stuck) = (least_mu(form, errors), is_stuck);
        // A small error is no solution at a saddle. With a small μ, the way down from there would
        // creep along the bounds.
        while !self.is_free
            && self.mu > least
            && (is_stuck || is_convex && error(form, current, errors, self.mu) <= SOLVED * self.mu)
        {
            self.mu = (FRACTION * self.mu).min(self.mu.powf(POWER)).max(least);
            (self.is_free, is_stuck) = (progresses && !is_stuck, false);
        }
        if self.is_free {
            self.errors.rotate_right(1);
            self.errors[0] = now;
            self.errors
                .iter_mut()
                .filter(|error| error.is_infinite())
                .for_each(|error| *error = 10.0 * now);
        }
    }

    /// Sets μ by how far the `predictor`, which aims at μ = 0, can go, and gives the corrector's aim.
    pub fn probe(
        &mut self,
        form: &Form,
        current: &BarrierIterate,
        errors: &KktErrors,
        predictor: &Direction,
    ) -> Aim {
        let [primal, dual] = predictor.longest(form, current, 1.0);
        let moves = form.by_side(|_, side| side.sign * predictor.dv[side.index]);
        let reached =
            (&current.point.gaps + &moves * primal).dot(&(&current.z + &predictor.dz * dual));
        let mean = current.complementarity();
        let centring = (reached / (mean * moves.len() as f64)).powi(3).clamp(LEAST_CENTRING, 1.0);
        self.mu = (centring * mean).min(MOST_MU).max(least_mu(form, errors));
        Aim {
            weight: form.weight,
            mu: self.mu,
            second_order: Some(moves.component_mul(&predictor.dz)),
        }
    }
}
