//! How `auto` begins on a small smooth problem, and what else it tries if that goes badly.
//!
//! Which valley a run enters is settled by its model and by the shape of its region in the first
//! steps. So when a run is slow or fails, short runs with the others start from the same point.

use std::sync::Arc;

use super::ending::{Ending, PointKind, Status};
use super::hessian::HessianSource::{self, Exact, GaussNewton};
use super::interface::{Method, Start};
use super::settings::{Scaling, Settings};
use super::smooth::{Descent, Site};
use super::trust_region::TrustRegion;
use crate::linalg::{EPSILON, Vector, norm};
use crate::problem::{Context, Goal};
use crate::solve::subproblem::ball::auto;
use crate::solve::subproblem::{Model, Step};
use crate::support::error::Result;

/// The trials after which a run is slow, and the most that a retry makes.
const PATIENCE: usize = 100;
const RETRY_TRIALS: usize = 200;

type Run = Descent<TrustRegion>;

struct Plan {
    source: HessianSource,
    scaling: Scaling,
    /// For the trace, if it wins.
    reason: &'static str,
}

const PLANS: [Plan; 4] = [
    Plan {
        source: GaussNewton,
        scaling: Scaling::Relative,
        reason: "A second run from the start, on the Gauss–Newton model with each variable scaled by its size, reached a lower point. The run goes on from there.",
    },
    Plan {
        source: Exact,
        scaling: Scaling::None,
        reason: "A second run from the start, on the true Hessian in a ball, reached a lower point. The run goes on from there.",
    },
    Plan {
        source: GaussNewton,
        scaling: Scaling::Adaptive,
        reason: "A second run from the start, by Levenberg and Marquardt's method, reached a lower point. The run goes on from there.",
    },
    Plan {
        source: Exact,
        scaling: Scaling::Adaptive,
        reason: "A second run from the start, on the true Hessian with each variable scaled by its curvature, reached a lower point. The run goes on from there.",
    },
];

/// Whether the user has left the model and the region to `auto`, on a formula that is cheap to factor.
fn is_left_open(cx: &Context, settings: &Settings) -> bool {
    let is_set =
        settings.hessian.is_some() || settings.radius.is_some() || settings.scaling.is_some();
    let policy = &settings.policy;
    !is_set
        && policy.is_automatic()
        && policy.constants.max_radius.is_none()
        && cx.is_small()
        && !cx.is_code()
}

impl Plan {
    /// None if the model is not finite at `x`.
    fn start(&self, cx: &Context, settings: &Arc<Settings>, x: Vector) -> Option<Run> {
        let (hessian, scaling) = (Some(self.source), Some(self.scaling.clone()));
        let own = Arc::new(Settings { hessian, scaling, ..Settings::clone(settings) });
        let mut run =
            Descent::start(TrustRegion::new(&auto::STRATEGY), cx, own, Start::At(x)).ok()?;
        run.site_mut().settings = settings.clone();
        Some(run)
    }

    fn differs_from(&self, cx: &Context, site: &Site) -> bool {
        let has_squares = cx.goal() != Goal::Minimum || cx.squares_beyond(0);
        let is_first = self.scaling == site.metric.scaling
            && (self.source == GaussNewton || site.modeller.source == Exact);
        // Equations are solved with J alone. Squares get Moré's scaling from J, and not again from H.
        !is_first
            && match (self.source, &self.scaling) {
                (GaussNewton, _) => has_squares,
                (_, Scaling::Adaptive) => !has_squares,
                _ => cx.goal() != Goal::Root,
            }
    }
}

/// A formula with more squares than variables is a fit in all but name, and is solved as one.
pub fn as_fit(cx: &Context, settings: &Arc<Settings>, from: &Start) -> Option<Run> {
    let Start::At(x) = from else { return None };
    let suits =
        cx.goal() == Goal::Minimum && !settings.is_single_step && is_left_open(cx, settings);
    (suits && cx.squares_beyond(x.len())).then(|| PLANS[0].start(cx, settings, x.clone()))?
}

/// Whether a run at `site` with this `ending` should try again. It must have the trials to spare.
pub fn is_due(cx: &Context, site: &Site, ending: Option<Ending>) -> bool {
    let trials = cx.counts().trials;
    let is_poor = || match ending {
        None => trials >= PATIENCE + site.point.x.len(),
        Some(Ending { status: Status::Stalled | Status::NoRoot, .. }) => true,
        // A term of a fit may have died away. `fit` has its own test for that.
        Some(Ending { status: Status::Converged, point: PointKind::Degenerate, .. }) => {
            cx.goal() == Goal::Minimum
                && site.point.f != 0.0
                && cx.squares_beyond(site.point.x.len())
        }
        Some(_) => false,
    };
    site.settings.retries
        && site.settings.trial_limit(cx.size()) >= trials + RETRY_TRIALS
        && is_poor()
        && is_left_open(cx, &site.settings)
}

/// The step to the lowest point that the retries reach, if that is clearly lower, and the run there.
pub fn retry(cx: &Context, site: &mut Site) -> Result<Option<(Step, Option<Run>)>> {
    let (mut least, mut best) = (site.point.f - site.clear_change(cx)?, None);
    for plan in PLANS.iter().filter(|plan| plan.differs_from(cx, site)) {
        let Some(mut run) = plan.start(cx, &site.settings, site.origin.x.clone()) else { continue };
        let has_converged = advance(cx, &mut run)?;
        if run.iterate().f < least {
            let step = Step::interior(&run.iterate().x - &site.point.x, "retry", plan.reason);
            (least, best) = (run.iterate().f, Some((step, Some(run))));
            if has_converged {
                return Ok(best);
            }
        }
    }
    if cx.goal() == Goal::Root
        && let Some(x) = undamped_newton(cx, &site.origin.x, least)?
    {
        let reason = "Newton's method from the start, taking whole steps even where the residuals grow, reached a lower point. The run goes on from there.";
        best = Some((Step::interior(x - &site.point.x, "retry", reason), None));
    }
    Ok(best)
}

/// Makes the trials of a retry, which count as inner iterations. Gives whether it converged.
fn advance(cx: &Context, run: &mut Run) -> Result<bool> {
    for _ in 0..RETRY_TRIALS {
        if let Some(ending) = run.ending(cx)? {
            return Ok(ending.status == Status::Converged);
        }
        let step = run.propose(cx)?;
        run.settle(cx, &step)?;
        cx.count(|counts| counts.inner += 1);
    }
    Ok(false)
}

/// The lowest of Newton's iterates from `start`, if f there is below `least`. They can cross the
/// ridges of ‖r‖ that hold back every method of descent.
fn undamped_newton(cx: &Context, start: &Vector, mut least: f64) -> Result<Option<Vector>> {
    let (mut x, mut best) = (start.clone(), None);
    for _ in 0..PATIENCE {
        let Some(curvature) = cx.gauss_newton(&x, true)? else { break };
        // The factor of J holds the residuals too, so the step needs no gradient.
        let model = Model::new(Arc::new(Vector::zeros(x.len())), curvature);
        let Some(step) = model.gauss_newton() else { break };
        x += step;
        let f = cx.value(&x)?;
        cx.count(|counts| counts.inner += 1);
        if f < least {
            (least, best) = (f, Some(x.clone()));
        }
        if !f.is_finite() || norm(step) <= EPSILON * norm(&x) {
            break;
        }
    }
    Ok(best)
}
