//! Jacobians and Hessians of a program: dense, banded, sparse, and as products.

pub mod dense;
pub mod diagonals;
pub mod expansion;
pub mod jacobian;
pub mod local;
pub mod product;
pub mod sparsity;
