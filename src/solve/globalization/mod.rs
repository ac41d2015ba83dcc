//! Judging a trial: whether it is accepted, and how far the next step may go.

mod acceptance;
mod filter;
mod outcome;
mod region;
mod rule;

pub use acceptance::{Acceptance, Backtracking, Demand, RadiusControl};
pub use filter::{Exchange, Filter, Pair};
pub use outcome::{Decision, Outcome, Verdict, ratio, verdict};
pub use region::{Region, Shape};
pub use rule::{Policy, Rule, RuleFn};
