//! The first lines of a file with the kind of each cell, in which the table is looked for.

use super::cell::Cell;
use super::layout::Layout;
use super::names::cleaned;
use super::row::{Row, is_tag};
use super::rows::Rows;
use crate::support::error::Result;

/// In a very wide file, fewer lines are looked at.
const CELLS_PER_LINE: usize = 100;
const FEWEST_LINES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Missing,
    Text,
    Number,
    /// A time, or a number that has more than digits and marks.
    Dressed,
}

impl Kind {
    fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Dressed)
    }
}

pub struct Line {
    pub number: usize,
    /// Where a quoted cell that runs on has ended.
    pub last: usize,
    /// Without a comment sign, so that a comment can be a header.
    pub cells: Vec<String>,
    kinds: Vec<Kind>,
    pub is_comment: bool,
    /// Never of a comment.
    pub has_value: bool,
    is_tagged: bool,
    pub is_rule: bool,
}

impl Line {
    fn new(row: &Row, is_spaced: bool) -> Self {
        let kind = |place: usize| match row.cell(place) {
            Cell::Missing => Kind::Missing,
            Cell::Text => Kind::Text,
            Cell::Number(number) if number.unit.is_empty() && !number.is_bracketed => Kind::Number,
            Cell::Uncalculated => Kind::Number,
            Cell::Number(_) | Cell::Moment(_) => Kind::Dressed,
        };
        let mut cells: Vec<String> = row.filled().iter().map(|cell| cleaned(cell)).collect();
        let mut kinds: Vec<Kind> = (0..cells.len()).map(kind).collect();
        if let Some(first) =
            cells.first_mut().filter(|first| first.starts_with(['#', '%']) || row.is_comment)
        {
            *first = first.trim_start_matches(['#', '%', '/']).trim().into();
            if first.is_empty() && is_spaced {
                cells.remove(0);
                kinds.remove(0);
            }
        }
        Self {
            number: row.line,
            last: row.line + row.continued,
            has_value: !row.is_comment && kinds.iter().any(|kind| kind.is_value()),
            cells,
            kinds,
            is_comment: row.is_comment,
            is_tagged: row.is_comment && is_tag(row.text(0)),
            is_rule: row.is_rule(),
        }
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn text(&self, place: usize) -> &str {
        self.cells.get(place).map_or("", String::as_str)
    }

    pub fn kind(&self, place: usize) -> Kind {
        self.kinds.get(place).copied().unwrap_or(Kind::Missing)
    }

    pub fn has_value_at(&self, place: usize) -> bool {
        !self.is_comment && self.kind(place).is_value()
    }

    /// The places of its values.
    pub fn shape(&self) -> Vec<usize> {
        (0..self.width()).filter(|place| self.has_value_at(*place)).collect()
    }

    pub fn has_values_at(&self, places: &[usize]) -> bool {
        !places.is_empty() && places.iter().all(|place| self.has_value_at(*place))
    }
}

pub struct Sample {
    /// Without the empty ones.
    pub lines: Vec<Line>,
    /// Whether the file goes on.
    pub is_partial: bool,
    /// Whether a first cell such as `#4` is a label: so it is where no row begins with a number.
    pub has_tags: bool,
}

impl Sample {
    /// Up to `most` lines, from the header's line if that is given.
    pub fn take(rows: &Rows, layout: &Layout, most: usize) -> Result<Self> {
        let (mut lines, mut cells, mut is_partial) = (Vec::new(), 0, false);
        let mut after = layout.skip;
        if let Some(header) = layout.header_line() {
            rows.visit(header - 1, &mut |row| {
                lines.extend((!row.filled().is_empty()).then(|| Line::new(row, rows.is_spaced())));
                Ok(false)
            })?;
            let Some(line) = lines.first() else {
                return Ok(Self { lines, is_partial, has_tags: false });
            };
            after = after.max(line.last);
        }
        rows.visit(after, &mut |row| {
            lines.extend((!row.filled().is_empty()).then(|| Line::new(row, rows.is_spaced())));
            cells += row.cells.len();
            is_partial =
                lines.len() >= most || lines.len() >= FEWEST_LINES && cells > most * CELLS_PER_LINE;
            Ok(!is_partial)
        })?;
        let has_tags = !lines.iter().any(|line| line.has_value_at(0));
        for line in lines.iter_mut().filter(|line| has_tags && line.is_tagged) {
            line.is_comment = false;
            line.has_value = !line.shape().is_empty();
        }
        Ok(Self { lines, is_partial, has_tags })
    }
}
