//! The text that a formula was read from, by which one of its constants can be made a variable again.

use std::sync::Arc;

use super::algebra::declared;
use super::graph::{Graph, Node};
use super::parse::lexer::tokenize;
use super::parse::scope::Scope;
use super::parse::syntax::Shape;
use super::parsed::Formula;
use crate::support::error::{Result, fail};
use crate::support::limits;

impl Scope {
    /// The scope of `texts` in which the constant `name` is a parameter, in the definitions that they call
    /// too. Each value that they had for it joins `values`.
    pub fn freeing(
        &self,
        name: &str,
        texts: &[impl AsRef<str>],
        values: &mut Vec<f64>,
    ) -> Result<Self> {
        let tokens =
            texts.iter().map(|text| tokenize(text.as_ref())).collect::<Result<Vec<_>>>()?.concat();
        let is_named = |name: &str| tokens.iter().any(|token| token.name() == Some(name));
        let mut scope = Self { is_remembered: false, ..self.clone() };
        let is_variable =
            self.variables.iter().flatten().chain(&self.columns).any(|own| own == name);
        values.extend(scope.constants.remove(name).filter(|_| is_named(name) && !is_variable));
        for (_, function) in scope.functions.iter_mut().filter(|(own, _)| is_named(own)) {
            *function = Arc::new(limits::deep(|| function.freeing(name, values))?);
        }
        if !is_variable && !values.is_empty() {
            scope.columns.push(name.into());
        }
        Ok(scope)
    }
}

impl Formula {
    /// This formula, able to read its `source` again if the scope asks for that.
    pub fn read_from(mut self, source: &str, shape: Shape, scope: &Scope) -> Self {
        if scope.is_remembered {
            let (source, mut scope) = (source.to_string(), scope.clone());
            // An earlier definition of the same name would keep all those before it, with their data.
            scope.functions.retain(|name, _| {
                source
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .any(|word| word.ends_with(name))
            });
            self.provenance.roots = self.roots.clone();
            self.provenance.rereader = Some(Arc::new(move |name, values| {
                let mut own = Vec::new();
                let freed = scope.freeing(name, &[&source], &mut own)?;
                values.append(&mut own);
                Self::parse(&source, shape, &freed)
            }));
        }
        self
    }

    /// This formula with the constant `name` as a parameter, as in [`Scope::freeing`].
    pub fn freeing(&self, name: &str, values: &mut Vec<f64>) -> Result<Self> {
        let Some(rereader) = self.provenance().and_then(|own| own.rereader.as_ref()) else {
            fail!("a formula that was computed from others does not know where `{name}` is in it"; "write it as one def, which may call others")
        };
        rereader(name, values)
    }

    /// The same roots in the `n` variables of `like`, and in the parameter `name` as one more.
    pub fn widened(&self, like: &Self, n: usize, name: &str) -> Result<Self> {
        let symbols = &like.graph.symbols;
        let mut variables = declared(symbols);
        variables.extend(symbols.vector.clone().map(|vector| (vector, vec![n])));
        if variables.iter().any(|(own, _)| own == name) {
            fail!("`{name}` is one of the variables that the run solved for");
        }
        variables.push((name.into(), Vec::new()));
        let mut graph = Graph::over(variables, &[])?;
        graph.symbols.is_declared = true;
        let roots = graph.adopt(self, &[], &|graph, node| match node {
            Node::Element(index) => Some(graph.make(Node::Entry(0, index))),
            Node::Size => Some(graph.number(n as f64)),
            _ => None,
        })?;
        let counts = |node| match node {
            Node::Loop(l) => graph.is_active(l.from) || graph.is_active(l.to),
            Node::Entry(_, index) | Node::Lookup(_, index) => graph.is_active(index),
            Node::Binary(op, order, _) => op.has_order() && graph.is_active(order),
            _ => false,
        };
        if graph.contains(counts) {
            fail!(
                "`{name}` is an index, a size or an order here, so nothing has a derivative by it"
            );
        }
        Ok(Self::new(graph, roots))
    }
}
