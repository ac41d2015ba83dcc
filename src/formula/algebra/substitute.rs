//! Putting numbers, arrays and formulas in place of variables and parameters.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::merge::{declared, united};
use crate::formula::symbols::subscripted;
use crate::formula::{Formula, Graph, Id, Node, Table};
use crate::support::error::{Error, Result, fail};

pub enum Replacement {
    /// One value, which may have variables of its own.
    Value(Arc<Formula>),
    /// The numbers for a variable that takes indices.
    Array(Table),
}

/// A replacement, once it is in the new graph.
#[derive(Clone, Copy)]
enum Placed {
    Value(Id),
    Table(u32),
}

impl Formula {
    /// Makes all the replacements at once. A variable goes unless a replacement brings it back.
    pub fn substituted(&self, replacements: &BTreeMap<String, Replacement>) -> Result<Self> {
        let own = &self.graph.symbols;
        let mut values = Vec::new();
        for (name, replacement) in replacements {
            self.check_replacement(name, replacement)?;
            if let Replacement::Value(value) = replacement {
                values.push(&value.graph.symbols);
            }
        }
        let mut brought =
            values.iter().map(|value| declared(value)).try_fold(Vec::new(), united)?;
        // A replacement that names a parameter means that parameter.
        brought.retain(|(name, _)| !own.columns.contains(name) || replacements.contains_key(name));
        let mut kept = declared(own);
        kept.retain(|old| !replacements.contains_key(&old.0) || brought.contains(old));
        brought.retain(|new| !kept.contains(new));
        let mut remaining = own.clone();
        remaining.vector.take_if(|vector| replacements.contains_key(vector));
        values.push(&remaining);
        let mut graph = Graph::over(united(kept, brought)?, &values)?;

        let mut placed = BTreeMap::new();
        for (name, replacement) in replacements {
            let entered = match replacement {
                Replacement::Array(table) => Placed::Table(graph.enter_table(name, table)),
                Replacement::Value(value) => {
                    let names = &value.graph.symbols.variables;
                    let by_name = |graph: &mut Graph, node| match node {
                        Node::Variable(number) => graph.named(&names[number as usize]).ok(),
                        _ => None,
                    };
                    Placed::Value(graph.adopt(value, &own.indices, &by_name)?[0])
                }
            };
            placed.insert(name, entered);
        }
        let roots = graph.adopt(self, &[], &|graph, node| {
            let name = match node {
                Node::Variable(number) | Node::Entry(number, _) => &own.variables[number as usize],
                Node::Column(number) => &own.columns[number as usize],
                Node::Element(_) | Node::Size => own.vector.as_ref()?,
                _ => return None,
            };
            Some(match (*placed.get(name)?, node) {
                (Placed::Value(id), _) => id,
                (Placed::Table(table), Node::Element(at) | Node::Entry(_, at)) => {
                    graph.make(Node::Lookup(table, at))
                }
                (Placed::Table(table), _) => {
                    graph.number(graph.symbols.tables[table as usize].1.values.len() as f64)
                }
            })
        })?;
        Ok(Self::tidied(graph, roots))
    }

    /// This formula at the point whose numbers are the roots of `point`.
    pub fn composed(&self, point: &Self) -> Result<Self> {
        let size = point.roots.len();
        self.check_size(size)?;
        let mut outer = self.clone();
        if self.graph.symbols.vector.is_some() || self.graph.symbols.has_shapes() {
            outer.unroll(size)?;
        }
        let mut graph = Graph::over(declared(&point.graph.symbols), &[&point.graph.symbols])?;
        let values = graph.adopt(point, &outer.graph.symbols.indices, &|_, _| None)?;
        let variables: Vec<Id> = (0..size).map(|place| outer.variable_id(place)).collect();
        // Each number of the point becomes a plain variable, numbered by its place.
        let places: FxHashMap<Id, u32> = variables.into_iter().zip(0..).collect();
        let mut copies: FxHashMap<Id, Id> = FxHashMap::default();
        for id in outer.graph.reachable(&outer.roots) {
            let node = match (places.get(&id), outer.graph.node(id)) {
                (Some(place), _) => Node::Variable(*place),
                (None, node) if node.is_variable() => {
                    fail!("an index is out of range, or a sum is too long to write out")
                }
                (None, node) => node.map_children(|child| copies[&child]),
            };
            copies.insert(id, outer.graph.make(node));
        }
        outer.roots.iter_mut().for_each(|root| *root = copies[root]);
        let roots = graph.adopt(&outer, &[], &|_, node| match node {
            Node::Variable(place) => Some(values[place as usize]),
            _ => None,
        })?;
        Ok(Self::tidied(graph, roots))
    }

    fn tidied(mut graph: Graph, roots: Vec<Id>) -> Self {
        // Tidying would cancel what makes 0/0 undefined.
        let is_defined = graph.undefined.is_empty();
        let roots = Vec::from_iter(
            roots.into_iter().map(|root| if is_defined { graph.tidy(root) } else { root }),
        );
        Self::new(graph, Vec::new()).copied(&roots, |node| node)
    }

    fn check_replacement(&self, name: &str, replacement: &Replacement) -> Result<()> {
        let own = &self.graph.symbols;
        let given = match replacement {
            Replacement::Array(table) => &table.shape[..],
            Replacement::Value(_) => &[],
        };
        let wanted = match own.variables.iter().position(|known| known == name) {
            Some(number) => own.shape(number as u32),
            None if own.vector.as_deref() == Some(name) && given.len() == 1 => given,
            None if own.vector.as_deref() == Some(name) => fail!("`{name}` takes a whole vector"),
            None if own.columns.iter().any(|known| known == name) => &[],
            None => {
                let known = own.vector.iter().chain(&own.variables).chain(&own.columns);
                return Err(Error::unknown("variable", name, &known.collect::<Vec<_>>()));
            }
        };
        match wanted {
            _ if wanted == given => Ok(()),
            [] => fail!("`{name}` takes one number or one formula"),
            _ => fail!("`{name}` takes an array of the shape {}", subscripted("", wanted)),
        }
    }

    /// The derivative by a parameter, which is a variable while it is taken.
    pub fn derivative_by_parameter(&self, name: &str) -> Result<Self> {
        let own = &self.graph.symbols;
        let mut variables = declared(own);
        variables.push((name.into(), Vec::new()));
        let mut graph = Graph::over(variables, &[own])?;
        let roots = graph.adopt(self, &[], &|_, _| None)?;
        let slope = Self::new(graph, roots).derivative(name)?;
        let (mut graph, last) = (Graph::over(declared(own), &[own])?, own.variables.len() as u32);
        let back =
            |graph: &mut Graph, node| (node == Node::Variable(last)).then(|| graph.parameter(name));
        let roots = graph.adopt(&slope, &[], &back)?;
        Ok(Self::new(graph, roots))
    }
}
