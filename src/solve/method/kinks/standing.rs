//! A point as the reports see it: its least gradient, its multipliers, and the pieces that meet.

use std::sync::Arc;

use super::plan::Plan;
use super::site::Site;
use crate::linalg::{Vector, norm};
use crate::problem::{Context, KinkKind};
use crate::solve::method::interface::{Iterate, Standing};
use crate::solve::method::proof::{Meeting, Piece, Proof};

/// The plan's multipliers, for the pieces and constraints that are active at the point itself.
/// With them comes the gradient of the Lagrangian, before the bounds take their part.
fn balance(site: &Site, plan: &Plan) -> (Vec<f64>, Vector) {
    let local = &site.local;
    let binding = site.walls.iter().filter(|wall| wall.excess(&local.at.values) >= -wall.tolerance);
    let mut weights = local.seeds([(0, 1.0)]);
    binding.for_each(|wall| weights[wall.row] = plan.weights[wall.row]);
    for k in 0..local.composite.kinks.len() {
        let ties = local.ties(k);
        ties.iter()
            .filter(|_| ties.len() > 1)
            .for_each(|tie| weights[tie.row] = plan.weights[tie.row]);
    }
    let gradient = local.gradient(&mut weights);
    (weights, gradient)
}

pub fn iterate(cx: &Context, site: &Site, plan: &Plan) -> Iterate {
    let (local, (weights, mut residual)) = (&site.local, balance(site, plan));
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
        for wall in site.walls.iter() {
            active_rows[wall.row - rows.start] |= wall.excess(&local.at.values) >= -wall.tolerance;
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
        })
    });
    // The gradient of f is that of the Lagrangian without the constraints' rows.
    let gradient_norm = norm(&residual);
    let mut own = weights;
    own[local.composite.constraints.start..].fill(0.0);
    let gradient = Arc::new(local.gradient(&mut own));
    Iterate { x, f: local.f(), gradient, gradient_norm, standing }
}

/// The kinks that the point is on, with up to `most` of them in full.
pub fn proof(site: &Site, plan: &Plan, most: usize) -> Option<Proof> {
    let (local, (weights, _)) = (&site.local, balance(site, plan));
    let composite = &local.composite;
    let is_met = |k: &usize| {
        let kink = &composite.kinks[*k];
        let counts =
            kink.kind == KinkKind::Norm || kink.rows.clone().any(|row| weights[row] != 0.0);
        counts && local.ties(*k).len() > 1
    };
    let met: Vec<usize> = (0..composite.kinks.len()).filter(is_met).collect();
    let mut pull = vec![0.0; local.at.z.len()];
    for (row, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
        local.row(row).for_each(|(j, slope)| pull[j] += weight * slope);
    }
    let meeting = |&k: &usize| {
        let (kink, sign) = (&composite.kinks[k], composite.kinks[k].kind.sign());
        let piece = |row: usize| Piece {
            label: composite.label(k, Some(row - kink.rows.start)),
            value: sign * local.at.values[row] + 0.0,
            weight: sign * weights[row] + 0.0,
        };
        let ties = local.ties(k).into_iter().filter(|tie| tie.sign > 0.0);
        Meeting {
            label: composite.label(k, None),
            weight: sign * pull[local.size() + k] + 0.0,
            is_norm: kink.kind == KinkKind::Norm,
            pieces: ties.map(|tie| piece(tie.row)).collect(),
        }
    };
    let meetings = met.iter().take(most).map(meeting).collect();
    (!met.is_empty()).then_some(Proof { meetings, count: met.len() })
}
