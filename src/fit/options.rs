//! The options of a fit.

use super::condition;
use super::loss::Loss;
use crate::data::Layout;
use crate::problem::SubjectTo;
use crate::support::error::{Result, fail};

/// A loss with kinks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Norm {
    L1,
    Minimax,
}

impl Norm {
    fn named(name: &str) -> Option<Self> {
        [Self::L1, Self::Minimax].into_iter().find(|norm| norm.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::L1 => "l1",
            Self::Minimax => "minimax",
        }
    }
}

#[derive(Clone, Default)]
pub struct FitOptions {
    pub start: Vec<(String, f64)>,
    pub fixed: Vec<(String, f64)>,
    weights: Option<(String, bool)>,
    pub absolute_sigma: bool,
    pub loss: Option<Loss>,
    pub norm: Option<Norm>,
    pub is_poisson: bool,
    pub profile: bool,
    /// A row is used if all of them hold.
    pub conditions: Vec<String>,
    pub loss_scale: Option<f64>,
    pub level: Option<f64>,
    pub layout: Layout,
    pub subject_to: SubjectTo,
    /// The script's arrays that the model names.
    pub arrays: std::collections::BTreeMap<String, crate::formula::Table>,
}

impl FitOptions {
    /// Keeps only the rows where `condition` holds.
    pub fn restrict(&mut self, condition: &str) {
        self.conditions.push(condition::as_formula(condition));
    }

    pub fn weigh(&mut self, formula: String, is_sigma: bool) -> Result<()> {
        if self.weights.replace((formula, is_sigma)).is_some() {
            fail!("give weights or sigma, not both");
        }
        Ok(())
    }

    pub fn choose_loss(&mut self, name: &str) -> Result<()> {
        match Norm::named(name) {
            Some(norm) => self.norm = Some(norm),
            None if name == "poisson" => self.is_poisson = true,
            None => self.loss = Loss::named(name)?,
        }
        Ok(())
    }

    /// Refuses options that do not go together.
    pub fn check(&self) -> Result<()> {
        if self.is_poisson && self.weights().is_some() {
            fail!("the poisson loss takes no sigma or weights"; "the variance of a count is its mean");
        } else if self.norm.is_some() && self.loss_scale.is_some() {
            fail!("the losses l1 and minimax have no scale"; "leave out loss_scale, or use the loss huber");
        } else if self.profile && (self.loss.is_some() || self.norm.is_some()) {
            fail!("profile intervals need the loss squares or poisson");
        }
        Ok(())
    }

    pub fn resists_outliers(&self) -> bool {
        self.loss.is_some() || self.norm == Some(Norm::L1)
    }

    /// The formula of the weights, and whether it gives standard deviations.
    pub fn weights(&self) -> Option<(&str, bool)> {
        self.weights.as_ref().map(|(text, is_sigma)| (text.as_str(), *is_sigma))
    }

    /// Takes `sigma` or `weights` for a column's whole name, if `is_column` says that it is one.
    pub fn quote_weights(&mut self, is_column: impl Fn(&str) -> bool) {
        if let Some((text, _)) = self.weights.as_mut().filter(|(text, _)| is_column(text)) {
            *text = format!("`{text}`");
        }
    }

    pub fn declares(&self, name: &str) -> bool {
        self.start.iter().chain(&self.fixed).any(|(known, _)| known == name)
    }
}
