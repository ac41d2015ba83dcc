//! Runs a tape on a block of rows at once, so that the cost of interpreting it is shared.

use super::functions;
use super::tape::{Code, Instruction, Tape};
use crate::formula::{Binary, Func, select};
use crate::support::simd::{elementary, vectorised};

/// Rows in a full block: enough to hide dispatch, few enough for the first-level cache.
pub const BLOCK: usize = 256;
/// A shorter loop runs on one vector of rows at a time.
pub const FEWEST_FOR_BLOCKS: usize = BLOCK / 2;
/// Numbers in the widest vector, and in a cache line.
pub const WIDTH: usize = 8;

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
            _ if rows < FEWEST_FOR_BLOCKS || tape.registers > 4096 => WIDTH,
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
        let (result, [a, b, c]) = (instruction.result as usize, instruction.operands);
        let (a, b, c) = (a as usize, b as usize, c as usize);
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
        macro_rules! binary {
            ($op:ident) => {
                each!(|a, b, _| Binary::$op.apply(a, b))
            };
        }
        let is_block = V > 1;
        match instruction.code {
            Code::Binary(Binary::Add) => binary!(Add),
            Code::Binary(Binary::Sub) => binary!(Sub),
            Code::Binary(Binary::Mul) => binary!(Mul),
            Code::Binary(Binary::Div) => binary!(Div),
            Code::Binary(Binary::NotEqual) => binary!(NotEqual),
            Code::Binary(Binary::Equal) if is_block => binary!(Equal),
            Code::Binary(Binary::Less) if is_block => binary!(Less),
            Code::Binary(Binary::LessOrEqual) if is_block => binary!(LessOrEqual),
            Code::Binary(Binary::Greater) if is_block => binary!(Greater),
            Code::Binary(Binary::GreaterOrEqual) if is_block => binary!(GreaterOrEqual),
            Code::Binary(Binary::Min) if is_block => binary!(Min),
            Code::Binary(Binary::Max) if is_block => binary!(Max),
            Code::Binary(Binary::Pow) if is_block => {
                let (bases, exponents) = (registers[a], registers[b]);
                let values = registers[result].as_flattened_mut();
                functions::raise(values, bases.as_flattened(), exponents.as_flattened());
            }
            Code::Binary(op) => each!(|a, b, _| uncommon(op, a, b)),
            Code::Times(number) => each!(|a, _, _| number * a),
            Code::Plus(number) => each!(|a, _, _| a + number),
            Code::TakenFrom(number) => each!(|a, _, _| number - a),
            Code::Dividing(number) => each!(|a, _, _| number / a),
            Code::ProductPlus(number) => each!(|a, b, c| number * (a * b) + c),
            Code::ProductMinus => each!(|a, b, c| a * b - c),
            Code::TimesPlus(number) => each!(|a, b, _| number * a + b),
            Code::TimesProduct(number) => each!(|a, b, _| (number * a) * b),
            Code::ProductTimes(number) => each!(|a, b, _| number * (a * b)),
            Code::Neg => each!(|a, _, _| -a),
            Code::Power(2) => each!(|a, _, _| a * a),
            Code::Power(3) => each!(|a, _, _| a * a * a),
            Code::Power(4) => each!(|a, _, _| (a * a) * (a * a)),
            Code::Power(5) if is_block => each!(|a, _, _| raised(a, 5)),
            Code::Power(6) if is_block => each!(|a, _, _| raised(a, 6)),
            Code::Power(power @ ..0) if is_block => {
                each!(|a, _, _| 1.0 / raised(a, power.unsigned_abs()))
            }
            Code::Power(power) if is_block => each!(|a, _, _| raised(a, power.unsigned_abs())),
            Code::Power(power) => each!(|a, _, _| a.powi(power)),
            Code::Call(Func::Sqrt) => each!(|a, _, _| a.sqrt()),
            Code::Call(Func::Abs) => each!(|a, _, _| a.abs()),
            Code::Call(Func::Sign) if is_block => each!(|a, _, _| Func::Sign.apply(a)),
            Code::Call(Func::Floor) if is_block => each!(|a, _, _| a.floor()),
            Code::Call(Func::Exp) if W > 1 => each!(|a, _, _| elementary::exp(a)),
            Code::Call(func) if is_block && functions::is_vectorised(func) => {
                let arguments = registers[a];
                let values = registers[result].as_flattened_mut();
                functions::apply(func, values, arguments.as_flattened());
            }
            Code::Call(func) => each!(|a, _, _| call(func, a)),
            Code::Select => each!(|a, b, c| select(a, b, c)),
        }
    }
}

/// A power below 32, by the same products as `powi` but with no loop.
#[inline(always)]
fn raised(mut square: f64, power: u32) -> f64 {
    let mut product = 1.0;
    for bit in 0..5 {
        product *= if power >> bit & 1 == 1 { square } else { 1.0 };
        square *= square;
    }
    product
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
