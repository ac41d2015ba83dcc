//! Bringing formulas into one graph, where the same name is the same variable.

use crate::formula::Binary;
use std::sync::Arc;

use crate::formula::parsed::natural_key;
use crate::formula::symbols::{Extent, Symbols, subscripted};
use crate::formula::{Formula, Graph, Id, Loop, Node, Table};
use crate::support::error::{Result, fail};

/// A variable's name and its dimensions.
pub type Declared = (String, Vec<usize>);

pub fn declared(symbols: &Symbols) -> Vec<Declared> {
    let shape = |number| symbols.shape(number).to_vec();
    (0..).zip(&symbols.variables).map(|(number, name)| (name.clone(), shape(number))).collect()
}

/// The variables of both. A list that has them all gives the order; else they are in natural
/// order if each list is, and failing that in the order met.
pub fn united(mut first: Vec<Declared>, second: Vec<Declared>) -> Result<Vec<Declared>> {
    if first == second {
        return Ok(first);
    }
    let key = |(name, _): &Declared| (natural_key(name), name.clone());
    let is_natural = first.is_sorted_by_key(key) && second.is_sorted_by_key(key);
    let (own, mut new) = (first.len(), Vec::new());
    let shapes: rustc_hash::FxHashMap<_, _> =
        first.iter().map(|(name, shape)| (name, shape)).collect();
    for (name, shape) in &second {
        match shapes.get(name) {
            Some(known) if *known != shape => fail!(
                "one formula has the variable {}, and the other has {}",
                subscripted(name, known),
                subscripted(name, shape)
            ),
            Some(_) => {}
            None => new.push((name.clone(), shape.clone())),
        }
    }
    first.extend(new);
    if first.len() > own && first.len() == second.len() {
        return Ok(second);
    } else if is_natural {
        first.sort_by_cached_key(key);
    }
    Ok(first)
}

impl Graph {
    /// An empty graph in these `variables`, or in the one open vector that `sources` have.
    pub fn over(variables: Vec<Declared>, sources: &[&Symbols]) -> Result<Self> {
        let mut graph = Self::new(false);
        let symbols = &mut graph.symbols;
        symbols.is_declared = sources.iter().any(|source| source.is_declared);
        for vector in sources.iter().filter_map(|source| source.vector.as_ref()) {
            let other = symbols.vector.iter().find(|known| *known != vector);
            if let Some(other) = other.or(variables.first().map(|(name, _)| name)) {
                fail!(
                    "`{vector}[…]` has no fixed size, so it cannot stand beside the variable `{other}`";
                    "declare its size, as in def f({vector}[3])"
                );
            }
            symbols.vector = Some(vector.clone());
        }
        for size in sources
            .iter()
            .filter_map(|source| source.required_size)
            .filter(|_| symbols.vector.is_some())
        {
            if let Some(other) = symbols.required_size.replace(size).filter(|other| *other != size)
            {
                fail!("one formula takes a vector of {other}, and the other one of {size}");
            }
        }
        let has_shapes = variables.iter().any(|(_, shape)| !shape.is_empty());
        for (name, shape) in variables {
            symbols.variables.push(name);
            if has_shapes {
                let first = symbols.extents.last().map_or(0, Extent::end);
                symbols.extents.push(Extent { first, shape });
            }
        }
        Ok(graph)
    }

    /// What `name` is here: a variable if there is one, and else a parameter.
    pub fn named(&mut self, name: &str) -> Result<Id> {
        let variable = self.symbols.variables.iter().position(|known| known == name);
        let is_array = variable.is_some_and(|number| !self.symbols.shape(number as u32).is_empty());
        if is_array || self.symbols.vector.as_deref() == Some(name) {
            fail!("`{name}` is one number in one formula, and is indexed in the other");
        }
        Ok(match variable {
            Some(number) => self.make(Node::Variable(number as u32)),
            None => self.parameter(name),
        })
    }

    /// The number of `table` here.
    pub fn enter_table(&mut self, name: &str, table: &Table) -> u32 {
        let tables = &mut self.symbols.tables;
        let known = tables.iter().position(|(_, known)| Arc::ptr_eq(&known.values, &table.values));
        known.unwrap_or_else(|| {
            tables.push((name.to_string(), table.clone()));
            tables.len() - 1
        }) as u32
    }

    /// Copies the roots of `source` in. `replace` sees each node first, with its children copied.
    ///
    /// Its indices get other names if they are among those to `avoid`.
    pub fn adopt(
        &mut self,
        source: &Formula,
        avoid: &[String],
        replace: &dyn Fn(&mut Self, Node) -> Option<Id>,
    ) -> Result<Vec<Id>> {
        let symbols = &source.graph.symbols;
        let mut indices = Vec::new();
        for name in &symbols.indices {
            let clashes = avoid.contains(name) || self.symbols.variables.contains(name);
            let taken = [avoid, &symbols.indices].concat();
            indices.push(if clashes { self.fresh_index(&taken)? } else { self.index_named(name)? });
        }
        let tables: Vec<u32> =
            symbols.tables.iter().map(|(name, own)| self.enter_table(name, own)).collect();
        let numbers: rustc_hash::FxHashMap<String, u32> =
            self.symbols.variables.iter().cloned().zip(0..).collect();
        let variable = |own: u32| numbers[&symbols.variables[own as usize]];
        let mut outcome = Ok(());
        let roots = self.import(&source.graph, &source.roots, |graph, node| {
            if let Some(id) = replace(graph, node) {
                return id;
            }
            let copy = match node {
                Node::Variable(own) => Node::Variable(variable(own)),
                Node::Entry(own, subscripts) => Node::Entry(variable(own), subscripts),
                Node::Column(own) => match graph.named(&symbols.columns[own as usize]) {
                    Ok(id) => return id,
                    Err(error) => {
                        outcome = Err(error);
                        node
                    }
                },
                Node::Index(own) => Node::Index(indices[own as usize]),
                Node::Lookup(own, subscripts) => Node::Lookup(tables[own as usize], subscripts),
                Node::Loop(l) => Node::Loop(Loop { index: indices[l.index as usize], ..l }),
                _ => node,
            };
            graph.make(copy)
        });
        outcome.and_then(|()| self.check_size()).map(|()| roots)
    }
}

impl Formula {
    /// The sum or the difference, in a copy of this graph, if `other` brings nothing new but its terms.
    /// That costs far less than building both anew.
    pub fn extended(&self, op: Binary, other: &Self) -> Option<Self> {
        let [own, new] = [self, other].map(|part| &part.graph.symbols);
        let is_plain = matches!(op, Binary::Add | Binary::Sub)
            && own.columns.is_empty()
            && new.columns.is_empty()
            && own.required_size == new.required_size
            && (new.vector.is_none() || new.vector == own.vector);
        united(declared(own), declared(new))
            .ok()
            .filter(|both| is_plain && *both == declared(own))?;
        let mut graph = self.graph.clone();
        graph.symbols.is_declared |= new.is_declared;
        let term = graph.adopt(other, &[], &|_, _| None).ok()?[0];
        let root = graph.binary(op, self.roots[0], term);
        // Terms that cancel would leave their nodes behind.
        (root.place() + 1 == graph.size()).then(|| Self::new(graph, vec![root]))
    }

    /// The same roots in the variables of `other`, which must have them all.
    pub fn in_variables_of(&self, other: &Self) -> Result<Self> {
        let known = declared(&other.graph.symbols);
        if let Some((name, _)) =
            declared(&self.graph.symbols).into_iter().find(|own| !known.contains(own))
        {
            fail!("`{name}` is not one of the variables {}", other.signature());
        }
        let mut graph = Graph::over(known, &[&other.graph.symbols, &self.graph.symbols])?;
        let roots = graph.adopt(self, &[], &|_, _| None)?;
        Ok(Self::new(graph, roots))
    }

    /// The roots of all the `parts`, in the variables of them all.
    pub fn joined(parts: &[&Self]) -> Result<Self> {
        let sources: Vec<&Symbols> = parts.iter().map(|part| &part.graph.symbols).collect();
        let variables = sources.iter().map(|own| declared(own)).try_fold(Vec::new(), united)?;
        let (mut graph, mut roots) = (Graph::over(variables, &sources)?, Vec::new());
        for part in parts {
            roots.extend(graph.adopt(part, &[], &|_, _| None)?);
        }
        Ok(Self::new(graph, roots))
    }
}
