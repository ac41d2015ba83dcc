//! Tables of measurements, as people and instruments save them.
//!
//! A file is split into rows in each likely way, and the one with the best `header` is kept. `body`
//! then stores each row or enters it in the `account`. What a cell means can hang on the rest of
//! its column, so that comes last. What can be read in two ways is refused.

mod account;
mod body;
mod cell;
mod column;
mod date;
mod header;
mod label;
mod layout;
mod levels;
mod locate;
mod marks;
mod markup;
mod measure;
mod missing;
mod moment;
mod names;
mod numeral;
mod row;
mod sample;
mod source;
mod summary;
mod text;
mod timeline;
mod units;
mod workbook;

#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use account::{MISSING, SUMMARY};
use body::Body;
use column::{Column, Origin};
pub use date::DateOrder;
use header::Header;
pub use layout::{Delimiter, Layout, Times};
pub use levels::label;
pub use names::differs_in_case;
pub use numeral::Mark;
use sample::Kind;
use source::Source;

use crate::formula::is_name;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::files;
use crate::support::number::counted;

/// A table whose header is known and whose numbers are yet to be read.
pub struct Sheet {
    /// For messages.
    name: String,
    /// None for columns that are given as `numbers` or texts.
    source: Option<Source>,
    numbers: Vec<Series>,
    header: Header,
    layout: Layout,
}

/// The complete rows of some columns.
#[derive(Clone, Default)]
pub struct Columns {
    pub values: Vec<Arc<Vec<f64>>>,
    /// The line of the file that each row is on.
    pub lines: Arc<Vec<u32>>,
    /// What was left out or converted, and why.
    pub notes: Vec<String>,
}

/// A whole column.
pub enum Series {
    /// With NaN for a gap.
    Numbers(Vec<f64>),
    /// With the reason, if its cells look like values.
    Texts(Vec<String>, Option<Error>),
}

impl Series {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Texts(texts, _) => texts.len(),
        }
    }
}

impl Sheet {
    /// `wanted` are names that may be columns; they help to find the header.
    pub fn open(path: &Path, layout: &Layout, wanted: &[String], cancel: Cancel) -> Result<Self> {
        Self::from_bytes(
            &path.display().to_string(),
            files::read_bytes(path)?,
            layout,
            wanted,
            cancel,
        )
    }

    pub fn from_bytes(
        name: &str,
        bytes: Vec<u8>,
        layout: &Layout,
        wanted: &[String],
        cancel: Cancel,
    ) -> Result<Self> {
        // Names that the user has put on the columns say nothing about the file.
        let is_by_place = layout.columns.is_some()
            || wanted.iter().filter_map(|own| names::place_called(own)).count() > 1;
        let wanted = names::Wanted::new(if is_by_place { &[] } else { wanted });
        let found =
            Source::all(bytes, layout, &cancel).and_then(|all| Header::find(all, layout, &wanted));
        let (source, header) = found.map_err(|error| error.within(name))?;
        Ok(Self {
            name: name.into(),
            source: Some(source),
            numbers: Vec::new(),
            header,
            layout: layout.clone(),
        })
    }

    /// A table from named columns, in which NaN is a missing value.
    pub fn from_columns(columns: Vec<(String, Series)>) -> Result<Self> {
        if let Some(pair) = columns.windows(2).find(|pair| pair[0].1.len() != pair[1].1.len()) {
            let [(a, b), (c, d)] = [0, 1].map(|k| (&pair[k].0, counted(pair[k].1.len(), "value")));
            fail!("the column `{a}` has {b}, but `{c}` has {d}");
        }
        let (names, numbers) = columns.into_iter().unzip();
        Ok(Self {
            name: "the data".into(),
            source: None,
            numbers,
            header: Header::named(names),
            layout: Layout::default(),
        })
    }

    pub fn names(&self) -> &[String] {
        &self.header.names
    }

    /// The column called `name`. If `loosely`, case and a unit do not count, and `col2` is the
    /// second column of a file.
    pub fn find(&self, name: &str, loosely: bool) -> Result<Option<usize>> {
        let levels: Vec<u8> = self.names().iter().map(|own| names::likeness(own, name)).collect();
        let best = levels.iter().copied().fold(if loosely { 1 } else { names::EXACT }, u8::max);
        match Vec::from_iter((0..levels.len()).filter(|place| levels[*place] == best))[..] {
            [] => Ok(names::place_called(name)
                .filter(|at| loosely && *at < levels.len() && self.header.is_numeric(*at))),
            [only] => Ok(Some(only)),
            [one, other, ..] => fail!(
                "{}: `{name}` could be column {} or column {}", self.name, one + 1, other + 1;
                "rename one, or name all the columns in order with `columns`"
            ),
        }
    }

    /// The error for a `name` that had to be a column.
    pub fn missing(&self, name: &str) -> Error {
        let (header, file, count) = (&self.header, &self.name, self.header.width);
        let unnamed = match header.names.len() {
            _ if self.layout.columns.is_some() => None,
            _ if header.cells.is_empty() => Some("has no header"),
            1 if count > 1 => Some("has a header of one cell"),
            _ => None,
        };
        let written = |own: &String| {
            if is_name(own) { own.clone() } else { format!("`{own}` (in backticks)") }
        };
        match unnamed {
            None if self.names().iter().all(|own| is_name(own)) => Error::unknown("column", name, self.names()).within(file),
            None => Error::new(format!("{file}: unknown column `{name}`"))
                .hint(format!("choose from {}", Vec::from_iter(self.names().iter().take(40).map(written)).join(", "))),
            Some(why) => Error::new(format!("{file} {why}, so nothing says which of its {count} columns is `{name}`"))
                .hint("name them in order, as in --columns x,y; call them col1, col2, … in the model; or give the header's line with --header"),
        }
    }

    /// Reads the columns at `places`, leaving out each row in which one of them is missing.
    #[cfg(any(test, fuzzing))]
    pub fn read(&self, places: &[usize]) -> Result<Columns> {
        self.read_labelled(places, &|_| true, &[]).map(|(columns, _)| columns)
    }

    /// The same, where only a gap in a column that `is_needed` costs its row. The columns `labelled`
    /// follow the others, as the number from 1 of each cell among the distinct texts that come with them.
    pub fn read_labelled(
        &self,
        places: &[usize],
        is_needed: &dyn Fn(usize) -> bool,
        labelled: &[usize],
    ) -> Result<(Columns, Vec<Vec<String>>)> {
        let mut body = self.table(places).map_err(|error| error.within(&self.name))?;
        let mut levels = Vec::new();
        for place in labelled {
            let (values, names) = levels::numbered(self.texts(*place, &body.lines)?);
            body.columns.push(Column { values, ..Column::default() });
            levels.push(names);
        }
        let needed =
            Vec::from_iter((0..body.columns.len()).filter(|k| *k >= places.len() || is_needed(*k)));
        let has_gap = |row: &usize| needed.iter().any(|k| body.columns[*k].values[*row].is_nan());
        let gaps: Vec<usize> = (0..body.lines.len()).filter(has_gap).collect();
        body.remove(&gaps, MISSING);
        let notes = body.account.close();
        if body.lines.is_empty() {
            fail!("{} has no complete row of numbers. {}", self.name, notes.join(" "));
        }
        let values = body.columns.into_iter().map(|column| Arc::new(column.values)).collect();
        Ok((Columns { values, lines: Arc::new(body.lines), notes }, levels))
    }

    /// The cells of a column as they are written, on these `lines`.
    fn texts(&self, place: usize, lines: &[u32]) -> Result<Vec<String>> {
        let Some(source) = &self.source else {
            return Ok(match &self.numbers[place] {
                Series::Numbers(values) => {
                    values.iter().map(|value| crate::support::number::exact(*value)).collect()
                }
                Series::Texts(texts, _) => texts.clone(),
            });
        };
        let mut texts = Vec::with_capacity(lines.len());
        source.visit(self.header.line, &mut |row| {
            texts.extend(
                lines
                    .binary_search(&(row.line as u32))
                    .is_ok()
                    .then(|| row.text(place).trim().into()),
            );
            Ok(true)
        })?;
        Ok(texts)
    }

    /// Every row of the columns at `places`.
    fn table(&self, places: &[usize]) -> Result<Body> {
        let (Some(source), layout) = (&self.source, &self.layout) else {
            let column = |place: &usize| match &self.numbers[*place] {
                Series::Numbers(values) => {
                    Ok(Column { values: values.clone(), ..Column::default() })
                }
                Series::Texts(..) => fail!(
                    "the column `{}` holds text, and numbers are needed",
                    self.names()[*place]
                ),
            };
            let lines = (1..=self.numbers.first().map_or(0, Series::len) as u32).collect();
            return Ok(Body {
                columns: places.iter().map(column).collect::<Result<_>>()?,
                lines,
                ..Body::default()
            });
        };
        let mut body = body::read(source, &self.header, layout, places)?;
        let origin = Origin { source, layout, lines: &body.lines };
        marks::settle(&mut body.columns, &self.header, &origin, &mut body.account)?;
        let summaries = summary::find(&body, !self.header.is_numeric(0), layout.uses_totals)?;
        body.remove(&summaries, SUMMARY);
        let Body { columns, lines, marks, account, page_break, .. } = &mut body;
        let origin = Origin { source, layout, lines };
        for column in columns.iter_mut() {
            missing::blank(column, marks, &origin, account)?;
            measure::convert(column, &origin, account)?;
        }
        timeline::convert(columns, &origin, account)?;
        // A header that comes again is that of a new page if the first column runs on.
        let runs_on = |own: &Column| {
            let values = own.numbers().map(|(_, value)| value);
            values.clone().is_sorted() || values.map(|value| -value).is_sorted()
        };
        let is_joined =
            || layout.joins || columns.iter().min_by_key(|own| own.place).is_some_and(runs_on);
        match page_break.filter(|line| lines.last() > Some(&(*line as u32)) && !is_joined()) {
            Some(line) => Err(body::second_table(line)),
            None => Ok(body),
        }
    }

    /// Every column in the file's order, with every row, and the notes. A column of times or of
    /// numbers with units that cannot be read is text, so that a doubtful date costs no other.
    pub fn read_all(&self) -> Result<(Vec<Series>, Vec<String>)> {
        let (header, all) = (&self.header, 0..self.names().len());
        let mut seen = rustc_hash::FxHashSet::default();
        let mut repeated = self.names().iter().filter(|name| !seen.insert(*name));
        repeated.try_for_each(|name| self.find(name, false).map(drop))?;
        let mut places = Vec::from_iter(
            all.clone().filter(|at| header.values(*at) >= header.count(*at, Kind::Text)),
        );
        let is_bare =
            |at: &usize| header.count(*at, Kind::Number) > header.count(*at, Kind::Dressed);
        let Some(first) = places.iter().copied().find(is_bare).or(header.numeric().next()) else {
            fail!("{} has no column of numbers", self.name)
        };
        let mut series = Vec::from_iter(all.map(|_| Series::Texts(Vec::new(), None)));
        let body = self.table(&places).or_else(|_| {
            places.retain(|at| {
                let error = (*at != first && !is_bare(at))
                    .then(|| self.table(&[first, *at]).err())
                    .flatten();
                error.map(|error| series[*at] = Series::Texts(Vec::new(), Some(error))).is_none()
            });
            self.table(&places).map_err(|error| error.within(&self.name))
        })?;
        body.columns.into_iter().for_each(|own| series[own.place] = Series::Numbers(own.values));
        if let Some(source) = self.source.as_ref().filter(|_| places.len() < series.len()) {
            source.visit(header.line, &mut |row| {
                let is_stored = body.lines.binary_search(&(row.line as u32)).is_ok();
                for (place, own) in series.iter_mut().enumerate().filter(|_| is_stored) {
                    if let Series::Texts(texts, _) = own {
                        texts.push(row.text(place).trim().into());
                    }
                }
                Ok(true)
            })?;
        }
        Ok((series, body.account.close()))
    }
}
