//! The expression graph: interned nodes in an arena.

use super::array::operation::{Pairing, Unary, Whole};
use smallvec::SmallVec;

use rustc_hash::{FxHashMap, FxHashSet};

use super::operation::{Binary, Func};
use super::symbols::Symbols;
use crate::support::error::{Result, fail};
use crate::support::limits;

/// A node's place in its graph. Children come before their parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    /// Stands for no node.
    pub const NONE: Self = Self(u32::MAX);

    /// Its place in a list that has an entry for each node.
    pub fn place(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a finite number.
    Number(u64),
    Pi,
    Euler,
    /// `n`, the number of indexed variables.
    Size,
    Variable(u32),
    /// `x[index]`.
    Element(Id),
    /// An entry of a variable that has a shape, `u[subscripts]`.
    Entry(u32, Id),
    /// `earlier, last` between square brackets. It has no value of its own.
    Subscripts(Id, Id),
    /// The index of an enclosing loop.
    Index(u32),
    /// A data column, at the current row.
    Column(u32),
    /// An entry of a constant table, `A[subscripts]`.
    Lookup(u32, Id),
    Neg(Id),
    Call(Func, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
    Loop(Loop),
    /// A whole array, and an operation on arrays. Only a formula's written form has these.
    Whole(Whole),
    Array(Unary, Id),
    Arrays(Pairing, Id, Id),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Loop {
    pub kind: LoopKind,
    pub index: u32,
    pub from: Id,
    pub to: Id,
    pub term: Id,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LoopKind {
    Sum,
    Product,
    Max,
    Min,
    /// One residual per index; only ever a root, the term of another such loop, or a written vector.
    Each,
}

impl LoopKind {
    /// The operation that joins the terms.
    pub fn joint(self) -> Binary {
        match self {
            Self::Sum | Self::Each => Binary::Add,
            Self::Product => Binary::Mul,
            Self::Max => Binary::Max,
            Self::Min => Binary::Min,
        }
    }
}

impl Node {
    /// Whether it is one number of the point.
    pub fn is_variable(self) -> bool {
        matches!(self, Self::Variable(_) | Self::Element(_) | Self::Entry(..))
    }

    /// `Max` or `Min`, if it takes the largest or the least of its operands or its terms.
    pub fn extremum(self) -> Option<Binary> {
        let op = match self {
            Self::Binary(op, ..) => op,
            Self::Loop(l) => l.kind.joint(),
            _ => return None,
        };
        matches!(op, Binary::Max | Binary::Min).then_some(op)
    }

    pub fn children(self) -> impl DoubleEndedIterator<Item = Id> {
        let slots = match self {
            Self::Element(a)
            | Self::Entry(_, a)
            | Self::Lookup(_, a)
            | Self::Neg(a)
            | Self::Array(_, a)
            | Self::Call(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) | Self::Subscripts(a, b) | Self::Arrays(_, a, b) => {
                [Some(a), Some(b), None]
            }
            Self::If(a, b, c) | Self::Loop(Loop { from: a, to: b, term: c, .. }) => {
                [Some(a), Some(b), Some(c)]
            }
            _ => [None; 3],
        };
        slots.into_iter().flatten()
    }

    pub fn map_children(self, mut new: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Element(a) => Self::Element(new(a)),
            Self::Entry(variable, a) => Self::Entry(variable, new(a)),
            Self::Subscripts(a, b) => Self::Subscripts(new(a), new(b)),
            Self::Lookup(table, a) => Self::Lookup(table, new(a)),
            Self::Neg(a) => Self::Neg(new(a)),
            Self::Call(func, a) => Self::Call(func, new(a)),
            Self::Binary(op, a, b) => Self::Binary(op, new(a), new(b)),
            Self::If(a, b, c) => Self::If(new(a), new(b), new(c)),
            Self::Loop(l) => {
                Self::Loop(Loop { from: new(l.from), to: new(l.to), term: new(l.term), ..l })
            }
            Self::Array(op, a) => Self::Array(op, new(a)),
            Self::Arrays(op, a, b) => Self::Arrays(op, new(a), new(b)),
            leaf => leaf,
        }
    }
}

/// Bits of what a node depends on; the bits below these stand for loop indices.
const VARIABLES: u64 = 1 << 63;
const COLUMNS: u64 = 1 << 62;
const INDEX_NAMES: usize = 62;

/// A search keeps a bit for every node once it has found one in this many of them.
const NODES_PER_FIND: usize = 1024;

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Parallel to `nodes`.
    dependencies: Vec<u64>,
    /// Likewise: the first node whose latest child this is. Most nodes are found so, without hashing.
    first_parents: Vec<Id>,
    /// All the other nodes.
    interned: FxHashMap<Node, Id>,
    /// The nodes that have no finite value anywhere, such as x/0. A factor of 0 does not cancel one.
    pub undefined: FxHashSet<Id>,
    /// The node of 1, which differentiation asks for at every turn.
    pub one: Option<Id>,
    pub symbols: Symbols,
    /// A numeric graph folds every constant. Any other keeps `1/3` and `log(2)` as written.
    pub numeric: bool,
    /// The numbers of rows and of columns of each node that is an array.
    pub dimensions: FxHashMap<Id, [Option<Id>; 2]>,
    /// The tidy form of each node that has been tidied. The entries of a Hessian share most of theirs.
    pub tidied: FxHashMap<Id, Id>,
}

impl Graph {
    /// An empty graph, with room for a short formula.
    pub fn new(numeric: bool) -> Self {
        let room = 56;
        Self {
            nodes: Vec::with_capacity(room),
            dependencies: Vec::with_capacity(room),
            first_parents: Vec::with_capacity(room),
            interned: FxHashMap::with_capacity_and_hasher(room / 2, Default::default()),
            undefined: FxHashSet::default(),
            one: None,
            symbols: Symbols::default(),
            numeric,
            dimensions: FxHashMap::default(),
            tidied: FxHashMap::default(),
        }
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize]
    }

    /// Adds `node` as it is; [`Graph::make`] simplifies first.
    pub fn intern(&mut self, node: Node) -> Id {
        let next = Id(self.nodes.len() as u32);
        let id = match node.children().max().map(|latest| &mut self.first_parents[latest.place()]) {
            Some(first) if *first == Id::NONE => {
                *first = next;
                next
            }
            Some(first) if self.nodes[first.place()] == node => *first,
            _ => *self.interned.entry(node).or_insert(next),
        };
        if id == next {
            self.first_parents.push(Id::NONE);
            let inherited = node.children().fold(0, |bits, child| bits | self.depends(child));
            self.dependencies.push(match node {
                _ if node.is_variable() => inherited | VARIABLES,
                Node::Whole(Whole::Variable(_) | Whole::Vector) => VARIABLES,
                Node::Column(_) => COLUMNS,
                Node::Index(index) => 1 << index,
                Node::Loop(l) => inherited & !(1 << l.index),
                _ => inherited,
            });
            self.nodes.push(node);
            let is_chosen = matches!(node, Node::If(..)) || node.extremum().is_some();
            if !self.undefined.is_empty()
                && !is_chosen
                && node.children().any(|child| self.undefined.contains(&child))
                || self.has_no_value(node)
            {
                self.undefined.insert(id);
            }
            if self.has_arrays() || node.is_of_arrays() {
                self.measure(id);
            }
        }
        id
    }

    /// Whether `node` divides by 0, or is an operation on numbers that has no finite value.
    fn has_no_value(&self, node: Node) -> bool {
        match node {
            Node::Call(func, a) => self.as_number(a).is_some_and(|a| !func.apply(a).is_finite()),
            Node::Binary(Binary::Div, _, b) => self.is(b, 0.0),
            Node::Binary(Binary::Pow, a, b) => self
                .as_number(a)
                .zip(self.as_number(b))
                .is_some_and(|(a, b)| !a.powf(b).is_finite()),
            _ => false,
        }
    }

    fn depends(&self, id: Id) -> u64 {
        self.dependencies[id.0 as usize]
    }

    /// Whether the value changes with the variables.
    pub fn is_active(&self, id: Id) -> bool {
        self.depends(id) & VARIABLES != 0
    }

    /// Whether the value changes with an enclosing loop's index or with the data row.
    pub fn varies_by_row(&self, id: Id) -> bool {
        self.depends(id) & !VARIABLES != 0
    }

    pub fn uses_columns(&self, id: Id) -> bool {
        self.depends(id) & COLUMNS != 0
    }

    pub fn uses_index(&self, id: Id, index: u32) -> bool {
        self.depends(id) & (1 << index) != 0
    }

    pub fn contains(&self, wanted: impl Fn(Node) -> bool) -> bool {
        self.nodes.iter().any(|node| wanted(*node))
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is(&self, id: Id, value: f64) -> bool {
        self.as_number(id) == Some(value)
    }

    /// The indices between one pair of square brackets, in order.
    pub fn subscripts(&self, mut id: Id) -> Vec<Id> {
        let mut indices = Vec::new();
        while let Node::Subscripts(earlier, last) = self.node(id) {
            indices.push(last);
            id = earlier;
        }
        indices.push(id);
        indices.reverse();
        indices
    }

    /// The inverse of [`Graph::subscripts`]; none for no indices.
    pub fn joined(&mut self, indices: &[Id]) -> Option<Id> {
        indices.iter().copied().reduce(|earlier, last| self.intern(Node::Subscripts(earlier, last)))
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn check_size(&self) -> Result<()> {
        limits::check(
            self.nodes.len() as f64,
            limits::GRAPH_NODES,
            "subexpressions in a formula and its derivatives",
        )
    }

    /// The number of the loop index called `name`.
    pub fn index_named(&mut self, name: &str) -> Result<u32> {
        let names = &mut self.symbols.indices;
        let index = names.iter().position(|known| known == name).unwrap_or(names.len());
        if index == INDEX_NAMES {
            fail!("too many names of indices: the limit is {INDEX_NAMES}"; "sums side by side can share a name");
        } else if index == names.len() {
            names.push(name.to_string());
        }
        Ok(index as u32)
    }

    /// An index whose name nothing in the graph has yet, nor is in `avoid`.
    pub fn fresh_index(&mut self, avoid: &[String]) -> Result<u32> {
        let Symbols { variables, indices, columns, vector, .. } = &self.symbols;
        let taken = |name: &String| {
            variables
                .iter()
                .chain(indices)
                .chain(columns)
                .chain(vector)
                .chain(avoid)
                .any(|used| used == name)
        };
        let mut names =
            ["k", "l", "j"].map(String::from).into_iter().chain((1..).map(|k| format!("k{k}")));
        let name = names.find(|name| !taken(name)).unwrap_or_default();
        self.index_named(&name)
    }

    /// The nodes under `roots`, children first, looking only inside those that `enter` admits.
    pub fn reachable_through(&self, roots: &[Id], enter: impl Fn(Node) -> bool) -> Vec<Id> {
        let search = |is_new: &mut dyn FnMut(Id) -> bool, most: usize| {
            let (mut pending, mut count) = (SmallVec::<[Id; 32]>::from_slice(roots), 0);
            while let Some(id) = pending.pop().filter(|_| count <= most) {
                if is_new(id) {
                    count += 1;
                    if enter(self.node(id)) {
                        self.node(id).children().for_each(|child| pending.push(child));
                    }
                }
            }
            Some(count).filter(|count| *count <= most)
        };
        let (end, mut few) =
            (roots.iter().max().map_or(0, |last| last.place() + 1), FxHashSet::default());
        if end > 16 * NODES_PER_FIND
            && search(&mut |id| few.insert(id), end / NODES_PER_FIND).is_some()
        {
            let mut found = Vec::from_iter(few);
            found.sort_unstable();
            return found;
        }
        let mut words: SmallVec<[u64; 8]> = smallvec::smallvec![0; end.div_ceil(64)];
        let mut mark = |id: Id| {
            let (word, bit) = (&mut words[id.place() / 64], 1 << (id.place() % 64));
            std::mem::replace(word, *word | bit) & bit == 0
        };
        let mut found = Vec::with_capacity(search(&mut mark, usize::MAX).unwrap_or(0));
        for (first, mut word) in (0..).step_by(64).zip(words) {
            while word != 0 {
                found.push(Id(first + word.trailing_zeros()));
                word &= word - 1;
            }
        }
        found
    }

    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable_through(roots, |_| true)
    }

    /// Copies `roots` from `source`. `copy` sees each node with its children copied already.
    pub fn import(
        &mut self,
        source: &Self,
        roots: &[Id],
        mut copy: impl FnMut(&mut Self, Node) -> Id,
    ) -> Vec<Id> {
        let mut copies = vec![Id(0); source.nodes.len()];
        for id in source.reachable(roots) {
            copies[id.0 as usize] =
                copy(self, source.node(id).map_children(|child| copies[child.0 as usize]));
        }
        roots.iter().map(|root| copies[root.0 as usize]).collect()
    }

    /// Rebuilds `root` within this graph, as [`Graph::import`] does across graphs.
    pub fn rewrite(&mut self, root: Id, mut copy: impl FnMut(&mut Self, Node) -> Id) -> Id {
        let mut copies = FxHashMap::default();
        for id in self.reachable(&[root]) {
            let node = self.node(id).map_children(|child| copies[&child]);
            copies.insert(id, copy(self, node));
        }
        copies[&root]
    }

    /// `root` with the loop index `index` set to `value`. A loop over that index keeps its own.
    pub fn substitute(&mut self, root: Id, index: u32, value: Id) -> Id {
        let mut copies = FxHashMap::default();
        for id in self.reachable(&[root]) {
            let copy = match self.node(id) {
                _ if !self.uses_index(id, index) => id,
                Node::Index(_) => value,
                node => self.make(node.map_children(|child| copies[&child])),
            };
            copies.insert(id, copy);
        }
        copies[&root]
    }
}
