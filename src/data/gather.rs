//! Goes through the rows below the header. Each is stored, entered in the skipped lines, or an error.

use super::cell::Cell;
use super::column::Column;
use super::label::Label;
use super::numeral::Numeral;
use super::row::Row;
use super::skipped_lines::{Reason, SkippedLines};
use super::verdict::{Judge, Verdict};
use crate::support::error::{Error, Result, fail};

/// The rows that have the table's form, complete or not.
#[derive(Default)]
pub struct Gathered {
    pub columns: Vec<Column>,
    pub lines: Vec<u32>,
    /// The complete rows.
    pub kept: Vec<usize>,
    /// Complete rows that may be summaries.
    pub labels: Vec<(usize, Label)>,
    pub skipped_lines: SkippedLines,
}

struct Gatherer<'a> {
    judge: &'a Judge<'a>,
    table: Gathered,
    /// Lines of text since the last row of data. They are a footer if no data follow.
    text_lines: Vec<usize>,
    /// What is wrong with the first of them that is more than a caption.
    doubt: Option<Error>,
    /// Why the first line that was taken for units is no row, in case there is no other.
    first_failure: Option<Error>,
    previous: Previous,
}

#[derive(Clone, Copy, PartialEq)]
enum Previous {
    Header,
    Data,
    Summary,
    Other,
}

pub fn gather(judge: &Judge) -> Result<Gathered> {
    let Judge { rows, header, places } = judge;
    let column =
        |place: &usize| Column { heading: header.names[*place].clone(), ..Column::default() };
    let table = Gathered {
        columns: places.iter().map(column).collect(),
        skipped_lines: header.skipped_lines.clone(),
        ..Gathered::default()
    };
    let mut gatherer = Gatherer {
        judge,
        table,
        text_lines: Vec::new(),
        doubt: None,
        first_failure: None,
        previous: Previous::Header,
    };
    let mut numerals = Vec::new();
    rows.visit(header.line, &mut |row| {
        numerals.clear();
        let is_usual = row.cells.len() == header.names.len()
            && row.stored.is_empty()
            && !(row.is_comment || row.has_open_quote || row.continued > 0);
        if is_usual {
            numerals.extend(
                places.iter().map_while(|place| Numeral::plain(row.cells[*place].trim_ascii())),
            );
        }
        if !is_usual || numerals.len() < places.len() {
            gatherer.take(row)?;
        } else if gatherer.admit(row)? {
            gatherer
                .table
                .columns
                .iter_mut()
                .zip(&numerals)
                .for_each(|(column, numeral)| column.push_numeral(*numeral, ""));
        }
        Ok(true)
    })?;
    gatherer.finish()
}

impl Gatherer<'_> {
    fn take(&mut self, row: &Row) -> Result<()> {
        let line = row.line;
        if row.continued > 0 && self.judge.hides_row(row) {
            fail!(
                "line {line}: a quote that opens here closes on line {}, and rows of data lie between", line + row.continued;
                "remove the stray quotes"
            );
        }
        (1..=row.continued)
            .for_each(|step| self.table.skipped_lines.enter(Reason::Continued, line + step));
        let placed = |error: Error| error.within(format!("line {line}"));
        let (reason, now) = match self.judge.verdict(row) {
            Verdict::Data(cells) => return self.store(row, &cells),
            Verdict::Blank if self.previous == Previous::Data => (None, Previous::Other),
            Verdict::Blank => (None, self.previous),
            Verdict::Comment { is_like_row: true } => (Some(Reason::CommentLikeRow), self.previous),
            Verdict::Comment { .. } => (Some(Reason::Comment), self.after_break()),
            Verdict::Rule => (Some(Reason::Rule), self.after_break()),
            Verdict::Beside => (Some(Reason::Beside), self.after_break()),
            Verdict::Summary => (Some(Reason::Summary), Previous::Summary),
            Verdict::Header => {
                // Whatever came before it was the preamble of a further part.
                self.doubt = None;
                (Some(Reason::RepeatedHeader), Previous::Header)
            }
            Verdict::Damaged { error, may_be_text } => {
                let is_text = self.doubt.is_some()
                    || self.text_lines.len() > 1
                    || may_be_text && matches!(self.previous, Previous::Other | Previous::Summary);
                if !is_text {
                    return Err(placed(error));
                }
                return self.pass_text(row, Some(placed(error)));
            }
            Verdict::Text(error) => return self.pass_text(row, Some(placed(error))),
            Verdict::Caption => return self.pass_text(row, None),
        };
        reason.into_iter().for_each(|reason| self.table.skipped_lines.enter(reason, line));
        self.previous = now;
        Ok(())
    }

    fn after_break(&self) -> Previous {
        if self.previous == Previous::Data { Previous::Other } else { self.previous }
    }

    fn pass_text(&mut self, row: &Row, error: Option<Error>) -> Result<()> {
        if self.previous == Previous::Header {
            self.table.skipped_lines.enter(Reason::Units, row.line);
            self.first_failure = self.first_failure.take().or(error);
            for (column, place) in self.table.columns.iter_mut().zip(self.judge.places) {
                column.heading.extend([" ", row.text(*place)]);
            }
        } else {
            self.text_lines.push(row.line);
            self.doubt = self.doubt.take().or(error);
            self.previous = Previous::Other;
        }
        Ok(())
    }

    fn store(&mut self, row: &Row, cells: &[Cell]) -> Result<()> {
        // A row that numbers the columns, as `(1)`, `(2)`, is no row of negative numbers.
        let is_numbering = |cell: &Cell| matches!(cell, Cell::Number(number) if number.is_bracketed && number.numeral.value.fract() == 0.0);
        if self.previous == Previous::Header && cells.len() > 1 && cells.iter().all(is_numbering) {
            return self.pass_text(row, None);
        } else if cells.iter().all(Cell::is_value) {
            if !self.admit(row)? {
                return Ok(());
            }
        } else if self.doubt.is_some() {
            return self.pass_text(row, None);
        } else {
            self.table.skipped_lines.enter(Reason::Missing, row.line);
            self.table.lines.push(row.line as u32);
        }
        if row.filled().len() > self.judge.header.names.len() {
            self.table.skipped_lines.enter(Reason::Beside, row.line);
        }
        self.table.columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        Ok(())
    }

    /// Enters a complete row, and gives whether its cells are to be stored.
    fn admit(&mut self, row: &Row) -> Result<bool> {
        let mut label = self.judge.label(row, self.previous != Previous::Data);
        if let Some(error) = self.doubt.take_if(|_| !label.is_some_and(|label| label.is_suspect)) {
            return Err(error.hint(format!(
                "more rows follow on line {}; correct this line, or choose a part of the file with --skip, --header and --last-line",
                row.line
            )));
        } else if self.doubt.is_some() {
            return self.pass_text(row, None).map(|()| false);
        }
        if let Some(label) = &mut label {
            label.is_plain |= self.previous == Previous::Summary;
        }
        let table = &mut self.table;
        // Text before a summary is not among the data unless more data follow.
        if label.is_none() {
            self.text_lines
                .drain(..)
                .for_each(|line| table.skipped_lines.enter(Reason::Interlude, line));
            self.previous = Previous::Data;
        } else if self.previous == Previous::Header {
            self.previous = Previous::Data;
        }
        table.labels.extend(label.map(|label| (table.lines.len(), label)));
        table.kept.push(table.lines.len());
        table.lines.push(row.line as u32);
        Ok(true)
    }

    fn finish(mut self) -> Result<Gathered> {
        self.text_lines
            .iter()
            .for_each(|line| self.table.skipped_lines.enter(Reason::Footer, *line));
        match self.first_failure.or(self.doubt) {
            Some(error) if self.table.kept.is_empty() => Err(error),
            _ => Ok(self.table),
        }
    }
}
