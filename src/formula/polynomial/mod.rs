//! Sums of products of powers, with like terms collected. A base is any expression.
//!
//! The coefficients are [`Exact`] for algebra and indices, a [`Ratio`] as it was typed for tidying,
//! and intervals for proofs.

mod exact;
mod ratio;
mod sum;

pub use exact::Exact;
pub use ratio::{Ratio, is_whole};
pub use sum::{Coefficient, Monomial, Polynomial, Term, exponent_parts};
