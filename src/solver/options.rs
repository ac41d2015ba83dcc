//! The solver's options, defined once for the command line, scripts and Rust.

use std::sync::Arc;

use super::rule::Constants;
use super::{HessianSource, Outcome, Rule, Trial};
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

const LINE_SEARCHES: [(&str, &str); 2] = [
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

pub struct OptionEntry {
    pub key: &'static str,
    pub help: &'static str,
    set: fn(&mut Options, Setting) -> Result<()>,
}

/// An option that is a number for which `$holds`.
macro_rules! numeric {
    ($key:literal, $help:literal, $range:literal, |$value:ident| $holds:expr, $($field:tt).+) => {
        OptionEntry {
            key: $key,
            help: $help,
            set: |options, setting| {
                let $value = setting.number()?;
                let is_in_range = $holds;
                if !is_in_range {
                    fail!("must be {}, not {}", $range, number::exact($value));
                }
                options.$($field).+ = $value.into();
                Ok(())
            },
        }
    };
}

pub static OPTIONS: [OptionEntry; 23] = [
    OptionEntry {
        key: "strategy",
        help: "How a step is computed [default: auto]",
        set: set_strategy,
    },
    OptionEntry {
        key: "rule",
        help: "How a trial is judged and the radius changed [default: auto]",
        set: set_rule,
    },
    OptionEntry {
        key: "hessian",
        help: "Where the model's curvature comes from [default: exact; gauss-newton for squares]",
        set: set_hessian,
    },
    numeric!(
        "radius",
        "The first radius [default: 1; under rule auto, chosen from the problem]",
        "positive",
        |v| v > 0.0,
        radius
    ),
    OptionEntry {
        key: "max_iter",
        help: "The most trials, rejected ones included [default: 1000]",
        set: set_max_iter,
    },
    numeric!(
        "gtol",
        "Stop when ‖g‖ ≤ gtol·min(1, ‖g₀‖), in place of xtol",
        "0 or more",
        |v| v >= 0.0,
        gtol
    ),
    numeric!(
        "gtol_rel",
        "Stop when ‖g‖ ≤ gtol_rel·‖g₀‖, in place of xtol",
        "0 or more",
        |v| v >= 0.0,
        gtol_rel
    ),
    numeric!(
        "xtol",
        "Stop when the step to the model's minimum is this small against x [default: 1e-10]",
        "from 0 to below 1",
        |v| (0.0..1.0).contains(&v),
        xtol
    ),
    numeric!(
        "vartol",
        "Also stop when a step changes the residuals by at most this",
        "0 or more",
        |v| v >= 0.0,
        vartol
    ),
    OptionEntry {
        key: "scale",
        help: "The diagonal D of the region ‖Ds‖ ≤ Δ: numbers, `auto`, `relative` or `none`",
        set: set_scale,
    },
    numeric!(
        "mu",
        "μ: a trial is accepted when ρ reaches this",
        "from 0 to below 1",
        |v| (0.0..1.0).contains(&v),
        constants.mu
    ),
    numeric!(
        "poor",
        "The radius shrinks when ρ is below this",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        constants.poor
    ),
    numeric!(
        "eta",
        "η: the radius grows when ρ reaches this",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        constants.eta
    ),
    numeric!(
        "gamma0",
        "γ₀: the factor on the radius after a rejected trial",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        constants.gamma0
    ),
    numeric!(
        "gamma1",
        "γ₁: the factor on the radius after a poor but accepted trial",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        constants.gamma1
    ),
    numeric!(
        "gamma2",
        "γ₂: the factor on the radius after a good trial",
        "1 or more",
        |v| v >= 1.0,
        constants.gamma2
    ),
    numeric!(
        "max_radius",
        "The radius grows no further than this",
        "positive",
        |v| v > 0.0,
        constants.max_radius
    ),
    numeric!(
        "armijo",
        "α of the sufficient decrease (V.16) [default: 1e-4]",
        "between 0 and 0.5",
        |v| v > 0.0 && v < 0.5,
        constants.armijo
    ),
    numeric!("c3", "c₃ of indefinite-dogleg-b [default: 1.2]", "above 1", |v| v > 1.0, settings.c3),
    numeric!(
        "kappa",
        "κ, the condition number that gill-murray shifts to [default: 1e12]",
        "above 1",
        |v| v > 1.0,
        settings.kappa
    ),
    numeric!(
        "hook_min",
        "The shortest hook step, in radii [default: 0.75]",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        settings.hook_band.0
    ),
    numeric!(
        "hook_max",
        "The longest hook step, in radii [default: 1.5]",
        "1 or more",
        |v| v >= 1.0,
        settings.hook_band.1
    ),
    numeric!(
        "cg_tol",
        "The relative residual at which steihaug and lanczos stop",
        "from 0 to below 1",
        |v| (0.0..1.0).contains(&v),
        settings.cg_tolerance
    ),
];

/// The names that an option takes, each with a line about it.
pub fn choices(key: &str) -> Vec<(&'static str, &'static str)> {
    match key {
        "strategy" => STRATEGIES
            .iter()
            .map(|strategy| (strategy.name, strategy.summary))
            .chain(LINE_SEARCHES)
            .collect(),
        "rule" => Rule::NAMED.iter().map(|(name, summary, _)| (*name, *summary)).collect(),
        "hessian" => {
            HessianSource::NAMED.iter().map(|(name, summary, _)| (*name, *summary)).collect()
        }
        _ => Vec::new(),
    }
}

/// The place of `setting` among the choices of the option `key`.
fn choice(key: &str, setting: Setting) -> Result<usize> {
    let names: Vec<&str> = choices(key).iter().map(|(name, _)| *name).collect();
    let Setting::Text(name) = setting else {
        fail!("must be a name"; "choose from {}", names.join(", "))
    };
    names
        .iter()
        .position(|known| *known == name)
        .ok_or_else(|| Error::unknown("name", &name, &names))
}

fn set_strategy(options: &mut Options, setting: Setting) -> Result<()> {
    options.method = match setting {
        Setting::Step(step) => Method::Custom(step),
        named => match choice("strategy", named)? {
            place if place < STRATEGIES.len() => Method::Region(STRATEGIES[place]),
            place if place == STRATEGIES.len() => Method::SteepestDescent,
            _ => Method::Newton,
        },
    };
    Ok(())
}

fn set_rule(options: &mut Options, setting: Setting) -> Result<()> {
    options.rule = match setting {
        Setting::Rule(rule) => Rule::Custom(rule),
        named => Rule::NAMED[choice("rule", named)?].2.clone(),
    };
    Ok(())
}

fn set_hessian(options: &mut Options, setting: Setting) -> Result<()> {
    options.hessian = Some(HessianSource::NAMED[choice("hessian", setting)?].2);
    Ok(())
}

fn set_max_iter(options: &mut Options, setting: Setting) -> Result<()> {
    options.max_iter = number::count(setting.number()?)?;
    Ok(())
}

fn set_scale(options: &mut Options, setting: Setting) -> Result<()> {
    const NAMED: [(&str, Scaling); 3] =
        [("auto", Scaling::Adaptive), ("relative", Scaling::Relative), ("none", Scaling::None)];
    let diagonal = match setting {
        Setting::Text(word)
            if let Some((_, named)) = NAMED.into_iter().find(|(name, _)| *name == word) =>
        {
            options.scaling = Some(named);
            return Ok(());
        }
        Setting::Text(text) => number::parse_list(&text)
            .map_err(|error| error.hint("give numbers, `auto`, `relative` or `none`"))?,
        Setting::List(values) => values,
        other => vec![other.number()?],
    };
    if diagonal.is_empty() || !diagonal.iter().all(|entry| entry.is_normal() && *entry > 0.0) {
        fail!("every entry must be positive");
    }
    options.scaling = Some(Scaling::Fixed(Arc::new(Vector::from_vec(diagonal))));
    Ok(())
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
