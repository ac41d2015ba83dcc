//! Collects like terms and factors, so that a derivative reads as a person would write it.

use super::terms::Term;
use crate::formula::polynomial::{Monomial, Ratio};
use crate::formula::{Binary, Func, Graph, Id, Node};

impl Graph {
    pub fn tidy(&mut self, root: Id) -> Id {
        self.rewrite(root, |graph, node| {
            let id = graph.make(node);
            if let Some(known) = graph.tidied.get(&id) {
                return *known;
            }
            let tidied = match graph.node(id) {
                Node::Binary(Binary::Add | Binary::Sub, ..) => graph.tidy_sum(id),
                // An inner slope that cancels to 0 makes the whole 0, as in sqrt(x - x).
                Node::Binary(Binary::Div, above, _) if graph.is(above, 0.0) => Some(above),
                Node::Neg(_) | Node::Binary(Binary::Mul | Binary::Div | Binary::Pow, ..) => {
                    graph.tidy_product(id)
                }
                _ => return id,
            };
            let tidied =
                tidied.filter(|new| graph.is_array(*new) == graph.is_array(id)).unwrap_or(id);
            graph.tidied.insert(id, tidied);
            tidied
        })
    }

    fn tidy_product(&mut self, id: Id) -> Option<Id> {
        let term = self.as_term(id)?;
        let term = self.merged(&term).unwrap_or(term);
        match self.multiplied_out(&term) {
            Some(terms) if term.coefficient == Ratio::of(-1.0) => Some(self.build_sum(terms)),
            _ => Some(self.build_term(&term)),
        }
    }

    /// The terms of `c·(a + b)`.
    fn multiplied_out(&self, term: &Term) -> Option<Vec<Term>> {
        let [(sum, 1.0)] = term.factors[..] else { return None };
        let coefficient = Term::constant(term.coefficient);
        let terms = self.as_terms(sum).filter(|terms| terms.len() > 1)?;
        terms.into_iter().map(|part| part.times(&coefficient, 1.0)).collect()
    }

    fn tidy_sum(&mut self, id: Id) -> Option<Id> {
        let Some(terms) = self.as_terms(id) else {
            let Node::Binary(op, long, last) = self.node(id) else { return None };
            let last = self
                .as_term(last)?
                .times(&Term::number(if op == Binary::Sub { -1.0 } else { 1.0 }), 1.0)?;
            return Some(self.appended(long, last));
        };
        let opened: Vec<Term> = terms
            .iter()
            .flat_map(|term| self.multiplied_out(term).unwrap_or_else(|| vec![term.clone()]))
            .collect();
        let (kept, opened) = (self.collected(terms)?, self.collected(opened)?);
        // Brackets are opened only when that makes the sum no longer.
        Some(self.build_sum(if opened.len() <= kept.len() { opened } else { kept }))
    }

    /// Joins the factors that share a base: `x·x^(a − 1)`, `u·sign(u)`, `√2·√π`.
    fn merged(&mut self, term: &Term) -> Option<Term> {
        for &(factor, power) in term.factors.iter() {
            let (other, product) = match self.node(factor) {
                Node::Binary(Binary::Pow, base, exponent)
                    if power.abs() == 1.0
                        && self.is_active(base)
                        && term.factors.exponent(base) != 0.0 =>
                {
                    let sum = self.with_number(
                        Binary::Add,
                        exponent,
                        power * term.factors.exponent(base),
                    );
                    let sum = self.tidy(sum);
                    ((base, term.factors.exponent(base)), Term::power(self.pow(base, sum), power))
                }
                Node::Call(Func::Sign, u) if power == 1.0 => {
                    let size = self.call(Func::Abs, u);
                    match (term.factors.exponent(size), term.factors.exponent(u)) {
                        (own @ (1.0 | -1.0), _) => ((size, own), Term::power(u, own)),
                        (_, 1.0..) => ((u, 1.0), Term::power(size, 1.0)),
                        _ => continue,
                    }
                }
                Node::Binary(Binary::Hypot, a, b) if power.fract() == 0.0 => {
                    let squares = self.add_squares(a, b);
                    let squares = self.tidy_sum(squares)?;
                    match term.factors.exponent(squares) {
                        0.0 => continue,
                        own => ((squares, own), Term::power(factor, power + 2.0 * own)),
                    }
                }
                Node::Number(_) if power.abs() == 0.5 => {
                    let pi = self.make(Node::Pi);
                    if term.factors.exponent(pi) != power {
                        continue;
                    }
                    ((pi, power), Term::power(self.mul(factor, pi), power))
                }
                _ => continue,
            };
            let old = Term::monic(Monomial(vec![(factor, power), other]));
            let new = self.build_term(&term.clone().times(&old, -1.0)?.times(&product, 1.0)?);
            return self.as_term(new);
        }
        None
    }
}
