//! The default: dense, matrix-free or sparse steps, as the model's form and the run so far suggest.

use std::sync::Arc;

use super::strategy::{Memory, Request, Strategy};
use super::{dogleg, levenberg_marquardt, sparse, steihaug};
use crate::linalg::{Curvature, Diagonal, Vector, dot, norm, preconditioned, times};
use crate::solve::subproblem::{Model, Step};

pub static STRATEGY: Strategy = Strategy {
    name: "auto",
    summary: "exact when small; matrix-free or sparse when large",
    is_dense: false,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: false,
    compute: step,
};

/// About the cost of the factorisations of one sparse step, in Hessian-vector products.
const PATIENCE: usize = 40;
const BANDED_PATIENCE: usize = 10;
/// A factorisation that costs this many solves is worth using again, at other points and radii.
const DEAR: f64 = 4.0;
/// One that costs more than this many waits until conjugate gradients have struggled.
const AFFORDABLE: f64 = 40.0;
/// If the other entries are within the fraction s of the diagonal, κ ≤ (1 + s)/(1 − s). Conjugate gradients
/// gain a digit in 1.5√κ iterations, which up to this s is within their patience.
const DOMINATED: f64 = 1.0 - 2.0 * (1.5 / PATIENCE as f64) * (1.5 / PATIENCE as f64);
/// The fraction t of Newton's step gains t(2 − t) of what any step can. From this t on, that will do.
const LEAST_FRACTION: f64 = 0.1;

fn step(request: &mut Request) -> Step {
    let model = request.model;
    let operator = match &model.curvature {
        Curvature::Squares(qr) => return levenberg_marquardt::step(request, qr),
        Curvature::Dense(_) => return sparse::factored(request),
        Curvature::Operator(operator) => operator,
    };
    if operator.solves_cheaply() {
        let along = model.newton().and_then(|newton| along_newton(request, newton));
        return along.unwrap_or_else(|| sparse::factored(request));
    } else if let Some(newton) = model.gauss_newton() {
        // A square system keeps twice the digits through J as through JᵀJ.
        return along_newton(request, newton).unwrap_or_else(|| dogleg::single(request));
    }
    let was_factoring = request.memory.prefers_factoring;
    if was_factoring && !is_dear(model) {
        return sparse::factored(request);
    } else if was_factoring && let Some(step) = by_kept_factor(request) {
        return step;
    }
    let patience = if operator.is_banded() { BANDED_PATIENCE } else { PATIENCE };
    let (step, is_complete) = steihaug::step(request, patience);
    request.memory.prefers_factoring = !is_complete;
    if is_complete {
        return step;
    }
    let spared = (!was_factoring && is_dear(model)).then(|| by_kept_factor(request)).flatten();
    spared.unwrap_or_else(|| sparse::factored(request))
}

fn is_dear(model: &Model) -> bool {
    model.solves_per_factor().is_some_and(|solves| solves >= DEAR)
}

/// Newton's step, if a costly run on `model` should begin with it. On a grid it is smooth, where a few
/// iterations of conjugate gradients leave steep edges.
pub fn opening<'a>(model: &'a Model, memory: &mut Memory) -> Option<&'a Vector> {
    let Some(operator) = model.operator() else { return model.newton() };
    if operator.solves_cheaply() || model.gauss_newton().is_some() {
        return model.newton();
    } else if operator.is_banded()
        || operator.row_sums().and_then(|sums| Diagonal::dominating(sums, DOMINATED)).is_some()
    {
        return None;
    }
    model.solves_per_factor().filter(|solves| (DEAR..=AFFORDABLE).contains(solves))?;
    let newton = model.newton()?;
    memory.prefers_factoring = true;
    Some(newton)
}

/// As much of `newton` as the region admits, unless that is too little.
fn along_newton(request: &Request, newton: &Vector) -> Option<Step> {
    let (length, slope) = (norm(newton), dot(&request.model.gradient, newton));
    let fraction = (request.radius / length).min(1.0);
    let step = match fraction {
        1.0 => Step::newton(times(1.0, newton)),
        LEAST_FRACTION.. => {
            let reason = "Newton's step is too long. A part of it gains much of what any step can, and needs no other factorisation.";
            Step::boundary(times(fraction, newton), "short-newton", reason)
        }
        _ => return None,
    };
    // sNᵀHsN = −gᵀsN, also for an iterate of conjugate gradients.
    let predicted_reduction = -slope * fraction * (1.0 - 0.5 * fraction);
    Some(Step { predicted_reduction, inner_iterations: 1, ..step }.noting(
        "newton_norm",
        "‖sN‖",
        length,
    ))
}

/// Along Newton's step. An earlier factor finds that, for as long as it costs less than a new one.
fn by_kept_factor(request: &mut Request) -> Option<Step> {
    let (model, tolerance) = (request.model, request.krylov_tolerance());
    let (memory, mut iterations) = (&mut *request.memory, 1);
    if !memory.newton.as_ref().is_some_and(|[gradient, _]| Arc::ptr_eq(gradient, &model.gradient)) {
        let limits = (tolerance, model.solves_per_factor()? as usize);
        let multiply = |v: &[f64], product: &mut [f64]| model.multiply(v, product);
        let kept = memory.factor.take();
        let found = kept
            .as_ref()
            .and_then(|kept| preconditioned(&multiply, &**kept, &model.gradient, limits));
        let newton = match found {
            Some((newton, count)) => {
                (memory.factor, iterations) = (kept, count);
                newton
            }
            None => {
                drop(kept);
                let (factor, newton) = model.cholesky()?;
                memory.factor = Some(factor.clone());
                newton.clone()
            }
        };
        memory.newton = Some([model.gradient.clone(), Arc::new(newton)]);
    }
    let [_, newton] = memory.newton.clone()?;
    let step = Step { inner_iterations: iterations, ..along_newton(request, &newton)? };
    Some(match iterations {
        1 => step,
        _ => step.noting(
            "iterations",
            "iterations of conjugate gradients that found sN, with an earlier factor",
            iterations as f64,
        ),
    })
}
