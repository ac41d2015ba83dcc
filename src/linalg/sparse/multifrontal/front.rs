//! One dense front, and the choice of its pivots.

use std::ops::{Deref, DerefMut, Range};

use faer::{MatMut, MatRef};

use crate::linalg::dense::update::subtract_lower;
use crate::linalg::dense::view::parallelism;
use crate::support::simd::{self, vectorised};

/// Columns are padded to whole vectors of this many numbers.
pub const WIDTH: usize = 8;
/// Multiplications from which an update pays for a call of faer.
const BLOCKED_WORK: usize = 1 << 12;
/// Shorter columns do not pay for a choice of vector instructions.
const LONG: usize = 32;
/// Columns that are searched for pivots between two updates of the rest.
const PANEL: usize = 24;

/// How pivots are chosen. Under a threshold, no entry of L may exceed its inverse.
#[derive(Clone, Copy)]
pub enum Pivoting {
    /// Down the diagonal, as long as they are positive.
    Positive,
    /// Down the diagonal, as long as they pass the threshold.
    Diagonal(f64),
    /// Of order 1 or 2, wherever they pass it. A column that has none is put off.
    Searched(f64),
    /// Each counts as zero.
    Zero,
}

/// D⁻¹, which is tridiagonal, and the signs of D.
#[derive(Default)]
pub struct Pivots {
    /// The diagonal entry, and the one below it. A zero pivot has the inverse 0.
    pub inverse: Vec<[f64; 2]>,
    pub positive: usize,
}

/// Room for numbers, which starts on a cache line.
#[derive(Default)]
pub struct Aligned(Vec<f64>, usize);

impl Aligned {
    /// What it held is lost if it must grow.
    fn reserve(&mut self, length: usize) {
        if self.0.len() < length + 2 * WIDTH {
            self.0 = vec![0.0; length + length / 2 + 2 * WIDTH];
            self.1 = self.0.as_ptr().align_offset(WIDTH * size_of::<f64>()).min(WIDTH);
        }
    }
}

impl Deref for Aligned {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0[self.1..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0[self.1..]
    }
}

#[derive(Default)]
pub struct Front {
    pub unknowns: Vec<u32>,
    /// The distance from one column to the next.
    pub stride: usize,
    /// The lower triangle; and, unless the matrix is symmetric, that of its transpose.
    pub sides: Vec<Aligned>,
    /// For each side, the columns of the pivots before they were divided by them.
    scaled: [Aligned; 2],
    /// The columns before this one hold L.
    pub done: usize,
}

impl Front {
    pub fn with_sides(count: usize) -> Self {
        Self { sides: (0..count).map(|_| Aligned::default()).collect(), ..Self::default() }
    }

    /// Makes it zero, in the size of its unknowns, of which `ready` can be eliminated.
    pub fn clear(&mut self, ready: usize) {
        let (size, stride) = (self.size(), self.size().next_multiple_of(WIDTH));
        (self.stride, self.done) = (stride, 0);
        for (side, scaled) in self.sides.iter_mut().zip(&mut self.scaled) {
            side.reserve(size * stride);
            scaled.reserve(ready * stride);
            if size <= 2 * LONG {
                side[..size * stride].fill(0.0);
                continue;
            }
            // An update reaches up to two vectors above the diagonal.
            (0..size)
                .for_each(|j| side[j * stride..][j.saturating_sub(2 * WIDTH)..stride].fill(0.0));
        }
    }

    pub fn size(&self) -> usize {
        self.unknowns.len()
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        self.sides[0][i.min(j) * self.stride + i.max(j)]
    }

    /// Column `j`, from the diagonal down.
    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        &self.sides[0][j * self.stride + j..j * self.stride + self.size()]
    }

    /// Adds the `columns` of a side to `list`, from `below` rows below the diagonal down.
    #[inline(always)]
    pub fn append(&self, side: usize, columns: Range<usize>, below: usize, list: &mut Vec<f64>) {
        for j in columns {
            let (column, length) =
                (&self.sides[side][j * self.stride + j + below..], self.size() - j - below);
            match column.first_chunk::<WIDTH>() {
                // A copy of a fixed length needs no call.
                Some(vector) if length <= WIDTH => {
                    list.extend_from_slice(vector);
                    list.truncate(list.len() - WIDTH + length);
                }
                _ => list.extend_from_slice(&column[..length]),
            }
        }
    }

    /// Eliminates those of the columns before `ready` that have pivots. `noise` is, for each
    /// unknown, the size up to which its column is only rounding error.
    pub fn eliminate(&mut self, ready: usize, rule: Pivoting, noise: &[f64], pivots: &mut Pivots) {
        let start = self.done;
        self.go_down_diagonal(ready, (rule, noise), pivots);
        let mut end = self.done;
        while end < ready && matches!(rule, Pivoting::Searched(_)) {
            // Columns that have failed are tried again, so a panel brings as many new ones.
            end = (end + PANEL.max(end - self.done)).min(ready);
            let first = self.done;
            let (mut candidate, mut failures) = (first, 0);
            while failures < end - self.done {
                candidate =
                    if (self.done..end).contains(&candidate) { candidate } else { self.done };
                let before = self.done;
                self.try_pivot(candidate, end, (rule, noise), pivots);
                self.update(before..self.done, self.done, end);
                failures = if self.done > before { 0 } else { failures + 1 };
                candidate += 1;
            }
            self.update(first..self.done, end, ready);
        }
        self.update(start..self.done, ready, self.size());
    }

    /// Takes pivots in order, as far as they pass. Each 2ᵏ of them update the next 2ᵏ columns at
    /// once, as in a factorisation by halves.
    #[inline(always)]
    fn go_down_diagonal(&mut self, ready: usize, rule: (Pivoting, &[f64]), pivots: &mut Pivots) {
        let start = self.done;
        let block = |end: usize| 1 << (end - start).trailing_zeros();
        while self.done < ready {
            let j = self.done;
            self.try_pivot(j, j + 1, rule, pivots);
            if self.done == j {
                break;
            }
            let (end, length) = (j + 1, block(j + 1));
            self.update(end - length..end, end, ready.min(end + length));
        }
        let mut end = if self.done < ready { self.done } else { start };
        while end > start {
            let length = block(end);
            self.update(end - length..end, ready.min(end + length), ready);
            end -= length;
        }
    }

    /// The largest magnitude left in column `j`, outside the rows `j` and `skipped`.
    #[inline(always)]
    fn largest_beside(&self, j: usize, skipped: usize) -> f64 {
        let larger = |most: f64, entry: f64| if entry.abs() > most { entry.abs() } else { most };
        let largest = |most: f64, part: &[f64]| match part.len() < LONG {
            true => part.iter().copied().fold(most, larger),
            false => larger(most, simd::largest(part)),
        };
        let above = (self.done..j).filter(|i| *i != skipped).map(|i| self.at(i, j));
        let (most, below) = (above.fold(0.0, larger), &self.column(j)[1..]);
        match skipped.checked_sub(j + 1) {
            Some(place) => largest(largest(most, &below[..place]), &below[place + 1..]),
            None => largest(most, below),
        }
    }

    #[inline(always)]
    fn try_pivot(&mut self, j: usize, end: usize, rule: (Pivoting, &[f64]), pivots: &mut Pivots) {
        let (a, noise) = (self.at(j, j), rule.1[self.unknowns[j] as usize]);
        let inverse = match rule.0 {
            Pivoting::Positive if a > noise && a.is_normal() => a.recip(),
            Pivoting::Diagonal(threshold)
                if a.abs() > noise.max(threshold * self.largest_beside(j, j)) =>
            {
                a.recip()
            }
            Pivoting::Positive | Pivoting::Diagonal(_) => return,
            Pivoting::Zero => 0.0,
            Pivoting::Searched(threshold) => match self.largest_beside(j, j) {
                beside if a.abs().max(beside) <= noise => 0.0,
                beside if a.abs() > threshold * beside => a.recip(),
                _ => return self.try_pair(j, end, (threshold, rule.1), pivots),
            },
        };
        pivots.positive += usize::from(inverse > 0.0);
        pivots.inverse.push([inverse, 0.0]);
        self.swap(self.done, j);
        self.take([[inverse]]);
    }

    fn try_pair(&mut self, j: usize, end: usize, rule: (f64, &[f64]), pivots: &mut Pivots) {
        let (threshold, noise) = rule;
        let others = (self.done..end).filter(|i| *i != j);
        let Some(i) = others.max_by(|p, q| self.at(*p, j).abs().total_cmp(&self.at(*q, j).abs()))
        else {
            return;
        };
        let (a, b, c) = (self.at(j, j), self.at(i, j), self.at(i, i));
        let (determinant, rest) =
            (a * c - b * b, [self.largest_beside(j, i), self.largest_beside(i, j)]);
        let growth =
            (c.abs() * rest[0] + b.abs() * rest[1]).max(b.abs() * rest[0] + a.abs() * rest[1]);
        let is_noise = b.abs() <= noise[self.unknowns[i] as usize];
        // A determinant that is mostly cancellation belongs to two 1 × 1 pivots.
        if is_noise || determinant.abs() <= (threshold * growth).max(0.5 * b * b) {
            return;
        }
        pivots.positive += if determinant < 0.0 { 1 } else { 2 * usize::from(a > 0.0) };
        let (a, c) = if j < i { (a, c) } else { (c, a) };
        let inverse = [[c, -b], [-b, a]].map(|row| row.map(|entry| entry / determinant));
        pivots.inverse.extend([inverse[0], [inverse[1][1], 0.0]]);
        self.swap(self.done, i.min(j));
        self.swap(self.done + 1, i.max(j));
        self.take(inverse);
    }

    /// Exchanges the unknowns at p ≤ q of a symmetric front.
    #[inline(always)]
    fn swap(&mut self, p: usize, q: usize) {
        if p == q {
            return;
        }
        let (size, stride, entries) = (self.size(), self.stride, &mut *self.sides[0]);
        self.unknowns.swap(p, q);
        (0..p).for_each(|j| entries.swap(j * stride + p, j * stride + q));
        entries.swap(p * stride + p, q * stride + q);
        (p + 1..q).for_each(|i| entries.swap(p * stride + i, i * stride + q));
        (q + 1..size).for_each(|i| entries.swap(p * stride + i, q * stride + i));
    }

    /// Turns the next W columns into L, and keeps them as LD.
    #[inline(always)]
    fn take<const W: usize>(&mut self, inverse: [[f64; W]; W]) {
        let (height, k) = (self.stride / WIDTH, self.done);
        for (side, scaled) in self.sides.iter_mut().zip(&mut self.scaled) {
            let [side, scaled] = [side, scaled].map(|all| all.as_chunks_mut::<WIDTH>().0);
            for at in k * height + k / WIDTH..(k + 1) * height {
                let given: [[f64; WIDTH]; W] = std::array::from_fn(|w| side[at + w * height]);
                for (w, weights) in inverse.iter().enumerate() {
                    let rest = |lane: usize| (1..W).map(move |v| weights[v] * given[v][lane]);
                    let entry = |lane| rest(lane).fold(weights[0] * given[0][lane], |a, b| a + b);
                    (scaled[at + w * height], side[at + w * height]) =
                        (given[w], std::array::from_fn(entry));
                }
            }
            if W == 2 {
                side.as_flattened_mut()[k * self.stride + k + 1] = 0.0;
            }
        }
        self.done += W;
    }

    /// Updates the columns from `from` to `to` by those of some `pivots`.
    #[inline(always)]
    fn update(&mut self, pivots: Range<usize>, from: usize, to: usize) {
        let (stride, first, count) = (self.stride, pivots.start, pivots.len());
        if count == 0 || from == to {
            return;
        }
        let (rows, width) = (self.size() - from, to - from);
        let work = (rows - width / 2) * width * count;
        let opposite = self.scaled[..self.sides.len()].iter().rev();
        for (side, scaled) in self.sides.iter_mut().zip(opposite) {
            let (left, columns) = side.split_at_mut(from * stride);
            let [lower, scaled] =
                [left, &scaled[..]].map(|all| &all[first * stride..][..count * stride]);
            if work < BLOCKED_WORK {
                update_small(&mut columns[..width * stride], lower, scaled, from, stride);
                continue;
            }
            let [l, s] =
                [lower, scaled].map(|all| MatRef::from_column_major_slice(all, stride, count));
            let c =
                MatMut::from_column_major_slice_mut(&mut columns[..width * stride], stride, width);
            let (l, s) = (l.subrows(from, rows), s.subrows(from, width));
            subtract_lower(c.subrows_mut(from, rows), l, s, parallelism(work));
        }
    }
}

vectorised! {
    /// C −= L·Sᵀ in whole vectors, for the columns from `from` on. What that leaves above the diagonal is never read.
    fn update_small(columns: &mut [f64], lower: &[f64], scaled: &[f64], from: usize, stride: usize) {
        let (height, lower) = (stride / WIDTH, lower.as_chunks::<WIDTH>().0);
        let count = lower.len() / height;
        for (j, column) in (from..).zip(columns.as_chunks_mut::<WIDTH>().0.chunks_exact_mut(height)) {
            for (at, vector) in column.iter_mut().enumerate().skip(j / WIDTH) {
                let mut sum = *vector;
                for k in 0..count {
                    let (left, weight) = (lower[k * height + at], scaled[k * stride + j]);
                    sum = std::array::from_fn(|lane| sum[lane] - left[lane] * weight);
                }
                *vector = sum;
            }
        }
    }
}
