//! A benchmark as tables.

use super::{Block, Field, Report, Table, figure, record};
use crate::bench::{Bench, Cost, profile};
use crate::support::error::Result;

/// One row for each run.
pub fn runs(bench: &Bench) -> Table {
    let rows = bench.problems.iter().zip(&bench.scores).flat_map(|(problem, scores)| {
        bench.contenders.iter().zip(scores).map(|(name, score)| {
            let (counts, [f, gradient, hessian]) = (score.counts, score.counts.of_steps());
            record! {
                "problem": problem.name.as_str(),
                "n": problem.start.len(),
                "solver": name.as_str(),
                "status": score.status.as_ref().map_or("error", |status| status.name()),
                "solved": score.solved,
                "f": score.f,
                "violation": score.violation,
                "iterations": counts.trials,
                "inner_iterations": counts.inner,
                "f_evaluations": f,
                "gradient_evaluations": gradient,
                "hessian_evaluations": hessian,
                "seconds": score.seconds,
                "error": score.status.as_ref().err().map(|error| error.message()),
            }
        })
    });
    Table::of_records(rows)
}

fn amount(cost: Cost, value: f64) -> Field {
    if cost == Cost::Seconds { value.into() } else { (value as usize).into() }
}

/// Problems down and solvers across.
pub fn grid(bench: &Bench, cost: Cost) -> Table {
    let row = |(problem, scores): (&crate::bench::Problem, &Vec<_>)| {
        let name: String = problem
            .name
            .replace("Linear function", "Linear")
            .replace(" with zero columns and rows", ", zeros");
        let cell = |score: &crate::bench::Score| {
            if score.solved { amount(cost, cost.of(score)) } else { Field::Null }
        };
        std::iter::once(name.into()).chain(scores.iter().map(cell)).collect()
    };
    let columns = std::iter::once("problem").chain(bench.contenders.iter().map(String::as_str));
    Table::new(columns, bench.problems.iter().zip(&bench.scores).map(row))
}

pub fn report(bench: &Bench, cost: Cost) -> Result<Report> {
    let costs = bench.costs(cost);
    let ratios = profile(&costs);
    let total = |((name, own), ratios): (&(String, Vec<f64>), &Vec<f64>)| {
        record! {
            "solver": name.as_str(),
            "solved": ratios.len(),
            "of": own.len(),
            "cheapest": ratios.iter().filter(|ratio| **ratio == 1.0).count(),
            "total": amount(cost, own.iter().filter(|cost| cost.is_finite()).sum()),
        }
    };
    let totals = Table::of_records(costs.iter().zip(&ratios).map(total));
    let mut blocks = vec![
        Block::Text(match bench.accuracy {
            Some(tau) => format!(
                "The table counts {} until f had made all but {tau:e} of the greatest fall that any solver reached. A dash is a run that never did.",
                cost.meaning()
            ),
            None => format!(
                "The table counts {}. A dash is a run that reached no known minimum at a feasible point or, where none is known, did not converge.",
                cost.meaning()
            ),
        }),
        Block::Table(grid(bench, cost)),
        Block::Table(totals.clone()),
    ];
    let errors: Vec<_> = bench
        .problems
        .iter()
        .zip(&bench.scores)
        .flat_map(|(problem, scores)| {
            scores
                .iter()
                .filter_map(move |score| Some((&problem.name, score.status.as_ref().err()?)))
        })
        .collect();
    if let Some((problem, error)) = errors.first() {
        let count = crate::support::number::counted(errors.len(), "run");
        blocks.push(Block::Warning(format!(
            "{count} ended in an error. The first, on {problem}: {}",
            error.message()
        )));
    }
    blocks.push(Block::Figure(figure::profiles(&costs, cost.meaning())?.into()));
    blocks.extend(bench.accuracy.map(|_| Block::Figure(data_figure(bench, cost).into())));
    let budgets = bench
        .contenders
        .iter()
        .cloned()
        .zip(crate::bench::data_profile(bench, cost).into_iter().map(Field::from));
    let profiles =
        costs.iter().zip(ratios).map(|((name, _), ratios)| (name.clone(), ratios.into()));
    let fields = record! { "summary": totals.records(), "results": runs(bench).records(), "profiles": Field::Record(profiles.collect()), "data_profiles": Field::Record(budgets.collect()) };
    Ok(Report { blocks, fields })
}

pub fn data_figure(bench: &Bench, cost: Cost) -> figure::Figure {
    let label = format!("budget: {} for each variable and one more", cost.meaning());
    figure::staircases(
        "Data profile".into(),
        [&label, "share solved within the budget"],
        bench.problems.len(),
        &bench.contenders,
        &crate::bench::data_profile(bench, cost),
    )
}
