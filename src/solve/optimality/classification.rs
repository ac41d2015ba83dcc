//! The test of the second derivatives at a point that a user names.
//!
//! Such a point is rounded, so it counts as stationary if Newton's method settles within its
//! digits. A curvature counts only if it keeps its size over all that is uncertain of the point.

use crate::linalg::{Curvature, EPSILON, Eigen, Matrix, Vector, equilibrate, norm, patternless};
use crate::problem::{Context, Kinks, Objective, scatter};
use crate::solve::optimality::PointKind;
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::limits;

/// A point is taken to be given to the six digits that are shown, and to eight decimals near 0.
const RELATIVE: f64 = 5e-6;
const ABSOLUTE: f64 = 1e-8;
/// Newton's method is only linear at a singular point.
const NEWTON_STEPS: usize = 60;
/// The steps over which a gradient and a Hessian from finite differences average.
const SLOPE_STEP: f64 = 1e-5;
const CURVATURE_STEP: f64 = 1e-4;

/// How many eigenvalues are negative, lost in uncertainty, and positive.
#[derive(Clone, Copy)]
pub struct Inertia {
    pub negative: usize,
    pub zero: usize,
    pub positive: usize,
}

impl Inertia {
    pub fn name(self) -> &'static str {
        match (self.negative, self.zero, self.positive) {
            (0, _, 0) => "zero",
            (0, 0, _) => "positive definite",
            (_, 0, 0) => "negative definite",
            (0, ..) => "positive semidefinite",
            (.., 0) => "negative semidefinite",
            _ => "indefinite",
        }
    }
}

pub enum Stationarity {
    /// The stationary point itself, which x stands for.
    Stationary(Vector),
    /// With Newton's step, if the Hessian is regular.
    Sloping(Option<Vector>),
    /// f may have a kink or a jump here.
    Kink,
}

pub struct Classification {
    pub f: f64,
    pub gradient: Vector,
    pub hessian: Matrix,
    pub eigen: Eigen,
    pub inertia: Inertia,
    pub stationarity: Stationarity,
}

impl Classification {
    pub fn new(objective: &dyn Objective, x: &Vector, cancel: &Cancel) -> Result<Self> {
        limits::check(x.len() as f64, limits::DENSE_VARIABLES, "variables for a dense Hessian")?;
        let f = objective.value(x)?;
        if !f.is_finite() {
            return Err(objective.not_finite("the function", x));
        }
        let probe = Probe { objective, cancel };
        let here = probe.local(x)?.ok_or_else(|| objective.not_finite("a derivative", x))?;
        let is_kink = objective.kinks() != Kinks::None && objective.may_be_at_kink(x);
        let settled = if is_kink { None } else { probe.settled(&here)? };
        let inertia = probe.inertia(settled.as_ref().unwrap_or(&here), settled.is_some())?;
        let stationarity = match settled {
            _ if is_kink => Stationarity::Kink,
            Some(there) => Stationarity::Stationary(there.x),
            None => Stationarity::Sloping((inertia.zero == 0).then_some(here.step)),
        };
        let Local { gradient, hessian, .. } = here;
        let mut eigen = probe.eigen(hessian.clone())?;
        let noise = EPSILON * x.len() as f64 * eigen.norm();
        let lost = eigen.values.iter_mut().skip(inertia.negative).take(inertia.zero);
        lost.filter(|value| value.abs() <= noise).for_each(|value| *value = 0.0);
        Ok(Self { f, gradient, eigen, hessian, inertia, stationarity })
    }

    pub fn is_stationary(&self) -> bool {
        matches!(self.stationarity, Stationarity::Stationary(_))
    }

    pub fn kind(&self) -> PointKind {
        match self.inertia {
            _ if !self.is_stationary() => PointKind::Unknown,
            Inertia { negative: 1.., positive: 1.., .. } => PointKind::Saddle,
            Inertia { zero: 0, negative: 0, .. } => PointKind::Minimum,
            Inertia { zero: 0, .. } => PointKind::Maximum,
            _ => PointKind::Degenerate,
        }
    }
}

/// The quadratic model at a point, in the axes of its balanced Hessian.
#[derive(Clone)]
struct Local {
    x: Vector,
    gradient: Vector,
    hessian: Matrix,
    /// The axes as columns, and the curvature along each; 0 if that is rounding error.
    axes: Matrix,
    curvatures: Vector,
    /// Newton's step, without the slopes that are rounding error.
    step: Vector,
    /// Along each axis, how far the stationary point may be.
    doubts: Vector,
    /// Whether f slopes along an axis that has no curvature.
    has_ramp: bool,
}

struct Probe<'a> {
    objective: &'a dyn Objective,
    cancel: &'a Cancel,
}

pub fn leeway(x: &Vector) -> Vector {
    x.map(|entry| RELATIVE * entry.abs() + ABSOLUTE)
}

impl Probe<'_> {
    fn eigen(&self, matrix: Matrix) -> Result<Eigen> {
        self.cancel.abandoning(matrix.nrows(), move |_| Ok(Eigen::new(&matrix)))
    }

    fn hessian(&self, x: &Vector) -> Result<Option<Matrix>> {
        self.cancel.check()?;
        Ok(match Context::of(self.objective).hessian(x, true)? {
            Some(Curvature::Dense(matrix)) => Some(Matrix::clone(&matrix)),
            _ => None,
        })
    }

    /// None if a derivative is not finite.
    fn local(&self, x: &Vector) -> Result<Option<Local>> {
        let slope = |x: &Vector| Context::of(self.objective).gradient(x);
        let gradient = slope(x)?;
        let is_finite = crate::support::simd::all_finite(gradient.as_slice());
        let Some(hessian) = self.hessian(x)?.filter(|_| is_finite) else { return Ok(None) };
        let rounding = 4.0 * EPSILON * x.len() as f64;
        let mut noise =
            scatter(&slope, x, &gradient, &(x.abs() * 8.0 * EPSILON))? + gradient.abs() * rounding;
        if self.objective.is_code() {
            // A central difference is off by no more than the gradient bends over its step.
            let step = x.map(|entry| SLOPE_STEP * entry.abs().max(1.0));
            let bend = slope(&(x + &step))? + slope(&(x - &step))? - &gradient * 2.0;
            noise += bend.map(|entry| if entry.is_finite() { entry.abs() } else { 0.0 });
        }
        let (balanced, scale) = equilibrate(&hessian);
        let Eigen { values, vectors } = self.eigen(balanced)?;
        let flat = rounding * values.amax();
        let curvatures = values.map(|value| if value.abs() > flat { value } else { 0.0 });
        let axes = vectors.map_with_location(|i, _, entry| entry / scale[i]);
        let (slopes, noise) = (axes.tr_mul(&gradient), axes.abs().tr_mul(&noise));
        let clear =
            slopes.zip_map(&noise, |slope, noise| if slope.abs() > noise { slope } else { 0.0 });
        let over =
            |part: f64, curvature: f64| if curvature == 0.0 { 0.0 } else { part / curvature };
        Ok(Some(Local {
            x: x.clone(),
            step: -(&axes * clear.zip_map(&curvatures, over)),
            doubts: (slopes.abs() + noise).zip_map(&curvatures.abs(), over),
            has_ramp: clear
                .iter()
                .zip(&curvatures)
                .any(|(slope, own)| *own == 0.0 && *slope != 0.0),
            gradient,
            hessian,
            axes,
            curvatures,
        }))
    }

    /// Where Newton's method settles, if it does so within the digits of the start.
    fn settled(&self, start: &Local) -> Result<Option<Local>> {
        let (mut here, leeway) = (start.clone(), leeway(&start.x));
        let length = |step: &Vector| step.component_div(&leeway).amax();
        for _ in 0..NEWTON_STEPS {
            let x = &here.x + &here.step;
            if x == here.x {
                return Ok(Some(here).filter(|here| !here.has_ramp));
            }
            let is_near = length(&(&x - &start.x)) <= 1.0;
            let Some(next) = is_near.then(|| self.local(&x)).transpose()?.flatten() else {
                return Ok(None);
            };
            here = next;
        }
        // Beside the pole of log(x), the steps are small too, but they grow.
        let is_closing = length(&here.step) < 0.5 * length(&start.step);
        Ok(Some(here).filter(|here| is_closing && !here.has_ramp))
    }

    /// The signs of the curvatures. If the point `stands_for` a stationary one, they must hold there.
    fn inertia(&self, here: &Local, stands_for: bool) -> Result<Inertia> {
        let Local { x, axes, curvatures, .. } = here;
        let least = match self.objective.is_code() {
            true => x.map(|entry| CURVATURE_STEP * entry.abs().max(1.0)),
            false => x.abs() * 4.0 * EPSILON,
        };
        let reach = axes.abs() * &here.doubts * if stands_for { 2.0 } else { 0.0 };
        let reach = reach.zip_map(&leeway(x), f64::min) + least;
        let mixed = patternless(x.len());
        let mixed = reach.component_mul(&(&mixed / mixed.amax()));
        let mut drift = Vector::zeros(x.len());
        for change in [-&reach, -&mixed, reach, mixed].iter().filter(|change| norm(change) > 0.0) {
            let Some(there) = self.hessian(&(x + change))? else { continue };
            let moved = ((there - &here.hessian) * axes).component_mul(axes).row_sum_tr();
            drift = drift.zip_map(&moved.abs(), f64::max);
        }
        let count = |sign: f64| {
            curvatures.iter().zip(&drift).filter(|(own, drift)| sign * *own > 2.0 * *drift).count()
        };
        let (negative, positive) = (count(-1.0), count(1.0));
        Ok(Inertia { negative, zero: x.len() - negative - positive, positive })
    }
}
