//! `:tour`: a saved notebook whose comments are read out and whose cells are run one by one.

use super::cells::{Echo, Notebook};
use super::journal::Journal;
use super::saved::cells;
use crate::report::Block;
use crate::support::error::Result;

pub fn run(journal: &Journal) -> Result<()> {
    let mut notebook = Notebook::new(journal, &[]);
    let cells = cells(include_str!("../../../scripts/tour.rhai"))?.unwrap_or_default();
    for (place, (_, cell)) in cells.iter().enumerate() {
        let (words, code): (Vec<&str>, Vec<&str>) =
            cell.lines().partition(|line| line.starts_with("// "));
        if place > 0 && !words.is_empty() {
            journal.frontend.pause();
        }
        if journal.frontend.cancel().is_raised() {
            break;
        }
        let words: Vec<&str> = words.iter().map(|line| &line[3..]).collect();
        journal.tell(&Vec::from_iter((!words.is_empty()).then(|| Block::Text(words.join(" ")))));
        if !code.is_empty() {
            journal.tell(&[Block::Input(notebook.next, code.join("\n"))]);
            let mark = journal.mark();
            let outcome = notebook.run_cell(&code.join("\n"), Echo::Everything);
            // The tour is no part of the user's notebook.
            journal.retract(mark);
            outcome?;
        }
    }
    Ok(())
}
