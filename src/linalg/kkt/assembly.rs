//! The entries of a KKT matrix, gathered from Hessians in any form and a Jacobian.
//!
//! The unknowns are the variables, the rows, and then a pair for each column u of a Hessian's thin
//! part: a variable t, and the row uᵀx − t = 0. Such a row is dense, and is eliminated last.
//! The AᵀA of a square system enters as the rows of [0, Aᵀ; A, −I], which keep twice the digits.

use std::sync::Arc;

use super::block::Block;
use crate::linalg::operator::{Emit, Operator};
use crate::linalg::sparse::analysis::{Form, Layout, SymbolicKkt, Unknown};
use crate::linalg::sparse::multifrontal::{Pattern, Tree};
use crate::linalg::sparse::rows::SparseRows;
use crate::linalg::sparse::symbolic::affordable;
use crate::linalg::{Matrix, Vector};
use crate::support::error::{Result, fail};
use crate::support::limits;

/// Up to this order, a Hessian that has no sparse form is written out.
const FORMED_UP_TO: usize = 600;
/// Random products from which the sizes of a Hessian's rows are estimated.
const PROBES: usize = 6;

/// Emits the lower triangle, and gives the unknowns; or the block that does not have its form.
fn emit_all(
    blocks: &[(f64, Block)],
    forms: &[Form],
    jacobian: &SparseRows,
    emit: Emit,
) -> std::result::Result<Vec<Unknown>, usize> {
    let n = jacobian.width;
    let mut kinds = vec![Unknown::Variable; n];
    kinds.resize(n + jacobian.len(), Unknown::Row);
    for (number, ((weight, block), form)) in blocks.iter().zip(forms).enumerate() {
        let mut dense = |matrix: &Matrix| {
            (0..n).for_each(|j| (j..n).for_each(|i| emit(i, j, weight * matrix[(i, j)])))
        };
        match (block, form) {
            (Block::Dense(matrix), _) => dense(matrix),
            (Block::Operator(operator), Form::Dense) => dense(&operator.dense()),
            (Block::Operator(_), Form::Products) => {}
            (Block::Operator(operator), Form::Square) => {
                let (first, root) = (kinds.len(), weight.sqrt());
                operator
                    .square_system(&mut |i, j, value| emit(first + i, j, root * value))
                    .ok_or(number)?;
                (first..first + n).for_each(|i| emit(i, i, -1.0));
                kinds.resize(first + n, Unknown::Residual);
            }
            (Block::Operator(operator), Form::Sparse) => {
                let first = kinds.len();
                let place = |i: usize| if i < n { i } else { first + 2 * (i - n) };
                let thin =
                    operator.entries(&mut |i, j, value| emit(place(i), place(j), weight * value));
                for column in thin.ok_or(number)? {
                    let order = kinds.len();
                    column.iter().enumerate().for_each(|(j, value)| emit(order + 1, j, *value));
                    emit(order + 1, order, -1.0);
                    kinds.extend([Unknown::Variable, Unknown::Row]);
                }
            }
        }
    }
    (0..jacobian.len()).for_each(|i| jacobian.row(i).for_each(|(j, value)| emit(n + i, j, value)));
    Ok(kinds)
}

impl Layout {
    fn new(blocks: &[(f64, Block)], jacobian: &SparseRows) -> Result<Self> {
        let (n, m) = (jacobian.width, jacobian.len());
        let first_form = |(_, block): &(f64, Block)| match block {
            Block::Operator(own) if own.is_full() && own.symbolic_lu().is_none() => Form::Dense,
            _ => Form::Square,
        };
        let mut forms = Vec::from_iter(blocks.iter().map(first_form));
        loop {
            let mut places = Vec::new();
            let kinds = match emit_all(blocks, &forms, jacobian, &mut |i, j, _| {
                places.push((i as u32, j as u32))
            }) {
                Ok(kinds) => kinds,
                Err(block) => {
                    forms[block] = match forms[block] {
                        Form::Square => Form::Sparse,
                        _ if n <= FORMED_UP_TO => Form::Dense,
                        _ => Form::Products,
                    };
                    continue;
                }
            };
            let pattern = Pattern::new(&places, kinds.len());
            drop(places);
            let is_last_resort = forms.iter().all(|form| *form == Form::Products);
            // With bounds alone, products need no factor at all.
            let most =
                if m == 0 && !is_last_resort { affordable(pattern.rows.len()) } else { usize::MAX };
            let tree = Tree::new(&pattern, most.min(limits::KKT_FACTOR));
            if let Some(tree) = tree.filter(|tree| tree.work <= limits::KKT_WORK) {
                let is_row = kinds.iter().map(|kind| *kind != Unknown::Variable).collect();
                return Ok(Self { forms, pattern, kinds, is_row, tree: Arc::new(tree) });
            } else if is_last_resort {
                fail!(
                    "the {m} constraints on {n} variables are too entangled to factor";
                    "the limits are {} numbers in the factor, and {:e} multiplications to find it",
                    limits::KKT_FACTOR, limits::KKT_WORK
                );
            }
            forms.fill(Form::Products);
        }
    }

    /// Adds `sign` times the matrix of these `values`, times v, to `sum`.
    pub fn add_product(&self, values: &[f64], sign: f64, v: &[f64], sum: &mut [f64]) {
        for j in 0..v.len() {
            let (above, scaled) = (self.pattern.above(j), sign * v[j]);
            let mut own = values[above.end] * v[j];
            for (i, value) in self.pattern.rows[above.clone()].iter().zip(&values[above]) {
                sum[*i as usize] += scaled * value;
                own += value * v[*i as usize];
            }
            sum[j] += sign * own;
        }
    }
}

/// The terms of W that are known only by their products.
pub struct Unlisted {
    terms: Vec<(f64, Arc<dyn Operator>)>,
    /// About the length of each row of their sum. It stands for them on the diagonal.
    pub sizes: Vec<f64>,
}

impl Unlisted {
    fn new(terms: Vec<(f64, Arc<dyn Operator>)>, n: usize) -> Self {
        let mut unlisted = Self { terms, sizes: vec![0.0; n] };
        let mut random = fastrand::Rng::with_seed(2006);
        for _ in 0..PROBES {
            let probe: Vec<f64> = (0..n).map(|_| 2.0 * random.f64() - 1.0).collect();
            let mut product = vec![0.0; n];
            unlisted.add_product(&probe, &mut product);
            // Each entry of the probe has the variance ⅓.
            let fraction = (3.0 / PROBES as f64).sqrt();
            unlisted
                .sizes
                .iter_mut()
                .zip(product)
                .for_each(|(size, entry)| *size = size.hypot(fraction * entry));
        }
        // Estimates that differ by chance would spread the eigenvalues of a well-scaled matrix.
        let mut sorted = unlisted.sizes.clone();
        let median = *sorted.select_nth_unstable_by(n / 2, f64::total_cmp).1;
        let alike = |size: &&mut f64| (0.25 * median..4.0 * median).contains(&**size);
        unlisted.sizes.iter_mut().filter(alike).for_each(|size| *size = median);
        unlisted
    }

    pub fn add_product(&self, v: &[f64], sum: &mut [f64]) {
        let mut product = vec![0.0; v.len()];
        for (weight, operator) in &self.terms {
            operator.multiply(v, &mut product);
            crate::support::simd::add_scaled(&mut sum[..v.len()], *weight, &product);
        }
    }
}

/// [W, Jᵀ; J, 0] at one point.
pub struct Kkt {
    pub layout: Arc<Layout>,
    pub values: Vec<f64>,
    pub unlisted: Option<Arc<Unlisted>>,
    pub variables: usize,
}

impl Kkt {
    /// W is the weighted sum of the `blocks`. Their patterns must be those that `symbolic` first saw.
    pub fn new(
        blocks: &[(f64, Block)],
        jacobian: &SparseRows,
        symbolic: &SymbolicKkt,
    ) -> Result<Self> {
        let layout = match symbolic.0.get() {
            Some(layout) => layout.clone(),
            None => Layout::new(blocks, jacobian)
                .map(|new| symbolic.0.get_or_init(|| Arc::new(new)).clone())?,
        };
        let (mut values, mut count) = (vec![0.0; layout.pattern.rows.len()], 0);
        let kinds = emit_all(blocks, &layout.forms, jacobian, &mut |_, _, value| {
            if let Some(slot) = layout.pattern.slots.get(count) {
                values[*slot as usize] += value;
            }
            count += 1;
        });
        if kinds.as_ref() != Ok(&layout.kinds) || count != layout.pattern.slots.len() {
            fail!("the pattern of the derivatives must be the same at every point");
        }
        let unlisted =
            blocks.iter().zip(&layout.forms).filter_map(|((weight, block), form)| match block {
                Block::Operator(operator) if *form == Form::Products => {
                    Some((*weight, operator.clone()))
                }
                _ => None,
            });
        let (terms, variables): (Vec<_>, _) = (unlisted.collect(), jacobian.width);
        let unlisted = (!terms.is_empty()).then(|| Arc::new(Unlisted::new(terms, variables)));
        Ok(Self { layout, values, unlisted, variables })
    }

    /// The same with W = 0.
    pub fn without_curvature(&self) -> Self {
        let (layout, mut values) = (self.layout.clone(), self.values.clone());
        layout
            .pattern
            .each_coupling(|_, j, slot| values[slot] *= f64::from(layout.kinds[j] == Unknown::Row));
        (0..layout.kinds.len())
            .filter(|i| !layout.is_row[*i])
            .for_each(|i| values[layout.pattern.diagonal(i)] = 0.0);
        Self { layout, values, unlisted: None, variables: self.variables }
    }

    /// |W|·sizes, without the thin part: how large the terms of W times such a vector can be.
    pub fn magnitudes(&self, sizes: &Vector) -> Vector {
        let (n, layout) = (self.variables, &self.layout);
        let unlisted = |i: usize| self.unlisted.as_ref().map_or(0.0, |unlisted| unlisted.sizes[i]);
        let mut sums = Vector::from_fn(n, |i, _| {
            (self.values[layout.pattern.diagonal(i)].abs() + unlisted(i)) * sizes[i]
        });
        let mut of_residuals = vec![0.0; layout.kinds.len()];
        let (totals, sizes) = (sums.as_mut_slice(), sizes.as_slice());
        layout.pattern.each_coupling(|i, j, slot| {
            if j < n {
                totals[i] += self.values[slot].abs() * sizes[j];
                totals[j] += self.values[slot].abs() * sizes[i];
            } else if layout.kinds[j] == Unknown::Residual {
                of_residuals[j] += self.values[slot].abs() * sizes[i];
            }
        });
        if layout.forms.contains(&Form::Square) {
            layout.pattern.each_coupling(|i, j, slot| {
                if i < n {
                    totals[i] += self.values[slot].abs() * of_residuals[j];
                }
            });
        }
        sums
    }
}
