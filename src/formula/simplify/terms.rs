//! Sums and products as lists of terms, and back.

use crate::formula::polynomial::{self, Polynomial, Ratio, is_whole};
use crate::formula::{Binary, Func, Graph, Id, Node};

/// Longer sums and products are left as they are, which keeps tidying linear in their size.
pub const MOST_PARTS: usize = 48;

pub type Term = polynomial::Term<Ratio>;

impl Term {
    pub fn number(value: f64) -> Self {
        Self::constant(Ratio::of(value))
    }

    /// With the coefficient times `sign`.
    pub fn signed(&self, sign: f64) -> Self {
        Self { coefficient: self.coefficient.signed(sign), factors: self.factors.clone() }
    }
}

impl Graph {
    pub fn as_term(&self, id: Id) -> Option<Term> {
        let mut term = Term::number(1.0);
        let mut pending = vec![(id, 1.0)];
        for _ in 0..4 * MOST_PARTS {
            // Roots may have met in a whole power of a product, which then comes apart.
            let is_compound = |(base, exponent): &mut (Id, f64)| {
                exponent.fract() == 0.0
                    && match self.node(*base) {
                        Node::Binary(Binary::Pow, _, power) => self.as_exponent(power).is_some(),
                        node => matches!(
                            node,
                            Node::Number(_)
                                | Node::Neg(_)
                                | Node::Call(Func::Sqrt, _)
                                | Node::Binary(Binary::Mul | Binary::Div, ..)
                        ),
                    }
            };
            let next = pending.pop().or_else(|| term.factors.extract_if(.., is_compound).next());
            let Some((id, power)) = next else { return Some(term) };
            match self.node(id) {
                Node::Number(bits) => {
                    term = term.times(&Term::number(f64::from_bits(bits)), power)?
                }
                Node::Neg(a) => {
                    term = term.times(&Term::number(-1.0), power)?;
                    pending.push((a, power));
                }
                Node::Binary(Binary::Mul, a, b) => pending.extend([(b, power), (a, power)]),
                Node::Binary(Binary::Div, a, b) => pending.extend([(b, -power), (a, power)]),
                // Only a whole power may be shared out over a product or another power.
                Node::Binary(Binary::Pow, a, b) if let Some(exponent) = self.as_exponent(b) => {
                    match exponent.fract() {
                        0.0 => pending.push((a, power * exponent)),
                        _ => term = term.times(&Term::power(a, exponent), power)?,
                    }
                }
                Node::Call(Func::Sqrt, a) => term = term.times(&Term::power(a, 0.5), power)?,
                _ => term = term.times(&Term::power(id, 1.0), power)?,
            }
        }
        None
    }

    /// A number, or a number of halves.
    fn as_exponent(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Binary(Binary::Div, a, b) if self.is(b, 2.0) => Some(self.as_number(a)? / 2.0),
            _ => self.as_number(id),
        }
    }

    pub fn as_terms(&self, id: Id) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        let mut pending = vec![(id, 1.0)];
        for _ in 0..2 * MOST_PARTS {
            let Some((id, sign)) = pending.pop() else { return Some(terms) };
            match self.node(id) {
                Node::Binary(Binary::Add, a, b) => pending.extend([(b, sign), (a, sign)]),
                Node::Binary(Binary::Sub, a, b) => pending.extend([(b, -sign), (a, sign)]),
                _ => terms.push(self.as_term(id)?.times(&Term::number(sign), 1.0)?),
            }
        }
        None
    }

    /// The sum with like terms collected, in the order in which they first come.
    pub fn collected(&self, mut terms: Vec<Term>) -> Option<Vec<Term>> {
        let mut sum = Polynomial::default();
        for term in &mut terms {
            self.sort(&mut term.factors);
            sum.add_term(term.factors.clone(), term.coefficient).then_some(())?;
        }
        let first = |term: Term| Some(Term { coefficient: sum.0.remove(&term.factors)?, ..term });
        Some(terms.into_iter().filter_map(first).collect())
    }

    /// Constants, variables, polynomials, functions, then other sums: `2*pi*x*(x + 1)*sin(y)`.
    fn sort(&self, factors: &mut [(Id, f64)]) {
        factors.sort_by_cached_key(|factor| self.rank(*factor));
    }

    pub fn rank(&self, (base, exponent): (Id, f64)) -> impl Ord + use<'_> {
        // x2 comes before x10, and a before x however they are declared.
        let by_name = |number: u32| {
            let name = self.symbols.variables.get(number as usize).map_or("", String::as_str);
            (1, name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len(), name)
        };
        let place = match self.node(base) {
            Node::Number(_) | Node::Pi | Node::Size | Node::Index(_) | Node::Column(_) => {
                (0, "", 0, "")
            }
            Node::Variable(number) | Node::Entry(number, _) => by_name(number),
            Node::Element(index) => (1, "", self.as_number(index).unwrap_or(0.0) as usize, ""),
            _ if !self.is_sum(base) => (3, "", 0, ""),
            _ if exponent.fract() == 0.0 && self.is_polynomial(base) => (2, "", 0, ""),
            _ => (4, "", 0, ""),
        };
        (place, base)
    }

    pub fn is_sum(&self, id: Id) -> bool {
        matches!(self.node(id), Node::Binary(Binary::Add | Binary::Sub, ..))
    }

    /// Whether `id` is short, and holds no function and no loop.
    fn is_polynomial(&self, id: Id) -> bool {
        let mut pending = vec![id];
        for _ in 0..MOST_PARTS {
            match pending.pop().map(|id| self.node(id)) {
                None => return true,
                Some(Node::Call(..) | Node::Loop(_) | Node::If(..)) => break,
                Some(Node::Binary(_, a, b)) => pending.extend([a, b]),
                Some(Node::Neg(a)) => pending.push(a),
                Some(_) => {}
            }
        }
        false
    }

    pub fn build_sum(&mut self, mut terms: Vec<Term>) -> Id {
        terms.sort_by_key(|term| term.factors.is_empty());
        // The only positive term goes first: 1 − x² − y².
        let mut positive =
            (0..terms.len()).filter(|place| terms[*place].coefficient.numerator > 0.0);
        if let (Some(place), None) = (positive.next(), positive.next()) {
            terms[..=place].rotate_right(1);
        }
        let mut terms = terms.into_iter();
        let first = self.build_term(&terms.next().unwrap_or(Term::number(0.0)));
        terms.fold(first, |sum, term| self.appended(sum, term))
    }

    pub fn appended(&mut self, sum: Id, term: Term) -> Id {
        let op = if term.coefficient.is_negative() { Binary::Sub } else { Binary::Add };
        let magnitude = self.build_term(&term.signed(term.coefficient.numerator.signum()));
        self.binary(op, sum, magnitude)
    }

    pub fn build_term(&mut self, term: &Term) -> Id {
        let mut factors = term.factors.clone();
        self.sort(&mut factors);
        let (mut above, mut below) =
            (self.number(term.coefficient.numerator), self.number(term.coefficient.denominator));
        for (base, exponent) in factors.0 {
            // Halves are written as fractions, unless the term has decimals already.
            let power = match exponent.abs() {
                0.5 => self.call(Func::Sqrt, base),
                size if size.fract() == 0.5 && is_whole(term.coefficient.numerator) => {
                    let twice = self.number(2.0 * size);
                    let halves = self.with_number(Binary::Div, twice, 2.0);
                    self.pow(base, halves)
                }
                size => self.power(base, size),
            };
            let side = if exponent > 0.0 { &mut above } else { &mut below };
            *side = self.mul(*side, power);
        }
        self.div(above, below)
    }
}
