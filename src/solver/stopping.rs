//! When a run ends, and with what claim. No default test depends on the units of f.

use std::sync::Arc;

use super::divergence::UNBOUNDED;
use super::progress::Progress;
use super::state::{Local, State};
use super::stationarity::remaining_step;
use super::{Ending, Goal, HessianSource, PointKind, Rule, Status};
use crate::error::Result;
use crate::linalg::{EPSILON, Vector, dot};
use crate::step::Model;

impl State {
    /// Sets `ending` if the run is over, or plans a shortcut.
    pub(super) fn judge(&mut self, local: &mut Arc<Local>) -> Result<()> {
        let mut is_stuck = self.is_stuck();
        if self.has_stale_jacobian()
            && (is_stuck || self.stationary_reason(&local.model)?.is_some())
        {
            *local = Arc::new(self.refresh()?);
            is_stuck = false;
        }
        self.ending = match self.stationary_reason(&local.model)? {
            Some(reason) => self.conclude(local, Some(reason), is_stuck)?,
            None if is_stuck => self.conclude(local, None, true)?,
            None => self.divergence(local)?,
        };
        if self.ending.is_none() && self.counts.trials >= self.options.max_iter {
            let limit =
                Ending::early(Status::IterationLimit, "the allowed trials (max_iter) are used up");
            self.ending = Some(limit);
        }
        Ok(())
    }

    /// The test of stationarity that a new point passes, if any.
    fn stationary_reason(&self, model: &Model) -> Result<Option<&'static str>> {
        let Self { options, point, origin, progress, .. } = self;
        let gradient = point.gradient_norm;
        Ok(match () {
            () if !progress.moved => None,
            () if gradient == 0.0 => Some("the gradient is zero"),
            () if options
                .gtol
                .is_some_and(|gtol| gradient <= gtol * origin.gradient_norm.min(1.0)) =>
            {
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
            () => match self.step_reason(model) {
                Some(_) if self.source().is_quasi_newton() => {
                    self.true_model(model)?.and_then(|exact| self.step_reason(&exact))
                }
                reason => reason,
            },
        })
    }

    fn step_reason(&self, model: &Model) -> Option<&'static str> {
        let was_small = self.progress.size <= self.options.xtol;
        // Dense strategies factor the model anyway; a large model is factored only near the end.
        let computed;
        let step = match model.is_dense().then(|| model.newton()).flatten() {
            Some(newton) => newton,
            None if was_small && self.gradient_is_rounding(model) => {
                return Some("the gradient is rounding error");
            }
            None if was_small => {
                computed = remaining_step(model)?;
                &computed
            }
            None => return None,
        };
        let size = self.relative_size(step);
        // Past this point ρ is noise, and the textbook rules have nothing to go by.
        let is_spent = || {
            !matches!(self.options.rule, Rule::Auto)
                && size <= 1e-6
                && dot(&model.gradient, step).abs() <= 8.0 * EPSILON * self.point.f.abs()
        };
        match () {
            () if size == 0.0 => Some("the next step would be lost in rounding"),
            () if was_small && size <= self.options.xtol => {
                Some("the last step and the next are within xtol")
            }
            () if is_spent() => Some("f cannot fall by more than its rounding error"),
            () => None,
        }
    }

    fn true_model(&self, current: &Model) -> Result<Option<Model>> {
        let curvature = self.objective.hessian(&self.point.x, current.is_dense())?;
        Ok(curvature.map(|curvature| Model::new(self.point.gradient.clone(), curvature)))
    }

    /// Judges a point that passed the test `reason`, or from which no step makes progress.
    fn conclude(
        &mut self,
        local: &Local,
        reason: Option<&'static str>,
        is_stuck: bool,
    ) -> Result<Option<Ending>> {
        let (current, is_exact) = (&local.model, self.source() == HessianSource::Exact);
        let other = if is_exact { None } else { self.true_model(current)? };
        let model = other.as_ref().unwrap_or(current);
        let remaining = remaining_step(model);
        let is_root = self.objective.goal() == Goal::Root && self.is_root();
        let within_noise = || {
            is_root
                || self.is_stationary_within_noise(model, remaining.as_ref())
                || self.source().needs_residuals()
                    && self.is_stationary_within_noise(current, current.gauss_newton())
        };
        let Some(reason) = reason
            .or_else(|| within_noise().then_some("no step can do better than rounding error"))
        else {
            return Ok(Some(match self.progress.saw_minus_infinity {
                true => Ending::early(Status::Unbounded, UNBOUNDED),
                false if self.source().is_quasi_newton() => Ending::early(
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
            return Ok(Some(self.ending_at(PointKind::Unknown, reason, is_root)));
        }
        let finding = self.classify(model, remaining.as_ref())?;
        let can_escape = !is_root
            && (self.objective.goal() == Goal::Root
                || self.strategy().is_some_and(|strategy| strategy.escapes_saddles));
        if can_escape && finding.is_clear && is_exact && model.is_dense() && !is_stuck {
            return Ok(None);
        }
        if let Some(escape) = finding.escape.filter(|_| can_escape) {
            self.plan_escape(escape, local);
            self.progress = Progress::default();
            return Ok(None);
        }
        let is_exact_fit = self.objective.goal() != Goal::Minimum
            && self.objective.residuals(&self.point.x).iter().all(|r| *r == 0.0)
            && self.counts.trials == 0;
        if finding.is_flat
            && !is_root
            && !is_exact_fit
            && (!self.objective.has_plateaus()
                || self.objective.goal() != Goal::Minimum && self.point.f > 0.0)
        {
            let status =
                if self.objective.goal() == Goal::Root { Status::NoRoot } else { Status::Stalled };
            return Ok(Some(Ending::early(
                status,
                "f is flat here to the last digit, so nothing shows the way to a minimum",
            )));
        }
        Ok(Some(self.ending_at(finding.kind, reason, is_root)))
    }

    fn ending_at(&self, point: PointKind, reason: &'static str, is_root: bool) -> Ending {
        match point {
            PointKind::Saddle | PointKind::Maximum if is_root => {
                Ending { status: Status::Converged, point: PointKind::Degenerate, reason }
            }
            _ if self.objective.goal() == Goal::Root && !is_root => Ending {
                status: Status::NoRoot,
                point,
                reason: "the residuals are not zero, and no step lowers their norm",
            },
            PointKind::Saddle | PointKind::Maximum => {
                Ending { status: Status::NotAMinimum, point, reason }
            }
            _ => Ending { status: Status::Converged, point, reason },
        }
    }

    /// Whether each residual is no larger than a change of x within the tolerance makes it.
    fn is_root(&self) -> bool {
        let (x, floor) = (&self.point.x, self.zero_scale());
        let residuals = self.objective.residuals(x);
        // A gradient test stops early by the user's choice, and leaves x less exact.
        let is_loose =
            self.options.gtol.or(self.options.gtol_rel).or(self.options.vartol).is_some();
        let tolerance = if is_loose { 1e-2 } else { (100.0 * self.options.xtol).max(1e-8) };
        let mut random = fastrand::Rng::with_seed(1);
        let mut reach = Vector::zeros(residuals.len());
        for _ in 0..4 {
            let moved = x.map(|x| x + tolerance * (x.abs() + floor) * (4.0 * random.f64() - 2.0));
            reach.zip_zip_apply(
                &self.objective.residuals(&moved),
                &residuals,
                |most, there, here| *most = most.max((there - here).abs()),
            );
        }
        residuals.iter().zip(&reach).all(|(residual, reach)| residual.abs() <= *reach)
    }
}
