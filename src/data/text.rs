//! Splits text into rows and cells.
//!
//! The csv crate is not used to read: a quote in a comment or a title would swallow the lines
//! below it, and it does not tell a quoted `#` from one that begins a comment.

use memchr::{memchr, memchr_iter, memchr2, memchr2_iter};

use super::cell::is_error_value;
use super::moment::Moment;
use super::row::{Row, Visitor, has_comment_sign};
use crate::support::error::{Result, fail};

#[derive(Clone, Copy, PartialEq)]
pub enum Delimiter {
    /// An ASCII character.
    Byte(u8),
    /// Any run of white space.
    Spaces,
    /// Two spaces or more, so that a cell can hold one.
    Gaps,
    /// Any run of white space, except between a date and its time.
    SpacesAroundStamps,
}

impl Delimiter {
    pub const SPACED: [Self; 3] = [Self::Spaces, Self::Gaps, Self::SpacesAroundStamps];

    pub fn named(text: &str) -> Result<Self> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(Self::Byte(b'\t')),
            b"space" | b" " => Ok(Self::Spaces),
            [byte] if !b"\n\"".contains(byte) => Ok(Self::Byte(*byte)),
            _ => fail!("`{text}` is not a delimiter"; "give one character, `tab` or `space`"),
        }
    }
}

/// Visits the rows after line `after`. The lines before are not looked into.
pub fn visit(text: &str, delimiter: Delimiter, after: usize, visit: Visitor) -> Result<()> {
    let bytes = text.as_bytes();
    let line_end =
        |start: usize| memchr(b'\n', &bytes[start..]).map_or(text.len(), |at| start + at);
    let mut start = match after.checked_sub(1) {
        Some(last) => memchr_iter(b'\n', bytes).nth(last).map_or(text.len(), |at| at + 1),
        None => 0,
    };
    if let Delimiter::Byte(byte) = delimiter
        && memchr(b'"', &bytes[start..]).is_none()
    {
        return visit_unquoted(&text[start..], byte, after + 1, visit);
    }
    let (mut cells, mut line) = (Vec::new(), after + 1);
    while start < text.len() {
        cells.clear();
        let is_comment = begins_comment(&text[start..], delimiter);
        let record = match delimiter {
            Delimiter::Byte(byte) => {
                let reach = if is_comment { line_end(start) } else { text.len() };
                split_at_byte(&text[start..reach], byte, &mut cells)
            }
            _ => {
                let row = &text[start..line_end(start)];
                split_at_spaces(row, delimiter, &mut cells);
                Record { length: row.len(), ..Record::default() }
            }
        };
        let Record { length, continued, has_open_quote } = record;
        let has_open_quote = has_open_quote && !is_comment;
        if !visit(&Row { line, continued, cells: &cells, stored: &[], is_comment, has_open_quote })?
        {
            break;
        }
        (start, line) = (start + length + 1, line + continued + 1);
    }
    Ok(())
}

/// One search serves the whole text, which is what a long table needs.
fn visit_unquoted(text: &str, delimiter: u8, mut line: usize, visit: Visitor) -> Result<()> {
    let (mut cells, mut start) = (Vec::new(), 0);
    for end in memchr2_iter(delimiter, b'\n', text.as_bytes()).chain([text.len()]) {
        cells.push(&text[start..end]);
        start = end + 1;
        if text.as_bytes().get(end) != Some(&delimiter) {
            let is_comment = begins_comment(cells[0], Delimiter::Byte(delimiter));
            if !visit(&Row { line, cells: &cells, is_comment, ..Row::default() })? {
                break;
            }
            cells.clear();
            line += 1;
        }
    }
    Ok(())
}

/// A spreadsheet's `#N/A` begins no comment.
fn begins_comment(rest: &str, delimiter: Delimiter) -> bool {
    if rest.as_bytes().first().is_some_and(u8::is_ascii_alphanumeric) {
        return false;
    }
    let parts = |c: char| c.is_ascii() && delimiter == Delimiter::Byte(c as u8);
    let rest = rest.trim_start_matches(|c| matches!(c, ' ' | '\t') && !parts(c));
    let first_word = || rest.split(|c: char| c.is_whitespace() || parts(c)).next().unwrap_or(rest);
    has_comment_sign(rest) && !is_error_value(first_word())
}

#[derive(Default)]
struct Record {
    /// In bytes, without the line end.
    length: usize,
    continued: usize,
    has_open_quote: bool,
}

/// Splits the record that `text` begins with. A doubled quote is left doubled.
fn split_at_byte<'a>(text: &'a str, delimiter: u8, cells: &mut Vec<&'a str>) -> Record {
    let bytes = text.as_bytes();
    let cell_end =
        |from: usize| memchr2(delimiter, b'\n', &bytes[from..]).map_or(bytes.len(), |at| from + at);
    let (mut record, mut start) = (Record::default(), 0);
    loop {
        let open = start + bytes[start..].iter().take_while(|byte| **byte == b' ').count();
        let is_quoted = bytes.get(open) == Some(&b'"');
        let quoted = is_quoted.then(|| closing_quote(bytes, open)).flatten().and_then(|close| {
            let (end, breaks) = (cell_end(close), memchr_iter(b'\n', &bytes[open..close]).count());
            match text[close + 1..end].trim().is_empty() {
                true => Some((&text[open + 1..close], end, breaks)),
                // On a later line, a quote that ends no cell belongs to some other cell.
                false => (breaks == 0).then(|| (&text[open..end], end, 0)),
            }
        });
        let (cell, end, breaks) = quoted.unwrap_or_else(|| {
            record.has_open_quote |= is_quoted;
            let end = cell_end(start);
            (&text[start..end], end, 0)
        });
        cells.push(cell);
        (record.length, record.continued, start) = (end, record.continued + breaks, end + 1);
        if bytes.get(end) != Some(&delimiter) {
            return record;
        }
    }
}

fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut from = open + 1;
    loop {
        let quote = from + memchr(b'"', &bytes[from..])?;
        if bytes.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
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
