//! Functions to evaluate, minimise, maximise and solve.

use std::sync::Arc;

use super::{Objective, Options, Run, Solution};
use crate::formula;
use crate::linalg::Vector;
use crate::problem;
use crate::problem::{
    Compiled, Context, Goal, Statement, SubjectTo, Supplied, SuppliedResiduals, Task,
};
use crate::solve;
use crate::solve::Keep;
use crate::support::error::{Result, fail};

/// Something to evaluate and minimise: a compiled [`Formula`](crate::Formula), or an [`Objective`].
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
    source: Source,
    subject_to: SubjectTo,
}

type List = Box<dyn Fn(&[f64]) -> Vec<f64> + Send + Sync>;

#[derive(Clone)]
enum Source {
    Formula(Arc<formula::Formula>),
    Code(Supplied),
    Residuals,
}

impl Function {
    fn of(objective: Arc<dyn problem::Objective>, source: Source) -> Self {
        Self { task: Task::new(objective), source, subject_to: SubjectTo::default() }
    }

    pub(super) fn compiled(formula: &Arc<formula::Formula>, goal: Goal, n: usize) -> Result<Self> {
        let objective = Arc::new(Compiled::new(formula.clone(), goal, n)?);
        Ok(Self::of(objective, Source::Formula(formula.clone())))
    }

    /// Your own function of `n` variables. A closure from `&[f64]` to `f64` is one.
    pub fn new(n: usize, objective: impl Objective) -> Self {
        let own = Arc::new(objective);
        let (a, b, c) = (own.clone(), own.clone(), own);
        let hessian = move |x: &Vector| {
            c.hessian(x.as_slice()).map(|rows| crate::linalg::from_rows(&rows)).transpose()
        };
        let supplied = Supplied {
            n,
            value: Arc::new(move |x| Ok(a.value(x.as_slice()))),
            gradient: Some(Arc::new(move |x| Ok(b.gradient(x.as_slice()).map(Vector::from_vec)))),
            hessian: Some(Arc::new(hessian)),
            named_as: None,
        };
        Self::of(Arc::new(supplied.clone()), Source::Code(supplied))
    }

    /// Half the sum of the squares of your own residuals in `n` variables.
    ///
    /// ```
    /// use trustlab::{Function, Options};
    ///
    /// let spread = Function::residuals(1, |x| vec![x[0] - 1.0, x[0] - 3.0]);
    /// let mean = spread.minimize(&[0.0], &Options::new())?;
    /// assert!((mean.x[0] - 2.0).abs() < 1e-8);
    /// assert!(mean.residual_norm.is_some_and(|norm| (norm * norm - 2.0).abs() < 1e-8));
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn residuals(n: usize, own: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self::listed(n, Goal::LeastSquares, Box::new(own))
    }

    /// Your own system of `n` equations in `n` variables, as the values that are to be 0.
    ///
    /// ```
    /// use trustlab::{Function, Options};
    ///
    /// let root = Function::equations(1, |x| vec![x[0].exp() - 2.0]).solve(&[0.0], &Options::new())?;
    /// assert!((root.x[0] - 2f64.ln()).abs() < 1e-9);
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn equations(n: usize, own: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self::listed(n, Goal::Root, Box::new(own))
    }

    fn listed(n: usize, goal: Goal, own: List) -> Self {
        let residuals = Arc::new(move |x: &Vector| Ok(Vector::from_vec(own(x.as_slice()))));
        Self::of(
            Arc::new(SuppliedResiduals { n, goal, residuals, jacobian: None }),
            Source::Residuals,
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
        let formula =
            if let Source::Formula(formula) = &self.source { Some(formula) } else { None };
        self.task = self.subject_to.on_compiled(self.task.objective, formula)?;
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
        gradient.fill(0.0);
        if let Some(f) = self.task.objective.value_and_gradient(x, gradient)? {
            return Ok(f);
        }
        let (cx, x) = (Context::of(&*self.task.objective), Vector::from_column_slice(x));
        gradient.copy_from_slice(cx.gradient(&x)?.as_slice());
        cx.value(&x)
    }

    /// Minimises it from `start`. Not converging is a [`Status`](crate::Status), and no error.
    pub fn minimize(&self, start: &[f64], options: &Options) -> Result<Solution> {
        self.complete(self.task.clone(), start, options)
    }

    /// Maximises it. The value, the kind of point and the multipliers are those of the function as given.
    ///
    /// ```
    /// use trustlab::{Formula, Options};
    ///
    /// let area = Formula::parse("x*y")?.compile(2)?.subject_to("2x + 2y = 20")?;
    /// let found = area.maximize(&[1.0, 1.0], &Options::new())?;
    /// assert!((found.f - 25.0).abs() < 1e-8 && found.violation < 1e-9);
    /// assert!((found.multipliers[0] - 2.5).abs() < 1e-8);
    /// assert_eq!(found.point, "maximum");
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn maximize(&self, start: &[f64], options: &Options) -> Result<Solution> {
        self.complete(self.negated()?, start, options)
    }

    /// Seeks a root of equations. Where there is none to be had, the status is `NoRoot`.
    ///
    /// ```
    /// use trustlab::{Formula, Options, Status};
    ///
    /// let system = Formula::equations("x^2 + y^2 = 2; x = y^3")?.compile(2)?;
    /// let root = system.solve(&[2.0, 0.5], &Options::new())?;
    /// assert!(root.x.iter().all(|x| (x - 1.0).abs() < 1e-9));
    ///
    /// let none = Formula::equations("x^2 = -1")?.compile(1)?.solve(&[3.0], &Options::new())?;
    /// assert_eq!(none.status, Status::NoRoot);
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn solve(&self, start: &[f64], options: &Options) -> Result<Solution> {
        if self.task.objective.goal() != Goal::Root {
            fail!("only equations can be solved"; "make them with Formula::equations or Function::equations");
        }
        self.minimize(start, options)
    }

    /// A run that minimises it, or solves it, and has made no trial yet.
    pub fn start(&self, start: &[f64], options: &Options) -> Result<Run> {
        Run::new(self.task.clone(), self.point(start)?, options)
    }

    /// A run that maximises it, and has made no trial yet.
    pub fn start_maximizing(&self, start: &[f64], options: &Options) -> Result<Run> {
        Run::new(self.negated()?, self.point(start)?, options)
    }

    fn point(&self, x: &[f64]) -> Result<Vector> {
        self.check(x.len()).map(|()| Vector::from_column_slice(x))
    }

    fn complete(&self, task: Task, start: &[f64], options: &Options) -> Result<Solution> {
        let run =
            solve::Run::completed(task, self.point(start)?, options.0.clone(), Keep::Nothing)?;
        Ok(Solution::of(&run))
    }

    /// The task of its greatest value.
    fn negated(&self) -> Result<Task> {
        let objective = match (&self.source, self.task.objective.goal()) {
            (Source::Code(own), _) => Arc::new(own.clone().negated()),
            (Source::Formula(formula), Goal::Minimum) => {
                let unconstrained = Statement::of(formula.clone(), &SubjectTo::default())?;
                unconstrained.maximised(self.task.objective.size())?.objective
            }
            _ => fail!("a list of residuals cannot be maximised"; "give one function"),
        };
        Ok(Task { objective, maximises: true, ..self.task.clone() })
    }
}
