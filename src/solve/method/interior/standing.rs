//! A site as the user sees it: unscaled, with a multiplier only for what is active.

use super::form::Side;
use super::optimality::ROUNDING;
use std::sync::Arc;

use super::form::Form;
use super::site::Site;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::iterate::{Iterate, Standing};

/// In mid-run, a side counts as active within this share of its variable's size.
const NEAR: f64 = 1e-3;

pub fn near_sides(form: &Form, site: &Site) -> Vec<bool> {
    let unit = |index: usize| form.units.get(index).copied().unwrap_or(1.0);
    let sides = form.sides.iter().zip(site.point.gaps.iter().zip(&site.z));
    sides
        .map(|(side, (gap, z))| gap < z && *gap <= NEAR * side.end.abs().max(unit(side.index)))
        .collect()
}

/// `active` has an entry for each side, or none if the site has no multipliers of f.
pub fn iterate_at(cx: &Context, form: &Form, site: &Site, active: &[bool]) -> Iterate {
    let (n, m, x) = (form.n, form.m, form.head(&site.point.v));
    let has_multipliers = active.len() == form.sides.len();
    let mut slopes = site.slopes(form.weight);
    let mut is_active: Vec<bool> = (0..n + m).map(|j| form.is_fixed(j)).collect();
    let mut multipliers = Vector::zeros(n + m);
    for j in (0..n + m).filter(|j| has_multipliers && is_active[*j]) {
        multipliers[j] = std::mem::take(&mut slopes[j]);
    }
    for ((side, z), counts) in form.sides.iter().zip(&site.z).zip(active) {
        slopes[side.index] -= side.sign * z;
        if *counts {
            multipliers[side.index] += side.sign * z;
            is_active[side.index] = true;
        }
    }
    let standing = cx.constraints().map(|given| Standing {
        violation: given.limits().violation(&site.point.values).max(given.bounds().violation(&x)),
        values: site.point.values.clone(),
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
        norm(&site.gradient)
    };
    Iterate {
        x,
        f: site.point.f,
        gradient: site.gradient.clone(),
        gradient_norm,
        standing: standing.map(Arc::new),
    }
}

/// The sides that the site is on, to about half its digits.
pub fn touched_sides(form: &Form, site: &Site) -> Vec<bool> {
    let size = |side: &Side| side.end.abs().max(form.units.get(side.index).copied().unwrap_or(1.0));
    form.sides
        .iter()
        .zip(&site.point.gaps)
        .map(|(side, gap)| *gap <= ROUNDING.sqrt() * size(side))
        .collect()
}
