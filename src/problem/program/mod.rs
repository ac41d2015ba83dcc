//! A function whose values an outside program prints.

mod calls;
mod launch;
mod log;
mod template;

pub use calls::{CallWatcher, Program, ProgramOptions};
