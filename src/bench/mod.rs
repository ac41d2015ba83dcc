//! Test problems, benchmarks and performance profiles.

mod library;
mod profiles;

pub use library::{LibrarySize, Problem};
pub use profiles::{Bench, Contender, Cost, Grid, Score, profile};

pub use profiles::{Protocol, data_profile};
