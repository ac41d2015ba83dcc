//! A smooth method: a way of stepping, a way of judging, and the tests that end it.

use std::any::Any;
use std::sync::Arc;

use super::closing::{Closer, Landing};
use super::divergence::{Lookout, Sighting};
use super::economy::{hasten, is_free};
use super::modeller::Known;
use super::noise::{is_dithering, is_noise, measure_by_gradients};
use super::parts::Parts;
use super::progress::{Progress, Tried};
use super::site::Site;
use super::stationarity::relative_size;
use super::stepper::Stepper;
use super::stopping::{Conclusion, Review};
use crate::linalg::{Vector, dot, moved};
use crate::problem::{Context, Goal};
use crate::solve::globalization::{Acceptance, Decision, Outcome, Region, Shape, Verdict, ratio};
use crate::solve::method::ending::Ending;
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::{Iterate, Judged, Method, Narrator, Start};
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::subproblem::Step;
use crate::support::error::Result;
use crate::support::simd;

#[derive(Clone)]
pub struct Descent<S: Stepper> {
    parts: Parts<S>,
    progress: Progress,
    lookout: Lookout,
    /// The trial point that the judge holds in reserve, and f there.
    held: Option<Arc<(Vector, f64)>>,
    /// A step that is known to lower f. The next trial takes it.
    detour: Option<Arc<Step>>,
    closer: Closer,
}

/// What one smooth method hands on to another.
struct Legacy {
    site: Site,
    region: Region,
    /// The method itself, for another with the same kind of stepper.
    method: Box<dyn Any>,
}

impl<S: Stepper> Descent<S> {
    pub fn start(stepper: S, cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Self> {
        let demands = stepper.demands();
        match (from.legacy::<Legacy>(), from) {
            (Some(old), Start::After { resets_radius, .. }) => {
                Self::after(stepper, cx, settings, *old, resets_radius)
            }
            (Some(mut old), Start::Beside { radius, .. }) => {
                old.site.lend(cx, settings, &demands)?;
                Ok(Self::new(stepper, cx, old.site, Some(radius)))
            }
            (_, from) => {
                let site = Site::at(cx, settings, &demands, from.into_point())?;
                Ok(Self::new(stepper, cx, site, None))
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

    fn new(mut stepper: S, cx: &Context, site: Site, radius: Option<f64>) -> Self {
        let mut judge = stepper.judge();
        judge.set_radius(radius.unwrap_or_else(|| first_radius(&mut stepper, cx, &site)));
        let lookout = Lookout::new(&site, cx.counts().trials);
        let parts = Parts { site, stepper, judge };
        Self {
            progress: Progress::at(&parts.site.point),
            parts,
            lookout,
            held: None,
            detour: None,
            closer: Closer::default(),
        }
    }

    fn after(
        mut stepper: S,
        cx: &Context,
        mut settings: Arc<Settings>,
        Legacy { mut site, region, method }: Legacy,
        resets_radius: bool,
    ) -> Result<Self> {
        // A radius given in mid-run is meant in the norm that the run has been using.
        if resets_radius && site.metric.scaling == Scaling::Relative {
            Arc::make_mut(&mut settings).scaling.get_or_insert(Scaling::Relative);
        }
        let names = |settings: &Settings| (settings.strategy.name(), settings.policy.rule.name());
        let is_same = names(&settings) == names(&site.settings);
        let point = site.point.clone();
        site.change(cx, settings, &stepper.demands())?;
        let kin = method.downcast::<Self>().ok();
        kin.iter().for_each(|kin| stepper.inherit(&kin.parts.stepper));
        // A radius means nothing in another norm, or to another kind of region.
        let keeps_radius =
            !resets_radius && site.metric.scale == region.scale && S::SHAPE == region.shape;
        let mut new = Self::new(stepper, cx, site, keeps_radius.then_some(region.radius));
        if let Some(kin) = kin.filter(|_| is_same && Arc::ptr_eq(&point, &new.site().point)) {
            let radius = new.parts.judge.radius();
            (new.parts.judge, new.held) = (kin.parts.judge, kin.held);
            new.parts.judge.set_radius(radius);
        }
        Ok(new)
    }

    pub fn site(&self) -> &Site {
        &self.parts.site
    }

    pub fn site_mut(&mut self) -> &mut Site {
        &mut self.parts.site
    }

    /// Has the next trial take `step`, which is known to lower f.
    pub fn plan(&mut self, step: Step) {
        let Parts { site, judge, .. } = &mut self.parts;
        if S::SHAPE == Shape::Ball {
            judge.set_radius(judge.radius().max(site.local.length(&step.vector)));
        }
        self.detour = Some(Arc::new(Step { is_detour: true, ..step }.measured(site.model())));
    }

    /// The ending, if there is one. If not, and the run has just looked ahead in vain, the point
    /// from which it last did so.
    pub fn review(&mut self, cx: &Context) -> Result<(Option<Ending>, Option<Arc<Iterate>>)> {
        let leaves_saddles = self.parts.stepper.leaves_saddles();
        let (site, progress) = (&mut self.parts.site, &self.progress);
        let landing =
            self.closer.landing.take_if(|landing| Arc::ptr_eq(&landing.point, &site.point));
        let landing = landing.as_deref();
        Ok(match (Review { cx, site, progress, leaves_saddles, landing }).conclusion()? {
            Conclusion::Ended(ending) => (Some(ending), None),
            Conclusion::Leaving => (None, None),
            Conclusion::Detour(step) => {
                self.plan(step);
                (self.progress, self.lookout) =
                    (Progress::at(&self.site().point), Lookout::from_origin(self.site()));
                (None, None)
            }
            Conclusion::UnderWay if let Some(step) = self.closer.attempt(cx, site, progress)? => {
                self.plan(step);
                (None, None)
            }
            Conclusion::UnderWay => match self.lookout.look(cx, &self.parts.site)? {
                Sighting::NotDue => (None, None),
                Sighting::Ended(ending) => (Some(ending), None),
                Sighting::Nothing { since } if is_dithering(cx, &mut self.parts.site, &since)? => {
                    self.progress.give_up();
                    return self.review(cx);
                }
                Sighting::Nothing { since } => (None, Some(since)),
            },
        })
    }

    /// f at the trial point `x`. After an accepted trial, a costly problem gives its first derivatives
    /// in the same pass, as they are likely to be wanted.
    fn evaluate(&self, cx: &Context, x: &Vector) -> Result<(f64, Known)> {
        let (modeller, is_hopeful) = (&self.site().modeller, self.progress.moved && cx.is_costly());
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

    /// The trial of a closing `step`, whose end has been evaluated already.
    fn land(&mut self, step: &Step, landing: &Landing) -> Judged {
        let mut outcome = self.measure(step, landing.point.f);
        measure_by_gradients(&mut outcome, &step.vector, &landing.point.gradient);
        self.parts.site.land(landing.point.clone(), landing.hessian.clone());
        (self.progress, self.detour) = (Progress::at(&landing.point), None);
        let reason = "The corrections shrank as they do near a minimum, so the radius stays.";
        Judged {
            outcome,
            decision: Decision { verdict: Verdict::Accepted, radius: outcome.radius, reason },
        }
    }

    /// The trial of `step`, at whose end the value is `f_trial`.
    fn measure(&self, step: &Step, f_trial: f64) -> Outcome {
        let Parts { site, stepper, judge, .. } = &self.parts;
        let (f, predicted) = (site.point.f, step.predicted_reduction);
        let (actual, length) = (f - f_trial, site.local.length(&step.vector));
        Outcome {
            f,
            f_trial,
            actual,
            predicted,
            rho: ratio(actual, predicted),
            slope: dot(&site.point.gradient, &step.vector),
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
        let (site, tried) = (&mut self.parts.site, (x, outcome.f_trial));
        let is_valid = match (decision.verdict, self.held.take()) {
            (Verdict::Accepted, _) => site.move_to(cx, tried, known)?,
            (Verdict::FellBack, Some(held)) => {
                site.move_to(cx, Arc::unwrap_or_clone(held), Known::default())?
            }
            (Verdict::Held, _) => {
                self.held = Some(Arc::new(tried));
                true
            }
            _ => site.learn_from_rejection(cx, tried, outcome.rho).map(|()| true)?,
        };
        if !is_valid {
            *decision = Decision::invalid(outcome);
        }
        self.parts.judge.adopt(outcome, decision);
        Ok(())
    }
}

fn first_radius<S: Stepper>(stepper: &mut S, cx: &Context, site: &Site) -> f64 {
    let policy = &site.settings.policy;
    let cap = policy.constants.max_radius.unwrap_or(f64::INFINITY);
    match site.settings.radius {
        _ if S::SHAPE == Shape::Unlimited => f64::INFINITY,
        Some(radius) => radius,
        None if policy.is_automatic() => {
            if let Some(radius) = stepper.opening_radius(cx, site) {
                return radius.min(cap);
            }
            let length = site.metric.suitable_length(&site.point.x, &site.local);
            stepper.first_radius(cx, site, length).min(cap)
        }
        None => cap.min(1.0),
    }
}

impl<S: Stepper> Method for Descent<S> {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        let Parts { site, stepper, judge, .. } = &mut self.parts;
        match &self.detour {
            Some(step) => Ok(Step::clone(step)),
            None => stepper.propose(cx, site, judge),
        }
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        if let Some(landing) = self.closer.landing.clone() {
            return Ok(self.land(step, &landing));
        }
        let start = self.site().point.clone();
        let x = moved(&start.x, 1.0, &step.vector);
        let (f_trial, mut known) = self.evaluate(cx, &x)?;
        let mut outcome = self.measure(step, f_trial);
        let site = &mut self.parts.site;
        let size = relative_size(site, &step.vector);
        let is_noise = is_noise(cx, site, &outcome)?;
        if is_noise && !site.modeller.has_stale_jacobian() && x != start.x {
            let slope = known.gradient.take().map_or_else(|| cx.gradient(&x), Ok)?;
            measure_by_gradients(&mut outcome, &step.vector, known.gradient.insert(slope));
        }
        let mut decision = match self.detour.take() {
            Some(_) => Decision {
                verdict: Verdict::Accepted,
                radius: outcome.radius,
                reason: "The model had no part in this step, so the radius stays.",
            },
            None => self.parts.judge.decide(&site.settings.policy, &outcome)?,
        };
        if is_free(cx, &site.settings) {
            let most = site.settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
            hasten(&outcome, &mut decision, most);
        }
        let is_square =
            || site.model().operator().is_some() && site.model().gauss_newton().is_some();
        let seeks_root = cx.goal() == Goal::Root || is_free(cx, &site.settings) && is_square();
        let mut judged = Judged { outcome, decision };
        self.follow(cx, &mut judged, x, known)?;
        self.progress.note(
            cx,
            (&start, &self.parts.site),
            &judged,
            Tried { size, is_noise, seeks_root },
        )?;
        Ok(judged)
    }

    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        Ok(self.review(cx)?.0)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.site().point
    }

    fn region(&self) -> Region {
        let scale = self.site().metric.scale.clone();
        Region { shape: S::SHAPE, radius: self.parts.judge.radius(), scale }
    }

    fn settings(&self) -> &Arc<Settings> {
        &self.site().settings
    }

    fn narrator(&self) -> &dyn Narrator {
        &self.parts
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        self.parts.stepper.shelve();
        self.parts.site.shelve()
    }

    fn restore(&mut self, cx: &Context) -> Result<()> {
        self.parts.site.restore(cx)?;
        self.parts.stepper.restore(cx, &self.parts.site)
    }

    fn legacy(&self) -> Box<dyn Any> {
        let method = Box::new(self.clone());
        Box::new(Legacy { site: self.site().clone(), region: self.region(), method })
    }
}
