//! A file as rows of text cells: delimited text, or a sheet of a workbook.

use std::sync::Arc;

use calamine::{Data, Reader};

use super::Layout;
use super::cell::Cell;
use crate::cancel::Cancel;
use crate::error::{Error, Result, fail};
use crate::files::{self, has_byte};
use crate::limits;

#[derive(Clone, Copy, PartialEq)]
pub enum Delimiter {
    Byte(u8),
    /// Any run of white space.
    Spaces,
    /// Two spaces or more, so that a cell can hold one.
    Gaps,
}

/// One way to read a file.
pub enum Rows {
    Text(Arc<String>, Delimiter),
    Sheet { name: String, first_line: usize, cells: Vec<Vec<String>> },
}

/// Gets a line's number and cells, and gives whether to go on.
type Visitor<'a> = &'a mut dyn FnMut(usize, &[&str]) -> Result<bool>;

impl Rows {
    /// The readings that `layout` allows, the likeliest first.
    pub fn readings(bytes: Vec<u8>, layout: &Layout) -> Result<Vec<Self>> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return sheets(bytes, layout.sheet.as_deref());
        }
        let delimiters = match layout.delimiter.as_deref() {
            None => b"\t;,|"
                .map(Delimiter::Byte)
                .into_iter()
                .chain([Delimiter::Spaces, Delimiter::Gaps])
                .collect(),
            Some("tab" | "\\t") => vec![Delimiter::Byte(b'\t')],
            Some("space" | " ") => vec![Delimiter::Spaces, Delimiter::Gaps],
            Some(one) if one.len() == 1 => vec![Delimiter::Byte(one.as_bytes()[0])],
            Some(other) => {
                fail!("`{other}` is not a delimiter"; "give one character, `tab` or `space`")
            }
        };
        let text = Arc::new(files::decode(bytes)?);
        Ok(delimiters.into_iter().map(|delimiter| Self::Text(text.clone(), delimiter)).collect())
    }

    pub fn delimiter(&self) -> Option<Delimiter> {
        match self {
            Self::Text(_, delimiter) => Some(*delimiter),
            Self::Sheet { .. } => None,
        }
    }

    pub fn is_spaced(&self) -> bool {
        matches!(self.delimiter(), Some(Delimiter::Spaces | Delimiter::Gaps))
    }

    pub fn may_have_comma_in_cell(&self) -> bool {
        match self {
            Self::Text(text, Delimiter::Byte(b',')) => has_byte(text, b'"'),
            Self::Text(text, _) => has_byte(text, b','),
            Self::Sheet { .. } => true,
        }
    }

    /// Visits the rows after line `after`.
    pub fn visit(&self, after: usize, cancel: &Cancel, visit: Visitor) -> Result<()> {
        let visit = &mut |line: usize, cells: &[&str]| match cancel.is_raised() {
            true => fail!("Ctrl-C stopped the reading"),
            false if line <= after => Ok(true),
            false => visit(line, cells),
        };
        match self {
            Self::Text(text, Delimiter::Byte(byte)) if has_byte(text, b'"') => {
                quoted(text, *byte, visit)
            }
            Self::Text(text, Delimiter::Byte(byte)) => unquoted(text, *byte, visit),
            Self::Text(text, delimiter) => {
                let mut cells = Vec::new();
                for (line, row) in (1..).zip(text.split('\n')) {
                    cells.clear();
                    split_at_spaces(row, *delimiter == Delimiter::Gaps, &mut cells);
                    if !visit(line, &cells)? {
                        break;
                    }
                }
                Ok(())
            }
            Self::Sheet { first_line, cells, .. } => {
                for (line, row) in (*first_line..).zip(cells) {
                    if !visit(line, &row.iter().map(String::as_str).collect::<Vec<_>>())? {
                        break;
                    }
                }
                Ok(())
            }
        }
    }
}

fn quoted(text: &str, delimiter: u8, visit: Visitor) -> Result<()> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut record, mut line, mut read) = (csv::StringRecord::new(), 1, 0);
    while reader.read_record(&mut record).map_err(|cause| Error::new(cause.to_string()))? {
        let raw = &text.as_bytes()[read..reader.position().byte() as usize];
        let count = |byte: u8| raw.iter().filter(|other| **other == byte).count();
        let first = line + raw.iter().take_while(|byte| **byte == b'\n').count();
        (line, read) = (line + count(b'\n'), read + raw.len());
        // An open quote would swallow the rows below it without a trace.
        if record.as_slice().contains('\n') && count(b'"') % 2 == 1 {
            fail!("line {first}: a quote is opened and never closed");
        } else if !visit(first, &record.iter().collect::<Vec<_>>())? {
            break;
        }
    }
    Ok(())
}

fn unquoted(text: &str, delimiter: u8, visit: Visitor) -> Result<()> {
    let (mut cells, mut line, mut start) = (Vec::new(), 1, 0);
    for end in memchr::memchr2_iter(delimiter, b'\n', text.as_bytes()).chain([text.len()]) {
        cells.push(&text[start..end]);
        start = end + 1;
        if text.as_bytes().get(end).is_none_or(|byte| *byte == b'\n') {
            if !visit(line, &cells)? {
                break;
            }
            cells.clear();
            line += 1;
        }
    }
    Ok(())
}

/// Keeps together a quoted cell, and a name with its unit in brackets.
fn split_at_spaces<'a>(row: &'a str, needs_gap: bool, cells: &mut Vec<&'a str>) {
    let mut rest = row.trim_ascii();
    while !rest.is_empty() {
        if let Some((inner, after)) = rest.strip_prefix('"').and_then(|open| open.split_once('"')) {
            cells.push(inner);
            rest = after.trim_ascii_start();
            continue;
        }
        let parts = |(at, byte): &(usize, u8)| {
            let after = &rest.as_bytes()[at + 1..];
            let is_single = *byte == b' ' && !after.first().is_some_and(u8::is_ascii_whitespace);
            let is_joined = is_single && (needs_gap || matches!(after.first(), Some(b'(' | b'[')));
            byte.is_ascii_whitespace() && !is_joined
        };
        let end = rest.bytes().enumerate().find(parts).map_or(rest.len(), |(at, _)| at);
        cells.push(&rest[..end]);
        rest = rest[end..].trim_ascii_start();
    }
}

fn sheets(bytes: Vec<u8>, only: Option<&str>) -> Result<Vec<Rows>> {
    let failed = |cause: calamine::Error| Error::new(format!("cannot read the workbook: {cause}"));
    let bytes: Arc<[u8]> = bytes.into();
    let mut book =
        calamine::open_workbook_auto_from_rs(std::io::Cursor::new(bytes)).map_err(failed)?;
    let mut names = book.sheet_names();
    if let Some(only) = only {
        let found = names.iter().find(|name| name.eq_ignore_ascii_case(only)).cloned();
        names = vec![found.ok_or_else(|| Error::unknown("sheet", only, &names))?];
    }
    let text = |cell: &Data| match cell {
        // With an exponent, no number can be mistaken for a group of thousands.
        Data::Float(value) if value.fract() != 0.0 => format!("{value:e}"),
        Data::DateTime(date) => format!("date {date}"),
        other => other.to_string(),
    };
    let mut read = |name: String| {
        // A sheet is read as a full rectangle, however few of its cells are used.
        if let calamine::Sheets::Xlsx(book) = &mut book
            && let Ok(reader) = book.worksheet_cells_reader(&name)
        {
            limits::check(
                reader.dimensions().len() as f64,
                limits::SHEET_CELLS,
                "cells in a sheet",
            )?;
        }
        let range = book.worksheet_range(&name).map_err(failed)?;
        let first_line = range.start().map_or(1, |(row, _)| row as usize + 1);
        let cells = range.rows().map(|row| row.iter().map(text).collect()).collect();
        Ok(Rows::Sheet { name, first_line, cells })
    };
    names.into_iter().map(&mut read).collect()
}

/// The cells before any comment at the end of the row, without the empty ones that trail.
pub fn trimmed<'a, 'b>(cells: &'a [&'b str]) -> &'a [&'b str] {
    let remark =
        cells.iter().skip(1).position(|cell| cell.trim() == "#").map_or(cells.len(), |at| at + 1);
    let used = cells[..remark].iter().rposition(|cell| !cell.trim().is_empty());
    &cells[..used.map_or(0, |last| last + 1)]
}

/// Whether a row that begins with this cell is a comment. A spreadsheet's `#N/A` is not.
pub fn is_comment(first: &str) -> bool {
    let first = first.trim_ascii_start();
    (first.starts_with(['#', '%']) || first.starts_with("//"))
        && !matches!(Cell::of(first), Cell::Missing)
}
