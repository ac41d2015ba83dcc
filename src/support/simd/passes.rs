//! Passes over whole vectors, which threads share if they are long. No digit depends on their number.

use crate::support::parallel;
use rayon::prelude::*;

use std::ops::Range;

/// From this length on, threads share a pass, in this many parts.
const PARALLEL_FROM: usize = 1 << 17;
const PARTS: usize = 8;

/// What `work` gives for all of `0..length`, or else for its parts, put together by `join`.
#[inline(always)]
pub fn joined<T: Send + Default>(
    length: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
    join: impl Fn(T, T) -> T,
) -> T {
    match length < PARALLEL_FROM {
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
    parallel::over_chunks(length, PARTS, work).reduce(join).unwrap_or_default()
}

#[inline(never)]
fn in_chunks<T: Send>(all: &mut [T], work: &(dyn Fn(&mut [T], Range<usize>) + Sync)) {
    let each = all.len().div_ceil(PARTS);
    let chunks = all.par_chunks_mut(each).enumerate();
    chunks.for_each(|(k, chunk)| work(chunk, k * each..k * each + chunk.len()));
}

/// `term` of each pair of entries.
#[inline]
pub fn zipped(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> Vec<f64> {
    let term = |(a, b): (&f64, &f64)| term(*a, *b);
    match a.len() < PARALLEL_FROM {
        true => a.iter().zip(&b[..a.len()]).map(term).collect(),
        false => {
            a.par_iter().zip_eq(&b[..a.len()]).with_min_len(a.len() / PARTS).map(term).collect()
        }
    }
}

#[inline]
pub fn mapped(a: &[f64], term: impl Fn(f64) -> f64 + Sync) -> Vec<f64> {
    zipped(a, a, |a, _| term(a))
}

pub fn zeros(length: usize) -> Vec<f64> {
    match length < PARALLEL_FROM {
        true => vec![0.0; length],
        false => rayon::iter::repeat_n(0.0, length).with_min_len(length / PARTS).collect(),
    }
}

/// Does `work` on the parts of `y`, each with its places.
#[inline(always)]
pub fn in_parts(y: &mut [f64], work: impl Fn(&mut [f64], Range<usize>) + Sync) {
    if y.len() < PARALLEL_FROM { work(y, 0..y.len()) } else { in_chunks(y, &work) }
}

pub fn clear(y: &mut [f64]) {
    in_parts(y, |y, _| y.fill(0.0));
}
