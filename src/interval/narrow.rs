//! Backward propagation: from what a result must be to what its operands can be.

use super::elementary::call;
use super::operation::real_power;
use super::tape::{Op, Slot, Tape};
use super::{Grade, Interval};
use crate::formula::{Binary, Func};

/// What each slot can hold at a point of the box that meets the demands.
pub struct Narrowing<'a> {
    tape: &'a Tape,
    allowed: &'a mut Vec<Interval>,
}

/// The hull of the parts of `range` whose magnitude is in `size`.
fn either_sign(range: Interval, size: Interval) -> Option<Interval> {
    [size, -size].into_iter().filter_map(|side| range.meet(side)).reduce(Interval::hull)
}

impl<'a> Narrowing<'a> {
    /// The first `length` slots of the tape have been computed. `scratch` is only storage.
    pub fn new(tape: &'a Tape, length: usize, scratch: &'a mut Vec<Interval>) -> Self {
        scratch.clear();
        scratch.extend_from_slice(&tape.ranges[..length]);
        Self { tape, allowed: scratch }
    }

    fn at(&self, slot: Slot) -> Interval {
        self.allowed[slot as usize]
    }

    /// None, if no point of the box can meet it.
    pub fn demand(&mut self, slot: Slot, range: Interval) -> Option<()> {
        self.allowed[slot as usize] = self.at(slot).meet(range)?;
        Some(())
    }

    /// Passes the demands down to the variables, and narrows `cell` to them.
    pub fn finish(mut self, cell: &mut [Interval]) -> Option<()> {
        for slot in (cell.len()..self.allowed.len()).rev() {
            // Nothing is demanded of a branch that may not be taken, so it is never entered.
            if self.allowed[slot] != self.tape.ranges[slot] {
                self.pass(self.tape.ops[slot], self.allowed[slot])?;
            }
        }
        for (range, allowed) in cell.iter_mut().zip(self.allowed.iter()) {
            *range = range.meet(*allowed)?;
        }
        Some(())
    }

    fn pass(&mut self, op: Op, result: Interval) -> Option<()> {
        let inverse =
            |func: Func| Some(call(func, result)).filter(|found| found.1 != Grade::Undefined);
        match op {
            Op::Neg(a) => self.demand(a, -result),
            Op::Square(a) => self.demand(a, either_sign(self.at(a), inverse(Func::Sqrt)?.0)?),
            Op::Power(a, exponent) => {
                let root = |power: Interval| {
                    let size = power.meet(Interval::NONNEGATIVE)?;
                    Some(real_power(size, Interval::ONE / Interval::point(exponent.into())))
                };
                let mirrored = if exponent.is_multiple_of(2) { result } else { -result };
                let sides = [root(result), root(mirrored).map(|size| -size)];
                let parts = sides.into_iter().filter_map(|side| self.at(a).meet(side?));
                self.demand(a, parts.reduce(Interval::hull)?)
            }
            Op::Call(Func::Abs, a) => self.demand(a, either_sign(self.at(a), result)?),
            Op::Call(Func::Sqrt, a) => self.demand(a, result.square()),
            Op::Call(Func::Exp, a) => self.demand(a, inverse(Func::Log)?.0),
            Op::Call(Func::Log, a) => self.demand(a, inverse(Func::Exp)?.0),
            Op::Binary(Binary::Add, a, b) => {
                self.demand(a, result - self.at(b))?;
                self.demand(b, result - self.at(a))
            }
            Op::Binary(Binary::Sub, a, b) => {
                self.demand(a, result + self.at(b))?;
                self.demand(b, self.at(a) - result)
            }
            Op::Binary(Binary::Mul, a, b) => {
                self.demand(a, self.at(a).solving(self.at(b), result)?)?;
                self.demand(b, self.at(b).solving(self.at(a), result)?)
            }
            Op::Binary(Binary::Div, a, b) => {
                self.demand(a, result * self.at(b))?;
                self.demand(b, self.at(b).solving(result, self.at(a))?)
            }
            Op::Binary(op @ (Binary::Min | Binary::Max), a, b) => {
                let side = match op {
                    Binary::Min => Interval::new(result.low, f64::INFINITY),
                    _ => Interval::new(f64::NEG_INFINITY, result.high),
                };
                self.demand(a, side).and(self.demand(b, side))
            }
            _ => Some(()),
        }
    }
}
