//! Building nodes, with the local rules that keep every defined value.
//!
//! Nothing here reorders sums or products, so rounding follows the formula as it was written.

use smallvec::SmallVec;

use crate::formula::{Binary, Func, Graph, Id, LoopKind, Node};

impl Graph {
    pub fn number(&mut self, value: f64) -> Id {
        if let Some(one) = self.one.filter(|_| value == 1.0) {
            return one;
        }
        // Adding 0 turns -0 into 0, so that zero has one node.
        let id = self.intern(Node::Number((value + 0.0).to_bits()));
        self.one = if value == 1.0 { Some(id) } else { self.one };
        id
    }

    pub fn make(&mut self, node: Node) -> Id {
        let simpler = self.folded(node).or_else(|| self.reduced(node));
        // 0·x is no number if x is a vector.
        let keeps_shape = |id: &Id| {
            !self.has_arrays()
                || self.is_array(*id)
                || !node.children().any(|own| self.is_array(own))
        };
        simpler.filter(keeps_shape).unwrap_or_else(|| self.intern(node))
    }

    /// The value of `id`, if it is made of numbers alone.
    pub fn constant(&self, id: Id) -> Option<f64> {
        self.as_number(id).or_else(|| self.at_size(id, None))
    }

    /// The same where `n` may have a value.
    pub fn at_size(&self, id: Id, n: Option<f64>) -> Option<f64> {
        let (mut folded, mut copies) = (Self::new(true), rustc_hash::FxHashMap::default());
        for own in self.reachable(&[id]) {
            let copy = match self.node(own) {
                Node::Size => folded.number(n?),
                node if node.is_of_arrays() => return None,
                node => folded.make(node.map_children(|child| copies[&child])),
            };
            copies.insert(own, copy);
        }
        folded.as_number(copies[&id])
    }

    /// The value of an operation on numbers. What is not finite stays, for messages to name.
    fn folded(&mut self, node: Node) -> Option<Id> {
        let value = match node {
            Node::Pi => std::f64::consts::PI,
            Node::Euler => std::f64::consts::E,
            Node::Neg(a) => return self.as_number(a).map(|a| self.number(-a)),
            Node::Call(func, a) => func.apply(self.as_number(a)?),
            Node::Binary(op, a, b) => op.apply(self.as_number(a)?, self.as_number(b)?),
            _ => return None,
        };
        let whole = value.fract() == 0.0 && value.abs() < 1e15 && self.is_exact(node, value);
        (value.is_finite() && (self.numeric || whole)).then(|| self.number(value))
    }

    /// Whether the whole number `value` is that of `node` in exact arithmetic, and not only after
    /// rounding, as those of cos(1e-8) and 1 + 1e-20 are. A decimal stands for what was typed.
    fn is_exact(&self, node: Node, value: f64) -> bool {
        let operands: SmallVec<[f64; 2]> =
            node.children().filter_map(|child| self.as_number(child)).collect();
        // Sums and products of short decimals are short too, so rounding cannot make them whole.
        let is_decimal =
            |number: &f64| number.abs() < 1e7 && (number * 1e7).round() / 1e7 == *number;
        let is_whole = |number: &f64| number.fract() == 0.0 && number.abs() < 1e15;
        let are_short = operands.iter().all(is_decimal) || operands.iter().all(is_whole);
        match (node, &operands[..]) {
            (Node::Call(Func::Abs | Func::Sign | Func::Floor | Func::Ceil, _), _) => true,
            (
                Node::Call(Func::Sqrt | Func::Cbrt | Func::Gamma | Func::Log2 | Func::Log10, _),
                _,
            ) => are_short,
            (Node::Call(..), [a]) => [0.0, 1.0, 2.0].contains(&a.abs()),
            (Node::Binary(Binary::Pow, ..), [a, _]) => are_short && (value != 0.0 || *a == 0.0),
            (Node::Binary(op, ..), [_, b]) if op.has_order() => *b == 0.0,
            (
                Node::Binary(
                    Binary::Add
                    | Binary::Sub
                    | Binary::Mul
                    | Binary::Div
                    | Binary::Hypot
                    | Binary::Atan2,
                    ..,
                ),
                _,
            ) => are_short,
            _ => true,
        }
    }

    fn reduced(&mut self, node: Node) -> Option<Id> {
        match node {
            Node::Neg(a) => self.negated(a),
            Node::Call(Func::Log, a) if self.node(a) == Node::Euler => Some(self.number(1.0)),
            Node::Binary(op, a, b) => self.reduced_binary(op, a, b),
            Node::If(_, then, otherwise) if then == otherwise => Some(then),
            Node::If(condition, then, otherwise) => {
                self.as_number(condition).map(|truth| if truth == 0.0 { otherwise } else { then })
            }
            Node::Loop(l) if l.kind == LoopKind::Sum && self.is(l.term, 0.0) => Some(l.term),
            _ => None,
        }
    }

    /// `a`, if `id` is `-a`.
    fn negated(&self, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Neg(a) => Some(a),
            _ => None,
        }
    }

    fn reduced_binary(&mut self, op: Binary, a: Id, b: Id) -> Option<Id> {
        use Binary::{Add, Div, Mul, Pow, Sub};
        Some(match (op, self.as_number(a), self.as_number(b)) {
            (Mul | Div, Some(0.0), _) if self.undefined.contains(&b) => return None,
            (Mul, _, Some(0.0)) if self.undefined.contains(&a) => return None,
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) | (Mul, _, Some(0.0)) => b,
            (Add | Sub, _, Some(0.0)) | (Mul | Div | Pow, _, Some(1.0)) | (Mul, Some(0.0), _) => a,
            (Div, Some(0.0), None) => a,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.neg(b),
            (Mul | Div, _, Some(-1.0)) => self.neg(a),
            (Pow, _, Some(0.0)) => self.number(1.0),
            // |u|² is u² and ‖u‖² is Σuᵢ², whose derivatives at 0 are right.
            (Pow, _, Some(power)) if power % 2.0 == 0.0 => match self.node(a) {
                Node::Call(Func::Abs, u) => self.pow(u, b),
                Node::Call(Func::Sqrt, u) if self.is_sum_of_squares(u) => {
                    self.power(u, power / 2.0)
                }
                Node::Binary(Binary::Hypot, u, v) if power > 0.0 => {
                    let squares = self.add_squares(u, v);
                    self.power(squares, power / 2.0)
                }
                _ => return None,
            },
            (Add, ..) => self.negated(b).map(|b| self.sub(a, b))?,
            (Sub, ..) => self.negated(b).map(|b| self.add(a, b))?,
            (Mul, ..) if self.numeric => self.reduced_product(a, b)?,
            _ => return None,
        })
    }

    /// Moves a number to the front, and merges it with a sign or with a number where that is exact.
    fn reduced_product(&mut self, a: Id, b: Id) -> Option<Id> {
        let Some(factor) = self.as_number(a) else {
            return match self.as_number(b) {
                Some(_) => Some(self.mul(b, a)),
                None => (a == b).then(|| self.power(a, 2.0)),
            };
        };
        match self.node(b) {
            Node::Neg(u) => Some(self.scale(-factor, u)),
            Node::Binary(Binary::Mul, inner, u) => {
                let inner = self.as_number(inner)?;
                let merged = factor * inner;
                (merged.is_normal() && factor.mul_add(inner, -merged) == 0.0)
                    .then(|| self.scale(merged, u))
            }
            _ => None,
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        self.make(Node::Binary(op, a, b))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    pub fn pow(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Pow, a, b)
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.make(Node::Neg(a))
    }

    pub fn call(&mut self, func: Func, a: Id) -> Id {
        self.make(Node::Call(func, a))
    }

    pub fn choose(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        self.make(Node::If(condition, then, otherwise))
    }

    /// `a op value`.
    pub fn with_number(&mut self, op: Binary, a: Id, value: f64) -> Id {
        let value = self.number(value);
        self.binary(op, a, value)
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.number(factor);
        self.mul(factor, a)
    }

    pub fn power(&mut self, a: Id, exponent: f64) -> Id {
        self.with_number(Binary::Pow, a, exponent)
    }

    /// `mod(a, b)`, which is a − b·floor(a/b).
    pub fn modulo(&mut self, a: Id, b: Id) -> Id {
        let ratio = self.div(a, b);
        let quotient = self.call(Func::Floor, ratio);
        let multiple = self.mul(b, quotient);
        self.sub(a, multiple)
    }

    pub fn add_squares(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (self.power(a, 2.0), self.power(b, 2.0));
        self.add(a, b)
    }

    /// `value` where `condition` holds, and exactly 0 elsewhere. Of two conditions, their "and".
    pub fn only_if(&mut self, condition: Id, value: Id) -> Id {
        let zero = self.number(0.0);
        self.choose(condition, value, zero)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        let one = self.number(1.0);
        if a == b { a } else { self.choose(a, one, b) }
    }

    pub fn not(&mut self, condition: Id) -> Id {
        self.with_number(Binary::Equal, condition, 0.0)
    }
}
