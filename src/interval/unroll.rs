//! Writing out the sums, indices and tables of a formula.

use rustc_hash::FxHashMap;

use super::Interval;
use super::algebra::Algebra;
use super::operation::as_whole;
use crate::formula::{Binary, Formula, Id, Loop, LoopKind, Node, Notation};
use crate::support::error::{Result, fail};
use crate::support::limits;

pub struct Unroller<'a> {
    formula: &'a Formula,
    n: usize,
    algebra: &'a mut Algebra,
    /// The value of each open loop's index, outermost first.
    indices: Vec<(u32, f64)>,
    /// The copies made outside all loops, and then in the present pass of each open one.
    copies: Vec<FxHashMap<Id, Id>>,
    passes: f64,
}

impl<'a> Unroller<'a> {
    pub fn new(formula: &'a Formula, n: usize, algebra: &'a mut Algebra) -> Self {
        let copies = vec![FxHashMap::default()];
        Self { formula, n, algebra, indices: Vec::new(), copies, passes: 0.0 }
    }

    /// The one expression at `id`, or all those of an `each`.
    pub fn items(&mut self, id: Id) -> Result<Vec<Id>> {
        match self.formula.graph.node(id) {
            Node::Loop(each) if each.kind == LoopKind::Each => self.terms(each),
            _ => Ok(vec![self.copy(id)?]),
        }
    }

    fn terms(&mut self, Loop { index, from, to, term, .. }: Loop) -> Result<Vec<Id>> {
        let mut terms = Vec::new();
        self.repeat(&[(index, [from, to])], &mut |this| {
            this.items(term).map(|more| terms.extend(more))
        })?;
        Ok(terms)
    }

    /// Calls `pass` at each value of the indices of `loops`, which come outermost first.
    pub fn repeat(
        &mut self,
        loops: &[(u32, [Id; 2])],
        pass: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let &[(index, [from, to]), ref inner @ ..] = loops else { return pass(self) };
        let (from, to) = (self.whole(from)?, self.whole(to)?);
        self.passes += (to - from + 1.0).max(0.0);
        limits::check(self.passes, self.algebra.most, "terms of sums for a proof")?;
        for value in from as i64..=to as i64 {
            self.indices.push((index, value as f64));
            self.copies.push(FxHashMap::default());
            self.repeat(inner, pass)?;
            self.copies.pop();
            self.indices.pop();
            self.algebra.check_size()?;
        }
        Ok(())
    }

    /// An index or a bound, which compiling has found to be whole.
    fn whole(&mut self, id: Id) -> Result<f64> {
        let copy = self.copy(id)?;
        match self.algebra.value(copy) {
            Some(value) if value.width() < 0.5 => Ok(value.middle().round()),
            _ => fail!("rounding leaves the index `{}` in doubt", self.text(id)),
        }
    }

    fn text(&self, id: Id) -> String {
        self.formula.graph.print_within(id, Notation::Text, 80)
    }

    /// The place of an entry in an array of this `shape`, row by row.
    fn place(&mut self, subscripts: Id, shape: &[usize]) -> Result<usize> {
        let mut place = 0;
        for (id, length) in self.formula.graph.subscripts(subscripts).into_iter().zip(shape) {
            let index = self.whole(id)?;
            if index < 1.0 || index > *length as f64 {
                fail!("the index `{}` is {index}, which is out of range", self.text(id));
            }
            place = place * length + index as usize - 1;
        }
        Ok(place)
    }

    pub fn copy(&mut self, id: Id) -> Result<Id> {
        let level = if self.formula.graph.varies_by_row(id) { self.indices.len() } else { 0 };
        if let Some(copy) = self.copies[level].get(&id) {
            return Ok(*copy);
        }
        let copy = limits::deep(|| self.first_copy(id))?;
        self.copies[level].insert(id, copy);
        Ok(copy)
    }

    fn first_copy(&mut self, id: Id) -> Result<Id> {
        let symbols = &self.formula.graph.symbols;
        let number = |value: f64| Node::Number((value + 0.0).to_bits());
        let variable = |place: usize| Node::Variable(place as u32);
        let node = match self.formula.graph.node(id) {
            leaf @ (Node::Number(_) | Node::Pi | Node::Euler) => leaf,
            Node::Size => number(self.n as f64),
            Node::Index(own)
                if let Some((_, value)) = self.indices.iter().rfind(|(index, _)| *index == own) =>
            {
                number(*value)
            }
            Node::Variable(own) => variable(symbols.first_place(own)),
            Node::Element(index) => variable(self.place(index, &[self.n])?),
            Node::Entry(own, subscripts) => {
                variable(symbols.first_place(own) + self.place(subscripts, symbols.shape(own))?)
            }
            Node::Lookup(table, subscripts) => {
                let table = &symbols.tables[table as usize].1;
                number(table.values[self.place(subscripts, &table.shape)?])
            }
            Node::Loop(repeated) => {
                let op = repeated.kind.joint();
                return self.terms(repeated).map(|terms| self.algebra.joined(op, &terms));
            }
            Node::Neg(a) => Node::Neg(self.copy(a)?),
            Node::Call(func, a) => Node::Call(func, self.copy(a)?),
            // The tape looks for u·log u, and −u·log u would hide it.
            Node::Binary(Binary::Mul, a, b) if let Node::Neg(a) = self.formula.graph.node(a) => {
                let (a, b) = (self.copy(a)?, self.copy(b)?);
                Node::Neg(self.algebra.binary(Binary::Mul, a, b))
            }
            Node::Binary(op, a, b) => {
                let first = self.copy(a)?;
                if op.has_order() && self.algebra.value(first).and_then(as_whole).is_none() {
                    fail!("a proof needs a whole order in `{}`", self.text(id));
                }
                Node::Binary(op, first, self.copy(b)?)
            }
            Node::If(condition, then, otherwise) => {
                let condition = self.copy(condition)?;
                match self.algebra.value(condition) {
                    Some(Interval::ZERO) => return self.copy(otherwise),
                    Some(Interval::ONE) => return self.copy(then),
                    _ => Node::If(condition, self.copy(then)?, self.copy(otherwise)?),
                }
            }
            _ => {
                fail!("a proof cannot take `{}`", self.text(id))
            }
        };
        Ok(self.algebra.make(node))
    }
}
