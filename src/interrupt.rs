//! The Ctrl-C flag, for the loops that are not yet handed a token.

pub use crate::terminal::interrupt::raised;
