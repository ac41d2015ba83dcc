//! Settles numbers such as `1.900`, in which the mark may be decimal or may part thousands.

use super::cell::Cell;
use super::column::{Column, Origin, Proofs};
use super::header::Header;
use super::numeral::{Mark, Spelling, as_thousands};
use super::rows::Rows;
use super::skipped_lines::SkippedLines;
use crate::support::error::Result;

enum Verdict {
    /// The decimal mark.
    Known(Mark),
    /// Nothing settles it, but the cell's own mark is usually decimal in such a file.
    Presumed,
    Open,
}

/// What the table as a whole says about the decimal mark.
pub struct Evidence {
    given: Option<Mark>,
    /// From the columns that are read, and from the others.
    used: Proofs,
    unused: Proofs,
    /// By mark: whether a doubtful cell has it.
    in_doubt: [bool; 2],
    delimiter: Option<u8>,
}

impl Evidence {
    pub fn new(
        columns: &[Column],
        places: &[usize],
        rows: &Rows,
        header: &Header,
        given: Option<Mark>,
    ) -> Result<Self> {
        let used = columns.iter().fold(Proofs::default(), |all, column| all.and(column.proofs));
        let in_doubt =
            [0, 1].map(|mark| columns.iter().any(|column| !column.doubtful[mark].is_empty()));
        let others: Vec<usize> =
            header.numeric.iter().copied().filter(|place| !places.contains(place)).collect();
        let mut unused = Proofs::default();
        if given.is_none()
            && in_doubt.contains(&true)
            && !used.proven.contains(&true)
            && !others.is_empty()
        {
            rows.visit(header.line, &mut |row| {
                for place in others.iter().filter(|_| !row.is_comment) {
                    // Groups alone prove nothing here: `192.168.100.200` may be an address.
                    if let Cell::Number(number) = row.cell(*place)
                        && let Spelling::Proves { mark, .. } = number.numeral.spelling
                        && row.text(*place).contains(mark.sign())
                    {
                        unused.learn(number.numeral.spelling);
                    }
                }
                Ok(!unused.proven.contains(&true))
            })?;
        }
        Ok(Self { given, used, unused, in_doubt, delimiter: rows.delimiter() })
    }

    pub fn settle(
        &self,
        column: &mut Column,
        origin: &Origin,
        skipped_lines: &mut SkippedLines,
    ) -> Result<()> {
        for mark in Mark::BOTH {
            let Some(first) = column.doubtful[mark as usize].first().map(|row| *row as usize)
            else {
                continue;
            };
            let (small, large) = (column.values[first], as_thousands(column.values[first]));
            match self.verdict(column, mark) {
                Verdict::Known(decimal) if decimal == mark => {}
                Verdict::Known(decimal) => {
                    for row in &column.doubtful[mark as usize] {
                        column.values[*row as usize] = as_thousands(column.values[*row as usize]);
                    }
                    skipped_lines.notes.extend(self.given.is_none().then(|| {
                        let (text, name, decimal) = (origin.text(first), origin.name, decimal.name());
                        format!("Read `{text}` in `{name}` as {large}, since the file has a decimal {decimal}.")
                    }));
                }
                Verdict::Presumed => skipped_lines.warnings.push(format!(
                    "Read `{}` in `{}` as {small}, but nothing in the file rules out {large}. Say which with --decimal point or --decimal comma.",
                    origin.text(first),
                    origin.name
                )),
                Verdict::Open => {
                    let error = origin.fault(first, &format!("could be {small} or {large}"));
                    return Err(error.hint("give the decimal mark: --decimal comma, or --decimal point"));
                }
            }
        }
        Ok(())
    }

    /// For the cells of `column` in which `mark` is doubtful. The nearest proof counts.
    fn verdict(&self, column: &Column, mark: Mark) -> Verdict {
        if let Some(given) = self.given {
            return Verdict::Known(given);
        }
        let has_semicolons = self.delimiter == Some(b';');
        let nearest =
            [column.proofs, self.used].into_iter().find(|proofs| proofs.proven.contains(&true));
        let proofs = nearest.unwrap_or(self.unused);
        match (proofs.proven, mark) {
            // Semicolons speak for a decimal comma as loudly as a stray point speaks against it.
            ([true, false], Mark::Comma) if has_semicolons && !proofs.groups_by_comma => {
                Verdict::Open
            }
            ([true, false], _) => Verdict::Known(Mark::Point),
            ([false, true], _) => Verdict::Known(Mark::Comma),
            ([true, true], _) if nearest.is_some() => Verdict::Open,
            _ if self.in_doubt[mark.other() as usize] => Verdict::Open,
            (_, Mark::Point) if self.delimiter == Some(b',') && !has_bare_hundreds(column) => {
                Verdict::Known(Mark::Point)
            }
            (_, Mark::Point) => Verdict::Presumed,
            (_, Mark::Comma) if has_semicolons => Verdict::Presumed,
            (_, Mark::Comma)
                if column
                    .units
                    .iter()
                    .any(|(_, unit)| ["$", "US$", "£"].contains(&unit.as_str())) =>
            {
                Verdict::Known(Mark::Point)
            }
            (_, Mark::Comma) => Verdict::Open,
        }
    }
}

/// `950` beside `1.900` suggests thousands, even where commas part the cells.
fn has_bare_hundreds(column: &Column) -> bool {
    let is_bare =
        |row: usize| column.doubtful[Mark::Point as usize].binary_search(&(row as u32)).is_err();
    column.values.iter().enumerate().any(|(row, value)| value.abs() >= 100.0 && is_bare(row))
}
