//! Symmetric matrices with a narrow band, which need no analysis of their pattern.

use std::sync::Arc;

use crate::linalg::{Diagonal, EPSILON, Factor, Gershgorin, Shift, Shiftable, Vector};
use crate::support::simd;

/// The most diagonals below the main one.
pub const WIDEST_BAND: usize = 6;

pub struct Band {
    n: usize,
    /// Diagonals of n entries, one after another. Entry j of diagonal k is in row j + k and column j.
    entries: Vec<f64>,
}

impl Band {
    pub fn new(n: usize, entries: Vec<f64>) -> Self {
        Self { n, entries }
    }

    fn diagonals(&self) -> Vec<&[f64]> {
        self.entries.chunks(self.n).collect()
    }

    fn factor_as<const W: usize>(&self, shift: Shift) -> Option<Arc<dyn Factor>> {
        let (diagonals, n) = (self.diagonals(), self.n);
        let (mut rows, mut inverses) = (Vec::with_capacity(n), Vec::with_capacity(n));
        // The last W rows of L and their inverse pivots, the nearest first.
        let (mut recent, mut recent_inverses) = ([[0.0; W]; W], [0.0; W]);
        for (i, diagonal) in diagonals[0].iter().enumerate() {
            let diagonal = shift.applied(*diagonal);
            // scaled[k] is L[i, i − 1 − k] times the pivot of that column.
            let (mut scaled, mut row, mut pivot) = ([0.0; W], [0.0; W], diagonal);
            for k in (0..W).rev() {
                let entry = diagonals.get(k + 1).and_then(|below| below.get(i.wrapping_sub(k + 1)));
                let known = (k + 1..W).map(|far| scaled[far] * recent[k][far - k - 1]);
                scaled[k] = known.fold(entry.copied().unwrap_or(0.0), |rest, term| rest - term);
                row[k] = scaled[k] * recent_inverses[k];
                pivot -= row[k] * scaled[k];
            }
            if !(pivot > 4.0 * EPSILON * diagonal.abs() && pivot.is_normal()) {
                return None;
            }
            (recent, recent_inverses) =
                (pushed(row, recent), pushed(pivot.recip(), recent_inverses));
            rows.push(row);
            inverses.push(recent_inverses[0]);
        }
        Some(Arc::new(BandFactor { rows, inverses }))
    }
}

#[inline(always)]
fn pushed<T: Copy, const W: usize>(newest: T, older: [T; W]) -> [T; W] {
    std::array::from_fn(|k| if k == 0 { newest } else { older[k - 1] })
}

impl Shiftable for Band {
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>> {
        match self.entries.len() / self.n - 1 {
            0 => {
                let shifted = simd::mapped(&self.entries, |entry| shift.applied(entry));
                Some(Arc::new(Diagonal::positive(shifted)?))
            }
            1 => self.factor_as::<1>(shift),
            2 => self.factor_as::<2>(shift),
            3 => self.factor_as::<3>(shift),
            _ => self.factor_as::<WIDEST_BAND>(shift),
        }
    }

    fn spread(&self) -> Gershgorin {
        let diagonals = self.diagonals();
        let others = |i: usize| {
            let pair = |(k, diagonal): (usize, &&[f64])| {
                diagonal[i].abs() + diagonal.get(i.wrapping_sub(k)).map_or(0.0, |entry| entry.abs())
            };
            diagonals.iter().enumerate().skip(1).map(pair).sum()
        };
        Gershgorin::of(diagonals[0].iter().enumerate().map(|(i, diagonal)| (*diagonal, others(i))))
    }

    fn diagonal_entry(&self, i: usize) -> f64 {
        self.entries[i]
    }
}

/// LDLᵀ. Entry k of row i is L[i, i − 1 − k].
struct BandFactor<const W: usize> {
    rows: Vec<[f64; W]>,
    inverses: Vec<f64>,
}

impl<const W: usize> Factor for BandFactor<W> {
    fn solve(&self, b: &mut Vector) {
        let mut recent = [0.0; W];
        for (entry, row) in b.as_mut_slice().iter_mut().zip(&self.rows) {
            *entry = (0..W).rev().fold(*entry, |rest, k| rest - row[k] * recent[k]);
            recent = pushed(*entry, recent);
        }
        // What the rows below have yet to take from each of the next W entries.
        let mut owed = [0.0; W];
        for ((entry, row), inverse) in
            b.as_mut_slice().iter_mut().zip(&self.rows).zip(&self.inverses).rev()
        {
            *entry = *entry * inverse - owed[0];
            owed = std::array::from_fn(|k| {
                owed.get(k + 1).map_or(row[k] * *entry, |earlier| earlier + row[k] * *entry)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Eigen, Matrix};

    #[test]
    fn factors_exactly_when_definite_and_solves() {
        let mut random = fastrand::Rng::with_seed(5);
        for (width, n) in (0..=WIDEST_BAND).flat_map(|width| [(width, 7), (width, 30)]) {
            let mut diagonal = |k: usize| {
                (0..n).map(|j| if j + k < n { random.f64() - 0.5 } else { 0.0 }).collect::<Vec<_>>()
            };
            let band = Band::new(n, (0..=width).flat_map(&mut diagonal).collect());
            let dense = Matrix::from_fn(n, n, |i, j| {
                band.diagonals().get(i.abs_diff(j)).map_or(0.0, |diagonal| diagonal[i.min(j)])
            });
            let (lowest, b) = (Eigen::new(&dense).lowest(), Vector::repeat(n, 1.0));
            assert!(
                band.spread().lowest.0 <= lowest + 1e-15 && band.factor(-lowest - 1e-6).is_none()
            );
            let mut x = b.clone();
            band.factor(0.1 - lowest).unwrap().solve(&mut x);
            assert!((dense * &x + x * (0.1 - lowest) - b).norm() < 1e-12);
        }
    }
}
