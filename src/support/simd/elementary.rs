//! Elementary functions with no branch, so that loops over them vectorise.
//!
//! Each states how far it can be from the C library's value, in units in the last place (ulp).
//! Each gives NaN wherever it cannot keep to that, and the caller then asks the C library.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

/// Adding this rounds to a whole number, and leaves that number in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// log 2 in two parts; the first has so few bits that its multiples are exact.
const LOG_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// π/2 in four parts; the first three have 23 bits, so their multiples up to 2³⁰ are exact.
const HALF_PI: [f64; 4] = [
    1.570_796_251_296_997,
    7.549_789_415_861_596e-8,
    5.390_300_835_891_87e-15,
    2.022_266_248_795_950_6e-21,
];
const LARGEST_ANGLE: f64 = 1.6e9;
/// k·π/2 is known to k·2⁻¹¹⁹, so an angle that is nearer to it than k times this loses digits.
const NEAREST_ANGLE: f64 = 1.0 / (1u64 << 62) as f64;
/// Up to here, eˣ and e⁻ˣ are normal numbers.
const LARGEST_EXPONENT: f64 = 708.0;
/// From here on, tanh rounds to 1.
const SATURATED: f64 = 20.0;
/// 1/k!.
const TAYLOR: [f64; 18] = {
    let (mut terms, mut k) = ([1.0; 18], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

#[inline(always)]
fn only_if(holds: bool, value: f64) -> f64 {
    if holds { value } else { f64::NAN }
}

#[inline(always)]
fn nearest_whole(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

#[inline(always)]
fn power_of_two(k: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// The first 26 bits of `x`. The product of two such numbers is exact.
#[inline(always)]
fn head(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & (u64::MAX << 27))
}

/// Σ coefficient(k)·xᵏ for k < 8, by Estrin's scheme.
#[inline(always)]
fn polynomial(x: f64, coefficient: impl Fn(usize) -> f64) -> f64 {
    let square = x * x;
    let pair = |k: usize| coefficient(k) + coefficient(k + 1) * x;
    (pair(0) + square * pair(2)) + (square * square) * (pair(4) + square * pair(6))
}

/// k and eʳ − 1, where x + tail = k·log 2 + r and |r| ≤ (log 2)/2.
#[inline(always)]
fn exp_parts(x: f64, tail: f64) -> (f64, f64) {
    let k = nearest_whole(x * LOG2_E);
    let r = (x - k * LOG_2[0]) - (k * LOG_2[1] - tail);
    let square = r * r;
    let pair = |k: usize| TAYLOR[k] + TAYLOR[k + 1] * r;
    let rest = (pair(2) + square * pair(4)) + (square * square) * polynomial(r, |k| TAYLOR[k + 6]);
    (k, r + square * rest)
}

/// eˣ to 1 ulp, for every x.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, excess) = exp_parts(x.clamp(-750.0, 710.0), 0.0);
    // 2ᵏ comes in two halves, so that the result can be subnormal or infinite.
    let half = nearest_whole(0.5 * k);
    (1.0 + excess) * power_of_two(half) * power_of_two(k - half)
}

/// A positive normal number as 2ᵏ(1 + f) with √½ ≤ 1 + f < √2, and log(1 + f) = 2s + s·rest.
struct Logarithm {
    k: f64,
    f: f64,
    /// f/(2 + f).
    s: f64,
    rest: f64,
}

impl Logarithm {
    #[inline(always)]
    fn of(x: f64) -> Self {
        let least = FRAC_1_SQRT_2.to_bits();
        let bits = x.to_bits().wrapping_add(1f64.to_bits() - least);
        let k = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - (ROUNDER + 1023.0);
        let f = f64::from_bits((bits & (u64::MAX >> 12)) + least) - 1.0;
        let s = f / (2.0 + f);
        // The series of 2·artanh s.
        let (z, term) = (s * s, |k: usize| 2.0 / (2 * k + 1) as f64);
        let rest = z * ((term(1) + z * term(2)) + (z * z) * polynomial(z, |k| term(k + 3)));
        Self { k, f, s, rest }
    }

    /// The logarithm plus a `small` number.
    #[inline(always)]
    fn plus(self, small: f64) -> f64 {
        // 2s = f − f²/2 + s·f²/2, which leaves the rounding of s to the small terms.
        let Self { k, f, s, rest } = self;
        let half_square = 0.5 * f * f;
        k * LOG_2[0] - ((half_square - (s * (half_square + rest) + (k * LOG_2[1] + small))) - f)
    }
}

#[inline(always)]
fn is_positive_and_normal(x: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
}

/// log x to 1 ulp.
#[inline(always)]
pub fn log(x: f64) -> f64 {
    only_if(is_positive_and_normal(x), Logarithm::of(x).plus(0.0))
}

/// log(1 + x) to 2 ulp.
#[inline(always)]
pub fn log1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = x - (sum - 1.0);
    only_if(is_positive_and_normal(sum), Logarithm::of(sum).plus(lost / sum).copysign(x))
}

/// aᵇ to 2 ulp. A whole a is left to the C library, whose exact powers may serve as indices.
#[inline(always)]
pub fn pow(a: f64, b: f64) -> f64 {
    let Logarithm { k, f, s, rest } = Logarithm::of(a);
    // log a = high + low, with more digits than one number holds.
    let (s_head, divisor) = (head(s), head(2.0 + f));
    let s_tail = ((f - s_head * divisor) - s_head * (f - (divisor - 2.0))) / (2.0 + f);
    let small = s * rest + (2.0 * s_tail + k * LOG_2[1]);
    let high = head((k * LOG_2[0] + 2.0 * s_head) + small);
    let low = ((k * LOG_2[0] - high) + 2.0 * s_head) + small;
    let (y_head, y_tail) = (head(b) * high, (b - head(b)) * high + b * low);
    let y = y_head + y_tail;
    let (twos, excess) = exp_parts(y, y_tail - (y - y_head));
    // The rounding errors of `small` are multiplied by b.
    let is_accurate = ((b * small).abs() < 0.125) & (y.abs() < LARGEST_EXPONENT);
    let is_whole = (nearest_whole(a) == a) & (a != 1.0);
    let holds = is_positive_and_normal(a) & is_accurate & !is_whole;
    only_if(holds, (1.0 + excess) * power_of_two(twos))
}

/// sin(x + quarters·π/2).
#[inline(always)]
fn turned_sine(x: f64, quarters: u64) -> f64 {
    // x = k·π/2 + r + tail, with |r| ≤ π/4.
    let rounded = x * FRAC_2_PI + ROUNDER;
    let k = rounded - ROUNDER;
    let exact = (x - k * HALF_PI[0]) - k * HALF_PI[1];
    let rough = exact - k * HALF_PI[2];
    let lost = ((exact - rough) - k * HALF_PI[2]) - k * HALF_PI[3];
    let r = rough + lost;
    let tail = (rough - r) + lost;

    let z = r * r;
    let sine = r + (tail - r * z * polynomial(-z, |k| TAYLOR[2 * k + 3]));
    let later = z * z * polynomial(-z, |k| if k < 7 { TAYLOR[2 * k + 4] } else { 0.0 });
    let first = 1.0 - 0.5 * z;
    let cosine = first + (((1.0 - first) - 0.5 * z) + (later - r * tail));

    let quadrant = rounded.to_bits().wrapping_add(quarters);
    let size = if quadrant & 1 == 0 { sine } else { cosine };
    let holds = (x.abs() < LARGEST_ANGLE) & (r.abs() >= k.abs() * NEAREST_ANGLE);
    only_if(holds, f64::from_bits(size.to_bits() ^ (quadrant & 2) << 62))
}

/// sin x to 1 ulp.
#[inline(always)]
pub fn sin(x: f64) -> f64 {
    if x == 0.0 { x } else { turned_sine(x, 0) }
}

/// cos x to 1 ulp.
#[inline(always)]
pub fn cos(x: f64) -> f64 {
    turned_sine(x, 1)
}

/// tanh x to 4 ulp.
#[inline(always)]
pub fn tanh(x: f64) -> f64 {
    let (k, excess) = exp_parts(2.0 * x.abs().clamp(0.0, SATURATED), 0.0);
    // e²ˣ − 1, with no cancellation near 0.
    let growth = power_of_two(k) * excess + (power_of_two(k) - 1.0);
    (growth / (growth + 2.0)).copysign(x)
}

/// 1/cosh x to 4 ulp.
#[inline(always)]
pub fn sech(x: f64) -> f64 {
    let small = exp(-x.abs());
    only_if(x.abs() < LARGEST_EXPONENT, 2.0 * small / (1.0 + small * small))
}

/// 1/(1 + e⁻ˣ) to 4 ulp.
#[inline(always)]
pub fn sigmoid(x: f64) -> f64 {
    let small = exp(-x.abs());
    (if x >= 0.0 { 1.0 } else { small }) / (1.0 + small)
}

/// log(1 + eˣ) to 4 ulp.
#[inline(always)]
pub fn softplus(x: f64) -> f64 {
    (if x > 0.0 { x } else { 0.0 }) + log1p(exp(-x.abs()))
}

/// Chebyshev's interpolant of erf(x)/x − 1 on [0, 1], in powers of x².
const ERF_NEAR: [f64; 12] = [
    0.12837916709551256,
    -0.37612638903183543,
    0.11283791670945006,
    -0.02686617064323777,
    0.0052239776071164225,
    -0.0008548325975389692,
    0.00012055294904839707,
    -1.492473690741966e-05,
    1.6447424703317362e-06,
    -1.6208483801871705e-07,
    1.3720064546777686e-08,
    -7.795898827002142e-10,
];
/// That of erfc(x)·exp(x²) on [1, 6], in powers of (x − 3)/(x + 3). Beyond 6, erf rounds to 1.
const ERF_FAR: [f64; 16] = [
    0.17900115118138996,
    -0.3262335600430372,
    0.24560380171233487,
    -0.15011593650077898,
    0.07166583719747308,
    -0.024392499318915004,
    0.004269136356961225,
    0.0007077464666941425,
    -0.0005970624964924544,
    4.525434558991009e-05,
    6.406279226046039e-05,
    -1.2845780030775907e-05,
    -8.00978093907608e-06,
    2.0135111426447427e-06,
    1.2755818949624478e-06,
    3.381355142042904e-09,
];

/// erf x to 2 ulp.
#[inline(always)]
pub fn erf(x: f64) -> f64 {
    let size = x.abs().clamp(0.0, 6.0);
    let (z, t) = (size * size, (size - 3.0) / (size + 3.0));
    let rest = polynomial(z, |k| ERF_NEAR[k + 4]);
    let near = ERF_NEAR[0] + z * (ERF_NEAR[1] + z * (ERF_NEAR[2] + z * (ERF_NEAR[3] + z * rest)));
    let fourth = (t * t) * (t * t);
    let far = polynomial(t, |k| ERF_FAR[k]) + (fourth * fourth) * polynomial(t, |k| ERF_FAR[k + 8]);
    let (k, excess) = exp_parts(-z, 0.0);
    let complement = (far + far * excess) * power_of_two(k);
    (if size < 1.0 { size + size * near } else { 1.0 - complement }).copysign(x)
}
