//! Several entries at once: `v[2..5]`, `m[0..3]` for rows, and `v[[0, 4, 7]]`.

use std::ops::{Range, RangeInclusive};

use rhai::{Array, Dynamic};

use crate::linalg::{Matrix, Vector};
use crate::script::values::arguments::{self, cast};
use crate::script::values::value::kind_of;
use crate::support::error::{Result, fail};
use crate::support::number;

/// An index from 0, or from the end if it is negative.
pub fn place(index: &Dynamic, length: usize) -> Result<usize> {
    let index = arguments::number(index)?;
    let place = if index < 0.0 { index + length as f64 } else { index };
    if place.fract() != 0.0 || !(0.0..length as f64).contains(&place) {
        fail!("the index {} is out of range", number::exact(index); "there are {length} entries, counted from 0");
    }
    Ok(place as usize)
}

pub fn is_several(index: &Dynamic) -> bool {
    index.is::<Range<i64>>()
        || index.is::<RangeInclusive<i64>>()
        || index.is_array()
        || index.is::<Vector>()
}

/// The ends of a range. Rhai writes an open end as the largest integer.
fn ends(index: &Dynamic) -> Option<(i64, i64)> {
    let inclusive =
        || cast(index).map(|own: RangeInclusive<i64>| (*own.start(), own.end().saturating_add(1)));
    cast(index).map(|own: Range<i64>| (own.start, own.end)).or_else(inclusive)
}

fn places(index: &Dynamic, length: usize) -> Result<Vec<usize>> {
    let Some((from, to)) = ends(index) else {
        return arguments::array(index)?.iter().map(|own| place(own, length)).collect();
    };
    let resolved = |end: i64| match end {
        i64::MAX => length as i64,
        ..0 => end + length as i64,
        _ => end,
    };
    match (resolved(from), resolved(to)) {
        (first @ 0.., end) if first <= end && end <= length as i64 => {
            Ok((first as usize..end as usize).collect())
        }
        _ => {
            fail!("the range {from}..{to} is out of range"; "there are {length} entries, counted from 0, and a range stops before its end")
        }
    }
}

/// Those entries of a vector or an array, or those rows of a matrix.
pub fn get(value: &Dynamic, index: &Dynamic) -> Result<Option<Dynamic>> {
    Ok(match () {
        () if !is_several(index) => None,
        () if let Some(vector) = value.read_lock::<Vector>() => {
            Some(Dynamic::from(vector.select_rows(&places(index, vector.len())?)))
        }
        () if let Some(matrix) = value.read_lock::<Matrix>() => {
            Some(Dynamic::from(matrix.select_rows(&places(index, matrix.nrows())?)))
        }
        () if let Ok(items) = value.as_array_ref() => Some(
            places(index, items.len())?
                .into_iter()
                .map(|at| items[at].clone())
                .collect::<Array>()
                .into(),
        ),
        () => None,
    })
}

/// What `value[range]` is rewritten to, since Rhai takes a range only in a string or in the bits of an integer.
pub fn sliced(value: &Dynamic, range: &Dynamic) -> Result<Dynamic> {
    let span =
        ends(range).map(|(from, to)| (from.max(0), to.saturating_sub(from.max(0)).max(0) as usize));
    match (get(value, range)?, span) {
        (Some(part), _) => Ok(part),
        (_, Some((from, count))) if let Ok(text) = value.as_immutable_string_ref() => {
            Ok(String::from_iter(text.chars().skip(from as usize).take(count)).into())
        }
        (_, Some((from @ ..64, count))) if let Ok(whole) = value.as_int() => Ok(((whole as u64
            >> from
            & u64::MAX.checked_shr(64 - count.min(64) as u32).unwrap_or(0))
            as i64)
            .into()),
        _ => fail!("{} has no range of entries", kind_of(value)),
    }
}

/// Gives those entries of a vector one number, or one each.
pub fn set(value: &mut Dynamic, index: &Dynamic, new: &Dynamic) -> Result<()> {
    let Some(mut vector) = value.write_lock::<Vector>() else {
        fail!("only a vector takes several entries at once")
    };
    let (places, new) = (places(index, vector.len())?, arguments::vector(new)?);
    if new.len() != 1 && new.len() != places.len() {
        fail!("{} entries cannot take {} numbers", places.len(), new.len());
    }
    places.into_iter().zip(new.iter().cycle()).for_each(|(at, entry)| vector[at] = *entry);
    Ok(())
}
