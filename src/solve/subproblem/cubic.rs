//! The global minimum of gᵀs + ½sᵀHs + ‖s‖³/(3Δ) (Cartis, Gould and Toint 2011, theorem 3.1).
//!
//! It solves (H + μI)s = −g with H + μI positive semidefinite, as the exact step in a ball does.
//! Only the last condition differs: ‖s‖ = Δμ, in place of ‖s‖ = Δ.

use super::model::Model;
use super::record::{Quantity, Step};
use crate::linalg::{Cholesky, EPSILON, Factor, Vector, dot, norm, unit};

const TOLERANCE: f64 = 1e-13;
const MOST_ITERATIONS: usize = 100;
const COLUMNS: [&str; 3] = ["mu", "norm", "target"];
/// Keeps a step finite when H and Δ are both huge.
const LONGEST: f64 = 1e300;

/// ‖s‖³/(3Δ).
pub fn charge(length: f64, radius: f64) -> f64 {
    length * (length / radius) * length / 3.0
}

pub fn step(model: &Model, radius: f64) -> Step {
    let path = Path::new(model);
    let (step, mu) = match path.hard_case(radius) {
        Some(step) => (step, path.pole),
        None if model.gradient_norm == 0.0 => (Step::zero(model.size()), 0.0),
        None => path.search(radius),
    };
    let step = step.measured(model);
    let charge = charge(norm(&step.vector), radius);
    let left = step.predicted_reduction - charge;
    // With no curvature to stop it, a step gives a third of its gain to the cubic term.
    Step { on_boundary: charge >= 0.01 * step.predicted_reduction, ..step }
        .noting("sigma", "weight σ = 1/Δ", radius.recip())
        .noting("mu", "multiplier μ = σ‖s‖, with (H + μI)s = −g", mu)
        .noting("cubic_term", "cubic term σ‖s‖³/3", charge)
        .noting("cubic_reduction", "reduction of the model with that term", left)
}

/// s(μ) = −(H + μI)⁻¹g for μ = pole + δ. Working in δ keeps its digits near the hard case.
struct Path<'a> {
    model: &'a Model,
    /// max(0, −λ₁).
    pole: f64,
    /// λₖ + pole, and the part of g along each eigenvector. None if H is positive definite:
    /// Cholesky factors then stay accurate at any scales of the variables.
    spectrum: Option<(Vector, Vector)>,
}

impl<'a> Path<'a> {
    fn new(model: &'a Model) -> Self {
        if model.cholesky().is_some() {
            return Self { model, pole: 0.0, spectrum: None };
        }
        let eigen = model.eigen();
        let noise = 4.0 * EPSILON * eigen.norm();
        let pole = if eigen.lowest() < -noise { -eigen.lowest() } else { 0.0 };
        let gaps = eigen.values.map(|value| if value + pole > noise { value + pole } else { 0.0 });
        let parts = eigen.vectors.tr_mul(&*model.gradient).zip_map(&gaps, |part, gap| {
            if gap == 0.0 && part.abs() <= 4.0 * EPSILON * model.gradient_norm { 0.0 } else { part }
        });
        Self { model, pole, spectrum: Some((gaps, parts)) }
    }

    /// s, and −d ln‖s‖/dδ.
    fn at(&self, delta: f64) -> (Vector, f64) {
        let Some((gaps, parts)) = &self.spectrum else {
            let Some(factor) = Cholesky::new(self.model.matrix(), delta) else {
                return (Vector::zeros(self.model.size()), f64::NAN);
            };
            let step = self.model.descent(&factor);
            let (direction, mut solved) = (unit(&step), unit(&step));
            factor.solve(&mut solved);
            return (step, dot(&direction, &solved));
        };
        let divided =
            |v: &Vector| v.zip_map(gaps, |v, gap| if v == 0.0 { 0.0 } else { v / (gap + delta) });
        let step = -divided(parts);
        let direction = unit(&step);
        (&self.model.eigen().vectors * step, dot(&direction, &divided(&direction)))
    }

    /// The step, if s(μ) is shorter than Δμ even at the pole.
    fn hard_case(&self, radius: f64) -> Option<Step> {
        self.spectrum.as_ref().filter(|_| self.pole > 0.0)?;
        let (r, length) = (self.at(0.0).0, (radius * self.pole).min(LONGEST));
        let fraction = Some(norm(&r) / length).filter(|fraction| *fraction <= 1.0)?;
        let (q, xi) =
            (self.model.eigen().vector(0), length * ((1.0 - fraction) * (1.0 + fraction)).sqrt());
        let reason = "This is the hard case: s(μ) is shorter than Δμ even as μ falls to −λ₁, so a move along the eigenvector of λ₁ completes the step.";
        let step = Step::interior(&r + &q * xi, "hard-case", reason)
            .noting("r", "r = s(μ), the part that solves (H + μI)r = −g", &r)
            .noting("q", "eigenvector q of λ₁", &q)
            .noting("xi", "ξ ≥ 0, from ‖r + ξq‖ = Δμ", xi);
        Some(step)
    }

    /// Newton's method on ln‖s‖ − ln Δμ against ln δ, where it is nearly a line. Gives μ too.
    fn search(&self, radius: f64) -> (Step, f64) {
        // ‖s‖ ≤ ‖g‖/δ and μ ≥ δ bound the root.
        let (mut lower, mut upper) =
            (f64::MIN_POSITIVE, self.model.gradient_norm.sqrt() / radius.sqrt());
        let newton = self.model.cholesky().map(|(_, newton)| norm(newton) / radius);
        let (mut delta, mut rows) = (newton.unwrap_or(upper).min(upper), Vec::new());
        let vector = loop {
            let ((step, decay), mu) = (self.at(delta), self.pole + delta);
            let (length, target) = (norm(&step), (radius * mu).min(LONGEST));
            rows.push([mu, length, target].map(Quantity::Number).to_vec());
            let miss = (length / target).ln();
            *(if miss < 0.0 { &mut upper } else { &mut lower }) = delta;
            let is_cornered = upper - lower <= TOLERANCE * upper || rows.len() == MOST_ITERATIONS;
            if miss.abs() <= TOLERANCE || is_cornered {
                break if length.is_finite() { step } else { self.at(upper).0 };
            }
            delta *= (miss / (delta * decay + delta / mu)).exp();
            if !(delta > lower && delta < upper) {
                delta = lower.sqrt() * upper.sqrt();
            }
        };
        let reason = "The cubic term makes the model rise in every direction. Its least point is the s(μ) = −(H + μI)⁻¹g whose length is Δμ.";
        let step = Step { inner_iterations: rows.len(), ..Step::interior(vector, "cubic", reason) };
        let meaning = "μ follows Newton's method until the norm of s(μ) meets the target Δμ";
        (step.noting("iterates", meaning, Quantity::Rows(&COLUMNS, rows)), self.pole + delta)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Matrix, symmetric_part};

    /// The three conditions of the theorem are also sufficient, so they judge the step.
    #[test]
    fn the_step_meets_the_conditions_for_a_global_minimum() {
        let (mut random, mut hard_cases) = (fastrand::Rng::with_seed(2011), 0);
        for case in 0..3000 {
            let n = random.usize(1..=6);
            let mut uniform = || 2.0 * random.f64() - 1.0;
            let basis = Matrix::from_fn(n, n, |_, _| uniform()).qr().q();
            let mut values = Vector::from_fn(n, |_, _| 10f64.powf(2.0 * uniform()));
            let mut parts = Vector::from_fn(n, |_, _| uniform());
            let (radius, units) = (10f64.powf(3.0 * uniform()), 10f64.powf(50.0 * uniform()));
            values[0] *= [1.0, -1.0, 0.0][case % 3];
            parts[0] *= [1.0, 0.0, 1e-9, 1e-14][case % 4];
            let hessian = &basis * Matrix::from_diagonal(&values) * basis.transpose();
            let model = Model::dense(&basis * parts * units, symmetric_part(&hessian) * units);
            let found = step(&model, radius / units);
            let (s, mu) = (&found.vector, norm(&found.vector) / radius * units);
            let residual = norm(&(model.times(s) + s * mu + &*model.gradient));
            let size = model.gradient_norm + (model.eigen().norm() + mu) * norm(s);
            assert!(residual <= 1e-11 * size, "case {case}");
            assert!(values.min() + mu / units >= -1e-11 * values.amax(), "case {case}");
            hard_cases += usize::from(found.kind == "hard-case");
        }
        assert!(hard_cases > 50);
    }
}
