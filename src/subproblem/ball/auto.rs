//! The default: dense, matrix-free or sparse steps, as the model's form and the run so far suggest.

use super::strategy::{Request, Strategy};
use super::{dogleg, levenberg_marquardt, sparse, steihaug};
use crate::subproblem::{Curvature, Step};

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
fn step(request: &mut Request) -> Step {
    let model = request.model;
    let patience = match &model.curvature {
        Curvature::Squares(triangle) => return levenberg_marquardt::step(request, triangle),
        Curvature::Dense(_) => return sparse::factored(request),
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
    if model.gauss_newton().is_some() { dogleg::single(request) } else { sparse::factored(request) }
}
