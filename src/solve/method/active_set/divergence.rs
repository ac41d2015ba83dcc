//! Runs that go off to infinity, or to where arithmetic gives out.

use std::sync::Arc;

use super::conclusion::{Conclusion, early};
use super::planning::next_plan;
use super::state::{Aim, Plan, State};
use crate::linalg::Vector;
use crate::problem::Context;
use crate::solve::method::ending::{Ending, Status};
use crate::solve::subproblem::qp::Finding;
use crate::support::error::Result;

/// How many times its first size a variable has grown when it is far, and when it has gone for good.
const FAR: [f64; 2] = [1e20, 1e50];
/// So many feasible points with f = −∞ show that it is no accident of rounding.
const PLUNGES: usize = 2;
/// A row that is off by this share of its size at the start is not met, however large its terms.
const LOST: f64 = 1e-6;
/// A fall that keeps up this share of all the fall so far is not levelling out.
const SUSTAINED: f64 = 0.1;

/// `Unbounded` needs a feasible point far from the start, where f still falls as fast as before.
pub fn of_divergence(cx: &Context, state: &mut State, plan: &Plan) -> Result<Conclusion> {
    let (ground, site) = (state.ground.clone(), state.site.clone());
    if state.record.plunges >= PLUNGES || state.record.plunges > 0 && site.point.f < -FAR[1] {
        return Ok(early(Status::Unbounded, "f is −∞ at feasible points", plan));
    }
    let growth = growth(state);
    if growth < FAR[0] {
        return Ok(Conclusion::UnderWay);
    }
    let (f, far_value) = (site.point.f, *state.record.far_value.get_or_insert(site.point.f));
    if !state.is_feasible() {
        (state.is_restoring, state.multipliers, state.guess) = (true, None, None);
        state.weights = Arc::new(site.weights(&ground));
        return next_plan(cx, state, None).map(Conclusion::Replanned);
    }
    let open = Some(Vector::from_element(site.sizes.len(), f64::INFINITY));
    let first = state.record.first_value.unwrap_or(f).max(state.origin.f);
    let has_ray = state.is_quadratic
        && f < first
        && state
            .plan(cx.cancel, Aim::Optimality, plan.model.clone(), open)?
            .answer
            .solution
            .finding
            == Finding::Unbounded;
    let has_gone = growth >= FAR[1];
    Ok(
        if has_ray && site.sway() >= SUSTAINED * (first - f)
            || has_gone && far_value - f >= SUSTAINED * (first - far_value)
        {
            early(
                Status::Unbounded,
                "f falls without bound as x runs off through feasible points",
                plan,
            )
        } else if has_gone {
            early(Status::Stalled, "x runs off, and f levels out without a minimum", plan)
        } else {
            Conclusion::UnderWay
        },
    )
}

/// The ending at a point where only the limits of arithmetic have stopped the run.
pub fn unsound(cx: &Context, state: &State, plan: &Plan) -> Option<Ending> {
    let (ground, site, z) = (&state.ground, &state.site, &plan.answer.solution.bound_multipliers);
    let is_lost = |i: usize| {
        !ground.is_linear[i] && ground.limits.excess(i, site.values[i]) > LOST * ground.row_sizes[i]
    };
    let is_flat = site.point.gradient_norm < f64::MIN_POSITIVE
        && plan.model.matrix().amax() < f64::MIN_POSITIVE;
    let (status, reason) =
        if state.record.plunges > 0 && (0..z.len()).any(|j| state.shy[j] && z[j] != 0.0) {
            (Status::Unbounded, "f falls to −∞ at a bound")
        } else if state.is_feasible()
            && (0..site.values.len()).any(is_lost)
            && growth(state) > LOST.recip()
        {
            (
                Status::Stalled,
                "x has run so far off that rounding error keeps the constraints from being met",
            )
        } else if is_flat
            && !cx.has_plateaus()
            && state.origin.gradient_norm > 0.0
            && state.record.contraction > 0.5
            && z.amax() == 0.0
            && growth(state) > 1.0
        {
            (Status::Stalled, "x runs off, and f levels out without a minimum")
        } else {
            return None;
        };
    Some(Ending::early(status, reason))
}

/// How many times its first size, or 1, the variable that has grown most is.
fn growth(state: &State) -> f64 {
    state.site.x().component_div(&state.ground.start.map(|x| x.abs().max(1.0))).amax()
}
