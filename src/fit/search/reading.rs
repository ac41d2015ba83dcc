//! The value of a part of the formula at one row, and the parameter that would give another.

use super::roles::{Occurrence, Step, Sum};
use crate::data::Columns;
use crate::formula::{Func, Graph, Id, Node, select};

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub graph: &'a Graph,
    pub data: &'a Columns,
    /// NaN for a parameter that has no value yet.
    pub x: &'a [f64],
}

impl Reading<'_> {
    /// A sum or a product over an index stands for its term at index 1.
    pub fn value(&self, id: Id, row: usize) -> f64 {
        let of = |id: Id| self.value(id, row);
        match self.graph.node(id) {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Pi => std::f64::consts::PI,
            Node::Euler => std::f64::consts::E,
            Node::Variable(number) => self.x[number as usize],
            Node::Column(number) => self.data.values[number as usize][row],
            Node::Neg(a) => -of(a),
            Node::Call(func, a) => func.apply(of(a)),
            Node::Binary(op, a, b) => op.apply(of(a), of(b)),
            Node::If(condition, a, b) => select(of(condition), of(a), of(b)),
            Node::Loop(sum) => of(sum.term),
            _ => 1.0,
        }
    }

    pub fn knows(&self, parameters: &[usize]) -> bool {
        parameters.iter().all(|j| !self.x[*j].is_nan())
    }

    /// The sum of those other terms that have values.
    pub fn others(&self, sum: &Sum, row: usize) -> f64 {
        let known = sum.others.iter().filter(|addend| self.knows(&addend.parameters));
        known.map(|addend| addend.sign * self.value(addend.id, row)).sum()
    }

    /// The occurrence's term if its parameter were 1 and nothing were added to it on the way.
    pub fn shape(&self, occurrence: &Occurrence, row: usize) -> f64 {
        let of = |id: &Id| self.value(*id, row);
        occurrence.steps.iter().fold(1.0, |u, step| match step {
            Step::Times(id) => u * of(id),
            Step::Over(id) => u / of(id),
            Step::Under(id) => of(id) / u,
            Step::Square => u * u,
            Step::Power(id) => u.powf(of(id)),
            Step::Raising(id) => of(id).powf(u),
            Step::Call(func) => func.apply(u),
            Step::Sum(sum) => sum.sign * u,
        })
    }

    /// The parameter at which the occurrence's term is `target`, or its shape if not `with_others`.
    pub fn solve(
        &self,
        occurrence: &Occurrence,
        row: usize,
        target: f64,
        with_others: bool,
    ) -> f64 {
        let of = |id: &Id| self.value(*id, row);
        occurrence.steps.iter().rev().fold(target, |v, step| match step {
            Step::Times(id) => v / of(id),
            Step::Over(id) => v * of(id),
            Step::Under(id) => of(id) / v,
            Step::Square => v.abs().sqrt(),
            Step::Power(id) => v.abs().powf(of(id).recip()),
            Step::Raising(id) => v.abs().ln() / of(id).ln(),
            Step::Call(Func::Exp) => v.abs().ln(),
            Step::Call(Func::Log) => v.exp(),
            Step::Call(Func::Log10) => 10f64.powf(v),
            Step::Call(Func::Log2) => v.exp2(),
            Step::Call(Func::Expm1) => v.ln_1p(),
            Step::Call(Func::Sqrt) => v * v,
            Step::Call(Func::Cbrt) => v * v * v,
            Step::Call(_) => v.abs(),
            Step::Sum(sum) if with_others => sum.sign * (v - self.others(sum, row)),
            Step::Sum(sum) => sum.sign * v,
        })
    }
}
