//! The default: dense, matrix-free or sparse steps, as the model's form and the run so far suggest.

use super::{
    Curvature, Request, Step, Strategy, dogleg, exact, levenberg_marquardt, sparse, steihaug,
};

pub static STRATEGY: Strategy = Strategy {
    name: "auto",
    summary: "exact when small; matrix-free or sparse when large",
    is_dense: false,
    escapes_saddles: true,
    reach: 1.0,
    compute: step,
};

/// About the cost of the factorisations of one sparse step, in Hessian-vector products.
const PATIENCE: usize = 40;
const BANDED_PATIENCE: usize = 10;
/// A Hessian that is not sparse is still factored up to this order.
const DENSE_UP_TO: usize = 2000;
/// Iterations of conjugate gradients when nothing can be factored.
const MOST_ITERATIONS: usize = 2000;

fn step(request: &mut Request) -> Step {
    let model = request.model;
    let patience = match &model.curvature {
        Curvature::Squares(triangle) => return levenberg_marquardt::step(request, triangle),
        Curvature::Dense(_) => return factored(request),
        Curvature::Operator(operator) if operator.is_banded() => BANDED_PATIENCE,
        Curvature::Operator(_) => PATIENCE,
    };
    if !request.memory.prefers_factoring {
        let (step, is_complete) = steihaug::step(request, patience);
        if is_complete {
            return step;
        }
        request.memory.prefers_factoring = true;
    }
    // A square system keeps twice the digits through J as through JᵀJ.
    if model.gauss_newton().is_some() { dogleg::single(request) } else { factored(request) }
}

/// The nearest to the exact step that the model's size allows.
pub(super) fn factored(request: &mut Request) -> Step {
    let model = request.model;
    if let Some(step) = sparse::step(request) {
        let is_sound = step.on_boundary
            || step.kind == "newton"
            || model.sparse().is_some_and(|matrix| matrix.failure_is_proof());
        if is_sound {
            return step;
        }
    }
    if model.is_dense() || model.size() <= DENSE_UP_TO {
        (exact::STRATEGY.compute)(request)
    } else {
        steihaug::step(request, MOST_ITERATIONS).0
    }
}
