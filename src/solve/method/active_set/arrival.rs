//! The state at the start of a run, and on arriving at a point.

use std::sync::Arc;

use super::iterate::{Sample, SqpIterate};
use super::problem::ProblemData;
use super::state::{Record, State};
use crate::linalg::Vector;
use crate::problem::{Context, Goal};
use crate::solve::globalization::{Acceptance, Filter, RadiusControl};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::method::smooth::{Demands, Metric, Modeller, choose};
use crate::support::error::{Error, Result};
use crate::support::number;

/// A start on a bound where f is not finite moves inside by this fraction of the variable's size.
const PUSH: f64 = 0.01;
/// At a point with a smaller h, the rows are weighed afresh.
const NEARLY_FEASIBLE: f64 = 0.1;

pub fn begin(
    cx: &Context,
    settings: Arc<Settings>,
    is_quadratic: bool,
    x: Vector,
) -> Result<State> {
    let mut problem = ProblemData::new(cx, settings.strategy.name(), &x)?;
    let (modeller, scaling) = choices(cx, &settings, is_quadratic)?;
    let iterate_there =
        |x: Vector| SqpIterate::new(cx, &problem, (&modeller, None), Sample::at(cx, x)?);
    let current = match (iterate_there(x.clone())?, problem.inside(&x, PUSH)) {
        (None, inside) if inside != x => iterate_there(inside)?,
        (current, _) => current,
    };
    let Some(current) = current else {
        return Err(not_finite(cx, &x)?.hint("start from another point"));
    };
    problem.row_sizes = current.weights(&problem).map(f64::recip);
    let mut judge = RadiusControl::default();
    judge.set_radius(first_radius(&settings));
    let mut state = State {
        settings,
        is_quadratic,
        extent: Arc::new(current.x().abs()),

        metric: Metric { scaling, scale: None },
        judge,
        held: None,
        multipliers: None,
        guess: None,
        filter: Filter::default(),
        weights: Arc::new(current.weights(&problem)),
        is_restoring: false,
        shy: Arc::new(vec![false; x.len()]),
        record: Record::default(),
        problem: Arc::new(problem),
        current: Arc::new(current),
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

/// Brings up to date what depends on the iterate.
pub fn arrive(state: &mut State) {
    let current = state.current.clone();
    state.extent = Arc::new(state.extent.sup(&current.x().abs()));
    match state.metric.scaling {
        Scaling::Relative => state.metric.scale = Some(Arc::new(current.strides.map(f64::recip))),
        _ => state.metric.update(&state.problem.start, current.x(), &current.curvature),
    }
    let (weights, violations) =
        (current.weights(&state.problem), current.violations(&state.problem, &current.values));
    if !state.is_restoring
        && violations.dot(&weights).min(violations.dot(&state.weights)) <= NEARLY_FEASIBLE
    {
        state.weights = Arc::new(weights);
    }
}

/// Takes the derivatives at the present point afresh, from `modeller`, if they are finite.
pub fn remodel(cx: &Context, state: &mut State, modeller: &Modeller) -> Result<()> {
    if let Some(current) =
        SqpIterate::new(cx, &state.problem, (modeller, None), state.current.sample())?
    {
        state.current = Arc::new(current);
    }
    Ok(())
}

/// Whether Gauss–Newton's matrix stands in for the Hessian only by default.
pub fn may_adopt_hessian(state: &State) -> bool {
    state.settings.hessian.is_none() && state.current.modeller.source == HessianSource::GaussNewton
}
