//! The sensitivity of a finished run to a number in its formulas.

use super::driver::{Keep, Run};
use super::optimality::{self, Candidate};
use super::options::Options;
use crate::linalg::Vector;
use crate::support::error::{Result, fail};

/// A solution is the same one if it is within this fraction of its length, or of 1.
const SAME: f64 = 1e-5;

impl Run {
    /// The derivatives of the best f and x by the script's number `name`.
    pub fn rates(&self, name: &str) -> Result<(f64, Vector)> {
        if !self.has_converged() {
            fail!("the run has not converged, so it has no solution to differentiate");
        }
        let ((task, value), n) = (self.task().with_variable(name)?, self.x().len());
        let (start, objective) = (self.x().push(value), task.objective.clone());
        if objective.formula().is_some_and(|own| own.graph.clone().has_jumps(&own.roots))
            && objective.may_be_at_kink(&start)
        {
            fail!("there may be no derivative: the solution is at a jump of the formula"; "solve again a little to each side, and compare");
        }
        let wider = Self::completed(task, start, Options::new(self.cancel()), Keep::Nothing)?;
        if !wider.has_converged()
            || (wider.x().rows(0, n) - self.x()).amax() > SAME * self.x().amax().max(1.0)
        {
            fail!("there is no derivative: the solution is not unique, or is not a regular one"; "solve again a little to each side, and compare");
        }
        let cx = wider.context();
        let candidate =
            Candidate { waiver: None, is_at_rest: true, ..wider.state.method.candidate(&cx) };
        let (f, x) = optimality::rates(&cx, &candidate)?;
        // The row that holds the number is twice that.
        Ok((2.0 * self.task().sign() * f + 0.0, x.rows(0, n).map(|rate| 2.0 * rate + 0.0)))
    }
}
