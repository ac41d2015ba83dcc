//! Sparse Cholesky factorisation, with a correction of low rank for the dense part.

use std::sync::Arc;

use crate::linalg::{
    Eigen, Factor, Gershgorin, Matrix, Operator, Shift, Shiftable, SymbolicCholesky, Vector,
};
use crate::support::cancel::Cancel;
use crate::support::simd;

impl SymbolicCholesky {
    /// None if the operator is not sparse, or if its factor would fill in too much.
    pub fn of(operator: &dyn Operator) -> Option<&Arc<Self>> {
        let analyse = || {
            let n = Some(operator.order()).filter(|_| !operator.is_full())?;
            let mut places: Vec<(u32, u32)> = Vec::new();
            operator
                .entries(&mut |i, j, _| places.extend((i < n).then_some((i as u32, j as u32))))?;
            Self::new(places, n).map(Arc::new)
        };
        operator.symbolic().get_or_init(analyse).as_ref()
    }
}

/// S + VMVᵀ, with S sparse and V thin.
pub struct SparseMatrix {
    operator: Arc<dyn Operator>,
    symbolic: Arc<SymbolicCholesky>,
    values: Vec<f64>,
    /// V, with columns of length 1.
    thin: Arc<Matrix>,
    /// M.
    core: Matrix,
}

impl SparseMatrix {
    pub fn new(operator: &Arc<dyn Operator>) -> Option<Self> {
        let symbolic = SymbolicCholesky::of(&**operator)?.clone();
        let n = operator.order();
        let (mut values, mut slots) = (symbolic.zeros(), symbolic.slots.iter());
        // Row n + k of K, which couples column k of U to the variables and to U.
        let mut borders: Vec<Vec<f64>> = Vec::new();
        let hubs = operator.entries(&mut |i, j, value| {
            if i >= n {
                (borders.len()..=i - n).for_each(|k| borders.push(vec![0.0; n + k + 1]));
                borders[i - n][j] += value;
            } else if let Some(slot) = slots.next() {
                values[*slot as usize] += value;
            }
        })?;
        let (thin, core) = low_rank_part(n, &hubs[..borders.len()], &borders);
        Some(Self { operator: operator.clone(), symbolic, values, thin: Arc::new(thin), core })
    }
}

/// With B the couplings to the variables and C those among U: BUᵀ + UBᵀ + UCUᵀ = VMVᵀ.
fn low_rank_part(n: usize, hubs: &[Vec<f64>], borders: &[Vec<f64>]) -> (Matrix, Matrix) {
    let k = hubs.len();
    let columns: Vec<&[f64]> = hubs.iter().chain(borders).map(|column| &column[..n]).collect();
    let lengths: Vec<f64> = columns.iter().map(|column| simd::norm(column)).collect();
    let kept: Vec<usize> = (0..2 * k).filter(|column| lengths[*column] > 0.0).collect();
    let entry = |a: usize, b: usize| match (a.max(b), a.min(b)) {
        (i, j) if i < k => borders[i][n + j],
        (i, j) => f64::from(i == j + k),
    };
    let thin = Matrix::from_fn(n, kept.len(), |i, j| columns[kept[j]][i] / lengths[kept[j]]);
    (
        thin,
        Matrix::from_fn(kept.len(), kept.len(), |i, j| {
            entry(kept[i], kept[j]) * lengths[kept[i]] * lengths[kept[j]]
        }),
    )
}

impl Shiftable for SparseMatrix {
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>> {
        let sparse = self.symbolic.factor(
            simd::mapped(&self.values, |value| value),
            shift,
            Cancel::never(),
        )?;
        let correction = Matrix::zeros(self.operator.order(), 0);
        let mut factor = SparseFactor { sparse, thin: self.thin.clone(), correction };
        if !self.core.is_empty() {
            factor.correction = factor.woodbury(&self.core)?;
        }
        Some(Arc::new(factor))
    }

    fn spread(&self) -> Gershgorin {
        let n = self.operator.order();
        let mut others = vec![0.0; n];
        self.symbolic.each_coupling(|i, j, slot| {
            others[i] += self.values[slot].abs();
            others[j] += self.values[slot].abs();
        });
        let sparse = Gershgorin::of(
            others.into_iter().enumerate().map(|(j, others)| (self.diagonal_entry(j), others)),
        );
        let thin = self.core.norm() * self.core.nrows() as f64;
        Gershgorin { lowest: (sparse.lowest.0 - thin, sparse.lowest.1), norm: sparse.norm + thin }
    }

    /// Of S alone, since S + λI is what must be positive definite.
    fn diagonal_entry(&self, i: usize) -> f64 {
        self.values[self.symbolic.diagonal(i)]
    }

    fn failure_is_proof(&self) -> bool {
        self.core.is_empty()
    }
}

struct SparseFactor {
    sparse: Arc<dyn Factor>,
    thin: Arc<Matrix>,
    /// S⁻¹VM(I + VᵀS⁻¹VM)⁻¹.
    correction: Matrix,
}

impl SparseFactor {
    /// The correction of the Woodbury identity; none if S + VMVᵀ is not positive definite.
    fn woodbury(&self, core: &Matrix) -> Option<Matrix> {
        let mut solved = (*self.thin).clone();
        for mut column in solved.column_iter_mut() {
            let mut own = column.clone_owned();
            self.sparse.solve(&mut own);
            column.copy_from(&own);
        }
        let (gram, identity) =
            (self.thin.tr_mul(&solved), Matrix::identity(core.nrows(), core.nrows()));
        // With G = VᵀS⁻¹V = RRᵀ, the sum is positive definite exactly when I + RᵀMR is.
        let Eigen { values, vectors } = Eigen::new(&gram);
        let root = vectors * Matrix::from_diagonal(&values.map(|value| value.max(0.0).sqrt()));
        (&identity + root.tr_mul(&(core * &root))).cholesky()?;
        let weights = (identity + core * gram).lu().solve(core)?;
        Some(solved * weights)
    }
}

impl Factor for SparseFactor {
    fn solve(&self, b: &mut Vector) {
        self.sparse.solve(b);
        if self.correction.ncols() > 0 {
            let overlaps = self.thin.tr_mul(b);
            b.gemv(-1.0, &self.correction, &overlaps, 1.0);
        }
    }
}
