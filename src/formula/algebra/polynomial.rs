//! Sums of products of powers, with like terms collected. A base is any expression.

use std::collections::BTreeMap;

use super::coefficient::Coefficient;
use crate::formula::{Binary, Func, Graph, Id, Node};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::limits;

/// Exponents are counted in these parts of 1, so that halves, thirds and tenths add exactly.
pub const UNIT: i64 = 3600;
/// A power beyond this stays as it is written.
const HIGHEST_POWER: f64 = 1e9;

/// Bases in the order of their ids, each with an exponent that is not 0.
pub type Monomial = Vec<(Id, i64)>;

/// No coefficient is 0.
#[derive(Clone, Default)]
pub struct Polynomial(pub BTreeMap<Monomial, Coefficient>);

impl Polynomial {
    pub fn term(monomial: Monomial, coefficient: Coefficient) -> Self {
        let mut sum = Self::default();
        sum.add_term(monomial, coefficient);
        sum
    }

    pub fn constant(value: Coefficient) -> Self {
        Self::term(Vec::new(), value)
    }

    pub fn base(id: Id) -> Self {
        Self::term(vec![(id, UNIT)], Coefficient::whole(1))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// Its value, if it is a plain number.
    pub fn as_constant(&self) -> Option<Coefficient> {
        match self.0.len() {
            0 => Some(Coefficient::whole(0)),
            1 => self.0.get(&Vec::new()).copied(),
            _ => None,
        }
    }

    pub fn add_term(&mut self, monomial: Monomial, coefficient: Coefficient) {
        let sum = self.0.remove(&monomial).map_or(coefficient, |known| known.plus(coefficient));
        if sum.value() != 0.0 {
            self.0.insert(monomial, sum);
        }
    }
}

/// Arithmetic on polynomials whose bases are in `graph`, within a budget.
pub struct Ring<'a> {
    pub graph: &'a mut Graph,
    cancel: &'a Cancel,
    /// Factors handled so far, and the most that may be.
    work: usize,
    budget: usize,
}

impl<'a> Ring<'a> {
    pub fn new(graph: &'a mut Graph, budget: usize, cancel: &'a Cancel) -> Self {
        Self { graph, cancel, work: 0, budget }
    }

    /// Adds `factor·a·b` to `sum`.
    pub fn add_product(
        &mut self,
        sum: &mut Polynomial,
        factor: Coefficient,
        [a, b]: [&Polynomial; 2],
    ) -> Result<()> {
        for (left, first) in &a.0 {
            self.cancel.check()?;
            for (right, second) in &b.0 {
                self.work += 1 + left.len() + right.len();
                let (monomial, carried) = self.merged(left, right)?;
                sum.add_term(monomial, factor.times(*first).times(*second).times(carried));
            }
            if self.work > self.budget {
                fail!("the expansion is too long: the limit is {} factors multiplied", self.budget);
            } else if sum.0.len() > limits::EXPANDED_TERMS {
                fail!("the expansion is too long: the limit is {} terms", limits::EXPANDED_TERMS);
            }
        }
        Ok(())
    }

    /// Adds `factor·a` to `sum`.
    pub fn add(&mut self, sum: &mut Polynomial, factor: i128, a: &Polynomial) -> Result<()> {
        let one = Polynomial::constant(Coefficient::whole(1));
        self.add_product(sum, Coefficient::whole(factor), [&one, a])
    }

    pub fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Result<Polynomial> {
        let mut sum = Polynomial::default();
        self.add_product(&mut sum, Coefficient::whole(1), [a, b]).map(|()| sum)
    }

    /// The product of two monomials. Whole powers of numbers are taken out: √2·√2 is 2.
    fn merged(&self, a: &Monomial, b: &Monomial) -> Result<(Monomial, Coefficient)> {
        let (mut all, mut carried) = ([&a[..], b].concat(), Coefficient::whole(1));
        all.sort_unstable();
        all.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            kept.1 += if is_same { next.1 } else { 0 };
            is_same
        });
        for (base, exponent) in &mut all {
            limits::check(exponent.abs() as f64 / UNIT as f64, 1 << 40, "factors in one power")?;
            if let Some(number) = self.graph.as_number(*base).filter(|number| *number > 0.0) {
                let whole = Coefficient::of(number).power(exponent.div_euclid(UNIT) as f64);
                (carried, *exponent) = (carried.times(whole), exponent.rem_euclid(UNIT));
            }
        }
        all.retain(|(_, exponent)| *exponent != 0);
        Ok((all, carried))
    }

    /// `base^exponent`. Only a whole power is shared out over a product, or multiplied out.
    pub fn power(&mut self, base: &Polynomial, exponent: &Polynomial) -> Result<Polynomial> {
        let one = Polynomial::constant(Coefficient::whole(1));
        let parts = exponent.as_constant().filter(|power| power.value().abs() <= HIGHEST_POWER);
        let parts = parts.map(|power| power.times(Coefficient::whole(UNIT.into())));
        let parts = parts.filter(|parts| parts.is_exact() && parts.value().fract() == 0.0);
        let Some(parts) = parts.map(|parts| parts.value() as i64) else {
            let (base, exponent) = (self.written(base)?, self.written(exponent)?);
            return Ok(self.opaque(Node::Binary(Binary::Pow, base, exponent)));
        };
        let (count, is_whole) = (parts / UNIT, parts % UNIT == 0);
        let term = match base.0.first_key_value() {
            None if parts > 0 => return Ok(Polynomial::default()),
            Some((monomial, coefficient)) if is_whole && base.0.len() == 1 => {
                let raised = |(base, own): &(Id, i64)| {
                    (*base, own.saturating_mul(count).clamp(-1 << 60, 1 << 60))
                };
                let monomial = monomial.iter().map(raised).collect();
                Polynomial::term(monomial, coefficient.power(count as f64))
            }
            _ if is_whole && count >= 0 => {
                return (0..count).try_fold(one, |power, _| self.product(&power, base));
            }
            _ if let Some(root) = exact_root(base, parts) => Polynomial::constant(root),
            _ => Polynomial::term(vec![(self.written(base)?, parts)], Coefficient::whole(1)),
        };
        self.product(&one, &term)
    }

    pub fn reciprocal(&mut self, a: &Polynomial) -> Result<Polynomial> {
        self.power(a, &Polynomial::constant(Coefficient::whole(-1)))
    }

    /// `node` as a base of its own, unless it is a number.
    pub fn opaque(&mut self, node: Node) -> Polynomial {
        let id = self.graph.make(node);
        match self.graph.as_number(id) {
            Some(value) => Polynomial::constant(Coefficient::of(value)),
            None => Polynomial::base(id),
        }
    }

    /// Constants, then variables, then functions, then sums.
    fn rank(&self, base: Id) -> (u8, u32, Id) {
        let (class, number) = match self.graph.node(base) {
            Node::Number(_) | Node::Pi | Node::Euler => (0, 0),
            Node::Column(number) => (1, number),
            _ if !self.graph.is_active(base) => (2, 0),
            Node::Variable(number) | Node::Entry(number, _) => (3, number),
            Node::Element(index) => (3, self.graph.as_number(index).unwrap_or(0.0) as u32),
            Node::Binary(Binary::Add | Binary::Sub, ..) => (5, 0),
            _ => (4, 0),
        };
        (class, number, base)
    }

    /// The monomials by their degree in the variables, and then as in a dictionary: x², xy, y².
    pub fn in_order<'p>(
        &self,
        monomials: impl Iterator<Item = &'p Monomial>,
        is_rising: bool,
    ) -> Vec<&'p Monomial> {
        let key = |monomial: &&Monomial| {
            let mut factors: Vec<_> = (monomial.iter())
                .map(|(base, power)| (!self.graph.is_active(*base), self.rank(*base), -power))
                .collect();
            factors.sort_unstable();
            let fall: i64 = factors.iter().filter(|factor| !factor.0).map(|factor| factor.2).sum();
            (if is_rising { -fall } else { fall }, factors.is_empty(), factors)
        };
        let mut sorted: Vec<&Monomial> = monomials.collect();
        sorted.sort_by_cached_key(key);
        sorted
    }

    /// The expression, with the highest powers first.
    pub fn written(&mut self, sum: &Polynomial) -> Result<Id> {
        let mut order = self.in_order(sum.0.keys(), false);
        // 1 - x reads better than -x + 1.
        if matches!(order[..], [a, b] if sum.0[a].value() < 0.0 && sum.0[b].value() > 0.0) {
            order.reverse();
        }
        let zero = self.graph.number(0.0);
        order.into_iter().try_fold(zero, |total, monomial| {
            let factors = self.ranked(monomial);
            self.appended(total, sum.0[monomial], &factors)
        })
    }

    pub fn ranked(&self, monomial: &Monomial) -> Monomial {
        let mut factors = monomial.clone();
        factors.sort_by_key(|(base, _)| self.rank(*base));
        factors
    }

    /// `total` and one more term, whose `factors` are written in the order given.
    pub fn appended(
        &mut self,
        total: Id,
        number: Coefficient,
        factors: &[(Id, i64)],
    ) -> Result<Id> {
        let ([above, below], graph) = (number.written(), &mut *self.graph);
        if !above.is_finite() {
            fail!("a coefficient is too large for a number");
        }
        let subtracts = above < 0.0 && !graph.is(total, 0.0);
        let mut sides = [if subtracts { -above } else { above }, below].map(|n| graph.number(n));
        for (base, parts) in factors {
            let power = if 2 * parts.abs() == UNIT {
                graph.call(Func::Sqrt, *base)
            } else {
                let exponent = Coefficient::near(parts.abs() as f64 / UNIT as f64).written();
                let [above, below] = exponent.map(|number| graph.number(number));
                let exponent = graph.div(above, below);
                graph.pow(*base, exponent)
            };
            let side = &mut sides[usize::from(*parts < 0)];
            *side = graph.mul(*side, power);
        }
        let term = graph.div(sides[0], sides[1]);
        graph.check_size()?;
        Ok(if subtracts { graph.sub(total, term) } else { graph.add(total, term) })
    }
}

/// A number to a fractional power, if that is a simple fraction again, as √(9/4) is.
fn exact_root(base: &Polynomial, parts: i64) -> Option<Coefficient> {
    let root = base.as_constant()?.value().powf(parts as f64 / UNIT as f64);
    Some(Coefficient::near(root)).filter(|root| root.is_exact() && root.value() != 0.0)
}
