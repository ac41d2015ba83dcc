//! Factors of positive definite matrices, and matrices that a shift makes so.

use std::sync::Arc;

use super::Vector;
use crate::support::simd;

/// The factorisation of a positive definite matrix.
pub trait Factor: Send + Sync {
    /// Replaces b by A⁻¹b.
    fn solve(&self, b: &mut Vector);
}

/// Cheap facts about a spectrum.
pub struct Gershgorin {
    /// The smallest eigenvalue lies between these.
    pub lowest: (f64, f64),
    /// At least the largest magnitude of an eigenvalue.
    pub norm: f64,
}

impl Gershgorin {
    /// Gershgorin's bounds, from each diagonal entry and the sum of the other magnitudes in its row.
    pub fn of(rows: impl Iterator<Item = (f64, f64)>) -> Self {
        rows.fold(
            Self { lowest: (f64::INFINITY, f64::INFINITY), norm: 0.0 },
            |spread, (diagonal, others)| Self {
                lowest: (spread.lowest.0.min(diagonal - others), spread.lowest.1.min(diagonal)),
                norm: spread.norm.max(diagonal.abs() + others),
            },
        )
    }
}

/// What is added to each diagonal entry: a fraction of itself, and a number.
#[derive(Clone, Copy)]
pub struct Shift {
    pub fraction: f64,
    pub added: f64,
}

impl Shift {
    #[inline(always)]
    pub fn applied(self, entry: f64) -> f64 {
        entry + (self.fraction * entry + self.added)
    }
}

/// A symmetric matrix A for which A + λI can be factored.
pub trait Shiftable: Send + Sync {
    /// None if the shifted matrix is not positive definite.
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>>;

    /// The same for A + shift·I.
    fn factor(&self, shift: f64) -> Option<Arc<dyn Factor>> {
        self.factor_shifted(Shift { fraction: 0.0, added: shift })
    }

    fn spread(&self) -> Gershgorin;

    fn diagonal_entry(&self, i: usize) -> f64;

    /// Whether a failed factorisation proves that the matrix is not positive definite.
    fn failure_is_proof(&self) -> bool {
        true
    }
}

/// The diagonal of a matrix, as a factor of it.
pub struct Diagonal(Vec<f64>);

impl Diagonal {
    /// None unless every entry is positive, and has an inverse.
    pub fn positive(entries: Vec<f64>) -> Option<Self> {
        (!simd::any(&entries, |entry| !(entry > 0.0 && entry.is_normal()))).then_some(Self(entries))
    }

    /// None unless the other entries of each row come to at most this `fraction` of the diagonal one.
    /// Then every eigenvalue of D⁻¹A is within the fraction of 1.
    pub fn dominating([diagonal, others]: [Vec<f64>; 2], fraction: f64) -> Option<Self> {
        let dominates = |(diagonal, others): (&f64, &f64)| *others < fraction * diagonal;
        diagonal.iter().zip(&others).all(dominates).then_some(Self(diagonal))
    }
}

impl Factor for Diagonal {
    fn solve(&self, b: &mut Vector) {
        simd::in_parts(b.as_mut_slice(), |b, part| {
            b.iter_mut().zip(&self.0[part]).for_each(|(b, diagonal)| *b /= diagonal)
        });
    }
}
