//! Strategies side by side: their steps at one point, or their whole runs.

use super::{Block, Report, Table, figure, record, runs};
use crate::error::Result;
use crate::linalg::Vector;
use crate::problem::Contender;
use crate::run::{Keep, Run, Scene};
use crate::task::Task;

/// A picture with more curves than this cannot be read.
const MOST_CURVES: usize = 7;

/// The step of each contender, for the model and the radius of `scene`.
pub fn steps(scene: &Scene, contenders: &[Contender]) -> Result<Report> {
    let (f, mut rows, mut steps) = (scene.iterate().f, Vec::new(), Vec::new());
    for Contender { name, options } in contenders {
        let own = scene.under(options.clone(), scene.radius())?;
        let (step, conditions) = (&own.step, own.conditions());
        let actual =
            f - scene.context().value(&scene.task().within_bounds(scene.x() + &step.vector))?;
        let unmet = conditions.as_ref().map(|conditions| {
            let failed = ["1", "2", "3"]
                .into_iter()
                .zip(conditions.met())
                .filter(|(_, met)| *met == Some(false));
            Some(failed.map(|(number, _)| number).collect::<Vec<_>>().join(","))
                .filter(|list| !list.is_empty())
        });
        rows.push(record! {
            "strategy": name.as_str(),
            "kind": &*step.label(),
            "step": &step.vector,
            "length": own.length(),
            "predicted": step.predicted_reduction,
            "share": conditions.map(|conditions| conditions.share()),
            "rho": actual / step.predicted_reduction,
            "unmet": unmet.flatten(),
        });
        steps.push((name.clone(), own.step.vector));
    }
    let table = Table::of_records(rows).with_optional(&["step", "length", "predicted", "kind"]);
    let legend = "`share` is the part of the optimal reduction that a step gets. `unmet` lists the thesis's conditions that it fails.";
    let fields = record! { "rows": table.records() };
    let mut blocks = vec![Block::Table(table), Block::Text(legend.into())];
    if scene.x().len() > 1 && scene.radius().is_finite() {
        blocks.push(Block::Figure(figure::steps(scene, &steps)?.into()));
    }
    Ok(Report { blocks, fields })
}

/// The run of each contender from `start`.
pub fn runs(task: &Task, start: &Vector, contenders: &[Contender]) -> Result<Report> {
    let attempt = |contender: &Contender| {
        Run::completed(task.clone(), start.clone(), contender.options.clone(), Keep::Summary)
    };
    let outcomes: Vec<Result<Run>> = contenders.iter().map(attempt).collect();
    if let Some(Err(error)) = outcomes.first().filter(|_| outcomes.iter().all(Result::is_err)) {
        return Err(error.clone());
    }
    let (mut rows, mut finished, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for (Contender { name, .. }, outcome) in contenders.iter().zip(&outcomes) {
        match outcome {
            Ok(run) => {
                let mut row = record! {
                    "strategy": name.as_str(),
                    "status": runs::status(run),
                    "trials": run.counts().trials,
                    "f": run.typed_f(),
                };
                if task.constraints.is_some() {
                    row.set("violation", run.violation());
                }
                row.extend(record! {
                    "gradient_norm": run.iterate().gradient_norm,
                    "f_evaluations": run.counts().f,
                    "inner": run.counts().inner,
                    "x": run.x(),
                });
                rows.push(row);
                finished.push((name.clone(), run));
            }
            Err(error) => warnings.push(Block::Warning(format!("{name}: {}", error.message()))),
        }
    }
    let table = Table::of_records(rows).with_optional(&[
        "x",
        "f_evaluations",
        "inner",
        "gradient_norm",
        "violation",
    ]);
    let fields = record! { "rows": table.records() };
    let mut blocks = [vec![Block::Table(table)], warnings].concat();
    if finished.len() <= MOST_CURVES {
        blocks.push(Block::Figure(figure::races(&finished)?.into()));
    }
    Ok(Report { blocks, fields })
}
