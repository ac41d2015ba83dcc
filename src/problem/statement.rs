//! A formula and the constraints on it, from their texts to a task.

use super::task::Stated;
use std::sync::Arc;

use super::compiled::constraints::CompiledConstraints;
use super::compiled::objective::Compiled;
use super::{Constraints, Goal, Objective, Task};
use crate::formula;
use crate::formula::{Formula, Scope, Shape};
use crate::support::error::{Result, fail};

/// The texts of constraints, and the names that they may use besides the variables.
#[derive(Clone, Default)]
pub struct SubjectTo {
    pub texts: Vec<String>,
    pub scope: Scope,
}

impl SubjectTo {
    pub fn new(texts: Vec<String>) -> Self {
        Self { texts, scope: Scope::default() }
    }

    /// These constraints, and then `more`.
    pub fn and(&self, more: &Self) -> Self {
        let mut scope = more.scope.clone();
        scope.constants.extend(self.scope.constants.clone());
        scope.tables.extend(self.scope.tables.clone());
        scope.functions.extend(self.scope.functions.clone());
        Self { texts: [&self.texts[..], &more.texts].concat(), scope }
    }

    /// The scope without values under the names of `variables`, which win.
    fn scope_beside<'a>(&self, variables: impl IntoIterator<Item = &'a str>) -> Scope {
        let mut scope = self.scope.clone();
        for name in variables {
            scope.constants.remove(name);
            scope.tables.remove(name);
        }
        scope
    }

    /// The task for a function that has no formula. Its variables are `x[1]` to `x[n]`.
    pub fn on_code(&self, objective: Arc<dyn Objective>) -> Result<Task> {
        if self.texts.is_empty() {
            return Ok(Task::new(objective));
        }
        let parsed = formula::Constraints::over_vector(&self.texts, &self.scope_beside(["x"]))?;
        constrained(objective, parsed.into())
    }

    /// The task for a function that is already compiled. The variables are those of its `formula`,
    /// and may be called `x[1]` to `x[n]` instead.
    pub fn on_compiled(
        &self,
        objective: Arc<dyn Objective>,
        formula: Option<&Arc<Formula>>,
    ) -> Result<Task> {
        let is_indexed = self.texts.iter().any(|text| text.contains("x["));
        match formula.filter(|own| !is_indexed || own.size().is_none() || own.shapes().is_some()) {
            Some(formula) => Statement::of(formula.clone(), self)?.around(objective),
            None => self.on_code(objective),
        }
    }

    /// The constraints on these variables and no others.
    pub fn on_names(&self, names: &[String]) -> Result<Option<Arc<dyn Constraints>>> {
        if self.texts.is_empty() {
            return Ok(None);
        }
        let scope = self.scope_beside(names.iter().map(String::as_str));
        let parsed = formula::Constraints::over_names(names, &self.texts, &scope)?;
        CompiledConstraints::compile(parsed.into(), names.len())
    }
}

fn constrained(objective: Arc<dyn Objective>, parsed: Arc<formula::Constraints>) -> Result<Task> {
    parsed.formula.shaped_size().map_or(Ok(()), |_| parsed.formula.check_size(objective.size()))?;
    let constraints = CompiledConstraints::compile(parsed, objective.size())?;
    if let Some(general) = constraints.as_ref().filter(|given| !given.limits().is_empty())
        && objective.goal() == Goal::Root
    {
        fail!(
            "`solve` takes only bounds, and `{}` is not one", general.row_label(0);
            "a bound limits one bare variable, as in x >= 0; `lsq` takes any constraints"
        );
    }
    Ok(Task { constraints, ..Task::new(objective) })
}

/// A problem that is read, but has no size yet.
pub struct Statement {
    /// As typed. It also has the variables that occur in the constraints alone.
    pub formula: Arc<Formula>,
    constraints: Option<Arc<formula::Constraints>>,
}

impl Statement {
    /// Reads `objective` in the scope of its constraints.
    pub fn parse(objective: &str, shape: Shape, subject_to: &SubjectTo) -> Result<Self> {
        let SubjectTo { texts, scope } = subject_to;
        if texts.is_empty() {
            return Self::of(Arc::new(Formula::parse(objective, shape, scope)?), subject_to);
        }
        formula::Constraints::with_objective(objective, shape, texts, scope).map(Self::joined)
    }

    pub fn of(formula: Arc<Formula>, subject_to: &SubjectTo) -> Result<Self> {
        if subject_to.texts.is_empty() {
            return Ok(Self { formula, constraints: None });
        }
        let symbols = &formula.graph.symbols;
        let variables = symbols.variables.iter().chain(&symbols.vector).map(String::as_str);
        let scope = subject_to.scope_beside(variables);
        formula::Constraints::attach(&formula, &subject_to.texts, &scope).map(Self::joined)
    }

    pub(super) fn joined((formula, constraints): (Formula, formula::Constraints)) -> Self {
        Self { formula: Arc::new(formula), constraints: Some(Arc::new(constraints)) }
    }

    fn check_size(&self, n: usize) -> Result<()> {
        let is_open = self.constraints.is_some() && !self.formula.graph.symbols.is_declared;
        self.formula.check_size(n).map_err(|error| match self.formula.size() {
            Some(size) if is_open && size > n => {
                error.hint("give a number for each, in that order; a name in the constraints is a variable too")
            }
            _ => error,
        })
    }

    /// The task in `n` variables.
    pub fn task(&self, goal: Goal, n: usize) -> Result<Task> {
        self.check_size(n)?;
        self.around(Arc::new(Compiled::new(self.formula.clone(), goal, n)?))
    }

    /// The task of the formula's greatest value, which is the least of its negative.
    pub fn maximised(&self, n: usize) -> Result<Task> {
        self.check_size(n)?;
        let mut negative = Formula::clone(&self.formula);
        negative.negate();
        let objective = Arc::new(Compiled::new(Arc::new(negative), Goal::Minimum, n)?);
        Ok(Task { maximises: true, ..self.around(objective)? })
    }

    /// The task of an `objective` that is already compiled, in the same variables.
    pub fn around(&self, objective: Arc<dyn Objective>) -> Result<Task> {
        match &self.constraints {
            Some(parsed) => constrained(objective, parsed.clone()),
            None => Ok(Task::new(objective)),
        }
    }
}

impl Task {
    /// The same task with the script's number `name` as a last variable, which a last row holds at its
    /// value; and that value.
    pub fn with_variable(&self, name: &str) -> Result<(Self, f64)> {
        let (Some(Stated { formula, texts, scope }), Some(like)) =
            (self.stated.as_deref(), self.objective.formula())
        else {
            fail!("this run is not one of a formula"; "it takes a run of minimize, maximize, lsq or solve on a def or a text")
        };
        let (n, mut values) = (self.objective.size(), Vec::new());
        let freed = formula.freeing(name, &mut values)?.widened(like, n, name)?;
        let mut scope = scope.freeing(name, texts, &mut values)?;
        let value = match values[..] {
            [] => {
                fail!("the run's formula and constraints use no number called `{name}`"; "name a script's variable that stands in them; one that others were computed from does not count")
            }
            [first, ..] if values.iter().all(|own| *own == first) => first,
            _ => fail!("`{name}` had different values in the parts of this problem"),
        };
        scope.columns.clear();
        scope.constants.extend(like.size().is_none().then(|| ("n".into(), n as f64)));
        // Twice the variable is a row, where the variable itself would be a bound.
        let texts = [&texts[..], &[format!("2*`{name}` = {:e}", 2.0 * value)]].concat();
        let statement = Statement::of(Arc::new(freed), &SubjectTo { texts, scope })?;
        let goal =
            if self.objective.goal() == Goal::Minimum { Goal::Minimum } else { Goal::LeastSquares };
        Ok((
            if self.maximises { statement.maximised(n + 1) } else { statement.task(goal, n + 1) }?,
            value,
        ))
    }
}
