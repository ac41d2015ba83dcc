//! `bench` and `compare`.

use std::path::Path;

use super::input::Flags;
use super::output::{Exit, Output, Subject};
use crate::bench::{Bench, Contender, Cost, Grid, LibrarySize, Problem};
use crate::frontend::terminal::interrupt;
use crate::options::{Group, Setting, choices, entries};
use crate::problem::Goal;
use crate::report::figure::View;
use crate::report::{Block, benches, compare};
use crate::script::Progress;
use crate::solve::method::rivals;
use crate::solve::{Options, Scene};
use crate::support::error::{Result, fail};
use crate::support::files;

/// Every combination of the solver's flags, each of which may be a list.
fn contenders(flags: &Flags, strategies: &[&str]) -> Result<Vec<Contender>> {
    let mut grid = Grid::new(Options::new(&interrupt::token()));
    if flags.text("strategy").is_none() {
        grid.vary_by_name("strategy", strategies)?;
    }
    for (key, text) in
        entries(&[Group::Solver]).filter_map(|entry| Some((entry.key, flags.text(entry.key)?)))
    {
        let names: Vec<&str> = choices(key).into_iter().map(|(name, _)| name).collect();
        let values = match text {
            "all" if !names.is_empty() => names.clone(),
            _ if key == "scale" && text.contains(|c: char| c.is_ascii_digit()) => vec![text],
            _ => text.split(',').map(str::trim).collect(),
        };
        let labelled = |value: &&str| {
            (
                if names.is_empty() { format!("{key}={value}") } else { value.to_string() },
                Setting::Text(value.to_string()),
            )
        };
        grid.vary(key, &values.iter().map(labelled).collect::<Vec<_>>())?;
    }
    Ok(grid.0)
}

pub fn compare(flags: &Flags, output: &Output) -> Result<Exit> {
    let ((task, start), whole_runs) =
        (flags.problem(Goal::Minimum, false)?, !flags.is_set("steps"));
    let rivals = contenders(flags, &rivals(&task, whole_runs))?;
    let kinds = flags.all("plot");
    let report = match rivals.first() {
        Some(first) if !whole_runs => {
            if let Some(kind) = kinds.iter().find(|kind| !kind.is_empty()) {
                fail!("--plot {kind} draws whole runs"; "leave out --steps, whose figure comes unasked");
            }
            compare::steps(&Scene::at(task, start, first.options.clone())?, &rivals)?
        }
        _ => {
            let comparison = compare::runs(&task, &start, &rivals)?;
            let mut report = comparison.report.clone();
            report.blocks.retain(|block| kinds.is_empty() || !matches!(block, Block::Figure(_)));
            for kind in kinds.iter().map(|kind| Some(kind.as_str()).filter(|kind| !kind.is_empty()))
            {
                report.blocks.push(Block::Figure(comparison.figure(kind, View::default())?.into()));
            }
            report
        }
    };
    output.deliver(&flags.title("Strategies compared on"), Subject::of(report))
}

pub fn bench(flags: &Flags, output: &Output) -> Result<Exit> {
    let (rivals, size) =
        (contenders(flags, &["auto"])?, LibrarySize { n: flags.count("n")?, m: None });
    let cost = flags.read("cost", Cost::named)?.unwrap_or(Cost::Iterations);
    let multiples = flags.read("from", crate::support::number::parse_list)?.unwrap_or(vec![1.0]);
    let set = |key: &String| match files::extension(Path::new(key)).as_str() {
        "json" => Problem::from_json(&files::read_text(Path::new(key))?)
            .map_err(|error| error.within(key)),
        _ => Problem::set(key, size).or_else(|error| match key.contains(',') {
            true => Ok(key
                .split(',')
                .map(|one| Problem::set(one, size))
                .collect::<Result<Vec<_>>>()?
                .concat()),
            false => Err(error),
        }),
    };
    let keys =
        Some(flags.all("problems")).filter(|keys| !keys.is_empty()).unwrap_or(vec!["mgh".into()]);
    let (problems, more) =
        (keys.iter().map(set).collect::<Result<Vec<_>>>()?.concat(), flags.subject_to()?);
    let problems = problems
        .into_iter()
        .map(|problem| problem.restricted(&more))
        .collect::<Result<Vec<_>>>()?;
    let (progress, total) =
        (Progress::new(&*output.console), problems.len() * multiples.len() * rivals.len());
    let protocol = crate::bench::Protocol {
        accuracy: flags.read("accuracy", crate::support::number::parse)?,
        repeats: flags.count("repeats")?,
    };
    let bench = Bench::run(&problems, &multiples, &rivals, protocol, &|| progress.tick(total))?;
    drop(progress);
    let (mut subject, table) = (Subject::of(benches::report(&bench, cost)?), benches::runs(&bench));
    if flags.is_set("csv") {
        subject.report.blocks = vec![Block::Verbatim(table.to_csv()?.trim_end().into())];
    }
    output.deliver(
        &format!("A benchmark on {}", keys.join(", ")),
        Subject { table: Some(benches::grid(&bench, cost)), full_table: Some(table), ..subject },
    )?;
    Ok(if interrupt::raised() { Exit::NotConverged } else { Exit::Done })
}
