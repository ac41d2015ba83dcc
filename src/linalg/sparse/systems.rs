//! Newton's step −J⁻¹r for a sparse square J, by LU factors and never by JᵀJ.

use std::sync::Arc;

use super::band_lu::{MOST_DIAGONALS, SquareBand};
use super::multifrontal::{Pattern, Pivoting, Tree};
use super::symbolic::affordable;
use crate::linalg::{
    Block, EPSILON, Kkt, Numbers, Operator, SparseRows, Stretch, SymbolicKkt, SymbolicLu, Vector,
};
use crate::support::cancel::Cancel;
use crate::support::{limits, simd};

/// A diagonal pivot must be this fraction of the largest entry below it.
const THRESHOLD: f64 = 1e-3;

impl SymbolicLu {
    fn new(operator: &dyn Operator) -> Option<Self> {
        let (n, mut below, mut above) = (operator.order(), 0, 0);
        let mut widen = |i: usize, j: usize, _| {
            (below, above) = (below.max(i.saturating_sub(j)), above.max(j.saturating_sub(i)))
        };
        match operator.square_stretches() {
            Some((stretches, _)) => {
                stretches.iter().for_each(|part| widen(part.row, part.column, 0.0))
            }
            None => _ = operator.square_system(&mut widen)?,
        }
        let width = below + above + 1;
        if width <= MOST_DIAGONALS.min(n) && width * n <= limits::STORED_NUMBERS {
            return Some(Self::Band([below, above]));
        }
        let mut places = Vec::new();
        operator.square_system(&mut |i, j, _| places.push((i.max(j) as u32, i.min(j) as u32)))?;
        let pattern = Pattern::new(&places, n);
        Some(match Tree::new(&pattern, affordable(pattern.rows.len())) {
            Some(tree) => Self::Fronts(pattern, Arc::new(tree), SymbolicKkt::default()),
            None => Self::Augmented(SymbolicKkt::default()),
        })
    }
}

/// None unless the operator is JᵀJ for a square J that is not singular, and whose factors fit.
pub fn solve_square(shared: &Arc<dyn Operator>) -> Option<Vector> {
    let operator = &**shared;
    let step = match operator.symbolic_lu()?.get_or_init(|| SymbolicLu::new(operator)).as_ref()? {
        SymbolicLu::Band(sides) => by_band(operator, *sides),
        SymbolicLu::Fronts(pattern, tree, symbolic) => {
            by_fronts(operator, pattern, tree).or_else(|| augmented(shared, symbolic))
        }
        SymbolicLu::Augmented(symbolic) => augmented(shared, symbolic),
    };
    step.filter(|step| simd::all_finite(step)).map(Vector::from_vec)
}

fn negated(residuals: &[f64]) -> Vec<f64> {
    residuals.iter().map(|residual| -residual).collect()
}

fn by_band(operator: &dyn Operator, sides: [usize; 2]) -> Option<Vec<f64>> {
    if let Some((stretches, residuals)) = operator.square_stretches() {
        return SquareBand { stretches: &stretches, residuals, sides }.solve();
    }
    let (n, [below, above]) = (operator.order(), sides);
    let mut entries = simd::zeros(n * (below + above + 1));
    let residuals = operator
        .square_system(&mut |i, j, value| entries[(j + below - i) * n + i.min(j)] += value)?;
    let stretch = |k: usize| {
        let values = Numbers::listed(&entries[k * n..][..n - k.abs_diff(below)]);
        Stretch { row: below.saturating_sub(k), column: k.saturating_sub(below), values }
    };
    let stretches: Vec<Stretch> = (0..=below + above).map(stretch).collect();
    SquareBand { stretches: &stretches, residuals, sides }.solve()
}

/// None unless the diagonal gives stable pivots, as it does for most discretised equations.
fn by_fronts(operator: &dyn Operator, pattern: &Pattern, tree: &Arc<Tree>) -> Option<Vec<f64>> {
    let mut triangles = [(); 2].map(|()| vec![0.0; pattern.rows.len()]);
    let mut slots = pattern.slots.iter();
    let mut step = negated(operator.square_system(&mut |i, j, value| {
        slots
            .next()
            .into_iter()
            .for_each(|slot| triangles[usize::from(i < j)][*slot as usize] += value)
    })?);
    let [lower, upper] = &mut triangles;
    let diagonal = (0..pattern.order()).map(|j| pattern.diagonal(j));
    diagonal.clone().for_each(|slot| upper[slot] = lower[slot]);
    let noise: Vec<f64> = diagonal.map(|slot| 4.0 * EPSILON * lower[slot].abs()).collect();
    let sides = &[&lower[..], &upper[..]][..if lower == upper { 1 } else { 2 }];
    let rule = (Pivoting::Diagonal(THRESHOLD), &noise[..]);
    tree.factor(sides, rule, Cancel::never()).ok()??.solve(&mut step);
    Some(step)
}

/// By [0, Jᵀ; J, −I]·(s, w) = (0, −r), whose pivots of order 2 may be any entries of J.
fn augmented(operator: &Arc<dyn Operator>, symbolic: &SymbolicKkt) -> Option<Vec<f64>> {
    let (n, never) = (operator.order(), Cancel::never());
    let matrix =
        Kkt::new(&[(1.0, Block::Operator(operator.clone()))], &SparseRows::empty(n), symbolic)
            .ok()?;
    let factor = matrix.factor(&vec![0.0; n], never).ok()?;
    let right = [vec![0.0; n], negated(operator.square_system(&mut |_, _, _| {})?)].concat();
    let is_regular = !factor.is_matrix_free() && factor.excess_inertia() == 0;
    let solution = is_regular.then(|| factor.solve(&right.into(), never).ok()).flatten()?;
    solution.is_accurate.then(|| solution.vector.as_slice()[..n].to_vec())
}
