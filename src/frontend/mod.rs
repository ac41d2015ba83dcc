//! The front ends. Only they print, prompt or exit.

pub mod cli;
pub mod explore;
pub mod heap;
#[cfg(feature = "jupyter")]
pub mod jupyter;
#[cfg(feature = "python")]
mod python;
pub mod repl;
pub mod terminal;
