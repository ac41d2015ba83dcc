//! Calls of earlier definitions, whose bodies are copied in.

use super::parser::{Parser, Tree};
use crate::formula::graph::{Id, Loop, Node};
use crate::formula::parsed::Formula;
use crate::formula::symbols::subscripted;
use crate::support::error::{Error, Result, fail};
use crate::support::number::counted;

/// What stands in for one variable of a definition.
#[derive(Clone, Copy)]
enum Passed {
    Value(Id),
    Variable(u32),
    Table(u32),
}

impl Parser<'_> {
    /// The body of an earlier definition, with the arguments in place of its variables.
    pub fn inlined(&mut self, name: &str, function: &Formula, arguments: &[&Tree]) -> Result<Id> {
        let symbols = &function.graph.symbols;
        let (mut passed, mut vector) = (Vec::new(), None);
        if symbols.vector.is_some() {
            vector = self.pass_vector(name, arguments)?;
        } else if arguments.len() == symbols.variables.len() {
            for (number, tree) in (0..).zip(arguments) {
                passed.push(match symbols.shape(number) {
                    [] => Passed::Value(self.value(tree)?),
                    shape => self.pass_array(name, tree, shape)?,
                });
            }
        } else {
            fail!(
                "`{name}` takes {}, not {}",
                counted(symbols.variables.len(), "argument"),
                arguments.len()
            );
        }
        // An index is renamed where it could be mistaken for a name of the caller's.
        let mut indices = Vec::new();
        for own in &symbols.indices {
            let index = self.graph.index_named(own)?;
            let clashes = self.bound.contains(&index)
                || self.variables.contains_key(own)
                || self.binds(&passed, index);
            indices.push(if clashes { self.graph.fresh_index(&symbols.indices)? } else { index });
        }
        let tables: Vec<u32> = symbols
            .tables
            .iter()
            .map(|(name, table)| self.graph.enter_table(name, table))
            .collect();
        // A parameter means what its name means to the caller.
        let mut parameters = Vec::new();
        for own in function.open_parameters() {
            let in_function = |error: Error| error.within(format!("a parameter of `{name}`"));
            parameters.push((own, self.named(own).map_err(in_function)?));
        }
        let copies = self.graph.import(&function.graph, &function.roots, |graph, node| {
            let copy = match (node, vector) {
                (Node::Variable(number), _) if let Passed::Value(id) = passed[number as usize] => {
                    return id;
                }
                (Node::Entry(number, subscripts), _) => match passed[number as usize] {
                    Passed::Variable(variable) => Node::Entry(variable, subscripts),
                    Passed::Table(table) => Node::Lookup(table, subscripts),
                    Passed::Value(id) => return id,
                },
                (Node::Column(number), _)
                    if let name = &symbols.columns[number as usize]
                        && let Some((_, id)) = parameters.iter().find(|(own, _)| own == name) =>
                {
                    return *id;
                }
                (Node::Element(index), Some(variable)) => Node::Entry(variable, index),
                (Node::Size, Some(variable)) => {
                    return graph.number(graph.symbols.shape(variable)[0] as f64);
                }
                (Node::Index(index), _) => Node::Index(indices[index as usize]),
                (Node::Lookup(table, index), _) => Node::Lookup(tables[table as usize], index),
                (Node::Loop(l), _) => Node::Loop(Loop { index: indices[l.index as usize], ..l }),
                _ => node,
            };
            graph.make(copy)
        });
        self.graph.check_size()?;
        Ok(copies[0])
    }

    fn binds(&self, passed: &[Passed], index: u32) -> bool {
        let value = |passed: &Passed| if let Passed::Value(id) = passed { Some(*id) } else { None };
        self.graph
            .reachable(&passed.iter().filter_map(value).collect::<Vec<_>>())
            .iter()
            .any(|id| matches!(self.graph.node(*id), Node::Loop(l) if l.index == index))
    }

    /// A whole variable or table of this `shape`, passed by its name.
    fn pass_array(&mut self, function: &str, argument: &Tree, shape: &[usize]) -> Result<Passed> {
        let name = self.bare_name(argument);
        match (self.variables.get(name), self.table_named(name).cloned()) {
            (Some(variable), _) if self.graph.symbols.shape(*variable) == shape => {
                Ok(Passed::Variable(*variable))
            }
            (None, Some(table)) if table.shape == shape => {
                Ok(Passed::Table(self.graph.enter_table(name, &table)))
            }
            _ => fail!(
                "`{function}` takes a whole array of shape {}", subscripted("", shape);
                "declare {} and pass it by its name", subscripted(if name.is_empty() { "u" } else { name }, shape)
            ),
        }
    }

    /// `g(x)`, where `g` is indexed, makes `x` the indexed variable of this formula too. Among
    /// variables with shapes, it gives the one that is passed.
    fn pass_vector(&mut self, name: &str, arguments: &[&Tree]) -> Result<Option<u32>> {
        let passed = if let [only] = arguments { self.bare_name(only) } else { "" };
        let symbols = &self.graph.symbols;
        if symbols.has_shapes() {
            let variable = self.shaped_variable(passed);
            if variable.is_none_or(|variable| symbols.shape(variable).len() != 1) {
                fail!("`{name}` takes a whole variable that has one index"; "pass it by its name, as {name}(v)");
            }
            return Ok(variable);
        }
        let unused = !self.graph.contains(|node| matches!(node, Node::Variable(_)))
            && symbols.variables.iter().all(|known| known == passed);
        if passed.is_empty() || !symbols.vector.as_ref().map_or(unused, |vector| vector == passed) {
            fail!("`{name}` takes the whole indexed variable"; "write {name}(x), and use x elsewhere only as x[i]");
        }
        self.variables.clear();
        self.graph.symbols.variables.clear();
        self.graph.symbols.vector = Some(passed.to_string());
        Ok(None)
    }
}
