//! The one dense kernel of the factorisations: C −= L·Sᵀ, on and below the diagonal.
//!
//! Columns are whole vectors long, and are worked on in whole vectors. What that leaves above the
//! diagonal is never read. Products are fused with their sums on a processor that can do that.

use crate::support::simd::vectorised;
use crate::support::threads;

/// Numbers in a vector.
pub const WIDTH: usize = 8;
/// The most columns whose sums stay in the processor's registers, and pivots that stay in its cache.
const STRIP: usize = 8;
const DEPTH: usize = 64;
/// Multiplications that make a task for a thread.
const TASK_WORK: usize = 1 << 18;
const MOST_TASKS: usize = 16;

/// The columns of L and of S for `count` pivots. Those of L and C are `stride` apart, and those of S `spacing`.
#[derive(Clone, Copy)]
pub struct Taken<'a> {
    pub lower: &'a [f64],
    pub scaled: &'a [f64],
    pub count: usize,
    pub stride: usize,
    pub spacing: usize,
}

/// `columns` begins with column `from`, and those before `to` are updated. No digit depends on how
/// they are shared out.
#[inline]
pub fn update(mut columns: &mut [f64], from: usize, to: usize, taken: Taken) {
    let work = (to - from) * (taken.stride - (from + to) / 2) * taken.count;
    if work < 2 * TASK_WORK {
        return subtract_products(columns, from, to, taken);
    }
    let width = (to - from).div_ceil((work / TASK_WORK).min(MOST_TASKS)).next_multiple_of(STRIP);
    let part = |first: usize| {
        let end = to.min(first + width);
        Some((columns.split_off_mut(..(end - first) * taken.stride)?, first, end))
    };
    let mut parts: Vec<_> = (from..to).step_by(width).filter_map(part).collect();
    threads::each(&mut parts, |(columns, from, to)| subtract_products(columns, *from, *to, taken));
}

type Lanes = [f64; WIDTH];

/// sum − a·b. Left to itself, the compiler does not reliably keep a tile in vector registers.
trait Subtract: Fn(Lanes, Lanes, f64) -> Lanes + Copy {}

impl<F: Fn(Lanes, Lanes, f64) -> Lanes + Copy> Subtract for F {}

vectorised! {
    fn subtract_products(columns: &mut [f64], from: usize, to: usize, taken: Taken) {
        // SAFETY: each arm is compiled for its own instructions alone, and a vector is its numbers.
        let subtract = multiversion::target::match_target! {
            "x86_64+avx512f" => |sum: Lanes, a: Lanes, b: f64| unsafe {
                use std::arch::x86_64::{__m512d, _mm512_fnmadd_pd, _mm512_set1_pd};
                let [sum, a] = std::mem::transmute::<[Lanes; 2], [__m512d; 2]>([sum, a]);
                std::mem::transmute::<__m512d, Lanes>(_mm512_fnmadd_pd(a, _mm512_set1_pd(b), sum))
            },
            "x86_64+avx2+fma" => |sum: Lanes, a: Lanes, b: f64| unsafe {
                use std::arch::x86_64::{__m256d, _mm256_fnmadd_pd, _mm256_set1_pd};
                let [s, t, a, c] = std::mem::transmute::<[Lanes; 2], [__m256d; 4]>([sum, a]);
                let b = _mm256_set1_pd(b);
                std::mem::transmute::<[__m256d; 2], Lanes>([_mm256_fnmadd_pd(a, b, s), _mm256_fnmadd_pd(c, b, t)])
            },
            _ => |sum: Lanes, a: Lanes, b: f64| std::array::from_fn(|lane| sum[lane] - a[lane] * b),
        };
        let has_32_registers = multiversion::target::target_cfg_f!(target_feature = "avx512f");
        let (columns, height) = (columns.as_chunks_mut::<WIDTH>().0, taken.stride / WIDTH);
        for first in (0..taken.count).step_by(DEPTH) {
            let (lower, scaled) = (&taken.lower[first * taken.stride..], &taken.scaled[first * taken.spacing..]);
            let (part, mut j) = (Taken { lower, scaled, count: DEPTH.min(taken.count - first), ..taken }, from);
            while j < to {
                let columns = &mut columns[(j - from) * height..];
                j += match to - j {
                    STRIP.. if has_32_registers => strip::<3, STRIP>(columns, j, part, subtract),
                    4.. if has_32_registers => strip::<3, 4>(columns, j, part, subtract),
                    4.. => strip::<1, 4>(columns, j, part, subtract),
                    2.. => strip::<3, 2>(columns, j, part, subtract),
                    _ => strip::<3, 1>(columns, j, part, subtract),
                };
            }
        }
    }
}

/// Updates C columns from column `j` on, up to R vectors at a time, and gives their number.
#[inline(always)]
fn strip<const R: usize, const C: usize>(
    columns: &mut [Lanes],
    j: usize,
    taken: Taken,
    subtract: impl Subtract,
) -> usize {
    let (mut top, height) = (j / WIDTH, taken.stride / WIDTH);
    while top + R <= height {
        tile::<R, C>(columns, (top, j), taken, subtract);
        top += R;
    }
    match height - top {
        0 => {}
        1 => tile::<1, C>(columns, (top, j), taken, subtract),
        _ => tile::<2, C>(columns, (top, j), taken, subtract),
    }
    C
}

/// Updates R vectors of each of those columns, from vector `top` down.
#[inline(always)]
fn tile<const R: usize, const C: usize>(
    columns: &mut [Lanes],
    (top, j): (usize, usize),
    Taken { lower, scaled, count, stride, spacing }: Taken,
    subtract: impl Subtract,
) {
    let (height, lower) = (stride / WIDTH, lower.as_chunks::<WIDTH>().0);
    let mut sums = [[[0.0; WIDTH]; R]; C];
    for c in 0..C {
        sums[c].copy_from_slice(&columns[c * height + top..][..R]);
    }
    for k in 0..count {
        let (left, right) = (&lower[k * height + top..][..R], &scaled[k * spacing + j..][..C]);
        for c in 0..C {
            for r in 0..R {
                sums[c][r] = subtract(sums[c][r], left[r], right[c]);
            }
        }
    }
    for c in 0..C {
        columns[c * height + top..][..R].copy_from_slice(&sums[c]);
    }
}
