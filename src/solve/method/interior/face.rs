//! The last step: onto the constraints that are active, and then Newton's method along them.
//!
//! A barrier leaves every gap and every z above 0. This makes one of each pair exactly 0, and the
//! inertia of its matrix is the second-order test on the directions that are left free.

use super::form::{Form, Side};
use super::newton::{Direction, Regularisation, System};
use super::optimality::{Optimality, ROUNDING};
use super::site::{Point, Site};
use crate::linalg::{Kkt, Vector, patternless};
use crate::problem::Context;
use crate::solve::method::ending::PointKind;
use crate::support::error::Result;

const MOST_ROUNDS: usize = 12;
const MOST_GUESSES: usize = 5;
/// At a regular solution each step is far shorter than the last. At x⁴ or x³ it is over this share.
pub const SLOW: f64 = 0.2;
/// Curvature within these shares of W's entries is too small to call positive, or negative.
const BARELY_POSITIVE: f64 = 1e-12;
pub const BARELY_NEGATIVE: f64 = 1e-8;

pub struct Finish {
    pub site: Site,
    pub active: Vec<bool>,
    pub kind: PointKind,
}

/// Tapia's indicator: the `predictor` closes most of the gap to a side that is active.
pub fn active_sides(form: &Form, site: &Site, predictor: &Direction) -> Vec<bool> {
    let closes = |(k, side): (usize, &Side)| {
        side.sign * predictor.dv[side.index] < -0.5 * site.point.gaps[k]
    };
    form.sides.iter().enumerate().map(closes).collect()
}

/// The sides that the site is on, to about half its digits.
pub fn touched_sides(form: &Form, site: &Site, optimality: &Optimality) -> Vec<bool> {
    let sides = form.sides.iter().zip(&site.point.gaps);
    sides.map(|(side, gap)| *gap <= ROUNDING.sqrt() * optimality.reach.sizes[side.index]).collect()
}

/// The system along the active sides, and the kind of point that its inertia shows.
fn system_on(
    cx: &Context,
    form: &Form,
    (site, kkt): (&Site, &Kkt),
    optimality: &Optimality,
    active: &[bool],
) -> Result<Option<(System, PointKind)>> {
    let (terms, barrier) = (&optimality.reach, site.stiffness(form));
    let held = form.gathered(|k, _| if active[k] { f64::INFINITY } else { 0.0 });
    for kind in [PointKind::Minimum, PointKind::Degenerate] {
        let stiffness = Vector::from_fn(form.n + form.m, |j, _| match terms.bends.get(j) {
            _ if form.is_fixed(j) || held[j] > 0.0 => f64::INFINITY,
            None => 0.0,
            Some(bend) if kind == PointKind::Minimum => -BARELY_POSITIVE * bend / terms.sizes[j],
            // Where f is flat, the step stays near the centre that the barrier found.
            Some(bend) => {
                let flat = ROUNDING * terms.first.max(ROUNDING) / terms.sizes[j];
                BARELY_NEGATIVE * (barrier[j] + (bend + flat) / terms.sizes[j])
            }
        });
        let system = System::new(form, kkt, &stiffness, Regularisation::default(), cx.cancel)?;
        if system.factor.excess_inertia() == 0 {
            return Ok(Some((system, kind)));
        }
    }
    Ok(None)
}

/// The site at `v` and `y`, moved onto the active sides, with the z that its slopes call for.
fn site_on(
    cx: &Context,
    form: &Form,
    start: &Site,
    mut v: Vector,
    y: &Vector,
    active: &[bool],
) -> Result<Option<Site>> {
    let mut is_held: Vec<bool> = (0..v.len()).map(|j| form.is_fixed(j)).collect();
    for (side, _) in form.sides.iter().zip(active).filter(|(_, is_active)| **is_active) {
        (v[side.index], is_held[side.index]) = (side.end, true);
    }
    let (Point { mut v, f, values, residual, .. }, mut y) = (Point::at(cx, form, &v)?, y.clone());
    for i in (0..form.m).filter(|i| !is_held[form.n + i]) {
        v[form.n + i] += residual[i];
        y[i] = 0.0;
    }
    let point = Point::new(form, form.limits.project(&v), f, values);
    Ok(start.moved(cx, form, point)?.map(|site| {
        let site = Site { y, ..site };
        let slopes = site.slopes(form.weight);
        Site {
            z: form.by_side(|k, side| {
                if active[k] { (side.sign * slopes[side.index]).max(0.0) } else { 0.0 }
            }),
            ..site
        }
    }))
}

/// A solution near `start`, if the guess `active` is right or can be mended in a few rounds.
/// The matrix stays that of `start`, so only a new guess costs a factorisation.
pub fn finish(
    cx: &Context,
    form: &Form,
    (start, kkt): (&Site, &Kkt),
    (at_start, barrier): (&Optimality, &System),
    mut active: Vec<bool>,
) -> Result<Option<Finish>> {
    let Some(mut site) = site_on(cx, form, start, start.point.v.clone(), &start.y, &active)? else {
        return Ok(None);
    };
    let (mut system, mut guesses, mut last_length) = (None, 0, f64::INFINITY);
    for _ in 0..MOST_ROUNDS {
        if system.is_none() && guesses < MOST_GUESSES {
            (system, guesses) =
                (system_on(cx, form, (start, kkt), at_start, &active)?, guesses + 1);
        }
        let Some((factored, kind)) = &system else { break };
        let slopes = site.slopes(form.weight);
        let step = factored.solve(&site, &slopes, &site.point.residual, cx.cancel)?;
        let (optimality, dx) = (Optimality::at(form, &site, kkt), form.head(&step.dv));
        let length = dx.component_div(&form.head(&at_start.reach.sizes)).amax();
        let is_slow =
            length > SLOW * last_length && dx.amax() > ROUNDING * form.head(&site.point.v).amax();
        let has_stepped = last_length.is_finite() || guesses > 1;
        if step.is_concave {
            break;
        } else if has_stepped && optimality.holds(optimality.decrement(&step.dv), 1.0) {
            // A damped step hides what is left to gain where the curvature is slight.
            if *kind == PointKind::Degenerate {
                let undamped =
                    barrier.solve(&site, &optimality.slopes, &Vector::zeros(form.m), cx.cancel)?;
                if !optimality.holds(optimality.decrement(&undamped.dv), 1.0) {
                    break;
                }
            }
            let kind = if is_slow { PointKind::Degenerate } else { *kind };
            return Ok(is_convex(cx, form, &site, factored)?.then_some(Finish {
                site,
                active,
                kind,
            }));
        } else if is_slow || !step.is_accurate {
            break;
        }
        let (v, y) = (&site.point.v + &step.dv, &site.y + &step.dy);
        let crossed: Vec<bool> =
            form.sides.iter().zip(&active).map(|(side, was)| *was || side.gap(&v) < 0.0).collect();
        let Some(next) = site_on(cx, form, start, v, &y, &crossed)? else { break };
        let slopes = next.slopes(form.weight);
        let pulls_away = |k: usize, side: &Side| {
            active[k]
                && side.sign * slopes[side.index] < -ROUNDING * optimality.own.slopes[side.index]
        };
        let mended: Vec<bool> = form
            .sides
            .iter()
            .enumerate()
            .map(|(k, side)| crossed[k] && !pulls_away(k, side))
            .collect();
        (site, last_length) = (next, length);
        if mended != active {
            let Some(next) = site_on(cx, form, start, site.point.v.clone(), &site.y, &mended)?
            else {
                break;
            };
            (site, active, system, last_length) = (next, mended, None, f64::INFINITY);
        }
    }
    Ok(None)
}

/// Products have no inertia. Conjugate gradients from a patternless start meet any negative curvature.
fn is_convex(cx: &Context, form: &Form, site: &Site, system: &System) -> Result<bool> {
    if !system.factor.is_matrix_free() {
        return Ok(true);
    }
    let slopes = patternless(form.n).resize_vertically(form.n + form.m, 0.0);
    Ok(!system.solve(site, &slopes, &Vector::zeros(form.m), cx.cancel)?.is_concave)
}
