//! A program in variables of like size and with rows of unit length, where rounding can be judged.

use super::problem::Qp;
use crate::linalg::{Matrix, Vector, norm};
use crate::support::simd;

const BALANCING_SWEEPS: usize = 12;

/// Constraints are numbered with the n bounds first, and then the rows.
pub struct Scaled {
    pub gradient: Vector,
    pub hessian: Option<Matrix>,
    pub rows: Vec<Vector>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub penalties: Vec<f64>,
    pub tolerances: Vec<f64>,
    /// What 1 stands for in each constraint's own units.
    pub units: Vec<f64>,
}

impl Scaled {
    pub fn new(qp: &Qp) -> Self {
        let n = qp.gradient.len();
        // A power of two scales exactly, so a variable ends exactly on its bound.
        let sizes = qp.sizes.cloned().unwrap_or_else(|| balanced_sizes(qp));
        let sizes = sizes.map(|size| size.log2().round().exp2());
        let mut units = sizes.as_slice().to_vec();
        let mut rows = Vec::new();
        for row in qp.rows.row_iter() {
            let row = row.transpose().component_mul(&sizes);
            let length = Some(norm(&row)).filter(|length| length.is_normal()).unwrap_or(1.0);
            rows.push(row / length);
            units.push(length);
        }
        let end = |side: usize| {
            let ends = qp.bounds[side].iter().chain(qp.limits[side]);
            ends.zip(&units).map(|(end, unit)| end / unit).collect()
        };
        let of_row = |given: Option<&Vector>, k: usize| Some(given?[k.checked_sub(n)?]);
        let each = || units.iter().enumerate();
        Self {
            gradient: qp.gradient.component_mul(&sizes),
            hessian: qp
                .hessian
                .filter(|hessian| simd::largest(hessian.as_slice()) > 0.0)
                .map(|hessian| hessian.map_with_location(|i, j, h| h * sizes[i] * sizes[j])),
            rows,
            lower: end(0),
            upper: end(1),
            penalties: each()
                .map(|(k, u)| of_row(qp.penalties, k).unwrap_or(f64::INFINITY) * u)
                .collect(),
            tolerances: each().map(|(k, u)| of_row(qp.tolerances, k).unwrap_or(0.0) / u).collect(),
            units,
        }
    }

    pub fn size(&self) -> usize {
        self.gradient.len()
    }

    /// The number of bounds and rows.
    pub fn count(&self) -> usize {
        self.lower.len()
    }

    pub fn row(&self, k: usize) -> Option<&Vector> {
        k.checked_sub(self.size()).map(|i| &self.rows[i])
    }

    /// The normal of constraint `k` times `v`.
    pub fn along(&self, k: usize, v: &Vector) -> f64 {
        self.row(k).map_or_else(|| v[k], |row| simd::dot(row.as_slice(), v.as_slice()))
    }
}

/// Hv, and |H||v|, to which its rounding error is in proportion.
pub fn product(hessian: &Matrix, v: &Vector) -> (Vector, Vector) {
    let n = v.len();
    let (mut product, mut size) = (Vector::zeros(n), Vector::zeros(n));
    for (column, &weight) in hessian.as_slice().chunks_exact(n).zip(v).filter(|(_, w)| **w != 0.0) {
        simd::add_scaled(product.as_mut_slice(), weight, column);
        for (size, entry) in size.as_mut_slice().iter_mut().zip(column) {
            *size += (entry * weight).abs();
        }
    }
    (product, size)
}

/// Curtis and Reid's scaling: the sizes that bring the logarithms of the entries nearest to 0.
fn balanced_sizes(qp: &Qp) -> Vector {
    let (m, n) = (qp.rows.nrows(), qp.gradient.len());
    // √|Hⱼⱼ| and gⱼ change with the units of xⱼ just as a row's entry does.
    let entry = |i: usize, j: usize| match qp.hessian {
        _ if i < m => qp.rows[(i, j)].abs(),
        Some(hessian) => hessian[(j, j)].abs().sqrt(),
        None => qp.gradient[j].abs(),
    };
    let places = (0..n).flat_map(|j| (0..=m).map(move |i| (i, j)));
    let logarithms: Vec<_> = places
        .filter(|&(i, j)| entry(i, j) > 0.0)
        .map(|(i, j)| ([i, j], entry(i, j).log2()))
        .collect();
    let mut shifts = [vec![0.0; m + 1], vec![0.0; n]];
    for axis in (0..2 * BALANCING_SWEEPS).map(|half| half % 2) {
        let mut sums = vec![(0.0, 0.0); shifts[axis].len()];
        for (place, logarithm) in &logarithms {
            let (sum, count) = &mut sums[place[axis]];
            *sum -= logarithm + shifts[1 - axis][place[1 - axis]];
            *count += 1.0;
        }
        shifts[axis] = sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect();
    }
    Vector::from_fn(n, |j, _| shifts[1][j].exp2())
}
