//! [H + E, Aᵀ; A, −D] with its rows eliminated, and each group's own variable too.
//!
//! That leaves H + E + AᵀD⁻¹A on the shared variables, which needs no pivoting. Where D⁻¹ is huge it
//! would drown H, so D is raised by a small δ, which only slows the multipliers.

use std::ops::Range;
use std::sync::Arc;

use super::groups::{Group, Groups, MOST_ROWS, MOST_SHARED};
use crate::linalg::{Factor, Operator, Shift, SparseRows, SymbolicCholesky, Vector};
use crate::support::cancel::Cancel;

/// No row stiffens a variable by more than this factor, so six digits of H are left.
const WORST_CONDITION: f64 = 1e10;

/// (D + δI)⁻¹ for the rows of one group.
pub type Weights = [[f64; MOST_ROWS]; MOST_ROWS];

/// What depends on H and A alone.
pub struct Condensed {
    groups: Groups,
    /// The variables that are no group's own.
    shared: Vec<usize>,
    /// Its places are each group's lower triangle, and then those of H.
    symbolic: SymbolicCholesky,
    /// H.
    values: Vec<f64>,
    /// δ for each row.
    pub give: Vec<f64>,
}

pub struct CondensedFactor {
    factor: Arc<dyn Factor>,
    /// The weights of each group, row after row.
    weights: Vec<f64>,
    /// Beside each group's variables: how its own follows each shared one, and then its inverse pivot.
    multipliers: Vec<f64>,
}

impl Condensed {
    /// Each variable has at least the curvature `least`; one that `is_spare` has none in H or in E.
    /// None unless the rows are short and the factor is small.
    pub fn new(
        (hessian, least): (&dyn Operator, &Vector),
        (rows, joined): (&SparseRows, &[Range<usize>]),
        is_spare: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let (groups, order) = (Groups::new(rows, joined, is_spare)?, rows.width);
        let mut places = vec![0; order + 1];
        groups.iter().for_each(|group| places[group.variables[group.shared] as usize] = u32::MAX);
        let shared: Vec<usize> = (0..order).filter(|j| places[*j] == 0).collect();
        (0..).zip(&shared).for_each(|(place, j)| places[*j] = place);
        let (n, mut curvatures, mut entries) = (shared.len(), vec![0.0; order], Vec::new());
        let thin = hessian.entries(&mut |i, j, value| entries.push((i, j, value)))?;
        if !thin.is_empty() || n == 0 {
            return None;
        }
        entries.iter().filter(|(i, j, _)| i == j).for_each(|(j, _, value)| curvatures[*j] += value);
        let pair = |i: usize, j: usize| (places[i].max(places[j]), places[i].min(places[j]));
        let (mut pairs, mut give): (Vec<_>, _) = (Vec::new(), Vec::new());
        for group in groups.iter() {
            let mut most = 0.0_f64;
            for (p, i) in group.variables[..group.shared].iter().enumerate() {
                let i = *i as usize;
                pairs.extend(group.variables[..=p].iter().map(|j| pair(i, *j as usize)));
                let steepest =
                    (0..group.height).fold(0.0, |most, row| group.at(row, p).abs().max(most));
                most = most.max(steepest * steepest / (curvatures[i].abs() + least[i]));
            }
            give.extend(std::iter::repeat_n(most / WORST_CONDITION, group.height));
        }
        pairs.extend(entries.iter().map(|(i, j, _)| pair(*i, *j)));
        let (first, symbolic) = (pairs.len() - entries.len(), SymbolicCholesky::new(pairs, n)?);
        let mut values = symbolic.zeros();
        for (slot, (.., value)) in symbolic.slots[first..].iter().zip(entries) {
            values[*slot as usize] += value;
        }
        Some(Self { groups, shared, symbolic, values, give })
    }

    /// `diagonal` is E, and `weigh` sets the weights of a group's rows from their δ. None unless the
    /// matrix that is left is positive definite.
    pub fn factor(
        &self,
        diagonal: &[f64],
        mut weigh: impl FnMut(Range<usize>, f64, &mut Weights),
        cancel: &Cancel,
    ) -> Option<CondensedFactor> {
        let (mut values, mut slots) = (self.values.clone(), &self.symbolic.slots[..]);
        self.shared
            .iter()
            .enumerate()
            .for_each(|(place, j)| values[self.symbolic.diagonal(place)] += diagonal[*j]);
        let mut weights = Vec::with_capacity(3 * self.give.len());
        let mut multipliers = Vec::with_capacity(self.groups.variables.len());
        let (mut own, mut weighed) = (Weights::default(), [[0.0; MOST_ROWS]; MOST_SHARED + 1]);
        for group in self.groups.iter() {
            group.sized(
                #[inline(always)]
                |group| {
                    let (height, last) = (group.height, group.shared);
                    weigh(group.start..group.start + height, self.give[group.start], &mut own);
                    for row in &own[..height] {
                        weights.extend_from_slice(&row[..height]);
                    }
                    for (p, column) in weighed[..=last].iter_mut().enumerate() {
                        for i in 0..height {
                            column[i] = total(height, |k| own[i][k] * group.at(k, p));
                        }
                    }
                    let product =
                        |p: usize, q: usize| total(height, |i| group.at(i, p) * weighed[q][i]);
                    let inverse = Some(product(last, last))
                        .filter(|pivot| *pivot != 0.0)
                        .map_or(0.0, f64::recip);
                    for p in 0..last {
                        let (multiplier, line);
                        (multiplier, (line, slots)) =
                            (product(p, last) * inverse, slots.split_at(p + 1));
                        for (q, slot) in line.iter().enumerate() {
                            values[*slot as usize] += product(p, q) - multiplier * product(q, last);
                        }
                        multipliers.push(multiplier);
                    }
                    multipliers.push(inverse);
                },
            );
        }
        let factor = self.symbolic.factor(values, Shift { fraction: 0.0, added: 0.0 }, cancel)?;
        Some(CondensedFactor { factor, weights, multipliers })
    }

    /// Solves (H + E)v − Aᵀy = `v` and Av + (D + δ)y = `y`, in place.
    pub fn solve(&self, factor: &CondensedFactor, v: &mut Vec<f64>, y: &mut [f64]) {
        v.push(0.0);
        self.sweep(
            factor,
            #[inline(always)]
            |group, weights, multipliers| {
                let mut pulls = [0.0; MOST_ROWS];
                weigh(weights, &y[group.start..][..group.height], &mut pulls);
                let pull = |p: usize| total(group.height, |i| group.at(i, p) * pulls[i]);
                let own = &mut v[group.variables[group.shared] as usize];
                *own += pull(group.shared);
                let own = *own;
                for (p, j) in group.variables[..group.shared].iter().enumerate() {
                    v[*j as usize] += pull(p) - multipliers[p] * own;
                }
            },
        );
        let mut shared = Vector::from_vec(self.shared.iter().map(|j| v[*j]).collect());
        factor.factor.solve(&mut shared);
        self.shared.iter().zip(shared.as_slice()).for_each(|(j, found)| v[*j] = *found);
        self.sweep(
            factor,
            #[inline(always)]
            |group, weights, multipliers| {
                let (last, place) = (group.shared, |p: usize| group.variables[p] as usize);
                let followed = total(last, |p| multipliers[p] * v[place(p)]);
                v[place(last)] = multipliers[last] * v[place(last)] - followed;
                let (y, mut lacks) = (&mut y[group.start..][..group.height], [0.0; MOST_ROWS]);
                for (i, (lack, y)) in lacks.iter_mut().zip(&*y).enumerate() {
                    *lack = *y - total(last + 1, |p| group.at(i, p) * v[place(p)]);
                }
                weigh(weights, &lacks[..group.height], y);
            },
        );
        v.pop();
    }

    /// Visits each group, with its weights and its multipliers.
    #[inline(always)]
    fn sweep(&self, factor: &CondensedFactor, mut visit: impl FnMut(Group, &[f64], &[f64])) {
        let (mut weights, mut multipliers) = (&factor.weights[..], &factor.multipliers[..]);
        for group in self.groups.iter() {
            group.sized(
                #[inline(always)]
                |group| {
                    let (own_weights, own_multipliers);
                    (own_weights, weights) = weights.split_at(group.height * group.height);
                    (own_multipliers, multipliers) = multipliers.split_at(group.shared + 1);
                    visit(group, own_weights, own_multipliers);
                },
            );
        }
    }
}

/// product ← `weights`·v.
#[inline(always)]
fn weigh(weights: &[f64], v: &[f64], product: &mut [f64]) {
    for i in 0..v.len() {
        product[i] = total(v.len(), |k| weights[i * v.len() + k] * v[k]);
    }
}

/// Unlike an iterator's sum, this is sure to be unrolled where the `count` is known.
#[inline(always)]
fn total(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    let mut sum = -0.0;
    for k in 0..count {
        sum += term(k);
    }
    sum
}
