//! Arrays by their names and as lists, and the functions that take a whole array.

use std::sync::Arc;

use super::brackets::enclosed;
use super::lexer::written;
use super::parser::{Parser, Tree};
use super::syntax::follows_value;
use crate::formula::array::{Pairing, Reduction, Unary, Whole};
use crate::formula::graph::{Id, LoopKind, Node};
use crate::formula::operation::Func;
use crate::formula::symbols::{Table, subscripted};
use crate::support::error::{Error, Result, fail, nearest};

/// The functions of arrays that are no others, each as it is called.
pub const USAGES: [(&str, &str); 13] = [
    ("mean", "mean(v)"),
    ("sumsq", "sumsq(v)"),
    ("dot", "dot(u, v)"),
    ("norm", "norm(v), norm(v, 1) or norm(v, inf)"),
    ("logsumexp", "logsumexp(v)"),
    ("len", "len(v)"),
    ("trace", "trace(A)"),
    ("transpose", "transpose(A)"),
    ("diag", "diag(v) or diag(A)"),
    ("eye", "eye(n)"),
    ("identity", "identity(n)"),
    ("ones", "ones(n)"),
    ("interp", "interp(x, X, Y)"),
];

impl Parser<'_> {
    pub fn whole(&mut self, name: &str, whole: Whole) -> Result<Id> {
        if let shape @ [_, _, _, ..] = self.graph.declared_shape(whole) {
            let first = subscripted(name, &vec![1; shape.len()]);
            fail!("`{name}` is declared as {}, and is neither a vector nor a matrix", subscripted(name, shape); "write one entry, such as {first}");
        }
        Ok(self.graph.make(Node::Whole(whole)))
    }

    /// A name with a point in it that is no column: NumPy's `A.T`, or else an error.
    pub fn dotted(&mut self, name: &str) -> Result<Id> {
        let is_array = |own: &&str| {
            self.table_named(own).is_some()
                || self.variables.contains_key(*own)
                || self.graph.symbols.vector.as_deref() == Some(own)
        };
        let Some(array) = name.strip_suffix(".T").filter(is_array) else {
            return Err(self.unknown_member(name));
        };
        let array = self.named(array)?;
        self.of_array("transpose", array)
    }

    pub fn unknown_member(&self, name: &str) -> Error {
        let owner = &name[..=name.find('.').unwrap_or(0)];
        let names = self.scope.tables.keys().chain(self.scope.constants.keys());
        let members =
            Vec::from_iter(names.filter(|own| own.starts_with(owner)).map(String::as_str));
        let error = Error::new(format!("`{name}` is not known here"));
        match nearest(name, &members) {
            _ if members.is_empty() => {
                error.hint("write a name without its module; `d.hours` needs a script's table d")
            }
            Some(near) => error
                .hint(format!("did you mean `{near}`? A column of text has no place in a formula")),
            None => error.hint(format!("the numbers there are {}", members.join(", "))),
        }
    }

    /// `[a, b, …]`, whose bracket is at `at`. Items that are vectors join end to end, and lists of
    /// numbers are the rows of a matrix.
    pub fn list(&mut self, at: usize, items: &[&Tree]) -> Result<Id> {
        if items.len() < 2 {
            fail!("square brackets are for indices, as in x[i]"; "group with round brackets");
        }
        let opens_list = |own: usize| self.tokens[own].is("[") && !follows_value(self.tokens, own);
        let is_row = |item: &&Tree| self.token_of(item).is_some_and(opens_list);
        let has_rows = items.iter().all(is_row);

        let values = items.iter().map(|item| self.value(item)).collect::<Result<Vec<_>>>()?;
        let numbers = |id: &Id| match self.graph.node(*id) {
            Node::Whole(Whole::Table(own))
                if has_rows
                    && let table = &self.graph.symbols.tables[own as usize].1
                    && table.shape.len() == 1 =>
            {
                Some(table.values.to_vec())
            }

            _ => self.graph.constant(*id).map(|number| vec![number]),
        };
        if let Some(rows) = values.iter().map(numbers).collect::<Option<Vec<_>>>() {
            if rows.iter().any(|row| row.len() != rows[0].len()) {
                fail!("the rows of this matrix differ in length");
            }
            let shape = [rows.len()].into_iter().chain(has_rows.then(|| rows[0].len())).collect();
            let end = at + 1 + enclosed(&self.tokens[at..]).map_or(0, <[_]>::len);
            let name =
                Vec::from_iter(written(self.source, &self.tokens[at..=end]).split_whitespace())
                    .join(" ");

            let table =
                self.graph.enter_table(&name, &Table { values: Arc::new(rows.concat()), shape });
            return Ok(self.graph.make(Node::Whole(Whole::Table(table))));
        } else if has_rows || values.iter().any(|id| self.graph.is_matrix(*id)) {
            fail!("a matrix in a list holds only numbers"; "declare the matrix as a variable, such as X[2,2], or write its rows apart");
        }
        let (first, later) = (self.graph.upright(values[0]), &values[1..]);
        Ok(later.iter().fold(first, |stack, item| {
            let item = self.graph.upright(*item);
            self.graph.make(Node::Arrays(Pairing::Stack, stack, item))
        }))
    }

    /// `each(i, from, to, term)` as a vector, or as a matrix whose rows are its terms.
    pub fn each(&mut self, arguments: &[&Tree]) -> Result<Id> {
        let each = self.repeated(LoopKind::Each, arguments)?;
        if let Node::Loop(l) = self.graph.node(each) {
            let mut term = l.term;
            if let Node::Loop(inner) = self.graph.node(term)
                && inner.kind == LoopKind::Each
            {
                term = self.graph.array(Unary::Listed, term);
            }
            let is_ragged = |length: &Id| self.graph.uses_index(*length, l.index);
            let lengths = Vec::from_iter(self.graph.dimensions(term).into_iter().flatten());
            if lengths.len() > 1 || lengths.iter().any(is_ragged) {
                fail!("the terms of this `each` are no rows of a matrix"; "reduce each term to a number first, as in max(each(i, 1, n, max(…)))");
            }
            return Ok(self.graph.each(l.index, [l.from, l.to], term));
        }
        Ok(each)
    }

    /// An argument that is wanted as an array. If a fit's columns would make it a number, they stand for
    /// all their rows.
    fn whole_argument(&mut self, tree: &Tree) -> Result<Id> {
        let id = self.value(tree)?;
        if self.graph.is_array(id)
            || !self.graph.uses_columns(id)
            || self.scope.whole_columns.is_empty()
        {
            return Ok(id);
        }
        self.takes_whole_columns = true;
        let id = self.value(tree);
        self.takes_whole_columns = false;
        id
    }

    /// The call of `name`, if with these arguments it is a function of arrays.
    pub fn array_call(&mut self, name: &str, arguments: &[&Tree]) -> Result<Option<Id>> {
        let name = name.strip_suffix("linalg.norm").map_or(name, |_| "norm");
        let usage = USAGES.iter().find(|(own, _)| *own == name).map(|(_, usage)| usage);
        Ok(Some(match (name, arguments) {
            ("eye" | "identity" | "ones", [length]) => {
                let length = self.whole_number(length)?;
                if self.graph.as_number(length).is_some_and(|own| own < 1.0 || own.fract() != 0.0) {
                    fail!("the size of `{name}` is a whole number from 1 up");
                }
                self.graph.array(if name == "ones" { Unary::Ones } else { Unary::Eye }, length)
            }
            ("interp", [x, knots, values]) => {
                let (x, knots, values) =
                    (self.value(x)?, self.whole_argument(knots)?, self.whole_argument(values)?);
                self.interpolation(x, knots, values)?
            }
            ("dot", [a, b]) => {
                let (a, b) = (self.whole_argument(a)?, self.whole_argument(b)?);
                self.check_vectors("dot", a, b)?;
                self.graph.make(Node::Arrays(Pairing::Dot, a, b))
            }
            ("norm", [a, order]) => {
                let a = self.whole_argument(a)?;
                self.norm(a, order)?
            }
            ("dot" | "interp", _) | (_, [] | [_, _, ..]) => match usage {
                Some(usage) => {
                    fail!("`{name}` does not take {} arguments", arguments.len(); "write {usage}; a list such as [a, b] is a vector")
                }
                None => return Ok(None),
            },
            (_, [a]) if usage.is_some() || Reduction::named(name).is_some() => {
                let a = self.whole_argument(a)?;
                self.of_array(name, a)?
            }
            _ => return Ok(None),
        }))
    }

    /// A function of one array.
    pub fn of_array(&mut self, name: &str, a: Id) -> Result<Id> {
        let [rows, columns] = self.graph.dimensions(a);
        let is_square = |own: &mut Self| {
            rows.zip(columns).is_some_and(|(rows, columns)| own.graph.agree(rows, columns))
        };
        let wanted = match name {
            "transpose" if !self.graph.is_array(a) && !self.graph.is_active(a) => return Ok(a),
            "trace" if !is_square(self) => "a square matrix",
            "diag" if self.graph.vector_length(a).is_none() && !is_square(self) => {
                "a vector or a square matrix"
            }
            "norm" if rows.and(columns).is_some() => {
                return self.misfit(
                    format!("the norm of {} can be read two ways", self.graph.describe(a)),
                    "write sqrt(sumsq(A)) for the Frobenius norm",
                );
            }
            _ if !self.graph.is_array(a) => "a vector or a matrix",
            "len" => return Ok(rows.or(columns).unwrap_or(a)),
            "transpose" => return Ok(self.graph.array(Unary::Transpose, a)),
            _ => {
                let (op, a) = match Reduction::named(name) {
                    Some(reduction) => (Unary::Reduce(reduction), a),
                    None => (Unary::Diag, self.graph.upright(a)),
                };
                return Ok(self.graph.array(op, a));
            }
        };
        let hint = match name {
            "sum" | "prod" => format!(
                "write {name}(i, 1, n, x[i]), with the index, its first and last value, and the term; or declare a vector, as x[3]"
            ),
            "max" | "min" => {
                format!("write {name}(a, b) for two numbers, or declare a vector, as x[3]")
            }
            _ => "declare a variable with its size, as x[3], or list numbers as [a, b]".into(),
        };
        self.misfit(format!("`{name}` takes {wanted}, not {}", self.graph.describe(a)), &hint)
    }

    fn check_vectors(&mut self, name: &str, a: Id, b: Id) -> Result<()> {
        let lengths = self.graph.vector_length(a).zip(self.graph.vector_length(b));
        if lengths.is_some_and(|(a, b)| self.graph.agree(a, b)) {
            return Ok(());
        }
        let message = format!(
            "`{name}` takes two vectors of one length, not {} and {}",
            self.graph.describe(a),
            self.graph.describe(b)
        );
        self.misfit(
            message,
            "declare a variable with its size, as x[3]; a matrix multiplies with *",
        )
    }

    fn norm(&mut self, a: Id, order: &Tree) -> Result<Id> {
        self.of_array("norm", a)?;
        let p = match self.bare_name(order).to_lowercase().as_str() {
            "inf" | "infinity" => Some(f64::INFINITY),
            _ => self.value(order).map(|order| self.graph.constant(order))?,
        };
        Ok(match p {
            Some(1.0) => self.graph.reduce(Reduction::Norm1, a),
            Some(2.0) => self.graph.reduce(Reduction::Norm2, a),
            Some(f64::INFINITY) => self.graph.reduce(Reduction::NormInf, a),
            Some(p @ 1.0..) => {
                let (sizes, one) = (self.graph.call(Func::Abs, a), self.graph.number(1.0));
                let (powers, order) = (self.graph.power(sizes, p), self.graph.number(p));
                let (sum, root) =
                    (self.graph.reduce(Reduction::Sum, powers), self.graph.div(one, order));
                self.graph.pow(sum, root)
            }
            _ => {
                fail!("the order of a norm is a number from 1 up, or inf"; "write norm(v, 1), norm(v) or norm(v, inf)")
            }
        })
    }

    fn interpolation(&mut self, x: Id, knots: Id, values: Id) -> Result<Id> {
        self.check_vectors("interp", knots, values)?;
        let Node::Whole(Whole::Table(table)) = self.graph.node(knots) else {
            fail!("the knots of `interp` are data"; "give the name of an array, or a list such as [0, 1, 3]")
        };
        let (name, table) = &self.graph.symbols.tables[table as usize];
        if let Some(at) = table
            .values
            .windows(2)
            .position(|pair| pair[0].partial_cmp(&pair[1]) != Some(std::cmp::Ordering::Less))
        {
            fail!("the knots of `interp` must rise, and entry {} of `{name}` does not", at + 2; "sort the table by them, and drop repeats");
        }
        let tables = self.graph.intern(Node::Subscripts(knots, values));
        Ok(self.graph.make(Node::Arrays(Pairing::Interp, x, tables)))
    }
}
