//! The Lanczos process: an orthonormal basis Q of a Krylov space, in which QᵀHQ is tridiagonal.

use crate::linalg::{Matrix, Vector, dot, norm, unit};
use crate::support::simd;

/// Numbers that a basis may hold.
const STORED: usize = 24_000_000;

pub struct Lanczos<'a> {
    multiply: &'a dyn Fn(&[f64], &mut [f64]),
    basis: Vec<Vector>,
    diagonal: Vec<f64>,
    /// The last entry couples the basis to `next`.
    off_diagonal: Vec<f64>,
    /// None once the space is invariant.
    next: Option<Vector>,
}

impl<'a> Lanczos<'a> {
    pub fn new(multiply: &'a dyn Fn(&[f64], &mut [f64]), start: &Vector) -> Self {
        Self {
            multiply,
            basis: Vec::new(),
            diagonal: Vec::new(),
            off_diagonal: Vec::new(),
            next: Some(unit(start)),
        }
    }

    /// The most vectors of length `n` that a basis should take.
    pub fn room(n: usize) -> usize {
        (STORED / n.max(1)).clamp(8, 200).min(n)
    }

    /// Adds one vector, unless the space is invariant.
    pub fn extend(&mut self) {
        let Some(newest) = self.next.take() else { return };
        let mut rest = Vector::zeros(newest.len());
        (self.multiply)(newest.as_slice(), rest.as_mut_slice());
        let size = norm(&rest);
        self.diagonal.push(dot(&newest, &rest));
        self.basis.push(newest);
        // The recurrence needs only the last two vectors; a pass over all keeps them orthogonal.
        for earlier in self.basis.iter().rev().take(2).chain(&self.basis) {
            let overlap = dot(earlier, &rest);
            simd::add_scaled(rest.as_mut_slice(), -overlap, earlier.as_slice());
        }
        let coupling = norm(&rest);
        let goes_on = coupling > 1e-14 * size && self.basis.len() < rest.len();
        self.off_diagonal.push(if goes_on { coupling } else { 0.0 });
        self.next = goes_on.then(|| rest / coupling);
    }

    pub fn size(&self) -> usize {
        self.basis.len()
    }

    /// How much of HQ lies outside the basis; 0 when the space is invariant.
    pub fn coupling(&self) -> f64 {
        self.off_diagonal.last().copied().unwrap_or(0.0)
    }

    pub fn tridiagonal(&self) -> Matrix {
        Matrix::from_fn(self.size(), self.size(), |i, j| match i.abs_diff(j) {
            0 => self.diagonal[i],
            1 => self.off_diagonal[i.min(j)],
            _ => 0.0,
        })
    }

    /// Qy, for a basis that is not empty.
    pub fn combine(&self, y: &Vector) -> Vector {
        let mut sum = Vector::zeros(self.basis[0].len());
        for (vector, weight) in self.basis.iter().zip(y) {
            simd::add_scaled(sum.as_mut_slice(), *weight, vector.as_slice());
        }
        sum
    }
}
