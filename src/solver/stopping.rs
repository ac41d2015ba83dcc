//! When a run ends, and with what claim. No default test depends on the units of f.

use std::sync::Arc;

use super::state::{Local, Point, State};
use super::stationarity::remaining_step;
use super::{Ending, Goal, HessianSource, Outcome, PointKind, Rule, Status, Verdict};
use crate::error::Result;
use crate::linalg::{EPSILON, Vector, dot, norm};
use crate::simd;
use crate::step::Model;

/// What the last trials have shown.
#[derive(Clone)]
pub struct Progress {
    /// Whether the point is new, and so has yet to be tested.
    moved: bool,
    /// The relative size of the last step.
    size: f64,
    /// How much the last step changed the residuals.
    variation: f64,
    /// Grows with each trial that is lost in noise.
    idleness: u32,
    rejections: u32,
    least_gradient: f64,
    least_prediction: f64,
    /// How far f has risen in steps that the gradients took for descents.
    drift: f64,
    saw_minus_infinity: bool,
    /// The point at the last look for unboundedness, and the trial count then.
    checkpoint: Option<(Arc<Point>, usize)>,
}

impl Default for Progress {
    fn default() -> Self {
        let far = f64::INFINITY;
        Self {
            moved: true,
            size: far,
            variation: far,
            idleness: 0,
            rejections: 0,
            least_gradient: far,
            least_prediction: far,
            drift: 0.0,
            saw_minus_infinity: false,
            checkpoint: None,
        }
    }
}

impl Progress {
    /// As if the run began where `state` is.
    pub(super) fn since(state: &State) -> Self {
        Self { checkpoint: Some((state.point.clone(), state.counts.trials)), ..Self::default() }
    }
}

const MOST_IDLENESS: u32 = 25;
/// Rejections in a row, on the boundary: the radius has fallen by 2¹⁰⁰ at least.
const MOST_REJECTIONS: u32 = 100;
/// Trials between looks far ahead: for unboundedness, and for a leap.
pub(super) const LOOK_EVERY: usize = 20;
/// Against the start, a point or a fall this large has gone to infinity.
const FAR: f64 = 1e30;

const UNBOUNDED: &str = "f falls without bound";

impl State {
    /// Whether the reductions, predicted and actual, could both be rounding error in f.
    pub(super) fn is_below_noise(&self, outcome: &Outcome, size: f64) -> bool {
        // Terms that cancel leave more error than |f| suggests, so the allowance is wide.
        let scale = if size <= 1e-6 {
            outcome.f.abs().max(self.origin.f - outcome.f)
        } else {
            outcome.f.abs()
        };
        outcome.predicted.abs() <= 1e-9 * scale && outcome.actual.abs() <= 1e-9 * scale
    }

    pub(super) fn note_progress(
        &mut self,
        start: &Arc<Point>,
        outcome: &Outcome,
        verdict: Verdict,
        (size, is_singular): (f64, bool),
    ) {
        let moved = !Arc::ptr_eq(start, &self.point) && start.x != self.point.x;
        let is_measurable = outcome.predicted > 100.0 * EPSILON * outcome.f.abs()
            && !outcome.from_gradients
            && (0.5..2.0).contains(&outcome.rho);
        // Where H is singular to working precision, tiny steps creep on without end.
        let is_creeping = is_singular && size <= 1e-6;
        let in_noise = self.is_below_noise(outcome, size) && (!is_measurable || is_creeping);
        let variation = match self.options.vartol {
            Some(_) if moved => norm(
                &(self.objective.residuals(&self.point.x) - self.objective.residuals(&start.x)),
            ),
            _ => f64::INFINITY,
        };
        let (progress, gradient) = (&mut self.progress, self.point.gradient_norm);
        let prediction =
            if moved && !outcome.on_boundary { outcome.predicted } else { f64::INFINITY };
        let improves = gradient < if is_creeping { 0.9 } else { 0.999 } * progress.least_gradient
            || prediction < 0.9 * progress.least_prediction;
        progress.idleness = match () {
            () if size == 0.0 && !(moved && outcome.on_boundary) && verdict != Verdict::Held => {
                MOST_IDLENESS
            }
            // A variable can halve on its way to 0 for a thousand trials, and f never tell.
            () if !in_noise || improves && size > 1e-3 * self.options.xtol => 0,
            () if self.radius > outcome.radius && outcome.on_boundary => progress.idleness,
            () => progress.idleness + if outcome.on_boundary || !moved { 1 } else { 5 },
        };
        let least = |so_far: f64, now: f64| if in_noise { so_far.min(now) } else { now };
        (progress.least_gradient, progress.least_prediction) = (
            least(progress.least_gradient, gradient),
            least(progress.least_prediction, prediction),
        );
        progress.rejections =
            if moved { 0 } else { progress.rejections + u32::from(outcome.on_boundary) };
        if moved {
            progress.drift = if outcome.from_gradients {
                progress.drift + (self.point.f - start.f)
            } else {
                0.0
            };
        }
        // Rounding error does not add up so. The gradient is not that of f.
        if progress.drift > 4e-9 * self.point.f.abs().max(self.origin.f - self.point.f) {
            progress.idleness = MOST_IDLENESS;
        }
        progress.saw_minus_infinity |= outcome.f_trial == f64::NEG_INFINITY;
        (progress.moved, progress.size, progress.variation) = (moved, size, variation);
    }

    /// Sets `ending` if the run is over, or plans a shortcut.
    pub(super) fn judge(&mut self, local: &mut Arc<Local>) -> Result<()> {
        let mut is_stuck = self.progress.idleness >= MOST_IDLENESS
            || self.progress.rejections >= MOST_REJECTIONS
            || self.radius < 1e-300;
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

    /// Notices a run that is heading for infinity.
    fn divergence(&mut self, local: &mut Arc<Local>) -> Result<Option<Ending>> {
        let (point, origin) = (self.point.clone(), self.origin.clone());
        let (earlier, then) = self.progress.checkpoint.clone().unwrap_or((origin.clone(), 0));
        if self.counts.trials < then + LOOK_EVERY && point.f > -1e290 {
            return Ok(None);
        }
        self.progress.checkpoint = Some((point.clone(), self.counts.trials));
        let start_size = norm(&origin.x).max(1.0);
        let (fall, recent_fall) = (origin.f - point.f, earlier.f - point.f);
        let is_far = norm(&point.x) > FAR * start_size;
        let is_deep = point.f
            < -FAR * FAR * origin.f.abs().max(origin.gradient_norm * start_size).max(1e-100)
            || point.f <= -1e290;
        let keeps_falling = recent_fall > 0.01 * fall;
        let may_be_unbounded = self.objective.goal() == Goal::Minimum && keeps_falling;
        Ok(
            if may_be_unbounded
                && (is_far && is_deep
                    || point.f <= -1e290
                    || self.falls_along(&point.x - &earlier.x)?
                    || self.has_pole(&earlier.x)?)
            {
                Some(Ending::early(Status::Unbounded, UNBOUNDED))
            } else if is_far && !keeps_falling {
                Some(Ending::early(
                    Status::Stalled,
                    "x runs off to infinity while f levels off, so there may be no minimum",
                ))
            } else {
                self.reconsider(&earlier, local)?;
                None
            },
        )
    }

    /// Whether f is −∞ where the variables that have been shrinking since `earlier` reach 0.
    fn has_pole(&self, earlier: &Vector) -> Result<bool> {
        let limit = self
            .point
            .x
            .zip_map(earlier, |x, earlier| if x.abs() < 1e-3 * earlier.abs() { 0.0 } else { x });
        Ok(limit != self.point.x && self.objective.value(&limit)? == f64::NEG_INFINITY)
    }

    /// Whether f keeps falling, without levelling off, out to 1e100 along the run's main direction.
    fn falls_along(&self, mut direction: Vector) -> Result<bool> {
        let largest = simd::largest(direction.as_slice());
        direction.apply(|entry| *entry = if entry.abs() < 0.05 * largest { 0.0 } else { *entry });
        let (mut last, mut last_fall, mut stretch) = (self.point.f, 0.0, 16.0);
        while largest * stretch < 1e100 {
            let f = self.objective.value(&(&self.point.x + &direction * stretch))?;
            if f == f64::NEG_INFINITY {
                return Ok(true);
            } else if !(last - f > 0.0 && last - f >= 0.9 * last_fall) {
                return Ok(false);
            }
            (last, last_fall, stretch) = (f, last - f, 16.0 * stretch);
        }
        Ok(last_fall > 0.0)
    }
}
