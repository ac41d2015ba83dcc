//! Tables of measurements, as people and instruments save them.
//!
//! A file is split into `rows` in each likely way, and `choice` keeps the one with the best
//! `header`. `gather` then stores each row or enters it in the `skipped lines`. What a cell means can hang
//! on the rest of its column, so `marks`, `summary` and `measure` come last.

mod cell;
mod choice;
mod column;
mod date;
mod gather;
mod header;
mod label;
mod layout;
mod locate;
mod marks;
mod measure;
mod moment;
mod names;
mod numeral;
mod row;
mod rows;
mod sample;
mod skipped_lines;
mod summary;
mod text;
mod timeline;
mod units;
mod verdict;
mod workbook;

use std::path::Path;
use std::sync::Arc;

pub use date::DateOrder;
pub use layout::Layout;
pub use numeral::Mark;
pub use text::Delimiter;

use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::files;
use crate::support::number::counted;
use column::{Column, Origin};
use gather::{Gathered, gather};
use header::Header;
use marks::Evidence;
use rows::Rows;
use skipped_lines::Reason;
use verdict::Judge;

/// A table whose header is known and whose numbers are yet to be read.
pub struct Sheet {
    /// For messages.
    name: String,
    body: Body,
    header: Header,
    layout: Layout,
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
    /// What was left out or converted, and why.
    pub notes: Vec<String>,
    /// What was assumed, and makes the numbers wrong if it is not so.
    pub warnings: Vec<String>,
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
        let (rows, header) = Rows::readings(bytes, layout, &cancel)
            .and_then(|readings| choice::choose(readings, layout, wanted))
            .map_err(|error| error.within(name))?;
        Ok(Self { name: name.into(), body: Body::Rows(rows), header, layout: layout.clone() })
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
            layout: Layout::default(),
        })
    }

    pub fn names(&self) -> &[String] {
        &self.header.names
    }

    /// The column called `name`. If `loosely`, case and a unit in brackets do not count, and
    /// `col2` is the second column of a file.
    pub fn find(&self, name: &str, loosely: bool) -> Result<Option<usize>> {
        let matching = |level: u8| -> Vec<usize> {
            let is_match = |place: &usize| names::likeness(&self.names()[*place], name) == level;
            (0..self.names().len()).filter(is_match).collect()
        };
        let levels = (if loosely { 1 } else { names::EXACT }..=names::EXACT).rev();
        match levels.map(matching).find(|found| !found.is_empty()).as_deref() {
            None => Ok(names::place_called(name)
                .filter(|place| loosely && self.header.numeric.contains(place))),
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
            .hint("name them in order, as in --columns x,y; call them col1, col2, … in the model; or give the header's line with --header"),
        }
    }

    /// Reads the columns at `places`, leaving out each row in which one of them is missing.
    pub fn read(&self, places: &[usize]) -> Result<Columns> {
        let Gathered { columns, lines, kept, skipped_lines, .. } = match &self.body {
            Body::Numbers(columns) => complete_rows(columns, places),
            Body::Rows(rows) => {
                self.interpret(rows, places).map_err(|error| error.within(&self.name))?
            }
        };
        let (notes, warnings) = skipped_lines.close();
        if kept.is_empty() {
            fail!(
                "{} has no complete row of numbers. {}",
                self.name,
                [notes, warnings].concat().join(" ")
            );
        }
        let values =
            columns.into_iter().map(|column| Arc::new(only(column.values, &kept))).collect();
        Ok(Columns { values, lines: Arc::new(only(lines, &kept)), notes, warnings })
    }

    fn interpret(&self, rows: &Rows, places: &[usize]) -> Result<Gathered> {
        let mut table = gather(&Judge { rows, header: &self.header, places })?;
        let Gathered { columns, lines, kept, labels, skipped_lines } = &mut table;
        let origin = |place: &usize| Origin {
            name: &self.names()[*place],
            place: *place,
            rows,
            lines,
            dates: self.layout.dates,
        };
        let evidence = Evidence::new(columns, places, rows, &self.header, self.layout.decimal)?;
        for (column, place) in columns.iter_mut().zip(places) {
            evidence.settle(column, &origin(place), skipped_lines)?;
        }
        summary::remove(kept, labels, columns, lines, skipped_lines);
        for (column, place) in columns.iter_mut().zip(places) {
            measure::convert(column, kept, &origin(place), skipped_lines)?;
        }
        Ok(table)
    }

    /// Every column of values, with its name. The columns of bare numbers decide which rows there
    /// are, so that a doubtful date costs none: the others have NaN for a gap, or are left out.
    pub fn read_all(&self) -> Result<(Vec<String>, Columns)> {
        let Header { numeric, dressed, .. } = &self.header;
        numeric.iter().try_for_each(|place| self.find(&self.names()[*place], false).map(drop))?;
        let (mut places, mut further): (Vec<usize>, Vec<usize>) =
            numeric.iter().partition(|place| !dressed.contains(place));
        if places.is_empty() {
            places.append(&mut further);
        }
        if places.is_empty() {
            fail!("{} has no column of numbers", self.name);
        }
        let mut all = self.read(&places)?;
        for place in further {
            let name = &self.names()[place];
            // The first column goes along, since rows are told from text by more than one cell.
            let own = match self.read(&[places[0], place]) {
                Ok(own) => own,
                Err(error) => {
                    all.warnings.push(format!("Left out the column `{name}`: {error}"));
                    continue;
                }
            };
            let at = |line: &u32| {
                own.lines.binary_search(line).map_or(f64::NAN, |row| own.values[1][row])
            };
            all.values.push(Arc::new(all.lines.iter().map(at).collect()));
            let quoted = format!("`{name}`");
            all.notes.extend(own.notes.into_iter().filter(|note| note.contains(&quoted)));
            all.warnings.extend(own.warnings.into_iter().filter(|note| note.contains(&quoted)));
            places.push(place);
        }
        Ok((places.iter().map(|place| self.names()[*place].clone()).collect(), all))
    }
}

fn complete_rows(columns: &[Vec<f64>], places: &[usize]) -> Gathered {
    let mut table = Gathered::default();
    let has_gap = |row: usize| places.iter().any(|place| columns[*place][row].is_nan());
    for row in 0..columns.first().map_or(0, Vec::len) {
        table.lines.push(row as u32 + 1);
        match has_gap(row) {
            true => table.skipped_lines.enter(Reason::Missing, row + 1),
            false => table.kept.push(row),
        }
    }
    let column = |place: &usize| Column { values: columns[*place].clone(), ..Column::default() };
    Gathered { columns: places.iter().map(column).collect(), ..table }
}

/// The entries at `rows`, which are in rising order.
fn only<T: Copy>(all: Vec<T>, rows: &[usize]) -> Vec<T> {
    if rows.len() == all.len() { all } else { rows.iter().map(|row| all[*row]).collect() }
}

#[cfg(test)]
mod tests;
