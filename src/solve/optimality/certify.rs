//! The one judge. It takes a candidate from any method, and changes nothing.

use super::by_values::{self, Accuracy, Neighbourhood};
use super::manifold::Halt;
use std::sync::Arc;

use super::ending::{Ending, PointKind, Status};
use super::face::Reusable;
use super::minimum::{self, Guess, Judgement};
use super::nlp::{HALF_DIGITS, Nlp, QUARTER_DIGITS};
use super::proof::Ties;
use super::refinement::{NEAR, length};
use super::roots::{self, Root};
use super::witness::bare_iterate;
use super::{infeasibility, unbounded};
use crate::linalg::{Vector, moved};
use crate::problem::{Composite, Context, Goal, Kinks};
use crate::solve::iterate::{Iterate, Standing};
use crate::support::error::Result;

/// A point with its multipliers, and the weights of its pieces.
#[derive(Clone)]
pub struct Candidate<'a> {
    /// Where the constraints are broken, its multipliers may be those of their violation.
    pub iterate: Arc<Iterate>,
    /// The kinks, and the weight of each row of their F in the Lagrangian.
    pub pieces: Option<(&'a Arc<Composite>, &'a [f64])>,
    pub reusable: Reusable<'a>,
    /// Why the first-order conditions need not be tested, as a clause.
    pub waiver: Option<&'static str>,
    /// Why cutting planes show the point to be stationary, and the fall of f that they leave open.
    /// They stand in for the pieces where the judge cannot test those.
    pub planes: Option<(&'static str, f64)>,
    /// Given by a method that has only values. The judge then uses no more.
    pub by_values: Option<Neighbourhood>,
    /// Whether the residuals of a sum of squares are expected to vanish.
    pub seeks_root: bool,
    /// Whether the method can do no better. Only then is anything but a solution looked for.
    pub is_at_rest: bool,
}

impl Candidate<'_> {
    pub fn new(iterate: Arc<Iterate>) -> Self {
        Self {
            iterate,
            pieces: None,
            reusable: Reusable::default(),
            waiver: None,
            planes: None,
            by_values: None,
            seeks_root: false,
            is_at_rest: false,
        }
    }
}

/// What an ending rests on.
#[derive(Clone)]
pub struct Evidence {
    /// The point at which the test holds, with its multipliers. It may be a little off the candidate.
    pub witness: Arc<Iterate>,
    pub ties: Option<Arc<Ties>>,
    /// None unless the test had only values.
    pub accuracy: Option<Arc<Accuracy>>,
}

impl Evidence {
    pub fn at(witness: Arc<Iterate>) -> Self {
        Self { witness, ties: None, accuracy: None }
    }
}

/// Why a point is better than the candidate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gain {
    /// It is lower, though the candidate is stationary and of this kind.
    Escape(PointKind),
    /// It is lower, and the candidate is not stationary.
    Descent,
    /// It meets the constraints better.
    Feasibility,
}

pub enum Verdict {
    Ended(Ending, Evidence),
    Better(Vector, Gain),
    /// With the reason, if there is more to say than that the point is not stationary.
    Undecided(Option<&'static str>),
}

fn ended(status: Status, point: PointKind, reason: &'static str, witness: Arc<Iterate>) -> Verdict {
    Verdict::Ended(Ending { point, ..Ending::early(status, reason) }, Evidence::at(witness))
}

fn infeasible(witness: &Iterate, reason: &'static str, conflict: Vec<String>) -> Verdict {
    let standing = witness.standing.as_deref().map(|standing| {
        let (row_multipliers, bound_multipliers) =
            (&standing.row_multipliers * 0.0, &standing.bound_multipliers * 0.0);
        Arc::new(Standing { conflict, row_multipliers, bound_multipliers, ..standing.clone() })
    });
    ended(
        Status::Infeasible,
        PointKind::Unknown,
        reason,
        Arc::new(Iterate { standing, ..witness.clone() }),
    )
}

/// The verdict on limits that cross, which needs no evaluation.
pub fn contradiction(cx: &Context, at: &Iterate) -> Option<Verdict> {
    let conflict = infeasibility::crossed_limits(cx.constraints()?);
    (!conflict.is_empty())
        .then(|| infeasible(at, "a lower limit is above its upper limit", conflict))
}

/// The task at `x`, with its kinks if one of them is near or `known`.
fn lifted<'a>(nlp: &Nlp<'a>, x: &Vector, known: Option<&Arc<Composite>>, nearness: f64) -> Nlp<'a> {
    // A formula may be too large to lift. Its kinks are then probed, as those of code are.
    let composite = known.cloned().or_else(|| {
        let composite =
            (nlp.cx.kinks() > Kinks::None).then(|| Composite::of(nlp.cx).ok()).flatten()?;
        composite.has_kink_within(x, &(&*nlp.sizes * nearness)).then(|| Arc::new(composite))
    });
    composite
        .filter(|composite| !composite.kinks.is_empty())
        .map_or_else(|| nlp.clone(), |composite| nlp.with_kinks(composite))
}

fn guess<'a>(candidate: &Candidate<'a>) -> Guess<'a> {
    let standing = candidate.iterate.standing.as_deref();
    Guess {
        rows: standing.map(|own| own.row_multipliers.clone()).unwrap_or_default(),
        bounds: standing.map(|own| own.bound_multipliers.clone()).unwrap_or_default(),
        weights: candidate.pieces.map(|(_, weights)| weights),
        reusable: Reusable {
            is_last_resort: candidate.is_at_rest || candidate.waiver.is_some(),
            ..candidate.reusable
        },
        is_waived: candidate.waiver.is_some(),
        is_at_rest: candidate.is_at_rest,
    }
}

pub fn of_minimum<'a>(smooth: &Nlp<'a>, candidate: &Candidate) -> Result<(Judgement<'a>, Nlp<'a>)> {
    let (here, is_careful) = (&*candidate.iterate, candidate.is_at_rest || smooth.cx.is_small());
    let mut nlp = lifted(
        smooth,
        &here.x,
        candidate.pieces.map(|(composite, _)| composite),
        if is_careful { NEAR } else { HALF_DIGITS },
    );
    let point = match nlp.is_unconstrained() && candidate.reusable.model.is_some() {
        true => Some(super::nlp::Point {
            x: here.x.clone(),
            lifted: Vec::new(),
            f: here.f,
            sources: vec![here.f],
            gradient: Some(here.gradient.clone()),
        }),
        false => nlp.at(here.x.clone(), true)?,
    };
    let Some(point) = point else {
        return Ok((Judgement::Undecided(minimum::NOT_STATIONARY), nlp));
    };
    let judgement = minimum::judge(&nlp, point, &guess(candidate))?;
    // The test of infeasibility that follows may go far, and so needs all the kinks.
    if nlp.composite.is_none()
        && matches!(judgement, Judgement::Undecided(_))
        && candidate.is_at_rest
    {
        nlp = lifted(smooth, &here.x, None, f64::INFINITY);
    }
    Ok((judgement, nlp))
}

fn unfinished(judgement: Judgement) -> Verdict {
    match judgement {
        Judgement::Lower(x, kind) => Verdict::Better(x, kind.map_or(Gain::Descent, Gain::Escape)),
        Judgement::Undecided(why) if why != minimum::NOT_STATIONARY => {
            Verdict::Undecided(Some(why))
        }
        _ => Verdict::Undecided(None),
    }
}

/// The ending at the root `x`, if that is near the candidate.
fn at_root(
    nlp: &Nlp,
    candidate: &Candidate,
    x: Vector,
    kind: PointKind,
) -> Result<Option<Verdict>> {
    let (here, reason) = (
        &candidate.iterate,
        candidate.waiver.unwrap_or("each residual is within its rounding error"),
    );
    let witness = match () {
        () if x == here.x => Some(here.clone()),
        () if length(nlp, &moved(&x, -1.0, &here.x)) > NEAR => None,
        () if candidate.waiver.is_some() => Some(here.clone()),
        () => bare_iterate(nlp.cx, x)?.map(Arc::new),
    };
    Ok(witness.map(|witness| ended(Status::Converged, kind, reason, witness)))
}

fn of_equations(nlp: &Nlp, candidate: &Candidate) -> Result<Verdict> {
    let (cx, here) = (nlp.cx, &candidate.iterate);
    let converged = |kind, reason, witness| ended(Status::Converged, kind, reason, witness);
    let far = match roots::judge(nlp, &here.x)? {
        Root::At(x, kind) => match at_root(nlp, candidate, x.clone(), kind)? {
            Some(verdict) => return Ok(verdict),
            None => Some(x),
        },
        Root::Underflow if here.f == 0.0 || candidate.is_at_rest => {
            let reason =
                "a residual is too small to represent, here and all around, so its 0 shows no root";
            return Ok(ended(Status::NoRoot, PointKind::Unknown, reason, here.clone()));
        }
        Root::Spurious(why)
            if !candidate.is_at_rest
                || here.f <= cx.rounding(&here.x)?.of_squares() / HALF_DIGITS =>
        {
            return Ok(Verdict::Undecided(Some(why)));
        }
        _ => None,
    };
    if let Some(reason) = candidate.waiver.filter(|_| !cx.is_small())
        && roots::is_within(nlp, &here.x, NEAR)?
    {
        return Ok(converged(PointKind::Unknown, reason, here.clone()));
    } else if !candidate.is_at_rest && candidate.waiver.is_none() {
        return Ok(Verdict::Undecided(None));
    } else if cx.is_code()
        && roots::is_within(nlp, &here.x, QUARTER_DIGITS * QUARTER_DIGITS.sqrt())?
    {
        return Ok(converged(
            PointKind::Minimum,
            "the residuals are within the noise of your code",
            here.clone(),
        ));
    }
    let judgement = of_minimum(nlp, candidate)?.0;
    let (nearer, least) = match &judgement {
        Judgement::Minimum(found) => (None, &found.point.at.point.x),
        _ => (far, &here.x),
    };
    if let Some(x) = nearer.map_or_else(|| roots::smaller_residuals(nlp, least), |x| Ok(Some(x)))? {
        return Ok(Verdict::Better(x, Gain::Descent));
    }
    Ok(match judgement {
        Judgement::Minimum(_) if roots::is_at_infinity(nlp, here)? => Verdict::Undecided(Some(
            "a variable has run off to where the residuals are level, which shows neither a root nor a minimum",
        )),
        Judgement::Minimum(found) if roots::is_norm_telling(nlp, here)? => ended(
            Status::NoRoot,
            found.kind,
            "the residuals are not zero, and no step lowers their norm",
            Arc::new(found.iterate()),
        ),
        Judgement::Undecided(super::second_order::FLAT) => {
            ended(Status::NoRoot, PointKind::Unknown, super::second_order::FLAT, here.clone())
        }
        other => unfinished(other),
    })
}

/// The verdict on the `candidate` of a run from `origin`.
pub fn certify(cx: &Context, candidate: &Candidate, origin: &Iterate) -> Result<Verdict> {
    let here = &candidate.iterate;
    let smooth = Nlp::new(cx, &here.x, &origin.x)?;
    if let Some(around) = &candidate.by_values {
        return of_values(&smooth, candidate, around, origin);
    } else if cx.goal() == Goal::Root {
        return of_equations(&smooth, candidate);
    } else if cx.goal() == Goal::LeastSquares
        && (here.f == 0.0 || candidate.seeks_root)
        && cx.constraints().is_none()
        && let Root::At(x, kind) = roots::judge(&smooth, &here.x)?
        && let Some(verdict) = at_root(&smooth, candidate, x, kind)?
    {
        return Ok(verdict);
    } else if let Some((reason, fall)) = candidate
        .planes
        .filter(|_| cx.is_code() || !lifted(&smooth, &here.x, None, f64::INFINITY).affords_qp())
    {
        return Ok(match minimum::lower_nearby(&smooth, &here.x, fall)? {
            Some(x) => Verdict::Better(x, Gain::Escape(PointKind::Saddle)),
            None => ended(Status::Converged, PointKind::Minimum, reason, here.clone()),
        });
    }
    let (judgement, nlp) = of_minimum(&smooth, candidate)?;
    let verdict = match judgement {
        Judgement::Minimum(found) if found.is_lost_in_noise(origin)? => Verdict::Undecided(Some(
            "all that f has fallen by is within its rounding error; look for terms of f that cancel",
        )),
        Judgement::Minimum(found) => {
            let reason = match (
                found.is_exact,
                cx.constraints().is_some() || nlp.composite.is_some(),
            ) {
                _ if let Some(reason) = candidate.waiver => reason,
                _ if !found.dependent_rows.is_empty() => {
                    "the constraints are met, and no feasible point nearby is lower"
                }
                (true, true) => "the optimality conditions hold to rounding error",
                (true, false) => "the gradient is within its rounding error",
                (false, _) => {
                    "what is left to gain is below half the digits of f, and no point nearby is lower"
                }
            };
            let witness =
                if candidate.waiver.is_some() { here.clone() } else { Arc::new(found.iterate()) };
            let ending = Ending { point: found.kind, ..Ending::early(Status::Converged, reason) };
            return Ok(Verdict::Ended(
                ending,
                Evidence { ties: found.ties().map(Arc::new), ..Evidence::at(witness) },
            ));
        }
        other => unfinished(other),
    };
    if !candidate.is_at_rest || nlp.rows.is_empty() || matches!(verdict, Verdict::Better(..)) {
        return Ok(verdict);
    }
    Ok(of_violation(&nlp, candidate)?.unwrap_or(verdict))
}

/// The verdict on a candidate that may break the constraints, if there is one.
fn of_violation(nlp: &Nlp, candidate: &Candidate) -> Result<Option<Verdict>> {
    let here = &candidate.iterate;
    Ok(match infeasibility::judge(nlp, &here.x, &guess(candidate))? {
        infeasibility::Finding::Infeasible(x, conflict) => {
            let reason = match nlp.is_curved() {
                true => "the violation of the constraints is at a local minimum, and is not zero",
                false => "no point meets all the bounds and linear constraints",
            };
            let has_moved = length(nlp, &(&x - &here.x)) > NEAR && candidate.by_values.is_none();
            let there = has_moved.then(|| bare_iterate(nlp.cx, x)).transpose()?.flatten();
            Some(infeasible(there.as_ref().unwrap_or(here), reason, conflict))
        }
        infeasibility::Finding::Better(x) => Some(Verdict::Better(x, Gain::Feasibility)),
        infeasibility::Finding::Undecided => None,
    })
}

fn of_values(
    nlp: &Nlp,
    candidate: &Candidate,
    around: &Neighbourhood,
    origin: &Iterate,
) -> Result<Verdict> {
    if !candidate.is_at_rest {
        return Ok(Verdict::Undecided(None));
    }
    let by_values::Found { witness, kind, accuracy } =
        match by_values::judge(nlp, &candidate.iterate, around, origin.f) {
            Ok(Some(found)) => found,
            Ok(None) | Err(Halt::Blocked(_)) => {
                return Ok(of_violation(nlp, candidate)?.unwrap_or(Verdict::Undecided(None)));
            }
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::Lower(x)) => return Ok(Verdict::Better(x, Gain::Descent)),
            Err(Halt::Undecided(why)) => return Ok(Verdict::Undecided(Some(why))),
        };
    // A claim needs a signal: somewhere, f must have been seen to stand clear of its noise.
    let has_signal = accuracy.x.max().is_finite() || origin.f - witness.f > accuracy.f;
    if accuracy.noise > 0.0 && !has_signal {
        return Ok(Verdict::Undecided(Some(
            "at the scale of x, the values show nothing but noise",
        )));
    }
    let (status, reason) = match nlp.cx.goal() {
        Goal::Root if witness.f > 2.0 * accuracy.f => {
            (Status::NoRoot, "the residuals are not zero, and no step lowers their norm")
        }
        Goal::Root => {
            (Status::Converged, "the residuals are zero, to the accuracy that their values allow")
        }
        _ => (
            Status::Converged,
            "the values around x show a minimum, to the accuracy that they allow",
        ),
    };
    let evidence =
        Evidence { accuracy: Some(Arc::new(accuracy)), ..Evidence::at(Arc::new(witness)) };
    Ok(Verdict::Ended(Ending { point: kind, ..Ending::early(status, reason) }, evidence))
}

/// The ending of a run whose `path`, from its start by way of an earlier point to the present one,
/// leads to an f without bound.
pub fn divergence(cx: &Context, path: [&Vector; 3], is_at_rest: bool) -> Result<Option<Ending>> {
    let smooth = Nlp::new(cx, path[2], path[0])?;
    let nlp = if smooth.is_small() || cx.constraints().is_some_and(|given| given.has_kinks()) {
        lifted(&smooth, path[2], None, f64::INFINITY)
    } else {
        smooth
    };
    Ok(unbounded::judge(&nlp, path, is_at_rest)?
        .map(|reason| Ending::early(Status::Unbounded, reason)))
}

/// What can be said of a candidate without one evaluation, on the word of the method's own model.
pub fn unverified(cx: &Context, candidate: &Candidate, first: &Iterate) -> Verdict {
    let (here, model) = (&candidate.iterate, candidate.reusable.model);
    let violation = |at: &Iterate| at.standing.as_ref().map_or(0.0, |standing| standing.violation);
    let terms =
        here.standing.as_ref().map_or(0.0, |standing| standing.values.amax()).max(here.x.amax());
    let is_feasible = violation(here) <= HALF_DIGITS * violation(first).max(terms);
    let Some(reason) = candidate.waiver.filter(|_| is_feasible) else {
        return Verdict::Undecided(None);
    };
    if cx.goal() == Goal::Root && here.f > HALF_DIGITS * first.f {
        return Verdict::Undecided(Some(
            "the residuals are not small, and with verify off nothing more is tested",
        ));
    }
    let (status, kind) = match model.filter(|model| model.is_dense()).map(|model| model.eigen()) {
        Some(eigen) if eigen.highest() < -HALF_DIGITS * eigen.norm() => {
            (Status::NotAMinimum, PointKind::Maximum)
        }
        Some(eigen) if eigen.lowest() < -HALF_DIGITS * eigen.norm() => {
            (Status::NotAMinimum, PointKind::Saddle)
        }
        Some(eigen) if eigen.lowest() > HALF_DIGITS * eigen.norm() => {
            (Status::Converged, PointKind::Minimum)
        }
        _ => (Status::Converged, PointKind::Unknown),
    };
    ended(status, kind, reason, here.clone())
}
