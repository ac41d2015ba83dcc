//! Takes out of a long loop what does not depend on the variables, so that it is computed once.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::eval::index::map::Map;
use crate::eval::index::space::Series;
use crate::eval::kernel::{Kernel, Weighting};
use crate::eval::lanes::FEWEST_FOR_BLOCKS;
use crate::eval::linear::Linear;
use crate::eval::stage::{Deinterleaved, Input, Stage, Store};
use crate::eval::{linear, tape};
use crate::formula::{Binary, Graph, Id, Node};
use crate::support::simd;

/// The work of reading one number from memory, in vector additions per lane.
const READ_COST: usize = 6;

/// A stage before its terms are compiled. The graph's variables are the inputs, and its columns
/// the data.
pub struct Draft {
    pub rows: usize,
    pub graph: Graph,
    pub terms: Vec<Id>,
    pub inputs: Vec<Input>,
    pub data: Vec<Series>,
    pub outputs: Vec<Map>,
}

impl Draft {
    /// `storage` is how many more numbers may be stored to save computing them again.
    pub fn finish(mut self, target: usize, weighting: Weighting, storage: &mut usize) -> Stage {
        let mut linear = None;
        if self.rows >= FEWEST_FOR_BLOCKS && !self.inputs.is_empty() {
            // A term that adds straight to f gives its value with its gradient, from one tape.
            linear = (weighting != Weighting::One).then(|| self.make_linear(storage)).flatten();
            if linear.is_none() {
                self.hoist(storage);
            }
        }
        let Self { rows, graph, terms, inputs, data, outputs } = self;
        let kernel = Kernel::new(graph, terms, data.len(), weighting).into();
        let stage =
            Stage { rows, inputs, data, target, outputs, kernel, linear, deinterleaved: None };
        Stage {
            deinterleaved: stage.linear.is_none().then(|| Deinterleaved::of(&stage)).flatten(),
            ..stage
        }
    }

    /// The value of `id` at each row, if there is room for it and it is finite. What is not stays
    /// in the term, where the guards of its derivatives can see the cause.
    fn tabulate(&self, id: Id, storage: &mut usize) -> Option<Arc<Vec<f64>>> {
        if let Node::Column(number) = self.graph.node(id)
            && let Series::Listed(values) = &self.data[number as usize]
        {
            return simd::all_finite(values).then(|| values.clone());
        }
        let left = storage.checked_sub(self.rows)?;
        let stage = Stage {
            rows: self.rows,
            inputs: Vec::new(),
            data: self.data.clone(),
            target: 0,
            outputs: Vec::new(),
            kernel: Kernel::new(self.graph.clone(), vec![id], self.data.len(), Weighting::One)
                .into(),
            linear: None,
            deinterleaved: None,
        };
        let nothing = Store { variables: &[][..], inner: Vec::new() };
        let (values, is_finite) =
            stage.tabulate(&stage.kernel.value, &stage.kernel.value.outputs, &nothing, &[]);
        is_finite.then(|| {
            *storage = left;
            Arc::new(values)
        })
    }

    /// Makes the term coefficient × input, if it is a multiple of the one input.
    fn make_linear(&mut self, storage: &mut usize) -> Option<Linear> {
        let ([input], [output], &[term]) = (&self.inputs[..], &self.outputs[..], &self.terms[..])
        else {
            return None;
        };
        let (graph, mut factor) = (&mut self.graph, term);
        while !graph.node(factor).is_variable() {
            factor = match graph.node(factor) {
                Node::Neg(a) => a,
                Node::Binary(Binary::Mul | Binary::Div, a, b) if !graph.is_active(b) => a,
                Node::Binary(Binary::Mul, a, b) if !graph.is_active(a) => b,
                _ => return None,
            };
        }
        let lines = linear::lines(&input.map, output, self.rows)?;
        let coefficient = graph.rewrite(term, |graph, node| match node {
            Node::Variable(_) => graph.number(1.0),
            _ => graph.make(node),
        });
        let coefficients = self.tabulate(coefficient, storage)?;
        let column = self.graph.make(Node::Column(0));
        self.terms = vec![self.graph.mul(column, factor)];
        self.data = vec![Series::Listed(coefficients.clone())];
        Some(Linear { coefficients, lines })
    }

    /// The largest constant parts that take longer to compute than to read.
    fn costly_constants(&self) -> Vec<Id> {
        let (graph, mut costs) = (&self.graph, FxHashMap::<Id, usize>::default());
        let mut needed: FxHashSet<Id> = self.terms.iter().copied().collect();
        let mut constants = graph.reachable(&self.terms);
        constants.retain(|&id| {
            let node = graph.node(id);
            if graph.is_active(id) {
                needed.extend(node.children());
                return false;
            }
            let own = match node {
                Node::Column(number) => match self.data[number as usize] {
                    Series::Listed(_) => READ_COST,
                    _ => 0,
                },
                _ => tape::code_of(graph, id).map_or(0, |(code, _)| code.cost()),
            };
            let cost = node.children().fold(own, |cost, child| cost.saturating_add(costs[&child]));
            costs.insert(id, cost);
            cost > READ_COST + 1 && graph.varies_by_row(id)
        });
        constants.retain(|id| needed.contains(id));
        constants
    }

    fn hoist(&mut self, storage: &mut usize) {
        let mut columns = FxHashMap::default();
        for id in self.costly_constants() {
            if let Some(values) = self.tabulate(id, storage) {
                columns.insert(id, Node::Column(self.data.len() as u32));
                self.data.push(Series::Listed(values));
            }
        }
        let (mut graph, mut copies) = (Graph::new(true), FxHashMap::default());
        for id in self.graph.reachable(&self.terms) {
            let node = self.graph.node(id).map_children(|child| copies[&child]);
            let copy = match columns.get(&id) {
                Some(column) => graph.make(*column),
                None => with_shared_reciprocal(&mut graph, node),
            };
            copies.insert(id, copy);
        }
        self.terms.iter_mut().for_each(|term| *term = copies[term]);
        self.graph = graph;
    }
}

/// c/uᵏ = c·(1/u)ᵏ for a sum u, so that its powers and their derivatives share a division.
fn with_shared_reciprocal(graph: &mut Graph, node: Node) -> Id {
    let (numerator, raised, sign) = match node {
        Node::Binary(Binary::Div, above, below) => (Some(above), graph.node(below), 1),
        _ => (None, node, -1),
    };
    if let Node::Binary(Binary::Pow, base, power) = raised
        && let Node::Binary(Binary::Add | Binary::Sub, ..) = graph.node(base)
        && let Some(power @ 1..) = tape::small_power(graph, power).map(|power| sign * power)
        && numerator.is_none_or(|above| graph.as_number(above).is_some())
    {
        let one = graph.number(1.0);
        let reciprocal = graph.div(one, base);
        let raised = graph.power(reciprocal, f64::from(power));
        return graph.mul(numerator.unwrap_or(one), raised);
    }
    graph.make(node)
}
