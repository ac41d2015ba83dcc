//! When a run ends, and with what claim.
//!
//! `converged` needs three things: a first-order condition, no way down by the true Hessian, and,
//! where derivatives may not tell all, no clearly lower value nearby.

use super::classify::{Finding, classify, semidefinite};
use super::closing::Landing;
use super::convergence::{ROUNDING, by_remaining_step, by_tolerance, gain, is_spent};
use super::divergence::UNBOUNDED;
use super::modeller::Known;
use super::neighbourhood::{Terrain, terrain};
use super::progress::Progress;
use super::roots::{Nearness, UNDERFLOW, nearness};
use super::site::Site;
use super::stationarity::{CREEPING, Yardstick, relative_size, remaining_step};
use crate::linalg::Vector;
use crate::problem::{Context, Goal};
use crate::solve::method::ending::{Ending, PointKind, Status};
use crate::solve::method::hessian::HessianSource;
use crate::solve::subproblem::{Model, Step};
use crate::support::error::Result;
use crate::support::simd;

/// Before the next step is this share of x, the residuals are not worth testing for rounding error.
const LAST_DIGITS: f64 = 64.0 * f64::EPSILON;

pub enum Conclusion {
    UnderWay,
    /// At a saddle that the strategy will leave by itself.
    Leaving,
    /// At a point from which values of f show this way down.
    Detour(Step),
    Ended(Ending),
}

pub const VERIFIED: &str = "The steps used a quasi-Newton matrix, but the true Hessian judged the end, and the evaluations include that. Set verify to off to do without it.";
pub const UNVERIFIED: &str =
    "Only the quasi-Newton matrix judged the end, so the point could be a saddle.";

fn detour(vector: Vector, kind: &'static str, reason: &'static str) -> Conclusion {
    Conclusion::Detour(Step::interior(vector, kind, reason))
}

fn early(status: Status, reason: &'static str) -> Conclusion {
    Conclusion::Ended(Ending::early(status, reason))
}

fn converged(point: PointKind, reason: Option<&'static str>) -> Ending {
    Ending { point, ..Ending::early(Status::Converged, reason.unwrap_or(ROUNDING)) }
}

/// The tests at one point.
pub struct Review<'a> {
    pub cx: &'a Context<'a>,
    pub site: &'a mut Site,
    pub progress: &'a Progress,
    pub leaves_saddles: bool,
    /// If a closing step has just led here.
    pub landing: Option<&'a Landing>,
}

impl Review<'_> {
    pub fn conclusion(&mut self) -> Result<Conclusion> {
        let mut found = self.judge()?;
        if let Conclusion::Ended(ending) = &mut found
            && self.site.modeller.source.is_quasi_newton()
        {
            ending.remark = Some(if self.site.settings.verify { VERIFIED } else { UNVERIFIED });
        }
        Ok(found)
    }

    fn judge(&mut self) -> Result<Conclusion> {
        if let Some(landing) = self.landing {
            return self.landed(landing);
        } else if self.has_raced_to_root()? {
            let reason = Some("the residuals are rounding error");
            return Ok(Conclusion::Ended(converged(PointKind::Minimum, reason)));
        }
        let mut is_stuck = self.progress.is_stuck();
        let mut reason = self.first_order()?;
        if self.site.modeller.has_stale_jacobian() && (is_stuck || reason.is_some()) {
            self.site.refresh(self.cx)?;
            (is_stuck, reason) = (false, self.first_order()?);
        }
        // A variable within a thousand such steps of 0 may be on its way there.
        let size = self.progress.size.max(self.site.settings.xtol);
        let is_settling = size <= self.site.settings.xtol || is_stuck || self.progress.is_creeping;
        if is_settling && let Some(found) = self.try_zeros(1e3 * size.min(CREEPING), &mut reason)? {
            return Ok(found);
        } else if reason.is_none() && !is_stuck {
            return Ok(Conclusion::UnderWay);
        }
        let is_root = match (self.cx.goal() == Goal::Root)
            .then(|| nearness(self.cx, self.site))
            .transpose()?
        {
            Some(Nearness::Polish(step)) => {
                let reason = "The norm of the residuals is rounding error, but one of them is not yet, so Newton's step is taken on trust.";
                return Ok(detour(step, "polish", reason));
            }
            Some(Nearness::Underflow) => return Ok(early(Status::NoRoot, UNDERFLOW)),
            found => matches!(found, Some(Nearness::Root)),
        };
        let (own, other) = (self.site.local.clone(), self.true_model()?);
        let is_true = other.is_some() || self.site.modeller.source == HessianSource::Exact;
        let model = other.as_ref().unwrap_or(&own.model);
        let is_stationary = reason.is_some()
            || is_root
            || is_spent(self.cx, self.site, model)?
            || self.site.modeller.source.needs_residuals()
                && is_spent(self.cx, self.site, &own.model)?;
        if !is_stationary {
            return Ok(self.failure());
        }
        let remaining = remaining_step(self.cx, model);
        let finding = match is_true {
            true => classify(self.cx, self.site, model, remaining.as_ref())?,
            false => Finding::UNKNOWN,
        };
        if is_root {
            let is_concave = matches!(finding.kind, PointKind::Saddle | PointKind::Maximum);
            let point = if is_concave { PointKind::Degenerate } else { finding.kind };
            return Ok(Conclusion::Ended(converged(point, reason)));
        }
        self.act_on(finding, reason, remaining.as_ref(), model.is_dense() && !is_stuck)
    }

    fn landed(&mut self, landing: &Landing) -> Result<Conclusion> {
        let mut reason =
            Some("the next correction is negligible, and would gain only rounding error");
        if let Some(found) = self.try_zeros(1e3 * self.site.settings.xtol, &mut reason)? {
            return Ok(found);
        }
        let model = Model::new(landing.point.gradient.clone(), landing.hessian.clone());
        let finding = semidefinite(self.cx, self.site, &model, landing.flat.as_ref())?;
        self.act_on(finding, reason, None, false)
    }

    /// Whether a costly run is at a root, to which its last step came as only Newton's step to a
    /// simple root does. That spares it the step that would prove so, and the Hessian.
    fn has_raced_to_root(&self) -> Result<bool> {
        let (cx, site, next) = (self.cx, &*self.site, self.progress.foreseen_step);
        let is_due = self.progress.seeks_root
            && next.is_finite()
            && next <= LAST_DIGITS * simd::largest(site.point.x.as_slice())
            && next <= site.settings.xtol * site.reach();
        Ok(is_due && matches!(nearness(cx, site)?, Nearness::Root))
    }

    /// What follows from the `finding` at a stationary point that is no root.
    fn act_on(
        &mut self,
        finding: Finding,
        reason: Option<&'static str>,
        remaining: Option<&Vector>,
        is_visible: bool,
    ) -> Result<Conclusion> {
        let ending = converged(finding.kind, reason);
        match finding.kind {
            PointKind::Saddle | PointKind::Maximum => Ok(self.leave(finding, ending, is_visible)),
            _ if finding.is_flat && self.is_lost()? => {
                let status =
                    if self.cx.goal() == Goal::Root { Status::NoRoot } else { Status::Stalled };
                Ok(early(
                    status,
                    "f is flat here to the last digit, so nothing shows the way to a minimum",
                ))
            }
            kind => self.confirm(ending, remaining, reason.is_none() || kind != PointKind::Minimum),
        }
    }

    fn first_order(&mut self) -> Result<Option<&'static str>> {
        let (Self { cx, progress, .. }, settings) = (&*self, &self.site.settings);
        let (cx, progress) = (*cx, *progress);
        if let Some(reason) = by_tolerance(self.site, progress) {
            return Ok(Some(reason));
        } else if settings.gtol.is_some() || settings.gtol_rel.is_some() {
            return Ok(None);
        }
        let own = self.site.local.clone();
        let reason = by_remaining_step(cx, self.site, progress, &own.model)?;
        // A secant model can be wrong about the distance, so the true Hessian has the last word.
        if reason.is_some()
            && self.site.modeller.source.is_quasi_newton()
            && self.site.settings.verify
        {
            return self
                .true_model()?
                .map_or(Ok(None), |model| by_remaining_step(cx, self.site, progress, &model));
        }
        Ok(reason)
    }

    /// The model with the true Hessian, if the run's own has another and the user allows it.
    fn true_model(&self) -> Result<Option<Model>> {
        let Site { point, modeller, settings, .. } = &*self.site;
        if modeller.source == HessianSource::Exact || !settings.verify {
            return Ok(None);
        }
        let curvature = self.cx.hessian(&point.x, modeller.is_dense)?;
        Ok(curvature.map(|curvature| Model::new(point.gradient.clone(), curvature)))
    }

    /// No step is small against a variable that tends to 0, and f may fall with it for ever. Its
    /// limit settles the matter.
    fn try_zeros(
        &mut self,
        share: f64,
        reason: &mut Option<&'static str>,
    ) -> Result<Option<Conclusion>> {
        let (cx, point) = (self.cx, self.site.point.clone());
        let Some(limit) = Yardstick::of(self.site).zeroed(&point.x, share) else {
            return Ok(None);
        };
        let fall = point.f - cx.value(&limit)?;
        if !(fall.is_finite() && fall > 0.0) || self.site.is_rounding(cx, fall)? {
            return Ok(None);
        }
        let is_modelled = self
            .site
            .modeller
            .fresh()
            .arrive(cx, None, (limit.clone(), point.f - fall), Known::default())?
            .is_some();
        if is_modelled {
            let reason = "Some variables are all but 0, and f is lower where they are 0, so the step goes there.";
            return Ok(Some(detour(limit - &point.x, "to-zero", reason)));
        }
        // A derivative is not finite at the limit, so the run ends beside it if the model foresees that fall.
        let model = self.site.model();
        if model.newton().is_some_and(|step| {
            fall <= gain(model, step) && relative_size(self.site, step) <= self.site.settings.xtol
        }) {
            reason.get_or_insert("x is within xtol of 0, where the model has its minimum");
        }
        Ok(None)
    }

    /// The ending of a run that is stuck short of a stationary point.
    fn failure(&self) -> Conclusion {
        match self.progress.saw_minus_infinity {
            true => early(Status::Unbounded, UNBOUNDED),
            false if self.site.modeller.source.is_quasi_newton() => early(
                Status::Stalled,
                "no step from this quasi-Newton model lowers f, but the gradient is not zero; try the exact Hessian",
            ),
            false => early(
                Status::Stalled,
                "no step lowers f, but the gradient is not zero; f may have a kink (then try the strategy bundle), a pole, noise, the edge of its domain or a wrong gradient here",
            ),
        }
    }

    /// What follows at a saddle or a maximum. If `is_visible`, a strategy can see it in the model.
    fn leave(&self, finding: Finding, ending: Ending, is_visible: bool) -> Conclusion {
        let can_leave = self.leaves_saddles || self.cx.goal() == Goal::Root;
        let is_exact = self.site.modeller.source == HessianSource::Exact;
        match finding.escape {
            _ if can_leave && finding.is_clear && is_exact && is_visible => Conclusion::Leaving,
            Some(step) if can_leave => {
                let reason = "The point is stationary but not a minimum. Judging it found a lower point, and the step goes there.";
                detour(step, "escape", reason)
            }
            None if self.leaves_saddles && self.cx.goal() != Goal::Root => early(
                Status::Stalled,
                "the curvature shows a way down, but f falls by no more than its rounding error there; look for terms of f that cancel",
            ),
            _ => self.ended(Ending { status: Status::NotAMinimum, ..ending }),
        }
    }

    /// Whether a flat f means underflow or a model that has vanished, and not a true plateau.
    fn is_lost(&self) -> Result<bool> {
        let (cx, point) = (self.cx, &self.site.point);
        Ok(match cx.goal() {
            Goal::Minimum => !cx.has_plateaus(),
            _ if cx.counts().trials == 0 && cx.residuals(&point.x)?.iter().all(|r| *r == 0.0) => {
                false
            }
            _ => !cx.has_plateaus() || point.f > 0.0,
        })
    }

    /// The `ending`, unless values of f nearby contradict it.
    fn confirm(
        &mut self,
        ending: Ending,
        remaining: Option<&Vector>,
        is_doubtful: bool,
    ) -> Result<Conclusion> {
        let cx = self.cx;
        // Nothing is lower than a sum of squares that is 0.
        if cx.goal() != Goal::Minimum && self.site.point.f == 0.0 {
            return Ok(self.ended(ending));
        }
        let may_be_kink = cx.may_be_at_kink(&self.site.point.x);
        if !is_doubtful && !may_be_kink {
            return Ok(self.ended(ending));
        }
        let noise = self.site.clear_change(cx)?;
        Ok(match terrain(cx, self.site, noise, remaining, may_be_kink)? {
            Terrain::Smooth | Terrain::ConvexKink => self.ended(ending),
            Terrain::OtherKink => early(
                Status::Stalled,
                "f has a kink here that is not convex; no lower point was found nearby, but one slope proves nothing; try the strategy bundle",
            ),
            Terrain::Lower(step) => {
                let reason = "The derivatives show no way down, but f is lower nearby, so the step goes there.";
                detour(step, "escape", reason)
            }
        })
    }

    /// The `ending` at a stationary point that is not a root.
    fn ended(&self, ending: Ending) -> Conclusion {
        let reason = "the residuals are not zero, and no step lowers their norm";
        Conclusion::Ended(match self.cx.goal() {
            Goal::Root => Ending { status: Status::NoRoot, reason, ..ending },
            _ => ending,
        })
    }
}
