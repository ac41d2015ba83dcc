//! The REPL: a notebook at a prompt, or on piped input.

pub mod helper;
pub mod prompt;
