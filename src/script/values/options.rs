//! A script's map of options as a request.

use crate::problem::Whole;
use std::sync::Arc;

use rhai::{Dynamic, FnPtr, Map};

use super::arguments::{self, cast, check_keys, entry, expected};
use super::value::{dynamic, to_text};
use crate::bench::{Contender, Grid};
use crate::linalg::Vector;
use crate::options::{self, Group, Request, Setting};
use crate::report::record;
use crate::script::runtime::caller::Caller;
use crate::solve::Options;
use crate::solve::globalization::Outcome;
use crate::support::error::{Result, fail};

/// The keys that `minimize`, `maximize`, `lsq`, `solve` and `fit` read for themselves.
pub const RUN_KEYS: [&str; 4] = ["trace", "n", "subject_to", "values"];

/// Every key that some function takes.
pub fn option_keys() -> Vec<&'static str> {
    [&options::keys(Group::ALL)[..], &["callback", "maximize"], &RUN_KEYS].concat()
}

/// The entries of `map` that are options of `groups`. Any other must be one of `extra`.
fn own_entries<'a>(
    map: &'a Map,
    groups: &[Group],
    extra: &'a [&str],
) -> Result<impl Iterator<Item = (&'a str, &'a Dynamic)> + use<'a>> {
    let mut known = [&options::keys(groups)[..], extra].concat();
    known.extend(groups.contains(&Group::Solver).then_some("callback"));
    check_keys(map, &known)?;
    Ok(map.iter().map(|(key, value)| (key.as_str(), value)).filter(|(key, _)| !extra.contains(key)))
}

/// What the entries of `map` ask for beyond the options `solver`, but for the keys `extra`.
pub fn request(
    caller: &Caller,
    solver: Options,
    map: &Map,
    groups: &[Group],
    extra: &[&str],
) -> Result<Request> {
    let mut request = Request::new(solver);
    for (key, value) in own_entries(map, groups, extra)? {
        // An empty map of starts, say, gives nothing.
        if cast::<Map>(value).is_some_and(|named| named.is_empty()) {
            continue;
        }
        let setting = setting(caller, key, value).map_err(|error| error.within(key))?;
        options::set(&mut request, groups, key, setting)?;
    }
    Ok(request)
}

/// The solver's `options` with the entries of `map`, but for the keys `extra`.
pub fn apply(caller: &Caller, options: Options, map: &Map, extra: &[&str]) -> Result<Options> {
    Ok(request(caller, options, map, &[Group::Solver], extra)?.solver)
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
    let mut entries: Vec<_> = own_entries(map, &[Group::Solver], extra)?.collect();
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
        ("rule", Some(own)) => Setting::Rule(Arc::new(move |outcome, whole| {
            let seen = seen_by_rule(outcome, whole.as_deref());
            caller.call("your rule |trial|", &own, vec![seen], |value| ruling(value, whole))
        })),
        ("hessian", Some(own)) => Setting::Update(Arc::new(move |h, s, y| {
            let given =
                vec![Dynamic::from(h.clone()), Dynamic::from(s.clone()), Dynamic::from(y.clone())];
            caller.call("your update |h, s, y|", &own, given, |value| {
                match arguments::matrix(value)? {
                    new if new.shape() != h.shape() => fail!(
                        "expected a {0} × {0} matrix, not {1} × {2}",
                        s.len(),
                        new.nrows(),
                        new.ncols()
                    ),
                    new => arguments::finite(new.as_slice())
                        .map(|()| crate::linalg::symmetric_part(&new)),
                }
            })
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
        _ if value.is_string() || value.is_char() || value.is_bool() => {
            Setting::Text(value.to_string())
        }
        _ if let Ok(number) = arguments::number(value) => Setting::Number(number),
        ("scale", None) => Setting::List(arguments::vector(value)?.data.into()),
        ("start" | "fix", None) if let Some(named) = cast::<Map>(value) => {
            let values = named.iter().map(|(name, value)| format!("{name}={}", to_text(value)));
            Setting::Text(values.collect::<Vec<_>>().join(","))
        }
        ("derive", None) if let Some(texts) = cast::<rhai::Array>(value) => {
            Setting::Text(texts.iter().map(to_text).collect::<Vec<_>>().join(";"))
        }
        ("columns", None) if let Some(names) = cast::<rhai::Array>(value) => {
            Setting::Text(names.iter().map(to_text).collect::<Vec<_>>().join(","))
        }
        ("start" | "fix", None) if value.is_array() || value.is::<Vector>() => {
            fail!("expected a name or a map of names, not a list")
        }
        _ => return Err(expected("a number or a name", value)),
    })
}

fn seen_by_rule(outcome: &Outcome, whole: Option<&Whole>) -> Dynamic {
    let mut fields = record! {
    "rho": outcome.rho,
    "radius": outcome.radius,
    "step_norm": outcome.length,
    "on_boundary": outcome.on_boundary,
    "f": outcome.f,
    "f_trial": outcome.f_trial,
    "actual_reduction": outcome.actual,
    "predicted_reduction": outcome.predicted,
    "slope": outcome.slope, };
    if let Some(own) = whole {
        fields.extend(record! { "number": own.number, "x": &own.x, "step": &own.step, "gradient": &own.gradient, "gradient_norm": crate::linalg::norm(&own.gradient) });
    }
    let mut seen: Map = dynamic(fields).try_cast().unwrap_or_default();
    seen.insert(
        "memory".into(),
        whole
            .and_then(|own| own.memory.as_ref()?.downcast_ref::<Dynamic>().cloned())
            .unwrap_or_default(),
    );
    seen.into()
}

fn ruling(value: &Dynamic, whole: Option<&mut Whole>) -> Result<(bool, f64)> {
    let map = cast::<Map>(value).unwrap_or_default();
    if let Some((whole, memory)) = whole.zip(map.get("memory")) {
        whole.next_memory = Some(Arc::new(memory.flatten_clone()));
    }
    match (entry(&map, "accept", arguments::flag)?, entry(&map, "radius", arguments::number)?) {
        (Some(accepts), Some(radius)) => Ok((accepts, radius)),
        _ => fail!("expected a map such as #{{accept: true, radius: 0.5}}"),
    }
}
