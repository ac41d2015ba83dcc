//! The products AᵀDA and AᵀB of tall matrices.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};

use super::update::subtract_lower;
use super::view::{parallelism, view_mut};
use crate::linalg::Matrix;
use crate::support::parallel;
use crate::support::simd::{self, vectorised};

/// Rows of A that are scaled at a time, so that they are still in the cache for the product.
const PANEL: usize = 256;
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
    let parts = parallel::over_chunks(count, tasks, |part| {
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
    let [a, b] = [left, right].map(|all| MatRef::from_column_major_slice(all, n, all.len() / n));
    matmul(view_mut(total), Accum::Add, a, b.transpose(), 1.0, parallelism(n * right.len()));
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
    let mut scaled = vec![0.0; n * PANEL.min(weights.len())];
    for (panel, weights) in vectors.chunks(n * PANEL).zip(weights.chunks(PANEL)) {
        scale_and_negate(&mut scaled, panel, weights);
        let [l, s] = [&scaled[..panel.len()], panel]
            .map(|all| MatRef::from_column_major_slice(all, n, weights.len()));
        subtract_lower(view_mut(total), l, s, Par::Seq);
    }
}

vectorised! {
    fn scale_and_negate(scaled: &mut [f64], vectors: &[f64], weights: &[f64]) {
        let n = vectors.len() / weights.len();
        for ((scaled, vector), weight) in scaled.chunks_exact_mut(n).zip(vectors.chunks_exact(n)).zip(weights) {
            for (scaled, entry) in scaled.iter_mut().zip(vector) {
                *scaled = -weight * entry;
            }
        }
    }
}
