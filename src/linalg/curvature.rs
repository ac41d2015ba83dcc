//! A Hessian, or what stands for one, in any of its forms.

use std::sync::Arc;

use super::{Matrix, Operator, Qr};

#[derive(Clone)]
pub enum Curvature {
    Dense(Arc<Matrix>),
    /// JᵀJ, by the QR factorisation of J.
    Squares(Arc<Qr>),
    /// Known by its products, and perhaps sparse.
    Operator(Arc<dyn Operator>),
}

impl Curvature {
    pub fn dense(matrix: Matrix) -> Self {
        Self::Dense(Arc::new(matrix))
    }

    pub fn is_finite(&self) -> bool {
        match self {
            Self::Dense(matrix) => crate::support::simd::all_finite(matrix.as_slice()),
            Self::Squares(qr) => qr.is_finite(),
            Self::Operator(operator) => operator.is_finite(),
        }
    }
}
