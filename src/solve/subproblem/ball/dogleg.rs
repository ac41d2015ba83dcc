//! Powell's dogleg and Dennis and Mei's double dogleg (V.2): straight legs in place of the hook curve.

use super::boundary::{crossing, to_boundary};
use super::strategy::{Request, Strategy};
use crate::linalg::{Vector, dot, norm, unit};
use crate::solve::subproblem::{Step, Workings};

pub static SINGLE: Strategy = Strategy {
    name: "dogleg",
    summary: "down the gradient to the Cauchy point, then towards Newton's (thesis V.2)",
    is_dense: true,
    escapes_saddles: false,
    reach: 1.0,
    is_scaled: false,
    compute: single,
};

pub static DOUBLE: Strategy = Strategy {
    name: "double-dogleg",
    summary: "the dogleg, bent early towards Newton's direction (thesis V.2)",
    compute: |request| step(request, |gamma| 0.8 * gamma + 0.2),
    ..SINGLE
};

pub fn single(request: &mut Request) -> Step {
    step(request, |_| 1.0)
}

fn step(request: &Request, eta_of: fn(f64) -> f64) -> Step {
    let model = request.model;
    if model.gradient_norm == 0.0 {
        return Step::zero(model.size());
    }
    if let Some(newton) = model.gauss_newton() {
        let mut workings = Workings::default();
        workings.note("newton_norm", "length of the Gauss–Newton step sN = −J⁺r", norm(newton));
        return follow_path(request, newton, None, eta_of, workings);
    }
    let convex = model.convex();
    let step = follow_path(
        request,
        &convex.newton,
        convex.correction.as_ref(),
        eta_of,
        Workings::of_convex(convex),
    );
    Step { modified: convex.correction.is_some(), ..step }
}

fn follow_path(
    request: &Request,
    newton: &Vector,
    correction: Option<&Vector>,
    eta_of: fn(f64) -> f64,
    mut workings: Workings,
) -> Step {
    let (model, radius) = (request.model, request.radius);
    let downhill = -unit(&model.gradient);
    let added =
        correction.map_or(0.0, |correction| dot(&downhill.component_mul(correction), &downhill));
    let cauchy_length = model.gradient_norm / (model.curvature_along(&downhill) + added).max(0.0);
    // γ = ‖g‖⁴/((gᵀHg)(gᵀH⁻¹g)) is at most 1, but for rounding.
    let gamma = (cauchy_length / dot(&downhill, newton)).min(1.0);
    let eta = eta_of(gamma);
    let (cauchy, corner) = (&downhill * cauchy_length, newton * eta);
    workings.note("cauchy", "Cauchy point sC = −(‖g‖²/gᵀHg)·g", &cauchy);
    workings.note("cauchy_norm", "‖sC‖", cauchy_length);
    workings.note("gamma", "γ = ‖g‖⁴/((gᵀHg)(gᵀH⁻¹g))", gamma);
    workings.note("eta", "η: 1 for the dogleg, 0.8γ + 0.2 for the double", eta);
    workings.note("eta_newton", "end of the second leg, η·sN", &corner);
    workings.note("eta_newton_norm", "‖η·sN‖", norm(&corner));

    let step = if norm(newton) <= radius {
        Step::newton(newton.clone())
    } else if norm(&corner) <= radius {
        let reason = "Newton's step is too long, but η·sN is inside, so the path leaves the region along Newton's direction.";
        Step::boundary(to_boundary(newton, radius), "short-newton", reason)
    } else if cauchy_length >= radius {
        Step::boundary(
            downhill * radius,
            "gradient",
            "Even the Cauchy point is outside, so the step follows −g to the boundary.",
        )
    } else {
        let leg = corner - &cauchy;
        let lambda = crossing(&cauchy, &leg, radius);
        let (reason, meaning) = match eta < 1.0 {
            true => (
                "The Cauchy point is inside and η·sN is outside, so the step ends where the leg between them crosses the boundary.",
                "λ, from ‖sC + λ(η·sN − sC)‖ = Δ",
            ),
            false => (
                "The Cauchy point is inside and Newton's is outside, so the step ends where the leg between them crosses the boundary.",
                "λ, from ‖sC + λ(sN − sC)‖ = Δ",
            ),
        };
        Step::boundary(cauchy + leg * lambda, "dogleg", reason).noting("lambda", meaning, lambda)
    };
    step.after(workings)
}
