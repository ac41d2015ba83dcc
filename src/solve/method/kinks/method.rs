//! `madsen`, `fletcher-composite`, and what `auto` becomes at a kink.

use std::any::Any;
use std::sync::Arc;

use super::pace::Attempts;
use super::standing::with_multipliers;
use super::state::{Intent, Memory, State, Variant};
use super::trial::Candidate;
use crate::linalg::{Vector, norm};
use crate::problem::{Composite, Context, Goal, Takes};
use crate::solve::globalization::{Acceptance, RadiusControl, Region, Shape, Verdict};
use crate::solve::iterate::Iterate;
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::{Entry, Judged, Method, Narrator, Pace, Rivalry, Start};
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::optimality;
use crate::solve::subproblem::Step;
use crate::support::error::{Result, fail};

pub const MADSEN: Entry = Entry {
    name: "madsen",
    summary: "for kinks: each piece is linearised, and the step in the box is a linear program (II.10)",
    takes: Takes::Nonlinear,
    rivalry: Rivalry { when_smooth: false, ..Rivalry::ALWAYS },
    start: |cx, settings, from| named(Variant::Madsen, cx, settings, from),
};

pub const FLETCHER: Entry = Entry {
    name: "fletcher-composite",
    summary: "for kinks: the model of f + φ(F) keeps φ, and has curvature (II.11)",
    takes: Takes::Nonlinear,
    rivalry: Rivalry { when_smooth: false, ..Rivalry::ALWAYS },
    start: |cx, settings, from| named(Variant::Fletcher, cx, settings, from),
};

#[derive(Clone)]
pub struct Piecewise {
    state: State,
    attempts: Attempts,
    /// The proposed step, if it has been evaluated.
    proposal: Option<Arc<Candidate>>,
    reserve: Option<Arc<Candidate>>,
}

fn named(
    variant: Variant,
    cx: &Context,
    settings: Arc<Settings>,
    from: Start,
) -> Result<Box<dyn Method>> {
    let name = settings.strategy.name();
    if cx.goal() == Goal::Root {
        fail!("the strategy `{name}` minimises, and does not solve equations"; "minimise max(abs(…), abs(…)) of their two sides' differences");
    } else if variant != Variant::Madsen
        && settings.hessian.is_some_and(|source| source != HessianSource::Exact)
    {
        fail!("the strategy `{name}` takes the exact second derivatives of the pieces"; "leave out the option `hessian`; `madsen` and `bundle` need none");
    }
    Ok(Box::new(Piecewise::start(variant, cx, settings, from)?))
}

impl Piecewise {
    pub fn start(
        variant: Variant,
        cx: &Context,
        settings: Arc<Settings>,
        from: Start,
    ) -> Result<Self> {
        if let Some(Scaling::Fixed(scale)) = &settings.scaling
            && scale.len() != cx.size()
        {
            fail!("the scale has {} entries, but there are {} variables", scale.len(), cx.size());
        }
        let kept = from.warm_start::<Self>();
        let radius = match &from {
            Start::Beside { radius, .. } => Some(*radius).filter(|radius| radius.is_finite()),
            Start::After { resets_radius: false, .. } => {
                kept.as_ref().map(|kept| kept.state.radius())
            }
            _ => None,
        };
        let (x, radius) = (from.into_point(), radius.or(settings.radius));
        let composite = match &kept {
            Some(kept) => kept.state.current.local.composite.clone(),
            None => Arc::new(Composite::of(cx)?),
        };
        let at = composite.sample(cx, &x)?;
        if !at.values[0].is_finite() {
            return Err(cx.not_finite("f", &x));
        } else if !crate::support::simd::all_finite(&at.values[composite.constraints.clone()]) {
            let cause = cx.constraints().and_then(|given| given.diagnose(&x));
            fail!("at the start, {}", cause.unwrap_or("a constraint is not finite".into()));
        }
        let (start, travel) = (Arc::new(x.clone()), Arc::new(Vector::zeros(x.len())));
        let control = RadiusControl::default();
        let fresh = Memory {
            variant,
            settings,
            control,
            scale: None,
            keeps_scale: false,
            start,
            travel,
            units: Arc::new([]),
            penalty: 1.0,
        };
        let mut memory = match &kept {
            Some(kept) => Memory { variant, settings: fresh.settings, ..kept.state.memory.clone() },
            None => fresh,
        };
        memory.control = RadiusControl::default();
        memory.control.set_radius(radius.unwrap_or(x.amax().max(1.0)));
        let Some(local) = memory.look(cx, &composite, at, f64::INFINITY)? else {
            return Err(cx.not_finite("the gradient", &x));
        };
        memory.rescale(&local);
        if radius.is_none() {
            let most = memory.settings.policy.constants.max_radius.unwrap_or(f64::INFINITY);
            memory.control.set_radius(memory.length(&x.map(|x| x.abs().max(1.0))).min(most));
        }
        if kept.is_none() {
            let steepness = |row: usize| {
                Some(norm(&local.gradient(&mut local.seeds([(row, 1.0)]))))
                    .filter(|size| size.is_normal())
            };
            let own =
                |row: usize| local.row(row).fold(0.0, |size: f64, (_, slope)| size.hypot(slope));
            let units = composite.constraints.clone().map(own);
            memory.units = units.map(|size| if size.is_normal() { size } else { 1.0 }).collect();
            memory.penalty = steepness(0).unwrap_or(1.0);
        }
        let weights =
            kept.as_ref().map(|kept| &kept.state.current.weights[..]).filter(|own| !own.is_empty());
        let state = State::at(cx, memory, local, weights)?;
        Ok(Self { attempts: Attempts::new(&state), state, proposal: None, reserve: None })
    }
}

impl Method for Piecewise {
    fn propose(&mut self, cx: &Context) -> Result<Step> {
        let state = &self.state;
        let corrects = state.memory.variant == Variant::Auto && state.intent == Intent::Descend;
        self.proposal = corrects.then(|| state.corrected(cx)).transpose()?.map(Arc::new);
        Ok(state.step(self.proposal.as_deref()))
    }

    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged> {
        let candidate = match self.proposal.take().filter(|known| known.step == step.vector) {
            Some(known) => Arc::unwrap_or_clone(known),
            None => self.state.candidate(cx, &step.vector)?,
        };
        let polishes = self.state.intent == Intent::Polish;
        let judged = self.state.settle(cx, candidate, &mut self.reserve)?;
        if polishes || judged.decision.verdict == Verdict::Accepted {
            self.attempts.has_polished = polishes;
        }
        Ok(judged)
    }

    fn pace(&mut self, cx: &Context) -> Result<Pace> {
        match self.reserve {
            Some(_) => Ok(Pace::Moving),
            None => self.attempts.pace(cx, &mut self.state),
        }
    }

    fn candidate(&self, cx: &Context) -> optimality::Candidate<'_> {
        let (local, plan) = (&self.state.current.local, &self.state.plan);
        let pieces = Some((&local.composite, &plan.weights[..]));
        optimality::Candidate {
            pieces,
            ..optimality::Candidate::new(with_multipliers(cx, &self.state.point, local, plan))
        }
    }

    fn reconsider(&mut self, _: &Context, pace: Pace) -> Result<bool> {
        self.attempts.is_refused = matches!(pace, Pace::Settled(_));
        Ok(self.attempts.is_refused)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.state.point
    }

    fn region(&self) -> Region {
        Region {
            metric: None,
            shape: Shape::Box,
            radius: self.state.radius(),
            scale: self.state.memory.scale.clone(),
        }
    }

    fn narrator(&self) -> &dyn Narrator {
        &self.state
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    /// It keeps no factorisation. Each piece has a handful of numbers beside its slopes.
    fn shelve(&mut self) -> usize {
        let current = &self.state.current;
        let entries = current.local.slopes.values.len()
            + current.hessian.as_ref().map_or(0, |own| own.stored());
        16 * entries + 96 * (current.local.at.values.len() + current.local.at.z.len())
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn warm_start(&self) -> Box<dyn Any> {
        Box::new(self.clone())
    }
}
