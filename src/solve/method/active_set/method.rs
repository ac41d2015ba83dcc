//! The three methods as the driver sees them.

use std::any::Any;
use std::sync::Arc;

use super::conclusion::Conclusion;
use super::planning::{iterate, next_plan};
use super::state::{Aim, Plan, State};
use super::stopping::conclusion;
use super::{arrival, story, trial};
use crate::linalg::Vector;
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Acceptance, Region, Shape};
use crate::solve::method::account::{Account, Passage};
use crate::solve::method::ending::{Ending, Status};
use crate::solve::method::interface::{Entry, Iterate, Judged, Method, Narrator, Rivalry, Start};
use crate::solve::method::second_look::second_look;
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::method::sketch::Sketch;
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
    let mut state = match (from.legacy::<ActiveSet>(), from) {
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
    let iterate = Arc::new(iterate(cx, &state, &plan));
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
        // A probe goes as far as it must, and the box grows to take it in.
        if plan.aim == Aim::Escape {
            let region = self.region();
            self.state.judge.set_radius(region.radius.max(region.length(plan.answer.step())));
        }
        self.iterate = Arc::new(iterate(cx, &self.state, &plan));
        self.plan = Arc::new(plan);
    }

    /// The labels of the constraints that the multipliers of `proof` show to conflict.
    fn conflict(&self, cx: &Context, proof: &Plan) -> Vec<String> {
        let bounds = &self.state.ground.bounds;
        match ((0..bounds.len()).find(|&j| bounds.lower[j] > bounds.upper[j]), cx.constraints()) {
            (Some(j), Some(given)) => {
                let mut labels = vec![given.bound_label(j, false), given.bound_label(j, true)];
                labels.dedup();
                labels
            }
            _ => {
                let involved = story::involved(cx, &self.state, proof).into_iter();
                involved
                    .filter(|(.., multiplier)| *multiplier != 0.0)
                    .map(|(label, ..)| label)
                    .collect()
            }
        }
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

    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        match conclusion(cx, &mut self.state, &self.plan)? {
            Conclusion::UnderWay => Ok(None),
            Conclusion::Replanned(plan) => {
                self.adopt(cx, plan);
                Ok(None)
            }
            Conclusion::Ended(ending, proof) => {
                let mut last = iterate(cx, &self.state, &proof);
                if let Some(standing) =
                    last.standing.as_mut().filter(|_| ending.status == Status::Infeasible)
                {
                    Arc::make_mut(standing).conflict = self.conflict(cx, &proof);
                }
                self.iterate = Arc::new(last);
                second_look(cx, &self.state.settings, &self.iterate, ending).map(Some)
            }
        }
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.iterate
    }

    fn region(&self) -> Region {
        self.state.region()
    }

    fn settings(&self) -> &Arc<Settings> {
        &self.state.settings
    }

    fn narrator(&self) -> &dyn Narrator {
        self
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        let (m, n) = self.state.site.jacobian.shape();
        size_of::<f64>() * (n + 16) * (3 * n + m + 16)
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn legacy(&self) -> Box<dyn Any> {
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

    fn sketch(&self, _: &Step) -> Sketch {
        story::sketch(&self.state, &self.plan)
    }
}
