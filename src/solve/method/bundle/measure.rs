//! When the planes show that x is stationary.
//!
//! With sizes as the units of x, let S be the slope of f near x. The test is
//! ε + R·‖z‖²/S ≤ tolerance, where z is the aggregate subgradient and ε its error: the model, in
//! a region R times wider than one subgradient would give, falls by no more than the tolerance.
//! Both sides are in the units of f, so those units do not matter.

use super::cuts::{Cut, Tangent};
use super::problem::{DIFFERENCE, ProblemData};
use super::program::{Plan, nearest};
use crate::linalg::{EPSILON, Vector, norm};
use crate::problem::Context;
use crate::solve::method::settings::Settings;
use crate::support::error::Result;

/// R.
const REACH: f64 = 100.0;
/// The fraction of f, or of its change over one size, that is not worth more trials.
pub const NEGLIGIBLE: f64 = 1e-12;
/// A difference of values is trusted if it is this many rounding errors.
const NOISES: f64 = 8.0;
/// A run that makes no more progress may miss the tolerance by this factor.
pub const FORGIVEN: f64 = 1e3;
/// What "near x" means, in sizes.
pub const NEARBY: f64 = 1e-4;
/// The planes of a proof come from within this many sizes of x, in the mean square.
pub const LOCAL: f64 = 1e-3;

/// A feasible point near `x`, which is off any kink through x but for chance. Seeds 2k and 2k + 1
/// go opposite ways.
pub fn nudged(cx: &Context, problem: &ProblemData, x: &Vector, seed: u64) -> Result<Vector> {
    let mut random = fastrand::Rng::with_seed(seed / 2);
    let reach = if seed.is_multiple_of(2) { NEARBY } else { -NEARBY };
    let way = Vector::from_fn(x.len(), |_, _| 2.0 * random.f64() - 1.0);
    let shift = way.component_mul(&problem.sizes(x)) * (reach / norm(&way));
    feasible(cx, problem, &(x + shift))
}

/// The nearest feasible point.
pub fn feasible(cx: &Context, problem: &ProblemData, x: &Vector) -> Result<Vector> {
    let inside = problem.bounds.project(x);
    if problem.admits(&inside) { Ok(inside) } else { Ok(nearest(problem, x, cx.cancel)?.0) }
}

/// The scales of f near a point. At a smooth minimum the planes alone show none.
pub struct Survey {
    pub x: Vector,
    noise: f64,
    /// The largest size of each entry of the subgradient.
    slopes: Vector,
}

impl Survey {
    pub fn at(cx: &Context, problem: &ProblemData, x: &Vector) -> Result<Self> {
        let mut slopes = Vector::zeros(x.len());
        for seed in 0..2 {
            let slope = problem.subgradient(cx, &nudged(cx, problem, x, seed)?)?;
            slopes =
                slopes.sup(&slope.map(|entry| if entry.is_finite() { entry.abs() } else { 0.0 }));
        }
        let noise = Some(cx.rounding_of_f(x)?).filter(|noise| noise.is_finite()).unwrap_or(0.0);
        Ok(Self { x: x.clone(), noise, slopes })
    }
}

/// Both sides of the test.
#[derive(Clone, Copy, Default)]
pub struct Measure {
    pub gap: f64,
    pub tolerance: f64,

    /// S, from the planes that have weight.
    pub slope: f64,
    /// S, from the survey.
    pub slope_nearby: f64,
}

impl Measure {
    pub fn of(
        (problem, centre): (&ProblemData, &Tangent),
        (cuts, plan): (&[Cut], &Plan),
        survey: Option<&Survey>,
        settings: &Settings,
    ) -> Self {
        // A slope that a bound bears is no measure for the other variables.
        let held = &plan.constraints.bound_multipliers;
        let free = problem
            .sizes(&centre.x)
            .zip_map(held, |size, multiplier| if multiplier == 0.0 { size } else { 0.0 });
        let steepness = |slope: &Vector| norm(&slope.component_mul(&free));
        let weighty = cuts.iter().zip(&plan.weights).filter(|(_, weight)| **weight > 0.0);
        let slope = weighty.map(|(cut, weight)| weight * steepness(&cut.tangent.slope)).sum();
        let slope_nearby = survey.map_or(0.0, |survey| steepness(&survey.slopes));
        let (most, left) = (slope_nearby.max(slope), steepness(&plan.aggregate));
        let gap = plan.error + if left > 0.0 { REACH * left * (left / most) } else { 0.0 };
        let noise = survey.map_or(0.0, |survey| survey.noise).max(EPSILON * centre.f.abs());
        let asked =
            if settings.xtol > Settings::default().xtol { settings.xtol * most } else { 0.0 };
        let blur = if problem.is_differenced { DIFFERENCE } else { EPSILON };
        let negligible = NOISES * noise + NEGLIGIBLE * most.min(centre.f.abs()) + asked;
        let tolerance = negligible + NOISES * blur * most;
        Self { gap, tolerance, slope, slope_nearby }
    }

    pub fn is_met(&self) -> bool {
        self.gap <= self.tolerance
    }
}
