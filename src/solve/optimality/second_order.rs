//! Whether a point that meets the first-order conditions is a minimum.
//!
//! It is regular if the Lagrangian curves up on the critical cone, and its linearisation holds over
//! all that rounding leaves uncertain of the point (Kantorovich). Any other point is probed.

use super::ending::PointKind;
use super::face::{Definiteness, Face, Reusable};
use super::first_order::{PrimalDual, lagrangian_gradient};
use super::nlp::{Form, HALF_DIGITS, MARGIN, Nlp, QUARTER_DIGITS};
use super::probe::{Change, MIXTURES, Probe, axes, mixtures, with_any_signs};
use super::refinement::{NEAR, length};
use crate::linalg::{Eigen, Vector, equilibrate, moved, patternless};
use crate::support::error::Result;
use crate::support::simd;

/// The linearisation is tested this many times further off than the point is uncertain.
const BEYOND: f64 = 16.0;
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
    let is_curved = |i: usize| {
        i < nlp.own_rows() && nlp.cx.constraints().is_some_and(|given| !given.is_linear(i))
    };
    let of_curved =
        at.tolerances.map_with_location(|i, _, tolerance| tolerance * f64::from(is_curved(i)));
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

/// The curved rows whose multipliers grow without bound as the point nears the solution: those that
/// rounding error changes by about their own size, or that cancel one another to half their digits.
fn dependent_rows(nlp: &Nlp, point: &PrimalDual, response: &Response) -> Vec<usize> {
    let force = |y: &Vector, i: usize| y[i].abs() * point.at.span(i);
    let total = |y: &Vector| (0..nlp.own_rows()).map(|i| force(y, i)).sum::<f64>();
    let (all, of_f) = (total(&point.y), point.at.gradient.abs().dot(&point.at.sizes));
    let is_unsettled = total(&response.change[1]) >= all / BEYOND
        || nlp.is_small() && all * MARGIN * HALF_DIGITS >= of_f;
    let counts = all.min(of_f) > MARGIN * point.tolerances.dot(&point.at.sizes);
    let involved: Vec<usize> =
        (0..nlp.own_rows()).filter(|i| force(&point.y, *i) > QUARTER_DIGITS * all).collect();
    let is_curved = |i: &usize| nlp.cx.constraints().is_some_and(|given| !given.is_linear(*i));
    if !response.is_linear && is_unsettled && counts && involved.iter().any(is_curved) {
        involved
    } else {
        Vec::new()
    }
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
    let is_reusable = |face: &Face| {
        face.active == strong && (face.definiteness == Definiteness::Positive || !nlp.is_small())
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
        return Ok(Finding::Undecided("f or a constraint has a pole here"));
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
    // Far along a curved valley, rounding hides the slope, and no straight probe can follow it.
    let is_vague =
        !is_definite && uncertainty.as_ref().is_some_and(|dz| length(nlp, dz) > QUARTER_DIGITS);
    if is_vague
        && nlp.is_curved()
        && nlp.form == Form::Optimality
        && nlp.has_run_off(&point.at.point.x)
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
