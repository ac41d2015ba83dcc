//! A factored KKT matrix: scaled, with its inertia, and solved by refinement or conjugate gradients.

use std::sync::Arc;

use super::assembly::{Kkt, Unlisted};
use crate::linalg::Vector;
use crate::linalg::sparse::analysis::{Layout, Unknown};
use crate::linalg::sparse::multifrontal::{Ldl, Pivoting};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result};
use crate::support::simd;
use crate::support::simd::{add_scaled, dot, largest};

/// The pivot thresholds. A large matrix gives up some stability to keep its sparsity.
const CAREFUL: f64 = 0.01;
const THRIFTY: f64 = 1e-5;
const CAREFUL_UP_TO: usize = 2000;
/// A column that has cancelled to this fraction of its size is zero.
const CANCELLED: f64 = 1e-14;
/// The −I beside a square system is scaled down to this. As a pivot, it would form AᵀA.
const RESIDUAL_FRACTION: f64 = 1e-8;
const MOST_REFINEMENTS: usize = 5;
/// Residuals, relative to the right side: where refinement stops, and what is still a solution.
const REFINED: f64 = 1e-11;
const SOLVED: f64 = 1e-6;
/// Conjugate gradients stop when the preconditioned residual has fallen by this factor.
const CG_TOLERANCE: f64 = 1e-4;
const MOST_CG_ITERATIONS: usize = 3000;

pub struct KktFactor {
    layout: Arc<Layout>,
    /// The diagonal S, and the entries of SKS. S is 0 for a variable that is held.
    scale: Vec<f64>,
    values: Vec<f64>,
    ldl: Ldl,
    unlisted: Option<Arc<Unlisted>>,
}

pub struct Solution {
    /// For the variables, then the rows.
    pub vector: Vector,
    pub is_accurate: bool,
    /// Conjugate gradients met a direction, within the rows, along which W + E does not curve up.
    /// The vector is then that direction.
    pub is_concave: bool,
    pub iterations: usize,
}

impl Kkt {
    /// `diagonal` holds E, then D. A variable whose entry is infinite is held at 0.
    pub fn factor(&self, diagonal: &[f64], cancel: &Cancel) -> Result<KktFactor> {
        self.factor_with(diagonal, !self.is_large(), cancel)
    }

    /// Whether no factorisation of it is careful.
    pub fn is_large(&self) -> bool {
        self.layout.kinds.len() > CAREFUL_UP_TO
    }

    /// The same. Unless it `is_careful`, it puts off few pivots, and its solutions need checking.
    pub fn factor_with(
        &self,
        diagonal: &[f64],
        is_careful: bool,
        cancel: &Cancel,
    ) -> Result<KktFactor> {
        let (layout, mut values) = (self.layout.clone(), self.values.clone());
        let is_held = |i: usize| diagonal.get(i) == Some(&f64::INFINITY);
        for (i, entry) in diagonal.iter().enumerate() {
            let slot = &mut values[layout.pattern.diagonal(i)];
            *slot = match self.unlisted.as_ref().and_then(|unlisted| unlisted.sizes.get(i)) {
                _ if is_held(i) => 0.0,
                _ if i >= self.variables => -entry,
                size => *slot + entry + size.unwrap_or(&0.0),
            };
        }
        if diagonal.contains(&f64::INFINITY) {
            layout
                .pattern
                .each_coupling(|i, j, slot| values[slot] *= f64::from(!is_held(i) && !is_held(j)));
        }
        let (mut scale, noise) = balance(&layout, &values);
        layout.pattern.each_coupling(|i, j, slot| values[slot] *= scale[i] * scale[j]);
        for (i, scale) in scale.iter_mut().enumerate() {
            let slot = &mut values[layout.pattern.diagonal(i)];
            (*slot, *scale) = match (is_held(i), layout.is_row[i]) {
                (true, is_row) => (if is_row { -1.0 } else { 1.0 }, 0.0),
                _ => (*slot * *scale * *scale, *scale),
            };
        }
        let threshold = if is_careful { CAREFUL } else { THRIFTY };
        let ldl =
            layout.tree.factor(&[&values], (Pivoting::Searched(threshold), &noise), cancel)?;
        let ldl = ldl.ok_or_else(|| Error::new("the matrix of the constraints has no pivots"))?;
        Ok(KktFactor { layout, scale, values, ldl, unlisted: self.unlisted.clone() })
    }
}

/// A scaling after which no entry is much above 1, and the rounding error of each scaled column.
fn balance(layout: &Layout, values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let is_row = &layout.is_row;
    let own: Vec<f64> =
        (0..is_row.len()).map(|i| values[layout.pattern.diagonal(i)].abs()).collect();
    let (mut curvature, mut sizes) = (own.clone(), own.clone());
    let (pattern, larger) = (&layout.pattern, |a: f64, b: f64| if b > a { b } else { a });
    let column = |j: usize| {
        let entries = pattern.rows[pattern.above(j)].iter().zip(&values[pattern.above(j)]);
        entries.map(|(i, entry)| (*i as usize, entry.abs()))
    };
    for (j, kind) in layout.kinds.iter().enumerate() {
        match kind {
            Unknown::Variable => column(j).for_each(|(i, entry)| {
                (curvature[i], curvature[j]) =
                    (larger(curvature[i], entry), larger(curvature[j], entry))
            }),
            Unknown::Residual => column(j).for_each(|(i, entry)| {
                sizes[i] = larger(sizes[i], entry * (RESIDUAL_FRACTION * entry))
            }),
            // A row with a large D is all but absent, and sets no size.
            Unknown::Row => column(j).for_each(|(i, entry)| {
                let fraction = if entry < own[j] { entry / own[j] } else { 1.0 };
                sizes[i] = larger(sizes[i], entry * fraction);
            }),
        }
    }
    let inverse = |size: f64| if size.is_normal() { size.recip() } else { 1.0 };
    let (mut scale, mut noise) = (sizes, curvature);
    for j in 0..scale.len() {
        // A row's entries are all in its own column, and belong to variables, whose scales are known.
        if is_row[j] {
            let size =
                column(j).fold(own[j].sqrt(), |most, (i, entry)| larger(most, entry * scale[i]));
            (scale[j], noise[j]) = (inverse(size), CANCELLED);
        } else {
            scale[j] = inverse(larger(scale[j], noise[j]).sqrt());
            noise[j] = CANCELLED * (noise[j] * scale[j] * scale[j]);
        }
    }
    (scale, noise)
}

impl KktFactor {
    /// How many more positive eigenvalues there are than variables. It is 0 exactly when W + E
    /// curves up along every direction that the rows allow, and negative otherwise; only rounding
    /// among dependent rows can make it positive.
    pub fn excess_inertia(&self) -> isize {
        let variables = self.layout.is_row.iter().filter(|is_row| !**is_row).count();
        self.ldl.positive() as isize - variables as isize
    }

    /// Whether part of W is known only by products, so that the inertia says nothing of it.
    pub fn is_matrix_free(&self) -> bool {
        self.unlisted.is_some()
    }

    /// Rows that depend on others are left out, and get the multiplier 0.
    pub fn solve(&self, right: &Vector, cancel: &Cancel) -> Result<Solution> {
        let mut b = vec![0.0; self.scale.len()];
        simd::add_product(&mut b, right.as_slice(), &self.scale);
        let (u, solution) = match &self.unlisted {
            None => self.refined(&b),
            Some(unlisted) => self.conjugate_gradients(unlisted, &b, cancel)?,
        };
        let vector = Vector::from_iterator(
            right.len(),
            u.iter().zip(&self.scale[..right.len()]).map(|(u, scale)| u * scale),
        );
        Ok(Solution { vector, ..solution })
    }

    fn refined(&self, b: &[f64]) -> (Vec<f64>, Solution) {
        let mut u = b.to_vec();
        self.ldl.solve(&mut u);
        let residual_of = |u: &[f64]| {
            let mut residual = b.to_vec();
            self.layout.add_product(&self.values, -1.0, u, &mut residual);
            let size = if simd::all_finite(u) { largest(&residual) } else { f64::INFINITY };
            (residual, size)
        };
        // A solution far larger than the right side leaves a residual in proportion to itself.
        let reference = largest(b).max(1e-4 * largest(&u)).min(1e6 * largest(b));
        let (mut residual, mut size) = residual_of(&u);
        for _ in 0..MOST_REFINEMENTS {
            if size <= REFINED * reference {
                break;
            }
            self.ldl.solve(&mut residual);
            add_scaled(&mut residual, 1.0, &u);
            let (next, next_size) = residual_of(&residual);
            if next_size >= 0.9 * size {
                break;
            }
            (u, residual, size) = (residual, next, next_size);
        }
        let is_accurate = size <= SOLVED * reference;
        (u, Solution { vector: Vector::zeros(0), is_accurate, is_concave: false, iterations: 0 })
    }

    /// The factor has the rows exactly, so every iterate satisfies them (Lukšan and Vlček 1998).
    fn conjugate_gradients(
        &self,
        unlisted: &Unlisted,
        b: &[f64],
        cancel: &Cancel,
    ) -> Result<(Vec<f64>, Solution)> {
        let n = unlisted.sizes.len();
        let times = |v: &[f64]| {
            let x: Vec<f64> = v[..n].iter().zip(&self.scale).map(|(v, scale)| v * scale).collect();
            let mut excess: Vec<f64> =
                x.iter().zip(&unlisted.sizes).map(|(x, size)| -x * size).collect();
            unlisted.add_product(&x, &mut excess);
            let mut product = vec![0.0; v.len()];
            simd::add_product(&mut product, &excess, &self.scale);
            self.layout.add_product(&self.values, 1.0, v, &mut product);
            product
        };
        let preconditioned = |residual: &[f64]| {
            let mut z = residual.to_vec();
            self.ldl.solve(&mut z);
            z
        };
        let (mut u, mut solution) = self.refined(b);
        let mut residual = b.to_vec();
        add_scaled(&mut residual, -1.0, &times(&u));
        let mut z = preconditioned(&residual);
        let (mut direction, mut energy) = (z.clone(), dot(&residual, &z));
        let target = CG_TOLERANCE * CG_TOLERANCE * energy.min(dot(&u[..n], &b[..n]).abs());
        while energy > target && solution.iterations < MOST_CG_ITERATIONS {
            cancel.check()?;
            solution.iterations += 1;
            let product = times(&direction);
            let curvature = dot(&direction, &product);
            if curvature <= 0.0 {
                return Ok((direction, Solution { is_concave: true, ..solution }));
            }
            add_scaled(&mut u, energy / curvature, &direction);
            add_scaled(&mut residual, -energy / curvature, &product);
            z = preconditioned(&residual);
            let earlier = std::mem::replace(&mut energy, dot(&residual, &z));
            simd::combine(&mut direction, energy / earlier, 1.0, &z);
        }
        // What is left of the residual along the rows belongs to the multipliers.
        add_scaled(&mut u, 1.0, &z);
        Ok((u, solution))
    }
}
