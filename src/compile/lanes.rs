//! Runs a tape on a block of rows at once, so that the cost of interpreting it is shared.

use super::tape::{Code, Instruction, Tape};
use crate::simd::vectorised;
use crate::symbolic::{Binary, Func, select};

/// Rows in a full block: enough to hide dispatch, few enough for the first-level cache.
pub const BLOCK: usize = 256;
/// Numbers in the widest vector, and in a cache line.
const WIDTH: usize = 8;

/// The registers of a tape, each `lanes` numbers long.
pub struct Registers {
    storage: Vec<f64>,
    /// Where the first register starts: on a cache line.
    offset: usize,
    pub lanes: usize,
}

impl Registers {
    /// The block length for a loop of `rows` rows.
    pub fn lanes_for(tape: &Tape, rows: usize) -> usize {
        match rows {
            0..=2 => 1,
            _ if rows < BLOCK / 2 || tape.registers > 4096 => WIDTH,
            _ => BLOCK,
        }
    }

    pub fn new(tape: &Tape, lanes: usize) -> Self {
        let storage = vec![0.0; tape.registers * lanes + WIDTH];
        let offset = storage.as_ptr().align_offset(WIDTH * size_of::<f64>()).min(WIDTH);
        let mut registers = Self { storage, offset, lanes };
        for (register, value) in &tape.constants {
            registers.get_mut(*register).fill(*value);
        }
        registers
    }

    pub fn all(&self) -> &[f64] {
        &self.storage[self.offset..]
    }

    pub fn get_mut(&mut self, register: u32) -> &mut [f64] {
        &mut self.storage[self.offset + register as usize * self.lanes..][..self.lanes]
    }

    pub fn run(&mut self, tape: &Tape) {
        let numbers = &mut self.storage[self.offset..];
        match self.lanes {
            1 => run_one(tape, numbers),
            lanes => run_wide(&tape.instructions, numbers, lanes),
        }
    }
}

/// Runs a tape on one row.
pub fn run_one(tape: &Tape, registers: &mut [f64]) {
    run::<1, 1>(&tape.instructions, registers);
}

vectorised! {
    fn run_wide(instructions: &[Instruction], numbers: &mut [f64], lanes: usize) {
        if lanes == WIDTH {
            run::<WIDTH, 1>(instructions, numbers);
        } else {
            run::<WIDTH, { BLOCK / WIDTH }>(instructions, numbers);
        }
    }
}

/// Each register is `V` vectors of `W` numbers.
#[inline(always)]
fn run<const W: usize, const V: usize>(instructions: &[Instruction], numbers: &mut [f64]) {
    let registers = numbers.as_chunks_mut::<W>().0.as_chunks_mut::<V>().0;
    for instruction in instructions {
        let (result, [a, b, c]) =
            (instruction.result as usize, instruction.operands.map(|register| register as usize));
        assert!(result.max(a).max(b).max(c) < registers.len());
        // Copying one vector at a time lets the result share a register with an operand.
        macro_rules! each {
            (|$a:pat_param, $b:pat_param, $c:pat_param| $value:expr) => {
                for vector in 0..V {
                    let (first, second, third) =
                        (registers[a][vector], registers[b][vector], registers[c][vector]);
                    let mut values = [0.0; W];
                    for lane in 0..W {
                        let ($a, $b, $c) = (first[lane], second[lane], third[lane]);
                        values[lane] = $value;
                    }
                    registers[result][vector] = values;
                }
            };
        }
        match instruction.code {
            Code::Binary(Binary::Add) => each!(|a, b, _| a + b),
            Code::Binary(Binary::Sub) => each!(|a, b, _| a - b),
            Code::Binary(Binary::Mul) => each!(|a, b, _| a * b),
            Code::Binary(Binary::Div) => each!(|a, b, _| a / b),
            Code::Binary(Binary::NotEqual) => each!(|a, b, _| Binary::NotEqual.apply(a, b)),
            Code::Binary(op) => each!(|a, b, _| uncommon(op, a, b)),
            Code::Neg => each!(|a, _, _| -a),
            Code::Power(2) => each!(|a, _, _| a * a),
            Code::Power(3) => each!(|a, _, _| a * a * a),
            Code::Power(4) => each!(|a, _, _| (a * a) * (a * a)),
            Code::Power(power) => each!(|a, _, _| a.powi(power)),
            Code::Call(Func::Sqrt) => each!(|a, _, _| a.sqrt()),
            Code::Call(Func::Abs) => each!(|a, _, _| a.abs()),
            Code::Call(Func::Exp) if W > 1 => each!(|a, _, _| crate::simd::exp(a)),
            Code::Call(func) => each!(|a, _, _| call(func, a)),
            Code::Select => each!(|a, b, c| select(a, b, c)),
        }
    }
}

// Kept out of line, so that the loops above stay small.
#[inline(never)]
fn call(func: Func, a: f64) -> f64 {
    func.apply(a)
}

#[inline(never)]
fn uncommon(op: Binary, a: f64, b: f64) -> f64 {
    op.apply(a, b)
}
