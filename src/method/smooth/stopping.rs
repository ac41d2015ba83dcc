//! When a run ends, and with what claim. No default test depends on the units of f.

use super::classify::classify;
use super::divergence::UNBOUNDED;
use super::progress::Progress;
use super::site::Site;
use super::stationarity::{
    gradient_is_rounding, is_stationary_within_noise, relative_size, remaining_step, zero_scale,
};
use crate::accept::Rule;
use crate::error::Result;
use crate::linalg::{EPSILON, Vector, dot};
use crate::method::ending::{Ending, PointKind, Status};
use crate::method::hessian::HessianSource;
use crate::subproblem::{Model, Step};
use crate::task::{Context, Goal};

pub enum Conclusion {
    UnderWay,
    /// At a saddle that the strategy will leave by itself.
    Leaving,
    /// At a point from which values of f show this way down.
    Detour(Step),
    Ended(Ending),
}

pub fn conclusion(
    cx: &Context,
    site: &mut Site,
    progress: &Progress,
    radius: f64,
    leaves_saddles: bool,
) -> Result<Conclusion> {
    let mut is_stuck = progress.is_stuck(radius);
    if site.modeller.has_stale_jacobian()
        && (is_stuck || stationary_reason(cx, site, progress, site.model())?.is_some())
    {
        site.refresh(cx)?;
        is_stuck = false;
    }
    let mut found = match stationary_reason(cx, site, progress, site.model())? {
        None if !is_stuck => Conclusion::UnderWay,
        reason => conclude(cx, site, progress, leaves_saddles, reason, is_stuck)?,
    };
    if let Conclusion::Ended(ending) = &mut found
        && site.modeller.source.is_quasi_newton()
    {
        ending.remark = Some(if site.settings.verify { VERIFIED } else { UNVERIFIED });
    }
    Ok(found)
}

const VERIFIED: &str = "The steps used a quasi-Newton matrix, but the true Hessian judged the end, and the evaluations include that. Set verify to off to do without it.";
const UNVERIFIED: &str =
    "Only the quasi-Newton matrix judged the end, so the point could be a saddle.";

/// The test of stationarity that a new point passes, if any.
fn stationary_reason(
    cx: &Context,
    site: &Site,
    progress: &Progress,
    model: &Model,
) -> Result<Option<&'static str>> {
    let Site { settings: options, point, origin, .. } = site;
    let gradient = point.gradient_norm;
    Ok(match () {
        () if !progress.moved => None,
        () if gradient == 0.0 => Some("the gradient is zero"),
        () if options.gtol.is_some_and(|gtol| gradient <= gtol * origin.gradient_norm.min(1.0)) => {
            Some("the gradient is within gtol")
        }
        () if options.gtol_rel.is_some_and(|gtol| gradient <= gtol * origin.gradient_norm) => {
            Some("the gradient is within gtol_rel")
        }
        () if options.vartol.is_some_and(|vartol| progress.variation <= vartol) => {
            Some("the residuals changed by less than vartol")
        }
        () if options.gtol.is_some() || options.gtol_rel.is_some() => None,
        // A secant model can be wrong about the distance, so the true Hessian has the last word.
        () => match step_reason(cx, site, progress, model) {
            Some(_) if site.modeller.source.is_quasi_newton() && options.verify => {
                true_model(cx, site, model)?
                    .and_then(|exact| step_reason(cx, site, progress, &exact))
            }
            reason => reason,
        },
    })
}

fn step_reason(
    cx: &Context,
    site: &Site,
    progress: &Progress,
    model: &Model,
) -> Option<&'static str> {
    let was_small = progress.size <= site.settings.xtol;
    // Dense strategies factor the model anyway; a large model is factored only near the end.
    let computed;
    let step = match model.is_dense().then(|| model.newton()).flatten() {
        Some(newton) => newton,
        None if was_small && gradient_is_rounding(site, model) => {
            return Some("the gradient is rounding error");
        }
        None if was_small => {
            computed = remaining_step(cx, model)?;
            &computed
        }
        None => return None,
    };
    let size = relative_size(site, step);
    // Past this point ρ is noise, and the textbook rules have nothing to go by.
    let is_spent = || {
        !matches!(site.settings.policy.rule, Rule::Auto)
            && size <= 1e-6
            && dot(&model.gradient, step).abs() <= 8.0 * EPSILON * site.point.f.abs()
    };
    match () {
        () if size == 0.0 => Some("the next step would be lost in rounding"),
        () if was_small && size <= site.settings.xtol => {
            Some("the last step and the next are within xtol")
        }
        () if is_spent() => Some("f cannot fall by more than its rounding error"),
        () => None,
    }
}

fn true_model(cx: &Context, site: &Site, current: &Model) -> Result<Option<Model>> {
    let curvature = cx.hessian(&site.point.x, current.is_dense())?;
    Ok(curvature.map(|curvature| Model::new(site.point.gradient.clone(), curvature)))
}

/// Judges a point that passed the test `reason`, or from which no step makes progress.
fn conclude(
    cx: &Context,
    site: &Site,
    progress: &Progress,
    leaves_saddles: bool,
    reason: Option<&'static str>,
    is_stuck: bool,
) -> Result<Conclusion> {
    let (current, is_exact) = (site.model(), site.modeller.source == HessianSource::Exact);
    let other =
        if is_exact || !site.settings.verify { None } else { true_model(cx, site, current)? };
    let model = other.as_ref().unwrap_or(current);
    let remaining = remaining_step(cx, model);
    let is_root = cx.goal() == Goal::Root && is_root(cx, site)?;
    let within_noise = || {
        is_root
            || is_stationary_within_noise(site, model, remaining.as_ref())
            || site.modeller.source.needs_residuals()
                && is_stationary_within_noise(site, current, current.gauss_newton())
    };
    let Some(reason) =
        reason.or_else(|| within_noise().then_some("no step can do better than rounding error"))
    else {
        return Ok(Conclusion::Ended(match progress.saw_minus_infinity {
            true => Ending::early(Status::Unbounded, UNBOUNDED),
            false if site.modeller.source.is_quasi_newton() => Ending::early(
                Status::Stalled,
                "no step from this quasi-Newton model lowers f, but the gradient is not zero; try the exact Hessian",
            ),
            false => Ending::early(
                Status::Stalled,
                "no step lowers f, but the gradient is not zero; f may have a kink, a pole, noise, the edge of its domain or a wrong gradient here",
            ),
        }));
    };
    if !is_exact && other.is_none() {
        return Ok(Conclusion::Ended(ending_at(cx, PointKind::Unknown, reason, is_root)));
    }
    let finding = classify(cx, site, model, remaining.as_ref())?;
    let can_escape = !is_root && (cx.goal() == Goal::Root || leaves_saddles);
    if can_escape && finding.is_clear && is_exact && model.is_dense() && !is_stuck {
        return Ok(Conclusion::Leaving);
    }
    if let Some(escape) = finding.escape.filter(|_| can_escape) {
        let reason = "The point is stationary but not a minimum. Judging it found a lower point, and the step goes there.";
        return Ok(Conclusion::Detour(Step::interior(escape, "escape", reason)));
    }
    let is_exact_fit = cx.goal() != Goal::Minimum
        && cx.residuals(&site.point.x)?.iter().all(|r| *r == 0.0)
        && cx.counts().trials == 0;
    if finding.is_flat
        && !is_root
        && !is_exact_fit
        && (!cx.has_plateaus() || cx.goal() != Goal::Minimum && site.point.f > 0.0)
    {
        let status = if cx.goal() == Goal::Root { Status::NoRoot } else { Status::Stalled };
        return Ok(Conclusion::Ended(Ending::early(
            status,
            "f is flat here to the last digit, so nothing shows the way to a minimum",
        )));
    }
    Ok(Conclusion::Ended(ending_at(cx, finding.kind, reason, is_root)))
}

fn ending_at(cx: &Context, point: PointKind, reason: &'static str, is_root: bool) -> Ending {
    match point {
        PointKind::Saddle | PointKind::Maximum if is_root => {
            Ending { point: PointKind::Degenerate, ..Ending::early(Status::Converged, reason) }
        }
        _ if cx.goal() == Goal::Root && !is_root => Ending {
            point,
            ..Ending::early(
                Status::NoRoot,
                "the residuals are not zero, and no step lowers their norm",
            )
        },
        PointKind::Saddle | PointKind::Maximum => {
            Ending { point, ..Ending::early(Status::NotAMinimum, reason) }
        }
        _ => Ending { point, ..Ending::early(Status::Converged, reason) },
    }
}

/// Whether each residual is no larger than a change of x within the tolerance makes it.
fn is_root(cx: &Context, site: &Site) -> Result<bool> {
    let (x, floor) = (&site.point.x, zero_scale(site));
    let residuals = cx.residuals(x)?;
    // A gradient test stops early by the user's choice, and leaves x less exact.
    let is_loose = site.settings.gtol.or(site.settings.gtol_rel).or(site.settings.vartol).is_some();
    let tolerance = if is_loose { 1e-2 } else { (100.0 * site.settings.xtol).max(1e-8) };
    let mut random = fastrand::Rng::with_seed(1);
    let mut reach = Vector::zeros(residuals.len());
    for _ in 0..4 {
        let moved = x.map(|x| x + tolerance * (x.abs() + floor) * (4.0 * random.f64() - 2.0));
        reach.zip_zip_apply(&cx.residuals(&moved)?, &residuals, |most, there, here| {
            *most = most.max((there - here).abs())
        });
    }
    Ok(residuals.iter().zip(&reach).all(|(residual, reach)| residual.abs() <= *reach))
}
