//! Everything that the next trial depends on. Stepping back restores one of these.

use std::sync::Arc;

use super::hessian::{self, finite_difference_jacobian};
use super::options::Scaling;
use super::progress::Progress;
use super::rule::Reserve;
use super::shortcut::Shortcut;
use super::{Ending, Goal, HessianSource, Method, Objective, Options};
use crate::error::{Result, fail};
use crate::linalg::{Matrix, Triangle, Vector, norm, symmetric_part, unit};
use crate::step::{Curvature, Memory, Model, Strategy};
use crate::{limits, simd};

pub struct Point {
    pub x: Vector,
    pub f: f64,
    pub gradient: Arc<Vector>,
    pub gradient_norm: f64,
}

/// Evaluations that went into steps. Those that only judge the last point are not counted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub trials: usize,
    pub f: usize,
    pub gradient: usize,
    pub hessian: usize,
    pub inner: usize,
}

/// The model at a point.
pub struct Local {
    pub model: Model,
    /// D, and the model in the variables Ds, if the region is scaled.
    pub scaled: Option<(Arc<Vector>, Box<Model>)>,
}

impl Local {
    /// The model whose region is a ball.
    pub fn in_ball(&self) -> &Model {
        self.scaled.as_ref().map_or(&self.model, |(_, model)| model)
    }

    pub fn to_ball(&self, step: &Vector) -> Vector {
        self.scaled.as_ref().map_or_else(|| step.clone(), |(scale, _)| step.component_mul(scale))
    }

    pub fn out_of_ball(&self, mut step: Vector) -> Vector {
        if let Some((scale, _)) = &self.scaled {
            step.component_div_assign(scale);
        }
        step
    }

    /// ‖Ds‖.
    pub fn length(&self, step: &Vector) -> f64 {
        if self.scaled.is_some() { norm(&self.to_ball(step)) } else { norm(step) }
    }
}

/// What a secant method has learnt: B, or for Broyden J.
#[derive(Clone)]
pub(super) struct Secant {
    matrix: Arc<Matrix>,
    updates: usize,
}

#[derive(Clone)]
pub struct State {
    pub objective: Arc<dyn Objective>,
    pub options: Arc<Options>,
    pub origin: Arc<Point>,
    pub point: Arc<Point>,
    pub radius: f64,
    pub counts: Counts,
    pub ending: Option<Ending>,
    pub(super) memory: Memory,
    pub(super) secant: Option<Secant>,
    pub(super) scale: Option<Arc<Vector>>,
    pub(super) reserve: Option<(Arc<Vector>, Reserve)>,
    pub(super) shortcut: Option<Shortcut>,
    /// The share of Newton's step that the backtracking search tries next.
    pub(super) fraction: f64,
    pub(super) progress: Progress,
    /// Set once `auto` has found Gauss–Newton too slow.
    pub(super) needs_full_hessian: bool,
}

impl State {
    /// The state at `x`, and its model.
    pub fn start(
        objective: Arc<dyn Objective>,
        x: Vector,
        options: Options,
    ) -> Result<(Self, Local)> {
        if !simd::all_finite(x.as_slice()) {
            fail!("the start has an entry that is not finite");
        }
        let blank = Arc::new(Point {
            x: Vector::zeros(0),
            f: 0.0,
            gradient: Arc::new(Vector::zeros(0)),
            gradient_norm: 0.0,
        });
        let mut state = Self {
            radius: options.radius.unwrap_or(1.0),
            options: Arc::new(options),
            objective,
            origin: blank.clone(),
            point: blank,
            counts: Counts { f: 1, ..Counts::default() },
            ending: None,
            memory: Memory::default(),
            secant: None,
            scale: None,
            reserve: None,
            shortcut: None,
            fraction: 1.0,
            progress: Progress::default(),
            needs_full_hessian: false,
        };
        state.check_options()?;
        let f = state.objective.value(&x)?;
        let local = if f.is_finite() { state.arrive(x.clone(), f, None)? } else { None };
        let Some(local) = local else {
            let what = if f.is_finite() { "a derivative" } else { "the function" };
            return Err(state.objective.not_finite(what, &x).hint("start from another point"));
        };
        state.origin = state.point.clone();
        state.radius = state.first_radius(&local);
        Ok((state, local))
    }

    pub fn source(&self) -> HessianSource {
        let is_plain = self.objective.goal() == Goal::Minimum || self.needs_full_hessian;
        self.options.hessian.unwrap_or(if is_plain {
            HessianSource::Exact
        } else {
            HessianSource::GaussNewton
        })
    }

    /// The strategy of a trust-region method. Small systems of equations default to Powell's dogleg.
    pub fn strategy(&self) -> Option<&'static Strategy> {
        match self.options.method {
            Method::Region(strategy)
                if strategy.name == "auto"
                    && self.objective.goal() == Goal::Root
                    && self.is_dense() =>
            {
                Strategy::named("dogleg").ok()
            }
            Method::Region(strategy) => Some(strategy),
            _ => None,
        }
    }

    pub(super) fn is_dense(&self) -> bool {
        self.objective.is_small() || self.options.method.is_dense() || self.source().is_dense()
    }

    pub(super) fn check_options(&self) -> Result<()> {
        let (options, n, source) = (&self.options, self.objective.size(), self.source());
        options.rule.check(&options.constants)?;
        if self.objective.goal() == Goal::Minimum
            && (source.needs_residuals() || options.vartol.is_some())
        {
            let what = if source.needs_residuals() { source.name() } else { "vartol" };
            fail!("`{what}` needs residuals, and this is a single function"; "give the residuals to `lsq`");
        }
        if self.is_dense() && n > limits::DENSE_VARIABLES {
            let (what, advice) = match () {
                () if options.method.is_dense() => {
                    (options.method.name(), "use the strategy auto, steihaug, lanczos or sparse")
                }
                () if source.is_dense() => {
                    (source.name(), "use the exact Hessian, which stays sparse or matrix-free")
                }
                () => ("a function given as code", "write it as a formula"),
            };
            fail!("`{what}` needs a dense {n} × {n} matrix, and the limit is {} variables", limits::DENSE_VARIABLES; "{advice}");
        }
        match &options.scaling {
            Some(Scaling::Fixed(scale)) if scale.len() != n => {
                fail!("scale: needs one entry for each of the {n} variables, not {}", scale.len())
            }
            Some(Scaling::Adaptive) if !self.is_dense() => {
                fail!("scale: `auto` needs a dense model"; "give the entries of D, or leave it out")
            }
            _ => Ok(()),
        }
    }

    /// Moves to `x`, where the value is `f`, and gives the model there. None, and no move, if a
    /// derivative is not finite.
    pub(super) fn arrive(
        &mut self,
        x: Vector,
        f: f64,
        gradient: Option<Vector>,
    ) -> Result<Option<Local>> {
        let source = self.source();
        let mut curvature = None;
        let mut secant = self.secant.clone();
        let gradient = match (source, gradient) {
            (HessianSource::Broyden, _) => {
                secant = Some(self.broyden(&x)?);
                secant.as_ref().map_or_else(Vector::default, |secant| {
                    secant.matrix.tr_mul(&self.objective.residuals(&x))
                })
            }
            (_, Some(gradient)) => gradient,
            (HessianSource::GaussNewton, None) => {
                self.counts.gradient += 1;
                curvature = self.objective.gauss_newton(&x, self.is_dense())?;
                match &curvature {
                    Some(Curvature::Squares(triangle)) => triangle.gradient.clone(),
                    _ => self.objective.gradient(&x)?,
                }
            }
            (_, None) => self.counted_gradient(&x)?,
        };
        let gradient_norm = norm(&gradient);
        if !gradient_norm.is_finite() {
            return Ok(None);
        }
        let point = Point { x, f, gradient: Arc::new(gradient), gradient_norm };
        if source.is_quasi_newton() {
            secant = Some(self.quasi_newton(&point));
        }
        let curvature = match curvature {
            None => self.curvature(&point.x, secant.as_ref())?,
            known => known,
        };
        self.counts.hessian +=
            usize::from(matches!(source, HessianSource::Exact | HessianSource::Shifted));
        self.counts.gradient +=
            if source == HessianSource::FiniteDifference { 2 * point.x.len() } else { 0 };
        let Some(curvature) = curvature else { return Ok(None) };
        (self.point, self.secant, self.reserve, self.fraction) =
            (Arc::new(point), secant, None, 1.0);
        self.rescale(&curvature);
        Ok(Some(self.local_with(curvature)))
    }

    pub(super) fn counted_gradient(&mut self, x: &Vector) -> Result<Vector> {
        self.counts.gradient += 1;
        self.objective.gradient(x)
    }

    /// The Jacobian at `x`: updated from the last one, or evaluated if there is none.
    fn broyden(&mut self, x: &Vector) -> Result<Secant> {
        let Some(Secant { matrix, updates }) = &self.secant else {
            self.counts.gradient += 1;
            return Ok(Secant { matrix: Arc::new(self.objective.jacobian(x)?), updates: 0 });
        };
        let change = self.objective.residuals(x) - self.objective.residuals(&self.point.x);
        Ok(Secant {
            matrix: Arc::new(HessianSource::Broyden.updated(matrix, &(x - &self.point.x), &change)),
            updates: updates + 1,
        })
    }

    /// Whether the gradient is only Broyden's estimate.
    pub(super) fn has_stale_jacobian(&self) -> bool {
        self.source() == HessianSource::Broyden
            && self.secant.as_ref().is_some_and(|secant| secant.updates > 0)
    }

    /// Builds the model at the current point afresh.
    pub(super) fn refresh(&mut self) -> Result<Local> {
        self.secant = None;
        let point = self.point.clone();
        self.arrive(point.x.clone(), point.f, None)?
            .ok_or_else(|| self.objective.not_finite("a derivative", &point.x))
    }

    /// B after the step to `next`. It starts as a multiple of I that does not depend on the units of f.
    pub(super) fn quasi_newton(&self, next: &Point) -> Secant {
        let multiple = |size: f64| {
            Matrix::identity(next.x.len(), next.x.len()) * if size.is_normal() { size } else { 1.0 }
        };
        let Some(Secant { matrix, updates }) = &self.secant else {
            let reach = self.options.radius.unwrap_or_else(|| norm(&next.x).max(1.0));
            return Secant { matrix: Arc::new(multiple(next.gradient_norm / reach)), updates: 0 };
        };
        let (s, y) = (&next.x - &self.point.x, &*next.gradient - &*self.point.gradient);
        // Before the first update, the size is set from the curvature seen: sᵀy/sᵀs.
        let seen = unit(&s).dot(&y) / norm(&s);
        let resized = (*updates == 0 && seen > 0.0).then(|| multiple(seen));
        Secant {
            matrix: Arc::new(self.source().updated(resized.as_ref().unwrap_or(matrix), &s, &y)),
            updates: updates + 1,
        }
    }

    fn curvature(&self, x: &Vector, secant: Option<&Secant>) -> Result<Option<Curvature>> {
        let objective = &self.objective;
        Ok(match (self.source(), secant) {
            (HessianSource::Broyden, Some(secant)) => {
                let triangle = Triangle::of(&secant.matrix, objective.residuals(x).as_slice());
                triangle.is_finite().then(|| Curvature::Squares(Arc::new(triangle)))
            }
            (_, Some(secant)) => Some(Curvature::Dense(secant.matrix.clone())),
            (HessianSource::GaussNewton, _) => objective.gauss_newton(x, self.is_dense())?,
            (HessianSource::FiniteDifference, _) => {
                let matrix = symmetric_part(&finite_difference_jacobian(
                    &|x| objective.gradient(x),
                    x,
                    0.0,
                )?);
                simd::all_finite(matrix.as_slice()).then(|| Curvature::dense(matrix))
            }
            (source, _) => match objective.hessian(x, self.is_dense())? {
                Some(Curvature::Dense(matrix)) if source == HessianSource::Shifted => {
                    Some(Curvature::dense(hessian::shifted(&matrix)))
                }
                exact => exact,
            },
        })
    }

    pub(super) fn local_with(&self, curvature: Curvature) -> Local {
        let model = Model::new(self.point.gradient.clone(), curvature);
        Local {
            scaled: self.scale.as_ref().map(|scale| (scale.clone(), Box::new(model.scaled(scale)))),
            model,
        }
    }

    /// The model that this state had, built again.
    pub fn local(&self) -> Result<Local> {
        let curvature = self.curvature(&self.point.x, self.secant.as_ref())?;
        Ok(self.local_with(
            curvature.ok_or_else(|| self.objective.not_finite("the Hessian", &self.point.x))?,
        ))
    }

    /// The memory that keeping this state and a step from it takes.
    pub(super) fn bytes(&self) -> usize {
        8 * (4 * self.point.x.len() + self.secant.as_ref().map_or(0, |secant| secant.matrix.len()))
            + 2000
    }
}
