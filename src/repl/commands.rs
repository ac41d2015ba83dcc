//! The commands that begin with a colon.

use std::path::{Path, PathBuf};

use super::{Session, tour};
use crate::error::{Error, Result, fail};
use crate::report::Block;
use crate::script::{self, Console, Echo};
use crate::{files, interrupt};

/// Each command, what follows it, and what it does.
pub const COMMANDS: [(&str, &str, &str); 10] = [
    ("help", "[NAME]", "this page, or the help on a function, an option or a strategy"),
    ("tour", "", "learn the tool in five minutes"),
    ("replay", "[NAME]", "a worked example, pausing at each iteration; or the list"),
    ("vars", "", "the variables"),
    ("digits", "[N]", "the significant digits that are shown"),
    ("time", "[CODE]", "time this code; alone, turn the timing of every cell on or off"),
    ("save", "FILE.rhai", "write the cells that worked as a script; :save! replaces a file"),
    ("load", "FILE", "run a saved notebook or a script here"),
    ("export", "FILE.html|.md", "write the notebook with its results; :export! replaces a file"),
    ("quit", "", "leave; so does Ctrl-D"),
];

/// A file's name as a shell would take it: quotes go, and `~` is the home folder.
fn path(command: &str, text: &str) -> Result<PathBuf> {
    let text = text.trim_matches(['"', '\'']).replace("\\ ", " ");
    if text.is_empty() {
        fail!("the name of a file is missing"; "write :{command} {}", COMMANDS.iter().find(|(name, ..)| *name == command).map_or("", |(_, usage, _)| usage));
    }
    Ok(text
        .strip_prefix("~/")
        .and_then(|rest| Some(etcetera::home_dir().ok()?.join(rest)))
        .unwrap_or_else(|| (&text).into()))
}

impl Session {
    pub(super) fn command(&mut self, line: &str) -> Result<()> {
        let (word, rest) = line
            .split_once(char::is_whitespace)
            .map_or((line, ""), |(word, rest)| (word, rest.trim()));
        let (name, replace) = word.strip_suffix('!').map_or((word, false), |name| (name, true));
        let console = self.console.clone();
        let say = |text: String| console.tell(&[Block::Text(text)]);
        match (name, rest) {
            ("help" | "h" | "?", _)
                if script::help(rest).is_err()
                    && self.notebook.function_names().iter().any(|known| known == rest) =>
            {
                say(format!(
                    "`{rest}` is one of Rhai's own functions, or one of yours. Rhai's are described at https://rhai.rs/book."
                ));
            }
            ("help" | "h" | "?", _) => console.tell(&help(rest.trim_start_matches(':'))?),
            ("quit" | "q" | "exit", _) => self.has_ended = true,
            ("vars", _) => console.tell(&[Block::Table(self.notebook.variables())]),
            ("digits", "") => say(format!("{} significant digits are shown.", console.digits())),
            // As cells, these are saved with the notebook.
            ("digits", _) => self.notebook.run_cell(
                &format!("digits({});", crate::number::count(crate::number::parse(rest)?)?),
                Echo::Value,
            )?,
            ("replay", "") => console.tell(&[Block::Table(script::replay_list())]),
            ("replay", _) if files::extension(Path::new(rest)) == "rhai" => {
                self.paced(|_| script::replay(&console, rest).map(drop))?
            }
            ("replay", _) => {
                script::replay_source(rest)?;
                self.paced(|session| {
                    session.notebook.run_cell(&format!("replay({rest:?});"), Echo::Value)
                })?;
            }
            ("tour", _) => self.paced(|_| tour::run(&console))?,
            ("time", "") => {
                self.is_timing = !self.is_timing;
                say(format!("Timing is {}.", if self.is_timing { "on" } else { "off" }));
            }
            ("time", _) => self.cell(rest, true)?,
            ("load", _) => self.notebook.load(&path(name, rest)?)?,
            ("save", _) => self.save(path(name, rest)?, replace)?,
            ("export", _) => {
                let path = path(name, rest)?;
                let mark = console.mark();
                self.notebook.record_runs();
                let outcome = console.export(&path, &files::stem(&path), replace);
                console.retract(mark);
                outcome?;
                say(format!("Wrote {}.", path.display()));
            }
            _ => return Err(Error::unknown("command", name, &COMMANDS.map(|(name, ..)| name))),
        }
        Ok(())
    }

    /// Runs `work` with its pauses on. Leaving at a pause is no error.
    fn paced(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.console.state().pauses = Console::is_interactive();
        let outcome = work(self);
        self.console.state().pauses = false;
        if interrupt::raised() { Ok(()) } else { outcome }
    }

    fn save(&self, mut path: PathBuf, replace: bool) -> Result<()> {
        match files::extension(&path).as_str() {
            "" => drop(path.set_extension("rhai")),
            "html" | "md" => fail!(":save writes a script"; "write :export {}", path.display()),
            _ => {}
        }
        self.console.write_file(&path, self.notebook.to_script().as_bytes(), replace)?;
        self.console.tell(&[Block::Text(format!("Wrote {}.", path.display()))]);
        if self.notebook.has_interrupted_run {
            Console::complain(
                "warning",
                &"a run that Ctrl-C stopped is not saved, so a cell that uses it will not run again",
            );
        }
        Ok(())
    }
}

fn help(subject: &str) -> Result<Vec<Block>> {
    let line =
        |(name, usage, about): &(&str, &str, &str)| (format!(":{name} {usage}"), (*about).into());
    let commands: Vec<_> = COMMANDS
        .iter()
        .filter(|(name, ..)| subject.is_empty() || *name == subject)
        .map(line)
        .collect();
    let own = (!commands.is_empty()).then_some(Block::Facts(commands));
    let general = "Cells are Rhai. `def f(x, y) = …` defines a formula. A `;` at the end hides a cell's value; `ans` is the last value, and out(3) that of cell 3.";
    let rest = script::help(subject)
        .or_else(|error| if own.is_some() { Ok(Vec::new()) } else { Err(error) })?;
    Ok(subject
        .is_empty()
        .then(|| Block::Text(general.into()))
        .into_iter()
        .chain(own)
        .chain(rest)
        .collect())
}
