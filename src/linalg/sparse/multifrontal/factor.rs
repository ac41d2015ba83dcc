//! The walk up the tree: each front takes in what its children left, and leaves the rest to its parent.

use rayon::prelude::*;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::front::{Front, Pivoting};
use super::node::{NONE, Node};
use super::pieces::Piece;
use super::solve::{Columns, Ldl};
use super::tree::Tree;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// A front takes in at most this many unstable pivots, or twice its child's size, so that the factor
/// stays near its planned size. A piece cannot see what others put off, and so has this part of that.
const MOST_DELAYED: usize = 200;
const PART_OF_A_PIECE: usize = 8;
/// The factor has room for one part in this many more than was planned, to spare it a copy.
const SPARE: usize = 4;
/// A remainder of this order is added in stretches of consecutive rows.
const STRETCHED_FROM: usize = 24;

/// What is left of a front: the columns that were put off, and then those that it updates.
#[derive(Clone, Copy)]
struct Remainder {
    node: u32,
    parent: u32,
    delayed: u32,
    /// The columns put off by it and by the siblings beneath it on the stack.
    waiting: u32,
}

/// Remainders, with the lower triangles of each in turn, and the unknowns that each put off.
#[derive(Default)]
struct Stack {
    remainders: Vec<Remainder>,
    numbers: Vec<f64>,
    delayed: Vec<u32>,
}

impl Stack {
    fn waiting_for(&self, parent: u32) -> usize {
        self.remainders
            .last()
            .filter(|last| last.parent == parent)
            .map_or(0, |last| last.waiting as usize)
    }

    fn push(&mut self, remainder: Remainder) {
        let waiting = self.waiting_for(remainder.parent) as u32 + remainder.delayed;
        self.remainders.push(Remainder { waiting, ..remainder });
    }
}

#[derive(Clone, Copy)]
struct Job<'a> {
    tree: &'a Tree,
    values: &'a [&'a [f64]],
    rule: Pivoting,
    cancel: &'a Cancel,
    has_failed: &'a AtomicBool,
}

/// One thread's part of the work.
struct Walk {
    front: Front,
    stack: Stack,
    columns: Columns,
    /// The places in the front of a remainder's rows, and the ends of their stretches.
    places: Vec<usize>,
    ends: Vec<usize>,
}

impl Tree {
    /// `values` has the entries of the lower triangle, and then those of the upper one if they
    /// differ. None if a `rule` that goes down the diagonal meets a pivot that it refuses.
    pub fn factor(
        self: &Arc<Self>,
        values: &[&[f64]],
        (rule, noise): (Pivoting, &[f64]),
        cancel: &Cancel,
    ) -> Result<Option<Ldl>> {
        let has_failed = &AtomicBool::new(false);
        let job = Job { tree: self, values, rule, cancel, has_failed };
        let mut walks: Vec<(&Piece, Option<Walk>)> =
            self.pieces.iter().map(|piece| (piece, None)).collect();
        walks.par_iter_mut().for_each(|(piece, walk)| {
            let noise: Vec<f64> = piece.members.iter().map(|j| noise[*j as usize]).collect();
            let own = self.nodes[piece.nodes.clone()].iter();
            walk.insert(Walk::new(job, own)).climb(
                job,
                piece.nodes.clone(),
                &noise,
                piece.nodes.end,
            );
        });
        let starts = std::iter::once(0).chain(self.pieces.iter().map(|piece| piece.nodes.end));
        let ends = self.pieces.iter().map(|piece| piece.nodes.start).chain([self.nodes.len()]);
        let mut gaps = starts.zip(ends).map(|(start, end)| start..end);
        let mut top = Walk::new(job, gaps.clone().flat_map(|gap| &self.nodes[gap]));
        let mut pieces = Vec::new();
        for ((piece, walk), gap) in walks.into_iter().zip(&mut gaps) {
            top.climb(job, gap, noise, usize::MAX);
            let Some(Walk { stack, columns, .. }) = walk else { continue };
            stack.remainders.into_iter().for_each(|remainder| top.stack.push(remainder));
            top.stack.numbers.extend(stack.numbers);
            top.stack.delayed.extend(stack.delayed.iter().map(|j| piece.members[*j as usize]));
            pieces.push(columns);
        }
        gaps.for_each(|gap| top.climb(job, gap, noise, usize::MAX));
        cancel.check()?;
        Ok((!has_failed.load(Relaxed)).then(|| Ldl {
            tree: self.clone(),
            pieces,
            top: top.columns,
        }))
    }
}

impl Walk {
    fn new<'a>(job: Job, nodes: impl Iterator<Item = &'a Node>) -> Self {
        let totals = nodes.fold([0; 4], |[fronts, rows, pivots, stored], node| {
            [
                fronts + 1,
                rows + node.size as usize,
                pivots + node.own as usize,
                stored + node.stored(),
            ]
        });
        let may_grow = matches!(job.rule, Pivoting::Searched(_));
        let scratch = totals.map(|total| total + if may_grow { total / SPARE } else { 0 });
        Self {
            front: Front::with_sides(job.values.len()),
            stack: Stack::default(),
            columns: Columns::with_room(scratch, job.values.len()),
            places: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// Eliminates the `nodes`. Those from `beyond` on belong to another walk.
    fn climb(&mut self, job: Job, nodes: Range<usize>, noise: &[f64], beyond: usize) {
        for k in nodes {
            if job.has_failed.load(Relaxed) || job.cancel.is_raised() {
                return;
            }
            let node = &job.tree.nodes[k];
            let ready = self.assemble(job, k);
            let (front, pivots) = (&mut self.front, &mut self.columns.pivots);
            front.eliminate(ready, job.rule, noise, pivots);
            if front.done < ready {
                if !matches!(job.rule, Pivoting::Searched(_)) {
                    return job.has_failed.store(true, Relaxed);
                }
                // After the stable pivots, any. Columns that have none, in greater number than the
                // parent has unknowns, depend on one another.
                let parent = job.tree.nodes.get(node.parent as usize);
                let waiting =
                    parent.map_or(usize::MAX / 2, |_| self.stack.waiting_for(node.parent));
                let most =
                    MOST_DELAYED / if node.parent as usize >= beyond { PART_OF_A_PIECE } else { 1 };
                // A wide separator may have to put off all of its rows, which only multiplies its work.
                let most = most.max(2 * node.size as usize);
                let rank = parent.map_or(0, |parent| parent.size as usize);
                for (rule, most) in
                    [(Pivoting::Searched(0.0), most), (Pivoting::Zero, 2 * most + rank)]
                {
                    if waiting + ready - front.done > most {
                        front.eliminate(ready, rule, noise, pivots);
                    }
                }
            }
            self.columns.keep(front);
            if node.parent != NONE {
                let delayed = (ready - front.done) as u32;
                self.stack.push(Remainder {
                    node: k as u32,
                    parent: node.parent,
                    delayed,
                    waiting: 0,
                });
                self.stack.delayed.extend(&front.unknowns[front.done..ready]);
                for side in 0..front.sides.len() {
                    front.append(side, front.done..front.size(), 0, &mut self.stack.numbers);
                }
            }
        }
    }

    /// Makes the front of node `k`, and tells how many of its unknowns can be eliminated. Those that
    /// were put off come first.
    fn assemble(&mut self, Job { tree, values, .. }: Job, k: usize) -> usize {
        let (node, Self { front, stack, places, ends, .. }) = (&tree.nodes[k], self);
        let extra = stack.waiting_for(k as u32);
        front.unknowns.clear();
        front.unknowns.extend(stack.delayed.drain(stack.delayed.len() - extra..));
        front.unknowns.extend(&tree.unknowns[node.unknowns()]);
        front.clear(extra + node.own as usize);
        let stride = front.stride;
        for (number, side) in front.sides.iter_mut().enumerate() {
            let side = &mut side[extra * stride + extra..];
            let [same, mirrored] = [values[number], values[values.len() - 1 - number]];
            for entry in &tree.entries[node.entries()] {
                let [i, j] = entry.places.map(usize::from);
                side[i.min(j) * stride + i.max(j)] =
                    if i >= j { same } else { mirrored }[entry.slot as usize];
            }
        }
        while let Some(child) = stack.remainders.pop_if(|last| last.parent == k as u32) {
            let planned = &tree.in_parent[tree.nodes[child.node as usize].updated()];
            places.clear();
            places.extend((child.waiting - child.delayed) as usize..child.waiting as usize);
            places.extend(planned.iter().map(|place| extra + *place as usize));
            for side in front.sides.iter_mut().rev() {
                let first = stack.numbers.len() - places.len() * (places.len() + 1) / 2;
                add_triangle((side, stride), &stack.numbers[first..], places, ends);
                stack.numbers.truncate(first);
            }
        }
        extra + node.own as usize
    }
}

/// Adds a lower `triangle` to the rows and columns of a front that have these rising `places`.
#[inline(always)]
fn add_triangle(
    (front, stride): (&mut [f64], usize),
    mut triangle: &[f64],
    places: &[usize],
    ends: &mut Vec<usize>,
) {
    let order = places.len();
    ends.clear();
    if order >= STRETCHED_FROM {
        ends.extend((1..=order).filter(|i| places.get(*i) != Some(&(places[i - 1] + 1))));
    }
    let mut passed = 0;
    for (j, place) in places.iter().enumerate() {
        let (column, source) = (&mut front[place * stride..], &triangle[..order - j]);
        triangle = &triangle[order - j..];
        if order < STRETCHED_FROM {
            places[j..].iter().zip(source).for_each(|(row, entry)| column[*row] += entry);
            continue;
        }
        passed += usize::from(ends[passed] == j);
        let mut from = j;
        for end in &ends[passed..] {
            let sums = column[places[from]..].iter_mut();
            sums.zip(&source[from - j..end - j]).for_each(|(sum, entry)| *sum += entry);
            from = *end;
        }
    }
}
