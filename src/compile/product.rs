//! Hessian-vector products from the derivatives of every term.
//!
//! With P the Jacobian of all the arrays by x, and W the second derivatives of the weighted terms
//! by their inputs, the Hessian is PᵀWP. P is a product of sparse factors and W is sparse, so a
//! product costs as much as f does, even where the Hessian is dense.

use std::sync::PoisonError;

use super::expansion::{Bands, Expansion};
use super::map::Map;
use super::stage::{Input, Stage, Store};
use crate::simd;

/// Which way a product crosses a stage.
#[derive(Clone, Copy)]
enum Pass {
    Forward,
    Backward,
    Symmetric,
}

impl Expansion {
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
        if self.program.has_squares() {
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
