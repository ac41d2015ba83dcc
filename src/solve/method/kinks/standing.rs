//! A point as the reports see it: its least gradient and its multipliers.

use std::sync::Arc;

use super::iterate::PiecewiseIterate;
use super::local::Linearisation;
use super::plan::Plan;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::iterate::{Iterate, Standing};

/// The plan's multipliers, for the pieces and constraints that are active at the point itself.
/// With them comes the gradient of the Lagrangian, before the bounds take their part.
fn balance(current: &PiecewiseIterate, plan: &Plan) -> (Vec<f64>, Vector) {
    let local = &current.local;
    let binding = current
        .inequalities
        .iter()
        .filter(|inequality| inequality.excess(&local.at.values) >= -inequality.tolerance);
    let mut weights = local.seeds([(0, 1.0)]);
    binding.for_each(|inequality| weights[inequality.row] = plan.weights[inequality.row]);
    for k in 0..local.composite.kinks.len() {
        let ties = local.ties(k);
        ties.iter()
            .filter(|_| ties.len() > 1)
            .for_each(|tie| weights[tie.row] = plan.weights[tie.row]);
    }
    let gradient = local.gradient(&mut weights);
    (weights, gradient)
}

pub fn iterate(cx: &Context, current: &PiecewiseIterate, plan: &Plan) -> Iterate {
    let (local, (weights, mut residual)) = (&current.local, balance(current, plan));
    let (x, rows) = (Vector::from_column_slice(local.x()), local.composite.constraints.clone());
    let standing = cx.constraints().map(|given| {
        let (bounds, values) =
            (given.bounds(), Vector::from_column_slice(&local.at.values[rows.clone()]));
        let active_bounds: Vec<bool> =
            (0..x.len()).map(|j| bounds.excess(j, x[j]) >= 0.0).collect();
        let bound_multipliers = plan
            .bound_multipliers
            .map_with_location(|j, _, z| if active_bounds[j] { z } else { 0.0 });
        residual -= &bound_multipliers;
        let mut active_rows = vec![false; rows.len()];
        for inequality in current.inequalities.iter() {
            active_rows[inequality.row - rows.start] |=
                inequality.excess(&local.at.values) >= -inequality.tolerance;
        }
        Arc::new(Standing {
            violation: given.limits().violation(&values).max(bounds.violation(&x)),
            values,
            row_multipliers: Vector::from_iterator(
                rows.len(),
                weights[rows].iter().map(|w| 0.0 - w),
            ),
            bound_multipliers,
            active_rows,
            active_bounds,
            conflict: Vec::new(),
            dependent: Vec::new(),
        })
    });
    // The gradient of f is that of the Lagrangian without the constraints' rows.
    let gradient_norm = norm(&residual);
    let mut own = weights;
    own[local.composite.constraints.start..].fill(0.0);
    let gradient = Arc::new(local.gradient(&mut own));
    Iterate { x, f: local.f(), gradient, gradient_norm, standing }
}

/// `point`, with all the multipliers of the `plan`, also of constraints that only its step reaches.
pub fn with_multipliers(
    cx: &Context,
    point: &Arc<Iterate>,
    local: &Linearisation,
    plan: &Plan,
) -> Arc<Iterate> {
    let Some(standing) = point.standing.as_deref().filter(|_| cx.constraints().is_some()) else {
        return point.clone();
    };
    let row_multipliers =
        -Vector::from_column_slice(&plan.weights[local.composite.constraints.clone()]);
    let standing = Standing {
        row_multipliers,
        bound_multipliers: plan.bound_multipliers.clone(),
        ..standing.clone()
    };
    Arc::new(Iterate { standing: Some(Arc::new(standing)), ..Iterate::clone(point) })
}
