//! Derivatives as products. With common factors taken out, their enclosures are tighter, and the
//! factors that never vanish can be left out of the equation ∇f = 0.

use rustc_hash::FxHashMap;

use super::Interval;
use super::algebra::Algebra;
use super::operation::as_whole;
use crate::formula::polynomial::{Coefficient, Monomial, Term};
use crate::formula::{Binary, Func, Id, Node};
use crate::support::limits;

/// A product with more factors or a higher power than this is left as it is written.
const MOST_FACTORS: usize = 24;
const HIGHEST_POWER: f64 = 1000.0;

/// Its exponents are whole.
type Product = Term<Interval>;

impl Coefficient for Interval {
    const ONE: Self = Self::ONE;

    fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    fn checked_add(self, other: Self) -> Option<Self> {
        Some(self + other)
    }

    fn checked_mul(self, other: Self, power: f64) -> Option<Self> {
        let factor = other.power(power.abs() as u32);
        Some(if power < 0.0 { self / factor } else { self * factor })
    }
}

fn is_small(product: &Product) -> bool {
    product.factors.len() <= MOST_FACTORS
        && product.factors.iter().all(|(_, power)| power.abs() <= HIGHEST_POWER)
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
        let Product { coefficient, mut factors } = self.product(algebra, id);
        factors.retain_mut(|(base, power)| {
            let is_positive =
                matches!(algebra.graph.node(*base), Node::Call(Func::Exp | Func::Sech, _));
            std::mem::replace(power, 1.0) > 0.0 && !is_positive
        });
        let coefficient = if coefficient.holds(0.0) { coefficient } else { Interval::ONE };
        written(algebra, &Product { coefficient, factors })
    }

    fn product(&mut self, algebra: &mut Algebra, id: Id) -> Product {
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        let product = limits::deep(|| self.first_product(algebra, id));
        let product = product.filter(is_small).unwrap_or_else(|| Product::power(id, 1.0));
        self.known.insert(id, product.clone());
        product
    }

    fn first_product(&mut self, algebra: &mut Algebra, id: Id) -> Option<Product> {
        if let Some(value) = algebra.value(id) {
            return Some(Product::constant(value));
        }
        Some(match algebra.graph.node(id) {
            Node::Neg(a) => {
                Product::constant(-Interval::ONE).times(&self.product(algebra, a), 1.0)?
            }
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                let exponent = if op == Binary::Mul { 1.0 } else { -1.0 };
                self.product(algebra, a).times(&self.product(algebra, b), exponent)?
            }
            Node::Binary(Binary::Pow, a, b) => {
                let exponent = as_whole(algebra.value(b)?)?;
                Product::constant(Interval::ONE)
                    .times(&self.product(algebra, a), exponent.into())?
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let (a, b) = (self.product(algebra, a), self.product(algebra, b));
                let common = self.common(&a, &b);
                let [a, b] = [a.times(&common, -1.0)?, b.times(&common, -1.0)?]
                    .map(|term| written(algebra, &term));
                let rest = algebra.binary(op, a, b);
                common.times(
                    &algebra.value(rest).map_or(Product::power(rest, 1.0), Product::constant),
                    1.0,
                )?
            }
            _ => return None,
        })
    }

    fn common(&self, a: &Product, b: &Product) -> Product {
        let shared = |(base, _): &(Id, f64)| {
            let [p, q] = [a, b].map(|term| term.factors.exponent(*base));
            let power = if self.clears { p.min(q) } else { 0f64.clamp(p.min(q), p.max(q)) };
            (power != 0.0).then_some((*base, power))
        };
        let only_in_b = b.factors.iter().filter(|(base, _)| a.factors.exponent(*base) == 0.0);
        Product::monic(a.factors.iter().chain(only_in_b).filter_map(shared).collect::<Monomial>())
    }
}

fn written(algebra: &mut Algebra, product: &Product) -> Id {
    let (mut above, mut below) = (algebra.constant(product.coefficient), algebra.graph.number(1.0));
    for (base, power) in product.factors.clone().sorted().iter() {
        let exponent = algebra.graph.number(power.abs());
        let factor = algebra.binary(Binary::Pow, *base, exponent);
        let side = if *power > 0.0 { &mut above } else { &mut below };
        *side = algebra.binary(Binary::Mul, *side, factor);
    }
    algebra.binary(Binary::Div, above, below)
}
