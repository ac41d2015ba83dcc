//! Quotients: cancelling common factors, and bringing an expression over one denominator.

use rustc_hash::FxHashMap;

use super::ring::Ring;
use crate::formula::polynomial::{Exact, Monomial, Polynomial};
use crate::formula::{Binary, Func, Graph, Id, Node};
use crate::support::error::Result;

fn degree(sum: &Polynomial, main: Id) -> f64 {
    sum.0.keys().map(|monomial| monomial.exponent(main)).fold(f64::NEG_INFINITY, f64::max)
}

impl Ring<'_> {
    /// The inverse of the term of the highest power of `main`, if there is only one.
    fn inverse_of_leading(&self, sum: &Polynomial, main: Id) -> Option<Polynomial> {
        let most = degree(sum, main);
        let mut leading = sum.0.iter().filter(|(monomial, _)| monomial.exponent(main) == most);
        let (monomial, coefficient) =
            leading.next().filter(|(_, own)| own.is_exact() && leading.next().is_none())?;
        Some(Polynomial::term(Monomial::default().times(monomial, -1.0), coefficient.power(-1.0)))
    }

    /// The quotient and the remainder of long division in powers of `main`.
    fn divided(
        &mut self,
        a: &Polynomial,
        b: &Polynomial,
        main: Id,
    ) -> Result<Option<[Polynomial; 2]>> {
        let Some(inverse) = self.inverse_of_leading(b, main) else { return Ok(None) };
        let (mut quotient, mut rest) = (Polynomial::default(), a.clone());
        while !rest.is_zero() && degree(&rest, main) >= degree(b, main) {
            let (most, mut top) = (degree(&rest, main), rest.clone());
            top.0.retain(|monomial, _| monomial.exponent(main) == most);
            let part = self.product(&top, &inverse)?;
            self.add_product(&mut rest, Exact::whole(-1), [&part, b])?;
            self.add(&mut quotient, 1, &part)?;
        }
        Ok(Some([quotient, rest]))
    }

    /// `a` and `b` without the common factor that Euclid's algorithm finds in powers of `main`.
    fn coprime(&mut self, [a, b]: [&Polynomial; 2], main: Id) -> Result<Option<[Polynomial; 2]>> {
        let (mut larger, mut common) = (a.clone(), b.clone());
        loop {
            match self.divided(&larger, &common, main)? {
                Some([_, rest]) if rest.is_zero() => break,
                Some([_, rest]) => larger = std::mem::replace(&mut common, rest),
                None => return Ok(None),
            }
        }
        let Some(inverse) = self.inverse_of_leading(&common, main).filter(|_| common.0.len() > 1)
        else {
            return Ok(None);
        };
        let power = Polynomial::term(Monomial::power(main, degree(&common, main)), Exact::whole(1));
        let monic =
            self.product(&inverse, &power).and_then(|scale| self.product(&common, &scale))?;
        let [first, second] = [self.divided(a, &monic, main)?, self.divided(b, &monic, main)?]
            .map(|own| own.filter(|[_, rest]| rest.is_zero()));
        Ok(first.zip(second).map(|([a, _], [b, _])| [a, b]))
    }

    /// `root` over one denominator, without their common factors and without squares of `squared`.
    pub fn cancelled(&mut self, root: Id, squared: Func) -> Result<Id> {
        let sum = self.polynomial(root)?;
        let (mut above, factors) = self.cleared(sum, squared)?;
        let mut below = Polynomial::constant(Exact::whole(1));
        for (base, power) in factors.iter().flat_map(|&(base, power)| {
            std::iter::repeat_n((base, 1.0), power.min(64.0) as usize)
                .chain((power > 64.0).then_some((base, power - 64.0)))
        }) {
            let mut factor = self.polynomial(base)?;
            for main in Vec::from_iter(factor.bases().filter(|_| power == 1.0 && !above.is_zero()))
            {
                if let Some([a, b]) = self.coprime([&above, &factor], main)? {
                    (above, factor) = (a, b);
                }
            }
            let factor = self.power(&factor, &Polynomial::constant(Exact::of(-power)))?;
            below = self.product(&below, &factor)?;
        }
        // A numerator of several terms stays together, unless the denominator goes into each.
        let spread = self.product(&above, &below)?;
        let together = Polynomial::base(self.written(&above)?);
        let together = self.product(&together, &below)?;
        let is_spread = above.0.len() < 2
            || spread.0.keys().all(|monomial| monomial.iter().all(|(_, power)| *power > 0.0));
        self.written(if is_spread { &spread } else { &together })
    }
}

impl Graph {
    /// `root`, and the argument of each function in it, as one quotient whose sides have no poles.
    pub fn over_one_denominator(&mut self, root: Id) -> Id {
        let (one, mut sides) = (self.number(1.0), FxHashMap::<Id, [Id; 2]>::default());
        for id in self.reachable(&[root]) {
            let (node, of) = (self.node(id), |child: Id| sides[&child]);
            let own = match node {
                Node::Neg(a) => [self.neg(of(a)[0]), of(a)[1]],
                Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                    let ([a, c], [b, d]) = (of(a), of(b));
                    let (left, right) = (self.mul(a, d), self.mul(b, c));
                    [self.binary(op, left, right), self.mul(c, d)]
                }
                Node::Binary(Binary::Mul, a, b) => {
                    [0, 1].map(|side| self.mul(of(a)[side], of(b)[side]))
                }
                Node::Binary(Binary::Div, a, b) => {
                    [0, 1].map(|side| self.mul(of(a)[side], of(b)[1 - side]))
                }
                Node::Binary(Binary::Pow, a, b)
                    if let Some(power) = self.as_number(b).filter(|own| own.fract() == 0.0) =>
                {
                    [0, 1]
                        .map(|side| self.power(of(a)[side ^ usize::from(power < 0.0)], power.abs()))
                }
                Node::Call(func @ (Func::Tan | Func::Cot | Func::Sec | Func::Csc), a) => {
                    let angle = self.div(of(a)[0], of(a)[1]);
                    let [sin, cos] = [Func::Sin, Func::Cos].map(|func| self.call(func, angle));
                    circular_sides(func, [sin, cos, one])
                }
                _ => {
                    let node = node.map_children(|child| self.div(of(child)[0], of(child)[1]));
                    [self.make(node), one]
                }
            };
            sides.insert(id, own);
        }
        self.div(sides[&root][0], sides[&root][1])
    }
}

/// The numerator and the denominator of one of the six circular functions.
pub fn circular_sides(func: Func, [sin, cos, one]: [Id; 3]) -> [Id; 2] {
    match func {
        Func::Sin => [sin, one],
        Func::Cos => [cos, one],
        Func::Tan => [sin, cos],
        Func::Cot => [cos, sin],
        Func::Sec => [one, cos],
        _ => [one, sin],
    }
}
