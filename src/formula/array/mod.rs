//! Vectors and matrices as a formula is written. They are lowered to loops before any number is computed.

mod build;
pub mod calculus;
mod lower;
pub mod operation;

pub use operation::{Pairing, Reduction, Unary, Whole};

use super::graph::{Graph, Id, LoopKind, Node};
use super::notation::Notation;

/// The numbers of rows and of columns. A vector has only the first, a row only the second.
pub type Dimensions = [Option<Id>; 2];

pub const SCALAR: Dimensions = [None; 2];

impl Whole {
    pub fn entry(self, subscripts: Id) -> Node {
        match self {
            Self::Variable(number) => Node::Entry(number, subscripts),
            Self::Vector => Node::Element(subscripts),
            Self::Table(number) => Node::Lookup(number, subscripts),
        }
    }
}

impl Node {
    pub fn is_of_arrays(self) -> bool {
        matches!(self, Self::Whole(_) | Self::Array(..) | Self::Arrays(..))
    }
}

impl Graph {
    pub fn has_arrays(&self) -> bool {
        !self.dimensions.is_empty()
    }

    pub fn is_array(&self, id: Id) -> bool {
        self.dimensions.contains_key(&id)
    }

    pub fn is_matrix(&self, id: Id) -> bool {
        self.dimensions(id).iter().all(Option::is_some)
    }

    pub fn dimensions(&self, id: Id) -> Dimensions {
        self.dimensions.get(&id).copied().unwrap_or(SCALAR)
    }

    /// The length of a vector or a row.
    pub fn vector_length(&self, id: Id) -> Option<Id> {
        let [rows, columns] = self.dimensions(id);
        rows.xor(columns)
    }

    pub fn entry_count(&mut self, id: Id) -> Id {
        let one = self.number(1.0);
        self.dimensions(id).into_iter().flatten().fold(one, |count, own| self.mul(count, own))
    }

    /// The shape of a variable or a table as it is declared. The open vector has none.
    pub fn declared_shape(&self, whole: Whole) -> &[usize] {
        match whole {
            Whole::Variable(number) => self.symbols.shape(number),
            Whole::Table(number) => &self.symbols.tables[number as usize].1.shape,
            Whole::Vector => &[],
        }
    }

    /// Records the dimensions of a new node, whose operands fit.
    pub fn measure(&mut self, id: Id) {
        let own = match self.node(id) {
            Node::Whole(Whole::Vector) => [Some(self.make(Node::Size)), None],
            Node::Whole(whole) => {
                let shape = self.declared_shape(whole).to_vec();
                let length = |axis| shape.get(axis).filter(|_| shape.len() <= 2);
                [0, 1].map(|axis| length(axis).map(|length| self.number(*length as f64)))
            }
            Node::Array(op, a) => match (op, self.dimensions(a), self.node(a)) {
                (Unary::Transpose, [rows, columns], _) => [columns, rows],
                (Unary::Diag, [rows @ Some(_), Some(_)], _) => [rows, None],
                (Unary::Diag, ..) => [self.vector_length(a); 2],
                (Unary::Eye, ..) => [Some(a); 2],
                (Unary::Ones, ..) => [Some(a), None],
                (Unary::Listed, _, Node::Loop(l)) => {
                    let (span, one) = (self.sub(l.to, l.from), self.number(1.0));
                    let count = self.add(span, one);
                    [Some(self.tidy(count)), self.vector_length(l.term)]
                }
                _ => SCALAR,
            },
            Node::Arrays(op, a, b) => match op {
                Pairing::Product => [self.dimensions(a)[0], self.dimensions(b)[1]],
                Pairing::Dot => SCALAR,
                Pairing::Part => self.along_axes(a, b).map(|own| self.vector_length(own?)),
                Pairing::Stack => {
                    let (first, second) = (self.entry_count(a), self.entry_count(b));
                    let count = self.add(first, second);
                    [Some(self.tidy(count)), None]
                }
                Pairing::Interp => self.dimensions(a),
            },
            Node::Subscripts(..) => SCALAR,
            Node::Loop(l) if l.kind == LoopKind::Each => SCALAR,
            node => {
                node.children().find_map(|own| self.dimensions.get(&own)).copied().unwrap_or(SCALAR)
            }
        };
        self.dimensions.extend((own != SCALAR).then_some((id, own)));
    }

    /// The subscript of the rows of `array`, and that of its columns.
    fn along_axes(&self, array: Id, subscripts: Id) -> [Option<Id>; 2] {
        let mut subscripts = self.subscripts(subscripts).into_iter();
        self.dimensions(array).map(|axis| axis.and_then(|_| subscripts.next()))
    }

    /// `a vector of 3`, or `a 3×2 matrix`.
    pub fn describe(&self, id: Id) -> String {
        let length = |id: Id| match (self.node(id), self.symbols.required_size) {
            (Node::Size, Some(size)) => size.to_string(),
            _ => self.print(id, Notation::Text),
        };
        match self.dimensions(id).map(|axis| axis.map(length)) {
            [None, None] => "a number".into(),
            [Some(rows), None] => format!("a vector of {rows}"),
            [None, Some(columns)] => format!("a row of {columns}"),
            [Some(rows), Some(columns)] => format!("a {rows}×{columns} matrix"),
        }
    }

    /// Whether two lengths are the same. If they are at one size of the open vector, it must have that.
    pub fn agree(&mut self, a: Id, b: Id) -> bool {
        if a == b {
            return true;
        }
        let gap = self.sub(a, b);
        let gap = self.tidy(gap);
        let at_size = |n: f64| self.at_size(gap, Some(n));
        let root =
            || at_size(0.0).zip(at_size(1.0)).map(|(first, second)| first / (first - second));
        let size = self.symbols.required_size.map(|size| size as f64).or_else(root);
        let size = size.filter(|n| *n >= 1.0 && n.fract() == 0.0 && at_size(*n) == Some(0.0));
        if let Some(size) = size {
            self.symbols.required_size = Some(size as usize);
        }
        size.is_some() || self.is(gap, 0.0)
    }

    /// Whether `a` and `b` have one shape.
    pub fn conform(&mut self, a: Id, b: Id) -> bool {
        self.dimensions(a).into_iter().zip(self.dimensions(b)).all(|axes| match axes {
            (Some(a), Some(b)) => self.agree(a, b),
            (a, b) => a == b,
        })
    }
}
