//! What a solution must satisfy. Methods evaluate it only through a context.

use std::sync::Arc;

use super::Rounding;
use super::pieces::Pieces;
use super::written::Written;
use crate::linalg::{Curvature, SparseRows, Vector};
use crate::support::error::Result;

/// lower ≤ value ≤ upper, entry by entry. A missing side is infinite; an equation has equal ends.
#[derive(Clone)]
pub struct Limits {
    pub lower: Vector,
    pub upper: Vector,
}

impl Limits {
    /// `count` entries that nothing limits.
    pub fn open(count: usize) -> Self {
        let side = |end: f64| Vector::from_element(count, end);
        Self { lower: side(f64::NEG_INFINITY), upper: side(f64::INFINITY) }
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn is_empty(&self) -> bool {
        self.lower.is_empty()
    }

    /// The nearest values within the limits. Where the ends cross, the upper one wins.
    pub fn project(&self, values: &Vector) -> Vector {
        values.zip_zip_map(&self.lower, &self.upper, |value, low, high| value.max(low).min(high))
    }

    /// How far `value` lies outside the limits of entry `i`: negative inside, NaN for NaN.
    pub fn excess(&self, i: usize, value: f64) -> f64 {
        (self.lower[i] - value).max(value - self.upper[i])
    }

    /// `values`, with each that is at an end moved inside by its `shift`, or half the way across.
    pub fn inside(&self, values: &Vector, shift: impl Fn(usize) -> f64) -> Vector {
        values.map_with_location(|i, _, value| {
            let shift = shift(i).min(0.5 * (self.upper[i] - self.lower[i])).max(0.0);
            value + shift * (f64::from(value == self.lower[i]) - f64::from(value == self.upper[i]))
        })
    }

    /// How far the worst of `values` lies outside; infinite if one is not a number.
    pub fn violation(&self, values: &Vector) -> f64 {
        let ends = self.lower.as_slice().iter().zip(self.upper.as_slice());
        values.as_slice().iter().zip(ends).fold(0.0, |most, (value, (lower, upper))| {
            match (lower - value).max(value - upper) {
                excess if excess <= most => most,
                excess if excess.is_nan() => f64::INFINITY,
                excess => excess,
            }
        })
    }
}

/// Bounds on the variables, and general rows lower ≤ c(x) ≤ upper.
pub trait Constraints: Send + Sync {
    /// One entry for each variable. Several bounds on one are intersected, so the ends may cross.
    fn bounds(&self) -> &Limits;

    /// One entry for each general row.
    fn limits(&self) -> &Limits;

    fn is_linear(&self, row: usize) -> bool;

    fn has_kinks(&self) -> bool;

    /// c as a smooth function of x and of its kinks, if it has any.
    fn pieces(&self) -> Result<Option<Arc<dyn Pieces>>> {
        Ok(None)
    }

    /// c(x).
    fn values(&self, x: &Vector) -> Result<Vector>;

    /// c(x) with its rounding errors, if they can be derived.
    fn rounding(&self, _x: &Vector) -> Option<Rounding> {
        None
    }

    /// As [`Objective::gradient_errors`](super::Objective::gradient_errors), for Σ wᵢcᵢ over the nonlinear rows.
    fn gradient_errors(&self, _x: &Vector, _reach: &Vector, _weights: &Vector) -> Option<Vec<f64>> {
        None
    }

    /// It has the same pattern at every x.
    fn jacobian(&self, x: &Vector) -> Result<SparseRows>;

    /// Σ wᵢ∇²cᵢ. Unless `dense`, it may come as an operator.
    fn hessian(&self, x: &Vector, weights: &Vector, dense: bool) -> Result<Curvature>;

    fn row_label(&self, row: usize) -> String;

    fn bound_label(&self, variable: usize, is_upper: bool) -> String;

    /// Names what makes a value or a derivative not finite at `x`.
    fn diagnose(&self, _x: &Vector) -> Option<String> {
        None
    }

    /// For reports. None unless the constraints come from texts.
    fn as_written(&self) -> Option<&dyn Written> {
        None
    }
}

/// The kinds of constraints, from none to the most general. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Takes {
    Unconstrained,
    Bounds,
    Linear,
    Nonlinear,
}

impl Takes {
    /// The least that a method must take to solve under `constraints`.
    pub fn needed_for(constraints: Option<&dyn Constraints>) -> Self {
        match constraints {
            None => Self::Unconstrained,
            Some(given) if given.limits().is_empty() => Self::Bounds,
            Some(given) if (0..given.limits().len()).all(|row| given.is_linear(row)) => {
                Self::Linear
            }
            Some(_) => Self::Nonlinear,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Unconstrained => "no constraints",
            Self::Bounds => "bounds",
            Self::Linear => "linear constraints",
            Self::Nonlinear => "nonlinear constraints",
        }
    }
}
