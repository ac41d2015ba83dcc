//! Finds the parameters of differential equations from the data alone.
//!
//! Draws come from the sizes that make the terms of the equations balance. Each descends in the
//! logarithms of the parameters while the solution is pulled to the data at every row, which is
//! multiple shooting from the measured values; the pull is then released.

mod descent;
mod magnitudes;
mod search;

pub use search::Shooting;
