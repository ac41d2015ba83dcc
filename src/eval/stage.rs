//! One loop of a program, and the sweep that runs a tape over its rows.

use rayon::prelude::*;

use std::ops::Range;
use std::sync::Arc;

use super::chunks;
use super::chunks::{Array, Sum, Targets};

use super::index::map::Map;
use super::index::space::Series;
use super::kernel::Kernel;
use super::lanes::{BLOCK, Registers};
use super::linear::Linear;
use super::tape::{Register, Tape};
use crate::support::simd;

/// A number for each entry of each array.
pub struct Store<X> {
    pub variables: X,
    pub inner: Vec<Vec<f64>>,
}

impl Store<&[f64]> {
    pub fn get(&self, array: Array) -> &[f64] {
        match array {
            Array::Variables => self.variables,
            Array::Inner(number) => &self.inner[number],
        }
    }

    /// Adds the terms of `stage` to its target.
    pub fn run(&mut self, stage: &Stage) {
        let mut target = std::mem::take(&mut self.inner[stage.target]);
        stage.add_terms(self, &mut target);
        self.inner[stage.target] = target;
    }
}

impl Store<&mut [f64]> {
    pub fn targets(&mut self) -> Targets<'_> {
        Targets { variables: self.variables, inner: &mut self.inner }
    }
}

#[derive(Clone)]
pub struct Input {
    pub array: Array,
    pub map: Map,
}

pub struct Stage {
    pub rows: usize,
    pub inputs: Vec<Input>,
    pub data: Vec<Series>,
    /// The inner array that the terms add to. Every stage that reads it comes later.
    pub target: usize,
    /// Where each term goes in the target.
    pub outputs: Vec<Map>,
    pub kernel: Arc<Kernel>,
    /// The same stage as a matrix, if it is one.
    pub linear: Option<Linear>,
    /// The same stage on the variables in another order, if that is faster.
    pub deinterleaved: Option<Box<Deinterleaved>>,
}

/// What a tape gave for the rows from `start` on.
pub struct Block<'a> {
    pub start: usize,
    pub rows: usize,
    lanes: usize,
    numbers: &'a [f64],
    registers: &'a [u32],
}

impl Block<'_> {
    #[inline]
    pub fn output(&self, number: usize) -> &[f64] {
        &self.numbers[self.registers[number] as usize * self.lanes..][..self.rows]
    }
}

/// The work of moving one number into or out of a register, in vector additions per lane.
pub const MOVE_COST: usize = 4;
/// For a sweep in order, threads pay only when a row costs more than handing its results over.
const BUFFERED_ROW_COST: usize = 100;
/// Numbers that such a sweep buffers.
const BUFFERED: usize = 1 << 18;

pub struct Deinterleaved {
    /// The same stage, on the deinterleaved variables.
    pub stage: Stage,
    pub components: usize,
    pub height: usize,
}

impl Stage {
    pub fn row_cost(&self, tape: &Tape) -> usize {
        let moves = tape.variables.len() + tape.columns.len() + tape.outputs.len();
        // The cost of a short loop makes no difference, and is not worth counting.
        if self.rows > BLOCK { tape.cost() + MOVE_COST * moves } else { 0 }
    }

    /// Adds the terms to `target`.
    fn add_terms(&self, values: &Store<&[f64]>, target: &mut Vec<f64>) {
        if let Some(linear) = &self.linear {
            return linear.add_product(values.get(self.inputs[0].array), target);
        } else if let Some(deinterleaved) = &self.deinterleaved {
            let variables = &deinterleaved.split(values.variables)[..];
            return deinterleaved.stage.add_terms(&Store { variables, inner: Vec::new() }, target);
        }
        let sink = |term: usize| (Array::Inner(0), &self.outputs[term]);
        self.add_outputs(&self.kernel.value, values, &[], &sink, Targets::only(target));
    }

    /// Adds each output of `tape` at each row to the place that `sink` names for it. `weights`
    /// are the adjoints of the stage's target.
    pub fn add_outputs<'a>(
        &'a self,
        tape: &Tape,
        values: &Store<&[f64]>,
        weights: &[f64],
        sink: &(dyn Fn(usize) -> (Array, &'a Map) + Sync),
        targets: Targets,
    ) {
        let sinks = tape.outputs.len();
        let work = |rows, emit: &mut chunks::Emit| {
            self.sweep_rows(tape, values, weights, rows, &mut |block| {
                (0..sinks).for_each(|sink| emit(sink, block.start, block.output(sink)));
            });
        };
        let (rows, row_cost) = (self.rows, self.row_cost(tape));
        Sum { rows, row_cost, sinks, sink: &|number| sink(number), work: &work }.add_to(targets);
    }

    /// These `outputs` of `tape`, each for all rows, and whether they are all finite.
    pub fn tabulate(
        &self,
        tape: &Tape,
        outputs: &[Register],
        values: &Store<&[f64]>,
        weights: &[f64],
    ) -> (Vec<f64>, bool) {
        if let Some(deinterleaved) = &self.deinterleaved {
            let variables = &deinterleaved.split(values.variables)[..];
            return deinterleaved.stage.tabulate(
                tape,
                outputs,
                &Store { variables, inner: Vec::new() },
                weights,
            );
        }
        self.table((tape, outputs), values, weights, 0..self.rows)
    }

    /// One output after another at `rows`, and whether all are finite.
    fn table(
        &self,
        (tape, outputs): (&Tape, &[Register]),
        values: &Store<&[f64]>,
        weights: &[f64],
        rows: Range<usize>,
    ) -> (Vec<f64>, bool) {
        let (first, length, count) = (rows.start, rows.len(), outputs.len() * rows.len());
        // The caller may add a block for each constant.
        let spare = if length > BLOCK { tape.constants.len() * BLOCK } else { 0 };
        let mut numbers = simd::zeros(count + spare);
        numbers.truncate(count);
        if count == 0 {
            return (numbers, true);
        }
        // Each chunk of the rows has its own part of every output.
        let fill = |(chunk, mut parts): (Range<usize>, Vec<&mut [f64]>)| {
            let (rows, mut is_finite) = (first + chunk.start..first + chunk.end, true);
            self.sweep_rows(tape, values, weights, rows, &mut |block| {
                let block = Block { registers: outputs, ..*block };
                for (number, part) in parts.iter_mut().enumerate() {
                    let places = &mut part[block.start - first - chunk.start..][..block.rows];
                    is_finite &= simd::store(places, block.output(number));
                }
            });
            is_finite
        };
        let mut bands: Vec<&mut [f64]> = numbers.chunks_exact_mut(length).collect();
        let cost = self.row_cost(tape);
        let is_finite = if chunks::count(length, cost) == 1 {
            fill((0..length, bands))
        } else {
            let task = |chunk: Range<usize>| {
                let parts = bands.iter_mut().filter_map(|band| band.split_off_mut(..chunk.len()));
                (chunk.clone(), parts.collect())
            };
            let tasks: Vec<_> = chunks::cut(length, cost).map(task).collect();
            tasks.into_par_iter().map(fill).reduce(|| true, |a, b| a && b)
        };
        (numbers, is_finite)
    }

    /// Runs `tape` on every row. `consume` gets the same blocks in the same order whatever the
    /// number of threads, so results do not depend on it.
    pub fn sweep(
        &self,
        tape: &Tape,
        values: &Store<&[f64]>,
        weights: &[f64],
        consume: &mut dyn FnMut(&Block),
    ) {
        let (count, cost) = (tape.outputs.len(), self.row_cost(tape));
        let wave = (BUFFERED / count.max(1)).next_multiple_of(BLOCK).clamp(1, self.rows);
        if cost < BUFFERED_ROW_COST + MOVE_COST * count || chunks::count(wave, cost) == 1 {
            return self.sweep_rows(tape, values, weights, 0..self.rows, consume);
        }
        let lanes = Registers::lanes_for(tape, self.rows);
        let in_order: Vec<u32> = (0..count as u32).collect();
        for first in (0..self.rows).step_by(wave) {
            let length = wave.min(self.rows - first);
            let (buffer, _) =
                self.table((tape, &tape.outputs), values, weights, first..first + length);
            for done in (0..length).step_by(lanes) {
                consume(&Block {
                    start: first + done,
                    rows: lanes.min(length - done),
                    lanes: length,
                    numbers: &buffer[done.min(buffer.len())..],
                    registers: &in_order,
                });
            }
        }
    }

    /// Runs `tape` on `rows`, which begin and end where blocks do.
    fn sweep_rows(
        &self,
        tape: &Tape,
        values: &Store<&[f64]>,
        weights: &[f64],
        rows: Range<usize>,
        consume: &mut dyn FnMut(&Block),
    ) {
        let lanes = Registers::lanes_for(tape, self.rows);
        let mut registers = Registers::new(tape, lanes);
        for start in rows.step_by(lanes) {
            let rows = self.compute(tape, values, weights, &mut registers, start);
            let numbers = registers.all();
            consume(&Block { start, rows, lanes, numbers, registers: &tape.outputs });
        }
    }

    /// Loads the block that begins at row `start`, runs the tape, and gives the number of rows.
    fn compute(
        &self,
        tape: &Tape,
        values: &Store<&[f64]>,
        weights: &[f64],
        registers: &mut Registers,
        start: usize,
    ) -> usize {
        let rows = registers.lanes.min(self.rows - start);
        for (register, number) in &tape.variables {
            let Input { array, map } = &self.inputs[*number as usize];
            map.gather(values.get(*array), start, &mut registers.get_mut(*register)[..rows]);
        }
        for (register, number) in &tape.columns {
            let block = &mut registers.get_mut(*register)[..rows];
            match self.data.get(*number as usize) {
                Some(series) => series.fill(start, block),
                None => {
                    self.outputs[*number as usize - self.data.len()].gather(weights, start, block)
                }
            }
        }
        registers.run(tape);
        rows
    }
}
