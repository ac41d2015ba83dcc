//! Finds the subexpression that makes a value or a derivative not finite.
//!
//! This walks the graph, which is slow; it serves messages and never a result.

use rustc_hash::{FxHashMap, FxHashSet};

use super::program::Program;
use crate::formula::{Binary, Func, Graph, Id, Loop, Node, Notation, select};
use crate::support::limits;
use crate::support::number::rounded;
use crate::support::special::BRANCH_POINT;

struct Walk<'a> {
    program: &'a Program,
    graph: &'a Graph,
    x: &'a [f64],
    row: usize,
    /// (index, value) of the loops around the current place.
    indices: Vec<(u32, f64)>,
    /// Values that are the same in every row, and values of the current row.
    known: [FxHashMap<Id, f64>; 2],
    /// Likewise, the nodes in which nothing was found.
    cleared: [FxHashSet<Id>; 2],
    of_derivative: bool,
}

impl Program {
    /// The data row and the cause of a value at `x`, or else of a derivative, that is not finite.
    pub fn diagnose(&self, x: &[f64]) -> Option<(usize, String)> {
        let of_derivative = crate::support::simd::all_finite(&self.results(x));
        let mut walk = Walk::new(self, x, of_derivative);
        (0..self.data.rows).find_map(|row| {
            walk.row = row;
            walk.forget_row();
            self.formula.roots.iter().find_map(|root| walk.cause(*root)).map(|cause| (row, cause))
        })
    }

    /// The same for the first (number, term, values of its indices) in which a cause is found.
    pub fn diagnose_terms(
        &self,
        x: &[f64],
        of_derivative: bool,
        mut terms: impl Iterator<Item = (usize, Id, Vec<(u32, f64)>)>,
    ) -> Option<(usize, String)> {
        let mut walk = Walk::new(self, x, of_derivative);
        terms.find_map(|(number, term, indices)| {
            walk.indices = indices;
            walk.forget_row();
            walk.cause(term).map(|cause| (number, cause))
        })
    }
}

impl<'a> Walk<'a> {
    fn new(program: &'a Program, x: &'a [f64], of_derivative: bool) -> Self {
        let (known, cleared) = Default::default();
        let graph = &program.formula.graph;
        Self { program, graph, x, row: 0, indices: Vec::new(), known, cleared, of_derivative }
    }

    fn forget_row(&mut self) {
        self.known[1].clear();
        self.cleared[1].clear();
    }

    /// Calls `visit` for each value of the loop's index, until it gives something.
    fn each<T>(&mut self, l: Loop, mut visit: impl FnMut(&mut Self) -> Option<T>) -> Option<T> {
        let range = self.value(l.from) as i64..=self.value(l.to) as i64;
        let outer = std::mem::take(&mut self.known[1]);
        let found = range.into_iter().find_map(|index| {
            self.indices.push((l.index, index as f64));
            self.forget_row();
            let found = visit(self);
            self.indices.pop();
            found
        });
        self.forget_row();
        self.known[1] = outer;
        found
    }

    fn value(&mut self, id: Id) -> f64 {
        let scope = usize::from(self.graph.varies_by_row(id));
        if let Some(value) = self.known[scope].get(&id) {
            return *value;
        }
        let symbols = &self.graph.symbols;
        let value = limits::deep(|| match self.graph.node(id) {
            Node::Variable(number) => self.x[symbols.first_place(number)],
            Node::Element(index) => self.entry(self.x, &[self.x.len()], index),
            Node::Entry(number, subscripts) => self.entry(
                &self.x[symbols.first_place(number)..],
                symbols.shape(number),
                subscripts,
            ),
            Node::Lookup(table, subscripts) => {
                let table = &symbols.tables[table as usize].1;
                self.entry(&table.values, &table.shape, subscripts)
            }
            Node::Index(own) => self
                .indices
                .iter()
                .rfind(|(index, _)| *index == own)
                .map_or(f64::NAN, |(_, value)| *value),
            column @ Node::Column(_) => {
                self.program.data.series(column).map_or(f64::NAN, |series| series.at(self.row))
            }
            Node::Neg(a) => -self.value(a),
            Node::Call(func, a) => func.apply(self.value(a)),
            Node::Binary(op, a, b) => op.apply(self.value(a), self.value(b)),
            Node::If(condition, then, otherwise) => {
                let truth = self.value(condition);
                let taken = self.value(if truth == 0.0 { otherwise } else { then });
                select(truth, taken, taken)
            }
            Node::Loop(l) => {
                let (op, mut total) = (l.kind.joint(), None);
                self.each(l, |walk| {
                    let term = walk.value(l.term);
                    total = Some(total.map_or(term, |total| op.apply(total, term)));
                    None::<()>
                });
                total.unwrap_or(f64::from(op == Binary::Mul))
            }
            _ => self.graph.as_number(id).unwrap_or(f64::NAN),
        });
        self.known[scope].insert(id, value);
        value
    }

    /// The entry of `array` at `subscripts`, or NaN if there is none.
    fn entry(&mut self, array: &[f64], shape: &[usize], subscripts: Id) -> f64 {
        let mut indices = self.graph.subscripts(subscripts).into_iter().zip(shape);
        let place = indices.try_fold(0, |place, (index, length)| {
            let index = (self.value(index) as usize).wrapping_sub(1);
            (index < *length).then(|| place * length + index)
        });
        place.map_or(f64::NAN, |place| array[place])
    }

    /// The innermost fault under `id`, along the branches that are taken.
    fn cause(&mut self, id: Id) -> Option<String> {
        let is_sound =
            if self.of_derivative { !self.graph.is_active(id) } else { self.value(id).is_finite() };
        if is_sound || !self.cleared[usize::from(self.graph.varies_by_row(id))].insert(id) {
            return None;
        }
        let inner = limits::deep(|| match self.graph.node(id) {
            Node::Loop(l) => self.each(l, |walk| walk.cause(l.term)),
            Node::If(condition, then, otherwise) => match self.value(condition) {
                0.0 => self.cause(otherwise),
                1.0 => self.cause(then),
                _ => self.cause(condition),
            },
            Node::Entry(..) | Node::Lookup(..) => None,
            node => node.children().find_map(|child| self.cause(child)),
        });
        inner.or_else(|| self.own_fault(id))
    }

    fn own_fault(&mut self, id: Id) -> Option<String> {
        let (value, node) = (self.value(id), self.graph.node(id));
        let operands: Vec<Id> = node
            .children()
            .flat_map(|child| self.graph.subscripts(child))
            .filter(|_| !matches!(node, Node::Loop(_)))
            .collect();
        let values: Vec<f64> = operands.iter().map(|operand| self.value(*operand)).collect();
        let fault = match (node, &values[..]) {
            (Node::Binary(op, ..), [order, _]) if let Some(rule) = op.fault_of_order(*order) => {
                format!("has no such order ({rule})")
            }
            _ if !value.is_finite() => format!("is {value}"),
            (Node::Binary(Binary::BesselJ | Binary::BesselI, ..), [order, 0.0])
                if *order < 2.0 && order.fract() != 0.0 =>
            {
                format!("has no finite {}derivative", if *order > 1.0 { "second " } else { "" })
            }
            (Node::Call(Func::Sqrt | Func::Cbrt, _), [0.0])
            | (Node::Call(Func::Acosh, _), [1.0])
            | (Node::Call(Func::LambertW, _), [BRANCH_POINT])
            | (Node::Call(Func::Asin | Func::Acos, _), [1.0 | -1.0]) => {
                "has no finite derivative".into()
            }
            (Node::Binary(Binary::Atan2 | Binary::Hypot, ..), [0.0, 0.0]) => {
                "has no derivative".into()
            }
            (Node::Binary(Binary::Pow, base, _), [0.0, power])
                if self.graph.is_active(base) && *power < 2.0 && power.fract() != 0.0 =>
            {
                format!("has no finite {}derivative", if *power > 1.0 { "second " } else { "" })
            }
            (Node::Binary(Binary::Pow, _, power), [base, _])
                if *base < 0.0 && self.graph.is_active(power) =>
            {
                "has no derivative by its exponent".into()
            }
            (
                Node::Call(Func::Log | Func::Log10 | Func::Log2 | Func::Sqrt | Func::Cbrt, _),
                [small],
            )
            | (Node::Binary(Binary::Div, ..), [_, small])
            | (Node::Binary(Binary::Pow, ..), [small, ..1.0])
                if *small != 0.0 && small.abs() < 1e-100 =>
            {
                "has a derivative too large to represent".into()
            }
            _ if value.abs() > 1e150 => {
                format!("is {}, and its derivative is too large to represent", rounded(value, 3))
            }
            _ => return None,
        };
        let show = |id| self.graph.print_within(id, Notation::Text, 120);
        let indices = self.indices.iter().map(|(index, value)| {
            format!("{} = {value}", self.graph.symbols.indices[*index as usize])
        });
        let given = operands
            .iter()
            .zip(&values)
            .filter(|(operand, _)| self.graph.as_number(**operand).is_none());
        let facts: Vec<String> = indices
            .chain(
                given
                    .map(|(operand, value)| format!("{} = {}", show(*operand), rounded(*value, 6))),
            )
            .collect();
        Some(format!(
            "`{}` {fault}{}{}",
            show(id),
            if facts.is_empty() { "" } else { " for " },
            facts.join(", ")
        ))
    }
}
