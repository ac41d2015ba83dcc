//! Loops over slices, in the widest vector instructions that the processor has.
//!
//! No operation is fused or reordered, so every processor gives the same digits.

/// Compiles a function once for each instruction set, and picks among them at run time.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

/// Independent partial sums: they hide the latency of addition, and each loses fewer digits.
const LANES: usize = 32;

#[inline(always)]
fn add_up(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |total, (a, b)| total + term(*a, *b));
    if a_blocks.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let eight: [f64; 8] =
        std::array::from_fn(|k| (lanes[k] + lanes[k + 8]) + (lanes[k + 16] + lanes[k + 24]));
    let four: [f64; 4] = std::array::from_fn(|k| eight[k] + eight[k + 4]);
    (four[0] + four[2]) + (four[1] + four[3]) + rest
}

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 8;

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < SHORT {
        a.iter().zip(b).fold(0.0, |total, (a, b)| total + a * b)
    } else {
        long_dot(a, b)
    }
}

vectorised! {
    fn long_dot(a: &[f64], b: &[f64]) -> f64 {
        add_up(a, b, |a, b| a * b)
    }
}

vectorised! {
    pub fn sum(a: &[f64]) -> f64 {
        add_up(a, a, |a, _| a)
    }
}

vectorised! {
    pub fn all_finite(a: &[f64]) -> bool {
        // 0·a is NaN exactly when a is not finite.
        add_up(a, a, |a, _| 0.0 * a) == 0.0
    }
}

vectorised! {
    /// y ← keep·y + scale·x.
    pub fn combine(y: &mut [f64], keep: f64, scale: f64, x: &[f64]) {
        for (y, x) in y.iter_mut().zip(x) {
            *y = keep * *y + scale * x;
        }
    }
}

vectorised! {
    /// y ← y + a∘b.
    pub fn add_product(y: &mut [f64], a: &[f64], b: &[f64]) {
        for ((y, a), b) in y.iter_mut().zip(a).zip(b) {
            *y += a * b;
        }
    }
}

/// y ← y + scale·x.
#[inline]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    if y.len() < SHORT {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
    } else {
        combine(y, 1.0, scale, x);
    }
}

/// The greatest of 0 and the terms; NaN does not count.
#[inline(always)]
pub fn greatest(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let greater = |most: f64, value: f64| if value > most { value } else { most };
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let lanes = a_blocks.iter().zip(b_blocks).fold([0.0; 8], |most, (a, b)| {
        std::array::from_fn(|lane| greater(most[lane], term(a[lane], b[lane])))
    });
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| term(*a, *b));
    lanes.into_iter().chain(rest).fold(0.0, greater)
}

vectorised! {
    /// The greatest magnitude; NaN does not count.
    pub fn largest(a: &[f64]) -> f64 {
        greatest(a, a, |a, _| a.abs())
    }
}

/// eˣ to within one unit in the last place, with no branch, so that loops over it vectorise.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, and leaves that number in the low bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    // log 2 in two parts; the first has so few bits that its multiples are exact.
    const LOG_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < 14 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    // x = k·log 2 + r, with |r| ≤ (log 2)/2.
    let x = x.clamp(-750.0, 710.0);
    let k = (x * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - k * LOG_2[0]) - k * LOG_2[1];
    let square = r * r;
    let pair = |k: usize| TAYLOR[k] + TAYLOR[k + 1] * r;
    let fourth = square * square;
    let tail = (pair(2) + square * pair(4))
        + fourth * ((pair(6) + square * pair(8)) + fourth * (pair(10) + square * pair(12)));
    // 2ᵏ comes in two halves, so that the result can be subnormal or infinite.
    let half = (0.5 * k + ROUNDER) - ROUNDER;
    let power = |k: f64| f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52);
    (1.0 + (r + square * tail)) * power(half) * power(k - half)
}

/// The Euclidean norm, also where the squares would overflow or underflow.
pub fn norm(a: &[f64]) -> f64 {
    let squares = dot(a, a);
    if (1e-280..1e280).contains(&squares) || squares.is_nan() {
        return squares.sqrt();
    }
    match largest(a) {
        size if size == 0.0 || size.is_infinite() => size,
        size => size * a.iter().map(|a| (a / size).powi(2)).sum::<f64>().sqrt(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_matches_the_standard_library() {
        let spread = (-760_000..720_000).map(|k| f64::from(k) * 0.001_000_1);
        for x in spread.chain([0.0, 1e-300, -1e-17, 1e300, f64::INFINITY, f64::NEG_INFINITY]) {
            assert!(super::exp(x).to_bits().abs_diff(x.exp().to_bits()) <= 1, "{x}");
        }
        assert!(super::exp(f64::NAN).is_nan());
    }
}
