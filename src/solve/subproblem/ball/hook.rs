//! The hook step (V.1): s(μ) = −(H + μI)⁻¹g, with μ found roughly so that ‖s(μ)‖ is near Δ.

use super::boundary::to_boundary;
use super::secular::{Iterate, safeguarded};
use super::strategy::{Request, Strategy};
use crate::linalg::{Cholesky, Matrix, norm};
use crate::solve::subproblem::{Quantity, Step, Workings};

pub static STRATEGY: Strategy = Strategy {
    name: "hook",
    summary: "a point of the curve s(μ), 0.75 to 1.5 radii away (thesis V.1)",
    is_dense: true,
    escapes_saddles: false,
    reach: 1.5,
    is_scaled: false,
    compute: step,
};

const MOST_ITERATIONS: usize = 60;
const COLUMNS: [&str; 8] = ["mu", "lower", "upper", "norm", "phi", "phi_slope", "mu_next", "step"];

fn step(request: &mut Request) -> Step {
    let convex = request.model.convex();
    let mut workings = Workings::of_convex(convex);
    let step = if norm(&convex.newton) <= request.tuning.hook_band.1 * request.radius {
        request.memory.hook = None;
        let reason = "Newton's step is no longer than the hook step may be (1.5 radii by default), so it is taken whole.";
        let on_boundary = norm(&convex.newton) >= request.radius;
        Step { reason, on_boundary, ..Step::newton(convex.newton.clone()) }.noting("mu", "μ", 0.0)
    } else {
        search(request, &mut workings)
    };
    Step { modified: convex.correction.is_some(), ..step.after(workings) }
}

fn search(request: &mut Request, workings: &mut Workings) -> Step {
    let (model, radius, band) = (request.model, request.radius, request.tuning.hook_band);
    let convex = model.convex();
    let corrected = convex
        .correction
        .as_ref()
        .map(|correction| model.matrix() + Matrix::from_diagonal(correction));
    let matrix = corrected.as_ref().unwrap_or(model.matrix());

    let at_zero = Iterate::new(0.0, &convex.newton, &*convex.factor);
    let (mut lower, mut upper) = (at_zero.newton(radius).max(0.0), model.gradient_norm / radius);
    workings.note("phi", "φ(0), where φ(μ) = ‖s(μ)‖ − Δ (V.1)", at_zero.length - radius);
    workings.note("phi_slope", "φ′(0) = −sᵀH⁻¹s/‖s‖ (V.4)", at_zero.slope());
    workings.note("lower", "lower bound on μ, −φ(0)/φ′(0)", lower);
    workings.note("upper", "upper bound on μ, ‖g‖/Δ", upper);
    let mut mu = request.memory.hook.map_or(0.0, |previous| previous.update(radius));
    if request.memory.hook.is_some() {
        workings.note("warm_start", "first guess, from the last step (V.9)", mu);
    }

    let (mut rows, mut vector, mut is_accepted) = (Vec::new(), convex.newton.clone(), false);
    for _ in 0..MOST_ITERATIONS {
        mu = safeguarded(mu, lower, upper);
        let Some(factor) = Cholesky::new(matrix, mu) else {
            (lower, upper, mu) = (2.0 * mu, upper.max(2.0 * mu), 0.0);
            continue;
        };
        vector = model.descent(&factor);
        let here = Iterate::new(mu, &vector, &factor);
        let figures = [
            mu,
            lower,
            upper,
            here.length,
            here.length - radius,
            here.slope(),
            here.update(radius),
        ];
        rows.push(figures.map(Quantity::Number).into_iter().chain([(&vector).into()]).collect());
        request.memory.hook = Some(here);
        is_accepted = (band.0 * radius..=band.1 * radius).contains(&here.length);
        if is_accepted || lower >= upper {
            break;
        }
        lower = lower.max(here.newton(radius));
        upper = if here.length < radius { mu } else { upper };
        mu = here.update(radius);
    }
    let reason = "Newton's step is too long, so μ is raised until s(μ) = −(H + μI)⁻¹g is near enough to the boundary.";
    let vector = if is_accepted { vector } else { to_boundary(&vector, radius) };
    Step { inner_iterations: rows.len(), ..Step::boundary(vector, "hook", reason) }
        .noting("iterates", "the next μ is μ − (‖s‖/Δ)·φ/φ′ (V.8), or if none is within the bounds, max(√(lower·upper), upper/1000) (V.10)", Quantity::Rows(&COLUMNS, rows))
        .noting("mu", "the accepted μ", mu)
}
