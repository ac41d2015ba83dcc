//! The subproblem (II.9): a model over the linearised constraints and the box ‖Ds‖∞ ≤ Δ.

use super::iterate::{FEASIBLE, SqpIterate};
use super::problem::ProblemData;
use crate::linalg::{EPSILON, Matrix, Vector};
use crate::solve::subproblem::qp::{Finding, Qp, Side, Solution};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The fraction of the way that a step may go to a bound where f was not finite.
const SHY_FRACTION: f64 = 0.99;

#[derive(Clone)]
pub struct Program<'a> {
    pub problem: &'a ProblemData,
    pub current: &'a SqpIterate,
    pub gradient: Vector,
    pub hessian: Option<&'a Matrix>,
    /// The c of the linearised rows c + Js.
    pub values: Vector,
    /// None makes every row binding.
    pub penalties: Option<Vector>,
    /// How far the box lets each variable move.
    pub reach: Vector,
    /// The variables that must stop short of their bounds.
    pub shy: &'a [bool],
    pub guess: Option<&'a Answer>,
}

/// A solution in terms of the problem's own constraints: the box has no sides or multipliers here.
#[derive(Clone)]
pub struct Answer {
    pub solution: Solution,
    /// x + s, exactly on the bounds that hold it.
    pub target: Vector,
    /// The variables that the box holds back.
    pub boxed: Vec<usize>,
}

impl Answer {
    pub fn step(&self) -> &Vector {
        &self.solution.x
    }

    pub fn is_feasible(&self) -> bool {
        self.solution.finding != Finding::Infeasible
    }
}

impl Program<'_> {
    pub fn solve(&self, cancel: &Cancel) -> Result<Answer> {
        let (problem, current, x) = (self.problem, self.current, self.current.x());
        let room = |j: usize, end: f64| match end - x[j] {
            gap if !self.shy[j] || gap.is_infinite() => gap,
            // As near as numbers can tell, x is on the bound.
            gap if gap.abs()
                <= EPSILON * (end.abs() / (1.0 - SHY_FRACTION) + EPSILON * current.sizes[j]) =>
            {
                0.0
            }
            gap => SHY_FRACTION * gap,
        };
        let [lower, upper] = [&problem.bounds.lower, &problem.bounds.upper]
            .map(|ends| Vector::from_fn(x.len(), |j, _| room(j, ends[j])));
        let bounds = [lower.sup(&-&self.reach), upper.inf(&self.reach)];
        let limits = [&problem.limits.lower, &problem.limits.upper].map(|ends| ends - &self.values);
        let solve = |tolerances: &Vector| {
            let qp = Qp {
                hessian: self.hessian,
                penalties: self.penalties.as_ref(),
                tolerances: Some(tolerances),
                sizes: Some(&current.strides),
                ..Qp::linear(
                    &self.gradient,
                    bounds.each_ref(),
                    &current.jacobian,
                    limits.each_ref(),
                )
            };
            match self.guess.map(|guess| &guess.solution) {
                Some(guess) => qp.solve_from(&guess.bound_sides, &guess.row_sides, cancel),
                None => qp.solve(cancel),
            }
        };
        let mut solution = solve(&current.noise())?;
        if solution.finding == Finding::Infeasible {
            // Rows that depend on one another may disagree by more than rounding, and still be met.
            let (tolerances, reached) =
                (&current.spans * FEASIBLE, &self.values + &current.jacobian * &solution.x);
            let is_near = |i: usize| {
                self.penalties.as_ref().is_some_and(|penalties| penalties[i].is_finite())
                    || problem.limits.excess(i, reached[i]) <= tolerances[i]
            };
            if (0..reached.len()).all(is_near) {
                solution = solve(&tolerances)?;
            }
        }
        let (mut target, mut boxed) = (problem.bounds.project(&(x + &solution.x)), Vec::new());
        for (j, side) in solution.bound_sides.iter_mut().enumerate() {
            let (gap, end) = match side {
                Side::Lower => (-lower[j], problem.bounds.lower[j]),
                Side::Upper => (upper[j], problem.bounds.upper[j]),
                _ => continue,
            };
            if gap > self.reach[j] {
                boxed.extend((solution.bound_multipliers[j] != 0.0).then_some(j));
                (*side, solution.bound_multipliers[j]) = (Side::Inside, 0.0);
            } else if !self.shy[j] {
                target[j] = end;
            }
        }
        Ok(Answer { solution, target, boxed })
    }

    /// The shortest step, in the sizes of the variables, to the constraints from `step`.
    pub fn nearest(&self, step: &Vector, cancel: &Cancel) -> Result<Answer> {
        let metric = self.current.strides.map(|size| size.powi(-2));
        let (gradient, hessian) = (-step.component_mul(&metric), Matrix::from_diagonal(&metric));
        let reach = Vector::from_element(step.len(), f64::INFINITY);
        Program { gradient, hessian: Some(&hessian), reach, ..self.clone() }.solve(cancel)
    }
}

/// The multipliers of the rows that best balance the gradient, from those at or past a limit.
pub fn estimated_multipliers(
    problem: &ProblemData,
    current: &SqpIterate,
    cancel: &Cancel,
) -> Result<Vector> {
    // They are those of the projection of −g on the directions that these constraints leave open.
    let cone = |values: &Vector, ends: &Vector, sign: f64, sizes: &Vector| {
        let is_reached = |i: usize| sign * (ends[i] - values[i]) <= FEASIBLE * sizes[i];
        Vector::from_fn(values.len(), |i, _| if is_reached(i) { 0.0 } else { sign * f64::INFINITY })
    };
    let (x, values, bounds, limits) =
        (current.x(), &current.values, &problem.bounds, &problem.limits);
    let bounds =
        [(&bounds.lower, -1.0), (&bounds.upper, 1.0)].map(|(e, s)| cone(x, e, s, &current.sizes));
    let mut ends = [(&limits.lower, -1.0), (&limits.upper, 1.0)]
        .map(|(e, s)| cone(values, e, s, &current.spans));
    for i in (0..values.len()).filter(|&i| limits.lower[i] == limits.upper[i]) {
        (ends[0][i], ends[1][i]) = (0.0, 0.0);
    }
    let hessian = Matrix::from_diagonal(&current.strides.map(|size| size.powi(-2)));
    let linear =
        Qp::linear(&current.point.gradient, bounds.each_ref(), &current.jacobian, ends.each_ref());
    let qp = Qp { hessian: Some(&hessian), sizes: Some(&current.strides), ..linear };
    Ok(qp.solve(cancel)?.row_multipliers)
}
