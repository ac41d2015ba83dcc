//! The result of a run.

use crate::problem::Goal;
use crate::solve::Run;
use crate::solve::optimality::Status;

/// Where a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The best point found.
    pub x: Vec<f64>,
    /// The value there.
    pub f: f64,
    /// The Euclidean norm of the gradient there; under constraints, of the Lagrangian's.
    pub gradient_norm: f64,
    /// For residuals or equations, their Euclidean norm there.
    pub residual_norm: Option<f64>,
    /// What the point is: `minimum`, `degenerate`, `saddle`, `maximum` or `unknown`.
    pub point: &'static str,
    /// The trial steps made, rejected ones included.
    pub iterations: usize,
    /// The furthest that any constraint is from holding.
    pub violation: f64,
    /// For each constraint, the rate at which the best value changes as its right side is raised.
    pub multipliers: Vec<f64>,
    /// For each constraint, whether the point is on its edge.
    pub active: Vec<bool>,
}

impl Solution {
    pub(super) fn of(run: &Run) -> Self {
        let (readings, is_squares) = (run.readings(), run.objective().goal() != Goal::Minimum);
        Self {
            status: run.status().unwrap_or(Status::Interrupted),
            x: run.x().as_slice().to_vec(),
            f: run.typed_f(),
            gradient_norm: run.iterate().gradient_norm,
            residual_norm: is_squares.then(|| (2.0 * run.f()).sqrt()),
            point: run.point().name(),
            iterations: run.counts().trials,
            violation: run.violation(),
            multipliers: readings.iter().map(|reading| reading.multiplier).collect(),
            active: readings.iter().map(|reading| reading.is_active).collect(),
        }
    }
}
