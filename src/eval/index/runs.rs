//! A whole number for each row, as stretches in which it moves by equal strides.
//!
//! The indices of a nested loop have one such run for each outer row, and so do sums of their
//! multiples. A run is read and written as a vector, and takes the place of a table.

use std::ops::Range;

/// Below this mean length, a table is faster than runs.
const SHORTEST_MEAN: usize = 8;
/// Below this many rows, a table is faster to build.
const FEWEST_ROWS: usize = 128;

/// Row `start + k` has `first + k·stride`, for each k below `rows`.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub start: usize,
    pub rows: usize,
    pub first: isize,
    pub stride: isize,
}

impl Run {
    #[inline(always)]
    pub fn end(self) -> usize {
        self.start + self.rows
    }

    #[inline(always)]
    pub fn at(self, row: usize) -> isize {
        self.first + (row - self.start) as isize * self.stride
    }

    pub fn last(self) -> isize {
        self.at(self.end() - 1)
    }

    /// The part from `row` on that comes before `end`.
    #[inline(always)]
    pub fn cut(self, row: usize, end: usize) -> Self {
        Self { start: row, rows: self.end().min(end) - row, first: self.at(row), ..self }
    }

    /// Whether each row has one more than the row before.
    pub fn is_consecutive(self) -> bool {
        self.rows == 1 || self.stride == 1
    }

    pub fn is_constant(self) -> bool {
        self.rows == 1 || self.stride == 0
    }
}

/// Whether `count` runs serve better than a table of `rows` rows.
pub fn are_worthwhile(count: usize, rows: usize) -> bool {
    rows >= FEWEST_ROWS && count * SHORTEST_MEAN <= rows
}

/// Adds `rows` rows to the end of `list`, within its last run if they continue that.
#[inline]
pub fn extend(list: &mut Vec<Run>, rows: usize, first: isize, stride: isize) {
    let run = Run { start: list.last().map_or(0, |last| last.end()), rows, first, stride };
    let has_stride = |run: Run, stride| run.rows == 1 || run.stride == stride;
    match list.last_mut() {
        _ if rows == 0 => {}
        Some(last) if [*last, run].iter().all(|run| has_stride(*run, first - last.last())) => {
            *last = Run { rows: last.rows + rows, stride: first - last.last(), ..*last }
        }
        _ => list.push(Run { stride: if rows == 1 { 0 } else { stride }, ..run }),
    }
}

/// The stretches within which both lists, of the same rows, are one run.
pub fn paired<'a>(mut a: &'a [Run], mut b: &'a [Run]) -> impl Iterator<Item = (Run, Run)> + 'a {
    std::iter::from_fn(move || {
        let (p, q) = (*a.first()?, *b.first()?);
        let (row, end) = (p.start.max(q.start), p.end().min(q.end()));
        (a, b) = (&a[usize::from(p.end() == end)..], &b[usize::from(q.end() == end)..]);
        Some((p.cut(row, end), q.cut(row, end)))
    })
}

/// The runs whose (first, stride) `join` makes of each pair; none if it declines one.
pub fn joined(
    a: &[Run],
    b: &[Run],
    join: impl Fn(Run, Run) -> Option<(isize, isize)>,
) -> Option<Vec<Run>> {
    let mut list = Vec::with_capacity(a.len().max(b.len()));
    for (p, q) in paired(a, b) {
        let (first, stride) = join(p, q)?;
        extend(&mut list, p.rows, first, stride);
    }
    Some(list)
}

/// Runs that follow one another from row 0, with a way to find the one that has a row.
#[derive(Debug)]
pub struct Runs {
    pub list: Vec<Run>,
    /// The run that has row `k << shift`, for each k.
    directory: Vec<u32>,
    shift: u32,
}

impl Runs {
    pub fn new(list: Vec<Run>) -> Self {
        let rows = list.last().map_or(0, |last| last.end());
        let shift = (rows / list.len().max(1)).max(1).ilog2();
        let mut directory = Vec::with_capacity((rows >> shift) + 1);
        for (number, run) in (0..).zip(&list) {
            directory.resize(((run.end() - 1) >> shift) + 1, number);
        }
        Self { list, directory, shift }
    }

    /// The runs from the one that has `row`.
    #[inline(always)]
    fn onward(&self, row: usize) -> &[Run] {
        let mut number = self.directory[row >> self.shift] as usize;
        while self.list[number].end() <= row {
            number += 1;
        }
        &self.list[number..]
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> isize {
        self.onward(row)[0].at(row)
    }

    /// The runs in which each row has `value` of its number here.
    pub fn through(&self, value: impl Fn(usize) -> isize) -> Vec<Run> {
        let mut list = Vec::with_capacity(self.list.len());
        for run in &self.list {
            let length = if run.stride == 0 { run.rows } else { 1 };
            for row in (run.start..run.end()).step_by(length) {
                extend(&mut list, length, value(run.at(row) as usize), 0);
            }
        }
        list
    }

    /// The runs cut down to `rows`, which is not empty.
    #[inline(always)]
    pub fn within(&self, rows: Range<usize>) -> impl Iterator<Item = Run> {
        let Range { start, end } = rows;
        let touched = self.onward(start).iter().take_while(move |run| run.start < end);
        touched.map(move |run| run.cut(run.start.max(start), end))
    }
}
