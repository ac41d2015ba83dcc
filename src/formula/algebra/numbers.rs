//! From numbers to formulas, and back.

use crate::formula::{Formula, Graph, Id, Node};
use crate::support::error::{Result, fail};
use crate::support::number;

impl Graph {
    /// The value of an expression of numbers alone, if it is finite.
    pub fn evaluated(&mut self, root: Id) -> Option<f64> {
        let was_numeric = std::mem::replace(&mut self.numeric, true);
        let folded = self.rewrite(root, Self::make);
        self.numeric = was_numeric;
        self.as_number(folded)
    }
}

impl Formula {
    /// Finite numbers, as the roots of a formula without variables.
    pub fn of_numbers(values: &[f64]) -> Result<Self> {
        if !values.iter().all(|value| value.is_finite()) {
            fail!("a number in a formula must be finite");
        }
        let mut graph = Graph::new(false);
        let roots = values.iter().map(|value| graph.number(*value)).collect();
        Ok(Self::new(graph, roots))
    }

    /// The value of each root, if none depends on anything.
    pub fn constant_values(&self) -> Option<Vec<f64>> {
        let is_constant = !self.roots.iter().any(|root| self.graph.is_active(*root));
        let mut graph = is_constant.then(|| self.graph.clone())?;
        self.roots.iter().map(|root| graph.evaluated(*root)).collect()
    }

    /// With `digits` significant digits in each number that is not whole.
    pub fn rounded(&self, digits: usize) -> Self {
        self.copied(&self.roots, |node| match node {
            Node::Number(bits)
                if let value = f64::from_bits(bits)
                    && value.fract() != 0.0 =>
            {
                Node::Number(number::rounded(value, digits).parse().unwrap_or(value).to_bits())
            }
            other => other,
        })
    }
}
