//! Eigenvalues by Householder's reduction to three diagonals and the implicit QL method, with every
//! long loop down a column.

use crate::linalg::{EPSILON, Matrix, Vector};
use crate::support::simd;
use crate::support::simd::vectorised;
use crate::support::threads;

/// Shifts for one eigenvalue. It takes about two.
const MOST_SHIFTS: usize = 60;
/// Rows of the eigenvectors that stay in the cache through many rotations, and how many of those wait.
const PANEL: usize = 32;
const BATCH: usize = 1 << 16;

/// The eigenvectors, a panel of rows at a time, and the rotations (i, cos, sin) of their columns i
/// and i + 1 that are yet to be made.
struct Rotated {
    panels: Vec<Vec<[f64; PANEL]>>,
    waiting: Vec<(usize, f64, f64)>,
}

impl Rotated {
    fn push(&mut self, rotation: (usize, f64, f64)) {
        self.waiting.push(rotation);
        if self.waiting.len() == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        threads::each(&mut self.panels, |panel| rotate(panel, &self.waiting));
        self.waiting.clear();
    }
}

vectorised! {
    fn rotate(panel: &mut [[f64; PANEL]], rotations: &[(usize, f64, f64)]) {
        for (i, cos, sin) in rotations {
            let (a, b) = (panel[*i], panel[i + 1]);
            for row in 0..PANEL {
                (panel[*i][row], panel[i + 1][row]) = (cos * a[row] - sin * b[row], sin * a[row] + cos * b[row]);
            }
        }
    }
}

/// The eigenvalues, in no order, and eigenvectors of a symmetric matrix with entries near 1.
pub fn diagonalise(mut a: Matrix) -> Option<(Vector, Matrix)> {
    let n = a.nrows();
    let (mut below, mut taus) = (vec![0.0; n], vec![0.0; n]);
    for k in 0..n.saturating_sub(1) {
        let (done, rest) = a.as_mut_slice().split_at_mut((k + 1) * n);
        (below[k], taus[k]) = reflect(&mut done[k * n + k + 1..], rest, n);
    }
    // The reflections are applied from the last, so each touches only what is below and right of it.
    let mut basis = Matrix::identity(n, n);
    let mut groups: Vec<_> =
        (0..).step_by(PANEL).zip(basis.as_mut_slice().chunks_mut(PANEL * n.max(1))).collect();
    threads::each(&mut groups, |(first, columns)| {
        for (k, tau) in taus.iter().enumerate().take(*first + PANEL).rev() {
            let v = &a.as_slice()[k * n..][k + 1..n];
            for column in columns.chunks_exact_mut(n).filter(|_| *tau != 0.0) {
                let share = tau * simd::dot(v, &column[k + 1..]);
                simd::add_scaled(&mut column[k + 1..], -share, v);
            }
        }
    });
    let rows = |first: usize, j: usize| {
        std::array::from_fn(|row| basis.get((first + row, j)).copied().unwrap_or(0.0))
    };
    let panels =
        (0..n).step_by(PANEL).map(|first| (0..n).map(|j| rows(first, j)).collect()).collect();
    let (mut values, mut vectors) = (a.diagonal(), Rotated { panels, waiting: Vec::new() });
    shift_away(values.as_mut_slice(), &mut below, &mut vectors)?;
    vectors.flush();
    Some((values, Matrix::from_fn(n, n, |i, j| vectors.panels[i / PANEL][j][i % PANEL])))
}

/// Makes `v`, a column below the diagonal, the v of a reflection I − τvvᵀ that leaves only its first
/// entry. Applies that to the lower triangle of the later `columns`, and gives the entry and τ.
fn reflect(v: &mut [f64], columns: &mut [f64], n: usize) -> (f64, f64) {
    let (head, tail) = (v[0], simd::norm(&v[1..]));
    if tail < f64::MIN_POSITIVE / EPSILON {
        return (head, 0.0);
    }
    let beta = -head.hypot(tail).copysign(head);
    let (tau, first) = ((beta - head) / beta, n - v.len());
    v.iter_mut().for_each(|entry| *entry /= head - beta);
    v[0] = 1.0;
    // A − vwᵀ − wvᵀ, with p = τAv and w = p − ½τ(pᵀv)v.
    let mut w = vec![0.0; v.len()];
    for (j, column) in columns.chunks_exact(n).enumerate() {
        w[j] += tau * simd::dot(&column[first + j..], &v[j..]);
        simd::add_scaled(&mut w[j + 1..], tau * v[j], &column[first + j + 1..]);
    }
    let overlap = simd::dot(&w, v);
    simd::add_scaled(&mut w, -0.5 * tau * overlap, v);
    for (j, column) in columns.chunks_exact_mut(n).enumerate() {
        simd::add_scaled(&mut column[first + j..], -w[j], &v[j..]);
        simd::add_scaled(&mut column[first + j..], -v[j], &w[j..]);
    }
    (beta, tau)
}

/// Rotates the entries `below` the `diagonal` to zero, and the `vectors` with them.
fn shift_away(diagonal: &mut [f64], below: &mut [f64], vectors: &mut Rotated) -> Option<()> {
    let noise = 0.5 * EPSILON * simd::largest(diagonal).max(simd::largest(below));
    for top in 0..diagonal.len() {
        'shifts: for count in 0.. {
            let end = top + below[top..].iter().position(|entry| entry.abs() <= noise)?;
            if end == top {
                break;
            } else if count == MOST_SHIFTS {
                return None;
            }
            // Wilkinson's shift is the nearer eigenvalue of the first 2 × 2 block.
            let gap = (diagonal[top + 1] - diagonal[top]) / (2.0 * below[top]);
            let mut g =
                diagonal[end] - diagonal[top] + below[top] / (gap + gap.hypot(1.0).copysign(gap));
            let (mut sin, mut cos, mut moved) = (1.0, 1.0, 0.0);
            for i in (top..end).rev() {
                let (bulge, kept) = (sin * below[i], cos * below[i]);
                let length = bulge.hypot(g);
                below[i + 1] = if i + 1 == end { 0.0 } else { length };
                diagonal[i + 1] -= moved;
                if length == 0.0 {
                    continue 'shifts;
                }
                (sin, cos) = (bulge / length, g / length);
                let turn = (diagonal[i] - diagonal[i + 1]) * sin + 2.0 * cos * kept;
                (moved, g) = (sin * turn, cos * turn - kept);
                diagonal[i + 1] += moved;
                vectors.push((i, cos, sin));
            }
            (diagonal[top], below[top]) = (diagonal[top] - moved, g);
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_eigenvalues_are_found_with_orthonormal_vectors() {
        let mut random = fastrand::Rng::with_seed(4);
        let spectra: [fn(usize) -> f64; 3] =
            [|k| (k as f64).sin(), |k| (k % 3) as f64, |k| (-0.1f64).powi(k as i32)];
        for (n, spectrum) in
            [1, 2, 5, 64, 131].into_iter().flat_map(|n| spectra.map(|spectrum| (n, spectrum)))
        {
            let basis = Matrix::from_fn(n, n, |_, _| random.f64() - 0.5).qr().q();
            let known = Vector::from_fn(n, |k, _| spectrum(k));
            for a in [
                &basis * Matrix::from_diagonal(&known) * basis.transpose(),
                Matrix::from_diagonal(&known),
            ] {
                let (values, vectors) = diagonalise(a.clone()).unwrap();
                assert!((vectors.tr_mul(&vectors) - Matrix::identity(n, n)).amax() < 1e-13);
                assert!((a * &vectors - vectors * Matrix::from_diagonal(&values)).amax() < 1e-13);
                assert!(
                    (values.sum() - known.sum()).abs() < 1e-12
                        && (values.max() - known.max()).abs() < 1e-13
                );
            }
        }
    }
}
