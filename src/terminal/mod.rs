//! The terminal: its streams, Ctrl-C, and the REPL.

mod console;
mod helper;
pub mod interrupt;
pub mod repl;
pub mod streams;

pub use console::{Console, HeapGauge};
