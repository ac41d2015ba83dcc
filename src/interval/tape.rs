//! A graph as a list of operations on intervals, which is run in stages.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::algebra::Algebra;
use super::elementary::call;
use super::grade::{Graded, UNKNOWN};
use super::operation::{as_whole, binary, choice, entropy};
use super::{Grade, Interval};
use crate::formula::{Binary, Func, Id, Node};

/// A place on the tape. The variables come first.
pub type Slot = u32;

#[derive(Clone, Copy)]
pub enum Op {
    /// A variable or a constant.
    Given,
    Neg(Slot),
    Square(Slot),
    Power(Slot, u32),
    /// A power whose exponent varies.
    Raise(Slot, Slot),
    Entropy(Slot),
    Call(Func, Slot),
    Binary(Binary, Slot, Slot),
    If(Slot, Slot, Slot),
}

impl Op {
    /// About its time, counted in multiplications.
    fn cost(self) -> u64 {
        match self {
            Self::Given => 0,
            Self::Call(Func::Gamma | Func::Lgamma | Func::Digamma | Func::LambertW, _) => 40,
            Self::Binary(op, ..) if op.has_order() => 200,
            Self::Raise(..) | Self::Binary(Binary::Pow | Binary::Atan2 | Binary::Hypot, ..) => 16,
            Self::Call(..) | Self::Entropy(_) => 8,
            Self::Power(..) | Self::Binary(Binary::Div, ..) => 3,
            _ => 1,
        }
    }
}

#[derive(Clone, Default)]
pub struct Stage {
    pub slots: Range<usize>,
    pub cost: u64,
}

pub struct Tape {
    pub ops: Vec<Op>,
    /// Parallel to `ops`.
    pub ranges: Vec<Interval>,
    pub grades: Vec<Grade>,
}

/// Lays the nodes of a graph on a tape.
pub struct Recorder {
    pub tape: Tape,
    pub slots: FxHashMap<Id, Slot>,
}

impl Recorder {
    pub fn new(n: usize) -> Self {
        let (ops, ranges) = (vec![Op::Given; n], vec![Interval::ZERO; n]);
        Self {
            tape: Tape { ops, ranges, grades: vec![Grade::Smooth; n] },
            slots: Default::default(),
        }
    }

    /// The stage that computes `roots` once the earlier stages have run.
    pub fn stage(&mut self, algebra: &Algebra, roots: &[Id]) -> Stage {
        let first = self.tape.ops.len();
        for id in algebra.graph.reachable(roots) {
            if let Node::Variable(number) = algebra.graph.node(id) {
                self.slots.insert(id, number);
            } else if !self.slots.contains_key(&id) {
                let value = algebra.value(id);
                self.tape.ops.push(if value.is_some() { Op::Given } else { self.op(algebra, id) });
                self.tape.ranges.push(value.unwrap_or(Interval::ENTIRE));
                self.tape.grades.push(Grade::Smooth);
                self.slots.insert(id, self.tape.ops.len() as Slot - 1);
            }
        }
        let cost = self.tape.ops[first..].iter().map(|op| op.cost()).sum();
        Stage { slots: first..self.tape.ops.len(), cost }
    }

    fn op(&self, algebra: &Algebra, id: Id) -> Op {
        let slot = |id: Id| self.slots[&id];
        let is_log_of = |log: Id, u: Id| algebra.graph.node(log) == Node::Call(Func::Log, u);
        match algebra.graph.node(id) {
            Node::Neg(a) => Op::Neg(slot(a)),
            Node::Call(func, a) => Op::Call(func, slot(a)),
            Node::Binary(Binary::Mul, a, b) if a == b => Op::Square(slot(a)),
            Node::Binary(Binary::Mul, a, b) if is_log_of(b, a) => Op::Entropy(slot(a)),
            Node::Binary(Binary::Mul, a, b) if is_log_of(a, b) => Op::Entropy(slot(b)),
            Node::Binary(Binary::Pow, a, b) if algebra.graph.is_active(b) => {
                Op::Raise(slot(a), slot(b))
            }
            Node::Binary(op, a, b) => match (op, algebra.value(b).and_then(as_whole)) {
                (Binary::Pow, Some(2)) => Op::Square(slot(a)),
                (Binary::Pow, Some(whole @ 3..)) => Op::Power(slot(a), whole.unsigned_abs()),
                _ => Op::Binary(op, slot(a), slot(b)),
            },
            Node::If(a, b, c) => Op::If(slot(a), slot(b), slot(c)),
            _ => Op::Given,
        }
    }
}

impl Tape {
    pub fn at(&self, slot: Slot) -> Graded {
        (self.ranges[slot as usize], self.grades[slot as usize])
    }

    /// Runs a stage of the function itself, in which a part without a value leaves the whole so.
    pub fn run(&mut self, stage: &Stage) {
        for slot in stage.slots.clone() {
            if let Some(result) = self.result(self.ops[slot]) {
                (self.ranges[slot], self.grades[slot]) = result;
            }
        }
    }

    /// Runs a stage of derivatives. Where the formula for one has no value, the derivative may.
    pub fn run_derivatives(&mut self, stage: &Stage) {
        for slot in stage.slots.clone() {
            if let Some(result) = self.result(self.ops[slot]) {
                self.ranges[slot] = if result.1 == Grade::Undefined { UNKNOWN.0 } else { result.0 };
            }
        }
    }

    #[inline(always)]
    fn result(&self, op: Op) -> Option<Graded> {
        let of = |slot: Slot, apply: &dyn Fn(Interval) -> Graded| {
            let (operand, grade) = self.at(slot);
            let (range, own) = apply(operand);
            (range, own.min(grade))
        };
        Some(match op {
            Op::Given => return None,
            Op::Neg(a) => of(a, &|a| (-a, Grade::Smooth)),
            Op::Square(a) => of(a, &|a| (a.square(), Grade::Smooth)),
            Op::Power(a, exponent) => of(a, &|a| (a.power(exponent), Grade::Smooth)),
            Op::Raise(a, b) => of(a, &|base| {
                // The exponent may be whole over this box, but it is not beyond it.
                let (range, own) = binary(Binary::Pow, base, self.at(b).0);
                (range, own.min(self.at(b).1).min(Grade::Continuous.only_if(base.low <= 0.0)))
            }),
            Op::Entropy(a) => of(a, &entropy),
            Op::Call(func, a) => of(a, &|a| call(func, a)),
            Op::Binary(op, a, b) => {
                let ((a, first), (b, second)) = (self.at(a), self.at(b));
                let (range, own) = binary(op, a, b);
                (range, own.min(first).min(second))
            }
            Op::If(a, b, c) => choice(self.at(a), self.at(b), self.at(c)),
        })
    }
}
