//! Leaving a point where the slopes vanish, but which is no minimum.

use super::face::BARELY_NEGATIVE;
use super::form::Form;
use super::local::Local;
use super::newton::{Aim, Regularisation, System};
use super::optimality::Optimality;
use super::search::Pair;
use super::site::{Point, Site};
use crate::linalg::{Vector, dot, patternless, unit};
use crate::problem::Context;
use crate::support::error::Result;

const INVERSE_ITERATIONS: usize = 30;
const FLAT_ITERATIONS: usize = 3;
/// A probe first moves some variable by this share of its size, and then by less and less.
const FIRST_PROBE: f64 = 0.3;
const PROBES: i32 = 12;

/// A direction along the linearised rows in which the barrier problem curves down, if there is one.
/// `convex` is a regularisation under which it does not.
pub fn concave_direction(
    cx: &Context,
    form: &Form,
    (site, local): (&Site, &Local),
    optimality: &Optimality,
    convex: Regularisation,
) -> Result<Option<Vector>> {
    let (mut stiffness, terms) = (site.stiffness(form), &optimality.reach);
    (0..form.n).for_each(|j| stiffness[j] += BARELY_NEGATIVE * terms.bends[j] / terms.sizes[j]);
    let system_at = |shift| {
        System::new(form, &local.kkt, &stiffness, Regularisation { shift, ..convex }, cx.cancel)
    };
    let (mut low, mut high) = (BARELY_NEGATIVE * convex.shift, convex.shift);
    let (mut system, still) = (system_at(low)?, Vector::zeros(form.m));
    let dv = patternless(form.n).resize_vertically(form.n + form.m, 0.0);
    if system.factor.excess_inertia() >= 0 {
        let found = system
            .factor
            .is_matrix_free()
            .then(|| system.solve(site, &dv, &still, cx.cancel))
            .transpose()?;
        return Ok(found.filter(|found| found.is_concave).map(|found| found.dv));
    }
    // Just above the lowest eigenvalue, inverse iteration finds its vector quickly.
    system = system_at(high)?;
    while high > 1.2 * low {
        let middle = (low * high).sqrt();
        match system_at(middle)? {
            lower if lower.factor.excess_inertia() >= 0 => (system, high) = (lower, middle),
            _ => low = middle,
        }
    }
    inverse_iteration(cx, form, site, &system, INVERSE_ITERATIONS).map(Some)
}

/// A point on the line along `dv` at which the merit is lower by more than `worthwhile`. The merit
/// counts yᵀ(c − s), which is what it would cost to return to rows that curve away from the line.
pub fn lower_point(
    cx: &Context,
    form: &Form,
    site: &Site,
    (aim, worthwhile): (&Aim, f64),
    dv: &Vector,
) -> Result<Option<Point>> {
    let merit = |point: &Point| {
        Pair::at(form, point, aim).merit
            - if aim.weight == 0.0 { 0.0 } else { dot(&site.y, &point.residual) }
    };
    let (target, extent) =
        (merit(&site.point) - worthwhile, form.head(dv).component_div(&site.span(form)).amax());
    for sign in [1.0, -1.0].into_iter().filter(|_| extent > 0.0) {
        let closing =
            form.by_side(|k, side| -sign * side.sign * dv[side.index] / site.point.gaps[k]);
        let longest = closing.iter().fold(FIRST_PROBE / extent, |most, rate| {
            if *rate > 0.0 { most.min(0.9 / rate) } else { most }
        });
        for alpha in (0..PROBES).map(|power| sign * longest * 0.25f64.powi(power)) {
            let point = site.point.along(cx, form, dv, alpha)?;
            if point.is_finite() && merit(&point) < target {
                return Ok(Some(point));
            }
        }
    }
    Ok(None)
}

/// The direction along the linearised rows in which `system` curves least.
pub fn flattest_direction(
    cx: &Context,
    form: &Form,
    site: &Site,
    system: &System,
) -> Result<Vector> {
    inverse_iteration(cx, form, site, system, FLAT_ITERATIONS)
}

fn inverse_iteration(
    cx: &Context,
    form: &Form,
    site: &Site,
    system: &System,
    count: usize,
) -> Result<Vector> {
    let (start, still) =
        (patternless(form.n).resize_vertically(form.n + form.m, 0.0), Vector::zeros(form.m));
    (0..count).try_fold(start, |dv, _| Ok(unit(&system.solve(site, &dv, &still, cx.cancel)?.dv)))
}
