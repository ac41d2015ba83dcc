//! A function whose gradient or Hessian the user has written as formulas.

use std::sync::Arc;

use super::compiled::objective::Compiled;
use super::objective::{Goal, Objective};
use super::supplied::{Code, Supplied};
use crate::formula::Formula;
use crate::linalg::{Matrix, Vector};
use crate::support::error::{Result, fail};

impl Supplied {
    /// `f` in `n` variables, with its true derivatives until others take their place.
    pub fn of_formula(f: &Arc<Formula>, n: usize) -> Result<Self> {
        let compiled = Arc::new(Compiled::new(f.clone(), Goal::Minimum, n)?);
        let (first, second) = (compiled.clone(), compiled.clone());
        Ok(Self {
            n,
            value: Arc::new(move |x| compiled.value(x)),
            gradient: Some(Arc::new(move |x| first.gradient(x))),
            hessian: Some(Arc::new(move |x| second.dense_hessian(x).map(Some))),
            named_as: Some(f.clone()),
        })
    }

    /// The code of a list that must have `count` entries.
    fn entries(&self, list: &Formula, count: usize, what: &str) -> Result<Code<Vector>> {
        let list = self
            .named_as
            .as_ref()
            .map_or_else(|| Ok(list.clone()), |f| list.in_variables_of(f))
            .map_err(|error| error.within(what))?;
        list.check_values(what)?;
        let size = if list.size() == Some(0) { 0 } else { self.n };
        let compiled = Compiled::new(Arc::new(list), Goal::LeastSquares, size)
            .map_err(|error| error.within(what))?;
        if compiled.program.result_count() != count {
            fail!(
                "{what} has {} entries, and {} variables need {count}",
                compiled.program.result_count(),
                self.n
            );
        }
        Ok(Arc::new(move |x| compiled.residuals(&x.rows(0, size).into_owned())))
    }

    pub fn set_gradient(&mut self, list: &Formula) -> Result<()> {
        let entries = self.entries(list, self.n, "your gradient")?;
        self.gradient = Some(Arc::new(move |x| entries(x).map(Some)));
        Ok(())
    }

    /// From its entries, row by row.
    pub fn set_hessian(&mut self, list: &Formula) -> Result<()> {
        let (entries, n) = (self.entries(list, self.n * self.n, "your Hessian")?, self.n);
        self.hessian =
            Some(Arc::new(move |x| Ok(Some(Matrix::from_row_slice(n, n, entries(x)?.as_slice())))));
        Ok(())
    }
}
