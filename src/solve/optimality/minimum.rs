//! The whole test of a local minimum: refinement, the second order, and each branch of the kinks.

use std::sync::Arc;

use super::ending::PointKind;
use super::face::{Definiteness, Face, Reusable};
use super::first_order::PrimalDual;
use super::lifting::Branch;
use super::nlp::{Form, HALF_DIGITS, Lift, Linearised, MARGIN, Nlp, Point, QUARTER_DIGITS};
use super::probe::{MIXTURES, Probe, axes, mixtures};
use super::refinement::{Refined, identified, on_bounds, refine};
use super::second_order::{Finding, examine};
use crate::linalg::Vector;
use crate::support::error::Result;

/// The most branches that are examined at one point.
const MOST_BRANCHES: usize = 64;
/// Up to this many variables, a point that is not stationary is probed along each of them.
const AXES: usize = 10;

/// The multipliers that a method has reached.
#[derive(Clone, Default)]
pub struct Guess<'a> {
    /// Of the task's rows; empty if there are none.
    pub rows: Vector,
    /// Of the bounds; likewise.
    pub bounds: Vector,
    /// Of each entry of F, as a term of the Lagrangian.
    pub weights: Option<&'a [f64]>,
    pub reusable: Reusable<'a>,
    /// Whether the first-order conditions are taken as met, by a tolerance or by cutting planes.
    pub is_waived: bool,
    /// Whether the method can do no better.
    pub is_at_rest: bool,
}

pub struct Minimum<'a> {
    /// With the rows of the kinks that `point` has multipliers for.
    pub nlp: Nlp<'a>,
    pub point: PrimalDual,
    pub kind: PointKind,
    /// Whether the first-order conditions hold to rounding error.
    pub is_exact: bool,
    pub dependent_rows: Vec<usize>,
}

pub enum Judgement<'a> {
    Minimum(Box<Minimum<'a>>),
    /// A feasible point with a lower f, and the kind of this one if it is stationary.
    Lower(Vector, Option<PointKind>),
    Undecided(&'static str),
}

pub const NOT_STATIONARY: &str = "the first-order conditions do not hold";

/// Multipliers for all the rows. What the pieces of a kink lack of its weight goes to the highest.
fn multipliers(nlp: &Nlp, at: &Linearised, guess: &Guess) -> Vector {
    let mut y = guess.rows.clone().resize_vertically(nlp.rows.len(), 0.0);
    let Some(composite) = &nlp.composite else { return y };
    let mut pulls = &*at.gradient - at.jacobian.transposed_times(&y);
    for &k in composite.inside_out.iter().rev() {
        let (lift, pull) = (&nlp.lifts[k], pulls[composite.size + k]);
        for (i, weights) in lift.rows.clone().filter_map(|i| Some((i, guess.weights?))) {
            let weight = weights[nlp.rows[i].source];
            y[i] = if nlp.rows[i].is_equation() { -weight } else { -weight.max(0.0) };
        }
        let given: f64 = lift.rows.clone().map(|i| -y[i]).sum();
        let top = lift.rows.clone().max_by(|a, b| at.values[*a].total_cmp(&at.values[*b]));
        let chosen = lift.rows.clone().find(|i| nlp.rows[*i].is_equation());
        match (chosen, top.filter(|_| given == 0.0)) {
            _ if lift.is_apex => {}
            (Some(i), _) => y[i] -= pull - given,
            (None, Some(i)) => y[i] = -pull.max(0.0),
            (None, None) => lift.rows.clone().for_each(|i| y[i] *= (pull / given).max(0.0)),
        }
        lift.rows
            .clone()
            .for_each(|i| at.jacobian.row(i).for_each(|(j, slope)| pulls[j] -= y[i] * slope));
    }
    y
}

/// The point nearest to the first-order conditions that the guess, or else the QP, leads to.
fn first_order(nlp: &Nlp, start: &PrimalDual, guess: &Guess) -> Result<Refined> {
    let refined = refine(nlp, start.clone(), guess.reusable)?;
    if refined.holds
        || nlp.is_unconstrained()
        || !(nlp.is_small() || guess.is_at_rest && nlp.affords_qp())
    {
        return Ok(refined);
    }
    let Some(other) = identified(nlp, start)? else { return Ok(refined) };
    let other = refine(nlp, other, guess.reusable)?;
    Ok(if other.holds || other.point.error(nlp) < refined.point.error(nlp) {
        other
    } else {
        refined
    })
}

/// What is left to try at a point that is not stationary.
fn way_down<'a>(nlp: &Nlp, point: &PrimalDual, guess: &Guess) -> Result<Judgement<'a>> {
    if !nlp.is_feasible(&point.at, 1.0 / QUARTER_DIGITS) {
        return Ok(Judgement::Undecided(NOT_STATIONARY));
    }
    let (probe, n) = (Probe::new(nlp, point)?, nlp.sizes.len());
    let face = Face::new(nlp, point, point.active.clone(), guess.reusable)?;
    let mut lower = face.map_or(Ok(None), |face| probe.lower_by_model(&face))?;
    if lower.is_none() && n <= AXES && (nlp.composite.is_some() || nlp.is_curved()) {
        lower = probe.lower_along(axes(&nlp.sizes).chain(mixtures(&nlp.sizes).take(MIXTURES)))?;
    }
    if lower.is_none() && nlp.rows.is_empty() {
        lower = probe.lower_downhill(AXES)?;
    }
    let is_concave_apex = |(k, lift): (usize, &Lift)| lift.is_apex && point.slopes[n + k] < 0.0;
    Ok(match lower {
        Some(x) => Judgement::Lower(x, None),
        None if nlp.lifts.iter().enumerate().any(is_concave_apex) => Judgement::Undecided(
            "no direction that was tried leads down, but f falls with a norm that is 0 here, whose directions are endless, so whether it is a minimum could not be decided",
        ),
        None if nlp.is_curved() && (0..nlp.own_rows()).any(|i| point.is_critical(nlp, i)) => {
            Judgement::Undecided(
                "LICQ fails here: an active constraint has no gradient, so no multipliers can show a minimum",
            )
        }
        None => Judgement::Undecided(NOT_STATIONARY),
    })
}

/// The test on one branch, with norms within `nearness` of 0 held there.
fn on_branch<'a>(
    mut nlp: Nlp<'a>,
    point: Point,
    guess: &Guess,
    branch: &Branch,
    nearness: f64,
) -> Result<Judgement<'a>> {
    nlp.lift(&point, branch, nearness)?;
    let Some(at) = nlp.linearise(point)? else {
        return Ok(Judgement::Undecided("a derivative is not finite here"));
    };
    let y = multipliers(&nlp, &at, guess);
    let bound = |j: usize| {
        guess
            .bounds
            .get(j)
            .filter(|z| **z != 0.0)
            .map(|z| nlp.ends(j)[usize::from(*z < 0.0)])
            .filter(|end| end.is_finite())
    };
    let start = match guess.is_waived {
        true => {
            let active = nlp.active_set(&at, &y, |j| bound(j).is_some());
            PrimalDual::new(&nlp, at, y, active)?
        }
        false => on_bounds(&nlp, at, y, bound)?,
    };
    let Refined { point, holds, correction, face } = match guess.is_waived {
        true => {
            Refined { holds: start.holds(&nlp), point: start.clone(), correction: 0.0, face: None }
        }
        false => first_order(&nlp, &start, guess)?,
    };
    let is_concave = face.as_ref().is_some_and(|face| face.definiteness == Definiteness::Negative);
    // Linear constraints conflict exactly or not at all.
    let may_be_inexact = guess.is_at_rest && (nlp.form == Form::Optimality || nlp.is_curved());
    let is_close = correction <= QUARTER_DIGITS && may_be_inexact;
    let is_stationary = holds
        || guess.is_waived && nlp.is_feasible(&point.at, 1.0 / (MARGIN * HALF_DIGITS))
        || !guess.is_waived && is_close && point.nearly_holds(&nlp)?;
    if is_stationary || is_close && is_concave {
        let has_moved = point.at.point.x != start.at.point.x;
        let known =
            Reusable { model: guess.reusable.model.filter(|_| !has_moved), ..guess.reusable };
        match examine(&nlp, &point, face, known, holds)? {
            Finding::Lower(kind, x) => return Ok(Judgement::Lower(x, Some(kind))),
            Finding::Undecided(why) => return Ok(Judgement::Undecided(why)),
            Finding::Minimum(kind, dependent_rows) if is_stationary => {
                let minimum = Minimum { nlp, point, kind, is_exact: holds, dependent_rows };
                return Ok(Judgement::Minimum(Box::new(minimum)));
            }
            Finding::Minimum(..) => {}
        }
    }
    if guess.is_at_rest || !branch.is_empty() {
        way_down(&nlp, &start, guess)
    } else {
        Ok(Judgement::Undecided(NOT_STATIONARY))
    }
}

pub fn judge<'a>(nlp: &Nlp<'a>, point: Point, guess: &Guess) -> Result<Judgement<'a>> {
    let mut first = on_branch(nlp.clone(), point.clone(), guess, &Branch::new(), HALF_DIGITS)?;
    let has_norms = nlp
        .composite
        .iter()
        .flat_map(|own| &own.kinks)
        .any(|kink| kink.kind == crate::problem::KinkKind::Norm);
    // A norm that is small may be on its way to 0, or may be just off it.
    for nearness in [QUARTER_DIGITS, 0.0].into_iter().filter(|_| has_norms && guess.is_at_rest) {
        if matches!(first, Judgement::Undecided(NOT_STATIONARY)) {
            first = on_branch(nlp.clone(), point.clone(), guess, &Branch::new(), nearness)?;
        }
    }
    let Judgement::Minimum(mut minimum) = first else { return Ok(first) };
    let mut branches = vec![Branch::new()];
    let add = |branches: &mut Vec<Branch>, found: &Minimum, from: usize| {
        for branch in
            found.nlp.open_branches(&found.point.at, &found.point.y, &branches[from].clone())
        {
            if !branches.contains(&branch) && branches.len() <= MOST_BRANCHES {
                branches.push(branch);
            }
        }
    };
    add(&mut branches, &minimum, 0);
    let (rows, bounds) =
        (minimum.point.y.rows(0, nlp.own_rows()).into_owned(), guess.bounds.clone());
    let guess = Guess {
        rows,
        bounds,
        weights: None,
        reusable: Reusable::default(),
        is_waived: false,
        is_at_rest: true,
    };
    for next in 1.. {
        let Some(branch) = branches.get(next).filter(|_| next < MOST_BRANCHES) else { break };
        match on_branch(nlp.clone(), minimum.point.at.point.clone(), &guess, branch, HALF_DIGITS)? {
            Judgement::Minimum(other)
                if Probe::new(&minimum.nlp, &minimum.point)?
                    .rise(&other.point.at.point, 0.0)?
                    < 0.0 =>
            {
                return Ok(Judgement::Lower(other.point.at.point.x, Some(PointKind::Saddle)));
            }
            Judgement::Minimum(other) => {
                if other.kind != PointKind::Minimum {
                    minimum.kind = other.kind;
                }
                add(&mut branches, &other, next);
            }
            Judgement::Lower(x, _) => return Ok(Judgement::Lower(x, Some(PointKind::Saddle))),
            undecided => return Ok(undecided),
        }
    }
    Ok(match branches.len() > MOST_BRANCHES {
        true => Judgement::Undecided(
            "no direction that was tried leads down, but too many pieces meet here to try them all, so whether it is a minimum could not be decided",
        ),
        false => Judgement::Minimum(minimum),
    })
}

/// A feasible point near `x` at which f is lower by more than `fall`, among probes that need no derivatives.
pub fn lower_nearby(nlp: &Nlp, x: &Vector, fall: f64) -> Result<Option<Vector>> {
    let Some(at) = nlp.linearised_at(x.clone())? else { return Ok(None) };
    let (y, tolerances) = (Vector::zeros(nlp.rows.len()), Arc::new(Vector::zeros(x.len())));
    let (active, slopes) = (nlp.active_set(&at, &y, |_| false), tolerances.clone());
    let point = PrimalDual { at, y, active, slopes, tolerances };
    let each = if x.len() <= 100 * AXES { x.len() } else { 0 };
    Probe::new(nlp, &point)?
        .allowing(fall)
        .lower_along(axes(&nlp.sizes).take(each).chain(mixtures(&nlp.sizes).take(MIXTURES)))
}
