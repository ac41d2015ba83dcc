//! nalgebra's matrices as faer sees them.

use faer::{MatMut, MatRef, Par};

use crate::linalg::Matrix;

/// Multiplications from which faer gains by threads.
const PARALLEL_FROM: usize = 1 << 22;

pub fn view(matrix: &Matrix) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

pub fn view_mut(matrix: &mut Matrix) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

/// For products and Cholesky, whose digits do not depend on the number of threads.
pub fn parallelism(multiplications: usize) -> Par {
    if multiplications < PARALLEL_FROM { Par::Seq } else { Par::rayon(0) }
}
