//! What the methods for smooth functions without constraints share: a quadratic model at a point,
//! and the trial of a step on it.

mod descent;
mod economy;
mod iterate;
mod local;
mod modeller;
mod noise;
mod pace;
mod parts;
mod progress;
mod scaling;
mod stepper;

pub use descent::Descent;
pub use iterate::{Demands, SmoothIterate, choose};
pub use local::ScaledModel;
pub use modeller::Modeller;
pub use scaling::{Metric, extent, least_length};
pub use stepper::Stepper;
