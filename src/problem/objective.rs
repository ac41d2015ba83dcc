//! What a function offers. Methods reach it only through a context.

use std::sync::Arc;

use super::pieces::{Kinks, Pieces};
use super::rounding::Rounding;
use crate::eval::Costs;
use crate::formula::Formula;
use crate::linalg::{Curvature, Matrix, Vector};
use crate::support::error::{Error, Result};
use crate::support::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Minimum,
    /// A minimum of f = ½‖r‖².
    LeastSquares,
    /// A zero of r, sought as a minimum of ½‖r‖².
    Root,
}

/// An error ends the run. A number that is not finite only rules out the point.
///
/// A derivative that is not known is `None`, and the context then takes finite differences.
pub trait Objective: Send + Sync {
    fn size(&self) -> usize;

    /// The name of variable `number`, counted from 0.
    fn variable(&self, number: usize) -> String;

    /// Each declared variable with its dimensions, if any has some.
    fn shapes(&self) -> Option<Vec<(String, Vec<usize>)>> {
        None
    }

    /// Its formula, or those of its residuals, unless it is code.
    fn formula(&self) -> Option<&Formula> {
        None
    }

    fn value(&self, x: &Vector) -> Result<f64>;

    fn gradient(&self, _x: &Vector) -> Result<Option<Vector>> {
        Ok(None)
    }

    /// Gives f and adds its gradient to `_gradient`, if one pass can do both.
    fn value_and_gradient(&self, _x: &[f64], _gradient: &mut [f64]) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Unless `dense`, it may come as an operator.
    fn hessian(&self, _x: &Vector, _dense: bool) -> Result<Option<Curvature>> {
        Ok(None)
    }

    fn goal(&self) -> Goal {
        Goal::Minimum
    }

    /// Empty unless f is a sum of squares.
    fn residuals(&self, _x: &Vector) -> Result<Vector> {
        Ok(Vector::zeros(0))
    }

    fn jacobian(&self, _x: &Vector) -> Result<Option<Matrix>> {
        Ok(None)
    }

    /// JᵀJ, in the manner of [`Objective::hessian`].
    fn gauss_newton(&self, _x: &Vector, _dense: bool) -> Result<Option<Curvature>> {
        Ok(None)
    }

    /// The rounding error in the residuals, or in f, if it can be derived. Unless x `is_exact`,
    /// that includes what its last digits do.
    fn rounding(&self, _x: &Vector, _is_exact: bool) -> Result<Option<Rounding>> {
        Ok(None)
    }

    /// A bound on the rounding error of each entry of the gradient, in units of ε, if it can be
    /// derived. Each variable comes with the error ε·`_reach`.
    fn gradient_errors(&self, _x: &Vector, _reach: &Vector) -> Option<Vec<f64>> {
        None
    }

    /// Whether its formula has a divisor that may vanish, or a function with poles.
    fn has_poles(&self) -> bool {
        false
    }

    /// Whether its formula shows a pole between two points.
    fn crosses_pole(&self, _from: &Vector, _to: &Vector) -> bool {
        false
    }

    /// Whether f, given as one function, is a constant and a sum of more than `count` squares. It
    /// then has [`Objective::gauss_newton`].
    fn squares_beyond(&self, _count: usize) -> bool {
        false
    }

    /// Whether f may have a kink or a jump at `x`.
    fn may_be_at_kink(&self, _x: &Vector) -> bool {
        true
    }

    /// What its formula shows of kinks.
    fn kinks(&self) -> Kinks {
        Kinks::None
    }

    /// f as a smooth function of x and of its kinks, if it has any.
    fn pieces(&self) -> Result<Option<Arc<dyn Pieces>>> {
        Ok(None)
    }

    /// Whether dense derivatives cost less than operators.
    fn is_small(&self) -> bool {
        true
    }

    /// Whether a KKT matrix should take its Hessian as a matrix, and not entry by entry.
    fn has_dense_hessian(&self) -> bool {
        self.is_small()
    }

    /// Whether its Hessian takes finite differences.
    fn lacks_hessian(&self) -> bool {
        false
    }

    /// Whether its formula is affine in the variables.
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether it is worth some care to spare an evaluation or a factorisation.
    fn is_costly(&self) -> bool {
        false
    }

    /// The operations in each kind of evaluation, if they can be counted.
    fn costs(&self) -> Option<Costs> {
        None
    }

    /// Whether it runs the user's code, which may share state with other code.
    fn is_code(&self) -> bool {
        false
    }

    /// If each value starts a program: the same function, with only the values that are known.
    fn recorded(&self) -> Option<&dyn Objective> {
        None
    }

    /// Whether f can be exactly constant over a region, other than by underflow.
    fn has_plateaus(&self) -> bool {
        true
    }

    /// Names what makes f or a derivative not finite at `x`.
    fn diagnose(&self, _x: &Vector) -> Option<String> {
        None
    }
}

impl dyn Objective + '_ {
    /// The error for `what`, which is not finite at `x`.
    pub fn not_finite(&self, what: &str, x: &Vector) -> Error {
        let cause = self.diagnose(x).map(|cause| format!(": {cause}")).unwrap_or_default();
        Error::new(format!("{what} is not finite at {}{cause}", number::list(x.as_slice(), 6)))
    }
}
