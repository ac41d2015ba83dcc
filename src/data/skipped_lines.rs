//! The account of a reading: each line that is not a row of data, and all that was assumed.

use std::collections::BTreeMap;

use crate::support::number::counted;

/// Why a line is no row of data, or is only partly used. Notes come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Above,
    Comment,
    Rule,
    Units,
    Missing,
    Summary,
    Footer,
    Beside,
    Continued,
    CommentLikeRow,
    Interlude,
    RepeatedHeader,
}

#[derive(Clone, Default)]
pub struct SkippedLines {
    lines: BTreeMap<Reason, Vec<u32>>,
    pub notes: Vec<String>,
    /// What may have made the numbers wrong.
    pub warnings: Vec<String>,
}

impl SkippedLines {
    pub fn enter(&mut self, reason: Reason, line: usize) {
        self.lines.entry(reason).or_default().push(line as u32);
    }

    /// The notes and the warnings.
    pub fn close(mut self) -> (Vec<String>, Vec<String>) {
        for (reason, mut lines) in self.lines {
            lines.sort_unstable();
            let list = listed_lines(&lines);
            let skipped = |noun: &str, why: &str| {
                format!("Skipped {}{why} ({list}).", counted(lines.len(), noun))
            };
            let text = match reason {
                Reason::Above => format!("Skipped {list} above the table."),
                Reason::Comment => skipped("comment", ""),
                Reason::Rule => skipped("ruled line", ""),
                Reason::Units => format!("Took {list} for units or settings, not data."),
                Reason::Missing => skipped("row", " with a missing value"),
                Reason::Summary => skipped("row", " of totals or statistics"),
                Reason::Footer => skipped("line", " of text below the data"),
                Reason::Beside => format!("Passed over cells beside the table ({list})."),
                Reason::Continued => format!("Took {list} for the rest of a quoted cell."),
                Reason::CommentLikeRow => {
                    skipped("comment", " in the shape of a row")
                        + " To use such a row, put its first cell in quotes."
                }
                Reason::Interlude => {
                    skipped("line", " of text among the data") + " The rows on both sides are used."
                }
                Reason::RepeatedHeader => format!(
                    "The header comes again ({list}), and all the rows are used as one table. --header and --last-line choose a part."
                ),
            };
            if reason >= Reason::CommentLikeRow { &mut self.warnings } else { &mut self.notes }
                .push(text);
        }
        (self.notes, self.warnings)
    }
}

/// `line 4`, or `lines 4, 9, 12–20`.
pub fn listed_lines(lines: &[u32]) -> String {
    const MOST: usize = 12;
    let spelt = |run: &[u32]| match run {
        [first, _, _, .., last] => vec![format!("{first}–{last}")],
        _ => run.iter().map(u32::to_string).collect(),
    };
    let runs = lines.chunk_by(|a, b| b.checked_sub(*a) == Some(1));
    let mut parts: Vec<String> = runs.flat_map(spelt).take(MOST + 1).collect();
    if let Some(beyond) = parts.get_mut(MOST) {
        *beyond = "…".into();
    }
    format!("line{} {}", if lines.len() > 1 { "s" } else { "" }, parts.join(", "))
}
