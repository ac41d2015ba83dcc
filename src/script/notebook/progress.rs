//! News of a job that has taken a while, at a pace that a person can read.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::frontend::{Frontend, JobProgress};
use crate::solve::Run;
use crate::support::number;

/// A job that is over sooner says nothing.
const PATIENCE: Duration = Duration::from_millis(400);
const INTERVAL: Duration = Duration::from_millis(50);

pub struct Progress<'a> {
    frontend: &'a dyn Frontend,
    state: Mutex<State>,
}

struct State {
    due: Instant,
    has_spoken: bool,
    runs: usize,
}

impl<'a> Progress<'a> {
    pub fn new(frontend: &'a dyn Frontend) -> Self {
        let state = State { due: Instant::now() + PATIENCE, has_spoken: false, runs: 0 };
        Self { frontend, state: Mutex::new(state) }
    }

    fn report(&self, ended_runs: usize, headway: impl FnOnce(usize) -> JobProgress) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.runs += ended_runs;
        let now = Instant::now();
        if now >= state.due {
            (state.due, state.has_spoken) = (now + INTERVAL, true);
            self.frontend.progress(Some(headway(state.runs)));
        }
    }

    /// One more of `total` runs is over.
    pub fn tick(&self, total: usize) {
        self.report(1, |done| JobProgress::Runs { done, total });
    }

    pub fn watch(&self, run: &Run) {
        // A program tells of its own calls.
        if run.objective().recorded().is_some() {
            return self.state.lock().unwrap_or_else(PoisonError::into_inner).has_spoken = true;
        }
        self.report(0, |_| {
            let [f, slope] =
                [run.typed_f(), run.iterate().gradient_norm].map(|value| number::rounded(value, 6));
            JobProgress::Trial(format!("trial {}: f = {f}, ‖g‖ = {slope}", run.counts().trials))
        });
    }
}

/// The line of progress of a program's calls. It goes with the program, or with the job's own [`Progress`].
pub fn of_calls(frontend: std::sync::Arc<dyn Frontend>) -> crate::problem::CallWatcher {
    struct Line(std::sync::Arc<dyn Frontend>);
    impl Drop for Line {
        fn drop(&mut self) {
            self.0.progress(None);
        }
    }
    let (line, due) = (Line(frontend), Mutex::new(Instant::now() + PATIENCE));
    Box::new(move |news| {
        let mut due = due.lock().unwrap_or_else(PoisonError::into_inner);
        if Instant::now() >= *due {
            *due = Instant::now() + INTERVAL;
            let Line(frontend) = &line;
            frontend.progress(Some(JobProgress::Trial(news())));
        }
    })
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if self.state.get_mut().is_ok_and(|state| state.has_spoken) {
            self.frontend.progress(None);
        }
    }
}
