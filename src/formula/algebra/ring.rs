//! Arithmetic on polynomials, and their way back into the graph.

use crate::formula::polynomial::{Exact, Monomial, Polynomial, exponent_parts};
use crate::formula::{Binary, Func, Graph, Id, Node};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::limits;

/// A power beyond this stays as it is written.
const HIGHEST_POWER: f64 = 1e9;

/// Arithmetic on polynomials whose bases are in `graph`, within a budget. Its monomials are sorted.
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
        factor: Exact,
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
        let one = Polynomial::constant(Exact::whole(1));
        self.add_product(sum, Exact::whole(factor), [&one, a])
    }

    pub fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Result<Polynomial> {
        let mut sum = Polynomial::default();
        self.add_product(&mut sum, Exact::whole(1), [a, b]).map(|()| sum)
    }

    /// The product of two monomials. Whole powers of numbers are taken out: √2·√2 is 2.
    fn merged(&self, a: &Monomial, b: &Monomial) -> Result<(Monomial, Exact)> {
        let mut all = Monomial(Vec::with_capacity(a.len() + b.len()));
        all.extend_from_slice(a);
        let (mut all, mut carried) = (all.times(b, 1.0).sorted(), Exact::whole(1));
        for (base, exponent) in all.iter_mut() {
            limits::check(exponent.abs(), 1 << 37, "factors in one power")?;
            if let Some(number) = self.graph.as_number(*base).filter(|number| *number > 0.0) {
                let whole = exponent.floor();
                carried = carried.times(Exact::of(number).power(whole));
                *exponent = Exact::near(*exponent).plus(Exact::of(-whole)).value();
            }
        }
        all.retain(|(_, exponent)| *exponent != 0.0);
        Ok((all, carried))
    }

    /// `base^exponent`. Only a whole power is shared out over a product, or multiplied out.
    pub fn power(&mut self, base: &Polynomial, exponent: &Polynomial) -> Result<Polynomial> {
        let one = Polynomial::constant(Exact::whole(1));
        let power = exponent.as_constant().filter(|power| power.is_exact()).map(Exact::value);
        let is_plain =
            |power: &f64| power.abs() <= HIGHEST_POWER && exponent_parts(*power).is_some();
        let Some(power) = power.filter(is_plain) else {
            let (base, exponent) = (self.written(base)?, self.written(exponent)?);
            return Ok(self.opaque(Node::Binary(Binary::Pow, base, exponent)));
        };
        let is_whole = power.fract() == 0.0;
        let term = match base.0.first_key_value() {
            None if power > 0.0 => return Ok(Polynomial::default()),
            Some((monomial, coefficient)) if is_whole && base.0.len() == 1 => Polynomial::term(
                Monomial::default().times(monomial, power),
                coefficient.power(power),
            ),
            _ if is_whole && power >= 0.0 => {
                return (0..power as usize)
                    .try_fold(one, |product, _| self.product(&product, base));
            }
            _ if let Some(root) = exact_root(base, power) => Polynomial::constant(root),
            _ => Polynomial::term(Monomial::power(self.written(base)?, power), Exact::whole(1)),
        };
        self.product(&one, &term)
    }

    pub fn reciprocal(&mut self, a: &Polynomial) -> Result<Polynomial> {
        self.power(a, &Polynomial::constant(Exact::whole(-1)))
    }

    /// `node` as a base of its own, unless it is a number.
    pub fn opaque(&mut self, node: Node) -> Polynomial {
        let id = self.graph.make(node);
        match self.graph.as_number(id) {
            Some(value) => Polynomial::constant(Exact::of(value)),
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
                .map(|(base, power)| {
                    let parts = exponent_parts(*power).unwrap_or_default() as i64;
                    (!self.graph.is_active(*base), self.rank(*base), -parts)
                })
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
    pub fn appended(&mut self, total: Id, number: Exact, factors: &[(Id, f64)]) -> Result<Id> {
        let ([above, below], graph) = (number.written(), &mut *self.graph);
        if !above.is_finite() {
            fail!("a coefficient is too large for a number");
        }
        let subtracts = above < 0.0 && !graph.is(total, 0.0);
        let mut sides = [if subtracts { -above } else { above }, below].map(|n| graph.number(n));
        for (base, exponent) in factors {
            let power = if exponent.abs() == 0.5 {
                graph.call(Func::Sqrt, *base)
            } else {
                let fraction = Exact::near(exponent.abs()).written();
                let [above, below] = fraction.map(|number| graph.number(number));
                let exponent = graph.div(above, below);
                graph.pow(*base, exponent)
            };
            let side = &mut sides[usize::from(*exponent < 0.0)];
            *side = graph.mul(*side, power);
        }
        let term = graph.div(sides[0], sides[1]);
        graph.check_size()?;
        Ok(if subtracts { graph.sub(total, term) } else { graph.add(total, term) })
    }
}

/// A number to a fractional power, if that is a simple fraction again, as √(9/4) is.
fn exact_root(base: &Polynomial, power: f64) -> Option<Exact> {
    let root = base.as_constant()?.value().powf(power);
    Some(Exact::near(root)).filter(|root| root.is_exact() && root.value() != 0.0)
}
