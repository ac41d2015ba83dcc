//! Scripts and notebooks, on Rhai.

mod arguments;
mod arithmetic;
mod assignment;
mod caller;
mod capture;
mod checkpoint;
mod code;
mod commands;
mod completion;
mod engine;
mod entries;
mod entry;
mod errors;
mod evaluation;
mod frontend;
mod function;
mod growth;
mod habits;
mod hiding;
mod hints;
mod host;
mod in_place;
mod journal;
mod lexer;
mod library;
mod linear;
mod linking;
mod log;
mod modules;
mod namespace;
mod notebook;
mod objectives;
mod operands;
mod options;
mod posing;
mod predicates;
mod program;
mod progress;
mod properties;
mod registry;
mod replays;
mod rewrite;
mod saved;
mod session;
mod sliders;
mod sorting;
mod statements;
mod submission;
mod support;
#[cfg(test)]
mod tests;
mod tour;
mod type_ids;
mod value;
mod variables;
mod wording;
mod worksheet;

pub use completion::{Completer, signature};
pub use entry::{entries, is_open};
pub use frontend::{Frontend, Headway, is_yes};
pub use journal::Journal;
pub use lexer::{KEYWORDS, Kind, has_effects, is_incomplete, tokenize};
pub use notebook::{Echo, Notebook};
pub use progress::Progress;
pub use replays::{REPLAYS, replay_group, replay_groups, replay_list, replay_summary};
pub use session::Session;
pub use submission::last_entry;

#[cfg(any(test, fuzzing))]
pub use {
    linking::Origin,
    namespace::Namespace,
    rewrite::{Names, Rewritten},
    saved::cells,
};
