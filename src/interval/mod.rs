//! Interval arithmetic, and enclosures of a formula and its derivatives over a box.

mod algebra;
mod arithmetic;
mod elementary;
mod enclosure;
mod factors;
mod grade;
mod model;
mod narrow;
mod operation;
mod special;
mod tape;

pub use model::{Model, Row};

#[cfg(test)]
mod tests;
mod unroll;

pub use arithmetic::{Interval, TINY};
pub use enclosure::Enclosure;
pub use grade::Grade;
