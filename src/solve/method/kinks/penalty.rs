//! The constraints at one point: those that a step must keep, and those that it pays to break.

use super::local::Linearisation;
use crate::problem::Context;

/// A row is met if it is off by this fraction of its span, or by this many rounding errors.
const MET: (f64, f64) = (1e-11, 64.0);

/// One side of a constraint: sign·(row − limit) ≤ 0.
#[derive(Clone, Copy)]
pub struct Inequality {
    pub row: usize,
    pub sign: f64,
    pub limit: f64,
    /// What a unit of excess adds to the violation. None for a linear row that is met, and so
    /// stays met.
    pub weight: Option<f64>,
    /// An inequality that is kept, and stands for both sides of an equation.
    pub is_equation: bool,
    pub tolerance: f64,
}

impl Inequality {
    pub fn excess(&self, values: &[f64]) -> f64 {
        self.sign * (values[self.row] - self.limit)
    }
}

/// The inequalities at `local`. `units` are those of the constraints.
pub fn inequalities(cx: &Context, local: &Linearisation, units: &[f64]) -> Vec<Inequality> {
    let Some(given) = cx.constraints() else { return Vec::new() };
    let (limits, mut inequalities) = (given.limits(), Vec::new());
    for (i, row) in local.composite.constraints.clone().enumerate() {
        let tolerance = MET.0 * local.spans[row] + MET.1 * local.errors[row];
        let is_kept = given.is_linear(i) && limits.excess(i, local.at.values[row]) <= tolerance;
        let is_equation = is_kept && limits.lower[i] == limits.upper[i];
        let weight = (!is_kept).then(|| 1.0 / units[i]);
        let sides = [(1.0, limits.upper[i]), (-1.0, limits.lower[i])];
        let sides = sides.into_iter().filter(|(_, limit)| limit.is_finite());
        let inequality =
            |(sign, limit)| Inequality { row, sign, limit, weight, is_equation, tolerance };
        inequalities.extend(sides.take(if is_equation { 1 } else { 2 }).map(inequality));
    }
    inequalities
}

/// The weighted sum of the positive `excess`es.
pub fn violation(inequalities: &[Inequality], excess: impl Fn(&Inequality) -> f64) -> f64 {
    let fraction = |inequality: &Inequality| {
        let excess = excess(inequality);
        Some(if excess < 0.0 { 0.0 } else { excess * inequality.weight? })
    };
    inequalities.iter().filter_map(fraction).sum()
}
