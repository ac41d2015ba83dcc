//! The sheets of a workbook as rows. Only cells that hold something are kept.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::ops::Range;

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Sheets};

use super::markup::{Bytes, Markup};
use super::moment::{DAY, Moment};
use super::row::{Row, Stored, Visitor};
use crate::eval::Program;
use crate::formula::{Formula, Scope, Shape, names_in};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;
use crate::support::printable::on_one_line;

const AGGREGATES: &str =
    "SUM AVERAGE MEDIAN MIN MAX COUNT COUNTA STDEV STDEVP STDEV.S STDEV.P VAR VAR.S SUBTOTAL";
/// A time with fewer days than this is no date, but a clock that may have run past midnight.
const FEWEST_DAYS_OF_A_DATE: f64 = 366.0;

/// A row and a column, from 0.
type Place = (u32, u32);
type Entry = (String, Stored);

#[derive(Default)]
pub struct Worksheet {
    pub name: String,
    pub is_hidden: bool,
    rows: BTreeMap<u32, Vec<(u32, Entry)>>,
    first_column: u32,
    filtered: Vec<Range<u32>>,
}

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read the workbook: {cause}"))
}

/// Every sheet of cells, or `only` the one of that name.
pub fn sheets(bytes: Vec<u8>, only: Option<&str>, cancel: &Cancel) -> Result<Vec<Worksheet>> {
    let bytes: Bytes = Cursor::new(bytes.into());
    let mut book = calamine::open_workbook_auto_from_rs(bytes.clone()).map_err(failed)?;
    let mut listed = Vec::from_iter(book.sheets_metadata().iter().cloned().enumerate());
    listed.retain(|(_, own)| {
        own.typ == SheetType::WorkSheet
            && only.is_none_or(|only| own.name.to_lowercase() == only.to_lowercase())
    });
    if let Some(only) = only.filter(|_| listed.is_empty()) {
        return Err(Error::unknown("sheet", only, &book.sheet_names()));
    }
    let read = |(index, own): (usize, calamine::Sheet)| {
        let (name, is_hidden) = (&own.name, own.visible != SheetVisible::Visible);
        let mut sheet = Worksheet {
            name: on_one_line(name),
            is_hidden,
            first_column: u32::MAX,
            ..Worksheet::default()
        };
        let formulas = sheet.fill(&mut book, name, cancel)?;
        let (markup, merged) = match &mut book {
            Sheets::Xlsx(own) => {
                (Markup::of_xlsx(&bytes, index), own.merge_cells_by_sheet_name(name).ok())
            }
            Sheets::Xlsb(own) => {
                (Markup::of_xlsb(&bytes, index), own.merge_cells_by_sheet_name(name).ok())
            }
            Sheets::Xls(own) => {
                (Markup::of_xls(&bytes, index), own.merge_cells_by_sheet_name(name).ok())
            }
            Sheets::Ods(_) => (Markup::of_ods(&bytes, index), None),
        };
        let markup = markup.unwrap_or_default();
        sheet.enter_results(formulas, markup.is_stale);
        let cells: f64 = sheet.rows.values().map(|row| sheet.width(row) as f64).sum();
        limits::check(cells, limits::SHEET_CELLS, "cells in a sheet")?;
        merged.unwrap_or(markup.merged).into_iter().for_each(|range| sheet.spread(range));
        Ok(Worksheet { filtered: markup.filtered, ..sheet })
    };
    listed.into_iter().map(read).collect()
}

impl Worksheet {
    /// Enters the values, and gives the formulas with their results.
    fn fill(
        &mut self,
        book: &mut Sheets<Bytes>,
        name: &str,
        cancel: &Cancel,
    ) -> Result<Vec<(Place, String, Data)>> {
        let (mut formulas, mut count) = (Vec::new(), 0.0);
        let mut take = |place: Place, value: Data, formula: Option<String>| {
            count += f64::from(value != Data::Empty || formula.is_some());
            self.put(place, contents(&value));
            formulas.extend(formula.map(|formula| (place, formula, value)));
            if cancel.is_raised() {
                fail!("Ctrl-C stopped the reading");
            }
            limits::check(count, limits::SHEET_CELLS, "cells in a sheet")
        };
        if let Sheets::Xlsx(book) = book {
            // A range is dense, and one stray cell would make it huge.
            let mut reader = book.worksheet_cells_reader(name).map_err(failed)?;
            while let Some(cell) = reader.next_cell_with_formula().map_err(failed)? {
                take(cell.pos, cell.value.into(), cell.formula)?;
            }
        } else {
            let (values, written) = (
                book.worksheet_range(name).map_err(failed)?,
                book.worksheet_formula(name).unwrap_or_default(),
            );
            let at = |start: Option<Place>, row: usize, column: usize| {
                start.map_or((0, 0), |own| (own.0 + row as u32, own.1 + column as u32))
            };
            for (row, column, value) in values.used_cells() {
                take(at(values.start(), row, column), value.clone(), None)?;
            }
            for (row, column, formula) in written.used_cells() {
                let place = at(written.start(), row, column);
                take(
                    place,
                    values.get_value(place).cloned().unwrap_or_default(),
                    Some(formula.clone()),
                )?;
            }
        }
        Ok(formulas)
    }

    /// Writers that cannot calculate store nothing, an empty text or 0. Such a result is believed if
    /// a program has given real ones beside it, or if it is a 0 that the formula bears out.
    fn enter_results(&mut self, formulas: Vec<(Place, String, Data)>, is_stale: bool) {
        let is_zero =
            |value: &Data| ["0", "00:00:00", "PT0.000000S"].contains(&contents(value).0.as_str());
        let is_blank = |value: &Data| matches!(value, Data::String(text) if text.is_empty());
        let is_real = |value: &Data| *value != Data::Empty && !is_zero(value) && !is_blank(value);
        let is_trusted = !is_stale && formulas.iter().any(|(.., value)| is_real(value));
        for (place, formula, value) in formulas {
            // OpenDocument writes `of:=SUM([.A2:.A6])`.
            let formula = formula
                .trim_start_matches("of:=")
                .replace("[.", "")
                .replace(":.", ":")
                .replace([']', '$'], "");
            let is_believed = || {
                is_trusted && value != Data::Empty
                    || is_zero(&value) && self.calculate(&formula) == Some(0.0)
            };
            if sums_up_above(&formula, place) {
                self.put(place, (format!("={formula}"), Stored::Aggregate));
            } else if !is_real(&value) && !is_believed() {
                self.put(place, (format!("={formula}"), Stored::Uncalculated));
            }
        }
    }

    /// The value of a formula of single cells.
    fn calculate(&self, formula: &str) -> Option<f64> {
        let mut scope = Scope { variables: Some(Vec::new()), ..Scope::default() };
        for name in names_in(formula).ok()? {
            if let Some((_, Stored::Number(value))) =
                reference(&name).and_then(|place| self.get(place))
            {
                scope.constants.insert(name, *value);
            }
        }
        Some(
            Program::scalar(&Formula::parse(formula, Shape::Scalar, &scope).ok()?, 0)
                .ok()?
                .value(&[]),
        )
    }

    /// A merged cell holds for each row of numbers that it spans.
    fn spread(&mut self, Dimensions { start, end }: Dimensions) {
        let Some(entry) = self.get(start).filter(|_| start.0 <= end.0).cloned() else { return };
        for (_, row) in self.rows.range_mut(start.0..=end.0) {
            let is_number = |(_, stored): &Entry| matches!(stored, Stored::Number(_));
            let last = row.iter().map(|own| own.0).max().unwrap_or(0).saturating_add(1);
            if row.iter().any(|(column, own)| !(start.1..=end.1).contains(column) && is_number(own))
            {
                let end = if is_number(&entry) { end.1.min(last) } else { start.1 };
                row.retain(|(column, _)| !(start.1..=end).contains(column));
                row.extend((start.1..=end).map(|column| (column, entry.clone())));
            }
        }
    }

    /// Of two entries for a cell, the later counts.
    fn put(&mut self, (row, column): Place, entry: Entry) {
        if !entry.0.trim().is_empty() {
            self.first_column = self.first_column.min(column);
            self.rows.entry(row).or_default().push((column, entry));
        }
    }

    fn get(&self, (row, column): Place) -> Option<&Entry> {
        self.rows.get(&row)?.iter().rfind(|own| own.0 == column).map(|own| &own.1)
    }

    fn width(&self, row: &[(u32, Entry)]) -> usize {
        row.iter().map(|(column, _)| (column - self.first_column) as usize + 1).max().unwrap_or(0)
    }

    /// Visits the rows after row number `after`. One empty row stands for each run of them.
    pub fn visit(&self, after: usize, visit: Visitor) -> Result<()> {
        let mut previous = after;
        for (index, entries) in self.rows.range(u32::try_from(after).unwrap_or(u32::MAX)..) {
            let (line, width) = (*index as usize + 1, self.width(entries));
            let (mut cells, mut stored) = (vec![""; width], vec![Stored::Text; width]);
            for (column, entry) in entries {
                let place = (column - self.first_column) as usize;
                (cells[place], stored[place]) = (entry.0.as_str(), entry.1);
            }
            let next = self.filtered.get(self.filtered.partition_point(|rows| rows.end <= *index));
            let is_filtered_out = next.is_some_and(|rows| rows.contains(index));
            if line > previous + 1 && !visit(&Row { line: previous + 1, ..Row::default() })?
                || !visit(&Row {
                    line,
                    cells: &cells,
                    stored: &stored,
                    is_filtered_out,
                    ..Row::default()
                })?
            {
                break;
            }
            previous = line;
        }
        Ok(())
    }
}

/// Times become text in a spelling that has one reading.
fn contents(value: &Data) -> Entry {
    let text = match value {
        Data::Float(number) if number.is_finite() => {
            return (number.to_string(), Stored::Number(*number));
        }
        Data::Int(number) => return (number.to_string(), Stored::Number(*number as f64)),
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 0.0 => {
            format!(
                "{}PT{:.6}S",
                if time.as_f64() < 0.0 { "-" } else { "" },
                time.as_f64().abs() * DAY
            )
        }
        Data::DateTime(time) if time.as_f64() < FEWEST_DAYS_OF_A_DATE => clock(time.as_f64() * DAY),
        // The last day that a spreadsheet can show is in the year 9999.
        Data::DateTime(time) if time.as_f64() < 2_958_466.0 => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let text =
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}");
            text.trim_end_matches(".000").trim_end_matches(" 00:00:00").into()
        }
        Data::Error(_) | Data::DateTime(_) => "#N/A".into(),
        // OpenDocument stores clock times and durations alike.
        Data::DurationIso(text) => Moment::parse(text)
            .filter(|own| own.seconds >= 0.0)
            .map_or(text.clone(), |own| clock(own.seconds)),
        other => other.to_string(),
    };
    (text, Stored::Text)
}

fn clock(seconds: f64) -> String {
    let micros = (seconds * 1e6).round() as u64;
    let (whole, fraction) = (micros / 1_000_000, micros % 1_000_000);
    let text =
        format!("{:02}:{:02}:{:02}.{fraction:06}", whole / 3600, whole / 60 % 60, whole % 60);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// The place of `B7`.
fn reference(text: &str) -> Option<Place> {
    let (letters, number) = text.split_at(text.find(|c: char| !c.is_ascii_uppercase())?);
    let column =
        letters.bytes().take(4).fold(0, |sum, letter| 26 * sum + u32::from(letter - b'A') + 1);
    Some((number.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}

/// Whether `formula` is one statistic of three or more cells above it in its own column.
fn sums_up_above(formula: &str, (row, column): Place) -> bool {
    let formula = formula.to_ascii_uppercase();
    let call = formula
        .trim_start_matches("_XLFN.")
        .strip_suffix(')')
        .and_then(|call| call.split_once('('));
    call.is_some_and(|(function, arguments)| {
        let range = arguments.rsplit([',', ';']).next().and_then(|range| range.split_once(':'));
        let is_above = |(from, to): (Place, Place)| {
            [from.1, to.1] == [column; 2] && to.0.saturating_sub(from.0) >= 2 && to.0 < row
        };
        // The totals row of a table refers to its column by name.
        function == "SUBTOTAL" && arguments.contains('[')
            || AGGREGATES.split(' ').any(|known| known == function)
                && range
                    .and_then(|(from, to)| reference(from).zip(reference(to)))
                    .is_some_and(is_above)
    })
}
