//! Limits on arrays and strings.
//!
//! Rhai's own limits walk a whole array at each operation, which makes loops quadratic. So the heap
//! is checked between operations, and the few operations that could exhaust it at once, or take
//! minutes to, are replaced here.

use std::any::TypeId;

use rhai::Dynamic;

use super::type_ids::{ANY, ARRAY, TEXT, WHOLE};
use crate::linalg::{Matrix, Vector};
use crate::script::runtime::registry::Registry;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;

/// The tag of an array that is written out after `+=`.
pub const LITERAL: i16 = 1;

fn check_text(bytes: f64) -> Result<()> {
    limits::check(bytes, limits::SCRIPT_TEXT, "bytes in a string")
}

fn check_array(entries: usize) -> Result<()> {
    limits::check(entries as f64, limits::SCRIPT_ENTRIES, "entries in an array")
}

fn wanted_length(value: &Dynamic) -> usize {
    value.as_int().unwrap_or(0).max(0) as usize
}

pub fn register(registry: &mut Registry) {
    register_arrays(registry);
    register_strings(registry);
    for types in [&[][..], &[WHOLE], &[WHOLE, WHOLE]] {
        registry.add("blob", types, |_| {
            Err(Error::new("scripts have no blobs").hint("use an array or a vector"))
        });
    }
}

/// Makes the array in `target` longer by `count` of the `items`.
fn extend(
    target: &mut Dynamic,
    count: usize,
    items: impl IntoIterator<Item = Dynamic>,
) -> Result<Dynamic> {
    if let Ok(mut array) = target.as_array_mut() {
        check_array(array.len().saturating_add(count))?;
        array.extend(items.into_iter().take(count));
    }
    Ok(Dynamic::UNIT)
}

/// Judges a long array by its first entries, so that joining stays as fast as copying.
fn is_numeric(value: &Dynamic, depth: usize) -> bool {
    match value.as_array_ref() {
        Ok(items) => depth > 0 && items.iter().take(100).all(|item| is_numeric(item, depth - 1)),
        Err(_) => value.is_int() || value.is_float() || value.is::<Vector>(),
    }
}

/// Whether `x += p` reads as a step from a point. `a += [v]` is the usual way to append.
fn looks_like_sum(x: &Dynamic, p: &Dynamic) -> bool {
    let [length, other] = [x, p].map(|list| list.as_array_ref().map_or(0, |items| items.len()));
    length == other
        && length > usize::from(i64::from(p.tag()) == i64::from(LITERAL))
        && [x, p].iter().all(|list| is_numeric(list, 2))
}

fn register_arrays(registry: &mut Registry) {
    for name in ["push", "+="] {
        registry.add(name, &[ARRAY, ANY], |given| {
            let item = given[1].take().flatten();
            extend(given[0], 1, [item])
        });
    }
    for name in ["append", "+="] {
        registry.add(name, &[ARRAY, ARRAY], move |given| {
            if name == "+=" && looks_like_sum(given[0], given[1]) {
                fail!("`x += p` on two arrays of numbers could add them or join them"; "to add them, begin with let x = vector(x); to join them, write x.append(p)");
}
let items = given[1].take().into_array().unwrap_or_default();
            extend(given[0], items.len(), items)
        });
    }
    registry.add("pad", &[ARRAY, WHOLE, ANY], |given| {
        let length = given[0].as_array_ref().map_or(0, |array| array.len());
        let (count, item) = (wanted_length(given[1]).saturating_sub(length), given[2].clone());
        limits::check(count as f64 * footprint(&item), limits::SCRIPT_BYTES, "bytes in an array")?;
        extend(given[0], count, std::iter::repeat(item))
    });
}

fn register_strings(registry: &mut Registry) {
    for part in [TEXT, TypeId::of::<char>()] {
        registry.add("+=", &[TEXT, part], |given| {
            let more = given[1].to_string();
            if let Ok(mut text) = given[0].as_immutable_string_mut() {
                check_text((text.len() + more.len()) as f64)?;
                *text += more.as_str();
            }
            Ok(Dynamic::UNIT)
        });
        registry.add("+", &[TEXT, part], |given| {
            let joined = format!("{}{}", given[0], given[1]);
            check_text(joined.len() as f64).map(|()| joined.into())
        });
        registry.add("pad", &[TEXT, WHOLE, part], |given| {
            let (text, length) = (given[0].to_string(), wanted_length(given[1]));
            check_text(length as f64)?;
            let padding: String = given[2]
                .to_string()
                .chars()
                .cycle()
                .take(length.saturating_sub(text.chars().count()))
                .collect();
            *given[0] = (text + &padding).into();
            Ok(Dynamic::UNIT)
        });
        registry.add("replace", &[TEXT, part, TEXT], |given| {
            let [text, old, new] = [0, 1, 2].map(|place| given[place].to_string());
            check_text(text.len() as f64 + text.matches(&old).count() as f64 * new.len() as f64)?;
            *given[0] = text.replace(&old, &new).into();
            Ok(Dynamic::UNIT)
        });
        registry.add("split", &[TEXT, part], |given| {
            let [text, delimiter] = [0, 1].map(|place| given[place].to_string());
            check_array(text.split(&delimiter).count())?;
            Ok(Dynamic::from_array(text.split(&delimiter).map(Into::into).collect()))
        });
    }
    registry.add("to_chars", &[TEXT], |given| {
        let text = given[0].to_string();
        check_array(text.chars().count())
            .map(|()| Dynamic::from_array(text.chars().map(Dynamic::from).collect()))
    });
}

/// About the bytes that a copy of `value` takes.
fn footprint(value: &Dynamic) -> f64 {
    16.0 + match () {
        () if let Ok(items) = value.as_array_ref() => items.iter().map(footprint).sum(),
        () if let Ok(map) = value.as_map_ref() => 500.0 + map.values().map(footprint).sum::<f64>(),
        () if let Some(vector) = value.read_lock::<Vector>() => 8.0 * vector.len() as f64,
        () if let Some(matrix) = value.read_lock::<Matrix>() => 8.0 * matrix.len() as f64,
        () => 0.0,
    }
}
