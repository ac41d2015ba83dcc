//! The limited-memory BFGS matrix: σI, updated by the last few steps s and changes of gradient y.
//!
//! In compact form B = σI − WM⁻¹Wᵀ, with W = [S Y] (Byrd, Nocedal and Schnabel 1994).

use std::sync::{Arc, OnceLock};

use super::operator::Emit;
use super::{
    Factor, Gershgorin, Matrix, Operator, Shift, Shiftable, SymbolicCholesky, Vector, dot, norm,
};
use crate::support::simd;

/// The pairs that are kept.
pub const MEMORY: usize = 12;

/// A step of length 1, the change of the gradient along it, and their product.
struct Pair {
    s: Vector,
    y: Vector,
    sy: f64,
}

/// M and WᵀW. Newton's step needs neither.
struct Compact {
    middle: Matrix,
    gram: Matrix,
    inverse: Matrix,
}

#[derive(Clone)]
pub struct Lbfgs {
    order: usize,
    sigma: f64,
    /// The oldest first.
    pairs: Vec<Arc<Pair>>,
    compact: Arc<OnceLock<Compact>>,
    symbolic: OnceLock<Option<Arc<SymbolicCholesky>>>,
}

impl Lbfgs {
    pub fn new(order: usize, sigma: f64) -> Self {
        Self { order, sigma, pairs: Vec::new(), compact: Arc::default(), symbolic: OnceLock::new() }
    }

    /// The matrix that takes `s` to `y`, or to the nearest that keeps it positive definite.
    pub fn updated(&self, mut s: Vector, mut y: Vector) -> Self {
        let inverse_length = norm(&s).recip();
        s *= inverse_length;
        y *= inverse_length;
        let mut sy = dot(&s, &y);
        if sy <= f64::EPSILON * norm(&y) {
            // Powell's damping.
            let mut bs = Vector::zeros(self.order);
            self.multiply(s.as_slice(), bs.as_mut_slice());
            let sbs = dot(&s, &bs);
            let theta = 0.8 * sbs / (sbs - sy);
            simd::combine(y.as_mut_slice(), theta, 1.0 - theta, bs.as_slice());
            sy = dot(&s, &y);
        }
        let size = norm(&y);
        let sigma = size * (size / sy);
        if !(sy > 0.0 && sigma.is_normal()) {
            return self.clone();
        }
        // More pairs than variables depend on one another.
        let dropped = (self.pairs.len() + 1).saturating_sub(MEMORY.min(self.order));
        let kept = self.pairs.iter().skip(dropped).cloned();
        Self {
            pairs: kept.chain([Arc::new(Pair { s, y, sy })]).collect(),
            ..Self::new(self.order, sigma)
        }
    }

    pub fn stored_numbers(&self) -> usize {
        2 * self.pairs.len() * self.order
    }

    fn columns(&self) -> impl Iterator<Item = &[f64]> + Clone {
        let (steps, changes) =
            (self.pairs.iter().map(|pair| &pair.s), self.pairs.iter().map(|pair| &pair.y));
        steps.chain(changes).map(Vector::as_slice)
    }

    fn compact(&self) -> &Compact {
        self.compact.get_or_init(|| {
            let (columns, m): (Vec<_>, _) = (self.columns().collect(), self.pairs.len());
            let product =
                |i: usize, j: usize| if i >= j { simd::dot(columns[i], columns[j]) } else { 0.0 };
            let mut gram = Matrix::from_fn(2 * m, 2 * m, product);
            gram.fill_upper_triangle_with_lower_triangle();
            // [SᵀS/σ, L/σ; Lᵀ/σ, −D], where L is the part of SᵀY below its diagonal D.
            let middle = Matrix::from_fn(2 * m, 2 * m, |i, j| match (i.min(j), i.max(j)) {
                (a, b) if b < m || a < m && a > b - m => gram[(a, b)] / self.sigma,
                (a, b) if a == b => -self.pairs[a - m].sy,
                _ => 0.0,
            });
            Compact { inverse: inverted(&middle), middle, gram }
        })
    }

    /// Adds W·core·Wᵀv to `sum`.
    fn add_correction(&self, core: &Matrix, v: &[f64], sign: f64, sum: &mut [f64]) {
        let overlaps: Vec<f64> = self.columns().map(|column| simd::dot(column, v)).collect();
        for (column, weight) in self.columns().zip(&(core * Vector::from_vec(overlaps))) {
            simd::add_scaled(sum, sign * weight, column);
        }
    }
}

/// The inverse of a small symmetric matrix whose rows may be of very different sizes.
fn inverted(matrix: &Matrix) -> Matrix {
    let (balanced, scale) = super::equilibrate(matrix);
    let order = matrix.nrows();
    let inverse = (order > 0).then(|| balanced.lu().try_inverse()).flatten();
    let inverse = inverse.unwrap_or_else(|| Matrix::zeros(order, order));
    inverse.map_with_location(|i, j, entry| entry / scale[i] / scale[j])
}

impl Operator for Lbfgs {
    fn order(&self) -> usize {
        self.order
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(v).for_each(|(product, v)| *product = self.sigma * v);
        self.add_correction(&self.compact().inverse, v, -1.0, product);
    }

    fn dense(&self) -> Matrix {
        let entries = self.columns().flatten().copied().collect();
        let w = Matrix::from_vec(self.order, 2 * self.pairs.len(), entries);
        let correction = super::symmetric_part(&(&w * &self.compact().inverse * w.transpose()));
        Matrix::identity(self.order, self.order) * self.sigma - correction
    }

    fn entries(&self, _: Emit) -> Option<Vec<Vec<f64>>> {
        None
    }

    fn shiftable(&self) -> Option<Box<dyn Shiftable>> {
        Some(Box::new(self.clone()))
    }

    fn solves_cheaply(&self) -> bool {
        true
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.symbolic
    }

    fn square_system(&self, _: Emit) -> Option<&[f64]> {
        None
    }
}

impl Shiftable for Lbfgs {
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>> {
        let tau = shift.applied(self.sigma);
        if tau == self.sigma {
            return Some(Arc::new(self.clone()));
        }
        // (τI − WM⁻¹Wᵀ)⁻¹ = (I + W(τM − WᵀW)⁻¹Wᵀ)/τ.
        let Compact { middle, gram, .. } = self.compact();
        let core = inverted(&(middle * tau - gram));
        (tau > self.sigma).then(|| Arc::new(Shifted { matrix: self.clone(), tau, core }) as _)
    }

    fn spread(&self) -> Gershgorin {
        let raised = self.pairs.iter().map(|pair| dot(&pair.y, &pair.y) / pair.sy);
        Gershgorin { lowest: (0.0, self.sigma), norm: self.sigma + raised.sum::<f64>() }
    }

    /// Only its size.
    fn diagonal_entry(&self, _: usize) -> f64 {
        self.sigma
    }
}

/// Nocedal's two loops.
impl Factor for Lbfgs {
    fn solve(&self, b: &mut Vector) {
        let mut weights = [0.0; MEMORY];
        for (pair, weight) in self.pairs.iter().zip(&mut weights).rev() {
            *weight = dot(&pair.s, b) / pair.sy;
            simd::add_scaled(b.as_mut_slice(), -*weight, pair.y.as_slice());
        }
        *b /= self.sigma;
        for (pair, weight) in self.pairs.iter().zip(weights) {
            let excess = weight - dot(&pair.y, b) / pair.sy;
            simd::add_scaled(b.as_mut_slice(), excess, pair.s.as_slice());
        }
    }
}

struct Shifted {
    matrix: Lbfgs,
    tau: f64,
    core: Matrix,
}

impl Factor for Shifted {
    fn solve(&self, b: &mut Vector) {
        self.matrix.add_correction(&self.core, b.clone().as_slice(), 1.0, b.as_mut_slice());
        *b /= self.tau;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_bfgs_update_of_a_multiple_of_the_identity() {
        let (n, mut random) = (15, fastrand::Rng::with_seed(9));
        let curvatures = Vector::from_fn(n, |i, _| 1e6 * (1.0 + (i * i) as f64));
        let steps: Vec<Vector> =
            (0..MEMORY + 3).map(|_| Vector::from_fn(n, |_, _| random.f64() - 0.5)).collect();
        let change = |s: &Vector| s.component_mul(&curvatures);
        let limited = steps.iter().fold(Lbfgs::new(n, 1.0), |b, s| b.updated(s.clone(), change(s)));
        let last = change(&steps[MEMORY + 2]);
        let mut b = Matrix::identity(n, n) * (last.dot(&last) / last.dot(&steps[MEMORY + 2]));
        for s in &steps[3..] {
            let (bs, y) = (&b * s, change(s));
            b += &y * y.transpose() / y.dot(s) - &bs * bs.transpose() / bs.dot(s);
        }
        assert!((limited.dense() - &b).norm() < 1e-10 * b.norm());
        for shift in [0.0, 3e6] {
            let mut x = &b * &steps[0] + &steps[0] * shift;
            limited.factor(shift).unwrap().solve(&mut x);
            assert!((x - &steps[0]).norm() < 1e-9);
        }
        let against = limited.updated(steps[0].clone(), -change(&steps[0]));
        assert!(against.dense().cholesky().is_some());
    }
}
