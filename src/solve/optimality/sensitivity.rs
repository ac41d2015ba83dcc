//! How far rounding leaves a KKT point uncertain, and whether the equations are linear over that
//! distance, as Kantorovich's theorem asks.

use super::face::{Definiteness, Face, Reusable};
use super::first_order::{ActiveSet, PrimalDual, lagrangian_gradient};
use super::nlp::{HALF_DIGITS, MARGIN, Nlp, QUARTER_DIGITS};
use super::probe::with_any_signs;
use super::refinement::{NEAR, length};
use crate::linalg::{EPSILON, Vector, moved, patternless};
use crate::support::error::Result;
use crate::support::simd;

/// The linearisation is tested this many times further off than the point is uncertain.
const BEYOND: f64 = 16.0;

pub struct Sensitivity {
    /// The factored KKT matrix on the strongly active set.
    pub face: Option<Face>,
    pub definiteness: Definiteness,
    /// Whether the reduced Hessian is positive definite, and stays so over the `uncertainty`.
    pub is_definite: bool,
    /// The move of z that rounding error could cause.
    pub uncertainty: Option<Vector>,
    /// Whether that move is small in every variable.
    pub is_sharp: bool,
    /// The rows whose gradients are dependent, if that leaves the point without multipliers.
    pub dependent: Vec<usize>,
}

/// `None` at a pole. `face` is the last factor of the refinement, and `holds` says whether that met
/// the strict test.
pub fn sensitivity(
    nlp: &Nlp,
    point: &PrimalDual,
    strong: &ActiveSet,
    face: Option<Face>,
    known: Reusable,
    holds: bool,
) -> Result<Option<Sensitivity>> {
    let n = nlp.sizes.len();
    let is_reusable = |face: &Face| {
        face.active == *strong && (face.definiteness == Definiteness::Positive || !nlp.is_small())
    };
    // A factor that is at hand, or that leaves out the rows, settles only a regular point.
    let stale = face.filter(is_reusable);
    let is_fresh = stale.is_none();
    let mut face = if is_fresh && !nlp.is_small() { Face::of_convex(nlp, point)? } else { stale };
    let mut response =
        face.as_ref().map(|face| response_of(nlp, point, face, is_fresh)).transpose()?;
    if face
        .as_ref()
        .zip(response.as_ref())
        .is_none_or(|(face, found)| face.definiteness == Definiteness::Positive && !found.is_linear)
    {
        face = Face::new(nlp, point, strong.clone(), Reusable { is_last_resort: true, ..known })?;
        response = face.as_ref().map(|face| response_of(nlp, point, face, true)).transpose()?;
    }
    let definiteness = face.as_ref().map_or(Definiteness::Singular, |face| face.definiteness);
    if response.as_ref().map_or_else(|| is_pole(nlp, point), |found| Ok(found.is_pole))? {
        return Ok(None);
    }
    let dependent =
        response.as_ref().map_or_else(Vec::new, |found| dependent_rows(nlp, point, found));
    let is_definite = match (&face, &response) {
        (Some(face), Some(found)) if definiteness == Definiteness::Positive && found.is_linear => {
            holds || keeps_curvature(nlp, point, face)?
        }
        _ => false,
    };
    let uncertainty = response.map(|found| found.change).map(|[dz, _]| dz);
    let is_sharp = uncertainty.as_ref().is_some_and(|dz| {
        simd::greatest(&dz.as_slice()[..n], &point.at.reach.as_slice()[..n], |dx, reach| {
            dx.abs() / reach
        }) <= 0.25
    });
    Ok(Some(Sensitivity { face, definiteness, is_definite, uncertainty, is_sharp, dependent }))
}

/// How the solution of the KKT equations answers to their rounding errors.
struct Response {
    /// The moves of z and of y.
    change: [Vector; 2],
    /// Whether the equations are linear over several such moves.
    is_linear: bool,
    /// Whether a residual is far larger than its tolerance beside the point, as at a pole.
    is_pole: bool,
}

/// Unless the `face` `is_fresh`, it is from another point, and must be borne out in every variable.
fn response_of(nlp: &Nlp, point: &PrimalDual, face: &Face, is_fresh: bool) -> Result<Response> {
    let (at, order, n) = (&point.at, point.slopes.len(), nlp.sizes.len());
    // Linear rows may depend on one another harmlessly, and then cannot all be moved.

    let of_curved = at
        .tolerances
        .map_with_location(|i, _, tolerance| tolerance * f64::from(nlp.is_row_curved(i)));
    let change = face.solve(
        nlp,
        &with_any_signs(point.tolerances.as_slice()),
        with_any_signs(of_curved.as_slice()).as_slice(),
    )?;
    let size = length(nlp, &change[0]);
    let beyond = BEYOND.min(NEAR / size);
    let x =
        simd::zipped(at.point.x.as_slice(), &change[0].as_slice()[..n], |x, dx| x + beyond * dx);
    let Some(there) = nlp.linearised_at(x.into())? else {
        return Ok(Response { change, is_linear: false, is_pole: false });
    };
    let dy = &change[1] * beyond;
    let dz = match order > n {
        true => Vector::from(there.point.z()) - Vector::from(at.point.z()),
        false => moved(&there.point.x, -1.0, &at.point.x),
    };
    let mut misses = moved(&lagrangian_gradient(&there, &(&point.y + &dy)), -1.0, &point.slopes);
    simd::add_scaled(misses.as_mut_slice(), -1.0, face.times(&dz).as_slice());
    if !dy.is_empty() {
        misses += at.jacobian.transposed_times(&dy);
    }
    (0..face.active.variables.len())
        .filter(|j| face.active.holds(*j))
        .for_each(|j| misses[j] = 0.0);
    let of_rows = &there.values - &at.values - at.jacobian.times(&dz);
    let rows_follow = (0..dy.len()).all(|i| {
        face.active.rows[i].is_none() || of_rows[i].abs() <= 0.5 * BEYOND * at.tolerances[i]
    });
    let ratio = |miss: f64, tolerance: f64| {
        if tolerance == 0.0 && is_fresh { 0.0 } else { miss.abs() / tolerance }
    };
    let worst = simd::greatest(misses.as_slice(), point.tolerances.as_slice(), ratio);
    let is_tested = is_fresh || (0..n).all(|j| point.tolerances[j] > 0.0 || face.active.holds(j));
    let is_linear = is_tested && beyond == BEYOND && rows_follow && worst <= 0.5 * BEYOND;
    let is_broken =
        nlp.is_curved() && nlp.binding_rows().any(|(i, row)| row.excess(at.values[i]) > 0.0);
    let is_pole = (!is_linear || is_broken) && is_pole(nlp, point)?;
    Ok(Response { change, is_linear, is_pole })
}

/// At a pole, the last digit of x changes a residual by more than its size. Unlike that of a
/// multiple root, such a residual shrinks on the way off.
fn is_pole(nlp: &Nlp, point: &PrimalDual) -> Result<bool> {
    let at = &point.at;
    let aside = patternless(nlp.sizes.len())
        .map_with_location(|j, _, sign| (HALF_DIGITS * at.reach[j]).copysign(sign));
    let aside = aside.map_with_location(|j, _, step| {
        if (nlp.ends(j)[0]..=nlp.ends(j)[1]).contains(&(at.point.x[j] + step)) {
            step
        } else {
            -step
        }
    });
    let Some(there) = nlp.linearised_at(&at.point.x + aside)? else { return Ok(false) };
    let there = PrimalDual::new(nlp, there, point.y.clone(), point.active.clone())?;
    let shrinks =
        |here: f64, there: f64, tolerance: f64| here.abs() > MARGIN * (there.abs() + tolerance);
    let has_excess = |i: usize| nlp.rows[i].excess(at.values[i]) > 0.0;
    let is_excused =
        |j: usize| !point.is_borne(nlp, j) && point.slopes[j].abs() <= point.tolerances[j];
    Ok((0..point.y.len()).any(|i| {
        has_excess(i)
            && shrinks(point.residual(nlp, i), there.residual(nlp, i), there.at.tolerances[i])
    }) || (0..point.slopes.len())
        .any(|j| is_excused(j) && shrinks(point.slopes[j], there.slopes[j], there.tolerances[j])))
}

/// Whether the curvature along Newton's step keeps its size to twice its end. It does not where a
/// tolerance has stopped a run short of a singular point, as that of x³ or x⁴.
fn keeps_curvature(nlp: &Nlp, point: &PrimalDual, face: &Face) -> Result<bool> {
    let [step, _] = face.solve(nlp, &point.slopes, &vec![0.0; point.y.len()])?;
    let curvature = step.dot(&face.times(&step));
    if curvature <= MARGIN * step.abs().dot(&point.tolerances) {
        return Ok(true);
    }
    let Some(there) = nlp.linearised_at(&point.at.point.x + step.rows(0, nlp.sizes.len()) * 2.0)?
    else {
        return Ok(true);
    };
    // The ratio is 1 for a quadratic, and at most ½ for any higher power.
    Ok(step.dot(&(&*lagrangian_gradient(&there, &point.y) - &*point.slopes))
        >= 0.75 * 2.0 * curvature)
}

/// How much row `i` changes the Lagrangian over the sizes of the variables.
fn force(point: &PrimalDual, y: &Vector, i: usize) -> f64 {
    y[i].abs() * point.at.span(i)
}

fn total_force(nlp: &Nlp, point: &PrimalDual, y: &Vector) -> f64 {
    (0..nlp.own_rows()).map(|i| force(point, y, i)).sum()
}

/// Whether the terms of the rows cancel one another, so that those of f balance little of them.
pub fn rows_cancel(nlp: &Nlp, point: &PrimalDual) -> bool {
    let (x, all) = (&point.at.point.x, total_force(nlp, point, &point.y));
    let of_f: f64 =
        (0..x.len()).map(|j| point.at.gradient[j].abs() * x[j].abs().max(nlp.start[j].abs())).sum();
    // Where the variables of f are all 0, its terms say nothing.
    MARGIN * EPSILON * all < of_f && of_f < QUARTER_DIGITS * all
}

/// The curved rows whose multipliers grow without bound as the point nears the solution: those that
/// rounding error changes by about their own size, or that cancel one another to half their digits.
fn dependent_rows(nlp: &Nlp, point: &PrimalDual, response: &Response) -> Vec<usize> {
    let all = total_force(nlp, point, &point.y);
    let of_f = point.at.gradient.abs().dot(&point.at.sizes);
    let is_unsettled = total_force(nlp, point, &response.change[1]) >= all / BEYOND
        || nlp.is_small() && all * MARGIN * HALF_DIGITS >= of_f;
    let counts = all.min(of_f) > MARGIN * point.tolerances.dot(&point.at.sizes);
    let involved: Vec<usize> =
        (0..nlp.own_rows()).filter(|i| force(point, &point.y, *i) > QUARTER_DIGITS * all).collect();

    if !response.is_linear
        && is_unsettled
        && counts
        && involved.iter().any(|i| nlp.is_row_curved(*i))
    {
        involved
    } else {
        Vec::new()
    }
}
