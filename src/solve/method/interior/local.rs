//! The second derivatives at an iterate: the Lagrangian's Hessian W, within its KKT matrix.

use std::sync::{Arc, OnceLock};

use super::form::Form;
use super::iterate::BarrierIterate;
use crate::linalg::{Block, Curvature, Kkt, Lbfgs, Matrix, Operator, Sum, Vector, patternless};
use crate::problem::{Context, Goal};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::settings::Settings;
use crate::solve::subproblem::Model;
use crate::support::error::{Result, fail};
use crate::support::limits;

/// Gauss–Newton serves while each step takes this fraction off f (Fletcher and Xu 1987).
const BRISK: f64 = 0.2;

/// Where the curvature of f comes from. That of the rows is always exact.
#[derive(Clone)]
pub enum Source {
    Exact,
    Differences,
    GaussNewton,
    Secant(HessianSource, Arc<Matrix>),
    Lbfgs(Arc<Lbfgs>),
    /// f has no part in restoration.
    Absent,
}

impl Source {
    pub fn first(cx: &Context, settings: &Settings) -> Result<Self> {
        let has_residuals = cx.goal() != Goal::Minimum;
        if settings.hessian.is_some_and(HessianSource::is_dense) {
            limits::check(
                cx.size() as f64,
                limits::DENSE_VARIABLES,
                "variables for a dense Hessian",
            )?;
        }
        Ok(match settings.hessian {
            Some(named) if named.needs_residuals() && !has_residuals => {
                fail!("the `{}` Hessian needs residuals", named.name(); "use `lsq`, `solve` or `fit`")
            }
            Some(HessianSource::Lbfgs) => Self::Lbfgs(Arc::new(Lbfgs::new(cx.size(), 1.0))),
            Some(named) if named.is_quasi_newton() => {
                Self::Secant(named, Arc::new(Matrix::identity(cx.size(), cx.size())))
            }
            Some(HessianSource::FiniteDifference) => Self::Differences,
            Some(named) if named.needs_residuals() => Self::GaussNewton,
            None if has_residuals => Self::GaussNewton,
            _ => Self::Exact,
        })
    }

    /// The source for the iterate `new`, reached from `old` by a step that `is_whole` or was cut back.
    pub fn after(
        &self,
        cx: &Context,
        settings: &Settings,
        form: &Form,
        [old, new]: [&BarrierIterate; 2],
        is_whole: bool,
    ) -> Self {
        let secant =
            || (form.head(&(&new.point.v - &old.point.v)), &*new.gradient - &*old.gradient);
        match self {
            Self::Secant(update, matrix) => {
                let (step, change) = secant();
                Self::Secant(*update, Arc::new(update.updated(matrix, &step, &change)))
            }
            Self::Lbfgs(matrix) => {
                let (step, change) = secant();
                Self::Lbfgs(Arc::new(matrix.updated(step, change)))
            }
            _ if settings.hessian.is_some() || cx.goal() == Goal::Minimum => self.clone(),
            Self::GaussNewton if cx.goal() == Goal::Root && is_whole => Self::GaussNewton,
            _ if (old.point.f - new.point.f).abs() >= BRISK * old.point.f => Self::GaussNewton,
            _ => Self::Exact,
        }
    }

    pub fn is_stand_in(&self) -> bool {
        matches!(self, Self::GaussNewton | Self::Secant(..) | Self::Lbfgs(_))
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Secant(_, matrix) => 8 * matrix.len(),
            Self::Lbfgs(matrix) => 8 * matrix.stored_numbers(),
            _ => 0,
        }
    }

    /// The outer none: it is not finite.
    pub fn curvature(&self, cx: &Context, x: &Vector) -> Result<Option<Option<Block>>> {
        let curvature = match self {
            Self::Exact => cx.hessian(x, cx.objective.has_dense_hessian())?,
            Self::Differences => cx.differenced_hessian(x, 0.0)?,
            Self::GaussNewton => cx.gauss_newton(x, cx.is_small())?,
            Self::Secant(_, matrix) => Some(Curvature::Dense(matrix.clone())),
            Self::Lbfgs(matrix) => Some(Curvature::Operator(matrix.clone())),
            Self::Absent => return Ok(Some(None)),
        };
        Ok(curvature.map(|curvature| Some(curvature.into())))
    }
}

pub struct Quadratic {
    pub kkt: Kkt,
    /// g and W, in the user's units.
    pub model: Model,
    /// The Hessian of f, which does not change with the multipliers.
    objective: Option<Block>,
}

impl Quadratic {
    /// None if a second derivative is not finite.
    pub fn at(
        cx: &Context,
        form: &Form,
        current: &BarrierIterate,
        source: &Source,
    ) -> Result<Option<Self>> {
        match source.curvature(cx, &form.head(&current.point.v))? {
            Some(objective) => Self::with(cx, form, current, source, objective),
            None => Ok(None),
        }
    }

    /// Whether f has neither slope nor curvature, as when only a feasible point is sought.
    pub fn is_level(&self) -> bool {
        let bends = |hessian: &Block| {
            hessian
                .times(patternless(self.model.size()).as_slice())
                .iter()
                .any(|entry| *entry != 0.0)
        };
        self.model.gradient_norm == 0.0 && !self.objective.as_ref().is_some_and(bends)
    }

    /// At the same point, with other multipliers.
    pub fn revised(
        &self,
        cx: &Context,
        form: &Form,
        current: &BarrierIterate,
        source: &Source,
    ) -> Result<Option<Self>> {
        Self::with(cx, form, current, source, self.objective.clone())
    }

    pub fn with(
        cx: &Context,
        form: &Form,
        current: &BarrierIterate,
        source: &Source,
        objective: Option<Block>,
    ) -> Result<Option<Self>> {
        let mut blocks: Vec<_> =
            objective.iter().map(|hessian| (form.weight, hessian.clone())).collect();
        if form.is_curved {
            let weights = -current.y.component_mul(&form.row_weights);
            let rows =
                cx.constraint_hessian(&form.head(&current.point.v), &weights, cx.is_tiny())?;
            if !rows.is_finite() {
                return Ok(None);
            }
            blocks.push((1.0, rows.into()));
        }
        let unused = Default::default();
        let plan = match source {
            Source::Exact => &form.plans.exact,
            Source::Absent => &form.plans.restoration,
            Source::GaussNewton | Source::Lbfgs(_) => &form.plans.stand_in,
            // A dense pattern costs less to analyse than to factor.
            Source::Differences | Source::Secant(..) => &unused,
        };
        let kkt = Kkt::new(&blocks, &current.jacobian, plan)?;
        blocks.iter_mut().for_each(|(weight, _)| *weight /= form.weight);
        let sum = Sum { order: form.n, blocks, symbolic: OnceLock::new() };
        let curvature = match cx.is_tiny() {
            true => Curvature::dense(sum.dense()),
            false => Curvature::Operator(Arc::new(sum)),
        };
        Ok(Some(Self { kkt, model: Model::new(current.gradient.clone(), curvature), objective }))
    }
}
