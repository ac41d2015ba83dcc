//! A notebook: cells that run one after another in one scope. A script is a notebook of one cell.

use std::cell::LazyCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rhai::{Dynamic, Engine, EvalAltResult, Scope};

use super::function::Definition;
use super::host::Host;
use super::journal::Journal;
use super::lexer::{Kind, tokenize};
use super::rewrite::{Names, Rewritten};
use super::{capture, engine, errors, library, properties, replays, saved, value};
use crate::error::{Error, Result};
use crate::problem::Job;
use crate::report::{Block, Field, Table};
use crate::{files, limits};

/// What a cell shows beyond what it prints.
#[derive(Clone, Copy, PartialEq)]
pub enum Echo {
    Nothing,
    /// Its value.
    Value,
    /// Its value, and the formulas and variables that it defines.
    Everything,
}

pub type PropertyLister = Box<dyn Fn() -> Vec<String>>;

pub struct Notebook {
    host: Arc<Host>,
    engine: Arc<Engine>,
    scope: Scope<'static>,
    /// The cells that worked, with their numbers.
    cells: Vec<(usize, String)>,
    /// The number of the next cell.
    pub next: usize,
    /// Whether Ctrl-C has cut a run short, and a later cell may depend on where.
    pub has_interrupted_run: bool,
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
            has_interrupted_run: false,
        }
    }

    /// Runs a built-in example, or a file, in a notebook of its own. Gives its figures and their verdicts.
    pub fn replay(journal: &Journal, name: &str) -> Result<Field> {
        let source = match files::extension(Path::new(name)) == "rhai" {
            true => files::read_text(Path::new(name))?,
            false => replays::replay_source(name)?.into(),
        };
        let mut notebook = Self::new(journal, &[]);
        notebook.run_script(&source, Some(name))?;
        notebook.record_runs();
        let figures = std::mem::take(&mut notebook.host.shared().figures);
        Ok(replays::conclude(journal, name, &figures))
    }

    /// Runs a script, or a saved notebook cell by cell. `file` names it in messages.
    pub fn run_script(&mut self, source: &str, file: Option<&str>) -> Result<()> {
        let Some(cells) = saved::cells(source)? else {
            let outcome = self.run(source, file, Echo::Nothing);
            return self.show_interrupted().and(outcome);
        };
        for (number, code) in cells {
            self.next = number;
            self.run_cell(&code, Echo::Value)
                .map_err(|error| error.within(format!("cell {number}")))?;
        }
        Ok(())
    }

    /// Runs a file as further cells of this notebook.
    pub fn load(&mut self, path: &Path) -> Result<()> {
        let source = self.host.journal.read_text(path)?;
        let Some(cells) = saved::cells(&source)? else {
            return self.numbered(&source, path.to_str(), Echo::Value);
        };
        for code in saved::renumbered(cells, self.next) {
            self.host.journal.tell(&[Block::Input(self.next, code.clone())]);
            self.run_cell(&code, Echo::Everything)?;
        }
        Ok(())
    }

    /// Runs the next cell. If it fails, the notebook is as it was.
    pub fn run_cell(&mut self, source: &str, echo: Echo) -> Result<()> {
        self.numbered(source, None, echo)
    }

    fn numbered(&mut self, source: &str, file: Option<&str>, echo: Echo) -> Result<()> {
        let (journal, number) = (self.host.journal.clone(), self.next);
        journal.frontend.begin_cell();
        let (mark, scope) = (journal.mark(), self.scope.clone());
        // A variable that a closure has captured is shared, so a copy of the scope does not hold its value.
        let captured = self
            .scope
            .iter_raw()
            .filter(|(.., value)| value.is_shared())
            .map(|(.., value)| (value.clone(), value.flatten_clone()));
        let captured: Vec<(Dynamic, Dynamic)> = captured.collect();
        let before = {
            let shared = self.host.shared();
            (shared.functions.clone(), shared.definitions.clone())
        };
        journal.record(Block::Input(number, source.into()));
        let outcome = self.run(source, file, echo);
        self.next += 1;
        if outcome.is_ok() {
            self.cells.push((number, source.into()));
            return outcome;
        }
        self.scope = scope;
        for (mut shared, value) in captured {
            shared.write_lock::<Dynamic>().into_iter().for_each(|mut slot| *slot = value.clone());
        }
        {
            let shared = &mut *self.host.shared();
            (shared.functions, shared.definitions) = before;
        }
        if let Some(job) = self.show_interrupted()? {
            let kept = format!(
                "The run is kept as `ans` and out({number}); ans.finish() goes on with it."
            );
            journal.tell(&[Block::Text(kept)]);
            self.keep(number, job);
            self.has_interrupted_run = true;
        }
        journal.retract(mark);
        outcome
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
        let work = || {
            let value = self.evaluate(source, file)?;
            if echo == Echo::Nothing {
                return Ok(());
            } else if echo == Echo::Everything && value.is_unit() {
                self.echo_definitions(source)?;
            }
            if tokenize(source)
                .iter()
                .rfind(|token| token.kind != Kind::Comment)
                .is_some_and(|last| last.text != ";")
            {
                journal.show(value::blocks(&value, journal.digits())?);
            }
            if !value.is_unit() {
                self.keep(self.next, value);
            }
            Ok(())
        };
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(Error::new("an internal fault ended this; nothing else is lost"))
        })
    }

    fn evaluate(&mut self, source: &str, file: Option<&str>) -> Result<Dynamic> {
        limits::check(source.len() as f64, limits::FORMULA_BYTES, "bytes in a script")?;
        let functions = LazyCell::new(|| self.function_names());
        let names = Names {
            variables: self.scope.iter_raw().map(|(name, ..)| name.to_string()).collect(),
            definitions: self.host.shared().definitions.keys().cloned().collect(),
            strings: &|| {
                self.scope.iter_raw().flat_map(|(.., value)| capture::strings(value)).collect()
            },
            is_function: &|name| functions.iter().any(|known| known == name),
        };
        let script = Rewritten::new(source, names).map_err(|error| match file {
            Some(file) => error.within(file),
            None => error,
        })?;
        drop(functions);
        let outcome =
            self.engine.compile(&script.text).map_err(Box::<EvalAltResult>::from).and_then(|own| {
                let mut ast = self.host.shared().functions.merge(&own);
                ast.set_source(file.unwrap_or_default());
                self.host.shared().functions = Arc::new(ast.clone_functions_only());
                self.engine.eval_ast_with_scope::<Dynamic>(&mut self.scope, &ast)
            });
        // A solver that Ctrl-C has stopped returns normally, and may be the last thing in the cell.
        let outcome = outcome.and_then(|value| match self.host.cancel.is_raised() {
            true => Err(EvalAltResult::ErrorTerminated(Dynamic::UNIT, rhai::Position::NONE).into()),
            false => Ok(value.flatten()),
        });
        outcome.map_err(|error| match self.host.cancel.is_raised() {
            true => Error::new("interrupted"),
            false => errors::explain(
                *error,
                &script,
                file,
                &[self.variable_names(), self.function_names()].concat(),
                library::usage,
            ),
        })
    }

    /// Shows each `def` as it was understood, and the value of a lone `let` with no `;`.
    fn echo_definitions(&self, source: &str) -> Result<()> {
        let mut tokens = tokenize(source);
        tokens.retain(|token| token.kind != Kind::Comment);
        let defined = tokens
            .iter()
            .filter(|token| token.kind == Kind::Definition)
            .filter_map(|token| Definition::split(token.text).ok());
        let is_lone = !tokens.iter().any(|token| token.text == ";");
        let assigned = tokens.get(1).filter(|_| tokens[0].text == "let").map(|token| token.text);
        let assigned = assigned.filter(|name| {
            is_lone
                || self.scope.get(name).is_some_and(|value| value.is::<super::function::Function>())
        });
        for name in defined.map(|definition| definition.name).chain(assigned) {
            let mut value = self.scope.get(name).map(Dynamic::flatten_clone).unwrap_or_default();
            if let Some(mut function) = value.write_lock::<super::function::Function>() {
                function.name = name.into();
            }
            self.host.journal.show(value::blocks(&value, self.host.journal.digits())?);
        }
        Ok(())
    }

    pub fn variable_names(&self) -> Vec<String> {
        let names =
            self.scope.iter_raw().map(|(name, ..)| name.to_string()).filter(|name| name != "ARGS");
        names.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    pub fn function_names(&self) -> Vec<String> {
        let own: Vec<String> = self
            .host
            .shared()
            .functions
            .iter_functions()
            .map(|function| function.name.to_string())
            .collect();
        [engine::function_names(&self.engine), own].concat()
    }

    /// A variable's value, for looking up its properties later.
    pub fn property_lister(&self, name: &str) -> PropertyLister {
        let value = self
            .scope
            .get(name)
            .filter(|value| value.is_variant() || value.is_map())
            .map(Dynamic::flatten_clone)
            .unwrap_or_default();
        Box::new(move || properties::names(&value))
    }

    /// Each variable with its type and the beginning of its value.
    pub fn variables(&self) -> Table {
        let row = |name: String| {
            let value = self.scope.get(&name).map(Dynamic::flatten_clone).unwrap_or_default();
            let text = value::rounded_text(&value, self.host.journal.digits()).replace('\n', "");
            let brief: String =
                text.chars().take(50).chain(text.chars().nth(50).map(|_| '…')).collect();
            vec![name.into(), value::type_name(&value).into(), brief.into()]
        };
        Table::new(["name", "type", "value"], self.variable_names().into_iter().map(row))
    }

    /// Gives each run that a variable holds its slider in an export, even if it was never shown.
    pub fn record_runs(&self) {
        for name in self.variable_names() {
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
