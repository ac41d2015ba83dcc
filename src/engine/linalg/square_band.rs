//! A band that need not be symmetric, solved by Gaussian elimination with partial pivoting.
//!
//! The columns are eliminated from both ends at once, and a small dense system is left in the middle.

use super::{Matrix, Stretch, Vector};
use crate::simd::{self, vectorised};
use crate::threads;

/// The most diagonals.
pub const MOST_DIAGONALS: usize = 32;
/// Rows that are fetched at a time, and stay in the cache.
const PANEL: usize = 264;

/// The equations As + r = 0, of which there are more than there are diagonals.
#[derive(Clone, Copy)]
pub struct SquareBand<'a> {
    pub stretches: &'a [Stretch<'a>],
    pub residuals: &'a [f64],
    /// The diagonals below the main one, and those above it.
    pub sides: [usize; 2],
}

/// The equations as seen from one end. From the far one, rows and columns count backwards.
#[derive(Clone, Copy)]
struct End<'a> {
    band: SquareBand<'a>,
    is_far: bool,
    below: usize,
    width: usize,
}

/// What elimination from one end leaves.
#[derive(Default)]
struct Half {
    /// The rows of U right of the diagonal, divided by their pivots, and for each panel their length.
    upper: Vec<f64>,
    lengths: Vec<usize>,
    /// The rows that have been no pivots, in the middle columns, each with its right side.
    left: Vec<(Vec<f64>, f64)>,
}

impl SquareBand<'_> {
    /// None, or not finite, if the matrix is singular.
    pub fn solve(self) -> Option<Vec<f64>> {
        let (n, middle) = (self.residuals.len(), self.sides[0] + self.sides[1]);
        let mut step = simd::zeros(n);
        let (near, rest) = step.split_at_mut((n - middle) / 2);
        let (centre, far) = rest.split_at_mut(middle);
        let mut halves = [(false, near), (true, far)].map(|(is_far, unknowns)| {
            let below = self.sides[usize::from(is_far)];
            (End { band: self, is_far, below, width: middle + 1 }, unknowns, Half::default())
        });
        threads::each(&mut halves, |(end, unknowns, half)| *half = eliminate(*end, unknowns));
        halves[1].2.left.iter_mut().for_each(|(row, _)| row.reverse());
        let rows: Vec<_> = halves.iter().flat_map(|(.., half)| &half.left).collect();
        if middle > 0 {
            let right = Vector::from_fn(middle, |i, _| rows[i].1);
            let found = Matrix::from_fn(middle, middle, |i, j| rows[i].0[j]).lu().solve(&right)?;
            centre.copy_from_slice(found.as_slice());
        }
        threads::each(&mut halves, |(end, unknowns, half)| end.substitute(half, centre, unknowns));
        Some(step)
    }
}

vectorised! {
    /// Eliminates the first `right.len()` columns, and writes the right sides of U's rows, a panel at a time.
    fn eliminate(end: End, right: &mut [f64]) -> Half {
        // With a known number of rows, they stay in the processor's registers.
        match (end.below, end.width) {
            (1, ..=3) => end.eliminate::<2, 3>(1, right),
            (2, ..=5) => end.eliminate::<3, 5>(2, right),
            (1, ..=7) => end.eliminate::<2, 7>(1, right),
            (2, ..=7) => end.eliminate::<3, 7>(2, right),
            (3, ..=7) => end.eliminate::<4, 7>(3, right),
            (4, ..=7) => end.eliminate::<5, 7>(4, right),
            (5, ..=7) => end.eliminate::<6, 7>(5, right),
            (below, ..=16) => end.eliminate::<16, 16>(below, right),
            (below, _) => end.eliminate::<MOST_DIAGONALS, MOST_DIAGONALS>(below, right),
        }
    }
}

/// Replaces the first `count` rows of a `panel` by those of U, and tells whether any were exchanged.
/// The `window` has the rows that wait to be pivots, from the next column on, and their right sides.
#[inline(always)]
fn reduce<const H: usize, const W: usize>(
    window: &mut [([f64; W], f64); H],
    below: usize,
    panel: &mut [[f64; PANEL]],
    count: usize,
) -> bool {
    let (mut rows, mut has_exchanged) = (*window, false);
    for k in 0..count {
        for j in 0..W {
            rows[below].0[j] = panel[j][k];
        }
        rows[below].1 = panel[W][k];
        let mut pivot = rows[0];
        for row in &mut rows[1..below + 1] {
            if row.0[0].abs() > pivot.0[0].abs() {
                std::hint::cold_path();
                (pivot, *row, has_exchanged) = (*row, pivot, true);
            }
        }
        let inverse = pivot.0[0].recip();
        for j in 1..W {
            panel[j][k] = pivot.0[j] * inverse;
        }
        panel[W][k] = pivot.1 * inverse;
        for i in 0..below {
            let (row, side) = rows[i + 1];
            for j in 1..W {
                rows[i].0[j - 1] = row[j] - row[0] * (pivot.0[j] * inverse);
            }
            (rows[i].0[W - 1], rows[i].1) = (0.0, side - row[0] * (pivot.1 * inverse));
        }
    }
    *window = rows;
    has_exchanged
}

impl End<'_> {
    /// The diagonals of `count` rows from row `first` on, the leftmost first, and then their right sides.
    #[inline(never)]
    fn fetch(&self, first: usize, count: usize, panel: &mut [[f64; PANEL]]) {
        let SquareBand { stretches, residuals, sides } = self.band;
        let start = if self.is_far { residuals.len() - first - count } else { first };
        let (diagonals, last) = (self.width, panel.len() - 1);
        panel[..last].fill([0.0; PANEL]);
        for Stretch { row, column, values } in stretches {
            let place = column + sides[0] - row;
            let diagonal = &mut panel[if self.is_far { diagonals - 1 - place } else { place }];
            let places = start.saturating_sub(*row)..(start + count).saturating_sub(*row);
            for (at, piece) in values.pieces(places, PANEL) {
                simd::add_scaled(&mut diagonal[row + at - start..][..piece.len()], 1.0, piece);
            }
        }
        panel[last].iter_mut().zip(&residuals[start..][..count]).for_each(|(right, r)| *right = -r);
        if self.is_far {
            (0..diagonals).chain([last]).for_each(|k| panel[k][..count].reverse());
        }
    }

    /// With room for H rows of W entries.
    #[inline(always)]
    fn eliminate<const H: usize, const W: usize>(&self, below: usize, right: &mut [f64]) -> Half {
        let mut panel = vec![[0.0; PANEL]; W + 1];
        let (panel, upper) = (&mut panel[..=W], Vec::with_capacity(right.len() * (self.width - 1)));
        let (mut half, mut window) = (Half { upper, ..Half::default() }, [([0.0; W], 0.0); H]);
        self.fetch(0, below, panel);
        for (i, (row, side)) in window[..below].iter_mut().enumerate() {
            (below - i..self.width).for_each(|k| row[k + i - below] = panel[k][i]);
            *side = panel[W][i];
        }
        for first in (0..right.len()).step_by(PANEL) {
            let count = PANEL.min(right.len() - first);
            // An exchange lengthens the rows that it touches, in the next panel too.
            let is_long =
                |i: usize| window[i].0[self.width - below + i..].iter().any(|entry| *entry != 0.0);
            let was_long = (0..below).any(is_long);
            self.fetch(first + below, count, panel);
            let has_exchanged = reduce(&mut window, below, panel, count);
            let length = self.width - 1 - if was_long || has_exchanged { 0 } else { below };
            panel[1..=length].iter().for_each(|diagonal| half.upper.extend(&diagonal[..count]));
            half.lengths.push(length);
            let start = if self.is_far { right.len() - first - count } else { first };
            right[start..][..count].copy_from_slice(&panel[W][..count]);
        }
        half.left = window[..below]
            .iter()
            .map(|(row, side)| (row[..self.width - 1].to_vec(), *side))
            .collect();
        half
    }

    /// Turns the right sides of a `half` into its unknowns, given those in the `centre`.
    fn substitute(&self, half: &Half, centre: &[f64], unknowns: &mut [f64]) {
        let (mut upper, total) = (&half.upper[..], unknowns.len());
        // A panel's unknowns, and then those that follow it.
        let mut known = [0.0; PANEL + MOST_DIAGONALS];
        known[..centre.len()].copy_from_slice(centre);
        if self.is_far {
            known[..centre.len()].reverse();
        }
        for (first, length) in (0..total).step_by(PANEL).zip(&half.lengths).rev() {
            let (count, own) = (PANEL.min(total - first), upper);
            upper = &own[..own.len() - count * length];
            let (own, place) =
                (&own[upper.len()..], if self.is_far { total - first - count } else { first });
            let unknowns = &mut unknowns[place..][..count];
            known.copy_within(..MOST_DIAGONALS, count);
            let mut next = known[count];
            for k in (0..count).rev() {
                let rest = (1..*length)
                    .rev()
                    .fold(unknowns[k], |rest, j| rest - own[j * count + k] * known[k + 1 + j]);
                next = own.get(k).map_or(rest, |entry| rest - entry * next);
                known[k] = next;
            }
            unknowns.copy_from_slice(&known[..count]);
            if self.is_far {
                unknowns.reverse();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{SquareBand, Stretch};
    use crate::linalg::Numbers;

    #[test]
    fn a_band_is_solved_whatever_its_diagonal() {
        let mut random = fastrand::Rng::with_seed(3);
        let shapes = [(0, 0), (1, 0), (0, 2), (1, 1), (2, 2), (3, 1), (1, 4), (5, 5), (12, 12)];
        for (below, above) in shapes {
            // A diagonal entry is 0 in so many rows. Pivots are then exchanged in some panels only.
            for (n, every) in
                [(below + above + 1, 3), (40, 3), (1030, 511), (5000, 1023), (5000, 7)]
            {
                let x: Vec<f64> = (0..n).map(|_| random.f64()).collect();
                let corners = (0..=below).map(|k| (k, 0)).chain((1..=above).map(|k| (0, k)));
                let diagonals: Vec<_> = corners
                    .map(|(row, column)| {
                        let entry = |k: usize| match row == column {
                            true if k % every == 1 && below * above > 0 => 0.0,
                            true => 30.0,
                            false => 1.0 + random.f64(),
                        };
                        (row, column, (0..n - row.max(column)).map(entry).collect::<Vec<f64>>())
                    })
                    .collect();
                let (mut residuals, mut stretches) = (vec![0.0; n], Vec::new());
                for &(row, column, ref values) in &diagonals {
                    (0..values.len()).for_each(|k| residuals[row + k] -= values[k] * x[column + k]);
                    stretches.push(Stretch { row, column, values: Numbers::listed(values) });
                }
                let band = SquareBand {
                    stretches: &stretches,
                    residuals: &residuals,
                    sides: [below, above],
                };
                // Some of these are ill-conditioned, so it is the equations that must hold.
                let (found, mut misses) = (band.solve().unwrap(), residuals.clone());
                for &(row, column, ref values) in &diagonals {
                    (0..values.len())
                        .for_each(|k| misses[row + k] += values[k] * found[column + k]);
                }
                let most = 1e-13 * crate::simd::largest(&found).max(1.0);
                assert!(misses.iter().all(|miss| miss.abs() < most), "{below} {above} {n}");
                assert!(
                    every < 500 || found.iter().zip(&x).all(|(found, x)| (found - x).abs() < 1e-10)
                );
            }
        }
    }
}
