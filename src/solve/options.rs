//! The options of a run.

use super::globalization::Rule;
use super::method::{Choice, Scaling, Settings};
use super::trial::Callback;
use crate::support::cancel::Cancel;

#[derive(Clone, Default)]
pub struct Options {
    pub settings: Settings,
    pub callback: Option<Callback>,
    pub cancel: Cancel,
}

impl Options {
    /// The defaults, for a run that `cancel` can stop.
    pub fn new(cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..Self::default() }
    }

    /// For a step on a model that stands alone: a radius of 1, and no scaling.
    pub fn for_lone_model(cancel: &Cancel) -> Self {
        let settings =
            Settings { radius: Some(1.0), scaling: Some(Scaling::None), ..Settings::default() };
        Self { settings, ..Self::new(cancel) }
    }

    /// Whether a run calls the user's code.
    pub fn has_code(&self) -> bool {
        matches!(self.settings.strategy, Choice::Custom(_))
            || matches!(self.settings.policy.rule, Rule::Custom(_))
            || self.settings.update.is_some()
            || self.callback.is_some()
    }
}
