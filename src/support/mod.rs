//! What every layer shares: errors, limits, cancelling, numbers, files and vector loops.

pub mod cancel;
pub mod error;
pub mod files;
pub mod limits;
pub mod number;
pub mod parallel;
pub mod printable;
pub mod simd;
pub mod special;
