//! Gathers the terms, residuals and constraints that are written out into loops, one for each shape.
//!
//! `2*(x1 - x7)^2 + 3*(x4 - x2)^2 + …` becomes Σ c[k]·(x[a[k]] − x[b[k]])², which is differentiated once.

use smallvec::SmallVec;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::stages::Lowering;
use crate::eval::index::map::Map;
use crate::eval::index::space::Space;
use crate::formula::{Binary, Graph, Id, Loop, LoopKind, Node, Table};
use crate::support::error::Result;

/// Fewer terms of one shape are left as they are, and so is a term of more symbols.
const FEWEST_TERMS: usize = 24;
const MOST_SYMBOLS: usize = 200;
/// A loop computes again what its terms shared. Beyond so many symbols each, it may only double the work.
const SHORT: usize = 16;

/// A term in prefix order. Its operands are blank, and each variable is numbered as it first comes.
type Shape = Vec<Node>;

/// A term with its sign, and the number of the sum that it is part of.
#[derive(Clone, Copy)]
struct Term {
    id: Id,
    sign: f64,
    owner: usize,
}

/// The terms of one shape, and for each its numbers and the places of its variables.
#[derive(Default)]
struct Alike {
    terms: Vec<Term>,
    slots: Vec<f64>,
}

impl Lowering<'_> {
    /// Adds the loops among these `sums` of one row to `target`, and gives what is left of them. Unless
    /// it `splits`, each sum is one term.
    pub fn gather(
        &mut self,
        target: usize,
        mut sums: Vec<(Id, Map)>,
        splits: bool,
    ) -> Result<Vec<(Id, Map)>> {
        if self.graph.size() < 2 * FEWEST_TERMS {
            return Ok(sums);
        }
        let Some((groups, mut others)) = by_shape(self.graph, self.n, &sums, splits) else {
            return Ok(sums);
        };
        let mut is_changed = vec![false; sums.len()];
        for (shape, alike) in groups {
            let (count, excess) = (alike.terms.len(), shape.len().saturating_sub(SHORT));
            let distinct = || {
                self.graph.reachable(&Vec::from_iter(alike.terms.iter().map(|own| own.id))).len()
            };
            let is_worthwhile =
                count >= FEWEST_TERMS && (excess == 0 || count * excess <= 4 * distinct());
            let Some(index) = is_worthwhile.then(|| self.graph.index_named("·").ok()).flatten()
            else {
                others.extend(alike.terms);
                continue;
            };
            alike.terms.iter().for_each(|own| is_changed[own.owner] = true);
            let places = alike.terms.iter().map(|own| sums[own.owner].1.at(0) as u32);
            let (places, l) =
                (Map::listed(places.collect()), summed(self.graph, index, &shape, &alike));
            let space = self.nest(&Space::SINGLE, l, None)?.space;
            self.accumulate(&space, target, vec![(l.term, places)])?;
        }
        let zero = self.graph.number(0.0);
        sums.iter_mut()
            .zip(&is_changed)
            .filter(|(_, is)| **is)
            .for_each(|((sum, _), _)| *sum = zero);
        for Term { id, sign, owner } in others.into_iter().filter(|own| is_changed[own.owner]) {
            let sum = &mut sums[owner].0;
            *sum = if sign > 0.0 { self.graph.add(*sum, id) } else { self.graph.sub(*sum, id) };
        }
        Ok(sums)
    }
}

type Groups = Vec<(Shape, Alike)>;

/// The terms that have a shape, and the others. None if shared sums make them far more than the nodes.
fn by_shape(
    graph: &Graph,
    n: usize,
    sums: &[(Id, Map)],
    splits: bool,
) -> Option<(Groups, Vec<Term>)> {
    let (mut groups, mut numbers) = (Groups::new(), FxHashMap::<Shape, usize>::default());
    let whole = |(owner, (id, _)): (usize, &(Id, Map))| Term { id: *id, sign: 1.0, owner };
    let mut pending = Vec::from_iter(sums.iter().enumerate().rev().map(whole));
    let (mut others, mut shape, mut slots) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..4 * graph.size() + sums.len() {
        let Some(term) = pending.pop() else { return Some((groups, others)) };
        let part = |id: Id, sign: f64| Term { id, sign: sign * term.sign, ..term };
        match graph.node(term.id) {
            Node::Binary(Binary::Add, a, b) if splits => {
                pending.extend([part(b, 1.0), part(a, 1.0)])
            }
            Node::Binary(Binary::Sub, a, b) if splits => {
                pending.extend([part(b, -1.0), part(a, 1.0)])
            }
            Node::Neg(a) if splits => pending.push(part(a, -1.0)),
            _ if describe(graph, n, term.id, &mut shape, &mut slots).is_none() => others.push(term),
            _ => {
                let number = numbers.get(&shape).copied().unwrap_or_else(|| {
                    numbers.insert(shape.clone(), groups.len());
                    groups.push((shape.clone(), Alike::default()));
                    groups.len() - 1
                });
                groups[number].1.terms.push(term);
                groups[number].1.slots.extend(&slots);
            }
        }
    }
    None
}

/// Fills the `shape` and the `slots` of `term`, unless it is long or holds a loop.
fn describe(
    graph: &Graph,
    n: usize,
    term: Id,
    shape: &mut Shape,
    slots: &mut Vec<f64>,
) -> Option<()> {
    let (mut pending, mut variables) =
        (SmallVec::<[Id; 16]>::from_elem(term, 1), SmallVec::<[Id; 16]>::new());
    let blank = Id::NONE;
    shape.clear();
    slots.clear();
    while let Some(id) = pending.pop() {
        let node = graph.node(id);
        let place = match node {
            Node::Variable(number) => Some(graph.symbols.first_place(number) as f64 + 1.0),
            Node::Element(index) => {
                Some(graph.as_number(index).filter(|own| (1.0..=n as f64).contains(own))?)
            }
            _ => None,
        };
        shape.push(match node {
            _ if shape.len() == MOST_SYMBOLS => return None,
            _ if let Some(place) = place => {
                let number = variables.iter().position(|own| *own == id).unwrap_or(variables.len());
                if number == variables.len() {
                    variables.push(id);
                    slots.push(place);
                }
                Node::Variable(number as u32)
            }
            Node::Number(bits) => {
                slots.push(f64::from_bits(bits));
                Node::Number(0)
            }
            // An exponent or an order decides which rule applies, so it is part of the shape.
            Node::Binary(op, a, b)
                if op.has_order() || op == Binary::Pow && graph.as_number(b).is_some() =>
            {
                let fixed = if op == Binary::Pow { b } else { a };
                graph.as_number(fixed)?;
                pending.push(if op == Binary::Pow { a } else { b });
                if op == Binary::Pow {
                    Node::Binary(op, blank, b)
                } else {
                    Node::Binary(op, a, blank)
                }
            }
            Node::Neg(_) | Node::Call(..) | Node::Binary(..) | Node::If(..) => {
                pending.extend(node.children().rev());
                node.map_children(|_| blank)
            }
            _ => return None,
        });
    }
    Some(())
}

/// The loop over the terms of one `shape`.
fn summed(graph: &mut Graph, index: u32, shape: &[Node], alike: &Alike) -> Loop {
    let (count, k) = (alike.terms.len(), graph.make(Node::Index(index)));
    let column =
        |graph: &mut Graph, values: Vec<f64>| match values.iter().all(|own| *own == values[0]) {
            true => graph.number(values[0]),
            false => {
                let table =
                    graph.enter_table("", &Table { values: Arc::new(values), shape: vec![count] });
                graph.make(Node::Lookup(table, k))
            }
        };
    let (width, mut next, mut variables) = (alike.slots.len() / count, 0.., Vec::new());
    let mut slot = |graph: &mut Graph| {
        let first = next.next().unwrap_or(0);
        column(graph, alike.slots[first..].iter().step_by(width).copied().collect())
    };
    let leaves = Vec::from_iter(shape.iter().map(|node| match *node {
        Node::Number(_) => Some(slot(graph)),
        Node::Variable(number) => {
            if number as usize == variables.len() {
                let place = slot(graph);
                variables.push(graph.make(Node::Element(place)));
            }
            Some(variables[number as usize])
        }
        _ => None,
    }));
    // From the end of a prefix order, the operands of a node are on top of the stack, the first uppermost.
    let mut stack = Vec::new();
    for (node, leaf) in shape.iter().zip(leaves).rev() {
        let built = leaf.unwrap_or_else(|| {
            let node = node
                .map_children(|own| if own == Id::NONE { stack.pop().unwrap_or(own) } else { own });
            graph.make(node)
        });
        stack.push(built);
    }
    let sign = column(graph, alike.terms.iter().map(|own| own.sign).collect());
    let (from, to, term) =
        (graph.number(1.0), graph.number(count as f64), graph.mul(sign, stack[0]));
    Loop { kind: LoopKind::Sum, index, from, to, term }
}
