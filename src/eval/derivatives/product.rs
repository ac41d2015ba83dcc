//! Hessian-vector products from the derivatives of every term.
//!
//! With P the Jacobian of all the arrays by x, and W the second derivatives of the weighted terms
//! by their inputs, the Hessian is PᵀWP. P is a product of sparse factors and W is sparse, so a
//! product costs as much as f does, even where the Hessian is dense.

use std::sync::PoisonError;

use super::expansion::Expansion;
use super::local::{Bands, Link};
use crate::eval::chunks::{Array, Emit, Sum, Targets};
use crate::eval::index::map::Map;
use crate::eval::stage::{MOVE_COST, Stage, Store};
use crate::support::simd;

/// The work of one band × source, most of which is fetching the band.
pub const LINK_COST: usize = 2;

/// The links of a stage's forward, backward and symmetric products.
fn links((partials, curvatures): (&Bands, &Bands)) -> [Vec<Link>; 3] {
    let (forward, mut symmetric) = (partials.links(), curvatures.links());
    let mirrored = curvatures.links().into_iter().filter(|link| link.sink != link.source);
    symmetric.extend(mirrored.map(Link::reversed));
    let mut all = [forward.clone(), forward.into_iter().map(Link::reversed).collect(), symmetric];
    all.iter_mut().for_each(|links| links.sort_by_key(|link| link.sink));
    all
}

impl Expansion {
    /// Jᵀr, for an expansion of residuals to first order.
    pub fn pulled_residuals(&self) -> Vec<f64> {
        let (chain, mut gradient) = (&self.program.chain, simd::zeros(self.program.n));
        let inner = std::iter::once(&0).chain(&chain.sizes[1..]).map(|size| simd::zeros(*size));
        let mut adjoints = Store { variables: &mut gradient[..], inner: inner.collect() };
        for (stage, partials) in chain.stages.iter().zip(&self.partials).rev() {
            let [_, links, _] = &links((partials, &Bands::default()));
            let own = std::mem::take(&mut adjoints.inner[stage.target]);
            let weights = if stage.target == 0 { &self.residuals } else { &own };
            Crossing { stage, bands: partials, links }.pull(weights, adjoints.targets());
            adjoints.inner[stage.target] = own;
        }
        gradient
    }

    /// Sets `product` to the Hessian times `v`, by a pass forward and one back.
    pub fn multiply(&self, v: &[f64], product: &mut [f64]) {
        let chain = &self.program.chain;
        let scratch = &mut *self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let zeroed = |arrays: &mut Vec<Vec<f64>>| {
            arrays.iter_mut().for_each(|array| simd::clear(array));
            if arrays.is_empty() { chain.zeros() } else { std::mem::take(arrays) }
        };
        simd::clear(product);
        let mut tangents = Store { variables: v, inner: zeroed(&mut scratch.tangents) };
        let mut adjoints = Store { variables: product, inner: zeroed(&mut scratch.adjoints) };
        if scratch.links.is_empty() {
            scratch.links = self.partials.iter().zip(&self.curvatures).map(links).collect();
        }
        let stages =
            || chain.stages.iter().zip(&self.partials).zip(&self.curvatures).zip(&scratch.links);
        for (((stage, partials), _), [forward, ..]) in stages().filter(|(_, l)| !l[0].is_empty()) {
            if stage.linear.is_some() {
                tangents.run(stage);
                continue;
            }
            let mut target = std::mem::take(&mut tangents.inner[stage.target]);
            let crossing = Crossing { stage, bands: partials, links: forward };
            crossing.add(Side::Inputs(&tangents), true, Targets::only(&mut target));
            tangents.inner[stage.target] = target;
        }
        if self.program.has_squares() {
            // ½‖r‖² has the identity as its Hessian by r.
            std::mem::swap(&mut adjoints.inner[0], &mut tangents.inner[0]);
        }
        for (((stage, partials), curvatures), [_, backward, symmetric]) in stages().rev() {
            let weights = std::mem::take(&mut adjoints.inner[stage.target]);
            let crossing = Crossing { stage, bands: curvatures, links: symmetric };
            crossing.add(Side::Inputs(&tangents), false, adjoints.targets());
            Crossing { stage, bands: partials, links: backward }.pull(&weights, adjoints.targets());
            adjoints.inner[stage.target] = weights;
        }
        (scratch.tangents, scratch.adjoints) = (tangents.inner, adjoints.inner);
    }
}

/// What a product reads: a number for each entry that the inputs read, or that the terms add to.
enum Side<'a> {
    Inputs(&'a Store<&'a [f64]>),
    Terms(&'a [f64]),
}

/// A product with the bands of one stage.
struct Crossing<'a> {
    stage: &'a Stage,
    bands: &'a Bands,
    links: &'a [Link],
}

impl Crossing<'_> {
    /// Passes the `weights` of the terms back through their partials.
    fn pull(&self, weights: &[f64], mut targets: Targets) {
        match self.stage.linear.as_ref().filter(|_| !self.links.is_empty()) {
            Some(linear) => {
                linear.add_transposed_product(weights, targets.get(self.stage.inputs[0].array))
            }
            None => self.add(Side::Terms(weights), false, targets),
        }
    }

    /// Adds the product to the places of the terms, if it goes `to_terms`, or else of the inputs.
    fn add(&self, from: Side, to_terms: bool, targets: Targets) {
        let Self { stage: Stage { rows, inputs, outputs, .. }, bands, links } = *self;
        if links.is_empty() {
            return;
        }
        let sources = if let Side::Terms(_) = from { outputs.len() } else { inputs.len() };
        let read = |source: usize| -> (&Map, &[f64]) {
            match from {
                Side::Inputs(store) => (&inputs[source].map, store.get(inputs[source].array)),
                Side::Terms(weights) => (&outputs[source], weights),
            }
        };
        let sinks = if to_terms { outputs.len() } else { inputs.len() };
        let sink = |sink: usize| match to_terms {
            true => (Array::Inner(0), &outputs[sink]),
            false => (inputs[sink].array, &inputs[sink].map),
        };
        let work = |rows, emit: &mut Emit| bands.multiply(links, sources, read, rows, emit);
        let row_cost = LINK_COST * links.len() + MOVE_COST * (sources + sinks);
        Sum { rows: *rows, row_cost, sinks, sink: &sink, work: &work }.add_to(targets);
    }
}
