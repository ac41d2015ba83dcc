//! Each option's name, help and range.

use crate::solve::method::{Beta, Search, UpdateFn};
use std::sync::Arc;

use encoding_rs::Encoding;

use super::request::Request;
use super::setting::Setting;
use crate::data::{DateOrder, Delimiter, Mark, Times};
use crate::global::Budget;
use crate::linalg::Vector;
use crate::solve::Options;
use crate::solve::globalization::Rule;
use crate::solve::method::{Choice, HessianSource, Scaling, methods};
use crate::support::error::{Error, Result, fail};
use crate::support::limits::{FEWEST_PLANES, MOST_PLANES};
use crate::support::number;

/// Each command and function takes the options of some groups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Solver,
    Starts,
    Proof,
    Fit,
    Layout,
}

/// What an option takes on the command line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    Switch,
    Number,
    Count,
    /// One of its [`choices`].
    Name,
    Text,
    /// As a=1,b=2, any number of times.
    Values,
    /// Any number of times.
    Condition,
}

pub struct Entry {
    pub key: &'static str,
    pub help: &'static str,
    pub group: Group,
    pub takes: Takes,
    pub set: fn(&mut Request, Setting) -> Result<()>,
}

/// In each row, `s` is the group's part of the request and `v` is the value given.
macro_rules! table {
    ($($group:ident in $part:ident $(.$inner:ident)? { $($rows:tt)* })*) => {
        &[$(table!(@rows $group, |request| &mut request.$part $(.$inner)?, $($rows)*)),*]
    };
    (@rows $group:ident, |$request:ident| $part:expr,
     $($key:literal: $takes:ident, $help:literal, |$s:ident, $v:ident| $set:expr;)*) => {
        &[$(Entry {
            key: $key,
            help: $help,
            group: Group::$group,
            takes: Takes::$takes,
            set: |$request, $v| {
                let $s = $part;
                $set;
                Ok(())
            },
        }),*]
    };
}

static TABLE: &[&[Entry]] = table! {
    Solver in solver.settings {
        "strategy": Name, "How a step is computed [default: auto]",
            |s, v| s.strategy = strategy(v)?;
        "rule": Name, "How a trial is judged and the radius changed [default: auto]",
            |s, v| s.policy.rule = rule(v)?;
        "hessian": Name, "Where the model's curvature comes from [default: exact; gauss-newton for squares]",
            |s, v| (s.hessian, s.update) = hessian(v)?;
        "line_search": Name, "The search of newton, steepest-descent and conjugate-gradient [default: armijo, exact and wolfe]",
            |s, v| s.line_search = Some(Search::NAMED[choice("line_search", v)?].2);
        "beta": Name, "The β of conjugate-gradient [default: polak-ribiere]",
            |s, v| s.beta = Beta::NAMED[choice("beta", v)?].2;
        "radius": Number, "The first radius [default: 1; under rule auto, chosen from the problem]",
            |s, v| s.radius = Some(v.positive()?);
        "max_iter": Count, "The most trials, rejected ones included [default: 10 for each variable, from 1000 to 100000]",
            |s, v| s.max_iter = Some(v.count()?);
        "max_evals": Count, "The most evaluations of f, those that judge the end included", |s, v| s.max_evals = Some(v.at_least(1.0).and(v.count())?);
        "gtol": Number, "Stop when ‖g‖ ≤ gtol·min(1, ‖g₀‖), in place of xtol",
            |s, v| s.gtol = Some(v.at_least(0.0)?);
        "gtol_rel": Number, "Stop when ‖g‖ ≤ gtol_rel·‖g₀‖, in place of xtol",
            |s, v| s.gtol_rel = Some(v.at_least(0.0)?);
        "xtol": Number, "Stop when the step to the model's minimum is this small against x [default: 1e-10]",
            |s, v| s.xtol = v.tolerance()?;
        "vartol": Number, "Also stop when a step changes the residuals by at most this",
            |s, v| s.vartol = Some(v.at_least(0.0)?);
        "scale": Number, "The diagonal D of the region ‖Ds‖ ≤ Δ: numbers, `auto`, `relative` or `none`",
            |s, v| s.scaling = Some(scaling(v)?);
        "mu": Number, "μ: a trial is accepted when ρ reaches this",
            |s, v| s.policy.constants.mu = Some(v.tolerance()?);
        "poor": Number, "The radius shrinks when ρ is below this",
            |s, v| s.policy.constants.poor = Some(v.fraction()?);
        "eta": Number, "η: the radius grows when ρ reaches this",
            |s, v| s.policy.constants.eta = Some(v.fraction()?);
        "gamma0": Number, "γ₀: the factor on the radius after a rejected trial",
            |s, v| s.policy.constants.gamma0 = Some(v.fraction()?);
        "gamma1": Number, "γ₁: the factor on the radius after a poor but accepted trial",
            |s, v| s.policy.constants.gamma1 = Some(v.fraction()?);
        "gamma2": Number, "γ₂: the factor on the radius after a good trial",
            |s, v| s.policy.constants.gamma2 = Some(v.at_least(1.0)?);
        "max_radius": Number, "The radius grows no further than this",
            |s, v| s.policy.constants.max_radius = Some(v.positive()?);
        "armijo": Number, "c₁ of Armijo's condition [default: 1e-4]",
            |s, v| s.policy.constants.armijo = Some(v.within("between 0 and 0.5", |v| v > 0.0 && v < 0.5)?);
        "c3": Number, "c₃ of indefinite-dogleg-b [default: 1.2]",
            |s, v| s.tuning.c3 = v.above(1.0)?;
        "kappa": Number, "κ, the condition number that gill-murray shifts to [default: 1e12]",
            |s, v| s.tuning.kappa = v.above(1.0)?;
        "hook_min": Number, "The shortest hook step, in radii [default: 0.75]",
            |s, v| s.tuning.hook_band.0 = v.fraction()?;
        "hook_max": Number, "The longest hook step, in radii [default: 1.5]",
            |s, v| s.tuning.hook_band.1 = v.at_least(1.0)?;
        "cg_tol": Number, "The relative residual at which steihaug and lanczos stop",
            |s, v| s.tuning.cg_tolerance = Some(v.tolerance()?);
        "planes": Count, "The most cutting planes that bundle keeps [default: 2n + 10, from 20 to 120]",
            |s, v| s.planes = Some(planes(v)?);
        "leaps": Text, "Whether auto leaps far along its path when progress is slow: on or off [default: on]",
            |s, v| s.leaps = v.switch()?;
        "correction": Text, "Whether sqp corrects a rejected step for the curvature of the constraints: on or off [default: on]",
            |s, v| s.corrects = v.switch()?;
        "retries": Text, "Whether auto tries other models from the start when a run is slow, fails or is in doubt: on or off [default: on]",
            |s, v| s.retries = v.switch()?;
        "verify": Text, "Whether the true Hessian judges the end of a run on a stand-in: on or off [default: on]",
            |s, v| s.verify = v.switch()?;
    }
    Starts in starts {
        "starts": Count, "Also run from N − 1 seeded random starts, and list the minima found",
            |s, v| s.count = v.at_least(1.0).and(v.count())?;
        "seed": Count, "The seed of those starts [default: 1]",
            |s, v| s.seed = v.count()? as u64;
        "spread": Number, "They lie within the bounds and x0 ± X·max(1, |x0|) [default: 2]",
            |s, v| s.spread = v.positive()?;
    }
    Proof in proof {
        "global": Switch, "Find the best point within the bounds, and prove that it is",
            |s, v| s.is_global = Some(v.switch()?);
        "budget": Count, "The most work for a proof, in operations on intervals [default: 2e8, about two seconds]",
            |s, v| s.budget = Some(Budget(v.at_least(1.0)? as u64));
    }
    Fit in fit {
        "start": Values, "First values, as a=1,b=2. Any other name that is not a column is a parameter too",
            |s, v| s.start.extend(number::parse_named(&v.text()?)?);
        "fix": Values, "Parameters to hold at a value, as c=0",
            |s, v| s.fixed.extend(number::parse_named(&v.text()?)?);
        "where": Condition, "Use only the rows where a condition on columns holds, as 1 < t < 5 and drug != 'ctrl'",
            |s, v| s.conditions.push(v.text()?);
        "weights": Text, "A column or a formula of columns that weighs each squared residual",
            |s, v| s.weigh(v.text()?, false)?;
        "sigma": Text, "A column or a formula of columns with each row's standard deviation",
            |s, v| s.weigh(v.text()?, true)?;
        "sigma_x": Text, "The same for the predictor, which makes it orthogonal distance regression", |s, v| s.sigma_x = Some(v.text()?);
        "trials": Text, "Under the loss binomial, a column or a formula with the trials of each row [default: 1]", |s, v| s.trials = Some(v.text()?);
        "time": Text, "The column of time, for differential equations [default: t or time]", |s, v| s.time = Some(v.text()?);
        "by": Text, "The column that tells experiments apart; each begins at its own initial values", |s, v| s.by = Some(v.text()?);
        "derive": Values, "Formulas of the parameters to report with their errors, as \"ratio = a/b\"", |s, v| s.derived.extend(v.text()?.split(';').filter(|own| !own.trim().is_empty()).map(String::from));
        "absolute_sigma": Switch, "Take sigma at its word, and do not rescale the errors by the residuals",
            |s, v| s.absolute_sigma = v.switch()?;
        "loss": Text, "squares, huber, soft-l1, cauchy, l1, minimax, or poisson or binomial for counts [default: squares]",
            |s, v| s.choose_loss(&v.text()?)?;
        "loss_scale": Number, "The residual at which a robust loss bends [default: from the residuals]",
            |s, v| s.loss_scale = Some(v.positive()?);
        "profile": Switch, "Also give intervals from the profile of the sum of squares",
            |s, v| s.profile = v.switch()?;
        "level": Number, "The level of the confidence intervals [default: 0.95]",
            |s, v| s.level = Some(v.fraction()?);
    }
    Layout in fit.layout {
        "columns": Text, "Names for the columns, in order, as x,y",
            |s, v| s.columns = Some(v.text()?.split(',').map(|name| name.trim().into()).collect());
        "skip": Count, "Lines to pass over at the top of the file",
            |s, v| s.skip = v.lines()?;
        "header": Count, "The line that names the columns, from 1; 0 if none does [default: from the file]",
            |s, v| s.header = Some(v.lines()?);
        "last_line": Count, "The last line to read",
            |s, v| s.last_line = Some(v.lines()?);
        "delimiter": Text, "One character, tab or space [default: from the file]",
            |s, v| s.delimiter = Some(Delimiter::named(&v.text()?)?);
        "decimal": Text, "point or comma [default: from the file]",
            |s, v| s.decimal = Some(v.one_of(&[("point", Mark::Point), ("comma", Mark::Comma)])?);
        "dates": Text, "The order within a date: dmy, mdy or ymd; none if 20210301 is a number [default: from the file]",
            |s, v| s.dates = Some((v.text()? != "none").then(|| v.one_of(&DateOrder::ALL)).transpose()?);
        "times": Text, "What 01:30:00 and 01:30 are: clock, elapsed, or mm:ss [default: from the file]",
            |s, v| s.times = Some(v.one_of(&[("clock", Times::Clock), ("elapsed", Times::Elapsed), ("mm:ss", Times::Minutes)])?);
        "missing": Text, "The marks of a missing value, as -99,ND; or none [default: from the file]",
            |s, v| s.missing = Some(v.text()?.split(',').map(|mark| mark.trim().into()).collect());
        "totals": Text, "use or skip the rows that could be data, or totals or statistics",
            |s, v| s.uses_totals = Some(v.one_of(&[("use", true), ("skip", false)])?);
        "hidden": Text, "use or skip the rows of a workbook that a filter hides",
            |s, v| s.uses_hidden = Some(v.one_of(&[("use", true), ("skip", false)])?);
        "join": Switch, "Read tables that stand one below another as one",
            |s, v| s.joins = v.switch()?;
        "encoding": Text, "Such as shift_jis or windows-1251 [default: UTF-8, UTF-16 or Windows-1252]",
            |s, v| s.encoding = Some(encoding(&v.text()?)?);
        "sheet": Text, "The sheet of a workbook [default: the first visible one with the model's columns]",
            |s, v| s.sheet = Some(v.text()?);
    }
};

pub fn entries(groups: &[Group]) -> impl Iterator<Item = &'static Entry> {
    TABLE.iter().copied().flatten().filter(|entry| groups.contains(&entry.group))
}

pub fn keys(groups: &[Group]) -> Vec<&'static str> {
    entries(groups).map(|entry| entry.key).collect()
}

impl Group {
    pub const ALL: &[Self] = &[Self::Solver, Self::Starts, Self::Proof, Self::Fit, Self::Layout];
}

/// Gives a value to an option of one of `groups`.
pub fn set(request: &mut Request, groups: &[Group], key: &str, setting: Setting) -> Result<()> {
    match (entries(groups).find(|entry| entry.key == key), setting) {
        (Some(entry), setting) => (entry.set)(request, setting).map_err(|error| error.within(key)),
        (None, Setting::Callback(callback)) => {
            request.solver.callback = Some(callback);
            Ok(())
        }
        (None, _) => Err(Error::unknown("option", key, &keys(groups))),
    }
}

/// The solver's `options` with one more.
pub fn with(options: Options, key: &str, setting: impl Into<Setting>) -> Result<Options> {
    let mut request = Request::new(options);
    set(&mut request, &[Group::Solver], key, setting.into()).map(|()| request.solver)
}

/// The names that an option takes, each with a line about it.
pub fn choices(key: &str) -> Vec<(&'static str, &'static str)> {
    match key {
        "strategy" => methods().map(|entry| (entry.name, entry.summary)).collect(),
        "line_search" => Search::NAMED.map(|(name, summary, _)| (name, summary)).into(),
        "beta" => Beta::NAMED.map(|(name, summary, _)| (name, summary)).into(),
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

fn strategy(setting: Setting) -> Result<Choice> {
    Ok(match setting {
        Setting::Step(step) => Choice::Custom(step),
        Setting::Text(name)
            if ["bfgs", "dfp", "sr1", "lbfgs", "gauss-newton"].contains(&name.as_str()) =>
        {
            fail!("`{name}` is a Hessian, and not a strategy"; "give hessian {name}, which takes trust-region steps; for the textbook's line search, add strategy newton and line-search wolfe")
        }
        named => Choice::Named(choices("strategy")[choice("strategy", named)?].0),
    })
}

fn hessian(setting: Setting) -> Result<(Option<HessianSource>, Option<UpdateFn>)> {
    Ok(match setting {
        Setting::Update(update) => (Some(HessianSource::Custom), Some(update)),
        named => (Some(HessianSource::NAMED[choice("hessian", named)?].2), None),
    })
}

fn rule(setting: Setting) -> Result<Rule> {
    Ok(match setting {
        Setting::Rule(rule) => Rule::Custom(rule),
        named => Rule::NAMED[choice("rule", named)?].2.clone(),
    })
}

fn planes(setting: Setting) -> Result<usize> {
    match setting.count()? {
        count @ FEWEST_PLANES..=MOST_PLANES => Ok(count),
        count => fail!("must be from {FEWEST_PLANES} to {MOST_PLANES}, not {count}"),
    }
}

fn scaling(setting: Setting) -> Result<Scaling> {
    let diagonal = match setting {
        Setting::Text(text) => match text.as_str() {
            "auto" => return Ok(Scaling::Adaptive),
            "relative" => return Ok(Scaling::Relative),
            "none" => return Ok(Scaling::None),
            _ => number::parse_list(&text)
                .map_err(|error| error.hint("give numbers, `auto`, `relative` or `none`"))?,
        },
        Setting::List(values) => values,
        other => vec![other.number()?],
    };
    if diagonal.is_empty() || !diagonal.iter().all(|entry| entry.is_normal() && *entry > 0.0) {
        fail!("every entry must be positive");
    }
    Ok(Scaling::Fixed(Arc::new(Vector::from_vec(diagonal))))
}

fn encoding(label: &str) -> Result<&'static Encoding> {
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(known) => Ok(known),
        None => {
            fail!("unknown encoding `{label}`"; "give a name such as utf-8, shift_jis, gbk or windows-1251")
        }
    }
}
