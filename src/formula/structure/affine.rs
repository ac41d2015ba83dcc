//! Indices and bounds as affine forms in the loop indices and `n`, which are whole numbers.

use std::collections::BTreeMap;

use crate::formula::simplify::terms::is_whole;
use crate::formula::{Binary, Graph, Id, Node};

/// A longer expression is not studied.
const MOST_NODES: usize = 64;

#[derive(Clone, Default)]
pub struct Affine {
    pub terms: BTreeMap<Id, f64>,
    pub constant: f64,
}

impl Affine {
    /// `self + weight·other`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let mut sum = self.shifted(weight * other.constant);
        for (atom, coefficient) in &other.terms {
            *sum.terms.entry(*atom).or_default() += weight * coefficient;
        }
        sum.terms.retain(|_, coefficient| *coefficient != 0.0);
        sum
    }

    pub fn times(&self, weight: f64) -> Self {
        Self::default().plus(weight, self)
    }

    pub fn shifted(&self, by: f64) -> Self {
        Self { terms: self.terms.clone(), constant: self.constant + by }
    }

    pub fn value(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The coefficient of `atom`, and the rest.
    pub fn without(&self, atom: Id) -> (f64, Self) {
        let mut rest = self.clone();
        (rest.terms.remove(&atom).unwrap_or(0.0), rest)
    }
}

impl Graph {
    /// `a − b`, if that is affine with whole coefficients.
    pub fn gap(&self, a: Id, b: Id) -> Option<Affine> {
        let (mut form, mut pending) = (Affine::default(), vec![(a, 1.0), (b, -1.0)]);
        for _ in 0..MOST_NODES {
            let Some((id, weight)) = pending.pop() else {
                let is_exact = form.terms.values().chain([&form.constant]).copied().all(is_whole);
                return is_exact.then(|| form.times(1.0));
            };
            match self.node(id) {
                Node::Number(bits) => form.constant += weight * f64::from_bits(bits),
                Node::Index(_) | Node::Size => *form.terms.entry(id).or_default() += weight,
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

    pub fn written_affine(&mut self, form: &Affine) -> Id {
        let mut sum = self.number(form.constant);
        for (atom, coefficient) in &form.terms {
            let term = self.scale(*coefficient, *atom);
            sum = self.add(sum, term);
        }
        self.tidy(sum)
    }

    /// `form op 0`, solved for its newest index or else for `n`: `k <= n - 1`, `l == k + 1`.
    pub fn solved_comparison(&mut self, op: Binary, form: &Affine) -> Id {
        let rank =
            |atom: &Id| if let Node::Index(index) = self.node(*atom) { index + 1 } else { 0 };
        let Some(atom) = form.terms.keys().copied().max_by_key(rank) else {
            return self.number(op.apply(form.constant, 0.0));
        };
        let (coefficient, rest) = form.without(atom);
        let left = self.scale(coefficient.abs(), atom);
        let right = self.written_affine(&rest.times(-coefficient.signum()));
        self.binary(if coefficient < 0.0 { op.mirrored() } else { op }, left, right)
    }
}
