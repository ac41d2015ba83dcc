//! Differentiation as it is done by hand, one variable at a time, for people to read.

use rustc_hash::FxHashMap;

use super::partials::Link;
use super::{Binary, Func, Graph, Id, Loop, LoopKind, Node};
use crate::error::Result;
use crate::limits;

impl Graph {
    /// The derivative of `root` by `variable`, which is a named variable or one entry of an array.
    pub(super) fn derivative(&mut self, root: Id, variable: Id) -> Result<Id> {
        let zero = self.number(0.0);
        let mut slopes: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reachable(&[root]) {
            let slope_of = |operand| slopes.get(&operand).copied().unwrap_or(zero);
            let slope = match (self.node(id), self.node(variable)) {
                _ if id == variable => self.number(1.0),
                (Node::Element(index), Node::Element(wanted)) => self.one_if_same(index, wanted),
                (Node::Entry(own, index), Node::Entry(other, wanted)) if own == other => {
                    self.one_if_same(index, wanted)
                }
                (node, _) if node.children().all(|operand| slope_of(operand) == zero) => continue,
                (Node::Loop(l), _) => self.loop_slope(l, slope_of(l.term))?,
                (Node::If(condition, then, otherwise), _) => {
                    self.choose(condition, slope_of(then), slope_of(otherwise))
                }
                _ => self.chained(id, slope_of),
            };
            slopes.insert(id, slope);
            self.check_size()?;
        }
        Ok(slopes.get(&root).copied().unwrap_or(zero))
    }

    /// 1 where two subscripts agree in every index, and else 0.
    fn one_if_same(&mut self, subscripts: Id, wanted: Id) -> Id {
        let mut same = None;
        for (index, wanted) in self.subscripts(subscripts).into_iter().zip(self.subscripts(wanted))
        {
            let equal = self.binary(Binary::Equal, index, wanted);
            same = self.both(same, Some(equal));
        }
        let one = self.number(1.0);
        same.map_or(one, |same| self.only_if(same, one))
    }

    fn chained(&mut self, id: Id, slope_of: impl Fn(Id) -> Id) -> Id {
        let mut total = self.number(0.0);
        for link in self.links(id).into_iter().flatten() {
            let slope = slope_of(link.operand);
            let guarded = if self.is_singular(id) {
                self.carried_inside(&link, slope, &mut FxHashMap::default())
            } else {
                self.carried_into_branch(&link, slope)
            };
            let share = guarded.unwrap_or_else(|| link.carry(self, slope));
            let share = link.guard.map_or(share, |guard| self.only_if(guard, share));
            total = self.add(total, share);
        }
        total
    }

    /// Whether the operation can have a finite value where its slope is not finite.
    fn is_singular(&self, id: Id) -> bool {
        match self.node(id) {
            Node::Binary(Binary::Pow, _, b) => !self.as_number(b).is_some_and(|b| b.fract() == 0.0),
            Node::Binary(Binary::BesselJ | Binary::BesselI, order, _) => {
                !self.as_number(order).is_some_and(|order| order.fract() == 0.0)
            }
            Node::Binary(op, ..) => matches!(op, Binary::Atan2 | Binary::Hypot),
            Node::Call(func, _) => {
                use Func::{Acos, Acosh, Asin, Cbrt, LambertW, Sqrt};
                matches!(func, Sqrt | Cbrt | Asin | Acos | Acosh | LambertW)
            }
            _ => false,
        }
    }

    /// `if(c, a·factor, 0)`, which reads better than `if(c, a, 0)·factor`.
    fn carried_into_branch(&mut self, link: &Link, slope: Id) -> Option<Id> {
        let Node::If(condition, then, otherwise) = self.node(slope) else { return None };
        (self.is(then, 0.0) || self.is(otherwise, 0.0)).then(|| {
            let (then, otherwise) = (link.carry(self, then), link.carry(self, otherwise));
            self.choose(condition, then, otherwise)
        })
    }

    /// Moves the link's factor inside every branch of `slope`, so that it never meets the 0 of one
    /// that is not taken. None if no choice of branches makes `slope` 0.
    fn carried_inside(
        &mut self,
        link: &Link,
        slope: Id,
        known: &mut FxHashMap<Id, Option<Id>>,
    ) -> Option<Id> {
        if let Some(carried) = known.get(&slope) {
            return *carried;
        }
        let mut inside =
            |graph: &mut Self, part| limits::deep(|| graph.carried_inside(link, part, known));
        let carried = match self.node(slope) {
            _ if self.is(slope, 0.0) => Some(slope),
            Node::If(condition, then, otherwise) => {
                match (inside(self, then), inside(self, otherwise)) {
                    (None, None) => None,
                    (first, second) => {
                        let then = first.unwrap_or_else(|| link.carry(self, then));
                        let otherwise = second.unwrap_or_else(|| link.carry(self, otherwise));
                        Some(self.choose(condition, then, otherwise))
                    }
                }
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                inside(self, b).and_then(|b| inside(self, a).map(|a| self.binary(op, a, b)))
            }
            Node::Binary(Binary::Mul, a, b) => match inside(self, a) {
                Some(a) => Some(self.mul(a, b)),
                None => inside(self, b).map(|b| self.mul(a, b)),
            },
            Node::Binary(Binary::Div, a, b) => inside(self, a).map(|a| self.div(a, b)),
            Node::Neg(a) => inside(self, a).map(|a| self.neg(a)),
            // The factor may hold a loop over the same index, so this one gets a new name.
            Node::Loop(l) if l.kind == LoopKind::Sum && inside(self, l.term).is_some() => {
                let index = self.fresh_index(&[]).ok()?;
                let renamed = self.make(Node::Index(index));
                let term = self.substitute(l.term, l.index, renamed);
                inside(self, term).map(|term| self.make(Node::Loop(Loop { index, term, ..l })))
            }
            _ => None,
        };
        known.insert(slope, carried);
        carried
    }

    fn loop_slope(&mut self, l: Loop, term_slope: Id) -> Result<Id> {
        let mut term = term_slope;
        if l.kind == LoopKind::Product {
            // Σᵢ t′(i) Πⱼ≠ᵢ t(j) holds also where a factor is 0.
            let index = self.fresh_index(&[])?;
            let (i, j, one) =
                (self.make(Node::Index(l.index)), self.make(Node::Index(index)), self.number(1.0));
            let (same, factor) =
                (self.binary(Binary::Equal, j, i), self.substitute(l.term, l.index, j));
            let factor = self.choose(same, one, factor);
            let others = self.make(Node::Loop(Loop { index, term: factor, ..l }));
            term = self.mul(term, others);
        }
        Ok(self.sum_of(Loop { kind: LoopKind::Sum, term, ..l }))
    }

    /// Splits off each part `if(i + c == k, t(i), 0)` of a sum, which is the one term t(k − c).
    fn sum_of(&mut self, l: Loop) -> Id {
        let part = |graph: &mut Self, term| limits::deep(|| graph.sum_of(Loop { term, ..l }));
        match self.node(l.term) {
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b)
                if matches!(self.node(b), Node::If(..)) =>
            {
                let (a, b) = (part(self, a), part(self, b));
                self.binary(op, a, b)
            }
            Node::If(condition, term, otherwise)
                if self.is(otherwise, 0.0)
                    && let Some((i, others)) = self.solved_clause(condition, l.index) =>
            {
                let (above, below) = (
                    self.binary(Binary::GreaterOrEqual, i, l.from),
                    self.binary(Binary::LessOrEqual, i, l.to),
                );
                let mut holds = self.only_if(above, below);
                let term = self.substitute(term, l.index, i);
                for clause in others {
                    let clause = self.substitute(clause, l.index, i);
                    holds = self.only_if(holds, clause);
                }
                self.only_if(holds, term)
            }
            _ => self.make(Node::Loop(l)),
        }
    }

    /// The value of `index` that one clause of `a && b && …` fixes, and the other clauses.
    fn solved_clause(&mut self, condition: Id, index: u32) -> Option<(Id, Vec<Id>)> {
        let (mut clauses, mut pending) = (Vec::new(), vec![condition]);
        // A condition on the variables could not guard the indices of the term.
        let may_split = self.symbols.has_shapes() && !self.is_active(condition);
        while let Some(id) = pending.pop() {
            match self.node(id) {
                Node::If(a, b, zero) if may_split && self.is(zero, 0.0) => pending.extend([b, a]),
                _ => clauses.push(id),
            }
        }
        let (place, value) = (0..clauses.len())
            .find_map(|place| Some((place, self.solved(clauses[place], index)?)))?;
        clauses.remove(place);
        Some((value, clauses))
    }

    /// The value of `index` that makes `index ± c == k` hold.
    fn solved(&mut self, condition: Id, index: u32) -> Option<Id> {
        let Node::Binary(Binary::Equal, left, k) = self.node(condition) else { return None };
        let i = self.make(Node::Index(index));
        let is_whole = |c| self.as_number(c).is_some_and(|c| c.fract() == 0.0);
        match self.node(left) {
            _ if self.uses_index(k, index)
                || !matches!(self.node(k), Node::Index(_) | Node::Number(_))
                || self.as_number(k).is_some() && !is_whole(k) =>
            {
                None
            }
            _ if left == i => Some(k),
            Node::Binary(Binary::Add, a, c) if a == i && is_whole(c) => Some(self.sub(k, c)),
            Node::Binary(Binary::Sub, a, c) if a == i && is_whole(c) => Some(self.add(k, c)),
            _ => None,
        }
    }
}
