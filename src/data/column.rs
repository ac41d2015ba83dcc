//! The cells of one column as they are met. What they mean is settled when all have been seen.

use super::cell::{Cell, shown};
use super::layout::Layout;
use super::moment::Moment;
use super::numeral::{Proofs, Spelling};
use super::source::Source;
use crate::support::error::Error;

/// Rows are counted from 0, among those that were stored.
#[derive(Default)]
pub struct Column {
    pub name: String,
    pub place: usize,
    /// The name and any units below it, in lower case. They may say how times are written.
    pub heading: String,
    /// NaN where a cell is missing or holds a time.
    pub values: Vec<f64>,
    pub proofs: Proofs,
    /// By mark, the rows in which it may part thousands.
    pub doubtful: [Vec<usize>; 2],
    pub units: Vec<(usize, Box<str>)>,
    pub moments: Vec<(usize, Moment)>,
}

impl Column {
    #[inline]
    pub fn push(&mut self, cell: &Cell) {
        let (row, mut value) = (self.values.len(), f64::NAN);
        match *cell {
            Cell::Number(numeral, unit) => {
                match numeral.spelling {
                    Spelling::Doubtful(mark) => self.doubtful[mark as usize].push(row),
                    spelling => self.proofs.learn(spelling),
                }
                self.units.extend((!unit.is_empty()).then(|| (row, unit.into())));
                value = numeral.value;
            }
            Cell::Moment(moment) => self.moments.push((row, moment)),
            Cell::Missing | Cell::Text => {}
        }
        self.values.push(value);
    }

    /// The rows that hold numbers, with those.
    pub fn numbers(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.values.iter().copied().enumerate().filter(|(_, value)| !value.is_nan())
    }
}

/// Where the columns came from, so that messages can quote them.
pub struct Origin<'a> {
    pub source: &'a Source,
    pub layout: &'a Layout,
    /// For each stored row.
    pub lines: &'a [u32],
}

impl Origin<'_> {
    pub fn text(&self, column: &Column, row: usize) -> String {
        let mut text = String::new();
        // Only Ctrl-C can fail here, and then the message is not shown.
        let _ = self.source.visit(self.lines[row] as usize - 1, &mut |row| {
            text = shown(row.text(column.place));
            Ok(false)
        });
        text
    }

    /// An error that quotes a cell and goes on with `complaint`.
    pub fn fault(&self, column: &Column, row: usize, complaint: &str) -> Error {
        let (line, name, text) = (self.lines[row], &column.name, self.text(column, row));
        Error::new(format!("line {line}: column `{name}`: `{text}` {complaint}"))
    }

    /// An error for two cells that cannot be in one column.
    pub fn mismatch(&self, column: &Column, row: usize, other: usize) -> Error {
        let (first, last) = (row.min(other), row.max(other));
        let (text, line) = (self.text(column, first), self.lines[first]);
        self.fault(column, last, &format!("is not of the same kind as `{text}` on line {line}"))
            .hint("write the whole column in one way and in one unit")
    }
}
