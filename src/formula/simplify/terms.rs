//! Sums and products as lists of terms, and back.

use crate::formula::{Binary, Func, Graph, Id, Node};

/// Longer sums and products are left as they are, which keeps tidying linear in their size.
pub const MOST_PARTS: usize = 48;

/// `numerator/denominator · Π baseᵉˣᵖᵒⁿᵉⁿᵗ`.
#[derive(Clone, PartialEq)]
pub struct Term {
    pub numerator: f64,
    /// Positive.
    pub denominator: f64,
    pub factors: Vec<(Id, f64)>,
}

impl Term {
    pub fn constant(value: f64) -> Self {
        Self { numerator: value, denominator: 1.0, factors: Vec::new() }
    }

    pub fn power(base: Id, exponent: f64) -> Self {
        Self { factors: vec![(base, exponent)], ..Self::constant(1.0) }
    }

    /// The power to which it has `base`.
    pub fn exponent(&self, base: Id) -> f64 {
        self.factors.iter().find(|(own, _)| *own == base).map_or(0.0, |(_, exponent)| *exponent)
    }

    /// The number that leaves `terms` with the least whole coefficients, not all negative.
    pub fn content(terms: &[Self]) -> Self {
        let sign = if terms.iter().all(|term| term.numerator < 0.0) { -1.0 } else { 1.0 };
        let (mut above, mut below) = (0.0, 1.0);
        for term in terms {
            if ![term.numerator, term.denominator, below].into_iter().all(is_whole) {
                return Self::constant(sign);
            }
            above = greatest_divisor(above, term.numerator.abs());
            below *= term.denominator / greatest_divisor(below, term.denominator);
        }
        Self { numerator: sign * above.max(1.0), denominator: below, factors: Vec::new() }
    }

    /// Sets the coefficient, in lowest terms; none if that leaves the range of numbers.
    fn with_ratio(mut self, numerator: f64, denominator: f64) -> Option<Self> {
        if !(denominator.is_normal() && (numerator.is_normal() || numerator == 0.0)) {
            return None;
        }
        let (numerator, denominator) =
            (decimal(numerator) * denominator.signum(), decimal(denominator).abs());
        let mut divisor = denominator;
        if is_whole(numerator) && is_whole(denominator) {
            divisor = greatest_divisor(denominator, numerator.abs());
        } else if format!("{:e}", decimal(numerator / denominator)).len() > 10
            || !(numerator / denominator).is_normal()
        {
            divisor = 1.0;
        }
        (self.numerator, self.denominator) = (decimal(numerator / divisor), denominator / divisor);
        Some(self)
    }

    /// `self · otherᵖᵒʷᵉʳ`, for a whole power.
    pub fn times(mut self, other: &Self, power: f64) -> Option<Self> {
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

pub fn is_whole(value: f64) -> bool {
    value.fract() == 0.0 && value.abs() < 1e15
}

fn greatest_divisor(mut a: f64, mut b: f64) -> f64 {
    while b != 0.0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Undoes the last-digit error of arithmetic on short decimals: 0.1·3 is 0.3.
fn decimal(value: f64) -> f64 {
    if is_whole(value) {
        return value;
    }
    let short: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    if (short - value).abs() <= 2.0 * f64::EPSILON * value.abs() { short } else { value }
}

impl Graph {
    pub fn as_term(&self, id: Id) -> Option<Term> {
        let mut term = Term::constant(1.0);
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
                    term = term.times(&Term::constant(f64::from_bits(bits)), power)?
                }
                Node::Neg(a) => {
                    term = term.times(&Term::constant(-1.0), power)?;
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
                _ => terms.push(self.as_term(id)?.times(&Term::constant(sign), 1.0)?),
            }
        }
        None
    }

    pub fn collected(&self, terms: Vec<Term>) -> Option<Vec<Term>> {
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
        let mut positive = (0..terms.len()).filter(|place| terms[*place].numerator > 0.0);
        if let (Some(place), None) = (positive.next(), positive.next()) {
            terms[..=place].rotate_right(1);
        }
        let mut terms = terms.into_iter();
        let first = self.build_term(&terms.next().unwrap_or(Term::constant(0.0)));
        terms.fold(first, |sum, term| self.appended(sum, term))
    }

    pub fn appended(&mut self, sum: Id, term: Term) -> Id {
        let op = if term.numerator < 0.0 { Binary::Sub } else { Binary::Add };
        let magnitude = self.build_term(&Term { numerator: term.numerator.abs(), ..term });
        self.binary(op, sum, magnitude)
    }

    pub fn build_term(&mut self, term: &Term) -> Id {
        let mut factors = term.factors.clone();
        self.sort(&mut factors);
        let (mut above, mut below) = (self.number(term.numerator), self.number(term.denominator));
        for (base, exponent) in factors {
            // Halves are written as fractions, unless the term has decimals already.
            let power = match exponent.abs() {
                0.5 => self.call(Func::Sqrt, base),
                size if size.fract() == 0.5 && is_whole(term.numerator) => {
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
