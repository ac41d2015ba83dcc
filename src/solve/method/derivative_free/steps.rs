//! Steps that keep to the constraints, which are formulas and so cost nothing to ask.

use super::state::State;
use crate::linalg::{Matrix, Vector, norm};
use crate::problem::{Context, Takes};
use crate::solve::optimality::nearest_feasible;
use crate::solve::subproblem::Model;
use crate::solve::subproblem::ball::{exact, lone_step};
use crate::solve::subproblem::qp::Qp;
use crate::support::error::Result;

/// How often a step is halved before the way back to curved constraints is given up.
const HALVINGS: i32 = 12;

pub struct Move {
    pub target: Vector,
    /// Of the rows and of the bounds, if one of them holds the step.
    pub multipliers: Option<[Vector; 2]>,
}

impl State {
    /// The least of `model` within `radius`, the bounds and, if it `has_rows`, the linearised rows.
    /// Where the ball's step breaks one, the step is that of the box, cut back to the ball.
    pub fn linearised_step(
        &self,
        cx: &Context,
        model: &Model,
        radius: f64,
        has_rows: bool,
    ) -> Result<Move> {
        let (x, basis) = (&self.here().x, &self.frame.basis);
        let free = lone_step(&exact::STRATEGY, model, radius, cx.cancel).vector;
        let Some(given) = cx.constraints() else {
            return Ok(Move { target: x + basis * free, multipliers: None });
        };
        let (bounds, n, m) =
            (given.bounds(), x.len(), if has_rows { given.limits().len() } else { 0 });
        let (mut rows, mut values) = (basis.clone(), x.clone());
        if m > 0 {
            rows = rows.resize_vertically(n + m, 0.0);
            rows.rows_mut(n, m).copy_from(&(cx.constraint_jacobian(x)?.dense() * basis));
            values.extend(cx.constraint_values(x)?.iter().copied());
        }
        // x meets the rows but for rounding, which is forgiven.
        let [lower, upper] =
            [(&bounds.lower, &given.limits().lower), (&bounds.upper, &given.limits().upper)].map(
                |(own, of_rows)| {
                    Vector::from_iterator(n + m, own.iter().chain(of_rows).copied().take(n + m))
                        - &values
                },
            );
        let is_equation = |i: usize| lower[i] == upper[i];
        let [lower, upper] = [
            lower.map_with_location(|i, _, end| if is_equation(i) { 0.0 } else { end.min(0.0) }),
            upper.map_with_location(|i, _, end| if is_equation(i) { 0.0 } else { end.max(0.0) }),
        ];
        let changes = &rows * &free;
        if (0..n + m).all(|i| (lower[i]..=upper[i]).contains(&changes[i]))
            || !rows.sum().is_finite()
        {
            return Ok(Move { target: bounds.project(&(x + basis * free)), multipliers: None });
        }
        let [low, high] = [-radius, radius].map(|end| Vector::repeat(model.size(), end));
        let linear = Qp::linear(&model.gradient, [&low, &high], &rows, [&lower, &upper]);
        let found =
            Qp { hessian: Some(model.matrix()), sizes: Some(&high), ..linear }.solve(cx.cancel)?;
        let fraction = (radius / norm(&found.x)).min(1.0);
        let mut target = x + basis * (&found.x * fraction);
        for j in (0..n).filter(|j| found.row_sides[*j].is_held()) {
            // A variable that is held lands on its bound exactly.
            let is_lower = target[j] - bounds.lower[j] < bounds.upper[j] - target[j];
            let end = if is_lower { bounds.lower[j] } else { bounds.upper[j] };
            target[j] = if fraction == 1.0 { end } else { x[j] + fraction * (end - x[j]) };
        }
        let multipliers =
            [(n, m), (0, n)].map(|(first, count)| found.row_multipliers.rows(first, count).into());
        Ok(Move { target: bounds.project(&target), multipliers: Some(multipliers) })
    }

    /// The model, with the curvature of the constraints that held the last step.
    fn lagrangian(&self, cx: &Context) -> Result<Option<Model>> {
        let is_curved = Takes::needed_for(cx.constraints()) == Takes::Nonlinear;
        let Some([weights, _]) = self.multipliers.as_deref().filter(|_| is_curved) else {
            return Ok(None);
        };
        let (x, basis) = (&self.here().x, &self.frame.basis);
        let of_rows = Model::new(x.clone().into(), cx.constraint_hessian(x, weights, true)?);
        let hessian: Matrix = self.model.matrix() - basis.transpose() * of_rows.matrix() * basis;
        Ok(hessian
            .sum()
            .is_finite()
            .then(|| Model::dense(Vector::clone(&self.model.gradient), hessian)))
    }

    /// The step that lowers the model most, to a point that meets every constraint.
    pub fn feasible_step(&self, cx: &Context) -> Result<Move> {
        let (x, lagrangian) = (&self.here().x, self.lagrangian(cx)?);
        let found = self.linearised_step(
            cx,
            lagrangian.as_ref().unwrap_or(&self.model),
            self.radius,
            true,
        )?;
        if Takes::needed_for(cx.constraints()) <= Takes::Bounds {
            return Ok(found);
        }
        for fraction in (0..HALVINGS).map(|power| 0.5_f64.powi(power)) {
            let aim = if fraction == 1.0 {
                found.target.clone()
            } else {
                x + (&found.target - x) * fraction
            };
            if let Some(target) = nearest_feasible(cx, aim, &self.problem.start)?
                && let offset = self.offset(&target)
                && norm(&offset) <= self.radius * (1.0 + 1e-9)
                && self.model.reduction(&offset) > 0.0
            {
                return Ok(Move { target, ..found });
            }
        }
        Ok(Move { target: x.clone(), ..found })
    }
}
