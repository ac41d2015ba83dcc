//! Each option's name, help and range, once for the command line, scripts and Rust.

use std::sync::Arc;

use super::globalization::Rule;
use super::method::{Choice, HessianSource, Scaling, Settings, methods};
use super::options::{Options, Setting};
use crate::linalg::Vector;
use crate::support::error::{Error, Result, fail};
use crate::support::limits::{FEWEST_PLANES, MOST_PLANES};
use crate::support::number;

pub struct OptionEntry {
    pub key: &'static str,
    pub help: &'static str,
    set: fn(&mut Settings, Setting) -> Result<()>,
}

/// An option that is a number for which `$holds`.
macro_rules! numeric {
    ($key:literal, $help:literal, $range:literal, |$value:ident| $holds:expr, $($field:tt).+) => {
        OptionEntry {
            key: $key,
            help: $help,
            set: |settings, setting| {
                let $value = setting.number()?;
                let is_in_range = $holds;
                if !is_in_range {
                    fail!("must be {}, not {}", $range, number::exact($value));
                }
                settings.$($field).+ = $value.into();
                Ok(())
            },
        }
    };
}

pub static OPTIONS: [OptionEntry; 28] = [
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
        help: "The most trials, rejected ones included [default: 10 for each variable, from 1000 to 100000]",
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
        policy.constants.mu
    ),
    numeric!(
        "poor",
        "The radius shrinks when ρ is below this",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        policy.constants.poor
    ),
    numeric!(
        "eta",
        "η: the radius grows when ρ reaches this",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        policy.constants.eta
    ),
    numeric!(
        "gamma0",
        "γ₀: the factor on the radius after a rejected trial",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        policy.constants.gamma0
    ),
    numeric!(
        "gamma1",
        "γ₁: the factor on the radius after a poor but accepted trial",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        policy.constants.gamma1
    ),
    numeric!(
        "gamma2",
        "γ₂: the factor on the radius after a good trial",
        "1 or more",
        |v| v >= 1.0,
        policy.constants.gamma2
    ),
    numeric!(
        "max_radius",
        "The radius grows no further than this",
        "positive",
        |v| v > 0.0,
        policy.constants.max_radius
    ),
    numeric!(
        "armijo",
        "α of the sufficient decrease (V.16) [default: 1e-4]",
        "between 0 and 0.5",
        |v| v > 0.0 && v < 0.5,
        policy.constants.armijo
    ),
    numeric!("c3", "c₃ of indefinite-dogleg-b [default: 1.2]", "above 1", |v| v > 1.0, tuning.c3),
    numeric!(
        "kappa",
        "κ, the condition number that gill-murray shifts to [default: 1e12]",
        "above 1",
        |v| v > 1.0,
        tuning.kappa
    ),
    numeric!(
        "hook_min",
        "The shortest hook step, in radii [default: 0.75]",
        "between 0 and 1",
        |v| v > 0.0 && v < 1.0,
        tuning.hook_band.0
    ),
    numeric!(
        "hook_max",
        "The longest hook step, in radii [default: 1.5]",
        "1 or more",
        |v| v >= 1.0,
        tuning.hook_band.1
    ),
    numeric!(
        "cg_tol",
        "The relative residual at which steihaug and lanczos stop",
        "from 0 to below 1",
        |v| (0.0..1.0).contains(&v),
        tuning.cg_tolerance
    ),
    OptionEntry {
        key: "planes",
        help: "The most cutting planes that bundle keeps [default: 2n + 10, from 20 to 120]",
        set: set_planes,
    },
    OptionEntry {
        key: "leaps",
        help: "Whether auto leaps far along its path when progress is slow: on or off [default: on]",
        set: |settings, setting| setting.switch().map(|is_on| settings.leaps = is_on),
    },
    OptionEntry {
        key: "correction",
        help: "Whether sqp corrects a rejected step for the curvature of the constraints: on or off [default: on]",
        set: |settings, setting| setting.switch().map(|is_on| settings.corrects = is_on),
    },
    OptionEntry {
        key: "retries",
        help: "Whether auto tries other models from the start when a run is slow, fails or is in doubt: on or off [default: on]",
        set: |settings, setting| setting.switch().map(|is_on| settings.retries = is_on),
    },
    OptionEntry {
        key: "verify",
        help: "Whether the true Hessian judges the end of a run on a stand-in: on or off [default: on]",
        set: |settings, setting| setting.switch().map(|is_on| settings.verify = is_on),
    },
];

impl Options {
    pub fn set(&mut self, key: &str, setting: Setting) -> Result<()> {
        match (OPTIONS.iter().find(|entry| entry.key == key), setting) {
            (Some(entry), setting) => {
                (entry.set)(&mut self.settings, setting).map_err(|error| error.within(key))
            }
            (None, Setting::Callback(callback)) => {
                self.callback = Some(callback);
                Ok(())
            }
            (None, _) => {
                Err(Error::unknown("option", key, &OPTIONS.each_ref().map(|entry| entry.key)))
            }
        }
    }

    /// These options with one that is given by name.
    pub fn with(mut self, key: &str, text: &str) -> Result<Self> {
        self.set(key, Setting::Text(text.into())).map(|()| self)
    }
}

/// The names that an option takes, each with a line about it.
pub fn choices(key: &str) -> Vec<(&'static str, &'static str)> {
    match key {
        "strategy" => methods().map(|entry| (entry.name, entry.summary)).collect(),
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

fn set_strategy(settings: &mut Settings, setting: Setting) -> Result<()> {
    settings.strategy = match setting {
        Setting::Step(step) => Choice::Custom(step),
        named => Choice::Named(choices("strategy")[choice("strategy", named)?].0),
    };
    Ok(())
}

fn set_rule(settings: &mut Settings, setting: Setting) -> Result<()> {
    settings.policy.rule = match setting {
        Setting::Rule(rule) => Rule::Custom(rule),
        named => Rule::NAMED[choice("rule", named)?].2.clone(),
    };
    Ok(())
}

fn set_hessian(settings: &mut Settings, setting: Setting) -> Result<()> {
    settings.hessian = Some(HessianSource::NAMED[choice("hessian", setting)?].2);
    Ok(())
}

fn set_max_iter(settings: &mut Settings, setting: Setting) -> Result<()> {
    settings.max_iter = Some(number::count(setting.number()?)?);
    Ok(())
}

fn set_planes(settings: &mut Settings, setting: Setting) -> Result<()> {
    let count = number::count(setting.number()?)?;
    if !(FEWEST_PLANES..=MOST_PLANES).contains(&count) {
        fail!("must be from {FEWEST_PLANES} to {MOST_PLANES}, not {count}");
    }
    settings.planes = Some(count);
    Ok(())
}

fn set_scale(settings: &mut Settings, setting: Setting) -> Result<()> {
    const NAMED: [(&str, Scaling); 3] =
        [("auto", Scaling::Adaptive), ("relative", Scaling::Relative), ("none", Scaling::None)];
    let diagonal = match setting {
        Setting::Text(word)
            if let Some((_, named)) = NAMED.into_iter().find(|(name, _)| *name == word) =>
        {
            settings.scaling = Some(named);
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
    settings.scaling = Some(Scaling::Fixed(Arc::new(Vector::from_vec(diagonal))));
    Ok(())
}
