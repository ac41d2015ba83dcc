//! All that a notebook needs from whoever faces the user: a terminal, a kernel or a test.

use crate::report::Block;
use crate::solve::Run;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};

/// How far a long job has come.
#[derive(Clone, Debug, PartialEq)]
pub enum JobProgress {
    /// So many runs of a benchmark are over.
    Runs { done: usize, total: usize },
    /// A line about the latest trial of a run.
    Trial(String),
}

/// How a run is to be explored.
#[derive(Default)]
pub struct Exploring {
    pub is_web: bool,
    pub opens_browser: bool,
    /// Whether to begin at the first trial.
    pub rewinds: bool,
    /// Those that the run was started with, as (key, text).
    pub options: Vec<(String, String)>,
}

/// Whether what was typed in answer to a question agrees.
pub fn is_yes(answer: &str) -> bool {
    ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
}

/// The defaults are those of a front end at which nobody can be asked.
pub trait Frontend: Send + Sync {
    /// Displays `blocks`, with numbers rounded to `digits`.
    fn show(&self, blocks: &[Block], digits: usize);

    /// The same for the value of a cell.
    fn show_value(&self, blocks: &[Block], digits: usize) {
        self.show(blocks, digits);
    }

    /// Tells of a likely mistake, apart from the output.
    fn warn(&self, warning: &Error);

    /// What a script passes to `debug`.
    fn debug(&self, text: &str);

    /// The token that stops what this front end has started.
    fn cancel(&self) -> Cancel;

    /// What is shown next belongs to a new cell.
    fn begin_cell(&self) {}

    /// Replaces the last news of a long job; none takes it away.
    fn progress(&self, _headway: Option<JobProgress>) {}

    /// If `has_effects`, the work goes on to its end whether or not its output is read.
    fn expect_effects(&self, _has_effects: bool) {}

    /// A command begins or ends a lesson, whose pauses a reader may want.
    fn pace(&self, _is_lesson: bool) {}

    /// Waits for the reader of a worked example. If they want no more, it raises the token.
    fn pause(&self) {}

    /// The answer to a question of yes or no; none if there is nobody to ask.
    fn confirm(&self, _question: &str) -> Option<bool> {
        None
    }

    /// Lets the user move through `run` and change it. Gives it as it was left; none if there is nobody to do so.
    fn explore(&self, _run: Run, _how: Exploring, _digits: usize) -> Result<Option<Run>> {
        Ok(None)
    }

    /// The contents of the file called `-`.
    fn read_input(&self) -> Result<Vec<u8>> {
        fail!("there is no standard input here"; "give the name of a file")
    }

    /// The bytes that the program has allocated, by which a runaway script is stopped.
    fn heap_bytes(&self) -> usize {
        0
    }
}
