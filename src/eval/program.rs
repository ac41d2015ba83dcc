//! A compiled formula: its values and its gradient.

use std::sync::{Arc, OnceLock};

use super::chain::Chain;
use super::chunks::Array;
use super::index::map::Map;
use super::index::space::{Series, Space};
use super::kernel::Weighting;
use super::lower::stabilise;
use super::lower::stages::Lowering;
use super::stage::{Input, Stage, Store};
use crate::formula::{Formula, Graph, Id, Node};
use crate::support::error::Result;
use crate::support::simd;

/// What a program's results are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The one value f(x).
    Scalar,
    /// Residuals r(x), for which f is ½‖r‖².
    Squares,
    /// Rows of constraints, which have no f until they are given weights.
    Rows,
}

pub struct Program {
    pub chain: Chain,
    pub n: usize,
    pub form: Form,
    pub has_branches: bool,
    /// Kept to name what is not finite.
    pub formula: Formula,
    pub data: Space,
    /// The stages that bound its rounding error, that mark ties, that bound the error of its
    /// gradient, and that count poles. Each is built when it is first needed.
    pub derived_stages: [OnceLock<Result<Vec<Stage>>>; 4],
}

fn has_branches(graph: &Graph) -> bool {
    graph.contains(|node| matches!(node, Node::If(..)) || node.extremum().is_some())
}

/// Whether `node` is an operation with a kink or a jump.
pub fn is_stepped(node: Node) -> bool {
    use crate::formula::Func::{Abs, Ceil, Floor, Sign};
    matches!(node, Node::Call(Abs | Sign | Floor | Ceil, _)) || node.extremum().is_some()
}

impl Program {
    pub fn scalar(formula: &Formula, n: usize) -> Result<Self> {
        Self::new(formula, n, Form::Scalar, Space::SINGLE)
    }

    pub fn residuals(formula: &Formula, n: usize) -> Result<Self> {
        Self::new(formula, n, Form::Squares, Space::SINGLE)
    }

    /// One residual for each of `rows` rows of data.
    pub fn over_data(
        formula: &Formula,
        n: usize,
        columns: &[Arc<Vec<f64>>],
        rows: usize,
    ) -> Result<Self> {
        let known = (0..)
            .zip(columns)
            .map(|(number, values)| (Node::Column(number), Series::Listed(values.clone())));
        Self::new(formula, n, Form::Squares, Space { rows, known: known.collect() })
    }

    fn new(formula: &Formula, n: usize, form: Form, data: Space) -> Result<Self> {
        formula.check_size(n)?;
        let mut formula = stabilise::numeric(formula, n);
        let Formula { graph, roots, .. } = &mut formula;
        let has_branches = has_branches(graph);
        let inner = if has_branches { Weighting::GuardedAdjoint } else { Weighting::Adjoint };
        let outer = if form == Form::Scalar { Weighting::One } else { Weighting::Adjoint };
        let chain = Lowering::new(graph, n, (outer, inner)).results(roots, &data)?;
        Ok(Self { chain, n, form, has_branches, formula, data, derived_stages: Default::default() })
    }

    /// `count` results, to which each term of a numeric `formula` adds at each row of its space.
    pub fn rows(
        mut formula: Formula,
        n: usize,
        count: usize,
        groups: Vec<(&Space, Vec<(Id, Map)>)>,
    ) -> Result<Self> {
        let mut lowering = Lowering::of_rows(&mut formula.graph, n, count);
        for (space, terms) in groups {
            lowering.accumulate(space, 0, terms)?;
        }
        let chain = lowering.chain;
        Ok(Self::of_rows(formula, n, chain))
    }

    pub fn of_rows(formula: Formula, n: usize, chain: Chain) -> Self {
        Self {
            chain,
            n,
            form: Form::Rows,
            has_branches: has_branches(&formula.graph),
            formula,
            data: Space::SINGLE,
            derived_stages: Default::default(),
        }
    }

    pub fn is_scalar(&self) -> bool {
        self.form == Form::Scalar
    }

    pub fn has_squares(&self) -> bool {
        self.form == Form::Squares
    }

    pub fn variable_count(&self) -> usize {
        self.n
    }

    pub fn result_count(&self) -> usize {
        self.chain.sizes[0]
    }

    /// Whether the function can be exactly constant over a region.
    pub fn has_plateaus(&self) -> bool {
        let Formula { graph, roots, .. } = &self.formula;
        let is_constant = !roots.iter().any(|root| graph.is_active(*root));
        self.has_branches || is_constant || graph.contains(is_stepped)
    }

    /// The residuals, or the one value of a scalar function.
    pub fn results(&self, x: &[f64]) -> Vec<f64> {
        self.chain.evaluate(x, None).inner.swap_remove(0)
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.straight()
            .and_then(|straight| straight.value(x))
            .unwrap_or_else(|| self.objective(&self.results(x)))
    }

    pub fn objective(&self, results: &[f64]) -> f64 {
        // Summing by blocks keeps the error of a long sum small.
        let squares = || {
            let of_part =
                |part: &[f64]| part.chunks(4096).map(|block| simd::dot(block, block)).sum();
            simd::joined(results.len(), |part| of_part(&results[part]), |a: f64, b| a + b)
        };
        if self.is_scalar() { results[0] } else { 0.5 * squares() }
    }

    /// Gives f, and adds its gradient to `gradient`.
    pub fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        if let Some(straight) = self.straight()
            && let Some(f) = straight.add_gradient(x, gradient)?
        {
            return Ok(f);
        }
        let mut values = self.forward(x);
        let mut adjoints = Store { variables: gradient, inner: self.seeds(&values) };
        for stage in self.chain.stages.iter().rev() {
            self.pull_back(stage, &mut values, &mut adjoints)?;
        }
        Ok(self.objective(&values.inner[0]))
    }

    /// Every array that a derivative needs. The value of a scalar function comes with its gradient.
    pub fn forward<'a>(&self, x: &'a [f64]) -> Store<&'a [f64]> {
        self.chain.evaluate(x, (!self.has_squares()).then_some(0))
    }

    /// Adjoints that are 0 but for the results: ∂f/∂r = r.
    pub fn seeds(&self, values: &Store<&[f64]>) -> Vec<Vec<f64>> {
        let mut adjoints = self.chain.zeros();
        adjoints[0].copy_from_slice(if self.is_scalar() { &[1.0] } else { &values.inner[0] });
        adjoints
    }

    /// Passes the adjoints of a stage's target on to its inputs.
    pub fn pull_back(
        &self,
        stage: &Stage,
        values: &mut Store<&[f64]>,
        adjoints: &mut Store<&mut [f64]>,
    ) -> Result<()> {
        if let Some(deinterleaved) = &stage.deinterleaved {
            let x = deinterleaved.split(values.variables);
            let mut gradient = vec![0.0; x.len()];
            let mut at = Store { variables: &x[..], inner: std::mem::take(&mut values.inner) };
            let mut to =
                Store { variables: &mut gradient[..], inner: std::mem::take(&mut adjoints.inner) };
            self.pull_back(&deinterleaved.stage, &mut at, &mut to)?;
            (values.inner, adjoints.inner) = (at.inner, to.inner);
            deinterleaved.collect(&gradient, adjoints.variables);
            return Ok(());
        }
        let derived = stage.kernel.gradient()?;
        let weights = std::mem::take(&mut adjoints.inner[stage.target]);
        if let Some(linear) = &stage.linear {
            linear.add_transposed_product(&weights, adjoints.targets().get(stage.inputs[0].array));
        } else {
            // After the derivatives comes the term itself, if it adds straight to f.
            let sink = |output: usize| match derived.pattern.get(output) {
                Some(input) => {
                    let Input { array, map } = &stage.inputs[*input as usize];
                    (*array, map)
                }
                None => (Array::Inner(0), &stage.outputs[0]),
            };
            std::mem::swap(&mut adjoints.inner[0], &mut values.inner[0]);
            stage.add_outputs(&derived.tape, values, &weights, &sink, adjoints.targets());
            std::mem::swap(&mut adjoints.inner[0], &mut values.inner[0]);
        }
        adjoints.inner[stage.target] = weights;
        Ok(())
    }
}
