//! Factorisations, eigenvalues and conjugate gradients. Only this module names faer.

mod cholesky;
mod conjugate;
mod eigen;
mod lanczos;
mod least_squares;
mod operator;
mod sparse;

pub use cholesky::{Cholesky, modified_cholesky};
pub use conjugate::{Conjugation, Ending as CgEnding, conjugate_gradients, gram_schmidt};
pub use eigen::{Eigen, equilibrate};
pub use lanczos::Lanczos;
pub use least_squares::{Spectrum, Triangle, TriangleBuilder};
pub use operator::{Factor, Operator, Scaled, Shiftable, Spread};
pub use sparse::{Plan, SparseMatrix, solve_square};

use crate::simd;

pub type Vector = nalgebra::DVector<f64>;
pub type Matrix = nalgebra::DMatrix<f64>;

pub const EPSILON: f64 = f64::EPSILON;
/// From this order on, faer's blocked kernels beat plain loops.
const BLOCKED_FROM: usize = 64;

pub fn norm(v: &Vector) -> f64 {
    simd::norm(v.as_slice())
}

pub fn dot(a: &Vector, b: &Vector) -> f64 {
    simd::dot(a.as_slice(), b.as_slice())
}

/// v/‖v‖; zero stays zero.
pub fn unit(v: &Vector) -> Vector {
    match norm(v) {
        0.0 => v.clone(),
        length => v / length,
    }
}

/// A fixed unit vector with no pattern, to start an iteration that must not miss an eigenvector.
pub fn patternless(n: usize) -> Vector {
    let mut random = fastrand::Rng::with_seed(1990);
    unit(&Vector::from_fn(n, |_, _| (0.5 + random.f64()) * if random.bool() { 1.0 } else { -1.0 }))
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

fn view(matrix: &Matrix) -> faer::MatRef<'_, f64> {
    faer::MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn copied(matrix: faer::MatRef<'_, f64>) -> Matrix {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

fn column(matrix: &Matrix, j: usize) -> &[f64] {
    &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()]
}
