//! The sum of squares in one phase of a descent, at a tolerance that is enough for a start.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use crate::fit::search::Squares;
use crate::fit::solved::{Effort, Evaluator};
use crate::linalg::{Matrix, Qr, Vector};
use crate::problem::Limits;

/// A draw that needs more steps than this, and ten for each row, is no likely answer.
const STEPS: usize = 1500;
const TOLERANCE: f64 = 1e-5;
/// One step changes a parameter by at most e to this power.
const LONGEST_STEP: f64 = 2.0;

/// The values of the free slots, and what they give.
#[derive(Clone)]
pub struct Shot {
    pub values: Vector,
    pub residuals: Vector,
    slopes: Matrix,
}

/// What all the phases of a search share.
pub struct Trajectories<'a> {
    /// Each free slot, with the parameters that it sets.
    pub free: &'a [(usize, Range<usize>)],
    pub bounds: &'a Limits,
    /// All the parameters, as they were last set.
    pub x: RefCell<Vector>,
    pub work: Cell<usize>,
}

#[derive(Clone, Copy)]
pub struct Phase<'a> {
    pub shared: &'a Trajectories<'a>,
    pub evaluator: &'a Evaluator,
    pub pull: f64,
    /// A factor for each row.
    pub weights: Option<&'a Vector>,
    /// For each free slot, the size of a step of 1; or 0, where a step is in its logarithm. None for plain coordinates.
    pub units: Option<&'a Vector>,
}

impl Phase<'_> {
    pub fn shoot(&self, mut values: Vector, has_slopes: bool) -> Option<Shot> {
        let (Trajectories { free, bounds, work, .. }, mut x) =
            (self.shared, self.shared.x.borrow_mut());
        for ((_, places), value) in free.iter().zip(&mut values) {
            *value = value.max(bounds.lower[places.start]).min(bounds.upper[places.start]);
            x.as_mut_slice()[places.clone()].fill(*value);
        }
        let effort = Effort {
            tolerance: TOLERANCE,
            steps: STEPS + 10 * self.evaluator.data.lines.len(),
            ..Effort::FULL
        };
        let found = self.evaluator.evaluate(&x, has_slopes, effort, self.pull);
        work.set(work.get() + found.work);
        let weight = |row: usize| self.weights.map_or(1.0, |weights| weights[row]);
        let residuals =
            found.values.column(0).map_with_location(|row, _, value| value * weight(row));
        let slopes = Matrix::from_fn(residuals.len(), free.len(), |row, k| {
            found.slopes[(row, free[k].0)] * weight(row)
        });
        (residuals.norm_squared() + slopes.sum()).is_finite().then_some(Shot {
            values,
            residuals,
            slopes,
        })
    }
}

impl Squares for Phase<'_> {
    type Point = Shot;

    fn rss(here: &Shot) -> f64 {
        here.residuals.norm_squared()
    }

    fn linearised(&self, here: &Shot) -> Option<Qr> {
        let unit = |k: usize| {
            self.units.map_or(1.0, |units| if units[k] == 0.0 { here.values[k] } else { units[k] })
        };
        Some(Qr::of(
            &here.slopes.map_with_location(|_, k, slope| slope * unit(k)),
            here.residuals.as_slice(),
        ))
        .filter(Qr::is_finite)
    }

    fn moved(&self, here: &Shot, step: &Vector) -> Option<Shot> {
        let Some(units) = self.units else { return self.shoot(&here.values + step, true) };
        let step = step * (LONGEST_STEP / step.amax()).min(1.0);
        self.shoot(
            here.values.zip_zip_map(&step, units, |value, step, unit| {
                if unit == 0.0 { value * step.exp() } else { value + unit * step }
            }),
            true,
        )
    }

    fn is_uniform(&self) -> bool {
        self.units.is_some()
    }
}
