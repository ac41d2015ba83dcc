//! The terminal: its streams, Ctrl-C, and the REPL.

mod console;
pub mod interrupt;
pub mod streams;

pub use console::{Console, HeapGauge};
