//! Steihaug's truncated conjugate gradients (Gardenghi and Santos, algorithm 3).

use super::strategy::{Request, Strategy};
use crate::linalg::{CgEnding, conjugate_gradients, norm};
use crate::solve::subproblem::{Quantity, Step};

pub static STRATEGY: Strategy = Strategy {
    name: "steihaug",
    summary: "conjugate gradients, stopped at the boundary or at negative curvature",
    is_dense: false,
    escapes_saddles: false,
    reach: 1.0,
    is_scaled: false,
    // Rounding can make conjugate gradients need several times n iterations.
    compute: |request| step(request, 10 * request.model.size() + 10).0,
};

pub const COLUMNS: [&str; 4] = ["alpha", "beta", "residual", "norm"];
const ROWS_KEPT: usize = 50;

/// The step, and whether it is complete rather than cut short by `most_iterations`.
pub fn step(request: &Request, most_iterations: usize) -> (Step, bool) {
    let model = request.model;
    if model.gradient_norm == 0.0 {
        return (Step::zero(model.size()), true);
    }
    let mut rows = Vec::new();
    let multiply = |v: &[f64], product: &mut [f64]| model.multiply(v, product);
    let found = conjugate_gradients(
        &multiply,
        &model.gradient,
        request.radius,
        request.krylov_tolerance(),
        (most_iterations, request.cancel),
        &mut |iterate| {
            if model.is_dense() && rows.len() < ROWS_KEPT {
                rows.push(
                    [iterate.alpha, iterate.beta, iterate.residual_norm, norm(iterate.point)]
                        .map(Quantity::Number)
                        .to_vec(),
                );
            }
        },
    );
    let step = match found.ending {
        CgEnding::Converged => Step::interior(
            found.point,
            "newton-cg",
            "Conjugate gradients met their tolerance inside the region, so the step is Newton's to that accuracy.",
        ),
        CgEnding::IterationLimit => Step::interior(
            found.point,
            "truncated-cg",
            "Conjugate gradients used up their iterations inside the region; the step is their last iterate.",
        ),
        CgEnding::Boundary => Step::boundary(
            found.point,
            "boundary",
            "The next iterate would leave the region, so the step ends where its direction crosses the boundary.",
        ),
        CgEnding::NegativeCurvature => Step::boundary(
            found.point,
            "negative-curvature",
            "A direction d with dᵀHd ≤ 0 turned up, so the step follows it to the boundary.",
        ),
    };
    // The recurrence spares a large model one more product.
    let predicted_reduction = if model.is_dense() { f64::NAN } else { found.reduction };
    let step = Step { predicted_reduction, inner_iterations: found.iterations, ..step }.noting(
        "iterates",
        "α = rᵀr/dᵀHd, and β is the ratio of successive rᵀr",
        Quantity::Rows(&COLUMNS, rows),
    );
    (step, found.ending != CgEnding::IterationLimit)
}
