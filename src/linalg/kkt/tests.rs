//! The eigenvalues of the same matrix, written out, are the judge.

use std::sync::{Arc, OnceLock};

use super::{Block, Kkt};
use crate::linalg::operator::Emit;
use crate::linalg::{Eigen, Matrix, Operator, SparseRows, SymbolicCholesky, SymbolicKkt, Vector};
use crate::support::cancel::Cancel;

/// S + uuᵀ, which gives its entries only if it `is_listed`.
struct Spiked {
    sparse: Vec<(usize, usize, f64)>,
    spike: Vector,
    is_listed: bool,
    symbolic: OnceLock<Option<Arc<SymbolicCholesky>>>,
}

impl Operator for Spiked {
    fn order(&self) -> usize {
        self.spike.len()
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        product.copy_from_slice(
            (&self.spike * crate::support::simd::dot(self.spike.as_slice(), v)).as_slice(),
        );
        for &(i, j, value) in &self.sparse {
            product[i] += value * v[j];
            product[j] += if i == j { 0.0 } else { value * v[i] };
        }
    }

    fn dense(&self) -> Matrix {
        let mut matrix = Matrix::identity(self.order(), self.order());
        for column in matrix.as_mut_slice().chunks_exact_mut(self.order()) {
            self.multiply(Vector::from_column_slice(column).as_slice(), column);
        }
        matrix
    }

    fn entries(&self, emit: Emit) -> Option<Vec<Vec<f64>>> {
        self.sparse.iter().for_each(|&(i, j, value)| emit(i, j, value));
        emit(self.order(), self.order(), 1.0);
        self.is_listed.then(|| vec![self.spike.as_slice().to_vec()])
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.symbolic
    }

    fn square_system(&self, _: Emit) -> Option<&[f64]> {
        None
    }
}

/// A random system, and the same written out. Its last `repeats` rows are copies of the first.
fn system(seed: u64, [n, m, repeats]: [usize; 3], shift: f64, is_listed: bool) -> (Kkt, Matrix) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut sparse: Vec<_> =
        (0..2 * n).map(|k| (k / 2, random.usize(..=k / 2), random.f64() - 0.5)).collect();
    sparse.extend((0..n).map(|i| (i, i, shift)));
    let spike = Vector::from_fn(n, |_, _| random.f64());
    let hessian = Spiked { sparse, spike, is_listed, symbolic: OnceLock::new() };
    let mut row = |i: usize| {
        [i, random.usize(..n), random.usize(..n)].map(|j| (j as u32, 0.5 + random.f64()))
    };
    let mut rows: Vec<_> = (0..m).map(&mut row).collect();
    rows.extend_from_within(..repeats);
    let (columns, values): (Vec<u32>, _) = rows.iter().flatten().copied().unzip();
    let starts = (0..=rows.len()).map(|i| 3 * i).collect();
    let jacobian = SparseRows { starts, columns: columns.into(), values, width: n };
    let mut whole = Matrix::zeros(n + rows.len(), n + rows.len());
    whole.view_mut((0, 0), (n, n)).copy_from(&hessian.dense());
    whole.view_mut((n, 0), (rows.len(), n)).copy_from(&jacobian.dense());
    whole.fill_upper_triangle_with_lower_triangle();
    let blocks = [(1.0, Block::Operator(Arc::new(hessian)))];
    (Kkt::new(&blocks, &jacobian, &SymbolicKkt::default()).unwrap(), whole)
}

/// The relative residual of a system that has a solution, and the factor's surplus.
fn solve(kkt: &Kkt, whole: &Matrix) -> (f64, isize) {
    let (cancel, order) = (Cancel::default(), whole.nrows());
    let factor = kkt.factor(&vec![0.0; order], &cancel).unwrap();
    let right = whole * crate::linalg::patternless(order);
    let solution = factor.solve(&right, &cancel).unwrap();
    assert!(solution.is_accurate && !solution.is_concave);
    ((whole * solution.vector - &right).norm() / right.norm(), factor.excess_inertia())
}

#[test]
fn inertia_and_solutions_are_right_even_with_dependent_rows() {
    for seed in 0..60 {
        let n = [1, 3, 12, 40, 150][seed as usize % 5];
        let m = n * (seed as usize % 4) / 4;
        let (kkt, whole) = system(seed, [n, m, m.min(seed as usize % 3)], (seed / 20) as f64, true);
        let positive = Eigen::new(&whole).values.iter().filter(|value| **value > 1e-11).count();
        let (residual, excess_inertia) = solve(&kkt, &whole);
        assert!(residual < 1e-10, "seed {seed}: {residual}");
        assert_eq!(excess_inertia, positive as isize - n as isize, "seed {seed}");
    }
}

#[test]
fn products_stand_in_for_a_hessian_without_entries() {
    for m in [0, 100] {
        let (kkt, whole) = system(7, [700, m, 0], 3.0, false);
        assert!(kkt.unlisted.is_some() && solve(&kkt, &whole).0 < 1e-3);
    }
    let (kkt, whole) = system(7, [700, 0, 0], 0.0, false);
    let factor = kkt.factor(&[0.0; 700], &Cancel::default()).unwrap();
    let found = factor.solve(&Vector::repeat(700, 1.0), &Cancel::default()).unwrap();
    assert!(found.is_concave && found.vector.dot(&(whole * &found.vector)) < 0.0);
}
