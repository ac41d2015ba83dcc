//! The quadratic program of a small problem at a point, which finds its active set exactly.

use super::nlp::{Linearised, Nlp};
use crate::linalg::{Matrix, Vector};
use crate::solve::subproblem::qp::{Qp, Solution};
use crate::support::error::Result;

/// The step that minimises this model on the linearised rows. No entry of x moves by more than
/// `radius` times its size.
pub fn solve(
    nlp: &Nlp,
    at: &Linearised,
    gradient: &Vector,
    hessian: &Matrix,
    radius: f64,
) -> Result<Solution> {
    let n = nlp.sizes.len();
    let reach = |j: usize| match j.checked_sub(n).map(|k| nlp.lifts.get(k)) {
        None => radius * at.sizes[j],
        Some(Some(lift)) if lift.is_apex || lift.rows.is_empty() => 0.0,
        // The box on x limits these already, unless the model is concave in them.
        Some(_) => radius.max(1.0) * nlp.order() as f64 * at.sizes[j],
    };
    let room = |j: usize, side: usize| nlp.ends(j)[side] - at.point.entry(j);
    let lower = Vector::from_fn(nlp.order(), |j, _| room(j, 0).max(-reach(j)));
    let upper = Vector::from_fn(nlp.order(), |j, _| room(j, 1).min(reach(j)));
    let limits = [false, true].map(|is_upper| {
        at.values.map_with_location(
            |i, _, value| if is_upper { nlp.rows[i].upper } else { nlp.rows[i].lower } - value,
        )
    });
    let (rows, tolerances) = (at.jacobian.dense(), &at.tolerances * 0.5);
    let linear = Qp::linear(gradient, [&lower, &upper], &rows, limits.each_ref());
    Qp { hessian: Some(hessian), tolerances: Some(&tolerances), sizes: Some(&at.sizes), ..linear }
        .solve(nlp.cx.cancel)
}

/// x after the step of `solution`, exactly on the bounds that hold it.
pub fn target(nlp: &Nlp, at: &Linearised, solution: &Solution) -> Vector {
    at.point.x.map_with_location(|j, _, x| {
        let is_reached = |end: &f64| {
            solution.bound_sides[j].is_held()
                && (end - x - solution.x[j]).abs() <= 4.0 * f64::EPSILON * solution.x[j].abs()
        };
        nlp.ends(j).into_iter().find(is_reached).unwrap_or(x + solution.x[j])
    })
}
