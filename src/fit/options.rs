//! The options of a fit.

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

/// How the data scatter about the model.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Family {
    #[default]
    Normal,
    Poisson,
    Binomial,
    /// The model is the log-likelihood of a row.
    Own,
}

impl Family {
    pub fn is_of_counts(self) -> bool {
        matches!(self, Self::Poisson | Self::Binomial)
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
    pub family: Family,
    /// Columns: of time, of the experiment, of binomial trials, and of the predictor's deviation.
    pub time: Option<String>,
    pub by: Option<String>,
    pub trials: Option<String>,
    pub sigma_x: Option<String>,
    /// As `name = formula`.
    pub derived: Vec<String>,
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
    pub fn weigh(&mut self, formula: String, is_sigma: bool) -> Result<()> {
        if self.weights.replace((formula, is_sigma)).is_some() {
            fail!("give weights or sigma, not both");
        }
        Ok(())
    }

    pub fn choose_loss(&mut self, name: &str) -> Result<()> {
        match Norm::named(name) {
            Some(norm) => self.norm = Some(norm),
            None if name == "poisson" => self.family = Family::Poisson,
            None if name == "binomial" => self.family = Family::Binomial,
            None => self.loss = Loss::named(name)?,
        }
        Ok(())
    }

    /// Refuses options that do not go together.
    pub fn check(&self) -> Result<()> {
        let is_other_loss = self.loss.is_some() || self.norm.is_some();
        if self.family.is_of_counts() && self.weights().is_some() {
            fail!("a loss for counts takes no sigma or weights"; "the variance of a count follows from its mean");
        } else if self.trials.is_some() && self.family != Family::Binomial {
            fail!("trials are for the loss binomial"; "add --loss binomial");
        } else if self.family == Family::Own
            && (is_other_loss || matches!(self.weights(), Some((_, true))))
        {
            fail!("a log-likelihood takes no loss and no sigma"; "weights count each row so many times");
        } else if self.sigma_x.is_some() && self.weights().is_none() {
            fail!("sigma_x needs sigma, to weigh one error against the other"; "if they are alike, give --sigma 1 --sigma-x 1");
        } else if self.norm.is_some() && self.loss_scale.is_some() {
            fail!("the losses l1 and minimax have no scale"; "leave out loss_scale, or use the loss huber");
        } else if self.profile && (self.loss.is_some() || self.norm.is_some()) {
            fail!("profile intervals need the loss squares, poisson or binomial");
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

    /// Takes `sigma` and its like for a column's whole name, if `is_column` says that it is one.
    pub fn quote_weights(&mut self, is_column: impl Fn(&str) -> bool) {
        let texts = self
            .weights
            .iter_mut()
            .map(|(text, _)| text)
            .chain(&mut self.sigma_x)
            .chain(&mut self.trials);
        texts.filter(|text| is_column(text)).for_each(|text| *text = format!("`{text}`"));
    }

    pub fn declares(&self, name: &str) -> bool {
        self.start.iter().chain(&self.fixed).any(|(known, _)| known == name)
    }
}
