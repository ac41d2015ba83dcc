//! One function that scripts can call, with its help.

use std::ops::RangeInclusive;

use rhai::Dynamic;

use crate::script::values::arguments::Call;
use crate::support::error::{Error, Result};

pub struct Builtin {
    /// Each way to call it, on a line of its own. `?` marks what may be left out.
    pub usage: &'static str,
    pub about: &'static str,
    /// A test runs it.
    pub example: &'static str,
    pub arity: RangeInclusive<usize>,
    pub call: fn(&mut Call) -> Result<Dynamic>,
}

impl Builtin {
    pub fn name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or_default()
    }

    /// The ways to call it, on one line.
    pub fn forms(&self) -> String {
        self.usage.replace('\n', ", or ")
    }

    /// Adds the right way to call it to an error about an argument.
    pub fn blame(&self, error: Error) -> Error {
        match ["argument ", "expected "].iter().any(|start| error.message().starts_with(start)) {
            true => error.within(self.name()).hint(format!("write {}", self.forms())),
            false => error,
        }
    }
}

pub fn given<T: rhai::Variant + Clone>(value: T) -> Result<Dynamic> {
    Ok(Dynamic::from(value))
}
