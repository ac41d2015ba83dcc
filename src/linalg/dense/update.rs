//! The symmetric rank-k update of the factorisations: C −= L·Sᵀ, on and below the diagonal.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// C has at least as many rows as columns. What lies above its diagonal is left alone.
pub fn subtract_lower(c: MatMut<f64>, l: MatRef<f64>, s: MatRef<f64>, par: Par) {
    use BlockStructure::{Rectangular, TriangularLower};
    let order = c.ncols();
    let ((top, below), (l_top, l_below)) = (c.split_at_row_mut(order), l.split_at_row(order));
    let s = s.transpose();
    triangular::matmul(
        top,
        TriangularLower,
        Accum::Add,
        l_top,
        Rectangular,
        s,
        Rectangular,
        -1.0,
        par,
    );
    matmul(below, Accum::Add, l_below, s, -1.0, par);
}
