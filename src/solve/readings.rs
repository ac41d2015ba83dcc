//! How a point stands with each constraint as it was written.

use super::driver::Run;
use super::iterate::{Iterate, Standing};
use crate::problem::{Constraints, Part, Place};
use crate::solve::optimality::Status;

#[derive(Clone, Copy)]
pub struct Reading {
    /// Of the side that varies; left − right if both do.
    pub value: f64,
    /// How far the value lies outside its limits; negative inside.
    pub excess: f64,
    pub is_active: bool,
    /// How fast the best value of the user's f changes as the right side is raised.
    pub multiplier: f64,
}

impl Run {
    /// One for each written constraint, in order.
    pub fn readings(&self) -> Vec<Reading> {
        let (task, iterate) = (self.task(), self.iterate());
        let (Some(constraints), Some(standing)) = (task.constraints.as_deref(), &iterate.standing)
        else {
            return Vec::new();
        };
        let Some(written) = constraints.as_written() else { return Vec::new() };
        // Where no point is feasible there is no best f, and so no multiplier. Nor is there one without LICQ.
        let factor = if self.status() == Some(Status::Infeasible) || !standing.dependent.is_empty()
        {
            f64::NAN
        } else {
            task.sign()
        };
        let whole = |number: usize| {
            let parts = written.parts(number).into_iter();
            let reading =
                parts.map(|part| read(&part, constraints, iterate, standing)).reduce(joined)?;
            Some(Reading { multiplier: factor * reading.multiplier + 0.0, ..reading })
        };
        (0..written.count()).filter_map(whole).collect()
    }
}

/// The two halves of a range as one, with the value of the tighter.
fn joined(one: Reading, other: Reading) -> Reading {
    Reading {
        is_active: one.is_active || other.is_active,
        multiplier: one.multiplier + other.multiplier,
        ..if other.excess > one.excess { other } else { one }
    }
}

fn read(part: &Part, all: &dyn Constraints, iterate: &Iterate, standing: &Standing) -> Reading {
    let (value, multiplier, is_held, limits, at) = match part.place {
        Place::Variable(j) => (
            iterate.x[j],
            standing.bound_multipliers[j],
            standing.active_bounds[j],
            all.bounds(),
            j,
        ),
        Place::Row(i) => (
            standing.values[i],
            standing.row_multipliers[i],
            standing.active_rows[i],
            all.limits(),
            i,
        ),
    };
    // These are the ends that the method saw, where other bounds on the variable had their say.
    let ends = [limits.lower[at], limits.upper[at]];
    let is_equation = ends[0] == ends[1];
    let is_upper = match multiplier {
        0.0 => ends[1] - value < value - ends[0],
        _ => multiplier < 0.0,
    };
    let is_at = |side: usize| {
        (is_equation || side == usize::from(is_upper)) && part.ends[side] == ends[side]
    };
    Reading {
        value,
        excess: (part.ends[0] - value).max(value - part.ends[1]),
        is_active: (is_held || is_equation) && (is_at(0) || is_at(1)),
        multiplier: if part.binds[usize::from(is_upper)] {
            part.orientation * multiplier
        } else {
            0.0
        },
    }
}
