//! A notebook: cells that run one after another in one scope. A script is a notebook of one cell.

use crate::script::runtime::following;
use crate::script::values::function::Function;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rhai::{Dynamic, Engine, Scope};

use super::checkpoint::Checkpoint;
use super::journal::Journal;
use super::log::Passage;
use super::variables::{self, Variables};
use super::{replays, saved};
use crate::job::Job;
use crate::report::{Block, Field};
use crate::script::library;
use crate::script::rewrite::lexer::ends_in_semicolon;
use crate::script::runtime::host::Host;
use crate::script::runtime::{engine, registry};
use crate::script::values::value;
use crate::support::error::{Error, Result, fail};
use crate::support::{files, limits};

/// What a cell shows beyond what it prints.
#[derive(Clone, Copy, PartialEq)]
pub enum Echo {
    Nothing,
    /// As `Everything`, if it has printed nothing.
    IfSilent,
    /// Its value.
    Value,
    /// Its value, and the formulas and variables that it defines.
    Everything,
}

pub struct Notebook {
    pub host: Arc<Host>,
    pub engine: Arc<Engine>,
    pub scope: Scope<'static>,
    /// The cells that worked, with their numbers.
    cells: Vec<(usize, String)>,
    /// The number of the next cell.
    pub next: usize,
    /// The last cell whose run Ctrl-C cut short. A later one may depend on where.
    pub interrupted_cell: Option<usize>,
    arguments: Vec<String>,
    /// What the last cell gave to `exit`, if it called that.
    pub exit_status: Option<u8>,
    /// That a whole script has used the numbers of a failed run, and never looked at its status.
    pub unheeded: Option<Error>,
}

impl Notebook {
    pub fn new(journal: &Journal, arguments: &[String]) -> Self {
        let host = Arc::new(Host::new(journal.clone(), Self::replay, library::usage));
        let mut scope = Scope::new();
        scope.push_constant(
            "ARGS",
            arguments.iter().cloned().map(Dynamic::from).collect::<rhai::Array>(),
        );
        Self {
            engine: engine::build(&host),
            host,
            scope,
            cells: Vec::new(),
            next: 1,
            interrupted_cell: None,
            arguments: arguments.into(),
            exit_status: None,
            unheeded: None,
        }
    }

    /// Runs a built-in example, or a file, in a notebook of its own. Gives its figures with
    /// their verdicts, and its exit status.
    pub fn replay(journal: &Journal, name: &str) -> Result<(Field, u8)> {
        let source = match files::extension(Path::new(name)) == "rhai" {
            true => files::read_text(Path::new(name))?,
            false => replays::replay_source(name)?.into(),
        };
        let mut notebook = Self::new(journal, &[]);
        notebook.run_script(&source, Some(name))?;
        notebook.record_runs();
        let figures = std::mem::take(&mut notebook.host.shared().figures);
        Ok((replays::conclude(journal, name, &figures), notebook.exit_status.unwrap_or(0)))
    }

    /// Runs a script, or a saved notebook cell by cell. `file` names it in messages.
    pub fn run_script(&mut self, source: &str, file: Option<&str>) -> Result<()> {
        self.run_echoing(source, file, Echo::Nothing)
    }

    /// The same, where a script ends with this `echo`.
    pub fn run_echoing(&mut self, source: &str, file: Option<&str>, echo: Echo) -> Result<()> {
        let Some(cells) = saved::cells(source)? else {
            self.host.shared().program.is_complete = true;
            let outcome = self.run(source, file, echo);
            return self.show_interrupted().and(outcome);
        };
        for (number, code) in cells {
            self.next = number;
            self.run_cell(&code, Echo::Value)
                .map_err(|error| error.within(format!("cell {number}")))?;
            if self.exit_status.is_some_and(|status| status != 0) {
                break;
            }
        }
        Ok(())
    }

    /// Runs a file as further cells of this notebook.
    pub fn load(&mut self, path: &Path) -> Result<()> {
        let source = self.host.journal.read_text(path)?;
        let Some(cells) = saved::cells(&source)? else {
            self.numbered(&source, path.to_str(), Echo::Value)?;
            return self.check_exit();
        };
        for code in saved::renumbered(cells, self.next) {
            self.host.journal.tell(&[Block::Input(self.next, code.clone())]);
            self.run_cell(&code, Echo::Everything)?;
            self.check_exit()?;
        }
        Ok(())
    }

    /// An `exit` in a file that is loaded ends the file, and not the notebook.
    fn check_exit(&mut self) -> Result<()> {
        match self.exit_status.take() {
            None | Some(0) => Ok(()),
            Some(status) => fail!("the file ended with exit status {status}"),
        }
    }

    /// Runs the next cell. If it fails, the notebook is as it was.
    pub fn run_cell(&mut self, source: &str, echo: Echo) -> Result<()> {
        self.numbered(source, None, echo)
    }

    fn numbered(&mut self, source: &str, file: Option<&str>, echo: Echo) -> Result<()> {
        let (journal, number) = (self.host.journal.clone(), self.next);
        journal.frontend.begin_cell();
        let checkpoint = self.checkpoint(Some(source));
        journal.record(Block::Input(number, source.into()));
        let outcome = self.run(source, file, echo);
        self.next += 1;
        if outcome.is_ok() {
            self.cells.push((number, source.into()));
            return outcome;
        }
        self.undo(checkpoint);
        if let Some(job) = self.show_interrupted()? {
            let kept = format!(
                "The run is kept as `ans` and out({number}); ans.finish() goes on with it."
            );
            journal.tell(&[Block::Text(kept)]);
            self.keep(number, job);
            self.interrupted_cell = Some(number);
        }
        outcome
    }

    pub fn checkpoint(&self, source: Option<&str>) -> Checkpoint {
        Checkpoint::new(&self.host, &self.scope, source, self.next, self.cells.len())
    }

    /// Goes back in all but the numbering, and a run that Ctrl-C cut short.
    pub fn undo(&mut self, checkpoint: Checkpoint) {
        let number = self.interrupted_cell.filter(|number| *number >= checkpoint.next);
        let run = number.and_then(|number| self.host.shared().outputs.remove_entry(&number));
        self.cells.truncate(checkpoint.cells);
        checkpoint.restore(&self.host, &mut self.scope);
        run.into_iter().for_each(|(number, run)| self.keep(number, run));
    }

    /// Goes back in all but what was assigned and defined.
    #[cfg(feature = "jupyter")]
    pub fn forget(&mut self, checkpoint: &Checkpoint) {
        self.cells.truncate(checkpoint.cells);
        self.next = checkpoint.next;
        self.interrupted_cell.take_if(|number| *number >= checkpoint.next);
        checkpoint.forget(&self.host, &mut self.scope);
    }

    /// Shows and gives the run that Ctrl-C cut short, if there is one.
    fn show_interrupted(&self) -> Result<Option<Dynamic>> {
        let job = self.host.shared().interrupted.take().map(Dynamic::from);
        if let Some(job) = &job {
            self.host.journal.tell(&value::blocks(job, self.host.journal.digits())?);
        }
        Ok(job)
    }

    fn keep(&mut self, number: usize, value: Dynamic) {
        self.host.shared().outputs.insert(number, value.clone());
        self.scope.set_or_push("ans", value);
    }

    fn run(&mut self, source: &str, file: Option<&str>, echo: Echo) -> Result<()> {
        let journal = self.host.journal.clone();
        // The values of old cells make room, the oldest first.
        while journal.frontend.heap_bytes() > limits::NOTEBOOK_BYTES - limits::SCRIPT_BYTES
            && self.host.shared().outputs.pop_first().is_some()
        {}
        let ceiling =
            limits::NOTEBOOK_BYTES.min(journal.frontend.heap_bytes() + limits::SCRIPT_BYTES);
        self.host.heap_ceiling.store(ceiling, Ordering::Relaxed);
        {
            let shared = &mut *self.host.shared();
            (shared.warnings, shared.interrupted) = (0, None);
        }
        let passage = Passage {
            text: file.map_or(source.into(), |file| replays::as_cell(source, file)),
            usage: library::usage,
            number: Some(self.next).filter(|_| !self.host.shared().program.is_complete),
            arguments: self.arguments.clone(),
            digits: journal.digits(),
        };
        let begun = journal.log(|log| log.begin(passage));
        let work = || {
            let value = self.evaluate(source, file)?;
            if echo == Echo::Nothing || echo == Echo::IfSilent && !journal.is_empty() {
                return Ok(());
            }
            variables::name_formulas(&mut self.scope, source);
            self.refresh_definitions();
            if echo != Echo::Value && value.is_unit() {
                for value in self.variables().echoed(source) {
                    journal.show_value(value::blocks(&value, journal.digits())?);
                }
            }
            if !ends_in_semicolon(source) {
                journal.show_value(value::blocks(&value, journal.digits())?);
            }
            if !value.is_unit() {
                self.keep(self.next, value);
            }
            Ok(())
        };
        let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(Error::new("an internal fault ended this; nothing else is lost"))
        });
        journal.log(|log| log.end(begun, outcome.is_ok()));
        let (mut failure, warnings) = std::mem::take(&mut self.host.shared().unheeded).close();
        self.unheeded =
            failure.take_if(|_| self.host.shared().program.is_complete && outcome.is_ok());
        warnings.iter().chain(&failure).for_each(|warning| journal.frontend.warn(warning));
        outcome
    }

    /// Lets `:vars` show the definitions as they now are. One that is broken says so when it is used.
    fn refresh_definitions(&mut self) {
        if self.host.shared().program.followed.is_empty() {
            return;
        }
        let follows =
            |value: &Dynamic| value.read_lock::<Function>().is_some_and(|own| own.recipe.is_some());
        let names = self.scope.iter_raw().filter(|(.., value)| follows(value));
        for name in Vec::from_iter(names.map(|(name, ..)| name.to_string())) {
            let Some(old) = self.scope.get(&name).and_then(value::cast::<Function>) else {
                continue;
            };
            if let (Ok(new), Some(mut own)) = (
                following::now(&self.host, &old),
                self.scope.get_mut(&name).and_then(Dynamic::write_lock::<Function>),
            ) {
                *own = Function { recipe: old.recipe, ..new };
            }
        }
    }

    pub fn variables(&self) -> Variables<'_> {
        Variables(&self.scope)
    }

    pub fn function_names(&self) -> Vec<String> {
        [registry::function_names(&self.engine), self.host.shared().program.function_names()]
            .concat()
    }

    /// Gives each run that a variable holds its slider in an export, even if it was never shown.
    pub fn record_runs(&self) {
        let latest = self.scope.iter_raw().collect::<Vec<_>>().into_iter().rev();
        for value in BTreeMap::from_iter(latest.map(|(name, _, value)| (name, value))).values() {
            let job = value.read_lock::<Job>();

            job.into_iter().for_each(|job| self.host.journal.record_run(&job.run));
        }
    }

    /// The cells that worked, as a script.
    pub fn to_script(&self) -> String {
        saved::write(&self.cells)
    }
}

impl Drop for Notebook {
    /// Runs hold closures, and closures hold the host: the cycle must be cut.
    fn drop(&mut self) {
        drop(std::mem::take(&mut *self.host.shared()));
    }
}
