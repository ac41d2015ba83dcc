//! The driver: it makes trials, steps back and forks. It knows no method, and never prints.

mod auto;
mod driver;
pub mod globalization;
mod iterate;
mod jump;
pub mod method;
pub mod optimality;
mod options;
mod order;
mod rates;
mod readings;
mod review;
mod scene;
mod state;
pub mod subproblem;
#[cfg(test)]
mod tests;
mod trial;

pub use auto::Attempt;
pub use driver::{Keep, Run};
pub use options::Options;
pub use order::observed_order;
pub use readings::Reading;
pub use scene::Scene;
pub use trial::{Callback, Trial};
