//! The Levenberg–Marquardt step as Moré (1978) computes it, from the QR factorisation of J.
//!
//! The solver supplies Moré's scaling. A model with no dense J gets the same step from H.

use super::boundary::to_boundary;
use super::secular::{Iterate, safeguarded};
use super::sparse;
use super::strategy::{Request, Strategy};
use crate::linalg::{Curvature, Qr, Vector, norm};
use crate::solve::subproblem::{Quantity, Step};

pub static STRATEGY: Strategy = Strategy {
    name: "levenberg-marquardt",
    summary: "damped Gauss–Newton in scaled variables, by QR of the Jacobian (Moré 1978)",
    is_dense: false,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: true,
    compute: |request| match &request.model.curvature {
        Curvature::Squares(qr) => step(request, qr),
        _ => sparse::factored(request),
    },
};

const TOLERANCE: f64 = 0.01;
const MOST_ITERATIONS: usize = 40;
const COLUMNS: [&str; 4] = ["mu", "lower", "upper", "norm"];

pub fn step(request: &mut Request, qr: &Qr) -> Step {
    let (model, radius) = (request.model, request.radius);
    if model.gradient_norm == 0.0 {
        return Step::zero(model.size());
    }
    if let Some(newton) = model.gauss_newton().filter(|newton| norm(newton) <= radius) {
        let reason = "The Gauss–Newton step −J⁺r fits in the region, so it needs no damping.";
        return Step {
            inner_iterations: 1,
            ..Step::interior(newton.clone(), "gauss-newton", reason)
        }
        .noting("mu", "damping μ", 0.0);
    }
    let (mut lower, mut upper) = (0.0, model.gradient_norm / radius);
    let (mut mu, mut vector, mut rows) = (request.memory.multiplier, Vector::zeros(0), Vec::new());
    while rows.len() < MOST_ITERATIONS {
        mu = safeguarded(mu, lower, upper).max(f64::MIN_POSITIVE);
        let factor;
        (factor, vector) = qr.damped(mu);
        let (here, length) = (Iterate::new(mu, &vector, &factor), norm(&vector));
        rows.push([mu, lower, upper, length].map(Quantity::Number).to_vec());
        request.memory.multiplier = mu;
        if (length - radius).abs() <= TOLERANCE * radius {
            break;
        }
        upper = if length < radius { mu } else { upper };
        lower = here.newton(radius).max(lower).min(upper);
        mu = here.update(radius);
    }
    let on_boundary = norm(&vector) >= (1.0 - TOLERANCE) * radius;
    let vector = if norm(&vector) > radius { to_boundary(&vector, radius) } else { vector };
    let reason = "The Gauss–Newton step is too long, so it is damped: (JᵀJ + μI)s = −Jᵀr, with μ such that ‖s‖ is within 1% of Δ.";
    Step {
        inner_iterations: rows.len() + 1,
        on_boundary,
        ..Step::boundary(vector, "damped", reason)
    }
    .noting(
        "iterates",
        "μ is found as in the hook step, (V.8) and (V.10)",
        Quantity::Rows(&COLUMNS, rows),
    )
    .noting("mu", "damping μ", request.memory.multiplier)
}
