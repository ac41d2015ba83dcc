//! Each option's name, help and range, once for the command line, scripts and Rust.

use std::sync::Arc;

use super::options::{LINE_SEARCHES, Scaling};
use super::{HessianSource, Method, Options, Rule, Setting};
use crate::error::{Error, Result, fail};
use crate::linalg::Vector;
use crate::number;
use crate::step::STRATEGIES;

pub struct OptionEntry {
    pub key: &'static str,
    pub help: &'static str,
    pub(super) set: fn(&mut Options, Setting) -> Result<()>,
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
