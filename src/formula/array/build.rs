//! Builds operations on arrays in the form that is cheapest to evaluate and shortest to read.

use super::{Dimensions, Pairing, Reduction, Unary, Whole};
use crate::formula::graph::{Graph, Id, Loop, LoopKind, Node};
use crate::formula::operation::Binary;
use crate::support::error::Result;
use crate::support::limits;

/// An entry of a longer expression is written with a subscript after it.
const PICKED_SYMBOLS: usize = 200;

impl Graph {
    pub fn array(&mut self, op: Unary, a: Id) -> Id {
        self.make(Node::Array(op, a))
    }

    pub fn reduce(&mut self, reduction: Reduction, a: Id) -> Id {
        self.array(Unary::Reduce(reduction), a)
    }

    /// The vector of `term` for each value of `index`.
    pub fn each(&mut self, index: u32, [from, to]: [Id; 2], term: Id) -> Id {
        let each = self.make(Node::Loop(Loop { kind: LoopKind::Each, index, from, to, term }));
        self.array(Unary::Listed, each)
    }

    /// The index of every range. No text can name it.
    pub fn range_index(&mut self) -> Result<u32> {
        self.index_named(":")
    }

    /// The subscript `from:to`.
    pub fn range(&mut self, index: u32, ends: [Id; 2]) -> Id {
        let term = self.make(Node::Index(index));
        self.each(index, ends, term)
    }

    pub fn as_range(&self, id: Id) -> Option<[Id; 2]> {
        let Node::Array(Unary::Listed, each) = self.node(id) else { return None };
        let Node::Loop(l) = self.node(each) else { return None };
        (self.node(l.term) == Node::Index(l.index)).then_some([l.from, l.to])
    }

    /// `array[subscripts]`.
    pub fn part(&mut self, array: Id, subscripts: Id) -> Id {
        let is_entry = !self.subscripts(subscripts).into_iter().any(|own| self.is_array(own));
        self.make(match self.node(array) {
            Node::Whole(whole) if is_entry => whole.entry(subscripts),

            _ => Node::Arrays(Pairing::Part, array, subscripts),
        })
    }

    /// `id` as an array times one number and over another.
    pub(super) fn without_scalars(&mut self, id: Id) -> (Id, Id, Id) {
        let one = self.number(1.0);
        limits::deep(|| match self.node(id) {
            _ if !self.is_array(id) => (one, id, one),
            Node::Neg(a) => {
                let (array, times, over) = self.without_scalars(a);
                (array, self.neg(times), over)
            }
            Node::Binary(Binary::Mul, a, b) => {
                let (a, b) = (self.without_scalars(a), self.without_scalars(b));
                let is_ones = |id| matches!(self.node(id), Node::Array(Unary::Ones, _));
                let entries = match () {
                    () if is_ones(a.0) && self.is_array(b.0) => b.0,
                    () if is_ones(b.0) && self.is_array(a.0) => a.0,
                    () => self.mul(a.0, b.0),
                };
                (entries, self.mul(a.1, b.1), self.mul(a.2, b.2))
            }
            Node::Binary(Binary::Div, a, b) => {
                let (array, times, over) = self.without_scalars(a);
                match self.is_array(b) {
                    true => (self.div(array, b), times, over),
                    false => (array, times, self.mul(over, b)),
                }
            }
            _ => (id, one, one),
        })
    }

    pub(super) fn with_scalars(&mut self, (array, times, over): (Id, Id, Id)) -> Id {
        let scaled = self.mul(times, array);
        self.div(scaled, over)
    }

    /// The matrix product. Numbers go first, and a chain that ends in a vector is taken from the right.
    pub fn product(&mut self, a: Id, b: Id) -> Id {
        if !self.is_array(a) || !self.is_array(b) {
            return self.mul(a, b);
        }
        let (left, right) = (self.without_scalars(a), self.without_scalars(b));
        let (a, b) = (left.0, right.0);
        let is_vector = self.dimensions(b)[1].is_none();
        let bare = match (self.node(a), self.node(b)) {
            (Node::Array(Unary::Eye, _), _) => b,
            (_, Node::Array(Unary::Eye, _)) => a,
            (Node::Array(Unary::Diag, d), _) if is_vector && self.dimensions(d)[1].is_none() => {
                let entries = self.mul(d, b);
                let parts = self.without_scalars(entries);
                self.with_scalars(parts)
            }
            (Node::Array(Unary::Diag, _), Node::Arrays(Pairing::Product, first, second))
                if self.dimensions(first)[1].is_none() =>
            {
                let scaled = self.product(a, first);
                self.product(scaled, second)
            }
            (Node::Array(Unary::Transpose, ones), _)
                if is_vector && matches!(self.node(ones), Node::Array(Unary::Ones, _)) =>
            {
                self.reduce(Reduction::Sum, b)
            }
            (Node::Array(Unary::Transpose, unit), _)
                if is_vector && let Some(k) = self.as_unit_vector(unit) =>
            {
                self.picked(b, k)
            }
            (Node::Arrays(Pairing::Product, first, second), _) if is_vector => {
                let inner = limits::deep(|| self.product(second, b));
                limits::deep(|| self.product(first, inner))
            }
            _ => self.make(Node::Arrays(Pairing::Product, a, b)),
        };
        let scalars = (bare, self.mul(left.1, right.1), self.mul(left.2, right.2));
        self.with_scalars(scalars)
    }

    /// k, if `id` is column k of the identity.
    fn as_unit_vector(&self, id: Id) -> Option<Id> {
        let Node::Arrays(Pairing::Part, eye, subscripts) = self.node(id) else { return None };
        let [all, k] = self.subscripts(subscripts)[..] else { return None };
        let [from, to] = self.as_range(all).filter(|_| !self.is_array(k))?;
        (self.is(from, 1.0) && self.node(eye) == Node::Array(Unary::Eye, to)).then_some(k)
    }

    /// Entry `k` of a vector, taken inside the operations on single entries.
    fn picked(&mut self, id: Id, k: Id) -> Id {
        match self.node(id) {
            _ if !self.is_array(id) => id,
            Node::Arrays(Pairing::Stack, first, second)
                if let count = self.entry_count(first)
                    && let Some((at, count)) = self.as_number(k).zip(self.as_number(count)) =>
            {
                let later = self.number(at - count);
                limits::deep(|| {
                    if at <= count { self.picked(first, k) } else { self.picked(second, later) }
                })
            }
            node @ (Node::Neg(_) | Node::Call(..) | Node::Binary(..))
                if self.length(id) <= PICKED_SYMBOLS =>
            {
                let node = node.map_children(|child| self.picked(child, k));
                self.make(node)
            }
            _ => self.part(id, k),
        }
    }

    /// The transpose, taken inside wherever it may cancel there.
    pub fn transposed(&mut self, id: Id) -> Id {
        if !self.is_array(id) {
            return id;
        }
        let (array, times, over) = self.without_scalars(id);
        let [rows, columns] = self.dimensions(array);
        let bare = limits::deep(|| match self.node(array) {
            Node::Array(Unary::Transpose, a) => a,
            Node::Array(Unary::Eye | Unary::Diag, _) if columns.is_some() => array,
            Node::Whole(Whole::Table(number)) if self.is_symmetric(number) => array,
            Node::Arrays(Pairing::Product, a, b) => {
                let (a, b) = (self.transposed(a), self.transposed(b));
                self.product(b, a)
            }
            node @ (Node::Binary(..) | Node::Call(..) | Node::If(..)) if rows.is_none() => {
                let node = node.map_children(|child| self.transposed(child));
                self.make(node)
            }
            _ => self.array(Unary::Transpose, array),
        });
        self.with_scalars((bare, times, over))
    }

    fn is_symmetric(&self, table: u32) -> bool {
        let table = &self.symbols.tables[table as usize].1;
        let [n, columns] = table.shape[..] else { return false };
        n == columns
            && (0..n).all(|i| (0..i).all(|j| table.values[i * n + j] == table.values[j * n + i]))
    }

    /// A row as a vector. Anything else stays.
    pub fn upright(&mut self, id: Id) -> Id {
        if self.dimensions(id)[0].is_none() { self.transposed(id) } else { id }
    }

    /// A number as an array of these dimensions. An array stays.
    pub fn filled(&mut self, id: Id, dimensions: Dimensions) -> Id {
        if self.is_array(id) {
            return id;
        }
        let [rows, columns] = dimensions.map(|axis| match axis {
            Some(length) => self.array(Unary::Ones, length),
            None => self.number(1.0),
        });
        let columns = self.transposed(columns);
        let ones = self.product(rows, columns);
        self.mul(id, ones)
    }
}
