//! The part of trustlab that computes: formulas, their derivatives, and the methods.
//!
//! It is a package of its own only so that it is built beside Rhai and the front ends, and not
//! after them. It has no stable interface: use the crate `trustlab`.

#![expect(
    clippy::len_without_is_empty,
    clippy::should_implement_trait,
    reason = "for public interfaces"
)]

pub mod accept;
pub mod cancel;
pub mod compile;
pub mod error;
pub mod files;
pub mod interval;
pub mod limits;
pub mod linalg;
pub mod method;
pub mod number;
pub mod printable;
pub mod problem;
pub mod prove;
pub mod run;
pub mod simd;
pub mod special;
pub mod subproblem;
pub mod symbolic;
pub mod task;
pub mod threads;
