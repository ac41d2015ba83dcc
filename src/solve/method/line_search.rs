//! Steepest descent and Newton's method, which search along a line instead of trusting a region.

use std::sync::Arc;

use super::ball_sketch;
use super::interface::{Entry, Method, Rivalry, Start};
use super::settings::{Scaling, Settings};
use super::sketch::Sketch;
use super::smooth::{Demands, Descent, SmoothIterate, Stepper};
use crate::linalg::{dot, norm, unit};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Backtracking, Demand, Shape};
use crate::solve::iterate::Iterate;
use crate::solve::subproblem::{Model, Step};
use crate::support::error::Result;

const RIVALRY: Rivalry = Rivalry { steps: false, when_large: false, ..Rivalry::ALWAYS };

pub const STEEPEST_DESCENT: Entry = Entry {
    name: "steepest-descent",
    summary: "no region: an exact line search along the negative gradient",
    takes: Takes::Unconstrained,
    rivalry: RIVALRY,
    start: |cx, settings, from| Descent::boxed(LineSearch::Steepest, cx, settings, from),
};

pub const NEWTON: Entry = Entry {
    name: "newton",
    summary: "no region: Newton's step, halved until f falls enough",
    takes: Takes::Unconstrained,
    rivalry: RIVALRY,
    start: |cx, settings, from| Descent::boxed(LineSearch::Newton, cx, settings, from),
};

#[derive(Clone, Copy, PartialEq)]
enum LineSearch {
    Steepest,
    Newton,
    Undamped,
}

pub fn undamped(cx: &Context, settings: Arc<Settings>, from: Start) -> Result<Box<dyn Method>> {
    Descent::boxed(LineSearch::Undamped, cx, settings, from)
}

impl Stepper for LineSearch {
    type Judge = Backtracking;

    const SHAPE: Shape = Shape::Unlimited;

    fn demands(&self) -> Demands {
        Demands { is_dense: *self != Self::Steepest, scaling: Some(Scaling::None) }
    }

    fn judge(&self) -> Backtracking {
        Backtracking::new(match self {
            Self::Steepest => Demand::Fall,
            Self::Newton => Demand::Armijo,
            Self::Undamped => Demand::Value,
        })
    }

    fn leaves_saddles(&self) -> bool {
        false
    }

    fn propose(
        &mut self,
        cx: &Context,
        current: &SmoothIterate,
        judge: &Backtracking,
    ) -> Result<Step> {
        match self {
            Self::Steepest => steepest_descent(cx, &current.point, current.model(), judge.fraction),
            Self::Newton | Self::Undamped => Ok(newton(current.model(), judge.fraction)),
        }
    }

    fn restraint(&self, _: &SmoothIterate, _: f64, _: usize) -> String {
        "A line search has no region.".into()
    }

    fn sketch(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Sketch {
        ball_sketch::paths(&current.local, radius, step)
    }
}

const MOST_EVALUATIONS: usize = 200;

/// `fraction` of Newton's step. Each halving is a trial of its own.
fn newton(model: &Model, fraction: f64) -> Step {
    let (direction, modified) = match model.gauss_newton() {
        Some(step) => (step, false),
        None => (&model.convex().newton, model.convex().correction.is_some()),
    };
    let step = if fraction == 1.0 {
        Step::interior(direction.clone(), "newton", "The search tries the whole Newton step first.")
    } else {
        Step::boundary(
            direction * fraction,
            "backtrack",
            "The last trial along Newton's direction failed, so the step is halved.",
        )
    };
    Step { modified, ..step }
        .noting("newton", "Newton direction d = −H⁻¹g", direction)
        .noting("lambda", "λ, with s = λd", fraction)
        .measured(model)
}

/// The step to a minimum of f along −g: a zero of the slope, bracketed and then found by secants.
fn steepest_descent(cx: &Context, start: &Iterate, model: &Model, fraction: f64) -> Result<Step> {
    let downhill = -unit(&start.gradient);
    let cauchy = start.gradient_norm / model.curvature_along(&downhill);
    let mut length =
        if cauchy.is_normal() && cauchy > 0.0 { cauchy } else { norm(&start.x).max(1.0) };
    // (length, slope) on each side of the minimum.
    let (mut near, mut far) = ((0.0, -start.gradient_norm), (f64::INFINITY, f64::NAN));
    let mut evaluations = 0;
    while evaluations < MOST_EVALUATIONS {
        evaluations += 1;
        let x = &start.x + &downhill * length;
        let is_lower = cx.value(&x)? <= start.f + 1e-13 * start.f.abs();
        let slope = if is_lower { dot(&cx.gradient(&x)?, &downhill) } else { f64::NAN };
        let is_flat = slope.abs() <= 1e-10 * start.gradient_norm;
        *(if slope < 0.0 || is_flat { &mut near } else { &mut far }) = (length, slope);
        if is_flat || far.0 - near.0 <= 1e-12 * near.0 {
            break;
        }
        let secant = near.0 - near.1 * (far.0 - near.0) / (far.1 - near.1);
        // Every third guess bisects, so that the bracket shrinks from both sides.
        length = match () {
            () if far.0.is_infinite() => 2.0 * length,
            () if secant > near.0 && secant < far.0 && evaluations % 3 != 0 => secant,
            () => 0.5 * (near.0 + far.0),
        };
    }
    let length = near.0 * fraction;
    let step = Step::interior(
        downhill * length,
        "line-search",
        "The step ends where f stops falling along −g.",
    );
    Ok(Step { inner_iterations: evaluations, ..step }
        .noting("lambda", "λ, with s = −λg", length / start.gradient_norm)
        .measured(model))
}
