//! The public Rust interface. It is kept small, because every item of it is a promise.

use std::fmt;
use std::sync::Arc;

use crate::error::{Result, fail};
use crate::linalg::Vector;
use crate::method::Status;
use crate::problem::{Compiled, SubjectTo, Supplied};
use crate::run::{self, Keep, Run};
use crate::symbolic::{self, Notation, Scope, Shape};
use crate::task::{self, Context, Goal, Task};

/// A function, or a list of residuals, in trustlab's formula language.
///
/// ```
/// let f = trustlab::Formula::parse("x1^4 + x1^2 + x2^2")?;
/// assert_eq!(f.derivative("x1")?.to_string(), "4*x1^3 + 2*x1");
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula {
    parsed: Arc<symbolic::Formula>,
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

    fn read(text: &str, shape: Shape, goal: Goal) -> Result<Self> {
        Ok(Self {
            parsed: Arc::new(symbolic::Formula::parse(text, shape, &Scope::default())?),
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
        let objective = Arc::new(Compiled::new(self.parsed.clone(), self.goal, n)?);
        Ok(Function::of(objective, Some(self.parsed.clone())))
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.parsed.print(Notation::Text))
    }
}

/// Your own function. The derivatives that you leave out come from finite differences.
///
/// ```
/// use trustlab::{Function, Objective, Options};
///
/// struct Distance { to: f64 }
///
/// impl Objective for Distance {
///     fn value(&self, x: &[f64]) -> f64 {
///         (x[0] - self.to).powi(2)
///     }
///
///     fn gradient(&self, x: &[f64]) -> Option<Vec<f64>> {
///         Some(vec![2.0 * (x[0] - self.to)])
///     }
/// }
///
/// let found = Function::new(1, Distance { to: 3.0 }).minimize(&[0.0], &Options::new())?;
/// assert!((found.x[0] - 3.0).abs() < 1e-9);
/// # Ok::<(), trustlab::Error>(())
/// ```
pub trait Objective: Send + Sync + 'static {
    /// The value at `x`. One that is not finite rules the point out.
    fn value(&self, x: &[f64]) -> f64;

    /// The gradient at `x`.
    fn gradient(&self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The Hessian at `x`, row by row.
    fn hessian(&self, _x: &[f64]) -> Option<Vec<Vec<f64>>> {
        None
    }
}

impl<F: Fn(&[f64]) -> f64 + Send + Sync + 'static> Objective for F {
    fn value(&self, x: &[f64]) -> f64 {
        self(x)
    }
}

/// Something to evaluate and minimise: a compiled [`Formula`], or an [`Objective`].
///
/// ```
/// use trustlab::{Formula, Options};
///
/// let n = 10_000;
/// let chain = Formula::parse("x[1]^2 + sum(i, 2, n, (x[i] - x[i-1] - 1)^2)")?.compile(n)?;
/// let found = chain.minimize(&vec![0.0; n], &Options::new())?;
/// assert!((found.x[n - 1] - 9999.0).abs() < 1e-5);
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone)]
pub struct Function {
    task: Task,
    formula: Option<Arc<symbolic::Formula>>,
    subject_to: SubjectTo,
}

impl Function {
    fn of(objective: Arc<dyn task::Objective>, formula: Option<Arc<symbolic::Formula>>) -> Self {
        Self { task: Task::new(objective), formula, subject_to: SubjectTo::default() }
    }

    /// Your own function of `n` variables. A closure from `&[f64]` to `f64` is one.
    pub fn new(n: usize, objective: impl Objective) -> Self {
        let own = Arc::new(objective);
        let (a, b, c) = (own.clone(), own.clone(), own);
        let hessian = move |x: &Vector| {
            c.hessian(x.as_slice()).map(|rows| crate::linalg::from_rows(&rows)).transpose()
        };
        Self::of(
            Arc::new(Supplied {
                n,
                value: Arc::new(move |x| Ok(a.value(x.as_slice()))),
                gradient: Some(Arc::new(move |x| {
                    Ok(b.gradient(x.as_slice()).map(Vector::from_vec))
                })),
                hessian: Some(Arc::new(hessian)),
            }),
            None,
        )
    }

    /// This function with more constraints, parted by `;`. The variables of your own function are
    /// `x[1]` to `x[n]`.
    ///
    /// ```
    /// use trustlab::{Function, Options};
    ///
    /// let square = Function::new(1, |x: &[f64]| x[0] * x[0]).subject_to("x[1] >= 1")?;
    /// let found = square.minimize(&[5.0], &Options::new())?;
    /// assert!(found.active[0] && (found.multipliers[0] - 2.0).abs() < 1e-6);
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn subject_to(mut self, constraints: &str) -> Result<Self> {
        self.subject_to.texts.push(constraints.into());
        self.task = self.subject_to.on_compiled(self.task.objective, self.formula.as_ref())?;
        Ok(self)
    }

    fn check(&self, size: usize) -> Result<()> {
        let n = self.task.objective.size();
        if size != n {
            fail!("the function has {n} variables, but a slice has {size} entries");
        }
        Ok(())
    }

    /// Gives the value at `x`, and writes the gradient there to `gradient`.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.check(x.len()).and(self.check(gradient.len()))?;
        if let Some(f) = self.task.objective.value_and_gradient(x, gradient)? {
            return Ok(f);
        }
        let (cx, x) = (Context::of(&*self.task.objective), Vector::from_column_slice(x));
        gradient.copy_from_slice(cx.gradient(&x)?.as_slice());
        cx.value(&x)
    }

    /// Minimises it from `start`. Not converging is a [`Status`], and no error.
    pub fn minimize(&self, start: &[f64], options: &Options) -> Result<Solution> {
        self.check(start.len())?;
        let run = Run::completed(
            self.task.clone(),
            Vector::from_column_slice(start),
            options.0.clone(),
            Keep::Nothing,
        )?;
        let readings = run.readings();
        Ok(Solution {
            status: run.status().unwrap_or(Status::Interrupted),
            x: run.x().as_slice().to_vec(),
            f: run.f(),
            gradient_norm: run.iterate().gradient_norm,
            iterations: run.counts().trials,
            violation: run.violation(),
            multipliers: readings.iter().map(|reading| reading.multiplier).collect(),
            active: readings.iter().map(|reading| reading.is_active).collect(),
        })
    }
}

/// The solver's options, under the names that scripts use.
///
/// ```
/// let options = trustlab::Options::new().with("rule", "thesis")?.with("radius", 0.5)?;
/// assert!(options.with("radius", -1).is_err());
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Options(run::Options);

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// These options with one more. An unknown key or a bad value is an error.
    pub fn with(self, key: &str, value: impl fmt::Display) -> Result<Self> {
        self.0.with(key, &value.to_string()).map(Self)
    }
}

/// Where a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The best point found.
    pub x: Vec<f64>,
    /// The value there.
    pub f: f64,
    /// The Euclidean norm of the gradient there; under constraints, of the Lagrangian's.
    pub gradient_norm: f64,
    /// The trial steps made, rejected ones included.
    pub iterations: usize,
    /// The furthest that any constraint is from holding.
    pub violation: f64,
    /// For each constraint, the rate at which the least value changes as its right side is raised.
    pub multipliers: Vec<f64>,
    /// For each constraint, whether the point is on its edge.
    pub active: Vec<bool>,
}
