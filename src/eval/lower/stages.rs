//! Turns the loops of a numeric formula into stages.

use rustc_hash::{FxHashMap, FxHashSet};

use super::hoist::Draft;
use super::kinks::KinkTable;
use crate::eval::chain::Chain;
use crate::eval::chunks::Array;
use crate::eval::index::map::Map;
use crate::eval::index::space::{Nested, Space};
use crate::eval::kernel::{Kernel, Weighting};
use crate::eval::stage::{Input, Stage};
use crate::formula::{Binary, Graph, Id, Loop, LoopKind, Node};
use crate::support::error::{Result, fail};
use crate::support::limits;

pub struct Lowering<'a> {
    pub graph: &'a mut Graph,
    pub n: usize,
    pub chain: Chain,
    /// The array of each loop that has one value for all rows.
    invariants: FxHashMap<Id, usize>,
    pub terms: f64,
    /// How many more constants may be stored.
    room: usize,
    /// How stages that add to the results are weighted, and how the others are.
    weightings: (Weighting, Weighting),
    /// If there is one, each kink becomes a new variable, and its pieces new results.
    pub kink_table: Option<KinkTable>,
}

/// For each node that some rows do not need, the condition on the indices under which they do.
pub type Needs = FxHashMap<Id, Id>;

/// Whether `node` is computed within a term, and not handed to it.
fn is_arithmetic(node: Node) -> bool {
    !matches!(node, Node::Element(_) | Node::Entry(..) | Node::Lookup(..) | Node::Loop(_))
}

impl<'a> Lowering<'a> {
    pub fn new(graph: &'a mut Graph, n: usize, weightings: (Weighting, Weighting)) -> Self {
        let chain = Chain { stages: Vec::new(), sizes: vec![0] };
        Self {
            graph,
            n,
            chain,
            invariants: FxHashMap::default(),
            terms: 0.0,
            room: limits::STORED_CONSTANTS,
            weightings,
            kink_table: None,
        }
    }

    /// For `count` results that are given weights. A weight of 0 is like a branch that is not taken.
    pub fn of_rows(graph: &'a mut Graph, n: usize, count: usize) -> Self {
        let mut lowering =
            Self::new(graph, n, (Weighting::GuardedAdjoint, Weighting::GuardedAdjoint));
        lowering.chain.sizes[0] = count;
        lowering
    }

    /// The chain whose results are `roots` at every row of `space`, one root after another.
    pub fn results(mut self, roots: &[Id], space: &Space) -> Result<Chain> {
        let mut plain = Vec::new();
        for root in roots {
            let place = Map::Affine { first: self.chain.sizes[0], stride: 1 };
            if self.as_each(*root).is_some() {
                let (mut term, mut inner) = (*root, space.clone());
                while let Some(family) = self.as_each(term).filter(|_| inner.rows > 0) {
                    (term, inner) = (family.term, self.nest(&inner, family, None)?.space);
                }
                self.accumulate(&inner, 0, vec![(term, place)])?;
                self.chain.sizes[0] += inner.rows;
            } else {
                plain.push((*root, place));
                self.chain.sizes[0] += space.rows;
            }
        }
        self.accumulate(space, 0, plain)?;
        Ok(self.chain)
    }

    pub fn as_each(&self, id: Id) -> Option<Loop> {
        match self.graph.node(id) {
            Node::Loop(l) if l.kind == LoopKind::Each => Some(l),
            _ => None,
        }
    }

    /// Adds stages that add each term, at every row, to its place in the array `target`.
    pub fn accumulate(
        &mut self,
        space: &Space,
        target: usize,
        mut terms: Vec<(Id, Map)>,
    ) -> Result<()> {
        if space.rows == 0 {
            return Ok(());
        }
        terms.iter_mut().for_each(|(term, _)| *term = self.unrolled(*term, space));
        if space.rows == 1 && space.known.is_empty() && target == 0 && self.kink_table.is_none() {
            // A residual that one stage gives whole has the quickest derivatives.
            terms = self.gather(target, terms, self.weightings.0 != Weighting::Adjoint)?;
        }
        if let Some(parts) = self.peeled(space, &terms) {
            return parts
                .into_iter()
                .try_for_each(|(space, terms)| self.accumulate(&space, target, terms));
        }
        // The sums in a·Σ… + b·Σ… go straight to the target, so one pass gives value and gradient.
        if let [(term, place)] = &mut terms[..] {
            for sum in self.take_sums(term, space) {
                let inner = self.nest(space, sum, None)?;
                if inner.space.rows > 0 {
                    self.accumulate(
                        &inner.space,
                        target,
                        vec![(sum.term, place.through(&inner.parent, inner.space.rows))],
                    )?;
                }
            }
        }
        terms.retain(|(term, _)| !self.graph.is(*term, 0.0));
        if let [(term, place)] = &terms[..]
            && let Some((fewer, kept)) = self.without_zeros(space, *term)
        {
            let terms = vec![(*term, place.through(&kept, fewer.rows))];
            return if fewer.rows == 0 { Ok(()) } else { self.add_stage(&fewer, target, terms) };
        }
        if terms.is_empty() { Ok(()) } else { self.add_stage(space, target, terms) }
    }

    /// Removes from `term` the sums that it is linear in, and gives them with their coefficients.
    fn take_sums(&mut self, term: &mut Id, space: &Space) -> Vec<Loop> {
        let graph = &mut *self.graph;
        let mut holds_sum = FxHashSet::default();
        for id in graph.reachable_through(&[*term], is_arithmetic) {
            let holds = match graph.node(id) {
                Node::Loop(l) => {
                    l.kind == LoopKind::Sum && (space.rows == 1 || graph.varies_by_row(id))
                }
                node => node.children().any(|child| holds_sum.contains(&child)),
            };
            if holds {
                holds_sum.insert(id);
            }
        }
        let (mut sums, mut rest) = (Vec::new(), graph.number(0.0));
        let mut pending = vec![(*term, 1.0_f64)];
        while let Some((id, weight)) = pending.pop() {
            // Each node is opened once, or a shared one could be met exponentially often.
            let opens = holds_sum.remove(&id);
            match graph.node(id) {
                Node::Loop(l) if opens => {
                    sums.push(Loop { term: graph.scale(weight, l.term), ..l })
                }
                Node::Neg(a) if opens => pending.push((a, -weight)),
                Node::Binary(Binary::Add, a, b) if opens => {
                    pending.extend([(b, weight), (a, weight)])
                }
                Node::Binary(Binary::Sub, a, b) if opens => {
                    pending.extend([(b, -weight), (a, weight)])
                }
                Node::Binary(Binary::Mul, a, b)
                    if opens
                        && let Some(c) =
                            graph.as_number(a).filter(|c| (weight * c).is_normal()) =>
                {
                    pending.push((b, weight * c))
                }
                Node::Binary(Binary::Div, a, b)
                    if opens
                        && let Some(c) =
                            graph.as_number(b).filter(|c| (weight / c).is_normal()) =>
                {
                    pending.push((a, weight / c))
                }
                _ => {
                    let part = graph.scale(weight, id);
                    rest = graph.add(rest, part);
                }
            }
        }
        if !sums.is_empty() {
            *term = rest;
        }
        sums
    }

    fn add_stage(&mut self, space: &Space, target: usize, terms: Vec<(Id, Map)>) -> Result<()> {
        let (roots, outputs): (Vec<Id>, Vec<Map>) = terms.into_iter().unzip();
        let is_inside = |node| is_arithmetic(node) && !self.lifts(node);
        let nodes = self.graph.reachable_through(&roots, is_inside);
        let needs = self.needs(&nodes, &roots);
        let lifted = self.lift(space, &nodes, &needs)?;
        let (mut kernel, mut inputs, mut data) = (Graph::new(true), Vec::new(), Vec::new());
        let mut copies = FxHashMap::with_capacity_and_hasher(nodes.len(), Default::default());
        for id in nodes {
            let need = needs.get(&id).copied();
            let copy = match self.graph.node(id) {
                node if node.is_variable() => {
                    input(&mut inputs, Array::Variables, self.places(space, id, need)?)
                }
                _ if let Some((map, kind)) = lifted.get(&id) => {
                    let variable = input(&mut inputs, Array::Variables, map.clone());
                    if kind.sign() < 0.0 { Node::Neg(kernel.make(variable)) } else { variable }
                }
                Node::Loop(l) if self.graph.is_active(id) => {
                    let (array, map) = self.loop_values(space, id, l, need)?;
                    input(&mut inputs, Array::Inner(array), map)
                }
                Node::Index(_) | Node::Column(_) | Node::Lookup(..) | Node::Loop(_) => {
                    data.push(self.leaf_values(space, id, need)?);
                    Node::Column(data.len() as u32 - 1)
                }
                node => node.map_children(|child| copies[&child]),
            };
            copies.insert(id, kernel.make(copy));
        }
        let terms = roots.iter().map(|root| copies[root]).collect();
        let weighting = if target == 0 { self.weightings.0 } else { self.weightings.1 };
        let draft = Draft { rows: space.rows, graph: kernel, terms, inputs, data, outputs };
        self.chain.stages.push(draft.finish(target, weighting, &mut self.room));
        Ok(())
    }

    /// Lets `if(i > 1, x[i-1], 0)` pass the range check: the first row does not need `x[0]`.
    fn needs(&mut self, nodes: &[Id], roots: &[Id]) -> Needs {
        let graph = &mut *self.graph;
        if !nodes.iter().any(
            |id| matches!(graph.node(*id), Node::If(condition, ..) if !graph.is_active(condition)),
        ) {
            return Needs::default();
        }
        let mut needs: FxHashMap<Id, Option<Id>> = roots.iter().map(|root| (*root, None)).collect();
        for id in nodes.iter().rev() {
            let (node, need) = (graph.node(*id), needs[id]);
            let branches = match node {
                Node::If(condition, ..) if !graph.is_active(condition) => {
                    [None, Some(condition), Some(graph.not(condition))]
                }
                _ => [None; 3],
            };
            for (child, branch) in node.children().zip(branches).filter(|_| is_arithmetic(node)) {
                let here = graph.both(need, branch);
                let total = needs
                    .get(&child)
                    .map_or(here, |elsewhere| elsewhere.zip(here).map(|(a, b)| graph.or(a, b)));
                needs.insert(child, total);
            }
        }
        needs.into_iter().filter_map(|(id, need)| Some((id, need?))).collect()
    }

    /// A lowering for constants, which are computed now and are no part of the program.
    pub fn apart(&mut self) -> Lowering<'_> {
        Lowering::new(self.graph, self.n, self.weightings)
    }

    fn new_array(&mut self, size: usize) -> usize {
        self.chain.sizes.push(size);
        self.chain.sizes.len() - 1
    }

    /// Computes the loop `id` into an array, and tells which entry each row of `space` has.
    pub fn loop_values(
        &mut self,
        space: &Space,
        id: Id,
        l: Loop,
        need: Option<Id>,
    ) -> Result<(usize, Map)> {
        if self.graph.varies_by_row(id) {
            if let Some((distinct, map)) =
                need.is_none().then(|| self.distinct(space, id)).flatten()
            {
                return Ok((self.reduce(&distinct, l, None)?, map));
            }
            return Ok((self.reduce(space, l, need)?, Map::IDENTITY));
        }
        let array = match self.invariants.get(&id) {
            Some(array) => *array,
            None => self.reduce(&Space::SINGLE, l, None)?,
        };
        self.invariants.insert(id, array);
        Ok((array, Map::fixed(0)))
    }

    fn reduce(&mut self, space: &Space, l: Loop, need: Option<Id>) -> Result<usize> {
        let Nested { space: inner, parent, counts } = self.nest(space, l, need)?;
        if Node::Loop(l).extremum().is_some() && need.is_none() && counts.contains(&0) {
            fail!("a maximum or a minimum has no terms");
        }
        let is_paired = l.kind != LoopKind::Sum;
        let array = self.new_array(if is_paired { inner.rows } else { space.rows });
        self.accumulate(
            &inner,
            array,
            vec![(l.term, if is_paired { Map::IDENTITY } else { parent })],
        )?;
        Ok(if is_paired { self.join(l.kind.joint(), array, counts) } else { array })
    }

    /// Joins each run of `counts` factors by `op`, in pairs, level by level. Nothing is divided, so
    /// the derivatives of a product are right where a factor is 0.
    fn join(&mut self, op: Binary, mut factors: usize, mut counts: Vec<usize>) -> usize {
        while counts.iter().any(|count| *count != 1) {
            // The (first factor, product) of each product of no, one and two factors.
            let mut groups: [(Vec<u32>, Vec<u32>); 3] = Default::default();
            let (mut read, mut written) = (0, 0);
            for count in &mut counts {
                let products = count.div_ceil(2).max(1);
                for product in 0..products {
                    let width = (*count - 2 * product).min(2);
                    groups[width].0.push(read);
                    groups[width].1.push(written);
                    (read, written) = (read + width as u32, written + 1);
                }
                *count = products;
            }
            let target = self.new_array(written as usize);
            for (width, (firsts, places)) in
                groups.into_iter().enumerate().filter(|(_, group)| !group.0.is_empty())
            {
                let (mut kernel, mut inputs) = (Graph::new(true), Vec::new());
                let mut term = kernel.number(1.0);
                for offset in 0..width as u32 {
                    let map = Map::listed(firsts.iter().map(|first| first + offset).collect());
                    let factor = kernel.make(input(&mut inputs, Array::Inner(factors), map));
                    term = if offset == 0 { factor } else { kernel.binary(op, term, factor) };
                }
                let kernel = Kernel::new(kernel, vec![term], 0, self.weightings.1);
                self.chain.stages.push(Stage {
                    rows: firsts.len(),
                    inputs,
                    data: Vec::new(),
                    target,
                    outputs: vec![Map::listed(places)],
                    kernel: kernel.into(),
                    linear: None,
                    deinterleaved: None,
                });
            }
            factors = target;
        }
        factors
    }
}

/// Adds an input, and gives the kernel's variable for it.
fn input(inputs: &mut Vec<Input>, array: Array, map: Map) -> Node {
    inputs.push(Input { array, map });
    Node::Variable(inputs.len() as u32 - 1)
}
