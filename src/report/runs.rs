//! Runs, trials and steps as fields and as tables.

use super::variables::named_parts;
use std::sync::Arc;

use super::maximising::as_typed;
use super::variables::{NAMED_VARIABLES, variables};
use super::{Block, Field, Report, Table, constraints, fits, proof, record, searches};
use crate::global::Multistart;
use crate::job::Job;
use crate::problem::{Goal, Takes};
use crate::solve::globalization::Verdict;
use crate::solve::optimality::{PointKind, Status};
use crate::solve::subproblem::{Quantity, Step, Working};
use crate::solve::{Attempt, Run, Scene, Trial};
use crate::support::error::Result;
use crate::support::number::counted;

impl From<&Quantity> for Field {
    fn from(quantity: &Quantity) -> Self {
        match quantity {
            Quantity::Number(value) => Self::Number(*value),
            Quantity::Vector(vector) => vector.into(),
            Quantity::Matrix(matrix) => matrix.clone().into(),
            Quantity::Text(text) => text.as_str().into(),
            Quantity::Rows(columns, rows) => {
                Table::new(*columns, rows.iter().map(|row| row.iter().map(Field::from).collect()))
                    .records()
            }
        }
    }
}

/// For a person, who is shown a dash where a program gets NaN.
pub fn inner_table(columns: &[&str], rows: &[Vec<Quantity>]) -> Table {
    let cell = |own: &Quantity| match own {
        Quantity::Number(value) if value.is_nan() => Field::Null,
        known => known.into(),
    };
    Table::new(columns, rows.iter().map(|row| row.iter().map(cell).collect()))
}

/// The strategy's own quantities.
pub fn workings(step: &Step) -> Field {
    Field::Record(
        step.workings
            .0
            .iter()
            .map(|working| (working.key.into(), (&working.value).into()))
            .collect(),
    )
}

pub fn step_fields(scene: &Scene) -> Field {
    let step = &scene.step;
    let mut fields = record! {
        "step": &step.vector,
        "kind": &*step.label(),
        "predicted_reduction": step.predicted_reduction,
        "step_norm": scene.length(),
        "radius": scene.radius(),
        "on_boundary": step.on_boundary,
        "strategy": scene.strategy(),
        "reason": step.reason,
    };
    fields.extend(workings(step));
    fields
}

pub fn condition_fields(scene: &Scene) -> Field {
    let conditions = scene.conditions();
    record! {
        "conditions": conditions.as_ref().map(|conditions| conditions.met().to_vec()),
        "share": conditions.map(|conditions| conditions.share()),
    }
}

pub fn trial_fields(trial: &Trial) -> Field {
    let (outcome, detail) = (&trial.outcome, trial.detail.as_ref());
    let mut fields = record! {
        "trial": trial.number,
        "x": detail.map(|detail| &detail.before.iterate().x),
        "f": trial.sign * outcome.f,
        "gradient_norm": trial.gradient_norm,
        "radius": outcome.radius,
        "step": detail.map(|detail| &detail.step.vector),
        "step_norm": outcome.length,
        "kind": &*trial.kind,
        "f_trial": trial.sign * outcome.f_trial,
        "predicted_reduction": outcome.predicted,
        "actual_reduction": outcome.actual,
        "rho": outcome.rho,
        "accepted": trial.decision.verdict == Verdict::Accepted,
        "verdict": trial.decision.verdict.name(),
        "radius_next": trial.decision.radius,
    };
    if let Some([before, after]) = outcome.violation {
        fields.extend(record! { "violation": before, "violation_trial": after });
    }
    fields
}

/// Every figure of every trial, for a file.
pub fn full_trace(trials: &[Arc<Trial>]) -> Table {
    Table::of_records(trials.iter().map(|trial| trial_fields(trial)))
}

/// The trials, for a person.
pub fn trace(trials: &[Arc<Trial>]) -> Table {
    let row = |trial: &Arc<Trial>| {
        let outcome = &trial.outcome;
        let mut row = record! { "#": trial.number };
        if let Some(x) =
            trial.detail.as_ref().map(|detail| &detail.before.iterate().x).filter(|x| x.len() <= 3)
        {
            row.set("x", if x.len() == 1 { x[0].into() } else { Field::from(x) });
        }
        row.set("f", trial.sign * outcome.f);
        let slope = Some(trial.gradient_norm).filter(|slope| !slope.is_nan());
        row.extend(match outcome.violation {
            Some([before, _]) => record! { "violation": before, "‖∇L‖": slope },
            None => record! { "‖g‖": slope },
        });
        row.extend(record! {
            "Δ": Some(outcome.radius).filter(|radius| radius.is_finite()),
            "‖s‖": outcome.length,
            "step": &*trial.kind,
            "ρ": Some(outcome.rho).filter(|rho| !rho.is_nan()),
            "verdict": trial.decision.verdict.name(),
        });
        row
    };
    Table::of_records(trials.iter().map(row)).with_optional(&[
        "x",
        "‖s‖",
        "‖g‖",
        "‖∇L‖",
        "step",
        "Δ",
    ])
}

pub fn status(run: &Run) -> &'static str {
    run.status().map_or("running", Status::name)
}

fn reason(run: &Run) -> Option<String> {
    run.ending().map(|ending| as_typed(run, ending.reason))
}

fn attempts_table(run: &Run, attempts: &[Attempt]) -> Table {
    Table::of_records(attempts.iter().map(|attempt| {
        record! {
            "strategy": attempt.strategy,
            "status": attempt.status.map_or("running", Status::name),
            "iterations": attempt.trials,
            "f": run.task().sign() * attempt.f,
        }
    }))
}

/// The fields of a run that take no room, whatever its size.
pub fn scalar_fields(run: &Run) -> Field {
    let counts = run.counts();
    let mut fields = record! {
        "status": status(run),
        "reason": reason(run),
        "f": run.typed_f(),
        "gradient_norm": run.iterate().gradient_norm,
        "violation": run.violation(),
        "point": run.point().name(),
        "iterations": counts.trials,
        "inner_iterations": counts.inner,
        "evaluations": record! { "f": counts.f, "gradient": counts.gradient, "hessian": counts.hessian },
        "check_evaluations": record! { "f": counts.checks[0], "gradient": counts.checks[1], "hessian": counts.checks[2] },
    "radius": run.region().radius, "strategy": run.strategy(),
        "rule": run.settings().policy.rule.name(),
    };
    if let Some(remark) = run.ending().and_then(|ending| ending.remark) {
        fields.set("remark", remark);
    }
    if let Some(own) = run.accuracy() {
        fields.extend(
            record! { "noise": own.noise, "accuracy": record! { "f": own.f, "x": &own.x } },
        );
    }
    if let attempts @ [_, _, ..] = &run.attempts()[..] {
        fields.set("attempts", attempts_table(run, attempts).records());
    }
    if run.task().needs() > Takes::Bounds {
        let [values, jacobian, hessian] = counts.constraints;
        let calls = record! { "values": values, "jacobian": jacobian, "hessian": hessian };
        fields.set("constraint_evaluations", calls);
    }
    if run.objective().goal() != Goal::Minimum {
        fields.set("residual_norm", (2.0 * run.f()).sqrt());
    }
    fields
}

/// The method's own evidence of a minimum, if it has any.
pub fn evidence(run: &Run) -> Field {
    let entry = |found: Working| (found.key.into(), Field::from(&found.value));
    Field::Record(run.evidence().into_iter().map(entry).collect())
}

pub fn start_fields(found: &Multistart) -> Field {
    record! { "starts": found.starts, "minima": minima(found).records() }
}

fn minima(found: &Multistart) -> Table {
    Table::of_records(found.minima.iter().map(|minimum| {
        record! { "f": minimum.f, "x": &minimum.x, "point": minimum.kind.name(), "starts": minimum.hits }
    }))
}

pub fn fields(job: &Job, with_trace: bool) -> Result<Field> {
    let run = &job.run;
    let mut fields =
        record! { "status": status(run), "variables": variables(&**run.objective()), "x": run.x() };
    if run.task().has_plain_start {
        fields.set("x0", &run.origin().x);
    }
    fields.extend(scalar_fields(run));
    fields.extend(constraints::fields(run));
    fields.extend(evidence(run));
    fields.extend(proof::fields(run));
    fields.extend(super::optimality::proof_fields(run));
    if let Some(fit) = &job.fit {
        fields.extend(fits::fields(fit, run)?);
    }
    if let Some(found) = &job.starts {
        fields.extend(start_fields(found));
    }
    if let Some(certificate) = &job.global {
        fields.extend(searches::global_fields(certificate, run));
    }
    if with_trace {
        fields.set("trace", full_trace(run.trials()).records());
    }
    Ok(fields)
}

/// How the run stands, in a sentence.
pub fn headline(run: &Run) -> Block {
    let trials = counted(run.counts().trials, "trial");
    let (Some(ending), Some(reason)) = (run.ending(), reason(run)) else {
        return Block::Text(format!("running, after {trials}."));
    };
    match ending.status {
        Status::Converged => Block::Text(format!("converged after {trials}: {reason}.")),
        Status::NotAMinimum => {
            let advice = match run.task().constraints {
                None => as_typed(run, "The strategies auto and exact follow negative curvature."),
                Some(_) => "Try another start.".into(),
            };
            Block::Warning(format!(
                "not-a-minimum after {trials}: the point is a {}, and this run cannot leave it. {advice}",
                run.point().name()
            ))
        }
        status => Block::Warning(format!("{} after {trials}: {reason}.", status.name())),
    }
}

pub fn facts(run: &Run) -> Block {
    let (counts, objective) = (run.counts(), run.objective());
    let mut facts: Vec<(String, Field)> = match run.x().len() {
        ..=NAMED_VARIABLES => run
            .x()
            .iter()
            .enumerate()
            .map(|(number, x)| (objective.variable(number), (*x).into()))
            .collect(),
        _ => Some(named_parts(&**objective, run.x()))
            .filter(|parts| parts.len() <= NAMED_VARIABLES)
            .unwrap_or_else(|| vec![("x".into(), run.x().into())]),
    };
    let mut add = |label: &str, value: Field| facts.push((label.into(), value));
    add(if objective.goal() == Goal::Minimum { "f" } else { "f = ½‖r‖²" }, run.typed_f().into());
    if objective.goal() != Goal::Minimum {
        add("‖r‖", (2.0 * run.f()).sqrt().into());
    }
    let is_constrained = run.task().constraints.is_some();
    // Without derivatives, the gradient is only a guess.
    if run.has_derivatives() {
        add(if is_constrained { "‖∇L‖" } else { "‖g‖" }, run.iterate().gradient_norm.into());
    }
    if is_constrained {
        add("violation", run.violation().into());
    }
    if let Some(own) = run.accuracy() {
        let brief = |value: f64| crate::support::number::rounded(value, 2);
        let x = if own.x.max().is_finite() {
            format!("each variable to {}", brief(own.x.max()))
        } else {
            "the values do not pin x down".into()
        };
        add("noise of f", brief(own.noise).into());
        add("accuracy", format!("f to {}; {x}", brief(own.f)).into());
    }
    if run.task().has_plain_start {
        add("start, as none was given", (&run.origin().x).into());
    }
    let is_system = objective.goal() == Goal::Root;
    match run.ending().map(|_| run.point()) {
        Some(_) if is_system && run.has_converged() => add("point", "root".into()),
        Some(PointKind::Minimum | PointKind::Degenerate) if is_system => {
            add("point", "not a root: ‖r‖ is only at a local minimum".into())
        }
        Some(PointKind::Degenerate) => {
            add("point", "degenerate: the Hessian is only semidefinite".into())
        }
        Some(kind) => add("point", kind.name().into()),
        None => add("radius", run.region().radius.into()),
    }
    let used = format!(
        "{} of f, {} of the gradient, {} of the Hessian",
        counts.f, counts.gradient, counts.hessian
    );
    add("evaluations", used.into());
    if let [f, gradient, hessian] = counts.checks
        && f + gradient + hessian > 0
    {
        add("to judge it", format!("{f}, {gradient} and {hessian} of those").into());
    }
    Block::Facts(facts)
}

/// The result, below the table `trace` if there is one.
pub fn summary(job: &Job, trace: Option<Table>) -> Result<Vec<Block>> {
    let run = &job.run;
    let mut blocks: Vec<Block> =
        trace.filter(|table| !table.rows.is_empty()).map(Block::Table).into_iter().collect();
    blocks.splice(
        0..0,
        job.fit
            .clone()
            .filter(|fit| fit.family() != crate::fit::Family::Own)
            .map(|fit| Block::Fitted(fit, Box::new(run.clone()))),
    );
    blocks.push(headline(run));
    match &job.fit {
        Some(fit) => blocks.extend(fits::summary(fit, run)?),
        None => blocks.push(facts(run)),
    }
    blocks.extend(job.global.iter().map(|certificate| searches::global_summary(certificate, run)));
    if let attempts @ [_, _, ..] = &run.attempts()[..] {
        let text = format!("auto made {}.", counted(attempts.len(), "attempt"));
        blocks.extend([Block::Text(text), Block::Table(attempts_table(run, attempts))]);
    }
    blocks.extend(job.global.is_none().then(|| super::optimality::proof_summary(run)).flatten());
    blocks.extend(proof::summary(run));
    blocks.extend(constraints::summary(run));
    if let Some(Working { meaning, value: Quantity::Rows(columns, rows), .. }) = run.evidence() {
        let table = inner_table(columns, &rows).with_optional(&["subgradient"]).abridged(8, 4);
        blocks.extend([Block::Text(meaning.into()), Block::Table(table)]);
    }
    blocks.extend(run.ending().and_then(|ending| Some(Block::Text(ending.remark?.into()))));
    if let Some(found) = &job.starts {
        let count = found.minima.len();
        let minimum = as_typed(run, if count == 1 { "minimum" } else { "minima" });
        blocks.push(Block::Text(format!(
            "{} starts found {count} distinct {minimum}. Others may exist.",
            found.starts
        )));
        blocks.extend((count > 0).then(|| Block::Table(minima(found).abridged(30, 2))));
        let unbounded =
            format!("From {}, f fell without bound.", counted(found.unbounded, "start"));
        blocks.extend((found.unbounded > 0).then_some(Block::Warning(as_typed(run, &unbounded))));
    }
    blocks.extend((!run.trials().is_empty()).then(|| Block::Slider(Box::new(run.clone()))));
    Ok(blocks)
}

/// The observed order of convergence.
pub fn order(run: &Run) -> Result<Report> {
    let found = crate::solve::observed_order(run)?;
    let kind = match found.order {
        ..1.15 => "linear",
        ..1.75 => "superlinear",
        ..2.5 => "quadratic",
        _ => "faster than quadratic",
    };
    let text = format!(
        "The last steps shrink with order about {:.2}, which is {kind}; each is about {} times the one before.",
        found.order,
        crate::support::number::rounded(found.rate, 3)
    );
    Ok(Report {
        blocks: vec![Block::Text(text)],
        fields: record! { "order": found.order, "rate": found.rate, "kind": kind },
    })
}

/// The derivatives of the best f and x by the script's number `name`.
pub fn rates(run: &Run, name: &str) -> Result<Report> {
    let (f, x) = run.rates(name)?;
    let parts = named_parts(&**run.objective(), &x);
    let facts = [("f".into(), f.into())].into_iter().chain(parts.clone());
    let facts =
        facts.map(|(own, rate): (String, Field)| (format!("d {own}/d {name}"), rate)).collect();
    let mut fields = record! { "f": f, "x": x };
    fields.extend(Field::Record(
        parts.into_iter().filter(|(own, _)| own != "f" && own != "x").collect(),
    ));
    Ok(Report { blocks: vec![Block::Facts(facts)], fields })
}
