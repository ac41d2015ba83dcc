//! How the variables of a model's formula get their values at each row. Losses, starts and
//! statistics are written on that formula, and evaluated through here, whatever the kind of model.

use std::sync::Arc;

use super::slots::Slots;
use super::solved::{Effort, Evaluator, Solved, System, Unknowns};
use crate::data::Columns;
use crate::eval::Program;
use crate::formula::Formula;
use crate::linalg::{Matrix, Vector};
use crate::problem::{Compiled, Context, Objective};
use crate::support::error::Result;

#[derive(Clone)]
pub struct Design {
    pub slots: Slots,
    /// None for an explicit formula.
    pub unknowns: Option<Arc<Unknowns>>,
}

impl Design {
    /// Whether the formula's variables are the parameters.
    pub fn is_plain(&self) -> bool {
        self.unknowns.is_none() && !self.slots.are_grouped()
    }

    pub fn system(&self) -> Option<&System> {
        if let Unknowns::States(system) = self.unknowns.as_deref()? { Some(system) } else { None }
    }

    pub fn evaluator(&self, formula: &Formula, data: &Columns) -> Result<Option<Evaluator>> {
        self.unknowns
            .as_ref()
            .map(|unknowns| Evaluator::new(formula, &self.slots, unknowns, data))
            .transpose()
    }

    /// For an explicit formula.
    pub fn compiled(&self, residual: &Formula, data: &Columns) -> Result<Compiled> {
        Ok(Compiled::over_data(self.slots.indexed(residual), &data.values, &data.lines)?
            .named(self.slots.names.clone()))
    }

    /// The sum of the squares of `residual` over the rows.
    pub fn squares(&self, residual: &Formula, data: &Columns) -> Result<Arc<dyn Objective>> {
        Ok(match self.evaluator(residual, data)? {
            Some(evaluator) => Arc::new(Solved::new(evaluator)),
            None => Arc::new(self.compiled(residual, data)?),
        })
    }

    /// Each root of `formula` at every row, one root after another.
    pub fn values(&self, formula: &Formula, data: &Columns, x: &Vector) -> Result<Vec<f64>> {
        Ok(match self.evaluator(formula, data)? {
            Some(evaluator) => evaluator.evaluate(x, false, Effort::FULL, 0.0).values.data.into(),
            None => Program::over_data(
                &self.slots.indexed(formula),
                x.len(),
                &data.values,
                data.lines.len(),
            )?
            .results(x.as_slice()),
        })
    }

    /// The one root of `formula` at each row, and a column of its derivatives for each slot.
    pub fn slopes(
        &self,
        formula: &Formula,
        data: &Columns,
        x: &Vector,
    ) -> Result<(Vector, Matrix)> {
        if let Some(evaluator) = self.evaluator(formula, data)? {
            let found = evaluator.evaluate(x, true, Effort::FULL, 0.0);
            return Ok((found.values.column(0).into(), found.slopes));
        }
        let (formula, data, origin) = self.slots.flattened(formula, data, x, &[]);
        let compiled = Compiled::over_data(formula, &data.values, &data.lines)?;
        Ok((compiled.residuals(&origin)?, Context::of(&compiled).jacobian(&origin)?))
    }
}
