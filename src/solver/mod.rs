//! The solver: a state machine that makes one trial at a time. It never prints.

mod classify;
mod ending;
mod hessian;
mod line_search;
mod multistart;
mod objective;
mod options;
mod order;
mod rule;
mod run;
mod scaling;
mod scene;
mod shortcut;
mod state;
mod stationarity;
mod stopping;
#[cfg(test)]
mod tests;
mod trial;

pub use ending::{Ending, PointKind, Status};
pub use hessian::{HessianSource, finite_difference_jacobian};
pub use multistart::{Multistart, multistart};
pub use objective::{Goal, Objective};
pub use options::{Method, OPTIONS, Options, Setting, choices};
pub use order::observed_order;
pub use rule::{Decision, Outcome, Rule, Verdict};
pub use run::{Keep, Run};
pub use scene::Scene;
pub use state::{Counts, Local, State};
pub use trial::Trial;
