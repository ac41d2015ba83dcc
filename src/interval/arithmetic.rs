//! Closed intervals of real numbers. Every operation rounds outward.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A product that comes out smaller than this may have lost digits to underflow.
pub const TINY: f64 = 1e-290;

/// Never empty, and never NaN. An infinite end means that there is no bound on that side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// At least one unit in the last place lower. It keeps 0, so it does not allow for underflow.
fn down(value: f64) -> f64 {
    let value = if value < f64::MAX { value } else { f64::MAX };
    value - value.abs() * f64::EPSILON
}

fn up(value: f64) -> f64 {
    -down(-value)
}

/// `f64::min` without its care for NaN, which costs as much again.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NONNEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    pub const UNIT: Self = Self::new(-1.0, 1.0);
    pub const PI: Self = Self::new(std::f64::consts::PI, std::f64::consts::PI.next_up());
    pub const E: Self = Self::new(std::f64::consts::E, std::f64::consts::E.next_up());

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Holds `value` and every decimal of up to 15 digits that reads as it, such as 0.1.
    pub fn decimal(value: f64) -> Self {
        // m/2ᵏ is the decimal m·5ᵏ/10ᵏ, and no two decimals of 15 digits read as one number.
        let is_short = |k: i32| {
            let whole = value * f64::from(1 << k);
            whole.fract() == 0.0 && whole.abs() * 5f64.powi(k) < 1e15
        };
        match (0..22).any(is_short) {
            true => Self::point(value),
            false => Self::new(value.next_down(), value.next_up()),
        }
    }

    /// Holds a true value whose distance from `value` is at most `error`.
    pub fn within(value: f64, error: f64) -> Self {
        Self::new(down(value - lesser(error, f64::MAX)), up(value + lesser(error, f64::MAX)))
    }

    /// Holds the true result of one operation that gave `value`, and is not 0.
    fn rounded(value: f64) -> Self {
        match value.abs() < TINY {
            true if value.is_sign_negative() => Self::new(-2.0 * TINY, 0.0),
            true => Self::new(0.0, 2.0 * TINY),
            false => Self::new(down(value), up(value)),
        }
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn is_bounded(self) -> bool {
        self.width().is_finite()
    }

    pub fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn holds_whole_number(self) -> bool {
        self.low.ceil() <= self.high
    }

    pub fn is_inside(self, other: Self) -> bool {
        other.low < self.low && self.high < other.high
    }

    /// To the nearest, so it is for choices and not for proofs.
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// A number in it, if it is bounded.
    pub fn middle(self) -> f64 {
        lesser(greater(0.5 * self.low + 0.5 * self.high, self.low), self.high)
    }

    pub fn magnitude(self) -> f64 {
        greater(-self.low, self.high)
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(lesser(self.low, other.low), greater(self.high, other.high))
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let common = Self::new(greater(self.low, other.low), lesser(self.high, other.high));
        (common.low <= common.high).then_some(common)
    }

    /// The better of two enclosures of one quantity.
    pub fn tightened(self, other: Self) -> Self {
        self.meet(other).unwrap_or(self)
    }

    pub fn abs(self) -> Self {
        Self::new(greater(greater(self.low, -self.high), 0.0), self.magnitude())
    }

    pub fn square(self) -> Self {
        self.abs() * self.abs()
    }

    pub fn power(self, exponent: u32) -> Self {
        match exponent {
            0 => Self::ONE,
            1 => self,
            _ if exponent.is_multiple_of(2) => self.power(exponent / 2).square(),
            _ if self.low < 0.0 && self.high > 0.0 => {
                let sides = [Self::new(self.low, 0.0), Self::new(0.0, self.high)];
                sides[0].power(exponent).hull(sides[1].power(exponent))
            }
            _ => self.power(exponent - 1) * self,
        }
    }

    /// Of an interval that is not negative.
    pub fn sqrt(self) -> Self {
        let (low, high) = (self.low.sqrt(), self.high.sqrt());
        match self.is_point() && self.low > TINY && low.mul_add(low, -self.low) == 0.0 {
            true => Self::point(low),
            false => Self::new(down(low), up(high)),
        }
    }

    /// The hull of the x in it for which x·a = b has a solution with a in `factor` and b in `product`.
    pub fn solving(self, factor: Self, product: Self) -> Option<Self> {
        if !factor.holds(0.0) {
            return self.meet(product / factor);
        } else if product.holds(0.0) {
            return Some(self);
        }
        let sides = [Self::new(factor.low, 0.0), Self::new(0.0, factor.high)];
        let pieces = sides.into_iter().filter(|side| !side.is_point());
        pieces.filter_map(|side| self.meet(product / side)).reduce(Self::hull)
    }

    /// Its number of fewest decimal digits, or else its middle.
    pub fn simplest(self) -> f64 {
        if self.holds(0.0) {
            return 0.0;
        }
        // It has room for at most one multiple of this power of ten.
        let places = -self.width().log10().ceil();
        let scale = 10f64.powf(places.abs());
        let short = match places > 0.0 {
            true => (self.middle() * scale).round() / scale,
            false => (self.middle() / scale).round() * scale,
        };
        if self.holds(short) { short } else { self.middle() }
    }

    /// The product where an end is 0, tiny or infinite. No real number times 0 is other than 0.
    #[cold]
    fn careful_product(self, other: Self) -> Self {
        let corner =
            |a: f64, b: f64| if a == 0.0 || b == 0.0 { Self::ZERO } else { Self::rounded(a * b) };
        let side = |a: f64| corner(a, other.low).hull(corner(a, other.high));
        side(self.low).hull(side(self.high))
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (low, high) = (self.low + other.low, self.high + other.high);
        // Taking the larger term from a sum is exact, so only an exact sum gives both terms back.
        if self.is_point() & other.is_point()
            && low - self.low == other.low
            && low - other.low == self.low
        {
            return Self::point(low);
        }
        // A sum that underflows is exact.
        Self::new(down(low), up(high))
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let [a, b, c, d] = [
            self.low * other.low,
            self.low * other.high,
            self.high * other.low,
            self.high * other.high,
        ];
        let (low, high) =
            (lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d)));
        if !((a + b + c + d).is_finite() & (lesser(low.abs(), high.abs()) >= TINY)) {
            return self.careful_product(other);
        } else if self.is_point() & other.is_point() && self.low.mul_add(other.low, -a) == 0.0 {
            return Self::point(a);
        }
        Self::new(down(low), up(high))
    }
}

impl Div for Interval {
    type Output = Self;

    /// Holds the quotient by every divisor but 0. By 0 alone, it is the whole line.
    fn div(self, other: Self) -> Self {
        if other.high <= 0.0 && other.low < 0.0 {
            return -self / -other;
        } else if other.low < 0.0 || other.high == 0.0 {
            return Self::ENTIRE;
        }
        let exact = self.low / other.low;
        if self.is_point()
            && other.is_point()
            && lesser(self.low.abs(), exact.abs()) >= TINY
            && exact.mul_add(other.low, -self.low) == 0.0
        {
            return Self::point(exact);
        }
        // `abs` turns a divisor of −0 into 0.
        let end = |a: f64, b: f64| if a == 0.0 { Self::ZERO } else { Self::rounded(a / b.abs()) };
        Self::new(
            end(self.low, if self.low < 0.0 { other.low } else { other.high }).low,
            end(self.high, if self.high > 0.0 { other.low } else { other.high }).high,
        )
    }
}

impl std::iter::Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
