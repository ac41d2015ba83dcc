//! Whether a point is a root: each residual is within its own bound on rounding error, and that
//! is not because it has underflowed, levels off towards 0, or is at a pole.

use super::ending::PointKind;
use super::nlp::{HALF_DIGITS, MARGIN, Nlp, QUARTER_DIGITS};
use super::probe::{has_edge, lengths};
use super::refinement::{NEAR, length, limits_at_zero};
use super::restoration::{Restored, restore};
use crate::linalg::Qr;
use crate::linalg::{EPSILON, Vector, dot, moved, patternless};
use crate::problem::{Rounding, scatter};
use crate::solve::iterate::Iterate;
use crate::solve::subproblem::Model;
use crate::support::error::Result;
use crate::support::simd;

/// Newton's steps that polish the root of a large system.
const POLISHES: usize = 3;
/// The fraction of the residuals that one step of the homotopy takes off.
const HOMOTOPY_STEP: f64 = 1e-3;

pub enum Root {
    At(Vector, PointKind),
    /// The residuals vanish, but only by underflow.
    Underflow,
    /// They are rounding error for this reason, and not because of a root.
    Spurious(&'static str),
    None,
}

fn inside(nlp: &Nlp, x: Vector) -> Vector {
    nlp.bounds().map(|bounds| bounds.project(&x)).unwrap_or(x)
}

/// The largest residual, in units of its tolerance.
fn excess(rounding: &Rounding) -> f64 {
    let ratio = |r: f64, error: f64| {
        if r == 0.0 {
            0.0
        } else if r.is_finite() {
            r.abs() / error
        } else {
            f64::INFINITY
        }
    };
    simd::greatest(rounding.values.as_slice(), rounding.errors.as_slice(), ratio) / MARGIN
}

/// The residuals at `x`, if they are all within their tolerances.
fn vanishing(nlp: &Nlp, x: &Vector) -> Result<Option<Rounding>> {
    let mut rounding = nlp.cx.rounding(x)?;
    let is_near_zero = || {
        simd::greatest(x.as_slice(), nlp.sizes.as_slice(), |x, size| size / x.abs())
            > 1.0 / HALF_DIGITS
    };
    if excess(&rounding) > 1.0 && is_near_zero() {
        // A variable that tends to 0 excuses the residuals that vanish at its limit, as far as the
        // last digit of a small part of its size moves them.
        let (residuals, moves) = (
            |x: &Vector| nlp.cx.residuals(&inside(nlp, x.clone())),
            &*nlp.sizes * (EPSILON * HALF_DIGITS),
        );
        let (at_limit, lenient) = (
            residuals(&nlp.zeroed(x, HALF_DIGITS))?,
            scatter(&residuals, x, &rounding.values, &moves)?,
        );
        rounding.errors.zip_zip_apply(&at_limit, &lenient, |error, r, more| {
            *error += if r.abs() <= MARGIN * *error { more } else { 0.0 }
        });
    }
    Ok((excess(&rounding) <= 1.0).then_some(rounding))
}

/// −J⁺r, if the linearised equations have a solution: the step then gains all of f, gᵀs = −2f.
fn newton_step(nlp: &Nlp, x: &Vector) -> Result<Option<Vector>> {
    let Some(curvature) = nlp.cx.gauss_newton(x, nlp.cx.is_small())? else { return Ok(None) };
    let (model, f) = (Model::new(nlp.cx.gradient(x)?.into(), curvature), nlp.cx.value(x)?);
    Ok(model.newton().filter(|step| -dot(&model.gradient, step) >= 2.0 * (1.0 - NEAR) * f).cloned())
}

/// Newton's method from `x` towards residuals of this `fraction` of those there. It weighs each
/// equation by its own terms, which the norm does not.
fn continued(nlp: &Nlp, x: &Vector, fraction: f64) -> Result<Option<Restored>> {
    let system = nlp.equations(&(nlp.cx.residuals(x)? * fraction));
    system.at(x.clone(), false)?.map(|point| restore(&system, point)).transpose()
}

/// A point with smaller residuals, by a short step along the homotopy r = (1 − θ)·r(x).
pub fn smaller_residuals(nlp: &Nlp, x: &Vector) -> Result<Option<Vector>> {
    let reached = |x: &Vector, fraction: f64| -> Result<Option<Vector>> {
        Ok(continued(nlp, x, fraction)?
            .filter(|restored| restored.is_feasible)
            .map(|restored| restored.point.x))
    };
    let found = if nlp.cx.is_small() { reached(x, 1.0 - HOMOTOPY_STEP)? } else { None };
    let Some(near) = found.filter(|near| near != x && length(nlp, &(near - x)) <= NEAR) else {
        return Ok(None);
    };
    Ok(Some(reached(&near, 0.0)?.unwrap_or(near)))
}

/// Whether x has run off towards a limit of the residuals' norm, which is no minimum: twice as far out,
/// the norm is no greater.
pub fn is_at_infinity(nlp: &Nlp, at: &Iterate) -> Result<bool> {
    if !nlp.has_run_off(&at.x) {
        return Ok(false);
    }
    let (mut further, j) = (at.x.clone(), at.x.iamax());
    further[j] *= 2.0;
    Ok(inside(nlp, further.clone()) == further && nlp.cx.value(&further)? <= at.f)
}

/// `limit`, with its other variables moved to follow those that are 0. Newton's steps are relative,
/// so those stay.
fn followed(nlp: &Nlp, mut limit: Vector) -> Result<Vector> {
    for _ in 0..POLISHES {
        let jacobian = nlp
            .cx
            .jacobian(&limit)?
            .map_with_location(|_, j, slope| if limit[j] == 0.0 { 0.0 } else { slope * limit[j] });
        let step = Qr::of(&jacobian, nlp.cx.residuals(&limit)?.as_slice()).gauss_newton_step();
        if !step.iter().all(|step| step.abs() <= NEAR) {
            break;
        }
        limit = inside(nlp, &limit + step.component_mul(&limit));
    }
    Ok(limit)
}

/// A point at which the residuals vanish, that Newton's method reaches from `x`.
fn polished(nlp: &Nlp, x: &Vector) -> Result<Option<(Vector, Rounding)>> {
    let mut x = x.clone();
    for round in 0..=POLISHES {
        if let Some(rounding) = vanishing(nlp, &x)? {
            return Ok(Some((x, rounding)));
        }
        for limit in limits_at_zero(nlp, &x).into_iter().map(|limit| inside(nlp, limit)) {
            let limit = if nlp.cx.is_small() && round == 1 { followed(nlp, limit)? } else { limit };
            if let Some(rounding) = vanishing(nlp, &limit)? {
                return Ok(Some((limit, rounding)));
            }
        }
        x = match nlp.cx.is_small() {
            true if round == 0 => match continued(nlp, &x, 0.0)? {
                Some(Restored { point, is_feasible: true }) => {
                    return nlp.cx.rounding(&point.x).map(|rounding| Some((point.x, rounding)));
                }
                Some(restored) => restored.point.x,
                None => break,
            },
            false
                if round < POLISHES
                    && let Some(step) = newton_step(nlp, &x)? =>
            {
                inside(nlp, x + step)
            }
            _ => break,
        };
    }
    Ok(None)
}

/// The directions in which the residuals stay within rounding error over a good part of the sizes
/// of the variables, as long as some equation is not settled by another direction.
fn weak_directions(nlp: &Nlp, x: &Vector, count: usize) -> Result<Vec<Vector>> {
    let system = nlp.equations(&Vector::zeros(count));
    let Some(at) = system.linearised_at(x.clone())? else { return Ok(Vec::new()) };
    let units: Vec<f64> = (0..count)
        .map(|i| at.tolerances[i].max(MARGIN * EPSILON * at.span(i)).max(f64::MIN_POSITIVE))
        .collect();
    let scaled =
        at.jacobian.dense().map_with_location(|i, j, slope| slope * at.sizes[j] / units[i]);
    let Some(found) = scaled.try_svd(false, true, EPSILON, 1000) else { return Ok(Vec::new()) };
    let rows = found.v_t.iter().flat_map(|vectors| vectors.row_iter()).zip(&found.singular_values);
    let weak = rows.filter(|(_, value)| **value * QUARTER_DIGITS < 1.0);
    Ok(weak.map(|(way, _)| way.transpose().component_mul(&at.sizes)).collect())
}

/// Whether the residuals show on one side of `x` along `way`, and fade away on the other.
/// If some are `faint`, only those count: the others may curve away from the line.
fn levels_off(nlp: &Nlp, x: &Vector, way: &Vector, faint: &[bool]) -> Result<bool> {
    let way = way / length(nlp, way);
    let clearness = |distance: f64| -> Result<f64> {
        let mut rounding = nlp.cx.rounding(&inside(nlp, moved(x, distance, &way)))?;
        faint
            .iter()
            .zip(rounding.values.iter_mut())
            .filter(|(is_faint, _)| !**is_faint)
            .for_each(|(_, r)| *r = 0.0);
        rounding.errors.add_scalar_mut(f64::MIN_POSITIVE / EPSILON);
        Ok(excess(&rounding))
    };
    let mut shown = Vec::new();
    for sign in [1.0, -1.0] {
        for distance in lengths(false).map(|distance| sign * distance) {
            if clearness(distance)? > 1.0 {
                shown.push(distance);
                break;
            }
        }
    }
    shown.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    // Beyond the size of x, the far side may overflow or meet another feature.
    let distance = match shown[..] {
        [distance] => distance,
        [distance, other] if distance.abs() < other.abs() && other.abs() > 1.0 => distance,
        _ => return Ok(false),
    };
    let is_bounded = nlp
        .bounds()
        .is_some_and(|bounds| bounds.violation(&moved(x, -distance.signum() * NEAR, &way)) > 0.0);
    Ok(!(is_bounded && distance.abs() <= NEAR
        || nlp.cx.has_plateaus() && has_edge(&clearness, distance)?))
}

/// What the vanishing residuals at `x` show.
fn examined(nlp: &Nlp, x: Vector, here: &Rounding) -> Result<Root> {
    let (cx, signs) = (nlp.cx, patternless(x.len()));
    let unit = QUARTER_DIGITS * (x.len() as f64).sqrt();
    let aside =
        Vector::from_vec(simd::zipped(signs.as_slice(), nlp.sizes.as_slice(), |sign, size| {
            unit * sign * size
        }));
    let turned = |j: usize, _, step: f64| {
        if (nlp.ends(j)[0]..=nlp.ends(j)[1]).contains(&(x[j] + step)) { step } else { -step }
    };
    let aside = if nlp.bounds().is_some() { aside.map_with_location(turned) } else { aside };
    let there = inside(nlp, moved(&x, 1.0, &aside));
    let beside = cx.residuals(&there)?;
    let hidden = |r: f64, error: f64| f64::from(r.abs() <= MARGIN * error + f64::MIN_POSITIVE);
    let is_plain = simd::greatest(beside.as_slice(), here.errors.as_slice(), hidden) == 0.0;
    if !is_plain {
        let errors = cx.rounding(&there)?.errors;
        if (0..beside.len())
            .any(|i| here.values[i].abs() > MARGIN * (beside[i].abs() + MARGIN * errors[i]))
        {
            return Ok(Root::Spurious(
                "a residual has a pole here, and only the last digit of x hides it",
            ));
        }
        // Far out, the rounding error of terms that cancel may outgrow a residual that has not shrunk.
        if nlp.has_run_off(&x) {
            let first = cx.rounding(nlp.start)?;
            let is_swamped = |i: usize| {
                hidden(beside[i], here.errors[i]) > 0.0
                    && first.errors[i] < QUARTER_DIGITS * here.errors[i]
                    && here.values[i].abs().max(first.values[i].abs()) > MARGIN * first.errors[i]
            };
            if (0..beside.len()).any(is_swamped) {
                return Ok(Root::Spurious(
                    "rounding error has outgrown a residual as x runs off, which shows no root",
                ));
            }
        }
        // A residual whose terms cancel everywhere still has their rounding error.
        if !cx.has_plateaus()
            && (0..beside.len()).any(|i| beside[i].abs().max(errors[i]) < f64::MIN_POSITIVE)
        {
            return Ok(Root::Underflow);
        }
    }
    let weak = match cx.is_small() {
        true => weak_directions(nlp, &x, beside.len())?,
        false => Vec::from_iter((!is_plain).then(|| x.clone()).filter(|x| x.amax() > 0.0)),
    };
    let faint: Vec<bool> = if is_plain {
        Vec::new()
    } else {
        beside.iter().zip(&here.errors).map(|(r, error)| hidden(*r, *error) > 0.0).collect()
    };
    for way in &weak {
        if levels_off(nlp, &x, way, &faint)? {
            return Ok(Root::Spurious(
                "the residuals only level off towards 0 as x runs off, which shows no root",
            ));
        }
    }
    let is_simple = weak.is_empty() && beside.len() >= x.len();
    Ok(Root::At(x, if is_simple { PointKind::Minimum } else { PointKind::Degenerate }))
}

/// The root that Newton's method reaches from `x`, near or far.
pub fn judge(nlp: &Nlp, x: &Vector) -> Result<Root> {
    polished(nlp, x)?.map_or(Ok(Root::None), |(root, rounding)| examined(nlp, root, &rounding))
}

/// Whether Newton's step from `x` solves the linearised equations within this `fraction` of the sizes.
pub fn is_within(nlp: &Nlp, x: &Vector, fraction: f64) -> Result<bool> {
    Ok(newton_step(nlp, x)?.is_some_and(|step| length(nlp, &step) <= fraction))
}

/// Whether a minimum of the norm speaks for the equations. If the norm is mostly the rounding error
/// of some, it may hide others in small units. A single such one is tested by the homotopy, and
/// must not shrink at the limit of the variables that tend to 0.
pub fn is_norm_telling(nlp: &Nlp, at: &Iterate) -> Result<bool> {
    let rounding = nlp.cx.rounding(&at.x)?;
    let (values, errors) = (&rounding.values, &rounding.errors);
    let unmet: Vec<usize> =
        (0..values.len()).filter(|i| values[*i].abs() > MARGIN * errors[*i]).collect();
    match unmet[..] {
        _ if rounding.of_squares() <= NEAR * at.f => Ok(true),
        [i] if nlp.cx.is_small() => {
            let limit = inside(nlp, nlp.zeroed(&at.x, QUARTER_DIGITS));
            Ok(nlp.cx.residuals(&limit)?[i] / values[i] > 0.5)
        }
        _ => Ok(false),
    }
}
