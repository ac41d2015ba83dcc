//! The whole model at one point: the pieces, their curvature, and the constraints.

use std::sync::{Arc, OnceLock};

use super::local::Linearisation;
use super::penalty::Inequality;
use crate::linalg::{Curvature, Matrix, Triplets, Vector, symmetric_part};
use crate::problem::{Context, KinkKind};
use crate::solve::subproblem::Model;
use crate::support::error::Result;

/// The curvature through the kinks is shown if that takes no more multiplications than this.
const SHOWN_WORK: f64 = 1e7;

pub struct PiecewiseIterate {
    pub local: Arc<Linearisation>,
    pub inequalities: Arc<[Inequality]>,
    /// The weight of each row of F in `hessian`.
    pub weights: Vec<f64>,
    /// In z. None if the model is piecewise linear.
    pub hessian: Option<Triplets>,
    shown: OnceLock<Model>,
}

impl PiecewiseIterate {
    pub fn linear(local: Arc<Linearisation>, inequalities: Arc<[Inequality]>) -> Self {
        Self { local, inequalities, weights: Vec::new(), hessian: None, shown: OnceLock::new() }
    }

    /// The same point, with the curvature of the pieces under these `weights`.
    pub fn curved(&self, cx: &Context, weights: &[f64]) -> Result<Self> {
        let (local, weights) = (&self.local, self.carried(weights));
        let hessian = Some(local.composite.hessian(cx, &local.at.z, &weights)?);
        Ok(Self { weights, hessian, ..Self::linear(local.clone(), self.inequalities.clone()) })
    }

    /// `weights` from another model. A norm that is kept whole here has its weight on its
    /// components, since the cone has the rest of its curvature; any other has it on itself.
    fn carried(&self, weights: &[f64]) -> Vec<f64> {
        let (local, mut weights) = (&self.local, weights.to_vec());
        let norms = local.composite.kinks.iter().enumerate();
        for (k, kink) in norms.filter(|(_, kink)| kink.kind == KinkKind::Norm) {
            let Some((whole, parts)) = weights[kink.rows.clone()].split_first_mut() else {
                continue;
            };
            let (height, values) = (local.height(k), &local.at.values[kink.rows.start + 1..]);
            for (part, value) in parts.iter_mut().zip(values).filter(|_| height > 0.0) {
                match local.is_cone[k] {
                    true => *part += *whole * value / height,
                    false => *whole += std::mem::take(part) * value / height,
                }
            }
            *whole *= f64::from(!local.is_cone[k]);
        }
        weights
    }

    /// Whether the curvature would be much the same under `weights`.
    pub fn is_weighed_as(&self, weights: &[f64]) -> bool {
        const ALIKE: f64 = 1e-3;
        let is_alike = |(a, b): (&f64, f64)| (a - b).abs() <= ALIKE * a.abs().max(b.abs());
        self.weights.iter().zip(self.carried(weights)).all(is_alike)
    }

    /// The quadratic model of the active pieces, in x.
    pub fn model(&self, gradient: &Arc<Vector>) -> &Model {
        self.shown.get_or_init(|| {
            let (local, n) = (&self.local, self.local.size());
            let zero = Triplets::zero(local.at.z.len());
            let hessian = self.hessian.as_ref().unwrap_or(&zero);
            let curvature = if (n * n) as f64 * local.at.z.len() as f64 <= SHOWN_WORK {
                let along = |j: usize| {
                    let axis: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
                    Vector::from(local.linear(&axis, &local.active))
                };
                let moves: Vec<Vector> = (0..n).map(along).collect();
                let images: Vec<Vector> =
                    moves.iter().map(|dz| hessian.times(dz.as_slice())).collect();
                Curvature::dense(symmetric_part(&Matrix::from_fn(n, n, |i, j| {
                    moves[i].dot(&images[j])
                })))
            } else {
                let places: Vec<_> = (0..local.at.z.len()).map(|j| (j < n).then_some(j)).collect();
                Curvature::Operator(Arc::new(hessian.renumbered(&places, n)))
            };
            Model::new(gradient.clone(), curvature)
        })
    }
}
