//! The indefinite line-search step (VI, algorithm 1).

use super::boundary::{extend_along, to_boundary};
use super::strategy::{Request, Strategy};
use crate::linalg::{Eigen, Vector, norm};
use crate::solve::subproblem::{Step, Workings};

pub static STRATEGY: Strategy = Strategy {
    name: "gill-murray",
    summary: "a shifted Newton direction, plus negative curvature (thesis VI, algorithm 1)",
    is_dense: true,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: false,
    compute: step,
};

fn step(&mut Request { model, radius, tuning, .. }: &mut Request) -> Step {
    let eigen = model.eigen();
    let (lowest, highest) = (eigen.lowest(), eigen.highest());
    let needs_shift = lowest <= 0.0 || highest > tuning.kappa * lowest;
    // The least eigenvalue of H + αI: with this α, (λₙ + α)/(λ₁ + α) = κ.
    let least = match (highest - lowest) / (tuning.kappa - 1.0) {
        _ if !needs_shift => lowest,
        // No shift of a multiple of I changes its condition number, so any small one serves.
        0.0 => (-lowest).max(model.gradient_norm / radius) / tuning.kappa,
        least => least,
    };
    let r = -eigen
        .solve(&model.gradient, |value| if needs_shift { (value - lowest) + least } else { value });
    let mut workings = spectrum_workings(eigen);
    workings.note(
        "alpha",
        "shift α that brings H + αI to condition number κ, or 0",
        least - lowest,
    );
    note_r(&mut workings, &r);

    let step = if norm(&r) >= radius {
        Step::boundary(
            to_boundary(&r, radius),
            "short-newton",
            "r reaches beyond the region, so it is cut back to the boundary.",
        )
    } else if !needs_shift {
        Step::newton(r)
    } else if lowest >= 0.0 {
        Step::interior(
            r,
            "shifted-newton",
            "r fits in the region and there is no negative curvature, so the step is r.",
        )
    } else {
        with_negative_curvature(r, eigen, radius)
    };
    step.after(workings)
}

pub fn spectrum_workings(eigen: &Eigen) -> Workings {
    let mut workings = Workings::default();
    workings.note("lambda_min", "least eigenvalue of H, λ₁", eigen.lowest());
    workings.note("lambda_max", "greatest eigenvalue of H, λₙ", eigen.highest());
    workings
}

pub fn note_r(workings: &mut Workings, r: &Vector) {
    workings.note("r", "r = −(H + αI)⁻¹g", r);
    workings.note("r_norm", "‖r‖", norm(r));
}

/// Case (biii): r + ξq on the boundary.
pub fn with_negative_curvature(r: Vector, eigen: &Eigen, radius: f64) -> Step {
    let (q, xi) = extend_along(&r, eigen.vector(0), radius);
    let reason = "r falls short of the boundary, and the model does not curve upward along q, so the step r + ξq goes on to the boundary.";
    Step::boundary(r + &q * xi, "negative-curvature", reason)
        .noting("q", "eigenvector q of λ₁, turned so that qᵀr ≥ 0", &q)
        .noting("xi", "ξ ≥ 0, from ‖r + ξq‖ = Δ", xi)
}
