//! Derivatives as products. With common factors taken out, their enclosures are tighter, and the
//! factors that never vanish can be left out of the equation ∇f = 0.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Interval;
use super::algebra::Algebra;
use super::operation::as_whole;
use crate::formula::{Binary, Func, Id, Node};
use crate::support::limits;

/// A product with more factors or a higher power than this is left as it is written.
const MOST_FACTORS: usize = 24;
const HIGHEST_POWER: i32 = 1000;

/// coefficient·Π baseᵖ.
#[derive(Clone)]
struct Product {
    coefficient: Interval,
    /// None is 0.
    powers: BTreeMap<Id, i32>,
}

impl Product {
    fn of(base: Id) -> Self {
        Self { coefficient: Interval::ONE, powers: BTreeMap::from([(base, 1)]) }
    }

    fn constant(coefficient: Interval) -> Self {
        Self { coefficient, powers: BTreeMap::new() }
    }

    /// This times `other` to the power `exponent`.
    fn times(mut self, other: &Self, exponent: i32) -> Self {
        let factor = other.coefficient.power(exponent.unsigned_abs());
        self.coefficient =
            if exponent < 0 { self.coefficient / factor } else { self.coefficient * factor };
        for (base, power) in &other.powers {
            *self.powers.entry(*base).or_default() += power * exponent;
        }
        self.powers.retain(|_, power| *power != 0);
        self
    }

    fn is_small(&self) -> bool {
        self.powers.len() <= MOST_FACTORS
            && self.powers.values().all(|power| power.abs() <= HIGHEST_POWER)
    }
}

/// What it gives equals the expression wherever that has a value.
pub struct Factoriser {
    /// Whether a sum is put over one denominator, so that its numerator has no poles.
    clears: bool,
    known: FxHashMap<Id, Product>,
}

impl Factoriser {
    pub fn new(clears: bool) -> Self {
        Self { clears, known: FxHashMap::default() }
    }

    pub fn factored(&mut self, algebra: &mut Algebra, id: Id) -> Id {
        let product = self.product(algebra, id);
        written(algebra, &product)
    }

    /// An expression that is 0 wherever `id` is or tends to 0: its numerator without exponentials
    /// and without repeats.
    pub fn essential(&mut self, algebra: &mut Algebra, id: Id) -> Id {
        let Product { coefficient, mut powers } = self.product(algebra, id);
        powers.retain(|base, power| {
            let is_positive =
                matches!(algebra.graph.node(*base), Node::Call(Func::Exp | Func::Sech, _));
            std::mem::replace(power, 1) > 0 && !is_positive
        });
        let coefficient = if coefficient.holds(0.0) { coefficient } else { Interval::ONE };
        written(algebra, &Product { coefficient, powers })
    }

    fn product(&mut self, algebra: &mut Algebra, id: Id) -> Product {
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        let product = limits::deep(|| self.first_product(algebra, id));
        let product = product.filter(Product::is_small).unwrap_or_else(|| Product::of(id));
        self.known.insert(id, product.clone());
        product
    }

    fn first_product(&mut self, algebra: &mut Algebra, id: Id) -> Option<Product> {
        if let Some(value) = algebra.value(id) {
            return Some(Product::constant(value));
        }
        Some(match algebra.graph.node(id) {
            Node::Neg(a) => Product::constant(-Interval::ONE).times(&self.product(algebra, a), 1),
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                let exponent = if op == Binary::Mul { 1 } else { -1 };
                self.product(algebra, a).times(&self.product(algebra, b), exponent)
            }
            Node::Binary(Binary::Pow, a, b) => {
                let exponent = as_whole(algebra.value(b)?)?;
                Product::constant(Interval::ONE).times(&self.product(algebra, a), exponent)
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let (a, b) = (self.product(algebra, a), self.product(algebra, b));
                let common = self.common(&a, &b);
                let [a, b] = [a, b].map(|term| written(algebra, &term.times(&common, -1)));
                let rest = algebra.binary(op, a, b);
                common.times(&algebra.value(rest).map_or(Product::of(rest), Product::constant), 1)
            }
            _ => return None,
        })
    }

    fn common(&self, a: &Product, b: &Product) -> Product {
        let shared = |base: &Id| {
            let [p, q] = [a, b].map(|term| term.powers.get(base).copied().unwrap_or(0));
            let power = if self.clears { p.min(q) } else { 0.clamp(p.min(q), p.max(q)) };
            (power != 0).then_some((*base, power))
        };
        let powers = a.powers.keys().chain(b.powers.keys()).filter_map(shared).collect();
        Product { coefficient: Interval::ONE, powers }
    }
}

fn written(algebra: &mut Algebra, product: &Product) -> Id {
    let (mut above, mut below) = (algebra.constant(product.coefficient), algebra.graph.number(1.0));
    for (base, power) in &product.powers {
        let exponent = algebra.graph.number(power.abs().into());
        let factor = algebra.binary(Binary::Pow, *base, exponent);
        let side = if *power > 0 { &mut above } else { &mut below };
        *side = algebra.binary(Binary::Mul, *side, factor);
    }
    algebra.binary(Binary::Div, above, below)
}
