//! The coordinates u of the method: a move is s = Bu, and the region is the ball ‖u‖ ≤ Δ.

use crate::linalg::{Eigen, Matrix, Vector};

/// B stretches no direction this much more than another, so that u keeps half its digits.
const MOST_STRETCH: f64 = 1e8;
/// One update counts no curvature as less than this fraction of the largest.
const LEAST_CURVATURE: f64 = 1e-4;

#[derive(Clone)]
pub struct Frame {
    /// B, with a column for each variable that its bounds leave free.
    pub basis: Matrix,
    /// Its left inverse.
    pub inverse: Matrix,
}

impl Frame {
    /// Along the axes, with these `sizes`. A variable of size 0 is fixed.
    pub fn of_axes(sizes: &Vector) -> Self {
        let free = Vec::from_iter((0..sizes.len()).filter(|j| sizes[*j] > 0.0));
        let basis =
            Matrix::from_fn(sizes.len(), free.len(), |j, k| f64::from(j == free[k]) * sizes[j]);
        let inverse = basis.transpose().map(|size| if size > 0.0 { size.recip() } else { 0.0 });
        Self { basis, inverse }
    }

    pub fn order(&self) -> usize {
        self.basis.ncols()
    }

    /// The most that a unit move changes a variable, against its size.
    pub fn reach(&self, sizes: &Vector) -> f64 {
        let rows = self.basis.row_iter().zip(sizes).filter(|(_, size)| **size > 0.0);
        rows.fold(0.0, |most, (row, size)| most.max(row.norm() / size))
    }

    /// Moves part of the way to coordinates of the same volume in which the model changes alike in
    /// all directions, and gives T with u = Tu′. `slope` is ‖g‖/Δ.
    ///
    /// The least change of a Hessian depends on the coordinates. This does for it what BFGS does
    /// for the symmetric Broyden update.
    pub fn adapt(&mut self, hessian: &Matrix, slope: f64, sizes: &Vector) -> Option<Matrix> {
        let (eigen, k) = (Eigen::new(hessian), self.order() as f64);
        let floor = LEAST_CURVATURE * (eigen.norm() + slope);
        let logs = eigen.values.map(|value| (value.abs() + slope).max(floor).ln());
        // With more variables, one value tells less of the Hessian.
        let powers = logs.add_scalar(-logs.mean()) * (-0.5 * (2.0 / k).min(0.5));
        let [change, back] = [1.0, -1.0].map(|sign| {
            let stretch = Matrix::from_diagonal(&powers.map(|power| (sign * power).exp()));
            &eigen.vectors * stretch * eigen.vectors.transpose()
        });
        let next = Self { basis: &self.basis * &change, inverse: back * &self.inverse };
        let shortest = (&next.inverse * Matrix::from_diagonal(sizes)).amax().recip();
        (next.reach(sizes) <= MOST_STRETCH * shortest).then(|| {
            *self = next;
            change
        })
    }
}
