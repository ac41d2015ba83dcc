//! Which subproblem gives the next step.

use std::sync::Arc;

use super::iterate::{FEASIBLE, Sample};
use super::program::estimated_multipliers;
use super::state::{Aim, Plan, State};
use crate::linalg::{Matrix, Vector, norm};
use crate::problem::Context;
use crate::solve::iterate::{Iterate, Standing};
use crate::solve::subproblem::Model;
use crate::solve::subproblem::qp::Side;
use crate::support::error::Result;

/// A second-order correction must be at most this fraction of the step that it corrects.
const SMALL_CORRECTION: f64 = 0.5;
/// Another correction follows only if the last one cut the violation to this fraction.
const CORRECTED: f64 = 0.25;
/// A correction must be expected to gain this fraction of what the step was predicted to.
const PROMISING: f64 = 0.1;
const MOST_CORRECTIONS: usize = 4;
/// A step this small, against the variables, says that the multipliers are what must change.
const SHORT: f64 = 1e-6;

/// The plan at a new point, or in a new box if there is an `earlier` plan at this one.
pub fn next_plan(cx: &Context, state: &mut State, earlier: Option<&Plan>) -> Result<Plan> {
    let (problem, current) = (state.problem.clone(), state.current.clone());
    let is_met =
        |i: usize| !problem.is_linear[i] || current.meets_row(&problem, i, &current.values);
    if !(0..current.values.len()).all(is_met) {
        return feasibility(cx, state, earlier);
    }
    let kept = |aim| earlier.filter(|plan| plan.aim == aim).map(|plan| plan.model.clone());
    let here = current.pair(&problem, current.point.f, &current.values);
    let is_barred = state.is_restoring
        && !state.is_feasible()
        && (kept(Aim::Restoration).is_some()
            || state.filter.objection(&here, &state.exchange()).is_some());
    if !is_barred {
        let plan = optimality(cx, state, kept(Aim::Optimality))?;
        if plan.answer.is_feasible() {
            state.is_restoring = false;
            return Ok(plan);
        }
    }
    if !std::mem::replace(&mut state.is_restoring, true) {
        state.filter.add(here);
        (state.multipliers, state.guess, state.record.idle) = (None, None, 0);
    }
    restoration(cx, state, kept(Aim::Restoration))
}

/// The nearest point that meets the linear constraints. If f was not finite there, a part of the way.
fn feasibility(cx: &Context, state: &State, earlier: Option<&Plan>) -> Result<Plan> {
    let (current, n) = (&state.current, state.current.sizes.len());
    let mut answer = state.program(Aim::Feasibility, None).nearest(&Vector::zeros(n), cx.cancel)?;
    if let Some(earlier) = earlier.filter(|plan| plan.aim == Aim::Feasibility)
        && state.record.idle > 1
    {
        answer.solution.x = earlier.answer.step() * 0.5;
        answer.target = current.x() + answer.step();
    }
    let model = Arc::new(Model::new(current.point.gradient.clone(), current.curvature.clone()));
    let (predicted, values) = (model.reduction(answer.step()), current.values.clone());
    Ok(Plan {
        aim: Aim::Feasibility,
        model,
        answer,
        predicted,
        corrections: 0,
        uncorrected: None,
        values,
    })
}

fn optimality(cx: &Context, state: &State, kept: Option<Arc<Model>>) -> Result<Plan> {
    let (problem, current, n) = (&state.problem, &state.current, state.current.sizes.len());
    let plan = |model| state.plan(cx.cancel, Aim::Optimality, model);
    if let Some(model) = kept {
        return plan(model);
    } else if !state.is_quadratic {
        return plan(Arc::new(Model::dense(
            Vector::clone(&current.point.gradient),
            Matrix::zeros(n, n),
        )));
    }
    let own = current.dense(current.curvature.clone());
    let y = match &state.multipliers {
        Some(y) if !state.is_restoring => Vector::clone(y),
        _ if problem.is_curved() => estimated_multipliers(problem, current, cx.cancel)?,
        _ => Vector::zeros(current.values.len()),
    };
    let first = plan(lagrangian(cx, state, &own, &y)?)?;
    let found = &first.answer.solution.row_multipliers;
    if problem.is_curved()
        && first.answer.is_feasible()
        && current.relative(first.answer.step()) <= SHORT
        && (found - &y).amax() > SHORT * y.amax()
    {
        return plan(lagrangian(cx, state, &own, found)?);
    }
    Ok(first)
}

/// The model with the Hessian of f − yᵀc, where that of f is `own`.
pub fn lagrangian(cx: &Context, state: &State, own: &Matrix, y: &Vector) -> Result<Arc<Model>> {
    let hessian = own + state.current.bending(cx, &state.problem, y)?;
    Ok(Arc::new(Model::dense(Vector::clone(&state.current.point.gradient), hessian)))
}

/// Fletcher's Sℓ₁QP step for the violation alone.
fn restoration(cx: &Context, state: &State, kept: Option<Arc<Model>>) -> Result<Plan> {
    let (problem, current) = (&state.problem, &state.current);
    let model = match (kept, &state.multipliers) {
        (Some(model), _) => model,
        (None, Some(y)) => violation_model(cx, state, y)?,
        (None, None) => {
            let gap = problem.limits.project(&current.values) - &current.values;
            let pull = |gap: f64, weight: f64| if gap == 0.0 { 0.0 } else { weight.copysign(gap) };
            violation_model(cx, state, &gap.zip_map(&state.weights, pull))?
        }
    };
    state.plan(cx.cancel, Aim::Restoration, model)
}

pub fn violation_model(cx: &Context, state: &State, y: &Vector) -> Result<Arc<Model>> {
    let hessian = state.current.bending(cx, &state.problem, y)?;
    Ok(Arc::new(Model::dense(Vector::zeros(hessian.nrows()), hessian)))
}

/// The second-order correction of a `plan` whose `trial` failed, if one is worth trying: the same
/// subproblem, with the rows moved by the curvature that the trial showed.
pub fn correction(
    cx: &Context,
    state: &State,
    plan: &Plan,
    trial: &Sample,
    is_for_violation: bool,
) -> Result<Option<Plan>> {
    let (current, step) = (&state.current, plan.answer.step());
    let values = &trial.values - &current.jacobian * step;
    let weighed = |change: Vector| change.abs().dot(&state.weights);
    let is_converging = plan.corrections == 0
        || weighed(&values - &plan.values) <= CORRECTED * weighed(&plan.values - &current.values);
    if !state.settings.corrects
        || plan.corrections == MOST_CORRECTIONS
        || !is_converging
        || state.violation(&trial.values) == 0.0
    {
        return Ok(None);
    }
    let mut program = state.program(plan.aim, Some(plan.model.matrix()));
    (program.values, program.guess) = (values.clone(), Some(&plan.answer));
    let answer = program.solve(cx.cancel)?;
    let change = answer.step() - step;
    // To first order in the change, the corrected trial must gain what this one did not.
    let h = state.violation(&current.values);
    let is_promising = match plan.aim {
        Aim::Restoration => {
            h - state.violation(&(&values + &current.jacobian * answer.step()))
                >= PROMISING * plan.predicted
        }
        _ => {
            is_for_violation
                || current.point.f - trial.f - current.point.gradient.dot(&change)
                    >= PROMISING * plan.predicted
        }
    };
    let length = |s: &Vector| s.component_div(&current.strides).amax();
    let is_worthwhile = answer.is_feasible()
        && is_promising
        && length(&change) > 0.0
        && length(&change) <= SMALL_CORRECTION * length(step);
    let corrections = plan.corrections + 1;
    let uncorrected = plan.uncorrected.clone().or_else(|| Some(step.clone()));
    Ok(is_worthwhile.then(|| Plan { answer, corrections, uncorrected, values, ..plan.clone() }))
}

/// The present point, with the multipliers of `plan` if they are those of f, or if `any_will_do`.
pub fn iterate(cx: &Context, state: &State, plan: &Plan, any_will_do: bool) -> Iterate {
    let (problem, current, solution) = (&state.problem, &state.current, &plan.answer.solution);
    let fraction = f64::from(plan.aim == Aim::Optimality || any_will_do);
    let [y, z] = [&solution.row_multipliers, &solution.bound_multipliers]
        .map(|y| y.map(|y| y * fraction + 0.0));
    let gradient_norm = norm(&(&*current.point.gradient - current.jacobian.tr_mul(&y) - &z));
    let is_active = |excess: f64, size: f64, side: Side| {
        excess.abs() <= FEASIBLE * size || side.is_held() && fraction > 0.0
    };
    let row = |i: usize| {
        is_active(
            problem.limits.excess(i, current.values[i]),
            current.spans[i],
            solution.row_sides[i],
        )
    };
    let bound = |j: usize| {
        is_active(
            problem.bounds.excess(j, current.x()[j]),
            current.sizes[j],
            solution.bound_sides[j],
        )
    };
    let standing = cx.constraints().map(|_| Standing {
        violation: largest_violation(state, current.x(), &current.values),
        values: current.values.clone(),
        active_rows: (0..y.len()).map(row).collect(),
        active_bounds: (0..z.len()).map(bound).collect(),
        row_multipliers: y,
        bound_multipliers: z,
        conflict: Vec::new(),
        dependent: Vec::new(),
    });
    let (x, gradient) = (current.x().clone(), current.point.gradient.clone());
    Iterate { x, f: current.point.f, gradient, gradient_norm, standing: standing.map(Arc::new) }
}

/// In the user's units.
pub fn largest_violation(state: &State, x: &Vector, values: &Vector) -> f64 {
    state.problem.limits.violation(values).max(state.problem.bounds.violation(x))
}
