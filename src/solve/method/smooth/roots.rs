//! Whether a point is a root: each residual is at the level of rounding in evaluating it.

use super::convergence::CODE_PRECISION;
use super::site::Site;
use super::stationarity::Yardstick;
use crate::linalg::{Vector, dot, patternless, solve};
use crate::problem::{Context, Rounding, scatter};
use crate::solve::subproblem::Model;
use crate::support::error::Result;
use crate::support::simd;

/// A root's residuals are within this many times the bound on their rounding error.
const ALLOWANCE: f64 = 8.0;
/// A run that a tolerance of the user's stops is at a root if Newton's step is this small.
const LOOSE: f64 = 1e-2;
/// A polishing step is halved up to so many times, and must bring the worst residual to this share.
const HALVINGS: i32 = 10;
const WORTHWHILE: f64 = 0.9;
/// Underflow is looked for at about this share of x from it.
const ASIDE: f64 = 1e-3;

pub enum Nearness {
    Root,
    /// The residuals are small, and this step brings them nearer their rounding error.
    Polish(Vector),
    /// A residual is 0 only because it is too small to represent.
    Underflow,
    NoRoot,
}

pub const UNDERFLOW: &str =
    "a residual is too small to represent, here and all around, so its 0 shows no root";

pub fn nearness(cx: &Context, site: &Site) -> Result<Nearness> {
    let x = &site.point.x;
    let (found, may_underflow) =
        if site.point.f == 0.0 && cx.residuals(x)?.iter().all(|r| *r == 0.0) {
            (Nearness::Root, true)
        } else {
            let rounding = cx.rounding(x)?;
            let may_underflow =
                simd::any(rounding.errors.as_slice(), |error| error < f64::MIN_POSITIVE);
            (by_size(cx, site, rounding)?, may_underflow)
        };
    Ok(match found {
        Nearness::Root if may_underflow && has_underflowed(cx, x)? => Nearness::Underflow,
        found => found,
    })
}

/// Whether a residual vanishes with all its terms, also on both sides of `x`, as eˣ does below −745.
pub fn has_underflowed(cx: &Context, x: &Vector) -> Result<bool> {
    if cx.has_plateaus() {
        return Ok(false);
    }
    let aside = patternless(x.len())
        .zip_map(x, |share, x| ASIDE * share.signum() * (1.0 + share.abs()) * x.abs().max(1.0));
    let is_nil = |value: f64| value.abs() < f64::MIN_POSITIVE;
    let ahead = cx.residuals(&(x + &aside))?;
    if !ahead.iter().any(|value| is_nil(*value)) {
        return Ok(false);
    }
    // A residual whose terms cancel everywhere still has their rounding error.
    let behind = cx.rounding(&(x - aside))?.errors;
    Ok(ahead.iter().zip(&behind).any(|(value, error)| is_nil(*value) && is_nil(*error)))
}

fn by_size(cx: &Context, site: &Site, rounding: Rounding) -> Result<Nearness> {
    let excess = |residuals: &Vector, errors: &Vector| {
        simd::greatest(residuals.as_slice(), errors.as_slice(), |r, error| match r.abs() / error {
            share if share.is_nan() && r != 0.0 => f64::INFINITY,
            share => share,
        })
    };
    if excess(&rounding.values, &rounding.errors) <= ALLOWANCE {
        return Ok(Nearness::Root);
    }
    let (point, yardstick) = (site.point.clone(), Yardstick::of(site));
    let is_noise = point.f <= ALLOWANCE * ALLOWANCE * rounding.of_squares();
    let Rounding { values, mut errors } = rounding;
    // Once the norm is rounding error, an equation in variables that are all but 0 is held only
    // to what a negligible step does to it (Arioli, Demmel and Duff 1989).
    if is_noise {
        let moves = Vector::repeat(point.x.len(), site.settings.xtol * yardstick.floor());
        errors += scatter(&|x| cx.residuals(x), &point.x, &values, &moves)?;
    }
    let worst = excess(&values, &errors);
    if worst <= ALLOWANCE {
        return Ok(Nearness::Root);
    }
    let Some(step) = newton_step(cx, site)? else { return Ok(Nearness::NoRoot) };
    let tolerance = match () {
        () if site.settings.is_loose() => LOOSE * site.reach(),
        () if cx.is_code() => CODE_PRECISION * site.reach(),
        () => 0.0,
    };
    // Where the linearised equations have a solution, the step gains all of f: gᵀs = −2f.
    let is_consistent = -dot(&point.gradient, &step) >= 1.98 * point.f;
    let is_near = step
        .iter()
        .zip(&point.x)
        .all(|(s, x)| s.abs() <= tolerance.min(LOOSE * x.abs().max(site.reach().min(1.0))));
    if is_consistent && is_near {
        return Ok(Nearness::Root);
    } else if !is_noise {
        return Ok(Nearness::NoRoot);
    }
    // The norm hides an equation in small units. Newton's step for J itself does not depend on them.
    let balanced = match site.modeller.is_dense {
        true => solve(&cx.jacobian(&point.x)?, &-&values).ok(),
        false => None,
    };
    let step = balanced.unwrap_or(step);
    for step in (0..HALVINGS).map(|power| &step * 0.5f64.powi(power)) {
        if excess(&cx.residuals(&(&point.x + &step))?, &errors) <= WORTHWHILE * worst {
            return Ok(Nearness::Polish(step));
        }
    }
    Ok(Nearness::NoRoot)
}

/// −J⁺r.
fn newton_step(cx: &Context, site: &Site) -> Result<Option<Vector>> {
    if site.modeller.source.needs_residuals() {
        return Ok(site.model().newton().cloned());
    }
    let curvature = cx.gauss_newton(&site.point.x, site.modeller.is_dense)?;
    Ok(curvature.and_then(|found| Model::new(site.point.gradient.clone(), found).newton().cloned()))
}
