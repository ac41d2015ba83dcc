//! Sorting. Rhai's takes a real number from a comparator for a tie, drops the comparator's errors,
//! and cannot order whole numbers among real ones.

use rhai::{Array, Dynamic, FnPtr, NativeCallContext};

use super::predicates::closure;
use super::type_ids::{ARRAY, CLOSURE, TEXT};
use crate::script::runtime::errors;
use crate::script::runtime::errors::Thrown;
use crate::script::runtime::registry::Registry;
use crate::script::values::arguments::number;
use crate::script::values::value::{kind_of, to_text};
use crate::support::error::{Error, Result, fail};

pub fn register(registry: &mut Registry) {
    for (in_place, copy, falls) in [("sort", "order", false), ("sort_desc", "order_desc", true)] {
        registry.add(in_place, &[ARRAY], move |given| {
            given[0]
                .as_array_mut()
                .map_or(Ok(()), |mut items| sort(&mut items, falls))
                .map(Dynamic::from)
        });
        registry.add(copy, &[ARRAY], move |given| {
            let mut items = items(given[0]);
            sort(&mut items, falls).map(|()| items.into())
        });
    }
    for (name, comparator) in [("sort", CLOSURE), ("sort", TEXT), ("sort_by", CLOSURE)] {
        registry.add_changing(name, &[ARRAY, comparator], |context, given| {
            let sorted = sorted_by(context, items(given[0]), &closure(given[1])?)?;
            given[0].as_array_mut().into_iter().zip([sorted]).for_each(|(mut old, new)| *old = new);
            Ok(Dynamic::UNIT)
        });
    }
    for name in ["order", "order_by"] {
        registry.add_raw(name, &[ARRAY, CLOSURE], |context, given| {
            sorted_by(context, items(given[0]), &closure(given[1])?).map(Dynamic::from)
        });
    }
}

fn items(array: &Dynamic) -> Array {
    array.as_array_ref().map(|items| items.clone()).unwrap_or_default()
}

fn sort(items: &mut Array, falls: bool) -> Result<()> {
    if items.iter().all(Dynamic::is_int) {
        items.sort_by_key(|item| item.as_int().unwrap_or(0));
    } else if items.iter().all(|item| number(item).is_ok()) {
        items.sort_by(|a, b| number(a).unwrap_or(0.0).total_cmp(&number(b).unwrap_or(0.0)));
    } else if items.iter().all(|item| item.is_string() || item.is_char() || item.is_bool()) {
        items.sort_by_cached_key(Dynamic::to_string);
    } else if items.len() > 1 {
        fail!("only numbers, or only text, can be sorted"; "give a closure that compares two entries");
    }
    if falls {
        items.reverse();
    }
    Ok(())
}

fn sorted_by(context: &NativeCallContext, items: Array, comparator: &FnPtr) -> Thrown<Array> {
    merge_sort(items, &|a, b| {
        let answer = comparator.call_raw(context, None, [a.clone(), b.clone()])?;
        let real = || number(&answer).ok().filter(|real| !real.is_nan()).map(|real| real < 0.0);
        answer.as_bool().ok().or_else(real).ok_or_else(|| {
            let given = if answer.is_float() { to_text(&answer) } else { kind_of(&answer) };
            let error = Error::new(format!("the closure that compares two entries gave {given}"))
                .hint("give a number, as |a, b| a - b does, or true if the first comes first");
            errors::thrown(&error, context.call_position())
        })
    })
}

/// Stable. Unlike the standard sort, it can stop at an error and bears an inconsistent order.
fn merge_sort(
    mut items: Array,
    precedes: &dyn Fn(&Dynamic, &Dynamic) -> Thrown<bool>,
) -> Thrown<Array> {
    if items.len() < 2 {
        return Ok(items);
    }
    let mut merged = Array::with_capacity(items.len());
    let later = items.split_off(items.len() / 2);
    let mut left = merge_sort(items, precedes)?.into_iter().peekable();
    let mut right = merge_sort(later, precedes)?.into_iter().peekable();
    while let (Some(a), Some(b)) = (left.peek(), right.peek()) {
        merged.extend(if precedes(b, a)? { right.next() } else { left.next() });
    }
    merged.extend(left.chain(right));
    Ok(merged)
}
