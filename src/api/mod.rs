//! The public Rust interface. It is kept small, because every item of it is a promise.

mod fitting;
mod formula;
mod function;
mod objective;
mod options;
mod solution;
mod stepping;

pub use fitting::{Fit, Model, Parameter};
pub use formula::Formula;
pub use function::Function;
pub use objective::Objective;
pub use options::Options;
pub use solution::Solution;
pub use stepping::{Run, Trial};
