//! A smooth method: a way of stepping, and a way of judging.

use std::any::Any;
use std::sync::Arc;

use super::economy::{hasten, is_free, secant_trials};
use super::iterate::SmoothIterate;
use super::modeller::Known;
use super::noise::{is_dithering, is_noise, measure_by_gradients};
use super::pace::{pace, relative_size, remaining_gain};
use super::parts::Parts;
use super::progress::{Progress, Tried};
use super::stepper::Stepper;
use crate::linalg::{EPSILON, Vector, dot, moved};
use crate::problem::{Context, Goal};
use crate::solve::globalization::{Acceptance, Decision, Outcome, Region, Shape, Verdict, ratio};
use crate::solve::iterate::Iterate;
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::{Escape, Judged, Method, Narrator, Pace, Start};
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::optimality::{Candidate, Gain, Reusable};
use crate::solve::subproblem::Step;
use crate::support::error::Result;
use crate::support::simd;

/// The trials over which progress is measured.
const STRETCH: usize = 20;
/// A sum of squares that falls by less than this fraction in a stretch is near its least value.
const LEVELLED: f64 = 0.01;

#[derive(Clone)]
pub struct Descent<S: Stepper> {
    parts: Parts<S>,
    progress: Progress,
    /// The point some trials ago, and the trials then.
    milestone: (Arc<Iterate>, usize),
    /// The trial point that the judge holds in reserve, and f there.
    held: Option<Arc<(Vector, f64)>>,
    /// What the model had left to gain when the end last seemed near in vain.
    refused_at: Option<f64>,
}

/// What one smooth method hands on to another.
struct WarmStart {
    current: SmoothIterate,
    region: Region,
    /// The method itself, for another with the same kind of stepper.
    method: Box<dyn Any>,
}

impl<S: Stepper> Descent<S> {
    pub fn start(stepper: S, cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Self> {
        let demands = stepper.demands();
        match (from.warm_start::<WarmStart>(), from) {
            (Some(old), Start::After { resets_radius, .. }) => {
                Self::after(stepper, cx, settings, *old, resets_radius)
            }
            (Some(mut old), Start::Beside { radius, .. }) => {
                old.current.lend(cx, settings, &demands)?;
                Ok(Self::new(stepper, cx, old.current, Some(radius)))
            }
            (_, from) => {
                let current = SmoothIterate::at(cx, settings, &demands, from.into_point())?;
                Ok(Self::new(stepper, cx, current, None))
            }
        }
    }

    pub fn boxed(
        stepper: S,
        cx: &Context,
        settings: Arc<Settings>,
        from: Start,
    ) -> Result<Box<dyn Method>> {
        Ok(Box::new(Self::start(stepper, cx, settings, from)?))
    }

    fn new(mut stepper: S, cx: &Context, current: SmoothIterate, radius: Option<f64>) -> Self {
        let mut judge = stepper.judge();
        judge.set_radius(radius.unwrap_or_else(|| first_radius(&mut stepper, cx, &current)));
        let milestone = (current.point.clone(), cx.counts().trials);
        let parts = Parts { current, stepper, judge };
        Self {
            progress: Progress::at(&parts.current.point),
            parts,
            milestone,
            held: None,
            refused_at: None,
        }
    }

    fn after(
        mut stepper: S,
        cx: &Context,
        mut settings: Arc<Settings>,
        WarmStart { mut current, region, method }: WarmStart,
        resets_radius: bool,
    ) -> Result<Self> {
        // A radius given in mid-run is meant in the norm that the run has been using.
        if resets_radius && current.metric.scaling == Scaling::Relative {
            Arc::make_mut(&mut settings).scaling.get_or_insert(Scaling::Relative);
        }
        let names = |settings: &Settings| (settings.strategy.name(), settings.policy.rule.name());
        let is_same = names(&settings) == names(&current.settings);
        let point = current.point.clone();
        current.change(cx, settings, &stepper.demands())?;
        let kin = method.downcast::<Self>().ok();
        kin.iter().for_each(|kin| stepper.inherit(&kin.parts.stepper));
        // A radius means nothing in another norm, or to another kind of region.
        let keeps_radius =
            !resets_radius && current.metric.scale == region.scale && S::SHAPE == region.shape;
        let mut new = Self::new(stepper, cx, current, keeps_radius.then_some(region.radius));
        if let Some(kin) = kin.filter(|_| is_same && Arc::ptr_eq(&point, &new.current().point)) {
            let radius = new.parts.judge.radius();
            (new.parts.judge, new.held) = (kin.parts.judge, kin.held);
            new.parts.judge.set_radius(radius);
        }
        Ok(new)
    }

    pub fn current(&self) -> &SmoothIterate {
        &self.parts.current
    }

    pub fn current_mut(&mut self) -> &mut SmoothIterate {
        &mut self.parts.current
    }

    /// Where a stand-in for the Hessian has had its turn, `auto` changes to the Hessian itself.
    fn revise_model(&mut self, cx: &Context) -> Result<()> {
        let (current, trials) = (&mut self.parts.current, cx.counts().trials);
        let is_open = current.settings.is_auto() && current.settings.hessian.is_none();
        if is_open
            && current.modeller.source.is_quasi_newton()
            && (trials >= secant_trials(cx, &current.settings)
                || cx.is_code() && (self.progress.is_idle() || self.progress.is_stuck()))
        {
            current.adopt_hessian(cx)?;
            self.progress = Progress::at(&current.point);
        }
        if trials < self.milestone.1 + STRETCH {
            return Ok(());
        }
        let (earlier, _) = std::mem::replace(&mut self.milestone, (current.point.clone(), trials));
        if is_dithering(cx, current, &earlier)? {
            self.progress.give_up();
        }
        // Where the residuals stay large, Gauss–Newton converges only linearly and Newton does not.
        let has_levelled =
            earlier.f - current.point.f <= LEVELLED * current.point.f && cx.goal() != Goal::Root;
        if is_open
            && has_levelled
            && current.settings.policy.is_automatic()
            && current.modeller.source == HessianSource::GaussNewton
        {
            current.adopt_hessian(cx)?;
        }
        Ok(())
    }

    /// f at the trial point `x`. After an accepted trial, a costly problem gives its first derivatives
    /// in the same pass, as they are likely to be wanted.
    fn evaluate(&self, cx: &Context, x: &Vector) -> Result<(f64, Known)> {
        let (modeller, is_hopeful) =
            (&self.current().modeller, self.progress.moved && cx.is_costly());
        Ok(match modeller.source {
            _ if !simd::all_finite(x.as_slice()) => (f64::NAN, Known::default()),
            HessianSource::GaussNewton if is_hopeful && !modeller.is_dense => {
                let (f, curvature) = cx.value_and_gauss_newton(x)?;
                (f, Known { gradient: None, curvature })
            }
            source if is_hopeful && !source.needs_residuals() => {
                let (f, gradient) = cx.value_and_gradient(x)?;
                (f, Known { gradient, curvature: None })
            }
            _ => (cx.value(x)?, Known::default()),
        })
    }

    /// The trial of `step`, at whose end the value is `f_trial`.
    fn measure(&self, step: &Step, f_trial: f64) -> Outcome {
        let Parts { current, stepper, judge, .. } = &self.parts;
        let (f, predicted) = (current.point.f, step.predicted_reduction);
        let (actual, length) = (f - f_trial, current.local.length(&step.vector));
        Outcome {
            f,
            f_trial,
            actual,
            predicted,
            rho: ratio(actual, predicted),
            slope: dot(&current.point.gradient, &step.vector),
            length,
            extent: stepper.extent(length, predicted),
            radius: judge.radius(),
            on_boundary: step.on_boundary,
            from_gradients: false,
            violation: None,
        }
    }

    /// Moves or stays as the `decision` says. It becomes invalid if there is no model to move to.
    fn follow(
        &mut self,
        cx: &Context,
        Judged { outcome, decision }: &mut Judged,
        x: Vector,
        known: Known,
    ) -> Result<()> {
        let (current, tried) = (&mut self.parts.current, (x, outcome.f_trial));
        let is_valid = match (decision.verdict, self.held.take()) {
            (Verdict::Accepted, _) => current.move_to(cx, tried, known)?,
            (Verdict::FellBack, Some(held)) => {
                current.move_to(cx, Arc::unwrap_or_clone(held), Known::default())?
            }
            (Verdict::Held, _) => {
                self.held = Some(Arc::new(tried));
                true
            }
            _ => current.learn_from_rejection(cx, tried, outcome.rho).map(|()| true)?,
        };
        if !is_valid {
            *decision = Decision::invalid(outcome);
        }
        self.parts.judge.adopt(outcome, decision);
        Ok(())
    }
}

fn first_radius<S: Stepper>(stepper: &mut S, cx: &Context, current: &SmoothIterate) -> f64 {
    let policy = &current.settings.policy;
    let cap = policy.constants.max_radius.unwrap_or(f64::INFINITY);
    match current.settings.radius {
        _ if S::SHAPE == Shape::Unlimited => f64::INFINITY,
        Some(radius) => radius,
        None if policy.is_automatic() => {
            if let Some(radius) = stepper.opening_radius(cx, current) {
                return radius.min(cap);
            }
            let length = current.metric.suitable_length(&current.point.x, &current.local);
            stepper.first_radius(cx, current, length).min(cap)
        }
        None => cap.min(1.0),
    }
}

impl<S: Stepper> Method for Descent<S> {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        let Parts { current, stepper, judge, .. } = &mut self.parts;
        stepper.propose(cx, current, judge)
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let start = self.current().point.clone();
        let x = moved(&start.x, 1.0, &step.vector);
        let (f_trial, mut known) = self.evaluate(cx, &x)?;
        let mut outcome = self.measure(step, f_trial);
        let current = &mut self.parts.current;
        let size = relative_size(current, &step.vector);
        let is_noise = is_noise(cx, current, &outcome)?;
        if is_noise && !current.modeller.has_stale_jacobian() && x != start.x {
            let slope = known.gradient.take().map_or_else(|| cx.gradient(&x), Ok)?;
            measure_by_gradients(&mut outcome, &step.vector, known.gradient.insert(slope));
        }
        let mut decision = self.parts.judge.decide(cx, &current.settings.policy, &outcome)?;
        if is_free(cx, &current.settings) {
            let most = current.settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
            hasten(&outcome, &mut decision, most);
        }
        let is_square =
            || current.model().operator().is_some() && current.model().gauss_newton().is_some();
        let seeks_root = cx.goal() == Goal::Root || is_free(cx, &current.settings) && is_square();
        let mut judged = Judged { outcome, decision };
        self.follow(cx, &mut judged, x, known)?;
        self.progress.note(
            cx,
            (&start, &self.parts.current),
            &judged,
            Tried { size, is_noise, seeks_root },
        )?;
        Ok(judged)
    }

    fn pace(&mut self, cx: &Context) -> Result<Pace> {
        self.revise_model(cx)?;
        let current = &mut self.parts.current;
        let found = pace(cx, current, &self.progress, self.refused_at)?;
        let limits = current.settings.gradient_limits(current.origin.gradient_norm);
        let is_tolerated =
            limits.into_iter().flatten().any(|limit| current.point.gradient_norm <= limit);
        // Broyden's estimate of the gradient is no ground for a rest.
        if current.modeller.has_stale_jacobian() && (found != Pace::Moving || is_tolerated) {
            current.refresh(cx)?;
            return Ok(Some(pace(cx, current, &self.progress, self.refused_at)?)
                .filter(|pace| !matches!(pace, Pace::Stuck(_)))
                .unwrap_or(Pace::Near));
        }
        Ok(found)
    }

    fn candidate(&self, _: &Context) -> Candidate<'_> {
        let model = (self.current().modeller.source == HessianSource::Exact)
            .then(|| self.current().model());
        let reusable = Reusable { model, ..Reusable::default() };
        Candidate {
            reusable,
            seeks_root: self.progress.seeks_root,
            ..Candidate::new(self.iterate().clone())
        }
    }

    fn reconsider(&mut self, cx: &Context, pace: Pace) -> Result<bool> {
        let current = &mut self.parts.current;
        if let Some(gain) =
            remaining_gain(cx, current, &self.progress).filter(|_| pace == Pace::Near)
        {
            self.refused_at = Some(gain);
            if current.modeller.source == HessianSource::Lbfgs && current.settings.hessian.is_none()
            {
                current.adopt_hessian(cx)?;
            }
        }
        Ok(false)
    }

    fn escape(&self, cx: &Context, gain: Gain) -> Escape {
        let (current, leaves_saddles) =
            (self.current(), self.parts.stepper.leaves_saddles() || cx.goal() == Goal::Root);
        let sees_curvature = || {
            let model = current.model();
            current.modeller.source == HessianSource::Exact
                && model.is_dense()
                && model.eigen().lowest() < -EPSILON.cbrt() * model.eigen().norm()
        };
        match gain {
            Gain::Escape(_)
                if self.parts.stepper.leaves_saddles()
                    && !self.progress.is_stuck()
                    && sees_curvature() =>
            {
                Escape::ByItself
            }
            Gain::Escape(_) if leaves_saddles => Escape::ByJump,
            _ if current.settings.is_auto() || cx.goal() == Goal::Root => Escape::ByJump,
            _ => Escape::Never,
        }
    }

    fn move_to(&mut self, cx: &Context, x: &Vector) -> Result<Option<bool>> {
        let (Parts { current, judge, .. }, f) = (&mut self.parts, cx.value(x)?);
        let length = current.local.length(&moved(x, -1.0, &current.point.x));
        if !f.is_finite() || !current.move_to(cx, (x.clone(), f), Known::default())? {
            return Ok(Some(false));
        } else if S::SHAPE == Shape::Ball {
            judge.set_radius(judge.radius().max(length));
        }
        (self.progress, self.held) = (Progress::at(&current.point), None);
        Ok(Some(true))
    }

    /// A rule that is named is followed to the letter, and a limited-memory model takes many short
    /// steps also where all is well.
    fn may_leap(&self) -> bool {
        let (current, policy) = (self.current(), &self.current().settings.policy);
        policy.is_automatic()
            && policy.constants.max_radius.is_none()
            && current.modeller.source != HessianSource::Lbfgs
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.current().point
    }

    fn region(&self) -> Region {
        let scale = self.current().metric.scale.clone();
        Region { metric: None, shape: S::SHAPE, radius: self.parts.judge.radius(), scale }
    }

    fn narrator(&self) -> &dyn Narrator {
        &self.parts
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        self.parts.stepper.shelve();
        self.parts.current.shelve()
    }

    fn restore(&mut self, cx: &Context) -> Result<()> {
        self.parts.current.restore(cx)?;
        self.parts.stepper.restore(cx, &self.parts.current)
    }

    fn warm_start(&self) -> Box<dyn Any> {
        let method = Box::new(self.clone());
        Box::new(WarmStart { current: self.current().clone(), region: self.region(), method })
    }
}
