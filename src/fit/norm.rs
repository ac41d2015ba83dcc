//! The losses with kinks: the sum of the absolute residuals, and the largest of them.

use std::sync::Arc;

use super::Fit;
use super::options::Norm;
use crate::eval::Total;
use crate::linalg::{Curvature, norm};
use crate::problem::{Context, Deviations, Takes, Task};
use crate::solve::method::{Choice, Scaling};
use crate::solve::{Options, Run};
use crate::support::error::Result;

/// A row is active if it misses its level by this fraction of a usual residual, or by this many
/// rounding errors.
const ACTIVE_FRACTION: f64 = 1e-8;
const ACTIVE_ERRORS: f64 = 100.0;
/// The fraction of the loss that a method may leave, which on many rows is the coarser limit.
const RESOLVED: f64 = 2e-12;
const MANY_ROWS: usize = 5000;
const FEW_PARAMETERS: usize = 20;
/// The first step of `bundle`, as a fraction of the residuals.
const FIRST_FRACTION: f64 = 0.1;

impl Fit {
    pub fn norm(&self) -> Option<Norm> {
        self.options.norm
    }

    /// The least of the loss under the fit's constraints.
    pub fn task(&self) -> Result<Task> {
        let Some(norm) = self.norm() else { return Ok(self.task_of(self.objective.clone())) };
        let total = if norm == Norm::L1 { Total::Absolute } else { Total::Largest };
        let residuals =
            self.design.compiled(&super::residual(&self.model, &self.data, None)?, &self.data)?;
        Ok(self.task_of(Arc::new(Deviations::new(Arc::new(residuals), total))))
    }

    /// `options`, in which `auto` stands for `bundle` if the rows are many and the parameters few.
    /// Its trial is one pass over the rows, where the others solve a program that holds them all.
    pub fn suited(&self, task: &Task, mut options: Options) -> Result<Options> {
        let is_tall = self.data.lines.len() > MANY_ROWS && self.start.len() <= FEW_PARAMETERS;
        let settings = &mut options.settings;
        if self.norm().is_none() || !is_tall || task.needs() > Takes::Linear || !settings.is_auto()
        {
            return Ok(options);
        }
        settings.strategy = Choice::Named("bundle");
        let cx = Context::of(&*self.plain);
        if let (None, None, Some(Curvature::Squares(qr))) =
            (&settings.scaling, settings.radius, cx.gauss_newton(&self.start, true)?)
        {
            // In the norm of J's columns, a step the size of the residuals can remove them.
            let lengths = qr.column_lengths();
            if lengths.iter().all(|length| length.is_normal()) {
                settings.scaling = Some(Scaling::Fixed(Arc::new(lengths)));
                let misfit = norm(&cx.residuals(&self.start)?);
                settings.radius = Some(FIRST_FRACTION * misfit).filter(|radius| radius.is_normal());
            }
        }
        Ok(options)
    }

    /// The rows that set the fit, counted from 0: under `l1` those that the curve passes through,
    /// and under `minimax` those with the largest residual.
    pub fn active_rows(&self, run: &Run) -> Result<Vec<usize>> {
        let found = Context::of(&*self.plain).rounding(run.x())?;
        let sizes = found.values.abs();
        let (level, usual) = match self.norm() {
            Some(Norm::Minimax) => (sizes.max(), sizes.max()),
            _ => {
                let mut sorted = sizes.as_slice().to_vec();
                (0.0, *sorted.select_nth_unstable_by(sizes.len() / 2, f64::total_cmp).1)
            }
        };
        // An error in the parameters moves every row, the one with the smallest terms too.
        let slack = |row: usize| {
            (ACTIVE_FRACTION * usual).max(RESOLVED * run.f())
                + ACTIVE_ERRORS * found.errors[row].max(self.usual_rounding())
        };
        Ok((0..sizes.len()).filter(|&row| (sizes[row] - level).abs() <= slack(row)).collect())
    }

    fn usual_rounding(&self) -> f64 {
        f64::EPSILON * self.size / (self.data.lines.len() as f64).sqrt()
    }
}
