//! The constraints at one point: those that a step must keep, and those that it pays to break.

use super::local::Local;
use crate::problem::Context;

/// A row is met if it is off by this share of its span, or by this many rounding errors.
const MET: (f64, f64) = (1e-11, 64.0);

/// One side of a constraint: sign·(row − limit) ≤ 0.
#[derive(Clone, Copy)]
pub struct Wall {
    pub row: usize,
    pub sign: f64,
    pub limit: f64,
    /// What a unit of excess adds to the violation. None for a linear row that is met, and so
    /// stays met.
    pub weight: Option<f64>,
    /// A wall that is kept, and stands for both sides of an equation.
    pub is_equation: bool,
    pub tolerance: f64,
}

impl Wall {
    pub fn excess(&self, values: &[f64]) -> f64 {
        self.sign * (values[self.row] - self.limit)
    }
}

/// The walls at `local`. `units` are those of the constraints.
pub fn walls(cx: &Context, local: &Local, units: &[f64]) -> Vec<Wall> {
    let Some(given) = cx.constraints() else { return Vec::new() };
    let (limits, mut walls) = (given.limits(), Vec::new());
    for (i, row) in local.composite.constraints.clone().enumerate() {
        let tolerance = MET.0 * local.spans[row] + MET.1 * local.errors[row];
        let is_kept = given.is_linear(i) && limits.excess(i, local.at.values[row]) <= tolerance;
        let is_equation = is_kept && limits.lower[i] == limits.upper[i];
        let weight = (!is_kept).then(|| 1.0 / units[i]);
        let sides = [(1.0, limits.upper[i]), (-1.0, limits.lower[i])];
        let sides = sides.into_iter().filter(|(_, limit)| limit.is_finite());
        let wall = |(sign, limit)| Wall { row, sign, limit, weight, is_equation, tolerance };
        walls.extend(sides.take(if is_equation { 1 } else { 2 }).map(wall));
    }
    walls
}

/// The weighted sum of the positive `excess`es.
pub fn violation(walls: &[Wall], excess: impl Fn(&Wall) -> f64) -> f64 {
    let share = |wall: &Wall| {
        let excess = excess(wall);
        Some(if excess < 0.0 { 0.0 } else { excess * wall.weight? })
    };
    walls.iter().filter_map(share).sum()
}
