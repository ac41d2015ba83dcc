//! What is solved, and the one way to evaluate it.

mod composite;
mod constraints;
mod context;
mod definition;
mod differences;
mod objective;
mod pieces;
mod rounding;
mod written;

pub use composite::{Composite, Sample};
pub use constraints::{Constraints, Limits, Takes};
pub use context::{Context, Counts};
pub use definition::Task;
pub use differences::{ESTIMATE_NOISE, finite_difference_jacobian};
pub use objective::{Goal, Objective};
pub use pieces::{Kink, KinkKind, Kinks, Pieces};
pub use rounding::{Rounding, scatter};
pub use written::{Part, Place, Written};
