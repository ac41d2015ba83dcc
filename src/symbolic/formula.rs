//! A parsed formula, with its variables in their final order.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Graph, Id, Node, Notation, parser};
use crate::error::{Result, fail};
use crate::limits;
use crate::number::counted;

/// What a text is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    /// Residuals or equations parted by `;`.
    List,
    /// `left = right` gives two roots, and a lone expression one.
    Equation,
}

/// The names that a formula may use besides its own.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// When declared, the variables in order; any other name is then an error.
    pub variables: Option<Vec<String>>,
    pub columns: Vec<String>,
    pub constants: BTreeMap<String, f64>,
    pub tables: BTreeMap<String, Arc<[f64]>>,
    pub functions: BTreeMap<String, Arc<Formula>>,
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub graph: Graph,
    pub roots: Vec<Id>,
}

impl Formula {
    pub fn parse(source: &str, shape: Shape, scope: &Scope) -> Result<Self> {
        let (graph, roots) = parser::parse(source, shape, scope)?;
        let formula = Self { graph, roots };
        Ok(if scope.variables.is_some() { formula } else { formula.in_natural_order() })
    }

    fn in_natural_order(self) -> Self {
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
        Self { graph, roots }
    }

    /// The number of variables; an indexed formula takes any number.
    pub fn size(&self) -> Option<usize> {
        let symbols = &self.graph.symbols;
        symbols.vector.is_none().then_some(symbols.variables.len())
    }

    /// The name of variable `number`, counted from 0.
    pub fn variable(&self, number: usize) -> String {
        match &self.graph.symbols.vector {
            Some(vector) => format!("{vector}[{}]", number + 1),
            None => self.graph.symbols.variables[number].clone(),
        }
    }

    /// The variables as a definition lists them: `x, y`.
    pub fn signature(&self) -> String {
        let symbols = &self.graph.symbols;
        match (&symbols.vector, &symbols.variables[..]) {
            (Some(vector), _) => vector.clone(),
            (_, [first, middle @ .., last]) if middle.len() > 10 => format!("{first}, …, {last}"),
            (_, names) => names.join(", "),
        }
    }

    /// Refuses a point of `n` numbers if the formula cannot take it.
    pub fn check_size(&self, n: usize) -> Result<()> {
        match self.size() {
            Some(size) if size != n => fail!(
                "the formula has {} ({}), but the point has {}", counted(size, "variable"), self.signature(), counted(n, "number");
                "give one number for each variable, in that order"
            ),
            _ => limits::check(n as f64, limits::VARIABLES, "variables"),
        }
    }

    pub fn print(&self, notation: Notation) -> String {
        let items: Vec<String> =
            self.roots.iter().map(|root| self.graph.print(*root, notation)).collect();
        items.join(if notation == Notation::MathMl { "<mo>;</mo>" } else { "; " })
    }
}

/// Letters compare as text and digits as numbers: `x2` comes before `x10`.
fn natural_key(name: &str) -> Vec<(String, u128)> {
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
