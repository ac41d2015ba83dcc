//! A model and a region go in; a step and its workings come out.

pub mod ball;
pub mod conic;
pub mod cubic;
mod model;
pub mod qp;
mod record;

pub use model::Model;
pub use record::{Quantity, Step, Working, Workings};
