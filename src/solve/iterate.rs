//! A point of a run, as the judge and the reports see it.

use std::sync::Arc;

use crate::linalg::Vector;
use crate::problem::Constraints;

/// Where a method stands.
#[derive(Clone)]
pub struct Iterate {
    pub x: Vector,
    pub f: f64,
    pub gradient: Arc<Vector>,
    /// Under constraints, the norm of the Lagrangian's gradient, g − Jᵀy − z.
    pub gradient_norm: f64,
    /// None without constraints.
    pub standing: Option<Arc<Standing>>,
}

/// How a point stands with the constraints.
#[derive(Clone)]
pub struct Standing {
    /// The largest, in the user's units.
    pub violation: f64,
    /// c(x).
    pub values: Vector,
    /// The y of g = Jᵀy + z: positive at a lower end, negative at an upper one, 0 if inactive.
    pub row_multipliers: Vector,
    /// The z, likewise.
    pub bound_multipliers: Vector,
    pub active_rows: Vec<bool>,
    pub active_bounds: Vec<bool>,
    /// The labels of the constraints that conflict, when the run ends as infeasible.
    pub conflict: Vec<String>,
    /// Those of the active constraints whose gradients are dependent, if no multipliers exist.
    pub dependent: Vec<String>,
}

impl Iterate {
    /// A point of which only the value is known.
    pub fn of_value(x: Vector, f: f64) -> Self {
        Self {
            gradient: Arc::new(Vector::zeros(x.len())),
            x,
            f,
            gradient_norm: f64::NAN,
            standing: None,
        }
    }

    /// The largest violation of the constraints; 0 if there are none.
    pub fn violation(&self) -> f64 {
        self.standing.as_ref().map_or(0.0, |standing| standing.violation)
    }
}

impl Standing {
    /// With no multipliers, at `x`, where the rows have these `values`.
    pub fn unweighed(given: &dyn Constraints, x: &Vector, values: Vector) -> Self {
        let (bounds, limits) = (given.bounds(), given.limits());
        Self {
            violation: limits.violation(&values).max(bounds.violation(x)),
            row_multipliers: Vector::zeros(values.len()),
            bound_multipliers: Vector::zeros(x.len()),
            active_rows: (0..values.len()).map(|i| limits.excess(i, values[i]) == 0.0).collect(),
            active_bounds: (0..x.len()).map(|j| bounds.excess(j, x[j]) == 0.0).collect(),
            conflict: Vec::new(),
            dependent: Vec::new(),
            values,
        }
    }
}
