//! A band that need not be symmetric, solved by Gaussian elimination with partial pivoting.

use super::Stretch;
use crate::threads;

/// The most diagonals.
pub const MOST_DIAGONALS: usize = 32;
/// Rows that stay in the cache while all their diagonals are written.
const PANEL: usize = 2048;

pub struct SquareBand {
    /// Column j is at place j mod `width` in each row, so a row's fill takes the place of what it has
    /// lost, and no entry ever moves.
    rows: Vec<f64>,
    below: usize,
    width: usize,
}

impl SquareBand {
    /// Zero, with so many diagonals below the main one and above it.
    pub fn new(n: usize, below: usize, above: usize) -> Self {
        let width = (below + above + 1).next_power_of_two().max(4);
        Self { rows: vec![0.0; n * width], below, width }
    }

    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        self.rows[i * self.width + (j & (self.width - 1))] += value;
    }

    pub fn add_stretches(&mut self, stretches: &[Stretch]) {
        let width = self.width;
        let mut panels: Vec<_> =
            (0..).step_by(PANEL).zip(self.rows.chunks_mut(PANEL * width)).collect();
        threads::each(&mut panels, |(first, rows)| {
            for Stretch { row, column, values } in stretches {
                let from = *row.max(first);
                let Some(values) = values.get(from - row..) else { continue };
                let Some(lines) = rows.get_mut((from - *first) * width..) else { continue };
                for ((j, line), value) in
                    (column + from - row..).zip(lines.chunks_exact_mut(width)).zip(values)
                {
                    line[j & (width - 1)] += value;
                }
            }
        });
    }

    /// Replaces b by A⁻¹b. A singular matrix leaves it not finite.
    pub fn solve(mut self, b: &mut [f64]) {
        match self.width {
            4 => self.solve_as::<4>(b),
            8 => self.solve_as::<8>(b),
            16 => self.solve_as::<16>(b),
            _ => self.solve_as::<MOST_DIAGONALS>(b),
        }
    }

    fn solve_as<const W: usize>(&mut self, b: &mut [f64]) {
        let (n, rows) = (b.len(), self.rows.as_chunks_mut::<W>().0);
        let without: [[f64; W]; W] =
            std::array::from_fn(|k| std::array::from_fn(|j| f64::from(j != k)));
        for k in 0..n {
            let (end, place) = (n.min(k + self.below + 1), k % W);
            let (rows, b) = (&mut rows[k..end], &mut b[k..end]);
            for i in 1..rows.len() {
                if rows[i][place].abs() > rows[0][place].abs() {
                    rows.swap(0, i);
                    b.swap(0, i);
                }
            }
            let (pivot, inverse, known, kept) =
                (rows[0], rows[0][place].recip(), b[0], without[place]);
            for (row, b) in rows[1..].iter_mut().zip(&mut b[1..]) {
                let multiple = row[place] * inverse;
                *row = std::array::from_fn(|j| row[j] * kept[j] - multiple * (pivot[j] * kept[j]));
                *b -= multiple * known;
            }
            rows[0][place] = inverse;
        }
        // Entry j is the unknown j places further on.
        let mut later = [0.0; W];
        for (k, (row, b)) in rows.iter().zip(b).enumerate().rev() {
            *b = (1..W).rev().fold(*b, |rest, j| rest - row[(k + j) % W] * later[j]) * row[k % W];
            later = std::array::from_fn(|j| if j > 1 { later[j - 1] } else { *b });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{SquareBand, Stretch};

    #[test]
    fn a_band_is_solved_whatever_its_diagonal() {
        let mut random = fastrand::Rng::with_seed(3);
        let shapes =
            [(0, 0, 4), (1, 1, 5000), (2, 2, 3), (3, 1, 14), (1, 4, 12), (5, 5, 60), (12, 12, 40)];
        for (below, above, n) in shapes {
            let x: Vec<f64> = (0..n).map(|_| random.f64()).collect();
            let (mut band, mut b) = (SquareBand::new(n, below, above), vec![0.0; n]);
            for (row, column) in (0..=below).map(|k| (k, 0)).chain((1..=above).map(|k| (0, k))) {
                let is_hollow = |k: usize| row == column && k.is_multiple_of(3) && below > 0;
                let entry = |k| if is_hollow(k) { 0.0 } else { 1.0 + random.f64() };
                let values: Vec<f64> = (0..n - row.max(column)).map(entry).collect();
                values
                    .iter()
                    .enumerate()
                    .for_each(|(k, value)| b[row + k] += value * x[column + k]);
                band.add_stretches(&[Stretch { row, column, values: &values }]);
            }
            band.solve(&mut b);
            assert!(b.iter().zip(&x).all(|(found, x)| (found - x).abs() < 1e-7), "{below} {above}");
        }
    }
}
