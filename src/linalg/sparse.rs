//! Sparse Cholesky factorisation, with a correction of low rank for the dense part.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, SparseColMatRef, SymbolicSparseColMatRef, Triplet};
use faer::{Par, Side};

use super::{Eigen, Factor, Matrix, Operator, Shiftable, Spread, Vector};
use crate::{limits, simd};

/// A band this narrow needs no reordering.
const NARROW_BAND: u32 = 8;

/// What depends only on the places of the entries, and so serves a whole run.
pub struct Plan {
    /// The upper triangle by columns. Each column ends with its diagonal entry.
    starts: Vec<u32>,
    rows: Vec<u32>,
    /// Where each emitted entry goes.
    slots: Vec<u32>,
    symbolic: SymbolicCholesky<u32>,
}

impl Plan {
    /// None if the operator is not sparse, or if its factor would fill in too much.
    fn new(operator: &dyn Operator) -> Option<Self> {
        let n = operator.order();
        let mut places: Vec<(u32, u32)> = Vec::new();
        operator.entries(&mut |i, j, _| places.extend((i < n).then_some((i as u32, j as u32))))?;
        let (starts, rows) = compress(&places, n);
        let slots = slots_of(&places, &starts, &rows);
        let is_banded = places.iter().all(|(i, j)| i - j <= NARROW_BAND);
        drop(places);
        let ordering = if is_banded { SymmetricOrdering::Identity } else { SymmetricOrdering::Amd };
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, ordering, Default::default()).ok()?;
        (symbolic.len_val() <= affordable(rows.len())).then_some(Self {
            starts,
            rows,
            slots,
            symbolic,
        })
    }

    fn column(&self, j: usize) -> std::ops::Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }
}

/// The most numbers in a factor that is still better than products, for a matrix of this many `entries`.
pub(super) fn affordable(entries: usize) -> usize {
    limits::STORED_NUMBERS.min(30 * entries + 2_000_000)
}

/// Where each of the `places` is, in the pattern that [`compress`] made of them.
pub(super) fn slots_of(places: &[(u32, u32)], starts: &[u32], rows: &[u32]) -> Vec<u32> {
    let slot = |(column, row): &(u32, u32)| {
        let (from, to) = (starts[*column as usize], starts[*column as usize + 1]);
        from + rows[from as usize..to as usize].partition_point(|other| other < row) as u32
    };
    places.iter().map(slot).collect()
}

/// The sorted, distinct rows of each column of (column, row) places, with every diagonal entry.
pub(super) fn compress(places: &[(u32, u32)], n: usize) -> (Vec<u32>, Vec<u32>) {
    let off_diagonal = || places.iter().filter(|(column, row)| column != row);
    let mut ends = vec![0u32; n + 1];
    off_diagonal().for_each(|(column, _)| ends[*column as usize + 1] += 1);
    (0..n).for_each(|j| ends[j + 1] += ends[j]);
    let mut bucketed = vec![0; ends[n] as usize];
    for (column, row) in off_diagonal() {
        bucketed[ends[*column as usize] as usize] = *row;
        ends[*column as usize] += 1;
    }
    let (mut starts, mut rows, mut from) =
        (Vec::with_capacity(n + 1), Vec::with_capacity(bucketed.len() + n), 0);
    for (j, end) in ends[..n].iter().enumerate() {
        starts.push(rows.len() as u32);
        let column = &mut bucketed[from..*end as usize];
        column.sort_unstable();
        rows.extend(column.chunk_by(|a, b| a == b).map(|run| run[0]));
        rows.push(j as u32);
        from = *end as usize;
    }
    starts.push(rows.len() as u32);
    (starts, rows)
}

/// S + VMVᵀ, with S sparse and V thin.
pub struct SparseMatrix {
    operator: Arc<dyn Operator>,
    plan: Arc<Plan>,
    values: Vec<f64>,
    /// V, with columns of length 1.
    thin: Arc<Matrix>,
    /// M.
    core: Matrix,
}

impl SparseMatrix {
    pub fn new(operator: &Arc<dyn Operator>) -> Option<Self> {
        let plan = operator.plan().get_or_init(|| Plan::new(&**operator).map(Arc::new)).clone()?;
        let n = operator.order();
        let (mut values, mut slots) = (vec![0.0; plan.rows.len()], plan.slots.iter());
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
        Some(Self { operator: operator.clone(), plan, values, thin: Arc::new(thin), core })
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
    fn factor(&self, shift: f64) -> Option<Arc<dyn Factor>> {
        let (plan, n) = (&self.plan, self.operator.order());
        let mut values = self.values.clone();
        (0..n).for_each(|j| values[plan.column(j).end - 1] += shift);
        let matrix = SparseColMatRef::new(
            SymbolicSparseColMatRef::new_checked(n, n, &plan.starts, None, &plan.rows),
            &values,
        );
        let mut lower = vec![0.0; plan.symbolic.len_val()];
        let mut memory = MemBuffer::try_new(
            plan.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
        )
        .ok()?;
        plan.symbolic
            .factorize_numeric_llt(
                &mut lower,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut memory),
                Default::default(),
            )
            .ok()?;
        let mut factor = SparseFactor {
            plan: plan.clone(),
            lower,
            thin: self.thin.clone(),
            correction: Matrix::zeros(n, 0),
        };
        if !self.core.is_empty() {
            factor.correction = factor.woodbury(&self.core)?;
        }
        Some(Arc::new(factor))
    }

    fn spread(&self) -> Spread {
        let n = self.operator.order();
        let mut others = vec![0.0; n];
        for j in 0..n {
            for slot in self.plan.column(j).rev().skip(1) {
                others[j] += self.values[slot].abs();
                others[self.plan.rows[slot] as usize] += self.values[slot].abs();
            }
        }
        let sparse = Spread::of(
            others.into_iter().enumerate().map(|(j, others)| (self.diagonal_entry(j), others)),
        );
        let thin = self.core.norm() * self.core.nrows() as f64;
        Spread { lowest: (sparse.lowest.0 - thin, sparse.lowest.1), norm: sparse.norm + thin }
    }

    /// Of S alone, since S + λI is what must be positive definite.
    fn diagonal_entry(&self, i: usize) -> f64 {
        self.values[self.plan.column(i).end - 1]
    }

    fn failure_is_proof(&self) -> bool {
        self.core.is_empty()
    }
}

struct SparseFactor {
    plan: Arc<Plan>,
    lower: Vec<f64>,
    thin: Arc<Matrix>,
    /// S⁻¹VM(I + VᵀS⁻¹VM)⁻¹.
    correction: Matrix,
}

impl SparseFactor {
    fn solve_sparse(&self, columns: &mut [f64], count: usize) {
        let symbolic = &self.plan.symbolic;
        let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(count, Par::Seq));
        let columns = faer::MatMut::from_column_major_slice_mut(columns, symbolic.nrows(), count);
        LltRef::new(symbolic, &self.lower).solve_in_place_with_conj(
            faer::Conj::No,
            columns,
            Par::Seq,
            MemStack::new(&mut memory),
        );
    }

    /// The correction of the Woodbury identity; none if S + VMVᵀ is not positive definite.
    fn woodbury(&self, core: &Matrix) -> Option<Matrix> {
        let mut solved = (*self.thin).clone();
        self.solve_sparse(solved.as_mut_slice(), core.nrows());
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
        self.solve_sparse(b.as_mut_slice(), 1);
        if self.correction.ncols() > 0 {
            let overlaps = self.thin.tr_mul(b);
            b.gemv(-1.0, &self.correction, &overlaps, 1.0);
        }
    }
}

/// Newton's step −J⁻¹r by sparse LU, if the operator is JᵀJ for a square J that is not singular.
pub fn solve_square(operator: &dyn Operator) -> Option<Vector> {
    let n = operator.order();
    let mut entries = Vec::new();
    let residuals = operator
        .square_system(&mut |i, j, value| entries.push(Triplet::new(i as u32, j as u32, value)))?;
    // JᵀJ bounds the fill of the LU factors, so its plan tells whether they fit.
    operator.plan().get_or_init(|| Plan::new(operator).map(Arc::new)).as_ref()?;
    let factors = SparseColMat::try_new_from_triplets(n, n, &entries).ok()?.sp_lu().ok()?;
    let mut step = -Vector::from_column_slice(residuals);
    factors.solve_in_place(faer::MatMut::from_column_major_slice_mut(step.as_mut_slice(), n, 1));
    simd::all_finite(step.as_slice()).then_some(step)
}
