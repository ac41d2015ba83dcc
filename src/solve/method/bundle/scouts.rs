//! A look for lower ground, before a stationary point is called a minimum.
//!
//! Subgradients balance at a ridge or a saddle as well as in a valley, and the one that a formula
//! gives at a tie may be none of the slopes beside it. Values of f have neither fault.

use super::cuts::Tangent;
use super::search::Search;
use super::stopping::{FORGIVEN, NEARBY, feasible, nudged};
use crate::linalg::{Vector, norm, unit};
use crate::problem::Context;
use crate::support::error::Result;

/// The lengths of the probes, in sizes.
const PROBES: [f64; 3] = [1e-2, 1e-5, 1e-8];
/// Above this many variables, they are not probed one by one.
const MOST_AXES: usize = 1000;
const SCOUTS: u64 = 2;
/// The factor between the points at which a ray is followed.
const STRIDE: f64 = 2.0;
/// A point is far out at this many times the size of the start. At the square, a run gives up.
pub const FAR: f64 = 1e30;

/// The trials in which a search should get somewhere: it may need n + 1 planes for each step.
pub fn patience(search: &Search) -> usize {
    30 + 5 * (search.centre.x.len() + 1).min(search.ground.most_planes)
}

/// What a look around finds.
pub enum Sighting {
    /// A feasible point where f is lower.
    Lower(Tangent),
    /// A ray along which f never rises again, with f far out on it, and as many powers of ten
    /// further.
    Endless([f64; 2]),
}

pub fn look_around(cx: &Context, search: &Search) -> Result<Option<Sighting>> {
    let goal = search.centre.f - 2.0 * search.measure.tolerance;
    let (n, sizes) = (search.centre.x.len(), search.sizes());
    // Against what is left of the aggregate, and both ways along each variable.
    let axis =
        |k: usize| Vector::from_fn(n, |j, _| f64::from(2 * j == k) - f64::from(2 * j + 1 == k));
    let axes = (0..if n <= MOST_AXES { 2 * n } else { 0 }).map(axis);
    let downhill = -search.plan.aggregate.component_mul(&sizes);
    for way in [downhill].into_iter().chain(axes).filter(|way| norm(way).is_normal()) {
        if let Some(found) = probe(cx, search, &unit(&way).component_mul(&sizes))? {
            return Ok(Some(found));
        }
    }
    for seed in 0..SCOUTS {
        if let Some(found) = scout(cx, search, goal, seed)? {
            return Ok(Some(Sighting::Lower(found)));
        }
    }
    Ok(None)
}

/// Looks along `way` for a lower value, and follows the slope as far as it goes. A negligible gain
/// counts too, if it shows above rounding error at the longest probe and grows beyond it.
fn probe(cx: &Context, search: &Search, way: &Vector) -> Result<Option<Sighting>> {
    let (ground, centre, noise) = (&*search.ground, &search.centre, search.measure.noise);
    let visit = |length: f64| -> Result<(Vector, f64)> {
        let there = feasible(cx, ground, &(&*centre.x + way * length))?;
        let is_new = there != *centre.x && ground.admits(&there);
        let f = if is_new { cx.value(&there)? } else { f64::NAN };
        Ok((there, f))
    };
    let mut begun = None;
    for length in PROBES {
        let found = visit(length)?;
        let is_faint = length == PROBES[0] && found.1 < centre.f - noise;
        if found.1 < centre.f - 2.0 * search.measure.negligible
            || is_faint && visit(2.0 * length)?.1 < found.1 - noise
        {
            begun = Some((length, found));
            break;
        }
    }
    let Some((mut length, mut best)) = begun else { return Ok(None) };
    // Level ground is the end of a descent, unless f was already fading into its rounding error.
    let is_faint = best.1 >= centre.f - FORGIVEN * search.measure.tolerance && length == PROBES[0];
    let (mut far, mut has_fallen) = (best.1, false);
    while length < FAR * FAR {
        length *= STRIDE;
        let (x, f) = visit(length)?;
        has_fallen |= f < best.1 - noise;
        if !(f < best.1 || f == best.1 && is_faint && has_fallen) || x == best.0 {
            return Ok(Tangent::at(cx, ground, best.0, best.1)?.map(Sighting::Lower));
        }
        best = (x, f);
        far = if length < FAR { best.1 } else { far };
    }
    Ok(Some(Sighting::Endless([far, best.1])))
}

/// A new search from a point nearby. It comes back to a minimum, and slides off anything else.
fn scout(cx: &Context, search: &Search, goal: f64, seed: u64) -> Result<Option<Tangent>> {
    let ground = &search.ground;
    let start = nudged(cx, ground, &search.centre.x, seed)?;
    if start == *search.centre.x || !ground.admits(&start) {
        return Ok(None);
    }
    let f = cx.value(&start)?;
    let Some(start) = Tangent::at(cx, ground, start, f)? else { return Ok(None) };
    let mut scout = restarted(cx, search, start, NEARBY / 2.0)?;
    scout.survey.clone_from(&search.survey);
    for _ in 0..patience(search) {
        if scout.centre.f < goal || scout.measure.is_met() {
            break;
        }
        scout.advance(cx)?;
    }
    Ok((scout.centre.f < goal && ground.admits(&scout.centre.x)).then_some(scout.centre))
}

/// A search that knows only the `centre`, with a first step of about `share` of the sizes.
pub fn restarted(cx: &Context, search: &Search, centre: Tangent, share: f64) -> Result<Search> {
    let radius = share * search.ground.span(&centre.x);
    let setting = (search.settings.clone(), search.ground.clone());
    Search::new(cx, setting, centre, radius)
}
