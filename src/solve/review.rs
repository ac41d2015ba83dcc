//! What follows a trial: the judge is asked when the method, a tolerance or the length of the run
//! gives cause, and its verdict becomes an ending or a jump.

use std::sync::Arc;

use super::auto::{Turn, extrapolate};
use super::iterate::Iterate;
use super::method::{Escape, Pace, Settings};
use super::optimality::{
    self, Candidate, Ending, Evidence, Gain, OVERFLOW, PointKind, Status, Verdict,
};
use super::state::{Jump, State};
use crate::linalg::{Vector, norm};
use crate::problem::{Context, Limits};
use crate::support::error::Result;
use crate::support::simd;

/// The trials between looks along the path.
const LOOK_EVERY: usize = 20;
/// The judge is no solver: it sends one method on from a point that is not stationary only so often.
const MOST_RESCUES: usize = 20;
/// Nor does it do so again unless the last time gained this fraction of all the change of f.
const HEADWAY: f64 = 1e-8;
/// Against the start, a point this large may be on its way to infinity.
const RUN_OFF: f64 = 1e4;
/// Against the start, a point this large has run off, and its squares will soon overflow.
const FAR: f64 = 1e100;

const VERIFIED: &str = "The steps used a quasi-Newton matrix, but the true Hessian judged the end, and the evaluations include that. Set verify to off to do without it.";
const UNVERIFIED: &str = "With verify off, only the method's own model judged the end, so the point could be a saddle or a plateau.";

enum Finding {
    UnderWay,
    Jump(Jump),
    Ended(Ending, Evidence),
}

/// Σ |multiplier|·slack.
fn complementarity(limits: &Limits, values: &Vector, multipliers: &Vector) -> f64 {
    let used = multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0);
    used.map(|(i, y)| (y * limits.excess(i, values[i])).abs()).sum()
}

impl State {
    fn here(&self) -> &Arc<Iterate> {
        self.method.iterate()
    }

    fn has_run_off(&self) -> bool {
        simd::largest(self.here().x.as_slice()) > RUN_OFF * simd::largest(self.origin.x.as_slice())
    }

    fn ended(&self, status: Status, reason: &'static str) -> Finding {
        Finding::Ended(Ending::early(status, reason), Evidence::at(self.here().clone()))
    }

    /// The tolerance on the gradient that the point meets. Multipliers count only for constraints
    /// that x is on, so the gap is held to the same tolerance over the length of x.
    fn tolerance_met(&self, cx: &Context) -> Option<&'static str> {
        let (here, limits) =
            (self.here(), self.settings().gradient_limits(self.origin.gradient_norm));
        let gap = || {
            let standing = cx.constraints().zip(here.standing.as_deref());
            self.method.gap()
                + standing.map_or(0.0, |(given, own)| {
                    complementarity(given.limits(), &own.values, &own.row_multipliers)
                        + complementarity(given.bounds(), &here.x, &own.bound_multipliers)
                })
        };
        let is_met = |limit: f64| {
            here.gradient_norm <= limit && gap() <= limit * norm(&here.x).max(norm(&self.origin.x))
        };
        let reasons = ["the gradient is within gtol", "the gradient is within gtol_rel"];
        limits
            .into_iter()
            .zip(reasons)
            .find(|(limit, _)| limit.is_some_and(is_met))
            .map(|(_, reason)| reason)
    }

    fn verdict(&self, cx: &Context, pace: Pace) -> Result<Option<Verdict>> {
        let settings = self.settings();
        let waiver = match pace {
            Pace::Tolerated(reason) => Some(reason),
            Pace::Settled(reason)
                if !settings.verify || settings.xtol > Settings::default().xtol =>
            {
                Some(reason)
            }
            _ => self.tolerance_met(cx),
        };
        let is_due = match pace {
            Pace::Stuck(_) => true,
            Pace::Moving => self.reviews.has_jumped,
            _ => cx.counts().trials >= self.reviews.resumes_at,
        };
        if !is_due && waiver.is_none() {
            return Ok(None);
        }
        let own = self.method.candidate(cx);
        let is_at_rest = matches!(pace, Pace::Settled(_) | Pace::Stuck(_));
        let candidate = Candidate { waiver: waiver.or(own.waiver), is_at_rest, ..own };
        Ok(Some(match settings.verify {
            true => cx.checking(|| optimality::certify(cx, &candidate, &self.origin))?,
            false => optimality::unverified(cx, &candidate, &self.origin),
        }))
    }

    fn divergence(
        &self,
        cx: &Context,
        earlier: &Iterate,
        is_at_rest: bool,
    ) -> Result<Option<Finding>> {
        let path = [&self.origin.x, &earlier.x, &self.here().x];
        let ending = match self.settings().verify {
            false => None,
            true if self.method.has_derivatives() => {
                cx.checking(|| optimality::divergence(cx, path, is_at_rest))?
            }
            // Values may be costly, so they are spent only on a run that has gone far, or has stopped.
            true if cx.goal() != crate::problem::Goal::Minimum
                || !is_at_rest && !self.has_run_off() =>
            {
                None
            }
            true => cx.checking(|| {
                cx.on(&self.provenance.task.by_values(), |cx| {
                    optimality::divergence(cx, path, is_at_rest)
                })
            })?,
        };
        let has_overflowed =
            self.here().f <= OVERFLOW && self.here().violation() == 0.0 && self.origin.f > OVERFLOW;
        let ending = ending.or(has_overflowed.then(|| {
            Ending::early(Status::Unbounded, "f falls without bound, until it overflows")
        }));
        Ok(ending.map(|ending| self.ended(ending.status, ending.reason)))
    }

    /// The end of an attempt that can do no better, for this `reason` unless f has no lower bound.
    fn given_up(&self, cx: &Context, reason: &'static str) -> Result<Finding> {
        Ok(self
            .divergence(cx, &self.reviews.looked_from, true)?
            .unwrap_or_else(|| self.ended(Status::Stalled, reason)))
    }

    /// What becomes of a better point at `x`. None if the method is not sent there.
    fn rescue(&mut self, cx: &Context, x: Vector, gain: Gain) -> Result<Option<Finding>> {
        let (f, violation) = (self.here().f, self.here().violation());
        let has_gained = self.reviews.rescued_from.is_none_or(|[old_f, old_violation]| {
            old_f - f > HEADWAY * (self.origin.f - f).abs() || violation < 0.5 * old_violation
        });
        let is_allowed =
            has_gained && (matches!(gain, Gain::Escape(_)) || self.reviews.rescues < MOST_RESCUES);
        Ok(match (self.method.escape(cx, gain), gain) {
            (Escape::ByItself, _) => Some(Finding::UnderWay),
            (Escape::ByJump, _) if is_allowed => {
                if let Some(ended) =
                    self.divergence(cx, self.here(), false)?.filter(|_| gain != Gain::Feasibility)
                {
                    return Ok(Some(ended));
                }
                (self.reviews.rescues, self.reviews.rescued_from) =
                    (self.reviews.rescues + 1, Some([f, violation]));
                Some(Finding::Jump(Jump::Better(x, gain)))
            }
            (_, Gain::Escape(point)) if cx.goal() != crate::problem::Goal::Root => {
                let ending = Ending {
                    point,
                    ..Ending::early(
                        Status::NotAMinimum,
                        "the point is stationary, but f is lower nearby",
                    )
                };
                Some(Finding::Ended(ending, Evidence::at(self.here().clone())))
            }
            _ => None,
        })
    }

    /// Every so often: whether the run is on its way to infinity, or could leap ahead.
    fn look_along_path(&mut self, cx: &Context) -> Result<Finding> {
        let (here, trials) = (self.here().clone(), cx.counts().trials);
        if trials < self.reviews.looked_at + LOOK_EVERY && here.f > OVERFLOW {
            return Ok(Finding::UnderWay);
        }
        let earlier = std::mem::replace(&mut self.reviews.looked_from, here.clone());
        (self.reviews.looked_at, self.reviews.looks) = (trials, self.reviews.looks + 1);
        let [size, earlier_size, first_size] =
            [&here, &earlier, &self.origin].map(|at| simd::largest(at.x.as_slice()));
        let is_far = size > FAR * first_size.max(1.0);
        // A long run that goes nowhere is looked at ever more rarely.
        let is_due = self.reviews.looks.is_power_of_two()
            || size > 2.0 * earlier_size
            || here.f <= OVERFLOW
            || is_far;
        if is_due && let Some(ended) = self.divergence(cx, &earlier, false)? {
            return Ok(ended);
        } else if is_far {
            return Ok(self.ended(
                Status::Stalled,
                "x runs off to infinity while f levels off, so there may be no minimum",
            ));
        }
        let leaps = self.portfolio.is_some() && self.settings().leaps && self.method.may_leap();
        let leap = if leaps {
            extrapolate(cx, [&self.origin, &earlier, &here], LOOK_EVERY)?
        } else {
            None
        };
        Ok(leap.map_or(Finding::UnderWay, |x| Finding::Jump(Jump::Leap(x))))
    }

    /// Decides what follows: the method's next step, a jump, or the end of the run.
    pub fn look_ahead(&mut self, cx: &Context) -> Result<()> {
        let before = self.settings().max_evals.map(|_| self.clone());
        let decided = self.decide(cx);
        match before.filter(|_| cx.is_spent()) {
            Some(before) => *self = before,
            None => return decided,
        }
        self.run_out(cx)
    }

    fn decide(&mut self, cx: &Context) -> Result<()> {
        let left = self
            .settings()
            .trial_limit(cx.size(), self.method.has_derivatives())
            .saturating_sub(cx.counts().trials);
        (self.jump, self.ending) = (None, None);
        let jump = loop {
            self.anchor(cx);
            let mut jump = None;
            match if self.end.is_some() { Finding::UnderWay } else { self.review(cx)? } {
                Finding::Ended(ending, evidence) if self.is_a_move(&evidence.witness) => {
                    break Some(Jump::Witness(ending, evidence));
                }
                Finding::Ended(ending, evidence) => self.end = Some((ending, evidence)),
                Finding::Jump(found) => jump = Some(found),
                Finding::UnderWay => {}
            }
            let is_sent_down = matches!(jump, Some(Jump::Better(_, Gain::Descent)));
            let turn = self.portfolio.as_mut().and_then(|own| {
                own.turn(
                    &self.provenance.task,
                    (&*self.method, self.end.as_ref(), is_sent_down),
                    &self.origin,
                    left,
                )
            });
            match turn {
                // Another model at the same point takes no trial.
                Some(turn @ Turn::Switch(_)) => drop(self.turn(cx, &turn)?),
                Some(turn) => break Some(Jump::Turn(turn)),
                None => break jump,
            }
        };
        // Work that was cut short may have been judged on half an answer.
        cx.cancel.check()?;
        let limit =
            Ending::early(Status::IterationLimit, "the allowed trials (max_iter) are used up");
        self.jump = jump.filter(|_| left > 0).map(Arc::new);
        if self.jump.is_none() {
            self.ending =
                self.end.as_ref().map(|(ending, _)| *ending).or((left == 0).then_some(limit));
        }
        Ok(())
    }

    /// Whether `witness` differs from the method's point in a digit that `xtol` counts.
    fn is_a_move(&self, witness: &Arc<Iterate>) -> bool {
        let here = self.method.iterate();
        let size = || simd::largest(here.x.as_slice()).max(simd::largest(self.origin.x.as_slice()));
        !Arc::ptr_eq(here, witness)
            && simd::greatest(here.x.as_slice(), witness.x.as_slice(), |a, b| (a - b).abs())
                > self.settings().xtol * size()
    }

    /// What follows for the present method.
    fn review(&mut self, cx: &Context) -> Result<Finding> {
        if let Some(Verdict::Ended(ending, evidence)) =
            (cx.counts().trials == 0).then(|| optimality::contradiction(cx, self.here())).flatten()
        {
            return Ok(Finding::Ended(ending, evidence));
        }
        loop {
            let pace = self.method.pace(cx)?;
            let verdict = self.verdict(cx, pace)?;
            self.reviews.has_jumped = false;
            let why = match verdict {
                None => return self.look_along_path(cx),
                Some(Verdict::Ended(ending, _))
                    if ending.status == Status::NotAMinimum
                        && self.method.escape(cx, Gain::Escape(ending.point))
                            == Escape::ByItself =>
                {
                    return Ok(Finding::UnderWay);
                }
                Some(Verdict::Ended(ending, evidence)) => {
                    // Far along a valley, its slope is within the rounding error of the gradient.
                    if ending.status == Status::Converged
                        && ending.point == PointKind::Degenerate
                        && self.has_run_off()
                        && let Some(ended) = self.divergence(cx, self.here(), false)?
                    {
                        return Ok(ended);
                    }
                    let is_quasi_newton =
                        self.settings().hessian.is_some_and(|source| source.is_quasi_newton());
                    let remark = if self.settings().verify {
                        is_quasi_newton.then_some(VERIFIED)
                    } else {
                        Some(UNVERIFIED)
                    };
                    return Ok(Finding::Ended(
                        Ending { remark: self.method.remark().or(remark), ..ending },
                        evidence,
                    ));
                }
                Some(Verdict::Better(x, gain)) => match self.rescue(cx, x, gain)? {
                    Some(finding) => return Ok(finding),
                    None => None,
                },
                Some(Verdict::Undecided(why)) => why,
            };
            self.reviews.resumes_at =
                cx.counts().trials + (1 << (self.reviews.refusals / 2).min(16));
            self.reviews.refusals += 1;
            let has_changed = self.method.reconsider(cx, pace)?;
            match (pace, why) {
                (Pace::Stuck(_), _) | (Pace::Settled(_), None) if has_changed => {}
                (Pace::Stuck(reason), why) => return self.given_up(cx, why.unwrap_or(reason)),
                (Pace::Settled(_) | Pace::Tolerated(_), Some(why)) => {
                    return self.given_up(cx, why);
                }
                _ => return self.look_along_path(cx),
            }
        }
    }
}
