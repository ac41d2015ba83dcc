//! Models that must be solved for: an implicit equation in each row, or differential equations.
//!
//! The *unknowns* follow the slots among the variables of the model's formula. They come with their
//! derivatives by the slots, and the chain rule does the rest, so that every loss serves them all.

mod evaluation;
mod integrate;
mod objective;
mod root;
mod system;

pub use evaluation::{Evaluator, Unknowns};
pub use integrate::{Effort, TOLERANCE};
pub use objective::Solved;
pub use root::Root;
pub use system::System;
