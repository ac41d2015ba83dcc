//! What the solver needs of a function.

use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector};
use crate::number;
use crate::step::Curvature;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Minimum,
    /// A minimum of f = ½‖r‖².
    LeastSquares,
    /// A zero of r, sought as a minimum of ½‖r‖².
    Root,
}

/// An error ends the run. A number that is not finite only rules out the point.
pub trait Objective: Send + Sync {
    fn size(&self) -> usize;

    /// The name of variable `number`, counted from 0.
    fn variable(&self, number: usize) -> String;

    fn value(&self, x: &Vector) -> Result<f64>;

    fn gradient(&self, x: &Vector) -> Result<Vector>;

    /// Gives f, and writes the gradient.
    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let x = Vector::from_column_slice(x);
        gradient.copy_from_slice(self.gradient(&x)?.as_slice());
        self.value(&x)
    }

    /// None if it is not finite. Unless `dense`, it may come as an operator.
    fn hessian(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>>;

    fn goal(&self) -> Goal {
        Goal::Minimum
    }

    /// Empty unless f is a sum of squares.
    fn residuals(&self, _x: &Vector) -> Vector {
        Vector::zeros(0)
    }

    fn jacobian(&self, _x: &Vector) -> Result<Matrix> {
        Ok(Matrix::zeros(0, self.size()))
    }

    /// JᵀJ, in the manner of [`Objective::hessian`].
    fn gauss_newton(&self, _x: &Vector, _dense: bool) -> Result<Option<Curvature>> {
        Ok(None)
    }

    /// Whether dense derivatives cost less than operators.
    fn is_small(&self) -> bool {
        true
    }

    /// Whether it runs the user's code, which may share state with other code.
    fn is_code(&self) -> bool {
        false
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
