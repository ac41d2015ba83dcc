//! Sees a sum of squares in a formula.

use crate::formula::graph::{Graph, Id, Loop, LoopKind, Node};
use crate::formula::operation::{Binary, Func};
use crate::formula::parsed::Formula;
use crate::support::limits;

/// A formula of more terms or factors than this, written out, is not examined. Sharing could make
/// their number exponential.
const MOST_PARTS: usize = 100_000;

impl Formula {
    /// Whether its outermost sum may have more than `count` terms. This builds nothing.
    pub fn may_have_more_terms(&self, count: usize) -> bool {
        let (mut open, mut terms) = (vec![self.roots[0]], 0);
        while let Some(id) = open.pop().filter(|_| terms <= count) {
            match self.graph.node(id) {
                _ if !self.graph.is_active(id) => {}
                Node::Loop(_) => return true,
                Node::Binary(Binary::Add, a, b) => open.extend([a, b]),
                Node::Binary(Binary::Mul | Binary::Div | Binary::Sub, a, b)
                    if !self.graph.is_active(a) || !self.graph.is_active(b) =>
                {
                    open.extend([a, b])
                }
                _ => terms += 1,
            }
        }
        terms > count
    }

    /// Residuals r such that the formula is ½‖r‖² and a constant. A weight that turns out to be
    /// negative makes its residual NaN.
    pub fn as_squares(&self) -> Option<Self> {
        let mut graph = self.graph.clone();
        let (two, mut budget) = (graph.number(2.0), MOST_PARTS);
        let roots = graph.residuals(self.roots[0], two, &mut budget)?;
        (!roots.is_empty()).then(|| Self::new(graph, Vec::new()).copied(&roots, |node| node))
    }
}

impl Graph {
    /// The r with Σr² = `weight`·`root`, but for a constant.
    fn residuals(&mut self, root: Id, weight: Id, budget: &mut usize) -> Option<Vec<Id>> {
        let (mut open, mut found) = (vec![(root, weight)], Vec::new());
        while let Some((id, weight)) = open.pop() {
            *budget = budget.checked_sub(1)?;
            match self.node(id) {
                _ if !self.is_active(id) => {}
                Node::Binary(Binary::Add, a, b) => open.extend([(b, weight), (a, weight)]),
                Node::Binary(Binary::Sub, a, b) => {
                    open.extend([(b, self.neg(weight)), (a, weight)])
                }
                Node::Neg(a) => open.push((a, self.neg(weight))),
                Node::Binary(Binary::Mul, a, b) if !self.is_active(a) => {
                    open.push((b, self.mul(weight, a)))
                }
                Node::Binary(Binary::Mul, a, b) if !self.is_active(b) => {
                    open.push((a, self.mul(weight, b)))
                }
                Node::Binary(Binary::Div, a, b) if !self.is_active(b) => {
                    open.push((a, self.div(weight, b)))
                }
                Node::Loop(l) if l.kind == LoopKind::Sum && !self.uses_index(weight, l.index) => {
                    for term in limits::deep(|| self.residuals(l.term, weight, budget))? {
                        found.push(self.make(Node::Loop(Loop { kind: LoopKind::Each, term, ..l })));
                    }
                }
                _ => found.push(self.root_of_product(id, weight, budget)?),
            }
        }
        Some(found)
    }

    /// The square root of `weight`·`product`, if each factor that varies comes an even number of times.
    fn root_of_product(&mut self, product: Id, mut weight: Id, budget: &mut usize) -> Option<Id> {
        let (mut open, mut unpaired, mut root) =
            (vec![(product, Binary::Mul)], Vec::new(), self.number(1.0));
        while let Some((id, op)) = open.pop() {
            *budget = budget.checked_sub(1)?;
            let inverse = if op == Binary::Mul { Binary::Div } else { Binary::Mul };
            match self.node(id) {
                _ if !self.is_active(id) => weight = self.binary(op, weight, id),
                Node::Binary(Binary::Mul, a, b) => open.extend([(a, op), (b, op)]),
                Node::Binary(Binary::Div, a, b) => open.extend([(a, op), (b, inverse)]),
                Node::Binary(Binary::Pow, base, exponent)
                    if let Some(even) =
                        self.as_number(exponent).filter(|power| power % 2.0 == 0.0) =>
                {
                    let half = self.power(base, 0.5 * even);
                    root = self.binary(op, root, half);
                }
                _ => match unpaired.iter().position(|factor| *factor == (id, op)) {
                    Some(place) => {
                        unpaired.swap_remove(place);
                        root = self.binary(op, root, id);
                    }
                    None => unpaired.push((id, op)),
                },
            }
        }
        let is_square =
            unpaired.is_empty() && !self.as_number(weight).is_some_and(|weight| weight < 0.0);
        is_square.then(|| {
            let factor = self.call(Func::Sqrt, weight);
            self.mul(factor, root)
        })
    }
}
