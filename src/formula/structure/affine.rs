//! Indices and bounds as affine forms in the loop indices and `n`, which are whole numbers.

use crate::formula::polynomial::{Exact, Monomial, Polynomial, is_whole};
use crate::formula::{Binary, Graph, Id, Node};

/// A longer expression is not studied.
const MOST_NODES: usize = 64;

impl Graph {
    /// `a − b`, if that is affine with whole coefficients.
    pub fn gap(&self, a: Id, b: Id) -> Option<Polynomial> {
        let (mut form, mut pending) = (Polynomial::<Exact>::default(), vec![(a, 1.0), (b, -1.0)]);
        for _ in 0..MOST_NODES {
            let Some((id, weight)) = pending.pop() else {
                return form.0.values().all(|own| is_whole(own.value())).then_some(form);
            };
            match self.node(id) {
                Node::Number(bits) => form = form.shifted(weight * f64::from_bits(bits)),
                Node::Index(_) | Node::Size => {
                    form.add_term(Monomial::power(id, 1.0), Exact::of(weight));
                }
                Node::Neg(a) => pending.push((a, -weight)),
                Node::Binary(Binary::Add, a, b) => pending.extend([(a, weight), (b, weight)]),
                Node::Binary(Binary::Sub, a, b) => pending.extend([(a, weight), (b, -weight)]),
                Node::Binary(Binary::Mul, a, b) => pending.push(match self.as_number(a) {
                    Some(factor) => (b, weight * factor),
                    None => (a, weight * self.as_number(b)?),
                }),
                Node::Binary(Binary::Div, a, b) => pending.push((a, weight / self.as_number(b)?)),
                _ => return None,
            }
        }
        None
    }

    pub fn written_affine(&mut self, form: &Polynomial) -> Id {
        let mut sum = self.number(form.constant_term().value());
        for atom in form.bases() {
            let term = self.scale(form.without(atom).0, atom);
            sum = self.add(sum, term);
        }
        self.tidy(sum)
    }

    /// `form op 0`, solved for its newest index or else for `n`: `k <= n - 1`, `l == k + 1`.
    pub fn solved_comparison(&mut self, op: Binary, form: &Polynomial) -> Id {
        let rank =
            |atom: &Id| if let Node::Index(index) = self.node(*atom) { index + 1 } else { 0 };
        let Some(atom) = form.bases().max_by_key(rank) else {
            return self.number(op.apply(form.constant_term().value(), 0.0));
        };
        let (coefficient, rest) = form.without(atom);
        let left = self.scale(coefficient.abs(), atom);
        let right = self.written_affine(&rest.times(-coefficient.signum()));
        self.binary(if coefficient < 0.0 { op.mirrored() } else { op }, left, right)
    }
}
