//! From a formula to stages, and the passes that make them cheaper.

mod exponentials;
mod gather;
pub mod hoist;
pub mod indices;
pub mod kinks;
pub mod lifting;
pub mod peel;
pub mod stabilise;
pub mod stages;
mod thin;
pub mod unroll;
