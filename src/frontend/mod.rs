//! The front ends. Only they print, prompt or exit.

pub mod cli;
pub mod explore;
#[cfg(feature = "jupyter")]
pub mod jupyter;
pub mod repl;
pub mod terminal;
