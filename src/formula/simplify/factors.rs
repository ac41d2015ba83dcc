//! Takes out common factors and denominators, as in (1 − x²)/(x² + 1)² or eˣ·(x + 1).

use super::terms::{MOST_PARTS, Term};
use crate::formula::polynomial::{Monomial, Ratio};
use crate::formula::{Binary, Func, Graph, Id, Node};

/// Which sums are made one term.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Those terms that share a factor, where the result is shorter.
    Shorter,
    /// Every sum with a common factor or a denominator, in the hope that it cancels further out.
    Numerators,
    /// Those in denominators too.
    Everything,
}

struct Factoring<'a> {
    graph: &'a mut Graph,
    reach: Reach,
    /// The sums so far. One that comes again in another order or sign gets the same node.
    sums: Vec<(Vec<Term>, Id)>,
}

impl Graph {
    /// This walks `id` as a tree. None if a sum or a number grows too large.
    pub fn factored(&mut self, id: Id, reach: Reach) -> Option<Id> {
        let mut factoring = Factoring { graph: self, reach, sums: Vec::new() };
        let term = factoring.expression(id)?;
        let term = self.without_sign(&term).unwrap_or(term);
        let product = self.build_term(&term);
        Some(self.tidy(product))
    }

    /// `2·(x − 1)` for `−2·(1 − x)`.
    fn without_sign(&mut self, term: &Term) -> Option<Term> {
        let (place, mut terms) = (term.factors.iter().enumerate())
            .filter(|(_, (_, exponent))| term.coefficient.is_negative() && *exponent == 1.0)
            .filter_map(|(place, (base, _))| Some((place, self.as_terms(*base)?)))
            .find(|(_, terms)| terms.len() == 2 && terms[1].coefficient.is_negative())?;
        terms.iter_mut().for_each(|term| *term = term.signed(-1.0));
        let mut turned = term.signed(-1.0);
        turned.factors[place].0 = self.build_sum(terms);
        Some(turned)
    }

    /// Whether a factor is worth taking out. A polynomial reads best as it is.
    fn is_notable(&self, (base, exponent): (Id, f64)) -> bool {
        let node = self.node(base);
        let is_letter = node.is_variable() || node.children().next().is_none();
        self.is_active(base) && (exponent < 0.0 || exponent.fract() != 0.0 || !is_letter)
    }
}

impl Factoring<'_> {
    fn expression(&mut self, id: Id) -> Option<Term> {
        let terms = self.graph.as_terms(id)?;
        let terms = self.with_lowest_powers(terms)?;
        let terms = terms.iter().map(|term| self.product(term)).collect::<Option<_>>()?;
        let terms = self.graph.collected(terms)?;
        let groups = if self.reach == Reach::Shorter { self.groups(terms) } else { vec![terms] };
        let mut sum = Vec::new();
        for group in groups {
            let is_notable = common(&group).factors.iter().any(|own| self.graph.is_notable(*own));
            let joined = if is_notable && group.len() > 1 { self.together(&group) } else { None };
            let is_kept = |joined: &Term| {
                self.reach != Reach::Shorter
                    || self.length(std::slice::from_ref(joined)) < self.length(&group)
            };
            sum.extend(joined.filter(is_kept).map_or(group, |joined| vec![joined]));
        }
        self.as_one(sum)
    }

    /// Writes uᵃ⁺¹ as u·uᵃ where another term has uᵃ, so that the two show their common factor.
    fn with_lowest_powers(&mut self, mut terms: Vec<Term>) -> Option<Vec<Term>> {
        let graph = &mut *self.graph;
        let powers: Vec<(Id, Id, Id)> = (terms.iter().flat_map(|term| term.factors.iter()))
            .filter_map(|(id, exponent)| match graph.node(*id) {
                Node::Binary(Binary::Pow, base, power)
                    if *exponent == 1.0 && graph.is_active(base) =>
                {
                    Some((*id, base, power))
                }
                _ => None,
            })
            .collect();
        for &(id, base, power) in &powers {
            let (mut lowest, mut excess) = (id, 0.0);
            for (other, _, lower) in powers.iter().filter(|(_, own, _)| *own == base) {
                let gap = graph.sub(power, *lower);
                let gap = graph.tidy(gap);
                if let Some(gap) =
                    graph.as_number(gap).filter(|gap| gap.fract() == 0.0 && *gap > excess)
                {
                    (lowest, excess) = (*other, gap);
                }
            }
            let change = Term::monic(Monomial(vec![(id, -1.0), (lowest, 1.0), (base, excess)]));
            for term in
                terms.iter_mut().filter(|term| lowest != id && term.factors.exponent(id) == 1.0)
            {
                *term = term.clone().times(&change, 1.0)?;
            }
        }
        Some(terms)
    }

    fn product(&mut self, term: &Term) -> Option<Term> {
        let mut product = Term::constant(term.coefficient);
        for &(base, exponent) in term.factors.iter() {
            let opens = exponent == 1.0 || self.reach == Reach::Everything;
            product = if !self.graph.is_sum(base) {
                product.times(&Term::power(base, exponent), 1.0)?
            } else if exponent.fract() != 0.0 {
                // A root cannot give up a sign, so its radicand sets the form for the others.
                self.sums.push((self.graph.collected(self.graph.as_terms(base)?)?, base));
                product.times(&Term::power(base, exponent), 1.0)?
            } else if opens {
                product.times(&self.expression(base)?, exponent)?
            } else {
                product.times(&self.as_one(self.graph.as_terms(base)?)?, exponent)?
            };
        }
        Some(product)
    }

    /// Parts `terms` into those that are linked by notable factors.
    fn groups(&self, terms: Vec<Term>) -> Vec<Vec<Term>> {
        let mut groups: Vec<Vec<Term>> = Vec::new();
        for term in terms {
            let is_linked = |other: &Term| {
                let mut notable = term.factors.iter().filter(|own| self.graph.is_notable(**own));
                notable.any(|(base, _)| other.factors.exponent(*base) != 0.0)
            };
            match groups.iter_mut().find(|group| group.iter().any(is_linked)) {
                Some(group) => group.push(term),
                None => groups.push(vec![term]),
            }
        }
        groups
    }

    /// The common factor of `terms`, times the rest in the shorter of its two forms.
    fn together(&mut self, terms: &[Term]) -> Option<Term> {
        let (outer, kept) = self.divided(terms)?;
        let opened =
            self.expanded(&kept).filter(|opened| self.length(opened) <= self.length(&kept));
        let (inner, rest) = self.divided(&opened.unwrap_or(kept))?;
        outer.times(&inner, 1.0)?.times(&self.as_one(rest)?, 1.0)
    }

    fn divided(&mut self, terms: &[Term]) -> Option<(Term, Vec<Term>)> {
        let common = common(terms);
        // Writing a term out and reading it again turns (√u)² into the factors of u.
        let rest = terms.iter().map(|term| {
            let quotient = self.graph.build_term(&term.clone().times(&common, -1.0)?);
            self.graph.as_term(quotient)
        });
        let rest = rest.collect::<Option<_>>()?;
        Some((common, self.graph.collected(rest)?))
    }

    /// `terms` with every bracket multiplied out, the highest powers first.
    fn expanded(&mut self, terms: &[Term]) -> Option<Vec<Term>> {
        let (mut pending, mut done) = (terms.iter().rev().cloned().collect::<Vec<_>>(), Vec::new());
        for _ in 0..8 * MOST_PARTS {
            let Some(term) = pending.pop() else {
                let mut sum = self.with_pythagoras(self.graph.collected(done)?)?;
                let degree = |term: &Term| term.factors.iter().map(|(_, own)| own).sum::<f64>();
                let first = |term: &Term| term.factors.first().map(|own| self.graph.rank(*own));
                sum.sort_by(|a, b| degree(b).total_cmp(&degree(a)).then(first(a).cmp(&first(b))));
                return Some(sum);
            };
            let is_bracket =
                |(base, exponent): &&(Id, f64)| *exponent >= 1.0 && self.graph.is_sum(*base);
            let Some(&(sum, _)) = term.factors.iter().find(is_bracket) else {
                done.push(term);
                continue;
            };
            let rest = term.times(&Term::power(sum, 1.0), -1.0)?;
            for part in self.graph.as_terms(sum)?.iter().rev() {
                pending.push(rest.clone().times(part, 1.0)?);
            }
        }
        None
    }

    /// Uses cos² = 1 − sin² or cosh² = 1 + sinh², or their inverses, where terms then cancel.
    fn with_pythagoras(&mut self, mut terms: Vec<Term>) -> Option<Vec<Term>> {
        for (place, (base, exponent)) in (terms.iter().enumerate())
            .flat_map(|(place, term)| term.factors.iter().map(move |factor| (place, *factor)))
            .collect::<Vec<_>>()
        {
            // base² = constant + sign·other².
            let (other, u, constant, sign) = match self.graph.node(base) {
                _ if exponent < 2.0 => continue,
                Node::Call(Func::Cos, u) => (Func::Sin, u, 1.0, -1.0),
                Node::Call(Func::Sin, u) => (Func::Cos, u, 1.0, -1.0),
                Node::Call(Func::Cosh, u) => (Func::Sinh, u, 1.0, 1.0),
                Node::Call(Func::Sinh, u) => (Func::Cosh, u, -1.0, 1.0),
                _ => continue,
            };
            let square = Term::power(self.graph.call(other, u), 2.0).signed(sign);
            let mut changed = terms.clone();
            let rest = changed.remove(place).times(&Term::power(base, 2.0), -1.0)?;
            changed.push(rest.clone().times(&Term::number(constant), 1.0)?);
            changed.push(rest.times(&square, 1.0)?);
            let changed = self.graph.collected(changed)?;
            if changed.len() < terms.len() {
                terms = self.with_pythagoras(changed)?;
                break;
            }
        }
        Some(terms)
    }

    /// The sum of `terms` as one term.
    fn as_one(&mut self, terms: Vec<Term>) -> Option<Term> {
        let terms = self.graph.collected(terms)?;
        if terms.len() < 2 {
            return Some(terms.into_iter().next().unwrap_or(Term::number(0.0)));
        }
        for sign in [1.0, -1.0] {
            let is_in = |term: &Term, sum: &[Term]| sum.contains(&term.signed(sign));
            let is_same = |sum: &[Term]| {
                sum.len() == terms.len() && terms.iter().all(|term| is_in(term, sum))
            };
            if let Some((_, id)) = self.sums.iter().find(|(sum, _)| is_same(sum)) {
                return Some(Term::power(*id, 1.0).signed(sign));
            }
        }
        let id = self.graph.build_sum(terms.clone());
        self.sums.push((terms, id));
        Some(Term::power(id, 1.0))
    }

    fn length(&mut self, terms: &[Term]) -> usize {
        let sum = self.graph.build_sum(terms.to_vec());
        self.graph.length(sum)
    }
}

/// Each factor to its lowest power among `terms`, with the ratio that leaves whole coefficients.
fn common(terms: &[Term]) -> Term {
    let mut common = Term::constant(Ratio::content(terms.iter().map(|term| term.coefficient)));
    for (base, _) in terms.iter().flat_map(|term| term.factors.iter()) {
        let lowest =
            terms.iter().map(|term| term.factors.exponent(*base)).fold(f64::INFINITY, f64::min);
        if lowest != 0.0 && common.factors.exponent(*base) == 0.0 {
            common.factors.push((*base, lowest));
        }
    }
    common
}
