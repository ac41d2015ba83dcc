//! The solver's options.

use std::fmt;

use crate::options::{self, Setting};
use crate::solve;
use crate::support::error::Result;

/// The solver's options, under the names that scripts use.
///
/// ```
/// let options = trustlab::Options::new().with("rule", "thesis")?.with("radius", 0.5)?;
/// assert!(options.with("radius", -1).is_err());
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Options(pub(super) solve::Options);

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// These options with one more. An unknown key or a bad value is an error.
    pub fn with(self, key: &str, value: impl fmt::Display) -> Result<Self> {
        options::with(self.0, key, Setting::Text(value.to_string())).map(Self)
    }
}
