//! Reading a call's function, start and constraints as a task.

use super::arguments::check_keys;
use crate::formula::Formula;
use crate::formula::Scope;
use crate::formula::asks_for_integers;
use crate::job::Job;
use crate::problem::Stated;
use crate::problem::{Program, ProgramOptions};
use rustc_hash::FxHashMap;
use std::sync::Arc;

use rhai::{Dynamic, Map};

use super::arguments::{self, Call, cast, enter_if, entry, expected, named_point};
use super::function::Function;
use crate::bench::Problem;
use crate::linalg::Vector;
use crate::problem::{Goal, Statement, SubjectTo, Task, repeated};
use crate::script::rewrite::capture::words;
use crate::support::error::{Result, fail};

/// The keys that state constraints.
pub const CONSTRAINT_KEYS: [&str; 2] = ["subject_to", "values"];
/// The keys that say what is minimised.
pub const PROBLEM_KEYS: [&str; 3] = ["n", "subject_to", "values"];
/// The same for the functions that can also maximise.
pub const TASK_KEYS: [&str; 4] = ["n", "subject_to", "values", "maximize"];

fn texts(value: &Dynamic) -> Result<Vec<String>> {
    match value.as_array_ref() {
        Ok(items) => Ok(items.iter().map(texts).collect::<Result<Vec<_>>>()?.concat()),
        Err(_) if value.is_string() => Ok(vec![value.to_string()]),
        Err(_) => Err(expected("text such as \"x + y <= 1\", or an array of texts", value)),
    }
}

/// The constraints among the `options`.
pub fn subject_to(call: &Call, options: &Map) -> Result<SubjectTo> {
    let mut scope = Scope { refuses_lone_e: true, ..call.formula_scope()? };
    let named = |value: &Dynamic| cast::<Map>(value).ok_or_else(|| expected("a map", value));
    let texts = entry(options, "subject_to", texts)?.unwrap_or_default();
    for (name, value) in entry(options, "values", named)?.unwrap_or_default() {
        // An infinite limit leaves a side open. A value of another kind may share a name by chance.
        let is_refused = enter_if(|entry| !entry.is_nan(), &mut scope, &name, &value).is_err();
        let is_used = || texts.iter().flat_map(|text| words(text)).any(|word| word == name);
        if is_refused && arguments::vector(&value).is_ok() && is_used() {
            fail!("the constraints use `{name}`, which holds a NaN");
        }
    }
    Ok(SubjectTo { texts, scope })
}

impl Call<'_, '_> {
    /// Reads `(f, x0?, options?)` or `(problem, x0?, options?)`. `goal` is none for f's own.
    pub fn problem(&self, goal: Option<Goal>) -> Result<(Task, Vector, Map)> {
        self.posed(goal, false)
    }

    /// The same, where the call itself `maximises` or else its options may.
    pub fn posed(&self, goal: Option<Goal>, maximises: bool) -> Result<(Task, Vector, Map)> {
        let (problem, is_list) = (self.get::<Problem>(0), goal.is_some());
        let function = (problem.is_none() && !self.is_code())
            .then(|| self.function(0, is_list))
            .transpose()?;
        // A map is a point if it names a variable and is no set of options.
        let is_point = |map: Map| {
            let names = function.iter().flat_map(|own| &own.formula.graph.symbols.variables);
            self.count() > 2
                || !map.contains_key("subject_to")
                    && names.into_iter().any(|name| map.contains_key(name.as_str()))
        };
        let has_start =
            self.is_code() || self.count() > 1 && self.get::<Map>(1).is_none_or(is_point);
        let options = self.options(1 + usize::from(has_start))?;
        if let Some(error) = options.keys().find_map(|key| asks_for_integers(key)) {
            return Err(error);
        }
        let point = |value: &Dynamic| {
            cast::<Job>(value)
                .map_or_else(|| arguments::vector(value), |job| Ok(job.run.x().clone()))
        };
        let maximises = maximises || entry(&options, "maximize", arguments::flag)? == Some(true);
        let subject_to = subject_to(self, &options)?;
        if let Some(problem) = problem {
            let start = if has_start { self.read(1, point)? } else { problem.start.clone() };
            let n = problem.start.len();
            if start.len() != n {
                fail!("{} has {n} variables, but the point has {}", problem.name, start.len());
            }
            return Ok((problem.posed(goal, maximises, &subject_to)?, start, options));
        }
        let n = entry(&options, "n", arguments::count)?;
        if let Some(parts) = self.get::<Map>(0).filter(|parts| parts.contains_key("run")) {
            check_keys(&parts, &["run", "timeout", "log"])?;
            let program = ProgramOptions {
                command: entry(&parts, "run", arguments::text)?.unwrap_or_default(),
                variables: None,
                timeout: entry(&parts, "timeout", |own| {
                    crate::options::Setting::Number(arguments::number(own)?).positive()
                })?,
                log: entry(&parts, "log", arguments::text)?.map(Into::into),
                cancel: self.host.cancel.clone(),
                watch: crate::script::notebook::progress::of_calls(
                    self.host.journal.frontend.clone(),
                ),
            };
            let task =
                Program::task(program, goal.unwrap_or(Goal::Minimum), maximises, &subject_to)?;
            let (task, start) = task.starting_at(Some(self.read(1, point)?))?;
            return Ok((task, start, options));
        }
        let Some(function) = function else {
            let start = repeated(self.read(1, point)?, n)?;
            let task = match self.supplied(start.len())?.filter(|_| maximises) {
                Some(own) => Task { maximises, ..subject_to.on_code(Arc::new(own.negated()))? },
                None => subject_to.on_code(self.objective(goal, start.len())?)?,
            };
            return Ok((task, start, options));
        };
        let statement = Statement::of(function.formula.clone(), &subject_to)?;
        let start = match (self.get::<Map>(1), self.get::<Job>(1)) {
            _ if !has_start => None,
            (Some(named), _) => Some(named_point(&statement.formula, &named)?),
            (_, Some(job)) => Some(point_of(&job, &statement.formula)?),
            _ => Some(self.read(1, arguments::vector)?),
        };
        let fill = |start: Vector| {
            let size = statement.formula.size_to_fill(start.len(), n);
            repeated(start, size)
        };
        let start = start.map(fill).transpose()?;
        let size = start.as_ref().map_or_else(|| statement.size(n), |start| Ok(start.len()))?;
        let mut task = task_of(&function, &statement, goal, maximises, size)?;
        if let Some(own) = self.supplied(size)? {
            task.objective = match goal {
                None => Arc::new(if maximises { own.negated() } else { own }),
                Some(_) => fail!("residuals are a formula, or a closure that gives an array"),
            };
        }
        task.stated = Some(Arc::new(Stated {
            formula: function.formula,
            texts: subject_to.texts,
            scope: subject_to.scope,
        }));
        let (task, start) = match start {
            Some(start) => (task, start),
            None => task.with_plain_start()?,
        };
        Ok((task, start, options))
    }

    fn is_code(&self) -> bool {
        self.arguments[0].is_fnptr() || self.arguments[0].is_map() && self.own_formula(0).is_none()
    }
}

fn task_of(
    function: &Function,
    statement: &Statement,
    goal: Option<Goal>,
    maximises: bool,
    n: usize,
) -> Result<Task> {
    let goal = goal.unwrap_or(function.goal());
    match maximises {
        true if goal != Goal::Minimum => {
            fail!("a list of residuals cannot be maximised"; "give one formula")
        }
        true => statement.maximised(n),
        // The function keeps its compiled form, which serves unless the constraints add variables.
        false
            if statement.formula.size() == function.formula.size()
                && function.formula.size() != Some(0) =>
        {
            statement.around(function.compile(goal, n)?)
        }
        false => statement.task(goal, n),
    }
}

/// Where `job` stands, as a point of `formula`. Variables go by their names.
fn point_of(job: &Job, formula: &Formula) -> Result<Vector> {
    let (objective, x) = (job.run.objective(), job.run.x());
    if formula.size().is_none()
        || objective.formula().is_none_or(|own| own.signature() == formula.signature())
    {
        return Ok(x.clone());
    }
    let places = FxHashMap::from_iter((0..x.len()).map(|j| (objective.variable(j), j)));
    let entry = |name: String| match places.get(&name) {
        Some(place) => Ok(x[*place]),
        None => {
            fail!("the run that is given as the start has no `{name}`"; "give a point, or leave the start out")
        }
    };
    (0..formula.size().unwrap_or(0))
        .map(|j| entry(formula.variable(j)))
        .collect::<Result<_>>()
        .map(Vector::from_vec)
}
