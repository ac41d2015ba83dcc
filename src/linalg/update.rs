//! The one dense kernel of the factorisations: C −= L·Sᵀ, on and below the diagonal.
//!
//! Columns are whole vectors long, and are worked on in whole vectors. What that leaves above the
//! diagonal is never read. Products are fused with their sums on a processor that can do that.

use crate::simd::vectorised;
use crate::threads;

/// Numbers in a vector.
pub const WIDTH: usize = 8;
/// Columns whose sums stay in the processor's registers, and pivots that stay in its cache.
const STRIP: usize = 4;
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

vectorised! {
    fn subtract_products(columns: &mut [f64], from: usize, to: usize, taken: Taken) {
        const FUSED: bool = multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
        let (stride, height) = (taken.stride, taken.stride / WIDTH);
        let columns = columns.as_chunks_mut::<WIDTH>().0;
        let mut first = 0;
        while first < taken.count {
            let (lower, scaled) = (&taken.lower[first * stride..], &taken.scaled[first * taken.spacing..]);
            let (part, mut j) = (Taken { lower, scaled, count: DEPTH.min(taken.count - first), ..taken }, from);
            while j + STRIP <= to {
                strip::<STRIP, FUSED>(&mut columns[(j - from) * height..], j, part);
                j += STRIP;
            }
            while j < to {
                strip::<1, FUSED>(&mut columns[(j - from) * height..], j, part);
                j += 1;
            }
            first += DEPTH;
        }
    }
}

/// Updates C columns from column `j` on.
#[inline(always)]
fn strip<const C: usize, const FUSED: bool>(columns: &mut [[f64; WIDTH]], j: usize, taken: Taken) {
    let (mut top, height) = (j / WIDTH, taken.stride / WIDTH);
    while top + 2 <= height {
        tile::<2, C, FUSED>(columns, top, j, taken);
        top += 2;
    }
    if top < height {
        tile::<1, C, FUSED>(columns, top, j, taken);
    }
}

/// Updates R vectors of each of those columns, from vector `top` down.
#[inline(always)]
fn tile<const R: usize, const C: usize, const FUSED: bool>(
    columns: &mut [[f64; WIDTH]],
    top: usize,
    j: usize,
    Taken { lower, scaled, count, stride, spacing }: Taken,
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
                for lane in 0..WIDTH {
                    let (sum, a, b) = (sums[c][r][lane], left[r][lane], right[c]);
                    sums[c][r][lane] = if FUSED { (-a).mul_add(b, sum) } else { sum - a * b };
                }
            }
        }
    }
    for c in 0..C {
        columns[c * height + top..][..R].copy_from_slice(&sums[c]);
    }
}
