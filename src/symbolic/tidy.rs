//! Collects like terms and factors, so that a derivative reads as a person would write it.

use super::{Binary, Graph, Id, Node};

/// Longer sums and products are left as they are, which keeps tidying linear in their size.
const MOST_PARTS: usize = 48;

/// `numerator/denominator · Π baseᵉˣᵖᵒⁿᵉⁿᵗ`.
#[derive(Clone)]
struct Term {
    numerator: f64,
    /// Positive.
    denominator: f64,
    factors: Vec<(Id, f64)>,
}

impl Term {
    fn constant(value: f64) -> Self {
        Self { numerator: value, denominator: 1.0, factors: Vec::new() }
    }

    /// Sets the coefficient, in lowest terms; none if that leaves the range of numbers.
    fn with_ratio(mut self, numerator: f64, denominator: f64) -> Option<Self> {
        if !(denominator.is_normal() && (numerator.is_normal() || numerator == 0.0)) {
            return None;
        }
        let is_whole = |value: f64| value.fract() == 0.0 && value.abs() < 1e15;
        let (numerator, denominator) =
            (decimal(numerator) * denominator.signum(), decimal(denominator).abs());
        let (mut divisor, mut rest) = (denominator, numerator.abs());
        if is_whole(numerator) && is_whole(denominator) {
            while rest != 0.0 {
                (divisor, rest) = (rest, divisor % rest);
            }
        } else if format!("{:e}", decimal(numerator / denominator)).len() > 10
            || !(numerator / denominator).is_normal()
        {
            divisor = 1.0;
        }
        (self.numerator, self.denominator) = (decimal(numerator / divisor), denominator / divisor);
        Some(self)
    }

    /// `self · otherᵖᵒʷᵉʳ`, for a whole power.
    fn times(mut self, other: &Self, power: f64) -> Option<Self> {
        for (base, exponent) in &other.factors {
            match self.factors.iter_mut().find(|(known, _)| known == base) {
                Some((_, total)) => *total = decimal(*total + exponent * power),
                None => self.factors.push((*base, exponent * power)),
            }
        }
        self.factors.retain(|(_, exponent)| *exponent != 0.0);
        let (above, below) = if power < 0.0 {
            (other.denominator, other.numerator)
        } else {
            (other.numerator, other.denominator)
        };
        let (numerator, denominator) =
            (self.numerator * above.powf(power.abs()), self.denominator * below.powf(power.abs()));
        let underflows = numerator == 0.0 && self.numerator != 0.0 && above != 0.0;
        let in_range = self.factors.iter().all(|(_, exponent)| exponent.abs() < 1e15);
        self.with_ratio(numerator, denominator).filter(|_| in_range && !underflows)
    }
}

/// Undoes the last-digit error of arithmetic on short decimals: 0.1·3 is 0.3.
fn decimal(value: f64) -> f64 {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return value;
    }
    let short: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    if (short - value).abs() <= 2.0 * f64::EPSILON * value.abs() { short } else { value }
}

impl Graph {
    pub(super) fn tidy(&mut self, root: Id) -> Id {
        self.rewrite(root, |graph, node| {
            let id = graph.make(node);
            let tidied = match graph.node(id) {
                Node::Binary(Binary::Add | Binary::Sub, ..) => graph.tidy_sum(id),
                // An inner slope that cancels to 0 makes the whole 0, as in sqrt(x - x).
                Node::Binary(Binary::Div, above, _) if graph.is(above, 0.0) => Some(above),
                Node::Neg(_) | Node::Binary(Binary::Mul | Binary::Div | Binary::Pow, ..) => {
                    graph.tidy_product(id)
                }
                _ => None,
            };
            tidied.unwrap_or(id)
        })
    }

    fn as_term(&self, id: Id) -> Option<Term> {
        let mut term = Term::constant(1.0);
        let mut pending = vec![(id, 1.0)];
        for _ in 0..4 * MOST_PARTS {
            let Some((id, power)) = pending.pop() else { return Some(term) };
            let factor =
                |base, exponent| Term { factors: vec![(base, exponent)], ..Term::constant(1.0) };
            match self.node(id) {
                Node::Number(bits) => {
                    term = term.times(&Term::constant(f64::from_bits(bits)), power)?
                }
                Node::Neg(a) => {
                    term = term.times(&Term::constant(-1.0), power)?;
                    pending.push((a, power));
                }
                Node::Binary(Binary::Mul, a, b) => pending.extend([(b, power), (a, power)]),
                Node::Binary(Binary::Div, a, b) => pending.extend([(b, -power), (a, power)]),
                // Only a whole power may be shared out over a product or another power.
                Node::Binary(Binary::Pow, a, b) if let Some(exponent) = self.as_number(b) => {
                    match exponent.fract() {
                        0.0 => pending.push((a, power * exponent)),
                        _ => term = term.times(&factor(a, exponent), power)?,
                    }
                }
                _ => term = term.times(&factor(id, 1.0), power)?,
            }
        }
        None
    }

    fn as_terms(&self, id: Id) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        let mut pending = vec![(id, 1.0)];
        for _ in 0..2 * MOST_PARTS {
            let Some((id, sign)) = pending.pop() else { return Some(terms) };
            match self.node(id) {
                Node::Binary(Binary::Add, a, b) => pending.extend([(b, sign), (a, sign)]),
                Node::Binary(Binary::Sub, a, b) => pending.extend([(b, -sign), (a, sign)]),
                _ => terms.push(self.as_term(id)?.times(&Term::constant(sign), 1.0)?),
            }
        }
        None
    }

    fn tidy_product(&mut self, id: Id) -> Option<Id> {
        let term = self.as_term(id)?;
        match self.multiplied_out(&term) {
            Some(terms) if (term.numerator, term.denominator) == (-1.0, 1.0) => {
                Some(self.build_sum(terms))
            }
            _ => Some(self.build_term(&term)),
        }
    }

    /// The terms of `c·(a + b)`.
    fn multiplied_out(&self, term: &Term) -> Option<Vec<Term>> {
        let [(sum, 1.0)] = term.factors[..] else { return None };
        let coefficient = Term { factors: Vec::new(), ..*term };
        let terms = self.as_terms(sum).filter(|terms| terms.len() > 1)?;
        terms.into_iter().map(|part| part.times(&coefficient, 1.0)).collect()
    }

    fn tidy_sum(&mut self, id: Id) -> Option<Id> {
        let Some(terms) = self.as_terms(id) else {
            let Node::Binary(op, long, last) = self.node(id) else { return None };
            let last = self
                .as_term(last)?
                .times(&Term::constant(if op == Binary::Sub { -1.0 } else { 1.0 }), 1.0)?;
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

    fn collected(&self, terms: Vec<Term>) -> Option<Vec<Term>> {
        let mut sum: Vec<Term> = Vec::new();
        for mut term in terms {
            self.sort(&mut term.factors);
            match sum.iter_mut().find(|known| known.factors == term.factors) {
                Some(known) => {
                    let numerator =
                        known.numerator * term.denominator + term.numerator * known.denominator;
                    let denominator = known.denominator * term.denominator;
                    *known = term.with_ratio(numerator, denominator)?;
                }
                None => sum.push(term),
            }
        }
        sum.retain(|term| term.numerator != 0.0);
        Some(sum)
    }

    /// Constants, then variables, then functions, then sums: `2*pi*x*sin(y)*(x + 1)`.
    fn sort(&self, factors: &mut [(Id, f64)]) {
        factors.sort_by_key(|(base, _)| match self.node(*base) {
            Node::Pi | Node::Size | Node::Index(_) | Node::Column(_) => (0, 0, *base),
            Node::Variable(number) | Node::Entry(number, _) => (1, number, *base),
            Node::Element(index) => (1, self.as_number(index).unwrap_or(0.0) as u32, *base),
            Node::Binary(Binary::Add | Binary::Sub, ..) => (3, 0, *base),
            _ => (2, 0, *base),
        });
    }

    fn build_sum(&mut self, mut terms: Vec<Term>) -> Id {
        terms.sort_by_key(|term| term.factors.is_empty());
        if let [first, second] = &mut terms[..]
            && first.numerator < 0.0
            && second.numerator > 0.0
        {
            std::mem::swap(first, second);
        }
        let mut terms = terms.into_iter();
        let first = self.build_term(&terms.next().unwrap_or(Term::constant(0.0)));
        terms.fold(first, |sum, term| self.appended(sum, term))
    }

    fn appended(&mut self, sum: Id, term: Term) -> Id {
        let op = if term.numerator < 0.0 { Binary::Sub } else { Binary::Add };
        let magnitude = self.build_term(&Term { numerator: term.numerator.abs(), ..term });
        self.binary(op, sum, magnitude)
    }

    fn build_term(&mut self, term: &Term) -> Id {
        let mut factors = term.factors.clone();
        self.sort(&mut factors);
        let (mut above, mut below) = (self.number(term.numerator), self.number(term.denominator));
        for (base, exponent) in factors {
            let power = self.power(base, exponent.abs());
            let side = if exponent > 0.0 { &mut above } else { &mut below };
            *side = self.mul(*side, power);
        }
        self.div(above, below)
    }
}
