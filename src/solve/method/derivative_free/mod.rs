//! A trust-region method on values alone (Powell 2006 and 2009; Cartis and Roberts 2019).
//!
//! The model interpolates f, or each residual, at a set of points. A step either minimises it or
//! keeps the points well placed. There are two radii: Δ, and its floor δ, which only falls.

mod frame;
mod interpolation;
mod method;
mod planning;
mod state;
mod steps;
mod story;

pub use method::{ENTRY, can_hold};
