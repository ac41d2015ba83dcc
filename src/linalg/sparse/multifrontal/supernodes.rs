//! The places of a factor's entries, with its columns in groups that share them.
//!
//! A column has the rows of the matrix's own column, and those of its children: the columns whose
//! first row it is. Here every unknown is known by its place in the order of elimination.

use std::ops::Range;

use super::node::NONE;
use super::pattern::Pattern;

/// Groups of up to this many columns are merged if at most this fraction of them is zeros.
const MERGING: [(usize, f64); 5] = [(4, 1.0), (8, 0.4), (16, 0.25), (48, 0.1), (usize::MAX, 0.05)];

/// Siblings with this many rows share a front, as long as their own would hold this fraction of its numbers.
const POOLED_FROM: usize = 24;
const POOLED_DENSITY: f64 = 0.7;

/// Each comes after its children.
#[derive(Default)]
pub struct Supernodes {
    /// The columns of each in turn, and then the rows below them.
    pub unknowns: Vec<u32>,
    /// The end of each in that list, and its number of columns.
    pub shapes: Vec<(u32, u32)>,
}

/// A supernode that may yet be merged into its parent.
#[derive(Default)]
struct Group {
    columns: Vec<u32>,
    /// Falling, so that its parent is the last.
    rows: Vec<u32>,
    /// Its entries that are not bound to be zero.
    entries: usize,
    sibling: u32,
}

fn trapezoid(columns: usize, rows: usize) -> usize {
    columns * (columns + 1) / 2 + columns * rows
}

impl Group {
    /// Takes the columns of a `sibling` whose rows are much the same. Apart, each would leave its parent a
    /// whole triangle to store and to add, as each variable does under dense constraints.
    fn take_sibling(&mut self, sibling: &mut Self) -> bool {
        sibling.entries = trapezoid(sibling.columns.len(), sibling.rows.len());
        let mut rows = [&self.rows[..], &sibling.rows].concat();
        rows.sort_by(|a, b| b.cmp(a));
        rows.dedup();
        let (columns, entries) =
            (self.columns.len() + sibling.columns.len(), self.entries + sibling.entries);
        let is_taken = !self.columns.is_empty()
            && entries as f64 >= POOLED_DENSITY * trapezoid(columns, rows.len()) as f64;
        if is_taken {
            self.columns.append(&mut sibling.columns);
            (self.rows, self.entries) = (rows, entries);
        }
        is_taken
    }

    fn can_take(&self, child: &Self) -> bool {
        let columns = self.columns.len() + child.columns.len() + 1;
        let size = trapezoid(columns, self.rows.len());
        let zeros = (size - self.entries - child.entries) as f64;
        MERGING.iter().any(|(most, fraction)| columns <= *most && zeros <= fraction * size as f64)
    }
}

impl Supernodes {
    /// `rank` is the place of each unknown. None if the factor would hold more than `most` numbers.
    pub fn new(pattern: &Pattern, rank: &[u32], most: usize) -> Option<Self> {
        let (n, (starts, later)) = (rank.len(), later_rows(pattern, rank));
        let (mut found, mut groups, mut spare) = (Self::default(), Vec::<Group>::new(), Vec::new());
        // The first child of each column, and the last union that each row was put in.
        let (mut firsts, mut marks) = (vec![NONE; n], vec![NONE; n]);
        let (mut children, mut latest, mut mark, mut stored) = (Vec::new(), NONE, NONE, 0);
        let mut pool = Group::default();
        for j in 0..n as u32 {
            let own = &later[starts[j as usize] as usize..starts[j as usize + 1] as usize];
            let next = |child: &u32| groups.get(*child as usize).map(|group| group.sibling);
            children.clear();
            children.extend(
                std::iter::successors(Some(firsts[j as usize]), next).take_while(|k| *k != NONE),
            );
            if children == [latest] && own.iter().all(|row| marks[*row as usize] == mark) {
                // It has just the rows of the column before it.
                groups[latest as usize].rows.pop();
            } else {
                (latest, mark) = (spare.pop().unwrap_or(groups.len() as u32), j);
                groups.resize_with(groups.len().max(latest as usize + 1), Group::default);
                let mut group = std::mem::take(&mut groups[latest as usize]);
                marks[j as usize] = j;
                for rows in
                    children.iter().map(|child| &groups[*child as usize].rows[..]).chain([own])
                {
                    let is_new = |row: &&u32| std::mem::replace(&mut marks[**row as usize], j) != j;
                    group.rows.extend(rows.iter().filter(is_new));
                }
                group.rows.sort_by(|a, b| b.cmp(a));
                group.entries = group.rows.len() + 1;
                children.sort_by_key(|child| std::cmp::Reverse(groups[*child as usize].rows.len()));
                for number in &children {
                    let child = &mut groups[*number as usize];
                    if group.can_take(child) {
                        group.columns.append(&mut child.columns);
                        group.entries += child.entries;
                    } else if child.rows.len() >= POOLED_FROM && !pool.take_sibling(child) {
                        std::mem::swap(&mut pool, child);
                    }
                    found.close(child);
                    spare.push(*number);
                }
                found.close(&mut pool);
                group.entries -= group.rows.len() + 1;
                groups[latest as usize] = group;
            }
            let group = &mut groups[latest as usize];
            group.columns.push(j);
            (group.entries, stored) =
                (group.entries + group.rows.len() + 1, stored + group.rows.len());
            match group.rows.last() {
                _ if stored > most => return None,
                Some(parent) => {
                    group.sibling = std::mem::replace(&mut firsts[*parent as usize], latest)
                }
                None => {
                    found.close(group);
                    spare.push(latest);
                }
            }
        }
        Some(found)
    }

    /// Lists a `group`, unless its columns have gone to its parent, and empties it.
    fn close(&mut self, group: &mut Group) {
        if !group.columns.is_empty() {
            self.unknowns.extend(group.columns.iter().chain(group.rows.iter().rev()));
            self.shapes.push((self.unknowns.len() as u32, group.columns.len() as u32));
        }
        group.columns.clear();
        group.rows.clear();
    }

    /// Where the columns and rows of supernode `k` are listed, and its number of columns.
    pub fn span(&self, k: usize) -> (Range<usize>, usize) {
        let (start, (end, own)) =
            (k.checked_sub(1).map_or(0, |k| self.shapes[k].0), self.shapes[k]);
        (start as usize..end as usize, own as usize)
    }
}

/// For each column in the order of elimination, where its rows below the diagonal start; and those.
fn later_rows(pattern: &Pattern, rank: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let (n, mut ends) = (rank.len(), vec![0u32; rank.len() + 2]);
    pattern.each_coupling(|i, j, _| ends[rank[i].min(rank[j]) as usize + 2] += 1);
    (0..n).for_each(|j| ends[j + 2] += ends[j + 1]);
    let mut rows = vec![0; ends[n + 1] as usize];
    pattern.each_coupling(|i, j, _| {
        let end = &mut ends[rank[i].min(rank[j]) as usize + 1];
        rows[*end as usize] = rank[i].max(rank[j]);
        *end += 1;
    });
    (ends, rows)
}
