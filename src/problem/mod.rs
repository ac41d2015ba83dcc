//! What is solved, and the one way to evaluate it.

mod compiled;
mod composite;
mod constraints;
mod context;
mod differences;
mod nl;
mod noise;
mod objective;
mod own;
mod pieces;
#[cfg(feature = "cli")]
mod program;
mod rounding;
mod start;
mod statement;
mod supplied;
#[cfg(feature = "python")]
mod supplied_rows;
mod task;
mod written;

pub use compiled::deviations::Deviations;
pub use compiled::objective::Compiled;
pub use composite::{Composite, Sample};
pub use constraints::{Constraints, Limits, Takes};
pub use context::{Context, Counts};
pub use differences::{ESTIMATE_NOISE, difference_step, finite_difference_jacobian};
pub use nl::{NlModel, is_model_file};
pub use objective::{Goal, Objective};
pub use pieces::{Kink, KinkKind, Kinks, Pieces};
pub use rounding::{Rounding, scatter};
pub use start::repeated;
pub use statement::{Statement, SubjectTo};
pub use supplied::{Code, Mismatch, Supplied, SuppliedResiduals, lone_model};
#[cfg(feature = "python")]
pub use supplied_rows::SuppliedRows;
pub use task::{Stated, Task};
pub use written::{Part, Place, Written};

pub use context::{Memory, Whole};

pub use noise::noise_along;

#[cfg(feature = "cli")]
pub use program::{CallWatcher, Program, ProgramOptions};
