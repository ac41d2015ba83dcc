//! Maps that remember the order of their keys, as a table must. Rhai's own are sorted.

use std::sync::{Mutex, PoisonError};

use rhai::Dynamic;

/// Each order that has been met. A map's tag, counted down from −1, says which it has.
static ORDERS: Mutex<Vec<Vec<String>>> = Mutex::new(Vec::new());

pub fn map(entries: Vec<(String, Dynamic)>) -> Dynamic {
    let keys: Vec<String> = entries.iter().map(|(key, _)| key.clone()).collect();
    let mut orders = ORDERS.lock().unwrap_or_else(PoisonError::into_inner);
    let place = orders.iter().position(|known| *known == keys).unwrap_or(orders.len());
    if place == orders.len() {
        orders.push(keys);
    }
    let mut map =
        Dynamic::from_map(entries.into_iter().map(|(key, value)| (key.into(), value)).collect());
    map.set_tag(!(place as i32) as _);
    map
}

/// What `read` gives for each entry of `value`, if it is a map. Keys that were added come last.
pub fn entries<T>(value: &Dynamic, read: impl Fn(&str, &Dynamic) -> T) -> Option<Vec<T>> {
    let map = value.as_map_ref().ok()?;
    let order = usize::try_from(!value.tag())
        .ok()
        .and_then(|place| ORDERS.lock().ok()?.get(place).cloned());
    let places: rustc_hash::FxHashMap<&str, usize> =
        order.iter().flatten().map(String::as_str).zip(0..).collect();
    let mut entries = Vec::from_iter(map.iter());
    entries.sort_by_key(|(key, _)| places.get(key.as_str()).copied().unwrap_or(usize::MAX));
    Some(entries.into_iter().map(|(key, value)| read(key, value)).collect())
}
