//! The value given for an option.

use crate::solve::Callback;
use crate::solve::globalization::RuleFn;
use crate::solve::method::StepFn;
use crate::solve::method::UpdateFn;
use crate::support::error::{Error, Result, fail};
use crate::support::number;

/// A value for an option. Text is read as whatever the option takes.
#[derive(Clone)]
pub enum Setting {
    Text(String),
    Number(f64),
    List(Vec<f64>),
    Step(StepFn),
    Rule(RuleFn),
    Update(UpdateFn),
    Callback(Callback),
}

impl Setting {
    pub fn number(&self) -> Result<f64> {
        match self {
            Self::Text(text) => number::parse(text),
            Self::Number(value) if value.is_finite() => Ok(*value),
            _ => fail!("must be a finite number"),
        }
    }

    /// A number for which `holds`; `range` says which those are.
    pub fn within(&self, range: &str, holds: impl Fn(f64) -> bool) -> Result<f64> {
        match self.number()? {
            value if holds(value) => Ok(value),
            value => fail!("must be {range}, not {}", number::exact(value)),
        }
    }

    pub fn positive(&self) -> Result<f64> {
        self.above(0.0)
    }

    pub fn above(&self, least: f64) -> Result<f64> {
        let range = if least == 0.0 { "positive".into() } else { format!("above {least}") };
        self.within(&range, |value| value > least)
    }

    pub fn at_least(&self, least: f64) -> Result<f64> {
        self.within(&format!("{least} or more"), |value| value >= least)
    }

    /// In (0, 1).
    pub fn fraction(&self) -> Result<f64> {
        self.within("between 0 and 1", |value| value > 0.0 && value < 1.0)
    }

    /// In [0, 1).
    pub fn tolerance(&self) -> Result<f64> {
        self.within("from 0 to below 1", |value| (0.0..1.0).contains(&value))
    }

    pub fn count(&self) -> Result<usize> {
        number::count(self.number()?)
    }

    pub fn lines(&self) -> Result<usize> {
        let is_whole = |value: f64| f64::from(value as u32) == value;
        Ok(self.within("a whole number of lines", is_whole)? as usize)
    }

    pub fn text(&self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text.clone()),
            Self::Number(value) => Ok(number::exact(*value)),
            _ => fail!("must be text"),
        }
    }

    /// What the word means, among the `choices`.
    pub fn one_of<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let (word, words) = (self.text()?, Vec::from_iter(choices.iter().map(|own| own.0)));
        let found = choices.iter().find(|own| own.0.eq_ignore_ascii_case(&word));
        found.map(|own| own.1).ok_or_else(|| Error::unknown("choice", &word, &words))
    }

    pub fn switch(&self) -> Result<bool> {
        match self {
            Self::Text(word) if ["on", "true", "yes"].contains(&word.as_str()) => Ok(true),
            Self::Text(word) if ["off", "false", "no"].contains(&word.as_str()) => Ok(false),
            _ => fail!("must be on or off, or true or false"),
        }
    }
}

impl From<&str> for Setting {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}
