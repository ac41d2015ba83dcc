//! What the stopping tests make of a point.

use super::state::Plan;
use crate::solve::method::ending::{Ending, Status};

pub enum Conclusion {
    UnderWay,
    /// The run goes on with another plan.
    Replanned(Plan),
    /// With the plan whose multipliers prove it.
    Ended(Ending, Plan),
}

pub fn early(status: Status, reason: &'static str, plan: &Plan) -> Conclusion {
    Conclusion::Ended(Ending::early(status, reason), plan.clone())
}
