//! What to evaluate next: a first point, the model's minimum, or a point for the geometry; and when δ falls.

use std::sync::{Arc, OnceLock};

use super::frame::Frame;
use super::interpolation::Interpolation;
use super::state::{Plan, Purpose, Rest, State};
use crate::linalg::{Curvature, EPSILON, Matrix, Qr, Vector, norm};
use crate::problem::{Context, noise_along};
use crate::solve::iterate::{Iterate, Standing};
use crate::solve::subproblem::Model;
use crate::support::error::Result;

/// A point is far beyond this many radii. Powell has 2; 3 spends less on the geometry.
pub const FAR: f64 = 3.0;
/// δ falls by this factor, as in Powell's methods.
const REFINEMENT: f64 = 0.1;
/// A step below this fraction of δ is not worth a value.
const SHORT: f64 = 0.5;

impl State {
    /// Keeps only the centre, and lists the first moves from it: one along each axis for residuals,
    /// and otherwise two.
    pub fn begin_sampling(&mut self, cx: &Context, radius: f64) {
        (self.points, self.centre) = (vec![self.points[self.centre].clone()], 0);
        if cx.constraints().is_some() {
            self.frame = Arc::new(Frame::of_axes(&self.problem.sizes));
        }
        let (k, x) = (self.frame.order(), &self.here().x);
        let mut moves = Vec::new();
        for axis in self.frame.basis.column_iter().map(|axis| axis * radius) {
            let [ahead, behind] = [1.0, -1.0].map(|side| cx.within_bounds(x + &axis * side) - x);
            let (longer, shorter) =
                if norm(&ahead) >= 0.9 * norm(&behind) { (ahead, behind) } else { (behind, ahead) };
            let second =
                if norm(&shorter) >= 0.5 * norm(&longer) { shorter } else { &longer * 0.5 };
            moves.extend([longer, second].into_iter().take(if self.has_residuals() {
                1
            } else {
                2
            }));
        }
        self.pending = moves.into_iter().rev().collect();
        self.model = Arc::new(Model::dense(Vector::zeros(k), Matrix::zeros(k, k)));
        (self.radius, self.resolution, self.has_failed) = (radius, radius, None);
        (self.misfits, self.earlier_misfit) = ([0.0; 3], f64::INFINITY);
    }

    /// After a first point without a value: a shorter move, the other way if there is room.
    pub fn resample(&mut self, cx: &Context, failed: &Vector) {
        let first = &self.points[0].x;
        let back = first - failed * 0.4;
        let next = failed * if cx.within_bounds(back.clone()) == back { -0.4 } else { 0.4 };
        if norm(&(&self.frame.inverse * &next)) * self.frame.reach(&self.problem.sizes)
            < self.problem.finest
        {
            self.rest = Some(Rest::NoValues);
        }
        self.pending.push(next);
    }

    /// Brings the model up to date with the points. None if they do not determine one.
    fn interpolate(&mut self) -> Option<Interpolation> {
        let (offsets, here) = (self.offsets(), self.here());
        let interpolation = Interpolation::new(&offsets, self.radius);
        let model = if self.has_residuals() {
            let changes = Matrix::from_fn(here.residuals.len(), self.points.len(), |r, i| {
                self.points[i].residuals[r] - here.residuals[r]
            });
            let qr = Qr::of(&(changes * interpolation.slopes()), here.residuals.as_slice());
            Model::new(Arc::new(qr.gradient.clone()), Curvature::Squares(Arc::new(qr)))
        } else {
            // The last Hessian changes as little as the values allow.
            let bent = self.model.matrix() * &offsets;
            let rest = Vector::from_fn(self.points.len(), |i, _| {
                self.points[i].f - here.f - 0.5 * bent.column(i).dot(&offsets.column(i))
            });
            let (gradient, change) = interpolation.fit(&rest);
            Model::dense(gradient, change + self.model.matrix())
        };
        (model.gradient_norm.is_finite() && model.curvature.is_finite()).then(|| {
            self.model = Arc::new(model);
            interpolation
        })
    }

    /// Lets the region take after the model.
    pub fn adapt_frame(&mut self) {
        let (slope, hessian) = (self.model.gradient_norm / self.radius, self.model.matrix());
        if let Some(change) =
            Arc::make_mut(&mut self.frame).adapt(hessian, slope, &self.problem.sizes)
        {
            self.model = Arc::new(Model::dense(
                &change * &*self.model.gradient,
                &change * hessian * &change,
            ));
        }
    }

    /// The point that makes way for one at `offset`: the farthest whose Lagrange function is large there.
    fn displaced_by(&self, interpolation: &Interpolation, offset: &Vector) -> Option<usize> {
        let ((weights, is_novel), offsets) = (interpolation.lagrange(offset), self.offsets());
        if is_novel && self.points.len() < self.most_points() {
            return None;
        }
        let near = self.resolution.max(0.1 * self.radius);
        let claim = |i: usize| {
            weights[i].abs() * (offsets.column(i).metric_distance(offset) / near).max(1.0).powi(3)
        };
        let others = (0..self.points.len()).filter(|i| *i != self.centre);
        others.map(|i| (claim(i), i)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, i)| i)
    }

    /// A point to take the place of the farthest, where the Lagrange function of that is large.
    fn geometry_step(&self, cx: &Context, interpolation: &Interpolation) -> Result<Option<Plan>> {
        let distances = Vector::from_iterator(
            self.points.len(),
            self.offsets().column_iter().map(|own| own.norm()),
        );
        let (far, distance) = distances.argmax();
        if distance <= FAR * self.radius {
            return Ok(None);
        }
        let radius = (0.1 * distance).min(self.radius).max(self.resolution);
        let (slope, bend) =
            interpolation.fit(&Vector::from_fn(distances.len(), |i, _| f64::from(i == far)));
        let lagrange = Model::dense(slope, bend);
        let side = |sign: f64| -> Result<(f64, Vector)> {
            let linear = Model::dense(&*lagrange.gradient * sign, lagrange.matrix() * 0.0);
            let target = self.linearised_step(cx, &linear, radius, false)?.target;
            let offset = self.offset(&target);
            let is_avoided = self
                .avoided
                .as_ref()
                .is_some_and(|failed| offset.dot(&(&self.frame.inverse * failed)) > 0.0);
            Ok((lagrange.reduction(&offset).abs() * if is_avoided { 0.01 } else { 1.0 }, target))
        };
        let [one, other] = [side(1.0)?, side(-1.0)?];
        // Of two that serve alike, the one with the lower model may also be a gain.
        let merit =
            |(size, target): &(f64, Vector)| match one.0.min(other.0) > 0.5 * one.0.max(other.0) {
                true => self.model.reduction(&self.offset(target)),
                false => *size,
            };
        let target = if merit(&one) >= merit(&other) { &one.1 } else { &other.1 }.clone();
        Ok((target != self.here().x).then_some(Plan {
            purpose: Purpose::Geometry,
            target,
            replaced: Some(far),
        }))
    }

    /// Lowers δ, unless that would resolve nothing more.
    ///
    /// The model's error on a smooth f falls at least as δ². If it does not, the noise is measured.
    fn refine(&mut self, cx: &Context) -> Result<()> {
        let (here, misfit) = (self.here(), self.misfits.into_iter().fold(0.0, f64::max));
        let sizes = self
            .problem
            .sizes
            .zip_map(&here.x, |size, x| if size > 0.0 { size.max(x.abs()) } else { 0.0 });
        let is_level = self
            .points
            .iter()
            .all(|point| (point.f - here.f).abs() <= 4.0 * EPSILON * here.f.abs());
        if is_level || self.resolution * self.frame.reach(&sizes) <= self.problem.finest {
            self.rest = Some(Rest::Resolved);
            return Ok(());
        }
        if misfit > REFINEMENT * self.earlier_misfit {
            // Between two of the points, the bounds hold.
            let way = &self.points[(self.centre + 1) % self.points.len()].x - &here.x;
            let along = |t: f64| cx.value(&cx.within_bounds(&here.x + &way * t));
            let noise = noise_along(&along, [1.0, 1.0])?;
            self.noise = Some(noise);
            if misfit <= 10.0 * noise {
                self.rest = Some(Rest::Noise);
                return Ok(());
            }
        }
        self.earlier_misfit = misfit;
        (self.radius, self.resolution) = (0.5 * self.resolution, REFINEMENT * self.resolution);
        Ok(())
    }

    fn choose(&mut self, cx: &Context) -> Result<()> {
        let mut interpolation = None;
        while self.rest.is_none() {
            cx.cancel.check()?;
            if let Some(next) = self.pending.last() {
                let target = cx.within_bounds(&self.points[0].x + next);
                self.plan = Plan { purpose: Purpose::Sample, target, replaced: None };
                return Ok(());
            }
            let Some(known) = interpolation.take().or_else(|| self.interpolate()) else {
                self.begin_sampling(cx, 0.5 * self.resolution);
                self.rest = (self.radius * self.frame.reach(&self.problem.sizes)
                    <= self.problem.finest)
                    .then_some(Rest::Resolved);
                continue;
            };
            if let Some(is_at_floor) = self.has_failed.take() {
                if let Some(plan) = self.geometry_step(cx, &known)? {
                    self.plan = plan;
                    return Ok(());
                } else if is_at_floor {
                    self.refine(cx)?;
                }
            }
            let found = self.feasible_step(cx)?;
            let offset = self.offset(&found.target);
            self.multipliers = found.multipliers.map(Arc::new);
            let purpose = Purpose::Descent(norm(&offset) >= 0.99 * self.radius);
            self.plan = Plan {
                purpose,
                replaced: self.displaced_by(&known, &offset),
                target: found.target,
            };
            if norm(&offset) >= SHORT * self.resolution && self.model.reduction(&offset) > 0.0 {
                return Ok(());
            }
            self.radius = (0.1 * self.radius).max(self.resolution);
            (self.has_failed, interpolation) = (Some(self.radius == self.resolution), Some(known));
        }
        Ok(())
    }

    /// Chooses the next step, and brings the iterate up to date.
    pub fn replan(&mut self, cx: &Context) -> Result<()> {
        self.choose(cx)?;
        self.shown = OnceLock::new();
        let (here, gradient) = (self.here(), self.frame.inverse.tr_mul(&self.model.gradient));
        let (mut rest, mut standing) = (gradient.clone(), None);
        if let Some(given) = cx.constraints() {
            let mut own = Standing::unweighed(given, &here.x, cx.constraint_values(&here.x)?);
            if let Some([rows, bounds]) = self.multipliers.as_deref() {
                rest -= cx.constraint_jacobian(&here.x)?.transposed_times(rows) + bounds;
                (own.row_multipliers, own.bound_multipliers) = (rows.clone(), bounds.clone());
            }
            standing = Some(Arc::new(own));
        }
        let gradient_norm = if self.pending.is_empty() { norm(&rest) } else { f64::NAN };
        self.iterate = Arc::new(Iterate {
            x: here.x.clone(),
            f: here.f,
            gradient: gradient.into(),
            gradient_norm,
            standing,
        });
        Ok(())
    }
}
