//! Steepest descent, Newton's method and conjugate gradients, which search along a line instead of
//! trusting a region.

use super::ball_sketch;
use super::bracketing::{self, Conditions};
use super::interface::{Entry, Method, Rivalry, Start};
use super::settings::{Beta, Search};
use super::settings::{Scaling, Settings};
use super::sketch::Sketch;
use super::smooth::{Demands, Descent, SmoothIterate, Stepper};
use crate::linalg::{Vector, dot, norm, unit};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Backtracking, Demand, Shape};
use crate::solve::iterate::Iterate;
use crate::solve::subproblem::Step;
use crate::support::error::Result;
use std::sync::Arc;

const RIVALRY: Rivalry = Rivalry { steps: false, when_large: false, ..Rivalry::ALWAYS };

pub const STEEPEST_DESCENT: Entry = Entry {
    name: "steepest-descent",
    summary: "no region: an exact line search along the negative gradient",
    takes: Takes::Unconstrained,
    rivalry: RIVALRY,
    start: |cx, settings, from| start(Way::Steepest, Search::Exact, cx, settings, from),
};

pub const NEWTON: Entry = Entry {
    name: "newton",
    summary: "no region: Newton's step, halved until f falls enough",
    takes: Takes::Unconstrained,
    rivalry: RIVALRY,
    start: |cx, settings, from| start(Way::Newton, Search::Armijo, cx, settings, from),
};

pub const CONJUGATE_GRADIENT: Entry = Entry {
    name: "conjugate-gradient",
    summary: "no region: nonlinear conjugate gradients, with a Wolfe line search",
    takes: Takes::Unconstrained,
    rivalry: RIVALRY,
    start: |cx, settings, from| start(Way::Conjugate, Search::Wolfe, cx, settings, from),
};

/// The c₂ of Wolfe's conditions. Conjugate gradients need a nearer minimum (Nocedal and Wright, 3.1).
const CURVATURE: f64 = 0.9;
const CONJUGATE_CURVATURE: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Steepest,
    Newton,
    Conjugate,
}

#[derive(Clone)]
struct LineSearch {
    way: Way,
    /// None takes every step whole.
    search: Option<Search>,
    last: Option<Arc<Conjugate>>,
}

/// A direction of conjugate gradients, with the point that it leaves.
struct Conjugate {
    from: Arc<Iterate>,
    direction: Vector,
    beta: f64,
    /// The directions since the last restart.
    count: usize,
}

fn start(
    way: Way,
    usual: Search,
    cx: &Context,
    settings: Arc<Settings>,
    from: Start,
) -> Result<Box<dyn Method>> {
    let search = Some(settings.line_search.unwrap_or(usual));
    Descent::boxed(LineSearch { way, search, last: None }, cx, settings, from)
}

pub fn undamped(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    Descent::boxed(LineSearch { way: Way::Newton, search: None, last: None }, cx, settings, from)
}

impl Conjugate {
    /// d = −g + β·d₋. It restarts along −g after n steps, and where d would not lead down.
    fn at(here: &Arc<Iterate>, last: Option<&Self>, formula: Beta) -> Self {
        let (g, from) = (&*here.gradient, here.clone());
        let continued = last.filter(|last| last.count < g.len()).and_then(|last| {
            let (change, old) = (g - &*last.from.gradient, last.from.gradient_norm);
            let beta = match formula {
                Beta::FletcherReeves => (here.gradient_norm / old).powi(2),
                Beta::PolakRibiere => (dot(g, &change) / old / old).max(0.0),
                Beta::HestenesStiefel => dot(g, &change) / dot(&last.direction, &change),
            };
            let direction = &last.direction * beta - g;
            (beta.is_normal() && dot(g, &direction) < 0.0).then(|| Self {
                from: from.clone(),
                direction,
                beta,
                count: last.count + 1,
            })
        });
        continued.unwrap_or_else(|| Self { from, direction: -g, beta: 0.0, count: 1 })
    }
}

impl LineSearch {
    /// The direction as a step, with its workings.
    fn direction(&mut self, current: &SmoothIterate) -> Step {
        let (model, here) = (current.model(), &current.point);
        match self.way {
            Way::Steepest => Step::interior(
                -&*here.gradient,
                "line-search",
                "The step ends where f stops falling along −g.",
            ),
            Way::Newton => {
                let (direction, modified) = match model.gauss_newton() {
                    Some(step) => (step, false),
                    None => (&model.convex().newton, model.convex().correction.is_some()),
                };
                let step = Step::interior(
                    direction.clone(),
                    "newton",
                    "The search tries the whole Newton step first.",
                );
                Step { modified, ..step }.noting("newton", "Newton direction d = −H⁻¹g", direction)
            }
            Way::Conjugate => {
                let known = self.last.clone().filter(|last| Arc::ptr_eq(&last.from, here));
                let own = known.unwrap_or_else(|| {
                    Arc::new(Conjugate::at(here, self.last.as_deref(), current.settings.beta))
                });
                let step = Step::interior(
                    own.direction.clone(),
                    "conjugate",
                    "The search tries the whole direction first.",
                );
                let own = self.last.insert(own);
                step.noting("beta", "β, which is 0 at a restart", own.beta).noting(
                    "direction",
                    "direction d = −g + β·(the last d)",
                    &own.direction,
                )
            }
        }
    }
}

impl Stepper for LineSearch {
    type Judge = Backtracking;
    const SHAPE: Shape = Shape::Unlimited;

    fn demands(&self) -> Demands {
        Demands { is_dense: self.way == Way::Newton, scaling: Some(Scaling::None) }
    }

    fn judge(&self) -> Backtracking {
        Backtracking::new(match self.search {
            Some(Search::Exact) => Demand::Fall,
            Some(_) => Demand::Armijo,
            None => Demand::Value,
        })
    }

    fn leaves_saddles(&self) -> bool {
        false
    }

    /// Each halving is a trial of its own. The other searches make their tries within one trial.
    fn propose(
        &mut self,
        cx: &Context,
        current: &SmoothIterate,
        judge: &Backtracking,
    ) -> Result<Step> {
        let (mut step, model, here) = (self.direction(current), current.model(), &current.point);
        let mut alpha = judge.fraction;
        if let Some(search @ (Search::Wolfe | Search::Exact)) = self.search {
            let curvature =
                if self.way == Way::Conjugate { CONJUGATE_CURVATURE } else { CURVATURE };
            let wolfe =
                Conditions { armijo: current.settings.policy.thresholds().armijo, curvature };
            let (way, length) = (unit(&step.vector), norm(&step.vector));
            let least = -dot(&here.gradient, &way) / model.curvature_along(&way);
            let first = match self.way {
                Way::Newton => length,
                _ if least.is_normal() && least > 0.0 => least,
                _ => norm(&here.x).max(1.0),
            };
            let found = bracketing::search(
                cx,
                here,
                &step.vector,
                first,
                (search == Search::Wolfe).then_some(wolfe),
            )?;
            alpha *= found.alpha;
            step.inner_iterations = found.tries.len();
            step = step.noting("tries", "φ(α) = f(x + αd), and its slope is φ′(α)", found.table());
            if search == Search::Wolfe {
                step.reason = "The search stops at the first α that meets the strong Wolfe conditions: f falls enough (Armijo), and its slope has flattened.";
                step = step.noting("c2", "c₂, with |φ′(α)| ≤ c₂·|φ′(0)|", curvature);
            } else if self.way != Way::Steepest {
                step.reason = "The step ends where f stops falling along d.";
            }
        } else if judge.fraction < 1.0 {
            (step.kind, step.reason, step.on_boundary) = (
                "backtrack",
                "The last trial along this direction failed, so the step is halved.",
                true,
            );
        } else if self.way == Way::Steepest {
            step.reason = "The search tries the whole of −g first.";
        }
        step.vector *= alpha;
        let meaning = if self.way == Way::Steepest {
            "step length α, with s = −αg"
        } else {
            "step length α, with s = αd"
        };
        Ok(step.noting("lambda", meaning, alpha).measured(model))
    }

    fn inherit(&mut self, earlier: &Self) {
        self.last = earlier.last.clone().filter(|_| earlier.way == self.way);
    }

    fn restraint(&self, _: &SmoothIterate, _: f64, _: usize) -> String {
        "A line search has no region.".into()
    }

    fn sketch(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Sketch {
        ball_sketch::paths(&current.local, radius, step)
    }
}
