//! Newton's method on the active set, from a candidate to a point where the conditions hold.
//!
//! This is only a search. The claim rests on the test at the point that it finds.

use super::face::{Definiteness, Face, Reusable};
use super::first_order::{ActiveSet, PrimalDual, lagrangian_gradient};
use super::nlp::{HALF_DIGITS, Linearised, Nlp, QUARTER_DIGITS};
use super::subproblem;
use crate::linalg::{EPSILON, Vector};
use crate::solve::subproblem::qp::Finding;
use crate::support::error::Result;
use crate::support::simd;

/// No variable is moved by more than this fraction of its size: the rest is the method's work.
pub const NEAR: f64 = 0.01;
/// The rounds for a small problem and for a large one. At a singular solution each gains a third.
const ROUNDS: [usize; 2] = [100, 12];
/// A factor is kept while each correction is at most this fraction of the last.
const CONTRACTION: f64 = 0.25;
/// After so many rounds, only the residuals that exceed their tolerances are corrected.
const ROUGH_ROUNDS: usize = 2;
/// The search ends after so many rounds in a row that come no nearer.
const PATIENCE: usize = 4;

pub struct Refined {
    /// The point at which the conditions hold, or else the nearest to that.
    pub point: PrimalDual,
    pub holds: bool,
    /// Newton's correction there, against the sizes of the variables.
    pub correction: f64,
    /// The last factor, which may be from an earlier point.
    pub face: Option<Face>,
}

/// The largest entry of `step` against the size of its variable.
pub fn length(nlp: &Nlp, step: &Vector) -> f64 {
    match simd::all_finite(step.as_slice()) {
        true => simd::greatest(
            &step.as_slice()[..nlp.sizes.len()],
            nlp.sizes.as_slice(),
            |step, size| step.abs() / size,
        ),
        false => f64::INFINITY,
    }
}

/// A move that is short against x as a whole. The size of a variable that starts at 0 is only a guess.
fn short_move(x: &Vector) -> f64 {
    HALF_DIGITS * simd::largest(x.as_slice())
}

/// The active set that the signs of the multipliers and of the residuals call for.
fn mended(nlp: &Nlp, point: &PrimalDual, releases: bool) -> ActiveSet {
    let mut active = point.active.clone();
    for (i, (limit, row)) in active.rows.iter_mut().zip(&nlp.rows).enumerate() {
        let value = point.at.values[i];
        *limit = limit
            .or((row.excess(value) > point.at.tolerances[i]).then(|| row.nearest_limit(value)));
    }
    for (j, is_held) in active.variables.iter_mut().enumerate().take(nlp.sizes.len()) {
        let pulls_away = !point.is_borne(nlp, j) && point.slopes[j].abs() > point.tolerances[j];
        *is_held &= !(releases && pulls_away);
    }
    nlp.complete(&point.at, &mut active);
    active
}

/// The point at `x`. Where f has no value on a bound, each variable that would reach one keeps
/// the fraction e^(step/gap) of its gap, which is exact for x·log x.
pub fn landing(nlp: &Nlp, from: &Vector, x: Vector) -> Result<Option<Linearised>> {
    let Some(bounds) = nlp.bounds() else { return nlp.linearised_at(x) };
    let inside = bounds.project(&x);
    let short = x.map_with_location(|j, _, x| {
        match nlp.ends(j).contains(&inside[j]) && from[j] != inside[j] {
            true => {
                let gap = from[j] - inside[j];
                inside[j] + gap * ((x - from[j]) / gap).exp().max(EPSILON)
            }
            false => inside[j],
        }
    });
    match nlp.linearised_at(x)? {
        None if short != inside => nlp.linearised_at(short),
        found => Ok(found),
    }
}

/// The next point, with the constraints that its step reaches, and without those that it leaves.
fn advanced(
    nlp: &Nlp,
    point: &PrimalDual,
    face: &Face,
    [dz, dy]: &[Vector; 2],
) -> Result<Option<PrimalDual>> {
    // A sum that cancels to half its digits is on its way to 0.
    let sum = |old: f64, change: f64| {
        Some(old + change).filter(|new| new.abs() > HALF_DIGITS * change.abs()).unwrap_or(0.0)
    };
    let (from, mut active) = (&point.at.point.x, face.active.clone());
    let x = simd::zipped(from.as_slice(), &dz.as_slice()[..from.len()], sum);
    let Some(mut at) = landing(nlp, from, x.into())? else { return Ok(None) };
    if nlp.is_unconstrained()
        && simd::greatest(dz.as_slice(), point.at.reach.as_slice(), |step, reach| {
            step.abs() / reach
        }) <= CONTRACTION
    {
        // No term of the gradient has changed its size, so the bounds on their errors stand.
        let (slopes, tolerances) = (lagrangian_gradient(&at, dy), point.tolerances.clone());
        at.reach = point.at.reach.clone();
        return Ok(Some(PrimalDual { at, y: dy.clone(), active, slopes, tolerances }));
    }
    let mut y = point.y.zip_map(dy, sum);
    let (change, residuals) = (point.at.jacobian.times(dz), face.residuals(&point.at.values));
    for (i, (limit, row)) in
        active.rows.iter_mut().zip(&nlp.rows).enumerate().filter(|(_, (_, row))| !row.is_equation())
    {
        let is_wrong =
            limit.is_some_and(|limit| (limit == row.lower) != (y[i] > 0.0) && y[i] != 0.0);
        // A row that depends on others is left out of the solve, and may stay inside.
        let is_slack = row.excess(at.values[i]) < -at.tolerances[i]
            && (residuals[i] + change[i]).abs() > 0.5 * residuals[i].abs().max(at.tolerances[i]);
        if is_wrong || is_slack {
            (*limit, y[i]) = (None, 0.0);
        }
    }
    for (j, is_held) in active.variables.iter_mut().enumerate().take(from.len()) {
        *is_held |= dz[j] != 0.0 && nlp.ends(j).contains(&at.point.x[j]);
    }
    nlp.complete(&at, &mut active);
    PrimalDual::new(nlp, at, y, active).map(Some)
}

/// `x` with 0 for the variables that are small, for several meanings of small. No step is short
/// against a variable that tends to 0, so only its limit can settle the matter.
pub fn limits_at_zero(nlp: &Nlp, x: &Vector) -> Vec<Vector> {
    let mut found: Vec<Vector> = Vec::new();
    let smallness = simd::greatest(x.as_slice(), nlp.sizes.as_slice(), |x, size| {
        if x == 0.0 { 0.0 } else { size / x.abs() }
    });
    for fraction in [QUARTER_DIGITS, HALF_DIGITS, EPSILON]
        .into_iter()
        .filter(|fraction| fraction * smallness >= 1.0)
    {
        let limit = nlp.zeroed(x, fraction);
        if limit != *found.last().unwrap_or(x) && limit != *x {
            found.push(limit);
        }
    }
    found
}

fn at_zero(nlp: &Nlp, point: &PrimalDual, step: &Vector) -> Result<Option<PrimalDual>> {
    let x = &point.at.point.x;
    if simd::greatest(&step.as_slice()[..x.len()], x.as_slice(), |step, x| (step / x).abs())
        < 1.0 / 16.0
    {
        return Ok(None);
    }
    for limit in limits_at_zero(nlp, x) {
        let Some(at) = nlp.linearised_at(limit)? else { continue };
        let there = PrimalDual::new(nlp, at, point.y.clone(), point.active.clone())?;
        if there.holds(nlp) {
            return Ok(Some(there));
        }
    }
    Ok(None)
}

pub fn refine(nlp: &Nlp, mut point: PrimalDual, mut known: Reusable) -> Result<Refined> {
    let (mut face, mut best) = (None::<Face>, None::<(f64, f64, PrimalDual)>);
    let (mut last, mut travelled, mut idle, mut is_slow) = (f64::INFINITY, 0.0, 0, false);
    for round in 0..ROUNDS[usize::from(!nlp.is_small())] {
        let error = point.error(nlp);
        if error <= 1.0 {
            return Ok(Refined { holds: point.holds(nlp), point, correction: 0.0, face });
        }
        // The first multipliers are too rough to release a bound by.
        let active = mended(nlp, &point, round > 0 || point.y.is_empty());
        if is_slow || face.as_ref().is_none_or(|face| face.active != active) {
            face = Face::new(nlp, &point, active, known)?;
            known.model = None;
        }
        let Some(factor) = &face else { break };
        let mut residuals = factor.residuals(&point.at.values);
        let step = if round < ROUGH_ROUNDS || point.y.is_empty() {
            factor.solve(nlp, &point.slopes, &residuals)?
        } else {
            // To chase what is rounding error already would spread it to the equations with small terms.
            let clear = |residual: f64, tolerance: f64| {
                if residual.abs() > 0.25 * tolerance { residual } else { 0.0 }
            };
            residuals
                .iter_mut()
                .zip(&point.at.tolerances)
                .for_each(|(residual, tolerance)| *residual = clear(*residual, *tolerance));
            factor.solve(nlp, &point.slopes.zip_map(&point.tolerances, clear), &residuals)?
        };
        let size = length(nlp, &step[0]);
        is_slow = size > CONTRACTION * last
            || factor.definiteness != Definiteness::Positive && nlp.is_small();
        travelled += if simd::largest(&step[0].as_slice()[..nlp.sizes.len()])
            <= short_move(&point.at.point.x)
        {
            size.min(QUARTER_DIGITS)
        } else {
            size
        };
        // Where the method is at rest on a convex face, what is left may be a long way and gain little.
        let is_flat = known.is_last_resort
            && !point.y.is_empty()
            && factor.definiteness == Definiteness::Positive
            && point.gap(nlp) <= QUARTER_DIGITS * point.at.point.f.abs();
        let may_go_on = (travelled <= NEAR || is_flat && size <= 1.0)
            && (factor.definiteness != Definiteness::Negative || round < PATIENCE);
        let is_due = (round + 1).is_power_of_two();
        if is_due
            && may_go_on
            && let Some(point) = at_zero(nlp, &point, &step[0])?
        {
            return Ok(Refined { point, holds: true, correction: 0.0, face: None });
        }
        let next = if may_go_on { advanced(nlp, &point, factor, &step)? } else { None };
        let is_record = best.as_ref().is_none_or(|(least, ..)| error < *least);
        idle = if is_record || size < 0.9 * last { 0 } else { idle + 1 };
        let Some(next) = next.filter(|_| idle < PATIENCE) else {
            best = if is_record { None } else { best };
            last = size;
            break;
        };
        let earlier = std::mem::replace(&mut point, next);
        if is_record {
            best = Some((error, size, earlier));
        }
        last = size;
    }
    let (correction, point) = best.map_or((last, point), |(_, size, best)| (size, best));
    Ok(Refined { point, holds: false, correction, face })
}

/// The same point, with the active set and the multipliers of its quadratic program.
pub fn identified(nlp: &Nlp, point: &PrimalDual) -> Result<Option<PrimalDual>> {
    let (at, order) = (&point.at, nlp.order());
    let Some(face) = Face::new(nlp, point, point.active.clone(), Reusable::default())? else {
        return Ok(None);
    };
    let mut hessian = face.dense_hessian(order);
    // Along a level face, the least step will do.
    let sway = HALF_DIGITS * at.gradient.abs().dot(&at.sizes);
    (0..nlp.sizes.len()).for_each(|j| hessian[(j, j)] += sway / at.sizes[j] / at.sizes[j]);
    let found = subproblem::solve(nlp, at, &at.gradient, &hessian, 0.5 * NEAR)?;
    if found.finding != Finding::Optimal {
        return Ok(None);
    }
    let target = subproblem::target(nlp, at, &found);
    let is_bound = |j: usize| found.bound_multipliers[j] != 0.0 && nlp.ends(j).contains(&target[j]);
    on_bounds(nlp, at.clone(), found.row_multipliers.clone(), |j| is_bound(j).then_some(target[j]))
        .map(Some)
}

/// The point with these multipliers, moved onto the `bound` that holds each variable.
pub fn on_bounds(
    nlp: &Nlp,
    mut at: Linearised,
    y: Vector,
    bound: impl Fn(usize) -> Option<f64>,
) -> Result<PrimalDual> {
    if nlp.bounds().is_some() {
        let short = short_move(&at.point.x);
        let near = |j: usize, _, x: f64| {
            bound(j).filter(|end| (end - x).abs() <= (NEAR * nlp.sizes[j]).max(short)).unwrap_or(x)
        };
        let x = at.point.x.map_with_location(near);
        if x != at.point.x
            && let Some(there) = nlp.linearised_at(x)?
        {
            at = there;
        }
    }
    let is_far = |i: usize| -nlp.rows[i].excess(at.values[i]) > NEAR * at.span(i);
    let y = y.map_with_location(|i, _, y| if y != 0.0 && is_far(i) { 0.0 } else { y });
    let active = nlp.active_set(&at, &y, |j| bound(j) == Some(at.point.x[j]));
    let y = y.map_with_location(|i, _, y| if active.rows[i].is_some() { y } else { 0.0 });
    PrimalDual::new(nlp, at, y, active)
}
