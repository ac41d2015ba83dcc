//! The products AᵀDA and AᵀB of tall matrices.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::Matrix;
use crate::simd::{self, vectorised};
use crate::threads;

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
    faer::linalg::matmul::matmul(
        MatMut::from_column_major_slice_mut(total.as_mut_slice(), n, n),
        Accum::Add,
        MatRef::from_column_major_slice(left, n, left.len() / n),
        MatRef::from_row_major_slice(right, right.len() / n, n),
        1.0,
        Par::Seq,
    );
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
        let scaled = &mut scaled[..panel.len()];
        scale_each(scaled, panel, weights);
        matmul(
            MatMut::from_column_major_slice_mut(total.as_mut_slice(), n, n),
            BlockStructure::TriangularLower,
            Accum::Add,
            MatRef::from_column_major_slice(scaled, n, weights.len()),
            BlockStructure::Rectangular,
            MatRef::from_row_major_slice(panel, weights.len(), n),
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }
}

vectorised! {
    fn scale_each(scaled: &mut [f64], vectors: &[f64], weights: &[f64]) {
        let n = vectors.len() / weights.len();
        let pairs = scaled.chunks_exact_mut(n).zip(vectors.chunks_exact(n));
        for ((scaled, vector), weight) in pairs.zip(weights) {
            for (scaled, entry) in scaled.iter_mut().zip(vector) {
                *scaled = weight * entry;
            }
        }
    }
}
