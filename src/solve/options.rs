//! The options of a run, and the values that they can be given.

use super::globalization::{Rule, RuleFn};
use super::method::{Choice, Settings, StepFn};
use super::trial::Callback;
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::number;

/// A value for an option. Text is read as whatever the option takes.
#[derive(Clone)]
pub enum Setting {
    Text(String),
    Number(f64),
    List(Vec<f64>),
    Step(StepFn),
    Rule(RuleFn),
    Callback(Callback),
}

#[derive(Clone, Default)]
pub struct Options {
    pub settings: Settings,
    pub callback: Option<Callback>,
    pub cancel: Cancel,
}

impl Setting {
    pub fn number(&self) -> Result<f64> {
        match self {
            Self::Text(text) => number::parse(text),
            Self::Number(value) if value.is_finite() => Ok(*value),
            _ => fail!("must be a finite number"),
        }
    }

    pub fn switch(&self) -> Result<bool> {
        match self {
            Self::Text(word) if ["on", "true", "yes"].contains(&word.as_str()) => Ok(true),
            Self::Text(word) if ["off", "false", "no"].contains(&word.as_str()) => Ok(false),
            _ => fail!("must be on or off"),
        }
    }
}

impl Options {
    /// The defaults, for a run that `cancel` can stop.
    pub fn new(cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..Self::default() }
    }

    /// Whether a run calls the user's code.
    pub fn has_code(&self) -> bool {
        matches!(self.settings.strategy, Choice::Custom(_))
            || matches!(self.settings.policy.rule, Rule::Custom(_))
            || self.callback.is_some()
    }
}
