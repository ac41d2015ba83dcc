//! Loops over slices, in the widest vector instructions that the processor has.
//!
//! Here no operation is fused or reordered, so every processor gives the same digits.

pub mod elementary;
mod passes;

pub use passes::{clear, in_parts, joined, mapped, zeros, zipped};

/// Compiles a function once for each instruction set, and picks among them at run time.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512dq+avx512vl",
            "x86_64+avx2+fma"
        ))]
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

/// Σ term(a, b) with one vector of partial sums, which leaves less over at the end of a short list.
#[inline(always)]
pub fn add_up_short(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..8 {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    // Seeing the sum below, the compiler would split the vector above into pairs.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(lanes);
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |total, (a, b)| total + term(*a, *b));
    ((a + e) + (c + g)) + ((b + f) + (d + h)) + rest
}

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 8;

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < SHORT {
        a.iter().zip(b).fold(0.0, |total, (a, b)| total + a * b)
    } else {
        shared_dot(a, b)
    }
}

#[inline(never)]
fn shared_dot(a: &[f64], b: &[f64]) -> f64 {
    joined(a.len(), |part| long_dot(&a[part.clone()], &b[part]), |a, b| a + b)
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

pub fn all_finite(a: &[f64]) -> bool {
    if a.len() < SHORT {
        return a.iter().all(|a| a.is_finite());
    }
    joined(a.len(), |part| is_finite_part(&a[part]), |a, b| a && b)
}

vectorised! {
    fn is_finite_part(a: &[f64]) -> bool {
        // 0·a is NaN exactly when a is not finite.
        add_up(a, a, |a, _| 0.0 * a) == 0.0
    }
}

/// Copies a vector at a time from the front. `memcpy` reads the end first, and is then half as fast
/// on a block that is not yet in the cache.
#[inline(always)]
pub fn stream(places: &mut [f64], numbers: &[f64]) {
    let ((places, last_places), (numbers, last)) =
        (places.as_chunks_mut::<8>(), numbers.as_chunks::<8>());
    for (places, numbers) in places.iter_mut().zip(numbers) {
        *places = *numbers;
        std::hint::black_box(());
    }
    last_places.iter_mut().zip(last).for_each(|(place, number)| *place = *number);
}

vectorised! {
    /// Fills `places` with as many `numbers`, and tells whether they are all finite.
    pub fn store(places: &mut [f64], numbers: &[f64]) -> bool {
        stream(places, &numbers[..places.len()]);
        add_up(numbers, numbers, |a, _| 0.0 * a) == 0.0
    }
}

/// y ← keep·y + scale·x.
#[inline]
pub fn combine(y: &mut [f64], keep: f64, scale: f64, x: &[f64]) {
    in_parts(y, |y, part| combine_part(y, keep, scale, &x[part.start..]));
}

vectorised! {
    fn combine_part(y: &mut [f64], keep: f64, scale: f64, x: &[f64]) {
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

vectorised! {
    /// (a, b) ← (cos·a − sin·b, sin·a + cos·b).
    pub fn rotate(a: &mut [f64], b: &mut [f64], cos: f64, sin: f64) {
        for (a, b) in a.iter_mut().zip(b) {
            (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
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
pub fn greatest(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    if a.len() < LANES {
        return greatest_of_part(a, b, term);
    }
    joined(a.len(), |part| greatest_of_long(&a[part.clone()], &b[part], &term), f64::max)
}

vectorised! {
    fn greatest_of_long<F: Fn(f64, f64) -> f64>(a: &[f64], b: &[f64], term: F) -> f64 {
        greatest_of_part(a, b, term)
    }
}

#[inline(always)]
fn greatest_of_part(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let greater = |most: f64, value: f64| if value > most { value } else { most };
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let lanes = a_blocks.iter().zip(b_blocks).fold([0.0; 8], |most, (a, b)| {
        std::array::from_fn(|lane| greater(most[lane], term(a[lane], b[lane])))
    });
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| term(*a, *b));
    lanes.into_iter().chain(rest).fold(0.0, greater)
}

#[inline(always)]
pub fn any(a: &[f64], holds: impl Fn(f64) -> bool + Sync) -> bool {
    greatest(a, a, |a, _| f64::from(holds(a))) > 0.0
}

/// The greatest magnitude; NaN does not count.
pub fn largest(a: &[f64]) -> f64 {
    greatest(a, a, |a, _| a.abs())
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
