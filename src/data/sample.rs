//! The first lines of a file with the kind of each cell, in which the table is looked for.

use rustc_hash::FxHashMap;

use super::cell::{Cell, is_tag, may_be_number};
use super::layout::Layout;
use super::names::cleaned;
use super::row::{Row, Stored};
use super::source::Source;
use super::units::is_unit;
use crate::support::error::Result;

/// In a very wide file, fewer lines are looked at.
const CELLS_PER_LINE: usize = 100;
const BYTES_PER_CELL: usize = 16;
const FEWEST_LINES: usize = 40;
/// Rows of numbers among the settings come in runs no longer than this.
const LONGEST_SETTING: usize = 3;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Kind {
    Missing,
    Text,
    Number,
    /// A time, or a number that has more than digits and marks.
    Dressed,
}

pub struct Line {
    pub number: usize,
    /// Where a quoted cell that runs on has ended.
    pub last: usize,
    /// Without a comment sign, so that a comment can be a header.
    pub cells: Vec<String>,
    kinds: Vec<Kind>,
    /// The places of its values. A comment has none.
    pub shape: Vec<usize>,
    pub is_comment: bool,
    pub is_rule: bool,
}

impl Line {
    pub fn new(row: &Row, source: &Source) -> Self {
        let kind = |place: usize| match row.cell(place) {
            _ if row.stored.get(place) == Some(&Stored::Uncalculated) => Kind::Number,
            Cell::Text if !is_tag(row.text(place)) => Kind::Text,
            Cell::Missing | Cell::Text => Kind::Missing,
            Cell::Number(_, "") if !row.text(place).contains('(') => Kind::Number,
            _ => Kind::Dressed,
        };
        let mut cells: Vec<String> = row.filled().iter().map(|cell| cleaned(cell)).collect();
        let mut kinds: Vec<Kind> = (0..cells.len()).map(kind).collect();
        if let Some(first) =
            cells.first_mut().filter(|own| own.starts_with(['#', '%']) || row.is_comment)
        {
            *first = first.trim_start_matches(['#', '%', '/']).trim().into();
            if first.is_empty() && source.is_spaced() {
                cells.remove(0);
                kinds.remove(0);
            }
        }
        let shape = (0..kinds.len())
            .filter(|place| !row.is_comment && kinds[*place] > Kind::Text)
            .collect();
        let (number, is_comment, is_rule) = (row.line, row.is_comment, row.is_rule());
        Self { number, last: number + row.continued, cells, kinds, shape, is_comment, is_rule }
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

    pub fn has_value(&self, place: &usize) -> bool {
        !self.is_comment && self.kind(*place) > Kind::Text
    }

    pub fn is_complete(&self, keys: &[usize]) -> bool {
        keys.iter().all(|key| self.has_value(key))
    }

    pub fn is_units(&self, keys: &[usize]) -> bool {
        let cells = || keys.iter().map(|key| self.text(*key)).filter(|cell| !cell.is_empty());
        let is_one =
            |cell: &&str| cell.starts_with(['(', '[']) || is_unit(cell.trim_start_matches("1/"));
        keys.iter().all(|key| self.kind(*key) != Kind::Number)
            && 2 * cells().filter(is_one).count() >= cells().count().max(1)
    }
}

/// Up to `most` lines that are not empty, from the header's if that is given; and whether more follow.
pub fn take(source: &Source, layout: &Layout, most: usize) -> Result<(Vec<Line>, bool)> {
    let (mut lines, mut cells, mut is_partial) = (Vec::<Line>::new(), 0, false);
    let mut bytes = 0;
    let header = layout.header.filter(|line| *line > 0);
    source.visit(header.map_or(layout.skip, |line| line - 1), &mut |row| {
        if !row.filled().is_empty() && (row.line > layout.skip || Some(row.line) == header) {
            lines.push(Line::new(row, source));
            cells += row.cells.len();
        }
        // A long line counts by its bytes, however few cells a wrong delimiter finds in it.
        bytes += row.cells.iter().map(|cell| cell.len()).sum::<usize>();
        is_partial = lines.len() >= most
            || lines.len() >= FEWEST_LINES
                && cells.max(bytes / BYTES_PER_CELL) > most * CELLS_PER_LINE;
        Ok(!is_partial && (header.is_none() || !lines.is_empty()))
    })?;
    Ok((lines, is_partial))
}

/// The places of the values in the commonest kind of row. A setting has one value, so rows with
/// more are preferred however many settings there are.
pub fn usual_shape(lines: &[Line]) -> Option<Vec<usize>> {
    let mut tallies: FxHashMap<&[usize], (usize, usize)> = FxHashMap::default();
    for line in lines.iter().filter(|line| !line.shape.is_empty()) {
        let tally = tallies.entry(&line.shape).or_default();
        *tally = (tally.0 + 1, line.number);
    }
    let usual = tallies.into_iter().max_by_key(|(shape, (count, last))| {
        (shape.len() > 1 && *count > 2, shape.len() * count, *last)
    });
    usual.map(|(shape, _)| shape.to_vec())
}

/// The first row with values at the `keys`, past any settings. It may have a gap or a slip.
pub fn first_row(lines: &[Line], keys: &[usize]) -> Option<usize> {
    let is_row = |place: &usize| {
        let line = &lines[*place];
        let leading = keys.iter().find(|key| line.kind(**key) != Kind::Missing);
        leading.is_some_and(|key| line.has_value(key) || may_be_number(line.text(*key)))
            && !line.is_units(keys)
    };
    let content =
        Vec::from_iter((0..lines.len()).filter(|at| !lines[*at].is_comment && !lines[*at].is_rule));
    let mut runs: Vec<&[usize]> = content.chunk_by(|a, b| is_row(a) && is_row(b)).collect();
    runs.retain(|run| run.iter().any(|place| lines[*place].is_complete(keys)));
    let longest = runs.iter().map(|run| run.len()).max()?;
    // A first cell that is mistyped cuts a run short, and must not pass for the end of the settings.
    let is_slip = |line: &Line| keys.iter().all(|key| line.text(*key).contains(char::is_numeric));
    let run = runs.into_iter().find(|run| {
        run.len() > LONGEST_SETTING
            || LONGEST_SETTING * run.len() >= longest
            || lines.get(run[run.len() - 1] + 1).is_some_and(is_slip)
    })?;
    // A title such as `2021 survey` has one cell, and a row with a gap has company.
    let is_title = |line: &Line| line.width() == 1 && keys.len() > 1 && line.shape.is_empty();
    run.iter().copied().find(|place| !is_title(&lines[*place]))
}
