//! `trustlab explore`, and `replay --explore`.

use super::input::{Flags, expanded};
use super::output::{Exit, Output, Subject, illustrated};
use crate::frontend::terminal::interrupt;
use crate::job::Job;
use crate::options::{self, Group};
use crate::problem::Goal;
use crate::report::{Report, figure, runs};
use crate::script::Exploring;
use crate::solve::{Keep, Options, Run};
use crate::support::error::{Result, fail};
use crate::support::number::counted;

fn explored(run: Run, rewinds: bool, flags: &Flags, output: &Output) -> Result<Run> {
    let given = |key: &str| {
        Some((key.into(), flags.text(key).or(flags.is_set(key).then_some("on"))?.into()))
    };
    let options = options::keys(&[Group::Solver]).into_iter().filter_map(given).collect();
    let how = Exploring {
        is_web: flags.is_set("web"),
        opens_browser: !flags.is_set("no_open"),
        rewinds,
        options,
    };
    match output.journal.frontend.explore(run, how, output.journal.digits())? {
        Some(left) => Ok(left),
        None => fail!("the explorer needs a terminal"; "give --web for a page in a browser"),
    }
}

pub fn explore(flags: &Flags, output: &Output) -> Result<Exit> {
    let options = flags.request(Options::new(&interrupt::token()), &[Group::Solver])?.solver;
    let is_list = flags
        .text("formula")
        .map(expanded)
        .transpose()?
        .is_some_and(|text| text.trim_end().trim_end_matches(';').contains(';'));
    let (task, start) =
        flags.problem(if is_list { Goal::LeastSquares } else { Goal::Minimum }, false)?;
    let job = Job::start(task, start, options, Keep::Everything)?;
    let job = job.continued(explored(job.run.clone(), false, flags, output)?)?;
    let report = Report { blocks: runs::summary(&job, None)?, fields: runs::fields(&job, false)? };
    let subject = illustrated(report, flags, output, |kind| figure::of_job(&job, kind))?;
    output.deliver(
        &flags.title("Exploring"),
        Subject { table: Some(runs::trace(job.run.trials())), ..subject },
    )
}

/// Explores the run that `--explore` names, of those that a replay has made.
pub fn after_replay(flags: &Flags, output: &Output) -> Result<()> {
    let (Some(number), all) = (flags.count("explore")?, output.journal.runs()) else {
        return Ok(());
    };
    let Some(run) = all.get(number.wrapping_sub(1)) else {
        fail!("this replay has {}", counted(all.len(), "run"))
    };
    explored(run.clone(), true, flags, output).map(drop)
}
