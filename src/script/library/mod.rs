//! The functions that scripts can call, by topic, each with its help and an example.

mod algebra;
mod documents;
mod fitting;
mod formulas;
mod laboratory;
mod manual;
mod pictures;
mod solving;
mod stepping;

use std::ops::RangeInclusive;

use rhai::Dynamic;

pub use formulas::{DEFINE, evaluate};
pub use manual::help;

use super::arguments::Call;
use crate::error::{Error, Result};

pub struct Builtin {
    /// Each way to call it, on a line of its own. `?` marks what may be left out.
    pub usage: &'static str,
    pub about: &'static str,
    /// A test runs it.
    pub example: &'static str,
    pub(super) arity: RangeInclusive<usize>,
    pub(super) call: fn(&mut Call) -> Result<Dynamic>,
}

static TOPICS: [(&str, &[Builtin]); 8] = [
    ("Formulas", formulas::FUNCTIONS),
    ("Solving", solving::FUNCTIONS),
    ("Stepping", stepping::FUNCTIONS),
    ("Pictures", pictures::FUNCTIONS),
    ("Fitting", fitting::FUNCTIONS),
    ("Laboratory", laboratory::FUNCTIONS),
    ("Vectors and matrices", algebra::FUNCTIONS),
    ("Notes and files", documents::FUNCTIONS),
];

pub fn builtins() -> impl Iterator<Item = &'static Builtin> {
    TOPICS.iter().flat_map(|(_, functions)| *functions)
}

impl Builtin {
    pub fn name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or_default()
    }

    /// Adds the right way to call it to an error about an argument.
    pub(super) fn blame(&self, error: Error) -> Error {
        match ["argument ", "expected "].iter().any(|start| error.message().starts_with(start)) {
            true => error
                .within(self.name())
                .hint(format!("write {}", self.usage.replace('\n', ", or "))),
            false => error,
        }
    }
}

fn given<T: rhai::Variant + Clone>(value: T) -> Result<Dynamic> {
    Ok(Dynamic::from(value))
}
