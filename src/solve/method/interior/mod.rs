//! A primal–dual interior-point method with a filter line search, after Wächter and Biegler (2006).
//!
//! Each row gets a slack, so that the task is: least f, with c(x) − s = 0 and bounds on v = (x, s).
//! The barrier function is φ = f − μ·Σ log(gap to each bound), and the violation is θ = ‖c − s‖.

mod barrier;
mod errors;
mod form;
mod iterate;
mod local;
mod mehrotra;
mod method;
mod newton;
mod planning;
mod restoration;
mod search;
mod standing;
mod state;
mod story;

pub use method::ENTRY;
