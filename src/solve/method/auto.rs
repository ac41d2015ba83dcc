//! The default method. It wraps a trust-region method, and steps in when progress is slow: with a
//! leap far along the path, a change to the full Hessian, or a retry from the start.

use std::any::Any;
use std::sync::Arc;

use super::ending::Ending;
use super::hessian::HessianSource;
use super::interface::{Entry, Iterate, Judged, Method, Narrator, Rivalry, Start};
use super::kinks::watched;
use super::settings::Settings;
use super::smooth::{Descent, LOOK_EVERY, Site, secant_trials};
use super::trust_region::TrustRegion;
use super::{handover, retry};
use crate::linalg::{Vector, dot};
use crate::problem::{Context, Goal, Takes};
use crate::solve::globalization::{Decision, Region, Verdict};
use crate::solve::subproblem::Step;
use crate::solve::subproblem::ball::{auto, dogleg};
use crate::support::error::Result;

pub const ENTRY: Entry = Entry {
    name: "auto",
    summary: "exact when small; matrix-free or sparse when large",
    takes: Takes::Nonlinear,
    rivalry: Rivalry { steps: false, ..Rivalry::ALWAYS },
    start: |cx, settings, from| watched(start, cx, settings, from),
};

/// A leap is up to 2¹¹ times as long as the stretch of the path that it continues.
const DOUBLINGS: i32 = 12;
/// A leap must gain this share of what that stretch gained.
const WORTHWHILE: f64 = 0.5;
/// A sum of squares that falls by less than this share in a stretch is near its least value.
const LEVELLED: f64 = 0.01;

#[derive(Clone)]
struct Auto(Descent<TrustRegion>, Retry);

#[derive(Clone)]
enum Retry {
    Untried,
    /// The next trial goes to where this run stands, and it takes over.
    Won(Box<Descent<TrustRegion>>),
    Spent,
}

fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    if cx.constraints().is_some() {
        return handover::start(cx, settings, from);
    }
    if let Some(fit) = retry::as_fit(cx, &settings, &from) {
        return Ok(Box::new(Auto(fit, Retry::Untried)));
    }
    let is_dense = cx.is_small() || settings.hessian.is_some_and(HessianSource::is_dense);
    // Small systems of equations get Powell's dogleg.
    let strategy =
        if cx.goal() == Goal::Root && is_dense { &dogleg::SINGLE } else { &auto::STRATEGY };
    Ok(Box::new(Auto(
        Descent::start(TrustRegion::new(strategy), cx, settings, from)?,
        Retry::Untried,
    )))
}

impl Auto {
    /// Acts on the slow progress since `earlier`.
    fn reconsider(&mut self, cx: &Context, earlier: &Iterate) -> Result<()> {
        let site = self.0.site_mut();
        // Where the residuals stay large, Gauss–Newton converges only linearly and Newton does not.
        if earlier.f - site.point.f <= LEVELLED * site.point.f
            && cx.goal() != Goal::Root
            && site.settings.hessian.is_none()
            && site.modeller.source == HessianSource::GaussNewton
        {
            site.adopt_hessian(cx)?;
        }
        // A limited-memory model takes many short steps also where all is well.
        if site.settings.leaps
            && site.modeller.source != HessianSource::Lbfgs
            && site.settings.policy.constants.max_radius.is_none()
            && let Some(vector) = leap(cx, site, earlier)?
        {
            let reason = "Progress has been slow, and f is much lower far along the path so far, so the step leaps there.";
            self.0.plan(Step::interior(vector, "leap", reason));
        }
        Ok(())
    }
}

/// Looks far along the path since `earlier`, and since the start. On a rough or winding landscape
/// the model is good only nearby, but the path shows the trend.
fn leap(
    cx: &Context,
    Site { point, origin, .. }: &Site,
    earlier: &Iterate,
) -> Result<Option<Vector>> {
    let gained = earlier.f - point.f;
    if gained <= 1e-9 * point.f.abs() {
        return Ok(None);
    }
    // Down an exponential slope little is left of what was gained, so the slope here counts too.
    let ahead = dot(&point.gradient, &(&earlier.x - &point.x)).abs() / LOOK_EVERY as f64;
    let (mut least, mut best) =
        (point.f - WORTHWHILE * if ahead < 1e-6 * gained { ahead } else { gained }, None);
    for from in [earlier, origin].into_iter().take(if earlier.x == origin.x { 1 } else { 2 }) {
        let direction = &point.x - &from.x;
        for stretch in (0..DOUBLINGS).map(|power| 2f64.powi(power)) {
            let f = cx.value(&(&point.x + &direction * stretch))?;
            // Far above the start, the line has left the valley for good.
            if !f.is_finite() || f - origin.f > 10.0 * (origin.f - point.f) {
                break;
            } else if f < least {
                (least, best) = (f, Some(&direction * stretch));
            }
        }
    }
    Ok(best)
}

impl Method for Auto {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        self.0.propose(cx)
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let Retry::Won(winner) = &self.1 else { return self.0.settle(cx, step) };
        let mut judged = self.0.settle(cx, step)?;
        (self.0, self.1) = (Descent::clone(winner), Retry::Spent);
        judged.decision = Decision {
            verdict: Verdict::Accepted,
            radius: self.region().radius,
            reason: "The second run brings its own model and region.",
        };
        Ok(judged)
    }

    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        let site = self.0.site_mut();
        if site.modeller.source == HessianSource::Lbfgs
            && site.settings.hessian.is_none()
            && cx.counts().trials >= secant_trials(cx, &site.settings)
        {
            site.adopt_hessian(cx)?;
        }
        let (ending, earlier) = self.0.review(cx)?;
        if matches!(self.1, Retry::Untried) && retry::is_due(cx, self.0.site(), ending) {
            self.1 = Retry::Spent;
            if let Some((step, winner)) = retry::retry(cx, self.0.site_mut())? {
                self.0.plan(step);
                self.1 = winner.map_or(Retry::Spent, |winner| Retry::Won(Box::new(winner)));
                return Ok(None);
            }
        }
        // A rule that is named is followed to the letter.
        if let Some(earlier) = earlier.filter(|_| self.settings().policy.is_automatic()) {
            self.reconsider(cx, &earlier)?;
        }
        Ok(ending)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        self.0.iterate()
    }

    fn region(&self) -> Region {
        self.0.region()
    }

    fn settings(&self) -> &Arc<Settings> {
        self.0.settings()
    }

    fn narrator(&self) -> &dyn Narrator {
        self.0.narrator()
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        let waiting = if let Retry::Won(winner) = &mut self.1 { winner.shelve() } else { 0 };
        self.0.shelve() + waiting
    }

    fn restore(&mut self, cx: &Context) -> Result<()> {
        if let Retry::Won(winner) = &mut self.1 {
            winner.restore(cx)?;
        }
        self.0.restore(cx)
    }

    fn legacy(&self) -> Box<dyn Any> {
        self.0.legacy()
    }
}
