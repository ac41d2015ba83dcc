//! The method as the driver sees it. Each trial evaluates one point.

use std::any::Any;
use std::sync::Arc;

use super::iterate::{BarrierIterate, Point};
use super::local::Source;
use super::newton::System;
use super::search::{FilterSearch, Grounds, Pair};
use super::standing::{iterate_at, near_sides, touched_sides};
use super::state::{EXPLOSIONS, EXPLOSIVE, Interior, Next, STUCK};
use crate::linalg::{Vector, dot, norm};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Decision, Outcome, Region, Shape, Verdict, ratio};
use crate::solve::iterate::Iterate;
use crate::solve::method::interface::{Entry, Judged, Method, Narrator, Pace, Rivalry, Start};
use crate::solve::method::settings::Settings;
use crate::solve::optimality::{Candidate, Reusable};
use crate::solve::subproblem::Step;
use crate::support::error::Result;

pub const ENTRY: Entry = Entry {
    name: "interior-point",
    summary: "any constraints, large and sparse: Newton's method on a barrier, with a filter",
    takes: Takes::Nonlinear,
    rivalry: Rivalry { steps: false, when_unconstrained: false, ..Rivalry::ALWAYS },
    start,
};

/// A step that leaves θ as it was is cramped if it is under this fraction of Newton's, or if a
/// multiplier is over this size, as they become where the constraints conflict.
const CRAMPED: f64 = 1e-3;
const STRAINED: f64 = 1e6;
/// A step that promises less than this fraction of μ has solved its barrier problem.
const CENTRED: f64 = 0.1;

/// The δ after a step that was cut far back falls by this factor, for this many steps.
const EASING: (f64, usize) = (10.0, 2);
/// After a search that fails, δ is at least this, and this many times what it was.
const RETREAT: (f64, f64) = (1e-4, 100.0);

/// After so many steps in a row that the filter cut short, it is emptied, at most so often. Both are IPOPT's.
const FILTERED: usize = 5;
const MOST_RESETS: usize = 5;
/// After a judgement that shows nothing, the run must come this much nearer.
const NEARER: f64 = 0.01;

fn start(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    let goes_on = |old: &Interior| {
        old.settings.hessian == settings.hessian && !matches!(old.next, Some(Next::Rest(_)))
    };
    if let Some(old) = from.warm_start::<Interior>().filter(|old| goes_on(old)) {
        return Ok(Box::new(Interior { settings, ..*old }));
    }
    let known = match &from {
        Start::At(_) => None,
        Start::After { earlier, .. } | Start::Beside { earlier, .. } => {
            Some(earlier.iterate().clone())
        }
    };
    Ok(Box::new(Interior::start(cx, settings, from.into_point(), known)?))
}

impl Interior {
    /// Makes the next trial of `search`, and moves or shortens the step.
    fn try_step(&mut self, cx: &Context, mut search: FilterSearch) -> Result<(Point, Verdict)> {
        let (form, current) = (self.form.clone(), self.current.clone());
        let (direction, [primal, dual]) = search.next(&form, &current);
        let direction = direction.clone();
        let point = current.point.along(cx, &form, &direction.dv, primal)?;
        let pair = Pair::at(&form, &point, &search.aim);
        let mut grounds =
            if point.is_finite() { search.judge(&self.filter, pair) } else { Grounds::NotFinite };
        if !grounds.accepts() {
            search.was_filtered = grounds == Grounds::Filtered;
        }
        if grounds.accepts() {
            if let Some(mut next) = current.moved(cx, &form, point.clone())? {
                (next.y, next.z) =
                    (&current.y + &direction.dy * primal, &current.z + &direction.dz * dual);
                next.keep_near_centre(search.aim.mu);
                if self.history.explosions < EXPLOSIONS {
                    let is_explosive = next.z.amax() > EXPLOSIVE * current.z.amax()
                        && next.point.violation() < 0.5 * current.point.violation();
                    self.history.explosions =
                        if is_explosive { self.history.explosions + 1 } else { 0 };
                }
                let source = self.source.after(
                    cx,
                    &self.settings,
                    &form,
                    [&current, &next],
                    search.backtracks == 0,
                );
                if self.stand_on(cx, next, source)? {
                    self.note_step(&search, pair, grounds);
                    return Ok((point, Verdict::Accepted));
                }
            }
            grounds = Grounds::NotFinite;
        }
        if let Some(residual) = search.residual_to_correct(&form, &current, &point) {
            let corrected = self.system_of(cx, &search)?.direction(
                &form,
                &current,
                &search.aim,
                &residual,
                cx.cancel,
            )?;
            search.correct(corrected, residual, &point);
        } else {
            search.backtrack();
        }
        self.next = self.after_rejection(search);
        Ok((
            point,
            if grounds == Grounds::NotFinite { Verdict::Invalid } else { Verdict::Rejected },
        ))
    }

    fn note_step(&mut self, search: &FilterSearch, reached: Pair, grounds: Grounds) {
        if !search.is_restoring() && matches!(grounds, Grounds::LessMerit | Grounds::LessViolation)
        {
            self.filter.add(search.from);
        }
        let history = &mut self.history;
        history.filtered = if search.was_filtered { history.filtered + 1 } else { 0 };
        if history.filtered >= FILTERED && history.resets < MOST_RESETS {
            (history.filtered, history.resets) = (0, history.resets + 1);
            self.filter.clear();
        }
        history.idle = if search.gains(reached) { 0 } else { history.idle + 1 };
        let is_strained = search.alpha < CRAMPED || self.current.y.amax() > STRAINED;
        history.cramped = if is_strained && reached.violation > 0.9 * search.from.violation {
            history.cramped + 1
        } else {
            0
        };
        history.is_centred = !search.is_restoring()
            && search.slope.abs().max(reached.violation) <= CENTRED * search.aim.mu;

        let eased = if history.easing > 0 { history.least_shift / EASING.0 } else { 0.0 };
        history.least_shift = search.shift_called_for().max(eased);
        history.easing =
            if search.was_cut_far() { EASING.1 } else { history.easing.saturating_sub(1) };
    }

    /// The search goes on, unless another direction is called for.
    fn after_rejection(&mut self, search: FilterSearch) -> Option<Next> {
        if search.correction.is_some() {
            return Some(Next::Search(search));
        } else if self.barrier.is_free && !search.is_restoring() {
            self.barrier.fix(&self.current);
            self.filter.clear();
            return None;
        } else if !search.is_hopeless(&self.filter) {
            return Some(Next::Search(search));
        }
        self.history.least_shift = (RETREAT.1 * search.regularisation.shift).max(RETREAT.0);
        match search.is_restoring() || search.is_nearly_feasible {
            true => self.history.idle += STUCK / 3,
            false => self.history.idle = STUCK,
        }
        if search.is_nearly_feasible {
            self.filter.clear();
        }
        None
    }

    /// The factors behind `search`, which a snapshot does not keep.
    fn system_of(&mut self, cx: &Context, search: &FilterSearch) -> Result<Arc<System>> {
        if let Some(system) = &self.system {
            return Ok(system.clone());
        }
        let (diagonal_terms, local) = (self.current.diagonal_terms(&self.form), self.local()?);
        let system =
            System::new(&self.form, &local.kkt, &diagonal_terms, search.regularisation, cx.cancel)?;
        Ok(self.system.insert(Arc::new(system)).clone())
    }
}

impl Method for Interior {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        let step = match self.plan(cx)? {
            Next::Search(search) => self.search_step(&search),
            Next::Inward => self.inward_step(),
            Next::Rest(_) => Step::interior(
                Vector::zeros(self.form.n),
                "zero",
                "The run is over, so there is no step.",
            ),
        };
        Ok(step.measured(self.model()))
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let before = self.iterate.clone();
        let (point, verdict) = match self.plan(cx)? {
            Next::Search(search) => self.try_step(cx, search)?,
            Next::Inward => {
                (self.iterate, self.next) =
                    (Arc::new(iterate_at(cx, &self.form, &self.current, &[])), None);
                (self.current.point.clone(), Verdict::Accepted)
            }
            Next::Rest(_) => (self.current.point.clone(), Verdict::Rejected),
        };
        let (actual, predicted, length) =
            (before.f - point.f, step.predicted_reduction, norm(&step.vector));
        let violations = before.standing.as_ref().zip(cx.constraints());
        let outcome = Outcome {
            f: before.f,
            f_trial: point.f,
            actual,
            predicted,
            rho: ratio(actual, predicted),
            slope: dot(&before.gradient, &step.vector),
            length,
            extent: length,
            radius: f64::INFINITY,
            on_boundary: step.on_boundary,
            from_gradients: false,
            violation: violations
                .map(|(was, given)| [was.violation, given.limits().violation(&point.values)]),
        };
        Ok(Judged {
            outcome,
            decision: Decision {
                verdict,
                radius: f64::INFINITY,
                reason: "A line search has no radius.",
            },
        })
    }

    fn pace(&mut self, cx: &Context) -> Result<Pace> {
        Ok(match self.plan(cx)? {
            Next::Rest(reason) => Pace::Stuck(reason),
            _ => self.nearing.as_ref().map_or(Pace::Moving, |(pace, _)| *pace),
        })
    }

    fn candidate(&self, cx: &Context) -> Candidate<'_> {
        let (form, mut current) = (&self.form, BarrierIterate::clone(&self.current));
        let active = match &self.nearing {
            _ if matches!(self.next, Some(Next::Inward)) => {
                return Candidate::new(self.iterate.clone());
            }
            Some((_, active)) if !self.history.distrusts_multipliers => active.to_vec(),
            None if self.restoration.is_none() && !self.history.distrusts_multipliers => {
                near_sides(form, &current)
            }
            _ => touched_sides(form, &current),
        };
        if self.history.distrusts_multipliers && self.restoration.is_none() {
            current.y.fill(0.0);
        } else if self.restoration.is_none() && current.gradient.amax() == 0.0 {
            (current.y, current.z) = (&current.y * 0.0, &current.z * 0.0);
        }
        let symbolic = (matches!(self.source, Source::Exact) && self.restoration.is_none())
            .then_some(&form.plans.exact);
        Candidate {
            reusable: Reusable { symbolic, ..Reusable::default() },
            ..Candidate::new(Arc::new(iterate_at(cx, form, &current, &active)))
        }
    }

    fn gap(&self) -> f64 {
        dot(&self.current.point.gaps, &self.current.z) / self.form.weight
    }

    /// Where no point is strictly inside the limits, the multipliers grow wild and mislead the guess.
    fn reconsider(&mut self, _: &Context, pace: Pace) -> Result<bool> {
        (self.history.nearness, self.nearing) = (NEARER * self.history.nearness, None);
        let is_stuck = matches!(pace, Pace::Stuck(_)) && self.restoration.is_none();
        Ok(is_stuck && !std::mem::replace(&mut self.history.distrusts_multipliers, true))
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.iterate
    }

    fn region(&self) -> Region {
        Region { metric: None, shape: Shape::Unlimited, radius: f64::INFINITY, scale: None }
    }

    fn narrator(&self) -> &dyn Narrator {
        self
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        (self.local, self.system) = (None, None);
        // The iterate and the directions come to about twice the iterate.
        3 * self.current.bytes() + self.source.bytes()
    }

    fn restore(&mut self, cx: &Context) -> Result<()> {
        self.local = self.local_at(cx, &self.current, &self.source)?;
        Ok(())
    }

    fn warm_start(&self) -> Box<dyn Any> {
        Box::new(self.clone())
    }
}
