//! What a script must be told because it never looked: that a run failed, and a fit's warnings.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::fit::remarks;
use crate::job::{Job, Seen};
use crate::report::runs;
use crate::solve::optimality::Status;
use crate::support::error::{Error, Result};

/// What tells how a run ended, and what makes no claim about its end.
const VERDICTS: [&str; 4] = ["status", "reason", "done", "attempts"];
const NEUTRAL: &str =
    "trace table variables strategy point notes iterations evaluations check_evaluations";
/// Of the warnings of many fits, this many are given.
const MOST_WARNINGS: usize = 5;

#[derive(Default)]
pub struct Unheeded {
    failures: Vec<(Arc<Seen>, Error)>,
    warnings: Vec<(Arc<Seen>, String)>,
}

impl Unheeded {
    /// Notes that the script has read the `field` of `job`.
    pub fn read(&mut self, job: &Job, field: &str) {
        job.seen.status.fetch_or(VERDICTS.contains(&field), Relaxed);
        job.seen.notes.fetch_or(field == "notes", Relaxed);
        let has_failed = |status| match status {
            Status::Converged | Status::Interrupted => false,
            Status::IterationLimit => job.run.settings().max_iter.is_none(),
            _ => true,
        };
        let Some(ending) = job.run.ending().filter(|own| has_failed(own.status)) else { return };
        self.failures.pop_if(|(seen, _)| seen.status.load(Relaxed) || Arc::ptr_eq(seen, &job.seen));
        if !NEUTRAL.split(' ').any(|own| own == field) && !job.seen.status.load(Relaxed) {
            let text = format!(
                "`{field}` was taken from a run that ended as {}: {}",
                runs::status(&job.run),
                ending.reason
            );
            self.failures.push((
                job.seen.clone(),
                Error::new(text).hint("test the run's `status`, or show the run"),
            ));
        }
    }

    /// Notes the warnings of a fit that has ended.
    pub fn fitted(&mut self, job: &Job) -> Result<()> {
        if let Some(fit) = job.fit.as_ref().filter(|_| job.run.has_converged()) {
            let warnings = remarks::warnings(fit, &job.run, &remarks::estimates(fit, &job.run)?)?;
            let remark =
                job.run.ending().and_then(|own| own.remark).filter(|own| *own == Job::BETTER_FIT);
            self.warnings.extend(
                warnings
                    .into_iter()
                    .chain(remark.map(String::from))
                    .map(|text| (job.seen.clone(), text)),
            );
        }
        Ok(())
    }

    /// The first failure that was used and never looked at, and the warnings that were never shown.
    pub fn close(self) -> (Option<Error>, Vec<Error>) {
        let failure = self.failures.into_iter().find(|(seen, _)| !seen.status.load(Relaxed));
        let mut texts = Vec::new();
        for (_, text) in self.warnings.into_iter().filter(|(seen, _)| !seen.notes.load(Relaxed)) {
            if texts.len() < MOST_WARNINGS && !texts.contains(&text) {
                texts.push(text);
            }
        }
        (failure.map(|(_, error)| error), texts.into_iter().map(Error::new).collect())
    }
}
