//! Vectors and matrices of formulas. Their entries are the roots of one formula, row by row.

use rustc_hash::FxHashMap;

use crate::formula::{Derivatives, Formula, Graph, Id, Loop, LoopKind, Node};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::limits;

/// Determinants of the parts of a square matrix, by Laplace's expansion.
struct Minors<'a> {
    graph: &'a mut Graph,
    entries: &'a [Id],
    order: usize,
    /// By the rows and the columns that are left, as bits.
    known: FxHashMap<[u64; 2], Id>,
}

impl<'a> Minors<'a> {
    fn new(graph: &'a mut Graph, entries: &'a [Id]) -> Result<Self> {
        let order = entries.len().isqrt();
        limits::check(
            order as f64,
            limits::DETERMINANT_ORDER,
            "rows in a determinant of formulas",
        )?;
        Ok(Self { graph, entries, order, known: FxHashMap::default() })
    }

    fn all(&self) -> u64 {
        (1 << self.order) - 1
    }

    fn of(&mut self, [rows, columns]: [u64; 2]) -> Result<Id> {
        if rows == 0 {
            return Ok(self.graph.number(1.0));
        } else if let Some(known) = self.known.get(&[rows, columns]) {
            return Ok(*known);
        } else if self.known.len() > limits::MINORS {
            fail!(
                "the determinant is too long to write out: the limit is {} minors", limits::MINORS;
                "take it at a point, as det(hess(f, x))"
            );
        }
        let (row, mut total) = (rows.trailing_zeros() as usize, self.graph.number(0.0));
        for (place, column) in (0..self.order).filter(|j| columns >> j & 1 == 1).enumerate() {
            let entry = self.entries[row * self.order + column];
            if !self.graph.is(entry, 0.0) {
                let minor = self.of([rows ^ 1 << row, columns ^ 1 << column])?;
                let term = self.graph.mul(entry, minor);
                total = match place % 2 {
                    0 => self.graph.add(total, term),
                    _ => self.graph.sub(total, term),
                };
            }
        }
        self.known.insert([rows, columns], total);
        Ok(total)
    }
}

impl Formula {
    /// A formula of `roots` alone, each in its shorter form.
    pub fn simplified(mut self, roots: &[Id], cancel: &Cancel) -> Result<Self> {
        let roots = roots.iter().map(|root| self.graph.shortest(*root, cancel));
        let roots = roots.collect::<Result<Vec<_>>>()?;
        Ok(self.copied(&roots, |node| node))
    }

    /// The entries of the gradient, or of the Hessian. If the variables are too many to list, the
    /// gradient is an `each` over its rule.
    pub fn derivative_entries(&self, is_hessian: bool, cancel: &Cancel) -> Result<Self> {
        let mut derivatives = Derivatives::new(self, None, cancel)?;
        if is_hessian && self.size() != Some(derivatives.rows.len()) {
            fail!(
                "this Hessian has no list of entries: its size is open, or over {}", limits::PRINTED_VARIABLES;
                "declare a size, as in def f(x[3]); or take hess(f, x) at a point"
            );
        }
        let mut roots = match is_hessian {
            true => derivatives.hessian()?.concat(),
            false => derivatives.gradient.clone(),
        };
        let Derivatives { mut formula, rows, .. } = derivatives;
        for (root, row) in roots.iter_mut().zip(rows) {
            *root = formula.graph.for_each_entry(row, *root);
        }
        Ok(formula.copied(&roots, |node| node))
    }

    /// The gradient of each root in turn.
    pub fn jacobian(&self, cancel: &Cancel) -> Result<Self> {
        let Some(size @ 1..=limits::PRINTED_VARIABLES) = self.size() else {
            fail!(
                "a Jacobian is written out for 1 to {} variables, of fixed size", limits::PRINTED_VARIABLES;
                "take jacobian(r, x) at a point"
            );
        };
        let count = size as f64 * self.roots.len() as f64;
        limits::check(count, limits::FORMULA_ENTRIES, "entries in a matrix of formulas")?;
        let row = |root: &Id| self.copied(&[*root], |node| node).derivative_entries(false, cancel);
        let rows = self.roots.iter().map(row).collect::<Result<Vec<_>>>()?;
        Self::joined(&rows.iter().collect::<Vec<_>>())
    }

    pub fn determinant(mut self, cancel: &Cancel) -> Result<Self> {
        let mut minors = Minors::new(&mut self.graph, &self.roots)?;
        let determinant = minors.of([minors.all(); 2])?;
        self.simplified(&[determinant], cancel)
    }

    /// By Cramer's rule.
    pub fn inverse(mut self, cancel: &Cancel) -> Result<Self> {
        let mut minors = Minors::new(&mut self.graph, &self.roots)?;
        let (all, order) = (minors.all(), minors.order);
        let determinant = minors.of([all; 2])?;
        let determinant = minors.graph.shortest(determinant, cancel)?;
        if minors.graph.is(determinant, 0.0) {
            fail!("the matrix is singular");
        }
        let mut roots = Vec::new();
        for (i, j) in (0..order).flat_map(|i| (0..order).map(move |j| (i, j))) {
            let minor = minors.of([all ^ 1 << j, all ^ 1 << i])?;
            let graph = &mut *minors.graph;
            let cofactor = if (i + j) % 2 == 0 { minor } else { graph.neg(minor) };
            let cofactor = graph.shortest(cofactor, cancel)?;
            let entry = graph.div(cofactor, determinant);
            roots.push(graph.tidy(entry));
        }
        Ok(self.copied(&roots, |node| node))
    }
}

impl Graph {
    /// `rule` for every value of the indices in `entry`, such as `x[k]`.
    fn for_each_entry(&mut self, entry: Id, mut rule: Id) -> Id {
        let (subscripts, lengths) = match self.node(entry) {
            Node::Element(at) => (at, vec![Node::Size]),
            Node::Entry(variable, at) => {
                let length = |length: &usize| Node::Number((*length as f64).to_bits());
                (at, self.symbols.shape(variable).iter().map(length).collect())
            }
            _ => return rule,
        };
        for (subscript, length) in self.subscripts(subscripts).into_iter().zip(lengths).rev() {
            if let Node::Index(index) = self.node(subscript) {
                let (from, to) = (self.number(1.0), self.make(length));
                let each = Loop { kind: LoopKind::Each, index, from, to, term: rule };
                rule = self.make(Node::Loop(each));
            }
        }
        rule
    }
}
