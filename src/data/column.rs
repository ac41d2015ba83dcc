//! The cells of one column as they are met. What they mean is settled when all have been seen.

use super::cell::{Cell, shown};
use super::date::DateOrder;
use super::moment::Moment;
use super::numeral::{Mark, Numeral, Spelling};
use super::rows::Rows;
use crate::support::error::Error;

/// What the cells that can be read only one way say about the decimal mark.
#[derive(Clone, Copy, Default)]
pub struct Proofs {
    /// By mark.
    pub proven: [bool; 2],
    /// Whether a cell has commas between thousands beyond doubt.
    pub groups_by_comma: bool,
}

impl Proofs {
    pub fn learn(&mut self, spelling: Spelling) {
        if let Spelling::Proves { mark, is_grouped } = spelling {
            self.proven[mark as usize] = true;
            self.groups_by_comma |= is_grouped && mark == Mark::Point;
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            proven: [0, 1].map(|mark| self.proven[mark] || other.proven[mark]),
            groups_by_comma: self.groups_by_comma || other.groups_by_comma,
        }
    }
}

/// Rows are counted among those that were stored, from 0.
#[derive(Default)]
pub struct Column {
    /// NaN where a cell is missing or holds a time.
    pub values: Vec<f64>,
    pub proofs: Proofs,
    /// By mark, the rows in which it may part thousands.
    pub doubtful: [Vec<u32>; 2],
    /// Each row at which the unit changes, with the new one. At first there is none.
    pub units: Vec<(usize, String)>,
    pub moments: Vec<(usize, Moment)>,
    pub first_bracketed: Option<usize>,
    /// The name and any units below it, which may say how times are written.
    pub heading: String,
}

impl Column {
    pub fn push_numeral(&mut self, numeral: Numeral, unit: &str) {
        let row = self.values.len();
        // Two empty strings point nowhere, which makes `memcmp` very slow on some processors.
        let last = self.units.last().map_or("", |(_, last)| last);
        if !(last.is_empty() && unit.is_empty()) && last != unit {
            self.units.push((row, unit.into()));
        }
        match numeral.spelling {
            Spelling::Doubtful(mark) => self.doubtful[mark as usize].push(row as u32),
            spelling => self.proofs.learn(spelling),
        }
        self.values.push(numeral.value);
    }

    pub fn push(&mut self, cell: &Cell) {
        let row = self.values.len();
        match cell {
            Cell::Number(number) => {
                self.first_bracketed = self.first_bracketed.or(number.is_bracketed.then_some(row));
                return self.push_numeral(number.numeral, number.unit);
            }
            Cell::Moment(moment) => self.moments.push((row, *moment)),
            _ => {}
        }
        self.values.push(f64::NAN);
    }

    pub fn unit_at(&self, row: usize) -> &str {
        let changes = self.units.partition_point(|(from, _)| *from <= row);
        changes.checked_sub(1).map_or("", |last| &self.units[last].1)
    }
}

/// Where a column came from, so that messages can quote it.
pub struct Origin<'a> {
    pub name: &'a str,
    pub place: usize,
    pub rows: &'a Rows,
    /// For each stored row.
    pub lines: &'a [u32],
    /// The order within a date, if the user gave it.
    pub dates: Option<DateOrder>,
}

impl Origin<'_> {
    pub fn text(&self, row: usize) -> String {
        shown(&self.rows.text_at(self.lines[row] as usize, self.place))
    }

    /// An error that quotes a cell and goes on with `complaint`.
    pub fn fault(&self, row: usize, complaint: &str) -> Error {
        let (line, name) = (self.lines[row], self.name);
        Error::new(format!("line {line}: column `{name}`: `{}` {complaint}", self.text(row)))
    }

    /// An error for two cells that cannot be in one column.
    pub fn mismatch(&self, row: usize, other: usize) -> Error {
        let complaint = format!(
            "is not of the same kind as `{}` on line {}",
            self.text(other),
            self.lines[other]
        );
        self.fault(row, &complaint).hint("write the whole column in one way and in one unit")
    }
}
