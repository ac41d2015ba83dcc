//! A compiled Hessian as an operator.

use std::sync::{Arc, OnceLock};

use crate::compile::Expansion;
use crate::linalg::{Band, Matrix, Operator, Plan, WIDEST_BAND};

pub(super) type SharedPlan = Arc<OnceLock<Option<Arc<Plan>>>>;

/// A Hessian, or JᵀJ, that is never formed.
pub(super) struct Products {
    pub expansion: Expansion,
    pub plan: SharedPlan,
    pub is_square: bool,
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

    fn band(&self) -> Option<Band> {
        self.expansion.diagonals(WIDEST_BAND).map(Band)
    }

    fn plan(&self) -> &OnceLock<Option<Arc<Plan>>> {
        &self.plan
    }

    fn square_system(&self, emit: &mut dyn FnMut(usize, usize, f64)) -> Option<&[f64]> {
        (self.is_square && self.expansion.jacobian_entries(emit))
            .then_some(&self.expansion.residuals[..])
    }
}
