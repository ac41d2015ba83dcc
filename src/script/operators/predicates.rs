//! The methods that ask a closure for true or false. Rhai's take any other answer for false, and
//! its `dedup` drops errors too.

use std::any::TypeId;

use rhai::{Array, Dynamic, FnPtr, Map, NativeCallContext};

use super::type_ids::{ARRAY, CLOSURE, TEXT, WHOLE};
use crate::script::runtime::errors;
use crate::script::runtime::errors::Thrown;
use crate::script::runtime::registry::Registry;
use crate::script::values::value::{cast, kind_of};
use crate::support::error::Error;

const MAP: TypeId = TypeId::of::<Map>();

/// A closure, or the function that a string names.
pub fn closure(value: &Dynamic) -> Thrown<FnPtr> {
    cast(value).map_or_else(|| FnPtr::new(value.to_string()), Ok)
}

pub fn register(registry: &mut Registry) {
    for types in [[ARRAY, CLOSURE], [ARRAY, TEXT], [MAP, CLOSURE]] {
        registry.add_raw("filter", &types, |context, given| Ok(parted(context, given)?.0));
        for (name, keeps_chosen) in [("drain", false), ("retain", true)] {
            registry.add_changing(name, &types, move |context, given| {
                let (chosen, rest) = parted(context, given)?;
                let (kept, removed) = if keeps_chosen { (chosen, rest) } else { (rest, chosen) };
                replace(given[0], kept);
                Ok(removed)
            });
        }
    }
    for types in [[ARRAY, CLOSURE], [ARRAY, TEXT]] {
        registry.add_raw("some", &types, |context, given| {
            Ok(first(context, given, true)?.is_some().into())
        });
        registry.add_raw("all", &types, |context, given| {
            Ok(first(context, given, false)?.is_none().into())
        });
        registry.add_changing("dedup", &types, dedup);
    }
    for types in [&[ARRAY, CLOSURE][..], &[ARRAY, CLOSURE, WHOLE]] {
        registry.add_raw("index_of", types, |context, given| {
            Ok(first(context, given, true)?.map_or(-1, |(place, _)| place as i64).into())
        });
        registry.add_raw("find", types, |context, given| {
            Ok(first(context, given, true)?.map(|(_, item)| item).unwrap_or_default())
        });
    }
}

fn replace(target: &mut Dynamic, value: Dynamic) {
    if let Some(mut slot) = target.write_lock::<Dynamic>() {
        *slot = value;
    }
}

/// An `if` without an `else` gives nothing, which is a plain enough no.
fn verdict(context: &NativeCallContext, answer: Dynamic) -> Thrown<bool> {
    answer.as_bool().or_else(|_| answer.as_unit().map(|()| false)).map_err(|_| {
        let (method, given) = (context.fn_name(), kind_of(&answer));
        let error =
            Error::new(format!("the closure of `{method}` must give true or false, not {given}"))
                .hint("compare, as in |x| x % 2 != 0");
        errors::thrown(&error, context.call_position())
    })
}

/// The closure takes the entry as `this` or as an argument, and perhaps its index.
fn holds(
    context: &NativeCallContext,
    test: &FnPtr,
    place: usize,
    item: &mut Dynamic,
) -> Thrown<bool> {
    let (method, index) = (context.fn_name(), [(place as i64).into()]);
    verdict(
        context,
        test.call_raw_with_extra_args(method, context, Some(item), [], index, Some(0))?,
    )
}

/// The first entry for which the answer is `wanted`, from the index that a third argument gives.
fn first(
    context: &NativeCallContext,
    given: &mut [&mut Dynamic],
    wanted: bool,
) -> Thrown<Option<(usize, Dynamic)>> {
    let test = closure(given[1])?;
    let from = given.get(2).and_then(|from| from.as_int().ok()).unwrap_or(0);
    let Ok(mut items) = given[0].as_array_mut() else { return Ok(None) };
    let from = if from < 0 { from.saturating_add(items.len() as i64).max(0) } else { from };
    for (place, item) in items.iter_mut().enumerate().skip(from as usize) {
        if holds(context, &test, place, item)? == wanted {
            return Ok(Some((place, item.clone())));
        }
    }
    Ok(None)
}

/// The entries of an array or a map that the closure chooses, and the rest.
fn parted(context: &NativeCallContext, given: &mut [&mut Dynamic]) -> Thrown<(Dynamic, Dynamic)> {
    let test = closure(given[1])?;
    if let Ok(mut items) = given[0].as_array_mut() {
        let (mut chosen, mut rest) = (Array::new(), Array::new());
        for (place, item) in items.iter_mut().enumerate() {
            let part = if holds(context, &test, place, item)? { &mut chosen } else { &mut rest };
            part.push(item.clone());
        }
        return Ok((chosen.into(), rest.into()));
    }
    let (mut chosen, mut rest) = (Map::new(), Map::new());
    for (key, mut item) in cast::<Map>(given[0]).unwrap_or_default() {
        let (method, name) = (context.fn_name(), [key.as_str().into()]);
        let answer =
            test.call_raw_with_extra_args(method, context, Some(&mut item), name, [], Some(1))?;
        let part = if verdict(context, answer)? { &mut chosen } else { &mut rest };
        part.insert(key, item);
    }
    Ok((chosen.into(), rest.into()))
}

fn dedup(context: &NativeCallContext, given: &mut [&mut Dynamic]) -> Thrown<Dynamic> {
    let (is_same, mut kept) = (closure(given[1])?, Array::new());
    for item in cast::<Array>(given[0]).unwrap_or_default() {
        let compare =
            |last: &Dynamic| is_same.call_raw(context, None, [last.clone(), item.clone()]);
        if !verdict(context, kept.last().map(compare).transpose()?.unwrap_or_default())? {
            kept.push(item);
        }
    }
    replace(given[0], kept.into());
    Ok(Dynamic::UNIT)
}
