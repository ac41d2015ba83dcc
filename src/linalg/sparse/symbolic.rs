//! Where the entries of a sparse symmetric matrix are kept, and how it is factored without pivoting.

use std::sync::Arc;

use super::multifrontal::{Pattern, Pivoting, Tree};
use crate::linalg::{Band, EPSILON, Factor, Shift, Shiftable, WIDEST_BAND};
use crate::support::cancel::Cancel;
use crate::support::limits;

enum Shape {
    /// So many diagonals, one after another.
    Band(usize),
    Fronts(Pattern, Arc<Tree>),
}

/// What depends only on the places of the entries, and so serves a whole run.
pub struct SymbolicCholesky {
    n: usize,
    shape: Shape,
    /// Where the value of each place is kept.
    pub slots: Vec<u32>,
}

/// The most numbers in a factor that is still better than products, for a matrix of this many `entries`.
pub fn affordable(entries: usize) -> usize {
    limits::STORED_NUMBERS.min(30 * entries + 2_000_000)
}

impl SymbolicCholesky {
    /// From (row, column) places in the lower triangle, which may repeat. None if the factor would
    /// fill in too much.
    pub fn new(places: Vec<(u32, u32)>, n: usize) -> Option<Self> {
        let count = places.iter().fold(0, |most, (i, j)| most.max(i - j)) as usize + 1;
        if count <= WIDEST_BAND + 1 && (1..=limits::STORED_NUMBERS).contains(&(count * n)) {
            let slots = places.into_iter().map(|(i, j)| (i - j) * n as u32 + j).collect();
            return Some(Self { n, shape: Shape::Band(count), slots });
        }
        let mut pattern = Pattern::new(&places, n);
        drop(places);
        let tree = Arc::new(Tree::new(&pattern, affordable(pattern.rows.len()))?);
        Some(Self {
            n,
            slots: std::mem::take(&mut pattern.slots),
            shape: Shape::Fronts(pattern, tree),
        })
    }

    /// About how many solves with the factor cost as much as finding it.
    pub fn solves_per_factor(&self) -> f64 {
        if let Shape::Fronts(_, tree) = &self.shape { tree.solves_per_factor() } else { 1.0 }
    }

    /// The values of the zero matrix.
    pub fn zeros(&self) -> Vec<f64> {
        crate::support::simd::zeros(match &self.shape {
            Shape::Band(count) => count * self.n,
            Shape::Fronts(pattern, _) => pattern.rows.len(),
        })
    }

    #[inline(always)]
    pub fn diagonal(&self, j: usize) -> usize {
        if let Shape::Fronts(pattern, _) = &self.shape { pattern.diagonal(j) } else { j }
    }

    /// Calls `visit` with the two unknowns and the slot of each entry off the diagonal.
    pub fn each_coupling(&self, mut visit: impl FnMut(usize, usize, usize)) {
        match &self.shape {
            Shape::Band(count) => (1..*count)
                .for_each(|k| (k..self.n).for_each(|i| visit(i - k, i, k * self.n + i - k))),
            Shape::Fronts(pattern, _) => pattern.each_coupling(visit),
        }
    }

    /// None unless the matrix of these `values` is positive definite after the `shift`.
    pub fn factor(
        &self,
        mut values: Vec<f64>,
        shift: Shift,
        cancel: &Cancel,
    ) -> Option<Arc<dyn Factor>> {
        let Shape::Fronts(pattern, tree) = &self.shape else {
            return Band::new(self.n, values).factor_shifted(shift);
        };
        let raise = |j: usize| {
            let entry = &mut values[pattern.diagonal(j)];
            *entry = shift.applied(*entry);
            4.0 * EPSILON * entry.abs()
        };
        let noise: Vec<f64> = (0..self.n).map(raise).collect();
        Some(Arc::new(tree.factor(&[&values], (Pivoting::Positive, &noise), cancel).ok()??))
    }
}
