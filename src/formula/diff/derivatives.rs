//! Gradients and Hessians as formulas.

use crate::formula::simplify::conditions::Facts;
use crate::formula::{Formula, Graph, Id, Loop, LoopKind, Node, Notation, Scope, Shape};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;

/// Loops of up to this many terms are written out when the derivatives by `x[1]`, `x[2]`, … are asked.
const UNROLLED_TERMS: f64 = 1000.0;

/// The first derivatives of a formula, and the means to get the second.
pub struct Derivatives {
    /// Holds the graph that all the ids refer to.
    pub formula: Formula,
    /// The variable of each row. An array that is large or of open size has one row, such as `x[k]`.
    pub rows: Vec<Id>,
    pub columns: Vec<Id>,
    pub gradient: Vec<Id>,
    /// The second derivatives in the notation of arrays, if those are wanted.
    blocks: Option<Vec<Vec<Id>>>,
    cancel: Cancel,
}

impl Derivatives {
    /// `n` is the size of an indexed formula, if it is known.
    pub fn new(formula: &Formula, n: Option<usize>, cancel: &Cancel) -> Result<Self> {
        let mut formula = formula.clone();
        let (named, mut root) = (formula.size(), formula.roots[0]);
        let graph = &mut formula.graph;
        let (rows, columns) = match (named, n) {
            (Some(count), _)
                if graph.symbols.has_shapes() && count <= limits::PRINTED_VARIABLES =>
            {
                root = graph.unrolled(root, count)?;
                let entries: Vec<Id> =
                    (0..count).map(|place| graph.entry(graph.symbols.locate(place))).collect();
                (entries.clone(), entries)
            }
            (Some(_), _) => {
                let count = graph.symbols.variables.len();
                limits::check(
                    count as f64,
                    limits::PRINTED_VARIABLES,
                    "variables to print derivatives for",
                )
                .map_err(|error| {
                    error.hint("ask for their values at a point, or for one derivative")
                })?;
                (graph.general_entries()?, graph.general_entries()?)
            }
            (None, Some(n)) if n <= limits::PRINTED_VARIABLES => {
                root = graph.unrolled(root, n)?;
                let elements: Vec<Id> =
                    (1..=n).map(|k| graph.element(Node::Number((k as f64).to_bits()))).collect();
                (elements.clone(), elements)
            }
            (None, _) => {
                let (k, l) = (graph.fresh_index(&[])?, graph.fresh_index(&[])?);
                (vec![graph.element(Node::Index(k))], vec![graph.element(Node::Index(l))])
            }
        };
        let gradient = rows
            .iter()
            .map(|row| graph.tidy_derivative(root, &[*row], cancel))
            .collect::<Result<_>>()?;
        Ok(Self { formula, rows, columns, gradient, blocks: None, cancel: cancel.clone() })
    }

    /// The same by whole variables, if the formula is written in arrays and each of its parts has a rule.
    pub fn as_written(
        formula: &Formula,
        n: Option<usize>,
        with_hessian: bool,
        cancel: &Cancel,
    ) -> Result<Self> {
        let in_arrays = || {
            let mut formula = Some(formula.written()).filter(|own| own.graph.has_arrays())?.clone();
            let graph = &mut formula.graph;
            let rows = Some(graph.whole_variables())
                .filter(|own| own.len() <= limits::PRINTED_VARIABLES)?;
            let gradient = graph.array_gradient(formula.roots[0], &rows)?;
            let row =
                |slope: &Id| rows.iter().map(|by| graph.array_jacobian(*slope, *by)).collect();
            let blocks = if with_hessian {
                Some(gradient.iter().map(row).collect::<Option<_>>()?)
            } else {
                None
            };
            Some(Self {
                formula,
                columns: rows.clone(),
                rows,
                gradient,
                blocks,
                cancel: cancel.clone(),
            })
        };
        in_arrays().map_or_else(|| Self::new(formula, n, cancel), Ok)
    }

    pub fn hessian(&mut self) -> Result<Vec<Vec<Id>>> {
        if let Some(blocks) = &self.blocks {
            return Ok(blocks.clone());
        }
        let (graph, mut work) = (&self.formula.graph, 0.0);
        // For each entry of the gradient, the columns whose derivative may not be 0.
        let mut present = Vec::new();
        for (i, slope) in self.gradient.iter().enumerate() {
            let nodes = graph.reachable(&[*slope]);
            let is_used = |column: &Id| {
                !matches!(graph.node(*column), Node::Variable(_))
                    || nodes.binary_search(column).is_ok()
            };
            let used: Vec<bool> = self.columns.iter().map(is_used).collect();
            work += (nodes.len() * used.iter().skip(i).filter(|is_used| **is_used).count()) as f64;
            present.push(used);
        }
        limits::check(work, limits::PRINTED_HESSIAN, "subexpressions in a Hessian to write out")
            .map_err(|error| error.hint("ask for its values at a point, or for one derivative"))?;
        let zero = self.formula.graph.number(0.0);
        let is_symmetric = self.rows == self.columns;
        let mut hessian: Vec<Vec<Id>> = Vec::new();
        for (i, slope) in self.gradient.iter().enumerate() {
            let entry = |(j, column): (usize, &Id)| match hessian.get(j) {
                // Rules with indices of their own for rows and columns are not symmetric as written.
                Some(earlier) if is_symmetric => Ok(earlier[i]),
                _ if !present[i][j] => Ok(zero),
                _ => self.formula.graph.tidy_derivative(
                    *slope,
                    &[*column, self.rows[i]],
                    &self.cancel,
                ),
            };
            let row = self.columns.iter().enumerate().map(entry).collect::<Result<_>>()?;
            hessian.push(row);
        }
        Ok(hessian)
    }

    /// Prints entries of a matrix or a vector, each abridged to its share of the output limit.
    pub fn print(&self, entries: &[Id], notation: Notation) -> Vec<String> {
        let share = (limits::PRINTED_BYTES / self.rows.len().max(1).pow(2)).max(2000);
        entries
            .iter()
            .map(|entry| self.formula.graph.print_within(*entry, notation, share))
            .collect()
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.formula.graph.is(id, 0.0)
    }
}

impl Formula {
    /// The derivative by the variable called `name`, such as `x` or `x[2]`.
    pub fn derivative(&self, name: &str) -> Result<Self> {
        let mut work = self.clone();
        let symbols = &self.graph.symbols;
        let variable = match (
            symbols.variables.iter().position(|known| known == name),
            &symbols.vector,
        ) {
            _ if let Some(entry) = symbols.find_entry(name) => work.graph.entry(entry),
            (Some(number), _) if symbols.shape(number as u32).is_empty() => {
                work.graph.make(Node::Variable(number as u32))
            }
            (_, None) if symbols.has_shapes() => fail!(
                "`{name}` is not one of the variables {}", self.signature();
                "name one number, such as {}", self.variable(0)
            ),
            (_, None) => return Err(Error::unknown("variable", name, &symbols.variables)),
            (_, Some(vector)) => {
                let Self { graph, roots, .. } =
                    Self::parse(name, Shape::Scalar, &Scope::default())?;
                match graph.node(roots[0]) {
                    Node::Element(index)
                        if graph.symbols.vector == symbols.vector
                            && graph.as_number(index).is_some() =>
                    {
                        work.graph.element(graph.node(index))
                    }
                    _ => fail!("unknown variable `{name}`"; "name one entry, such as {vector}[1]"),
                }
            }
        };
        let slope = work.graph.tidy_derivative(self.roots[0], &[variable], &Cancel::default())?;
        Ok(work.copied(&[slope], |node| node))
    }
}

impl Graph {
    /// The derivative by the first of `variables`. The others are those that gave `root`.
    fn tidy_derivative(&mut self, root: Id, variables: &[Id], cancel: &Cancel) -> Result<Id> {
        if cancel.is_raised() {
            fail!("interrupted");
        }
        let mut slope = self.derivative(root, variables[0])?;
        if self.varies_by_row(variables[0]) {
            slope = self.by_cases(slope);
        }
        let facts = self.ranges(variables);
        Ok(self.polished(slope, &facts))
    }

    /// That the indices of `variables` are in range.
    fn ranges(&mut self, variables: &[Id]) -> Facts {
        let (one, mut facts) = (self.number(1.0), Facts::default());
        for variable in variables {
            let (subscripts, ends) = match self.node(*variable) {
                Node::Element(index) => (index, vec![self.make(Node::Size)]),
                Node::Entry(number, subscripts) => {
                    let shape = self.symbols.shape(number).to_vec();
                    (subscripts, shape.into_iter().map(|end| self.number(end as f64)).collect())
                }
                _ => continue,
            };
            for (index, end) in self.subscripts(subscripts).into_iter().zip(ends) {
                facts = facts.with_range(self, index, [one, end]);
            }
        }
        facts
    }

    /// A scalar variable, or the entry of an array at these subscripts.
    pub fn entry(&mut self, (variable, subscripts): (u32, Vec<usize>)) -> Id {
        let indices: Vec<Id> = subscripts.iter().map(|index| self.number(*index as f64)).collect();
        self.entry_at(variable, &indices)
    }

    fn entry_at(&mut self, variable: u32, indices: &[Id]) -> Id {
        let subscripts = self.joined(indices);
        self.make(subscripts.map_or(Node::Variable(variable), |at| Node::Entry(variable, at)))
    }

    /// Each variable, with new indices standing for any entry of an array: `u[k,l]`, `v[k]`, `t`.
    fn general_entries(&mut self) -> Result<Vec<Id>> {
        let (mut indices, mut entries) = (Vec::new(), Vec::new());
        for variable in 0..self.symbols.variables.len() as u32 {
            let rank = self.symbols.shape(variable).len();
            while indices.len() < rank {
                let index = self.fresh_index(&[])?;
                indices.push(self.make(Node::Index(index)));
            }
            entries.push(self.entry_at(variable, &indices[..rank]));
        }
        Ok(entries)
    }

    pub fn element(&mut self, index: Node) -> Id {
        let index = self.make(index);
        self.make(Node::Element(index))
    }

    /// `root` with `n` set, and with short loops written out.
    pub fn unrolled(&mut self, root: Id, n: usize) -> Result<Id> {
        let n = self.number(n as f64);
        let mut root =
            self.rewrite(root, |graph, node| if node == Node::Size { n } else { graph.make(node) });
        // A loop whose bounds use an outer index can be written out only after the outer one.
        for _ in 0..limits::LOOP_NESTING {
            root = self.rewrite(root, |graph, node| match node {
                Node::Loop(l) if let Some(written) = graph.written_out(l) => written,
                _ => graph.make(node),
            });
        }
        self.check_size().map(|()| root)
    }

    fn written_out(&mut self, l: Loop) -> Option<Id> {
        let (from, to) = (self.as_number(l.from)?, self.as_number(l.to)?);
        let size = (to - from) * self.reachable(&[l.term]).len() as f64;
        if to - from >= UNROLLED_TERMS || size > 200.0 * UNROLLED_TERMS || from.abs() > 1e15 {
            return None;
        }
        let mut total = None;
        for value in from as i64..=to as i64 {
            let value = self.number(value as f64);
            let term = self.substitute(l.term, l.index, value);
            total = Some(total.map_or(term, |total| self.binary(l.kind.joint(), total, term)));
        }
        match l.kind {
            LoopKind::Max | LoopKind::Min => total,
            kind => Some(total.unwrap_or_else(|| self.number(f64::from(kind != LoopKind::Sum)))),
        }
    }
}
