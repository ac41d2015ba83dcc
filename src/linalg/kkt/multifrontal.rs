//! Sparse LDLᵀ of an indefinite matrix, with its inertia.
//!
//! faer orders the unknowns and groups them into supernodes. Its own LDLᵀ cannot put off a pivot
//! that is too small until a later supernode, which the zero block of a KKT matrix calls for.

use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};

use super::front::{Front, Pivoting, Pivots, subtract};
use crate::cancel::Cancel;
use crate::error::Result;

/// Supernodes of up to this many columns are merged if at most this share of them is zeros.
const MERGING: &[(usize, f64)] = &[(4, 1.0), (16, 0.4), (48, 0.1), (usize::MAX, 0.05)];
/// A front takes in at most this many unstable pivots, so that the factor stays near its planned size.
const MOST_DELAYED: usize = 200;

/// The factor has room for one part in this many more than was planned, to spare it a copy.
const SPARE: usize = 4;

/// What depends only on the places of the entries.
pub struct Tree {
    nodes: Vec<Node>,
    /// The unknowns of each node in turn: those that it eliminates, then those that it updates.
    unknowns: Vec<u32>,
    /// Beside `unknowns`: the place of each in the parent's front.
    in_parent: Vec<u32>,
    /// For each node in turn: an entry of the matrix, and its place in the front.
    entries: Vec<(u32, u32)>,
    /// Numbers in the factor, and multiplications to find it, if no pivot is put off.
    pub stored: usize,
    pub work: f64,
}

struct Node {
    unknowns: std::ops::Range<usize>,
    entries: std::ops::Range<usize>,
    own: usize,
    parent: Option<usize>,
}

impl Tree {
    /// For an upper triangle by columns. None if the factor would hold more than `most` numbers.
    pub fn new(starts: &[u32], rows: &[u32], most: usize) -> Option<Self> {
        let n = starts.len() - 1;
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            supernodal_params: SymbolicSupernodalParams { relax: Some(MERGING) },
            ..Default::default()
        };
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, starts, None, rows);
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, parameters)
                .ok()?;
        let (order, rank) = symbolic.perm().filter(|_| symbolic.len_val() <= most)?.arrays();
        let mut tree = Self {
            nodes: Vec::new(),
            unknowns: Vec::new(),
            in_parent: Vec::new(),
            entries: Vec::new(),
            stored: 0,
            work: 0.0,
        };
        let mut owner = vec![0; n];
        let mut add = |own: std::ops::Range<usize>, updated: &[u32]| {
            let from = tree.unknowns.len();
            tree.unknowns.extend(&order[own.clone()]);
            order[own.clone()]
                .iter()
                .for_each(|unknown| owner[*unknown as usize] = tree.nodes.len());
            tree.unknowns.extend(updated.iter().map(|place| order[*place as usize]));
            for height in updated.len()..updated.len() + own.len() {
                tree.stored += height;
                tree.work += 0.5 * (height * height) as f64;
            }
            tree.nodes.push(Node {
                unknowns: from..tree.unknowns.len(),
                entries: 0..0,
                own: own.len(),
                parent: None,
            });
        };
        match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(nodes) => (0..nodes.n_supernodes()).for_each(|k| {
                add(
                    nodes.supernode_begin()[k] as usize..nodes.supernode_end()[k] as usize,
                    nodes.supernode(k).pattern(),
                );
            }),
            // A diagonal matrix has no supernodes.
            SymbolicCholeskyRaw::Simplicial(columns) => {
                (0..n).for_each(|j| add(j..j + 1, &columns.factor().row_idx_of_col_raw(j)[1..]));
            }
        }
        tree.link(&owner, rank);
        tree.place_entries((starts, rows), &owner, rank);
        Some(tree)
    }

    /// Where `unknown` is in the front of `node`.
    fn place(&self, node: usize, unknown: u32, rank: &[u32]) -> u32 {
        let front = &self.unknowns[self.nodes[node].unknowns.clone()];
        front.partition_point(|other| rank[*other as usize] < rank[unknown as usize]) as u32
    }

    fn link(&mut self, owner: &[usize], rank: &[u32]) {
        self.in_parent = vec![0; self.unknowns.len()];
        for k in 0..self.nodes.len() {
            let updated =
                self.nodes[k].unknowns.start + self.nodes[k].own..self.nodes[k].unknowns.end;
            let Some(first) = self.unknowns[updated.clone()].first() else { continue };
            let parent = owner[*first as usize];
            self.nodes[k].parent = Some(parent);
            updated.for_each(|at| self.in_parent[at] = self.place(parent, self.unknowns[at], rank));
        }
    }

    /// An entry goes to the front that eliminates the earlier of its two unknowns.
    fn place_entries(&mut self, (starts, rows): (&[u32], &[u32]), owner: &[usize], rank: &[u32]) {
        let entries = || {
            starts.windows(2).zip(0u32..).flat_map(|(ends, j)| {
                (ends[0]..ends[1]).map(move |slot| match rows[slot as usize] {
                    i if rank[i as usize] < rank[j as usize] => (slot, i, j),
                    i => (slot, j, i),
                })
            })
        };
        entries().for_each(|(_, earlier, _)| self.nodes[owner[earlier as usize]].entries.end += 1);
        let mut total = 0;
        for node in &mut self.nodes {
            (node.entries, total) = (total..total, total + node.entries.end);
        }
        self.entries = vec![(0, 0); total];
        for (slot, earlier, later) in entries() {
            let k = owner[earlier as usize];
            let size = self.nodes[k].unknowns.len() as u32;
            self.entries[self.nodes[k].entries.end] =
                (slot, self.place(k, earlier, rank) * size + self.place(k, later, rank));
            self.nodes[k].entries.end += 1;
        }
    }

    pub fn factor(&self, values: &[f64], rule: &Pivoting, cancel: &Cancel) -> Result<Ldl> {
        let mut ldl = Ldl {
            lower: Vec::with_capacity(self.stored + self.stored / SPARE),
            unknowns: Vec::with_capacity(self.unknowns.len() + self.unknowns.len() / SPARE),
            ..Ldl::default()
        };
        let mut inboxes: Vec<Inbox> = self.nodes.iter().map(|_| Inbox::default()).collect();
        let (mut scratch, mut places) = (Vec::new(), vec![0; rule.noise.len()]);
        for (k, node) in self.nodes.iter().enumerate() {
            cancel.check()?;
            let mut inbox = std::mem::take(&mut inboxes[k]);
            let sum = inbox.sum(node);
            for (slot, place) in &self.entries[node.entries.clone()] {
                sum[*place as usize] += values[*slot as usize];
            }
            let mut front = inbox.into_front(&self.unknowns[node.unknowns.clone()], &mut places);
            let updated = node.unknowns.len() - node.own;
            let ready = front.unknowns.len() - updated;
            // First stable pivots, then any. Columns that have none, in greater number than the
            // parent has unknowns, depend on one another.
            let waiting =
                node.parent.map_or(usize::MAX / 2, |parent| inboxes[parent].delayed.len());
            let rank = node.parent.map_or(0, |parent| self.nodes[parent].unknowns.len());
            let any = Pivoting { threshold: 0.0, ..*rule };
            let zero = Pivoting { is_singular: true, ..any };
            for (rule, most) in [(rule, 0), (&any, MOST_DELAYED), (&zero, 2 * MOST_DELAYED + rank)]
            {
                if front.done < ready && waiting + ready - front.done > most {
                    front.eliminate(ready, rule, &mut ldl.pivots, &mut scratch);
                }
            }
            ldl.keep(&front);
            if let Some(parent) = node.parent {
                let places = &self.in_parent[node.unknowns.end - updated..node.unknowns.end];
                inboxes[parent].receive(&self.nodes[parent], &front, places);
            }
        }
        Ok(ldl)
    }
}

/// What the children of a node have left for it.
#[derive(Default)]
struct Inbox {
    /// The front as it was planned.
    sum: Vec<f64>,
    /// Columns that were put off: their unknowns, from the diagonal down, and their entries.
    delayed: Vec<(Vec<u32>, Vec<f64>)>,
}

impl Inbox {
    fn sum(&mut self, node: &Node) -> &mut [f64] {
        if self.sum.is_empty() {
            self.sum = vec![0.0; node.unknowns.len().pow(2)];
        }
        &mut self.sum
    }

    /// Takes what is left of a child's front, whose last unknowns have these `places` here.
    fn receive(&mut self, node: &Node, child: &Front, places: &[u32]) {
        let (ready, size) = (child.unknowns.len() - places.len(), node.unknowns.len());
        self.delayed.extend(
            (child.done..ready).map(|j| (child.unknowns[j..].to_vec(), child.column(j).to_vec())),
        );
        let sum = self.sum(node);
        for (j, place) in places.iter().enumerate() {
            let column = &mut sum[*place as usize * size..][..size];
            for (row, entry) in places[j..].iter().zip(child.column(ready + j)) {
                column[*row as usize] += entry;
            }
        }
    }

    fn into_front(self, planned: &[u32], places: &mut [usize]) -> Front {
        if self.delayed.is_empty() {
            return Front { unknowns: planned.to_vec(), entries: self.sum, done: 0 };
        }
        let unknowns: Vec<u32> =
            self.delayed.iter().map(|(rows, _)| rows[0]).chain(planned.iter().copied()).collect();
        unknowns.iter().enumerate().for_each(|(place, unknown)| places[*unknown as usize] = place);
        let (size, extra) = (unknowns.len(), self.delayed.len());
        let mut entries = vec![0.0; size * size];
        for ((rows, values), column) in self.delayed.iter().zip(entries.chunks_exact_mut(size)) {
            rows.iter().zip(values).for_each(|(row, value)| column[places[*row as usize]] = *value);
        }
        for (from, to) in
            self.sum.chunks_exact(planned.len()).zip(entries.chunks_exact_mut(size).skip(extra))
        {
            to[extra..].copy_from_slice(from);
        }
        Front { unknowns, entries, done: 0 }
    }
}

#[derive(Default)]
pub struct Ldl {
    /// For each front, its size and its number of pivots.
    shapes: Vec<(usize, usize)>,
    unknowns: Vec<u32>,
    /// The columns of L below the diagonal, in the order of elimination.
    lower: Vec<f64>,
    pub pivots: Pivots,
}

impl Ldl {
    fn keep(&mut self, front: &Front) {
        if front.done > 0 {
            self.shapes.push((front.unknowns.len(), front.done));
            self.unknowns.extend(&front.unknowns);
            (0..front.done).for_each(|j| self.lower.extend(&front.column(j)[1..]));
        }
    }

    /// Replaces b by A⁻¹b. The unknown of a zero pivot gets 0.
    pub fn solve(&self, b: &mut [f64]) {
        let mut local = Vec::new();
        let gather = |local: &mut Vec<f64>, unknowns: &[u32], b: &[f64]| {
            local.clear();
            local.extend(unknowns.iter().map(|unknown| b[*unknown as usize]));
        };
        let (mut first, mut at, mut inverses) = (0, 0, self.pivots.inverse.iter());
        for &(size, count) in &self.shapes {
            let unknowns = &self.unknowns[first..first + size];
            gather(&mut local, unknowns, b);
            let mut carried = 0.0;
            for (k, [diagonal, below]) in (0..count).zip(&mut inverses) {
                let (entry, rest) = (local[k], &mut local[k + 1..]);
                subtract(rest, entry, &self.lower[at..]);
                at += rest.len();
                local[k] =
                    carried + diagonal * entry + rest.first().map_or(0.0, |next| below * next);
                carried = below * entry;
            }
            unknowns.iter().zip(&local).for_each(|(unknown, value)| b[*unknown as usize] = *value);
            first += size;
        }
        for &(size, count) in self.shapes.iter().rev() {
            first -= size;
            let unknowns = &self.unknowns[first..first + size];
            gather(&mut local, unknowns, b);
            for k in (0..count).rev() {
                at -= size - k - 1;
                local[k] -= crate::simd::dot(&self.lower[at..at + size - k - 1], &local[k + 1..]);
                b[unknowns[k] as usize] = local[k];
            }
        }
    }
}
