//! Moves a block of rows between an array and a register, a run at a time.

use super::map::Map;
use super::runs::Run;
use crate::eval::lanes::WIDTH;
use crate::support::simd;
use crate::support::simd::vectorised;

impl Map {
    /// Fills `block` with the entries of the rows from `start` on.
    #[inline(always)]
    pub fn gather(&self, array: &[f64], start: usize, block: &mut [f64]) {
        match block {
            [only] => *only = array[self.at(start)],
            _ => gather_many(self, array, start, block),
        }
    }

    /// Adds `block` to the entries of the rows from `start` on, in a `window` on their array that
    /// begins at entry `offset`.
    ///
    /// `carry` holds the rounding error of a sum into one entry, from one block to the next.
    #[inline(always)]
    pub fn scatter(
        &self,
        (window, offset): (&mut [f64], usize),
        start: usize,
        block: &[f64],
        carry: &mut f64,
    ) {
        match (self, block) {
            (_, [only]) if start == 0 => window[self.at(0) - offset] += only,
            (Self::Affine { first, stride: 0 }, _) => {
                add_compensated(&mut window[*first - offset], simd::sum(block), carry)
            }
            _ => scatter_many(self, window, offset, start, block),
        }
    }
}

/// Kahan's summation, with Knuth's two-sum for the error.
pub fn add_compensated(total: &mut f64, term: f64, carry: &mut f64) {
    let term = term + *carry;
    let sum = *total + term;
    let absorbed = sum - *total;
    let error = (*total - (sum - absorbed)) + (term - absorbed);
    (*total, *carry) = (sum, if error.is_finite() { error } else { 0.0 });
}

vectorised! {
    fn gather_many(map: &Map, array: &[f64], start: usize, block: &mut [f64]) {
        match map {
            Map::Affine { stride, .. } => gather_run(array, map.at(start), *stride, block),
            Map::Runs(runs) => {
                for run in runs.within(start..start + block.len()) {
                    let part = &mut block[run.start - start..][..run.rows];
                    gather_run(array, run.first as usize, run.stride, part);
                }
            }
            Map::Table(entries) => {
                for (value, entry) in block.iter_mut().zip(&entries[start..]) {
                    *value = array[*entry as usize];
                }
            }
        }
    }
}

#[inline(always)]
fn gather_run(array: &[f64], first: usize, stride: isize, block: &mut [f64]) {
    match stride {
        0 => gather_every::<0>(&array[first..], block),
        1 => simd::stream(block, &array[first..first + block.len()]),
        2 => gather_every::<2>(&array[first..], block),
        3 => gather_every::<3>(&array[first..], block),
        4 => gather_every::<4>(&array[first..], block),
        _ => {
            for (row, value) in (0..).zip(block) {
                *value = array[first.wrapping_add_signed(row * stride)];
            }
        }
    }
}

/// With a known stride, whole vectors are loaded and shuffled. The last one may overlap the one before.
#[inline(always)]
fn gather_every<const STRIDE: usize>(array: &[f64], block: &mut [f64]) {
    let Some(last) = block.len().checked_sub(WIDTH) else {
        return block.iter_mut().enumerate().for_each(|(row, value)| *value = array[STRIDE * row]);
    };
    let mut row = 0;
    while row < block.len() {
        let first = row.min(last);
        let (values, entries) =
            (&mut block[first..][..WIDTH], &array[STRIDE * first..][..=STRIDE * (WIDTH - 1)]);
        let vector: [f64; WIDTH] = std::array::from_fn(|lane| entries[STRIDE * lane]);
        values.copy_from_slice(&vector);
        row += WIDTH;
    }
}

vectorised! {
    fn scatter_many(map: &Map, window: &mut [f64], offset: usize, start: usize, block: &[f64]) {
        match map {
            Map::Affine { stride, .. } => scatter_run(window, map.at(start) - offset, *stride, block),
            Map::Runs(runs) => {
                for Run { start: row, rows, first, stride } in runs.within(start..start + block.len()) {
                    scatter_run(window, first as usize - offset, stride, &block[row - start..][..rows]);
                }
            }
            Map::Table(entries) => {
                for (value, entry) in block.iter().zip(&entries[start..]) {
                    window[*entry as usize - offset] += value;
                }
            }
        }
    }
}

#[inline(always)]
fn scatter_run(array: &mut [f64], first: usize, stride: isize, block: &[f64]) {
    match stride {
        0 => array[first] += simd::add_up_short(block, block, |value, _| value),
        1 => {
            for (entry, value) in array[first..first + block.len()].iter_mut().zip(block) {
                *entry += value;
            }
        }
        2 => scatter_every::<2>(&mut array[first..], block),
        3 => scatter_every::<3>(&mut array[first..], block),
        _ => {
            for (row, value) in (0..).zip(block) {
                array[first.wrapping_add_signed(row * stride)] += value;
            }
        }
    }
}

#[inline(always)]
fn scatter_every<const STRIDE: usize>(array: &mut [f64], block: &[f64]) {
    let groups = array.as_chunks_mut::<STRIDE>().0;
    let whole = groups.len().min(block.len());
    // Adding 0 to the entries in between makes the stores contiguous.
    for (group, value) in groups.iter_mut().zip(block) {
        group[0] += value;
        for entry in &mut group[1..] {
            *entry += 0.0;
        }
    }
    if whole < block.len() {
        array[STRIDE * whole] += block[whole];
    }
}
