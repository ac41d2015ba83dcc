//! Taylor polynomials, written in rising powers of the distances from the centre.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use super::ring::Ring;
use super::series::Series;
use crate::formula::polynomial::{Exact, Monomial, Polynomial};
use crate::formula::{Formula, Id, Node};
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::limits;

/// A coefficient such as `sin(1) + e/2` is given as a number if it has more terms than this.
const EXACT_TERMS: usize = 2;

/// Each product of the variables' distances, with its coefficient.
type Terms = BTreeMap<Monomial, Polynomial>;

impl Formula {
    /// The Taylor polynomial of each root about `centre`, up to the degree `order`.
    pub fn taylor(&self, centre: &[f64], order: usize, cancel: &Cancel) -> Result<Self> {
        self.check_size(centre.len())?;
        limits::check(order as f64, limits::TAYLOR_ORDER, "degrees in a Taylor polynomial")?;
        let count = centre.len() as f64;
        limits::check(count, limits::PRINTED_VARIABLES, "variables in a Taylor polynomial")?;
        let mut work = self.clone();
        work.unroll(centre.len())?;
        let variables: Vec<Id> = (0..centre.len()).map(|place| work.variable_id(place)).collect();
        let mut roots = Vec::new();
        for root in work.roots.clone() {
            let mut attempt = |is_exact: bool| {
                let budget = limits::EXPANSION_WORK / if is_exact { 100 } else { 1 };
                let mut ring = Ring::new(&mut work.graph, budget, cancel);
                let values = centre.iter().map(|value| ring.coordinate(*value, is_exact));
                let values: FxHashMap<Id, Polynomial> =
                    variables.iter().copied().zip(values).collect();
                let mut series = Series::new(ring, values.clone(), is_exact);
                terms(&mut series, root, order).or_else(|error| {
                    // Poles that cancel show as a zero that a numerator and its denominator share.
                    let quotient = series.ring.graph.over_one_denominator(root);
                    terms(&mut Series::new(series.ring, values, is_exact), quotient, order)
                        .map_err(|_| error)
                })
            };
            let is_plain = |value: &f64| Exact::of(*value).is_exact() || turns(*value).is_some();
            let is_brief = |terms: &Terms| terms.values().all(|sum| sum.0.len() <= EXACT_TERMS);
            let exact = centre.iter().all(is_plain).then(|| attempt(true).ok()).flatten();
            let terms = exact.filter(is_brief).map_or_else(|| attempt(false), Ok)?;
            let mut ring = Ring::new(&mut work.graph, limits::EXPANSION_WORK, cancel);
            roots.push(ring.in_distances(&terms, variables.iter().copied().zip(centre))?);
        }
        Ok(work.copied(&roots, |node| node))
    }

    /// The node of the number at `place` of the point.
    pub fn variable_id(&mut self, place: usize) -> Id {
        let graph = &mut self.graph;
        match graph.symbols.vector {
            Some(_) => graph.element(Node::Number((place as f64 + 1.0).to_bits())),
            None => graph.entry(graph.symbols.locate(place)),
        }
    }
}

/// `value/π`, if that is a simple fraction and `value` is none.
fn turns(value: f64) -> Option<Exact> {
    let share = Exact::near(value / PI);
    (share.is_exact() && !Exact::of(value).is_exact()).then_some(share)
}

fn terms(series: &mut Series, root: Id, order: usize) -> Result<Terms> {
    let (mut terms, mut count) = (Terms::new(), 0);
    for degree in 0..=order {
        let part = series.part(root, degree)?;
        count += part.0.len();
        limits::check(count as f64, limits::EXPANDED_TERMS, "terms in a Taylor polynomial")?;
        for (monomial, coefficient) in &part.0 {
            let (distances, constants) =
                monomial.iter().partition(|(base, _)| series.ring.graph.is_active(*base));
            terms
                .entry(Monomial(distances))
                .or_default()
                .add_term(Monomial(constants), *coefficient);
        }
    }
    Ok(terms)
}

impl Ring<'_> {
    /// One number of the centre; a multiple of π is written as one if it `is_exact`.
    fn coordinate(&mut self, value: f64, is_exact: bool) -> Polynomial {
        match turns(value).filter(|_| is_exact) {
            Some(share) => Polynomial::term(Monomial::power(self.graph.make(Node::Pi), 1.0), share),
            None => Polynomial::constant(Exact::of(value)),
        }
    }

    fn in_distances<'c>(
        &mut self,
        terms: &Terms,
        centre: impl Iterator<Item = (Id, &'c f64)>,
    ) -> Result<Id> {
        let mut distances = FxHashMap::default();
        for (variable, value) in centre {
            let mut distance = Polynomial::base(variable);
            let coordinate = self.coordinate(*value, true);
            self.add(&mut distance, -1, &coordinate)?;
            distances.insert(variable, self.written(&distance)?);
        }
        let mut total = self.graph.number(0.0);
        for monomial in self.in_order(terms.keys(), true) {
            let sum = &terms[monomial];
            let (number, mut factors) = match sum.0.first_key_value().filter(|_| sum.0.len() == 1) {
                Some((constants, number)) => (*number, self.ranked(constants)),
                None => (Exact::whole(1), Monomial::power(self.written(sum)?, 1.0)),
            };
            let powers = self.ranked(monomial).0.into_iter();
            factors.extend(powers.map(|(variable, power)| (distances[&variable], power)));
            total = self.appended(total, number, &factors)?;
        }
        Ok(total)
    }
}
