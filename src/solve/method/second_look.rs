//! Two claims that a constrained method's own test cannot settle: a root, and a minimum at a kink.

use std::sync::Arc;

use super::ending::{Ending, Status};
use super::interface::Iterate;
use super::settings::Settings;
use super::smooth::{UNDERFLOW, has_underflowed};
use crate::linalg::{Vector, norm};
use crate::problem::{Context, Goal};
use crate::solve::subproblem::Model;
use crate::support::error::Result;

/// Residuals within this many times the bound on their rounding error are zero.
const ALLOWANCE: f64 = 64.0;
/// Near a root of any order, Newton's step leaves at most 1/e of the residuals.
const CONTRACTION: f64 = 0.5;

/// The `ending` at `point`, withdrawn if it claims more than is known.
pub fn second_look(
    cx: &Context,
    settings: &Settings,
    point: &Iterate,
    ending: Ending,
) -> Result<Ending> {
    Ok(match cx.goal() {
        _ if ending.status != Status::Converged => ending,
        Goal::Root if !is_near_root(cx, point)? => {
            let reason = "the residuals are not zero, and no step lowers their norm";
            Ending { status: Status::NoRoot, reason, ..ending }
        }
        Goal::Root if has_underflowed(cx, &point.x)? => Ending::early(Status::NoRoot, UNDERFLOW),
        // `auto` has its own way with kinks.
        Goal::Minimum if !settings.is_auto() && !cx.is_code() && cx.may_be_at_kink(&point.x) => {
            let reason =
                "f has a kink here, where one slope proves nothing; the strategy auto can judge it";
            Ending::early(Status::Stalled, reason)
        }
        _ => ending,
    })
}

/// A tolerance in proportion to x would pass any residual at a large enough x. This has none.
fn is_near_root(cx: &Context, point: &Iterate) -> Result<bool> {
    if point.f <= ALLOWANCE * cx.rounding(&point.x)?.of_squares() {
        return Ok(true);
    }
    let Some(curvature) = cx.gauss_newton(&point.x, cx.is_small())? else { return Ok(false) };
    let model = Model::new(Arc::new(cx.gradient(&point.x)?), curvature);
    // A large singular system has no Newton step to ask.
    let Some(step) = model.newton() else { return Ok(true) };
    let x: Vector = &point.x + step;
    let inside = cx.constraints().map(|given| given.bounds().project(&x));
    Ok(norm(&cx.residuals(&inside.unwrap_or(x))?) <= CONTRACTION * (2.0 * point.f).sqrt())
}
