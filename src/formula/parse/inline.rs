//! Calls of earlier definitions, whose bodies are copied in.

use super::parser::{Parser, Tree};
use crate::formula::array::Whole;
use crate::formula::graph::{Id, Loop, Node};
use crate::formula::parsed::Formula;
use crate::formula::symbols::subscripted;
use crate::support::error::{Error, Result, fail};
use crate::support::number::counted;

impl Parser<'_> {
    /// The body of an earlier definition, with the arguments in place of its variables.
    pub fn inlined(&mut self, name: &str, function: &Formula, arguments: &[&Tree]) -> Result<Id> {
        let (passed, function) = (self.passed(name, function, arguments)?, function.written());
        let symbols = &function.graph.symbols;
        // An index is renamed where it could be mistaken for a name of the caller's.
        let mut indices = Vec::new();
        for own in &symbols.indices {
            let index = self.graph.index_named(own)?;
            let clashes = self.bound.contains(&index)
                || self.variables.contains_key(own)
                || self.binds(&passed, index) && own != ":";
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
            let id = self.named(own).map_err(in_function)?;
            if self.graph.is_array(id) {
                fail!(
                    "the parameter `{own}` of `{name}` is one number, and here it is {}",
                    self.graph.describe(id)
                );
            }
            parameters.push((own, id));
        }
        let copies = self.graph.import(&function.graph, &function.roots, |graph, node| {
            let copy = match node {
                Node::Variable(number) | Node::Whole(Whole::Variable(number)) => {
                    return passed[number as usize];
                }
                Node::Whole(Whole::Vector) => return passed[0],
                Node::Entry(number, subscripts) => {
                    return graph.part(passed[number as usize], subscripts);
                }
                Node::Element(index) => return graph.part(passed[0], index),
                Node::Size if let Some(vector) = passed.first() => {
                    return graph.entry_count(*vector);
                }
                Node::Column(number)
                    if let name = &symbols.columns[number as usize]
                        && let Some((_, id)) = parameters.iter().find(|(own, _)| own == name) =>
                {
                    return *id;
                }
                Node::Index(index) => Node::Index(indices[index as usize]),
                Node::Lookup(table, index) => Node::Lookup(tables[table as usize], index),
                Node::Whole(Whole::Table(table)) => {
                    Node::Whole(Whole::Table(tables[table as usize]))
                }
                Node::Loop(l) => Node::Loop(Loop { index: indices[l.index as usize], ..l }),
                _ => node,
            };
            graph.make(copy)
        });
        self.graph.check_size()?;
        // A function that ignores its argument still has a value for each entry.
        let mapped = passed.iter().find(|own| maps_entries(function) && self.graph.is_array(**own));
        Ok(mapped
            .map_or(copies[0], |own| self.graph.filled(copies[0], self.graph.dimensions(*own))))
    }

    fn binds(&self, passed: &[Id], index: u32) -> bool {
        let nodes = self.graph.reachable(passed);
        nodes.iter().any(|id| matches!(self.graph.node(*id), Node::Loop(l) if l.index == index))
    }

    /// The arguments, each in the shape of its variable.
    fn passed(&mut self, name: &str, function: &Formula, arguments: &[&Tree]) -> Result<Vec<Id>> {
        let symbols = &function.graph.symbols;
        let count = symbols.variables.len() + usize::from(symbols.vector.is_some());
        if arguments.len() != count {
            fail!("`{name}` takes {}, not {}", counted(count, "argument"), arguments.len(); "its variables are {}", function.signature());
        }
        let mut passed = Vec::new();
        for (number, tree) in (0..).zip(arguments) {
            let shape =
                symbols.required_size.map_or(symbols.shape(number).to_vec(), |size| vec![size]);
            let own = self
                .shaped_variable(self.bare_name(tree))
                .filter(|own| self.graph.symbols.shape(*own) == shape);
            let id = match own {
                Some(own) => self.graph.make(Node::Whole(Whole::Variable(own))),
                None => self.value(tree)?,
            };
            let id = if shape.is_empty() && symbols.vector.is_none() {
                id
            } else {
                self.graph.upright(id)
            };
            let lengths = Vec::from_iter(self.graph.dimensions(id).into_iter().flatten());
            let mut agree = |(given, wanted): (&Id, &usize)| {
                let wanted = self.graph.number(*wanted as f64);
                self.graph.agree(*given, wanted)
            };
            let wanted = match &shape[..] {
                [] if symbols.vector.is_some() => (lengths.len() != 1).then(|| "a vector".into()),
                [] => (!lengths.is_empty() && !maps_entries(function.written()))
                    .then(|| "a number".into()),
                _ if own.is_some()
                    || lengths.len() == shape.len()
                        && lengths.iter().zip(&shape).all(&mut agree) =>
                {
                    None
                }
                _ => Some(format!("an array of shape {}", subscripted("", &shape))),
            };
            if let Some(wanted) = wanted {
                let message = format!("`{name}` takes {wanted}, not {}", self.graph.describe(id));
                return self
                    .misfit(message, &format!("its variables are {}", function.signature()));
            }
            passed.push(id);
        }
        if maps_entries(function.written()) {
            self.broadcast(&mut passed)?;
        }
        Ok(passed)
    }
}

/// Whether `function` is one of numbers alone, and so acts on each entry of an array.
fn maps_entries(function: &Formula) -> bool {
    let symbols = &function.graph.symbols;
    symbols.vector.is_none() && !symbols.has_shapes() && !function.graph.has_arrays()
}
