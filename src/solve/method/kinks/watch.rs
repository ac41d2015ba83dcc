//! `auto` on a formula with kinks: the smooth method runs until it meets one, and the piecewise
//! method goes on from there.

use std::any::Any;
use std::sync::Arc;

use super::method::Piecewise;
use super::state::Variant;
use crate::linalg::Vector;
use crate::problem::{Composite, Context, Goal, Kink, KinkKind, Kinks, Sample};
use crate::solve::globalization::{Region, Verdict};
use crate::solve::method::ending::{Ending, Status};
use crate::solve::method::interface::{Iterate, Judged, Method, Narrator, Start, Starter};
use crate::solve::method::settings::Settings;
use crate::solve::subproblem::Step;
use crate::support::error::Result;

/// A trial whose ρ is this near to 1 has met nothing that the smooth model cannot follow.
const FAITHFUL: f64 = 0.25;
/// A step has come near the 0 of a norm if it changes the components by this share of it.
const NEAR_APEX: f64 = 0.5;
/// The slope of f by a norm is read at this share of it.
const BESIDE_APEX: f64 = 1e-3;
/// The share of x within which a smooth method may converge beside a kink, or stall.
const NEARBY: [f64; 2] = [1e-8, 1e-4];
/// Gauss–Newton mostly passes the kinks of residuals, so it may fail at this many.
const PATIENCE: usize = 10;

struct Watch {
    method: Box<dyn Method>,
    has_switched: bool,
    /// The trials that a kink has spoilt.
    meetings: usize,
    /// None until it is needed.
    composite: Option<Arc<Composite>>,
    /// For each kink, whether a minimum could lie on it. None until it is needed.
    may_hold: Option<Arc<[bool]>>,
}

/// The method that `smooth` starts, watched for kinks if the task has any.
pub fn watched(
    smooth: Starter,
    cx: &Context,
    settings: Arc<Settings>,
    from: Start,
) -> Result<Box<dyn Method>> {
    let kinks = cx.kinks();
    // Newton's method finds a root across kinks as it is.
    if kinks == Kinks::None || cx.goal() == Goal::Root {
        return smooth(cx, settings, from);
    }
    let piecewise = |from| Piecewise::start(Variant::Auto, cx, settings.clone(), from);
    if kinks == Kinks::AtMinima || from.legacy::<Piecewise>().is_some() {
        return Ok(Box::new(piecewise(from)?));
    }
    let x = from.point().clone();
    Ok(match smooth(cx, settings.clone(), from) {
        Ok(method) => Box::new(Watch {
            method,
            has_switched: false,
            meetings: 0,
            composite: None,
            may_hold: None,
        }),
        // A norm has no gradient where it is 0.
        Err(error) => match Composite::of(cx) {
            Ok(composite) if is_on_kink(&composite, &x, NEARBY[0]) => {
                Box::new(piecewise(Start::At(x))?)
            }
            _ => return Err(error),
        },
    })
}

/// Whether a kink is within the share `nearby` of `x`.
fn is_on_kink(composite: &Composite, x: &Vector, nearby: f64) -> bool {
    let nudge = crate::linalg::patternless(x.len()) * (x.len() as f64).sqrt();
    let nudge = x.zip_map(&nudge, |x, share| {
        share * (nearby * x.abs()).max(f64::MIN_POSITIVE.sqrt().sqrt())
    });
    let here = composite.kinks_at(x);
    let has_tie = |(kink, height): (&Kink, &f64)| {
        kink.kind != KinkKind::Norm
            && kink.rows.clone().filter(|row| here.values[*row] == *height).count() > 1
    };
    composite.kinks.iter().zip(&here.z[composite.size..]).any(has_tie)
        || [x + &nudge, x - &nudge]
            .iter()
            .any(|near| between(composite, &here, &composite.kinks_at(near)).any(|lies| lies))
}

/// For each kink, whether a minimum could lie on it. None can on the 0 of a norm from which f falls
/// away, as it does from two atoms in one place.
fn may_hold(cx: &Context, composite: &Composite, mut at: Sample) -> Arc<[bool]> {
    let is_norm = |k: &usize| composite.kinks[*k].kind == KinkKind::Norm;
    let mut holds = vec![true; composite.kinks.len()];
    (0..holds.len()).filter(is_norm).for_each(|k| at.z[composite.size + k] *= BESIDE_APEX);
    let slopes =
        (0..holds.len()).any(|k| is_norm(&k)).then(|| composite.slopes(cx, &at).ok()).flatten();
    for (j, _) in slopes.iter().flat_map(|(rows, _)| rows.row(0)).filter(|(_, slope)| *slope < 0.0)
    {
        j.checked_sub(composite.size).filter(is_norm).into_iter().for_each(|k| holds[k] = false);
    }
    holds.into()
}

/// For each kink, whether it lies between two points.
fn between<'a>(
    composite: &'a Composite,
    from: &'a Sample,
    to: &'a Sample,
) -> impl Iterator<Item = bool> + 'a {
    composite.kinks.iter().zip(composite.size..).map(|(kink, place)| {
        let mut rows = kink.rows.clone();
        if kink.kind == KinkKind::Norm {
            let change = rows
                .skip(1)
                .fold(0.0, |size: f64, row| size.hypot(to.values[row] - from.values[row]));
            return change > NEAR_APEX * from.z[place];
        }
        rows.any(|row| from.values[row] < from.z[place] && to.values[row] == to.z[place])
            || kink
                .rows
                .clone()
                .any(|row| from.values[row] == from.z[place] && to.values[row] < to.z[place])
    })
}

impl Watch {
    /// None if the formula is too large to lift, and the smooth method must do what it can.
    fn composite(&mut self, cx: &Context) -> Option<Arc<Composite>> {
        self.composite = self.composite.take().or_else(|| Composite::of(cx).ok().map(Arc::new));
        self.composite.clone().filter(|composite| !composite.kinks.is_empty())
    }

    fn switch(&mut self, cx: &Context) -> Result<()> {
        let from = Start::At(self.iterate().x.clone());
        self.method = Box::new(Piecewise::start(Variant::Auto, cx, self.settings().clone(), from)?);
        self.has_switched = true;
        Ok(())
    }

    fn has_met(&mut self, cx: &Context, from: &Vector, step: &Step) -> bool {
        let is_harmless = self.may_hold.as_ref().is_some_and(|holds| !holds.contains(&true));
        let Some(composite) = self.composite(cx).filter(|_| !is_harmless) else { return false };
        let (here, there) = (composite.kinks_at(from), composite.kinks_at(&(from + &step.vector)));
        let holds = self.may_hold.get_or_insert_with(|| may_hold(cx, &composite, here.clone()));
        between(&composite, &here, &there).zip(holds.iter()).any(|(lies, holds)| lies && *holds)
    }
}

impl Method for Watch {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        self.method.propose(cx)
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let before = self.iterate().clone();
        let mut judged = self.method.settle(cx, step)?;
        let is_faithful = judged.decision.verdict == Verdict::Accepted
            && (judged.outcome.rho - 1.0).abs() <= FAITHFUL
            && cx.constraints().is_none_or(|given| !given.has_kinks());
        self.meetings +=
            usize::from(!self.has_switched && !is_faithful && self.has_met(cx, &before.x, step));
        let patience = if cx.goal() == Goal::Minimum { 1 } else { PATIENCE };
        if !self.has_switched && self.meetings >= patience {
            self.switch(cx)?;
            judged.decision.radius = self.region().radius;
            judged.decision.reason =
                "The step met a kink, so from here on the model keeps the kinks, in a box.";
        }
        Ok(judged)
    }

    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        let ending = self.method.ending(cx)?;
        let Some(status) = ending.map(|ending| ending.status).filter(|_| !self.has_switched) else {
            return Ok(ending);
        };
        let x = self.iterate().x.clone();
        let nearby = match status {
            Status::Converged | Status::NotAMinimum => NEARBY[0],
            Status::Stalled | Status::Infeasible => NEARBY[1],
            _ => return Ok(ending),
        };
        if !self.composite(cx).is_some_and(|composite| is_on_kink(&composite, &x, nearby)) {
            return Ok(ending);
        }
        self.switch(cx)?;
        self.method.ending(cx)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        self.method.iterate()
    }

    fn region(&self) -> Region {
        self.method.region()
    }

    fn settings(&self) -> &Arc<Settings> {
        self.method.settings()
    }

    fn narrator(&self) -> &dyn Narrator {
        self.method.narrator()
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(Self {
            method: self.method.fork(),
            composite: self.composite.clone(),
            may_hold: self.may_hold.clone(),
            ..*self
        })
    }

    fn shelve(&mut self) -> usize {
        self.method.shelve()
    }

    fn restore(&mut self, cx: &Context) -> Result<()> {
        self.method.restore(cx)
    }

    fn legacy(&self) -> Box<dyn Any> {
        self.method.legacy()
    }
}
