//! How a run ends: at a solution, or with x or f growing without limit. A saddle is left instead.

use std::sync::Arc;

use super::barrier::Barrier;
use super::escape::{concave_direction, flattest_direction, lower_point};
use super::face::{Finish, SLOW, active_sides, finish, touched_sides};
use super::newton::{Aim, Direction, System, estimated_multipliers};
use super::optimality::{FEASIBLE, LENIENCE, Optimality};
use super::site::Site;
use super::standing::iterate_at;
use super::state::{FIRST_NEARNESS, Interior, Jump, Next, Purpose, STUCK};
use crate::problem::{Context, Goal};
use crate::solve::method::ending::{Ending, PointKind, Status};
use crate::support::error::Result;

/// Each attempt to finish is made this much nearer than the last.
const NEARER: f64 = 0.01;
/// x has diverged when it has twice grown by this factor.
const FAR: f64 = 1e8;

impl Interior {
    /// Where f is constant, any feasible point will do, and the multipliers are 0.
    pub fn level_ending(
        &mut self,
        cx: &Context,
        optimality: &Optimality,
    ) -> Result<Option<Ending>> {
        let (form, site) = (self.form.clone(), self.site.clone());
        // A level start may be an inflection, which `conclude` can leave if the rows are linear.
        let is_settled = form.is_curved || self.iterate.x != self.origin.x;
        if !(is_settled && optimality.infeasibility <= FEASIBLE && self.local()?.is_level()) {
            return Ok(None);
        }
        let bare = Site { y: &site.y * 0.0, z: &site.z * 0.0, ..Site::clone(&site) };
        self.iterate = Arc::new(iterate_at(cx, &form, &bare, &vec![false; form.sides.len()]));
        let reason = "the point is feasible, and f is level there";
        Ok(Some(ending_at(cx, optimality.is_root(&form, &site), PointKind::Degenerate, reason)))
    }

    /// Near a point where the first-order conditions hold: the way off it, onto it, or the ending.
    pub fn conclude(
        &mut self,
        cx: &Context,
        optimality: &Optimality,
        system: &System,
        predictor: &Direction,
    ) -> Result<Option<Next>> {
        let (form, site, local) = (self.form.clone(), self.site.clone(), self.local()?);
        let (is_stuck, decrement) =
            (self.history.idle >= STUCK, optimality.decrement(&predictor.dv));
        let reason = match () {
            () if optimality.holds(decrement, 1.0) => Some(OPTIMAL),
            () if self.meets_gtol(optimality) => {
                Some("the point is feasible, and the Lagrangian's gradient is within gtol")
            }
            () if is_stuck && optimality.holds(decrement, LENIENCE) => {
                Some("the optimality conditions hold as nearly as rounding allows")
            }
            () if is_stuck || optimality.is_within(self.history.nearness) => None,
            () => return Ok(None),
        };
        self.history.nearness *= NEARER;
        let is_shifted = system.regularisation.shift > 0.0;
        let concave = match is_shifted || system.factor.is_matrix_free() {
            true => {
                concave_direction(cx, &form, (&site, &local), optimality, system.regularisation)?
            }
            false => None,
        };
        let worthwhile = 10.0 * (optimality.allowance() + optimality.gap + decrement);
        let active = active_sides(&form, &site, predictor);
        let mut finished = match concave {
            None => finish(cx, &form, (&site, &local.kkt), (optimality, system), active.clone())?,
            Some(_) => None,
        };
        // Where no point is strictly inside the limits, the multipliers grow wild and mislead the guess.
        if finished.is_none() && is_stuck {
            let afresh = Site { y: &site.y * 0.0, ..Site::clone(&site) };
            let afresh = Site {
                y: estimated_multipliers(
                    &form,
                    &Site { z: &site.z * 0.0, ..afresh.clone() },
                    &local.kkt,
                    cx.cancel,
                )?,
                ..afresh
            };
            if let Some(local) = local.revised(cx, &form, &afresh, &self.source)? {
                let measures = (&Optimality::at(&form, &afresh, &local.kkt), system);
                finished = finish(
                    cx,
                    &form,
                    (&afresh, &local.kkt),
                    measures,
                    touched_sides(&form, &site, optimality),
                )?;
            }
        }
        let is_regular =
            !is_shifted && form.head(&predictor.dv).amax() <= SLOW * self.history.last_move;
        let mut kind = match &finished {
            Some(finish) => finish.kind,
            None if is_regular && concave.is_none() => PointKind::Minimum,
            None => PointKind::Degenerate,
        };
        // Where the second derivatives cannot tell, f itself may: x³ falls beyond 0.
        let is_flat = kind == PointKind::Degenerate
            && !form.is_curved
            && (finished.is_some() || reason.is_some());
        let way_off =
            if is_flat { Some(flattest_direction(cx, &form, &site, system)?) } else { concave };
        let test = (&Aim::plain(form.weight, 0.0), worthwhile);
        if let Some(dv) = way_off
            && let Some(point) = lower_point(cx, &form, &site, test, &dv)?
        {
            // A saddle is left only once.
            if form.weight * (self.history.escaped_at - site.point.f) > worthwhile
                && let Some(lower) = site.moved(cx, &form, point)?
            {
                let jump = Jump { purpose: Purpose::Escape, site: Arc::new(lower) };
                return Ok(Some(Next::Jump(Arc::new(jump))));
            }
            kind = PointKind::Saddle;
        }
        if let Some(Finish { site: last, active, .. }) = finished {
            let ending = ending_at(cx, optimality.is_root(&form, &last), kind, OPTIMAL);
            if last.point.v.rows(0, form.n) != site.point.v.rows(0, form.n) {
                return Ok(Some(Next::Jump(Arc::new(Jump {
                    purpose: Purpose::Finish(active, ending),
                    site: Arc::new(last),
                }))));
            }
            self.iterate = Arc::new(iterate_at(cx, &form, &last, &active));
            return Ok(Some(Next::End(ending)));
        }
        let Some(reason) = reason else {
            let stalled = Ending::early(
                Status::Stalled,
                "no step makes progress, but the optimality conditions do not hold",
            );
            return Ok(is_stuck.then_some(Next::End(stalled)));
        };
        self.iterate = Arc::new(iterate_at(cx, &form, &site, &active));
        Ok(Some(Next::End(ending_at(cx, optimality.is_root(&form, &site), kind, reason))))
    }

    /// The user's own test, which asks the same of the gap as of the gradient.
    pub fn meets_gtol(&self, optimality: &Optimality) -> bool {
        let limits = self.settings.gradient_limits(self.origin.gradient_norm);
        let error = self.iterate.gradient_norm.max(optimality.gap / self.form.weight);
        optimality.infeasibility <= LENIENCE * FEASIBLE
            && limits.iter().flatten().any(|limit| error <= *limit)
    }

    /// f is unbounded if it falls as much in the second stretch of growth as it did in the first.
    pub fn divergence(&mut self, optimality: &Optimality) -> Option<Ending> {
        let (origin, f) = (&self.origin, self.site.point.f);
        let growth = self.iterate.x.amax() / origin.x.amax().max(1.0);
        let has_plunged = self.form.weight * (origin.f - f) > FAR.powi(8);
        if growth < FAR && !has_plunged {
            return None;
        }
        let Some(midway) = self.history.far_out.filter(|_| growth >= FAR * FAR || has_plunged)
        else {
            self.history.far_out.get_or_insert(f);
            return None;
        };
        let keeps_falling =
            f < origin.f && (has_plunged || midway - f >= 0.1 * (origin.f - midway));
        match (optimality.infeasibility <= 1.0 / FAR.sqrt(), keeps_falling) {
            (true, true) => Some(Ending::early(
                Status::Unbounded,
                "f falls without limit at points that meet the constraints",
            )),
            _ if growth < FAR.powi(4) => None,
            _ => Some(Ending::early(Status::Stalled, "x grows without limit")),
        }
    }

    /// After a jump off a saddle, the barrier starts again at the scale of what was gained.
    pub fn reopen(&mut self, from: &Site, to: &mut Site) {
        let gain = self.form.weight * (from.point.f - to.point.f).abs()
            / self.form.sides.len().max(1) as f64;
        self.barrier = Barrier::fixed(self.barrier.mu.max(NEARER * gain));
        to.keep_near_centre(self.barrier.mu);
        self.filter.corners.clear();
        self.history.escaped_at = from.point.f;
        self.history.nearness = FIRST_NEARNESS;
    }
}

const OPTIMAL: &str = "the point is feasible, and the optimality conditions hold";

fn ending_at(cx: &Context, is_root: bool, point: PointKind, reason: &'static str) -> Ending {
    let (status, point, reason) = match (cx.goal(), point) {
        (Goal::Root, _) if !is_root => (
            Status::NoRoot,
            point,
            "the residuals are not zero, and no step within the bounds lowers their norm",
        ),
        (Goal::Root, PointKind::Saddle) => (Status::Converged, PointKind::Degenerate, reason),
        (_, PointKind::Saddle) => (Status::NotAMinimum, point, reason),
        _ => (Status::Converged, point, reason),
    };
    Ending { point, ..Ending::early(status, reason) }
}
