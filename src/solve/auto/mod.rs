//! The strategy `auto`: a choice of methods from what the formula shows, and the order in which the
//! driver tries them.

mod choice;
mod extrapolation;
mod kinks;
mod noise;
mod portfolio;

pub use choice::Traits;
pub use extrapolation::extrapolate;
pub use portfolio::{Attempt, Portfolio, Turn};
