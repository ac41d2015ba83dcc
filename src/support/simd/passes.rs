//! Passes over whole vectors, which threads share if they are long. No digit depends on their number.

use std::ops::Range;

use crate::support::threads;

/// From this length on, threads share a pass, in this many parts.
const SHARED: usize = 1 << 17;
const PARTS: usize = 8;

/// What `work` gives for all of `0..length`, or else for its parts, put together by `join`.
#[inline(always)]
pub fn joined<T: Send + Default>(
    length: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
    join: impl Fn(T, T) -> T,
) -> T {
    match length < SHARED {
        true => work(0..length),
        false => joined_parts(length, &work, &join),
    }
}

// Out of line, like the next, so that a pass over a short vector stays small.
#[inline(never)]
fn joined_parts<T: Send + Default>(
    length: usize,
    work: &(dyn Fn(Range<usize>) -> T + Sync),
    join: &dyn Fn(T, T) -> T,
) -> T {
    threads::over_parts(length, PARTS, work).reduce(join).unwrap_or_default()
}

#[inline(never)]
fn share<T: Send>(all: &mut [T], work: &(dyn Fn(&mut [T], Range<usize>) + Sync)) {
    let each = all.len().div_ceil(PARTS);
    let mut parts: Vec<_> = (0..).step_by(each).zip(all.chunks_mut(each)).collect();
    threads::each(&mut parts, |(first, part)| work(part, *first..*first + part.len()));
}

/// The list of `length` numbers, of which `part` gives those at any places.
#[inline(always)]
fn collected<I: Iterator<Item = f64>>(
    length: usize,
    part: impl Fn(Range<usize>) -> I + Sync,
) -> Vec<f64> {
    if length < SHARED {
        return part(0..length).collect();
    }
    let mut all = Vec::with_capacity(length);
    share(&mut all.spare_capacity_mut()[..length], &|room, places| {
        let numbers = part(places);
        let written =
            room.iter_mut().zip(numbers).map(|(place, number)| place.write(number)).count();
        assert_eq!(written, room.len());
    });
    // SAFETY: the parts cover that length, and each has been filled.
    unsafe { all.set_len(length) };
    all
}

/// `term` of each pair of entries.
#[inline]
pub fn zipped(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> Vec<f64> {
    collected(a.len(), |part| a[part.clone()].iter().zip(&b[part]).map(|(a, b)| term(*a, *b)))
}

#[inline]
pub fn mapped(a: &[f64], term: impl Fn(f64) -> f64 + Sync) -> Vec<f64> {
    collected(a.len(), |part| a[part].iter().map(|a| term(*a)))
}

pub fn zeros(length: usize) -> Vec<f64> {
    collected(length, |part| part.map(|_| 0.0))
}

/// Does `work` on the parts of `y`, each with its places.
#[inline(always)]
pub fn in_parts(y: &mut [f64], work: impl Fn(&mut [f64], Range<usize>) + Sync) {
    if y.len() < SHARED { work(y, 0..y.len()) } else { share(y, &work) }
}

pub fn clear(y: &mut [f64]) {
    in_parts(y, |y, _| y.fill(0.0));
}
