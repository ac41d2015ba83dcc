//! The only way to evaluate a task. It counts every call, and stops when it is cancelled.

use super::differences::second_differences;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::constraints::{Constraints, Limits};
use super::differences::{ESTIMATE_NOISE, difference_step, differences_within};
use super::objective::{Goal, Objective};
use super::pieces::Kinks;
use super::rounding::{LAST_PLACES, Rounding, errors_from, scatter};
use super::task::{Task, kinks_of};
use crate::eval::Costs;
use crate::linalg::{Curvature, EPSILON, Matrix, Qr, SparseRows, Vector, symmetric_part};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};

/// The work of a run. A derivative by finite differences counts as the calls that it makes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub trials: usize,
    /// Calls of f, or of the residuals.
    pub f: usize,
    /// Calls of the gradient, or of the Jacobian.
    pub gradient: usize,
    pub hessian: usize,
    pub inner: usize,
    /// Calls of the constraints, of their Jacobian, and of their Hessian.
    pub constraints: [usize; 3],
    /// The calls of f, of the gradient and of the Hessian, among those above, that judged the end.
    pub checks: [usize; 3],
}

impl Counts {
    /// The calls of f, of the gradient and of the Hessian that the steps took.
    pub fn of_steps(&self) -> [usize; 3] {
        let [f, gradient, hessian] = self.checks;
        [self.f - f, self.gradient - gradient, self.hessian - hessian]
    }
}

/// What a user's rule remembers. Only the rule looks inside.
pub type Memory = Option<Arc<dyn std::any::Any + Send + Sync>>;

/// The trial under way, for a user's rule.
pub struct Whole {
    pub number: usize,
    pub x: Vector,
    pub step: Vector,
    pub gradient: Vector,
    pub memory: Memory,
    /// What the rule gives to be remembered.
    pub next_memory: Memory,
}

pub struct Context<'a> {
    pub objective: &'a dyn Objective,
    constraints: Option<&'a dyn Constraints>,
    sign: f64,
    pub cancel: &'a Cancel,
    counts: Cell<Counts>,
    /// The most values of f, and whether one more has been asked for.
    budget: usize,
    is_spent: Cell<bool>,
    /// Seen from this point, f has no value beyond a pole.
    anchor: RefCell<Option<Vector>>,
    pub trial: RefCell<Option<Whole>>,
}

impl<'a> Context<'a> {
    /// A context that counts on from `counts`. It starts no program, and knows only what one has given.
    pub fn new(task: &'a Task, cancel: &'a Cancel, counts: Counts) -> Self {
        let constraints = task.constraints.as_deref();
        Self {
            objective: task.objective.recorded().unwrap_or(&*task.objective),
            constraints,
            sign: task.sign(),
            cancel,
            counts: Cell::new(counts),
            budget: usize::MAX,
            is_spent: Cell::default(),
            anchor: RefCell::default(),
            trial: RefCell::default(),
        }
    }

    /// For the work of a run, which may take `budget` values of f in all.
    pub fn working(
        task: &'a Task,
        cancel: &'a Cancel,
        counts: Counts,
        budget: Option<usize>,
    ) -> Self {
        Self {
            objective: &*task.objective,
            budget: budget.unwrap_or(usize::MAX),
            ..Self::new(task, cancel, counts)
        }
    }

    /// Does `work` on `task`, which has the same values as this one, within the same budget.
    pub fn on<T>(&self, task: &Task, work: impl FnOnce(&Context) -> T) -> T {
        let other = Context::working(task, self.cancel, self.counts(), Some(self.budget));
        let done = work(&other);
        self.counts.set(other.counts());
        self.is_spent.set(self.is_spent() || other.is_spent());
        done
    }

    /// Fails if some work was cut short, and so may have given half an answer.
    pub fn check(&self) -> Result<()> {
        if self.is_spent() { self.afford() } else { self.cancel.check() }
    }

    pub fn is_spent(&self) -> bool {
        self.is_spent.get()
    }

    /// Fails if the run is cancelled, or has no value of f left.
    fn afford(&self) -> Result<()> {
        self.cancel.check()?;
        if self.counts().f >= self.budget {
            self.is_spent.set(true);
            fail!("the allowed evaluations (max_evals) are used up");
        }
        Ok(())
    }

    /// For evaluations outside any run.
    pub fn of(objective: &'a dyn Objective) -> Self {
        Self {
            objective,
            constraints: None,
            sign: 1.0,
            cancel: Cancel::never(),
            counts: Cell::default(),
            budget: usize::MAX,
            is_spent: Cell::default(),
            anchor: RefCell::default(),
            trial: RefCell::default(),
        }
    }

    pub fn until(self, cancel: &'a Cancel) -> Self {
        Self { cancel, ..self }
    }

    pub fn counts(&self) -> Counts {
        self.counts.get()
    }

    pub fn count(&self, add: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        add(&mut counts);
        self.counts.set(counts);
    }

    /// Does `work`, and counts its calls as those of the termination test.
    pub fn checking<T>(&self, work: impl FnOnce() -> T) -> T {
        let (before, done) = (self.counts().of_steps(), work());
        let after = self.counts().of_steps();
        self.count(|counts| {
            (0..3).for_each(|order| counts.checks[order] += after[order] - before[order])
        });
        done
    }

    /// Makes f NaN at points that lie across a pole from `x`; with none, at no point.
    pub fn anchor_at(&self, x: Option<&Vector>) {
        *self.anchor.borrow_mut() = x.filter(|_| self.objective.has_poles()).cloned();
    }

    pub fn is_across_pole(&self, x: &Vector) -> bool {
        self.anchor.borrow().as_ref().is_some_and(|from| self.objective.crosses_pole(from, x))
    }

    pub fn size(&self) -> usize {
        self.objective.size()
    }

    pub fn variable(&self, number: usize) -> String {
        self.objective.variable(number)
    }

    pub fn goal(&self) -> Goal {
        self.objective.goal()
    }

    /// The user's f over the one that is evaluated here. Only reports need it.
    pub fn sign(&self) -> f64 {
        self.sign
    }

    pub fn is_small(&self) -> bool {
        self.objective.is_small()
    }

    pub fn is_tiny(&self) -> bool {
        self.size() <= crate::support::limits::TINY_VARIABLES
    }

    pub fn is_costly(&self) -> bool {
        self.objective.is_costly()
    }

    pub fn costs(&self) -> Option<Costs> {
        self.objective.costs()
    }

    pub fn is_code(&self) -> bool {
        self.objective.is_code()
    }

    pub fn squares_beyond(&self, count: usize) -> bool {
        self.objective.squares_beyond(count)
    }

    /// What the formulas of f and of the constraints show of kinks.
    pub fn kinks(&self) -> Kinks {
        kinks_of(self.objective, self.constraints)
    }

    pub fn has_plateaus(&self) -> bool {
        self.objective.has_plateaus()
    }

    /// The error for `what`, which is not finite at `x`.
    pub fn not_finite(&self, what: &str, x: &Vector) -> Error {
        match self.is_across_pole(x) {
            true => Error::new("the step crosses a pole of f"),
            false => self.objective.not_finite(what, x),
        }
    }

    pub fn value(&self, x: &Vector) -> Result<f64> {
        self.afford()?;
        self.count(|counts| counts.f += 1);
        if self.is_across_pole(x) { Ok(f64::NAN) } else { self.objective.value(x) }
    }

    /// f, with its gradient if the same pass can give that.
    pub fn value_and_gradient(&self, x: &Vector) -> Result<(f64, Option<Vector>)> {
        self.afford()?;
        let mut gradient = crate::linalg::zeros(x.len());
        match self
            .first(|| self.objective.value_and_gradient(x.as_slice(), gradient.as_mut_slice()))?
        {
            Some(f) => {
                self.count(|counts| counts.f += 1);
                Ok((if self.is_across_pole(x) { f64::NAN } else { f }, Some(gradient)))
            }
            None => Ok((self.value(x)?, None)),
        }
    }

    /// f, with JᵀJ as an operator if that is finite.
    pub fn value_and_gauss_newton(&self, x: &Vector) -> Result<(f64, Option<Curvature>)> {
        let curvature = self.gauss_newton(x, false)?;
        self.afford()?;
        let f = match &curvature {
            Some(Curvature::Operator(operator)) if let Some(f) = operator.value() => {
                self.count(|counts| counts.f += 1);
                f
            }
            _ => self.value(x)?,
        };
        Ok((f, curvature))
    }

    pub fn residuals(&self, x: &Vector) -> Result<Vector> {
        self.afford()?;
        self.count(|counts| counts.f += 1);
        self.objective.residuals(x)
    }

    /// The residuals, or the one value of f, with their errors from rounding and from the last
    /// digits of x.
    pub fn rounding(&self, x: &Vector) -> Result<Rounding> {
        self.rounding_at(x, false)
    }

    fn rounding_at(&self, x: &Vector, is_exact: bool) -> Result<Rounding> {
        self.afford()?;
        if let Some(derived) = self.objective.rounding(x, is_exact)? {
            self.count(|counts| counts.f += 1);
            return Ok(derived);
        }
        let values = |x: &Vector| {
            let x = &self.within_bounds(x.clone());
            match self.goal() {
                Goal::Minimum => Ok(Vector::from_element(1, self.value(x)?)),
                _ => self.residuals(x),
            }
        };
        Rounding::sampled(&values, x)
    }

    pub fn may_be_at_kink(&self, x: &Vector) -> bool {
        let can_look = self.has_plateaus() && !self.is_code();
        if can_look && self.afford().is_err() {
            return true;
        }
        self.count(|counts| counts.f += usize::from(can_look));
        self.has_plateaus() && self.objective.may_be_at_kink(x)
    }

    /// A bound on the rounding error in evaluating f.
    pub fn rounding_of_f(&self, x: &Vector) -> Result<f64> {
        let found = self.rounding_at(x, true)?;
        Ok(if self.goal() == Goal::Minimum { found.errors.sum() } else { found.of_squares() })
    }

    /// A bound on the error of each entry of the gradient, if each variable comes with the error
    /// ε·`reach`. That of code is sampled.
    pub fn gradient_errors(&self, x: &Vector, reach: &Vector) -> Result<Vector> {
        if let Some(bounds) = self.first(|| Ok(self.objective.gradient_errors(x, reach)))? {
            return Ok(errors_from(bounds));
        }
        let given = self.given_gradient(x)?;
        let differenced = match given {
            Some(_) => 0.0,
            None => self.rounding_of_f(x)?,
        };
        let gradient = given.map_or_else(|| self.gradient(x), Ok)?;
        let inside = |x: &Vector| self.gradient(&self.within_bounds(x.clone()));
        let sampled = scatter(&inside, x, &gradient, &(reach * (LAST_PLACES * EPSILON)))?;
        Ok(sampled + gradient.abs() * EPSILON + x.map(|x| differenced / difference_step(x, 0.0)))
    }

    /// Counts a first derivative if the objective gave it.
    fn first<T>(&self, given: impl FnOnce() -> Result<Option<T>>) -> Result<Option<T>> {
        self.cancel.check()?;
        Ok(given()?.inspect(|_| self.count(|counts| counts.gradient += 1)))
    }

    /// The gradient, unless it would take finite differences.
    pub fn given_gradient(&self, x: &Vector) -> Result<Option<Vector>> {
        self.first(|| self.objective.gradient(x))
    }

    pub fn gradient(&self, x: &Vector) -> Result<Vector> {
        match self.given_gradient(x)? {
            Some(gradient) => Ok(gradient),
            None if self.goal() != Goal::Minimum => Ok(self.qr(x)?.gradient),
            None => self.differenced_gradient(x, 0.0),
        }
    }

    /// From values whose relative error is `noise`.
    pub fn differenced_gradient(&self, x: &Vector, noise: f64) -> Result<Vector> {
        let value = |x: &Vector| Ok(Vector::from_element(1, self.value(x)?));
        Ok(Vector::from_vec(differences_within(self.bounds(), &value, x, noise)?.data.into()))
    }

    pub fn jacobian(&self, x: &Vector) -> Result<Matrix> {
        if let Some(jacobian) = self.first(|| self.objective.jacobian(x))? {
            return Ok(jacobian);
        }
        let length = Cell::new(None);
        let steady = |x: &Vector| {
            let residuals = self.residuals(x)?;
            if length.replace(Some(residuals.len())).is_some_and(|last| last != residuals.len()) {
                fail!("your closure must give as many residuals at every point");
            }
            Ok(residuals)
        };
        differences_within(self.bounds(), &steady, x, 0.0)
    }

    fn qr(&self, x: &Vector) -> Result<Qr> {
        let (jacobian, residuals) = (self.jacobian(x)?, self.residuals(x)?);
        if jacobian.nrows() != residuals.len() {
            fail!("your closure must give as many residuals at every point");
        }
        Ok(Qr::of(&jacobian, residuals.as_slice()))
    }

    /// JᵀJ, or none if it is not finite. Unless `dense`, it may come as an operator.
    pub fn gauss_newton(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>> {
        let curvature = match self.first(|| self.objective.gauss_newton(x, dense))? {
            Some(given) => given,
            None => Curvature::Squares(Arc::new(self.qr(x)?)),
        };
        Ok(Some(curvature).filter(Curvature::is_finite))
    }

    /// The Hessian, in the manner of [`Context::gauss_newton`].
    pub fn hessian(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>> {
        self.cancel.check()?;
        let Some(given) = self.objective.hessian(x, dense)? else {
            let has_gradient = self.first(|| self.objective.gradient(x))?.is_some();
            // Beside a bound or the edge of the domain, only differences of the gradient can look away.
            if !has_gradient && self.bounds().is_none() {
                let direct = Curvature::dense(second_differences(&|x| self.value(x), x)?);
                if direct.is_finite() {
                    return Ok(Some(direct));
                }
            }
            return self.differenced_hessian(x, if has_gradient { 0.0 } else { ESTIMATE_NOISE });
        };
        self.count(|counts| counts.hessian += 1);
        Ok(Some(given).filter(Curvature::is_finite))
    }

    /// Central differences of a gradient whose relative error is `noise`.
    pub fn differenced_hessian(&self, x: &Vector, noise: f64) -> Result<Option<Curvature>> {
        let matrix = differences_within(self.bounds(), &|x| self.gradient(x), x, noise)?;
        Ok(Some(Curvature::dense(symmetric_part(&matrix))).filter(Curvature::is_finite))
    }
}

impl<'a> Context<'a> {
    /// For their limits and labels. Their values come from the calls below.
    pub fn constraints(&self) -> Option<&'a dyn Constraints> {
        self.constraints
    }

    fn bounds(&self) -> Option<&'a Limits> {
        self.constraints.map(Constraints::bounds)
    }

    pub fn within_bounds(&self, x: Vector) -> Vector {
        self.bounds().map(|bounds| bounds.project(&x)).unwrap_or(x)
    }

    /// The constraints, with one more call of their derivative of `order` counted; none if there
    /// are no general rows.
    fn counted_rows(&self, order: usize) -> Result<Option<&'a dyn Constraints>> {
        self.cancel.check()?;
        let rows = self.constraints.filter(|given| !given.limits().is_empty());
        Ok(rows.inspect(|_| self.count(|counts| counts.constraints[order] += 1)))
    }

    /// c(x); empty if there are no general rows.
    pub fn constraint_values(&self, x: &Vector) -> Result<Vector> {
        self.counted_rows(0)?.map_or_else(|| Ok(Vector::zeros(0)), |rows| rows.values(x))
    }

    /// A bound on the rounding error of each row.
    pub fn constraint_errors(&self, x: &Vector) -> Result<Vector> {
        match self.counted_rows(0)?.map(|rows| rows.rounding(x)) {
            None => Ok(Vector::zeros(0)),
            Some(Some(derived)) => Ok(derived.errors),
            Some(None) => Ok(Rounding::sampled(&|x| self.constraint_values(x), x)?.errors),
        }
    }

    /// As [`Context::gradient_errors`], for Σ wᵢcᵢ over the nonlinear rows.
    pub fn constraint_gradient_errors(
        &self,
        x: &Vector,
        reach: &Vector,
        weights: &Vector,
    ) -> Result<Option<Vector>> {
        let rows = self.counted_rows(1)?;
        Ok(rows.and_then(|rows| rows.gradient_errors(x, reach, weights)).map(errors_from))
    }

    pub fn constraint_jacobian(&self, x: &Vector) -> Result<SparseRows> {
        self.counted_rows(1)?
            .map_or_else(|| Ok(SparseRows::empty(x.len())), |rows| rows.jacobian(x))
    }

    /// Σ wᵢ∇²cᵢ, whether or not it is finite. Unless `dense`, it may come as an operator.
    pub fn constraint_hessian(
        &self,
        x: &Vector,
        weights: &Vector,
        dense: bool,
    ) -> Result<Curvature> {
        match self.counted_rows(2)?.or(self.constraints) {
            Some(rows) => rows.hessian(x, weights, dense),
            None => Ok(Curvature::dense(Matrix::zeros(x.len(), x.len()))),
        }
    }
}
