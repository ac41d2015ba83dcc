//! KKT systems [W + E, Jᵀ; J, −D], with E and D diagonal: their factors, inertia and solutions.

mod assembly;
mod block;
mod condensed;
mod factor;
mod groups;
mod inertia;
pub use inertia::InertiaCorrection;

#[cfg(test)]
mod tests;

pub use assembly::Kkt;
pub use block::{Block, Sum};
pub use condensed::{Condensed, CondensedFactor, Weights};
pub use factor::KktFactor;
