//! Notebooks: cells, commands, completion, saving and export.

pub mod cells;
pub mod checkpoint;
pub mod commands;
pub mod completion;
pub mod entry;
pub mod evaluation;
pub mod frontend;
pub mod journal;
pub mod log;
pub mod progress;
pub mod replays;
pub mod saved;
pub mod session;
pub mod sliders;
#[cfg(feature = "jupyter")]
pub mod submission;
pub mod tour;
pub mod variables;
pub mod worksheet;
