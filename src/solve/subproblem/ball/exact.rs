//! The model's true minimum in the region (III.2, lemma 2), by the method of Moré and Sorensen.
//!
//! The step solves (H + μI)s = −g with H + μI positive semidefinite and μ(Δ − ‖s‖) = 0. Only
//! Cholesky factorisations are used: unlike eigenvalues, they stay accurate when the variables
//! have very different scales, and they suit sparse matrices too.

use super::boundary::{extend_along, to_boundary};
use super::secular::Iterate;
use super::strategy::{Request, Strategy};
use crate::linalg::{EPSILON, Factor, Shiftable, Vector, dot, norm, patternless};
use crate::solve::subproblem::{Model, Quantity, Step};

pub static STRATEGY: Strategy = Strategy {
    name: "exact",
    summary: "the model's minimum in the region, hard case included (thesis III.2)",
    is_dense: true,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: false,
    compute: |request| {
        let tolerance = if request.model.size() <= 100 { PRECISE } else { 1e-3 };
        step(request, request.model.matrix(), tolerance)
    },
};

const PRECISE: f64 = 1e-12;
const MOST_FACTORISATIONS: usize = 120;
const COLUMNS: [&str; 4] = ["mu", "lower", "upper", "norm"];

/// The exact step of a small model.
pub fn precise(model: &Model, radius: f64) -> Step {
    solve(model, model.matrix(), radius, PRECISE, &mut 0.0)
}

/// The exact step, to a relative `tolerance`, with `matrix` as the form of H to factor.
pub fn step(request: &mut Request, matrix: &dyn Shiftable, tolerance: f64) -> Step {
    solve(request.model, matrix, request.radius, tolerance, &mut request.memory.multiplier)
}

fn solve(
    model: &Model,
    matrix: &dyn Shiftable,
    radius: f64,
    tolerance: f64,
    multiplier: &mut f64,
) -> Step {
    let unshifted = model.cholesky();
    if let Some((_, newton)) = unshifted.filter(|(_, newton)| norm(newton) <= radius) {
        return Step { inner_iterations: 1, ..Step::newton(newton.clone()) }.noting(
            "mu",
            "multiplier μ",
            0.0,
        );
    }
    let spread = matrix.spread();
    if spread.norm == 0.0 && model.gradient_norm == 0.0 {
        return Step::zero(model.size());
    }
    let pull = model.gradient_norm / radius;
    let lower = (pull - spread.norm).max(-spread.lowest.1).max(0.0);
    let upper = 1.001 * (pull - spread.lowest.0.min(0.0)) + 16.0 * EPSILON * spread.norm;
    let mut search = MoreSorensen {
        model,
        matrix,
        radius,
        tolerance,
        lower,
        upper,
        floor: 1e-40 * upper,
        outside: None,
        inside: None,
    };
    let mut guess = unshifted.map_or(*multiplier, |(factor, newton)| {
        Iterate::new(0.0, newton, &**factor).update(radius)
    });
    let mut rows = Vec::new();
    let (step, mu) = loop {
        let mu = search.confined(guess);
        let bounds = (search.lower, search.upper);
        let (length, outcome) = search.try_shift(mu);
        rows.push([mu, bounds.0, bounds.1, length].map(Quantity::Number).to_vec());
        let is_cornered = search.upper - search.lower <= 0.1 * tolerance * search.upper
            && search.inside.is_some();
        match outcome {
            Ok(step) => break (step, mu),
            Err(_) if is_cornered || rows.len() == MOST_FACTORISATIONS => {
                break (search.best_so_far(), mu);
            }
            Err(next) => guess = next,
        }
    };
    *multiplier = mu;
    Step { inner_iterations: rows.len() + 1, ..step }
        .noting("iterates", "μ follows Newton's method on 1/Δ − 1/‖s(μ)‖ within its bounds (III.2, algorithm 1), and there is no norm if H + μI is not positive definite", Quantity::Rows(&COLUMNS, rows))
        .noting("mu", "multiplier μ, with (H + μI)s = −g (III.14)", mu)
}

struct MoreSorensen<'a> {
    model: &'a Model,
    matrix: &'a dyn Shiftable,
    radius: f64,
    tolerance: f64,
    /// The multiplier lies between these.
    lower: f64,
    upper: f64,
    /// A multiplier below this is 0.
    floor: f64,
    /// The last s(μ) that was too long.
    outside: Option<Vector>,
    /// The last s(μ) that was too short, and an estimate of the lowest eigenvector.
    inside: Option<(Vector, Vector)>,
}

impl MoreSorensen<'_> {
    fn confined(&self, guess: f64) -> f64 {
        match (self.lower, self.upper) {
            (lower, upper) if guess > lower && guess < upper => guess,
            (0.0, upper) => 1e-3 * upper,
            (lower, upper) => lower.sqrt() * upper.sqrt(),
        }
    }

    /// Gives ‖s(μ)‖, and the step or the μ to try next.
    fn try_shift(&mut self, mu: f64) -> (f64, Result<Step, f64>) {
        let Some(factor) = self.matrix.factor(mu) else {
            self.lower = mu;
            // Rounding can defeat even the upper bound.
            if self.inside.is_none() && self.upper <= 1.0001 * mu {
                self.upper = 2.0 * mu;
            }
            return (f64::NAN, Err(f64::NAN));
        };
        let s = self.model.descent(&*factor);
        let length = norm(&s);
        if (length - self.radius).abs() <= self.tolerance * self.radius {
            return (length, Ok(self.on_boundary(&s)));
        }
        let next = Iterate::new(mu, &s, &*factor).update(self.radius);
        if length < self.radius {
            self.upper = mu;
            return (length, self.when_too_short(mu, s, &*factor, next));
        }
        (self.lower, self.outside) = (mu, Some(s));
        // Where ‖s(μ)‖ is so steep that μ cannot resolve it, look at the other side.
        (length, Err(next.max(mu * (1.0 + 0.05 * self.tolerance))))
    }

    fn on_boundary(&self, s: &Vector) -> Step {
        let reason = "The model has no minimum inside the region, so the step is the s(μ) = −(H + μI)⁻¹g whose length is Δ.";
        Step::boundary(to_boundary(s, self.radius), "boundary", reason)
    }

    /// s(μ) is too short: μ must fall, unless this is the hard case or H is singular.
    fn when_too_short(
        &mut self,
        mu: f64,
        s: Vector,
        factor: &dyn Factor,
        next: f64,
    ) -> Result<Step, f64> {
        let (z, curvature) = self.lowest_direction(factor);
        // zᵀHz = curvature − μ is at least the lowest eigenvalue.
        let negative_part = mu - curvature;
        let weight: f64 = z
            .iter()
            .enumerate()
            .map(|(i, z)| z.abs() * self.matrix.diagonal_entry(i).abs().sqrt())
            .sum();
        let noise = 16.0 * EPSILON * weight * weight;
        let is_convex = negative_part <= noise + 1e-8 * mu;
        if !is_convex {
            self.lower = self.lower.max(negative_part);
        }
        let is_settled = next < 0.0 && next.is_finite() && mu / (mu - next) <= self.tolerance;
        let is_negligible = mu <= (4.0 * noise).max(self.floor) || is_settled;
        let (_, tau) = extend_along(&s, z.clone(), self.radius);
        // Moré and Sorensen's lemma 3.4: this bounds what s + τz loses against the optimum.
        let (loss, gain) = (
            (tau / self.radius).powi(2) * curvature,
            mu - dot(&self.model.gradient, &s) / self.radius / self.radius,
        );
        let is_near = loss <= self.tolerance * gain;
        let outcome = if is_convex && (is_negligible || is_near && next <= 0.0) {
            Ok(singular(&s))
        } else if is_near && !is_convex && next <= self.lower {
            Ok(self.hard_case(&s, &z))
        } else if next > self.lower || is_convex {
            Err(next)
        } else {
            // The estimate of the eigenvalue is close, so the multiplier is near the lower bound.
            Err((self.lower + 0.01 * (self.upper - self.lower)).min(self.confined(0.0)))
        };
        self.inside = Some((s, z));
        outcome
    }

    /// Inverse iteration: a unit z that makes zᵀ(H + μI)z small, and that value.
    fn lowest_direction(&self, factor: &dyn Factor) -> (Vector, f64) {
        let mut z =
            self.inside.as_ref().map_or_else(|| patternless(self.model.size()), |(_, z)| z.clone());
        let mut curvature = f64::INFINITY;
        for _ in 0..3 {
            let before = z.clone();
            factor.solve(&mut z);
            let growth = norm(&z);
            z /= growth;
            curvature = dot(&before, &z) / growth;
        }
        (z, curvature)
    }

    fn hard_case(&self, s: &Vector, z: &Vector) -> Step {
        let (q, xi) = extend_along(s, z.clone(), self.radius);
        let reason = "This is the hard case: s(μ) stays inside the region even as μ falls to −λ₁, so a move along the eigenvector of λ₁ completes the step.";
        Step::boundary(s + &q * xi, "hard-case", reason)
            .noting("r", "r = s(μ), the part that solves (H + μI)r = −g", s)
            .noting("q", "eigenvector q of λ₁", &q)
            .noting("xi", "ξ ≥ 0, from ‖r + ξq‖ = Δ", xi)
    }

    /// The best of the steps seen, when the bounds have met.
    fn best_so_far(&self) -> Step {
        let inside = self.inside.iter().flat_map(|(s, z)| [self.hard_case(s, z), singular(s)]);
        let candidates = inside
            .chain(self.outside.iter().map(|s| self.on_boundary(s)))
            .map(|step| step.measured(self.model));
        let finite = candidates.filter(|step| step.predicted_reduction.is_finite());
        finite
            .max_by(|a, b| a.predicted_reduction.total_cmp(&b.predicted_reduction))
            .unwrap_or_else(|| Step::zero(self.model.size()))
    }
}

fn singular(s: &Vector) -> Step {
    let reason = "H is singular and the model has many minima in the region; the step is the limit of s(μ) as μ falls to 0.";
    Step::interior(s.clone(), "singular-newton", reason)
}
