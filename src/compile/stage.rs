//! One loop of a program, and the sweep that runs a tape over its rows.

use rayon::prelude::*;

use super::kernel::Kernel;
use super::lanes::Registers;
use super::map::Map;
use super::space::Series;
use super::tape::Tape;

/// The variables, or one of a program's own arrays; array 0 holds the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Array {
    Variables,
    Inner(usize),
}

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
}

impl Store<&mut [f64]> {
    pub fn get_mut(&mut self, array: Array) -> &mut [f64] {
        match array {
            Array::Variables => self.variables,
            Array::Inner(number) => &mut self.inner[number],
        }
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
    pub kernel: Kernel,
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

/// Threads pay only when a row costs more than handing its results over, and the loop is long.
const PARALLEL_ROW_COST: usize = 100;
const PARALLEL_WORK: usize = 8_000_000;
/// Blocks that one thread takes at a time, and numbers that all threads buffer at most.
const BLOCKS_PER_TASK: usize = 16;
const BUFFERED: usize = 1 << 18;

impl Stage {
    /// Runs `tape` on every row. `weights` are the adjoints of the target.
    ///
    /// `consume` gets the same blocks in the same order whatever the number of threads, so
    /// results do not depend on it.
    pub fn sweep(
        &self,
        tape: &Tape,
        values: &Store<&[f64]>,
        weights: &[f64],
        consume: &mut dyn FnMut(&Block),
    ) {
        let lanes = Registers::lanes_for(tape, self.rows);
        let compute = |registers: &mut Registers, start| {
            self.compute(tape, values, weights, registers, start)
        };
        let cost = if self.rows > 2 * BLOCKS_PER_TASK * lanes { tape.cost() } else { 0 };
        if cost >= PARALLEL_ROW_COST
            && cost * self.rows >= PARALLEL_WORK
            && !tape.outputs.is_empty()
            && rayon::current_num_threads() > 1
        {
            return self.sweep_in_parallel(tape, lanes, &compute, consume);
        }
        let mut registers = Registers::new(tape, lanes);
        for start in (0..self.rows).step_by(lanes) {
            let rows = compute(&mut registers, start);
            consume(&Block {
                start,
                rows,
                lanes,
                numbers: registers.all(),
                registers: &tape.outputs,
            });
        }
    }

    fn sweep_in_parallel(
        &self,
        tape: &Tape,
        lanes: usize,
        compute: &(dyn Fn(&mut Registers, usize) -> usize + Sync),
        consume: &mut dyn FnMut(&Block),
    ) {
        let block_size = tape.outputs.len() * lanes;
        let blocks_per_wave = (BUFFERED / block_size).max(2 * BLOCKS_PER_TASK);
        let mut buffer = vec![0.0; blocks_per_wave * block_size];
        let in_order: Vec<u32> = (0..tape.outputs.len() as u32).collect();
        for wave in (0..self.rows).step_by(blocks_per_wave * lanes) {
            let starts = |from: usize| (from..self.rows).step_by(lanes);
            buffer.par_chunks_mut(BLOCKS_PER_TASK * block_size).enumerate().for_each(
                |(task, share)| {
                    let mut registers = Registers::new(tape, lanes);
                    for (start, block) in starts(wave + task * BLOCKS_PER_TASK * lanes)
                        .zip(share.chunks_mut(block_size))
                    {
                        compute(&mut registers, start);
                        for (output, register) in block.chunks_mut(lanes).zip(&tape.outputs) {
                            output.copy_from_slice(registers.get_mut(*register));
                        }
                    }
                },
            );
            for (start, numbers) in starts(wave).zip(buffer.chunks(block_size)) {
                consume(&Block {
                    start,
                    rows: lanes.min(self.rows - start),
                    lanes,
                    numbers,
                    registers: &in_order,
                });
            }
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
