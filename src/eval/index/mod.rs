//! Index sets of loops, and the gathers and scatters that they define.

pub mod map;
pub mod runs;
pub mod space;
pub mod strides;
pub mod transfer;
