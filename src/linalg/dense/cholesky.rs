//! Dense Cholesky factorisations, plain and modified.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};

use super::view::{parallelism, view_mut};
use crate::linalg::{
    BLOCKED_FROM, EPSILON, Factor, Gershgorin, Matrix, Shift, Shiftable, Vector, column,
};
use crate::support::simd;
use std::sync::Arc;

/// A = LLᵀ.
pub struct Cholesky {
    /// L; what lies above the diagonal means nothing.
    lower: Matrix,
    /// The squares of its diagonal, if they are known from before their roots were rounded.
    /// With them, a diagonal system is solved exactly.
    pivots: Vec<f64>,
}

impl Cholesky {
    /// Factors `matrix + shift·I`. None unless every pivot stands clear of its rounding error.
    pub fn new(matrix: &Matrix, shift: f64) -> Option<Self> {
        Self::shifted(matrix.clone(), Shift { fraction: 0.0, added: shift })
    }

    pub fn shifted(mut lower: Matrix, shift: Shift) -> Option<Self> {
        let (n, mut pivots) = (lower.nrows(), Vec::new());
        (0..n).for_each(|j| lower[(j, j)] = shift.applied(lower[(j, j)]));
        if n >= BLOCKED_FROM {
            return factor_blocked(&mut lower).then_some(Self { lower, pivots });
        }
        for j in 0..n {
            let (given, pivot) = (lower[(j, j)], eliminate(&mut lower, j)[0]);
            divide(&mut lower, j, is_clear(pivot, given).then_some(pivot)?);
            pivots.push(pivot);
        }
        Some(Self { lower, pivots })
    }

    /// From a known L, whose diagonal has no zero.
    pub fn from_lower(lower: Matrix) -> Self {
        Self { lower, pivots: Vec::new() }
    }

    pub fn lower(&self) -> Matrix {
        self.lower.lower_triangle()
    }

    /// Replaces b by L⁻ᵀb.
    pub fn back_substitute(&self, b: &mut [f64]) {
        for j in (0..b.len()).rev() {
            let column = &column(&self.lower, j)[..b.len()];
            b[j] = (b[j] - simd::dot(&column[j + 1..], &b[j + 1..])) / column[j];
        }
    }
}

impl Factor for Cholesky {
    fn solve(&self, b: &mut Vector) {
        let b = b.as_mut_slice();
        for j in 0..b.len() {
            let column = &column(&self.lower, j)[..b.len()];
            let known = b[j] / column[j];
            simd::add_scaled(&mut b[j + 1..], -known, &column[j + 1..]);
            b[j] = self.pivots.get(j).map_or(known / column[j], |pivot| b[j] / pivot);
        }
        for j in (0..b.len()).rev() {
            let column = &column(&self.lower, j)[..b.len()];
            b[j] -= simd::dot(&column[j + 1..], &b[j + 1..]) / column[j];
        }
    }
}

/// Whether a `pivot` stands clear of the rounding error of the diagonal entry that it came from.
fn is_clear(pivot: f64, given: f64) -> bool {
    pivot.is_finite() && pivot > 4.0 * EPSILON * given.abs()
}

/// Replaces the lower triangle by L, and tells whether every pivot was clear.
fn factor_blocked(matrix: &mut Matrix) -> bool {
    let (n, given) = (matrix.nrows(), matrix.diagonal());
    let par = parallelism(n.pow(3) / 6);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, par, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(view_mut(matrix), Default::default(), par, stack, Default::default()).is_ok()
        && (0..n).all(|j| is_clear(matrix[(j, j)].powi(2), given[j]))
}

/// Subtracts the earlier columns from column `j`, and gives it from the diagonal down.
fn eliminate(lower: &mut Matrix, j: usize) -> &[f64] {
    let n = lower.nrows();
    let (earlier, rest) = lower.as_mut_slice().split_at_mut(j * n);
    for column in earlier.chunks_exact(n) {
        simd::add_scaled(&mut rest[j..n], -column[j], &column[j..]);
    }
    &rest[j..n]
}

fn divide(lower: &mut Matrix, j: usize, pivot: f64) {
    let (n, root) = (lower.nrows(), pivot.sqrt());
    let column = &mut lower.as_mut_slice()[j * n..][j..n];
    column.iter_mut().for_each(|entry| *entry /= root);
    column[0] = root;
}

/// Gill and Murray's factorisation of A + E, and the diagonal E ≥ 0 that keeps L bounded.
///
/// No pivot falls below `least_pivot`, nor below the rounding error of A.
pub fn modified_cholesky(matrix: &Matrix, least_pivot: f64) -> (Cholesky, Vector) {
    let n = matrix.nrows();
    let on_diagonal = simd::largest(matrix.diagonal().as_slice());
    let off_diagonal =
        (0..n).map(|j| simd::largest(&column(matrix, j)[j + 1..])).fold(0.0, f64::max);
    let least_pivot =
        least_pivot.max(8.0 * EPSILON * (on_diagonal + off_diagonal)).max(f64::MIN_POSITIVE);
    // β² bounds every lᵢⱼ², and this choice minimises the bound on E.
    let beta_squared =
        on_diagonal.max(off_diagonal / ((n * n) as f64 - 1.0).max(1.0).sqrt()).max(least_pivot);
    let (mut lower, mut correction) = (matrix.clone(), Vector::zeros(n));
    for j in 0..n {
        let column = eliminate(&mut lower, j);
        let theta = simd::largest(&column[1..]);
        let pivot = column[0].abs().max(theta * (theta / beta_squared)).max(least_pivot);
        correction[j] = pivot - column[0];
        divide(&mut lower, j, pivot);
    }
    (Cholesky::from_lower(lower), correction)
}

impl Shiftable for Matrix {
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>> {
        Some(Arc::new(Cholesky::shifted(self.clone(), shift)?))
    }

    fn spread(&self) -> Gershgorin {
        let others = |j: usize| {
            column(self, j)
                .iter()
                .enumerate()
                .filter(|(i, _)| *i != j)
                .map(|(_, entry)| entry.abs())
                .sum()
        };
        Gershgorin::of((0..self.nrows()).map(|j| (self[(j, j)], others(j))))
    }

    fn diagonal_entry(&self, i: usize) -> f64 {
        self[(i, i)]
    }
}
