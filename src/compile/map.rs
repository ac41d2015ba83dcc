//! Which entry of an array each row of a loop reads or writes.

use std::sync::Arc;

use crate::simd::{self, vectorised};

#[derive(Clone, Debug)]
pub enum Map {
    /// Row r has entry `first + r·stride`.
    Affine {
        first: usize,
        stride: isize,
    },
    Table(Arc<[u32]>),
}

impl Map {
    pub const IDENTITY: Self = Self::Affine { first: 0, stride: 1 };

    pub fn fixed(entry: usize) -> Self {
        Self::Affine { first: entry, stride: 0 }
    }

    /// The map with these entries, in affine form where they allow it.
    pub fn listed(entries: Vec<u32>) -> Self {
        let gap = |pair: &[u32]| pair[1] as isize - pair[0] as isize;
        let stride = entries.windows(2).next().map_or(0, gap);
        if entries.windows(2).all(|pair| gap(pair) == stride) {
            Self::Affine { first: entries.first().map_or(0, |first| *first as usize), stride }
        } else {
            Self::Table(entries.into())
        }
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> usize {
        match self {
            Self::Affine { first, stride } => first.wrapping_add_signed(row as isize * stride),
            Self::Table(entries) => entries[row] as usize,
        }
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
            _ => Self::listed((0..rows).map(|row| self.at(parent.at(row)) as u32).collect()),
        }
    }

    /// The map whose row r has entry `scale·self(r) + other(r)`.
    pub fn combined(&self, scale: usize, other: &Self, rows: usize) -> Self {
        match (self, other) {
            (Self::Affine { first, stride }, Self::Affine { first: offset, stride: step }) => {
                Self::Affine {
                    first: first * scale + offset,
                    stride: stride * scale as isize + step,
                }
            }
            _ => Self::listed(
                (0..rows).map(|row| (self.at(row) * scale + other.at(row)) as u32).collect(),
            ),
        }
    }

    /// Fills `block` with the entries of the rows from `start` on.
    #[inline(always)]
    pub fn gather(&self, array: &[f64], start: usize, block: &mut [f64]) {
        match block {
            [only] => *only = array[self.at(start)],
            _ => gather_many(self, array, start, block),
        }
    }

    /// Adds `block` to the entries of the rows from `start` on.
    ///
    /// `carry` holds the rounding error of a sum into one entry, from one block to the next.
    #[inline(always)]
    pub fn scatter(&self, array: &mut [f64], start: usize, block: &[f64], carry: &mut f64) {
        match (self, block) {
            (_, [only]) if start == 0 => array[self.at(0)] += only,
            (Self::Affine { first, stride: 0 }, _) => {
                add_compensated(&mut array[*first], simd::sum(block), carry)
            }
            _ => scatter_many(self, array, start, block),
        }
    }
}

/// Kahan's summation, with Knuth's two-sum for the error.
fn add_compensated(total: &mut f64, term: f64, carry: &mut f64) {
    let term = term + *carry;
    let sum = *total + term;
    let absorbed = sum - *total;
    let error = (*total - (sum - absorbed)) + (term - absorbed);
    (*total, *carry) = (sum, if error.is_finite() { error } else { 0.0 });
}

vectorised! {
    fn gather_many(map: &Map, array: &[f64], start: usize, block: &mut [f64]) {
        let (first, rows) = (map.at(start), block.len());
        match map {
            Map::Affine { stride: 0, .. } => block.fill(array[first]),
            Map::Affine { stride: 1, .. } => block.copy_from_slice(&array[first..first + rows]),
            Map::Affine { stride: 2, .. } => {
                for (value, pair) in block.iter_mut().zip(array[first..].as_chunks::<2>().0) {
                    *value = pair[0];
                }
                // The last row may have no pair to stand in.
                block[rows - 1] = array[first + 2 * (rows - 1)];
            }
            _ => {
                for (row, value) in block.iter_mut().enumerate() {
                    *value = array[map.at(start + row)];
                }
            }
        }
    }
}

vectorised! {
    fn scatter_many(map: &Map, array: &mut [f64], start: usize, block: &[f64]) {
        let (first, rows) = (map.at(start), block.len());
        match map {
            Map::Affine { stride: 1, .. } => {
                for (entry, value) in array[first..first + rows].iter_mut().zip(block) {
                    *entry += value;
                }
            }
            Map::Affine { stride: 2, .. } => {
                let pairs = array[first..].as_chunks_mut::<2>().0;
                let paired = pairs.len().min(rows);
                // Adding 0 to the entries in between makes the stores contiguous.
                for (pair, value) in pairs.iter_mut().zip(block) {
                    *pair = [pair[0] + value, pair[1] + 0.0];
                }
                if paired < rows {
                    array[first + 2 * paired] += block[paired];
                }
            }
            Map::Table(entries) if entries[start..start + rows].iter().all(|entry| *entry as usize == first) => {
                array[first] += simd::sum(block);
            }
            _ => {
                for (row, value) in block.iter().enumerate() {
                    array[map.at(start + row)] += value;
                }
            }
        }
    }
}
