//! Adds up what the rows of a loop give, on several threads if the loop is long.
//!
//! The rows are cut into chunks by their number and cost alone. A chunk adds straight to the
//! entries that it has to itself, and to a copy of the rest. The copies are added in order, so the
//! result does not depend on the number of threads.

use rayon::prelude::*;

use std::collections::BTreeMap;
use std::ops::Range;

use super::index::map::Map;
use super::index::transfer::add_compensated;
use super::lanes::BLOCK;
use crate::support::simd;

/// The work of one chunk, in vector additions per lane: some tens of microseconds.
const CHUNK_WORK: usize = 500_000;
const FEWEST_CHUNKS: usize = 4;
const MOST_CHUNKS: usize = 32;
/// The work of clearing one entry of a copy and adding it, on one thread, with a margin.
const COPY_COST: usize = 16;

/// The variables, or one of a program's own arrays; array 0 holds the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Array {
    Variables,
    Inner(usize),
}

/// The arrays that a loop can add to.
pub struct Targets<'a> {
    pub variables: &'a mut [f64],
    pub inner: &'a mut [Vec<f64>],
}

impl<'a> Targets<'a> {
    /// `array` alone, as inner array 0.
    pub fn only(array: &'a mut Vec<f64>) -> Self {
        Self { variables: &mut [], inner: std::slice::from_mut(array) }
    }

    pub fn get(&mut self, array: Array) -> &mut [f64] {
        match array {
            Array::Variables => self.variables,
            Array::Inner(number) => &mut self.inner[number],
        }
    }
}

/// Takes the number of a sink, a first row, and what to add for the rows from there on.
pub type Emit<'a> = dyn FnMut(usize, usize, &[f64]) + 'a;

/// Into how many chunks `rows` rows of this cost are cut.
pub fn count(rows: usize, row_cost: usize) -> usize {
    match (rows * row_cost / CHUNK_WORK).min(MOST_CHUNKS) {
        count if count < FEWEST_CHUNKS => 1,
        // A power of two divides evenly among the usual numbers of threads.
        count => 1 << count.ilog2(),
    }
}

/// The rows of each chunk, in whole blocks.
pub fn cut(rows: usize, row_cost: usize) -> impl Iterator<Item = Range<usize>> {
    let length = rows.div_ceil(count(rows, row_cost)).next_multiple_of(BLOCK).max(BLOCK);
    (0..rows).step_by(length).map(move |start| start..rows.min(start + length))
}

/// A loop that adds to `sinks` places in each row. `sink` tells where each of them is.
pub struct Sum<'a> {
    pub rows: usize,
    pub row_cost: usize,
    pub sinks: usize,
    pub sink: &'a (dyn Fn(usize) -> (Array, &'a Map) + Sync),
    pub work: &'a (dyn Fn(Range<usize>, &mut Emit) + Sync),
}

struct Chunk {
    rows: Range<usize>,
    /// Stretches of entries that do not overlap.
    windows: Vec<(Array, Range<usize>)>,
    /// The window of each sink.
    places: Vec<usize>,
}

/// The (chunk, window) that writes straight to each (array, first entry), and where it ends.
type Owners = BTreeMap<(Array, usize), (usize, usize, usize)>;

fn owners(chunks: &[&Chunk]) -> Owners {
    let numbered = chunks.iter().enumerate();
    let mut windows: Vec<_> = numbered
        .flat_map(|(chunk, Chunk { windows, .. })| {
            windows.iter().enumerate().map(move |(window, place)| (chunk, window, place))
        })
        .collect();
    windows.sort_by_key(|(.., (_, span))| std::cmp::Reverse(span.len()));
    let mut owners = Owners::new();
    // A lone entry is a long sum, and is added with compensation from its copies.
    for (chunk, window, (array, span)) in windows.into_iter().filter(|(.., at)| at.1.len() > 1) {
        let before = owners.range((*array, 0)..(*array, span.end)).next_back();
        if before.is_none_or(|(_, (.., end))| *end <= span.start) {
            owners.insert((*array, span.start), (chunk, window, span.end));
        }
    }
    owners
}

/// The entries that chunks which run together must copy.
fn copied(chunks: &[&Chunk]) -> usize {
    let all = chunks.iter().flat_map(|chunk| &chunk.windows).map(|(_, span)| span.len());
    let owned = owners(chunks).into_iter().map(|((_, first), (.., end))| end - first);
    all.sum::<usize>() - owned.sum::<usize>()
}

impl Sum<'_> {
    pub fn add_to(&self, mut targets: Targets) {
        if count(self.rows, self.row_cost) > 1 && self.rows > BLOCK {
            let chunks: Vec<Chunk> =
                cut(self.rows, self.row_cost).map(|rows| self.chunk(rows)).collect();
            let every = |step: usize, from: usize| -> Vec<&Chunk> {
                chunks[from..].iter().step_by(step).collect()
            };
            let (all, alternate) = ([every(1, 0)], [every(2, 0), every(2, 1)]);
            let room = self.rows * self.row_cost / COPY_COST;
            // Neighbours in a band overlap, but every second chunk has its entries to itself.
            for (phases, room) in [(&all[..], room / FEWEST_CHUNKS), (&alternate[..], room)] {
                if phases.iter().map(|phase| copied(phase)).sum::<usize>() <= room {
                    return phases.iter().for_each(|phase| self.run_together(phase, &mut targets));
                }
            }
        }
        // A loop of one block needs no carries.
        let mut carries = vec![0.0; if self.rows > 8 { self.sinks } else { 0 }];
        (self.work)(0..self.rows, &mut |sink, start, block| {
            let (array, map) = (self.sink)(sink);
            let window = (targets.get(array), 0);
            map.scatter(window, start, block, carries.get_mut(sink).unwrap_or(&mut 0.0));
        });
    }

    fn chunk(&self, rows: Range<usize>) -> Chunk {
        let span = |sink| {
            let (array, map) = (self.sink)(sink);
            (array, map.span(rows.clone()), sink)
        };
        let mut spans: Vec<_> = (0..self.sinks).map(span).collect();
        spans.sort_by_key(|(array, span, _)| (*array, span.start));
        let mut chunk = Chunk { rows, windows: Vec::new(), places: vec![0; self.sinks] };
        for (array, span, sink) in spans {
            match chunk.windows.last_mut() {
                Some((same, last)) if *same == array && span.start < last.end => {
                    last.end = last.end.max(span.end)
                }
                _ => chunk.windows.push((array, span)),
            }
            chunk.places[sink] = chunk.windows.len() - 1;
        }
        chunk
    }

    fn run_together(&self, chunks: &[&Chunk], targets: &mut Targets) {
        let mut tasks: Vec<Task> = chunks.iter().map(|chunk| Task::new(chunk)).collect();
        let inner = targets.inner.iter_mut().map(Vec::as_mut_slice);
        // What is left of each array, and the entry at which that begins.
        let mut rests: Vec<(&mut [f64], usize)> =
            std::iter::once(&mut *targets.variables).chain(inner).map(|all| (all, 0)).collect();
        for ((array, first), (chunk, window, end)) in owners(chunks) {
            let (rest, offset) = &mut rests[if let Array::Inner(k) = array { k + 1 } else { 0 }];
            let (owned, after) = std::mem::take(rest)[first - *offset..].split_at_mut(end - first);
            (*rest, *offset) = (after, end);
            tasks[chunk].owned[window] = Some(owned);
        }
        tasks.par_iter_mut().for_each(|task| task.run(self));
        let copies: Vec<_> = tasks.into_iter().map(|task| task.copies).collect();
        let mut carries = BTreeMap::new();
        for (chunk, copies) in chunks.iter().zip(copies) {
            for ((array, span), copy) in chunk.windows.iter().zip(copies) {
                match (&mut targets.get(*array)[span.clone()], &copy[..]) {
                    ([total], [term]) => add_compensated(
                        total,
                        *term,
                        carries.entry((array, span.start)).or_default(),
                    ),
                    // The chunk has added straight to these entries.
                    (_, []) => {}
                    (entries, copy) => simd::add_scaled(entries, 1.0, copy),
                }
            }
        }
    }
}

/// A chunk at work. For each window it has the entries themselves, or else a copy.
struct Task<'a> {
    chunk: &'a Chunk,
    owned: Vec<Option<&'a mut [f64]>>,
    copies: Vec<Vec<f64>>,
}

impl<'a> Task<'a> {
    fn new(chunk: &'a Chunk) -> Self {
        Self { chunk, owned: chunk.windows.iter().map(|_| None).collect(), copies: Vec::new() }
    }

    fn run(&mut self, sum: &Sum) {
        let Chunk { rows, windows, places } = self.chunk;
        self.copies = (windows.iter().zip(&self.owned))
            .map(|((_, span), owned)| vec![0.0; if owned.is_some() { 0 } else { span.len() }])
            .collect();
        let mut carries = vec![0.0; sum.sinks];
        (sum.work)(rows.clone(), &mut |sink, start, block| {
            let place = places[sink];
            let entries = self.owned[place].as_deref_mut().unwrap_or(&mut self.copies[place]);
            let window = (entries, windows[place].1.start);
            (sum.sink)(sink).1.scatter(window, start, block, &mut carries[sink]);
        });
    }
}
