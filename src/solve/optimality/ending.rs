//! How a run ended, and what kind of point it ended at.

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// At a stationary point with no direction of negative curvature.
    Converged,
    /// At a saddle or a maximum that the strategy cannot leave.
    NotAMinimum,
    /// The function falls without bound.
    Unbounded,
    /// The allowed trials or evaluations are used up.
    IterationLimit,
    /// No step makes progress, but the point is not a proven minimum.
    Stalled,
    /// At a local minimum of ‖F‖ that is not a root.
    NoRoot,
    /// At a local minimum of the violation, where the constraints do not hold.
    Infeasible,
    /// Stopped by Ctrl-C or by a callback.
    Interrupted,
}

impl Status {
    /// The name used in JSON and in scripts, such as `iteration-limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::NotAMinimum => "not-a-minimum",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration-limit",
            Self::Stalled => "stalled",
            Self::NoRoot => "no-root",
            Self::Infeasible => "infeasible",
            Self::Interrupted => "interrupted",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointKind {
    Minimum,
    /// The Hessian is semidefinite, so it cannot tell.
    Degenerate,
    Saddle,
    Maximum,
    Unknown,
}

impl PointKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Minimum => "minimum",
            Self::Degenerate => "degenerate",
            Self::Saddle => "saddle",
            Self::Maximum => "maximum",
            Self::Unknown => "unknown",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub status: Status,
    pub point: PointKind,
    /// The test that ended the run, as a clause.
    pub reason: &'static str,
    /// What else to know of how it was judged, in sentences.
    pub remark: Option<&'static str>,
}

impl Ending {
    pub fn out_of_evaluations() -> Self {
        Self::early(Status::IterationLimit, "the allowed evaluations (max_evals) are used up")
    }

    /// An ending at a point that is not known to be stationary.
    pub fn early(status: Status, reason: &'static str) -> Self {
        Self { status, point: PointKind::Unknown, reason, remark: None }
    }
}
