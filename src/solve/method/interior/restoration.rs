//! Restoration: when no step gains enough, f is set aside, and the same Newton's method with a
//! barrier of its own minimises ½‖c − s‖². A minimum of that which is not 0 is infeasibility.

use std::sync::Arc;

use super::barrier::Barrier;
use super::escape::{concave_direction, lower_point};
use super::newton::{Aim, Regularisation, estimated_multipliers};
use super::optimality::{FEASIBLE, LENIENCE, Optimality};
use super::search::{Pair, Search};
use super::site::Site;
use super::standing::{conflict_at, with_conflict};
use super::state::{Interior, Jump, Next, Purpose, Restoration, STUCK};
use crate::linalg::{Vector, patternless};
use crate::problem::Context;
use crate::solve::method::ending::{Ending, Status};
use crate::support::error::Result;

/// Restoration ends when θ is down to this share, at a point that the filter admits.
const RESTORED: f64 = 0.3;
/// The barrier's whole weight stays between these shares of θ², and falls by this factor.
const BARRIER_SHARES: (f64, f64) = (1e-13, 0.01);
const FALL: f64 = 0.03;
/// θ is least when Newton's step promises less than this share of θ².
const AT_REST: f64 = 1e-11;

impl Interior {
    pub fn begin_restoration(&mut self, cx: &Context) -> Result<Option<Next>> {
        let mut site = Site::clone(&self.site);
        self.barrier.fix(&site);
        let pair =
            Pair::at(&self.form, &site.point, &Aim::plain(self.form.weight, self.barrier.mu));
        self.filter.add(pair);
        let mu = BARRIER_SHARES.1 * pair.violation.powi(2) / self.form.sides.len().max(1) as f64;
        site.centre(mu);
        self.change_phase(cx, site, Some(Restoration { mu, violation: pair.violation }))
    }

    fn end_restoration(&mut self, cx: &Context) -> Result<Option<Next>> {
        let mut site = Site { y: Vector::zeros(self.form.m), ..Site::clone(&self.site) };
        self.barrier = Barrier::fixed(self.barrier.mu);
        site.z = site.point.gaps.map(|gap| (self.barrier.mu / gap).min(1.0));
        site.y = estimated_multipliers(&self.form, &site, &self.local()?.kkt, cx.cancel)?;
        self.change_phase(cx, site, None)
    }

    fn change_phase(
        &mut self,
        cx: &Context,
        site: Site,
        phase: Option<Restoration>,
    ) -> Result<Option<Next>> {
        let history = &mut self.history;
        (history.idle, history.cramped, history.last_shift, history.least_shift) = (0, 0, 0.0, 0.0);
        self.restoration = phase;
        let broken = Ending::early(Status::Stalled, "the second derivatives are not finite here");
        Ok((!self.stand_on(cx, site, self.source.clone())?).then_some(Next::End(broken)))
    }

    pub fn plan_restoration(
        &mut self,
        cx: &Context,
        optimality: &Optimality,
        phase: Restoration,
    ) -> Result<Option<Next>> {
        let (form, site) = (self.form.clone(), self.site.clone());
        let pair = Pair::at(&form, &site.point, &Aim::plain(form.weight, self.barrier.mu));
        if pair.violation <= RESTORED * phase.violation && self.filter.admits(pair) {
            return self.end_restoration(cx);
        } else if optimality.infeasibility <= FEASIBLE {
            self.filter.corners.clear();
            return self.end_restoration(cx);
        }
        let (square, count) = (pair.violation.powi(2), form.sides.len().max(1) as f64);
        let aim = Aim::plain(0.0, phase.mu.min(BARRIER_SHARES.1 * square / count));
        // Without this, the barrier would push variables that θ does not hold ever further off.
        let anchor = aim.mu / BARRIER_SHARES.1 / site.span(&form).amax().powi(2);
        self.history.least_shift =
            self.history.least_shift.max(if form.sides.is_empty() { 0.0 } else { anchor });
        let Some((system, direction)) = self.factor(cx, 1.0, &aim)? else {
            return Ok(Some(Next::End(Ending::early(
                Status::Stalled,
                "Newton's equations for the violation cannot be solved here",
            ))));
        };
        let (mu, search) =
            (aim.mu, Search::new(&form, &site, optimality, aim, direction, system.regularisation));
        let promise = -search.slope + mu * form.sides.len() as f64;
        if promise <= AT_REST * square || self.history.idle >= STUCK {
            return self.come_to_rest(cx, optimality, system.regularisation);
        }
        let fallen = if -search.slope <= mu * count {
            (FALL * mu).max(BARRIER_SHARES.0 * square / count)
        } else {
            mu
        };
        self.restoration = Some(Restoration { mu: fallen, ..phase });
        Ok(Some(Next::Search(search)))
    }

    /// Where θ has no slope: a way off a saddle or a plateau of θ, or else the ending.
    fn come_to_rest(
        &mut self,
        cx: &Context,
        optimality: &Optimality,
        convex: Regularisation,
    ) -> Result<Option<Next>> {
        let (form, site, local) = (self.form.clone(), self.site.clone(), self.local()?);
        let violation = site.point.violation();
        let concave = concave_direction(cx, &form, (&site, &local), optimality, convex)?;
        // x·y·z = 1 has neither slope nor curvature at 0.
        let blind = [patternless(form.n), Vector::repeat(form.n, 1.0)].map(|dx| {
            let dv = dx.component_mul(&site.span(&form)).resize_vertically(form.n + form.m, 0.0);
            dv.map_with_location(|j, _, entry| if form.is_fixed(j) { 0.0 } else { entry })
        });
        let test = (&Aim::plain(0.0, 0.0), LENIENCE * AT_REST * violation * violation);
        for dv in concave.iter().chain(blind.iter().filter(|_| form.is_curved)) {
            if let Some(point) = lower_point(cx, &form, &site, test, dv)?
                && let Some(lower) = site.moved(cx, &form, point)?
            {
                let site = Arc::new(lower);
                return Ok(Some(Next::Jump(Arc::new(Jump { purpose: Purpose::Escape, site }))));
            }
        }
        if optimality.rough_infeasibility > LENIENCE * FEASIBLE {
            self.iterate = with_conflict(&self.iterate, conflict_at(cx, &form, &site));
            return Ok(Some(Next::End(Ending::early(
                Status::Infeasible,
                "no small move brings the constraints nearer to being met",
            ))));
        } else if violation > RESTORED * self.history.rested_at {
            return Ok(Some(Next::End(Ending::early(
                Status::Stalled,
                "the constraints are nearly met, and no step meets them better",
            ))));
        }
        self.history.rested_at = violation;
        self.filter.corners.clear();
        self.end_restoration(cx)
    }
}
