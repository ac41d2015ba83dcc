//! The solver's options.

use std::sync::Arc;

use super::rule::Constants;
use super::{HessianSource, OPTIONS, Outcome, Rule, Trial};
use crate::error::{Error, Result, fail};
use crate::linalg::Vector;
use crate::number;
use crate::step::{Model, STRATEGIES, Settings, Strategy};

pub type StepFn = Arc<dyn Fn(&Model, f64) -> Result<Vector> + Send + Sync>;
/// Gives whether to accept, and the next radius.
pub type RuleFn = Arc<dyn Fn(&Outcome) -> Result<(bool, f64)> + Send + Sync>;
/// Gives whether to go on.
pub type Callback = Arc<dyn Fn(&Arc<Trial>) -> Result<bool> + Send + Sync>;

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

#[derive(Clone)]
pub enum Method {
    Region(&'static Strategy),
    Custom(StepFn),
    SteepestDescent,
    Newton,
}

pub(super) const LINE_SEARCHES: [(&str, &str); 2] = [
    ("steepest-descent", "no region: an exact line search along the negative gradient"),
    ("newton", "no region: Newton's step, halved until f falls enough"),
];

impl Method {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Region(strategy) => strategy.name,
            Self::Custom(_) => "custom",
            Self::SteepestDescent => LINE_SEARCHES[0].0,
            Self::Newton => LINE_SEARCHES[1].0,
        }
    }

    pub fn is_dense(&self) -> bool {
        match self {
            Self::Region(strategy) => strategy.is_dense,
            Self::Custom(_) | Self::Newton => true,
            Self::SteepestDescent => false,
        }
    }

    pub fn is_line_search(&self) -> bool {
        matches!(self, Self::SteepestDescent | Self::Newton)
    }
}

/// The D of the region ‖Ds‖ ≤ Δ.
#[derive(Clone, PartialEq)]
pub enum Scaling {
    None,
    /// Moré's: the largest √Hᵢᵢ so far.
    Adaptive,
    /// One over the size of each variable.
    Relative,
    Fixed(Arc<Vector>),
}

#[derive(Clone)]
pub struct Options {
    pub method: Method,
    pub rule: Rule,
    /// None: Gauss–Newton for sums of squares, and exact otherwise.
    pub hessian: Option<HessianSource>,
    pub radius: Option<f64>,
    pub scaling: Option<Scaling>,
    pub max_iter: usize,
    pub gtol: Option<f64>,
    pub gtol_rel: Option<f64>,
    pub vartol: Option<f64>,
    pub xtol: f64,
    pub constants: Constants,
    pub settings: Settings,
    pub callback: Option<Callback>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Region(STRATEGIES[0]),
            rule: Rule::Auto,
            hessian: None,
            radius: None,
            scaling: None,
            max_iter: 1000,
            gtol: None,
            gtol_rel: None,
            vartol: None,
            xtol: 1e-10,
            constants: Constants::default(),
            settings: Settings::default(),
            callback: None,
        }
    }
}

impl Setting {
    pub fn number(&self) -> Result<f64> {
        match self {
            Self::Text(text) => number::parse(text),
            Self::Number(value) if value.is_finite() => Ok(*value),
            _ => fail!("must be a finite number"),
        }
    }
}

impl Options {
    pub fn set(&mut self, key: &str, setting: Setting) -> Result<()> {
        match (OPTIONS.iter().find(|entry| entry.key == key), setting) {
            (Some(entry), setting) => (entry.set)(self, setting).map_err(|error| error.within(key)),
            (None, Setting::Callback(callback)) => {
                self.callback = Some(callback);
                Ok(())
            }
            (None, _) => {
                Err(Error::unknown("option", key, &OPTIONS.each_ref().map(|entry| entry.key)))
            }
        }
    }

    /// Whether a run calls the user's code.
    pub fn has_code(&self) -> bool {
        matches!(self.method, Method::Custom(_))
            || matches!(self.rule, Rule::Custom(_))
            || self.callback.is_some()
    }

    pub(super) fn has_other_tolerances(&self, other: &Self) -> bool {
        (self.gtol, self.gtol_rel, self.vartol, self.xtol)
            != (other.gtol, other.gtol_rel, other.vartol, other.xtol)
    }

    /// These options with one that is given by name.
    pub fn with(mut self, key: &str, text: &str) -> Result<Self> {
        self.set(key, Setting::Text(text.into())).map(|()| self)
    }
}
