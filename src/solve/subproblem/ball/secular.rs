//! The secular equation ‖s(μ)‖ = Δ, where s(μ) = −(H + μI)⁻¹g.

use crate::linalg::{Factor, Vector, dot, norm, unit};

/// What is known at one μ about φ(μ) = ‖s(μ)‖ − Δ, for any Δ.
#[derive(Clone, Copy)]
pub struct Iterate {
    pub mu: f64,
    pub length: f64,
    /// −φ′(μ)/‖s‖ = sᵀ(H + μI)⁻¹s/‖s‖², which stays in range when φ′ does not.
    decay: f64,
}

impl Iterate {
    pub fn new(mu: f64, step: &Vector, factor: &dyn Factor) -> Self {
        let direction = unit(step);
        let mut solved = direction.clone();
        factor.solve(&mut solved);
        Self { mu, length: norm(step), decay: dot(&direction, &solved) }
    }

    /// (V.4)
    pub fn slope(&self) -> f64 {
        -self.decay * self.length
    }

    /// μ − φ/φ′. φ is convex, so this is a lower bound on its root.
    pub fn newton(&self, radius: f64) -> f64 {
        self.mu + (1.0 - radius / self.length) / self.decay
    }

    /// (V.8): μ − (‖s‖/Δ)·φ/φ′. With a new radius it is the warm start (V.9).
    pub fn update(&self, radius: f64) -> f64 {
        self.mu + (self.length / radius - 1.0) / self.decay
    }
}

/// (V.10), for a μ outside its bounds.
pub fn safeguarded(mu: f64, lower: f64, upper: f64) -> f64 {
    if mu > 0.0 && (lower..=upper).contains(&mu) {
        mu
    } else {
        (lower.sqrt() * upper.sqrt()).max(1e-3 * upper)
    }
}
