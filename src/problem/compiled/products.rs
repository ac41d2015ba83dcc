//! A compiled Hessian as an operator.

use std::sync::{Arc, OnceLock};

use crate::eval::Expansion;
use crate::linalg::{
    Band, Matrix, Operator, Shiftable, Stretch, SymbolicCholesky, SymbolicLu, Vector, WIDEST_BAND,
};
use crate::support::limits;

pub type SharedSymbolic = Arc<OnceLock<Option<Arc<SymbolicCholesky>>>>;

/// A Hessian, or JᵀJ, that is never formed.
pub struct Products {
    pub expansion: Expansion,
    pub symbolic: SharedSymbolic,
    /// If the matrix is JᵀJ for a square J.
    pub symbolic_lu: Option<Arc<OnceLock<Option<SymbolicLu>>>>,
}

impl Operator for Products {
    fn order(&self) -> usize {
        self.expansion.variable_count()
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        self.expansion.multiply(v, product);
    }

    fn dense(&self) -> Matrix {
        self.expansion.dense()
    }

    fn entries(&self, emit: &mut dyn FnMut(usize, usize, f64)) -> Option<Vec<Vec<f64>>> {
        self.expansion.hessian_entries(emit)
    }

    fn is_finite(&self) -> bool {
        self.expansion.is_finite()
    }

    fn is_banded(&self) -> bool {
        self.expansion.banded_parts(WIDEST_BAND).is_some()
    }

    fn shiftable(&self) -> Option<Box<dyn Shiftable>> {
        Some(Box::new(Band::new(self.order(), self.expansion.diagonals(WIDEST_BAND)?)))
    }

    fn is_full(&self) -> bool {
        let n = self.order();
        n <= limits::FORMED_VARIABLES && self.expansion.curvature_count() >= n * n / 2
    }

    fn square_stretches(&self) -> Option<(Vec<Stretch<'_>>, &[f64])> {
        Some((self.expansion.jacobian_stretches()?, &self.expansion.residuals))
    }

    fn row_sums(&self) -> Option<[Vec<f64>; 2]> {
        self.expansion.row_sums()
    }

    fn value(&self) -> Option<f64> {
        self.expansion.sum_of_squares()
    }

    fn gradient(&self) -> Option<Vector> {
        let expansion = Some(&self.expansion)
            .filter(|own| !own.residuals.is_empty() && own.curvature_count() == 0)?;
        Some(Vector::from_vec(expansion.pulled_residuals()))
    }

    fn symbolic_lu(&self) -> Option<&OnceLock<Option<SymbolicLu>>> {
        self.symbolic_lu.as_deref()
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.symbolic
    }

    fn square_system(&self, emit: &mut dyn FnMut(usize, usize, f64)) -> Option<&[f64]> {
        (self.symbolic_lu.is_some() && self.expansion.jacobian_entries(emit))
            .then_some(&self.expansion.residuals[..])
    }
}
