//! Constraints given as code. Derivatives that are not given come from finite differences.

use super::constraints::{Constraints, Limits};
use super::differences::{ESTIMATE_NOISE, differences_within};
use super::supplied::Code;
use crate::linalg::{Curvature, EPSILON, Matrix, SparseRows, Vector, symmetric_part};
use crate::support::error::{Result, fail};

pub struct SuppliedRows {
    pub bounds: Limits,
    pub limits: Limits,
    pub values: Code<Vector>,
    pub jacobian: Option<Code<Matrix>>,
}

impl SuppliedRows {
    fn dense_jacobian(&self, x: &Vector) -> Result<Matrix> {
        let jacobian = match &self.jacobian {
            Some(given) => given(x)?,
            None => differences_within(Some(&self.bounds), &|x| self.values(x), x, EPSILON)?,
        };
        let (rows, n) = (self.limits.len(), x.len());
        if jacobian.shape() != (rows, n) {
            fail!("the Jacobian of your constraints is not {rows} × {n}");
        }
        Ok(jacobian)
    }
}

impl Constraints for SuppliedRows {
    fn bounds(&self) -> &Limits {
        &self.bounds
    }

    fn limits(&self) -> &Limits {
        &self.limits
    }

    fn is_linear(&self, _row: usize) -> bool {
        false
    }

    fn has_kinks(&self) -> bool {
        false
    }

    fn values(&self, x: &Vector) -> Result<Vector> {
        let values = (self.values)(x)?;
        if values.len() != self.limits.len() {
            fail!("your constraints gave {} values, after {}", values.len(), self.limits.len());
        }
        Ok(values)
    }

    fn jacobian(&self, x: &Vector) -> Result<SparseRows> {
        let (rows, n) = (self.limits.len(), x.len());
        Ok(SparseRows {
            starts: (0..=rows).map(|row| row * n).collect(),
            columns: (0..rows * n).map(|place| (place % n) as u32).collect(),
            values: self.dense_jacobian(x)?.transpose().data.into(),
            width: n,
        })
    }

    fn hessian(&self, x: &Vector, weights: &Vector, _dense: bool) -> Result<Curvature> {
        let gradient = |x: &Vector| Ok(self.dense_jacobian(x)?.tr_mul(weights));
        let noise = if self.jacobian.is_some() { EPSILON } else { ESTIMATE_NOISE };
        let hessian = differences_within(Some(&self.bounds), &gradient, x, noise)?;
        Ok(Curvature::dense(symmetric_part(&hessian)))
    }

    fn row_label(&self, row: usize) -> String {
        format!("constraint {row}")
    }

    fn bound_label(&self, variable: usize, is_upper: bool) -> String {
        match is_upper {
            true => format!("x[{variable}] <= {}", self.bounds.upper[variable]),
            false => format!("x[{variable}] >= {}", self.bounds.lower[variable]),
        }
    }
}
