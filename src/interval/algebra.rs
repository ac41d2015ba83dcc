//! A formula without loops whose constants are intervals, and its derivatives.

use rustc_hash::FxHashMap;

use super::elementary::call;
use super::operation::{as_whole, binary};
use super::{Grade, Interval};
use crate::formula::{Binary, Graph, Id, Node};
use crate::support::error::Result;
use crate::support::limits;

/// The derivatives that are not 0, by variable, in order.
pub type Partials = Vec<(u32, Id)>;

/// The graph's own folding rounds to the nearest. So it is shown only small whole numbers, on which
/// it is exact, and every other constant is a [`Node::Column`] that stands for an interval.
pub struct Algebra {
    pub graph: Graph,
    constants: Vec<Interval>,
    places: FxHashMap<[u64; 2], u32>,
    partials: FxHashMap<Id, Partials>,
    /// The most nodes, and the most terms of sums.
    pub most: usize,
}

impl Algebra {
    pub fn new() -> Self {
        let (places, partials) = Default::default();
        Self {
            graph: Graph::new(false),
            constants: Vec::new(),
            places,
            partials,
            most: limits::PROOF_NODES,
        }
    }

    pub fn constant(&mut self, value: Interval) -> Id {
        if let Some(whole) = as_whole(value) {
            return self.graph.number(whole.into());
        }
        let place =
            *self.places.entry([value.low, value.high].map(f64::to_bits)).or_insert_with(|| {
                self.constants.push(value);
                self.constants.len() as u32 - 1
            });
        self.graph.make(Node::Column(place))
    }

    /// The value of a constant, or of an operation on constants that is sure to have one.
    pub fn value(&self, id: Id) -> Option<Interval> {
        (!self.graph.is_active(id)).then(|| self.evaluated(self.graph.node(id))).flatten()
    }

    fn evaluated(&self, node: Node) -> Option<Interval> {
        let (range, grade) = match node {
            Node::Number(bits) => return Some(Interval::decimal(f64::from_bits(bits))),
            Node::Column(place) => return Some(self.constants[place as usize]),
            Node::Pi => return Some(Interval::PI),
            Node::Euler => return Some(Interval::E),
            Node::Neg(a) => return limits::deep(|| Some(-self.value(a)?)),
            Node::Call(func, a) => limits::deep(|| Some(call(func, self.value(a)?)))?,
            Node::Binary(op, a, b) => {
                limits::deep(|| Some(binary(op, self.value(a)?, self.value(b)?)))?
            }
            _ => return None,
        };
        (grade >= Grade::Continuous).then_some(range)
    }

    pub fn make(&mut self, node: Node) -> Id {
        match self.evaluated(node) {
            Some(value) => self.constant(value),
            None => self.graph.make(node),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        self.make(Node::Binary(op, a, b))
    }

    /// `terms` joined in pairs, so that a long sum is a shallow tree.
    pub fn joined(&mut self, op: Binary, terms: &[Id]) -> Id {
        match terms {
            [] => self.graph.number(f64::from(op == Binary::Mul)),
            [only] => *only,
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                let (left, right) = (self.joined(op, left), self.joined(op, right));
                self.binary(op, left, right)
            }
        }
    }

    pub fn check_size(&self) -> Result<()> {
        let what = "subexpressions for a proof, with sums written out";
        limits::check(self.graph.size() as f64, self.most, what)
    }

    /// By forward accumulation. The derivative of a choice is a choice between derivatives, so where
    /// the condition is open its enclosure is the hull of theirs.
    pub fn gradient(&mut self, root: Id) -> Result<Partials> {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let is_missing =
                |part: &Id| self.graph.is_active(*part) && !self.partials.contains_key(part);
            let missing = self.graph.node(id).children().find(is_missing);
            match missing {
                Some(child) => pending.push(child),
                None if is_missing(&id) => {
                    let partials = self.differentiate(id);
                    self.partials.insert(id, partials);
                    self.check_size()?;
                }
                None => drop(pending.pop()),
            }
        }
        Ok(self.known(root))
    }

    fn known(&self, id: Id) -> Partials {
        self.partials.get(&id).cloned().unwrap_or_default()
    }

    /// Those of its operands are known.
    fn differentiate(&mut self, id: Id) -> Partials {
        let (condition, then, otherwise) = match self.graph.node(id) {
            Node::Variable(number) => return vec![(number, self.graph.number(1.0))],
            Node::If(condition, then, otherwise) => (condition, then, otherwise),
            Node::Binary(Binary::Min, a, b) => (self.binary(Binary::LessOrEqual, a, b), a, b),
            Node::Binary(Binary::Max, a, b) => (self.binary(Binary::GreaterOrEqual, a, b), a, b),
            _ => {
                // A link's guard only keeps 0·∞ from being NaN, which here it never is.
                let [first, second] = self.graph.links(id).map(|link| {
                    let Some(link) = link else { return Vec::new() };
                    let inner = self.known(link.operand).into_iter();
                    inner
                        .map(|(number, change)| (number, link.carry(&mut self.graph, change)))
                        .collect()
                });
                return self.merged(&first, &second, &|a, b| Node::Binary(Binary::Add, a, b));
            }
        };
        self.merged(&self.known(then), &self.known(otherwise), &|a, b| Node::If(condition, a, b))
    }

    fn merged(&mut self, a: &Partials, b: &Partials, join: &dyn Fn(Id, Id) -> Node) -> Partials {
        let zero = self.graph.number(0.0);
        let mut numbers: Vec<u32> = a.iter().chain(b).map(|(number, _)| *number).collect();
        numbers.sort();
        numbers.dedup();
        let entry = |partials: &Partials, number: u32| {
            let place = partials.binary_search_by_key(&number, |(own, _)| *own);
            place.map_or(zero, |place| partials[place].1)
        };
        let joined = |number| (number, self.make(join(entry(a, number), entry(b, number))));
        numbers.into_iter().map(joined).filter(|(_, id)| *id != zero).collect()
    }
}
