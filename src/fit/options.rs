//! The options of a fit, defined once for the command line and scripts.

use super::condition;
use super::loss::Loss;
use crate::data::{LAYOUT_OPTIONS, Layout};
use crate::problem::SubjectTo;
use crate::support::error::{Error, Result, fail};
use crate::support::number;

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
    weights: Option<String>,
    sigma: Option<String>,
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
}

const OWN_OPTIONS: &[(&str, &str)] = &[
    ("start", "First values, as a=1,b=2. Any other name that is not a column is a parameter too"),
    ("fix", "Parameters to hold at a value, as c=0"),
    ("where", "Use only the rows where a condition on columns holds, as 1 < t < 5 and y > 0"),
    ("weights", "A column or a formula of columns that weighs each squared residual"),
    ("sigma", "A column or a formula of columns with each row's standard deviation"),
    ("absolute_sigma", "Take sigma at its word, and do not rescale the errors by the residuals"),
    (
        "loss",
        "squares, huber, soft-l1, cauchy, l1, minimax, or poisson for counts [default: squares]",
    ),
    ("loss_scale", "The residual at which a robust loss bends [default: from the residuals]"),
    ("profile", "Also give intervals from the profile of the sum of squares"),
    ("level", "The level of the confidence intervals [default: 0.95]"),
];

/// Each key, and a line about it: the fit's own, then the data file's.
pub const FIT_OPTIONS: [(&str, &str); OWN_OPTIONS.len() + LAYOUT_OPTIONS.len()] = {
    let mut all = [("", ""); _];
    let (own, of_file) = all.split_at_mut(OWN_OPTIONS.len());
    own.copy_from_slice(OWN_OPTIONS);
    of_file.copy_from_slice(&LAYOUT_OPTIONS);
    all
};

impl FitOptions {
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        self.assign(key, text).map_err(|error| error.within(key))
    }

    fn assign(&mut self, key: &str, text: &str) -> Result<()> {
        let owned = Some(text.to_string());
        let between = |most: f64, range: &str| match number::parse(text)? {
            value if value > 0.0 && value < most => Ok(Some(value)),
            _ => fail!("must be {range}, not {text}"),
        };
        let switch = || text.parse().map_err(|_| Error::new("must be true or false"));
        match key {
            "start" => self.start.extend(number::parse_named(text)?),
            "fix" => self.fixed.extend(number::parse_named(text)?),
            "weights" | "sigma" if self.weights().is_some() => {
                fail!("give weights or sigma, not both")
            }
            "weights" => self.weights = owned,
            "sigma" => self.sigma = owned,
            "where" => self.conditions.push(condition::as_formula(text)),
            "absolute_sigma" => self.absolute_sigma = switch()?,
            "profile" => self.profile = switch()?,
            "loss" if Norm::named(text).is_some() => self.norm = Norm::named(text),
            "loss" if text == "poisson" => self.is_poisson = true,
            "loss" => self.loss = Loss::named(text)?,
            "loss_scale" => self.loss_scale = between(f64::INFINITY, "positive")?,
            "level" => self.level = between(1.0, "between 0 and 1")?,
            _ if LAYOUT_OPTIONS.iter().any(|(known, _)| *known == key) => {
                self.layout.set(key, text)?
            }
            _ => return Err(Error::unknown("option", key, &FIT_OPTIONS.map(|(key, _)| key))),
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
        self.sigma
            .as_deref()
            .map(|text| (text, true))
            .or(self.weights.as_deref().map(|text| (text, false)))
    }

    /// Takes `sigma` or `weights` for a column's whole name, if `is_column` says that it is one.
    pub fn quote_weights(&mut self, is_column: impl Fn(&str) -> bool) {
        for text in [&mut self.sigma, &mut self.weights].into_iter().flatten() {
            if is_column(text) {
                *text = format!("`{text}`");
            }
        }
    }

    pub fn declares(&self, name: &str) -> bool {
        self.start.iter().chain(&self.fixed).any(|(known, _)| known == name)
    }
}
