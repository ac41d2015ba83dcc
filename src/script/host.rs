//! What the built-in functions share while a notebook runs.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use rhai::{AST, Dynamic, Engine, FnPtr};

use super::errors::{self, Usage};
use super::function::Function;
use super::journal::Journal;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::limits;
use crate::problem::Job;
use crate::report::Field;
use crate::report::versus::Versus;
use crate::symbolic::Scope;

/// Runs a worked example in a notebook of its own.
pub type Replay = fn(&Journal, &str) -> Result<Field>;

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
    /// The room on the stack that a script must leave.
    pub stack_floor: usize,
    /// Closures that the solver is inside of.
    depth: AtomicUsize,
}

#[derive(Default)]
pub struct Shared {
    /// The script functions of every cell so far.
    pub functions: Arc<AST>,
    /// Formulas from `def`. Unlike variables, they are seen inside functions too.
    pub definitions: BTreeMap<String, Function>,
    /// The value of each cell, by number.
    pub outputs: BTreeMap<usize, Dynamic>,
    pub figures: Vec<Versus>,
    /// The run that Ctrl-C cut short.
    pub interrupted: Option<Job>,
    pub warnings: usize,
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
            depth: 0.into(),
        }
    }

    pub fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A scope in which a formula can call the earlier definitions.
    pub fn formula_scope(&self) -> Scope {
        let shared = self.shared();
        let functions = shared
            .definitions
            .iter()
            .map(|(name, function)| (name.clone(), function.formula.clone()));
        Scope { functions: functions.collect(), ..Scope::default() }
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

    /// Calls the user's closure, which messages call `what`, and reads its result with `read`.
    pub fn call<T>(
        &self,
        what: &str,
        closure: &FnPtr,
        arguments: Vec<Dynamic>,
        read: impl FnOnce(&Dynamic) -> Result<T>,
    ) -> Result<T> {
        let engine = self
            .engine
            .get()
            .and_then(Weak::upgrade)
            .ok_or_else(|| Error::new("the script has ended"))?;
        let (functions, count) = (self.shared().functions.clone(), arguments.len());
        self.nested(|| match closure.call::<Dynamic>(&engine, &functions, arguments) {
            Ok(value) => read(&value.flatten())
                .map_err(|error| error.within(format!("the result of {what}"))),
            Err(error) => Err(errors::of_closure(*error, what, closure, count, self.usage)),
        })
    }

    /// Warns a few times in a cell, and never from inside a solver, which expects bad points.
    pub fn warn(&self, warning: impl FnOnce() -> Error) {
        if self.depth.load(Ordering::Relaxed) == 0 && self.shared().warnings < 3 {
            self.shared().warnings += 1;
            self.journal.frontend.warn(&warning());
        }
    }
}
