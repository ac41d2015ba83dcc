//! How the objective curves along the rows and bounds that have multipliers.

use std::sync::Arc;

use super::problem::{Answer, Conic, Sense};
use crate::linalg::{
    Block, Kkt, Operator, RowsBuilder, Scaled, Shiftable, SparseMatrix, SymbolicKkt, Vector,
    patternless,
};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// Curvature below this fraction of the size of H counts as none.
const FLAT: f64 = 1e-10;
const SHIFT_GROWTH: f64 = 4.0;
const MOST_SHIFTS: usize = 30;
const INVERSE_ITERATIONS: usize = 30;

pub enum FaceCurvature {
    /// Upwards in every direction, or there is no direction.
    Up,
    /// Nowhere downwards.
    Flat,
    /// Downwards along this direction, whose entries are within the variables' sizes.
    Down(Vector),
}

impl Conic {
    /// Whether H curves up by `least` along all its own variables, and the `held` rows tie each of
    /// the others to those. Then it curves up on the face, whatever else the rows do.
    fn is_convex_within(&self, held: impl Iterator<Item = usize>, least: f64) -> bool {
        let mut is_tied: Vec<bool> = (0..self.cost.len()).map(|j| j < self.curved).collect();
        for i in held {
            let mut loose = self.rows.row(i).filter(|(j, entry)| !is_tied[*j] && *entry != 0.0);
            if let (Some((j, _)), None) = (loose.next(), loose.next()) {
                is_tied[j] = true;
            }
        }
        if is_tied.contains(&false) {
            return false;
        }
        let places: Vec<_> = (0..is_tied.len()).map(|j| (j < self.curved).then_some(j)).collect();
        let inner = Arc::new(self.hessian.renumbered(&places, self.curved));
        let scale = Arc::new(self.sizes.rows(0, self.curved).map(f64::recip));
        let scaled: Arc<dyn Operator> = Arc::new(Scaled { inner, scale });
        least > 0.0
            && SparseMatrix::new(&scaled).is_some_and(|matrix| matrix.factor(-least).is_some())
    }

    pub fn bend_at(&self, answer: &Answer, cancel: &Cancel) -> Result<FaceCurvature> {
        let (n, mut face) = (self.cost.len(), RowsBuilder::default());
        let is_held =
            |i: &usize| self.senses[*i] != Sense::Nonnegative || answer.multipliers[*i] != 0.0;
        let least = FLAT * self.curvature();
        if self.is_large() && self.is_convex_within((0..self.rows.len()).filter(is_held), least) {
            return Ok(FaceCurvature::Up);
        }
        (0..self.rows.len()).filter(is_held).for_each(|i| face.push(self.rows.row(i)));
        let (face, hessian) = (face.finish(n), Block::Operator(self.hessian.clone()));
        let matrix = Kkt::new(&[(1.0, hessian)], &face, &SymbolicKkt::default())?;
        let factor = |shift: f64| {
            let entry = |j: usize| match answer.bound_multipliers[j] {
                0.0 => shift / self.sizes[j] / self.sizes[j],
                _ => f64::INFINITY,
            };
            let diagonal: Vec<f64> =
                (0..n).map(entry).chain((0..face.len()).map(|_| 0.0)).collect();
            matrix.factor(&diagonal, cancel)
        };
        let lowered = factor(-least)?;
        if lowered.excess_inertia() >= 0 && !lowered.is_matrix_free() {
            return Ok(FaceCurvature::Up);
        }
        for attempt in 0..if least > 0.0 { MOST_SHIFTS } else { 0 } {
            let shifted = factor(least * SHIFT_GROWTH.powi(attempt as i32))?;
            if shifted.excess_inertia() < 0 {
                continue;
            } else if attempt == 0 {
                break;
            }
            let mut scaled = patternless(n);
            for _ in 0..INVERSE_ITERATIONS {
                let right =
                    scaled.component_div(&self.sizes).resize_vertically(n + face.len(), 0.0);
                scaled =
                    shifted.solve(&right, cancel)?.vector.rows(0, n).component_div(&self.sizes);
                scaled /= scaled.amax();
            }
            return Ok(FaceCurvature::Down(scaled.component_mul(&self.sizes)));
        }
        Ok(FaceCurvature::Flat)
    }
}
