//! The commands that begin with a colon: their list, their help and their arguments.

use std::path::PathBuf;

use crate::report::Block;
use crate::script::library;
use crate::support::error::{Result, fail};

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
    (
        "export",
        "FILE.html|.md|.ipynb",
        "write the notebook with its results; :export! replaces a file",
    ),
    ("quit", "", "leave; so does Ctrl-D"),
];

/// A file's name as a shell would take it: quotes go, and `~` is the home folder.
pub fn path(command: &str, text: &str) -> Result<PathBuf> {
    let text = text.trim_matches(['"', '\'']).replace("\\ ", " ");
    if text.is_empty() {
        fail!("the name of a file is missing"; "write :{command} {}", COMMANDS.iter().find(|(name, ..)| *name == command).map_or("", |(_, usage, _)| usage));
    }
    Ok(text
        .strip_prefix("~/")
        .and_then(|rest| Some(etcetera::home_dir().ok()?.join(rest)))
        .unwrap_or_else(|| (&text).into()))
}

pub fn help(subject: &str) -> Result<Vec<Block>> {
    let line =
        |(name, usage, about): &(&str, &str, &str)| (format!(":{name} {usage}"), (*about).into());
    let commands: Vec<_> = COMMANDS
        .iter()
        .filter(|(name, ..)| subject.is_empty() || *name == subject)
        .map(line)
        .collect();
    let own = (!commands.is_empty()).then_some(Block::Facts(commands));
    let general = "Cells are Rhai. `def f(x, y) = …` defines a formula. A `;` at the end hides a cell's value; `ans` is the last value, and out(3) that of cell 3.";
    let rest = library::help(subject)
        .or_else(|error| if own.is_some() { Ok(Vec::new()) } else { Err(error) })?;
    Ok(subject
        .is_empty()
        .then(|| Block::Text(general.into()))
        .into_iter()
        .chain(own)
        .chain(rest)
        .collect())
}
