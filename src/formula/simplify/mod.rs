//! Rewriting an expression into an equal, shorter one.

pub mod conditions;
pub mod factors;
pub mod like_terms;
pub mod local;
pub mod shortest;
pub mod terms;
