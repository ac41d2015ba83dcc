//! The tests that end a run. None depends on the units of f or of a constraint.

use std::sync::Arc;

use super::arrival::{first_radius, may_adopt_hessian, remodel};
use super::audit::{audit, classify, gains_nothing, is_balanced, scale_of_f};
use super::conclusion::{Conclusion, early};
use super::divergence::{of_divergence, unsound};
use super::planning::{next_plan, violation_model};
use super::probe::escape;
use super::state::{Aim, Plan, State};
use crate::linalg::{EPSILON, Vector, norm};
use crate::problem::{Context, Goal, Limits};
use crate::solve::globalization::Acceptance;
use crate::solve::method::ending::{Ending, PointKind, Status};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::smooth::{Modeller, UNVERIFIED, VERIFIED};
use crate::solve::subproblem::qp::Finding;
use crate::support::error::Result;

/// A run ends at once only if each row is met to this share of its terms.
const EXACTLY_MET: f64 = 1e-13;
/// So many trials without a measurable gain bring a run to rest: at a balanced point, and elsewhere.
const IDLE_TRIALS: [usize; 2] = [2, 60];
/// A box this small, against the variables, holds no other point.
const COLLAPSED: f64 = 8.0 * EPSILON;
/// At rest, the model's minimum may be this far off, against the variables.
const NEAR: f64 = 1e-6;
/// A violation is least if the model would take less than this share off it.
const LEAST: f64 = 1e-9;
/// A residual is zero below this share of its terms.
const ROOT: f64 = 1e-8;

pub fn conclusion(cx: &Context, state: &mut State, plan: &Plan) -> Result<Conclusion> {
    let bounds = &state.ground.bounds;
    if bounds.lower.iter().zip(&bounds.upper).any(|(lower, upper)| lower > upper) {
        return Ok(early(Status::Infeasible, "a lower bound is above its upper bound", plan));
    } else if state.held.is_some() || plan.corrections > 0 {
        return Ok(Conclusion::UnderWay);
    }
    match plan.aim {
        Aim::Escape => Ok(Conclusion::UnderWay),
        Aim::Feasibility => Ok(of_feasibility(state, plan)),
        Aim::Restoration => of_restoration(cx, state, plan),
        Aim::Optimality => match of_divergence(cx, state, plan)? {
            Conclusion::UnderWay => of_optimality(cx, state, plan),
            other => Ok(other),
        },
    }
}

fn of_feasibility(state: &State, plan: &Plan) -> Conclusion {
    let (size, record) = (state.site.relative(plan.answer.step()), &state.record);
    if !plan.answer.is_feasible() && (size <= NEAR || record.last_step > 0.0 || record.idle > 0) {
        early(Status::Infeasible, "no point meets all the bounds and linear constraints", plan)
    } else if size <= COLLAPSED {
        early(
            Status::Stalled,
            "no point was found that meets the linear constraints and where f is finite",
            plan,
        )
    } else {
        Conclusion::UnderWay
    }
}

fn has_collapsed(state: &State) -> bool {
    state.site.relative(&state.program(Aim::Escape, None).reach) <= COLLAPSED
}

/// Sends a run that has come to rest on in a fresh box, unless that gained nothing the last time.
fn revive(cx: &Context, state: &mut State) -> Result<Option<Plan>> {
    let (f, h) = (state.site.point.f, state.violation(&state.site.values));
    let has_gained =
        |[old_f, old_h]: [f64; 2]| old_f - f > LEAST * f.abs() && h <= old_h || h < 0.5 * old_h;
    if !state.record.revived_at.replace([f, h]).is_none_or(has_gained) {
        return Ok(None);
    }
    let source =
        if may_adopt_hessian(state) { HessianSource::Exact } else { state.site.modeller.source };
    remodel(cx, state, &Modeller::new(source, true, None))?;
    state.judge.set_radius(first_radius(&state.settings));
    (state.filter, state.multipliers, state.guess) = Default::default();
    (state.record.idle, state.is_restoring) = (0, false);
    state.weights = Arc::new(state.site.weights(&state.ground));
    next_plan(cx, state, None).map(Some)
}

/// `Infeasible` needs a second-order minimum of the violation, with no lower point among the probes.
fn of_restoration(cx: &Context, state: &mut State, plan: &Plan) -> Result<Conclusion> {
    let (site, h) = (state.site.clone(), state.violation(&state.site.values));
    let is_level = |plan: &Plan| plan.predicted <= LEAST * h && plan.answer.boxed.is_empty();
    if !is_level(plan) && !has_collapsed(state) && state.record.idle < IDLE_TRIALS[1] {
        return Ok(Conclusion::UnderWay);
    }
    let model = violation_model(cx, state, &plan.answer.solution.row_multipliers)?;
    let audited = state.plan(cx.cancel, Aim::Restoration, model, Some(site.sizes.clone()))?;
    if audited.predicted > NEAR * h || state.is_feasible() {
        let reason = "no step lowers the violation of the constraints, though their derivatives say that one should";
        return Ok(revive(cx, state)?
            .map_or_else(|| early(Status::Stalled, reason, plan), Conclusion::Replanned));
    }
    let axis =
        |j: usize| Vector::from_fn(site.sizes.len(), |i, _| f64::from(i == j) * site.sizes[j]);
    let axes: Vec<_> = (0..site.sizes.len()).map(axis).collect();
    let reason = "the violation of the constraints is at a local minimum, and is not zero";
    Ok(escape(cx, state, &audited, &axes)?
        .map_or_else(|| early(Status::Infeasible, reason, &audited), Conclusion::Replanned))
}

/// Whether the step is too small to matter: in each variable, in f, and in each row.
fn is_negligible(state: &State, plan: &Plan) -> bool {
    let (site, step) = (&state.site, plan.answer.step());
    // A variable that tends to 0 is measured against the size that it has had.
    let sizes = site.sizes.inf(&state.extent);
    let terms = (site.values.abs() + site.jacobian.abs() * &sizes).inf(&site.spans);
    plan.answer.boxed.is_empty()
        && (0..step.len()).all(|j| step[j].abs() <= state.settings.xtol * sizes[j])
        && (0..terms.len()).all(|i| {
            state.ground.limits.excess(i, site.values[i])
                <= EXACTLY_MET.max(state.settings.xtol.powi(2)) * terms[i]
        })
        && (gains_nothing(state, plan)
            || plan.predicted <= state.settings.xtol.powi(2).max(EPSILON) * scale_of_f(state))
}

/// The user's own test of the Lagrangian's gradient, if there is one.
fn meets_gtol(state: &State, plan: &Plan) -> bool {
    let (site, solution, first) = (&state.site, &plan.answer.solution, state.origin.gradient_norm);
    let tolerances = state.settings.gradient_limits(first);
    let residual = || {
        norm(
            &(&*site.point.gradient
                - site.jacobian.tr_mul(&solution.row_multipliers)
                - &solution.bound_multipliers),
        )
    };
    // Multipliers count only for constraints that x is on, and not for those that the step reaches.
    let slack = |multipliers: &Vector, values: &Vector, limits: &Limits| -> f64 {
        let used = multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0);
        used.map(|(k, y)| (y * limits.excess(k, values[k])).abs()).sum()
    };
    let gap = || {
        slack(&solution.row_multipliers, &site.values, &state.ground.limits)
            + slack(&solution.bound_multipliers, site.x(), &state.ground.bounds)
    };
    tolerances.into_iter().flatten().any(|t| residual() <= t && gap() <= t * norm(&site.sizes))
        && state.is_feasible()
}

/// `Converged` needs a feasible point where the subproblem with the true Hessian, in a box as large
/// as the variables, gives a tiny step or no measurable gain, and where probes find nothing lower.
fn of_optimality(cx: &Context, state: &mut State, plan: &Plan) -> Result<Conclusion> {
    let is_poised = state.is_feasible() && is_balanced(state, plan);
    let (is_asked, is_short) = (meets_gtol(state, plan), is_poised && is_negligible(state, plan));
    let is_at_rest = has_collapsed(state)
        || state.record.idle >= IDLE_TRIALS[usize::from(!is_poised && state.is_quadratic)];
    if !(is_asked || is_short || is_at_rest) {
        return Ok(Conclusion::UnderWay);
    } else if state.site.modeller.has_stale_jacobian() {
        remodel(cx, state, &state.site.modeller.fresh())?;
        let plan = next_plan(cx, state, None)?;
        return Ok(match conclusion(cx, state, &plan)? {
            Conclusion::UnderWay => Conclusion::Replanned(plan),
            other => other,
        });
    } else if let Some(ending) = unsound(cx, state, plan) {
        return Ok(Conclusion::Ended(ending, plan.clone()));
    } else if !is_short && !is_asked {
        state.measure_rounding(cx)?;
    }
    let reason = match () {
        () if is_short => {
            "the constraints are met, and the step to the model's minimum is negligible"
        }
        () if is_asked => {
            "the constraints are met, and the Lagrangian's gradient is within the tolerance"
        }
        () => "the constraints are met, and no step can do better than rounding error",
    };
    let (source, verifies) = (state.site.modeller.source, state.settings.verify);
    let remark = (source.is_quasi_newton() && state.is_quadratic).then_some(if verifies {
        VERIFIED
    } else {
        UNVERIFIED
    });
    let is_judged =
        verifies || matches!(source, HessianSource::Exact | HessianSource::FiniteDifference);
    let ended = |status, point, plan: &Plan| {
        let point = if is_judged { point } else { PointKind::Unknown };
        Conclusion::Ended(Ending { point, remark, ..Ending::early(status, reason) }, plan.clone())
    };
    if cx.goal() == Goal::Root && state.is_feasible() && is_root(cx, state, is_asked)? {
        return Ok(ended(Status::Converged, PointKind::Minimum, plan));
    }
    let audited = audit(cx, state, plan)?;
    let is_near = audited.answer.boxed.is_empty()
        && state.site.relative(audited.answer.step()) <= NEAR.max(state.settings.xtol);
    let is_optimal = state.is_feasible()
        && audited.answer.solution.finding == Finding::Optimal
        && (is_asked && audited.answer.boxed.is_empty()
            || is_balanced(state, &audited) && (is_near || gains_nothing(state, &audited)));
    // Away from the point, the audit's multipliers belong to another point.
    let proof = if is_optimal && is_near {
        audited.clone()
    } else {
        Plan { model: audited.model.clone(), ..plan.clone() }
    };
    let finding = classify(state, &proof);
    let is_stationary = is_optimal || is_poised && (is_short || is_asked);
    if is_stationary
        && state.settings.verify
        && let Some(escape) = escape(cx, state, &proof, &finding.doubtful)?
    {
        return Ok(Conclusion::Replanned(escape));
    } else if !is_optimal && let Some(plan) = revive(cx, state)? {
        return Ok(Conclusion::Replanned(plan));
    }
    let is_downhill = matches!(finding.kind, PointKind::Saddle | PointKind::Maximum);
    Ok(match () {
        () if is_optimal && cx.goal() == Goal::Root => early(
            Status::NoRoot,
            "the residuals are not zero, and no step within the bounds lowers their norm",
            &proof,
        ),
        // The audit found no feasible direction that takes up the negative curvature.
        () if is_optimal && is_downhill => ended(Status::Converged, PointKind::Degenerate, &proof),
        () if is_optimal => ended(Status::Converged, finding.kind, &proof),
        () if is_stationary && is_downhill => ended(Status::NotAMinimum, finding.kind, &proof),
        () => early(
            Status::Stalled,
            "no step makes progress, but the conditions for a minimum are not met",
            plan,
        ),
    })
}

fn is_root(cx: &Context, state: &State, is_loose: bool) -> Result<bool> {
    let (site, share) = (&state.site, if is_loose { ROOT.sqrt() } else { ROOT });
    let terms = cx.jacobian(site.x())?.abs() * &site.sizes;
    Ok(cx.residuals(site.x())?.iter().zip(&terms).all(|(r, terms)| r.abs() <= share * terms))
}
