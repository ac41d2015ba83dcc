//! What a row below the header is, judged by that row alone.

use super::cell::{Cell, may_be_number, shown};
use super::header::Header;
use super::label::Label;
use super::names::cleaned;
use super::row::{Row, Stored, has_comment_sign, is_tag};
use super::rows::Rows;
use super::units::is_unit;
use crate::support::error::Error;
use crate::support::number::counted;

pub enum Verdict<'a> {
    Blank,
    Comment {
        is_like_row: bool,
    },
    Rule,
    /// All that it holds is past the last column.
    Beside,
    Header,
    Summary,
    /// The cells that are read, which are all values or all but some that are missing.
    Data(Vec<Cell<'a>>),
    /// One cell of words, such as `Run 2`.
    Caption,
    /// Units or a setting. The error is for when it turns out to be amid the data.
    Text(Error),
    /// A row of data with a slip. `may_be_text` if it could as well be a setting, like `Gain 2,5`.
    Damaged {
        error: Error,
        may_be_text: bool,
    },
}

pub struct Judge<'a> {
    pub rows: &'a Rows,
    pub header: &'a Header,
    /// The columns that are read.
    pub places: &'a [usize],
}

impl Judge<'_> {
    pub fn verdict<'a>(&self, row: &Row<'a>) -> Verdict<'a> {
        let Some((first_place, first)) = row.entries().next() else { return Verdict::Blank };
        let mut cells: Vec<Cell> = self.places.iter().map(|place| row.cell(*place)).collect();
        let is_complete = cells.iter().all(Cell::is_value);
        if row.is_comment && !(self.header.has_tags && is_tag(first) && is_complete) {
            let has_label =
                row.filled().len() == self.header.names.len() && !self.header.numeric.contains(&0);
            return Verdict::Comment {
                is_like_row: is_complete && has_label && Label::of(first).is_none(),
            };
        } else if self.places.iter().any(|place| row.stored.get(*place) == Some(&Stored::Aggregate))
        {
            return Verdict::Summary;
        } else if row.has_open_quote {
            let error = Error::new("a quote is opened and never closed");
            return Verdict::Damaged { error, may_be_text: !cells.iter().any(Cell::is_value) };
        }
        if first_place >= self.header.names.len() {
            return Verdict::Beside;
        }
        let fault = self.fault(row, &cells);
        if is_complete && fault.is_none() && !self.is_short(row) {
            return Verdict::Data(cells);
        }
        let is_words = row.cell(first_place) == Cell::Text;
        let heads_summary =
            |label: Label| label.is_suspect || self.header.numeric.contains(&first_place);
        // Spaces cut `Grand total` in two.
        let two_words = || {
            Label::of(&format!("{first} {}", row.text(1)))
                .filter(|label| self.rows.is_spaced() && label.is_plain)
        };
        if row.is_rule() {
            Verdict::Rule
        } else if is_words && two_words().or(Label::of(first)).is_some_and(heads_summary) {
            Verdict::Summary
        } else if is_words && has_comment_sign(first) && !cells.iter().any(Cell::is_value) {
            Verdict::Comment { is_like_row: false }
        } else if self.repeats_header(row) {
            Verdict::Header
        } else if is_words && self.is_caption(row, first_place, first) {
            Verdict::Caption
        } else if let Some(error) = fault {
            self.unreadable(row, &cells, error)
        } else {
            if self.is_short(row) {
                cells.fill(Cell::Missing);
            }
            Verdict::Data(cells)
        }
    }

    /// Between spaces, nothing shows which cell is the missing one.
    fn is_short(&self, row: &Row) -> bool {
        self.rows.is_spaced() && row.cells.len() < self.header.least_width
    }

    fn repeats_header(&self, row: &Row) -> bool {
        row.filled().iter().map(|cell| cleaned(cell)).eq(self.header.cells.iter().cloned())
    }

    fn is_caption(&self, row: &Row, place: usize, text: &str) -> bool {
        let is_slip = self.places.contains(&place) && may_be_number(text) && !text.contains(' ');
        let is_in_row = row.cells.len() >= self.header.names.len() && !self.places.contains(&place);
        row.entries().count() == 1
            && self.header.names.len() > 1
            && place == 0
            && !is_slip
            && !is_in_row
    }

    /// Why the row cannot be read, if it cannot.
    fn fault(&self, row: &Row, cells: &[Cell]) -> Option<Error> {
        let width = self.header.names.len();
        let spilled = (!self.is_aligned(row)).then(|| {
            let (count, all) =
                (counted(row.filled().len(), "cell"), shown(&row.filled().join(" | ")));
            Error::new(format!("{count} ({all}), but the table has {}", counted(width, "column")))
                .hint("a decimal comma or a text that holds the delimiter needs quotes")
        });
        let in_cell = |(place, cell): (&usize, &Cell)| {
            let (complaint, hint) = match cell {
                Cell::Text => (
                    "is not a number or a date",
                    "correct it, or leave the cell empty to skip the row",
                ),
                Cell::Uncalculated => (
                    "is a formula that was never calculated",
                    "open the workbook in a spreadsheet program, recalculate it and save it",
                ),
                _ => return None,
            };
            let (name, text) = (&self.header.names[*place], shown(row.text(*place)));
            Some(Error::new(format!("column `{name}`: `{text}` {complaint}")).hint(hint))
        };
        spilled.or_else(|| self.places.iter().zip(cells).find_map(in_cell))
    }

    /// Whether any cells past the last column are a note, and not the row's own pushed along by a
    /// stray delimiter.
    fn is_aligned(&self, row: &Row) -> bool {
        let width = self.header.names.len();
        let (Some(last), Some(extra)) = (width.checked_sub(1), row.filled().get(width)) else {
            return true;
        };
        let is_remark = row.text(last).contains(" #") || extra.trim_start().starts_with('#');
        let is_displaced = row.cell(last).is_value() && !self.header.numeric.contains(&last);
        let is_words =
            row.cell(width) == Cell::Text && !may_be_number(extra) && !is_unit(extra.trim());
        self.rows.sheet().is_some()
            || extra.trim().is_empty()
            || is_remark
            || is_words && !is_displaced
    }

    /// Tells a slip in a row of data from a line that never was one.
    fn unreadable<'a>(&self, row: &Row, cells: &[Cell], error: Error) -> Verdict<'a> {
        let mut filled: Vec<(usize, &Cell)> = self
            .places
            .iter()
            .copied()
            .zip(cells)
            .filter(|(_, cell)| **cell != Cell::Missing)
            .collect();
        filled.sort_by_key(|(place, _)| *place);
        let has_value = cells.iter().any(Cell::is_value);
        // `1/s` and `10^3 m` are units.
        let is_slip = |(place, _): &(usize, &Cell)| {
            may_be_number(row.text(*place)) && !is_unit_with_digits(row.text(*place))
        };
        let may_be_text = match filled.first() {
            _ if cells.contains(&Cell::Uncalculated) => false,
            _ if self.is_prose(row) => return Verdict::Text(error),
            Some((_, cell)) if cell.is_value() => false,
            Some(leading) if is_slip(leading) => false,
            Some((place, _)) if has_value && row.text(*place).contains(char::is_numeric) => true,
            // A row of data has a value or a label before its first slip.
            Some((place, _)) if has_value && row.entries().any(|(other, _)| other < *place) => true,
            _ => return Verdict::Text(error),
        };
        Verdict::Damaged { error, may_be_text }
    }

    /// Whether a row is a sentence that spaces have cut into cells, such as `Saved on 3 May`.
    fn is_prose(&self, row: &Row) -> bool {
        let (cells, is_number) = (row.filled(), |cell: &&&str| may_be_number(cell));
        self.rows.is_spaced()
            && cells.len() > 2
            && !cells.iter().take(2).any(|cell| is_number(&cell))
            && 2 * cells.iter().filter(is_number).count() < cells.len()
    }

    /// The label of a complete row, if it may be a summary. `is_apart` if it does not directly
    /// follow a row of data.
    pub fn label(&self, row: &Row, is_apart: bool) -> Option<Label> {
        let unused = (0..row.cells.len().min(self.header.names.len()))
            .filter(|place| !self.places.contains(place));
        for place in unused {
            let text = row.text(place);
            if let Some(label) = Label::of(text) {
                // To the right of the numbers, `average` is more often a rating than a heading.
                let leads = self.places.iter().any(|used| place < *used);
                return Some(Label {
                    is_plain: label.is_plain && leads,
                    is_suspect: label.is_suspect && leads,
                    ..label
                });
            } else if place == 0
                && is_apart
                && self.header.numeric.contains(&0)
                && row.cell(0) == Cell::Text
            {
                return Some(Label::unnamed(text));
            }
        }
        None
    }

    /// Whether a line inside one of the row's quoted cells would by itself be a row of data.
    pub fn hides_row(&self, row: &Row) -> bool {
        let Some(delimiter) = self.rows.delimiter() else { return false };
        let is_row = |line: &str| {
            let cells: Vec<&str> = line.split(char::from(delimiter)).collect();
            let has_value =
                |place: &usize| cells.get(*place).is_some_and(|cell| Cell::of(cell).is_value());
            cells.len() > 1 && self.places.iter().all(has_value)
        };
        row.cells.iter().any(|cell| cell.split('\n').skip(1).any(is_row))
    }
}

fn is_unit_with_digits(text: &str) -> bool {
    let text = text.trim();
    text.starts_with("10^")
        || text.strip_prefix("1/").is_some_and(|rest| rest.starts_with(|c: char| !c.is_numeric()))
}
