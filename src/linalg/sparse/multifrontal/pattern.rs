//! The places of a symmetric matrix's entries.

use std::ops::Range;

/// The upper triangle by columns. Each column is sorted, and ends with its diagonal entry.
pub struct Pattern {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
    /// Where each of the places that it was made from is.
    pub slots: Vec<u32>,
}

impl Pattern {
    /// From (column, row) places, which may repeat.
    pub fn new(places: &[(u32, u32)], n: usize) -> Self {
        let mut ends = vec![0u32; n + 1];
        places.iter().for_each(|(column, _)| ends[*column as usize + 1] += 1);
        (0..n).for_each(|j| ends[j + 1] += ends[j]);
        // Each key is a row, and then the number of its place.
        let mut keys = vec![0u64; places.len()];
        for (number, (column, row)) in (0..).zip(places) {
            keys[ends[*column as usize] as usize] = u64::from(*row) << 32 | number;
            ends[*column as usize] += 1;
        }
        let (mut starts, mut rows) = (Vec::with_capacity(n + 1), Vec::with_capacity(4 * n));
        let (mut slots, mut from) = (vec![0; places.len()], 0);
        for (j, end) in (0..).zip(&ends[..n]) {
            starts.push(rows.len() as u32);
            let column = &mut keys[std::mem::replace(&mut from, *end as usize)..*end as usize];
            column.sort_unstable();
            let mut last = None;
            for key in column {
                let row = (*key >> 32) as u32;
                if last.replace(row) != Some(row) {
                    rows.push(row);
                }
                slots[*key as u32 as usize] = rows.len() as u32 - 1;
            }
            if last != Some(j) {
                rows.push(j);
            }
        }
        starts.push(rows.len() as u32);
        Self { starts, rows, slots }
    }

    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The slots of column `j` that are above the diagonal.
    #[inline(always)]
    pub fn above(&self, j: usize) -> Range<usize> {
        self.starts[j] as usize..self.diagonal(j)
    }

    #[inline(always)]
    pub fn diagonal(&self, j: usize) -> usize {
        self.starts[j + 1] as usize - 1
    }

    /// Calls `visit` with the row, the column and the slot of each entry above the diagonal.
    #[inline(always)]
    pub fn each_coupling(&self, mut visit: impl FnMut(usize, usize, usize)) {
        for j in 0..self.order() {
            self.above(j).for_each(|slot| visit(self.rows[slot] as usize, j, slot));
        }
    }
}
