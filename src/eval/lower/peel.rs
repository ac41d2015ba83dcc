//! Takes the first and last rows off a long loop, if only they meet its conditions differently.
//!
//! In `each(i, 1, n, x[i] - if(i > 1, x[i-1], 0))`, every row but the first then runs with no `if`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::stages::Lowering;
use super::unroll::{DEPTH, LONG};
use crate::eval::index::map::Map;
use crate::eval::index::runs::Run;
use crate::eval::index::space::{Series, Space};
use crate::eval::index::strides;
use crate::formula::{Binary, Id, Node};

/// The most rows that are taken off each end.
const EDGE: usize = 32;

/// Some rows of a loop, and what to add up at each.
pub type Part = (Space, Vec<(Id, Map)>);

impl Lowering<'_> {
    /// The first rows, the middle ones and the last, if some condition is the same all through the middle.
    pub fn peeled(&mut self, space: &Space, terms: &[(Id, Map)]) -> Option<[Part; 3]> {
        let is_plain = space.known.iter().all(|(_, series)| matches!(series, Series::Ramp { .. }))
            && terms.iter().all(|(_, place)| matches!(place, Map::Affine { .. }));
        if space.rows < LONG || self.kink_table.is_some() || !is_plain {
            return None;
        }
        let roots: Vec<Id> = terms.iter().map(|(term, _)| *term).collect();
        let (mut middle, mut settled) = (0..space.rows, FxHashMap::default());
        for id in self.graph.reachable(&roots) {
            let node = self.graph.node(id);
            // An inner loop may give an index's name another meaning.
            if let Node::Loop(_) = node {
                return None;
            } else if let Some((rows, truth)) = self.steady_rows(space, node) {
                middle = middle.start.max(rows.start)..middle.end.min(rows.end);
                settled.insert(node, truth);
            }
        }
        let mut parts = [0..middle.start, middle.clone(), middle.end..space.rows]
            .map(|rows| part(space, terms, rows));
        for (term, _) in parts[1].1.iter_mut().filter(|_| !settled.is_empty()) {
            *term = self.graph.rewrite(*term, |graph, node| match settled.get(&node) {
                Some(truth) => graph.number(*truth),
                None => graph.make(node),
            });
        }
        parts[1].1.iter().zip(&roots).any(|((term, _), root)| term != root).then_some(parts)
    }

    /// If `node` compares two strides: the rows round the middle in which it has one value, and that.
    fn steady_rows(&self, space: &Space, node: Node) -> Option<(Range<usize>, f64)> {
        use Binary::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let Node::Binary(
            op @ (Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual),
            a,
            b,
        ) = node
        else {
            return None;
        };
        let stride = |id| <[Run; 1]>::try_from(strides::of(self.graph, space, id, DEPTH)?).ok();
        let ([a], [b], inner) = (stride(a)?, stride(b)?, EDGE..space.rows - EDGE);
        // The difference is linear, so it keeps between two rows the sign that it has at both.
        let side = |row: usize| a.at(row).cmp(&b.at(row));
        let truth = |row: usize| op.apply(a.at(row) as f64, b.at(row) as f64);
        let differs = |row: &usize| truth(*row) != truth(EDGE);
        let start = (0..inner.start).rfind(differs).map_or(0, |row| row + 1);
        let end = (inner.end..space.rows).find(differs).unwrap_or(space.rows);
        (side(inner.start) == side(inner.end - 1)).then(|| (start..end, truth(EDGE)))
    }
}

fn part(space: &Space, terms: &[(Id, Map)], rows: Range<usize>) -> Part {
    let later = |(leaf, series): &(Node, Series)| match series {
        Series::Ramp { step, .. } => {
            (*leaf, Series::Ramp { first: series.at(rows.start), step: *step })
        }
        other => (*leaf, other.clone()),
    };
    let moved = |(term, place): &(Id, Map)| match place {
        Map::Affine { stride, .. } => {
            (*term, Map::Affine { first: place.at(rows.start), stride: *stride })
        }
        other => (*term, other.clone()),
    };
    (
        Space { rows: rows.len(), known: space.known.iter().map(later).collect() },
        terms.iter().map(moved).collect(),
    )
}
