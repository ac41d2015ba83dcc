//! Sparse quadratic programs whose rows may also lie in second-order cones.
//!
//! A small one without cones is solved exactly, by the active-set method. Any other is solved by a
//! primal-dual interior method.

mod cone;
mod dense;
mod elimination;
mod interior;
mod newton;
mod problem;
mod solve;
#[cfg(test)]
mod tests;

pub use problem::{Answer, Conic, Sense};
