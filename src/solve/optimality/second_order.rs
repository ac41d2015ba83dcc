//! Whether a point that meets the first-order conditions is a minimum.
//!
//! It is regular if the Lagrangian curves up on the critical cone, and its linearisation holds over
//! all that rounding leaves uncertain of the point (Kantorovich). Any other point is probed.

use super::ending::PointKind;
use super::face::{Definiteness, Face, Reusable};
use super::first_order::PrimalDual;
use super::nlp::{Form, HALF_DIGITS, Nlp, QUARTER_DIGITS};
use super::probe::{Change, MIXTURES, Probe, axes, mixtures};
use super::refinement::length;
use super::sensitivity::{Sensitivity, rows_cancel, sensitivity};
use crate::linalg::{Eigen, Vector, equilibrate, patternless};
use crate::support::error::Result;
use crate::support::simd;

/// Up to this many variables, each is probed alone: of a formula, and of code.
const AXES: [usize; 2] = [10, 50];

pub const FLAT: &str = "f is flat here to the last digit, so nothing shows the way to a minimum";

const LEVELS_OFF: &str = "f levels off as x runs off, so there may be no minimum";

pub enum Finding {
    /// With the rows whose gradients are dependent, if that leaves the point without multipliers.
    Minimum(PointKind, Vec<usize>),
    Lower(PointKind, Vector),
    Undecided(&'static str),
}

fn concave_kind(nlp: &Nlp, face: &Face) -> PointKind {
    let is_dome =
        || Eigen::new(&equilibrate(&face.dense_hessian(nlp.order())).0).highest() < -HALF_DIGITS;
    if face.definiteness == Definiteness::Negative
        && nlp.is_unconstrained()
        && nlp.affords_qp()
        && is_dome()
    {
        PointKind::Maximum
    } else {
        PointKind::Saddle
    }
}

/// Distinct directions along which the `face` curves least.
fn weak_directions(
    nlp: &Nlp,
    point: &PrimalDual,
    face: &Face,
    first: Option<Vector>,
) -> Result<Vec<Vector>> {
    let (sizes, n) = (&*point.at.sizes, nlp.sizes.len());
    let each = if n <= AXES[0] { n } else { 0 };
    let seeds = first.into_iter().chain(mixtures(sizes)).take(if nlp.is_small() { 4 } else { 1 });
    let mut found: Vec<Vector> = Vec::new();
    for seed in seeds.chain(nlp.is_small().then(|| sizes.clone())).chain(axes(sizes).take(each)) {
        let way = face.weakest(nlp, seed, sizes)?.rows(0, n).into_owned();
        let unit = |way: &Vector| crate::linalg::unit(&way.component_div(&nlp.sizes));
        if length(nlp, &way) > HALF_DIGITS
            && found.iter().all(|known| unit(known).dot(&unit(&way)).abs() < 0.99)
        {
            found.push(way);
        }
    }
    Ok(found)
}

/// Whether f depends on x, though it has no slope and no curvature that a number can hold.
fn has_underflowed(nlp: &Nlp, point: &PrimalDual) -> bool {
    let is_constant = nlp.cx.objective.formula().is_some_and(|formula| formula.is_constant());
    let is_plateau = nlp.cx.has_plateaus()
        && (nlp.cx.goal() == crate::problem::Goal::Minimum || point.at.point.f == 0.0);
    nlp.form == Form::Optimality
        && !is_constant
        && !is_plateau
        && simd::largest(point.at.gradient.as_slice()) < f64::MIN_POSITIVE
}

/// `face` is the last factor of the refinement, and `holds` says whether that met the strict test.
pub fn examine(
    nlp: &Nlp,
    point: &PrimalDual,
    face: Option<Face>,
    known: Reusable,
    holds: bool,
) -> Result<Finding> {
    let (cx, n, strong) = (nlp.cx, nlp.sizes.len(), point.strongly_active(nlp));
    let Some(Sensitivity { face, definiteness, is_definite, uncertainty, is_sharp, dependent }) =
        sensitivity(nlp, point, &strong, face, known, holds)?
    else {
        return Ok(Finding::Undecided("f or a constraint has a pole here"));
    };
    // Far along a curved valley, rounding hides the slope, and no straight probe can follow it. It
    // shows as a point that is uncertain, or as constraints whose gradients cancel one another.
    let is_vague = || {
        uncertainty.as_ref().is_some_and(|dz| length(nlp, dz) > QUARTER_DIGITS)
            || rows_cancel(nlp, point)
    };
    if !is_definite
        && nlp.is_curved()
        && nlp.form == Form::Optimality
        && nlp.has_run_off(&point.at.point.x)
        && is_vague()
    {
        return Ok(Finding::Undecided(LEVELS_OFF));
    }
    let at_jump = match &nlp.composite {
        Some(composite) => composite.is_at_jump(cx, &point.at.point.z()[..n + nlp.kinks()]),
        None => {
            nlp.form == Form::Optimality && !cx.is_code() && cx.may_be_at_kink(&point.at.point.x)
        }
    };
    let is_branching = |k: usize| {
        nlp.ties(&point.at, k).count() > 1
            && nlp.lifts[k].rows.clone().any(|i| nlp.rows[i].is_equation() && !nlp.lifts[k].is_apex)
    };
    let has_weak_apex = nlp.apex_margins(&point.y, &point.slopes).any(|margin| margin <= 0.0);
    let is_blind = at_jump
        || point.at.beside.is_some()
        || cx.is_code()
        || has_weak_apex
        || (0..nlp.lifts.len()).any(is_branching);
    if is_definite && is_sharp && !is_blind {
        return Ok(Finding::Minimum(PointKind::Minimum, dependent));
    }
    // Every KKT point of a linear program is a minimum.
    if holds
        && !nlp.is_small()
        && nlp.composite.is_none()
        && !nlp.is_curved()
        && cx.objective.is_linear()
    {
        return Ok(Finding::Minimum(PointKind::Degenerate, dependent));
    }
    let probe = Probe::new(nlp, point).map(|probe| if holds { probe } else { probe.lenient() })?;
    let (mut is_level, mut runs_off, mut curves_down) = (false, false, false);
    if let Some(face) = face.as_ref().filter(|_| !(is_definite && is_sharp)) {
        let uniform = (nlp.is_small() && definiteness != Definiteness::Negative)
            .then(|| face.for_probes(nlp, point))
            .transpose()?
            .flatten();
        let floor = uniform.as_ref().unwrap_or(face);
        let mut ways = weak_directions(nlp, point, floor, uncertainty.clone())?;
        // With slight curvature on one variable and none on another, the weakest hides the rest.
        ways.extend(
            uncertainty
                .map(|dz| dz.rows(0, n).into_owned())
                .filter(|dx| !is_sharp && length(nlp, dx).is_normal() && nlp.is_small()),
        );
        for way in ways {
            let floor =
                (definiteness != Definiteness::Negative || !point.y.is_empty()).then_some(floor);
            let edge = match probe.both_ways(&way, floor)? {
                [Change::Lower(x), _] => return Ok(Finding::Lower(concave_kind(nlp, face), x)),
                [Change::Level, Change::Level] => None,
                [Change::Level, Change::Higher(distance)] => Some(distance),
                [Change::Higher(distance), Change::Level] => Some(-distance),
                _ => continue,
            };
            is_level = true;
            if let Some(distance) = edge.filter(|_| !runs_off) {
                let may_have_edge = cx.has_plateaus() || nlp.composite.is_some();
                runs_off = !(may_have_edge && probe.has_edge(&way, distance, floor)?);
            }
        }
    }
    if let Some(face) = face.as_ref().filter(|_| definiteness == Definiteness::Negative) {
        let way = face.weakest(
            nlp,
            patternless(nlp.order()).component_mul(&point.at.sizes),
            &point.at.sizes,
        )?;
        let image = face.times(&way);
        let curvature = way.dot(&image);
        // The inertia among dependent rows may be wrong, so there the direction must bear it out.
        curves_down = point.y.is_empty()
            || -curvature
                > (QUARTER_DIGITS * way.abs().dot(&image.abs()))
                    .max(way.abs().dot(&point.tolerances));
        if curves_down
            && curvature < 0.0
            && let Some(x) = probe.lower_by_curvature(&way.rows(0, n).into_owned(), curvature)?
        {
            return Ok(Finding::Lower(concave_kind(nlp, face), x));
        }
    }
    let each = if n <= AXES[usize::from(cx.is_code() || at_jump)] { n } else { 0 };
    let mixed = if n == 1 {
        0
    } else if each > 0 {
        MIXTURES.min(2 * n)
    } else {
        usize::from(is_blind)
    };
    if let Some(x) =
        probe.lower_along(axes(&nlp.sizes).take(each).chain(mixtures(&nlp.sizes).take(mixed)))?
    {
        return Ok(Finding::Lower(PointKind::Saddle, x));
    }
    let has_weak = point.has_weak_constraints(nlp, &strong);
    if let Some(face) = face
        .as_ref()
        .filter(|_| definiteness == Definiteness::Negative && has_weak && nlp.affords_qp())
        && let Some(x) = probe.lower_by_model(face)?
    {
        return Ok(Finding::Lower(PointKind::Saddle, x));
    }
    Ok(match () {
        () if curves_down
            && !has_weak
            && dependent.is_empty()
            && (is_level || holds && !cx.is_code() && !at_jump) =>
        {
            Finding::Undecided(
                "the curvature shows a way down, but f falls by no more than its rounding error there; look for terms of f that cancel",
            )
        }
        () if has_underflowed(nlp, point) && probe.is_flat()? => Finding::Undecided(FLAT),
        () if runs_off && nlp.form == Form::Optimality => Finding::Undecided(LEVELS_OFF),
        // The way back to such a row leaves the kink, so no probe can follow its ridge.
        () if (!is_definite || is_level)
            && nlp.is_curved()
            && nlp.composite.is_some()
            && (0..nlp.rows.len()).any(|i| point.is_critical(nlp, i)) =>
        {
            Finding::Undecided(
                "LICQ fails here, among kinks: an active constraint has no gradient, so whether it is a minimum could not be decided",
            )
        }
        () if at_jump && nlp.composite.is_some() => Finding::Undecided(
            "the point is where an `if` or a step changes, so whether it is a minimum could not be decided",
        ),
        () if (at_jump || cx.is_code()) && probe.has_concave_kink()? => Finding::Undecided(
            "f has a kink here that is not convex; no lower point was found nearby, but one slope proves nothing; try the strategy bundle",
        ),
        () => Finding::Minimum(
            if is_definite && !is_level { PointKind::Minimum } else { PointKind::Degenerate },
            dependent,
        ),
    })
}
