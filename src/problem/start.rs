//! A start, as it is typed or when it is left out.

use super::statement::Statement;
use super::{Constraints, Task};
use crate::linalg::Vector;
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::counted;
use crate::support::simd;
use std::sync::Arc;

/// `start`, repeated to fill `n` entries if that is given.
pub fn repeated(start: Vector, n: Option<usize>) -> Result<Vector> {
    let n = n.unwrap_or(start.len());
    limits::check(n as f64, limits::VARIABLES, "variables")?;
    if start.is_empty() || start.len() > n {
        fail!("the point has {}, and n is {n}", counted(start.len(), "number"); "give from 1 to n numbers");
    }
    Ok(Vector::from_iterator(n, start.iter().copied().cycle().take(n)))
}

impl Task {
    /// The task with a start of its own: 0 moved into the bounds, or else the first of a few plain points
    /// at which the functions and their slopes have values.
    pub fn with_plain_start(self) -> Result<(Self, Vector)> {
        self.with_start_from(&[])
    }

    /// The same, for the variables that are not `given`.
    pub fn with_start_from(self, given: &[Option<f64>]) -> Result<(Self, Vector)> {
        if let Some(all) =
            given.iter().copied().collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
        {
            return Ok((self, Vector::from_vec(all)));
        }
        let (n, bounds) =
            (self.objective.size(), self.constraints.as_ref().map(|own| own.bounds()));
        let middle = |j: usize| {
            bounds.map(|own| 0.5 * (own.lower[j] + own.upper[j])).filter(|own| own.is_finite())
        };
        let points: [&dyn Fn(usize) -> f64; 9] = [
            &|_| 0.0,
            &|_| 1.0,
            &|j| middle(j).unwrap_or(0.5),
            &|_| 0.5 / n as f64,
            &|_| -1.0,
            &|j| j as f64 + 2.0,
            &|j| (n - j) as f64 + 1.0,
            &|_| 100.0,
            &|_| -100.0,
        ];
        let is_finite = |values: &Vector| simd::all_finite(values.as_slice());
        for point in points {
            let x = self.within_bounds(Vector::from_fn(n, |j, _| {
                given.get(j).copied().flatten().unwrap_or_else(|| point(j))
            }));
            let has_slopes = |own: &Arc<dyn Constraints>| -> Result<bool> {
                let jacobian = own.jacobian(&x)?;
                let is_smooth = |row| jacobian.row(row).all(|(_, slope)| slope.is_finite());
                Ok(is_finite(&own.values(&x)?) && (0..own.limits().len()).all(is_smooth))
            };
            if self.objective.value(&x)?.is_finite()
                && self.objective.gradient(&x)?.is_none_or(|own| is_finite(&own))
                && self.constraints.as_ref().map_or(Ok(true), has_slopes)?
            {
                return Ok((
                    Self { has_plain_start: given.iter().all(Option::is_none), ..self.clone() },
                    x,
                ));
            }
        }
        let zero = self.within_bounds(Vector::zeros(n));
        let cause = self
            .objective
            .diagnose(&zero)
            .map_or(String::new(), |cause| format!(": at the first, {cause}"));
        fail!("no start was given, and the problem has no value at 0, 1 or the other plain points{cause}"; "give a start at which it has one")
    }
}

impl Statement {
    /// The number of variables where no start shows it. `n` is that of `x[…]`, if it is given.
    pub fn size(&self, n: Option<usize>) -> Result<usize> {
        let Some(size) = self.formula.shaped_size().or(self.formula.size()).or(n) else {
            fail!("nothing says how many entries `{}` has", self.formula.signature(); "give n, as --n 10 or #{{n: 10}}; or give a start")
        };
        Ok(size)
    }
}
