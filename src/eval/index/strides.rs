//! Finds the runs of an index such as `(i - 1)*m + j` without going through the rows.

use super::runs::{self, Run};
use super::space::{Series, Space, whole};
use crate::formula::{Binary, Graph, Id, Node};

/// The runs of `id`, if it is a polynomial, at most `depth` operations deep, that is affine in each.
pub fn of(graph: &Graph, space: &Space, id: Id, depth: u32) -> Option<Vec<Run>> {
    let operand = |id| of(graph, space, id, depth.checked_sub(1)?);
    let list = match graph.node(id) {
        Node::Number(bits) => Series::constant(f64::from_bits(bits)).runs(space.rows)?,
        Node::Neg(a) => {
            let negated = |run: Run| Run { first: -run.first, stride: -run.stride, ..run };
            operand(a)?.into_iter().map(negated).collect()
        }
        Node::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul), a, b) => {
            runs::joined(&operand(a)?, &operand(b)?, |p, q| match op {
                Binary::Add => Some((p.first + q.first, p.stride + q.stride)),
                Binary::Sub => Some((p.first - q.first, p.stride - q.stride)),
                _ if p.is_constant() => Some((p.first * q.first, p.first * q.stride)),
                _ => q.is_constant().then(|| (p.first * q.first, p.stride * q.first)),
            })?
        }
        leaf => space.series(leaf)?.runs(space.rows)?,
    };
    let is_small = |run: &Run| whole(run.first as f64).and(whole(run.last() as f64)).is_some();
    list.iter().all(is_small).then_some(list)
}

/// The entries, from 0, that `indices` from 1 to `length` stand for. A row whose index is out of
/// range gets the nearest entry, unless `check` objects to it.
pub fn clamped<E>(
    indices: &[Run],
    length: usize,
    mut check: impl FnMut(usize, isize) -> Result<(), E>,
) -> Result<Vec<Run>, E> {
    let (mut entries, valid) = (Vec::with_capacity(indices.len()), 1..=length as isize);
    for run in indices {
        let mut row = run.start;
        while row < run.end() {
            let index = run.at(row);
            let (entry, mut rows) = (index.min(*valid.end()).max(1) - 1, 1);
            if valid.contains(&index) {
                let ahead = if run.stride > 0 { valid.end() - index } else { index - 1 };
                let steps = ahead.unsigned_abs().checked_div(run.stride.unsigned_abs());
                rows = (run.end() - row).min(steps.map_or(usize::MAX, |steps| steps + 1));
            } else {
                check(row, index)?;
            }
            runs::extend(&mut entries, rows, entry, run.stride);
            row += rows;
        }
    }
    Ok(entries)
}
