//! Tables of measurements, as people save them.

mod cell;
mod header;
mod rows;

use std::path::Path;
use std::sync::Arc;

use self::cell::{Cell, Marks};
use self::header::Header;
use self::rows::{Delimiter, Rows};
use crate::cancel::Cancel;
use crate::error::{Error, Result, fail};
use crate::files;
use crate::number::counted;

/// What the user says about a file. The rest is worked out from it.
#[derive(Clone, Default)]
pub struct Layout {
    /// Names for the columns, in order.
    pub columns: Option<Vec<String>>,
    pub delimiter: Option<String>,
    pub decimal: Option<String>,
    pub sheet: Option<String>,
}

/// A table whose header is known and whose numbers are yet to be read.
pub struct Sheet {
    /// For messages.
    name: String,
    body: Body,
    header: Header,
    decimal: Option<char>,
    cancel: Cancel,
}

enum Body {
    Rows(Rows),
    Numbers(Vec<Vec<f64>>),
}

/// The complete rows of some columns.
#[derive(Clone, Default)]
pub struct Columns {
    pub values: Vec<Arc<Vec<f64>>>,
    /// The line of the file that each row is on.
    pub lines: Arc<Vec<u32>>,
    /// What was left out, and why.
    pub notes: Vec<String>,
}

impl Sheet {
    /// `wanted` are names that may be columns; they help to find the header.
    pub fn open(path: &Path, layout: &Layout, wanted: &[String], cancel: Cancel) -> Result<Self> {
        let name = path.display().to_string();
        Self::from_bytes(&name, files::read_bytes(path)?, layout, wanted, cancel)
    }

    pub fn from_bytes(
        name: &str,
        bytes: Vec<u8>,
        layout: &Layout,
        wanted: &[String],
        cancel: Cancel,
    ) -> Result<Self> {
        let decimal = match layout.decimal.as_deref() {
            None => None,
            Some("," | "comma") => Some(','),
            Some("." | "point" | "dot") => Some('.'),
            Some(other) => return Err(Error::unknown("decimal mark", other, &["point", "comma"])),
        };
        let (rows, header) = Rows::readings(bytes, layout)
            .and_then(|readings| {
                header::choose(readings, layout.columns.as_deref(), wanted, &cancel)
            })
            .map_err(|error| error.within(name))?;
        Ok(Self { name: name.into(), body: Body::Rows(rows), header, decimal, cancel })
    }

    /// A table from named lists of numbers, in which NaN is a missing value.
    pub fn from_numbers(columns: Vec<(String, Vec<f64>)>) -> Result<Self> {
        if let Some(pair) = columns.windows(2).find(|pair| pair[0].1.len() != pair[1].1.len()) {
            let [(a, b), (c, d)] = [0, 1].map(|k| (&pair[k].0, counted(pair[k].1.len(), "value")));
            fail!("the column `{a}` has {b}, but `{c}` has {d}");
        }
        let (names, values) = columns.into_iter().unzip();
        let header = Header { names, is_named: true, ..Header::default() };
        Ok(Self {
            name: "the data".into(),
            body: Body::Numbers(values),
            header,
            decimal: None,
            cancel: Cancel::default(),
        })
    }

    pub fn names(&self) -> &[String] {
        &self.header.names
    }

    /// The columns that hold numbers, judging by the first rows.
    pub fn numeric_columns(&self) -> &[usize] {
        &self.header.numeric
    }

    /// The column called `name`. If `loosely`, case and a unit in brackets do not count.
    pub fn find(&self, name: &str, loosely: bool) -> Result<Option<usize>> {
        let matching = |level: u8| -> Vec<usize> {
            let is_match = |place: &usize| header::likeness(&self.names()[*place], name) == level;
            (0..self.names().len()).filter(is_match).collect()
        };
        let levels = (if loosely { 1 } else { header::EXACT }..=header::EXACT).rev();
        match levels.map(matching).find(|found| !found.is_empty()).as_deref() {
            None => Ok(None),
            Some([only]) => Ok(Some(*only)),
            Some(many) => fail!(
                "{}: `{name}` could be column {} or column {}", self.name, many[0] + 1, many[1] + 1;
                "rename one, or name all the columns in order with `columns`"
            ),
        }
    }

    /// The error for a `name` that had to be a column.
    pub fn missing(&self, name: &str) -> Error {
        let count = self.names().len();
        match self.header.is_named {
            true => Error::unknown("column", name, self.names()).within(&self.name),
            false => Error::new(format!(
                "{} has no header, so nothing says which of its {count} columns is `{name}`",
                self.name
            ))
            .hint(
                "name them in order, as in --columns x,y; or call them col1, col2, … in the model",
            ),
        }
    }

    /// Reads the columns at `places`, leaving out each row in which one of them is missing.
    pub fn read(&self, places: &[usize]) -> Result<Columns> {
        let mut table = Gathered { values: vec![Vec::new(); places.len()], ..Gathered::default() };
        match &self.body {
            Body::Numbers(columns) => {
                let cells = |row: usize| places.iter().map(move |place| columns[*place][row]);
                (0..columns.first().map_or(0, Vec::len))
                    .for_each(|row| table.push(row + 1, cells(row)));
            }
            Body::Rows(rows) => {
                self.gather(rows, places, &mut table).map_err(|error| error.within(&self.name))?
            }
        }
        let mut notes = self.header.notes.clone();
        for (lines, why) in [
            (&table.incomplete, "with a missing value"),
            (&table.footer, "of text or totals below the data"),
        ] {
            if !lines.is_empty() {
                notes.push(format!(
                    "Skipped {} {why} ({}).",
                    counted(lines.len(), "row"),
                    listed_lines(lines)
                ));
            }
        }
        if table.lines.is_empty() {
            fail!("{} has no complete row of numbers. {}", self.name, notes.join(" "));
        }
        Ok(Columns {
            values: table.values.into_iter().map(Arc::new).collect(),
            lines: Arc::new(table.lines),
            notes,
        })
    }

    fn gather(&self, rows: &Rows, places: &[usize], table: &mut Gathered) -> Result<()> {
        let marks = self.marks(rows, places)?;
        let (width, mut numbers) = (self.names().len(), vec![0.0; places.len()]);
        // Text is a footer only if no data follows it.
        let (mut pending, mut summaries) = (None, 0);
        rows.visit(self.header.line, &self.cancel, &mut |line, cells| {
            let is_plain = cells.len() == width
                && cells.first().is_some_and(|first| !rows::is_comment(first))
                && marks.is_plain()
                && places.iter().zip(&mut numbers).all(|(place, number)| {
                    *number = cells[*place].parse().unwrap_or(f64::NAN);
                    number.is_finite()
                });
            if !is_plain {
                let cells = rows::trimmed(cells);
                if cells.first().is_none_or(|first| rows::is_comment(first)) {
                    return Ok(true);
                } else if let Err(error) = self.read_row(rows, cells, places, &marks, &mut numbers)
                {
                    let error = error.within(format!("line {line}"));
                    if cells.iter().any(|cell| cell::may_be_number(cell))
                        && !cell::is_prose(cells, rows)
                    {
                        return Err(pending.take().unwrap_or(error));
                    }
                    pending.get_or_insert(error);
                    table.footer.push(line as u32);
                    return Ok(true);
                }
            }
            let rows_before = table.lines.len();
            table.push(line, numbers.iter().copied());
            let is_summary =
                cells.len() > places.len() && cells.iter().any(|text| cell::names_summary(text));
            summaries = if is_summary { summaries + table.lines.len() - rows_before } else { 0 };
            pending.take().map_or(Ok(true), Err)
        })?;
        // Rows such as `Total` and `Mean` at the foot of a spreadsheet are no measurements.
        if summaries <= 4 && summaries < table.lines.len() {
            let kept = table.lines.len() - summaries;
            table.values.iter_mut().for_each(|column| column.truncate(kept));
            table.footer.extend(table.lines.drain(kept..));
        }
        pending.filter(|_| table.lines.is_empty()).map_or(Ok(()), Err)
    }

    /// Reads a row that is not plain; a missing value is NaN.
    fn read_row(
        &self,
        rows: &Rows,
        cells: &[&str],
        places: &[usize],
        marks: &Marks,
        numbers: &mut [f64],
    ) -> Result<()> {
        let width = self.names().len();
        if cells.len() > width {
            fail!(
                "{} ({}), but the table has {}", counted(cells.len(), "cell"), cell::shown(&cells.join(" | ")), counted(width, "column");
                "a decimal comma or a text that holds the delimiter needs quotes"
            );
        }
        // Between spaces, nothing shows which cell is the missing one.
        let is_shifted = cells.len() < width && rows.is_spaced();
        for (place, number) in places.iter().zip(numbers) {
            let text = cells.get(*place).copied().unwrap_or_default();
            *number = marks
                .value(text)
                .map_err(|error| error.within(format!("column `{}`", self.names()[*place])))?;
            *number = if is_shifted { f64::NAN } else { *number };
        }
        Ok(())
    }

    /// What the cells that can be read only one way say about the decimal mark.
    fn marks(&self, rows: &Rows, places: &[usize]) -> Result<Marks> {
        let mut marks = Marks::new(self.decimal, rows.delimiter() == Some(Delimiter::Byte(b';')));
        if rows.may_have_comma_in_cell() {
            rows.visit(self.header.line, &self.cancel, &mut |_, cells| {
                if cells.first().is_some_and(|first| !rows::is_comment(first)) {
                    places
                        .iter()
                        .filter_map(|place| cells.get(*place))
                        .for_each(|text| marks.learn(&Cell::of(text)));
                }
                Ok(true)
            })?;
        }
        Ok(marks)
    }
}

#[derive(Default)]
struct Gathered {
    values: Vec<Vec<f64>>,
    lines: Vec<u32>,
    incomplete: Vec<u32>,
    footer: Vec<u32>,
}

impl Gathered {
    fn push(&mut self, line: usize, row: impl Iterator<Item = f64> + Clone) {
        if row.clone().any(f64::is_nan) {
            return self.incomplete.push(line as u32);
        }
        self.values.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        self.lines.push(line as u32);
    }
}

/// `line 4`, or `lines 4, 9, 12`.
pub fn listed_lines(lines: &[u32]) -> String {
    let first: Vec<String> = lines.iter().take(8).map(u32::to_string).collect();
    let (plural, more) =
        (if lines.len() > 1 { "s" } else { "" }, if lines.len() > 8 { ", …" } else { "" });
    format!("line{plural} {}{more}", first.join(", "))
}

#[cfg(test)]
mod tests;
