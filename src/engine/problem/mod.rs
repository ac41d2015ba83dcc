//! Formulas, residuals, closures and data as objectives; the test problems; benchmarks.

mod bench;
mod classify;
mod compiled;
mod data;
mod deviations;
mod fit;
mod job;
mod library;
mod pieces;
mod products;
mod restrictions;
mod statement;
mod supplied;

pub use bench::{Bench, Contender, Cost, Grid, Score, profile};
pub use classify::{Classification, Standing};
pub use compiled::Compiled;
pub use data::{Columns, LAYOUT_OPTIONS, Layout, Sheet};
pub use fit::{Estimates, FIT_OPTIONS, Fit, FitOptions, Goodness, Norm, Prediction};
pub use job::{Job, Starts, repeated};
pub use library::{LibrarySize, Problem};
pub use statement::{Statement, SubjectTo};
pub use supplied::{Code, Mismatch, Supplied, SuppliedResiduals, lone_model};
