//! Restoration: when no step gains enough, f is set aside, and the same Newton's method with a
//! barrier of its own minimises ½‖c − s‖².

use super::barrier::Barrier;
use super::errors::{FEASIBLE, KktErrors, LENIENCE};
use super::iterate::BarrierIterate;
use super::newton::{Aim, estimated_multipliers};
use super::search::{FilterSearch, Pair};
use super::state::{Interior, Next, Restoration, STUCK};
use crate::linalg::Vector;
use crate::problem::Context;
use crate::support::error::Result;

/// Restoration ends when θ is down to this fraction, at a point that the filter admits.
const RESTORED: f64 = 0.3;
/// The barrier's whole weight stays between these fractions of θ², and falls by this factor.
const BARRIER_FRACTIONS: (f64, f64) = (1e-13, 0.01);
const FALL: f64 = 0.03;
/// θ is least when Newton's step promises less than this fraction of θ².
const AT_REST: f64 = 1e-11;

impl Interior {
    pub fn begin_restoration(&mut self, cx: &Context) -> Result<Option<Next>> {
        let mut current = BarrierIterate::clone(&self.current);
        self.barrier.fix(&current);
        let pair =
            Pair::at(&self.form, &current.point, &Aim::plain(self.form.weight, self.barrier.mu));
        self.filter.add(pair);
        let mu = BARRIER_FRACTIONS.1 * pair.violation.powi(2) / self.form.sides.len().max(1) as f64;
        current.centre(mu);
        self.change_phase(cx, current, Some(Restoration { mu, violation: pair.violation }))
    }

    fn end_restoration(&mut self, cx: &Context) -> Result<Option<Next>> {
        let mut current = BarrierIterate {
            y: Vector::zeros(self.form.m),
            ..BarrierIterate::clone(&self.current)
        };
        self.barrier = Barrier::fixed(self.barrier.mu);
        current.z = current.point.gaps.map(|gap| (self.barrier.mu / gap).min(1.0));
        current.y = estimated_multipliers(&self.form, &current, &self.local()?.kkt, cx.cancel)?;
        self.change_phase(cx, current, None)
    }

    fn change_phase(
        &mut self,
        cx: &Context,
        current: BarrierIterate,
        phase: Option<Restoration>,
    ) -> Result<Option<Next>> {
        let history = &mut self.history;
        (history.idle, history.cramped, history.last_shift, history.least_shift) = (0, 0, 0.0, 0.0);
        self.restoration = phase;
        let broken = Next::Rest("the second derivatives are not finite here");
        Ok((!self.stand_on(cx, current, self.source.clone())?).then_some(broken))
    }

    pub fn plan_restoration(
        &mut self,
        cx: &Context,
        errors: &KktErrors,
        phase: Restoration,
    ) -> Result<Option<Next>> {
        let (form, current) = (self.form.clone(), self.current.clone());
        let pair = Pair::at(&form, &current.point, &Aim::plain(form.weight, self.barrier.mu));
        if pair.violation <= RESTORED * phase.violation && self.filter.admits(pair) {
            return self.end_restoration(cx);
        } else if errors.infeasibility <= FEASIBLE {
            self.filter.clear();
            return self.end_restoration(cx);
        }
        let (square, count) = (pair.violation.powi(2), form.sides.len().max(1) as f64);
        let aim = Aim::plain(0.0, phase.mu.min(BARRIER_FRACTIONS.1 * square / count));
        // Without this, the barrier would push variables that θ does not hold ever further off.
        let anchor = aim.mu / BARRIER_FRACTIONS.1 / current.span(&form).amax().powi(2);
        self.history.least_shift =
            self.history.least_shift.max(if form.sides.is_empty() { 0.0 } else { anchor });
        let Some((system, direction)) = self.factor(cx, 1.0, &aim)? else {
            return Ok(Some(Next::Rest(
                "Newton's equations for the violation cannot be solved here",
            )));
        };
        let (mu, search) = (
            aim.mu,
            FilterSearch::new(&form, &current, errors, aim, direction, system.regularisation),
        );
        let promise = -search.slope + mu * form.sides.len() as f64;
        if promise <= AT_REST * square || self.history.idle >= STUCK {
            return self.come_to_rest(cx, errors);
        }
        let fallen = if -search.slope <= mu * count {
            (FALL * mu).max(BARRIER_FRACTIONS.0 * square / count)
        } else {
            mu
        };
        self.restoration = Some(Restoration { mu: fallen, ..phase });
        Ok(Some(Next::Search(search)))
    }

    /// Where θ has no slope. If it is all but 0, the main phase may yet mend the rest.
    fn come_to_rest(&mut self, cx: &Context, errors: &KktErrors) -> Result<Option<Next>> {
        let violation = self.current.point.violation();
        if errors.rough_infeasibility > LENIENCE * FEASIBLE {
            return Ok(Some(Next::Rest(
                "no step lowers the violation of the constraints, but it is not shown to be least",
            )));
        } else if violation > RESTORED * self.history.rested_at {
            return Ok(Some(Next::Rest(
                "the constraints are nearly met, and no step meets them better",
            )));
        }
        self.history.rested_at = violation;
        self.filter.clear();
        self.end_restoration(cx)
    }
}
