//! Every strategy, and the safeguard that they share.

use super::strategy::{Memory, Request, Strategy, Tuning};
use super::{
    auto, cauchy, dogleg, exact, gill_murray, hook, indefinite_dogleg, lanczos,
    levenberg_marquardt, sparse, steihaug,
};
use crate::linalg::norm;
use crate::solve::subproblem::{Model, Step};
use crate::support::cancel::Cancel;

pub static STRATEGIES: [&Strategy; 14] = [
    &auto::STRATEGY,
    &cauchy::STRATEGY,
    &hook::STRATEGY,
    &dogleg::SINGLE,
    &dogleg::DOUBLE,
    &gill_murray::STRATEGY,
    &indefinite_dogleg::A,
    &indefinite_dogleg::B,
    &indefinite_dogleg::SUBSPACE,
    &exact::STRATEGY,
    &steihaug::STRATEGY,
    &lanczos::STRATEGY,
    &levenberg_marquardt::STRATEGY,
    &sparse::STRATEGY,
];

/// The step with the default constants, outside any run.
pub fn lone_step(strategy: &Strategy, model: &Model, radius: f64, cancel: &Cancel) -> Step {
    let (tuning, memory) = (&Tuning::default(), &mut Memory::default());
    safe_step(strategy, &mut Request { model, radius, tuning, memory, forcing: 1e-12, cancel })
}

/// A finite step in the region, for any finite model.
pub fn safe_step(strategy: &Strategy, request: &mut Request) -> Step {
    let model = request.model;
    let step = (strategy.compute)(request).measured(model);
    let limit =
        request.radius * if strategy.reach > 1.0 { request.tuning.hook_band.1 } else { 1.0 };
    let length = norm(&step.vector);
    let descends = step.predicted_reduction > 0.0
        || model.gradient_norm == 0.0 && step.predicted_reduction == 0.0;
    if descends && length <= limit * (1.0 + 1e-12) {
        step
    } else if descends && length <= limit * 1.001 {
        Step { vector: step.vector * (limit / length), predicted_reduction: f64::NAN, ..step }
            .measured(model)
    } else {
        let reason = "Rounding or overflow spoilt this strategy's own step, so the Cauchy point stands in for it.";
        Step { kind: "cauchy-fallback", reason, ..cauchy::step(request) }.measured(model)
    }
}
