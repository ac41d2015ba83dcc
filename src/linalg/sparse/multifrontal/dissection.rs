//! An order of elimination for grids and chains: nested dissection by levels (George and Liu).
//!
//! A search from the edge of a part sorts it into levels, and any one level cuts it in two. On a
//! grid that takes less time than minimum degree, and leaves less fill and a more even tree.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::pattern::Pattern;

/// An unknown with more neighbours than this is a hub, and comes last. A grid has at most this many.
const HUB: usize = 64;
const MOST_HUBS: usize = 32;
/// A part this small is not cut. Nor is a chain, whose levels are no wider than this on average.
const LEAF: usize = 6;
const THIN: usize = 8;
/// The cut is a narrow level that leaves at least one part in this many on each side.
const BALANCE: usize = 3;
/// The mark of an unknown that has its place.
const PLACED: u32 = u32::MAX;

struct Graph {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
    /// The last search that reached each unknown. No two threads work on one part.
    marks: Vec<AtomicU32>,
}

/// The unknowns in their order, unless the pattern is plainly no grid or chain.
pub fn dissected(pattern: &Pattern) -> Option<Vec<u32>> {
    let n = pattern.order();
    let mut ends = vec![0u32; n + 2];
    pattern.each_coupling(|i, j, _| [i, j].into_iter().for_each(|at| ends[at + 2] += 1));
    let (hubs, mut order): (Vec<u32>, Vec<u32>) =
        (0..n as u32).partition(|j| ends[*j as usize + 2] as usize > HUB);
    if hubs.len() > MOST_HUBS || order.is_empty() {
        return None;
    }
    (0..n).for_each(|j| ends[j + 2] += ends[j + 1]);
    let mut neighbours = vec![0; ends[n + 1] as usize];
    pattern.each_coupling(|i, j, _| {
        for (from, to) in [(i, j), (j, i)] {
            neighbours[ends[from + 1] as usize] = to as u32;
            ends[from + 1] += 1;
        }
    });
    let graph =
        Graph { starts: ends, neighbours, marks: (0..n).map(|_| AtomicU32::new(0)).collect() };
    hubs.iter().for_each(|hub| graph.marks[*hub as usize].store(PLACED, Relaxed));
    // The last unknown that a search reaches is on an edge.
    let mut search = LevelSets::default();
    search.spread(&graph, &order[..1], 1);
    let (reached, depth) = (search.queue.len(), search.ends.len());
    // Even a cube is as deep as this.
    if depth.pow(3) < reached || 2 * reached < n {
        return None;
    }
    let edge = order.binary_search(&search.queue[reached - 1]).ok()?;
    order.swap(0, edge);
    search.dissect(&graph, &mut order, 2);
    order.extend(hubs);
    Some(order)
}

impl Graph {
    #[inline(always)]
    fn beside(&self, j: u32) -> &[u32] {
        &self.neighbours[self.starts[j as usize] as usize..self.starts[j as usize + 1] as usize]
    }

    #[inline(always)]
    fn mark(&self, j: u32) -> u32 {
        self.marks[j as usize].load(Relaxed)
    }

    #[inline(always)]
    fn set(&self, j: u32, mark: u32) {
        self.marks[j as usize].store(mark, Relaxed);
    }
}

#[derive(Default)]
struct LevelSets {
    queue: Vec<u32>,
    /// Where each level ends in the queue.
    ends: Vec<usize>,
}

impl LevelSets {
    /// Goes out from the `sources`, over what has a lower `mark`.
    fn spread(&mut self, graph: &Graph, sources: &[u32], mark: u32) {
        let Self { queue, ends } = self;
        queue.clear();
        ends.clear();
        queue.extend(sources);
        sources.iter().for_each(|j| graph.set(*j, mark));
        let mut from = 0;
        while from < queue.len() {
            ends.push(queue.len());
            for at in std::mem::replace(&mut from, queue.len())..from {
                for next in graph.beside(queue[at]) {
                    if graph.mark(*next) < mark {
                        graph.set(*next, mark);
                        queue.push(*next);
                    }
                }
            }
        }
    }

    /// Orders a `part`, whose first unknown is on its edge, and whose marks are below `mark`.
    fn dissect(&mut self, graph: &Graph, part: &mut [u32], mark: u32) {
        if part.len() <= LEAF {
            // Those with fewer neighbours leave less fill.
            return part.sort_by_key(|j| {
                graph.beside(*j).iter().filter(|i| graph.mark(**i) != PLACED).count()
            });
        }
        self.spread(graph, &part[..1], mark);
        if self.queue.len() < part.len() {
            return self.separate(graph, part, mark);
        }
        let (size, is_whole) = (part.len(), 2 * part.len() > graph.marks.len());
        let is_fair = |level: &&[usize]| level[0].min(size - level[1]) >= size / BALANCE;
        let unevenness = |level: &&[usize]| {
            (level[1] - level[0]) * (size + (level[0] + level[1]).abs_diff(size) / BALANCE)
        };
        let middle = || self.ends.windows(2).find(|level| 2 * level[1] >= size);
        let cut = self.ends.windows(2).filter(is_fair).min_by_key(unevenness).or_else(middle);
        let Some(&[from, to]) = cut.filter(|level| level[1] < size) else {
            return part.iter_mut().zip(self.queue.iter().rev()).for_each(|(place, j)| *place = *j);
        };
        if is_whole && size <= THIN * self.ends.len() {
            // A chain is eliminated from both ends towards its middle.
            let (middle, near) = (self.queue[from..to].to_vec(), self.queue[..from].to_vec());
            let far = self.queue[to..].iter().rev();
            return part
                .iter_mut()
                .zip(near.iter().chain(far).chain(&middle))
                .for_each(|(place, j)| *place = *j);
        }
        // Of that level, only those that touch the next are needed to cut.
        let beyond = self.ends.iter().find(|end| **end > to).map_or(size, |end| *end);
        self.queue[to..beyond].iter().for_each(|j| graph.set(*j, mark + 1));
        let (mut near, mut end) = (from, size);
        part[..from].copy_from_slice(&self.queue[..from]);
        for j in &self.queue[from..to] {
            if graph.beside(*j).iter().any(|next| graph.mark(*next) == mark + 1) {
                end -= 1;
                part[end] = *j;
                graph.set(*j, PLACED);
            } else {
                part[near] = *j;
                near += 1;
            }
        }
        let (near, far) = part[..end].split_at_mut(near);
        far.copy_from_slice(&self.queue[to..]);
        // Both now begin at an end of the cut, so the next cuts run across it.
        near.reverse();
        if 8 * size < graph.marks.len() {
            return [near, far].into_iter().for_each(|side| self.dissect(graph, side, mark + 2));
        }
        let dissect = |side| Self::default().dissect(graph, side, mark + 2);
        rayon::join(|| dissect(near), || dissect(far));
    }

    /// Orders each connected piece of a `part`. The queue holds the first.
    fn separate(&mut self, graph: &Graph, part: &mut [u32], mark: u32) {
        let (mut gathered, mut sizes) = (self.queue.clone(), vec![self.queue.len()]);
        for j in part.iter().filter(|j| graph.mark(**j) < mark) {
            self.spread(graph, &[*j], mark);
            gathered.extend(self.queue.iter().rev());
            sizes.push(self.queue.len());
        }
        part.copy_from_slice(&gathered);
        sizes.into_iter().fold(part, |rest, size| {
            let (piece, rest) = rest.split_at_mut(size);
            self.dissect(graph, piece, mark + 1);
            rest
        });
    }
}
