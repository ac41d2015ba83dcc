//! One row of a file, before anything is known about the table.

use super::cell::Cell;
use super::numeral::{Numeral, Spelling};
use crate::support::error::Result;

/// Gets each row, and gives whether to go on.
pub type Visitor<'a> = &'a mut dyn FnMut(&Row) -> Result<bool>;

/// What a workbook knows about a cell beyond its text.
#[derive(Clone, Copy, PartialEq)]
pub enum Stored {
    Text,
    Number(f64),
    Uncalculated,
    /// A formula that sums up the cells above it.
    Aggregate,
}

#[derive(Default)]
pub struct Row<'a> {
    pub line: usize,
    /// The further lines that quoted cells run over.
    pub continued: usize,
    pub cells: &'a [&'a str],
    /// One for each cell of a workbook; empty for text.
    pub stored: &'a [Stored],
    pub is_comment: bool,
    pub has_open_quote: bool,
    pub is_filtered_out: bool,
}

impl<'a> Row<'a> {
    pub fn text(&self, place: usize) -> &'a str {
        self.cells.get(place).copied().unwrap_or_default()
    }

    #[inline]
    pub fn cell(&self, place: usize) -> Cell<'a> {
        match self.stored.get(place) {
            Some(&Stored::Number(value)) => {
                Cell::Number(Numeral { value, spelling: Spelling::Neutral }, "")
            }
            _ => Cell::of(self.text(place)),
        }
    }

    /// The cells without the empty ones that trail.
    pub fn filled(&self) -> &'a [&'a str] {
        let last = self.cells.iter().rposition(|cell| !cell.trim().is_empty());
        &self.cells[..last.map_or(0, |last| last + 1)]
    }

    /// The cells that are not empty, with their places.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        self.cells.iter().map(|cell| cell.trim()).enumerate().filter(|(_, cell)| !cell.is_empty())
    }

    /// Whether the row is only drawn: `-----`, `|---|---|`, or the fence of a block of code.
    pub fn is_rule(&self) -> bool {
        let is_drawn = |cell: &str| cell.chars().all(|c| "-=_*+:|~ ─═".contains(c));
        self.text(0).starts_with("```")
            || self.entries().all(|(_, cell)| is_drawn(cell))
                && self.entries().any(|(_, cell)| cell.chars().count() > 2)
    }
}
