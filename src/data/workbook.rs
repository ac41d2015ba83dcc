//! The sheets of a workbook as rows. Only cells that hold something are kept.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::sync::Arc;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets, XlsxFormulaMetadata};
use rustc_hash::{FxHashMap, FxHashSet};

use super::moment::{DAY_SECONDS, Moment};
use super::row::{Row, Stored, Visitor};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;
use crate::support::printable::on_one_line;

type Bytes = Cursor<Arc<[u8]>>;

const AGGREGATES: [&str; 14] = [
    "SUM", "AVERAGE", "MEDIAN", "MIN", "MAX", "COUNT", "COUNTA", "STDEV", "STDEVP", "STDEV.S",
    "STDEV.P", "VAR", "VAR.S", "SUBTOTAL",
];
/// A time with fewer days than this is no date, but a clock that may have run past midnight.
const FEWEST_DAYS_OF_A_DATE: f64 = 366.0;

struct Entry {
    column: u32,
    text: String,
    stored: Stored,
}

pub struct Worksheet {
    pub name: String,
    pub is_hidden: bool,
    /// By row, from 0.
    rows: BTreeMap<u32, Vec<Entry>>,
    first_column: u32,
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
    let mut listed = book.sheets_metadata().to_vec();
    listed.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(only) = only {
        let names: Vec<String> = listed.iter().map(|sheet| sheet.name.clone()).collect();
        listed.retain(|sheet| sheet.name.to_lowercase() == only.to_lowercase());
        if listed.is_empty() {
            return Err(Error::unknown("sheet", only, &names));
        }
    }
    let is_stale = asks_for_calculation(bytes).unwrap_or(false);
    let read = |listed: calamine::Sheet| {
        let mut sheet = Worksheet {
            name: on_one_line(&listed.name),
            is_hidden: listed.visible != SheetVisible::Visible,
            rows: BTreeMap::new(),
            first_column: u32::MAX,
        };
        match &mut book {
            Sheets::Xlsx(book) => sheet.read_xlsx(book, &listed.name, is_stale, cancel)?,
            other => {
                let range = other.worksheet_range(&listed.name).map_err(failed)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    sheet.put((top + row as u32, left + column as u32), contents(value));
                }
            }
        }
        let cells: f64 = sheet.rows.values().map(|row| sheet.width(row) as f64).sum();
        limits::check(cells, limits::SHEET_CELLS, "cells in a sheet").map(|()| sheet)
    };
    listed.into_iter().map(read).collect()
}

/// Libraries that write formulas without working them out set this flag, and store 0 or nothing.
fn asks_for_calculation(bytes: Bytes) -> Option<bool> {
    let (mut archive, mut xml) = (zip::ZipArchive::new(bytes).ok()?, String::new());
    archive.by_name("xl/workbook.xml").ok()?.take(16 << 20).read_to_string(&mut xml).ok()?;
    let (_, value) = xml.split_once("fullCalcOnLoad=")?;
    Some(value.trim_start_matches(['"', '\'']).starts_with(['1', 't']))
}

impl Worksheet {
    fn read_xlsx(
        &mut self,
        book: &mut calamine::Xlsx<Bytes>,
        name: &str,
        is_stale: bool,
        cancel: &Cancel,
    ) -> Result<()> {
        let mut reader = book.worksheet_cells_reader(name).map_err(failed)?;
        let (mut zeros, mut calculated_columns, mut count) =
            (Vec::new(), FxHashSet::default(), 0.0);
        let mut shared = FxHashMap::default();
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(failed)? {
            if cancel.is_raised() {
                fail!("Ctrl-C stopped the reading");
            }
            let value = Data::from(cell.value);
            count += f64::from(value != Data::Empty || cell.formula.is_some());
            limits::check(count, limits::SHEET_CELLS, "cells in a sheet")?;
            let Some(formula) = cell.formula else {
                self.put(cell.pos, contents(&value));
                continue;
            };
            let (formula, is_aggregate) = described(formula, cell.pos, &mut shared);
            let is_zero = value == Data::Float(0.0)
                || matches!(&value, Data::DateTime(time) if time.as_f64() == 0.0);
            if is_aggregate {
                self.put(cell.pos, (format!("={formula}"), Stored::Aggregate));
            } else if value == Data::Empty {
                self.put(cell.pos, (format!("={formula}"), Stored::Uncalculated));
            } else if is_stale && is_zero {
                zeros.push((cell.pos, formula, value));
            } else {
                calculated_columns.insert(cell.pos.1);
                self.put(cell.pos, contents(&value));
            }
        }
        // A 0 is a real result if the writer gave other results in its column.
        for (place, formula, value) in zeros {
            match calculated_columns.contains(&place.1) {
                true => self.put(place, contents(&value)),
                false => self.put(place, (format!("={formula}"), Stored::Uncalculated)),
            }
        }
        Ok(())
    }

    fn put(&mut self, (row, column): (u32, u32), (text, stored): (String, Stored)) {
        if !text.trim().is_empty() {
            self.first_column = self.first_column.min(column);
            self.rows.entry(row).or_default().push(Entry { column, text, stored });
        }
    }

    fn width(&self, row: &[Entry]) -> usize {
        row.iter().map(|entry| (entry.column - self.first_column) as usize + 1).max().unwrap_or(0)
    }

    /// Visits the rows after row number `after`. One empty row stands for each run of them.
    pub fn visit(&self, after: usize, visit: Visitor) -> Result<()> {
        let (mut cells, mut stored, mut previous) = (Vec::new(), Vec::new(), after);
        for (index, entries) in self.rows.range(u32::try_from(after).unwrap_or(u32::MAX)..) {
            let (line, width) = (*index as usize + 1, self.width(entries));
            if line > previous + 1 && !visit(&Row { line: previous + 1, ..Row::default() })? {
                break;
            }
            cells.clear();
            cells.resize(width, "");
            stored.clear();
            stored.resize(width, Stored::Text);
            for entry in entries {
                let place = (entry.column - self.first_column) as usize;
                (cells[place], stored[place]) = (entry.text.as_str(), entry.stored);
            }
            if !visit(&Row { line, cells: &cells, stored: &stored, ..Row::default() })? {
                break;
            }
            previous = line;
        }
        Ok(())
    }
}

/// Times become text in a spelling that has one reading.
fn contents(value: &Data) -> (String, Stored) {
    let text = match value {
        Data::Float(number) if number.is_finite() => {
            return (number.to_string(), Stored::Number(*number));
        }
        Data::Int(number) => return (number.to_string(), Stored::Number(*number as f64)),
        Data::Error(_) => "#N/A".into(),
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 0.0 => {
            let seconds = time.as_f64() * DAY_SECONDS;
            format!("{}PT{:.6}S", if seconds < 0.0 { "-" } else { "" }, seconds.abs())
        }
        Data::DateTime(time) if time.as_f64() < FEWEST_DAYS_OF_A_DATE => {
            clock(time.as_f64() * DAY_SECONDS)
        }
        // The last day that a spreadsheet can show is in the year 9999.
        Data::DateTime(time) if time.as_f64() < 2_958_466.0 => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let seconds = 3600.0 * f64::from(hour) + 60.0 * f64::from(minute) + f64::from(second);
            let time = format!(" {}", clock(seconds + f64::from(milli) / 1000.0));
            format!("{year}-{month:02}-{day:02}{}", if time == " 00:00:00" { "" } else { &time })
        }
        Data::DateTime(_) => "#NUM!".into(),
        // OpenDocument stores clock times and durations alike.
        Data::DurationIso(text) => match Moment::parse(text) {
            Some(Moment::Duration(seconds)) if seconds >= 0.0 => clock(seconds),
            _ => text.clone(),
        },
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

/// A formula's text, and whether it sums up the cells above. One that was dragged along is stored
/// only in its first cell, and `shared` remembers which of those sum up.
fn described(
    formula: XlsxFormulaMetadata,
    place: (u32, u32),
    shared: &mut FxHashMap<usize, bool>,
) -> (String, bool) {
    let index = formula.shared_index();
    match formula {
        XlsxFormulaMetadata::Normal { formula } | XlsxFormulaMetadata::Shared { formula, .. } => {
            let is_aggregate = sums_up_above(&formula, place);
            shared.extend(index.map(|index| (index, is_aggregate)));
            (formula, is_aggregate)
        }
        _ => ("…".into(), index.is_some_and(|index| shared.get(&index) == Some(&true))),
    }
}

/// Whether `formula` is one statistic of three or more cells above it in its own column.
fn sums_up_above(formula: &str, (row, column): (u32, u32)) -> bool {
    let formula = formula.to_ascii_uppercase().replace('$', "");
    let call = formula
        .trim_start_matches("_XLFN.")
        .strip_suffix(')')
        .and_then(|call| call.split_once('('));
    let Some((function, arguments)) = call.filter(|(name, _)| AGGREGATES.contains(name)) else {
        return false;
    };
    // The totals row of a table refers to its column by name.
    if function == "SUBTOTAL" && arguments.ends_with(']') {
        return true;
    }
    let row_in_column = |reference: &str| {
        let (letters, number) =
            reference.split_at(reference.find(|c: char| !c.is_ascii_uppercase())?);
        let index =
            letters.bytes().take(4).fold(0, |sum, letter| 26 * sum + u32::from(letter - b'A') + 1);
        number.parse::<u32>().ok().filter(|_| index.checked_sub(1) == Some(column))
    };
    let range = arguments.rsplit(',').next().and_then(|range| range.split_once(':'));
    match range.map(|(from, to)| (row_in_column(from), row_in_column(to))) {
        Some((Some(from), Some(to))) => to.saturating_sub(from) >= 2 && to <= row,
        _ => false,
    }
}
