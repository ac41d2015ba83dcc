//! Compiled formulas as objectives and constraints.

pub mod constraints;
pub mod deviations;
pub mod objective;
pub mod pieces;
pub mod products;
