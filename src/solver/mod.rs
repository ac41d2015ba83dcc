//! The solver: a state machine that makes one trial at a time. It never prints.

mod classify;
mod divergence;
mod ending;
mod hessian;
mod line_search;
mod multistart;
mod objective;
mod option_table;
mod options;
mod order;
mod progress;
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
pub use option_table::{OPTIONS, choices};
pub use options::{Method, Options, Setting};
pub use order::observed_order;
pub use rule::{Decision, Outcome, Rule, Verdict};
pub use run::{Keep, Run};
pub use scene::Scene;
pub use state::{Counts, Local, State};
pub use trial::Trial;
