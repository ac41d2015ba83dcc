//! Which entry of an array each row of a loop reads or writes.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::runs::{self, Run, Runs};

#[derive(Clone, Debug)]
pub enum Map {
    /// Row r has entry `first + r·stride`.
    Affine {
        first: usize,
        stride: isize,
    },
    Runs(Arc<Runs>),
    Table(Arc<[u32]>),
}

impl Map {
    pub const IDENTITY: Self = Self::Affine { first: 0, stride: 1 };

    pub fn fixed(entry: usize) -> Self {
        Self::Affine { first: entry, stride: 0 }
    }

    /// The map with these entries, in the shortest form that they allow.
    pub fn listed(entries: Vec<u32>) -> Self {
        let gap = |pair: &[u32]| pair[1] as isize - pair[0] as isize;
        let stride = entries.windows(2).next().map_or(0, gap);
        if entries.windows(2).all(|pair| gap(pair) == stride) {
            let first = entries.first().map_or(0, |first| *first as usize);
            return Self::Affine { first, stride };
        }
        let mut list = Vec::new();
        for entry in &entries {
            if !runs::are_worthwhile(list.len(), entries.len()) {
                return Self::Table(entries.into());
            }
            runs::extend(&mut list, 1, *entry as isize, 0);
        }
        Self::of_runs(list)
    }

    /// The same for entries that come as runs.
    pub fn of_runs(list: Vec<Run>) -> Self {
        match list[..] {
            [] => Self::fixed(0),
            [Run { first, stride, .. }] => Self::Affine { first: first as usize, stride },
            [.., last] if runs::are_worthwhile(list.len(), last.end()) => {
                Self::Runs(Arc::new(Runs::new(list)))
            }
            _ => {
                let entries = |run: Run| (run.start..run.end()).map(move |row| run.at(row) as u32);
                Self::Table(list.into_iter().flat_map(entries).collect())
            }
        }
    }

    /// The first `rows` rows as runs, unless this is a table.
    pub fn runs(&self, rows: usize) -> Option<Cow<'_, [Run]>> {
        match *self {
            Self::Affine { first, stride } => {
                Some(vec![Run { start: 0, rows, first: first as isize, stride }].into())
            }
            Self::Runs(ref runs) => Some(runs.list[..].into()),
            Self::Table(_) => None,
        }
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> usize {
        match self {
            Self::Affine { first, stride } => first.wrapping_add_signed(row as isize * stride),
            Self::Runs(runs) => runs.at(row) as usize,
            Self::Table(entries) => entries[row] as usize,
        }
    }

    /// Fills `block` with the entry of each row from `start` on.
    pub fn fill(&self, start: usize, block: &mut [u32]) {
        let rows = start..start + block.len();
        let mut fill_run = |run: Run| {
            for (step, entry) in (0..).zip(&mut block[run.start - start..][..run.rows]) {
                *entry = (run.first + step * run.stride) as u32;
            }
        };
        match *self {
            Self::Affine { stride, .. } => {
                fill_run(Run { start, rows: rows.len(), first: self.at(start) as isize, stride })
            }
            Self::Runs(ref runs) => runs.within(rows).for_each(fill_run),
            Self::Table(ref entries) => block.copy_from_slice(&entries[rows]),
        }
    }

    /// From the least entry of `rows`, which is not empty, to the greatest.
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        let widen = |(least, most): (usize, usize), at: usize| (least.min(at), most.max(at));
        let ends = widen((self.at(rows.start), self.at(rows.start)), self.at(rows.end - 1));
        let (least, most) = match self {
            Self::Affine { .. } => ends,
            Self::Runs(runs) => runs.within(rows).fold(ends, |ends, run| {
                widen(widen(ends, run.first as usize), run.last() as usize)
            }),
            Self::Table(entries) => entries[rows].iter().map(|at| *at as usize).fold(ends, widen),
        };
        least..most + 1
    }

    /// How far the entry of `other` is beyond this one's, if that is the same in every row.
    pub fn gap_to(&self, other: &Self) -> Option<isize> {
        match (self, other) {
            (Self::Affine { first, stride }, Self::Affine { first: second, stride: same })
                if stride == same =>
            {
                Some(*second as isize - *first as isize)
            }
            _ => None,
        }
    }

    /// This map for an inner loop of `rows` rows, whose row r belongs to row `parent(r)` here.
    pub fn through(&self, parent: &Self, rows: usize) -> Self {
        match (self, parent) {
            (Self::Affine { stride: 0, .. }, _) | (_, Self::Affine { stride: 0, .. }) => {
                Self::fixed(self.at(parent.at(0)))
            }
            (_, Self::Runs(runs)) => Self::of_runs(runs.through(|row| self.at(row) as isize)),
            _ => Self::listed((0..rows).map(|row| self.at(parent.at(row)) as u32).collect()),
        }
    }

    /// The map whose row r has entry `scale·self(r) + other(r)`.
    pub fn combined(&self, scale: usize, other: &Self, rows: usize) -> Self {
        let times = scale as isize;
        if let (Self::Affine { first, stride }, Self::Affine { first: offset, stride: step }) =
            (self, other)
        {
            return Self::Affine { first: first * scale + offset, stride: stride * times + step };
        }
        let join = |p: Run, q: Run| Some((p.first * times + q.first, p.stride * times + q.stride));
        match self.runs(rows).zip(other.runs(rows)).and_then(|(a, b)| runs::joined(&a, &b, join)) {
            Some(list) => Self::of_runs(list),
            None => Self::listed(
                (0..rows).map(|row| (self.at(row) * scale + other.at(row)) as u32).collect(),
            ),
        }
    }
}
