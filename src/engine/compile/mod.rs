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

mod bands;
mod costs;
mod dealt;
mod dense;
mod diagnose;
mod diagonals;
mod expansion;
mod family;
mod functions;
mod hoist;
mod indices;
mod jacobian;
mod kernel;
mod lanes;
mod ledger;
mod lifted;
mod lifting;
mod linear;
#[cfg(test)]
mod long_tests;
mod lower;
mod machine;
mod map;
mod peel;
mod product;
mod program;
mod rounding;
#[cfg(test)]
mod row_tests;
mod rows;
mod runs;
#[cfg(test)]
mod shape_tests;
mod shares;
mod space;
mod sparsity;
mod stabilise;
mod stage;
mod straight;
mod strides;
mod tape;
#[cfg(test)]
mod tests;
mod transfer;
mod unroll;

pub use costs::Costs;
pub use expansion::{Expansion, Order};
pub use ledger::{Kink, KinkKind};
pub use lifted::{Lifted, Total};
pub use program::Program;
pub use rows::{RowKind, Rows};
