//! Coefficients that keep the form in which they were typed: x/0.3 stays a quotient.

/// `numerator/denominator`.
#[derive(Clone, Copy, PartialEq)]
pub struct Ratio {
    pub numerator: f64,
    /// Positive.
    pub denominator: f64,
}

impl Ratio {
    /// In lowest terms; none if that leaves the range of numbers.
    fn reduced(numerator: f64, denominator: f64) -> Option<Self> {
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
        Some(Self { numerator: decimal(numerator / divisor), denominator: denominator / divisor })
    }

    pub fn is_negative(self) -> bool {
        self.numerator < 0.0
    }

    /// With the numerator times `sign`.
    pub fn signed(self, sign: f64) -> Self {
        Self { numerator: sign * self.numerator, ..self }
    }

    /// The number that leaves `all` as the least whole numbers, not all negative.
    pub fn content(all: impl Iterator<Item = Self> + Clone) -> Self {
        let sign = if all.clone().all(Self::is_negative) { -1.0 } else { 1.0 };
        let (mut above, mut below) = (0.0, 1.0);
        for Self { numerator, denominator } in all {
            if ![numerator, denominator, below].into_iter().all(is_whole) {
                return Self::of(sign);
            }
            above = greatest_divisor(above, numerator.abs());
            below *= denominator / greatest_divisor(below, denominator);
        }
        Self { numerator: sign * above.max(1.0), denominator: below }
    }

    pub fn of(value: f64) -> Self {
        Self { numerator: value, denominator: 1.0 }
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        let numerator = self.numerator * other.denominator + other.numerator * self.denominator;
        Self::reduced(numerator, self.denominator * other.denominator)
    }

    /// `self · otherᵖᵒʷᵉʳ`, for a whole power.
    pub fn times(self, other: Self, power: f64) -> Option<Self> {
        let (above, below) = match power < 0.0 {
            true => (other.denominator, other.numerator),
            false => (other.numerator, other.denominator),
        };
        let numerator = self.numerator * above.powf(power.abs());
        let underflows = numerator == 0.0 && self.numerator != 0.0 && above != 0.0;
        Self::reduced(numerator, self.denominator * below.powf(power.abs())).filter(|_| !underflows)
    }
}

pub fn is_whole(value: f64) -> bool {
    value.abs() < 1e15 && value as i64 as f64 == value
}

fn greatest_divisor(mut a: f64, mut b: f64) -> f64 {
    while b != 0.0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Undoes the last-digit error of arithmetic on short decimals: 0.1·3 is 0.3.
pub fn decimal(value: f64) -> f64 {
    if is_whole(value) {
        return value;
    }
    let short: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    if (short - value).abs() <= 2.0 * f64::EPSILON * value.abs() { short } else { value }
}
