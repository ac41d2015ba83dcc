//! Numbers that stay exact fractions for as long as they can, so that like terms cancel.

/// Whole numbers below this are exact as reals.
const EXACT: f64 = (1_u64 << 53) as f64;
/// A real with more digits than this, or a larger denominator, was not meant as a fraction.
const DECIMAL_DIGITS: usize = 12;
const DENOMINATOR: f64 = 1e4;

#[derive(Clone, Copy, Debug)]
pub enum Exact {
    /// In lowest terms, with `below` positive. It `is_decimal` if a decimal went into it.
    Fraction {
        above: i128,
        below: i128,
        is_decimal: bool,
    },
    Real(f64),
}

use Exact::{Fraction, Real};

fn divisor(mut a: i128, mut b: i128) -> i128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a.abs()
}

impl Exact {
    pub const fn whole(value: i128) -> Self {
        Fraction { above: value, below: 1, is_decimal: false }
    }

    /// The short decimal or the simple fraction that rounds to `value`, if there is one.
    pub fn of(value: f64) -> Self {
        let exact = || Self::decimal(value).or_else(|| Self::simple(value, 0.0, true));
        match value.fract() == 0.0 && value.abs() < EXACT {
            true => Self::whole(value as i128),
            false => exact().unwrap_or(Real(value)),
        }
    }

    /// The same for a function's value, whose last digit may be off: sin(π/6) is 1/2.
    pub fn near(value: f64) -> Self {
        Self::simple(value, 2.0 * f64::EPSILON, false).unwrap_or(Real(value))
    }

    fn decimal(value: f64) -> Option<Self> {
        let text = format!("{value:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let places = mantissa.split_once('.').map_or(0, |(_, digits)| digits.len());
        let digits: i128 = mantissa.replace('.', "").parse().ok()?;
        let shift = exponent.parse::<i32>().ok()? - places as i32;
        let scale =
            10_i128.checked_pow(shift.unsigned_abs()).filter(|_| places < DECIMAL_DIGITS)?;
        match shift < 0 {
            true => Self::reduced(digits, scale, true),
            false => Self::reduced(digits.checked_mul(scale)?, 1, true),
        }
    }

    /// The first convergent of the continued fraction that is within the relative `error`.
    fn simple(value: f64, error: f64, is_decimal: bool) -> Option<Self> {
        let (mut rest, mut last, mut before) = (value, [1.0, 0.0], [0.0, 1.0]);
        loop {
            let whole = rest.floor();
            (last, before) = ([0, 1].map(|side| whole * last[side] + before[side]), last);
            let [above, below] = last;
            // Among large numbers, some such fraction is always near.
            if !(below <= DENOMINATOR && above.abs() * below <= DENOMINATOR * DENOMINATOR) {
                return None;
            } else if (above / below - value).abs() <= error * value.abs() {
                return Self::reduced(above as i128, below as i128, is_decimal);
            }
            rest = (rest - whole).recip();
        }
    }

    fn reduced(above: i128, below: i128, is_decimal: bool) -> Option<Self> {
        if below == 0 || above == i128::MIN {
            return None;
        } else if below == 1 {
            return Some(Fraction { above, below, is_decimal });
        }
        let common = divisor(above, below) * below.signum();
        Some(Fraction { above: above / common, below: below / common, is_decimal })
    }

    fn parts(self) -> Option<(i128, i128, bool)> {
        match self {
            Fraction { above, below, is_decimal } => Some((above, below, is_decimal)),
            Real(_) => None,
        }
    }

    pub fn is_exact(self) -> bool {
        self.parts().is_some()
    }

    pub fn value(self) -> f64 {
        match self {
            Fraction { above, below, .. } => above as f64 / below as f64,
            Real(value) => value,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        let exact = || {
            let ((a, b, first), (c, d, second)) = (self.parts()?, other.parts()?);
            if b == d {
                return Self::reduced(a.checked_add(c)?, b, first || second);
            }
            let common = divisor(b, d);
            let above = a.checked_mul(d / common)?.checked_add(c.checked_mul(b / common)?)?;
            Self::reduced(above, b.checked_mul(d / common)?, first || second)
        };
        exact().unwrap_or_else(|| match self.value() + other.value() {
            // What is left is the rounding error of the two.
            sum if sum.abs() < 2.0 * f64::EPSILON * self.value().abs() => Real(0.0),
            sum => Real(sum),
        })
    }

    pub fn times(self, other: Self) -> Self {
        let exact = || {
            let ((a, b, first), (c, d, second)) = (self.parts()?, other.parts()?);
            Self::reduced(a.checked_mul(c)?, b.checked_mul(d)?, first || second)
        };
        exact().unwrap_or_else(|| Real(self.value() * other.value()))
    }

    /// For a whole `exponent`.
    pub fn power(self, exponent: f64) -> Self {
        let exact = || {
            let (a, b, is_decimal) = self.parts()?;
            let (a, b) = if exponent < 0.0 { (b, a) } else { (a, b) };
            let count = u32::try_from(exponent.abs() as u64).ok()?;
            Self::reduced(a.checked_pow(count)?, b.checked_pow(count)?, is_decimal)
        };
        exact().unwrap_or(Real(self.value().powf(exponent)))
    }

    /// The numerator and the denominator as they are written. Decimals stay decimals.
    pub fn written(self) -> [f64; 2] {
        let value = self.value();
        let Some((above, below, is_decimal)) = self.parts() else { return [value, 1.0] };
        let (above, below) = (above as f64, below as f64);
        match above.abs().max(below) >= EXACT || is_decimal {
            true => [value, 1.0],
            false => [above, below],
        }
    }
}
