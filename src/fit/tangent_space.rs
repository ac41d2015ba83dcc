//! The directions in which the active constraints leave a fit's parameters free.

use crate::linalg::{Matrix, Vector};
use crate::solve::Run;
use crate::support::error::Result;

/// In a row scaled to size 1, an entry below this is what rounding left of a dependent constraint.
const DEPENDENT: f64 = 1e-10;

pub struct TangentSpace {
    /// The parameters that can be chosen freely. The others are held, or follow from these.
    pub free: Vec<usize>,
    /// Column k says how all parameters move with the k-th free one.
    pub moves: Matrix,
    /// The parameters that are on a bound.
    pub on_bounds: Vec<usize>,
}

impl TangentSpace {
    /// `units` has, for each parameter, a change that matters as much as those of the others.
    pub fn at(run: &Run, units: &Vector) -> Result<Self> {
        let (n, cx) = (run.x().len(), run.context());
        let (Some(constraints), Some(standing)) = (cx.constraints(), &run.iterate().standing)
        else {
            return Ok(Self {
                free: (0..n).collect(),
                moves: Matrix::identity(n, n),
                on_bounds: Vec::new(),
            });
        };
        let (bounds, limits) = (constraints.bounds(), constraints.limits());
        let (on_bounds, mut free): (Vec<usize>, Vec<usize>) = (0..n)
            .partition(|j| standing.active_bounds[*j] || bounds.lower[*j] == bounds.upper[*j]);
        let active: Vec<usize> = (0..limits.len())
            .filter(|i| standing.active_rows[*i] || limits.lower[*i] == limits.upper[*i])
            .collect();
        let jacobian = cx.constraint_jacobian(run.x())?;
        let mut basis: Vec<Vector> =
            free.iter().map(|j| Vector::from_fn(n, |k, _| f64::from(k == *j))).collect();
        // Gaussian elimination: each constraint makes one more parameter follow the rest.
        for row in &active {
            let mut normal = Vector::zeros(n);
            jacobian.row(*row).for_each(|(j, slope)| normal[j] += slope * units[j]);
            let slopes =
                Vector::from_iterator(basis.len(), basis.iter().map(|way| normal.dot(way)));
            let terms = basis.iter().map(|way| normal.abs().dot(&way.abs())).fold(0.0, f64::max);
            if slopes.is_empty() || slopes.amax() <= DEPENDENT * terms {
                continue;
            }
            let pivot = slopes.iamax();
            let follower = basis[pivot].clone();
            for (way, slope) in basis.iter_mut().zip(&slopes) {
                let cancelled = |own: f64, other: f64| match own - other * slope / slopes[pivot] {
                    rest if rest.abs() <= DEPENDENT * own.abs() => 0.0,
                    rest => rest,
                };
                *way = way.zip_map(&follower, cancelled);
            }
            basis.remove(pivot);
            free.remove(pivot);
        }
        let moves = Matrix::from_fn(n, free.len(), |j, k| basis[k][j] * units[j] / units[free[k]]);
        Ok(Self { free, moves, on_bounds })
    }

    /// Whether parameter `j` cannot move at all.
    pub fn holds(&self, j: usize) -> bool {
        self.moves.row(j).iter().all(|entry| *entry == 0.0)
    }
}
