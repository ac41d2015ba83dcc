//! Dense Cholesky factorisations, plain and modified.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};

use super::{BLOCKED_FROM, EPSILON, Factor, Matrix, Vector, column};
use crate::simd;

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
        let n = matrix.nrows();
        let (mut lower, mut pivots) = (matrix.clone(), Vec::new());
        (0..n).for_each(|j| lower[(j, j)] += shift);
        if n >= BLOCKED_FROM {
            let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(
                n,
                faer::Par::Seq,
                Default::default(),
            ));
            let view = faer::MatMut::from_column_major_slice_mut(lower.as_mut_slice(), n, n);
            cholesky_in_place(
                view,
                Default::default(),
                faer::Par::Seq,
                MemStack::new(&mut memory),
                Default::default(),
            )
            .ok()?;
        } else {
            for j in 0..n {
                let pivot = eliminate(&mut lower, j)[0];
                divide(&mut lower, j, (pivot > 0.0).then_some(pivot)?);
                pivots.push(pivot);
            }
        }
        let is_clear = |j: usize| {
            lower[(j, j)].is_finite()
                && lower[(j, j)].powi(2) > 4.0 * EPSILON * (matrix[(j, j)] + shift)
        };
        (0..n).all(is_clear).then_some(Self { lower, pivots })
    }

    /// From a known L, whose diagonal has no zero.
    pub(super) fn from_lower(lower: Matrix) -> Self {
        Self { lower, pivots: Vec::new() }
    }

    pub fn lower(&self) -> Matrix {
        self.lower.lower_triangle()
    }

    /// Replaces b by L⁻ᵀb.
    pub(super) fn back_substitute(&self, b: &mut [f64]) {
        for j in (0..b.len()).rev() {
            let column = column(&self.lower, j);
            b[j] = (b[j] - simd::dot(&column[j + 1..], &b[j + 1..])) / column[j];
        }
    }
}

impl Factor for Cholesky {
    fn solve(&self, b: &mut Vector) {
        let b = b.as_mut_slice();
        for j in 0..b.len() {
            let column = column(&self.lower, j);
            let known = b[j] / column[j];
            simd::add_scaled(&mut b[j + 1..], -known, &column[j + 1..]);
            b[j] = self.pivots.get(j).map_or(known / column[j], |pivot| b[j] / pivot);
        }
        for j in (0..b.len()).rev() {
            let column = column(&self.lower, j);
            b[j] -= simd::dot(&column[j + 1..], &b[j + 1..]) / column[j];
        }
    }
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
