//! A step or a trial, told in words with each of its figures.

use super::runs::{condition_fields, inner_table, step_fields, trial_fields};
use super::{Block, Field, Report, record};
use crate::solve::method::{Account, Judged, Passage};
use crate::solve::subproblem::Quantity;
use crate::solve::{Scene, Trial};
use crate::support::error::Result;
use crate::support::number::rounded;

/// The model, the step's workings, and how good a step it is.
pub fn step(scene: &Scene, digits: usize) -> Report {
    let mut fields = step_fields(scene);
    fields.extend(condition_fields(scene));
    let Account { subproblem, quality } =
        scene.narrator().describe(&scene.context(), &scene.step, digits);
    let negation = "To maximise your function, the run minimises its negative. That is the f here.";
    let mut caveat = Vec::from_iter(scene.task().maximises.then(|| Block::Text(negation.into())));
    caveat.extend(scene.choice().map(|choice| {
        Block::Text(format!("auto works here as `{}` does. {}", choice.strategy, choice.reason))
    }));
    Report {
        blocks: [caveat, told(subproblem), workings(scene, digits), told(quality)].concat(),
        fields,
    }
}

pub fn trial(trial: &Trial, digits: usize) -> Result<Report> {
    let scene = Scene::of(trial)?;
    let mut report = step(&scene, digits);
    let heading = format!(
        "Trial {}: {}, rule {}",
        trial.number,
        scene.strategy(),
        scene.settings().policy.rule.name()
    );
    report.blocks.insert(0, Block::Heading(heading));
    report.blocks.extend(judgement(trial, &scene, digits));
    report.fields.extend(trial_fields(trial));
    Ok(report)
}

/// The branch and the judgement alone.
pub fn brief(trial: &Trial, scene: &Scene, digits: usize) -> Vec<Block> {
    let facts = record! { "x": scene.x(), "f": trial.sign * trial.outcome.f, "radius Δ": scene.radius(), "step s": &scene.step.vector };
    [
        vec![Block::Text(scene.step.reason.into()), Block::Facts(facts.into_entries())],
        judgement(trial, scene, digits),
    ]
    .concat()
}

/// The branch taken, and each figure on the way to the step.
pub fn workings(scene: &Scene, digits: usize) -> Vec<Block> {
    let step = &scene.step;
    let modified = if step.modified {
        "H is not positive definite, so the Gill–Murray factorisation H + E stands in for it. "
    } else {
        ""
    };
    let mut blocks = vec![Block::Text(format!(
        "{modified}{} The trace calls this step `{}`.",
        step.reason,
        step.label()
    ))];
    let mut facts: Vec<(String, Field)> = Vec::new();
    for working in &step.workings.0 {
        match &working.value {
            Quantity::Rows(_, rows) if rows.is_empty() => {}
            Quantity::Rows(columns, rows) => {
                blocks
                    .extend((!facts.is_empty()).then(|| Block::Facts(std::mem::take(&mut facts))));
                blocks
                    .push(Block::Text(format!("The inner iterations, where {}:", working.meaning)));
                blocks.push(Block::Table(
                    inner_table(columns, rows).with_optional(&["step"]).abridged(10, 4),
                ));
            }
            value => facts.push((working.meaning.into(), value.into())),
        }
    }
    let length: Field = match (scene.length(), scene.region().limit()) {
        (length, Some(radius)) => {
            format!("{} ({} of Δ)", rounded(length, digits), rounded(length / radius, 3)).into()
        }
        (length, None) => length.into(),
    };
    let last = record! { "the step s": &step.vector, "its length": length, "predicted reduction, m(0) − m(s)": step.predicted_reduction };
    facts.extend(last.into_entries());
    blocks.push(Block::Facts(facts));
    blocks
}

fn judgement(trial: &Trial, scene: &Scene, digits: usize) -> Vec<Block> {
    let judged = Judged { outcome: trial.outcome, decision: trial.decision };
    told(scene.narrator().justify(&scene.context(), &scene.step, &judged, digits))
}

fn told(passages: Vec<Passage>) -> Vec<Block> {
    let block = |passage| match passage {
        Passage::Text(text) => Block::Text(text),
        Passage::Facts(facts) => {
            Block::Facts(facts.into_iter().map(|(label, value)| (label, (&value).into())).collect())
        }
        Passage::Table(columns, rows) => Block::Table(inner_table(columns, &rows)),
    };
    passages.into_iter().map(block).collect()
}
