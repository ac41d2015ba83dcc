//! The sum of the absolute residuals, or the largest of them, as an objective.

use std::sync::Arc;

use super::objective::Compiled;
use super::pieces::LazyPieces;
use crate::eval::Total;
use crate::formula::{Binary, Func};
use crate::linalg::Vector;
use crate::problem::{Context, Kinks, Objective, Pieces};
use crate::support::error::Result;

pub struct Deviations {
    residuals: Arc<Compiled>,
    /// [`Total::Absolute`] or [`Total::Largest`].
    total: Total,
    pieces: LazyPieces,
}

impl Deviations {
    pub fn new(residuals: Arc<Compiled>, total: Total) -> Self {
        Self { residuals, total, pieces: LazyPieces::default() }
    }
}

impl Objective for Deviations {
    fn size(&self) -> usize {
        self.residuals.size()
    }

    fn variable(&self, number: usize) -> String {
        self.residuals.variable(number)
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        let op = if self.total == Total::Largest { Binary::Max } else { Binary::Add };
        Ok(self.residuals.residuals(x)?.fold(0.0, |total, r| op.apply(total, r.abs())))
    }

    /// One subgradient.
    fn gradient(&self, x: &Vector) -> Result<Option<Vector>> {
        let r = self.residuals.residuals(x)?;
        let only = (self.total == Total::Largest).then(|| r.iamax());
        let counts = |row| only.is_none_or(|largest| row == largest);
        let signs = r.map_with_location(|row, _, r| Func::Sign.apply(r) * f64::from(counts(row)));
        Ok(Some(Context::of(&*self.residuals).jacobian(x)?.tr_mul(&signs)))
    }

    fn kinks(&self) -> Kinks {
        Kinks::AtMinima
    }

    fn pieces(&self) -> Result<Option<Arc<dyn Pieces>>> {
        self.pieces.get(|| self.residuals.program.lifted(self.total)).map(Some)
    }

    fn diagnose(&self, x: &Vector) -> Option<String> {
        self.residuals.diagnose(x)
    }
}
