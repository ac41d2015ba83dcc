//! `:tour`: a saved notebook whose comments are read out and whose cells are run one by one.

use crate::error::Result;
use crate::report::Block;
use crate::script::{Console, Echo, Notebook, cells};

pub fn run(console: &Console) -> Result<()> {
    let mut notebook = Notebook::new(console, &[]);
    let cells = cells(include_str!("../../scripts/tour.rhai"))?.unwrap_or_default();
    for (place, (_, cell)) in cells.iter().enumerate() {
        let (words, code): (Vec<&str>, Vec<&str>) =
            cell.lines().partition(|line| line.starts_with("// "));
        if place > 0 && !words.is_empty() {
            console.pause();
        }
        if crate::interrupt::raised() {
            break;
        }
        let words: Vec<&str> = words.iter().map(|line| &line[3..]).collect();
        console.tell(&Vec::from_iter((!words.is_empty()).then(|| Block::Text(words.join(" ")))));
        if !code.is_empty() {
            console.tell(&[Block::Input(notebook.next, code.join("\n"))]);
            let mark = console.mark();
            let outcome = notebook.run_cell(&code.join("\n"), Echo::Everything);
            // The tour is no part of the user's notebook.
            console.retract(mark);
            outcome?;
        }
    }
    Ok(())
}
