//! A notebook: cells that run one after another in one scope. A script is a notebook of one cell.

use std::cell::LazyCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rhai::{AST, Dynamic, Engine, Scope};

use super::checkpoint::Checkpoint;
use super::errors::Thrown;
use super::host::Host;
use super::journal::Journal;
use super::lexer::ends_in_semicolon;
use super::linking::Origin;
use super::log::{Event, Passage};
use super::namespace::Namespace;
use super::program::Source;
use super::rewrite::{Names, Rewritten};
use super::variables::{self, Variables};
use super::{capture, engine, library, registry, replays, saved, value};
use crate::error::{Error, Result, fail};
use crate::problem::Job;
use crate::report::{Block, Field};
use crate::{files, limits};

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
    host: Arc<Host>,
    engine: Arc<Engine>,
    scope: Scope<'static>,
    /// The cells that worked, with their numbers.
    cells: Vec<(usize, String)>,
    /// The number of the next cell.
    pub next: usize,
    /// The last cell whose run Ctrl-C cut short. A later one may depend on where.
    pub interrupted_cell: Option<usize>,
    arguments: Vec<String>,
    /// What the last cell gave to `exit`, if it called that.
    pub exit_status: Option<u8>,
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
        let checkpoint = self.checkpoint();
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

    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint::new(&self.host, &self.scope, self.next, self.cells.len())
    }

    /// Goes back in all but the numbering, and a run that Ctrl-C cut short.
    pub(super) fn undo(&mut self, checkpoint: Checkpoint) {
        let number = self.interrupted_cell.filter(|number| *number >= checkpoint.next);
        let run = number.and_then(|number| self.host.shared().outputs.remove_entry(&number));
        self.cells.truncate(checkpoint.cells);
        checkpoint.restore(&self.host, &mut self.scope);
        run.into_iter().for_each(|(number, run)| self.keep(number, run));
    }

    /// Goes back in all but what was assigned and defined.
    pub(super) fn forget(&mut self, checkpoint: &Checkpoint) {
        self.cells.truncate(checkpoint.cells);
        self.next = checkpoint.next;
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
        self.host
            .heap_ceiling
            .store(journal.frontend.heap_bytes() + limits::SCRIPT_BYTES, Ordering::Relaxed);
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
        outcome
    }

    fn evaluate(&mut self, source: &str, file: Option<&str>) -> Result<Dynamic> {
        limits::check(source.len() as f64, limits::FORMULA_BYTES, "bytes in a script")?;
        let functions = LazyCell::new(|| self.function_names());
        self.host.shared().program.variables = self.variables().names();
        let program = self.host.shared().program.clone();
        let constants = self.scope.iter_raw().filter(|(_, is_constant, _)| *is_constant);
        let origin = Origin {
            earlier_constants: &constants.map(|(name, ..)| name.into()).collect::<Vec<_>>(),
            file: file.unwrap_or_default(),
            earlier_functions: &program.function_names(),
            may_go_on: !program.is_complete,
            ..Origin::default()
        };
        let variables = self.scope.iter_raw().map(|(name, ..)| name.to_string());
        let variables = variables.chain(program.lent.keys().cloned()).collect();
        let definitions =
            program.definitions(Namespace::default()).map(|own| own.name.clone()).collect();
        let is_function = &|name: &str| functions.iter().any(|known| known == name);
        let strings =
            &|| self.scope.iter_raw().flat_map(|(.., value)| capture::strings(value)).collect();
        let names = Names { variables, definitions, strings, is_function, origin };
        let script = Rewritten::new(source, names).map_err(|error| match file {
            Some(file) => error.within(file),
            None => error,
        })?;
        drop(functions);
        let source = Arc::new(Source { script, file: file.map(String::from), cell: self.next });
        let outcome = self
            .compile(&source)
            .and_then(|ast| self.engine.eval_ast_with_scope::<Dynamic>(&mut self.scope, &ast));
        self.host.is_exiting.store(false, Ordering::Relaxed);
        self.exit_status = self.host.shared().exit_status.take();
        match outcome {
            _ if self.exit_status.is_some() => Ok(Dynamic::UNIT),
            // A solver that Ctrl-C has stopped returns normally, and may be the last thing in the cell.
            _ if self.host.cancel.is_raised() => Err(Error::new("interrupted")),
            Ok(value) => Ok(value.flatten()),
            Err(error) => {
                let known = [self.variables().names(), self.function_names()].concat();
                Err(self.host.explainer(&known).of_script(*error, &source))
            }
        }
    }

    /// The cell, after the imports of the earlier ones and with all the functions so far.
    fn compile(&self, source: &Arc<Source>) -> Thrown<AST> {
        self.host.shared().program.cell = source.cell;
        let own = self.engine.compile(&source.script.text)?;
        let program = &mut self.host.shared().program;
        program.add(source, &own);
        let again = program.imports.keys().map(|name| format!("import \"{name}\" as {name};"));
        let imports = self.engine.compile(again.collect::<String>())?;
        let mut statements = imports.statements().to_vec();
        // A script tells the log when it comes to each statement, so that it can be cut into cells.
        let telling =
            self.engine.compile(if program.is_complete { "__statement();" } else { "" })?;
        let mut lines = Vec::new();
        for statement in own.statements() {
            if let Some(line) = statement.position().line() {
                lines.push(line);
                statements.extend_from_slice(telling.statements());
            }
            statements.push(statement.clone());
        }
        self.host.journal.log(|log| log.0.push(Event::Lines(lines)));
        Ok(AST::new(statements, program.functions.clone()))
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
        for name in self.variables().names() {
            let job = self.scope.get(&name).and_then(|value| value.read_lock::<Job>());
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
