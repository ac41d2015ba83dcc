//! The derivative-free method as the driver sees it.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::frame::Frame;
use super::state::{Plan, ProblemData, Purpose, Rest, Sample, State};
use crate::linalg::{Matrix, Vector, norm};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{
    Decision, Outcome, Policy, Region, Shape, Verdict, ratio, verdict,
};
use crate::solve::iterate::Iterate;
use crate::solve::method::interface::{Entry, Judged, Method, Narrator, Pace, Rivalry, Start};
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::optimality::{Candidate, Neighbourhood, nearest_feasible, typical_sizes};
use crate::solve::subproblem::{Model, Step};
use crate::support::error::{Result, fail};
use crate::support::limits;

pub const ENTRY: Entry = Entry {
    name: "derivative-free",
    summary: "from values alone, which may be noisy: a model that interpolates them (Powell)",
    takes: Takes::Nonlinear,
    rivalry: Rivalry { steps: false, runs: false, ..Rivalry::ALWAYS },
    start,
};

/// The first Δ, against the sizes of the variables. It beat Powell's 0.1 on problems of CUTEst.
const FIRST_FRACTION: f64 = 0.3;

/// Whether the problem is within the method's limits.
pub fn can_hold(cx: &Context) -> bool {
    check_size(cx).is_ok()
}

fn check_size(cx: &Context) -> Result<()> {
    limits::check(
        cx.size() as f64,
        limits::INTERPOLATED_VARIABLES,
        "variables for derivative-free",
    )?;
    let rows = cx.constraints().map_or(0, |given| given.limits().len());
    limits::check(rows as f64, limits::ACTIVE_SET_ROWS, "constraints for derivative-free")
}

/// Under rule `auto`, Powell's constants: any fall is accepted, and Δ changes at ρ = 0.1 and 0.7.
fn policy(settings: &Settings) -> Policy {
    let mut policy = settings.policy.clone();
    if policy.is_automatic() {
        let own = &mut policy.constants;
        own.gamma0 = own.gamma0.or(own.gamma1).or(Some(0.5));
        (own.mu, own.poor, own.eta) =
            (own.mu.or(Some(0.0)), own.poor.or(Some(0.1)), own.eta.or(Some(0.7)));
    }
    policy
}

impl ProblemData {
    fn new(cx: &Context, settings: &Settings, start: Vector) -> Result<Self> {
        let n = start.len();
        let scaling = settings.scaling.clone().unwrap_or(if settings.radius.is_some() {
            Scaling::None
        } else {
            Scaling::Adaptive
        });
        let width = |j: usize| {
            cx.constraints()
                .map_or(f64::INFINITY, |given| given.bounds().upper[j] - given.bounds().lower[j])
        };
        let typical = typical_sizes(cx, &start, &start)?
            .map_with_location(|j, _, size| size.min(width(j)).max(0.0));
        let sizes = match &scaling {
            Scaling::None => Vector::repeat(n, 1.0),
            Scaling::Fixed(scale) if scale.len() == n => scale.map(f64::recip),
            Scaling::Fixed(scale) => {
                fail!("scale has {} entries, but the problem has size {n}", scale.len())
            }
            Scaling::Adaptive | Scaling::Relative => typical.clone(),
        };
        let sizes = sizes.zip_map(&typical, |size, typical| if typical > 0.0 { size } else { 0.0 });
        let span =
            typical.zip_fold(&sizes, 0.0, |most: f64, typical, size| most.max(typical / size));
        let most = settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
        Ok(Self {
            start,
            sizes,
            adapts: scaling == Scaling::Adaptive && cx.goal() == crate::problem::Goal::Minimum,
            first_radius: settings.radius.unwrap_or(FIRST_FRACTION * span).min(most),
            // Values place a minimum less well than slopes do.
            finest: settings.xtol.max(10.0 * Settings::default().xtol),
            policy: policy(settings),
        })
    }
}

/// Newton's method on the constraints from `x`, or else from seeded points around it.
fn feasible_start(cx: &Context, x: &Vector) -> Result<Option<Vector>> {
    const TRIES: usize = 8;
    let (sizes, mut random) = (typical_sizes(cx, x, x)?, fastrand::Rng::with_seed(1));
    let tries = (0..=TRIES).map(|number| {
        let near = x + sizes.map(|size| number as f64 / 4.0 * size * (2.0 * random.f64() - 1.0));
        nearest_feasible(cx, near, x)
    });
    tries.filter_map(Result::transpose).next().transpose()
}

fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    check_size(cx)?;
    if settings.gtol.or(settings.gtol_rel).or(settings.vartol).is_some()
        || settings.hessian.is_some()
    {
        fail!("derivative-free has only values, so gtol, gtol_rel, vartol and hessian do not apply"; "stop it sooner with xtol or max_evals");
    }
    if let Some(mut state) = from.warm_start::<State>() {
        let own = ProblemData::new(cx, &settings, state.problem.start.clone())?;
        let radius = match from {
            Start::Beside { radius, .. } => Some(radius),
            Start::After { resets_radius: true, .. } => settings.radius,
            _ => None,
        };
        state.problem = Arc::new(ProblemData {
            sizes: state.problem.sizes.clone(),
            adapts: state.problem.adapts,
            ..own
        });
        (state.rest, state.is_refused) = (state.rest.filter(|rest| *rest != Rest::Resolved), false);
        match radius.filter(|radius| radius.is_normal() && *radius != state.radius) {
            Some(radius) if state.pending.is_empty() => {
                (state.radius, state.resolution) = (radius, radius.min(state.resolution));
                state.replan(cx)?;
            }
            Some(radius) => state.restart(cx, radius)?,
            None if state.plan.purpose == Purpose::Geometry => {}
            None => state.replan(cx)?,
        }
        return Ok(state);
    }
    let given = from.into_point();
    let feasible = feasible_start(cx, &given)?;
    let first = Sample::at(cx, feasible.clone().unwrap_or(given), feasible.is_some(), None)?;
    if !first.f.is_finite() {
        return Err(cx.not_finite("the function", &first.x).hint("start from another point"));
    }
    let problem = Arc::new(ProblemData::new(cx, &settings, first.x.clone())?);
    let mut state = State {
        frame: Arc::new(Frame::of_axes(&problem.sizes)),
        model: Arc::new(Model::dense(Vector::zeros(0), Matrix::zeros(0, 0))),
        plan: Plan { purpose: Purpose::Sample, target: first.x.clone(), replaced: None },
        iterate: Arc::new(Iterate::of_value(first.x.clone(), first.f)),
        points: vec![Arc::new(first)],
        problem,
        centre: 0,
        pending: Vec::new(),
        shown: OnceLock::new(),
        radius: 0.0,
        resolution: 0.0,
        has_failed: None,
        avoided: None,
        misfits: [0.0; 3],
        earlier_misfit: f64::INFINITY,
        noise: None,
        multipliers: None,
        rest: None,
        is_refused: false,
    };
    state.restart(cx, state.problem.first_radius)?;
    Ok(Box::new(state))
}

impl State {
    fn restart(&mut self, cx: &Context, radius: f64) -> Result<()> {
        self.begin_sampling(cx, radius);
        (self.is_refused, self.multipliers) = (false, None);
        self.rest = match self.here().is_feasible {
            true => self.pending.is_empty().then_some(Rest::Resolved),
            false => Some(Rest::Infeasible),
        };
        self.replan(cx)
    }

    fn decide(&mut self, cx: &Context, outcome: &Outcome, is_feasible: bool) -> Result<Decision> {
        let has_value = outcome.f_trial.is_finite();
        if let Purpose::Descent(_) = self.plan.purpose {
            let mut decision = self.problem.policy.decide(cx, outcome, None)?;
            if matches!(decision.verdict, Verdict::Held) {
                decision.verdict = Verdict::Accepted;
            }
            // A region that is much wider than the steps would let far points pass for near.
            let widest =
                (0.5 * self.radius).max(self.problem.policy.thresholds().gamma2 * outcome.length);
            if self.problem.policy.is_automatic() && decision.radius > widest {
                (decision.radius, decision.reason) =
                    (widest, "The step was short, so the radius falls, to keep the points near.");
            } else if self.problem.policy.is_automatic()
                && decision.radius < self.radius
                && has_value
            {
                decision.reason = "ρ is below {poor}, so the radius shrinks.";
            }
            let is_poor = outcome.rho.is_nan()
                || outcome.rho <= self.problem.policy.thresholds().poor
                || decision.verdict != Verdict::Accepted;
            self.has_failed = is_poor
                .then_some(self.radius <= self.resolution && decision.verdict != Verdict::Accepted);
            return Ok(decision);
        }
        let reason = "This step is not for the radius to judge.";
        Ok(match has_value {
            true => Decision {
                verdict: verdict(is_feasible && outcome.actual > 0.0),
                radius: self.radius,
                reason,
            },
            false if self.plan.purpose == Purpose::Sample => Decision {
                verdict: Verdict::Invalid,
                radius: self.radius,
                reason: "A shorter step is tried in its place.",
            },
            false => {
                self.resolution = self.resolution.min(0.5 * self.radius);
                Decision {
                    verdict: Verdict::Invalid,
                    radius: 0.5 * self.radius,
                    reason: "The radius is halved.",
                }
            }
        })
    }
}

impl Method for State {
    fn propose(&mut self, _: &Context) -> Result<Step> {
        Ok(self.told_step())
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let (before, Plan { purpose, target, replaced }) =
            (self.iterate.clone(), self.plan.clone());
        let violation = match cx.constraints() {
            Some(given) => Some([
                before.violation(),
                given.limits().violation(&cx.constraint_values(&target)?),
            ]),
            None => None,
        };
        let is_feasible = matches!(purpose, Purpose::Descent(_))
            || violation.is_none_or(|[_, there]| there == 0.0);
        let (length, count) = (norm(&self.offset(&target)), self.here().residuals.len());
        let sample = Sample::at(cx, target, is_feasible, Some(count))?;
        let (actual, predicted) = (before.f - sample.f, step.predicted_reduction);
        let outcome = Outcome {
            f: before.f,
            f_trial: sample.f,
            actual,
            predicted,
            rho: if matches!(purpose, Purpose::Descent(_)) {
                ratio(actual, predicted)
            } else {
                f64::NAN
            },
            slope: before.gradient.dot(&step.vector),
            length,
            extent: length,
            radius: self.radius,
            on_boundary: step.on_boundary,
            from_gradients: false,
            violation,
        };
        let mut decision = self.decide(cx, &outcome, is_feasible)?;
        let (has_value, sampled) = (sample.f.is_finite(), self.pending.pop());
        self.avoided = (!has_value).then(|| step.vector.clone());
        if has_value {
            let place = replaced.unwrap_or(self.points.len());
            self.points.splice(place..replaced.map_or(place, |own| own + 1), [Arc::new(sample)]);
            self.centre = if decision.verdict == Verdict::Accepted { place } else { self.centre };
            self.misfits = [
                if sampled.is_some() { 0.0 } else { (actual - predicted).abs() },
                self.misfits[0],
                self.misfits[1],
            ];
        } else if let Some(failed) = &sampled {
            self.resample(cx, failed);
        }
        if self.problem.adapts && outcome.rho > self.problem.policy.thresholds().poor {
            self.adapt_frame();
        }
        self.radius = if decision.radius <= 1.5 * self.resolution {
            self.resolution
        } else {
            decision.radius
        };
        let resolution = self.resolution;
        self.rest = self.rest.filter(|rest| matches!(rest, Rest::Infeasible | Rest::NoValues));
        self.replan(cx)?;
        if self.radius != decision.radius {
            decision.reason = match self.radius {
                _ if self.resolution < resolution => {
                    "The points are near and the model finds no gain at this resolution, so δ falls."
                }
                radius if radius == resolution => "The radius is at its floor, δ.",
                _ => "The model's next step is much shorter than the radius, which falls.",
            };
            decision.radius = self.radius;
        }
        Ok(Judged { outcome, decision })
    }

    fn pace(&mut self, _: &Context) -> Result<Pace> {
        Ok(match self.rest {
            None => Pace::Moving,
            Some(Rest::Infeasible) => Pace::Stuck("no point was found that meets the constraints"),
            Some(Rest::NoValues) => Pace::Stuck("f has no value on either side of the point"),
            Some(_) if self.is_refused => {
                Pace::Stuck("the steps have come to rest, but the values nearby show no minimum")
            }
            Some(Rest::Resolved) => {
                Pace::Settled("the model finds no gain at the finest resolution")
            }
            Some(Rest::Noise) => Pace::Settled("the model finds no gain beyond the noise of f"),
        })
    }

    fn candidate(&self, _: &Context) -> Candidate<'_> {
        let neighbourhood = Neighbourhood {
            axes: &self.frame.basis * self.resolution,
            finest: self.problem.finest,
        };
        Candidate { by_values: Some(neighbourhood), ..Candidate::new(self.iterate.clone()) }
    }

    fn has_derivatives(&self) -> bool {
        false
    }

    fn reconsider(&mut self, _: &Context, pace: Pace) -> Result<bool> {
        self.is_refused = matches!(pace, Pace::Settled(_));
        Ok(self.is_refused)
    }

    fn move_to(&mut self, cx: &Context, x: &Vector) -> Result<Option<bool>> {
        let Some(x) = nearest_feasible(cx, x.clone(), &self.problem.start)? else {
            return Ok(Some(false));
        };
        let sample = Sample::at(cx, x, true, Some(self.here().residuals.len()))?;
        if !sample.f.is_finite() {
            return Ok(Some(false));
        }
        // The length of that move is one over which f shows its shape.
        self.frame = Arc::new(Frame::of_axes(&self.problem.sizes));
        let radius = norm(&self.offset(&sample.x)).min(self.problem.first_radius);
        self.points[self.centre] = Arc::new(sample);
        self.restart(cx, radius).map(|()| Some(true))
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.iterate
    }

    fn region(&self) -> Region {
        let metric = Some(Arc::new(self.frame.inverse.clone()));
        Region { shape: Shape::Ball, radius: self.radius, scale: None, metric }
    }

    fn narrator(&self) -> &dyn Narrator {
        self
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    /// The points are shared with the snapshots before this one, but for the newest.
    fn shelve(&mut self) -> usize {
        const MATRICES: usize = 5;
        MATRICES * size_of_val(self.frame.basis.as_slice())
            + size_of_val(self.here().residuals.as_slice())
            + size_of_val(&self.points[..])
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn warm_start(&self) -> Box<dyn Any> {
        Box::new(self.clone())
    }
}
