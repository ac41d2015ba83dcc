//! Derivatives by one entry of an array: a sum keeps only the terms that hold that entry.

use rustc_hash::FxHashMap;

use crate::formula::polynomial::Exact;
use crate::formula::{Binary, Graph, Id, Loop, Node};
use crate::support::limits;

/// An expression that has more parts is left whole.
const MOST_PARTS: usize = 64;

/// A value where all these equations between indices hold, and 0 elsewhere.
type Part = (Vec<Id>, Id);

impl Graph {
    /// 1 where two subscripts agree in every index, and else 0.
    pub fn one_if_same(&mut self, subscripts: Id, wanted: Id) -> Id {
        let pairs = self.subscripts(subscripts).into_iter().zip(self.subscripts(wanted));
        let equations: Vec<Id> = pairs.map(|(a, b)| self.binary(Binary::Equal, a, b)).collect();
        let one = self.number(1.0);
        self.guarded(&equations, one)
    }

    /// The sum `l`, in which each part `if(i + c == k, t(i), 0)` is the one term t(k − c).
    pub fn sum_of(&mut self, l: Loop) -> Id {
        let mut total = self.number(0.0);
        for (equations, value) in self.parts(l.term, &mut FxHashMap::default()) {
            let (inner, outer): (Vec<Id>, Vec<Id>) =
                equations.iter().partition(|equation| self.uses_index(**equation, l.index));
            let share = match inner.split_first() {
                Some((first, others)) if let Some((i, holds)) = self.solution(*first, l) => {
                    let term = self.guarded(others, value);
                    let term = self.substitute(term, l.index, i);
                    self.guarded(&holds, term)
                }
                _ => {
                    let term = self.guarded(&inner, value);
                    self.make(Node::Loop(Loop { term, ..l }))
                }
            };
            let share = self.guarded(&outer, share);
            total = self.add(total, share);
        }
        total
    }

    /// The index of `l` that solves `equation`, and the conditions for the loop to reach it.
    fn solution(&mut self, equation: Id, l: Loop) -> Option<(Id, Vec<Id>)> {
        let Node::Binary(_, left, right) = self.node(equation) else { return None };
        let index = self.make(Node::Index(l.index));
        // stride·i = target.
        let (coefficient, rest) = self.gap(left, right)?.without(index);
        let (stride, target) = (coefficient.abs(), rest.times(-coefficient.signum()));
        let (multiple, divisor) = (self.written_affine(&target), self.number(stride));
        let mut holds = Vec::new();
        if let Some(value) = target.as_constant().map(Exact::value) {
            holds.push(self.number(f64::from(value % stride == 0.0)));
        } else if stride != 1.0 {
            let varying = self.written_affine(&target.shifted(-target.constant_term().value()));
            let remainder = self.modulo(varying, divisor);
            let wanted = (-target.constant_term().value()).rem_euclid(stride);
            holds.push(self.with_number(Binary::Equal, remainder, wanted));
        }
        for (op, end) in [(Binary::GreaterOrEqual, l.from), (Binary::LessOrEqual, l.to)] {
            let end = self.mul(divisor, end);
            holds.push(self.binary(op, multiple, end));
        }
        Some((self.div(multiple, divisor), holds))
    }

    /// `root` with one term for each case of the indices: `l == k`, `l == k + 1`, and so on.
    pub fn by_cases(&mut self, root: Id) -> Id {
        let mut total = self.number(0.0);
        for (equations, mut value) in self.parts(root, &mut FxHashMap::default()) {
            for equation in &equations {
                if let Node::Binary(_, left, right) = self.node(*equation)
                    && let Node::Index(index) = self.node(left)
                {
                    value = self.substitute(value, index, right);
                }
            }
            let share = self.guarded(&equations, value);
            total = self.add(total, share);
        }
        total
    }

    /// Parts that add up to `id`, each with other equations.
    fn parts(&mut self, id: Id, known: &mut FxHashMap<Id, Vec<Part>>) -> Vec<Part> {
        if self.is(id, 0.0) {
            return Vec::new();
        } else if let Some(parts) = known.get(&id) {
            return parts.clone();
        }
        let mut of = |graph: &mut Self, operand| limits::deep(|| graph.parts(operand, known));
        let mut parts = match self.node(id) {
            Node::Neg(a) => of(self, a).into_iter().map(|(key, a)| (key, self.neg(a))).collect(),
            Node::Binary(Binary::Div, a, b) => {
                of(self, a).into_iter().map(|(key, a)| (key, self.div(a, b))).collect()
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let sides = [of(self, a), of(self, b)];
                self.paired(sides, |graph, a, b| graph.binary(op, a, b))
            }
            Node::Binary(Binary::Mul, a, b) => match (&of(self, a)[..], of(self, b)) {
                ([(key, _)], second) if key.is_empty() => {
                    second.into_iter().map(|(key, b)| (key, self.mul(a, b))).collect()
                }
                (first, second) => {
                    let mut products = Vec::new();
                    for (key, a) in first {
                        let each =
                            second.iter().map(|(other, b)| (joined(key, other), self.mul(*a, *b)));
                        let sides = [products, each.collect()];
                        products = self.paired(sides, Self::add);
                    }
                    products
                }
            },
            Node::If(condition, then, otherwise) if self.is(otherwise, 0.0) => {
                let (equations, others) = self.equations_in(condition);
                let inner = of(self, then).into_iter();
                inner
                    .map(|(key, value)| (joined(&key, &equations), self.guarded(&others, value)))
                    .collect()
            }
            Node::If(condition, then, otherwise) => {
                let sides = [of(self, then), of(self, otherwise)];
                self.paired(sides, |graph, a, b| graph.choose(condition, a, b))
            }
            _ => vec![(Vec::new(), id)],
        };
        if parts.len() > MOST_PARTS
            || parts.iter().all(|(key, _)| key.is_empty()) && !parts.is_empty()
        {
            parts = vec![(Vec::new(), id)];
        }
        known.insert(id, parts.clone());
        parts
    }

    /// Joins the values that two lists have for the same equations. A missing one is 0.
    fn paired(
        &mut self,
        sides: [Vec<Part>; 2],
        join: impl Fn(&mut Self, Id, Id) -> Id,
    ) -> Vec<Part> {
        let (zero, mut rows) = (self.number(0.0), Vec::<(Vec<Id>, [Id; 2])>::new());
        for (side, parts) in sides.into_iter().enumerate() {
            for (key, value) in parts {
                let place = rows.iter().position(|(own, _)| *own == key).unwrap_or_else(|| {
                    rows.push((key, [zero; 2]));
                    rows.len() - 1
                });
                rows[place].1[side] = self.add(rows[place].1[side], value);
            }
        }
        rows.into_iter().map(|(key, [a, b])| (key, join(self, a, b))).collect()
    }

    /// The clauses of `condition` that equate indices, each in one standard form, and the others.
    fn equations_in(&mut self, condition: Id) -> (Vec<Id>, Vec<Id>) {
        let (mut equations, mut others) = (Vec::new(), Vec::new());
        for clause in self.clauses(condition) {
            match self.node(clause) {
                Node::Binary(Binary::Equal, a, b) if let Some(gap) = self.gap(a, b) => {
                    equations.push(self.solved_comparison(Binary::Equal, &gap));
                }
                _ => others.push(clause),
            }
        }
        equations.retain(|equation| !self.is(*equation, 1.0));
        (equations, others)
    }
}

fn joined(first: &[Id], second: &[Id]) -> Vec<Id> {
    let mut all = [first, second].concat();
    all.sort_unstable();
    all.dedup();
    all
}
