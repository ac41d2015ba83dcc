//! The scale of a robust loss, from the residuals.

use super::Fit;
use super::loss::Loss;

use crate::solve::{Keep, Options, Run};
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::number::rounded;

/// The median of |r| for normal errors, in standard deviations.
const MEDIAN_DEVIATION: f64 = 0.674_489_750_196_081_7;
const MOST_ROUNDS: usize = 50;

impl Fit {
    pub fn make_robust(&mut self, loss: Loss, cancel: &Cancel) -> Result<()> {
        let (scale, origin) = match self.options.loss_scale {
            Some(scale) => (scale, ""),
            None => (self.estimated_scale(loss, cancel)?, ", estimated from the median residual"),
        };
        self.notes.push(format!("The {} loss bends at {}{origin}.", loss.name, rounded(scale, 4)));
        self.robust = Some((loss, scale));
        self.objective = self.squares(self.robust)?;
        Ok(())
    }

    /// Fits and measures the residuals in turn until the scale settles. Moves the start there.
    fn estimated_scale(&mut self, loss: Loss, cancel: &Cancel) -> Result<f64> {
        let floor = (1e-12 * self.size / (self.data.lines.len() as f64).sqrt()).max(1e-100);
        let (mut objective, mut scale) = (self.plain.clone(), f64::INFINITY);
        for round in 0..MOST_ROUNDS {
            let run = Run::completed(
                self.task_of(objective),
                self.start.clone(),
                Options::new(cancel),
                Keep::Nothing,
            )?;
            let mut sizes: Vec<f64> =
                self.plain.residuals(run.x())?.iter().map(|r| r.abs()).collect();
            sizes.sort_by(f64::total_cmp);
            let median = 0.5 * (sizes[(sizes.len() - 1) / 2] + sizes[sizes.len() / 2]);
            let earlier =
                std::mem::replace(&mut scale, (loss.tuning * median / MEDIAN_DEVIATION).max(floor));
            // An outlier can drag the plain fit anywhere, so it is no start for the next round.
            if round > 0 {
                self.start = run.x().clone();
            }
            if (earlier - scale).abs() <= 1e-6 * scale || cancel.is_raised() {
                break;
            }
            objective = self.squares(Some((loss, scale)))?;
        }
        Ok(scale)
    }
}
