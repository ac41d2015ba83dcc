//! How the objective curves along the rows and bounds that have multipliers.

use super::problem::{Answer, Conic, Sense};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::linalg::{Block, Kkt, KktPlan, RowsBuilder, Vector, patternless};

/// Curvature below this share of the size of H counts as none.
const FLAT: f64 = 1e-10;
const SHIFT_GROWTH: f64 = 4.0;
const MOST_SHIFTS: usize = 30;
const INVERSE_ITERATIONS: usize = 30;

pub enum Bend {
    /// Upwards in every direction, or there is no direction.
    Up,
    /// Nowhere downwards.
    Flat,
    /// Downwards along this direction, whose entries are within the variables' sizes.
    Down(Vector),
}

impl Conic {
    pub fn bend_at(&self, answer: &Answer, cancel: &Cancel) -> Result<Bend> {
        let (n, mut face) = (self.cost.len(), RowsBuilder::default());
        let is_held =
            |i: &usize| self.senses[*i] != Sense::Nonnegative || answer.multipliers[*i] != 0.0;
        (0..self.rows.len()).filter(is_held).for_each(|i| face.push(self.rows.row(i)));
        let (face, hessian) = (face.finish(n), Block::Operator(self.hessian.clone()));
        let matrix = Kkt::new(&[(1.0, hessian)], &face, &KktPlan::default())?;
        let factor = |shift: f64| {
            let entry = |j: usize| match answer.bound_multipliers[j] {
                0.0 => shift / self.sizes[j] / self.sizes[j],
                _ => f64::INFINITY,
            };
            let diagonal: Vec<f64> =
                (0..n).map(entry).chain((0..face.len()).map(|_| 0.0)).collect();
            matrix.factor(&diagonal, cancel)
        };
        let least = FLAT * self.bend();
        let lowered = factor(-least)?;
        if lowered.surplus() >= 0 && !lowered.is_matrix_free() {
            return Ok(Bend::Up);
        }
        for attempt in 0..if least > 0.0 { MOST_SHIFTS } else { 0 } {
            let shifted = factor(least * SHIFT_GROWTH.powi(attempt as i32))?;
            if shifted.surplus() < 0 {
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
            return Ok(Bend::Down(scaled.component_mul(&self.sizes)));
        }
        Ok(Bend::Flat)
    }
}
