//! What the user says about a file. The rest is worked out from it.

use encoding_rs::Encoding;

use super::date::DateOrder;
use super::numeral::Mark;
use super::text::Delimiter;
use crate::support::error::{Error, Result, fail};
use crate::support::number;

/// Each key, and a line about it.
pub const LAYOUT_OPTIONS: [(&str, &str); 9] = [
    ("columns", "Names for the columns, in order, as x,y"),
    ("skip", "Lines to pass over at the top of the file"),
    ("header", "The line that names the columns, from 1; 0 if none does [default: from the file]"),
    ("last_line", "The last line to read"),
    ("delimiter", "One character, tab or space [default: from the file]"),
    ("decimal", "point or comma [default: from the file]"),
    ("dates", "The order within a date: dmy, mdy or ymd [default: from the file]"),
    ("encoding", "Such as shift_jis or windows-1251 [default: UTF-8, UTF-16 or Windows-1252]"),
    ("sheet", "The sheet of a workbook [default: the first visible one with the model's columns]"),
];

#[derive(Clone, Default)]
pub struct Layout {
    pub columns: Option<Vec<String>>,
    pub skip: usize,
    /// Counted from the top of the file, whatever is skipped. 0 means that there is no header.
    pub header: Option<usize>,
    pub last_line: Option<usize>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Mark>,
    pub dates: Option<DateOrder>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
}

impl Layout {
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let line = || match number::parse(text) {
            Ok(value) if value >= 0.0 && value.fract() == 0.0 && value <= u32::MAX.into() => {
                Ok(value as usize)
            }
            _ => fail!("must be a whole number of lines, not {text}"),
        };
        match key {
            "columns" => {
                self.columns = Some(text.split(',').map(|name| name.trim().into()).collect())
            }
            "skip" => self.skip = line()?,
            "header" => self.header = Some(line()?),
            "last_line" => self.last_line = Some(line()?),
            "delimiter" => self.delimiter = Some(Delimiter::named(text)?),
            "decimal" => self.decimal = Some(Mark::named(text)?),
            "dates" => self.dates = Some(DateOrder::named(text)?),
            "encoding" => match Encoding::for_label_no_replacement(text.as_bytes()) {
                None => {
                    fail!("unknown encoding `{text}`"; "give a name such as utf-8, shift_jis, gbk or windows-1251")
                }
                known => self.encoding = known,
            },
            "sheet" => self.sheet = Some(text.into()),
            _ => return Err(Error::unknown("option", key, &LAYOUT_OPTIONS.map(|(key, _)| key))),
        }
        Ok(())
    }

    /// The header's line, if the user gave one.
    pub fn header_line(&self) -> Option<usize> {
        self.header.filter(|line| *line > 0)
    }
}
