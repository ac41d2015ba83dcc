//! The exact step for large models, by sparse Cholesky factorisations.

use super::strategy::{Request, Strategy};
use super::{exact, steihaug};
use crate::solve::subproblem::Step;

pub static STRATEGY: Strategy = Strategy {
    name: "sparse",
    summary: "the exact step to 10%, by sparse Cholesky factorisations",
    is_dense: false,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: false,
    compute: factored,
};

/// Iterations of conjugate gradients when nothing can be factored.
const MOST_ITERATIONS: usize = 2000;

/// The nearest to the exact step that the model's size allows.
pub fn factored(request: &mut Request) -> Step {
    let model = request.model;
    if let Some(step) = model.sparse().map(|matrix| exact::step(request, matrix, 0.1)) {
        let is_sound = step.on_boundary
            || step.kind == "newton"
            || model.sparse().is_some_and(|matrix| matrix.failure_is_proof());
        if is_sound {
            return step;
        }
    }
    if model.can_be_formed() {
        (exact::STRATEGY.compute)(request)
    } else {
        steihaug::step(request, MOST_ITERATIONS).0
    }
}
