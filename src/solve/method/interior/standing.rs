//! A site as the user sees it: unscaled, with a multiplier only for what is active.

use std::sync::Arc;

use super::form::Form;
use super::site::Site;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::method::interface::{Iterate, Standing};

/// In mid-run, a side counts as active within this share of its variable's size.
const NEAR: f64 = 1e-3;
/// A constraint is part of a conflict if it bears this share of the largest part in it.
const INVOLVED: f64 = 1e-4;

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

pub fn with_conflict(iterate: &Iterate, conflict: Vec<String>) -> Arc<Iterate> {
    let standing = iterate.standing.as_deref().map(|standing| {
        let (row_multipliers, bound_multipliers) =
            (standing.row_multipliers.map(|_| 0.0), iterate.x.map(|_| 0.0));
        Arc::new(Standing { conflict, row_multipliers, bound_multipliers, ..standing.clone() })
    });
    Arc::new(Iterate {
        x: iterate.x.clone(),
        gradient: iterate.gradient.clone(),
        standing,
        ..*iterate
    })
}

/// The labels of the first bounds, or of the first row, whose lower end is above the upper.
pub fn crossed_limits(cx: &Context) -> Vec<String> {
    let Some(given) = cx.constraints() else { return Vec::new() };
    let [variable, row] = [given.bounds(), given.limits()]
        .map(|ends| (0..ends.len()).find(|i| ends.lower[*i] > ends.upper[*i]));
    let mut labels: Vec<String> = variable
        .iter()
        .flat_map(|j| [false, true].map(|is_upper| given.bound_label(*j, is_upper)))
        .collect();
    labels.extend(row.map(|row| given.row_label(row)));
    labels.dedup();
    labels
}

/// At a minimum of the violation: the rows that are not met, and the bounds that they press on.
pub fn conflict_at(cx: &Context, form: &Form, site: &Site) -> Vec<String> {
    let Some(given) = cx.constraints() else { return Vec::new() };
    let residual = &site.point.residual;
    let (least, mut labels, mut terms) =
        (INVOLVED * residual.amax(), Vec::new(), vec![0.0; form.n]);
    for i in (0..form.m).filter(|i| residual[*i].abs() > least) {
        labels.push(given.row_label(i));
        site.jacobian.row(i).for_each(|(j, entry)| terms[j] += (entry * residual[i]).abs());
    }
    for (j, push) in site.jacobian.transposed_times(residual).iter().enumerate() {
        let end = if *push < 0.0 { form.limits.upper[j] } else { form.limits.lower[j] };
        let is_there =
            (site.point.v[j] - end).abs() <= NEAR * site.point.v[j].abs().max(form.units[j]);
        if is_there && terms[j] > 0.0 && push.abs() > INVOLVED * terms[j] {
            labels.push(given.bound_label(j, *push < 0.0));
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    labels.retain(|label| seen.insert(label.clone()));
    labels
}
