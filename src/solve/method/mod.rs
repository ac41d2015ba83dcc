//! The methods. Each is a value that owns its memory and describes its own trials.

mod account;
mod active_set;
mod ball_sketch;
mod bracketing;
mod bundle;
mod cubic;
mod derivative_free;
mod hessian;
mod idle;
mod interface;
mod interior;
mod kinks;
mod line_search;
mod recipe;
mod settings;
mod sketch;
mod smooth;
mod table;
mod trust_region;

pub(crate) use account::facts;
pub use account::{Account, Passage};
pub use active_set::can_hold as fits_active_set;
pub use hessian::HessianSource;
pub use interface::{Escape, Judged, Method, Narrator, Pace, Start};
pub use recipe::{Recipe, is_piecewise};
pub use settings::{Choice, Scaling, Settings, StepFn};
pub use sketch::{Chart, FilterView, Line, Plane, Role, Sketch, Stroke, Support};
pub use table::{methods, rivals, start};

pub use settings::{Beta, Search, UpdateFn};

pub use table::check_options;

pub use derivative_free::can_hold as fits_interpolation;
pub use idle::Idle;
