//! Where an expression may have a pole.

use std::f64::consts::PI;

use crate::formula::{Binary, Func, Graph, Id, LoopKind, Node};

/// How deep into a divisor its factors and its sign are sought.
const LEVELS: usize = 8;

impl Graph {
    /// Step functions, each of which changes its value where `roots` may have a pole.
    pub fn pole_indicators(&mut self, roots: &[Id]) -> Vec<Id> {
        let mut found = Vec::new();
        for id in self.reachable(roots) {
            match self.node(id) {
                Node::Binary(Binary::Div, _, divisor) => {
                    self.add_zeros(divisor, LEVELS, &mut found)
                }
                Node::Binary(Binary::Pow, base, power)
                    if self.as_number(power).is_some_and(|power| power < 0.0) =>
                {
                    self.add_zeros(base, LEVELS, &mut found)
                }
                Node::Call(func @ (Func::Tan | Func::Sec | Func::Cot | Func::Csc), u) => {
                    let turns = self.scale(1.0 / PI, u);
                    let offset = if matches!(func, Func::Tan | Func::Sec) { 0.5 } else { 0.0 };
                    let turns = self.with_number(Binary::Add, turns, offset);
                    found.push(self.call(Func::Floor, turns));
                }
                Node::Call(Func::Gamma | Func::Lgamma | Func::Digamma, u)
                | Node::Binary(Binary::Polygamma, _, u) => {
                    let capped = self.with_number(Binary::Min, u, 1.0);
                    found.push(self.call(Func::Ceil, capped));
                }
                _ => {}
            }
        }
        found.retain(|indicator| self.is_active(*indicator));
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Adds the sign of each factor of `divisor` that can change it.
    fn add_zeros(&mut self, divisor: Id, levels: usize, found: &mut Vec<Id>) {
        match self.node(divisor) {
            _ if levels == 0 || !self.is_active(divisor) => {}
            Node::Binary(Binary::Mul, a, b) => {
                [a, b].into_iter().for_each(|factor| self.add_zeros(factor, levels - 1, found))
            }
            Node::Binary(Binary::Pow, base, power) if !self.is_active(power) => {
                self.add_zeros(base, levels - 1, found)
            }
            Node::Neg(a) | Node::Call(Func::Abs, a) => self.add_zeros(a, levels - 1, found),
            _ if self.is_never_negative(divisor, LEVELS) => {}
            _ => found.push(self.with_number(Binary::Greater, divisor, 0.0)),
        }
    }

    fn is_never_negative(&self, id: Id, levels: usize) -> bool {
        let holds = |part: Id| levels > 0 && self.is_never_negative(part, levels - 1);
        match self.node(id) {
            Node::Number(bits) => f64::from_bits(bits) >= 0.0,
            Node::Call(func, _) => matches!(
                func,
                Func::Exp | Func::Sqrt | Func::Abs | Func::Cosh | Func::Softplus | Func::Sigmoid
            ),
            Node::Binary(Binary::Hypot, ..) => true,
            Node::Binary(Binary::Pow, base, power) => {
                self.as_number(power).is_some_and(|power| power.abs() % 2.0 != 1.0) || holds(base)
            }
            Node::Binary(Binary::Add | Binary::Mul | Binary::Div, a, b) => holds(a) && holds(b),
            Node::Loop(l) => l.kind != LoopKind::Each && holds(l.term),
            _ => false,
        }
    }
}
