//! Proofs over a box by intervals: all the stationary points, and the global minimum.

mod bounding;
mod branching;
mod cell;
mod certificate;
mod conditions;
mod curvature;
mod effort;
mod feasibility;
mod identity;
mod kkt;
mod leftovers;
mod multistart;
mod newton;
mod points;
mod relaxation;
mod stationary;
mod survey;
mod verification;

pub use branching::GlobalSearch;
pub use cell::ranges;
pub use certificate::Certificate;
pub use effort::{Budget, Effort, Fate, Stop};
pub use leftovers::{Doubt, Region};
pub use multistart::{Multistart, Starts, multistart};
pub use points::Point;
pub use survey::Survey;

pub use conditions::Conditions;
pub use identity::{Likeness, difference, likeness};
pub use verification::enclosure;
