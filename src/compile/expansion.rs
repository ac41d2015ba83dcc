//! The derivatives of every term at one point, and Hessian-vector products from them.
//!
//! With P the Jacobian of all the arrays by x, and W the second derivatives of the weighted terms
//! by their inputs, the Hessian is PᵀWP. P is a product of sparse factors and W is sparse, so a
//! product costs as much as f does, even where the Hessian is dense.

use std::sync::{Arc, Mutex, PoisonError};

use super::kernel::Derived;
use super::map::Map;
use super::program::Program;
use super::stage::{Array, Input, Stage, Store};
use crate::error::Result;
use crate::{limits, simd};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Slopes alone: the Jacobian J, and JᵀJ in place of the Hessian.
    First,
    Second,
}

/// The derivatives of one stage: for each entry of `pattern`, a number per row.
#[derive(Default)]
pub(super) struct Bands {
    pub pattern: Vec<(u32, u32)>,
    pub numbers: Vec<f64>,
    rows: usize,
}

impl Bands {
    fn compute(
        stage: &Stage,
        derived: &Derived<(u32, u32)>,
        values: &Store<&[f64]>,
        weights: &[f64],
    ) -> Self {
        let (rows, pattern) = (stage.rows, derived.pattern.clone());
        let mut numbers = vec![0.0; pattern.len() * rows];
        if !pattern.is_empty() {
            stage.sweep(&derived.tape, values, weights, &mut |block| {
                for (output, band) in numbers.chunks_exact_mut(rows).enumerate() {
                    band[block.start..][..block.rows].copy_from_slice(block.output(output));
                }
            });
        }
        Self { pattern, numbers, rows }
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        self.pattern
            .iter()
            .zip(self.numbers.chunks_exact(self.rows.max(1)))
            .map(|((a, b), band)| (*a as usize, *b as usize, band))
    }

    /// Sets to 0 each number that is not finite and that `is_unused` by (entry, row).
    fn mask(&mut self, is_unused: impl Fn((u32, u32), usize) -> bool) {
        for (place, number) in self.numbers.iter_mut().enumerate() {
            if !number.is_finite() && is_unused(self.pattern[place / self.rows], place % self.rows)
            {
                *number = 0.0;
            }
        }
    }
}

pub struct Expansion {
    pub(super) program: Arc<Program>,
    /// By stage: (term, input). Empty for the terms that add straight to f.
    pub(super) slopes: Vec<Bands>,
    /// By stage: (input, input), the lower triangle.
    pub(super) bends: Vec<Bands>,
    /// Empty for a scalar function.
    pub residuals: Vec<f64>,
    scratch: Mutex<Scratch>,
}

/// Kept between products, so that none of them allocates.
#[derive(Default)]
struct Scratch {
    tangents: Vec<Vec<f64>>,
    adjoints: Vec<Vec<f64>>,
    blocks: Vec<f64>,
}

/// Which way a product crosses a stage.
#[derive(Clone, Copy)]
enum Pass {
    Forward,
    Backward,
    Symmetric,
}

impl Expansion {
    pub fn new(program: &Arc<Program>, x: &[f64], order: Order) -> Result<Self> {
        let stages = &program.chain.stages;
        let mut values = program.forward(x);
        let adjoints = if order == Order::Second {
            inner_adjoints(program, &mut values, None)?
        } else {
            Vec::new()
        };
        let (mut slopes, mut bends, mut stored) = (Vec::new(), Vec::new(), 0.0);
        for stage in stages {
            let mut bands = |derived: Option<&Derived<(u32, u32)>>| {
                stored +=
                    derived.map_or(0.0, |derived| derived.pattern.len() as f64 * stage.rows as f64);
                limits::check(stored, limits::STORED_NUMBERS, "derivatives of terms")?;
                let weights = adjoints.get(stage.target).map_or(&[][..], Vec::as_slice);
                Ok(derived
                    .map(|derived| Bands::compute(stage, derived, &values, weights))
                    .unwrap_or_default())
            };
            let has_slopes = stage.target != 0 || !program.is_scalar;
            slopes.push(bands(has_slopes.then(|| stage.kernel.slopes()).transpose()?)?);
            bends.push(bands((order == Order::Second).then(|| stage.kernel.bends()).transpose()?)?);
        }
        let mut expansion = Self {
            program: program.clone(),
            slopes,
            bends,
            residuals: Vec::new(),
            scratch: Mutex::default(),
        };
        if program.has_branches && program.chain.sizes.len() > 1 && !expansion.is_finite() {
            expansion.mask_unused(&inner_adjoints(program, &mut values, Some(1.0))?);
        }
        if !program.is_scalar {
            expansion.residuals = values.inner.swap_remove(0);
        }
        Ok(expansion)
    }

    pub fn is_finite(&self) -> bool {
        self.slopes.iter().chain(&self.bends).all(|bands| simd::all_finite(&bands.numbers))
    }

    /// Keeps a branch that is not taken from leaking a NaN across a sum: derivatives of a sum
    /// that nothing uses, and by a sum that nothing changes, count as 0.
    fn mask_unused(&mut self, adjoints: &[Vec<f64>]) {
        let mut changes = self.program.chain.zeros();
        for ((stage, slopes), bends) in
            self.program.chain.stages.iter().zip(&mut self.slopes).zip(&mut self.bends)
        {
            let is_still = |input: u32, row| match &stage.inputs[input as usize] {
                Input { array: Array::Inner(array), map } => changes[*array][map.at(row)] == 0.0,
                _ => false,
            };
            slopes.mask(|(term, input), row| {
                is_still(input, row)
                    || adjoints[stage.target][stage.outputs[term as usize].at(row)] == 0.0
            });
            bends.mask(|(a, b), row| is_still(a, row) || is_still(b, row));
            for (term, _, band) in slopes.iter() {
                band.iter().enumerate().for_each(|(row, slope)| {
                    changes[stage.target][stage.outputs[term].at(row)] += slope.abs()
                });
            }
        }
    }

    pub fn variable_count(&self) -> usize {
        self.program.n
    }

    /// Sets `product` to the Hessian times `v`.
    pub fn multiply(&self, v: &[f64], product: &mut [f64]) {
        let chain = &self.program.chain;
        let scratch = &mut *self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let zeroed = |arrays: &mut Vec<Vec<f64>>| {
            arrays.iter_mut().for_each(|array| array.fill(0.0));
            if arrays.is_empty() { chain.zeros() } else { std::mem::take(arrays) }
        };
        product.fill(0.0);
        let mut tangents = Store { variables: v, inner: zeroed(&mut scratch.tangents) };
        let mut adjoints = Store { variables: product, inner: zeroed(&mut scratch.adjoints) };
        for (stage, slopes) in chain.stages.iter().zip(&self.slopes) {
            let mut target = std::mem::take(&mut tangents.inner[stage.target]);
            let write = |term: usize, start, block: &[f64], carry: &mut f64| {
                stage.outputs[term].scatter(&mut target, start, block, carry)
            };
            cross(
                stage,
                slopes,
                Pass::Forward,
                &mut scratch.blocks,
                |input| read_input(stage, &tangents, input),
                write,
            );
            tangents.inner[stage.target] = target;
        }
        if !self.program.is_scalar {
            // ½‖r‖² has the identity as its Hessian by r.
            adjoints.inner[0].copy_from_slice(&tangents.inner[0]);
        }
        for ((stage, slopes), bends) in chain.stages.iter().zip(&self.slopes).zip(&self.bends).rev()
        {
            let weights = std::mem::take(&mut adjoints.inner[stage.target]);
            let mut write = |input: usize, start, block: &[f64], carry: &mut f64| {
                let Input { array, map } = &stage.inputs[input];
                map.scatter(adjoints.get_mut(*array), start, block, carry);
            };
            cross(
                stage,
                bends,
                Pass::Symmetric,
                &mut scratch.blocks,
                |input| read_input(stage, &tangents, input),
                &mut write,
            );
            cross(
                stage,
                slopes,
                Pass::Backward,
                &mut scratch.blocks,
                |term| (&stage.outputs[term], &weights),
                &mut write,
            );
            adjoints.inner[stage.target] = weights;
        }
        (scratch.tangents, scratch.adjoints) = (tangents.inner, adjoints.inner);
    }
}

fn read_input<'a>(
    stage: &'a Stage,
    store: &'a Store<&[f64]>,
    input: usize,
) -> (&'a Map, &'a [f64]) {
    (&stage.inputs[input].map, store.get(stage.inputs[input].array))
}

/// The adjoints of the inner arrays; `seed` replaces the weights of the results.
fn inner_adjoints(
    program: &Program,
    values: &mut Store<&[f64]>,
    seed: Option<f64>,
) -> Result<Vec<Vec<f64>>> {
    let reads_inner =
        |stage: &&Stage| stage.inputs.iter().any(|input| input.array != Array::Variables);
    let mut gradient = vec![0.0; if program.chain.sizes.len() > 1 { program.n } else { 0 }];
    let mut adjoints = Store { variables: &mut gradient[..], inner: program.seeds(values) };
    if let Some(seed) = seed {
        adjoints.inner[0].fill(seed);
    }
    for stage in program.chain.stages.iter().rev().filter(reads_inner) {
        program.pull_back(stage, values, &mut adjoints)?;
    }
    Ok(adjoints.inner)
}

/// Multiplies by the bands of one stage, a block of rows at a time.
fn cross<'a>(
    stage: &Stage,
    bands: &Bands,
    pass: Pass,
    blocks: &mut Vec<f64>,
    read: impl Fn(usize) -> (&'a Map, &'a [f64]),
    mut write: impl FnMut(usize, usize, &[f64], &mut f64),
) {
    if bands.pattern.is_empty() {
        return;
    }
    let (sources, sinks) = match pass {
        Pass::Forward => (stage.inputs.len(), stage.outputs.len()),
        Pass::Backward => (stage.outputs.len(), stage.inputs.len()),
        Pass::Symmetric => (stage.inputs.len(), stage.inputs.len()),
    };
    let lanes = stage.rows.min(if sources + sinks > 256 { 8 } else { super::lanes::BLOCK });
    blocks.resize(blocks.len().max((sources + sinks) * lanes + sinks), 0.0);
    let (gathered, rest) = blocks.split_at_mut(sources * lanes);
    let (sums, carries) = rest.split_at_mut(sinks * lanes);
    carries[..sinks].fill(0.0);
    for start in (0..stage.rows).step_by(lanes) {
        let rows = lanes.min(stage.rows - start);
        for (source, block) in gathered.chunks_exact_mut(lanes).enumerate() {
            let (map, array) = read(source);
            map.gather(array, start, &mut block[..rows]);
        }
        sums.fill(0.0);
        for (a, b, band) in bands.iter() {
            let mut add = |sink: usize, source: usize| {
                simd::add_product(
                    &mut sums[sink * lanes..][..rows],
                    &band[start..],
                    &gathered[source * lanes..],
                )
            };
            match pass {
                Pass::Forward => add(a, b),
                Pass::Symmetric if a != b => {
                    add(a, b);
                    add(b, a);
                }
                Pass::Backward | Pass::Symmetric => add(b, a),
            }
        }
        for (sink, block) in sums.chunks_exact(lanes).enumerate() {
            write(sink, start, &block[..rows], &mut carries[sink]);
        }
    }
}
