//! A lifted formula as the pieces of an objective or of constraints.

use std::sync::{Arc, OnceLock};

use super::products::{Products, SharedSymbolic};
use crate::eval::Lifted;
use crate::linalg::{Operator, SparseRows};
use crate::problem::{Kink, Pieces, Rounding};
use crate::support::error::Result;

/// Pieces that are looked for, and compiled, only when they are first needed.
#[derive(Default)]
pub struct LazyPieces {
    are_present: OnceLock<bool>,
    compiled: OnceLock<Result<Arc<dyn Pieces>>>,
}

impl LazyPieces {
    pub fn are_present(&self, look: impl FnOnce() -> bool) -> bool {
        *self.are_present.get_or_init(look)
    }

    pub fn get(&self, lift: impl FnOnce() -> Result<Lifted>) -> Result<Arc<dyn Pieces>> {
        let compile = || {
            let lifted = lift()?;
            let pattern = lifted.jacobian_pattern();
            let (starts, columns) = (pattern.starts.into(), pattern.columns.into());
            Ok(Arc::new(CompiledPieces { lifted, starts, columns }) as _)
        };
        self.compiled.get_or_init(compile).clone()
    }
}

struct CompiledPieces {
    lifted: Lifted,
    starts: Arc<[usize]>,
    columns: Arc<[u32]>,
}

impl Pieces for CompiledPieces {
    fn kinks(&self) -> &[Kink] {
        self.lifted.kinks()
    }

    fn inside_out(&self) -> Vec<usize> {
        self.lifted.inside_out().collect()
    }

    fn evaluate(&self, x: &[f64]) -> [Vec<f64>; 2] {
        self.lifted.evaluate(x)
    }

    fn rounding(&self, z: &[f64]) -> Result<Rounding> {
        self.lifted.with_errors(z).map(Rounding::from_bounds)
    }

    fn gradient_errors(&self, z: &[f64], reach: &[f64], weights: &[f64]) -> Option<Vec<f64>> {
        self.lifted.gradient_errors(z, reach, weights).ok()
    }

    fn jacobian(&self, z: &[f64]) -> Result<SparseRows> {
        let (starts, columns) = (self.starts.clone(), self.columns.clone());
        Ok(SparseRows { starts, columns, values: self.lifted.jacobian_values(z)?, width: z.len() })
    }

    fn hessian(&self, z: &[f64], weights: &[f64]) -> Result<Arc<dyn Operator>> {
        let expansion = self.lifted.hessian(z, weights)?;
        Ok(Arc::new(Products { expansion, symbolic: SharedSymbolic::default(), symbolic_lu: None }))
    }

    fn is_at_jump(&self, z: &[f64]) -> bool {
        self.lifted.is_at_jump(z)
    }

    fn label(&self, k: usize, piece: Option<usize>) -> String {
        self.lifted.label(k, piece)
    }
}
