//! A sparse Jacobian whose pattern is found once, and whose rows may be of any length.
//!
//! Each entry of an array has partials by its sources: variables, and entries of earlier arrays.
//! Repeats are added up before the chain rule replaces the latter by their gradients, so
//! Σ(xᵢ − mean)² costs n and not n².

use std::sync::Arc;

use super::expansion::{Expansion, Order};
use crate::eval::chunks::Array;
use crate::eval::program::Program;
use crate::support::error::Result;
use crate::support::limits;

/// Compressed rows: row r has `columns[starts[r]..starts[r + 1]]`, in rising order.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
}

impl Pattern {
    pub fn with_room(rows: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = u32>) {
        self.columns.extend(row);
        self.starts.push(self.columns.len());
    }

    /// Where a row lies in `columns`, and in the values.
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    pub fn row_count(&self) -> usize {
        self.starts.len() - 1
    }
}

/// How the gradients of one array's entries are put together.
struct Layer {
    sources: Pattern,
    /// For each partial of each stage that writes to the array, its place in `sources`.
    slots: Vec<u32>,
    /// The pattern by variables alone, if that is not `sources`.
    chained: Option<Pattern>,
}

impl Layer {
    fn by_variables(&self) -> &Pattern {
        self.chained.as_ref().unwrap_or(&self.sources)
    }
}

pub struct Jacobian {
    pub program: Arc<Program>,
    /// The source number of each array's first entry. The variables come before them all.
    firsts: Vec<usize>,
    /// The arrays, each after those that it reads.
    order: Vec<usize>,
    /// By array; none only while they are built.
    layers: Vec<Option<Layer>>,
}

fn check_entries(count: usize) -> Result<()> {
    limits::check(
        count as f64,
        limits::JACOBIAN_TERMS,
        "entries in the Jacobian of the constraints",
    )
}

impl Jacobian {
    pub fn new(program: Program) -> Result<Self> {
        let chain = &program.chain;
        let arrays = chain.arrays_in_order();
        let next = |first: &mut usize, size: &usize| Some(std::mem::replace(first, *first + size));
        let mut jacobian = Self {
            firsts: chain.sizes.iter().scan(program.n, next).collect(),
            order: arrays.iter().map(|(array, _)| *array).collect(),
            layers: chain.sizes.iter().map(|_| None).collect(),
            program: Arc::new(program),
        };
        for (array, writers) in arrays {
            let (sources, slots) = jacobian.sources(array, &writers)?;
            let chained = jacobian.chained_pattern(&sources)?;
            jacobian.layers[array] = Some(Layer { sources, slots, chained });
        }
        Ok(jacobian)
    }

    /// The columns of a result.
    pub fn row(&self, row: usize) -> &[u32] {
        self.layers[0].as_ref().map_or(&[], |layer| layer.by_variables().row(row))
    }

    /// The distinct sources of each entry of `array`, and the slot of each partial of its `writers`.
    fn sources(&self, array: usize, writers: &[usize]) -> Result<(Pattern, Vec<u32>)> {
        let chain = &self.program.chain;
        let (mut bands, mut count) = (Vec::new(), 0);
        for stage in writers.iter().map(|number| &chain.stages[*number]) {
            for (term, input) in &stage.kernel.partials()?.pattern {
                let input = &stage.inputs[*input as usize];
                let first =
                    if let Array::Inner(read) = input.array { self.firsts[read] } else { 0 };
                bands.push((stage.rows, &stage.outputs[*term as usize], first, &input.map));
                count += stage.rows;
            }
        }
        check_entries(count)?;
        let partials = || {
            bands.iter().flat_map(|(rows, place, first, read)| {
                (0..*rows).map(move |row| (place.at(row), (first + read.at(row)) as u32))
            })
        };
        // A counting sort by entry, which leaves each of `ends` at the end of its entry.
        let mut ends = vec![0; chain.sizes[array]];
        partials().for_each(|(entry, _)| ends[entry] += 1);
        ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        let mut sorted = vec![(0, 0); count];
        partials().enumerate().for_each(|(partial, (entry, source))| {
            sorted[ends[entry]] = (source, partial as u32);
            ends[entry] += 1;
        });
        let (mut sources, mut slots, mut start) =
            (Pattern::with_room(ends.len()), vec![0; count], 0);
        for end in ends {
            let row = &mut sorted[std::mem::replace(&mut start, end)..end];
            row.sort_unstable();
            for repeats in row.chunk_by(|a, b| a.0 == b.0) {
                let slot = sources.columns.len() as u32;
                repeats.iter().for_each(|(_, partial)| slots[*partial as usize] = slot);
                sources.columns.push(repeats[0].0);
            }
            sources.push([]);
        }
        Ok((sources, slots))
    }

    /// The array, the pattern and the entry of a source that is no variable.
    fn inner(&self, source: u32) -> Option<(usize, &Pattern, usize)> {
        let array =
            self.firsts.partition_point(|first| *first <= source as usize).checked_sub(1)?;
        let pattern = self.layers[array].as_ref()?.by_variables();
        Some((array, pattern, source as usize - self.firsts[array]))
    }

    fn variables_of<'a>(&'a self, source: &'a u32) -> &'a [u32] {
        self.inner(*source)
            .map_or(std::slice::from_ref(source), |(_, pattern, entry)| pattern.row(entry))
    }

    fn chained_pattern(&self, sources: &Pattern) -> Result<Option<Pattern>> {
        if sources.columns.iter().all(|source| (*source as usize) < self.program.n) {
            return Ok(None);
        }
        check_entries(sources.columns.iter().map(|source| self.variables_of(source).len()).sum())?;
        let (mut pattern, mut row) = (Pattern::with_room(sources.row_count()), Vec::new());
        for entry in 0..sources.row_count() {
            sources.row(entry).iter().for_each(|source| row.extend(self.variables_of(source)));
            // This sort merges the runs that are in order already.
            row.sort();
            row.dedup();
            pattern.push(row.drain(..));
        }
        Ok(Some(pattern))
    }

    /// The entries at `x`, row after row.
    pub fn values(&self, x: &[f64]) -> Result<Vec<f64>> {
        let expansion = Expansion::new(&self.program, x, Order::First)?;
        let length =
            |layer: &Option<Layer>| layer.as_ref().map_or(0, |layer| layer.sources.columns.len());
        let mut values: Vec<Vec<f64>> =
            self.layers.iter().map(|layer| vec![0.0; length(layer)]).collect();
        let mut used = vec![0; values.len()];
        for (stage, partials) in self.program.chain.stages.iter().zip(&expansion.partials) {
            let Some(layer) = &self.layers[stage.target] else { continue };
            let sums = &mut values[stage.target];
            for (.., band) in partials.iter() {
                let slots = &layer.slots[used[stage.target]..];
                slots.iter().zip(band).for_each(|(slot, partial)| sums[*slot as usize] += partial);
                used[stage.target] += band.len();
            }
        }
        let mut dense = Vec::new();
        for array in &self.order {
            if let Some(Layer { sources, chained: Some(pattern), .. }) = &self.layers[*array] {
                dense.resize(x.len(), 0.0);
                let mut chained = Vec::with_capacity(pattern.columns.len());
                for entry in 0..sources.row_count() {
                    for (source, partial) in
                        sources.row(entry).iter().zip(&values[*array][sources.span(entry)])
                    {
                        self.add_gradient(&mut dense, *source, *partial, &values);
                    }
                    let taken = |column: &u32| std::mem::take(&mut dense[*column as usize]);
                    chained.extend(pattern.row(entry).iter().map(taken));
                }
                values[*array] = chained;
            }
        }
        Ok(values.swap_remove(0))
    }

    /// Adds `partial` times the gradient of `source` to `dense`.
    fn add_gradient(&self, dense: &mut [f64], source: u32, partial: f64, gradients: &[Vec<f64>]) {
        let Some((array, pattern, entry)) = self.inner(source) else {
            return dense[source as usize] += partial;
        };
        for (column, inner) in pattern.row(entry).iter().zip(&gradients[array][pattern.span(entry)])
        {
            dense[*column as usize] += partial * inner;
        }
    }
}
