//! Scripts and notebooks, on Rhai.

mod arguments;
mod arithmetic;
mod capture;
mod engine;
mod errors;
mod frontend;
mod function;
mod growth;
mod host;
mod journal;
mod lexer;
mod library;
mod notebook;
mod options;
mod posing;
mod progress;
mod properties;
mod registry;
mod replays;
mod rewrite;
mod saved;
#[cfg(test)]
mod tests;
mod value;

pub use frontend::{Frontend, Headway};
pub use journal::Journal;
pub use lexer::{KEYWORDS, Kind, is_incomplete, tokenize};
pub use library::{builtins, help};
pub use notebook::{Echo, Notebook, PropertyLister};
pub use options::option_keys;
pub use progress::Progress;
pub use replays::{REPLAYS, replay_list, replay_source, replay_summary};
pub use saved::cells;

#[cfg(any(test, fuzzing))]
pub use rewrite::{Names, Rewritten};
