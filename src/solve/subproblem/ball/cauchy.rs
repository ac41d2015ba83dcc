//! The Cauchy point: the model's minimum along −g within the region.

use super::strategy::{Request, Strategy};
use crate::linalg::unit;
use crate::solve::subproblem::Step;

pub static STRATEGY: Strategy = Strategy {
    name: "cauchy",
    summary: "the best point of the model along the negative gradient",
    is_dense: false,
    escapes_saddles: false,
    reach: 1.0,
    is_scaled: false,
    compute: step,
};

pub fn step(&mut Request { model, radius, .. }: &mut Request) -> Step {
    if model.gradient_norm == 0.0 {
        return Step::zero(model.size());
    }
    let downhill = -unit(&model.gradient);
    let curvature = model.curvature_along(&downhill);
    let length = if curvature > 0.0 { radius.min(model.gradient_norm / curvature) } else { radius };
    let step = if length < radius {
        Step::interior(
            downhill * length,
            "cauchy",
            "Along −g the model turns upward inside the region, so the step ends at that turn.",
        )
    } else {
        Step::boundary(
            downhill * radius,
            "gradient",
            "Along −g the model falls all the way to the boundary, so the step ends there.",
        )
    };
    step.noting("curvature", "curvature along g, gᵀHg/‖g‖²", curvature).noting(
        "tau",
        "share of the radius, τ = min(1, ‖g‖³/(Δ·gᵀHg))",
        length / radius,
    )
}
