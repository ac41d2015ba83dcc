//! An iterate as the user sees it: unscaled, with a multiplier only for what is active.

use std::sync::Arc;

use super::errors::ROUNDING;
use super::form::{Form, Side};
use super::iterate::BarrierIterate;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::iterate::{Iterate, Standing};

/// In mid-run, a side counts as active within this fraction of its variable's size.
const NEAR: f64 = 1e-3;

pub fn near_sides(form: &Form, current: &BarrierIterate) -> Vec<bool> {
    let unit = |index: usize| form.units.get(index).copied().unwrap_or(1.0);
    let sides = form.sides.iter().zip(current.point.gaps.iter().zip(&current.z));
    sides
        .map(|(side, (gap, z))| gap < z && *gap <= NEAR * side.end.abs().max(unit(side.index)))
        .collect()
}

/// `active` has an entry for each side, or none if the iterate has no multipliers of f.
pub fn iterate_at(cx: &Context, form: &Form, current: &BarrierIterate, active: &[bool]) -> Iterate {
    let (n, m, x) = (form.n, form.m, form.head(&current.point.v));
    let has_multipliers = active.len() == form.sides.len();
    let mut slopes = current.slopes(form.weight);
    let mut is_active: Vec<bool> = (0..n + m).map(|j| form.is_fixed(j)).collect();
    let mut multipliers = Vector::zeros(n + m);
    for j in (0..n + m).filter(|j| has_multipliers && is_active[*j]) {
        multipliers[j] = std::mem::take(&mut slopes[j]);
    }
    for ((side, z), counts) in form.sides.iter().zip(&current.z).zip(active) {
        slopes[side.index] -= side.sign * z;
        if *counts {
            multipliers[side.index] += side.sign * z;
            is_active[side.index] = true;
        }
    }
    let standing = cx.constraints().map(|given| Standing {
        violation: given
            .limits()
            .violation(&current.point.values)
            .max(given.bounds().violation(&x)),
        values: current.point.values.clone(),
        row_multipliers: multipliers.rows(n, m).component_mul(&form.row_weights) / form.weight,
        bound_multipliers: form.head(&multipliers) / form.weight,
        active_rows: is_active[n..].to_vec(),
        active_bounds: is_active[..n].to_vec(),
        conflict: Vec::new(),
        dependent: Vec::new(),
    });
    let gradient_norm = if has_multipliers {
        norm(&form.head(&slopes)) / form.weight
    } else {
        norm(&current.gradient)
    };
    Iterate {
        x,
        f: current.point.f,
        gradient: current.gradient.clone(),
        gradient_norm,
        standing: standing.map(Arc::new),
    }
}

/// The sides that the iterate is on, to about half its digits.
pub fn touched_sides(form: &Form, current: &BarrierIterate) -> Vec<bool> {
    let size = |side: &Side| side.end.abs().max(form.units.get(side.index).copied().unwrap_or(1.0));
    form.sides
        .iter()
        .zip(&current.point.gaps)
        .map(|(side, gap)| *gap <= ROUNDING.sqrt() * size(side))
        .collect()
}
