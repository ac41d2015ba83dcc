//! ψ = Γ′/Γ and its derivatives, by recurrence up to where the asymptotic series serves.

use std::f64::consts::PI;

/// The Bernoulli numbers B₂, B₄, …
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];
/// From here on, those terms give ψ to the last digit.
const ASYMPTOTIC: u32 = 12;
/// The positive zero of ψ, in two parts.
const ZERO: [f64; 2] = [1.461_632_144_968_362_2, 9.549_995_429_965_697e-17];
/// The factorial of the next order overflows.
const HIGHEST_ORDER: f64 = 170.0;

pub fn is_polygamma_order(order: f64) -> bool {
    order.fract() == 0.0 && (0.0..=HIGHEST_ORDER).contains(&order)
}

/// ψ(x); NaN at the poles.
pub fn digamma(x: f64) -> f64 {
    if x <= 0.0 {
        // ψ(x) = ψ(1 − x) − π·cot πx, with an angle that is exact near each pole and zero of cot.
        let part = x - x.round();
        let cotangent = match part.abs() {
            0.0 => f64::NAN,
            ..0.25 => 1.0 / (PI * part).tan(),
            _ => (PI * (0.5f64.copysign(part) - part)).tan(),
        };
        digamma(1.0 - x) - PI * cotangent
    } else if x < f64::from(ASYMPTOTIC) {
        ((x - ZERO[0]) - ZERO[1]) * slope_from_zero(x)
    } else {
        let terms = (1..=8).rev().zip(BERNOULLI.iter().rev());
        let series = terms.fold(0.0, |rest, (k, b)| (rest + b / f64::from(2 * k)) / (x * x));
        x.ln() - (0.5 / x + series)
    }
}

/// ψ(x)/(x − x₀) for the zero x₀, as a divided difference, so that no digits cancel there.
fn slope_from_zero(x: f64) -> f64 {
    let (a, b) = (x + f64::from(ASYMPTOTIC), ZERO[0] + f64::from(ASYMPTOTIC));
    let ratio = (x - ZERO[0]) / b;
    let of_log = if ratio == 0.0 { 1.0 } else { ratio.ln_1p() / ratio } / b;
    // `difference` is (b⁻²ᵏ − a⁻²ᵏ)/(a − b), and `power` is a⁻²ᵏ.
    let first = (a + b) / (a * b).powi(2);
    let (mut difference, mut power, mut series) = (first, 1.0 / (a * a), 0.0);
    for (k, bernoulli) in (1..).zip(BERNOULLI) {
        series += bernoulli / f64::from(2 * k) * difference;
        difference = difference / (b * b) + power * first;
        power /= a * a;
    }
    let steps = (0..ASYMPTOTIC).rev().map(f64::from).map(|k| 1.0 / ((x + k) * (ZERO[0] + k)));
    steps.fold(series + 0.5 / (a * b) + of_log, |sum, step| sum + step)
}

/// The derivative of ψ of this `order`. At a pole it is ∞ for an odd order, and else NaN.
pub fn polygamma(order: f64, x: f64) -> f64 {
    if !is_polygamma_order(order) {
        return f64::NAN;
    } else if order == 0.0 {
        return digamma(x);
    }
    let sign = if order % 2.0 == 1.0 { 1.0 } else { -1.0 };
    if x > 0.0 {
        return sign * magnitude(order, x);
    }
    // The sum over k ≥ 0 is that over every whole k, which has period 1, less that over k < 0.
    let part = x - x.round();
    if part == 0.0 {
        return if sign > 0.0 { f64::INFINITY } else { f64::NAN };
    }
    let periodic = magnitude(order, part.abs()) + sign * magnitude(order, 1.0 - part.abs());
    (if part > 0.0 { sign * periodic } else { periodic }) - magnitude(order, 1.0 - x)
}

/// m!·Σ (x + k)⁻ᵐ⁻¹ over k ≥ 0, for x > 0. x⁻ᵐ is taken out, so that no term leaves the range.
fn magnitude(m: f64, x: f64) -> f64 {
    if x == f64::INFINITY {
        return 0.0;
    }
    let steps = (f64::from(ASYMPTOTIC) + 2.0 * m - x).ceil().max(0.0);
    let far = x + steps;
    // The Euler–Maclaurin formula gives the terms from `far` on.
    let (mut factor, mut series) = ((m + 1.0) / (2.0 * far * far), 0.0);
    for (k, bernoulli) in (1..).map(|k| f64::from(2 * k)).zip(BERNOULLI) {
        series += bernoulli * factor;
        factor *= (m + k) * (m + k + 1.0) / ((k + 1.0) * (k + 2.0) * far * far);
    }
    let tail = (x / far).powf(m) * (series + 0.5 / far + 1.0 / m);
    let terms = (0..steps as u32).rev().map(|k| x + f64::from(k)).map(|y| (x / y).powf(m) / y);
    let half = x.powf(-0.5 * m);
    half * libm::tgamma(m + 1.0) * terms.fold(tail, |sum, term| sum + term) * half
}
