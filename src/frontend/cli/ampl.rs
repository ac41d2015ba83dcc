//! AMPL's solver protocol: `trustlab STUB -AMPL [key=value …]` reads STUB.nl and writes STUB.sol.

use std::fmt::Write;
use std::path::PathBuf;

use super::output::Exit;
use crate::frontend::terminal::{interrupt, streams};
use crate::job::Job;
use crate::options::{self, Group, Request, Setting};
use crate::problem::{NlModel, is_model_file};
use crate::solve::optimality::Status;
use crate::solve::{Keep, Options, Run};
use crate::support::error::{Result, fail};
use crate::support::number::{counted, rounded};
use crate::support::{files, parallel};

pub const NAME: &str = concat!("trustlab ", env!("CARGO_PKG_VERSION"));
const VARIABLE: &str = "trustlab_options";

/// The options of the environment and then of the command, as `key=value` or `key value`.
fn request(given: &[String]) -> Result<Request> {
    let Some(stored) = shlex::split(&std::env::var(VARIABLE).unwrap_or_default()) else {
        fail!("{VARIABLE}: a quote is never closed")
    };
    let mut request = Request::new(Options::new(&interrupt::token()));
    let words = stored.iter().chain(given).flat_map(|word| word.splitn(2, '='));
    let mut words = words.filter(|word| !word.is_empty());
    while let Some(key) = words.next() {
        let Some(value) = words.next() else {
            fail!("the option `{key}` has no value"; "write it as max_iter=500")
        };
        let groups = [Group::Solver, Group::Starts, Group::Proof];
        options::set(&mut request, &groups, key, Setting::Text(value.trim_matches('"').into()))?;
    }
    Ok(request)
}

/// AMPL's `solve_result_num`.
fn code(status: Status) -> u32 {
    match status {
        Status::Converged => 0,
        Status::Infeasible => 200,
        Status::Unbounded => 300,
        Status::IterationLimit => 400,
        Status::Interrupted => 401,
        Status::NotAMinimum => 501,
        _ => 500,
    }
}

fn message(run: &Run, status: Status) -> String {
    let (trials, f) = (counted(run.counts().trials, "trial"), rounded(run.typed_f(), 12));
    let reason = run.ending().map_or(String::new(), |ending| format!("\n{}", ending.reason));
    let conflict = crate::report::constraints::conflict_note(run);
    let conflict = conflict.map_or(String::new(), |note| format!("\n{note}"));
    format!("{NAME}: {} after {trials}; objective {f}{reason}{conflict}\n", status.name())
}

/// The text of a `.sol` file, from its options on.
fn solution(model: &NlModel, run: &Run, status: Status) -> String {
    let mut readings = run.readings().into_iter().map(|reading| reading.multiplier);
    let dual = |is_limited: &bool| if *is_limited { readings.next() } else { Some(0.0) };
    let duals = model.is_limited.iter().map(dual).map(|own| own.filter(|own| own.is_finite()));
    let duals = duals.collect::<Option<Vec<_>>>().unwrap_or_default();

    let mut options = model.options.clone();
    let count = options.first().map_or(0, |count| *count as usize).min(9);
    // A second option of 3 says that a tolerance follows the others, and it counts as two more.
    let tolerance = options.get(count + 1).copied().filter(|_| options.get(2) == Some(&3.0));
    options.resize(count + 1, 0.0);
    options[0] = count as f64 + if tolerance.is_some() { 2.0 } else { 0.0 };
    let sizes = [model.is_limited.len(), duals.len(), run.x().len(), run.x().len()];

    let mut text = String::from("\nOptions\n");
    for whole in options.into_iter().chain(sizes.map(|size| size as f64)) {
        _ = writeln!(text, "{whole}");
    }
    for value in tolerance.iter().chain(&duals).chain(run.x().iter()) {
        _ = writeln!(text, "{value:?}");
    }
    text + &format!("objno 0 {}\n", code(status))
}

pub fn solve(stub: &str, words: &[String]) -> Result<Exit> {
    let path = PathBuf::from(if is_model_file(stub) { stub.into() } else { format!("{stub}.nl") });
    interrupt::listen(true);
    parallel::join_pool();
    let (request, model) = (request(words)?, NlModel::open(&path)?);
    let (task, start) = (model.task.clone(), model.start.clone());
    let mut job = Job::start(task, start, request.solver.clone(), Keep::Nothing)?;
    job.complete(&request, &mut |_| {})?;
    interrupt::clear();

    let status = job.run.status().unwrap_or(Status::Interrupted);
    let message = message(&job.run, status);
    let text = message.clone() + &solution(&model, &job.run, status);
    files::write(&path.with_extension("sol"), text.as_bytes(), true)?;
    streams::write(message.as_bytes());
    // The file tells how the run ended. Any other status would mean that there is no file.
    Ok(Exit::Done)
}
