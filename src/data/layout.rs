//! What the user says about a file. The rest is worked out from it, or the file is refused.

use encoding_rs::Encoding;

use super::date::DateOrder;
use super::numeral::Mark;
use crate::support::error::{Result, fail};

#[derive(Clone, Default)]
pub struct Layout {
    pub columns: Option<Vec<String>>,
    pub skip: usize,
    /// Counted from the top of the file, whatever is skipped. 0 means that there is no header.
    pub header: Option<usize>,
    pub last_line: Option<usize>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Mark>,
    /// An order of none says that `20210301` is a number.
    pub dates: Option<Option<DateOrder>>,
    pub times: Option<Times>,
    pub missing: Option<Vec<String>>,
    /// Whether to use the rows that may be totals, and those that a filter hides.
    pub uses_totals: Option<bool>,
    pub uses_hidden: Option<bool>,
    pub joins: bool,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Times {
    Clock,
    Elapsed,
    /// Elapsed, and `12:30` is minutes and seconds.
    Minutes,
}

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
    pub fn named(text: &str) -> Result<Self> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(Self::Byte(b'\t')),
            b"space" | b" " => Ok(Self::Spaces),
            [byte] if !b"\n\"".contains(byte) => Ok(Self::Byte(*byte)),
            _ => fail!("`{text}` is not a delimiter"; "give one character, `tab` or `space`"),
        }
    }
}
