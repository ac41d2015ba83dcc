//! A script's map of options as the solver's options.

use std::sync::Arc;

use rhai::{Dynamic, FnPtr, Map};

use super::arguments::{self, cast, check_keys, entry, expected};
use super::value::{dynamic, to_text};
use crate::bench::{Contender, Grid};
use crate::fit::FIT_OPTIONS;
use crate::job::Starts;
use crate::report::record;
use crate::script::runtime::caller::Caller;
use crate::solve::globalization::Outcome;
use crate::solve::{OPTIONS, Options, Setting};
use crate::support::error::{Result, fail};

/// The keys that `minimize`, `maximize`, `lsq`, `solve` and `fit` take beyond the solver's.
pub const RUN_KEYS: [&str; 7] = ["trace", "starts", "seed", "spread", "n", "subject_to", "values"];
/// Those of a global search.
pub const GLOBAL_KEYS: [&str; 2] = ["global", "budget"];

/// Every key that some function takes.
pub fn option_keys() -> Vec<&'static str> {
    let solver = OPTIONS.iter().map(|option| option.key);
    solver
        .chain(["callback", "maximize"])
        .chain(RUN_KEYS)
        .chain(GLOBAL_KEYS)
        .chain(FIT_OPTIONS.map(|(key, _)| key))
        .collect()
}

/// The entries of `map` that are the solver's. Any other must be one of `extra`.
fn own_entries<'a>(
    map: &'a Map,
    extra: &'a [&str],
) -> Result<impl Iterator<Item = (&'a str, &'a Dynamic)>> {
    let known: Vec<&str> = OPTIONS
        .iter()
        .map(|option| option.key)
        .chain(["callback"])
        .chain(extra.iter().copied())
        .collect();
    check_keys(map, &known)?;
    Ok(map.iter().map(|(key, value)| (key.as_str(), value)).filter(|(key, _)| !extra.contains(key)))
}

/// `options` with the entries of `map`, but for the keys `extra`.
pub fn apply(caller: &Caller, mut options: Options, map: &Map, extra: &[&str]) -> Result<Options> {
    for (key, value) in own_entries(map, extra)? {
        options.set(key, setting(caller, key, value).map_err(|error| error.within(key))?)?;
    }
    Ok(options)
}

/// Every combination of the values in `map` that are lists, or maps from names to closures.
pub fn contenders(
    caller: &Caller,
    base: Options,
    map: &Map,
    extra: &[&str],
    default: &[&str],
) -> Result<Vec<Contender>> {
    let mut grid = Grid::new(base);
    if !map.contains_key("strategy") {
        grid.vary_by_name("strategy", default)?;
    }
    let mut entries: Vec<_> = own_entries(map, extra)?.collect();
    entries.sort_by_key(|(key, _)| *key != "strategy");
    for (key, value) in entries {
        let label = |(place, value): (usize, Dynamic)| match value {
            _ if value.is_fnptr() => (format!("custom {}", place + 1), value),
            _ if value.is_string() || value.is_bool() => (value.to_string(), value),
            _ => (format!("{key}={}", to_text(&value)), value),
        };
        let choices: Vec<(String, Dynamic)> = match (cast::<Map>(value), cast::<rhai::Array>(value))
        {
            (Some(named), _) => {
                named.into_iter().map(|(name, value)| (name.into(), value)).collect()
            }
            (_, Some(items)) if key != "scale" || items.iter().all(Dynamic::is_string) => {
                items.into_iter().enumerate().map(label).collect()
            }
            _ => vec![label((0, value.clone()))],
        };
        let settings =
            choices.into_iter().map(|(name, value)| Ok((name, setting(caller, key, &value)?)));
        grid.vary(key, &settings.collect::<Result<Vec<_>>>().map_err(|error| error.within(key))?)?;
    }
    Ok(grid.0)
}

pub fn starts(map: &Map) -> Result<Starts> {
    let seed = entry(map, "seed", arguments::count)?.map(|seed| seed as u64);
    Starts::new(
        entry(map, "starts", arguments::count)?,
        seed,
        entry(map, "spread", arguments::number)?,
    )
}

fn setting(caller: &Caller, key: &str, value: &Dynamic) -> Result<Setting> {
    let caller = caller.clone();
    Ok(match (key, cast::<FnPtr>(value)) {
        ("strategy", Some(own)) => Setting::Step(Arc::new(move |model, radius| {
            let given = vec![
                Dynamic::from((*model.gradient).clone()),
                Dynamic::from(model.matrix().clone()),
                radius.into(),
            ];
            caller.call("your strategy |g, h, radius|", &own, given, arguments::vector)
        })),
        ("rule", Some(own)) => Setting::Rule(Arc::new(move |outcome| {
            caller.call("your rule |trial|", &own, vec![seen_by_rule(outcome)], ruling)
        })),
        ("callback", Some(own)) => Setting::Callback(Arc::new(move |trial| {
            caller.call(
                "your callback |trial|",
                &own,
                vec![Dynamic::from(trial.clone())],
                |value| Ok(value.as_bool() != Ok(false)),
            )
        })),
        ("callback", None) => return Err(expected("a closure such as |trial| trial.f > 1", value)),
        _ if value.is_string() || value.is_bool() => Setting::Text(value.to_string()),
        _ if let Ok(number) = arguments::number(value) => Setting::Number(number),
        ("scale", None) => Setting::List(arguments::vector(value)?.data.into()),
        _ => return Err(expected("a number or a name", value)),
    })
}

fn seen_by_rule(outcome: &Outcome) -> Dynamic {
    dynamic(record! {
        "rho": outcome.rho,
        "radius": outcome.radius,
        "step_norm": outcome.length,
        "on_boundary": outcome.on_boundary,
        "f": outcome.f,
        "f_trial": outcome.f_trial,
        "actual_reduction": outcome.actual,
        "predicted_reduction": outcome.predicted,
        "slope": outcome.slope,
    })
}

fn ruling(value: &Dynamic) -> Result<(bool, f64)> {
    let map = cast::<Map>(value).unwrap_or_default();
    match (entry(&map, "accept", arguments::flag)?, entry(&map, "radius", arguments::number)?) {
        (Some(accepts), Some(radius)) => Ok((accepts, radius)),
        _ => fail!("expected a map such as #{{accept: true, radius: 0.5}}"),
    }
}
