//! Strategies side by side: their steps at one point, or their whole runs.

use super::figure::{self, Figure, View};
use super::{Block, Report, Table, record, runs};
use crate::bench::Contender;
use crate::linalg::Vector;
use crate::problem::Task;
use crate::solve::{Keep, Run, Scene};
use crate::support::error::{Result, fail};
use crate::support::number;

/// A picture with more curves than this cannot be read.
const MOST_CURVES: usize = 7;
/// Runs in more variables than this do not keep their paths.
const MOST_VARIABLES: usize = 100;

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
    let legend = "`share` is the part of the optimal reduction that a step gets. `unmet` lists the conditions for convergence that it fails: 1, to do about as well as the Cauchy point; 2, to use negative curvature; 3, to be Newton's step where that fits.";
    let fields = record! { "rows": table.records() };
    let mut blocks = vec![Block::Table(table), Block::Text(legend.into())];
    if scene.x().len() > 1 && scene.radius().is_finite() {
        blocks.push(Block::Figure(figure::steps(scene, &steps)?.into()));
    }
    Ok(Report { blocks, fields })
}

/// Whole runs side by side.
#[derive(Clone)]
pub struct Comparison {
    pub report: Report,
    pub runs: Vec<(String, Run)>,
}

/// The run of each contender from `start`.
pub fn runs(task: &Task, start: &Vector, contenders: &[Contender]) -> Result<Comparison> {
    let keep = if start.len() <= MOST_VARIABLES { Keep::Everything } else { Keep::Summary };
    let attempt = |contender: &Contender| {
        Run::completed(task.clone(), start.clone(), contender.options.clone(), keep)
    };
    let outcomes: Vec<Result<Run>> = contenders.iter().map(attempt).collect();
    if let Some(Err(error)) = outcomes.first().filter(|_| outcomes.iter().all(Result::is_err)) {
        return Err(error.clone());
    }
    let (mut rows, mut finished, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for (Contender { name, .. }, outcome) in contenders.iter().zip(outcomes) {
        match outcome {
            Ok(run) => {
                let mut row = record! {
                    "strategy": name.as_str(),
                    "status": runs::status(&run),
                    "trials": run.counts().trials,
                    "f": run.typed_f(),
                };
                if task.constraints.is_some() {
                    row.set("violation", run.violation());
                }
                row.extend(record! {
                    "gradient_norm": run.iterate().gradient_norm,
                    "f_evaluations": run.counts().of_steps()[0],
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
    Ok(Comparison { report: Report { blocks, fields }, runs: finished })
}

impl Comparison {
    /// The figure of the runs that is called `kind`; by default their paths, if they have them.
    pub fn figure(&self, kind: Option<&str>, view: View) -> Result<Figure> {
        let has_paths = self.runs.iter().all(|(_, run)| run.x().len() <= MOST_VARIABLES);
        if !has_paths && matches!(kind, Some("path" | "regions")) {
            fail!("a comparison in over {MOST_VARIABLES} variables keeps no paths"; "make each run with `minimize`, and plot the array of them");
        }
        figure::of_runs(&self.runs, kind.or((!has_paths).then_some("convergence")), view)
    }
}

/// A name for each run: its strategy, and what else sets it apart from the others.
pub fn named(runs: Vec<Run>) -> Vec<(String, Run)> {
    let traits: [fn(&Run) -> String; 3] = [
        |run| format!("from {}", number::list(run.origin().x.as_slice(), 3)),
        |run| format!("rule {}", run.settings().policy.rule.name()),
        |run| {
            let first = run.trials().first().map_or(run.region().radius, |own| own.outcome.radius);
            format!("Δ₀ = {}", number::rounded(first, 3))
        },
    ];
    let mut names: Vec<String> = runs.iter().map(|run| run.strategy().into()).collect();
    let namesakes = |names: &[String], k: usize| -> Vec<usize> {
        (0..names.len()).filter(|other| names[*other] == names[k]).collect()
    };
    for describe in traits {
        let longer = |k: usize| {
            let own = describe(&runs[k]);
            let differs = namesakes(&names, k).iter().any(|other| describe(&runs[*other]) != own);
            if differs { format!("{}, {own}", names[k]) } else { names[k].clone() }
        };
        names = (0..runs.len()).map(longer).collect();
    }
    let numbered = |(k, run)| match namesakes(&names, k).len() {
        1 => (names[k].clone(), run),
        _ => (format!("{}, run {}", names[k], k + 1), run),
    };
    runs.into_iter().enumerate().map(numbered).collect()
}
