//! What the built-in functions share while a notebook runs.

use super::heeding::Unheeded;
use crate::script::values::function::Binding;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use rhai::{Dynamic, Engine};

use super::errors::Explainer;
use super::program::Program;
use super::wording::Usage;
use crate::job::Job;
use crate::report::Field;
use crate::report::versus::Versus;
use crate::script::notebook::journal::Journal;
use crate::script::rewrite::namespace::Namespace;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result};
use crate::support::limits;

/// Runs a worked example in a notebook of its own.
pub type Replay = fn(&Journal, &str) -> Result<(Field, u8)>;

pub struct Host {
    pub journal: Journal,
    pub cancel: Cancel,
    /// These two are built on the host, so the notebook hands them in.
    pub replay: Replay,
    usage: Usage,
    pub engine: OnceLock<Weak<Engine>>,
    shared: Mutex<Shared>,
    /// The heap may grow to this during the current cell.
    pub heap_ceiling: AtomicUsize,
    /// Set by `exit`, so that no `catch` can go on.
    pub is_exiting: AtomicBool,
    /// The room on the stack that a script must leave.
    pub stack_floor: usize,
    /// Closures that the solver is inside of.
    depth: AtomicUsize,
}

#[derive(Default)]
pub struct Shared {
    pub program: Program,
    /// The number of each module, by its file and its text.
    pub modules: BTreeMap<(String, String), Namespace>,
    /// The value of each cell, by number.
    pub outputs: BTreeMap<usize, Dynamic>,
    pub figures: Vec<Versus>,
    /// The run that Ctrl-C cut short.
    pub interrupted: Option<Job>,
    /// The variables of blocks that definitions follow, the innermost last.
    pub inner_bindings: Vec<((Namespace, String), Weak<Binding>)>,
    /// The texts of formulas that are on their way to a solver, each with the variables that it names.
    pub beside: BTreeMap<String, rhai::Map>,
    pub random: Option<fastrand::Rng>,
    pub unheeded: Unheeded,
    pub warnings: usize,
    pub exit_status: Option<u8>,
}

impl Host {
    pub fn new(journal: Journal, replay: Replay, usage: Usage) -> Self {
        let (engine, shared) = Default::default();
        let stack_floor = stacker::remaining_stack().unwrap_or(0) / 2;
        Self {
            cancel: journal.frontend.cancel(),
            journal,
            replay,
            usage,
            engine,
            shared,
            stack_floor,
            heap_ceiling: usize::MAX.into(),
            is_exiting: false.into(),
            depth: 0.into(),
        }
    }

    pub fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `known` names are suggested in place of a misspelt one.
    pub fn explainer<'a>(&self, known: &'a [String]) -> Explainer<'a> {
        Explainer { program: self.shared().program.clone(), known, usage: self.usage }
    }

    /// Runs `work` one level deeper in solvers, closures and replays that call one another.
    pub fn nested<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.depth.fetch_add(1, Ordering::Relaxed) + 1;
        let outcome = limits::check(
            depth as f64,
            limits::CALLBACK_DEPTH,
            "solvers inside closures inside solvers",
        )
        .and_then(|()| work());
        self.depth.fetch_sub(1, Ordering::Relaxed);
        outcome
    }

    /// Warns a few times in a cell, and never from inside a solver, which expects bad points.
    pub fn warn(&self, warning: impl FnOnce() -> Error) {
        if self.depth.load(Ordering::Relaxed) == 0 && self.shared().warnings < 3 {
            self.shared().warnings += 1;
            self.journal.frontend.warn(&warning());
        }
    }
}
