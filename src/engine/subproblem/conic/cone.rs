//! The algebra of the second-order cone u₀ ≥ ‖u₁‖. A cone of one row is the half-line u ≥ 0.

use crate::simd::{dot, norm};

/// √(u₀² − ‖u₁‖²).
pub fn depth(u: &[f64]) -> f64 {
    let tail = norm(&u[1..]);
    (u[0] - tail).sqrt() * (u[0] + tail).sqrt()
}

/// The largest α for which u + α·du is in the cone.
pub fn room(u: &[f64], du: &[f64]) -> f64 {
    // A hyperbolic rotation takes u to the axis, where the answer is plain.
    let size = depth(u);
    let along = (u[0] * du[0] - dot(&u[1..], &du[1..])) / size;
    let share = (along + du[0]) / (u[0] + size);
    let across: f64 = u.iter().zip(du).skip(1).map(|(u, du)| (du - share * u).powi(2)).sum();
    size / (across.sqrt() - along).max(0.0)
}

/// Nesterov and Todd's symmetric W, for which Wy = W⁻¹s. W² = η²(2wwᵀ − diag(1, −1, …, −1)).
pub struct Scaling {
    pub eta: f64,
    pub w: Vec<f64>,
    /// Wy.
    lambda: Vec<f64>,
    lambda_depth: f64,
}

impl Scaling {
    pub fn new(s: &[f64], y: &[f64]) -> Self {
        let (s_depth, y_depth) = (depth(s), depth(y));
        let gamma = (0.5 + 0.5 * dot(s, y) / s_depth / y_depth).sqrt();
        let entry = |i: usize| {
            (s[i] / s_depth + if i == 0 { y[i] } else { -y[i] } / y_depth) / (2.0 * gamma)
        };
        let mut scaling = Self {
            eta: (s_depth / y_depth).sqrt(),
            w: (0..s.len()).map(entry).collect(),
            lambda: Vec::new(),
            lambda_depth: (s_depth * y_depth).sqrt(),
        };
        scaling.lambda = scaling.apply(y, 1.0);
        scaling
    }

    /// Wv for the `sign` 1, and W⁻¹v for −1.
    fn apply(&self, v: &[f64], sign: f64) -> Vec<f64> {
        let (w, factor) = (&self.w, self.eta.powf(sign));
        let along = dot(&w[1..], &v[1..]);
        let share = sign * v[0] + along / (1.0 + w[0]);
        let entry =
            |i: usize| if i == 0 { w[0] * v[0] + sign * along } else { v[i] + share * w[i] };
        (0..v.len()).map(|i| factor * entry(i)).collect()
    }

    /// W²v.
    pub fn twice(&self, v: &[f64]) -> Vec<f64> {
        self.apply(&self.apply(v, 1.0), 1.0)
    }

    /// The q of ds = q − W²dy that aims at the gap `target`, with Mehrotra's correction for the
    /// `earlier` direction (ds, dy).
    pub fn aim(&self, target: f64, earlier: [&[f64]; 2]) -> Vec<f64> {
        let (a, b, lambda) =
            (self.apply(earlier[0], -1.0), self.apply(earlier[1], 1.0), &self.lambda);
        let entry =
            |i: usize| if i == 0 { target - dot(&a, &b) } else { -a[0] * b[i] - b[0] * a[i] };
        let t: Vec<f64> = (0..a.len()).map(entry).collect();
        // Solves λ∘u = t in the cone's Jordan product.
        let first = (lambda[0] * t[0] - dot(&lambda[1..], &t[1..])) / self.lambda_depth.powi(2);
        let entry = |i: usize| if i == 0 { first } else { (t[i] - first * lambda[i]) / lambda[0] };
        self.apply(&(0..t.len()).map(|i| entry(i) - lambda[i]).collect::<Vec<_>>(), 1.0)
    }
}
