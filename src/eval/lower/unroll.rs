//! Writes out a short inner sum, so that the long loop around it runs on whole vectors.
//!
//! `sum(j, max(1, i - 2), i + 1, term)` becomes the terms at j = i − 2, …, i + 1, each if j ≥ 1.

use super::stages::Lowering;
use crate::eval::index::space::Space;
use crate::eval::index::strides;
use crate::formula::{Binary, Graph, Id, Loop, LoopKind, Node};

/// The loop around it has at least this many rows.
pub const LONG: usize = 1024;
/// The most terms of a window that moves with the rows, and of one that stays. A longer one of
/// those is better as a matrix.
const WIDEST: [f64; 2] = [12.0, 4.0];
/// How many operations deep a stride is sought.
pub const DEPTH: u32 = 4;

/// The limits of which `id` is the `tightest`.
fn limits(graph: &Graph, id: Id, tightest: Binary) -> Vec<Id> {
    match graph.node(id) {
        Node::Binary(op, a, b) if op == tightest => vec![a, b],
        _ => vec![id],
    }
}

/// `id` as a base, unless it is a number, plus a number.
fn split(graph: &Graph, id: Id) -> (Option<Id>, f64) {
    match graph.node(id) {
        Node::Number(bits) => (None, f64::from_bits(bits)),
        Node::Binary(Binary::Add, a, b) if let Some(c) = graph.as_number(b) => (Some(a), c),
        Node::Binary(Binary::Add, a, b) if let Some(c) = graph.as_number(a) => (Some(b), c),
        Node::Binary(Binary::Sub, a, b) if let Some(c) = graph.as_number(b) => (Some(a), -c),
        _ => (Some(id), 0.0),
    }
}

impl Lowering<'_> {
    /// `term`, at each row of `space`, with its short sums written out.
    pub fn unrolled(&mut self, term: Id, space: &Space) -> Id {
        if space.rows < LONG || self.kink_table.is_some() {
            return term;
        }
        self.graph.rewrite(term, |graph, node| match node {
            Node::Loop(l) if let Some(written) = written_out(graph, l, space) => written,
            _ => graph.make(node),
        })
    }
}

fn written_out(graph: &mut Graph, l: Loop, space: &Space) -> Option<Id> {
    let is_loop = |id: &Id| matches!(graph.node(*id), Node::Loop(_));
    let (lower, upper) = (limits(graph, l.from, Binary::Max), limits(graph, l.to, Binary::Min));
    // Bounds that are not plainly whole numbers are left to be checked.
    let is_whole = |id: &Id| strides::of(graph, space, *id, DEPTH).is_some();
    if l.kind != LoopKind::Sum
        || !lower.iter().chain(&upper).all(is_whole)
        || graph.reachable(&[l.term]).iter().any(is_loop)
    {
        return None;
    }
    let mut windows = lower.iter().flat_map(|from| upper.iter().map(move |to| (*from, *to)));
    let (from, to, base, offsets) = windows.find_map(|(from, to)| {
        let ((base, first), (same, last)) = (split(graph, from), split(graph, to));
        let fits = base == same && last - first < WIDEST[usize::from(base.is_none())];
        fits.then_some((from, to, base, first as i64..=last as i64))
    })?;
    let mut total = graph.number(0.0);
    for offset in offsets {
        let offset = graph.number(offset as f64);
        let index = base.map_or(offset, |base| graph.add(base, offset));
        let mut term = graph.substitute(l.term, l.index, index);
        let below = lower.iter().filter(|id| **id != from).map(|id| (*id, index));
        for (less, more) in below.chain(upper.iter().filter(|id| **id != to).map(|id| (index, *id)))
        {
            let is_within = graph.binary(Binary::LessOrEqual, less, more);
            term = graph.only_if(is_within, term);
        }
        total = graph.add(total, term);
    }
    Some(total)
}
