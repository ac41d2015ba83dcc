//! Differentiation as it is done by hand, one variable at a time, for people to read.

use rustc_hash::FxHashMap;

use super::partials::Link;
use crate::formula::{Binary, Func, Graph, Id, Loop, LoopKind, Node};
use crate::support::error::Result;
use crate::support::limits;

impl Graph {
    /// The derivative of `root` by `variable`, which is a named variable or one entry of an array.
    pub fn derivative(&mut self, root: Id, variable: Id) -> Result<Id> {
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
                // A tie goes to the first operand.
                (Node::Binary(op @ (Binary::Min | Binary::Max), a, b), _) => {
                    let sense = if op == Binary::Min {
                        Binary::LessOrEqual
                    } else {
                        Binary::GreaterOrEqual
                    };
                    let condition = self.binary(sense, a, b);
                    self.choose(condition, slope_of(a), slope_of(b))
                }
                _ => self.chained(id, slope_of),
            };
            slopes.insert(id, slope);
            self.check_size()?;
        }
        Ok(slopes.get(&root).copied().unwrap_or(zero))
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
        if Node::Loop(l).extremum().is_some() {
            // Terms that tie share the derivative.
            let index = self.fresh_index(&[])?;
            let (j, one) = (self.make(Node::Index(index)), self.number(1.0));
            let other = self.substitute(l.term, l.index, j);
            let extreme = self.make(Node::Loop(Loop { index, term: other, ..l }));
            let is_taken = self.binary(Binary::Equal, l.term, extreme);
            let [above, below] = [term, one].map(|own| {
                let term = self.only_if(is_taken, own);
                self.sum_of(Loop { kind: LoopKind::Sum, term, ..l })
            });
            return Ok(self.div(above, below));
        } else if l.kind == LoopKind::Product {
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
}
