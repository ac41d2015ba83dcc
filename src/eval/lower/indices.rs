//! What is known before the variables are: the rows of loops, data, and checked indices.

use std::sync::Arc;

use super::stages::Lowering;
use crate::eval::index::map::Map;
use crate::eval::index::space::{Nested, Series, Space};
use crate::eval::index::{runs, strides};
use crate::formula::{Binary, Id, Loop, Node, Notation};
use crate::support::error::{Error, Result, fail};
use crate::support::{limits, number};

/// How many operations deep an index is searched for a pattern.
const DEPTH: u32 = 8;

/// One index of a subscript.
#[derive(Clone, Copy)]
struct Axis {
    index: Id,
    length: usize,
    /// Which of several it is, from 1.
    number: Option<usize>,
}

impl Lowering<'_> {
    /// The value at each row of `id`, which does not depend on the variables.
    fn values(&mut self, space: &Space, id: Id) -> Result<Series> {
        if let Some((first, step)) = self.as_ramp(space, id, DEPTH) {
            return Ok(Series::Ramp { first, step });
        }
        self.computed(space, id)
    }

    /// The same, rounded as the formula is written, which a ramp of fractions is not.
    pub fn computed(&mut self, space: &Space, id: Id) -> Result<Series> {
        let known = space.series(self.graph.node(id)).cloned();
        if let Some(series) = self.graph.as_number(id).map(Series::constant).or(known) {
            return Ok(series);
        }
        let chain = self.apart().results(&[id], space)?;
        Ok(Series::Listed(Arc::new(chain.evaluate(&[], None).inner.swap_remove(0))))
    }

    /// Recognises `2*i - 1` and its like without running through the rows.
    fn as_ramp(&self, space: &Space, id: Id, depth: u32) -> Option<(f64, f64)> {
        match self.graph.node(id) {
            Node::Number(bits) => Some((f64::from_bits(bits), 0.0)),
            Node::Binary(op, a, b) if depth > 0 => {
                let (a, b) =
                    (self.as_ramp(space, a, depth - 1)?, self.as_ramp(space, b, depth - 1)?);
                match op {
                    Binary::Add | Binary::Sub => Some((op.apply(a.0, b.0), op.apply(a.1, b.1))),
                    Binary::Mul if a.1 == 0.0 => Some((a.0 * b.0, a.0 * b.1)),
                    _ => None,
                }
            }
            leaf => match space.series(leaf)? {
                Series::Ramp { first, step } => Some((*first, *step)),
                _ => None,
            },
        }
    }

    /// The values of an index, a column, a table's entry or a loop without variables.
    pub fn leaf_values(&mut self, space: &Space, id: Id, need: Option<Id>) -> Result<Series> {
        match self.graph.node(id) {
            Node::Lookup(table, index) => {
                let table = self.graph.symbols.tables[table as usize].1.clone();
                Ok(match self.entries(space, id, index, &table.shape, need)? {
                    Map::Affine { first, stride: 0 } => Series::constant(table.values[first]),
                    map => Series::Listed(table.values).through(&map, space.rows),
                })
            }
            Node::Loop(l) => {
                let mut apart = self.apart();
                let (array, map) = apart.loop_values(space, id, l, need)?;
                let values = apart.chain.evaluate(&[], None).inner.swap_remove(array);
                Ok(Series::Listed(Arc::new(values)).through(&map, space.rows))
            }
            leaf => space.series(leaf).cloned().ok_or_else(|| {
                let name = self.graph.print(id, Notation::Text);
                Error::new(format!("`{name}` has no value here"))
                    .hint("ask for one entry, such as x[1], or give a point")
            }),
        }
    }

    /// The place in the point that the variable `id` has at each row.
    pub fn places(&mut self, space: &Space, id: Id, need: Option<Id>) -> Result<Map> {
        let symbols = &self.graph.symbols;
        match self.graph.node(id) {
            Node::Variable(number) => Ok(Map::fixed(symbols.first_place(number))),
            Node::Element(index) => self.entries(space, id, index, &[self.n], need),
            Node::Entry(number, subscripts) => {
                let (first, shape) = (symbols.first_place(number), symbols.shape(number).to_vec());
                let entries = self.entries(space, id, subscripts, &shape, need)?;
                Ok(entries.combined(1, &Map::fixed(first), space.rows))
            }
            _ => fail!("`{}` is not a variable", self.graph.print(id, Notation::Text)),
        }
    }

    /// The entry, counted row by row, that `whole`, which is `name[subscripts]`, reads at each row.
    fn entries(
        &mut self,
        space: &Space,
        whole: Id,
        subscripts: Id,
        shape: &[usize],
        need: Option<Id>,
    ) -> Result<Map> {
        let mut entries = Map::fixed(0);
        for (place, (index, &length)) in
            self.graph.subscripts(subscripts).into_iter().zip(shape).enumerate()
        {
            let axis = Axis { index, length, number: (shape.len() > 1).then_some(place + 1) };
            let along = self.entries_along(space, whole, axis, need)?;
            entries = if place == 0 { along } else { entries.combined(length, &along, space.rows) };
        }
        Ok(entries)
    }

    fn entries_along(
        &mut self,
        space: &Space,
        whole: Id,
        axis: Axis,
        need: Option<Id>,
    ) -> Result<Map> {
        let length = axis.length;
        if runs::are_worthwhile(1, space.rows)
            && let Some(indices) = strides::of(self.graph, space, axis.index, DEPTH)
        {
            let mut needed = None;
            let entries = strides::clamped(&indices, length, |row, index| {
                let needed = match &needed {
                    Some(needed) => needed,
                    None => needed.insert(self.needed(space, need)?),
                };
                self.excuse(space, whole, axis, (row, index as f64), needed)
            });
            return entries.map(Map::of_runs);
        }
        let indices = self.values(space, axis.index)?;
        let is_valid = |index: f64| index.fract() == 0.0 && (1.0..=length as f64).contains(&index);
        if let Series::Ramp { first, step } = indices
            && [0, 1.min(space.rows - 1), space.rows - 1]
                .iter()
                .all(|row| is_valid(indices.at(*row)))
        {
            return Ok(Map::Affine {
                first: first as usize - 1,
                stride: if space.rows == 1 { 0 } else { step as isize },
            });
        }
        let needed = self.needed(space, need)?;
        let mut entries = Vec::with_capacity(space.rows);
        for row in 0..space.rows {
            let index = indices.at(row);
            if !is_valid(index) {
                self.excuse(space, whole, axis, (row, index), &needed)?;
            }
            // A row that does not need the entry reads the nearest one, which keeps a band narrow.
            entries.push((index as u32).clamp(1, length as u32) - 1);
        }
        Ok(Map::listed(entries))
    }

    fn needed(&mut self, space: &Space, need: Option<Id>) -> Result<Series> {
        need.map_or(Ok(Series::constant(1.0)), |need| self.values(space, need))
    }

    /// Lets an index that is out of range pass, if its row does not need the entry.
    fn excuse(
        &self,
        space: &Space,
        whole: Id,
        axis: Axis,
        (row, index): (usize, f64),
        needed: &Series,
    ) -> Result<()> {
        if needed.at(row) == 0.0 && axis.length > 0 {
            return Ok(());
        }
        let (which, range) = match axis.number {
            Some(number) => (format!("index {number}"), "that index is a whole number"),
            None => ("the index".into(), "indices are whole numbers"),
        };
        let length = axis.length;
        fail!(
            "`{}` is out of range{}: {which} is {}", self.graph.print(whole, Notation::Text), space.describe_row(self.graph, row), number::exact(index);
            "{range} from 1 to {length}"
        )
    }

    pub fn nest(&mut self, space: &Space, l: Loop, need: Option<Id>) -> Result<Nested> {
        let (from, counts) = self.counts(space, l.index, [l.from, l.to], need)?;
        self.terms += counts.iter().map(|count| *count as f64).sum::<f64>();
        limits::check(self.terms, limits::TERMS, "terms in sums and products")?;
        Ok(space.nest(l.index, &from, counts))
    }

    /// At each row, the first value of a loop's `index` and the number of values that it takes.
    pub fn counts(
        &mut self,
        space: &Space,
        index: u32,
        [from, to]: [Id; 2],
        need: Option<Id>,
    ) -> Result<(Series, Vec<usize>)> {
        let (from, to) = (self.values(space, from)?, self.values(space, to)?);
        let needed = self.needed(space, need)?;
        let mut counts = vec![0; space.rows];
        for (row, count) in counts.iter_mut().enumerate().filter(|(row, _)| needed.at(*row) != 0.0)
        {
            let (first, last) = (from.at(row), to.at(row));
            if first.fract() != 0.0 || last.fract() != 0.0 {
                fail!(
                    "`{}` runs from {first} to {last}{}, but its bounds must be whole numbers", self.graph.symbols.indices[index as usize], space.describe_row(self.graph, row);
                    "change n, or round the bound with floor(…)"
                );
            }
            *count = (last - first + 1.0).max(0.0) as usize;
        }
        Ok((from, counts))
    }
}
