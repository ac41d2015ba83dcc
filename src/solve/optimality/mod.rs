//! Tests of optimality that need no run.

mod second_order;

pub use second_order::{Classification, Standing};
