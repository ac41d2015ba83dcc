//! The least point of the piecewise model in a box, and what its multipliers show.

use std::sync::Arc;

use super::local::Choice;
use super::majorant::{Majorant, Question};
use super::penalty::{Inequality, violation};
use crate::linalg::{EPSILON, Vector, dot};
use crate::problem::Context;
use crate::solve::subproblem::conic::Answer;
use crate::support::error::Result;

/// A change of f within this many times the bound on its rounding error could be that error.
pub const NOISE: f64 = 4.0;
/// The box holds the step back if it accounts for this fraction of the model's fall.
const HELD_BACK: f64 = 1e-3;
/// What an interior method leaves between x and 0 or a bound, as a fraction of the box.
const HAIR: f64 = 1e-9;

/// What the model does along a step.
#[derive(Clone, Copy)]
pub struct Forecast {
    /// How far f plus the penalty falls.
    pub fall: f64,
    /// The same without the curvature.
    pub linear_fall: f64,
    /// What is left of the violation.
    pub violation: f64,
}

#[derive(Clone)]
pub struct Plan {
    pub step: Vector,
    pub forecast: Forecast,
    pub chosen: Arc<[Choice]>,
    /// The multiplier of each row of F.
    pub weights: Vec<f64>,
    /// Those of the task's own bounds.
    pub bound_multipliers: Vector,
    pub on_boundary: bool,
    /// A fall up to this could be rounding error.
    pub noise: f64,
    /// The kinks at which another choice of piece might lead further down.
    pub doubts: Vec<usize>,
    pub answer: Answer,
}

impl Plan {
    /// How much further than this step the model might fall. A step that raises it shows nothing.
    pub fn doubt(&self) -> f64 {
        self.answer.gap.max(-self.forecast.fall)
    }
}

impl Question<'_> {
    pub fn forecast(&self, s: &Vector) -> Forecast {
        let local = self.local;
        let dz = local.piecewise(s.as_slice());
        let before = violation(self.inequalities, |inequality| inequality.excess(&local.at.values));
        let after = violation(self.inequalities, |inequality| {
            inequality.excess(&local.at.values) + inequality.sign * local.along(inequality.row, &dz)
        });
        let linear_fall =
            self.merit_weights[1] * (before - after) - self.merit_weights[0] * local.along(0, &dz);
        let bend = self.hessian.map_or(0.0, |hessian| {
            let dz = local.linear(s.as_slice(), self.chosen);
            dot(&hessian.times(&dz), &dz.into())
        });
        Forecast { fall: linear_fall - 0.5 * bend, linear_fall, violation: after }
    }

    /// Whether `s` is within the box and the bounds, and keeps the inequalities that must be kept.
    pub fn admits(&self, s: &Vector) -> bool {
        let (local, [lower, upper]) = (self.local, self.limits);
        let keeps = |inequality: &Inequality| {
            let excess = inequality.excess(self.values)
                + inequality.sign * local.along(inequality.row, s.as_slice());
            (if inequality.is_equation { excess.abs() } else { excess }) <= inequality.tolerance
        };
        (0..s.len()).all(|j| (lower[j]..=upper[j]).contains(&s[j]))
            && self.inequalities.iter().filter(|inequality| inequality.weight.is_none()).all(keeps)
    }

    /// `near` is the plan for other values of F.
    pub fn solve(&self, cx: &Context, near: Option<&Plan>) -> Result<Plan> {
        let (local, n) = (self.local, self.local.size());
        let Majorant { program, sources, stand_ins } = self.majorant();
        let answer = program.solve(near.map(|plan| &plan.answer), cx.cancel)?;
        let weighed =
            sources.iter().zip(&answer.multipliers).map(|((row, sign), y)| (*row, sign * y));
        let weights = local.seeds(weighed.chain([(0, self.merit_weights[0])]));
        let (mut bound_multipliers, mut held_back) = (Vector::zeros(n), 0.0);
        for (j, z) in answer.bound_multipliers.iter().take(n).enumerate() {
            match self.limits[usize::from(*z < 0.0)][j].abs() < self.widths[j] {
                true => bound_multipliers[j] = *z,
                false => held_back += z.abs() * self.widths[j],
            }
        }
        let step = answer.v.rows(0, n).into_owned();
        let weigh = |amounts: &[f64]| -> f64 {
            let used = weights.iter().zip(amounts).filter(|(weight, _)| **weight != 0.0);
            used.map(|(weight, amount)| weight.abs() * amount).sum()
        };
        let is_near = |excess: f64, row: usize| excess > -local.errors[row];
        let of_inequalities = violation(self.inequalities, |inequality| {
            f64::from(is_near(inequality.excess(&local.at.values), inequality.row))
                * local.errors[inequality.row]
        });
        let of_step = EPSILON * weigh(&local.reaches(&step.abs()));
        let noise =
            NOISE * (weigh(&local.errors) + self.merit_weights[1] * of_inequalities + of_step);
        let (mut step, mut forecast) = (step.clone(), self.forecast(&step));
        let tidy = self.tidied(&step, answer.sides.is_none());
        if tidy != step && near.is_none() && self.admits(&tidy) {
            let other = self.forecast(&tidy);
            if other.fall >= forecast.fall - noise {
                (step, forecast) = (tidy, other);
            }
        }
        let level = NOISE * EPSILON * weigh(&local.reaches(self.widths));
        let on_boundary = held_back > level.max(HELD_BACK * forecast.fall);
        let matters = |row: usize| answer.multipliers[row].abs() * program.reach(row) > level;
        let doubts =
            stand_ins.into_iter().filter(|(_, row)| row.is_none_or(matters)).map(|(k, _)| k);
        let mut doubts: Vec<usize> = doubts.collect();
        doubts.sort_unstable();
        doubts.dedup();
        let chosen = self.chosen.into();
        Ok(Plan {
            step,
            forecast,
            chosen,
            weights,
            bound_multipliers,
            on_boundary,
            noise,
            doubts,
            answer,
        })
    }

    /// `step`, with each variable that lands within a hair of 0 or of a bound put exactly there.
    fn tidied(&self, step: &Vector, is_inexact: bool) -> Vector {
        step.map_with_location(|j, _, s| {
            let x = self.local.x()[j];
            let hair = match is_inexact {
                true => HAIR * self.widths[j],
                false => 16.0 * EPSILON * x.abs().max(self.widths[j]),
            };
            let [lower, upper] = self.limits.each_ref().map(|side| side[j]);
            let marks =
                [lower, upper, -x].into_iter().filter(|mark| (lower..=upper).contains(mark));
            marks.into_iter().find(|mark| (s - mark).abs() <= hair).unwrap_or(s)
        })
    }
}
