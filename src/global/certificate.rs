//! The result of a global search, and what it says of a run.

use super::cell::Cell;
use super::effort::{Effort, Stop};
use crate::linalg::Vector;
use crate::solve::Run;
use crate::solve::optimality::{Ending, PointKind, Status};

/// What a search has proven.
pub struct Certificate {
    /// The function that is minimised is nowhere below this, within the constraints.
    pub bound: f64,
    pub domain: Cell,
    /// The box that holds the bound down, if it is too small to cut.
    pub obstacle: Option<Cell>,
    pub local_runs: usize,
    pub effort: Effort,
    /// The best point that is proven to be beside a feasible one, and a value that f there is sure not
    /// to exceed; infinite if there is no such point.
    pub best: (Vector, f64),
    /// How far above the bound the global minimum may be left.
    pub gap: f64,
}

impl Certificate {
    /// How a run that is over ends in the light of the bound. None, if it says more itself.
    pub fn ending(&self, run: &Run) -> Option<Ending> {
        let is_best = *run.x() == self.best.0
            || run.has_converged() && (run.f() - self.best.1).abs() <= self.gap;
        let (status, reason) = match self.effort.stop {
            _ if self.bound == f64::INFINITY => {
                (Status::Infeasible, "it is proven that no point satisfies the constraints")
            }
            _ if is_best && self.best.1.max(run.f()) - self.bound <= self.gap => {
                let reason = "it is proven to be the global minimum";
                return Some(Ending {
                    point: PointKind::Minimum,
                    ..Ending::early(Status::Converged, reason)
                });
            }
            Some(Stop::Interrupted) => {
                (Status::Interrupted, "Ctrl-C stopped the search; this is the best point so far")
            }
            _ if matches!(run.status(), Some(Status::Unbounded | Status::Infeasible)) => {
                return None;
            }
            Some(_) => {
                (Status::IterationLimit, "the search ended before it had proven the global minimum")
            }
            None if self.best.1 == f64::INFINITY => (
                Status::Stalled,
                "no point is proven to meet the constraints exactly, and none is proven not to",
            ),
            None => (Status::Stalled, "the point is not proven to be the global minimum"),
        };
        let point = run.ending().map_or(PointKind::Unknown, |ending| ending.point);
        Some(Ending { point, ..Ending::early(status, reason) })
    }
}
