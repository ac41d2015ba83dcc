//! The two phases: to a feasible point, and from there to a minimum.

use super::face::{Face, NOISE, limit};
use super::pivoting::ActiveSet;
use super::problem::{Finding, Qp, Side, Solution};
use super::scaled::Scaled;
use crate::linalg::Vector;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// A row that the first phase cannot mend is met if it is off by this fraction of x.
const FEASIBLE: f64 = 1e-11;

impl Qp<'_> {
    /// Goes downhill from the point nearest to 0. It fails only if it is cancelled.
    pub fn solve(&self, cancel: &Cancel) -> Result<Solution> {
        self.solve_from(&[], &[], cancel)
    }

    /// The same, from a guess at the active set, such as the sides of an earlier solution. Bounds
    /// and rows beyond the ends of the lists are taken to be inactive. The guess is dropped if its
    /// point nearest to 0 is outside the bounds, so it helps where x is a short step.
    pub fn solve_from(&self, bounds: &[Side], rows: &[Side], cancel: &Cancel) -> Result<Solution> {
        let mut qp = Scaled::new(self);
        let mut guess = bounds.to_vec();
        guess.resize(qp.size(), Side::Inside);
        guess.extend(rows);
        guess.resize(qp.count(), Side::Inside);
        let mut face = Face::guessed(&qp, &guess).unwrap_or_else(|| Face::on_bounds(&qp, &[]));
        if let Some(k) = (0..qp.count()).find(|&k| qp.lower[k] > qp.upper[k]) {
            return Ok(crossed(&qp, &face, k));
        }
        mark_broken(&qp, &mut face);
        let mut pivots = 0;
        if !is_feasible(&qp, &face, NOISE) {
            let violation = least_violation(self, &qp);
            let mut search = ActiveSet::new(&violation, face);
            let finding = search.run(cancel, |face| is_feasible(&qp, face, NOISE))?;
            (face, pivots) = (search.face, search.pivots);
            if !is_feasible(&qp, &face, FEASIBLE) {
                let finding = if finding == Finding::Optimal {
                    Finding::Infeasible
                } else {
                    Finding::Unfinished
                };
                return Ok(solution(&violation, &face, finding, pivots));
            }
        }
        forgive(&mut qp, &face);
        mark_broken(&qp, &mut face);
        let mut search = ActiveSet::new(&qp, face);
        let finding = search.run(cancel, |_| false)?;
        Ok(solution(&qp, &search.face, finding, pivots + search.pivots))
    }
}

/// Finds the side of every row that is not held.
fn mark_broken(qp: &Scaled, face: &mut Face) {
    for k in qp.size()..qp.count() {
        let value = qp.along(k, &face.x);
        face.sides[k] = match face.sides[k] {
            side if side.is_held() => side,
            _ if value < qp.lower[k] => Side::Below,
            _ if value > qp.upper[k] => Side::Above,
            _ => Side::Inside,
        };
    }
}

/// Whether every binding row is met, to its tolerance and a `fraction` of x.
fn is_feasible(qp: &Scaled, face: &Face, fraction: f64) -> bool {
    let noise = fraction * face.x.amax();
    let mut broken = (0..qp.count()).filter(|&k| face.sides[k].is_broken());
    broken.all(|k| {
        let gap = limit(qp, k, face.sides[k]) - qp.along(k, &face.x);
        qp.penalties[k].is_finite() || gap.abs() <= qp.tolerances[k] + noise
    })
}

/// The program of the first phase. The rows that bind in `qp` have the penalty 1, and the rest none.
fn least_violation(given: &Qp, qp: &Scaled) -> Scaled {
    let sizes = Vector::from_column_slice(&qp.units[..qp.size()]);
    let mut violation = Scaled::new(&Qp { hessian: None, sizes: Some(&sizes), ..*given });
    violation.gradient.fill(0.0);
    for penalty in &mut violation.penalties[qp.size()..] {
        *penalty = f64::from(penalty.is_infinite());
    }
    violation
}

/// Moves the limits of the binding rows that are met only to their tolerance, so that x meets them.
fn forgive(qp: &mut Scaled, face: &Face) {
    for k in qp.size()..qp.count() {
        if qp.penalties[k].is_infinite() && !face.sides[k].is_held() {
            let value = qp.along(k, &face.x);
            (qp.lower[k], qp.upper[k]) = match qp.lower[k] == qp.upper[k] {
                true => (value, value),
                false => (qp.lower[k].min(value), qp.upper[k].max(value)),
            };
        }
    }
}

fn solution(qp: &Scaled, face: &Face, finding: Finding, pivots: usize) -> Solution {
    let found = face.multipliers(qp, &face.slope(qp));
    let multiplier = |k: usize| {
        let ([least, most], found) = (face.allowed(qp, k), found[k]);
        let is_noise = face.sides[k].is_held() && found.value.abs() <= found.noise;
        if is_noise { 0.0 } else { found.value.max(least).min(most) / qp.units[k] }
    };
    let side = |k: usize| match face.sides[k] {
        Side::Inside if qp.lower[k] == qp.upper[k] => Side::Lower,
        side => side,
    };
    let n = qp.size();
    Solution {
        finding,
        x: Vector::from_fn(n, |j, _| face.x[j] * qp.units[j]),
        row_multipliers: Vector::from_fn(qp.rows.len(), |i, _| multiplier(n + i)),
        bound_multipliers: Vector::from_fn(n, |j, _| multiplier(j)),
        row_sides: (n..qp.count()).map(side).collect(),
        bound_sides: (0..n).map(side).collect(),
        pivots,
    }
}

/// The answer when the limits of constraint `k` cross, so that it conflicts with itself.
fn crossed(qp: &Scaled, face: &Face, k: usize) -> Solution {
    let mut answer = solution(qp, face, Finding::Infeasible, 0);
    let multipliers = answer.bound_multipliers.iter_mut().chain(&mut answer.row_multipliers);
    multipliers.enumerate().for_each(|(other, multiplier)| *multiplier = f64::from(other == k));
    answer
}
