//! The plan of a factorisation: its fronts, and where each entry goes in them.

use super::degree::by_degree;
use super::dissection::dissected;
use super::node::{NONE, Node};
use super::pattern::Pattern;
use super::pieces::{self, Piece};
use super::supernodes::Supernodes;

/// From this order on, dissection is tried before minimum degree.
const DISSECTED_FROM: usize = 2000;
/// Minimum degree takes about as long as this many multiplications for each unknown. It is not
/// asked to better a factorisation that takes less.
const SECOND_OPINION: f64 = 4000.0;

/// What depends only on the places of the entries.
pub struct Tree {
    /// Each comes straight after its descendants.
    pub nodes: Vec<Node>,
    /// The unknowns of each node in turn: those that it eliminates, then those that it updates.
    /// Within a piece, they are numbered as its members.
    pub unknowns: Vec<u32>,
    /// Beside `unknowns`: the place of each in the parent's front.
    pub in_parent: Vec<u16>,
    pub entries: Vec<Entry>,
    pub pieces: Vec<Piece>,
    /// Numbers in the factor, and multiplications to find it, if no pivot is put off.
    pub stored: usize,
    pub work: f64,
}

/// An entry of the matrix, with the places in its front of the pattern's column and row.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub slot: u32,
    pub places: [u16; 2],
}

/// The nodes of a forest, each straight after its descendants. A parent comes after its children.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1u32; parents.len()];
    for (k, parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        sizes[*parent as usize] += sizes[k];
    }
    // Each subtree is laid out from its end, and `sizes` becomes the end of the room left in it.
    let (mut order, mut room) = (vec![0; parents.len()], parents.len() as u32);
    for (k, parent) in parents.iter().enumerate().rev() {
        let size = sizes[k];
        let end = if *parent == NONE { &mut room } else { &mut sizes[*parent as usize] };
        let place = std::mem::replace(end, *end - size) - 1;
        (order[place as usize], sizes[k]) = (k as u32, place);
    }
    order
}

impl Tree {
    /// None if the factor would hold more than `most` numbers.
    pub fn new(pattern: &Pattern, most: usize) -> Option<Self> {
        let n = pattern.order();
        let order = (n >= DISSECTED_FROM).then(|| dissected(pattern)).flatten();
        let dissected = order.and_then(|order| Self::ordered(pattern, &order, most));
        if dissected.as_ref().is_some_and(|tree| tree.work <= SECOND_OPINION * n as f64) {
            return dissected;
        }
        let by_degree = by_degree(pattern).and_then(|order| Self::ordered(pattern, &order, most));
        dissected.into_iter().chain(by_degree).min_by(|a, b| a.work.total_cmp(&b.work))
    }

    fn ordered(pattern: &Pattern, order: &[u32], most: usize) -> Option<Self> {
        let (mut rank, mut owner) = (vec![0; order.len()], vec![0; order.len()]);
        (0..).zip(order).for_each(|(place, unknown)| rank[*unknown as usize] = place);
        let found = Supernodes::new(pattern, &rank, most)?;
        let spans = (0..found.shapes.len()).map(|k| found.span(k));
        for (k, (span, own)) in (0..).zip(spans.clone()) {
            found.unknowns[span][..own].iter().for_each(|j| owner[*j as usize] = k);
        }
        let first_rows = spans.map(|(span, own)| found.unknowns[span].get(own));
        let parents: Vec<u32> =
            first_rows.map(|row| row.map_or(NONE, |j| owner[*j as usize])).collect();
        let (mut nodes, mut unknowns) =
            (Vec::with_capacity(parents.len()), Vec::with_capacity(found.unknowns.len()));
        for k in postorder(&parents) {
            let ((span, own), first) = (found.span(k as usize), unknowns.len());
            let size = u16::try_from(span.len()).ok()?;
            unknowns.extend(found.unknowns[span].iter().map(|place| order[*place as usize]));
            unknowns[first..first + own]
                .iter()
                .for_each(|j| owner[*j as usize] = nodes.len() as u32);
            nodes.push(Node {
                first_unknown: first as u32,
                size,
                own: own as u16,
                ..Node::default()
            });
        }
        for node in &mut nodes {
            node.parent =
                unknowns[node.updated()].first().map_or(NONE, |j: &u32| owner[*j as usize]);
        }
        let mut tree = Self {
            stored: nodes.iter().map(Node::stored).sum(),
            work: nodes.iter().map(Node::work).sum(),
            in_parent: vec![0; unknowns.len()],
            entries: vec![Entry::default(); pattern.rows.len()],
            pieces: Vec::new(),
            nodes,
            unknowns,
        };
        tree.place(pattern, &owner);
        tree.pieces = pieces::cut(&tree.nodes, &mut tree.unknowns, owner);
        Some(tree)
    }

    /// An entry goes to the front that eliminates the earlier of its two unknowns.
    fn place(&mut self, pattern: &Pattern, owner: &[u32]) {
        let columns = || (0u32..).zip(pattern.starts.windows(2));
        let home = |i: u32, j: u32| owner[i as usize].min(owner[j as usize]) as usize;
        for (j, ends) in columns() {
            let rows = &pattern.rows[ends[0] as usize..ends[1] as usize];
            rows.iter().for_each(|i| self.nodes[home(*i, j)].entries[1] += 1);
        }
        let mut total = 0;
        for node in &mut self.nodes {
            (node.entries, total) = ([total; 2], total + node.entries[1]);
        }
        let mut column_of = vec![0; self.entries.len()];
        for (j, ends) in columns() {
            for slot in ends[0]..ends[1] {
                let next = &mut self.nodes[home(pattern.rows[slot as usize], j)].entries[1];
                (self.entries[*next as usize].slot, column_of[*next as usize]) = (slot, j);
                *next += 1;
            }
        }
        let (mut places, mut waiting) = (vec![0; owner.len()], Vec::<&Node>::new());
        for (k, node) in (0..).zip(&self.nodes) {
            let front = &self.unknowns[node.unknowns()];
            front.iter().zip(0..).for_each(|(unknown, place)| places[*unknown as usize] = place);
            for (entry, j) in
                self.entries[node.entries()].iter_mut().zip(&column_of[node.entries()])
            {
                entry.places = [*j, pattern.rows[entry.slot as usize]].map(|j| places[j as usize]);
            }
            while let Some(child) = waiting.pop_if(|child| child.parent == k) {
                child
                    .updated()
                    .for_each(|at| self.in_parent[at] = places[self.unknowns[at] as usize]);
            }
            waiting.extend(Some(node).filter(|node| node.parent != NONE));
        }
    }

    /// About how many solves with the factor cost as much as finding it.
    pub fn solves_per_factor(&self) -> f64 {
        let moved = self.stored as f64;
        (self.work / 20.0 + 7.0 * moved) / (moved + 3.0 * self.entries.len() as f64)
    }
}
