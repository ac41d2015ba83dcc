//! Factorisations, eigenvalues and conjugate gradients.

mod curvature;
mod dense;
mod factor;
mod kkt;
mod krylov;
mod lbfgs;
mod operator;
mod sparse;

pub use curvature::Curvature;
pub use dense::cholesky::{Cholesky, modified_cholesky};
pub use dense::eigen::{Eigen, equilibrate};
pub use dense::gram::{add_lower_gram, add_outer_products};
pub use dense::qr::{GramBuilder, Qr, QrBuilder, ScaledSvd};
pub use dense::square::{
    check_square, condition, determinant, inverse, rank, singular_values, solve,
};
pub use dense::view::{view, view_mut};
pub use factor::{Diagonal, Factor, Gershgorin, Shift, Shiftable};
pub use kkt::{Block, Condensed, CondensedFactor, InertiaCorrection, Kkt, KktFactor, Sum, Weights};
pub use krylov::conjugate::{
    Ending as CgEnding, conjugate_gradients, gram_schmidt, preconditioned,
};
pub use krylov::lanczos::Lanczos;
pub use lbfgs::{Lbfgs, MEMORY};
pub use operator::{Operator, Scaled};
pub use sparse::analysis::{SymbolicKkt, SymbolicLu};
pub use sparse::band::{Band, WIDEST_BAND};
pub use sparse::cholesky::SparseMatrix;
pub use sparse::rows::{RowsBuilder, SparseRows};
pub use sparse::stretch::{Numbers, Stretch};
pub use sparse::symbolic::SymbolicCholesky;
pub use sparse::systems::solve_square;
pub use sparse::triplets::Triplets;

use crate::support::error::{Result, fail};
use crate::support::simd;

pub type Vector = nalgebra::DVector<f64>;
pub type Matrix = nalgebra::DMatrix<f64>;

pub const EPSILON: f64 = f64::EPSILON;
/// From this order on, blocked kernels beat plain loops.
const BLOCKED_FROM: usize = 64;

pub fn norm(v: &Vector) -> f64 {
    simd::norm(v.as_slice())
}

pub fn as_column(v: &Vector) -> Matrix {
    Matrix::from_column_slice(v.len(), 1, v.as_slice())
}

pub fn dot(a: &Vector, b: &Vector) -> f64 {
    simd::dot(a.as_slice(), b.as_slice())
}

pub fn zeros(n: usize) -> Vector {
    Vector::from_vec(simd::zeros(n))
}

pub fn times(scale: f64, v: &Vector) -> Vector {
    Vector::from_vec(simd::mapped(v.as_slice(), |v| scale * v))
}

/// x + scale·v.
pub fn moved(x: &Vector, scale: f64, v: &Vector) -> Vector {
    Vector::from_vec(simd::zipped(x.as_slice(), v.as_slice(), |x, v| x + scale * v))
}

/// v/‖v‖; zero stays zero.
pub fn unit(v: &Vector) -> Vector {
    match norm(v) {
        0.0 => v.clone(),
        length => Vector::from_vec(simd::mapped(v.as_slice(), |v| v / length)),
    }
}

/// `matrix`, if it is square and symmetric but for rounding.
pub fn symmetric(matrix: Matrix) -> Result<Matrix> {
    let (rows, columns) = matrix.shape();
    if rows != columns {
        fail!("the matrix must be square, not {rows} × {columns}");
    }
    let noise = 1e-10 * simd::largest(matrix.as_slice());
    let mut places = (0..rows).flat_map(|i| (0..i).map(move |j| (i, j)));
    if let Some((i, j)) = places.find(|&(i, j)| (matrix[(i, j)] - matrix[(j, i)]).abs() > noise) {
        fail!(
            "the matrix must be symmetric, but row {}, column {} has {} and its mirror image has {}",
            i + 1,
            j + 1,
            matrix[(i, j)],
            matrix[(j, i)]
        );
    }
    Ok(symmetric_part(&matrix))
}

pub fn from_rows(rows: &[Vec<f64>]) -> Result<Matrix> {
    let width = rows.first().map_or(0, Vec::len);
    if let Some(odd) = rows.iter().position(|row| row.len() != width) {
        fail!(
            "row 1 of the matrix has size {width}, but row {} has size {}",
            odd + 1,
            rows[odd].len()
        );
    }
    Ok(Matrix::from_fn(rows.len(), width, |i, j| rows[i][j]))
}

pub fn symmetric_part(matrix: &Matrix) -> Matrix {
    matrix * 0.5 + matrix.transpose() * 0.5
}

/// A fixed unit vector with no pattern, to start an iteration that must not miss an eigenvector.
pub fn patternless(n: usize) -> Vector {
    let mut random = fastrand::Rng::with_seed(1990);
    let signs = [-1.0, 1.0];
    let entries = (0..n).map(|_| (0.5 + random.f64()) * signs[usize::from(random.bool())]);
    let vector = Vector::from_vec(entries.collect());
    let length = norm(&vector);
    vector / length
}

/// The τ ≥ 0 at which p + τd leaves the ball of `radius`, from ‖p‖, pᵀd/‖d‖ and ‖d‖.
pub fn distance_to_boundary(
    start_length: f64,
    along: f64,
    direction_length: f64,
    radius: f64,
) -> f64 {
    let (inside, along) = (start_length / radius, along / radius);
    let room = ((1.0 - inside) * (1.0 + inside)).max(0.0);
    let root = (along * along + room).sqrt();
    // Each form adds numbers of one sign.
    (if along > 0.0 { room / (along + root) } else { root - along }) * (radius / direction_length)
}

fn column(matrix: &Matrix, j: usize) -> &[f64] {
    &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()]
}

/// Gram–Schmidt: adds the part of `v` outside the span of the orthonormal `basis`, if that is longer than `least`.
pub fn extend_basis(basis: &mut Vec<Vector>, v: &Vector, least: f64) -> bool {
    let rest =
        basis.iter().chain(&*basis).fold(v.clone(), |rest, axis| &rest - axis * axis.dot(&rest));
    let is_new = norm(&rest) > least;
    basis.extend(is_new.then(|| unit(&rest)));
    is_new
}
