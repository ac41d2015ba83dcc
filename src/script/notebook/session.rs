//! One sitting at a prompt or in Jupyter: each entry is a cell or a command.

use std::path::{Path, PathBuf};

use super::cells::{Echo, Notebook};
use super::commands::{COMMANDS, help, path};
use super::journal::Journal;
use super::{replays, tour};
use crate::report::Block;
use crate::script::library;
use crate::script::rewrite::lexer::{ends_in_semicolon, has_effects};
use crate::support::error::{Error, Result, fail};
use crate::support::files;

pub struct Session {
    pub journal: Journal,
    pub notebook: Notebook,
    pub has_ended: bool,
    /// What a cell gave to `exit`.
    pub exit_status: u8,
    /// Whether each cell is timed.
    pub is_timing: bool,
    /// A `;` at the end hides what a cell defines too, since a cell may be a page of code.
    pub hides_definitions: bool,
}

impl Session {
    pub fn new(journal: &Journal) -> Self {
        Self {
            journal: journal.clone(),
            notebook: Notebook::new(journal, &[]),
            has_ended: false,
            exit_status: 0,
            is_timing: false,
            hides_definitions: false,
        }
    }

    /// Runs a command or a cell.
    pub fn enter(&mut self, entry: &str) -> Result<()> {
        let entry = entry.trim();
        self.journal.frontend.begin_cell();
        match entry.strip_prefix(':') {
            Some(command) => self.command(command),
            None if entry.is_empty() => Ok(()),
            None if ["help", "quit", "exit"].contains(&entry)
                && !self.notebook.variables().names().iter().any(|name| name == entry) =>
            {
                self.command(entry)
            }
            None => self.cell(entry, self.is_timing),
        }
    }

    fn cell(&mut self, code: &str, is_timed: bool) -> Result<()> {
        let began = std::time::Instant::now();
        self.journal.frontend.expect_effects(has_effects(code));
        let is_hidden = self.hides_definitions && ends_in_semicolon(code);
        self.notebook.run_cell(code, if is_hidden { Echo::Value } else { Echo::Everything })?;
        if let Some(status) = self.notebook.exit_status {
            (self.has_ended, self.exit_status) = (true, status);
        }
        if is_timed {
            self.journal.tell(&[Block::Verbatim(format!("took {:.3?}", began.elapsed()))]);
        }
        Ok(())
    }

    fn command(&mut self, line: &str) -> Result<()> {
        let (word, rest) = line
            .split_once(char::is_whitespace)
            .map_or((line, ""), |(word, rest)| (word, rest.trim()));
        let (name, replace) = word.strip_suffix('!').map_or((word, false), |name| (name, true));
        let journal = self.journal.clone();
        let say = |text: String| journal.tell(&[Block::Text(text)]);
        match (name, rest) {
            ("help" | "h" | "?", _) => journal.tell(&self.help(rest.trim_start_matches(':'))?),
            ("quit" | "q" | "exit", _) => self.has_ended = true,
            ("vars", _) => {
                journal.tell(&[Block::Table(self.notebook.variables().table(journal.digits()))])
            }
            ("digits", "") => say(format!("{} significant digits are shown.", journal.digits())),
            // As cells, these are saved with the notebook.
            ("digits", _) => self.notebook.run_cell(
                &format!(
                    "digits({});",
                    crate::support::number::count(crate::support::number::parse(rest)?)?
                ),
                Echo::Value,
            )?,
            ("replay", "") => journal.tell(&[Block::Table(replays::replay_list())]),
            ("replay", _) if files::extension(Path::new(rest)) == "rhai" => {
                self.paced(|_| Notebook::replay(&journal, rest).map(drop))?
            }
            ("replay", _) => {
                replays::replay_source(rest)?;
                self.paced(|session| {
                    session.notebook.run_cell(&format!("replay({rest:?});"), Echo::Value)
                })?;
            }
            ("tour", _) => self.paced(|_| tour::run(&journal))?,
            ("time", "") => {
                self.is_timing = !self.is_timing;
                say(format!("Timing is {}.", if self.is_timing { "on" } else { "off" }));
            }
            ("time", _) => self.cell(rest, true)?,
            ("load", _) => self.notebook.load(&path(name, rest)?)?,
            ("save", _) => self.save(path(name, rest)?, replace)?,
            ("export", _) => {
                let path = path(name, rest)?;
                let mark = journal.mark();
                self.notebook.record_runs();
                let outcome = journal.export(&path, None, replace);
                journal.retract(mark);
                outcome?;
                say(format!("Wrote {}.", path.display()));
                if files::extension(&path) == "ipynb" {
                    self.warn_of_lost_run();
                }
            }
            _ => return Err(Error::unknown("command", name, &COMMANDS.map(|(name, ..)| name))),
        }
        Ok(())
    }

    pub fn help(&self, subject: &str) -> Result<Vec<Block>> {
        let is_function = || self.notebook.function_names().iter().any(|known| known == subject);
        if library::help(subject).is_ok() || !is_function() {
            return help(subject);
        }
        Ok(vec![Block::Text(format!(
            "`{subject}` is one of Rhai's own functions, or one of yours. Rhai's are described at https://rhai.rs/book."
        ))])
    }

    /// Runs `work` with its pauses on. Leaving at a pause is no error.
    fn paced(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.journal.frontend.pace(true);
        let outcome = work(self);
        self.journal.frontend.pace(false);
        if self.journal.frontend.cancel().is_raised() { Ok(()) } else { outcome }
    }

    fn save(&self, mut path: PathBuf, replace: bool) -> Result<()> {
        match files::extension(&path).as_str() {
            "" => drop(path.set_extension("rhai")),
            "html" | "md" | "ipynb" => {
                fail!(":save writes a script"; "write :export {}", path.display())
            }
            _ => {}
        }
        self.journal.write_file(&path, self.notebook.to_script().as_bytes(), replace)?;
        self.journal.tell(&[Block::Text(format!("Wrote {}.", path.display()))]);
        self.warn_of_lost_run();
        Ok(())
    }

    fn warn_of_lost_run(&self) {
        if self.notebook.interrupted_cell.is_some() {
            self.journal.frontend.warn(&Error::new(
                "a run that Ctrl-C stopped is not saved, so a cell that uses it will not run again",
            ));
        }
    }
}
