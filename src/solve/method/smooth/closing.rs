//! The end of a costly run, from one factor F of a matrix near the Hessian H.
//!
//! Near a minimum, the corrections −F⁻¹g shrink fast, and need only gradients. The same iteration
//! on an error, v ← v − F⁻¹Hv with H taken at the end, tells the kind of point. If it takes every v
//! to 0, H is positive definite as F is; a v that it leaves as it was is a flat direction.

use std::sync::Arc;

use super::economy::is_free;
use super::progress::Progress;
use super::site::Site;
use super::stationarity::Yardstick;
use crate::linalg::{
    Curvature, Diagonal, EPSILON, Factor, Vector, dot, moved, norm, patternless, times, unit,
};
use crate::problem::{Context, Goal};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::Iterate;
use crate::solve::subproblem::{Model, Step};
use crate::support::error::Result;
use crate::support::simd;

/// The kind of the step.
pub const CLOSING: &str = "closing";
/// The first attempt is made when the model's gain is this share of the fall so far: for Newton's
/// model, and for a limited-memory one, whose trials cost far less than an attempt.
const NEAR: [f64; 2] = [1e-7, 1e-9];
/// Each further attempt is made this much nearer.
const NEARER: f64 = 1e-4;
const MOST_ROUNDS: usize = 8;
/// Each correction must be at most this share of the last, and so must each error.
const CONTRACTION: f64 = 0.25;
/// A singular H is factored with this share of its diagonal added.
const STIFFENING: f64 = 1e-6;
/// Corrections that cease to shrink are rounding error of g, if F makes them no larger than this.
const DRIFT: f64 = 64.0 * EPSILON / STIFFENING;
/// The diagonal serves as F if the other entries are within this share of it.
const DOMINATED: f64 = 0.01;
/// An error has died out when it is this share of what any one direction had of it at first.
const EXTINCT: f64 = 1e-2;
/// Curvature below this share of F's is none.
const FLAT: f64 = 1e-3;

/// A stationary point, with the true Hessian there.
pub struct Landing {
    pub point: Arc<Iterate>,
    pub hessian: Curvature,
    /// A direction without curvature; none if the Hessian is positive definite.
    pub flat: Option<Vector>,
}

#[derive(Clone, Default)]
pub struct Closer {
    /// The gain at which an attempt last failed.
    failed_at: Option<f64>,
    /// Where the closing step leads, from when it is planned until the point has been judged.
    pub landing: Option<Arc<Landing>>,
}

impl Closer {
    /// The closing step, if it is time to try and one is found.
    pub fn attempt(
        &mut self,
        cx: &Context,
        site: &mut Site,
        progress: &Progress,
    ) -> Result<Option<Step>> {
        let settings = &site.settings;
        if !(progress.moved && is_free(cx, settings) && settings.verify)
            || cx.goal() == Goal::Root
            || progress.seeks_root
        {
            return Ok(None);
        }
        let (model, is_limited) = (site.model(), site.modeller.source == HessianSource::Lbfgs);
        let gain = match is_limited {
            true => model.newton().map_or(f64::INFINITY, |step| -dot(&model.gradient, step)),
            false => progress.foreseen_gain,
        };
        let first = NEAR[usize::from(is_limited)] * (site.origin.f - site.point.f);
        if gain >= self.failed_at.map_or(first, |earlier| NEARER * earlier)
            || site.modeller.source.is_dense()
        {
            return Ok(None);
        }
        self.failed_at = Some(gain);
        let Some((step, landing)) = close(cx, site)? else {
            if is_limited && site.settings.hessian.is_none() {
                site.adopt_hessian(cx)?;
            }
            return Ok(None);
        };
        self.landing = Some(Arc::new(landing));
        Ok(Some(step))
    }
}

/// The step from `site` to a stationary point that is no saddle, if one factor can find and prove it.
fn close(cx: &Context, site: &Site) -> Result<Option<(Step, Landing)>> {
    let factor = match site.modeller.source {
        HessianSource::Lbfgs => {
            let hessian = cx.hessian(&site.point.x, cx.is_small())?;
            // A limited-memory model gets this near only where the curvatures are not far apart.
            hessian.and_then(|hessian| {
                Model::new(site.point.gradient.clone(), hessian).regularised(STIFFENING)
            })
        }
        _ => cheapest_factor(site.model()),
    };
    let Some(factor) = factor else { return Ok(None) };
    let Some((point, rounds)) = corrected(cx, site, &*factor)? else { return Ok(None) };
    let Some(hessian) = cx.hessian(&point.x, false)? else { return Ok(None) };
    let Some(flat) = survivor(&Model::new(point.gradient.clone(), hessian.clone()), &*factor)
    else {
        return Ok(None);
    };
    let reason = "The minimum is near, so one factorisation serves for all the Newton steps that are left, and this is their sum.";
    let vector = moved(&point.x, -1.0, &site.point.x);
    let predicted_reduction = -0.5 * dot(&site.point.gradient, &vector);
    let step = Step {
        predicted_reduction,
        inner_iterations: rounds,
        ..Step::interior(vector, CLOSING, reason)
    };
    let step = step.noting("corrections", "steps −F⁻¹g with the one factor F", rounds as f64);
    Ok(Some((step, Landing { point: Arc::new(point), hessian, flat })))
}

fn cheapest_factor(model: &Model) -> Option<Arc<dyn Factor>> {
    // Only the diagonal needs no analysis of the pattern.
    let unplanned =
        model.operator().filter(|own| !own.is_banded() && own.symbolic().get().is_none());
    if let Some(diagonal) =
        unplanned.and_then(|own| Diagonal::dominating(own.row_sums()?, DOMINATED))
    {
        return Some(Arc::new(diagonal));
    }
    model.cholesky().map(|(factor, _)| factor.clone()).or_else(|| model.regularised(STIFFENING))
}

/// The point at which the next correction is negligible and gains only rounding error, and the
/// corrections that led there.
fn corrected(cx: &Context, site: &Site, factor: &dyn Factor) -> Result<Option<(Iterate, usize)>> {
    let (yardstick, mut last) = (Yardstick::of(site), f64::INFINITY);
    let mut point = Iterate::clone(&site.point);
    for round in 0..MOST_ROUNDS {
        let mut correction = times(-1.0, &point.gradient);
        factor.solve(&mut correction);
        let (length, gain) =
            (simd::largest(correction.as_slice()), -dot(&point.gradient, &correction));
        let (size, has_stalled) =
            (yardstick.share(&correction, &point.x), length > CONTRACTION * last);
        if round > 0 && (has_stalled || size <= site.settings.xtol) {
            let is_drift = || length <= DRIFT * simd::largest(point.x.as_slice()).min(site.reach());
            let is_spent = size == 0.0
                || (!has_stalled || is_drift()) && site.is_rounding_at(cx, &point, gain)?;
            if is_spent {
                let has_risen = !site.is_rounding_at(cx, &point, point.f - site.point.f)?;
                return Ok((!has_risen).then_some((point, round)));
            } else if has_stalled {
                break;
            }
        }
        simd::add_scaled(point.x.as_mut_slice(), 1.0, correction.as_slice());
        let x = point.x;
        let (f, Some(gradient)) = cx.value_and_gradient(&x)? else { break };
        let gradient_norm = norm(&gradient);
        if !(f + gradient_norm).is_finite() {
            break;
        }
        (point, last) =
            (Iterate { x, f, gradient: Arc::new(gradient), gradient_norm, standing: None }, length);
    }
    Ok(None)
}

/// What the iteration leaves of an error: nothing, or a flat direction. None if it is neither.
fn survivor(model: &Model, factor: &dyn Factor) -> Option<Option<Vector>> {
    let mut error = patternless(model.size());
    let (extinct, mut size) = (EXTINCT / (model.size() as f64).sqrt(), 1.0);
    for _ in 0..MOST_ROUNDS {
        let mut removed = model.times(&error);
        factor.solve(&mut removed);
        simd::add_scaled(error.as_mut_slice(), -1.0, removed.as_slice());
        if norm(&removed) <= FLAT * size {
            return Some(Some(unit(&error)));
        }
        let earlier = std::mem::replace(&mut size, norm(&error));
        if size <= extinct && size <= CONTRACTION * earlier {
            return Some(None);
        }
    }
    None
}
