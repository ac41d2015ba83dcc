//! The Rhai engine, and what a running script shares with its host.

pub mod caller;
pub mod engine;
pub mod errors;
pub mod following;
pub mod habits;
pub mod heeding;
pub mod hints;
pub mod host;
pub mod modules;
pub mod program;
pub mod registry;
pub mod support;
pub mod wording;
