//! Quadratic and linear programs, by a dense primal active-set method.
//!
//! The Hessian may be indefinite, singular or absent, and the rows may be dependent. A row may be
//! elastic: it may then be broken, at a penalty. Each pivot updates the factorisations in O(n²).

mod basis;
mod curvature;
mod face;
mod pivoting;
mod problem;
mod scaled;
mod solve;
#[cfg(test)]
mod tests;

pub use problem::{Finding, Qp, Side, Solution};
