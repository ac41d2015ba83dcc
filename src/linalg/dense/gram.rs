//! The products AᵀDA and AᵀB of tall matrices.

use nalgebra::DMatrixView;

use super::update::{Taken, WIDTH, update};
use crate::linalg::Matrix;
use crate::support::simd;
use crate::support::simd::vectorised;
use crate::support::threads;

/// Rows of A that are scaled at a time, so that they are still in the cache for the product.
const PANEL: usize = 64;
/// Multiplications from which a blocked product pays, and those that make a task for a thread.
const BLOCKED_WORK: usize = 1 << 14;
const TASK_WORK: usize = 1 << 22;
const MOST_TASKS: usize = 8;

/// Adds Σ wₖaₖaₖᵀ to the lower triangle of `total`, where the aₖ lie end to end in `vectors`.
pub fn add_lower_gram(total: &mut Matrix, vectors: &[f64], weights: &[f64]) {
    let (n, count) = (total.nrows(), weights.len());
    // Each task has a matrix of its own, and together they are no larger than A.
    let tasks = (n * n * count / TASK_WORK).min(count / n.max(1)).min(MOST_TASKS);
    if tasks < 2 {
        return add_panels(total, vectors, weights);
    }
    let parts = threads::over_parts(count, tasks, |part| {
        let mut sum = Matrix::zeros(n, n);
        add_panels(&mut sum, &vectors[part.start * n..part.end * n], &weights[part]);
        sum
    });
    parts.for_each(|part| *total += part);
}

/// Adds Σ aₖbₖᵀ to `total`, where the aₖ lie end to end in `left` and the bₖ in `right`.
pub fn add_outer_products(total: &mut Matrix, left: &[f64], right: &[f64]) {
    let n = total.nrows();
    if n * right.len() < BLOCKED_WORK {
        for (a, b) in left.chunks_exact(n.max(1)).zip(right.chunks_exact(n.max(1))) {
            for (column, scale) in total.as_mut_slice().chunks_exact_mut(n).zip(b) {
                simd::add_scaled(column, *scale, a);
            }
        }
        return;
    }
    let count = left.len() / n;
    let rows = DMatrixView::from_slice_with_strides(right, count, n, n, 1);
    total.gemm(1.0, &DMatrixView::from_slice(left, n, count), &rows, 1.0);
}

fn add_panels(total: &mut Matrix, vectors: &[f64], weights: &[f64]) {
    let n = total.nrows();
    if n * n * weights.len() < BLOCKED_WORK {
        for (vector, weight) in vectors.chunks_exact(n.max(1)).zip(weights) {
            for (j, column) in total.as_mut_slice().chunks_exact_mut(n).enumerate() {
                simd::add_scaled(&mut column[j..], weight * vector[j], &vector[j..]);
            }
        }
        return;
    }
    let stride = n.next_multiple_of(WIDTH);
    let (mut sum, mut lower) = (vec![0.0; stride * n], vec![0.0; stride * PANEL]);
    for (scaled, weights) in vectors.chunks(n * PANEL).zip(weights.chunks(PANEL)) {
        scale_each(&mut lower, stride, scaled, weights);
        update(
            &mut sum,
            0,
            n,
            Taken { lower: &lower, scaled, count: weights.len(), stride, spacing: n },
        );
    }
    for (j, column) in total.as_mut_slice().chunks_exact_mut(n).enumerate() {
        simd::add_scaled(&mut column[j..], -1.0, &sum[j * stride..][j..n]);
    }
}

vectorised! {
    fn scale_each(scaled: &mut [f64], stride: usize, vectors: &[f64], weights: &[f64]) {
        let pairs = scaled.chunks_exact_mut(stride).zip(vectors.chunks_exact(vectors.len() / weights.len()));
        for ((scaled, vector), weight) in pairs.zip(weights) {
            for (scaled, entry) in scaled.iter_mut().zip(vector) {
                *scaled = weight * entry;
            }
        }
    }
}
