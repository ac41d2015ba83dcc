//! Scripts and notebooks, on Rhai.

mod arguments;
mod arithmetic;
mod console;
mod engine;
mod errors;
mod function;
mod growth;
mod host;
mod lexer;
mod library;
mod notebook;
mod options;
mod properties;
mod replays;
mod rewrite;
mod saved;
mod value;

pub use console::{Console, Progress};
pub use host::HeapGauge;
pub use lexer::{KEYWORDS, Kind, is_incomplete, tokenize};
pub use library::{builtins, help};
pub use notebook::{Echo, Notebook, PropertyLister};
pub use options::option_keys;
pub use replays::{REPLAYS, replay, replay_list, replay_source, replay_summary};
pub use saved::cells;

#[cfg(any(test, fuzzing))]
pub use rewrite::{Names, Rewritten};
