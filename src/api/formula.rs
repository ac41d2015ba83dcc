//! Formulas, from their text.

use std::fmt;
use std::sync::Arc;

use super::Function;
use crate::formula;
use crate::formula::{Notation, Scope, Shape};
use crate::problem::Goal;
use crate::support::error::{Result, fail};

/// A function, or a list of residuals or equations, in trustlab's formula language.
///
/// ```
/// let f = trustlab::Formula::parse("x1^4 + x1^2 + x2^2")?;
/// assert_eq!(f.derivative("x1")?.to_string(), "4*x1^3 + 2*x1");
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula {
    parsed: Arc<formula::Formula>,
    goal: Goal,
}

impl Formula {
    /// Reads a function. Its variables are in natural order: `x2` before `x10`, `x` before `y`.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(text, Shape::Scalar, Goal::Minimum)
    }

    /// Reads residuals parted by `;`. The function is half the sum of their squares.
    ///
    /// ```
    /// use trustlab::{Formula, Options};
    ///
    /// let line = Formula::residuals("a = 1; a + b = 3; a + 2b = 5")?.compile(2)?;
    /// let found = line.minimize(&[0.0, 0.0], &Options::new())?;
    /// assert!((found.x[1] - 2.0).abs() < 1e-12);
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn residuals(text: &str) -> Result<Self> {
        Self::read(text, Shape::List, Goal::LeastSquares)
    }

    /// Reads a square system of equations parted by `;`, for [`Function::solve`].
    pub fn equations(text: &str) -> Result<Self> {
        Self::read(text, Shape::List, Goal::Root)
    }

    fn read(text: &str, shape: Shape, goal: Goal) -> Result<Self> {
        Ok(Self {
            parsed: Arc::new(formula::Formula::parse(text, shape, &Scope::default())?),
            goal,
        })
    }

    /// The names of the variables, in order. It is empty for a formula in `x[i]`.
    pub fn variables(&self) -> &[String] {
        &self.parsed.graph.symbols.variables
    }

    /// The derivative by a variable, such as `x` or `x[2]`.
    pub fn derivative(&self, variable: &str) -> Result<Self> {
        if self.goal != Goal::Minimum {
            fail!("a list of residuals has no one derivative");
        }
        Ok(Self { parsed: Arc::new(self.parsed.derivative(variable)?), goal: self.goal })
    }

    /// Compiles it for `n` variables. A formula in `x[i]` takes any `n`.
    pub fn compile(&self, n: usize) -> Result<Function> {
        Function::compiled(&self.parsed, self.goal, n)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.parsed.print(Notation::Text))
    }
}
