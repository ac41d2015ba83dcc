//! Splits text into rows. csv gets a record at a time, so that a stray quote in a title or a
//! comment cannot swallow the table.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use memchr::{memchr, memchr3_iter};

use super::cell::{Cell, is_error_value, is_tag};
use super::layout::Delimiter;
use super::moment::Moment;
use super::row::{Row, Visitor};
use crate::support::error::Result;

/// How far past its line a quoted cell may run. A spreadsheet's cell holds half as much.
const LONGEST_CELL: usize = 1 << 16;

/// Visits the rows after line `after`. The lines before are not looked into.
pub fn visit(text: &str, delimiter: Delimiter, after: usize, visit: Visitor) -> Result<()> {
    let mut rest = &text[text.split_inclusive('\n').take(after).map(str::len).sum()..];
    let (mut cells, mut line, mut reader) = (Vec::new(), after + 1, None);
    while !rest.is_empty() {
        let first_line = || &rest[..memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len())];
        let mut row = Row { line, is_comment: begins_comment(rest, delimiter), ..Row::default() };
        let (mut length, mut quoted) = (0, Vec::new());
        cells.clear();
        if let Delimiter::Byte(byte) = delimiter {
            for end in memchr3_iter(byte, b'\n', b'"', rest.as_bytes()).chain([rest.len()]) {
                cells.push(&rest[length..end]);
                length = end + 1;
                if rest.as_bytes().get(end) != Some(&byte) {
                    break;
                }
            }
            if rest.as_bytes().get(length - 1) == Some(&b'"') {
                let reader =
                    reader.get_or_insert_with(|| ReaderBuilder::new().delimiter(byte).build());
                let reach = rest.floor_char_boundary(first_line().len() + LONGEST_CELL);
                (quoted, length) = record(reader, &rest[..reach]);
                row.continued = rest[..length].trim_end_matches('\n').matches('\n').count();
                if row.continued > 0 && (row.is_comment || is_stray(&rest[..length], &quoted, byte))
                {
                    (quoted, length) = (record(reader, first_line()).0, first_line().len() + 1);
                    (row.continued, row.has_open_quote) = (0, !row.is_comment);
                }
            }
        } else {
            split_at_spaces(first_line(), delimiter, &mut cells);
            length = first_line().len() + 1;
        }
        (rest, line) = (rest.get(length..).unwrap_or_default(), line + row.continued + 1);
        let quoted: Vec<&str> = quoted.iter().map(String::as_str).collect();
        if !visit(&Row { cells: if quoted.is_empty() { &cells } else { &quoted }, ..row })? {
            break;
        }
    }
    Ok(())
}

/// The cells of the first record of `text`, and its length. Spaces may come before a quote.
fn record(reader: &mut Reader, text: &str) -> (Vec<String>, usize) {
    let (mut cells, mut cell, mut buffer, mut at) = (Vec::new(), Vec::new(), [0; 256], 0);
    reader.reset();
    loop {
        at += text.as_bytes()[at..]
            .iter()
            .take_while(|byte| cell.is_empty() && **byte == b' ')
            .count();
        let (result, read, written) = reader.read_field(&text.as_bytes()[at..], &mut buffer);
        cell.extend(&buffer[..written]);
        at += read;
        if let ReadFieldResult::Field { .. } = result {
            cells.push(String::from_utf8(std::mem::take(&mut cell)).unwrap_or_default());
        }
        if let ReadFieldResult::Field { record_end: true } | ReadFieldResult::End = result {
            return (cells, at);
        }
    }
}

/// Whether a record of several lines has a quote without a partner, or rows of data inside a cell.
fn is_stray(record: &str, cells: &[String], delimiter: u8) -> bool {
    let is_row = |line: &str| {
        line.split(char::from(delimiter)).filter(|cell| Cell::of(cell).is_value()).count() > 1
    };
    record.matches('"').count() % 2 == 1
        || cells.iter().any(|cell| cell.lines().skip(1).any(is_row))
}

/// Neither a spreadsheet's `#N/A` nor a label such as `#4` begins a comment.
fn begins_comment(rest: &str, delimiter: Delimiter) -> bool {
    if rest.as_bytes().first().is_some_and(u8::is_ascii_alphanumeric) {
        return false;
    }
    let parts = |c: char| c.is_ascii() && delimiter == Delimiter::Byte(c as u8);
    let rest = rest.trim_start_matches(|c| matches!(c, ' ' | '\t') && !parts(c));
    let word = || rest.split(|c: char| c.is_whitespace() || parts(c)).next().unwrap_or(rest);
    (rest.starts_with(['#', '%']) || rest.starts_with("//"))
        && !is_error_value(word())
        && !is_tag(word())
}

/// Keeps together a quoted cell, and a name with its unit in brackets. Stops at a remark.
fn split_at_spaces<'a>(row: &'a str, delimiter: Delimiter, cells: &mut Vec<&'a str>) {
    let mut rest = row.trim_ascii();
    while !rest.is_empty() {
        if let Some((inner, after)) = rest.strip_prefix('"').and_then(|open| open.split_once('"')) {
            cells.push(inner);
            rest = after.trim_ascii_start();
            continue;
        } else if !cells.is_empty() && (rest == "#" || rest.starts_with("# ")) {
            return;
        }
        let parts = |(at, byte): &(usize, u8)| {
            let next = rest.as_bytes().get(at + 1);
            let is_single = *byte == b' ' && !next.is_some_and(u8::is_ascii_whitespace);
            let is_joined = delimiter == Delimiter::Gaps || matches!(next, Some(b'(' | b'['));
            byte.is_ascii_whitespace() && !(is_single && is_joined)
        };
        let mut ends = rest.bytes().enumerate().filter(parts).map(|(at, _)| at).chain([rest.len()]);
        let mut end = ends.next().unwrap_or(rest.len());
        if delimiter == Delimiter::SpacesAroundStamps && rest[..end].parse::<f64>().is_err() {
            // A stamp has up to six words: `Mon Mar 2 10:00:00 CET 2020`.
            let is_stamp = |end: &usize| Moment::parse(&rest[..*end]).is_some();
            end = ends.take(5).filter(is_stamp).last().unwrap_or(end);
        }
        cells.push(&rest[..end]);
        rest = rest[end..].trim_ascii_start();
    }
}
