//! A trial in words and figures.

use super::arrival::not_finite;
use super::iterate::Sample;
use super::judging::{CEILING, Grounds, judge};
use super::state::{Aim, Plan, State};
use crate::linalg::Vector;
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, Verdict};
use crate::solve::method::account::{Account, Passage, evidence, facts, ruling};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::Judged;
use crate::solve::method::sketch::{Line, Plane, Role, Sketch, Stroke};
use crate::solve::subproblem::qp::Side;
use crate::solve::subproblem::{Quantity, Step};
use crate::support::number::rounded;

/// A Hessian is written out up to this order.
const WRITTEN_ORDER: usize = 6;
/// The most constraints that a table or a sketch shows.
const SHOWN: usize = 20;

pub fn step(state: &State, plan: &Plan) -> Step {
    let (solution, on_boundary) = (&plan.answer.solution, !plan.answer.boxed.is_empty());
    let (kind, reason) = match plan.aim {
        _ if plan.corrections > 0 => (
            "correction",
            "The last trial missed the constraints, because they bend. This step solves the same subproblem with c(x + s) − Js in place of c(x), which allows for that.",
        ),
        Aim::Feasibility if plan.answer.is_feasible() => (
            "feasibility",
            "The point breaks a linear constraint, so the step goes to the nearest point that meets them all.",
        ),
        Aim::Feasibility => (
            "feasibility",
            "No point meets all the linear constraints, so the step goes to one that breaks them least.",
        ),
        Aim::Restoration => (
            "restoration",
            "The linearised constraints cannot be met within the box, or the filter bars this point, so the step only lowers their violation.",
        ),
        Aim::Optimality if !state.is_quadratic => (
            "lp",
            "The step solves the linear program, so it ends where constraints or sides of the box meet.",
        ),
        Aim::Optimality if on_boundary => {
            ("qp-boundary", "The step solves the quadratic program, and the box holds it back.")
        }
        Aim::Optimality => {
            ("qp", "The step solves the quadratic program, and the box does not hold it back.")
        }
    };
    let step = Step {
        on_boundary,
        predicted_reduction: plan.predicted,
        inner_iterations: solution.pivots,
        ..Step::interior(&plan.answer.target - state.current.x(), kind, reason)
    };
    step.noting("pivots", "changes of the active set", solution.pivots as f64)
}

pub fn describe(cx: &Context, state: &State, plan: &Plan, digits: usize) -> Account {
    let (current, model) = (&state.current, &plan.model);
    let mut facts =
        facts! { "x" => current.x(), "f" => current.point.f, "g" => &*current.point.gradient };
    if state.problem.is_curved() || plan.aim == Aim::Feasibility {
        facts.extend(facts! { "weighted violation h" => state.violation(&current.values) });
    }
    facts.extend(state.metric.scale.iter().flat_map(|scale| facts! { "D" => &**scale }));
    if model.size() <= WRITTEN_ORDER
        && state.is_quadratic
        && matches!(plan.aim, Aim::Optimality | Aim::Restoration)
    {
        facts.extend(facts! { "H" => Quantity::Matrix(model.matrix().clone()) });
    }
    let subproblem = vec![Passage::Text(subproblem(state, plan, digits)), Passage::Facts(facts)];
    Account { subproblem, quality: active_set(cx, state, plan) }
}

fn subproblem(state: &State, plan: &Plan, digits: usize) -> String {
    let norm = if state.metric.scale.is_some() { "‖Ds‖∞" } else { "‖s‖∞" };
    let region = format!("the box {norm} ≤ Δ = {}", rounded(state.judge.radius(), digits));
    let own = match state.current.modeller.source {
        HessianSource::Exact => "the Hessian of f".into(),
        HessianSource::GaussNewton => "the Gauss–Newton matrix of f".into(),
        other => format!("the {} stand-in for the Hessian of f", other.name()),
    };
    match plan.aim {
        Aim::Feasibility => "The subproblem is to find the shortest step, measured against the size of each variable, that meets the bounds and the linear constraints. The box does not apply.".into(),
        Aim::Restoration => format!("The subproblem is to minimise ½sᵀHs plus the weighted violation of c + Js, within the linear constraints and {region}. H is the curvature of the broken constraints, and f plays no part."),
        Aim::Optimality if !state.is_quadratic => format!("The subproblem is (II.9) with B = 0, a linear program: minimise gᵀs within the constraints and {region}."),
        Aim::Optimality if state.problem.is_curved() => format!("The subproblem is a quadratic program: minimise gᵀs + ½sᵀHs, with c + Js within the limits of the constraints and s in {region}. H is {own}, less each constraint's Hessian times its multiplier."),
        Aim::Optimality => format!("The subproblem is (II.9), a quadratic program: minimise gᵀs + ½sᵀHs within the constraints and {region}. H is {own}."),
    }
}

/// The labels of the constraints that are not inside, each with its side and its multiplier.
fn involved(cx: &Context, state: &State, plan: &Plan) -> Vec<(String, Side, f64)> {
    let solution = &plan.answer.solution;
    let rows = solution.row_sides.iter().enumerate().filter(|(_, side)| **side != Side::Inside);
    let rows =
        rows.map(|(i, side)| (state.problem.labels[i].clone(), *side, solution.row_multipliers[i]));
    let bounds = solution.bound_sides.iter().enumerate().filter(|(_, side)| side.is_held());
    let bounds = bounds.filter_map(|(j, side)| {
        let z = solution.bound_multipliers[j];
        let is_upper = if z == 0.0 { *side == Side::Upper } else { z < 0.0 };
        Some((cx.constraints()?.bound_label(j, is_upper), *side, z))
    });
    rows.chain(bounds).collect()
}

fn active_set(cx: &Context, state: &State, plan: &Plan) -> Vec<Passage> {
    let active = involved(cx, state, plan);
    let mut text = match active.len() {
        0 => "No constraint is active at the end of the step.".to_string(),
        count if count > SHOWN => format!(
            "{count} constraints are active at the end of the step; these are the first {SHOWN}."
        ),
        _ => "These constraints are active at the end of the step.".into(),
    };
    if !plan.answer.boxed.is_empty() {
        let names: Vec<_> = plan.answer.boxed.iter().take(SHOWN).map(|&j| cx.variable(j)).collect();
        let more = if plan.answer.boxed.len() > SHOWN { " and others" } else { "" };
        text = format!("The box holds back {}{more}. {text}", names.join(", "));
    }
    let row = |(label, side, multiplier): (String, Side, f64)| {
        vec![
            label.into(),
            if side.is_broken() { "still broken" } else { "just met" }.into(),
            multiplier.into(),
        ]
    };
    let rows: Vec<_> = active.into_iter().take(SHOWN).map(row).collect();
    let table = (!rows.is_empty())
        .then_some(Passage::Table(&["constraint", "in the subproblem", "multiplier"], rows));
    [Passage::Text(text)].into_iter().chain(table).collect()
}

pub fn justify(
    cx: &Context,
    state: &State,
    plan: &Plan,
    judged: &Judged,
    digits: usize,
) -> Vec<Passage> {
    let (policy, Judged { outcome, decision }) = (&state.settings.policy, judged);
    let x = plan.answer.target.clone();
    let retried = cx.constraint_values(&x).and_then(|values| {
        let trial = Sample { x: x.clone(), f: outcome.f_trial, values };
        let mut state = state.clone();
        if judge(cx, &state, plan, &trial)?.decision.verdict != decision.verdict {
            state.measure_rounding(cx)?;
        }
        Ok((judge(cx, &state, plan, &trial)?, state.violation(&trial.values)))
    });
    let Ok((found, h_trial)) = retried else {
        return vec![evidence(&state.judge, policy, outcome)];
    };
    let by_rule = state.judge.grounds(policy, decision.verdict == Verdict::Accepted);
    let grounds = match found.grounds {
        _ if decision.verdict == Verdict::Invalid => not_finite(cx, &x).unwrap_or_else(|error| error).message().into(),
        Grounds::Planned | Grounds::Invalid => "a feasible point comes first, whatever f is there".into(),

        Grounds::Blurred => "the change is within rounding error, so the model is believed".into(),
        Grounds::Objective if state.problem.is_curved() => format!("the filter admits it, the step is meant to lower f, and {by_rule}"),
        Grounds::Objective => by_rule,
        Grounds::Restoration => format!("for the violation, {}", by_rule.replace("f ", "it ")),
        Grounds::Admitted => "the step is meant to lower the violation, and no point in the filter is as good in both f and h".into(),
        Grounds::Dominated([f, h]) => format!("it improves neither f nor h on the point with f = {} and h = {}", rounded(f, digits), rounded(h, digits)),
        Grounds::Ceiling => format!("the violation h would rise above {}", rounded(CEILING, digits)),
    };
    let mut passages = vec![match found.is_for_violation {
        false => evidence(&state.judge, policy, outcome),
        true => Passage::Facts(facts! {
            "f(x + s)" => outcome.f_trial,
            "predicted reduction of h" => outcome.predicted,
            "actual reduction of h" => outcome.actual,
            "ρ = actual/predicted" => outcome.rho,
        }),
    }];
    if let (Some(Passage::Facts(facts)), true) = (passages.first_mut(), state.problem.is_curved()) {
        facts.extend(facts! { "h(x + s)" => h_trial, "points in the filter" => state.filter.pairs().count() as f64 });
    }
    passages.push(ruling(policy, (outcome, decision), &grounds, digits));
    passages
}

/// The linearised nonlinear constraints, and where the step would end without its correction.
pub fn sketch(state: &State, plan: &Plan) -> Sketch {
    let (problem, current, step) = (&state.problem, &state.current, plan.answer.step());
    let mut rows: Vec<_> = (0..current.values.len()).filter(|&i| !problem.is_linear[i]).collect();
    rows.sort_by_key(|&i| plan.answer.solution.row_sides[i] == Side::Inside);
    let mut planes = Vec::new();
    for i in rows.into_iter().take(SHOWN) {
        let mut ends = vec![problem.limits.lower[i], problem.limits.upper[i]];
        ends.dedup();
        planes.extend(ends.into_iter().filter(|end| end.is_finite()).map(|end| Plane {
            label: "linearised constraints".into(),
            role: Role::Approximate,
            normal: current.jacobian.row(i).transpose(),
            offset: end - plan.values[i],
        }));
    }
    let descent: Vector = -&*current.point.gradient;
    let mut sketch = Sketch { planes, in_view: vec![step.clone()], ..Sketch::default() };
    sketch.directions = vec![("the step", step.clone()), ("−g", descent)];
    if let Some(uncorrected) = &plan.uncorrected {
        sketch.strokes.push(Stroke::new(
            "the step before its correction",
            Role::Aside,
            Line::Points('o'),
            [uncorrected.clone()],
        ));
    }
    sketch
}
