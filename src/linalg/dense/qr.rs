//! Linear least squares by orthogonal factorisation, so that JᵀJ is never inverted.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::no_pivoting::factor::{
    qr_in_place, qr_in_place_scratch, recommended_block_size,
};

use super::svd::Svd;
use super::view::view_mut;
use crate::linalg::{Cholesky, EPSILON, Matrix, Vector, column};
use crate::support::simd;

/// From this many columns on, faer's blocked QR beats one reflection at a time.
const BLOCKED_FROM: usize = 32;

/// Builds the QR factorisation of [J r] from a few rows at a time.
pub struct QrBuilder {
    /// Row k of the triangle is column k here.
    rows: Matrix,
    /// Rows of a wide [J r] that wait until there are enough to pay for refactoring the triangle.
    waiting: Vec<Matrix>,
    gradient: Vector,
    height: usize,
}

impl QrBuilder {
    pub fn new(n: usize) -> Self {
        Self {
            rows: Matrix::zeros(n + 1, n),
            waiting: Vec::new(),
            gradient: Vector::zeros(n),
            height: 0,
        }
    }

    /// Takes in rows of [J r], stored column after column; the block is overwritten.
    pub fn push(&mut self, block: &mut [f64]) {
        let n = self.gradient.len();
        let height = block.len() / (n + 1);
        self.height += height;
        let (jacobian, residuals) = block.split_at(n * height);
        for (slope, column) in self.gradient.iter_mut().zip(jacobian.chunks_exact(height)) {
            *slope += simd::dot(column, residuals);
        }
        if n < BLOCKED_FROM {
            return self.reflect(block, height);
        }
        self.waiting.push(Matrix::from_column_slice(height, n + 1, block));
        if self.waiting_rows() >= 8 * n {
            self.refactor();
        }
    }

    fn waiting_rows(&self) -> usize {
        self.waiting.iter().map(Matrix::nrows).sum()
    }

    /// Factors the waiting rows, below the triangle of any earlier ones.
    fn refactor(&mut self) {
        let n = self.gradient.len();
        if self.height > self.waiting_rows() {
            self.waiting.insert(0, self.rows.transpose());
        }
        let (m, mut first) = (self.waiting_rows(), 0);
        let mut stacked = Matrix::zeros(m, n + 1);
        for block in self.waiting.drain(..) {
            stacked.rows_mut(first, block.nrows()).copy_from(&block);
            first += block.nrows();
        }
        if !simd::all_finite(stacked.as_slice()) {
            return self.rows.fill(f64::NAN);
        }
        let size = recommended_block_size::<f64>(m, n + 1);
        let scratch = qr_in_place_scratch::<f64>(m, n + 1, size, Par::Seq, Default::default());
        qr_in_place(
            view_mut(&mut stacked),
            view_mut(&mut Matrix::zeros(size, m.min(n + 1))),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        let entry = |j: usize, k: usize| if k <= j && k < m { stacked[(k, j)] } else { 0.0 };
        self.rows = Matrix::from_fn(n + 1, n, entry);
    }

    /// Householder reflections that fold the block into the triangle.
    fn reflect(&mut self, block: &mut [f64], height: usize) {
        for k in 0..self.gradient.len() {
            let (tail, later) = block[k * height..].split_at_mut(height);
            let below = simd::norm(tail);
            if below == 0.0 {
                continue;
            }
            let head = self.rows[(k, k)];
            let beta = -head.hypot(below).copysign(head);
            // The reflector is I − τvvᵀ with v = (1, tail).
            let (tau, divisor) = ((beta - head) / beta, head - beta);
            match divisor.recip() {
                inverse if inverse.is_normal() => {
                    tail.iter_mut().for_each(|entry| *entry *= inverse)
                }
                _ => tail.iter_mut().for_each(|entry| *entry /= divisor),
            }
            self.rows[(k, k)] = beta;
            for (j, other) in (k + 1..).zip(later.chunks_exact_mut(height)) {
                let projection = tau * (self.rows[(j, k)] + simd::dot(tail, other));
                self.rows[(j, k)] -= projection;
                simd::add_scaled(other, -projection, tail);
            }
        }
    }

    pub fn finish(mut self) -> Qr {
        if self.waiting_rows() > 0 {
            self.refactor();
        }
        let n = self.gradient.len();
        let (upper, projected) = (self.rows.rows(0, n).transpose(), self.rows.row(n).transpose());
        Qr { upper, projected, gradient: self.gradient, height: self.height }
    }
}

/// JᵀJ may stand for J if each column has this fraction of its length outside the span of those
/// before it. It then loses about six digits of R, and no verdict rests on those.
const INDEPENDENT: f64 = 1e-3;

/// Builds [J r]ᵀ[J r] from a few rows at a time, in a third of the time that reflections take.
pub struct GramBuilder {
    lower: Matrix,
    height: usize,
}

impl GramBuilder {
    pub fn new(n: usize) -> Self {
        Self { lower: Matrix::zeros(n + 1, n + 1), height: 0 }
    }

    /// Whether it is worth a try for a J of this shape.
    pub fn suits(rows: usize, n: usize) -> bool {
        n >= BLOCKED_FROM / 2 && rows >= 20 * n
    }

    /// As [`QrBuilder::push`].
    pub fn push(&mut self, block: &[f64]) {
        let width = self.lower.nrows();
        let rows = faer::MatRef::from_row_major_slice(block, width, block.len() / width);
        super::update::subtract_lower(view_mut(&mut self.lower), rows, rows, Par::Seq);
        self.height += rows.ncols();
    }

    /// The Gram matrix of J.
    pub fn normal_matrix(&self) -> Matrix {
        let n = self.lower.nrows() - 1;
        Matrix::from_fn(n, n, |i, j| -self.lower[(i.max(j), i.min(j))])
    }

    /// R by Cholesky's method. None unless the columns are well apart.
    pub fn finish(self) -> Option<Qr> {
        let (normal, n) = (self.normal_matrix(), self.lower.nrows() - 1);
        let lower = Cholesky::new(&normal, 0.0)?.lower();
        // The inverse's rows also show a dependence among many columns, which the pivots can hide.
        let scaled = lower.map_with_location(|i, _, entry| entry / normal[(i, i)].sqrt());
        let inverse = scaled.solve_lower_triangular(&Matrix::identity(n, n))?;
        let gradient = -self.lower.view((n, 0), (1, n)).transpose().column(0);
        let projected = lower.solve_lower_triangular(&gradient)?;
        (inverse.amax() * INDEPENDENT <= 1.0
            && normal.diagonal().iter().all(|own| (own * EPSILON).is_normal()))
        .then(|| Qr { upper: lower.transpose(), projected, gradient, height: self.height })
    }
}

/// J = QR, so ‖Js + r‖² = ‖Rs + Qᵀr‖² plus a constant.
#[derive(Clone)]
pub struct Qr {
    /// R.
    upper: Matrix,
    /// Qᵀr.
    projected: Vector,
    /// Jᵀr.
    pub gradient: Vector,
    /// The number of residuals.
    height: usize,
}

/// The singular value decomposition of J with its columns scaled to length 1.
pub struct ScaledSvd {
    pub lengths: Vector,
    /// Descending.
    pub values: Vector,
    left: Matrix,
    pub right: Matrix,
    /// The number of singular values above rounding error.
    pub rank: usize,
}

impl Qr {
    pub fn of(jacobian: &Matrix, residuals: &[f64]) -> Self {
        let mut builder = QrBuilder::new(jacobian.ncols());
        builder.push(&mut [jacobian.as_slice(), residuals].concat());
        builder.finish()
    }

    pub fn is_finite(&self) -> bool {
        let longest = simd::largest(self.column_lengths().as_slice());
        [
            self.upper.as_slice(),
            self.projected.as_slice(),
            self.gradient.as_slice(),
            &[longest * longest],
        ]
        .into_iter()
        .all(simd::all_finite)
    }

    /// The same for JD⁻¹.
    pub fn scaled(&self, scale: &Vector) -> Self {
        let upper = self.upper.map_with_location(|_, j, entry| entry / scale[j]);
        Self {
            upper,
            projected: self.projected.clone(),
            gradient: self.gradient.component_div(scale),
            height: self.height,
        }
    }

    /// The same for JZ, where the columns of Z are `moves`.
    pub fn along(&self, moves: &Matrix) -> Self {
        Self { height: self.height, ..Self::of(&(&self.upper * moves), self.projected.as_slice()) }
    }

    pub fn column_lengths(&self) -> Vector {
        Vector::from_fn(self.gradient.len(), |j, _| simd::norm(column(&self.upper, j)))
    }

    /// JᵀJ.
    pub fn normal_matrix(&self) -> Matrix {
        self.upper.transpose() * &self.upper
    }

    /// ‖Jv‖².
    pub fn curvature_along(&self, v: &Vector) -> f64 {
        (&self.upper * v).norm_squared()
    }

    /// `negligible` columns count as zero.
    pub fn svd(&self, negligible: impl Fn(usize, f64) -> bool) -> ScaledSvd {
        let n = self.gradient.len();
        let lengths = self
            .column_lengths()
            .map_with_location(|j, _, length| if negligible(j, length) { 0.0 } else { length });
        let scaled =
            self.upper.map_with_location(
                |_, j, entry| if lengths[j] == 0.0 { 0.0 } else { entry / lengths[j] },
            );
        let is_finite = simd::all_finite(scaled.as_slice());
        let Svd { values, left, right } =
            Svd::new(if is_finite { scaled } else { Matrix::zeros(n, n) });
        let noise = 10.0 * EPSILON * (n as f64 + (self.height as f64).sqrt());
        ScaledSvd {
            rank: values.iter().filter(|value| **value > noise).count(),
            lengths,
            values,
            left,
            right,
        }
    }

    /// The Gauss–Newton step. Where J lacks rank it is the shortest one, in scaled variables.
    pub fn gauss_newton_step(&self) -> Vector {
        let lengths = self.column_lengths();
        if (0..lengths.len()).all(|j| self.upper[(j, j)].abs() > 1e-6 * lengths[j]) {
            return Self::solved(self.upper.transpose(), self.projected.clone()).1;
        }
        let ScaledSvd { lengths, values, left, right, rank } = self.svd(|_, _| false);
        let parts = left
            .tr_mul(&self.projected)
            .map_with_location(|k, _, part| if k < rank { -part / values[k] } else { 0.0 });
        (right * parts)
            .zip_map(&lengths, |part, length| if length == 0.0 { 0.0 } else { part / length })
    }

    fn solved(lower: Matrix, projected: Vector) -> (Cholesky, Vector) {
        let (factor, mut step) = (Cholesky::from_lower(lower), -projected);
        factor.back_substitute(step.as_mut_slice());
        (factor, step)
    }

    /// The factor of JᵀJ + λI and the step −(JᵀJ + λI)⁻¹Jᵀr, for λ > 0.
    ///
    /// Givens rotations fold √λ·I into R, as in Moré (1978).
    pub fn damped(&self, lambda: f64) -> (Cholesky, Vector) {
        let n = self.gradient.len();
        let (mut lower, mut projected) = (self.upper.transpose(), self.projected.clone());
        let mut extra = vec![0.0; n];
        for j in 0..n {
            extra[j..].fill(0.0);
            extra[j] = lambda.sqrt();
            let mut extra_residual = 0.0;
            for k in j..n {
                if extra[k] == 0.0 {
                    continue;
                }
                let row = &mut lower.as_mut_slice()[k * n..][k..n];
                let length = row[0].hypot(extra[k]);
                let (cos, sin) = (row[0] / length, extra[k] / length);
                let rotate = |(a, b): (&mut f64, &mut f64)| {
                    (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a)
                };
                row.iter_mut().zip(&mut extra[k..]).for_each(rotate);
                rotate((&mut projected[k], &mut extra_residual));
            }
        }
        Self::solved(lower, projected)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tall, wide and rank-deficient, in units far from 1, on both sides of the change of method.
    #[test]
    fn the_triangle_has_the_normal_equations_of_its_rows() {
        let mut random = fastrand::Rng::with_seed(1978);
        for (m, n) in [(40, 5), (20, 40), (70, 70), (1500, 50)] {
            let mut all = Matrix::from_fn(m, n + 1, |_, _| random.f64() - 0.5);
            let copy = all.column(0).into_owned();
            all.set_column(2, &copy);
            all.column_mut(3).fill(0.0);
            let units = Vector::from_fn(n, |j, _| [1e-120, 1.0, 1e120][j % 3]);
            let given = all.map_with_location(|_, j, entry| entry * units.get(j).unwrap_or(&1.0));
            let mut builder = QrBuilder::new(n);
            for first in (0..m).step_by(256) {
                builder.push(given.rows(first, 256.min(m - first)).into_owned().as_mut_slice());
            }
            let (qr, jacobian) = (builder.finish().scaled(&units), all.columns(0, n));
            let slopes = qr.upper.tr_mul(&qr.projected);
            assert!((qr.normal_matrix() - jacobian.tr_mul(&jacobian)).amax() < 1e-11, "{n}");
            assert!((slopes - jacobian.tr_mul(&all.column(n))).amax() < 1e-11, "{n}");
            assert_eq!(qr.svd(|_, _| false).rank, m.min(n - 2));
        }
    }
}
