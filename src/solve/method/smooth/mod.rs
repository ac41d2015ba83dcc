//! What the methods for smooth functions without constraints share: a quadratic model at a point,
//! the trial of a step on it, and the tests that end a run.

mod classify;
mod closing;
mod convergence;
mod descent;
mod divergence;
mod economy;
mod local;
mod modeller;
mod neighbourhood;
mod noise;
mod parts;
mod progress;
mod roots;
mod scaling;
mod site;
mod stationarity;
mod stepper;
mod stopping;

pub use descent::Descent;
pub use divergence::LOOK_EVERY;
pub use economy::secant_trials;
pub use local::Local;
pub use modeller::Modeller;
pub use roots::{UNDERFLOW, has_underflowed};
pub use scaling::{Metric, extent, least_length};
pub use site::{Demands, Site, choose};
pub use stepper::Stepper;
pub use stopping::{UNVERIFIED, VERIFIED};
