//! The present point of a run, with the model there.

use std::sync::{Arc, LazyLock};

use super::economy::secant_trials;
use super::local::ScaledModel;
use super::modeller::{Arrival, Known, Modeller};
use super::scaling::Metric;
use crate::linalg::{Curvature, EPSILON, Matrix, Vector, norm, times};
use crate::problem::{Context, Goal};
use crate::solve::iterate::Iterate;
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::settings::{Scaling, Settings};
use crate::solve::subproblem::Model;
use crate::support::error::{Result, fail};
use crate::support::{limits, simd};

/// A change of f within this many times the bound on its rounding error is taken for noise.
const NOISE: f64 = 8.0;
/// One beyond this many is clearly real.
const CLEAR: f64 = 64.0;

/// The bound is kept while f changes by less than this fraction, and no variable by more than its size.
const BESIDE: f64 = 1e-6;

/// What a way of stepping asks of the model.
pub struct Demands {
    /// Whether it forms the Hessian as an n × n matrix.
    pub is_dense: bool,
    /// The scaling that it has unless the user gives one.
    pub scaling: Option<Scaling>,
}

#[derive(Clone)]
pub struct SmoothIterate {
    pub settings: Arc<Settings>,
    pub origin: Arc<Iterate>,
    pub point: Arc<Iterate>,
    pub local: Arc<ScaledModel>,
    pub modeller: Modeller,
    pub metric: Metric,
    /// The bound on the rounding error of f here, once it has been needed.
    rounding: Option<f64>,
}

impl SmoothIterate {
    pub fn at(cx: &Context, settings: Arc<Settings>, demands: &Demands, x: Vector) -> Result<Self> {
        let usual = match cx.goal() {
            Goal::Minimum if secant_trials(cx, &settings) > 0 => {
                if cx.is_code() {
                    HessianSource::Bfgs
                } else {
                    HessianSource::Lbfgs
                }
            }
            Goal::Minimum => HessianSource::Exact,
            _ => HessianSource::GaussNewton,
        };
        let (modeller, scaling) = choose(cx, &settings, demands, usual)?;
        let f = cx.value(&x)?;
        let arrival = if f.is_finite() {
            modeller.arrive(cx, None, (times(1.0, &x), f), Known::default())?
        } else {
            None
        };
        let Some(Arrival { point, curvature, modeller }) = arrival else {
            let what = if f.is_finite() { "a derivative" } else { "the function" };
            return Err(cx.not_finite(what, &x).hint("start from another point"));
        };
        let (point, mut metric) = (Arc::new(point), Metric { scaling, scale: None });
        metric.update(&point.x, &point.x, &curvature);
        let local =
            Arc::new(ScaledModel::new(point.gradient.clone(), curvature, metric.scale.as_ref()));
        Ok(Self { settings, origin: point.clone(), point, local, modeller, metric, rounding: None })
    }

    /// The modeller and the scaling that `settings` would give here.
    fn choose(
        &self,
        cx: &Context,
        settings: &Settings,
        demands: &Demands,
    ) -> Result<(Modeller, Scaling)> {
        let usual = match (cx.goal(), self.settings.hessian) {
            (_, None) if settings.strategy.name() == self.settings.strategy.name() => {
                self.modeller.source
            }
            (Goal::Minimum, _) => HessianSource::Exact,
            (_, None) => self.modeller.source,
            (_, Some(_)) => HessianSource::GaussNewton,
        };
        choose(cx, settings, demands, usual)
    }

    /// Goes on under other settings.
    pub fn change(
        &mut self,
        cx: &Context,
        settings: Arc<Settings>,
        demands: &Demands,
    ) -> Result<()> {
        let (mut modeller, scaling) = self.choose(cx, &settings, demands)?;
        let is_same =
            (modeller.source, modeller.is_dense) == (self.modeller.source, self.modeller.is_dense);
        modeller.inherit(&self.modeller);
        (self.settings, self.modeller, self.metric.scaling) = (settings, modeller, scaling);
        if !is_same {
            return self.refresh(cx);
        }
        self.metric.update(&self.origin.x, &self.point.x, &self.local.model.curvature);
        self.set_curvature(self.local.model.curvature.clone());
        Ok(())
    }

    /// Takes other settings, and keeps the model as it is.
    pub fn lend(&mut self, cx: &Context, settings: Arc<Settings>, demands: &Demands) -> Result<()> {
        self.choose(cx, &settings, demands)?;
        self.settings = settings;
        Ok(())
    }

    pub fn model(&self) -> &Model {
        &self.local.model
    }

    /// Moves to `x`, where the value is `f`, unless a derivative is not finite there.
    pub fn move_to(&mut self, cx: &Context, (x, f): (Vector, f64), known: Known) -> Result<bool> {
        let arrival = self.modeller.arrive(cx, Some(&self.point), (x, f), known)?;
        let Some(Arrival { point, curvature, modeller }) = arrival else { return Ok(false) };
        self.rounding = self.rounding.filter(|_| cx.is_costly() && self.is_beside(&point));
        (self.point, self.modeller) = (Arc::new(point), modeller);
        self.metric.update(&self.origin.x, &self.point.x, &curvature);
        self.set_curvature(curvature);
        Ok(true)
    }

    /// Builds the model afresh, without what a secant method has learnt.
    pub fn refresh(&mut self, cx: &Context) -> Result<()> {
        self.modeller = self.modeller.fresh();
        match self.move_to(cx, (self.point.x.clone(), self.point.f), Known::default())? {
            true => Ok(()),
            false => Err(cx.not_finite("a derivative", &self.point.x)),
        }
    }

    /// A rejected step shows that a secant model is wrong. SR1 learns from it, unless the point is
    /// wild; Broyden starts afresh.
    pub fn learn_from_rejection(
        &mut self,
        cx: &Context,
        (x, f): (Vector, f64),
        rho: f64,
    ) -> Result<()> {
        if self.modeller.has_stale_jacobian() {
            self.refresh(cx)?;
        } else if self.modeller.source == HessianSource::Sr1 && rho > -100.0 {
            let gradient = Arc::new(cx.gradient(&x)?);
            let seen = Iterate { x, f, gradient_norm: norm(&gradient), gradient, standing: None };
            self.modeller.learn(Some(&self.point), &seen)?;
            self.restore(cx)?;
        }
        Ok(())
    }

    /// Changes from a stand-in to the Hessian itself, if that is finite here.
    pub fn adopt_hessian(&mut self, cx: &Context) -> Result<()> {
        if let Some(curvature) = cx.hessian(&self.point.x, self.modeller.is_dense)? {
            self.modeller = self.modeller.fresh();
            self.modeller.source = HessianSource::Exact;
            self.set_curvature(curvature);
        }
        Ok(())
    }

    fn set_curvature(&mut self, curvature: Curvature) {
        let gradient = self.point.gradient.clone();
        self.local = Arc::new(ScaledModel::new(gradient, curvature, self.metric.scale.as_ref()));
    }

    /// Gives up the model, and gives the bytes that the rest and a step from here take.
    pub fn shelve(&mut self) -> usize {
        static EMPTY: LazyLock<Arc<ScaledModel>> = LazyLock::new(|| {
            Arc::new(ScaledModel::new(Arc::default(), Curvature::dense(Matrix::zeros(0, 0)), None))
        });
        self.local = EMPTY.clone();
        8 * (4 * self.point.x.len() + self.modeller.stored_numbers()) + 2000
    }

    /// Builds again the model that this iterate had.
    pub fn restore(&mut self, cx: &Context) -> Result<()> {
        let curvature = self.modeller.curvature(cx, &self.point.x)?;
        self.set_curvature(curvature.ok_or_else(|| cx.not_finite("the Hessian", &self.point.x))?);
        Ok(())
    }

    /// The model that the run had at an earlier `point`, if it learns nothing from its steps.
    pub fn local_at(&self, cx: &Context, point: &Iterate) -> Result<Option<ScaledModel>> {
        let curvature = self.modeller.curvature(cx, &point.x)?;
        Ok(curvature.map(|found| {
            ScaledModel::new(point.gradient.clone(), found, self.metric.scale.as_ref())
        }))
    }

    /// Whether `other` is so near that the terms of f, and so their rounding, are as they are here.
    fn is_beside(&self, other: &Iterate) -> bool {
        let (x, moved) = (self.point.x.as_slice(), other.x.as_slice());
        (other.f - self.point.f).abs() <= BESIDE * self.point.f.abs()
            && simd::greatest(x, moved, |x, moved| (moved - x).abs() / x.abs()) <= 1.0
    }

    fn rounding(&mut self, cx: &Context) -> Result<f64> {
        let bound = self.rounding.map_or_else(|| cx.rounding_of_f(&self.point.x), Ok)?;
        Ok(*self.rounding.insert(bound))
    }

    /// Whether a `change` of f could be rounding error. The last digits of f often settle that.
    pub fn is_rounding(&mut self, cx: &Context, change: f64) -> Result<bool> {
        Ok(change <= NOISE * EPSILON * self.point.f.abs() || change <= NOISE * self.rounding(cx)?)
    }

    /// The least change of f that is clearly no rounding error.
    fn clear_change(&mut self, cx: &Context) -> Result<f64> {
        Ok(CLEAR * self.rounding(cx)?)
    }

    pub fn is_clear(&mut self, cx: &Context, change: f64) -> Result<bool> {
        Ok(!(change <= CLEAR * EPSILON * self.point.f.abs() || change <= self.clear_change(cx)?))
    }

    /// How far the run has come: ‖x − x₀‖∞.
    pub fn reach(&self) -> f64 {
        simd::greatest(self.point.x.as_slice(), self.origin.x.as_slice(), |x, start| {
            (x - start).abs()
        })
    }
}

/// The source of curvature and the scaling, or why `settings` do not suit the task.
pub fn choose(
    cx: &Context,
    settings: &Settings,
    demands: &Demands,
    usual: HessianSource,
) -> Result<(Modeller, Scaling)> {
    let (n, source) = (cx.size(), settings.hessian.unwrap_or(usual));
    let is_served = || source == HessianSource::GaussNewton && cx.squares_beyond(0);
    let lacks_residuals = cx.goal() == Goal::Minimum && source.needs_residuals() && !is_served();
    if lacks_residuals || cx.goal() == Goal::Minimum && settings.vartol.is_some() {
        let what = if lacks_residuals { source.name() } else { "vartol" };
        fail!("`{what}` needs residuals, and this is a single function"; "give the residuals to `lsq`");
    }
    let is_dense = cx.is_small() || demands.is_dense || source.is_dense();
    if is_dense && n > limits::DENSE_VARIABLES {
        let (what, advice) = match () {
            () if cx.is_code() => ("a function given as code", "write it as a formula"),
            () if source.is_dense() => {
                (source.name(), "use the exact Hessian, which stays sparse or matrix-free")
            }
            () => (settings.strategy.name(), "use the strategy auto, steihaug, lanczos or sparse"),
        };
        fail!("`{what}` needs a dense {n} × {n} matrix, and the limit is {} variables", limits::DENSE_VARIABLES; "{advice}");
    }
    let is_left_open = settings.policy.is_automatic() && settings.radius.is_none();
    // A secant matrix starts as a multiple of I, which suits a ball.
    let is_fitting = cx.goal() == Goal::LeastSquares && !source.is_quasi_newton();
    let scaling = match (&settings.scaling, &demands.scaling) {
        (Some(Scaling::Fixed(scale)), _) if scale.len() != n => {
            fail!("scale: needs one entry for each of the {n} variables, not {}", scale.len())
        }
        (Some(Scaling::Adaptive), _) if !is_dense => {
            fail!("scale: `auto` needs a dense model"; "give the entries of D, or leave it out")
        }
        (Some(given), _) => given.clone(),
        _ if !is_dense => Scaling::None,
        (None, Some(own)) => own.clone(),
        _ if is_left_open && is_fitting => Scaling::Relative,
        _ => Scaling::None,
    };
    Ok((
        Modeller::new(source, is_dense, settings.radius).updated_by(settings.update.clone()),
        scaling,
    ))
}
