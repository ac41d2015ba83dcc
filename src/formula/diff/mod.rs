//! Symbolic differentiation, in forward and reverse mode.

pub mod derivatives;
pub mod entries;
pub mod forward;
pub mod partials;
pub mod reverse;
pub mod rounding;
