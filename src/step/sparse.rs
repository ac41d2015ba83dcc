//! The exact step for large models, by sparse Cholesky factorisations.

use super::{Request, Step, Strategy, auto, exact};

pub static STRATEGY: Strategy = Strategy {
    name: "sparse",
    summary: "the exact step to 10%, by sparse Cholesky factorisations",
    is_dense: false,
    escapes_saddles: true,
    reach: 1.0,
    compute: auto::factored,
};

/// None if the Hessian has no sparse form with an affordable factor.
pub(super) fn step(request: &mut Request) -> Option<Step> {
    let matrix = request.model.sparse()?;
    Some(exact::step(request, matrix, 0.1))
}
