//! What holds for every symmetric matrix within an interval Hessian.

use crate::interval::Interval;
use crate::linalg::{Eigen, Matrix};
use crate::solve::optimality::PointKind;

/// A larger Hessian would take seconds to turn to its principal axes.
const MOST_ROTATED: usize = 300;

/// By Gaussian elimination: a symmetric matrix is positive definite if all its pivots are positive.
pub fn is_positive_definite(mut matrix: Vec<Interval>, n: usize) -> bool {
    for k in 0..n {
        let pivot = matrix[k * n + k];
        if pivot.low <= 0.0 {
            return false;
        }
        for i in k + 1..n {
            let below = matrix[i * n + k];
            if below == Interval::ZERO {
                continue;
            }
            let factor = below / pivot;
            for j in k + 1..i {
                matrix[i * n + j] = matrix[i * n + j] - factor * matrix[j * n + k];
            }
            matrix[i * n + i] = matrix[i * n + i] - below.square() / pivot;
        }
    }
    true
}

fn evident_kind(hessian: &[Interval], n: usize) -> Option<PointKind> {
    let diagonal = || (0..n).map(|i| hessian[i * n + i]);
    if diagonal().any(|entry| entry.low > 0.0) && diagonal().any(|entry| entry.high < 0.0) {
        Some(PointKind::Saddle)
    } else if is_positive_definite(hessian.to_vec(), n) {
        Some(PointKind::Minimum)
    } else {
        let negative = hessian.iter().map(|entry| -*entry).collect();
        is_positive_definite(negative, n).then_some(PointKind::Maximum)
    }
}

/// The middle of a Hessian, scaled to rows of about unit size: its eigenvalues, and its eigenvectors
/// with the scaling undone.
pub fn principal_axes(hessian: &[Interval], n: usize) -> Option<Eigen> {
    if !hessian.iter().all(|entry| entry.is_bounded()) {
        return None;
    }
    // The diagonal cannot set the scales: at a saddle it may be nothing but rounding.
    let size = |row: &[Interval]| row.iter().map(|entry| entry.magnitude()).fold(0.0, f64::max);
    let scales: Vec<f64> =
        hessian.chunks(n).map(|row| if size(row) > 0.0 { size(row).sqrt() } else { 1.0 }).collect();
    let entry = |i: usize, j: usize| hessian[i * n + j].middle() / scales[i] / scales[j];
    let mut axes = Eigen::new(&Matrix::from_fn(n, n, entry));
    axes.vectors.row_iter_mut().zip(scales).for_each(|(mut row, scale)| row /= scale);
    axes.vectors.iter().all(|entry| entry.is_finite()).then_some(axes)
}

/// The kind of a stationary point with this Hessian. It is degenerate unless more is proven.
pub fn kind(hessian: &[Interval], n: usize, work: &mut u64) -> PointKind {
    *work += (n * n) as u64;
    if let Some(kind) = evident_kind(hessian, n) {
        return kind;
    } else if n > MOST_ROTATED {
        return PointKind::Unknown;
    }
    *work += 8 * (n * n * n) as u64;
    let turned = turned(hessian, n);
    turned.map_or(PointKind::Unknown, |own| evident_kind(&own, n).unwrap_or(PointKind::Degenerate))
}

/// How many eigenvalues are negative, if it is proven that none is 0. Each disc of Gershgorin's must leave 0 out.
pub fn negative_count(matrix: &[Interval], n: usize) -> Option<usize> {
    let turned = turned(matrix, n)?;
    let size = |i: usize| Interval::point(turned[i * n + i].magnitude().sqrt());
    let is_negative = |i: usize| {
        let scaled = |j: usize| turned[i * n + j] / (size(i) * size(j));
        let radius: Interval = (0..n).filter(|j| *j != i).map(|j| scaled(j).abs()).sum();
        (scaled(i).abs().low > radius.high).then_some(usize::from(scaled(i).high < 0.0))
    };
    (0..n).map(is_negative).sum()
}

/// By Sylvester's law, QᵀHQ has the signs of H. It is nearly diagonal.
fn turned(hessian: &[Interval], n: usize) -> Option<Vec<Interval>> {
    let vectors = principal_axes(hessian, n)?.vectors;
    let times_axes = |matrix: &[Interval]| -> Vec<Interval> {
        let entry = |place: usize| {
            let (axis, row) = (place / n, place % n);
            (0..n).map(|k| matrix[row * n + k] * Interval::point(vectors[(k, axis)])).sum()
        };
        (0..n * n).map(entry).collect()
    };
    Some(times_axes(&times_axes(hessian)))
}
