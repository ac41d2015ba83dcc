//! Where an expression has kinks, and the smooth pieces that meet at each.

use rustc_hash::FxHashSet;

use crate::formula::algebra::ring::Ring;
use crate::formula::graph::{Graph, Id, Loop, LoopKind, Node};
use crate::formula::operation::{Binary, Func};
use crate::formula::polynomial::Polynomial;
use crate::support::cancel::Cancel;

/// One expression for each pass of `loops`, which are listed from the outside in.
pub struct Terms {
    pub loops: Vec<Loop>,
    pub term: Id,
}

pub enum Kink {
    Largest(Vec<Terms>),
    Least(Vec<Terms>),
    /// The Euclidean norm of these components, whose squares add up to `radicand`.
    Norm {
        radicand: Id,
        components: Vec<Terms>,
    },
}

impl Graph {
    /// Whether `node` is a maximum, a minimum, an absolute value or a norm that the variables move.
    pub fn is_piecewise(&self, node: Node) -> bool {
        node.children().any(|child| self.is_active(child))
            && match node {
                Node::Call(Func::Abs, _) => true,
                Node::Call(Func::Sqrt, radicand) => self.is_sum_of_squares(radicand),
                _ => node.extremum().is_some(),
            }
    }

    /// The pieces of `id`, if it [`Graph::is_piecewise`].
    pub fn kink(&mut self, id: Id) -> Option<Kink> {
        Some(match self.node(id) {
            node if !self.is_piecewise(node) => return None,
            Node::Call(Func::Sqrt, radicand) => {
                let squares = self.squares(radicand)?.into_iter();
                let components = squares.map(|Square { loops, weight, base, power }| {
                    let root = self.power(base, power / 2.0);
                    Terms { loops, term: self.scale(weight.sqrt(), root) }
                });
                Kink::Norm { radicand, components: components.collect() }
            }
            node if node.extremum() == Some(Binary::Min) => {
                Kink::Least(self.operands(id, Binary::Min))
            }
            _ => Kink::Largest(self.operands(id, Binary::Max)),
        })
    }

    /// The operands of a chain of one `op`. Within a maximum, |u| is u and −u.
    fn operands(&mut self, root: Id, op: Binary) -> Vec<Terms> {
        let (mut pending, mut seen, mut found) =
            (vec![(root, Vec::new())], FxHashSet::default(), Vec::new());
        while let Some((id, mut loops)) = pending.pop() {
            let parts = match self.node(id) {
                _ if !seen.insert((id, loops.clone())) => continue,
                _ if !self.is_active(id) => None,
                Node::Binary(own, a, b) if own == op => Some([b, a]),
                Node::Call(Func::Abs, u) if op == Binary::Max => Some([self.neg(u), u]),
                Node::Loop(l) if l.kind.joint() == op => {
                    loops.push(l);
                    Some([l.term; 2])
                }
                _ => None,
            };
            match parts {
                Some(parts) => pending.extend(parts.map(|part| (part, loops.clone()))),
                None => found.push(Terms { loops, term: id }),
            }
        }
        found
    }

    pub fn is_sum_of_squares(&self, id: Id) -> bool {
        self.squares(id).is_some()
    }

    fn squares(&self, root: Id) -> Option<Vec<Square>> {
        let (mut pending, mut found) = (vec![(root, 1.0, Vec::new())], Vec::new());
        while let Some((id, weight, mut loops)) = pending.pop() {
            let positive = |id| self.as_number(id).filter(|number| *number > 0.0);
            match self.node(id) {
                _ if found.len() == MOST_SQUARES => return None,
                Node::Binary(Binary::Add, a, b) => {
                    pending.extend([(b, weight, loops.clone()), (a, weight, loops)])
                }
                Node::Binary(Binary::Mul, a, b) => pending.push((b, weight * positive(a)?, loops)),
                Node::Binary(Binary::Div, a, b) => pending.push((a, weight / positive(b)?, loops)),
                Node::Binary(Binary::Pow, base, power) => {
                    let power = positive(power).filter(|power| power % 2.0 == 0.0)?;
                    found.push(Square { loops, weight, base, power });
                }
                Node::Loop(l) if l.kind == LoopKind::Sum => {
                    loops.push(l);
                    pending.push((l.term, weight, loops));
                }
                _ => return None,
            }
        }
        Some(found)
    }

    /// `root`, with every kink written as `abs`, `max`, `min` or `sqrt`, and nothing else so.
    pub fn with_plain_kinks(&mut self, root: Id) -> Id {
        self.rewrite(root, |graph, node| graph.plain(node).unwrap_or_else(|| graph.make(node)))
    }

    fn plain(&mut self, node: Node) -> Option<Id> {
        match node {
            Node::Binary(Binary::Pow, base, power) => match self.as_number(power)? {
                0.5 => Some(self.call(Func::Sqrt, base)),
                power if power >= 2.0 => self.flattened(base, power),
                _ => None,
            },
            Node::Binary(Binary::Hypot, a, b) => {
                let radicand = self.add_squares(a, b);
                self.is_sum_of_squares(radicand).then(|| self.call(Func::Sqrt, radicand))
            }
            Node::If(condition, then, otherwise) if self.is_active(condition) => {
                let branches = [then, otherwise];
                self.as_extremum(condition, branches)
                    .or_else(|| self.as_continuous(condition, branches))
            }
            _ => None,
        }
    }

    /// A square flattens a kink at which the value is 0: the slope is 0 from every side.
    fn flattened(&mut self, base: Id, power: f64) -> Option<Id> {
        let (op, u, beyond) = match self.node(base) {
            node if !self.is_piecewise(node) => return None,
            Node::Call(Func::Sqrt, radicand) => return Some(self.power(radicand, power / 2.0)),
            Node::Call(_, u) => (Binary::Max, u, self.neg(u)),
            Node::Binary(op, u, zero) | Node::Binary(op, zero, u) if self.is(zero, 0.0) => {
                (op, u, zero)
            }
            _ => return None,
        };
        let sense = if op == Binary::Max { Binary::Greater } else { Binary::Less };
        let holds = self.with_number(sense, u, 0.0);
        let base = self.choose(holds, u, beyond);
        Some(self.power(base, power))
    }

    /// Recognises `if(a > b, a, b)`, and `if(u > 0, p·u, q·u)` for numbers p and q.
    fn as_extremum(&mut self, condition: Id, [then, otherwise]: [Id; 2]) -> Option<Id> {
        let (above, below) = self.as_inequality(condition)?;
        let is_largest = if [then, otherwise] == [above, below] {
            true
        } else if [then, otherwise] == [below, above] {
            false
        } else {
            [(above, below, 1.0), (below, above, -1.0)].into_iter().find_map(|(a, b, sign)| {
                let gap = self.sub(a, b);
                Some(sign * (self.multiple(then, gap)? - self.multiple(otherwise, gap)?) > 0.0)
            })?
        };
        Some(self.binary(if is_largest { Binary::Max } else { Binary::Min }, then, otherwise))
    }

    /// The greater and the lesser side of `condition`.
    fn as_inequality(&self, condition: Id) -> Option<(Id, Id)> {
        match self.node(condition) {
            Node::Binary(Binary::Greater | Binary::GreaterOrEqual, a, b) => Some((a, b)),
            Node::Binary(Binary::Less | Binary::LessOrEqual, a, b) => Some((b, a)),
            _ => None,
        }
    }

    /// Recognises `if(v > v₀, A(v), B(v))` with A(v₀) = B(v₀). With t = max(v, v₀), that is
    /// A(t) + B(v + v₀ − t) − A(v₀), which has the one kink t.
    fn as_continuous(&mut self, condition: Id, branches: [Id; 2]) -> Option<Id> {
        let (above, below) = self.as_inequality(condition)?;
        let gap = self.sub(above, below);
        let gap = self.as_polynomial(gap)?;
        let is_alone = |v: &Id| gap.without(*v).1.bases().all(|other| other != *v);
        let v = gap.bases().filter(|v| self.is_active(*v)).find(is_alone)?;
        let (slope, rest) = gap.without(v);
        let knot =
            Ring::new(self, JOIN_WORK, Cancel::never()).written(&rest.times(-1.0 / slope)).ok()?;
        let [upper, lower] = if slope > 0.0 { branches } else { [branches[1], branches[0]] };
        let at = |graph: &mut Self, branch: Id, value: Id| {
            graph.rewrite(
                branch,
                |graph, node| if graph.intern(node) == v { value } else { graph.make(node) },
            )
        };
        let (joint, other) = (at(self, upper, knot), at(self, lower, knot));
        let jump = self.sub(joint, other);
        if !self.as_polynomial(jump)?.is_zero() {
            return None;
        }
        // A join whose slopes agree, as that of Huber's function, is smooth.
        let difference = self.sub(upper, lower);
        let beside = self.add(knot, v);
        let difference = at(self, difference, beside);
        if self.as_polynomial(difference)?.0.keys().all(|term| term.exponent(v) >= 2.0) {
            return None;
        }
        let t = self.binary(Binary::Max, v, knot);
        let least = self.sub(beside, t);
        let (upper, lower) = (at(self, upper, t), at(self, lower, least));
        let sum = self.add(upper, lower);
        Some(self.sub(sum, joint))
    }

    fn as_polynomial(&mut self, id: Id) -> Option<Polynomial> {
        Ring::new(self, JOIN_WORK, Cancel::never()).polynomial(id).ok()
    }

    /// The number p, if `id` is p·`unit`.
    fn multiple(&self, id: Id, unit: Id) -> Option<f64> {
        match (self.node(id), self.node(unit)) {
            _ if id == unit => Some(1.0),
            _ if self.is(id, 0.0) => Some(0.0),
            (Node::Neg(u), _) if u == unit => Some(-1.0),
            (Node::Binary(Binary::Mul, p, u), _) if u == unit => self.as_number(p),
            (Node::Binary(Binary::Sub, a, b), Node::Binary(Binary::Sub, c, d)) => {
                ((a, b) == (d, c)).then_some(-1.0)
            }
            _ => None,
        }
    }

    /// Whether a branch or a step that the variables move is under `roots`, other than a kink.
    pub fn has_jumps(&mut self, roots: &[Id]) -> bool {
        self.reachable(roots).into_iter().any(|id| match self.node(id) {
            node @ Node::If(condition, ..) => {
                self.is_active(condition) && self.plain(node).is_none()
            }
            Node::Call(Func::Sign | Func::Floor | Func::Ceil, u) => self.is_active(u),
            _ => false,
        })
    }
}

/// The most work spent on multiplying out the branches of one `if`.
const JOIN_WORK: usize = 10_000;

/// Shared terms could make the list of squares exponentially long.
const MOST_SQUARES: usize = 100_000;

/// weight·base^power in `loops`, for an even power.
struct Square {
    loops: Vec<Loop>,
    weight: f64,
    base: Id,
    power: f64,
}
