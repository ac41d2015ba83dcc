//! The ways to read a file as rows: its text under each delimiter, or each sheet of a workbook.

use crate::support::limits;
use std::sync::Arc;

use super::layout::{Delimiter, Layout};
use super::row::{Row, Visitor};
use super::text;
use super::workbook::{self, Worksheet};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::files::{self, has_byte};

pub enum Form {
    Text(Arc<String>, Delimiter),
    Sheet(Worksheet),
}

pub struct Source {
    pub form: Form,
    last_line: usize,
    cancel: Cancel,
}

impl Source {
    /// The readings that `layout` allows, the likeliest first.
    pub fn all(bytes: Vec<u8>, layout: &Layout, cancel: &Cancel) -> Result<Vec<Self>> {
        use Delimiter::{Byte, Gaps, Spaces, SpacesAroundStamps};
        let last_line = layout.last_line.unwrap_or(usize::MAX);
        let source = |form| Self { form, last_line, cancel: cancel.clone() };
        if workbook::is_workbook(&bytes) {
            let sheets = workbook::sheets(bytes, layout.sheet.as_deref(), cancel)?;
            return Ok(sheets.into_iter().map(Form::Sheet).map(source).collect());
        }
        let text = Arc::new(files::decode_as(bytes, layout.encoding)?);
        let lines = memchr::memchr_iter(b'\n', text.as_bytes()).count();
        limits::check(lines as f64, limits::DATA_LINES, "lines in a data file")?;
        let delimiters = match layout.delimiter {
            Some(Byte(given)) => vec![Byte(given)],
            given => {
                let usual =
                    b"\t;,|".iter().filter(|byte| given.is_none() && has_byte(&text, **byte));
                // Without a space, the three ways to part at spaces are one.
                let spaced = [Spaces, Gaps, SpacesAroundStamps]
                    .into_iter()
                    .take(if has_byte(&text, b' ') || has_byte(&text, b'\t') { 3 } else { 1 });
                usual.copied().map(Byte).chain(spaced).collect()
            }
        };
        Ok(delimiters.into_iter().map(|own| source(Form::Text(text.clone(), own))).collect())
    }

    pub fn sheet(&self) -> Option<&Worksheet> {
        if let Form::Sheet(sheet) = &self.form { Some(sheet) } else { None }
    }

    pub fn is_parted_by(&self, byte: u8) -> bool {
        matches!(self.form, Form::Text(_, own) if own == Delimiter::Byte(byte))
    }

    pub fn is_spaced(&self) -> bool {
        !matches!(self.form, Form::Text(_, Delimiter::Byte(_)) | Form::Sheet(_))
    }

    /// Visits the rows after line `after`.
    pub fn visit(&self, after: usize, visit: Visitor) -> Result<()> {
        let mut cells = 0;
        let visit = &mut |row: &Row| {
            if self.cancel.is_raised() {
                fail!("Ctrl-C stopped the reading");
            }
            cells += row.cells.len();
            limits::check(row.cells.len() as f64, limits::DATA_COLUMNS, "cells in a line")?;
            limits::check(cells as f64, limits::DATA_CELLS, "cells in a data file")?;
            Ok(row.line <= self.last_line && visit(row)?)
        };
        match &self.form {
            Form::Text(text, delimiter) => text::visit(text, *delimiter, after, visit),
            Form::Sheet(sheet) => sheet.visit(after, visit),
        }
    }
}
