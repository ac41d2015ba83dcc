//! The methods. Each is a value that owns its memory and describes its own trials.

mod account;
mod active_set;
mod auto;
mod ball_sketch;
mod bundle;
mod cubic;
mod ending;
mod handover;
mod hessian;
mod interface;
mod interior;
mod kinks;
mod line_search;
mod proof;
mod retry;
mod second_look;
mod settings;
mod sketch;
mod smooth;
mod table;
mod trust_region;

pub use account::{Account, Passage};
pub use ending::{Ending, PointKind, Status};
pub use hessian::HessianSource;
pub use interface::{Iterate, Judged, Method, Narrator, Standing, Start};
pub use proof::{Meeting, Proof};
pub use settings::{Choice, Scaling, Settings, StepFn};
pub use sketch::{Chart, Line, Plane, Role, Stroke, Support};
pub use table::{methods, rivals, start};
