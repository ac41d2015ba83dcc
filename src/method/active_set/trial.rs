//! The start of a run, and what a trial does to it.

use std::sync::Arc;

use super::ground::Ground;
use super::judging::{Grounds, Ruling, judge};
use super::planning::{correction, next_plan};
use super::site::{Sample, Site};
use super::state::{Aim, Plan, Record, State};
use crate::accept::{Acceptance, Decision, Filter, RadiusControl, Verdict};
use crate::error::{Error, Result};
use crate::linalg::Vector;
use crate::method::hessian::HessianSource;
use crate::method::interface::{Iterate, Judged};
use crate::method::settings::{Scaling, Settings};
use crate::method::smooth::{Demands, Metric, Modeller, choose};
use crate::number;
use crate::task::{Context, Goal};

/// A start on a bound where f is not finite moves inside by this share of the variable's size.
const PUSH: f64 = 0.01;
/// A step this short, against the variables, that gains little may have met rounding error.
const SHORT: f64 = 1e-5;
/// At a point with a smaller h, the rows are weighed afresh.
const NEARLY_FEASIBLE: f64 = 0.1;
/// A sum of squares that falls by less than this share in a trial is near its least value.
const LEVELLED: f64 = 0.01;
/// After so many such trials, the Hessian replaces Gauss–Newton's matrix.
const SLOW_TRIALS: usize = 3;

pub fn begin(
    cx: &Context,
    settings: Arc<Settings>,
    is_quadratic: bool,
    x: Vector,
) -> Result<State> {
    let ground = Ground::new(cx, settings.strategy.name(), &x)?;
    let (modeller, scaling) = choices(cx, &settings, is_quadratic)?;
    let site_at = |x: Vector| Site::new(cx, &ground, (&modeller, None), Sample::at(cx, x)?);
    let site = match (site_at(x.clone())?, ground.inside(&x, PUSH)) {
        (None, inside) if inside != x => site_at(inside)?,
        (site, _) => site,
    };
    let Some(site) = site else { return Err(not_finite(cx, &x)?.hint("start from another point")) };
    let mut judge = RadiusControl::default();
    judge.set_radius(first_radius(&settings));
    let mut state = State {
        settings,
        is_quadratic,
        origin: Arc::new(Iterate {
            x: site.x().clone(),
            gradient: site.point.gradient.clone(),
            standing: None,
            ..site.point
        }),
        extent: Arc::new(site.x().abs()),
        first_weights: Arc::new(site.weights(&ground)),
        metric: Metric { scaling, scale: None },
        judge,
        held: None,
        multipliers: None,
        guess: None,
        filter: Filter::default(),
        weights: Arc::new(site.weights(&ground)),
        is_restoring: false,
        shy: Arc::new(vec![false; x.len()]),
        record: Record::default(),
        ground: Arc::new(ground),
        site: Arc::new(site),
    };
    arrive(&mut state);
    Ok(state)
}

/// The source of curvature and the scaling of the box.
pub fn choices(
    cx: &Context,
    settings: &Settings,
    is_quadratic: bool,
) -> Result<(Modeller, Scaling)> {
    let usual = match cx.goal() {
        Goal::Minimum => HessianSource::Exact,
        _ => HessianSource::GaussNewton,
    };
    let is_left_open = settings.policy.is_automatic() && settings.radius.is_none();
    let demands = Demands { is_dense: true, scaling: (is_left_open).then_some(Scaling::Relative) };
    let (modeller, scaling) = choose(cx, settings, &demands, usual)?;
    // A linear model needs no second derivatives, and a secant matrix asks for none.
    Ok((
        if is_quadratic { modeller } else { Modeller::new(HessianSource::Sr1, true, None) },
        scaling,
    ))
}

pub fn first_radius(settings: &Settings) -> f64 {
    let cap = settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
    settings.radius.unwrap_or(cap.min(1.0))
}

/// The error that names what is not finite at `x`.
pub fn not_finite(cx: &Context, x: &Vector) -> Result<Error> {
    let sample = Sample::at(cx, x.clone())?;
    if !sample.f.is_finite() {
        return Ok(cx.not_finite("the function", x));
    } else if sample.is_finite() && cx.constraint_jacobian(x)?.is_finite() {
        return Ok(cx.not_finite("a derivative", x));
    }
    let cause = cx.constraints().and_then(|given| given.diagnose(x));
    let cause = cause.map(|cause| format!(": {cause}")).unwrap_or_default();
    let at = number::list(x.as_slice(), 6);
    Ok(Error::new(format!("a constraint or its derivative is not finite at {at}{cause}")))
}

/// Brings up to date what depends on the site.
pub fn arrive(state: &mut State) {
    let site = state.site.clone();
    match state.metric.scaling {
        Scaling::Relative => state.metric.scale = Some(Arc::new(site.strides.map(f64::recip))),
        _ => state.metric.update(&state.ground.start, site.x(), &site.curvature),
    }
    state.extent = Arc::new(state.extent.sup(&site.x().abs()));
    let (weights, violations) =
        (site.weights(&state.ground), site.violations(&state.ground, &site.values));
    if !state.is_restoring
        && violations.dot(&weights).min(violations.dot(&state.weights)) <= NEARLY_FEASIBLE
    {
        state.weights = Arc::new(weights);
    }
    if state.is_feasible() {
        state.record.first_value.get_or_insert(site.point.f);
    }
}

/// Takes the derivatives at the present point afresh, from `modeller`, if they are finite.
pub fn remodel(cx: &Context, state: &mut State, modeller: &Modeller) -> Result<()> {
    if let Some(site) = Site::new(cx, &state.ground, (modeller, None), state.site.sample())? {
        state.site = Arc::new(site);
    }
    Ok(())
}

/// Whether Gauss–Newton's matrix stands in for the Hessian only by default.
pub fn may_adopt_hessian(state: &State) -> bool {
    state.settings.hessian.is_none() && state.site.modeller.source == HessianSource::GaussNewton
}

/// Tries `plan`, moves if it is accepted, and makes the next plan.
pub fn settle(cx: &Context, state: &mut State, plan: &Plan) -> Result<(Judged, Plan)> {
    let (before, trial) = (state.site.clone(), Sample::at(cx, plan.answer.target.clone())?);
    let mut ruling = judge(cx, state, plan, &trial)?;
    if before.relative(plan.answer.step()) > SHORT {
        state.record.rounding = None;
    } else if ruling.decision.verdict == Verdict::Rejected && plan.aim == Aim::Optimality {
        state.measure_rounding(cx)?;
        ruling = judge(cx, state, plan, &trial)?;
    }
    if let Some(corrected) = correct(cx, state, plan, &trial, &mut ruling)? {
        return Ok((Judged { outcome: ruling.outcome, decision: ruling.decision }, corrected));
    }
    let destination = match (ruling.decision.verdict, state.held.take()) {
        (Verdict::Accepted, _) => Some(trial.clone()),
        (Verdict::FellBack | Verdict::Invalid, Some(held)) => {
            ruling.decision = state.judge.decide(&state.settings.policy, &ruling.outcome)?;
            Some(Arc::unwrap_or_clone(held))
        }
        (verdict, _) => {
            state.held = (verdict == Verdict::Held).then(|| Arc::new(trial.clone()));
            None
        }
    };
    if let Some(sample) = destination {
        match Site::new(cx, &state.ground, (&before.modeller, Some(&before.point)), sample)? {
            Some(site) => move_to(state, plan, site, &ruling),
            None => {
                (ruling.decision, ruling.grounds) =
                    (Decision::invalid(&ruling.outcome), Grounds::Invalid)
            }
        }
    }
    note(state, &before, plan, &trial, &mut ruling);
    let Ruling { outcome, mut decision, .. } = ruling;
    state.judge.adopt(&outcome, &mut decision);
    if state.record.slow >= SLOW_TRIALS && may_adopt_hessian(state) {
        // Where the residuals stay large, Gauss–Newton converges only linearly and Newton does not.
        remodel(cx, state, &Modeller::new(HessianSource::Exact, true, None))?;
    } else if decision.verdict == Verdict::Rejected && before.modeller.has_stale_jacobian() {
        remodel(cx, state, &before.modeller.fresh())?;
    }
    let earlier = Arc::ptr_eq(&before, &state.site).then_some(plan);
    Ok((Judged { outcome, decision }, next_plan(cx, state, earlier)?))
}

/// The correction that follows a rejected trial, if one does. The radius then stays.
fn correct(
    cx: &Context,
    state: &State,
    plan: &Plan,
    trial: &Sample,
    ruling: &mut Ruling,
) -> Result<Option<Plan>> {
    if ruling.decision.verdict != Verdict::Rejected || !state.ground.is_curved() {
        return Ok(None);
    }
    Ok(correction(cx, state, plan, trial, ruling.is_for_violation)?.inspect(|_| {
        ruling.decision.radius = ruling.outcome.radius;
        ruling.decision.reason = "The curvature of the constraints may be to blame, so the radius stays, and the next trial corrects for it.";
    }))
}

fn move_to(state: &mut State, plan: &Plan, site: Site, ruling: &Ruling) {
    let before = std::mem::replace(&mut state.site, Arc::new(site));
    if ruling.grounds == Grounds::Admitted {
        state.filter.add(before.pair(&state.ground, before.point.f, &before.values));
    }
    let has_model = matches!(plan.aim, Aim::Optimality | Aim::Restoration);
    state.multipliers = has_model.then(|| Arc::new(plan.answer.solution.row_multipliers.clone()));
    state.guess = has_model.then(|| Arc::new(plan.answer.clone()));
    if plan.aim == Aim::Feasibility {
        state.weights = Arc::new(state.site.weights(&state.ground));
    }
    arrive(state);
}

/// Keeps the record of progress, and learns from an invalid trial which bounds to stay off.
fn note(state: &mut State, before: &Site, plan: &Plan, trial: &Sample, ruling: &mut Ruling) {
    let (record, Ruling { outcome, decision, grounds, .. }) = (&mut state.record, ruling);
    let size = before.relative(plan.answer.step());
    let is_accepted = matches!(decision.verdict, Verdict::Accepted | Verdict::FellBack);
    match grounds {
        // Steps that shrink fast still improve x when f can no longer show it.
        Grounds::Blurred if size < 0.5 * record.last_step && !outcome.on_boundary => {}
        Grounds::Blurred => record.idle += 1,
        _ if is_accepted => record.idle = 0,
        _ if plan.aim == Aim::Feasibility => record.idle += 1,
        _ => {}
    }
    if is_accepted {
        if *grounds != Grounds::Blurred {
            record.contraction = if outcome.on_boundary { 0.0 } else { size / record.last_step };
        }
        let is_slow = (outcome.f - outcome.f_trial).abs() <= LEVELLED * outcome.f
            && plan.aim == Aim::Optimality;
        (record.last_step, record.slow) = (size, if is_slow { record.slow + 1 } else { 0 });
    } else if *grounds == Grounds::Invalid {
        record.plunges +=
            usize::from(trial.f == f64::NEG_INFINITY && before.meets(&state.ground, &trial.values));
        let bounds = &state.ground.bounds;
        let has_landed = |&j: &usize| {
            trial.x[j] != before.x()[j] && [bounds.lower[j], bounds.upper[j]].contains(&trial.x[j])
        };
        let landed: Vec<_> =
            (0..trial.x.len()).filter(has_landed).filter(|j| !state.shy[*j]).collect();
        landed.iter().for_each(|&j| Arc::make_mut(&mut state.shy)[j] = true);
        if plan.aim == Aim::Feasibility {
            (decision.radius, decision.reason) = (outcome.radius, "The next trial goes less far.");
        }
    }
}
