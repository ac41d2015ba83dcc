//! What the user says about a file. The rest is worked out from it.

use encoding_rs::Encoding;

use super::date::DateOrder;
use super::numeral::Mark;
use super::text::Delimiter;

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
    /// The header's line, if the user gave one.
    pub fn header_line(&self) -> Option<usize> {
        self.header.filter(|line| *line > 0)
    }
}
