//! The quadratic through given values whose Hessian is least in the Frobenius norm.
//!
//! That Hessian is Σλᵢzᵢzᵢᵀ, and λ, the constant and the gradient solve one symmetric system (Powell
//! 2006, 3.10). With n + 1 points λ is 0, and the model is linear.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};

use crate::linalg::{Matrix, Vector, view, view_mut};

/// A point adds to what the others tell if this fraction of its own term is new.
const NOVELTY: f64 = 1e-6;

pub struct Interpolation {
    /// The zᵢ: a column for each point, in units of `unit`.
    points: Matrix,
    unit: f64,
    /// L and U of the system, and the order of its rows.
    factors: Matrix,
    order: Vec<usize>,
}

impl Interpolation {
    /// For the points at these `offsets` from the centre, which are about `unit` long.
    pub fn new(offsets: &Matrix, unit: f64) -> Self {
        let (points, (k, m)) = (offsets / unit, offsets.shape());
        let products = points.transpose() * &points;
        let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
            (i, j) if j < m => 0.5 * products[(i, j)] * products[(i, j)],
            (i, _) if i >= m => 0.0,
            (_, j) if j == m => 1.0,
            (i, j) => points[(j - m - 1, i)],
        };
        let size = m + k + 1;
        let (mut factors, [mut order, mut inverse]) =
            (Matrix::from_fn(size, size, entry), [(); 2].map(|()| vec![0; size]));
        // It is too small for threads to pay.
        let mut room = MemBuffer::new(lu_in_place_scratch::<usize, f64>(
            size,
            size,
            Par::Seq,
            Default::default(),
        ));
        lu_in_place(
            view_mut(&mut factors),
            &mut order,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut room),
            Default::default(),
        );
        Self { points, unit, factors, order }
    }

    fn solved(&self, right: Matrix) -> Matrix {
        let (mut right, factors) = (right.select_rows(&self.order), view(&self.factors));
        solve_unit_lower_triangular_in_place(factors, view_mut(&mut right), Par::Seq);
        solve_upper_triangular_in_place(factors, view_mut(&mut right), Par::Seq);
        right
    }

    /// The gradient and the Hessian of the quadratic that has these `values`.
    pub fn fit(&self, values: &Vector) -> (Vector, Matrix) {
        let (k, m) = self.points.shape();
        let found =
            self.solved(Matrix::from_fn(m + k + 1, 1, |i, _| *values.get(i).unwrap_or(&0.0)));
        let weighted = self.points.map_with_location(|_, i, entry| entry * found[i]);
        let hessian = weighted * self.points.transpose() / self.unit / self.unit;
        (found.column(0).rows(m + 1, k) / self.unit, crate::linalg::symmetric_part(&hessian))
    }

    /// The gradient of each Lagrange function, as a row.
    pub fn slopes(&self) -> Matrix {
        let (k, m) = self.points.shape();
        let found = self.solved(Matrix::from_fn(m + k + 1, k, |i, j| f64::from(i == m + 1 + j)));
        found.rows(0, m) / self.unit
    }

    /// The value of each Lagrange function at `offset`, and whether a point there would tell more.
    pub fn lagrange(&self, offset: &Vector) -> (Vector, bool) {
        let z = offset / self.unit;
        let terms = self.points.tr_mul(&z).map(|product| 0.5 * product * product);
        let column = [terms.as_slice(), &[1.0], z.as_slice()].concat();
        let column = Matrix::from_vec(column.len(), 1, column);
        let (found, own) = (self.solved(column.clone()), 0.5 * z.norm_squared().powi(2));
        // Powell's β, the pivot of the new row.
        (found.column(0).rows(0, terms.len()).into(), own - column.dot(&found) > NOVELTY * own)
    }
}
