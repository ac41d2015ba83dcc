//! What the operators mean between arrays, and what is said when their shapes do not fit.

use super::lexer::{Origin, span, written};
use super::parser::{Parser, Tree};
use crate::formula::array::Unary;
use crate::formula::graph::{Id, Node};
use crate::formula::operation::Binary;
use crate::support::error::{Error, Result};

impl Parser<'_> {
    /// Refuses an operand for its shape.
    pub fn misfit<T>(&mut self, message: String, hint: &str) -> Result<T> {
        self.has_misfit = true;
        Err(Error::new(message).hint(hint))
    }

    /// The value of `tree`, where a number is needed. An array of one entry is that.
    pub fn number(&mut self, tree: &Tree) -> Result<Id> {
        let id = self.value(tree)?;
        if !self.graph.is_array(id) {
            return Ok(id);
        }
        let lengths = Vec::from_iter(self.graph.dimensions(id).into_iter().flatten());
        match self.graph.joined(&lengths) {
            Some(first) if lengths.iter().all(|length| self.graph.is(*length, 1.0)) => {
                Ok(self.graph.part(id, first))
            }
            _ => {
                let message =
                    format!("this gives {}, and one number is needed", self.graph.describe(id));
                let hint =
                    "take sum(…), sumsq(…), norm(…) or one entry; `lsq` and `solve` take a vector";
                self.misfit(message, hint).map_err(|error| error.at(self.source, span(self.tokens)))
            }
        }
    }

    /// The token of the operator whose right operand is `tree`; or that operand's first, in `2x`.
    pub fn operator_before(&self, mut tree: &Tree) -> usize {
        let mut first = self.tokens.len() - 1;
        loop {
            first = first.min(self.token_of(tree).unwrap_or(first));
            let Some(inner) = tree.children().first() else { break };
            tree = inner;
        }
        let is_any =
            |at: usize, symbols: &[&str]| symbols.iter().any(|symbol| self.tokens[at].is(symbol));
        let start =
            (0..first).rev().take_while(|at| is_any(*at, &["(", "+", "-"])).last().unwrap_or(first);
        let before = start.checked_sub(1);
        before.filter(|at| self.tokens[*at].is_operator()).unwrap_or(start)
    }

    /// `a op b`, where `right` is the tree of b.
    pub fn operation(&mut self, op: Binary, [a, b]: [Id; 2], right: &Tree) -> Result<Id> {
        if !self.graph.has_arrays() || !self.graph.is_array(a) && !self.graph.is_array(b) {
            return Ok(self.graph.binary(op, a, b));
        }
        let at = self.operator_before(right);
        self.between_arrays(op, [a, b], at).map_err(self.place(at))
    }

    fn between_arrays(&mut self, op: Binary, mut sides: [Id; 2], at: usize) -> Result<Id> {
        let [a, b] = sides;
        let is_dotted = self.tokens[at].origin != Origin::Own && self.tokens[at].is_operator();
        let are_arrays = self.graph.is_array(a) && self.graph.is_array(b);
        match op {
            _ if is_dotted => {}
            Binary::Mul if are_arrays => return self.matrix_product(a, b, at),
            Binary::Div if are_arrays || self.graph.is_matrix(b) => {
                let message = format!(
                    "`/` does not divide {} by {}",
                    self.graph.describe(a),
                    self.graph.describe(b)
                );
                return self.misfit(message, "write ./ to divide entry by entry");
            }
            Binary::Pow if self.graph.is_matrix(a) || self.graph.is_matrix(b) => {
                return self.misfit(
                    "a power of a matrix can be read two ways".into(),
                    "write A*A for the product, or A.^2 for each entry",
                );
            }
            _ => {}
        }
        self.broadcast(&mut sides)?;
        Ok(self.graph.binary(op, sides[0], sides[1]))
    }

    fn matrix_product(&mut self, mut a: Id, mut b: Id, at: usize) -> Result<Id> {
        let is_vector = |own: &Self, id| own.graph.dimensions(id)[1].is_none();
        if self.tokens[at].is("@") {
            // As in NumPy, a vector lies whichever way the product needs.
            b = self.graph.upright(b);
            a = if is_vector(self, a) { self.graph.array(Unary::Transpose, a) } else { a };
        } else if self.tokens.iter().any(|token| token.is("@")) {
            return self.misfit(
                "beside `@`, a `*` between arrays can be read two ways".into(),
                "write .* for each entry, or @ for the matrix product",
            );
        }
        let fits = match (self.graph.dimensions(a)[1], self.graph.dimensions(b)[0]) {
            (Some(columns), Some(rows)) => self.graph.agree(columns, rows),
            (columns, rows) => columns == rows,
        };
        if fits {
            return Ok(self.graph.product(a, b));
        }
        let operator = if self.tokens[at].is_operator() {
            written(self.source, &self.tokens[at..=at])
        } else {
            "*"
        };
        let message = format!(
            "`{operator}` cannot multiply {} by {}",
            self.graph.describe(a),
            self.graph.describe(b)
        );
        let are_vectors = [a, b].iter().all(|id| self.graph.vector_length(*id).is_some());
        self.misfit(message, match (are_vectors, is_vector(self, a)) {
            (true, true) => "write .* to multiply entry by entry, or dot(a, b) or a'*b for the inner product",
            (false, true) => "write v'*A for a row times a matrix, or diag(v)*A to scale its rows",
            _ => "the left needs as many columns as the right has rows; ' transposes, and .* multiplies entry by entry",
        })
    }

    /// Checks that those of `operands` that are arrays have one shape. A row of a matrix, and a matrix of
    /// one column, may meet a vector.
    pub fn broadcast(&mut self, operands: &mut [Id]) -> Result<()> {
        let is_vector = |id: &Id| matches!(self.graph.dimensions(*id), [Some(_), None]);
        if operands.iter().any(is_vector) {
            let is_transposed = |own: &Self, id| {
                let nodes = own.graph.reachable(&[id]);
                nodes
                    .iter()
                    .any(|part| matches!(own.graph.node(*part), Node::Array(Unary::Transpose, _)))
            };
            for id in operands.iter_mut() {
                *id = match self.graph.dimensions(*id) {
                    [None, Some(_)] if !is_transposed(self, *id) => {
                        self.graph.array(Unary::Transpose, *id)
                    }
                    [Some(rows), Some(one)] if self.graph.is(one, 1.0) => {
                        let index = self.graph.range_index()?;
                        let all = self.graph.range(index, [one, rows]);
                        let first = self.graph.intern(Node::Subscripts(all, one));
                        self.graph.part(*id, first)
                    }
                    _ => *id,
                };
            }
        }
        let arrays = Vec::from_iter(operands.iter().copied().filter(|id| self.graph.is_array(*id)));
        match arrays.iter().find(|other| !self.graph.conform(arrays[0], **other)) {
            Some(other) => {
                let message = format!(
                    "the shapes differ: {} and {}",
                    self.graph.describe(arrays[0]),
                    self.graph.describe(*other)
                );
                let is_sized = self.graph.symbols.has_shapes()
                    || self.graph.symbols.vector.is_some()
                    || !arrays.iter().any(|id| self.graph.is_active(*id));
                self.misfit(message, match is_sized {
                    true => "arrays meet entry by entry, so they need one shape; a number meets any",
                    false => "a variable is one number unless its size is declared, as in --vars \"w[3], b\" or def f(w[3], b)",
                })
            }
            None => Ok(()),
        }
    }
}
