//! The chain rule for one operation, shared by forward and reverse differentiation.

use super::{Binary, Func, Graph, Id, Node};

/// How a change passes between an operation and one of its operands.
pub struct Link {
    pub operand: Id,
    /// The partial derivative is `times / over`; dividing last avoids overflow in `1/over`.
    pub times: Id,
    pub over: Id,
    /// Where this does not hold, nothing passes, even if the change is not finite.
    pub guard: Option<Id>,
}

impl Link {
    pub fn carry(&self, graph: &mut Graph, change: Id) -> Id {
        let scaled = graph.mul(change, self.times);
        graph.div(scaled, self.over)
    }
}

impl Graph {
    /// The links of `id` to those operands that depend on the variables. Loops have none.
    pub(super) fn links(&mut self, id: Id) -> [Option<Link>; 2] {
        match self.node(id) {
            Node::Neg(a) => {
                let minus_one = self.number(-1.0);
                [Some(self.link(a, minus_one)), None]
            }
            Node::Call(func, a) => [self.call_link(id, func, a), None],
            Node::Binary(op, a, b) => [(a, true), (b, false)].map(|(operand, first)| {
                self.is_active(operand).then(|| self.binary_link(id, op, (a, b), first)).flatten()
            }),
            Node::If(condition, then, otherwise) => {
                let (one, opposite) = (self.number(1.0), self.not(condition));
                [(then, condition), (otherwise, opposite)].map(|(operand, guard)| {
                    self.is_active(operand)
                        .then(|| Link { guard: Some(guard), ..self.link(operand, one) })
                })
            }
            _ => [None, None],
        }
    }

    fn link(&mut self, operand: Id, times: Id) -> Link {
        Link { operand, times, over: self.number(1.0), guard: None }
    }

    fn call_link(&mut self, id: Id, func: Func, u: Id) -> Option<Link> {
        let one = self.number(1.0);
        let negated = |graph: &mut Self, func| {
            let value = graph.call(func, u);
            graph.neg(value)
        };
        let squared = |graph: &mut Self, func| {
            let value = graph.call(func, u);
            graph.power(value, 2.0)
        };
        let (times, over) = match func {
            Func::Exp => (id, one),
            Func::Log => (one, u),
            Func::Log10 => {
                let ten = self.number(10.0);
                let log_ten = self.call(Func::Log, ten);
                (one, self.mul(u, log_ten))
            }
            Func::Log1p => (one, self.add(one, u)),
            Func::Sqrt => (one, self.scale(2.0, id)),
            Func::Sin => (self.call(Func::Cos, u), one),
            Func::Cos => (negated(self, Func::Sin), one),
            Func::Tan => (one, squared(self, Func::Cos)),
            Func::Asin | Func::Acos => {
                let square = self.power(u, 2.0);
                let rest = self.sub(one, square);
                (
                    self.number(if func == Func::Asin { 1.0 } else { -1.0 }),
                    self.call(Func::Sqrt, rest),
                )
            }
            Func::Atan => {
                let square = self.power(u, 2.0);
                (one, self.add(one, square))
            }
            Func::Sinh => (self.call(Func::Cosh, u), one),
            Func::Cosh => (self.call(Func::Sinh, u), one),
            Func::Tanh if self.numeric => (squared(self, Func::Sech), one),
            Func::Tanh => (one, squared(self, Func::Cosh)),
            Func::Sech => {
                let slope = negated(self, Func::Tanh);
                (self.mul(id, slope), one)
            }
            Func::Abs => (self.call(Func::Sign, u), one),
            Func::Softplus => (self.call(Func::Sigmoid, u), one),
            Func::Sigmoid => {
                // σ(u)σ(−u) keeps the digits that σ(1 − σ) loses.
                let opposite = self.neg(u);
                let complement = self.call(Func::Sigmoid, opposite);
                (self.mul(id, complement), one)
            }
            Func::Sign | Func::Floor | Func::Ceil => return None,
        };
        let guard = if func == Func::Sqrt { self.unpinned(u) } else { None };
        Some(Link { operand: u, times, over, guard })
    }

    fn binary_link(&mut self, id: Id, op: Binary, (a, b): (Id, Id), first: bool) -> Option<Link> {
        let one = self.number(1.0);
        let mut link = self.link(if first { a } else { b }, one);
        match (op, first) {
            (Binary::Add, _) | (Binary::Sub, true) => {}
            (Binary::Sub, false) => link.times = self.number(-1.0),
            (Binary::Mul, _) => link.times = if first { b } else { a },
            (Binary::Div, true) => link.over = b,
            (Binary::Div, false) => (link.times, link.over) = (self.neg(id), b),
            (Binary::Pow, true) => {
                let lower = self.sub(b, one);
                let power = self.pow(a, lower);
                link.times = self.mul(b, power);
                let is_smooth =
                    self.as_number(b).is_some_and(|power| power > 0.0 && power.fract() == 0.0);
                link.guard = if is_smooth { None } else { self.unpinned(a) };
                // u⁰ is constant, though 0·u⁻¹ is not defined at u = 0.
                if self.numeric && !self.is_active(b) && self.as_number(b).is_none() {
                    let nonzero = self.with_number(Binary::NotEqual, b, 0.0);
                    link.guard = self.both(Some(nonzero), link.guard);
                }
            }
            (Binary::Pow, false) if self.is(a, 0.0) => return None,
            (Binary::Pow, false) => {
                let log = self.call(Func::Log, a);
                link.times = self.mul(id, log);
                // 0ᵇ and ∞ᵇ are constant in b, though the logarithm is not finite.
                let may_vanish = if self.numeric {
                    !self.as_number(a).is_some_and(|base| base > 0.0)
                } else {
                    // Printed, it keeps the textbook form unless the base can be 0 over a region.
                    self.may_be_flat(a)
                };
                if may_vanish {
                    let nonzero = self.with_number(Binary::NotEqual, id, 0.0);
                    let unpinned = self.unpinned(a);
                    link.guard = self.both(Some(nonzero), unpinned);
                }
            }
            (Binary::Atan2, _) => {
                let (a2, b2) = (self.power(a, 2.0), self.power(b, 2.0));
                (link.times, link.over) = (if first { b } else { self.neg(a) }, self.add(b2, a2));
            }
            // A tie goes to the first operand.
            (Binary::Min, _) => {
                link.guard = Some(self.binary(
                    if first { Binary::LessOrEqual } else { Binary::Greater },
                    a,
                    b,
                ))
            }
            (Binary::Max, _) => {
                link.guard = Some(self.binary(
                    if first { Binary::GreaterOrEqual } else { Binary::Less },
                    a,
                    b,
                ))
            }
            _ => return None,
        }
        Some(link)
    }

    /// Whether `id` is defined in pieces or holds a 0, as `max(x, 1)` and `0^x` do.
    fn may_be_flat(&self, id: Id) -> bool {
        self.reachable(&[id]).into_iter().any(|part| match self.node(part) {
            Node::If(..) | Node::Binary(Binary::Min | Binary::Max, ..) => true,
            Node::Call(func, _) => {
                matches!(func, Func::Abs | Func::Sign | Func::Floor | Func::Ceil)
            }
            _ => self.is(part, 0.0),
        })
    }

    /// The "and" of two conditions, where none stands for "always".
    pub fn both(&mut self, a: Option<Id>, b: Option<Id>) -> Option<Id> {
        match (a, b) {
            (Some(a), Some(b)) if a != b => Some(self.only_if(a, b)),
            _ => a.or(b),
        }
    }

    /// The condition that no zero in the data pins the product or quotient `id` at 0 or ∞.
    ///
    /// In `(t/c)^b` at t = 0 the derivatives are 0, but the chain rule would give ∞·0.
    fn unpinned(&mut self, id: Id) -> Option<Id> {
        if !self.numeric || !self.varies_by_row(id) {
            return None;
        }
        let is_product =
            |node| matches!(node, Node::Neg(_) | Node::Binary(Binary::Mul | Binary::Div, ..));
        let mut guard = None;
        for factor in self.reachable_through(&[id], is_product) {
            if !self.is_active(factor)
                && self.varies_by_row(factor)
                && !is_product(self.node(factor))
            {
                let nonzero = self.with_number(Binary::NotEqual, factor, 0.0);
                guard = self.both(guard, Some(nonzero));
            }
        }
        guard
    }
}
