//! The terminal: its streams, Ctrl-C, and the REPL.

mod commands;
mod console;
mod entry;
mod helper;
pub mod interrupt;
pub mod repl;
mod session;
pub mod streams;
mod tour;

pub use console::{Console, HeapGauge};
