//! The ways to read a file as rows: its text under each delimiter, or each sheet of a workbook.

use std::sync::Arc;

use super::layout::Layout;
use super::row::{Row, Visitor};
use super::text::{self, Delimiter};
use super::workbook::{self, Worksheet};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::files;
use crate::support::files::has_byte;

enum Source {
    Text(Arc<String>, Delimiter),
    Sheet(Worksheet),
}

/// One way to read a file.
pub struct Rows {
    source: Source,
    last_line: usize,
    cancel: Cancel,
}

impl Rows {
    /// The readings that `layout` allows, the likeliest first.
    pub fn readings(bytes: Vec<u8>, layout: &Layout, cancel: &Cancel) -> Result<Vec<Self>> {
        let last_line = layout.last_line.unwrap_or(usize::MAX);
        let reading = |source| Self { source, last_line, cancel: cancel.clone() };
        if workbook::is_workbook(&bytes) {
            let sheets = workbook::sheets(bytes, layout.sheet.as_deref(), cancel)?;
            return Ok(sheets.into_iter().map(Source::Sheet).map(reading).collect());
        }
        let text = Arc::new(files::decode_as(bytes, layout.encoding)?);
        let mut delimiters: Vec<Delimiter> = match layout.delimiter {
            None => b"\t;,|".map(Delimiter::Byte).into_iter().chain(Delimiter::SPACED).collect(),
            Some(Delimiter::Spaces) => Delimiter::SPACED.into(),
            Some(given) => vec![given],
        };
        delimiters.retain(|delimiter| match delimiter {
            Delimiter::Byte(byte) => layout.delimiter.is_some() || has_byte(&text, *byte),
            Delimiter::SpacesAroundStamps => has_byte(&text, b' '),
            _ => true,
        });
        let source = |delimiter| Source::Text(text.clone(), delimiter);
        Ok(delimiters.into_iter().map(source).map(reading).collect())
    }

    pub fn sheet(&self) -> Option<&Worksheet> {
        if let Source::Sheet(sheet) = &self.source { Some(sheet) } else { None }
    }

    /// The character between cells, if there is one.
    pub fn delimiter(&self) -> Option<u8> {
        if let Source::Text(_, Delimiter::Byte(byte)) = self.source { Some(byte) } else { None }
    }

    pub fn is_spaced(&self) -> bool {
        self.sheet().is_none() && self.delimiter().is_none()
    }

    /// Visits the rows after line `after`.
    pub fn visit(&self, after: usize, visit: Visitor) -> Result<()> {
        let visit = &mut |row: &Row| match self.cancel.is_raised() {
            true => fail!("Ctrl-C stopped the reading"),
            false if row.line > self.last_line => Ok(false),
            false => visit(row),
        };
        match &self.source {
            Source::Text(text, delimiter) => text::visit(text, *delimiter, after, visit),
            Source::Sheet(sheet) => sheet.visit(after, visit),
        }
    }

    /// The text of one cell, for a message.
    pub fn text_at(&self, line: usize, place: usize) -> String {
        let mut text = String::new();
        // Only Ctrl-C can fail here, and then the message is not shown.
        let _ = self.visit(line.saturating_sub(1), &mut |row| {
            text = row.text(place).into();
            Ok(false)
        });
        text
    }
}
