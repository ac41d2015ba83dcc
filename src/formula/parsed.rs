//! A parsed formula, with its variables in their final order.

use super::graph::{Graph, Id, Node};
use super::notation::Notation;
use super::parse::spelling::constant_hint;
use super::symbols::{Extent, subscripted};
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::counted;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

#[derive(Clone)]
pub struct Formula {
    pub graph: Graph,
    pub roots: Vec<Id>,
    pub provenance: Provenance,
}

/// Where a formula came from. It holds only while the formula has these `roots`.
#[derive(Clone, Default)]
pub struct Provenance {
    pub roots: Vec<Id>,
    /// The formula in arrays that it was lowered from.
    pub written: Option<Arc<Formula>>,
    pub rereader: Option<Arc<Rereader>>,
}

/// Reads a formula's text again with one constant as a parameter, and notes the values that this had.
pub type Rereader = dyn Fn(&str, &mut Vec<f64>) -> Result<Formula> + Send + Sync + RefUnwindSafe;

impl fmt::Debug for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.print(Notation::Text))
    }
}

impl Formula {
    pub fn new(graph: Graph, roots: Vec<Id>) -> Self {
        Self { graph, roots, provenance: Provenance::default() }
    }

    pub fn provenance(&self) -> Option<&Provenance> {
        Some(&self.provenance).filter(|own| own.roots == self.roots)
    }

    /// The same formula with its arrays, as it was typed.
    pub fn written(&self) -> &Self {
        self.provenance().and_then(|own| own.written.as_deref()).unwrap_or(self)
    }

    pub fn is_constant(&self) -> bool {
        !self.roots.iter().any(|root| self.graph.is_active(*root))
    }

    /// Sorts the variables, unless they were declared.
    pub fn in_final_order(self) -> Self {
        if self.graph.symbols.is_declared {
            return self;
        }
        let names = &self.graph.symbols.variables;
        let mut order: Vec<usize> = (0..names.len()).collect();
        order.sort_by_cached_key(|number| (natural_key(&names[*number]), &names[*number]));
        if order.is_sorted() {
            return self;
        }
        let mut renumbered = vec![0; order.len()];
        for (new, old) in order.iter().enumerate() {
            renumbered[*old] = new as u32;
        }
        let mut sorted = self.copied(&self.roots, |node| match node {
            Node::Variable(old) => Node::Variable(renumbered[old as usize]),
            other => other,
        });
        sorted.graph.symbols.variables = order.iter().map(|old| names[*old].clone()).collect();
        sorted
    }

    /// A formula of `roots` alone, in the same names, with `change` made to each node.
    pub fn copied(&self, roots: &[Id], change: impl Fn(Node) -> Node) -> Self {
        let mut graph = Graph::new(false);
        graph.symbols = self.graph.symbols.clone();
        let roots = graph.import(&self.graph, roots, |graph, node| graph.make(change(node)));
        Self::new(graph, roots)
    }

    /// The number of variables; a formula in `x[i]` of open size takes any number.
    pub fn size(&self) -> Option<usize> {
        let symbols = &self.graph.symbols;
        let size = symbols.extents.last().map_or(symbols.variables.len(), Extent::end);
        symbols.vector.is_none().then_some(size)
    }

    /// Each variable with its dimensions, if any has some.
    pub fn shapes(&self) -> Option<Vec<(String, Vec<usize>)>> {
        let symbols = &self.graph.symbols;
        let shapes = symbols.extents.iter().map(|extent| extent.shape.clone());
        symbols.has_shapes().then(|| symbols.variables.iter().cloned().zip(shapes).collect())
    }

    /// The size that shapes declare, or that arrays require.
    pub fn shaped_size(&self) -> Option<usize> {
        let symbols = &self.graph.symbols;
        symbols.extents.last().map(Extent::end).or(symbols.required_size)
    }

    /// The size that a point of `given` numbers repeats to fill: that of the shapes, or else `n`.
    pub fn size_to_fill(&self, given: usize, n: Option<usize>) -> Option<usize> {
        // A point that is too long stays so, for `check_size` to refuse with the variables' names.
        self.shaped_size().map(|size| size.max(given)).or(n)
    }

    /// The name of variable `number`, counted from 0.
    pub fn variable(&self, number: usize) -> String {
        let symbols = &self.graph.symbols;
        if let Some(vector) = &symbols.vector {
            return format!("{vector}[{}]", number + 1);
        }
        let (variable, subscripts) = symbols.locate(number);
        subscripted(&symbols.variables[variable as usize], &subscripts)
    }

    /// The name and the shape of each variable in a definition's list, which is abridged if long.
    pub fn parameters(&self) -> Vec<(&str, &[usize])> {
        let symbols = &self.graph.symbols;
        let parameter = |number: usize| (&*symbols.variables[number], symbols.shape(number as u32));
        match (&symbols.vector, symbols.variables.len()) {
            (Some(vector), _) => vec![(vector, &[])],
            (_, count @ 13..) => vec![parameter(0), ("…", &[]), parameter(count - 1)],
            (_, count) => (0..count).map(parameter).collect(),
        }
    }

    /// The variables as a definition lists them: `x, y` or `u[2,3], t`.
    pub fn signature(&self) -> String {
        let items = self.parameters().into_iter().map(|(name, shape)| subscripted(name, shape));
        items.collect::<Vec<_>>().join(", ")
    }

    /// Refuses a point of `n` numbers if the formula cannot take it.
    pub fn check_size(&self, n: usize) -> Result<()> {
        let mut names = self.graph.symbols.variables.iter();
        match self.size().or(self.shaped_size()) {
            Some(size) if size != n => fail!(
                            "the formula has {} ({}), but the point has {}", counted(size, "variable"), self.signature(), counted(n, "number");
                            "give one number for each variable, in that order{}{}",
            if size == 1 && self.written().graph.has_arrays() { format!("; or declare a vector, as {}[{n}]", self.signature()) } else { String::new() },
                            names.find_map(|name| constant_hint(name)).map_or(String::new(), |hint| format!("; or {hint}"))
                        ),
            _ => limits::check(n as f64, limits::VARIABLES, "variables"),
        }
    }

    pub fn negate(&mut self) {
        self.roots = self.roots.iter().map(|root| self.graph.neg(*root)).collect();
    }

    pub fn print(&self, notation: Notation) -> String {
        let Self { graph, roots, .. } = self.written();
        let items: Vec<String> = roots.iter().map(|root| graph.print(*root, notation)).collect();
        items.join(if notation == Notation::MathMl { "<mo>;</mo>" } else { "; " })
    }
}

/// Letters compare as text and digits as numbers: `x2` comes before `x10`.
pub fn natural_key(name: &str) -> Vec<(String, u128)> {
    let mut key = Vec::new();
    let mut rest = name;
    while !rest.is_empty() {
        let (letters, tail) =
            rest.split_at(rest.find(|c: char| c.is_ascii_digit()).unwrap_or(rest.len()));
        let (digits, tail) =
            tail.split_at(tail.find(|c: char| !c.is_ascii_digit()).unwrap_or(tail.len()));
        key.push((letters.to_lowercase(), digits.parse().unwrap_or(0)));
        rest = tail;
    }
    key
}
