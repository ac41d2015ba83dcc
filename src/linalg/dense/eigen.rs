//! Eigenvalues and eigenvectors of symmetric matrices.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

use super::view::{view, view_mut};
use crate::linalg::{BLOCKED_FROM, Matrix, Vector};
use crate::support::simd;

pub struct Eigen {
    /// Ascending. NaN if the matrix was not finite.
    pub values: Vector,
    /// Orthonormal columns, in the same order.
    pub vectors: Matrix,
}

impl Eigen {
    pub fn new(matrix: &Matrix) -> Self {
        let n = matrix.nrows();
        let size = simd::largest(matrix.as_slice());
        let diagonal = |value| Self {
            values: Vector::from_element(n, value),
            vectors: Matrix::identity(n, n),
        };
        if !simd::all_finite(matrix.as_slice()) {
            return diagonal(f64::NAN);
        } else if size == 0.0 {
            return diagonal(0.0);
        }
        // Both solvers are accurate only for entries near 1; a power of two scales exactly.
        let size = size.log2().floor().exp2();
        let scaled = matrix / size;
        let found =
            (n < BLOCKED_FROM).then(|| small(&scaled)).flatten().or_else(|| blocked(&scaled));
        let Some((values, vectors)) = found else { return diagonal(f64::NAN) };
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
        Self { values: values.select_rows(&order) * size, vectors: vectors.select_columns(&order) }
    }

    pub fn lowest(&self) -> f64 {
        self.values.get(0).copied().unwrap_or(0.0)
    }

    pub fn highest(&self) -> f64 {
        self.values.as_slice().last().copied().unwrap_or(0.0)
    }

    /// The spectral norm.
    pub fn norm(&self) -> f64 {
        self.lowest().abs().max(self.highest().abs())
    }

    pub fn vector(&self, k: usize) -> Vector {
        self.vectors.column(k).into_owned()
    }

    /// Σ vₖ(vₖᵀb)/divisor(λₖ), leaving out each term whose divisor is 0.
    pub fn solve(&self, b: &Vector, divisor: impl Fn(f64) -> f64) -> Vector {
        let divide = |part: f64, value| match divisor(value) {
            0.0 => 0.0,
            divisor => part / divisor,
        };
        &self.vectors * self.vectors.tr_mul(b).zip_map(&self.values, divide)
    }
}

/// nalgebra's answer, if it bears checking.
fn small(matrix: &Matrix) -> Option<(Vector, Matrix)> {
    let found = matrix.clone().try_symmetric_eigen(f64::EPSILON, 100 * matrix.nrows())?;
    let residual = matrix * &found.eigenvectors
        - &found.eigenvectors * Matrix::from_diagonal(&found.eigenvalues);
    (residual.norm() <= 1e-13 * matrix.nrows() as f64)
        .then_some((found.eigenvalues, found.eigenvectors))
}

/// faer's answer. On threads, its digits would depend on their number.
fn blocked(matrix: &Matrix) -> Option<(Vector, Matrix)> {
    let n = matrix.nrows();
    let (mut values, mut vectors) = (Vector::zeros(n), Matrix::zeros(n, n));
    let scratch =
        self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let found = self_adjoint_evd(
        view(matrix),
        faer::ColMut::from_slice_mut(values.as_mut_slice()).as_diagonal_mut(),
        Some(view_mut(&mut vectors)),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    );
    found.ok().map(|()| (values, vectors))
}

/// D⁻¹AD⁻¹ with no entry above 1, and D. It has the inertia of A in any units of the variables.
pub fn equilibrate(matrix: &Matrix) -> (Matrix, Vector) {
    let n = matrix.nrows();
    let mut scale = matrix.diagonal().map(|entry| entry.abs().sqrt());
    let fallback = simd::largest(matrix.as_slice()).sqrt().max(f64::MIN_POSITIVE);
    scale.iter_mut().filter(|entry| **entry == 0.0).for_each(|entry| *entry = fallback);
    for j in 0..n {
        let excess = (0..n).map(|i| matrix[(i, j)].abs() / scale[i] / scale[j]).fold(1.0, f64::max);
        scale[j] *= excess;
    }
    (matrix.map_with_location(|i, j, entry| entry / scale[i] / scale[j]), scale)
}
