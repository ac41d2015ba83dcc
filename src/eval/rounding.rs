//! How much rounding error there can be in a program's results.

use std::collections::BTreeSet;

use super::chunks::Array;
use super::index::map::Map;
use super::kernel::Weighting;
use super::program::{Program, is_stepped};
use super::stage::{Input, Stage};
use crate::formula::{Binary, Graph, Id, Node, Seed};
use crate::support::error::Result;
use crate::support::simd;

/// Even a variable that is 0 could be a little more or less, and so tip a tie.
const BLUR_OF_ZERO: f64 = 1e-100;

impl Stage {
    /// The same rows with other `terms`, which read these `inputs` and add to `target`.
    pub fn recast(
        &self,
        inputs: Vec<Input>,
        target: usize,
        terms: impl FnOnce(&mut Graph, &[Id]) -> Vec<(Id, Map)>,
    ) -> Result<Self> {
        let mut outputs = Vec::new();
        let kernel = self.kernel.recast(|graph, own| {
            let new;
            (new, outputs) = terms(graph, own).into_iter().unzip();
            new
        })?;
        let (rows, data, kernel) = (self.rows, self.data.clone(), kernel.into());
        Ok(Self { rows, inputs, data, target, outputs, kernel, linear: None, deinterleaved: None })
    }

    /// Its inputs, and then their twins: that of array `k` is `k + shift`, and that of x is `2·shift`.
    pub fn with_twin_inputs(&self, shift: usize) -> Vec<Input> {
        let twins = self.inputs.iter().map(|input| match input.array {
            Array::Variables => Input { array: Array::Inner(2 * shift), ..input.clone() },
            Array::Inner(number) => Input { array: Array::Inner(number + shift), ..input.clone() },
        });
        self.inputs.iter().cloned().chain(twins).collect()
    }

    /// The stage that bounds this one's error. The twin of each array holds its errors.
    fn error_twin(&self, shift: usize, marks_ties: bool) -> Result<Self> {
        let count = self.inputs.len() as u32;
        let of_input = |graph: &mut Graph, number: u32| graph.make(Node::Variable(number + count));
        self.recast(self.with_twin_inputs(shift), self.target + shift, |graph, terms| {
            let errors = graph.rounding_errors(terms, marks_ties, of_input);
            errors.into_iter().zip(self.outputs.iter().cloned()).collect()
        })
    }

    /// The stages that pass the adjoints of its target on, one for each array that it reads.
    fn adjoint_stages(&self, adjoint_of: impl Fn(Array) -> usize) -> Result<Vec<Self>> {
        let array = Array::Inner(adjoint_of(Array::Inner(self.target)));
        let adjoints = self.outputs.iter().map(|map| Input { array, map: map.clone() });
        let inputs: Vec<Input> = self.inputs.iter().cloned().chain(adjoints).collect();
        let read: BTreeSet<Array> = self.inputs.iter().map(|input| input.array).collect();
        let stage = |array: Array| {
            self.recast(inputs.clone(), adjoint_of(array), |graph, terms| {
                let seed = |(number, term): (u32, &Id)| {
                    let value = graph.make(Node::Variable(number));
                    let is_guarded = self.kernel.weighting == Weighting::GuardedAdjoint;
                    let guard = is_guarded.then(|| graph.with_number(Binary::NotEqual, value, 0.0));
                    (*term, Seed { value, guard })
                };
                let seeds: Vec<_> = (self.inputs.len() as u32..).zip(terms).map(seed).collect();
                let partials = graph.reverse(&seeds).into_iter();
                let partials = partials.map(|(input, partial)| (partial, &inputs[input as usize]));
                let own = partials.filter(|(_, input)| input.array == array);
                own.map(|(partial, input)| (partial, input.map.clone())).collect()
            })
        };
        let stages = read.into_iter().map(stage).collect::<Result<Vec<_>>>()?;
        Ok(stages.into_iter().filter(|stage| !stage.outputs.is_empty()).collect())
    }
}

impl Program {
    /// A bound, in units of ε, on the error of each entry of the gradient of Σ weight·result, or
    /// with no weights of f. Each variable comes with the error ε·`reach`.
    ///
    /// The reverse sweep is written out as more stages, whose errors are bounded like any other's.
    pub fn gradient_errors(&self, x: &[f64], reach: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        let count = self.chain.sizes.len();
        let (gradient, shift) = (2 * count, 2 * count + 1);
        let adjoint_of = |array| match array {
            Array::Variables => gradient,
            // ∂(½‖r‖²)/∂r = r.
            Array::Inner(0) if self.has_squares() => 0,
            Array::Inner(number) => number + count,
        };
        let build = || {
            let sweep =
                self.chain.stages.iter().rev().map(|stage| stage.adjoint_stages(adjoint_of));
            let mut stages: Vec<Stage> =
                sweep.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
            // The errors of the results themselves matter only if they are the weights.
            let forward =
                self.chain.stages.iter().filter(|stage| stage.target != 0 || self.has_squares());
            let twins = forward.chain(&stages).map(|stage| stage.error_twin(shift, false));
            let twins = twins.collect::<Result<Vec<_>>>()?;
            stages.retain(|stage| stage.target != gradient);
            stages.extend(twins);
            Ok(stages)
        };
        let stages = self.derived_stages[2].get_or_init(build).as_ref().map_err(Clone::clone)?;
        let mut values = self.forward(x);
        values.inner.extend(self.chain.zeros().into_iter().chain([Vec::new()]));
        values.inner.extend(self.chain.zeros().into_iter().chain(self.chain.zeros()));
        values.inner.extend([simd::zeros(x.len()), reach.to_vec()]);
        if !self.has_squares() {
            values.inner[count] = if self.is_scalar() { vec![1.0] } else { weights.to_vec() };
            values.inner[count + shift] = simd::mapped(&values.inner[count], f64::abs);
        }
        stages.iter().for_each(|stage| values.run(stage));
        Ok(values.inner.swap_remove(gradient + shift))
    }

    /// The results at `x`, and a bound on the error of each in units of ε. Unless x
    /// `is_exact`, that includes what its last digits do.
    pub fn results_with_errors(&self, x: &[f64], is_exact: bool) -> Result<[Vec<f64>; 2]> {
        self.with_errors(x, is_exact, false)
    }

    /// Whether `x` is within rounding of a kink or a jump.
    pub fn is_at_tie(&self, x: &[f64]) -> Result<bool> {
        let graph = &self.formula.graph;
        let can_tie = |node: Node| match node {
            Node::If(condition, ..) => graph.is_active(condition),
            _ => is_stepped(node) && node.children().any(|child| graph.is_active(child)),
        };
        Ok(graph.contains(can_tie) && !simd::all_finite(&self.with_errors(x, false, true)?[1]))
    }

    fn with_errors(&self, x: &[f64], is_exact: bool, marks_ties: bool) -> Result<[Vec<f64>; 2]> {
        let shift = self.chain.sizes.len();
        let twins =
            || self.chain.stages.iter().map(|stage| stage.error_twin(shift, marks_ties)).collect();
        let twins = self.derived_stages[usize::from(marks_ties)]
            .get_or_init(twins)
            .as_ref()
            .map_err(Clone::clone)?;
        let mut values = self.chain.evaluate(x, None);
        values.inner.extend(self.chain.zeros());
        let least = if marks_ties { BLUR_OF_ZERO } else { 0.0 };
        values.inner.push(simd::mapped(x, |x| if is_exact { 0.0 } else { x.abs().max(least) }));
        twins.iter().for_each(|stage| values.run(stage));
        Ok([0, shift].map(|array| std::mem::take(&mut values.inner[array])))
    }
}
