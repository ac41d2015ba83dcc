//! The entries of sparse Jacobians and Hessians, in an order that is the same at every point.
//!
//! An intermediate value that depends on very many variables, such as the sum in `sum(…)^2`,
//! would make the Hessian dense. It is kept apart as a hub: variable n + k stands for hub k.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::expansion::Expansion;
use super::local::Bands;
use crate::eval::chunks::Array;
use crate::eval::index::map::Map;
use crate::eval::lanes::BLOCK;
use crate::eval::linear::Linear;
use crate::eval::stage::{Input, Stage};

const MOST_HUBS: usize = 16;
/// A gradient of this length is never a hub.
const SHORT_GRADIENT: usize = 64;
const MOST_ENTRIES: usize = 40_000_000;

/// The gradient of each entry of an array, as (variable, partial); a variable may repeat.
#[derive(Default)]
struct Rows {
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl Rows {
    fn row(&self, entry: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[entry]..self.starts[entry + 1]]
    }
}

struct Gradients {
    /// By inner array; empty until the last stage that writes to it.
    rows: Vec<Rows>,
    /// The dense gradient of each hub.
    hubs: Vec<Vec<f64>>,
}

impl Gradients {
    /// Calls `visit` with the gradient of what `input` reads at `row`.
    #[inline(always)]
    fn with<T>(&self, input: &Input, row: usize, visit: impl FnOnce(&[(u32, f64)]) -> T) -> T {
        match input.array {
            Array::Variables => visit(&[(input.map.at(row) as u32, 1.0)]),
            Array::Inner(array) => visit(self.rows[array].row(input.map.at(row))),
        }
    }
}

/// Calls `visit` with each block of a stage's rows, and the entry that each input reads in each.
fn for_blocks(stage: &Stage, mut visit: impl FnMut(Range<usize>, &[[u32; BLOCK]])) {
    let mut entries = vec![[0; BLOCK]; stage.inputs.len()];
    for start in (0..stage.rows).step_by(BLOCK) {
        let rows = start..stage.rows.min(start + BLOCK);
        for (input, entries) in stage.inputs.iter().zip(&mut entries) {
            input.map.fill(start, &mut entries[..rows.len()]);
        }
        visit(rows, &entries);
    }
}

/// Whether the stage is long, and its second derivatives are the Hessian's own entries.
pub fn is_direct(stage: &Stage) -> bool {
    stage.rows > BLOCK && stage.inputs.iter().all(|input| input.array == Array::Variables)
}

impl Expansion {
    /// Emits the second derivatives of a stage that reads only variables, in the lower triangle.
    fn direct_entries(stage: &Stage, curvatures: &Bands, emit: &mut dyn FnMut(usize, usize, f64)) {
        for_blocks(stage, |rows, entries| {
            for (a, b, band) in curvatures.kept() {
                for ((i, j), curvature) in
                    entries[a].iter().zip(&entries[b]).zip(band.at(rows.clone()))
                {
                    let twice = if i == j && a != b { 2.0 } else { 1.0 };
                    emit(*i.max(j) as usize, *i.min(j) as usize, twice * curvature);
                }
            }
        });
    }

    /// None if the gradients are too dense to list.
    fn sparse_gradients(&self) -> Option<Gradients> {
        let chain = &self.program.chain;
        let mut gradients = Gradients {
            rows: chain.sizes.iter().map(|_| Rows::default()).collect(),
            hubs: Vec::new(),
        };
        for (array, writers) in chain.arrays_in_order() {
            gradients.rows[array] = self.rows_of(array, &writers, &mut gradients)?;
        }
        Some(gradients)
    }

    fn rows_of(&self, array: usize, writers: &[usize], gradients: &mut Gradients) -> Option<Rows> {
        let (n, size) = (self.program.n, self.program.chain.sizes[array]);
        let writers =
            || writers.iter().map(|at| (&self.program.chain.stages[*at], &self.partials[*at]));
        let bands = || {
            writers().flat_map(|(stage, partials)| {
                partials
                    .iter()
                    .map(|(term, input, band)| (&stage.outputs[term], &stage.inputs[input], band))
            })
        };
        // Enough long rows of a matrix settle it, without a pass through their entries.
        let longest = (2 * n.isqrt()).max(SHORT_GRADIENT);
        let is_dense = |linear: &Linear| {
            let long = linear.lines.iter().filter(|line| line.rows.len() > longest);
            long.map(|line| line.entry).take(size).collect::<FxHashSet<_>>().len() > MOST_HUBS
        };
        let mut matrices = writers().filter(|(stage, partials)| {
            stage.inputs.first().is_some_and(|input| input.array == Array::Variables)
                && !partials.pattern.is_empty()
        });
        if matrices.any(|(stage, _)| stage.linear.as_ref().is_some_and(is_dense)) {
            return None;
        }
        let mut lengths = vec![0; size];
        for (place, input, band) in bands() {
            (0..band.len())
                .for_each(|row| lengths[place.at(row)] += gradients.with(input, row, <[_]>::len));
        }
        let hubs: Vec<usize> = (0..size).filter(|entry| lengths[*entry] > longest).collect();
        hubs.iter().for_each(|entry| lengths[*entry] = 1);
        let mut starts = vec![0];
        starts.extend(
            lengths
                .iter()
                .scan(0, |total, length| Some(*total + length).inspect(|sum| *total = *sum)),
        );
        if gradients.hubs.len() + hubs.len() > MOST_HUBS || starts[size] > MOST_ENTRIES {
            return None;
        }
        let (mut entries, mut next) = (vec![(0, 0.0); starts[size]], starts.clone());
        let mut dense = vec![vec![0.0; n + MOST_HUBS]; hubs.len()];
        for (place, input, band) in bands() {
            for (row, partial) in band.iter().enumerate() {
                let entry = place.at(row);
                let hub = hubs.iter().position(|hub| *hub == entry);
                gradients.with(input, row, |gradient| {
                    for (variable, inner) in gradient {
                        if let Some(hub) = hub {
                            dense[hub][*variable as usize] += partial * inner;
                        } else {
                            entries[next[entry]] = (*variable, partial * inner);
                            next[entry] += 1;
                        }
                    }
                });
            }
        }
        for (entry, mut gradient) in hubs.into_iter().zip(dense) {
            for (scale, earlier) in gradient.split_off(n).into_iter().zip(&gradients.hubs) {
                crate::support::simd::add_scaled(&mut gradient, scale, earlier);
            }
            entries[starts[entry]] = ((n + gradients.hubs.len()) as u32, 1.0);
            gradients.hubs.push(gradient);
        }
        Some(Rows { starts, entries })
    }

    /// The second derivatives of all the terms.
    pub fn curvature_count(&self) -> usize {
        self.curvatures.iter().map(Bands::count).sum()
    }

    /// Emits (residual, variable, partial), and tells whether the Jacobian is sparse enough to.
    pub fn jacobian_entries(&self, emit: &mut dyn FnMut(usize, usize, f64)) -> bool {
        // Terms that are read straight from a few variables need no sorting.
        let chain = &self.program.chain;
        let is_plain = |stage: &Stage| {
            stage.inputs.len() <= SHORT_GRADIENT
                && stage.outputs.iter().all(|map| matches!(map, Map::Affine { stride: 1, .. }))
        };
        if chain.sizes.len() == 1 && chain.stages.iter().all(is_plain) && self.program.has_squares()
        {
            for (stage, partials) in chain.stages.iter().zip(&self.partials) {
                for_blocks(stage, |rows, entries| {
                    for (term, input, band) in partials.kept() {
                        let places = (stage.outputs[term].at(rows.start)..).zip(&entries[input]);
                        for ((i, j), partial) in places.zip(band.at(rows.clone())) {
                            emit(i, *j as usize, *partial);
                        }
                    }
                });
            }
            return true;
        }
        let Some(gradients) = self.sparse_gradients().filter(|gradients| gradients.hubs.is_empty())
        else {
            return false;
        };
        for residual in 0..self.residuals.len() {
            gradients.rows[0]
                .row(residual)
                .iter()
                .for_each(|(variable, partial)| emit(residual, *variable as usize, *partial));
        }
        true
    }

    /// Emits the lower triangle of the Hessian by variables and hubs, with repeats to be added
    /// up, and gives the gradient of each hub. None if it is too dense.
    pub fn hessian_entries(
        &self,
        emit: &mut dyn FnMut(usize, usize, f64),
    ) -> Option<Vec<Vec<f64>>> {
        let gradients = self.sparse_gradients()?;
        let mut budget = MOST_ENTRIES;
        let stages = || self.program.chain.stages.iter().zip(&self.curvatures);
        for (stage, curvatures) in stages().filter(|(stage, _)| is_direct(stage)) {
            budget = budget.checked_sub(curvatures.count())?;
            Self::direct_entries(stage, curvatures, emit);
        }
        // Adds w(pqᵀ + qpᵀ), or w·ppᵀ for a term's diagonal.
        let mut add = |p: &[(u32, f64)], q: &[(u32, f64)], w: f64, is_diagonal: bool| {
            budget = budget.checked_sub(p.len() * q.len())?;
            for (i, u) in p {
                for (j, v) in q.iter().filter(|(j, _)| !is_diagonal || j <= i) {
                    let twice = if i == j && !is_diagonal { 2.0 } else { 1.0 };
                    emit(*i.max(j) as usize, *i.min(j) as usize, twice * w * u * v);
                }
            }
            Some(())
        };
        for residual in 0..self.residuals.len() {
            let gradient = gradients.rows[0].row(residual);
            add(gradient, gradient, 1.0, true)?;
        }
        for (stage, curvatures) in stages().filter(|(stage, _)| !is_direct(stage)) {
            for (a, b, band) in curvatures.iter() {
                for (row, curvature) in band.iter().enumerate() {
                    gradients.with(&stage.inputs[a], row, |p| {
                        gradients.with(&stage.inputs[b], row, |q| add(p, q, *curvature, a == b))
                    })?;
                }
            }
        }
        Some(gradients.hubs)
    }
}
