//! Newton's equations on the face that an active set leaves free, and the curvature there.

use std::sync::{Arc, OnceLock};

use super::first_order::{ActiveSet, PrimalDual};
use super::nlp::{Form, HALF_DIGITS, Nlp};
use crate::linalg::{
    Block, Curvature, Diagonal, EPSILON, Factor, InertiaCorrection, Kkt, KktFactor, Sum,
    SymbolicKkt, Vector, patternless,
};
use crate::solve::subproblem::Model;
use crate::support::error::Result;
use crate::support::simd;

/// D bounds the rows of W, so a shift of a few times D makes any face convex.
const MOST_SHIFT: f64 = 16.0;
/// A large singular Hessian is factored with this fraction of its diagonal added.
const STIFFENING: f64 = 1e-6;
/// The diagonal serves as a factor if the other entries of each row come to this fraction of it.
const DOMINATED: f64 = 0.01;

/// The curvature of the Lagrangian on a face.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Definiteness {
    Positive,
    /// None is negative by more than half the digits of the entries of W.
    Singular,
    Negative,
}

enum Solver {
    Cholesky(Arc<dyn Factor>),
    Kkt(KktFactor),
}

/// The factor of [W + σD, Jᵀ; J, 0], with about the least σ that makes it convex.
pub struct Face {
    pub active: ActiveSet,
    pub definiteness: Definiteness,
    hessian: Vec<(f64, Block)>,
    solver: Solver,
    /// D; empty if σ = 0.
    metric: Vector,
}

/// What a method has already factored or analysed at its point.
#[derive(Clone, Copy, Default)]
pub struct Reusable<'a> {
    /// The quadratic model with the true Hessian, of a problem without constraints.
    pub model: Option<&'a Model>,
    /// The analysis of the KKT matrix with the true Hessian.
    pub symbolic: Option<&'a SymbolicKkt>,
    /// Whether the method can do no better, so that a longer search is worth its cost.
    pub is_last_resort: bool,
}

/// The factor of a positive definite Hessian. Only its diagonal needs no analysis of the pattern.
fn cholesky(model: &Model) -> Option<Arc<dyn Factor>> {
    let unplanned =
        model.operator().filter(|own| !own.is_banded() && own.symbolic().get().is_none());
    if let Some(diagonal) =
        unplanned.and_then(|own| Diagonal::dominating(own.row_sums()?, DOMINATED))
    {
        return Some(Arc::new(diagonal));
    }
    model.cholesky().map(|(factor, _)| factor.clone())
}

/// Whether v ← v − F⁻¹Hv takes v to 0, so that H is positive definite as its factor F is.
fn is_contracting(model: &Model, factor: &dyn Factor) -> bool {
    let mut error = patternless(model.size());
    for _ in 0..3 {
        let mut removed = model.times(&error);
        factor.solve(&mut removed);
        error -= removed;
    }
    error.norm() <= STIFFENING
}

impl Face {
    /// The space of x alone, if the Lagrangian of a problem with kinks curves up all over it, and
    /// not at all in t. It then does so on every face, and no row need be factored.
    pub fn of_convex(nlp: &Nlp, point: &PrimalDual) -> Result<Option<Self>> {
        let (at, n, order) = (&point.at, nlp.sizes.len(), nlp.order());
        let Some(composite) =
            nlp.composite.as_ref().filter(|_| nlp.form == Form::Optimality && !nlp.is_curved())
        else {
            return Ok(None);
        };
        let whole = composite.hessian(nlp.cx, &at.point.z(), &nlp.weights(at, &point.y))?;
        if whole.times(patternless(order).as_slice()).iter().skip(n).any(|bend| *bend != 0.0) {
            return Ok(None);
        }
        let places: Vec<Option<usize>> = (0..order).map(|j| (j < n).then_some(j)).collect();
        let model = Model::new(
            Arc::new(Vector::zeros(n)),
            Curvature::Operator(Arc::new(whole.renumbered(&places, n))),
        );
        let active = ActiveSet {
            rows: vec![None; point.y.len()],
            variables: places.iter().map(Option::is_none).collect(),
        };
        let hessian = vec![(1.0, Block::Operator(Arc::new(whole)))];
        Ok(cholesky(&model).map(|factor| Self {
            active,
            definiteness: Definiteness::Positive,
            hessian,
            solver: Solver::Cholesky(factor),
            metric: Vector::zeros(0),
        }))
    }

    /// None if the Hessian is not finite, or if no shift helps.
    pub fn new(
        nlp: &Nlp,
        point: &PrimalDual,
        active: ActiveSet,
        known: Reusable,
    ) -> Result<Option<Self>> {
        let at = &point.at;
        let model = known.model.filter(|_| nlp.is_unconstrained());
        let hessian = match model {
            Some(model) => Some(vec![(1.0, model.curvature.clone().into())]),
            None => nlp.hessian(at, &point.y)?,
        };
        let Some(hessian) = hessian else { return Ok(None) };
        let face = |definiteness, factor| {
            Ok(Some(Self {
                active: active.clone(),
                definiteness,
                hessian: hessian.clone(),
                solver: Solver::Cholesky(factor),
                metric: Vector::zeros(0),
            }))
        };
        if let ([(_, block)], true) = (&hessian[..], nlp.is_unconstrained()) {
            let own = Model::new(
                at.gradient.clone(),
                match block.clone() {
                    Block::Dense(matrix) => Curvature::Dense(matrix),
                    Block::Operator(operator) => Curvature::Operator(operator),
                },
            );
            let model = model.unwrap_or(&own);
            if let Some(factor) = cholesky(model) {
                return face(Definiteness::Positive, factor);
            } else if !model.is_dense()
                && let Some(factor) = model.regularised(STIFFENING)
            {
                // A matrix that had to be formed has not been tried without the shift.
                let is_definite = model.sparse().is_none() && is_contracting(model, &*factor);
                return face(
                    if is_definite { Definiteness::Positive } else { Definiteness::Singular },
                    factor,
                );
            } else if !model.is_dense()
                && !known.is_last_resort
                && (model.sparse().is_some() || model.can_be_formed())
            {
                return Ok(None);
            }
        }
        let symbolic = known.symbolic.filter(|_| nlp.order() == nlp.sizes.len());
        Self::shifted(nlp, point, (active, hessian), symbolic, false)
    }

    /// The same face with one D for all the variables, against their sizes. What curves far less
    /// than the rest then counts as flat, however definite it is by itself.
    pub fn for_probes(&self, nlp: &Nlp, point: &PrimalDual) -> Result<Option<Self>> {
        Self::shifted(nlp, point, (self.active.clone(), self.hessian.clone()), None, true)
    }

    fn shifted(
        nlp: &Nlp,
        point: &PrimalDual,
        (active, hessian): (ActiveSet, Vec<(f64, Block)>),
        symbolic: Option<&SymbolicKkt>,
        is_uniform: bool,
    ) -> Result<Option<Self>> {
        let (at, cancel) = (&point.at, nlp.cx.cancel);
        let kkt = symbolic.and_then(|symbolic| Kkt::new(&hessian, &at.jacobian, symbolic).ok());
        let Some(kkt) =
            kkt.or_else(|| Kkt::new(&hessian, &at.jacobian, &SymbolicKkt::default()).ok())
        else {
            return Ok(None);
        };
        // D is the size of the terms of ∇L, per size of its variable, so that σ has no units.
        let bends = kkt.magnitudes(&at.sizes);
        let mut terms = &bends + at.gradient.abs();
        for (i, y) in point.y.iter().enumerate() {
            at.jacobian.row(i).for_each(|(j, slope)| terms[j] += (slope * y).abs());
        }
        let largest = Some(terms.component_mul(&at.sizes).amax())
            .filter(|largest| (largest * EPSILON * EPSILON).is_normal())
            .unwrap_or(1.0);
        let metric = terms.zip_zip_map(&bends, &at.sizes, |terms, bend, size| match bend {
            _ if is_uniform => largest / size / size,
            0.0 => (terms / size).max(HALF_DIGITS * largest / size / size),
            _ => terms / size,
        });
        let mut shift = if is_uniform { HALF_DIGITS } else { 0.0 };
        while shift <= MOST_SHIFT {
            let of_variables = (0..metric.len())
                .map(|j| if active.holds(j) { f64::INFINITY } else { shift * metric[j] });
            let of_rows =
                active.rows.iter().map(|limit| if limit.is_some() { 0.0 } else { f64::INFINITY });
            let factor = kkt.factor(&of_variables.chain(of_rows).collect::<Vec<f64>>(), cancel)?;
            // Products have no inertia. Conjugate gradients meet any negative curvature on their way.
            let any = || {
                patternless(metric.len())
                    .component_div(&at.sizes)
                    .resize_vertically(metric.len() + point.y.len(), 0.0)
            };
            if factor.excess_inertia() >= 0
                && !(factor.is_matrix_free() && factor.solve(&any(), cancel)?.is_concave)
            {
                let (definiteness, metric) = match shift {
                    0.0 => (Definiteness::Positive, Vector::zeros(0)),
                    HALF_DIGITS => (Definiteness::Singular, metric),
                    _ => (Definiteness::Negative, metric),
                };
                return Ok(Some(Self {
                    active,
                    definiteness,
                    hessian,
                    solver: Solver::Kkt(factor),
                    metric,
                }));
            }
            shift = InertiaCorrection { least: HALF_DIGITS, last: 0.0 }.after(shift);
        }
        Ok(None)
    }

    /// The moves of z and of y that cancel the `slopes` of the Lagrangian and the rows' `residuals`.
    pub fn solve(&self, nlp: &Nlp, slopes: &Vector, residuals: &[f64]) -> Result<[Vector; 2]> {
        let n = slopes.len();
        Ok(match &self.solver {
            Solver::Cholesky(factor) => {
                let mut step = Vector::from_vec(simd::mapped(
                    &slopes.as_slice()[..nlp.sizes.len()],
                    |slope| -slope,
                ));
                factor.solve(&mut step);
                [
                    if step.len() < n { step.resize_vertically(n, 0.0) } else { step },
                    Vector::zeros(residuals.len()),
                ]
            }
            Solver::Kkt(factor) => {
                let right = Vector::from_iterator(
                    n + residuals.len(),
                    slopes.iter().chain(residuals).map(|entry| -entry),
                );
                let solution = factor.solve(&right, nlp.cx.cancel)?.vector;
                [solution.rows(0, n).into_owned(), -solution.rows(n, residuals.len())]
            }
        })
    }

    /// How far the active rows are from their limits, where the rows have these `values`.
    pub fn residuals(&self, values: &Vector) -> Vec<f64> {
        self.active
            .rows
            .iter()
            .zip(values)
            .map(|(limit, value)| limit.map_or(0.0, |limit| value - limit))
            .collect()
    }

    /// Wv.
    pub fn times(&self, v: &Vector) -> Vector {
        let mut products = self.hessian.iter().map(|(_, block)| block.times(v.as_slice()));
        let mut sum = products.next().unwrap_or_else(|| vec![0.0; v.len()]);
        products.for_each(|product| simd::add_scaled(&mut sum, 1.0, &product));
        sum.into()
    }

    pub fn dense_hessian(&self, order: usize) -> crate::linalg::Matrix {
        crate::linalg::Operator::dense(&Sum {
            order,
            blocks: self.hessian.clone(),
            symbolic: OnceLock::new(),
        })
    }

    /// What inverse iteration leaves of `v`: its part along the directions of least curvature.
    pub fn weakest(&self, nlp: &Nlp, mut v: Vector, sizes: &Vector) -> Result<Vector> {
        let still = vec![0.0; self.active.rows.len()];
        let rounds = if self.definiteness == Definiteness::Negative { 30 } else { 3 };
        if self.definiteness == Definiteness::Negative {
            // The iteration converges in the norm of D, so no variable may begin far below the others in it.
            v = v.zip_zip_map(sizes, &self.metric, |v, size, weight| v / size / weight.sqrt());
        }
        for _ in 0..rounds {
            let pushed = match self.metric.is_empty() {
                true => v.zip_map(sizes, |v, size| -v / size / size),
                false => -v.component_mul(&self.metric),
            };
            let [next, _] = self.solve(nlp, &pushed, &still)?;
            let length = next.component_div(sizes).amax();
            v = if length.is_normal() { next / length } else { return Ok(Vector::zeros(v.len())) };
        }
        Ok(v)
    }
}
