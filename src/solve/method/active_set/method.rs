//! The three methods as the driver sees them.

use std::any::Any;
use std::sync::Arc;

use super::pace::{pace, revive};
use super::planning::{iterate, next_plan};
use super::state::{Aim, Plan, State};
use super::{arrival, story, trial};
use crate::linalg::{Vector, dot};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Acceptance, Pair, Region, Shape};
use crate::solve::iterate::Iterate;
use crate::solve::method::account::{Account, Passage};
use crate::solve::method::interface::{Entry, Judged, Method, Narrator, Pace, Rivalry, Start};
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::method::sketch::{FilterView, Sketch};
use crate::solve::optimality::Candidate;
use crate::solve::subproblem::{Model, Step};
use crate::support::error::Result;

const RIVALRY: Rivalry =
    Rivalry { when_large: false, when_unconstrained: false, ..Rivalry::ALWAYS };

pub const FLETCHER_QP: Entry = Entry {
    name: "fletcher-qp",
    summary: "linear constraints: a quadratic program in a box (thesis II.9)",
    takes: Takes::Linear,
    rivalry: RIVALRY,
    start: |cx, settings, from| start(cx, settings, from, true),
};

pub const GRIFFITH_STEWART: Entry = Entry {
    name: "griffith-stewart",
    summary: "linear constraints: a linear program in a box; slow unless the answer is a vertex",
    start: |cx, settings, from| start(cx, settings, from, false),
    ..FLETCHER_QP
};

pub const SQP: Entry = Entry {
    name: "sqp",
    summary: "nonlinear constraints: quadratic programs in a box, judged by a filter",
    takes: Takes::Nonlinear,
    ..FLETCHER_QP
};

#[derive(Clone)]
struct ActiveSet {
    state: State,
    plan: Arc<Plan>,
    iterate: Arc<Iterate>,
}

fn start(
    cx: &Context,
    settings: Arc<Settings>,
    from: Start,
    is_quadratic: bool,
) -> Result<Box<dyn Method>> {
    let radius = match &from {
        Start::Beside { radius, .. } => Some(*radius),
        _ => None,
    };
    let mut state = match (from.warm_start::<ActiveSet>(), from) {
        (Some(old), Start::After { resets_radius, .. }) => {
            after(cx, settings, old.state, is_quadratic, resets_radius)?
        }
        (Some(old), Start::Beside { .. }) => {
            let metric = old.state.metric.clone();
            State { metric, ..after(cx, settings, old.state, is_quadratic, false)? }
        }
        (_, Start::Beside { earlier, .. }) => {
            let mut state =
                arrival::begin(cx, settings, is_quadratic, earlier.iterate().x.clone())?;
            let Region { shape, scale, .. } = earlier.region();
            state.metric.scale = scale.filter(|_| shape != Shape::Unlimited);
            state
        }
        (_, from) => arrival::begin(cx, settings, is_quadratic, from.into_point())?,
    };
    radius
        .into_iter()
        .filter(|radius| radius.is_finite())
        .for_each(|radius| state.judge.set_radius(radius));
    let plan = next_plan(cx, &mut state, None)?;
    let iterate = Arc::new(iterate(cx, &state, &plan, false));
    Ok(Box::new(ActiveSet { state, plan: Arc::new(plan), iterate }))
}

/// Goes on under other settings, with what has been learnt.
fn after(
    cx: &Context,
    settings: Arc<Settings>,
    mut state: State,
    is_quadratic: bool,
    resets_radius: bool,
) -> Result<State> {
    let (modeller, mut scaling) = arrival::choices(cx, &settings, is_quadratic)?;
    // A radius given in mid-run is meant in the norm that the run has been using.
    if settings.scaling.is_none() && state.metric.scaling == Scaling::Relative {
        scaling = Scaling::Relative;
    }
    if (settings.hessian, is_quadratic) != (state.settings.hessian, state.is_quadratic) {
        arrival::remodel(cx, &mut state, &modeller)?;
    }
    if settings.policy.rule.name() != state.settings.policy.rule.name() {
        let radius = state.judge.radius();
        (state.judge, state.held) = Default::default();
        state.judge.set_radius(radius);
    }
    if resets_radius || scaling != state.metric.scaling {
        state.judge.set_radius(arrival::first_radius(&settings));
    }
    (state.settings, state.is_quadratic, state.metric.scaling) = (settings, is_quadratic, scaling);
    (state.record.idle, state.record.revived_at) = (0, None);
    arrival::arrive(&mut state);
    Ok(state)
}

impl ActiveSet {
    fn adopt(&mut self, cx: &Context, plan: Plan) {
        self.iterate = Arc::new(iterate(cx, &self.state, &plan, false));
        self.plan = Arc::new(plan);
    }
}

impl Method for ActiveSet {
    fn propose(&mut self, _: &Context) -> Result<Step> {
        Ok(story::step(&self.state, &self.plan))
    }

    fn settle(&mut self, cx: &Context, _: &Step) -> Result<Judged> {
        let (judged, plan) = trial::settle(cx, &mut self.state, &self.plan)?;
        self.adopt(cx, plan);
        Ok(judged)
    }

    fn pace(&mut self, cx: &Context) -> Result<Pace> {
        // Broyden's estimate of the gradient is no ground for a rest.
        if self.state.current.modeller.has_stale_jacobian()
            && pace(&self.state, &self.plan) != Pace::Moving
        {
            let fresh = self.state.current.modeller.fresh();
            arrival::remodel(cx, &mut self.state, &fresh)?;
            let plan = next_plan(cx, &mut self.state, None)?;
            self.adopt(cx, plan);
        }
        Ok(pace(&self.state, &self.plan))
    }

    fn candidate(&self, cx: &Context) -> Candidate<'_> {
        match self.plan.aim {
            Aim::Optimality => Candidate::new(self.iterate.clone()),
            _ => Candidate::new(Arc::new(iterate(cx, &self.state, &self.plan, true))),
        }
    }

    fn reconsider(&mut self, cx: &Context, pace: Pace) -> Result<bool> {
        if !matches!(pace, Pace::Stuck(_)) {
            // A step within xtol that leaves x as it is would be taken for ever.
            self.state.record.idle +=
                usize::from(matches!(pace, Pace::Settled(_))) * self.state.record.idle.max(1);
            return Ok(false);
        }
        Ok(revive(cx, &mut self.state)?.map(|plan| self.adopt(cx, plan)).is_some())
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.iterate
    }

    fn region(&self) -> Region {
        self.state.region()
    }

    fn narrator(&self) -> &dyn Narrator {
        self
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        let (m, n) = self.state.current.jacobian.shape();
        size_of::<f64>() * (n + 16) * (3 * n + m + 16)
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn warm_start(&self) -> Box<dyn Any> {
        Box::new(self.clone())
    }
}

impl Narrator for ActiveSet {
    fn describe(&self, cx: &Context, _: &Step, digits: usize) -> Account {
        story::describe(cx, &self.state, &self.plan, digits)
    }

    fn justify(&self, cx: &Context, _: &Step, judged: &Judged, digits: usize) -> Vec<Passage> {
        story::justify(cx, &self.state, &self.plan, judged, digits)
    }

    fn model(&self) -> &Model {
        &self.plan.model
    }

    fn fall(&self, s: &Vector) -> f64 {
        let aim = if self.state.is_restoring { Aim::Restoration } else { self.plan.aim };
        self.state.fall(aim, &self.plan.model, s)
    }

    fn modelled(&self) -> Option<&'static str> {
        (self.state.is_restoring || self.plan.aim == Aim::Restoration).then_some("the violation")
    }

    fn filter(&self, cx: &Context, step: &Step) -> Option<FilterView> {
        let State { problem, current, filter, weights, .. } = &self.state;
        problem.is_linear.iter().any(|is_linear| !is_linear).then_some(())?;
        let place = |pair: &Pair| [dot(&pair.violations, weights), pair.f];
        let x = &current.point.x + &step.vector;
        let trial = current.pair(problem, cx.value(&x).ok()?, &cx.constraint_values(&x).ok()?);
        Some(FilterView {
            labels: ["violation h", "f"],
            entries: filter.pairs().map(place).collect(),
            here: place(&current.pair(problem, current.point.f, &current.values)),
            trial: place(&trial),
        })
    }

    fn sketch(&self, _: &Step) -> Sketch {
        story::sketch(&self.state, &self.plan)
    }
}
