//! How much rounding error there can be in a program's results.

use super::chunks::Array;
use super::program::{Program, is_stepped};
use super::stage::{Input, Stage};
use crate::formula::{Graph, Node};
use crate::support::error::Result;

/// Even a variable that is 0 could be a little more or less, and so tip a tie.
const BLUR_OF_ZERO: f64 = 1e-100;

impl Stage {
    /// The stage that bounds this one's error. Array `k + shift` holds the errors of array `k`, and
    /// the one after those the errors of x.
    fn error_twin(&self, shift: usize, marks_ties: bool) -> Result<Self> {
        let count = self.inputs.len() as u32;
        let of_input = |graph: &mut Graph, number: u32| graph.make(Node::Variable(number + count));
        let errors = self.inputs.iter().map(|input| match input.array {
            Array::Variables => Input { array: Array::Inner(2 * shift), ..input.clone() },
            Array::Inner(number) => Input { array: Array::Inner(number + shift), ..input.clone() },
        });
        Ok(Self {
            rows: self.rows,
            inputs: self.inputs.iter().cloned().chain(errors).collect(),
            data: self.data.clone(),
            target: self.target + shift,
            outputs: self.outputs.clone(),
            kernel: self
                .kernel
                .recast(|graph, terms| graph.rounding_errors(terms, marks_ties, of_input))?
                .into(),
            linear: None,
            deinterleaved: None,
        })
    }
}

impl Program {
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
        Ok(graph.contains(can_tie)
            && !crate::support::simd::all_finite(&self.with_errors(x, false, true)?[1]))
    }

    fn with_errors(&self, x: &[f64], is_exact: bool, marks_ties: bool) -> Result<[Vec<f64>; 2]> {
        let shift = self.chain.sizes.len();
        let twins =
            || self.chain.stages.iter().map(|stage| stage.error_twin(shift, marks_ties)).collect();
        let twins = self.error_stages[usize::from(marks_ties)]
            .get_or_init(twins)
            .as_ref()
            .map_err(Clone::clone)?;
        let mut values = self.chain.evaluate(x, None);
        values.inner.extend(self.chain.zeros());
        let least = if marks_ties { BLUR_OF_ZERO } else { 0.0 };
        values.inner.push(crate::support::simd::mapped(x, |x| {
            if is_exact { 0.0 } else { x.abs().max(least) }
        }));
        twins.iter().for_each(|stage| values.run(stage));
        Ok([0, shift].map(|array| std::mem::take(&mut values.inner[array])))
    }
}
