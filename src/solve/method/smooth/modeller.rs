//! Where the gradient and the curvature of each model come from.

use crate::solve::method::settings::UpdateFn;
use std::sync::Arc;

use super::scaling::least_length;
use crate::linalg::{Curvature, Lbfgs, Matrix, Operator, Qr, Vector, norm, unit};
use crate::problem::Context;
use crate::solve::iterate::Iterate;
use crate::solve::method::hessian::{HessianSource, shifted};
use crate::support::error::Result;

/// What a secant method has learnt: B, or for Broyden J.
#[derive(Clone)]
struct Secant {
    matrix: Arc<Matrix>,
    updates: usize,
    /// For Broyden, the residuals at the present point.
    residuals: Option<Arc<Vector>>,
}

#[derive(Clone)]
pub struct Modeller {
    pub source: HessianSource,
    pub is_dense: bool,
    /// The length of a first secant step, if the user gave a radius.
    reach: Option<f64>,
    secant: Option<Secant>,
    limited: Option<Arc<Lbfgs>>,
    pub update: Option<UpdateFn>,
}

/// The derivatives at a point that came with its value.
#[derive(Default)]
pub struct Known {
    pub gradient: Option<Vector>,
    /// JᵀJ.
    pub curvature: Option<Curvature>,
}

/// A point with its curvature, and the modeller that has taken it in.
pub struct Arrival {
    pub point: Iterate,
    pub curvature: Curvature,
    pub modeller: Modeller,
}

impl Modeller {
    pub fn new(source: HessianSource, is_dense: bool, reach: Option<f64>) -> Self {
        Self { source, is_dense, reach, secant: None, limited: None, update: None }
    }

    pub fn updated_by(self, update: Option<UpdateFn>) -> Self {
        Self { update, ..self }
    }

    /// The same, with nothing learnt.
    pub fn fresh(&self) -> Self {
        Self { secant: None, limited: None, ..self.clone() }
    }

    /// The derivatives at `x`, reached `from` a point, or none if one of them is not finite.
    pub fn arrive(
        &self,
        cx: &Context,
        from: Option<&Iterate>,
        (x, f): (Vector, f64),
        Known { gradient, mut curvature }: Known,
    ) -> Result<Option<Arrival>> {
        let mut modeller = self.clone();
        let gradient = match (self.source, gradient) {
            (HessianSource::Broyden, _) => {
                let (secant, gradient) = self.broyden(cx, from, &x)?;
                modeller.secant = Some(secant);
                gradient
            }
            (_, Some(gradient)) => gradient,
            (HessianSource::GaussNewton, None) => {
                if curvature.is_none() {
                    curvature = cx.gauss_newton(&x, self.is_dense)?;
                }
                match &curvature {
                    Some(Curvature::Squares(triangle)) => triangle.gradient.clone(),
                    Some(Curvature::Operator(operator))
                        if let Some(known) = operator.gradient() =>
                    {
                        known
                    }
                    Some(_) => cx.gradient(&x)?,
                    None => return Ok(None),
                }
            }
            (_, None) => cx.gradient(&x)?,
        };
        let gradient_norm = norm(&gradient);
        if !gradient_norm.is_finite() {
            return Ok(None);
        }
        let point = Iterate { x, f, gradient: Arc::new(gradient), gradient_norm, standing: None };
        if self.source.is_quasi_newton() {
            modeller.learn(from, &point)?;
        }
        let curvature = match curvature {
            None => modeller.curvature(cx, &point.x)?,
            known => known,
        };
        Ok(curvature.map(|curvature| Arrival { point, curvature, modeller }))
    }

    /// The Jacobian at `x`, updated from the last one or else evaluated; and Jᵀr.
    fn broyden(
        &self,
        cx: &Context,
        from: Option<&Iterate>,
        x: &Vector,
    ) -> Result<(Secant, Vector)> {
        let residuals = cx.residuals(x)?;
        let (matrix, updates) = match (&self.secant, from) {
            (Some(Secant { matrix, updates, residuals: Some(earlier) }), Some(from)) => {
                let change = &residuals - &**earlier;
                (self.source.updated(matrix, &(x - &from.x), &change), updates + 1)
            }
            _ => (cx.jacobian(x)?, 0),
        };
        let gradient = matrix.tr_mul(&residuals);
        let residuals = Some(Arc::new(residuals));
        Ok((Secant { matrix: Arc::new(matrix), updates, residuals }, gradient))
    }

    /// Whether the gradient is only Broyden's estimate.
    pub fn has_stale_jacobian(&self) -> bool {
        self.source == HessianSource::Broyden
            && self.secant.as_ref().is_some_and(|secant| secant.updates > 0)
    }

    /// Updates B by the step to `next`. It starts as a multiple of I that does not depend on the
    /// units of f.
    pub fn learn(&mut self, from: Option<&Iterate>, next: &Iterate) -> Result<()> {
        if self.source == HessianSource::Lbfgs {
            self.limited = Some(Arc::new(self.limited_at(from, next)));
            return Ok(());
        }
        let multiple = |size: f64| {
            Matrix::identity(next.x.len(), next.x.len()) * if size.is_normal() { size } else { 1.0 }
        };
        let (matrix, updates) = match (&self.secant, from) {
            (Some(Secant { matrix, updates, .. }), Some(from)) => {
                let (s, y) = (&next.x - &from.x, &*next.gradient - &*from.gradient);
                // Before the first update, the size is set from the curvature seen: sᵀy/sᵀs.
                let seen = unit(&s).dot(&y) / norm(&s);
                let resized = (*updates == 0 && seen > 0.0).then(|| multiple(seen));
                let old = resized.as_ref().unwrap_or(matrix);
                let own = self.update.as_ref().map(|update| update(old, &s, &y)).transpose()?;
                (own.unwrap_or_else(|| self.source.updated(old, &s, &y)), updates + 1)
            }
            _ => {
                let reach = self.reach.unwrap_or_else(|| norm(&next.x).max(1.0));
                (multiple(next.gradient_norm / reach), 0)
            }
        };
        self.secant = Some(Secant { matrix: Arc::new(matrix), updates, residuals: None });
        Ok(())
    }

    fn limited_at(&self, from: Option<&Iterate>, next: &Iterate) -> Lbfgs {
        if let Some((limited, from)) = self.limited.as_ref().zip(from) {
            return limited.updated(&next.x - &from.x, &*next.gradient - &*from.gradient);
        }
        let size = next.gradient_norm / self.reach.unwrap_or_else(|| least_length(norm(&next.x)));
        Lbfgs::new(next.x.len(), if size.is_normal() { size } else { 1.0 })
    }

    /// The curvature at `x`, the point that was last taken in. None if it is not finite.
    pub fn curvature(&self, cx: &Context, x: &Vector) -> Result<Option<Curvature>> {
        Ok(match (self.source, &self.secant) {
            (HessianSource::Lbfgs, _) => self.limited.clone().map(|limited| match self.is_dense {
                true => Curvature::dense(limited.dense()),
                false => Curvature::Operator(limited),
            }),
            (_, Some(Secant { matrix, residuals: Some(residuals), .. })) => {
                let triangle = Qr::of(matrix, residuals.as_slice());
                triangle.is_finite().then(|| Curvature::Squares(Arc::new(triangle)))
            }
            (_, Some(secant)) => Some(Curvature::Dense(secant.matrix.clone())),
            (HessianSource::GaussNewton, _) => cx.gauss_newton(x, self.is_dense)?,
            (HessianSource::FiniteDifference, _) => cx.differenced_hessian(x, 0.0)?,
            (source, _) => match cx.hessian(x, self.is_dense)? {
                Some(Curvature::Dense(matrix)) if source == HessianSource::Shifted => {
                    Some(Curvature::dense(shifted(&matrix)))
                }
                exact => exact,
            },
        })
    }

    /// Keeps what `earlier` has learnt.
    pub fn inherit(&mut self, earlier: &Self) {
        (self.secant, self.limited) = (earlier.secant.clone(), earlier.limited.clone());
    }

    pub fn stored_numbers(&self) -> usize {
        // A snapshot shares all but its newest pair of vectors with the one before.
        let pair = self.limited.as_ref().map_or(0, |limited| 2 * limited.order());
        pair + self.secant.as_ref().map_or(0, |secant| secant.matrix.len())
    }
}
