//! What the form of an expression shows: linearity, sums of squares, kinks.

pub mod affine;
pub mod kinks;
pub mod linearity;
mod poles;
pub mod squares;
