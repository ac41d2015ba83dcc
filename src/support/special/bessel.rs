//! The Bessel functions J and I of real order. The work grows with the order, so that has a limit.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, TAU};

const HIGHEST_ORDER: f64 = 10_000.0;
/// Below this fractional order, the series of I would lose digits to cancellation.
const LOWEST_FRACTION: f64 = -20.0;
/// From here on, Hankel's series has a term below ε, if order² ≤ x too.
const ASYMPTOTIC: f64 = 25.0;
/// I overflows for every x that is this far above its order.
const OVERFLOWING: f64 = 720.0;
/// Running values are scaled by 2⁻ᴮᴵᵀˢ when they pass `LARGE`.
const BITS: i32 = 400;
const LARGE: f64 = f64::from_bits((1023 + BITS as u64) << 52);

pub fn is_bessel_order(order: f64) -> bool {
    order.abs() <= HIGHEST_ORDER && (order.fract() == 0.0 || order > LOWEST_FRACTION)
}

/// J of this `order`. A fractional order needs x ≥ 0.
pub fn bessel_j(order: f64, x: f64) -> f64 {
    match x {
        _ if !is_bessel_order(order) || x.is_nan() => f64::NAN,
        _ if order.fract() == 0.0 => libm::jn(order as i32, x),
        ..0.0 => f64::NAN,
        ..2.0 => power_series(order, x, -1.0),
        f64::INFINITY => 0.0,
        _ if x >= ASYMPTOTIC.max(order) => from_asymptote(order, x),
        _ => from_above(order, x),
    }
}

/// I of this `order`. A fractional order needs x ≥ 0.
pub fn bessel_i(order: f64, x: f64) -> f64 {
    let is_whole = order.fract() == 0.0;
    if !is_bessel_order(order) || x.is_nan() || x < 0.0 && !is_whole {
        return f64::NAN;
    }
    let sign = if x < 0.0 && order % 2.0 != 0.0 { -1.0 } else { 1.0 };
    let (order, x) = (if is_whole { order.abs() } else { order }, x.abs());
    sign * if x > order.abs() + OVERFLOWING {
        f64::INFINITY
    } else if x >= ASYMPTOTIC.max(order * order) {
        let [a, b, c, d] = hankel_sums(order, x);
        let half = (0.5 * x).exp();
        half * ((a - b) + (c - d)) / (TAU * x).sqrt() * half
    } else {
        power_series(order, x, 1.0)
    }
}

/// Σ signᵏ·(x/2)²ᵏ⁺ᵛ/(k!·Γ(k + ν + 1)).
fn power_series(order: f64, x: f64, sign: f64) -> f64 {
    let whole = order.floor();
    let fraction = order - whole;
    if x == 0.0 {
        return if order > 0.0 { 0.0 } else { x.powf(order) / libm::tgamma(order + 1.0) };
    }
    // The first term is `first`·2^`twos`, and x/2 is `half`·2^`shift`.
    let (half, shift) = libm::frexp(x);
    let mut first = x.powf(fraction) / (fraction.exp2() * libm::tgamma(fraction + 1.0));
    let mut twos = (shift - 1) * whole as i32;
    for k in (0..whole.abs() as u32).map(f64::from) {
        let factor = if whole > 0.0 { half / (order - k) } else { (order + (k + 1.0)) / half };
        let (mantissa, exponent) = libm::frexp(first * factor);
        (first, twos) = (mantissa, twos + exponent);
    }
    let (mut term, mut sum, mut k) = (1.0_f64, 1.0_f64, 0.0);
    while k < -order || term.abs() > sum.abs() * (f64::EPSILON / 16.0) {
        k += 1.0;
        term *= sign * (0.5 * x / k) * (0.5 * x / (order + k));
        sum += term;
        if sum.abs() > LARGE {
            (term, sum, twos) = (term / LARGE, sum / LARGE, twos + BITS);
        }
    }
    libm::scalbn(first * sum, twos)
}

/// The terms aₖ(ν)/xᵏ of Hankel's series, added up by k mod 4.
fn hankel_sums(order: f64, x: f64) -> [f64; 4] {
    let (mut sums, mut term, mut k) = ([0.0; 4], 1.0_f64, 0);
    while term.abs() > f64::EPSILON / 16.0 {
        sums[k % 4] += term;
        k += 1;
        let odd = (2 * k - 1) as f64;
        term *= (2.0 * order - odd) * (2.0 * order + odd) / (8 * k) as f64 / x;
    }
    sums
}

/// J by recurrence from two small orders, which is stable while the order is below x.
fn from_asymptote(order: f64, x: f64) -> f64 {
    let (sine, cosine) = x.sin_cos();
    let asymptote = |order: f64| {
        let [a, b, c, d] = hankel_sums(order, x);
        let (s, t) = ((order + 0.5) * FRAC_PI_2).sin_cos();
        (a - c) * (cosine * t + sine * s) - (b - d) * (sine * t - cosine * s)
    };
    let (mut own, step) = (order.fract(), order.signum());
    let (mut before, mut value) = (asymptote(own - step), asymptote(own));
    for _ in 0..order.abs() as u32 {
        (before, value) = (value, 2.0 * own / x * value - before);
        own += step;
    }
    value * FRAC_2_PI.sqrt() / x.sqrt()
}

/// J by Miller's recurrence down from a high order. For the fraction f of the order, the scale is
/// set by (x/2)ᶠ = Σ (f + 2k)·Γ(f + k)/k!·J(f + 2k).
fn from_above(order: f64, x: f64) -> f64 {
    let (wanted, fraction) = (order.floor() as i32, order - order.floor());
    let highest = order.max(x);
    let start = (highest + 16.0 * highest.cbrt()) as i32 + 8;
    let (mut above, mut value, mut sum) = (0.0, 1.0_f64, 0.0);
    let (mut found, mut twos) = (0.0, 0);
    for n in (wanted.min(0)..=start).rev() {
        let own = if n < 0 { order + f64::from(n - wanted) } else { fraction + f64::from(n) };
        if n == wanted {
            (found, twos) = (value, 0);
        }
        // Horner's rule, in units of Γ(f + 1).
        let k = f64::from(n / 2);
        if n == 0 {
            sum += value;
        } else if n > 0 && n % 2 == 0 {
            sum = own * value + sum * (fraction + k) / (k + 1.0);
        }
        (above, value) = (value, 2.0 * own / x * value - above);
        if value.abs() > LARGE {
            (above, value, sum, twos) = (above / LARGE, value / LARGE, sum / LARGE, twos - BITS);
        }
    }
    libm::scalbn(found / sum * (0.5 * x).powf(fraction) / libm::tgamma(fraction + 1.0), twos)
}
