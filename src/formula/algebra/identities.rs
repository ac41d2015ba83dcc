//! The identities of the elementary functions, and quotients brought over one denominator.
//!
//! Each holds wherever both of its sides have a value.

use rustc_hash::FxHashMap;

use super::quotients::circular_sides;
use super::ring::Ring;
use crate::formula::polynomial::{Exact, Monomial, Polynomial};
use crate::formula::{Binary, Func, Graph, Id, Node};
use crate::support::error::Result;

/// Angles are taken apart up to this many whole multiples.
const MOST_ANGLES: f64 = 12.0;

impl Ring<'_> {
    /// `root` in sin, cos, exp and log of single terms, of which equal expressions have the same.
    pub fn elementary(&mut self, root: Id) -> Result<Id> {
        let mut copies = FxHashMap::default();
        for id in self.graph.reachable(&[root]) {
            let node = self.graph.node(id).map_children(|child| copies[&child]);
            let copy = match node {
                Node::Call(func, u) => self.call(func, u)?,
                Node::Binary(Binary::Pow, base, u) if self.graph.node(base) == Node::Euler => {
                    self.exponential(u)?
                }
                // uᵛ⁺ᵏ = uᵛ·uᵏ.
                Node::Binary(Binary::Pow, base, u)
                    if self.graph.is_active(u) || self.graph.uses_columns(u) =>
                {
                    let power = self.polynomial(u)?;
                    let whole = power.constant_term().value().floor();
                    let rest = self.written(&power.shifted(-whole))?;
                    let (first, second) =
                        (self.graph.pow(base, rest), self.graph.power(base, whole));
                    self.graph.mul(first, second)
                }
                _ => self.graph.make(node),
            };
            copies.insert(id, copy);
        }
        Ok(copies[&root])
    }

    fn call(&mut self, func: Func, u: Id) -> Result<Id> {
        let quotient = |graph: &mut Graph, [a, b]: [Id; 2]| graph.div(a, b);
        Ok(match (func, self.graph.node(u)) {
            (Func::Exp, _) => self.exponential(u)?,
            (Func::Log, _) => self.logarithm(u)?,
            (Func::Sin | Func::Cos | Func::Tan | Func::Cot | Func::Sec | Func::Csc, _) => {
                let ([sin, cos], one) = (self.circular(u)?, self.graph.number(1.0));
                quotient(self.graph, circular_sides(func, [sin, cos, one]))
            }
            (Func::Sinh | Func::Cosh | Func::Tanh | Func::Sech | Func::Sigmoid, _) => {
                let (up, graph) = (self.exponential(u)?, &mut *self.graph);
                let (one, two, down) =
                    (graph.number(1.0), graph.number(2.0), graph.power(up, -1.0));
                let (odd, even) = (graph.sub(up, down), graph.add(up, down));
                let sides = match func {
                    Func::Sinh => [odd, two],
                    Func::Cosh => [even, two],
                    Func::Tanh => [odd, even],
                    Func::Sech => [two, even],
                    _ => [up, graph.add(up, one)],
                };
                quotient(graph, sides)
            }
            _ => self.graph.call(func, u),
        })
    }

    /// The terms of `u`, each as a coefficient and the rest.
    fn terms_of(&mut self, u: Id) -> Result<Vec<(Exact, Id)>> {
        let sum = self.polynomial(u)?;
        sum.0
            .into_iter()
            .map(|(monomial, c)| {
                Ok((c, self.written(&Polynomial::term(monomial, Exact::whole(1)))?))
            })
            .collect()
    }

    /// exp(Σ cᵢuᵢ) = Π exp(uᵢ)^cᵢ, and exp(log u) = u.
    fn exponential(&mut self, u: Id) -> Result<Id> {
        let mut product = self.graph.number(1.0);
        for (coefficient, term) in self.terms_of(u)? {
            let base = match self.graph.node(term) {
                Node::Call(Func::Log, inner) => inner,
                _ if self.graph.is(term, 1.0) => self.graph.make(Node::Euler),
                _ => self.graph.call(Func::Exp, term),
            };
            let power = self.written(&Polynomial::constant(coefficient))?;
            let factor = self.graph.pow(base, power);
            product = self.graph.mul(product, factor);
        }
        Ok(product)
    }

    /// log(v·exp(w)) = log v + w, and log(vᵖ) = p·log v unless p is even.
    fn logarithm(&mut self, u: Id) -> Result<Id> {
        let mut sum = self.polynomial(u)?;
        let Some((mut rest, coefficient)) = sum.0.pop_first().filter(|_| sum.is_zero()) else {
            return Ok(self.graph.call(Func::Log, u));
        };
        let mut total = self.graph.number(0.0);
        let is_lone = rest.len() == 1 && coefficient.value() > 0.0;
        rest.retain(|&(base, power)| {
            let log = match self.graph.node(base) {
                Node::Call(Func::Exp, w) => w,
                Node::Euler => self.graph.number(1.0),
                _ if is_lone && power % 2.0 != 0.0 => self.graph.call(Func::Log, base),
                _ => return true,
            };
            let term = self.graph.scale(power, log);
            total = self.graph.add(total, term);
            false
        });
        let rest = self.written(&Polynomial::term(rest, coefficient))?;
        let log = if self.graph.is(rest, 1.0) {
            self.graph.number(0.0)
        } else {
            self.graph.call(Func::Log, rest)
        };
        Ok(self.graph.add(total, log))
    }

    /// The sine and the cosine of `u`, by the addition theorems.
    fn circular(&mut self, u: Id) -> Result<[Id; 2]> {
        let terms = self.terms_of(u)?;
        let times = |c: &Exact| {
            Some(c.value().abs()).filter(|k| k.fract() == 0.0 && *k <= MOST_ANGLES / 2.0)
        };
        if terms.iter().map(|(c, _)| times(c).unwrap_or(1.0)).sum::<f64>() > MOST_ANGLES {
            return Ok([Func::Sin, Func::Cos].map(|func| self.graph.call(func, u)));
        }
        let [mut sin, mut cos] = [0.0, 1.0].map(|value| self.graph.number(value));
        for (coefficient, term) in terms {
            let (sign, count) = (coefficient.value().signum(), times(&coefficient));
            let size = self.written(&Polynomial::constant(coefficient.times(Exact::of(sign))))?;
            let graph = &mut *self.graph;
            let angle = if count.is_some() { term } else { graph.mul(size, term) };
            let (s, c) = (graph.call(Func::Sin, angle), graph.call(Func::Cos, angle));
            let s = graph.scale(sign, s);
            for _ in 0..count.unwrap_or(1.0) as usize {
                let [a, b, d, e] =
                    [(sin, c), (cos, s), (cos, c), (sin, s)].map(|(a, b)| graph.mul(a, b));
                (sin, cos) = (graph.add(a, b), graph.sub(d, e));
            }
        }
        Ok([sin, cos])
    }

    /// `sum` as a numerator without denominators or squares of the function `squared`, over a product.
    pub fn cleared(
        &mut self,
        mut sum: Polynomial,
        squared: Func,
    ) -> Result<(Polynomial, Monomial)> {
        let mut below = Monomial::default();
        loop {
            let mut lowest = Monomial::default();
            for &(base, power) in sum.0.keys().flat_map(|monomial| monomial.iter()) {
                let lack = -power.floor() - lowest.exponent(base);
                lowest = if lack > 0.0 {
                    lowest.times(&Monomial::power(base, lack), 1.0)
                } else {
                    lowest
                };
            }
            below = below.times(&lowest, 1.0);
            let raised = self.product(&sum, &Polynomial::term(lowest.sorted(), Exact::whole(1)))?;
            let (mut next, mut is_changed) = (Polynomial::default(), false);
            for (monomial, coefficient) in raised.0 {
                let mut opened = (Monomial::default(), Polynomial::constant(Exact::whole(1)));
                for &(base, power) in monomial.iter() {
                    if let Some((taken, equal)) = self.opened(base, power, squared)? {
                        (opened, is_changed) = ((Monomial::power(base, taken), equal), true);
                        break;
                    }
                }
                let rest = Polynomial::term(monomial.times(&opened.0, -1.0), coefficient);
                self.add_product(&mut next, Exact::whole(1), [&rest, &opened.1])?;
            }
            sum = next;
            if !is_changed {
                return Ok((sum, below));
            }
        }
    }

    /// A power of `base`, up to `power`, that can be written in simpler bases, and that form of it.
    fn opened(&mut self, base: Id, power: f64, squared: Func) -> Result<Option<(f64, Polynomial)>> {
        let square = |ring: &mut Self, node: Node| {
            let id = ring.graph.make(node);
            ring.polynomial(id).and_then(|own| ring.product(&own, &own))
        };
        Ok(match self.graph.node(base) {
            Node::Call(func, u) if func == squared && power >= 2.0 => {
                let other = if func == Func::Cos { Func::Sin } else { Func::Cos };
                Some((2.0, square(self, Node::Call(other, u))?.times(-1.0).shifted(1.0)))
            }
            Node::Call(Func::Abs, u) if power >= 2.0 => {
                Some((2.0, square(self, self.graph.node(u))?))
            }
            Node::Binary(Binary::Hypot, a, b) if power >= 2.0 => Some((
                2.0,
                square(self, self.graph.node(a))?.plus(1.0, &square(self, self.graph.node(b))?),
            )),
            _ if power >= 1.0 => Some((1.0, self.polynomial(base)?))
                .filter(|(_, own)| own.bases().all(|inner| inner != base)),
            _ => None,
        })
    }

    /// Whether the identities show `root` to be 0 wherever it has a value.
    pub fn vanishes(&mut self, root: Id) -> Result<bool> {
        let plain = self.elementary(root)?;
        let sum = self.polynomial(plain)?;
        let (above, _) = self.cleared(sum, Func::Cos)?;
        Ok(above.is_zero())
    }
}
