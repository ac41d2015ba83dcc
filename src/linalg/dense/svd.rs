//! The singular value decomposition, by plane rotations that make the columns orthogonal (Hestenes).
//!
//! Unlike a reduction to two diagonals, this finds small singular values to their own digits when
//! the columns are of very different lengths (Demmel and Veselić 1992).

use crate::linalg::{EPSILON, Matrix, Vector, column};
use crate::support::simd;

const MOST_SWEEPS: usize = 60;

/// A = U·diag(values)·Vᵀ.
pub struct Svd {
    /// Falling.
    pub values: Vector,
    /// U. The column of a zero value is zero.
    pub left: Matrix,
    pub right: Matrix,
}

impl Svd {
    /// For a finite matrix with no more columns than rows, and no entry much above 1.
    pub fn new(mut left: Matrix) -> Self {
        let n = left.ncols();
        let (mut right, tolerance) =
            (Matrix::identity(n, n), EPSILON * (left.nrows() as f64).sqrt());
        let mut lengths: Vec<f64> = (0..n).map(|j| simd::norm(column(&left, j))).collect();
        for _ in 0..MOST_SWEEPS {
            let mut is_orthogonal = true;
            for p in 0..n {
                // De Rijk's pivoting: with the longest first, fewer sweeps are needed.
                let longest =
                    (p..n).rev().max_by(|a, b| lengths[*a].total_cmp(&lengths[*b])).unwrap_or(p);
                [&mut left, &mut right]
                    .into_iter()
                    .for_each(|matrix| matrix.swap_columns(p, longest));
                lengths.swap(p, longest);
                for q in p + 1..n {
                    let (a, b) = (lengths[p], lengths[q]);
                    let overlap = simd::dot(column(&left, p), column(&left, q));
                    if overlap.abs() <= (tolerance * a * b).max(f64::MIN_POSITIVE / EPSILON) {
                        continue;
                    }
                    let zeta = (b - a) * (b + a) / (2.0 * overlap);
                    let tan = zeta.signum() / (zeta.abs() + zeta.hypot(1.0));
                    let cos = tan.hypot(1.0).recip();
                    for matrix in [&mut left, &mut right] {
                        let [first, second] = columns_mut(matrix, p, q);
                        simd::rotate(first, second, cos, cos * tan);
                    }
                    [p, q].into_iter().for_each(|j| lengths[j] = simd::norm(column(&left, j)));
                    is_orthogonal = false;
                }
            }
            if is_orthogonal {
                break;
            }
        }
        let left = left.map_with_location(
            |_, j, entry| if lengths[j] > 0.0 { entry / lengths[j] } else { 0.0 },
        );
        Self { values: Vector::from_vec(lengths), left, right }
    }
}

/// Columns p < q.
fn columns_mut(matrix: &mut Matrix, p: usize, q: usize) -> [&mut [f64]; 2] {
    let height = matrix.nrows();
    let (before, after) = matrix.as_mut_slice().split_at_mut(q * height);
    [&mut before[p * height..][..height], &mut after[..height]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_values_are_found_to_rounding_error() {
        let mut random = fastrand::Rng::with_seed(2);
        for (rows, n) in [(1, 1), (5, 3), (9, 9), (70, 70)] {
            let mut basis = |rows| Matrix::from_fn(rows, n, |_, _| random.f64() - 0.5).qr().q();
            let known =
                Vector::from_fn(
                    n,
                    |k, _| if k % 4 == 3 || k > 12 { 0.0 } else { 0.1f64.powi(k as i32) },
                );
            let a = basis(rows) * Matrix::from_diagonal(&known) * basis(n).transpose();
            let Svd { values, left, right } = Svd::new(a.clone());
            let mut known: Vec<f64> = known.data.into();
            known.sort_by(|a, b| b.total_cmp(a));
            assert!((&values - Vector::from_vec(known)).amax() < 1e-14, "{values}");
            assert!((right.tr_mul(&right) - Matrix::identity(n, n)).amax() < 1e-13);
            assert!((left * Matrix::from_diagonal(&values) * right.transpose() - a).amax() < 1e-14);
        }
    }
}
