//! The parameters of a model. Each variable of its formula is a *slot*, which holds one parameter,
//! or one for each label of a column.

use std::ops::Range;
use std::sync::Arc;

use super::rows::add_column;
use crate::data::Columns;
use crate::eval::Workspace;
use crate::formula::{Extent, Formula, Graph, Node};
use crate::linalg::Vector;

/// A column whose cells are numbers from 1 that stand for labels.
#[derive(Clone)]
pub struct Labels {
    pub name: String,
    pub column: usize,
    pub levels: Vec<String>,
}

#[derive(Clone)]
pub struct Slot {
    pub name: String,
    /// Its parameters.
    pub places: Range<usize>,
    pub labels: Option<Arc<Labels>>,
}

#[derive(Clone, Default)]
pub struct Slots {
    pub all: Vec<Slot>,
    /// Of the parameters.
    pub names: Arc<Vec<String>>,
}

impl Slot {
    /// The parameter that it holds in `row`.
    pub fn place(&self, data: &Columns, row: usize) -> usize {
        self.places.start
            + self.labels.as_ref().map_or(0, |labels| data.values[labels.column][row] as usize - 1)
    }
}

impl Slots {
    pub fn new(slots: impl IntoIterator<Item = (String, Option<Arc<Labels>>)>) -> Self {
        let (mut all, mut names) = (Vec::new(), Vec::new());
        for (name, labels) in slots {
            let first = names.len();
            match &labels {
                Some(labels) => {
                    names.extend(labels.levels.iter().map(|level| format!("{name}[{level}]")))
                }
                None => names.push(name.clone()),
            }
            all.push(Slot { name, places: first..names.len(), labels });
        }
        Self { all, names: Arc::new(names) }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn are_grouped(&self) -> bool {
        self.all.iter().any(|slot| slot.labels.is_some())
    }

    /// The columns that groups go by, the one with the most parameters first.
    pub fn groupings(&self) -> Vec<Arc<Labels>> {
        let mut found = Vec::from_iter(self.all.iter().filter_map(|slot| slot.labels.clone()));
        let count = |own: &Labels| self.by(own).count() * own.levels.len();
        found.sort_by_key(|own| (std::cmp::Reverse(count(own)), own.column));
        found.dedup_by_key(|own| own.column);
        found
    }

    /// The slots that go by these `labels`.
    pub fn by(&self, labels: &Labels) -> impl Iterator<Item = usize> {
        let column = labels.column;
        (0..self.len()).filter(move |slot| {
            self.all[*slot].labels.as_ref().is_some_and(|own| own.column == column)
        })
    }

    /// What each slot holds in `row`.
    pub fn values(&self, data: &Columns, row: usize, x: &Vector) -> Vector {
        Vector::from_fn(self.len(), |slot, _| x[self.all[slot].place(data, row)])
    }

    /// Fills a routine's inputs but for the variables that follow the slots.
    pub fn load(&self, work: &mut Workspace, data: &Columns, row: usize, x: &Vector) {
        let first = work.inputs.len() - data.values.len();
        work.inputs
            .iter_mut()
            .zip(&self.all)
            .for_each(|(input, slot)| *input = x[slot.place(data, row)]);
        work.inputs[first..]
            .iter_mut()
            .zip(&data.values)
            .for_each(|(input, column)| *input = column[row]);
    }

    /// `formula` in the parameters: a slot by group is an array, which its column indexes.
    pub fn indexed(&self, formula: &Formula) -> Formula {
        if !self.are_grouped() {
            return formula.clone();
        }
        let mut graph = Graph::new(false);
        graph.symbols = formula.graph.symbols.clone();
        graph.symbols.variables = self.all.iter().map(|slot| slot.name.clone()).collect();
        let extent = |slot: &Slot| Extent {
            first: slot.places.start,
            shape: slot.labels.iter().map(|own| own.levels.len()).collect(),
        };
        graph.symbols.extents = self.all.iter().map(extent).collect();
        let roots = graph.import(&formula.graph, &formula.roots, |graph, node| match node {
            Node::Variable(slot) if let Some(labels) = &self.all[slot as usize].labels => {
                let level = graph.make(Node::Column(labels.column as u32));
                graph.make(Node::Entry(slot, level))
            }
            _ => graph.make(node),
        });
        Formula::new(graph, roots)
    }

    /// `formula` and `data` with one value for each slot, and those values. A slot whose parameter
    /// differs among the rows, and that is not `pooled`, gets its values from a new column, and is
    /// itself a change of them.
    pub fn flattened(
        &self,
        formula: &Formula,
        data: &Columns,
        x: &Vector,
        pooled: &[usize],
    ) -> (Formula, Columns, Vector) {
        let (mut formula, mut data, mut origin) =
            (formula.clone(), data.clone(), self.values(data, 0, x));
        for (number, slot) in self
            .all
            .iter()
            .enumerate()
            .filter(|(number, slot)| slot.labels.is_some() && !pooled.contains(number))
        {
            let values = Vec::from_iter((0..data.lines.len()).map(|row| x[slot.place(&data, row)]));
            if values.iter().any(|value| *value != values[0]) {
                let (column, Formula { graph, roots, .. }) = (
                    add_column(&mut formula, &mut data, &slot.name, Arc::new(values)),
                    &mut formula,
                );
                for root in roots {
                    *root = graph.rewrite(*root, |graph, node| {
                        let id = graph.make(node);
                        if node == Node::Variable(number as u32) {
                            graph.add(column, id)
                        } else {
                            id
                        }
                    });
                }
                origin[number] = 0.0;
            }
        }
        (formula, data, origin)
    }

    /// `text` with the parameters of groups in backticks. If it names a slot by group as a whole, as
    /// `k` or `k[drug]`, there is a text for each label, and the label with it.
    pub fn spell(&self, text: &str) -> Vec<(Option<&str>, String)> {
        let is_part = |c: char| c.is_alphanumeric() || c == '_';
        let (mut pieces, mut rest, mut whole) = (vec![String::new()], text, None);
        while let Some(first) = rest.chars().next() {
            let mut length = match first {
                '`' => rest[1..].find('`').map_or(rest.len(), |end| end + 2),
                _ => rest.find(|c| !is_part(c)).unwrap_or(rest.len()).max(first.len_utf8()),
            };
            let (word, after) = rest.split_at(length);
            let subscript = after
                .strip_prefix('[')
                .and_then(|open| open.split_once(']'))
                .map(|(inside, _)| inside);
            let slot = self
                .all
                .iter()
                .filter(|slot| slot.name == word)
                .min_by_key(|slot| slot.labels.is_some() != subscript.is_some());
            let last = pieces.len() - 1;
            match slot.and_then(|slot| slot.labels.as_deref()) {
                None => pieces[last] += word,
                Some(labels) => {
                    length += subscript.map_or(0, |inside| inside.len() + 2);
                    let level = subscript
                        .map(crate::data::label)
                        .filter(|own| *own != labels.name || labels.levels.contains(own));
                    pieces[last] += &format!("`{word}[");
                    match level {
                        Some(level) => pieces[last] += &format!("{level}]`"),
                        None => {
                            whole = Some(labels);
                            pieces.push("]`".into());
                        }
                    }
                }
            }
            rest = &rest[length..];
        }
        match whole {
            Some(labels) => labels
                .levels
                .iter()
                .map(|level| (Some(level.as_str()), pieces.join(level)))
                .collect(),
            None => vec![(None, pieces.concat())],
        }
    }
}
