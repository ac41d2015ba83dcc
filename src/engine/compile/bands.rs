//! The derivatives of one stage at one point, and products with them.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::kernel::Derived;
use super::lanes::BLOCK;
use super::map::Map;
use super::shares::Emit;
use super::stage::{Stage, Store};
use crate::simd::{self, vectorised};

/// With more sources than this, a product takes few rows at a time, to stay in the cache.
const MANY_SOURCES: usize = 256;
/// Rows whose sums stay in the processor's registers.
const HELD: usize = 32;

/// For each entry of `pattern`, a number per row.
#[derive(Default)]
pub struct Bands {
    pub pattern: Vec<(u32, u32)>,
    pub numbers: Arc<Vec<f64>>,
    rows: usize,
    pub has_faults: bool,
}

/// In a product, the band that takes a source to a sink.
#[derive(Clone, Copy)]
pub struct Link {
    pub sink: u32,
    pub source: u32,
    pub band: u32,
}

impl Bands {
    pub fn compute(
        stage: &Stage,
        derived: &Derived<(u32, u32)>,
        values: &Store<&[f64]>,
        weights: &[f64],
    ) -> Option<Self> {
        let (rows, pattern) = (stage.rows, derived.pattern.clone());
        let (numbers, is_finite) = match &stage.linear {
            _ if pattern.is_empty() => return None,
            Some(linear) => (linear.coefficients.clone(), true),
            None => {
                let (numbers, is_finite) =
                    stage.tabulate(&derived.tape, pattern.len(), values, weights);
                (Arc::new(numbers), is_finite)
            }
        };
        Some(Self { pattern, numbers, rows, has_faults: !is_finite })
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        self.pattern
            .iter()
            .zip(self.numbers.chunks_exact(self.rows.max(1)))
            .map(|((a, b), band)| (*a as usize, *b as usize, band))
    }

    /// Sets to 0 each number that is not finite and that `is_unused` by (entry, row).
    pub fn mask(&mut self, is_unused: impl Fn((u32, u32), usize) -> bool) {
        if !self.has_faults {
            return;
        }
        for (place, number) in Arc::make_mut(&mut self.numbers).iter_mut().enumerate() {
            if !number.is_finite() && is_unused(self.pattern[place / self.rows], place % self.rows)
            {
                *number = 0.0;
            }
        }
        self.has_faults = !simd::all_finite(&self.numbers);
    }

    /// Emits each sink's sum of band × source at `rows`. The `links` are in order of their sinks,
    /// and `read` tells where each of the `sources` is.
    pub fn multiply<'a>(
        &self,
        links: &[Link],
        sources: usize,
        read: impl Fn(usize) -> (&'a Map, &'a [f64]),
        rows: Range<usize>,
        emit: &mut Emit,
    ) {
        thread_local!(static BLOCKS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });
        let lanes = self.rows.min(if sources > MANY_SOURCES { 8 } else { BLOCK });
        BLOCKS.with_borrow_mut(|blocks| {
            blocks.resize(blocks.len().max((sources + 1) * lanes), 0.0);
            let (sums, gathered) = blocks[..(sources + 1) * lanes].split_at_mut(lanes);
            for start in rows.clone().step_by(lanes) {
                let sums = &mut sums[..lanes.min(rows.end - start)];
                for (source, block) in gathered.chunks_exact_mut(lanes).enumerate() {
                    let (map, array) = read(source);
                    map.gather(array, start, &mut block[..sums.len()]);
                }
                for links in links.chunk_by(|a, b| a.sink == b.sink) {
                    sum_links(sums, links, (&self.numbers[start..], self.rows), (gathered, lanes));
                    emit(links[0].sink as usize, start, sums);
                }
            }
        });
    }
}

vectorised! {
    /// The bands and the sources each come with the distance from one to the next.
    fn sum_links(sums: &mut [f64], links: &[Link], bands: (&[f64], usize), sources: (&[f64], usize)) {
        let (held, rest) = sums.as_chunks_mut::<HELD>();
        let factors = |link: &Link, row: usize| {
            let band = &bands.0[link.band as usize * bands.1 + row..];
            (band, &sources.0[link.source as usize * sources.1 + row..])
        };
        for (number, sums) in held.iter_mut().enumerate() {
            let mut totals = [0.0; HELD];
            for link in links {
                let (band, source) = factors(link, number * HELD);
                let (band, source) = (&band[..HELD], &source[..HELD]);
                for lane in 0..HELD {
                    totals[lane] += band[lane] * source[lane];
                }
            }
            *sums = totals;
        }
        rest.fill(0.0);
        for link in links {
            let (band, source) = factors(link, held.len() * HELD);
            for ((sum, band), source) in rest.iter_mut().zip(band).zip(source) {
                *sum += band * source;
            }
        }
    }
}
