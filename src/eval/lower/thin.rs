//! Leaves out the rows of a loop that repeat others, or that a sparse matrix makes 0.

use super::stages::Lowering;
use crate::eval::index::map::Map;
use crate::eval::index::space::Space;
use crate::formula::{Binary, Id, Node, Table};

/// A matrix is sparse if it has this many entries, and at most one in `SPARSITY` is not 0.
const FEWEST_ENTRIES: usize = 400;
const SPARSITY: usize = 8;

/// The `rows` of `space`, with the indices and columns that it `keeps`, and the map to them.
fn selected(space: &Space, rows: Vec<u32>, keeps: impl Fn(Node) -> bool) -> (Space, Map) {
    let (count, map) = (rows.len(), Map::listed(rows));
    let known = space.known.iter().filter(|(leaf, _)| count > 0 && keeps(*leaf));
    let known = known.map(|(leaf, series)| (*leaf, series.through(&map, count))).collect();
    (Space { rows: count, known }, map)
}

impl Lowering<'_> {
    /// One row for each value of the indices that `id` uses, and which each row of `space` has; if they are
    /// fewer. In Aᵀ(Ax), the inner product is then computed once, and not for each outer row.
    pub fn distinct(&self, space: &Space, id: Id) -> Option<(Space, Map)> {
        let is_used =
            |leaf: Node| matches!(leaf, Node::Index(index) if self.graph.uses_index(id, index));
        if self.graph.uses_columns(id) || space.known.iter().all(|(leaf, _)| is_used(*leaf)) {
            return None;
        }
        // Each row's key has the indices as its digits.
        let (mut keys, mut values, mut room) =
            (vec![0_u32; space.rows], vec![0.0; space.rows], 1.0);
        for (_, series) in space.known.iter().filter(|(leaf, _)| is_used(*leaf)) {
            series.fill(0, &mut values);
            let (least, most) = values
                .iter()
                .fold((f64::MAX, f64::MIN), |(least, most), own| (least.min(*own), most.max(*own)));
            let next =
                Some(room * (most - least + 1.0)).filter(|next| *next < space.rows as f64)?;
            keys.iter_mut()
                .zip(&values)
                .for_each(|(key, own)| *key += (room * (own - least)) as u32);
            room = next;
        }
        let (mut numbers, mut firsts) = (vec![u32::MAX; room as usize], Vec::new());
        for (row, key) in (0..).zip(&mut keys) {
            let number = &mut numbers[*key as usize];
            if *number == u32::MAX {
                *number = firsts.len() as u32;
                firsts.push(row);
            }
            *key = *number;
        }
        Some((selected(space, firsts, is_used).0, Map::listed(keys)))
    }

    /// The rows in which `term` is not 0, and their places in `space`, if a sparse matrix is a factor of it.
    pub fn without_zeros(&mut self, space: &Space, term: Id) -> Option<(Space, Map)> {
        if space.rows < FEWEST_ENTRIES {
            return None;
        }
        let (mut factors, mut budget) = (vec![term], 0..16);
        let entry = loop {
            let id = budget.next().and(factors.pop())?;
            match self.graph.node(id) {
                Node::Binary(Binary::Mul, a, b) => factors.extend([a, b]),
                Node::Neg(a) => factors.push(a),
                Node::Lookup(table, _)
                    if is_sparse(&self.graph.symbols.tables[table as usize].1) =>
                {
                    break id;
                }
                _ => {}
            }
        };
        let (series, mut rows) = (self.leaf_values(space, entry, None).ok()?, Vec::new());
        rows.extend((0..space.rows as u32).filter(|row| series.at(*row as usize) != 0.0));
        Some(selected(space, rows, |_| true))
    }
}

fn is_sparse(table: &Table) -> bool {
    let (values, most) = (&table.values, table.values.len() / SPARSITY);
    table.shape.len() > 1
        && values.len() >= FEWEST_ENTRIES
        && values.iter().filter(|own| **own != 0.0).nth(most).is_none()
}
