//! Monomials, terms and polynomials.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::{Deref, DerefMut};

use super::exact::Exact;
use super::ratio::{Ratio, decimal, is_whole};
use crate::formula::Id;

/// An operation gives none if its result leaves the range of numbers.
pub trait Coefficient: Copy {
    const ONE: Self;

    fn is_zero(self) -> bool;

    fn checked_add(self, other: Self) -> Option<Self>;

    /// `self · otherᵖᵒʷᵉʳ`, for a whole power.
    fn checked_mul(self, other: Self, power: f64) -> Option<Self>;
}

impl Coefficient for Exact {
    const ONE: Self = Self::whole(1);

    fn is_zero(self) -> bool {
        matches!(self, Self::Fraction { above: 0, .. } | Self::Real(0.0))
    }

    fn checked_add(self, other: Self) -> Option<Self> {
        Some(self.plus(other))
    }

    fn checked_mul(self, other: Self, power: f64) -> Option<Self> {
        Some(self.times(if power == 1.0 { other } else { other.power(power) }))
    }
}

impl Coefficient for Ratio {
    const ONE: Self = Self { numerator: 1.0, denominator: 1.0 };

    fn is_zero(self) -> bool {
        self.numerator == 0.0
    }

    fn checked_add(self, other: Self) -> Option<Self> {
        self.plus(other)
    }

    fn checked_mul(self, other: Self, power: f64) -> Option<Self> {
        self.times(other, power)
    }
}

/// Exponents that are whole in these parts of 1, as halves, thirds and tenths are, add exactly.
const PARTS: f64 = 3600.0;

/// `exponent` in those parts, if it is whole in them.
pub fn exponent_parts(exponent: f64) -> Option<f64> {
    Some((exponent * PARTS).round()).filter(|parts| parts / PARTS == exponent && is_whole(*parts))
}

/// a + power·b, for a whole power.
fn exponent_sum(a: f64, b: f64, power: f64) -> f64 {
    if is_whole(a) && is_whole(b) {
        return a + power * b;
    }
    match exponent_parts(a).zip(exponent_parts(b)) {
        Some((a, b)) => (a + power * b) / PARTS,
        None if a == 0.0 => power * b,
        None => decimal(a + power * b),
    }
}

/// Π baseᵉˣᵖᵒⁿᵉⁿᵗ. No base comes twice, and no exponent is 0. Like monomials are equal only if
/// their factors are in the same order.
#[derive(Clone, Default, PartialEq)]
pub struct Monomial(pub Vec<(Id, f64)>);

impl Monomial {
    pub fn power(base: Id, exponent: f64) -> Self {
        Self(vec![(base, exponent)])
    }

    /// The power to which it has `base`.
    pub fn exponent(&self, base: Id) -> f64 {
        self.iter().find(|(own, _)| *own == base).map_or(0.0, |(_, exponent)| *exponent)
    }

    /// `self · otherᵖᵒʷᵉʳ`, for a whole power. New bases come last.
    pub fn times(mut self, other: &Self, power: f64) -> Self {
        let known = self.len();
        for (base, exponent) in other.iter() {
            match self[..known].iter_mut().find(|(own, _)| own == base) {
                Some((_, total)) => *total = exponent_sum(*total, *exponent, power),
                None => self.push((*base, exponent_sum(0.0, *exponent, power))),
            }
        }
        self.retain(|(_, exponent)| *exponent != 0.0);
        self
    }

    /// With its bases in the order of their ids.
    pub fn sorted(mut self) -> Self {
        self.sort_by_key(|(base, _)| *base);
        self
    }
}

impl Deref for Monomial {
    type Target = Vec<(Id, f64)>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Monomial {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl FromIterator<(Id, f64)> for Monomial {
    fn from_iter<I: IntoIterator<Item = (Id, f64)>>(factors: I) -> Self {
        Self(factors.into_iter().collect())
    }
}

impl Eq for Monomial {}

impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        // No exponent is NaN.
        self.0.partial_cmp(&other.0).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, PartialEq)]
pub struct Term<C> {
    pub coefficient: C,
    pub factors: Monomial,
}

impl<C: Coefficient> Term<C> {
    pub fn constant(coefficient: C) -> Self {
        Self { coefficient, factors: Monomial::default() }
    }

    pub fn monic(factors: Monomial) -> Self {
        Self { coefficient: C::ONE, factors }
    }

    pub fn power(base: Id, exponent: f64) -> Self {
        Self::monic(Monomial::power(base, exponent))
    }

    /// `self · otherᵖᵒʷᵉʳ`, for a whole power; none if a number leaves its range.
    pub fn times(self, other: &Self, power: f64) -> Option<Self> {
        let coefficient = self.coefficient.checked_mul(other.coefficient, power)?;
        let factors = self.factors.times(&other.factors, power);
        let is_in_range = factors.iter().all(|(_, exponent)| exponent.abs() < 1e15);
        is_in_range.then_some(Self { coefficient, factors })
    }
}

/// No coefficient is 0.
#[derive(Clone)]
pub struct Polynomial<C = Exact>(pub BTreeMap<Monomial, C>);

impl<C> Default for Polynomial<C> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<C: Coefficient> Polynomial<C> {
    pub fn term(monomial: Monomial, coefficient: C) -> Self {
        Self((!coefficient.is_zero()).then_some((monomial, coefficient)).into_iter().collect())
    }

    pub fn constant(value: C) -> Self {
        Self::term(Monomial::default(), value)
    }

    pub fn base(id: Id) -> Self {
        Self::term(Monomial::power(id, 1.0), C::ONE)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// Collects a term; false if the sum of the coefficients leaves their range.
    pub fn add_term(&mut self, monomial: Monomial, coefficient: C) -> bool {
        match self.0.entry(monomial) {
            Entry::Vacant(_) if coefficient.is_zero() => {}
            Entry::Vacant(place) => _ = place.insert(coefficient),
            Entry::Occupied(mut known) => match known.get().checked_add(coefficient) {
                Some(sum) if sum.is_zero() => _ = known.remove(),
                Some(sum) => _ = known.insert(sum),
                None => return false,
            },
        }
        true
    }
}

impl Polynomial {
    /// Its value, if it is a plain number.
    pub fn as_constant(&self) -> Option<Exact> {
        self.0.keys().all(|monomial| monomial.is_empty()).then(|| self.constant_term())
    }

    pub fn constant_term(&self) -> Exact {
        self.0.get(&Monomial::default()).copied().unwrap_or(Exact::whole(0))
    }

    /// `self + weight·other`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let (mut sum, weight) = (self.clone(), Exact::of(weight));
        for (monomial, coefficient) in &other.0 {
            sum.add_term(monomial.clone(), weight.times(*coefficient));
        }
        sum
    }

    pub fn times(&self, weight: f64) -> Self {
        Self::default().plus(weight, self)
    }

    pub fn shifted(&self, by: f64) -> Self {
        self.plus(by, &Self::constant(Exact::ONE))
    }

    /// The coefficient of the first power of `base`, and the other terms.
    pub fn without(&self, base: Id) -> (f64, Self) {
        let mut rest = self.clone();
        (rest.0.remove(&Monomial::power(base, 1.0)).map_or(0.0, Exact::value), rest)
    }

    pub fn bases(&self) -> impl Iterator<Item = Id> {
        self.0.keys().flat_map(|monomial| monomial.iter().map(|(base, _)| *base))
    }
}
