//! A band that need not be symmetric, solved by Gaussian elimination with partial pivoting.
//!
//! The columns are eliminated from both ends at once, and a small dense system is left in the middle.

use rayon::prelude::*;

use std::ops::Range;

use crate::linalg::{Matrix, Stretch, Vector};
use crate::support::simd;
use crate::support::simd::vectorised;

/// The most diagonals.
pub const MOST_DIAGONALS: usize = 32;
/// Rows that are taken at a time. It is no power of two, so that they spread over the cache.
const PANEL: usize = 248;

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
        halves.par_iter_mut().for_each(|(end, unknowns, half)| *half = eliminate(*end, unknowns));
        halves[1].2.left.iter_mut().for_each(|(row, _)| row.reverse());
        let rows: Vec<_> = halves.iter().flat_map(|(.., half)| &half.left).collect();
        if middle > 0 {
            let right = Vector::from_fn(middle, |i, _| rows[i].1);
            let found = Matrix::from_fn(middle, middle, |i, j| rows[i].0[j]).lu().solve(&right)?;
            centre.copy_from_slice(found.as_slice());
        }
        halves
            .par_iter_mut()
            .for_each(|(end, unknowns, half)| end.substitute(half, centre, unknowns));
        Some(step)
    }
}

vectorised! {
    /// Eliminates the first `right.len()` columns, and writes the right sides of U's rows.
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

/// Turns rows into those of U, and tells whether any were exchanged. Row k is entry `place(k)` of the
/// `diagonals`, of the `residuals` and of `right`, and entry k of `upper`. The `window` has the rows
/// that wait to be pivots, from the next column on, and their right sides.
#[inline(always)]
fn reduce<const H: usize, const W: usize>(
    (window, below): (&mut [([f64; W], f64); H], usize),
    (diagonals, residuals): ([&[f64]; W], &[f64]),
    place: impl Fn(usize) -> usize,
    (upper, right): (&mut [[f64; PANEL]; W], &mut [f64]),
) -> bool {
    let (mut rows, mut has_exchanged) = (*window, false);
    for k in 0..right.len().min(PANEL) {
        for (entry, diagonal) in rows[below].0.iter_mut().zip(diagonals) {
            *entry = diagonal[place(k)];
        }
        rows[below].1 = -residuals[place(k)];
        let mut pivot = rows[0];
        for row in &mut rows[1..below + 1] {
            if row.0[0].abs() > pivot.0[0].abs() {
                std::hint::cold_path();
                (pivot, *row, has_exchanged) = (*row, pivot, true);
            }
        }
        let inverse = pivot.0[0].recip();
        for (line, entry) in upper.iter_mut().zip(pivot.0).skip(1) {
            line[k] = entry * inverse;
        }
        right[place(k)] = pivot.1 * inverse;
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

impl<'a> End<'a> {
    /// Where `count` of `total` entries are, from entry `first` on as seen from this end.
    fn span(&self, first: usize, count: usize, total: usize) -> Range<usize> {
        if self.is_far { total - first - count..total - first } else { first..first + count }
    }

    /// The diagonals at these `rows`, the leftmost first. One that is no single stretch is summed in `scratch`.
    #[inline(never)]
    fn fetch<'b, const W: usize>(
        &self,
        rows: Range<usize>,
        scratch: &'b mut [[f64; PANEL]; W],
    ) -> [&'b [f64]; W]
    where
        'a: 'b,
    {
        let (mut lent, mut is_summed) = ([None; W], [false; W]);
        for Stretch { row, column, values } in self.band.stretches {
            let places = rows.start.saturating_sub(*row)..rows.end.saturating_sub(*row);
            let k = column + self.band.sides[0] - row;
            let k = if self.is_far { self.width - 1 - k } else { k };
            for (at, piece) in values.pieces(places, PANEL) {
                if piece.len() == rows.len() && lent[k].is_none() && !is_summed[k] {
                    lent[k] = Some(piece);
                    continue;
                } else if !std::mem::replace(&mut is_summed[k], true) {
                    scratch[k][..rows.len()]
                        .copy_from_slice(lent[k].unwrap_or(&[0.0; PANEL][..rows.len()]));
                }
                simd::add_scaled(
                    &mut scratch[k][row + at - rows.start..][..piece.len()],
                    1.0,
                    piece,
                );
            }
        }
        let scratch = &*scratch;
        std::array::from_fn(|k| {
            if is_summed[k] { &scratch[k] } else { lent[k].unwrap_or(&[0.0; PANEL]) }
        })
    }

    /// With room for H rows of W entries.
    #[inline(always)]
    fn eliminate<const H: usize, const W: usize>(&self, below: usize, right: &mut [f64]) -> Half {
        let (residuals, total) = (self.band.residuals, right.len());
        let [mut scratch, mut upper] = [(); 2].map(|()| Box::new([[0.0; PANEL]; W]));
        let mut half =
            Half { upper: Vec::with_capacity(total * (self.width - 1)), ..Half::default() };
        let mut window = [([0.0; W], 0.0); H];
        for (i, (row, side)) in window[..below].iter_mut().enumerate() {
            let rows = self.span(i, 1, residuals.len());
            *side = -residuals[rows.start];
            row.iter_mut()
                .zip(&self.fetch(rows, &mut scratch)[below - i..])
                .for_each(|(entry, diagonal)| *entry = diagonal[0]);
        }
        for first in (0..total).step_by(PANEL) {
            let count = PANEL.min(total - first);
            // An exchange lengthens the rows that it touches, in the next panel too.
            let is_long =
                |i: usize| window[i].0[self.width - below + i..].iter().any(|entry| *entry != 0.0);
            let (was_long, rows) =
                ((0..below).any(is_long), self.span(first + below, count, residuals.len()));
            let given =
                (self.fetch(rows.clone(), &mut scratch).map(|all| &all[..count]), &residuals[rows]);
            let place = |k: usize| if self.is_far { count - 1 - k } else { k };
            let found = (&mut *upper, &mut right[self.span(first, count, total)]);
            let has_exchanged = reduce((&mut window, below), given, place, found);
            let length = self.width - 1 - if was_long || has_exchanged { 0 } else { below };
            upper[1..=length].iter().for_each(|line| half.upper.extend(&line[..count]));
            half.lengths.push(length);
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
            let (own, unknowns) =
                (&own[upper.len()..], &mut unknowns[self.span(first, count, total)]);
            known.copy_within(..MOST_DIAGONALS, count);
            match *length {
                1 => self.go_back(1, own, &mut known, unknowns),
                length => self.go_back(length, own, &mut known, unknowns),
            }
        }
    }

    /// The same for one panel, whose rows of U have this `length`.
    #[inline(always)]
    fn go_back(&self, length: usize, upper: &[f64], known: &mut [f64], unknowns: &mut [f64]) {
        let count = unknowns.len();
        let mut next = known[count];
        for k in (0..count).rev() {
            let own = &mut unknowns[if self.is_far { count - 1 - k } else { k }];
            let rest = (1..length)
                .rev()
                .fold(*own, |rest, j| rest - upper[j * count + k] * known[k + 1 + j]);
            next = if length > 0 { rest - upper[k] * next } else { rest };
            (*own, known[k]) = (next, next);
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
                let most = 1e-13 * crate::support::simd::largest(&found).max(1.0);
                assert!(misses.iter().all(|miss| miss.abs() < most), "{below} {above} {n}");
                assert!(
                    every < 500 || found.iter().zip(&x).all(|(found, x)| (found - x).abs() < 1e-10)
                );
            }
        }
    }
}
