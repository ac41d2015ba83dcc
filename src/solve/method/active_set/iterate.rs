//! A point with its values and derivatives, and how exactly they are known.

use std::sync::Arc;

use super::problem::ProblemData;
use crate::linalg::{Curvature, EPSILON, Matrix, Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::Pair;
use crate::solve::iterate::Iterate;
use crate::solve::method::smooth::Modeller;
use crate::solve::subproblem::Model;
use crate::support::error::Result;
use crate::support::simd;

/// The relative error of a value, against the size of its terms.
const ROUNDING: f64 = 4.0 * EPSILON;
/// A row is met if it is off by this fraction of the size of its terms.
pub const FEASIBLE: f64 = 1e-9;
/// Where the curvature is infinite on a bound, it is taken this fraction of the variable's size inside.
const NEARBY: f64 = 1e-8;

/// The values at a point.
#[derive(Clone)]
pub struct Sample {
    pub x: Vector,
    pub f: f64,
    pub values: Vector,
}

impl Sample {
    pub fn at(cx: &Context, x: Vector) -> Result<Self> {
        Ok(Self { f: cx.value(&x)?, values: cx.constraint_values(&x)?, x })
    }

    pub fn is_finite(&self) -> bool {
        self.f.is_finite() && simd::all_finite(self.values.as_slice())
    }
}

pub struct SqpIterate {
    /// x, f and its gradient.
    pub point: Iterate,
    /// The Hessian of f, or what stands in for it.
    pub curvature: Curvature,
    pub modeller: Modeller,
    pub values: Vector,
    pub jacobian: Matrix,
    /// The size of each variable.
    pub sizes: Vector,
    /// The length of a long move of each.
    pub strides: Vector,
    /// The size of each row's terms, |c| + |J||x|.
    pub terms: Vector,
    /// The same, with the sizes of the variables in place of x.
    pub spans: Vector,
    /// A bound on the rounding error of f.
    pub rounding: f64,
}

impl SqpIterate {
    /// None if a value or a derivative is not finite.
    pub fn new(
        cx: &Context,
        problem: &ProblemData,
        (modeller, from): (&Modeller, Option<&Iterate>),
        sample: Sample,
    ) -> Result<Option<Self>> {
        if !sample.is_finite() {
            return Ok(None);
        }
        let Sample { x, f, values } = sample;
        let (point, curvature, modeller) =
            match modeller.arrive(cx, from, (x.clone(), f), Default::default())? {
                Some(arrival) => (arrival.point, arrival.curvature, arrival.modeller),
                None => match on_bound(cx, problem, modeller, x, f)? {
                    Some((point, curvature)) => (point, curvature, modeller.clone()),
                    None => return Ok(None),
                },
            };
        let jacobian = cx.constraint_jacobian(&point.x)?;
        if !jacobian.is_finite() {
            return Ok(None);
        }
        let (jacobian, sizes) = (jacobian.dense(), problem.sizes(&point.x));
        let [terms, mut spans] =
            [&point.x.abs(), &sizes].map(|x| values.abs() + jacobian.abs() * x);
        for i in (0..spans.len()).filter(|i| !problem.is_linear[*i]) {
            // In x·y with x tiny and y huge, the size of x must not excuse a large violation.
            spans[i] = spans[i].min(terms[i].max(problem.row_sizes[i]));
        }
        let rounding = ROUNDING * (f.abs() + point.gradient.abs().dot(&point.x.abs()));
        let strides = problem.strides(&point.x);
        Ok(Some(Self {
            point,
            curvature,
            modeller,
            values,
            jacobian,
            sizes,
            strides,
            terms,
            spans,
            rounding,
        }))
    }

    pub fn x(&self) -> &Vector {
        &self.point.x
    }

    pub fn sample(&self) -> Sample {
        Sample { x: self.point.x.clone(), f: self.point.f, values: self.values.clone() }
    }

    /// The rounding error of each row.
    pub fn noise(&self) -> Vector {
        &self.terms * ROUNDING
    }

    /// How far each of `values` is outside its limits, beyond the rounding error here.
    pub fn violations(&self, problem: &ProblemData, values: &Vector) -> Vector {
        let beyond = |i: usize| problem.limits.excess(i, values[i]) - ROUNDING * self.terms[i];
        Vector::from_fn(values.len(), |i, _| beyond(i).max(0.0))
    }

    pub fn pair(&self, problem: &ProblemData, f: f64, values: &Vector) -> Pair {
        Pair { f, violations: self.violations(problem, values) }
    }

    pub fn meets_row(&self, problem: &ProblemData, i: usize, values: &Vector) -> bool {
        problem.limits.excess(i, values[i]) <= FEASIBLE * self.spans[i]
    }

    /// Whether `values`, from here or nearby, meet every row.
    pub fn meets(&self, problem: &ProblemData, values: &Vector) -> bool {
        (0..values.len()).all(|i| self.meets_row(problem, i, values))
    }

    /// Weights that make a row's violation about 1 when the variables are off by their own size.
    pub fn weights(&self, problem: &ProblemData) -> Vector {
        Vector::from_fn(self.values.len(), |i, _| {
            let reach = self.jacobian.row(i).transpose().component_mul(&self.strides).amax();
            let size = reach + problem.limits.excess(i, self.values[i]).abs();
            if size.is_normal() { size.recip() } else { 1.0 }
        })
    }

    /// How much f changes when a variable changes by its own size.
    pub fn sway(&self) -> f64 {
        self.point.gradient.component_mul(&self.sizes).amax()
    }

    /// The largest move of a variable in `step`, against its size.
    pub fn relative(&self, step: &Vector) -> f64 {
        step.component_div(&self.sizes).amax()
    }

    /// The Hessian of −yᵀc.
    pub fn bending(&self, cx: &Context, problem: &ProblemData, y: &Vector) -> Result<Matrix> {
        let n = self.sizes.len();
        if y.iter().zip(&problem.is_linear).all(|(y, is_linear)| *is_linear || *y == 0.0) {
            return Ok(Matrix::zeros(n, n));
        }
        let matrix = self.dense(cx.constraint_hessian(self.x(), &-y, true)?);
        Ok(matrix.map(|entry| if entry.is_finite() { entry } else { 0.0 }))
    }

    pub fn dense(&self, curvature: Curvature) -> Matrix {
        Model::new(self.point.gradient.clone(), curvature).matrix().clone()
    }
}

/// The derivatives at a point on a bound, such as x^1.5 at 0, where only the curvature is infinite.
fn on_bound(
    cx: &Context,
    problem: &ProblemData,
    modeller: &Modeller,
    x: Vector,
    f: f64,
) -> Result<Option<(Iterate, Curvature)>> {
    let nearby = problem.inside(&x, NEARBY);
    if nearby == x {
        return Ok(None);
    }
    let gradient = Arc::new(cx.gradient(&x)?);
    let point = Iterate { x, f, gradient_norm: norm(&gradient), gradient, standing: None };
    if !point.gradient_norm.is_finite() {
        return Ok(None);
    }
    Ok(modeller.curvature(cx, &nearby)?.map(|curvature| (point, curvature)))
}
