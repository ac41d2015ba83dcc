//! Rows in small groups, each with its own variable if it has one, as `t ≥ ±(x − y)` have t.

use std::ops::Range;

use crate::linalg::sparse::rows::SparseRows;

/// The most rows of a group, and the most variables that it shares with others.
pub const MOST_ROWS: usize = 8;
pub const MOST_SHARED: usize = 15;

pub struct Groups {
    /// For each group in turn, its number of rows and of shared variables.
    pub shapes: Vec<[u8; 2]>,
    /// The shared variables of each, and then its own; for none, the number of variables.
    pub variables: Vec<u32>,
    /// The entries of each for those variables, row after row.
    pub entries: Vec<f64>,
}

impl Groups {
    /// Rows that are `joined` stay together, and only a variable that `is_spare` can be a group's own.
    /// None if a group is too large.
    pub fn new(
        rows: &SparseRows,
        joined: &[Range<usize>],
        is_spare: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let (m, n) = (rows.len(), rows.width);
        let (mut spans, mut ends) = (vec![[m, 0]; n], (1..=m).collect::<Vec<_>>());
        for (i, j) in (0..m).flat_map(|i| rows.row(i).map(move |(j, _)| (i, j))) {
            spans[j] = [spans[j][0].min(i), i + 1];
        }
        joined.iter().for_each(|rows| ends[rows.clone()].fill(rows.end));
        let mut groups = Self { shapes: Vec::new(), variables: Vec::new(), entries: Vec::new() };
        let mut start = 0;
        while start < m {
            let (first, mut own, mut end, mut i) = (groups.variables.len(), n, start + 1, start);
            while i < end {
                end = end.max(ends[i]);
                for (j, _) in rows.row(i) {
                    let [from, to] = spans[j];
                    if own == n && from >= start && to <= start + MOST_ROWS && is_spare(j) {
                        (own, end) = (j, end.max(to));
                    } else if j != own && !groups.variables[first..].contains(&(j as u32)) {
                        groups.variables.push(j as u32);
                    }
                    if groups.variables.len() > first + MOST_SHARED || end > start + MOST_ROWS {
                        return None;
                    }
                }
                i += 1;
            }
            groups.shapes.push([(end - start) as u8, (groups.variables.len() - first) as u8]);
            groups.variables.push(own as u32);
            for i in start..end {
                let entry = |own: &u32| -> f64 {
                    rows.row(i).filter(|(j, _)| *j == *own as usize).map(|(_, entry)| entry).sum()
                };
                groups.entries.extend(groups.variables[first..].iter().map(entry));
            }
            start = end;
        }
        Some(groups)
    }

    pub fn iter(&self) -> impl Iterator<Item = Group<'_>> {
        let (mut variables, mut entries, mut start) = (&self.variables[..], &self.entries[..], 0);
        self.shapes.iter().map(move |shape| {
            let [height, shared] = shape.map(usize::from);
            let (own_variables, own_entries);
            (own_variables, variables) = variables.split_at(shared + 1);
            (own_entries, entries) = entries.split_at(height * (shared + 1));
            start += height;
            Group {
                start: start - height,
                height,
                shared,
                variables: own_variables,
                entries: own_entries,
            }
        })
    }
}

#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub start: usize,
    pub height: usize,
    pub shared: usize,
    pub variables: &'a [u32],
    entries: &'a [f64],
}

impl Group<'_> {
    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * (self.shared + 1) + column]
    }

    /// Calls `work` with itself. For the size of a difference, or the norm of two, its loops unroll.
    #[inline(always)]
    pub fn sized(self, mut work: impl FnMut(Self)) {
        let known = |height: usize, shared: usize| {
            let (variables, entries) =
                (&self.variables[..=shared], &self.entries[..height * (shared + 1)]);
            Self { start: self.start, height, shared, variables, entries }
        };
        match (self.height, self.shared) {
            (2, 2) => work(known(2, 2)),
            (3, 3) => work(known(3, 3)),
            _ => work(self),
        }
    }
}
