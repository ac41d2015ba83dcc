//! Gathers the terms of a long sum that is written out into loops, one for each shape of term.
//!
//! `2*(x1 - x7)^2 + 3*(x4 - x2)^2 + …` becomes Σ c[k]·(x[a[k]] − x[b[k]])², which is differentiated once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::formula::{Binary, Graph, Id, Loop, LoopKind, Node, Table};

/// Fewer terms of one shape are left as they are, and so is a term of more symbols.
const FEWEST_TERMS: usize = 200;
const MOST_SYMBOLS: usize = 100;

/// A term in prefix order. Its operands are blank, and each variable is numbered as it first comes.
type Shape = Vec<Node>;

/// The terms of one shape, with their signs, and for each its numbers and the places of its variables.
#[derive(Default)]
struct Alike {
    terms: Vec<(Id, f64)>,
    slots: Vec<f64>,
}

/// A form of `root`, in `n` variables, with the same value.
pub fn gathered(graph: &mut Graph, root: Id, n: usize) -> Id {
    if graph.size() < 2 * FEWEST_TERMS {
        return root;
    }
    let (mut groups, mut numbers) =
        (Vec::<(Shape, Alike)>::new(), FxHashMap::<Shape, usize>::default());
    let (mut pending, mut others, mut shape, mut slots) =
        (vec![(root, 1.0)], Vec::new(), Vec::new(), Vec::new());
    // Shared sums could make the list of terms exponentially long.
    for _ in 0..2 * graph.size() {
        let Some((id, sign)) = pending.pop() else { break };
        match graph.node(id) {
            Node::Binary(Binary::Add, a, b) => pending.extend([(b, sign), (a, sign)]),
            Node::Binary(Binary::Sub, a, b) => pending.extend([(b, -sign), (a, sign)]),
            _ if describe(graph, n, [id, root], &mut shape, &mut slots).is_none() => {
                others.push((id, sign))
            }
            _ => {
                let number = numbers.get(&shape).copied().unwrap_or_else(|| {
                    numbers.insert(shape.clone(), groups.len());
                    groups.push((shape.clone(), Alike::default()));
                    groups.len() - 1
                });
                groups[number].1.terms.push((id, sign));
                groups[number].1.slots.extend(&slots);
            }
        }
    }
    let is_long = |alike: &Alike| alike.terms.len() >= FEWEST_TERMS;
    let index = (pending.is_empty() && groups.iter().any(|(_, alike)| is_long(alike)))
        .then(|| graph.fresh_index(&[]));
    let Some(Ok(index)) = index else { return root };
    for (shape, alike) in groups {
        match is_long(&alike) {
            true => others.push((summed(graph, index, &shape, &alike), 1.0)),
            false => others.extend(alike.terms),
        }
    }
    others.into_iter().fold(graph.number(0.0), |sum, (term, sign)| {
        if sign > 0.0 { graph.add(sum, term) } else { graph.sub(sum, term) }
    })
}

/// Fills the `shape` and the `slots` of `term`, unless it is long or holds a loop. `blank` is no number.
fn describe(
    graph: &Graph,
    n: usize,
    [term, blank]: [Id; 2],
    shape: &mut Shape,
    slots: &mut Vec<f64>,
) -> Option<()> {
    let (mut pending, mut variables) = (vec![term], Vec::new());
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
fn summed(graph: &mut Graph, index: u32, shape: &[Node], alike: &Alike) -> Id {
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
            let node = node.map_children(|own| {
                if graph.as_number(own).is_some() { own } else { stack.pop().unwrap_or(own) }
            });
            graph.make(node)
        });
        stack.push(built);
    }
    let sign = column(graph, alike.terms.iter().map(|(_, sign)| *sign).collect());
    let (from, to, term) =
        (graph.number(1.0), graph.number(count as f64), graph.mul(sign, stack[0]));
    graph.make(Node::Loop(Loop { kind: LoopKind::Sum, index, from, to, term }))
}
