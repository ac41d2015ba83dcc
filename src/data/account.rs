//! The account of a reading: each line that is not a row of data, and each conversion.

use std::collections::BTreeMap;

use crate::support::number::counted;

/// A note, with `{}` for a count of the noun that follows it.
pub type Reason = [&'static str; 2];

pub const ABOVE: Reason = ["Skipped {} above the table", "line"];
pub const BESIDE: Reason = ["Passed over {} beside the table", "note"];
pub const COMMENT: Reason = ["Skipped {}", "comment"];
pub const CONTINUED: Reason = ["Took {} for the rest of a quoted cell", "line"];
pub const FILTERED: Reason = ["Skipped {} that a filter hides", "row"];
pub const FOOTER: Reason = ["Skipped {} of text below the data", "line"];
pub const MISSING: Reason = ["Skipped {} with a missing value", "row"];
pub const RULE: Reason = ["Skipped {}", "ruled line"];
pub const SEAM: Reason = ["Skipped {} between parts of the table", "line"];
pub const SUMMARY: Reason = ["Skipped {} of totals or statistics", "row"];
pub const UNITS: Reason = ["Skipped {} of units or settings", "line"];

#[derive(Clone, Default)]
pub struct Account {
    lines: BTreeMap<Reason, Vec<usize>>,
    pub notes: Vec<String>,
}

impl Account {
    pub fn enter(&mut self, reason: Reason, lines: impl IntoIterator<Item = usize>) {
        lines.into_iter().for_each(|line| self.lines.entry(reason).or_default().push(line));
    }

    pub fn close(mut self) -> Vec<String> {
        let mut groups = Vec::from_iter(self.lines);
        groups.iter_mut().for_each(|(_, lines)| lines.sort_unstable());
        groups.sort_by_key(|(_, lines)| lines[0]);
        self.notes.extend(groups.iter().map(|([text, noun], lines)| {
            format!("{} ({}).", text.replace("{}", &counted(lines.len(), noun)), listed(lines))
        }));
        self.notes
    }
}

/// `line 4`, or `lines 4, 9, 12–20`.
pub fn listed(lines: &[usize]) -> String {
    const MOST: usize = 12;
    let spelt = |run: &[usize]| match run {
        [first, _, _, .., last] => vec![format!("{first}–{last}")],
        _ => run.iter().map(usize::to_string).collect(),
    };
    let runs = lines.chunk_by(|a, b| a + 1 == *b);
    let mut parts: Vec<String> = runs.flat_map(spelt).take(MOST + 1).collect();
    parts.iter_mut().skip(MOST).for_each(|beyond| *beyond = "…".into());
    format!("line{} {}", if lines.len() > 1 { "s" } else { "" }, parts.join(", "))
}
