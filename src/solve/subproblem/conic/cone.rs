//! The algebra of the second-order cone u₀ ≥ ‖u₁‖. A cone of one row is the half-line u ≥ 0.

use smallvec::SmallVec;

use crate::linalg::Weights;
use crate::support::simd::{dot, norm};

/// A picture has a cone of three rows for each pixel.
type Short = SmallVec<[f64; 4]>;

/// √(u₀² − ‖u₁‖²).
pub fn depth(u: &[f64]) -> f64 {
    let tail = norm(&u[1..]);
    (u[0] - tail).sqrt() * (u[0] + tail).sqrt()
}

/// The largest α for which u + α·du is in the cone.
pub fn longest_step(u: &[f64], du: &[f64]) -> f64 {
    // A hyperbolic rotation takes u to the axis, where the answer is plain.
    let size = depth(u);
    let along = (u[0] * du[0] - dot(&u[1..], &du[1..])) / size;
    let fraction = (along + du[0]) / (u[0] + size);
    let across: f64 = u.iter().zip(du).skip(1).map(|(u, du)| (du - fraction * u).powi(2)).sum();
    size / (across.sqrt() - along).max(0.0)
}

/// Moves `s` and `y` onto the central path, where s∘y = `gap`, and keeps s − `ratio`·y as it is.
pub fn centre(s: &mut [f64], y: &mut [f64], ratio: f64, gap: f64) {
    let root = |lead: f64| {
        let larger = 0.5 * (lead.abs() + lead.hypot(2.0 * (gap * ratio).sqrt()));
        if lead > 0.0 { larger } else { gap * ratio / larger }
    };
    s.iter_mut().zip(&*y).for_each(|(s, y)| *s -= ratio * y);
    let tail = norm(&s[1..]);
    let [upper, lower] = [s[0] + tail, s[0] - tail].map(root);
    (s[0], y[0]) = (0.5 * (upper + lower), 0.5 * (gap / upper + gap / lower));
    for (s, y) in s.iter_mut().zip(y).skip(1) {
        let unit = if tail > 0.0 { *s / tail } else { 0.0 };
        (*s, *y) = (0.5 * (upper - lower) * unit, 0.5 * (gap / upper - gap / lower) * unit);
    }
}

/// Nesterov and Todd's symmetric W, for which Wy = W⁻¹s. W² = η²(2wwᵀ − diag(1, −1, …, −1)).
pub struct Scaling {
    pub eta: f64,
    pub w: Short,
    /// Wy.
    lambda: Short,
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
            lambda: Short::new(),
            lambda_depth: (s_depth * y_depth).sqrt(),
        };
        scaling.lambda = scaling.apply(y, 1.0);
        scaling
    }

    /// Wv for the `sign` 1, and W⁻¹v for −1.
    fn apply(&self, v: &[f64], sign: f64) -> Short {
        let (w, factor) = (&self.w, if sign > 0.0 { self.eta } else { self.eta.recip() });
        let along = dot(&w[1..], &v[1..]);
        let fraction = sign * v[0] + along / (1.0 + w[0]);
        let entry =
            |i: usize| if i == 0 { w[0] * v[0] + sign * along } else { v[i] + fraction * w[i] };
        (0..v.len()).map(|i| factor * entry(i)).collect()
    }

    /// W²v.
    pub fn twice(&self, v: &[f64]) -> Short {
        self.apply(&self.apply(v, 1.0), 1.0)
    }

    /// Sets (W² + `give`·I)⁻¹, from row and column `first` on. W²/η² has the eigenvalues
    /// (w₀ + ‖w₁‖)^±2 along (1, ±w₁/‖w₁‖), and 1 across them.
    pub fn invert(&self, give: f64, weights: &mut Weights, first: usize) {
        let (w, tail) = (&self.w, norm(&self.w[1..]));
        let inverse = |stretch: f64| ((self.eta * stretch).powi(2) + give).recip();
        let [along, across, against] = [w[0] + tail, 1.0, (w[0] + tail).recip()].map(inverse);
        let (mean, skew) = (0.5 * (along + against), 0.5 * (along - against));
        let unit = |i: usize| if tail > 0.0 { w[i] / tail } else { 0.0 };
        for (i, j) in (0..w.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let entry = match (i, j) {
                (0, _) => mean,
                (_, 0) => skew * unit(i),
                _ => (mean - across) * unit(i) * unit(j) + f64::from(i == j) * across,
            };
            (weights[first + i][first + j], weights[first + j][first + i]) = (entry, entry);
        }
    }

    /// The q of ds = q − W²dy that aims at the gap `target`, with Mehrotra's correction for the
    /// `earlier` direction (ds, dy). For the `sign` −1, it is W⁻²q.
    pub fn aim(&self, target: f64, earlier: [&[f64]; 2], sign: f64) -> Short {
        let (a, b, lambda) =
            (self.apply(earlier[0], -1.0), self.apply(earlier[1], 1.0), &self.lambda);
        let entry =
            |i: usize| if i == 0 { target - dot(&a, &b) } else { -a[0] * b[i] - b[0] * a[i] };
        let t: Short = (0..a.len()).map(entry).collect();
        // Solves λ∘u = t in the cone's Jordan product.
        let first = (lambda[0] * t[0] - dot(&lambda[1..], &t[1..])) / self.lambda_depth.powi(2);
        let entry = |i: usize| if i == 0 { first } else { (t[i] - first * lambda[i]) / lambda[0] };
        self.apply(&(0..t.len()).map(|i| entry(i) - lambda[i]).collect::<Short>(), sign)
    }
}
