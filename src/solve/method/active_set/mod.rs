//! The methods that solve a quadratic or linear program in a box for each step: Fletcher's and
//! Griffith and Stewart's for linear constraints (thesis II.9), and filter SQP for any.
//!
//! They are one algorithm. Under linear constraints every point after the first is feasible, so
//! SQP needs neither its filter nor restoration, and is Fletcher's method. With B = 0 that in turn
//! is Griffith and Stewart's.

mod arrival;
mod iterate;
mod judging;
mod method;
mod pace;
mod planning;
mod problem;
mod program;
mod state;
mod story;
mod trial;

pub use method::{FLETCHER_QP, GRIFFITH_STEWART, SQP};
pub use problem::can_hold;
