//! One dense front of a multifrontal LDLᵀ factorisation, with the threshold pivoting of Duff and Reid.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use crate::simd;

/// Shorter columns do not pay for a choice of vector instructions.
const LONG: usize = 32;
/// Columns that are searched for pivots between two updates of the rest.
const PANEL: usize = 24;
/// From this many multiplications on, a matrix product beats plain loops.
const PRODUCT_FROM: usize = 1500;

/// When a pivot is good enough, and when it counts as zero.
pub struct Pivoting<'a> {
    /// No entry of L may exceed the inverse of this.
    pub threshold: f64,
    /// For each unknown, the size up to which its column is only rounding error.
    pub noise: &'a [f64],
    /// Whether every pivot counts as zero.
    pub is_singular: bool,
}

/// D⁻¹, which is tridiagonal, and the signs of D.
#[derive(Default)]
pub struct Pivots {
    /// The diagonal entry, and the one below it. A zero pivot has the inverse 0.
    pub inverse: Vec<[f64; 2]>,
    pub positive: usize,
}

/// The lower triangle of a symmetric matrix, by whole columns.
pub struct Front {
    pub unknowns: Vec<u32>,
    pub entries: Vec<f64>,
    /// The columns before this one hold L.
    pub done: usize,
}

impl Front {
    fn size(&self) -> usize {
        self.unknowns.len()
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        self.entries[i.min(j) * self.size() + i.max(j)]
    }

    /// Column `j`, from the diagonal down.
    pub fn column(&self, j: usize) -> &[f64] {
        &self.entries[j * self.size() + j..(j + 1) * self.size()]
    }

    /// Eliminates those of the columns before `ready` that have stable pivots. `scaled` is room to work in.
    pub fn eliminate(
        &mut self,
        ready: usize,
        rule: &Pivoting,
        pivots: &mut Pivots,
        scaled: &mut Vec<f64>,
    ) {
        let mut end = self.done;
        while end < ready {
            end = (end + PANEL).min(ready);
            let first = self.done;
            scaled.clear();
            let (mut candidate, mut failures) = (first, 0);
            while failures < end - self.done {
                candidate =
                    if (self.done..end).contains(&candidate) { candidate } else { self.done };
                let is_taken = self.try_pivot(candidate, end, rule, pivots, scaled);
                failures = if is_taken { 0 } else { failures + 1 };
                candidate += 1;
            }
            self.update_beyond(first, end, scaled);
        }
    }

    /// The largest magnitude left in column `j`, outside the rows `j` and `skipped`.
    fn largest_beside(&self, j: usize, skipped: usize) -> f64 {
        let larger = |most: f64, entry: f64| if entry.abs() > most { entry.abs() } else { most };
        let above = (self.done..j).filter(|i| *i != skipped).map(|i| self.at(i, j));
        let below = &self.column(j)[1..];
        let (near, far) = match skipped.checked_sub(j + 1) {
            Some(place) => (&below[..place], &below[place + 1..]),
            None => (below, &[][..]),
        };
        [near, far].iter().fold(above.fold(0.0, larger), |most, part| {
            if part.len() < LONG {
                part.iter().copied().fold(most, larger)
            } else {
                larger(most, simd::largest(part))
            }
        })
    }

    fn try_pivot(
        &mut self,
        j: usize,
        end: usize,
        rule: &Pivoting,
        pivots: &mut Pivots,
        scaled: &mut Vec<f64>,
    ) -> bool {
        let (a, beside) = (self.at(j, j), self.largest_beside(j, j));
        let is_zero =
            rule.is_singular || a.abs().max(beside) <= rule.noise[self.unknowns[j] as usize];
        if is_zero || a.abs() > rule.threshold * beside {
            pivots.positive += usize::from(!is_zero && a > 0.0);
            let inverse = if is_zero { 0.0 } else { a.recip() };
            pivots.inverse.push([inverse, 0.0]);
            self.swap(self.done, j);
            self.take([[inverse]], end, scaled);
            return true;
        }
        let others = (self.done..end).filter(|i| *i != j);
        let Some(i) = others.max_by(|p, q| self.at(*p, j).abs().total_cmp(&self.at(*q, j).abs()))
        else {
            return false;
        };
        let (b, c) = (self.at(i, j), self.at(i, i));
        let (determinant, rest) =
            (a * c - b * b, [self.largest_beside(j, i), self.largest_beside(i, j)]);
        let growth =
            (c.abs() * rest[0] + b.abs() * rest[1]).max(b.abs() * rest[0] + a.abs() * rest[1]);
        let is_noise = b.abs() <= rule.noise[self.unknowns[i] as usize];
        // A determinant that is mostly cancellation belongs to two 1 × 1 pivots.
        if is_noise || determinant.abs() <= (rule.threshold * growth).max(0.5 * b * b) {
            return false;
        }
        pivots.positive += if determinant < 0.0 { 1 } else { 2 * usize::from(a > 0.0) };
        let (a, c) = if j < i { (a, c) } else { (c, a) };
        let inverse = [[c, -b], [-b, a]].map(|row| row.map(|entry| entry / determinant));
        pivots.inverse.extend([inverse[0], [inverse[1][1], 0.0]]);
        self.swap(self.done, i.min(j));
        self.swap(self.done + 1, i.max(j));
        self.take(inverse, end, scaled);
        true
    }

    /// Exchanges the unknowns at p ≤ q.
    fn swap(&mut self, p: usize, q: usize) {
        if p == q {
            return;
        }
        let (size, entries) = (self.unknowns.len(), &mut self.entries);
        self.unknowns.swap(p, q);
        (0..p).for_each(|j| entries.swap(j * size + p, j * size + q));
        entries.swap(p * size + p, q * size + q);
        (p + 1..q).for_each(|i| entries.swap(p * size + i, i * size + q));
        (q + 1..size).for_each(|i| entries.swap(p * size + i, q * size + i));
    }

    /// Turns the next W columns into L, keeps them as LD in `scaled`, and updates the columns before `end`.
    fn take<const W: usize>(&mut self, inverse: [[f64; W]; W], end: usize, scaled: &mut Vec<f64>) {
        let (size, k, kept) = (self.size(), self.done, scaled.len());
        let (taken, rest) = self.entries[k * size..].split_at_mut(W * size);
        scaled.extend_from_slice(taken);
        let scaled: [&[f64]; W] = std::array::from_fn(|w| &scaled[kept + w * size..][..size]);
        for (lower, weights) in taken.chunks_exact_mut(size).zip(inverse) {
            lower[k..].fill(0.0);
            (0..W).for_each(|w| subtract(&mut lower[k + W..], -weights[w], &scaled[w][k + W..]));
        }
        for (j, column) in (k + W..end).zip(rest.chunks_exact_mut(size)) {
            (0..W).for_each(|w| subtract(&mut column[j..], scaled[w][j], &taken[w * size + j..]));
        }
        self.done += W;
    }

    /// Subtracts L·(LD)ᵀ, for the pivots since `first`, from the columns from `end` on.
    fn update_beyond(&mut self, first: usize, end: usize, scaled: &[f64]) {
        let (size, count) = (self.size(), self.done - first);
        let (left, rest) = self.entries.split_at_mut(end * size);
        let (lower, remaining) = (&left[first * size..self.done * size], size - end);
        if count > 1 && count * remaining * remaining >= PRODUCT_FROM {
            let tail = |columns| {
                MatRef::from_column_major_slice(columns, size, count).subrows(end, remaining)
            };
            matmul(
                MatMut::from_column_major_slice_mut(rest, size, remaining)
                    .subrows_mut(end, remaining),
                BlockStructure::TriangularLower,
                Accum::Add,
                tail(lower),
                BlockStructure::Rectangular,
                tail(scaled).transpose(),
                BlockStructure::Rectangular,
                -1.0,
                Par::Seq,
            );
            return;
        }
        for (j, column) in (end..size).zip(rest.chunks_exact_mut(size)) {
            for (lower, scaled) in lower.chunks_exact(size).zip(scaled.chunks_exact(size)) {
                subtract(&mut column[j..], scaled[j], &lower[j..]);
            }
        }
    }
}

/// y −= scale·x.
#[inline(always)]
pub fn subtract(y: &mut [f64], scale: f64, x: &[f64]) {
    if scale == 0.0 {
        return;
    }
    if y.len() >= LONG {
        simd::combine(y, 1.0, -scale, x);
    } else {
        y.iter_mut().zip(x).for_each(|(y, x)| *y -= scale * x);
    }
}
