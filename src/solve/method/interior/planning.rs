//! What to do at an iterate: which phase, which μ, and which direction to search along.

use super::errors::{FEASIBLE, KktErrors, LENIENCE};
use super::form::Side;
use super::iterate::BarrierIterate;
use super::local::Source;
use super::newton::{Aim, DUAL_SHIFT, Direction, System};
use super::search::FilterSearch;
use super::state::{EXPLOSIONS, FIRST_NEARNESS, History, Interior, Next, STUCK};
use crate::problem::{Context, Goal};
use crate::solve::method::interface::Pace;
use crate::support::error::Result;

/// After this many idle steps, μ falls.
const RESTLESS: usize = 2;
/// After this many cramped steps, restoration takes over.
const MOST_CRAMPED: usize = 5;

impl Interior {
    /// What comes next. It is worked out once for each iterate.
    pub fn plan(&mut self, cx: &Context) -> Result<Next> {
        loop {
            if let Some(next) = &self.next {
                return Ok(next.clone());
            }
            cx.cancel.check()?;
            let errors = KktErrors::at(&self.form, &self.current, &self.local()?.kkt);
            // Neither gives anything if it has changed the phase or the Hessian.
            self.next = match self.restoration {
                Some(restoration) => self.plan_restoration(cx, &errors, restoration)?,
                None => self.plan_descent(cx, &errors)?,
            };
        }
    }

    fn plan_descent(&mut self, cx: &Context, errors: &KktErrors) -> Result<Option<Next>> {
        // Slopes still show progress where f and θ are too coarse to.
        let History { idle, least_error, .. } = &mut self.history;
        if *idle == 0 || *idle < STUCK && errors.steepest() < 0.5 * *least_error {
            (*idle, *least_error) = ((*idle).min(RESTLESS), errors.steepest());
        }
        let (form, current, history) = (self.form.clone(), self.current.clone(), self.history);
        let is_stuck = history.idle >= STUCK;
        if (is_stuck || history.cramped >= MOST_CRAMPED)
            && errors.infeasibility > LENIENCE * FEASIBLE
        {
            return self.begin_restoration(cx);
        }
        // Where f is constant, any feasible point will do.
        let is_level = errors.infeasibility <= FEASIBLE && self.local()?.is_level();
        let is_near = is_stuck || is_level || errors.is_within(history.nearness);
        let has_been_refused = history.nearness < FIRST_NEARNESS || is_stuck;
        if is_near
            && has_been_refused
            && self.source.is_stand_in()
            && self.settings.verify
            && cx.goal() != Goal::Root
            && self.stand_on(cx, BarrierIterate::clone(&current), Source::Exact)?
        {
            return Ok(None);
        }
        let earlier = self.barrier.mu;
        self.barrier.review(
            &form,
            &current,
            errors,
            history.was_convex,
            history.idle >= RESTLESS || history.is_centred,
        );
        let towards = |system: &System, aim: &Aim| {
            system.direction(&form, &current, aim, &current.point.residual, cx.cancel)
        };
        let first = Aim::plain(
            form.weight,
            if self.barrier.is_free || is_near { 0.0 } else { self.barrier.mu },
        );
        // Where no point is strictly inside the limits, whole steps to the rows close the gaps faster than
        // μ falls, and z = μ/gap explodes. Dual regularisation lets the rows lag behind instead.
        let dual_shift = if history.explosions >= EXPLOSIONS {
            DUAL_SHIFT.min(DUAL_SHIFT.sqrt() * self.barrier.mu)
        } else {
            0.0
        };
        let Some((system, found)) = self.factor(cx, dual_shift, &first)? else {
            if is_stuck {
                return Ok(Some(Next::Rest("Newton's equations cannot be solved here")));
            }
            self.history.idle = STUCK;
            return Ok(None);
        };
        if is_near {
            // Tapia's indicator: the predictor closes most of the gap to a side that is active.
            let closes = |(k, side): (usize, &Side)| {
                side.sign * found.dv[side.index] < -0.5 * current.point.gaps[k]
            };
            let is_settled = is_level || errors.is_within(self.settings.xtol);
            let pace = if is_settled {
                Pace::Settled("the optimality conditions hold to xtol")
            } else {
                Pace::Near
            };
            self.nearing = Some((pace, form.sides.iter().enumerate().map(closes).collect()));
        }
        if is_stuck {
            return Ok(Some(Next::Rest(
                "no step makes progress, but the optimality conditions do not hold",
            )));
        }
        if !self.history.was_convex {
            self.barrier.fix(&current);
        }
        let search = |aim, direction| {
            FilterSearch::new(&form, &current, errors, aim, direction, system.regularisation)
        };
        let mut chosen = None;
        if self.barrier.is_free {
            let aim = self.barrier.probe(&form, &current, errors, &found);
            let corrector = towards(&system, &aim)?;
            let reach =
                |direction: &Direction| direction.longest(&form, &current, 1.0).iter().sum::<f64>();
            let is_longer = !corrector.is_concave && reach(&corrector) >= 0.9 * reach(&found);
            chosen = is_longer.then(|| search(aim, corrector)).filter(FilterSearch::is_promising);
        }
        let aim = Aim::plain(form.weight, self.barrier.mu);
        let chosen = match chosen {
            Some(search) => search,
            None if first.mu == aim.mu || form.sides.is_empty() => search(aim, found),
            None => search(aim.clone(), towards(&system, &aim)?),
        };
        self.history.is_centred = false;
        // Another μ is another φ, of which the filter knows nothing.
        if self.barrier.mu != earlier {
            self.filter.clear();
            self.history.idle *=
                usize::from(self.barrier.mu > 0.5 * earlier || self.barrier.is_free);
        }
        Ok(Some(Next::Search(chosen)))
    }
}
