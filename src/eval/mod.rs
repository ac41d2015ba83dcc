//! A formula as a program: values, gradients, Jacobians, Hessians and their sparsity.
//!
//! A program is a chain of stages. Each stage is a loop that reads entries of earlier arrays,
//! computes one term, and adds it to an entry of its own array:
//!
//! ```text
//! for row in 0..rows { target[out(row)] += term(a[in₁(row)], b[in₂(row)], …) }
//! ```
//!
//! The term is differentiated once, symbolically, and the chain rule across stages is numeric.
//! A formula without loops is one stage of one row.

mod chain;
mod chunks;
mod costs;
mod deinterleave;
mod derivatives;
mod diagnose;
mod family;
mod functions;
mod index;
mod kernel;
mod lanes;
mod lifted;
mod linear;
mod lower;
mod poles;
mod program;
mod rounding;
mod routine;
mod rows;
mod stage;
mod straight;
mod tape;

pub use routine::{Routine, Workspace};

#[cfg(test)]
mod tests;

pub use costs::Costs;
pub use derivatives::expansion::{Expansion, Order};
pub use lifted::{Lifted, Total};
pub use lower::kinks::{Kink, KinkKind};
pub use program::Program;
pub use rows::{RowKind, Rows};
