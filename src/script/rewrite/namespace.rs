//! Keeps the names of each module apart from everybody else's.
//!
//! Rhai looks a function up by name where it is called, so a function that is handed from one file
//! to another would be taken for any other of its name. A module's names therefore carry its
//! number, and all functions live in one table.

const MARK: &str = "__module_";

/// The number of a module. The default is the notebook itself, whose names stay as typed.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Namespace(pub usize);

impl Namespace {
    pub fn is_module(self) -> bool {
        self.0 > 0
    }

    pub fn own(self, name: &str) -> String {
        if self.is_module() { format!("{name}{MARK}{}", self.0) } else { name.into() }
    }

    /// The owner of a name, and the name as it was typed.
    pub fn split(name: &str) -> (Self, &str) {
        name.rsplit_once(MARK)
            .and_then(|(typed, number)| Some((Self(number.parse().ok()?), typed)))
            .unwrap_or((Self::default(), name))
    }
}

/// `text` with each name as it was typed.
pub fn as_typed(text: &str) -> String {
    let mut parts = text.split(MARK);
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit()))).collect()
}

/// Whether a user can have typed `name`, which neither Rhai nor the rewriting has made.
pub fn is_typed(name: &str) -> bool {
    crate::formula::is_name(name) && !name.starts_with("__") && !name.contains(MARK)
}
