//! Assignment into the built-in types.
//!
//! For `r.x[0] = 5`, Rhai reads `r.x`, changes that copy, and writes it back if it can. Where it
//! cannot, it says nothing. So every type takes the write, and refuses it if it would change
//! anything: Rhai writes back after any method too, as in `r.x.len()`.

use std::any::TypeId;
use std::sync::Arc;

use rhai::Dynamic;

use super::properties;
use crate::job::Job;
use crate::linalg::{Matrix, Vector};

use crate::script::runtime::registry::Registry;
use crate::script::values::value::{cast, field, kind_of, own_types, to_text};
use crate::solve::Trial;
use crate::support::error::{Error, Result, fail};

pub fn register(registry: &mut Registry) {
    for own in own_types() {
        let any = TypeId::of::<Dynamic>();
        registry.add("index$set$", &[own, any, any], |given| {
            let [owner, index, new] = given else { return Ok(Dynamic::UNIT) };
            assign(owner, index, new).map(Dynamic::from)
        });
    }
}

fn assign(owner: &mut Dynamic, index: &Dynamic, new: &Dynamic) -> Result<()> {
    let is_entry = !index.is_string() && (owner.is::<Vector>() || owner.is::<Matrix>());
    if is_entry && !owner.is_read_only() {
        return properties::set(owner, index, new);
    }
    // A run's `x` may be its point, or its variable of that name.
    let is_property =
        || properties::property(owner, &index.to_string()).is_ok_and(|old| is_same(&old, new));
    if is_same(&properties::get(owner, index)?, new) || index.is_string() && is_property() {
        return Ok(());
    } else if is_entry {
        fail!("a constant cannot be assigned"; "declare it with `let`");
    }
    let part = match index.is_string() {
        true => format!("the property `{index}` of {}", kind_of(owner)),
        false => format!("an entry of {}", kind_of(owner)),
    };
    let cure = match owner.is::<Job>() {
        true => {
            "read an entry, as in run.trace[-1]; change a copy, as in let x = run.x; or change the run with run.set(#{radius: 0.5})"
        }
        false => "put it in a variable, and change that copy",
    };
    Err(Error::new(format!("{part} cannot be assigned or changed")).hint(cure))
}

/// Equality under which NaN is NaN. `a` is a property, so it is not deep.
fn is_same(a: &Dynamic, b: &Dynamic) -> bool {
    let same_numbers = |a: &[f64], b: &[f64]| {
        a.iter().map(|entry| entry.to_bits()).eq(b.iter().map(|entry| entry.to_bits()))
    };
    match () {
        () if a.type_id() != b.type_id() => false,
        () if let (Ok(a), Ok(b)) = (a.as_array_ref(), b.as_array_ref()) => {
            a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| is_same(a, b))
        }
        () if let (Ok(a), Ok(b)) = (a.as_map_ref(), b.as_map_ref()) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_same(a, b))
        }
        () if let (Some(a), Some(b)) = (a.read_lock::<Vector>(), b.read_lock::<Vector>()) => {
            same_numbers(a.as_slice(), b.as_slice())
        }
        () if let (Some(a), Some(b)) = (a.read_lock::<Matrix>(), b.read_lock::<Matrix>()) => {
            a.shape() == b.shape() && same_numbers(a.as_slice(), b.as_slice())
        }
        () if let (Some(a), Some(b)) = (cast::<Arc<Trial>>(a), cast(b)) => Arc::ptr_eq(&a, &b),
        () if a.is_variant() => {
            field(a).map(|field| field.to_json()) == field(b).map(|field| field.to_json())
        }
        () => to_text(a) == to_text(b),
    }
}
