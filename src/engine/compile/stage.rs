//! One loop of a program, and the sweep that runs a tape over its rows.

use std::ops::Range;
use std::sync::Arc;

use super::dealt::Dealt;
use super::kernel::Kernel;
use super::lanes::{BLOCK, Registers};
use super::linear::Linear;
use super::map::Map;
use super::shares::{self, Array, Sum, Targets};
use super::space::Series;
use super::tape::Tape;
use crate::{simd, threads};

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
    pub dealt: Option<Box<Dealt>>,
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

    /// Copies each output to its band. The bands begin at row `first`.
    fn copy_to<'a>(&self, bands: impl Iterator<Item = &'a mut [f64]>, first: usize) {
        for (number, band) in bands.enumerate() {
            band[self.start - first..][..self.rows].copy_from_slice(self.output(number));
        }
    }
}

/// The work of moving one number into or out of a register, in vector additions per lane.
pub const MOVE_COST: usize = 4;
/// For a sweep in order, threads pay only when a row costs more than handing its results over.
const BUFFERED_ROW_COST: usize = 100;
/// Numbers that such a sweep buffers.
const BUFFERED: usize = 1 << 18;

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
        } else if let Some(dealt) = &self.dealt {
            let variables = &dealt.deal(values.variables)[..];
            return match dealt.machine.as_ref().and_then(|own| own.sum(self, variables, None)) {
                Some(sum) => target[0] += sum,
                None => dealt.stage.add_terms(&Store { variables, inner: Vec::new() }, target),
            };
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
        let work = |rows, emit: &mut shares::Emit| {
            self.sweep_rows(tape, values, weights, rows, &mut |block| {
                (0..sinks).for_each(|sink| emit(sink, block.start, block.output(sink)));
            });
        };
        let (rows, row_cost) = (self.rows, self.row_cost(tape));
        Sum { rows, row_cost, sinks, sink: &|number| sink(number), work: &work }.add_to(targets);
    }

    /// The first `count` outputs of `tape`, each for all rows, and whether they are all finite.
    pub fn tabulate(
        &self,
        tape: &Tape,
        count: usize,
        values: &Store<&[f64]>,
        weights: &[f64],
    ) -> (Vec<f64>, bool) {
        if let Some(dealt) = &self.dealt {
            let variables = &dealt.deal(values.variables)[..];
            if let Some(numbers) =
                dealt.machine.as_ref().and_then(|own| own.tabulate(self, tape, variables))
            {
                let is_finite = simd::all_finite(&numbers);
                return (numbers, is_finite);
            }
            return dealt.stage.tabulate(
                tape,
                count,
                &Store { variables, inner: Vec::new() },
                weights,
            );
        }
        let mut numbers = vec![0.0; count * self.rows];
        let is_finite = self.fill(tape, values, weights, 0..self.rows, &mut numbers);
        (numbers, is_finite)
    }

    /// Fills `numbers` with one output after another at `rows`, and tells whether all are finite.
    fn fill(
        &self,
        tape: &Tape,
        values: &Store<&[f64]>,
        weights: &[f64],
        rows: Range<usize>,
        numbers: &mut [f64],
    ) -> bool {
        let (first, length, cost) = (rows.start, rows.len(), self.row_cost(tape));
        if length <= BLOCK {
            self.sweep_rows(tape, values, weights, rows, &mut |block| {
                block.copy_to(numbers.chunks_exact_mut(length), first)
            });
            return simd::all_finite(numbers);
        }
        let mut tasks: Vec<_> =
            shares::cut(length, cost).map(|part| (part, Vec::<&mut [f64]>::new(), true)).collect();
        for mut band in numbers.chunks_exact_mut(length) {
            for (part, bands, _) in &mut tasks {
                bands.extend(band.split_off_mut(..part.len()));
            }
        }
        threads::each(&mut tasks, |(part, bands, is_finite)| {
            let rows = first + part.start..first + part.end;
            self.sweep_rows(tape, values, weights, rows.clone(), &mut |block| {
                *is_finite &= (0..bands.len()).all(|band| simd::all_finite(block.output(band)));
                block.copy_to(bands.iter_mut().map(|band| &mut **band), rows.start);
            });
        });
        tasks.iter().all(|(.., is_finite)| *is_finite)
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
        if cost < BUFFERED_ROW_COST + MOVE_COST * count || shares::count(wave, cost) == 1 {
            return self.sweep_rows(tape, values, weights, 0..self.rows, consume);
        }
        let (mut buffer, lanes) = (vec![0.0; count * wave], Registers::lanes_for(tape, self.rows));
        let in_order: Vec<u32> = (0..count as u32).collect();
        for first in (0..self.rows).step_by(wave) {
            let length = wave.min(self.rows - first);
            self.fill(tape, values, weights, first..first + length, &mut buffer[..count * length]);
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
