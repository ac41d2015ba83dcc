//! Scripts and notebooks, on Rhai.

mod library;
mod notebook;
mod operators;
mod rewrite;
mod runtime;
#[cfg(test)]
mod tests;
mod values;

pub use notebook::cells::{Echo, Notebook};
pub use notebook::completion::{Completer, signature};
pub use notebook::entry::{entries, is_open};
pub use notebook::frontend::{Exploring, Frontend, JobProgress, is_yes};
pub use notebook::journal::Journal;
pub use notebook::progress::{Progress, of_calls as progress_of_calls};
pub use notebook::replays::{REPLAYS, replay_group, replay_groups, replay_list, replay_summary};
pub use notebook::session::Session;
#[cfg(feature = "jupyter")]
pub use notebook::submission::last_entry;
pub use rewrite::lexer::{KEYWORDS, Kind, has_effects, is_incomplete, tokenize};

#[cfg(any(test, fuzzing))]
pub use {
    notebook::saved::cells,
    rewrite::linking::Origin,
    rewrite::namespace::Namespace,
    rewrite::passes::{Names, Rewritten},
};
