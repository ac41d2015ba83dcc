//! The worked examples that are built in, and how any example is replayed.

use std::path::Path;

use super::journal::Journal;
use crate::report::versus::Versus;
use crate::report::{Block, Field, Table, record};
use crate::script::rewrite::lexer::tokenize;
use crate::support::error::{Error, Result};

macro_rules! replays {
    ($($folder:literal: $($name:literal),*;)*) => {
        /// Each name and its script, whose first line is a comment that describes it.
        pub static REPLAYS: &[(&str, &str)] = &[$($(($name, include_str!(concat!("../../../scripts/", $folder, "/", $name, ".rhai"))),)*)*];
        /// Each folder, and the names in it.
        static GROUPS: &[(&str, &[&str])] = &[$(($folder, &[$($name),*])),*];
    };
}

replays! {
    "thesis": "hook", "double-dogleg", "radius-update", "negative-curvature-unbounded",
        "negative-curvature", "full-algorithm", "hard-case";
    "report": "elimination", "rosenbrock", "beale", "table-4", "table-5", "profiles";
    "descent": "steepest-descent", "newton-convergence", "line-search";
    "constraints": "zigzag", "maratos", "paths";
    "kinks": "madsen", "exact-penalty";
    "beyond": "cubic", "wolfe", "noise";
}

/// By this name any script or cell imports the module of the report's examples.
const TABLES: &str = "replay:tables";

/// The built-in script that the built-in example `importer` means by `import "name"`.
pub fn module(importer: &str, name: &str) -> Option<&'static str> {
    (replay_source(importer).is_ok() && name == "tables" || name == TABLES)
        .then_some(include_str!("../../../scripts/report/tables.rhai"))
}

/// The script `file`, line for line, with its modules named as a cell must name them. A built-in
/// example goes without its line for the list.
pub fn as_cell(source: &str, file: &str) -> String {
    let mut text = source.to_string();
    for pair in tokenize(source).windows(2).rev() {
        if pair[0].text == "import"
            && let Ok(name) = serde_json::from_str::<String>(pair[1].text)
        {
            let beside = Path::new(file).with_file_name(&name);
            let name = module(file, &name).map_or(beside.to_string_lossy(), |_| TABLES.into());
            text.replace_range(pair[1].span.clone(), &serde_json::Value::from(name).to_string());
        }
    }
    if REPLAYS.iter().any(|(name, _)| *name == file) {
        text.drain(..text.find('\n').unwrap_or(0));
    }
    text
}

pub fn replay_groups() -> impl Iterator<Item = &'static str> {
    GROUPS.iter().map(|(group, _)| *group).chain(["all"])
}

/// The examples of a group, such as `thesis` or `all`.
pub fn replay_group(name: &str) -> Option<Vec<&'static str>> {
    let groups = GROUPS.iter().filter(|(group, _)| [*group, "all"].contains(&name));
    Some(groups.flat_map(|(_, names)| *names).copied().collect())
        .filter(|all: &Vec<_>| !all.is_empty())
}

pub fn replay_summary(source: &str) -> &str {
    source.lines().next().unwrap_or_default().trim_start_matches(['/', ' '])
}

/// The script of a built-in example.
pub fn replay_source(name: &str) -> Result<&'static str> {
    let found = REPLAYS.iter().find(|(known, _)| *known == name).map(|(_, source)| *source);
    found.ok_or_else(|| {
        Error::unknown("replay", name, &REPLAYS.iter().map(|(name, _)| *name).collect::<Vec<_>>())
    })
}

pub fn replay_list() -> Table {
    let row =
        |(name, source): &(&str, &str)| record! { "name": *name, "about": replay_summary(source) };
    Table::of_records(REPLAYS.iter().map(row))
}

/// Shows how many of a replay's figures had each verdict, and gives them all.
pub fn conclude(journal: &Journal, name: &str, figures: &[Versus]) -> Field {
    let tally = |(verdict, words): (&str, &str)| {
        let count = figures.iter().filter(|figure| figure.verdict == verdict).count();
        (count > 0).then(|| format!("{count} {words}"))
    };
    let kinds = [
        ("agrees", "in agreement"),
        ("rounding", "off by the source's rounding"),
        ("erratum", "off by a slip"),
        ("differs", "different"),
    ];
    let counts: Vec<String> = kinds.into_iter().filter_map(tally).collect();
    if !counts.is_empty() {
        journal.show(vec![Block::Text(format!(
            "The given figures against the computed ones: {}.",
            counts.join(", ")
        ))]);
    }
    record! { "name": name, "values": figures.iter().map(|figure| figure.fields()).collect::<Field>() }
}
