//! Newton's method for a point near a given one that meets the rows.

use super::nlp::Form;
use super::nlp::{HALF_DIGITS, Linearised, Nlp, Point};
use super::subproblem;
use crate::linalg::{Kkt, Matrix, SymbolicKkt, Vector};
use crate::problem::{Context, Takes};
use crate::solve::subproblem::qp::Finding;
use crate::support::error::Result;

/// Newton's steps, for a small problem and for a large one. From beside a pole, each only doubles
/// the distance, which may begin as the last digit.
const ROUNDS: [usize; 2] = [64, 12];
const HALVINGS: i32 = 16;

/// Where restoration ended.
pub struct Restored {
    pub point: Point,
    pub is_feasible: bool,
}

/// The shortest step to the linearised rows, in the sizes of the variables.
struct Projection {
    symbolic: SymbolicKkt,
    /// The rows that have been broken, and the variables that have met a bound.
    rows: Vec<bool>,
    held: Vec<bool>,
}

impl Projection {
    /// The end of the step, and whether the linearised rows can be met.
    fn target(&mut self, nlp: &Nlp, at: &Linearised) -> Result<(Vector, bool)> {
        let (n, order) = (nlp.sizes.len(), nlp.order());
        let metric = at
            .sizes
            .map_with_location(|j, _, size| if j < n { 1.0 } else { HALF_DIGITS } / size / size);
        if nlp.is_small() {
            let found = subproblem::solve(
                nlp,
                at,
                &Vector::zeros(order),
                &Matrix::from_diagonal(&metric),
                f64::INFINITY,
            )?;
            return Ok((subproblem::target(nlp, at, &found), found.finding != Finding::Infeasible));
        }
        if !nlp.lifts.is_empty() {
            *self = Self {
                symbolic: SymbolicKkt::default(),
                rows: Vec::new(),
                held: std::mem::take(&mut self.held),
            };
        }
        self.rows.resize(nlp.rows.len(), false);
        let mut active = nlp.active_set(at, &Vector::zeros(nlp.rows.len()), |j| self.held[j]);
        let mut right = Vector::zeros(order + nlp.rows.len());
        for (i, (limit, row)) in active.rows.iter_mut().zip(&nlp.rows).enumerate() {
            *limit = limit.or(self.rows[i].then(|| row.nearest_limit(at.values[i])));
            (self.rows[i], right[order + i]) =
                (limit.is_some(), limit.map_or(0.0, |limit| limit - at.values[i]));
        }
        let of_variables =
            (0..order).map(|j| if active.holds(j) { f64::INFINITY } else { metric[j] });
        let of_rows =
            self.rows.iter().map(|is_active| if *is_active { 0.0 } else { f64::INFINITY });
        let diagonal: Vec<f64> = of_variables.chain(of_rows).collect();
        let Ok(kkt) = Kkt::new(&[], &at.jacobian, &self.symbolic) else {
            return Ok((at.point.x.clone(), false));
        };
        let step = kkt.factor(&diagonal, nlp.cx.cancel)?.solve(&right, nlp.cx.cancel)?.vector;
        let target = &at.point.x + step.rows(0, n);
        for (j, is_held) in self.held.iter_mut().enumerate() {
            let [lower, upper] = nlp.ends(j);
            *is_held |= !(lower..=upper).contains(&target[j]);
        }
        Ok((target, true))
    }
}

pub fn restore(nlp: &Nlp, mut point: Point) -> Result<Restored> {
    if nlp.binding_rows().all(|(_, row)| row.excess(point.value(row)) <= 0.0) {
        return Ok(Restored { point, is_feasible: true });
    }
    let (mut nlp, has_kinks) =
        (nlp.clone(), nlp.cx.constraints().is_some_and(|given| given.has_kinks()));
    nlp.unlift();
    let mut projection = Projection {
        symbolic: SymbolicKkt::default(),
        rows: Vec::new(),
        held: vec![false; point.x.len()],
    };
    for _ in 0..ROUNDS[usize::from(!nlp.is_small())] {
        if has_kinks {
            nlp.lift(&point, &Vec::new(), 0.0)?;
        }
        let Some(at) = nlp.linearise(point.clone())? else { break };
        if nlp.is_feasible(&at, 1.0) {
            return Ok(Restored { point, is_feasible: true });
        }
        let violation = |point: &Point| -> f64 {
            let scaled = |(i, row): (usize, &super::nlp::Row)| {
                let excess = row.excess(point.value(row)) - at.tolerances[i];
                if excess > 0.0 {
                    excess / (at.span(i) + row.excess(at.values[i]).abs())
                } else {
                    0.0
                }
            };
            nlp.binding_rows().map(scaled).sum()
        };
        let ((target, is_consistent), now) = (projection.target(&nlp, &at)?, violation(&point));
        let mut next = None;
        for fraction in (0..HALVINGS).map(|power| 0.5_f64.powi(power)) {
            let x = if fraction == 1.0 {
                target.clone()
            } else {
                &point.x + (&target - &point.x) * fraction
            };
            next = nlp.at(x, false)?.filter(|next| violation(next) < now || !nlp.is_small());
            if next.is_some() {
                break;
            }
        }
        let Some(next) = next else { break };
        let is_stuck = !is_consistent && violation(&next) > 0.5 * now;
        point = next;
        if is_stuck {
            break;
        }
    }
    Ok(Restored { point, is_feasible: false })
}

/// The feasible point that restoration reaches from `x`, if it reaches one.
pub fn feasible_near(nlp: &Nlp, x: Vector) -> Result<Option<Point>> {
    let Some(point) = nlp.at(x, false)? else { return Ok(None) };
    restore(nlp, point).map(|restored| restored.is_feasible.then_some(restored.point))
}

/// The same for the constraints alone, in a run from `start`. It never evaluates f.
pub fn nearest_feasible(cx: &Context, x: Vector, start: &Vector) -> Result<Option<Vector>> {
    if Takes::needed_for(cx.constraints()) <= Takes::Bounds {
        return Ok(Some(cx.within_bounds(x)));
    }
    let nlp = Nlp { form: Form::Feasibility, ..Nlp::new(cx, &x, start)? };
    Ok(feasible_near(&nlp, x)?.map(|point| point.x))
}
