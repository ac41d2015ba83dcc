//! The derivatives of one stage at one point, and products with them.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::eval::chunks::Emit;
use crate::eval::index::map::Map;
use crate::eval::kernel::Derived;
use crate::eval::lanes::BLOCK;
use crate::eval::stage::{Stage, Store};
use crate::linalg::Numbers;
use crate::support::simd;
use crate::support::simd::vectorised;

/// With more sources than this, a product takes few rows at a time, to stay in the cache.
const MANY_SOURCES: usize = 256;
/// Rows whose sums stay in the processor's registers.
const HELD: usize = 32;

/// For each entry of `pattern`, a number per row.
#[derive(Default)]
pub struct Bands {
    pub pattern: Vec<(u32, u32)>,
    numbers: Arc<Vec<f64>>,
    /// Where each band is among the numbers; empty if they simply follow one another.
    places: Vec<Place>,
    rows: usize,
    pub has_faults: bool,
}

/// In a long loop, equal bands are kept once, and one that is a constant has only a block of rows.
struct Place {
    offset: usize,
    /// For a constant, all its rows, if they have been needed.
    whole: Option<OnceLock<Vec<f64>>>,
}

/// In a product, the band that takes a source to a sink.
#[derive(Clone, Copy)]
pub struct Link {
    pub sink: u32,
    pub source: u32,
    /// The band is at `offset + step·row` in a block that begins at that row.
    offset: usize,
    step: usize,
}

impl Link {
    pub fn reversed(mut self) -> Self {
        (self.sink, self.source) = (self.source, self.sink);
        self
    }
}

impl Bands {
    pub fn compute(
        stage: &Stage,
        Derived { tape, pattern }: &Derived<(u32, u32)>,
        values: &Store<&[f64]>,
        weights: &[f64],
    ) -> Option<Self> {
        let (rows, outputs, mut places) = (stage.rows, &tape.outputs[..pattern.len()], Vec::new());
        let (numbers, is_finite) = match &stage.linear {
            _ if pattern.is_empty() => return None,
            Some(linear) => (linear.coefficients.clone(), true),
            None if rows <= BLOCK => {
                let (numbers, is_finite) = stage.tabulate(tape, outputs, values, weights);
                (Arc::new(numbers), is_finite)
            }
            None => {
                let is_finite = |(_, value): &&(u32, f64)| value.is_finite();
                let constants: BTreeMap<u32, f64> =
                    tape.constants.iter().filter(is_finite).copied().collect();
                let distinct: BTreeSet<u32> = outputs.iter().copied().collect();
                let (steady, varying): (Vec<u32>, Vec<u32>) =
                    distinct.into_iter().partition(|output| constants.contains_key(output));
                let (mut numbers, is_finite) = stage.tabulate(tape, &varying, values, weights);
                steady.iter().for_each(|output| numbers.extend([constants[output]; BLOCK]));
                places.extend(outputs.iter().map(|output| match varying.binary_search(output) {
                    Ok(k) => Place { offset: k * rows, whole: None },
                    Err(_) => Place {
                        offset: varying.len() * rows
                            + BLOCK * steady.partition_point(|other| other < output),
                        whole: Some(OnceLock::new()),
                    },
                }));
                (Arc::new(numbers), is_finite)
            }
        };
        Some(Self { pattern: pattern.clone(), numbers, places, rows, has_faults: !is_finite })
    }

    /// How many numbers it stands for.
    pub fn count(&self) -> usize {
        self.pattern.len() * self.rows
    }

    pub fn links(&self) -> Vec<Link> {
        let link = |(band, &(sink, source)): (usize, &(u32, u32))| {
            let (offset, is_constant) = self.place(band);
            Link { sink, source, offset, step: usize::from(!is_constant) }
        };
        self.pattern.iter().enumerate().map(link).collect()
    }

    fn place(&self, band: usize) -> (usize, bool) {
        self.places
            .get(band)
            .map_or((band * self.rows, false), |at| (at.offset, at.whole.is_some()))
    }

    /// Each band with its entry, as it is kept.
    pub fn kept(&self) -> impl Iterator<Item = (usize, usize, Numbers<'_>)> {
        self.pattern.iter().enumerate().map(|(band, (a, b))| {
            let (offset, is_constant) = self.place(band);
            let values = &self.numbers[offset..][..if is_constant { BLOCK } else { self.rows }];
            (*a as usize, *b as usize, Numbers { values, count: self.rows })
        })
    }

    /// The same, with all the rows of each.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        self.kept().enumerate().map(|(band, (a, b, Numbers { values, count }))| {
            let whole = self.places.get(band).and_then(|place| place.whole.as_ref());
            (a, b, whole.map_or(values, |whole| whole.get_or_init(|| vec![values[0]; count])))
        })
    }

    /// Sets to 0 each number that is not finite and that `is_unused` by (entry, row).
    pub fn mask(&mut self, is_unused: impl Fn((u32, u32), usize) -> bool) {
        if !self.has_faults {
            return;
        }
        let mut numbers: Vec<f64> = self.iter().flat_map(|(.., band)| band).copied().collect();
        for (place, number) in numbers.iter_mut().enumerate() {
            if !number.is_finite() && is_unused(self.pattern[place / self.rows], place % self.rows)
            {
                *number = 0.0;
            }
        }
        self.has_faults = !simd::all_finite(&numbers);
        (self.numbers, self.places) = (Arc::new(numbers), Vec::new());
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
                    sum_links(sums, links, (&self.numbers, start), (gathered, lanes));
                    emit(links[0].sink as usize, start, sums);
                }
            }
        });
    }
}

vectorised! {
    /// The bands come with the first row, and the sources with the distance from one to the next.
    fn sum_links(sums: &mut [f64], links: &[Link], bands: (&[f64], usize), sources: (&[f64], usize)) {
        let (held, rest) = sums.as_chunks_mut::<HELD>();
        let factors = |link: &Link, row: usize| {
            let band = &bands.0[link.offset + link.step * bands.1 + row..];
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
