//! What a formula with kinks offers: itself as a smooth function of z = (x, t), where tₖ is the
//! value of kink k. The rows are its own results, and then the pieces of each kink.

use std::sync::Arc;

use super::rounding::Rounding;
pub use crate::eval::{Kink, KinkKind};
use crate::linalg::{Operator, SparseRows};
use crate::support::error::Result;

/// What a formula shows of kinks before it is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kinks {
    None,
    /// A run may or may not meet them.
    Some,
    /// Its minima lie at kinks, as those of Σ|r| do.
    AtMinima,
}

pub trait Pieces: Send + Sync {
    fn kinks(&self) -> &[Kink];

    /// The kinks, each after those that it depends on.
    fn inside_out(&self) -> Vec<usize>;

    /// z, and the rows there.
    fn evaluate(&self, x: &[f64]) -> [Vec<f64>; 2];

    fn rounding(&self, z: &[f64]) -> Result<Rounding>;

    /// Of Σ weight·row, in units of ε. Each entry of z comes with the error ε·`reach`.
    fn gradient_errors(&self, z: &[f64], reach: &[f64], weights: &[f64]) -> Option<Vec<f64>>;

    fn jacobian(&self, z: &[f64]) -> Result<SparseRows>;

    /// The Hessian of Σ weight·row.
    fn hessian(&self, z: &[f64], weights: &[f64]) -> Result<Arc<dyn Operator>>;

    /// Whether `z` is at a branch or a step that is not one of the kinks.
    fn is_at_jump(&self, z: &[f64]) -> bool;

    /// Kink `k` as text, or one of its pieces.
    fn label(&self, k: usize, piece: Option<usize>) -> String;
}
