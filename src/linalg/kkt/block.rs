//! The terms of a Lagrangian's Hessian, and their sum.

use std::sync::{Arc, OnceLock};

use crate::linalg::operator::{Emit, Operator};
use crate::linalg::sparse::symbolic::SymbolicCholesky;
use crate::linalg::sparse::triplets::Triplets;
use crate::linalg::{Curvature, Matrix, column};
use crate::support::simd;

#[derive(Clone)]
pub enum Block {
    Dense(Arc<Matrix>),
    Operator(Arc<dyn Operator>),
}

impl From<Curvature> for Block {
    fn from(curvature: Curvature) -> Self {
        match curvature {
            Curvature::Dense(matrix) => Self::Dense(matrix),
            Curvature::Squares(qr) => Self::Dense(Arc::new(qr.normal_matrix())),
            Curvature::Operator(operator) => Self::Operator(operator),
        }
    }
}

impl Block {
    /// The same matrix, with rows and columns of zeros up to `order`.
    pub fn padded(self, order: usize) -> Self {
        let mut padded = Triplets::zero(order);
        match self {
            Self::Dense(matrix) => padded.add_dense(&matrix, |j| j),
            Self::Operator(operator) => padded.add(operator, |j| j),
        }
        Self::Operator(Arc::new(padded))
    }

    pub fn times(&self, v: &[f64]) -> Vec<f64> {
        match self {
            Self::Dense(matrix) => (0..v.len()).map(|j| simd::dot(column(matrix, j), v)).collect(),
            Self::Operator(operator) => {
                let mut product = vec![0.0; v.len()];
                operator.multiply(v, &mut product);
                product
            }
        }
    }
}

/// A weighted sum of blocks, known only by its products.
pub struct Sum {
    pub order: usize,
    pub blocks: Vec<(f64, Block)>,
    pub symbolic: OnceLock<Option<Arc<SymbolicCholesky>>>,
}

impl Operator for Sum {
    fn order(&self) -> usize {
        self.order
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        self.blocks
            .iter()
            .for_each(|(weight, block)| simd::add_scaled(product, *weight, &block.times(v)));
    }

    fn dense(&self) -> Matrix {
        self.blocks.iter().fold(Matrix::zeros(self.order, self.order), |sum, (weight, block)| {
            match block {
                Block::Dense(matrix) => sum + &**matrix * *weight,
                Block::Operator(operator) => sum + operator.dense() * *weight,
            }
        })
    }

    fn entries(&self, _: Emit) -> Option<Vec<Vec<f64>>> {
        None
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.symbolic
    }

    fn square_system(&self, _: Emit) -> Option<&[f64]> {
        None
    }
}
