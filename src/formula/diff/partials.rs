//! The chain rule for one operation, shared by forward and reverse differentiation.

use crate::formula::{Binary, Func, Graph, Id, Node};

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
    pub fn links(&mut self, id: Id) -> [Option<Link>; 2] {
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
            Func::Log10 | Func::Log2 => {
                let base = self.number(if func == Func::Log2 { 2.0 } else { 10.0 });
                let log_base = self.call(Func::Log, base);
                (one, self.mul(u, log_base))
            }
            Func::Log1p => (one, self.add(one, u)),
            Func::Sqrt => (one, self.scale(2.0, id)),
            Func::Sin => (self.call(Func::Cos, u), one),
            Func::Cos => (negated(self, Func::Sin), one),
            // It is written with the secant where the formula is.
            Func::Tan
                if !self.numeric && self.contains(|node| node == Node::Call(Func::Sec, u)) =>
            {
                (squared(self, Func::Sec), one)
            }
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
            Func::Erf | Func::Erfc => {
                let (square, pi) = (self.power(u, 2.0), self.make(Node::Pi));
                let exponent = self.neg(square);
                let bell = self.call(Func::Exp, exponent);
                let twice = self.scale(if func == Func::Erf { 2.0 } else { -2.0 }, bell);
                (twice, self.call(Func::Sqrt, pi))
            }
            Func::Gamma => {
                let digamma = self.call(Func::Digamma, u);
                (self.mul(id, digamma), one)
            }
            Func::Lgamma => (self.call(Func::Digamma, u), one),
            Func::Digamma => (self.binary(Binary::Polygamma, one, u), one),
            Func::LambertW => {
                // Unlike W/(u·(1 + W)), this holds at 0.
                let opposite = self.neg(id);
                (self.call(Func::Exp, opposite), self.add(one, id))
            }
            Func::Cbrt => {
                let square = self.power(id, 2.0);
                (one, self.scale(3.0, square))
            }
            Func::Expm1 => (self.call(Func::Exp, u), one),
            // The numeric forms neither overflow nor lose digits near ±1.
            Func::Asinh if self.numeric => (one, self.binary(Binary::Hypot, one, u)),
            Func::Acosh if self.numeric => (one, self.call(Func::Sinh, id)),
            Func::Atanh if self.numeric => {
                let cosh = self.call(Func::Cosh, id);
                (self.power(cosh, 2.0), one)
            }
            Func::Asinh | Func::Acosh => {
                let square = self.power(u, 2.0);
                let op = if func == Func::Asinh { Binary::Add } else { Binary::Sub };
                let radicand = self.binary(op, square, one);
                (one, self.call(Func::Sqrt, radicand))
            }
            Func::Atanh => {
                let square = self.power(u, 2.0);
                (one, self.sub(one, square))
            }
            Func::Cot => {
                let square = squared(self, Func::Csc);
                (self.neg(square), one)
            }
            Func::Sec => {
                let tangent = self.call(Func::Tan, u);
                (self.mul(id, tangent), one)
            }
            Func::Csc => {
                let slope = negated(self, Func::Cot);
                (self.mul(id, slope), one)
            }
            Func::Sign | Func::Floor | Func::Ceil => return None,
        };
        let guard = if matches!(func, Func::Sqrt | Func::Cbrt) { self.unpinned(u) } else { None };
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
            // −(1/b)² spares a division.
            (Binary::Div, false) if self.numeric && a == one => {
                let square = self.power(id, 2.0);
                link.times = self.neg(square);
            }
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
                link.over = self.add_squares(b, a);
                link.times = if first { b } else { self.neg(a) };
            }
            (Binary::Hypot, _) => link.times = self.div(link.operand, id),
            // The parser refuses an order that varies. Were there one, its slope would be NaN.
            (_, true) if op.has_order() => {
                let minus_one = self.number(-1.0);
                link.times = self.call(Func::Log, minus_one);
            }
            (Binary::Polygamma, _) => {
                let next = self.add(a, one);
                link.times = self.binary(op, next, b);
            }
            (Binary::BesselJ | Binary::BesselI, _) => {
                // Unlike the recurrences that divide by the argument, these hold at 0.
                let orders = [self.sub(a, one), self.add(a, one)];
                let [below, above] = orders.map(|order| self.binary(op, order, b));
                let above = if op == Binary::BesselJ { self.neg(above) } else { above };
                if self.is(a, 0.0) {
                    link.times = above;
                } else {
                    (link.times, link.over) = (self.add(below, above), self.number(2.0));
                }
                let is_smooth = self.as_number(a).is_some_and(|order| order.fract() == 0.0);
                link.guard = if is_smooth { None } else { self.unpinned(b) };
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
