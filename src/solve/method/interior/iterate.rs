//! A point with its values, and a point that the method stands on, with slopes and multipliers.

use std::sync::Arc;

use super::form::Form;
use crate::linalg::{EPSILON, SparseRows, Vector, norm};
use crate::problem::Context;
use crate::support::error::Result;
use crate::support::simd::all_finite;

/// A gap of fewer rounding errors than this is carried along, as it cannot be measured from v.
const MEASURABLE: f64 = 1e3 * EPSILON;
/// z stays within this factor of μ/gap (16).
const MOST_OFF_CENTRE: f64 = 1e10;

#[derive(Clone)]
pub struct Point {
    pub v: Vector,
    /// To each side.
    pub gaps: Vector,
    /// f and c, in the user's units.
    pub f: f64,
    pub values: Vector,
    /// c − s, scaled.
    pub residual: Vector,
}

impl Point {
    pub fn new(form: &Form, v: Vector, f: f64, values: Vector) -> Self {
        let residual = values.component_mul(&form.row_weights) - v.rows(form.n, form.m);
        Self { gaps: form.by_side(|_, side| side.gap(&v)), v, f, values, residual }
    }

    /// At `v`, brought within its limits.
    pub fn at(cx: &Context, form: &Form, v: &Vector) -> Result<Self> {
        let is_finite = all_finite(v.as_slice());
        let v = form.limits.project(v);
        if !is_finite {
            return Ok(Self::new(form, v, f64::NAN, Vector::zeros(form.m)));
        }
        let x = form.head(&v);
        Ok(Self::new(form, v, cx.value(&x)?, cx.constraint_values(&x)?))
    }

    /// The point `alpha` times `dv` further on.
    pub fn along(&self, cx: &Context, form: &Form, dv: &Vector, alpha: f64) -> Result<Self> {
        let mut next = Self::at(cx, form, &(&self.v + dv * alpha))?;
        for (k, side) in form.sides.iter().enumerate() {
            if next.gaps[k] <= MEASURABLE * side.end.abs() {
                let carried = self.gaps[k] + alpha * side.sign * dv[side.index];
                next.gaps[k] =
                    carried.min(MEASURABLE * side.end.abs()).max(f64::MIN_POSITIVE.sqrt());
            }
        }
        Ok(next)
    }

    pub fn is_finite(&self) -> bool {
        self.f.is_finite() && all_finite(self.residual.as_slice())
    }

    /// θ.
    pub fn violation(&self) -> f64 {
        norm(&self.residual)
    }

    /// What φ adds to f, per unit of μ.
    pub fn barrier(&self, form: &Form) -> f64 {
        let gaps = self.gaps.as_slice();
        let damping: f64 = form.sides.iter().zip(gaps).map(|(side, gap)| side.damping * gap).sum();
        // A few gaps share one logarithm, unless their product leaves the range.
        let log = |gaps: &[f64]| match gaps.iter().product::<f64>() {
            product if gaps.iter().all(|gap| (1e-30..1e30).contains(gap)) => product.ln(),
            _ => gaps.iter().map(|gap| gap.ln()).sum(),
        };
        damping - crate::support::simd::sum(&gaps.chunks(8).map(log).collect::<Vec<f64>>())
    }
}

#[derive(Clone)]
pub struct BarrierIterate {
    pub point: Point,
    /// In the user's units.
    pub gradient: Arc<Vector>,
    /// Scaled.
    pub jacobian: Arc<SparseRows>,
    /// For each row, and for each side.
    pub y: Vector,
    pub z: Vector,
    /// The largest entry that x has had so far. No unit is larger.
    pub extent: f64,
}

impl BarrierIterate {
    pub fn new(form: &Form, point: Point, gradient: Vector, mut jacobian: SparseRows) -> Self {
        for (ends, weight) in jacobian.starts.windows(2).zip(&form.row_weights) {
            jacobian.values[ends[0]..ends[1]].iter_mut().for_each(|entry| *entry *= weight);
        }
        let (y, z) = (Vector::zeros(form.m), Vector::repeat(form.sides.len(), 1.0));
        Self {
            extent: point.v.rows(0, form.n).amax(),
            point,
            gradient: Arc::new(gradient),
            jacobian: Arc::new(jacobian),
            y,
            z,
        }
    }

    /// The next iterate, with these multipliers. None if a value or a slope is not finite.
    pub fn moved(&self, cx: &Context, form: &Form, point: Point) -> Result<Option<Self>> {
        if !point.is_finite() {
            return Ok(None);
        }
        let x = form.head(&point.v);
        let (gradient, jacobian) = (cx.gradient(&x)?, cx.constraint_jacobian(&x)?);
        let is_finite = all_finite(gradient.as_slice()) && jacobian.is_finite();
        let next = Self::new(form, point, gradient, jacobian);
        Ok(is_finite.then(|| Self {
            y: self.y.clone(),
            z: self.z.clone(),
            extent: self.extent.max(next.extent),
            ..next
        }))
    }

    /// The gradient by v of weight·f − yᵀ(c − s).
    pub fn slopes(&self, weight: f64) -> Vector {
        let by_x = &*self.gradient * weight - self.jacobian.transposed_times(&self.y);
        Vector::from_vec([by_x.as_slice(), self.y.as_slice()].concat())
    }

    /// How far each variable might be moved to look for a lower point.
    pub fn span(&self, form: &Form) -> Vector {
        form.head(&self.point.v).abs().sup(&form.units)
    }

    /// The mean of gap·z.
    pub fn complementarity(&self) -> f64 {
        self.point.gaps.dot(&self.z) / self.z.len().max(1) as f64
    }

    /// Σ, the barrier's curvature along each entry of v; infinite for one that is fixed.
    pub fn diagonal_terms(&self, form: &Form) -> Vector {
        let mut sums = form.gathered(|k, _| (self.z[k] / self.point.gaps[k]).min(f64::MAX.sqrt()));
        (0..sums.len()).filter(|j| form.is_fixed(*j)).for_each(|j| sums[j] = f64::INFINITY);
        sums
    }

    pub fn keep_near_centre(&mut self, mu: f64) {
        self.z.zip_apply(&self.point.gaps, |z, gap| {
            *z = z.max(mu / gap / MOST_OFF_CENTRE).min(mu / gap * MOST_OFF_CENTRE);
        });
    }

    pub fn centre(&mut self, mu: f64) {
        self.z = self.point.gaps.map(|gap| mu / gap);
    }

    pub fn bytes(&self) -> usize {
        8 * (3 * self.point.v.len()
            + 2 * self.z.len()
            + 2 * self.y.len()
            + self.jacobian.values.len())
    }
}
