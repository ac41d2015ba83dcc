//! Named problems: those of the library at any size they allow, and the user's own.

mod entries;
mod example;
mod file;
mod hock_schittkowski;
mod kinks;

use std::sync::Arc;

use crate::formula::{Formula, Scope, Shape};
use crate::linalg::Vector;
use crate::problem::{
    Compiled, Constraints, Goal, NlModel, Objective, Statement, SubjectTo, Task, is_model_file,
};
use crate::support::error::{Error, Result, fail};
use crate::support::number::exact;
use entries::{ENTRIES, Entry, Form};
use example::Example;

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub abbreviation: &'static str,
    /// In the library.
    pub number: Option<usize>,
    pub formula: Option<Arc<Formula>>,
    pub objective: Arc<dyn Objective>,
    pub subject_to: SubjectTo,
    constraints: Option<Arc<dyn Constraints>>,
    /// The task of an `.nl` file, which has its own sense, and no texts to add to.
    model: Option<Task>,
    pub start: Vector,
    /// The known minima: sums of squares for residuals, and otherwise values of f.
    pub minima: Vec<f64>,
}

/// The number of variables, and of residuals where the problem lets it vary.
#[derive(Clone, Copy, Default)]
pub struct LibrarySize {
    pub n: Option<usize>,
    pub m: Option<usize>,
}

fn examples() -> impl Iterator<Item = &'static Example> {
    hock_schittkowski::EXAMPLES.iter().chain(&kinks::EXAMPLES)
}

impl Problem {
    /// `task` must be the `formula`, if there is one, under `subject_to`.
    pub fn own(
        name: String,
        task: Task,
        (formula, subject_to): (Option<Arc<Formula>>, SubjectTo),
        start: Vector,
    ) -> Self {
        let (Task { objective, constraints, .. }, number, minima) = (task, None, Vec::new());
        Self {
            name,
            abbreviation: "",
            number,
            formula,
            objective,
            subject_to,
            constraints,
            model: None,
            start,
            minima,
        }
    }

    pub fn task(&self) -> Task {
        let own =
            || Task { constraints: self.constraints.clone(), ..Task::new(self.objective.clone()) };
        self.model.clone().unwrap_or_else(own)
    }

    /// The problem as a task with `more` constraints. `goal` is none for its own.
    pub fn posed(&self, goal: Option<Goal>, maximises: bool, more: &SubjectTo) -> Result<Task> {
        let (own, n, all) = (self.objective.goal(), self.start.len(), self.subject_to.and(more));
        match (goal.filter(|goal| *goal != own), &self.formula) {
            (None, _) if let Some(task) = &self.model => {
                if !more.texts.is_empty() || maximises && !task.maximises {
                    fail!("{} gives its own constraints, and says whether to maximise", self.name; "change them in the model");
                }
                Ok(task.clone())
            }
            (None, Some(formula)) if maximises && own == Goal::Minimum => {
                Statement::of(formula.clone(), &all)?.maximised(n)
            }
            _ if maximises => {
                fail!("{} cannot be maximised", self.name; "only a problem of one formula can")
            }
            (None, _) if more.texts.is_empty() => Ok(self.task()),
            (None, formula) => all.on_compiled(self.objective.clone(), formula.as_ref()),
            (Some(goal), Some(formula)) if own != Goal::Minimum => {
                all.on_compiled(Arc::new(Compiled::new(formula.clone(), goal, n)?), Some(formula))
            }
            (Some(_), _) => fail!("{} is no list of residuals", self.name; "use minimize"),
        }
    }

    /// The problem with `more` constraints, under which its minima are no longer known.
    pub fn restricted(self, more: &SubjectTo) -> Result<Self> {
        if more.texts.is_empty() {
            return Ok(self);
        }
        let task = self.posed(None, false, more).map_err(|error| error.within(&self.name))?;
        let subject_to = self.subject_to.and(more);
        Ok(Self { constraints: task.constraints, subject_to, minima: Vec::new(), ..self })
    }

    /// Every name and abbreviation in the library.
    pub fn names() -> Vec<&'static str> {
        let names = ENTRIES.iter().flat_map(|entry| [entry.name, entry.abbreviation]);
        names
            .filter(|name| !name.is_empty())
            .chain(examples().map(|example| example.name))
            .collect()
    }

    /// A set of problems: `mgh` for the 35 of Moré, Garbow and Hillstrom, `report` for the 16 of
    /// the report's tables, `hs` for those with constraints, `kinks` for those with kinks, or one key.
    ///
    /// In a set, `size` applies to the problems that allow it.
    pub fn set(key: &str, size: LibrarySize) -> Result<Vec<Self>> {
        let wanted: fn(&Entry) -> bool = match key.to_lowercase().as_str() {
            "mgh" | "all" => |_| true,
            "hs" => return hock_schittkowski::EXAMPLES.iter().map(Self::of_example).collect(),
            "kinks" => return kinks::EXAMPLES.iter().map(Self::of_example).collect(),
            "report" => |entry| !matches!(entry.abbreviation, "" | "BEA"),
            _ => return Ok(vec![Self::find(key, size)?]),
        };
        let build = |place| {
            Self::build(place, size).or_else(|_| Self::build(place, LibrarySize::default()))
        };
        (0..ENTRIES.len()).filter(|place| wanted(&ENTRIES[*place])).map(build).collect()
    }

    /// The problem with this name, abbreviation or number, or in this `.nl` file.
    pub fn find(key: &str, size: LibrarySize) -> Result<Self> {
        if is_model_file(key) {
            let NlModel { task, start, .. } = NlModel::open(key.as_ref())?;
            let own = Self::own(key.into(), task.clone(), Default::default(), start);
            return Ok(Self { model: Some(Task { has_plain_start: false, ..task }), ..own });
        }
        let plain = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = plain(key);
        if let Some(example) = examples().find(|example| plain(example.name) == wanted) {
            if size.m.is_some() || size.n.is_some_and(|n| n != example.start.len()) {
                fail!("{} always has {} variables", example.name, example.start.len());
            }
            return Self::of_example(example);
        }
        let matches = |(place, entry): (usize, &Entry)| {
            let keys = [plain(entry.name), plain(entry.abbreviation)];
            !wanted.is_empty() && keys.contains(&wanted) || key.trim().parse() == Ok(place + 1)
        };
        match ENTRIES.iter().enumerate().position(matches) {
            Some(place) => Self::build(place, size),
            None if key.parse::<f64>().is_ok() => {
                fail!("there is no problem {key}"; "the numbers run from 1 to {}", ENTRIES.len())
            }
            None => Err(Error::unknown("problem", key, &Self::names())),
        }
    }

    fn of_example(example: &Example) -> Result<Self> {
        let constraints = Some(example.constraints).filter(|text| !text.is_empty());
        let subject_to = SubjectTo::new(constraints.into_iter().map(String::from).collect());
        let statement = Statement::parse(example.objective, Shape::Scalar, &subject_to)?;
        let task = statement.task(Goal::Minimum, example.start.len())?;
        let start = Vector::from_column_slice(example.start);
        let own =
            Self::own(example.name.into(), task, (Some(statement.formula), subject_to), start);
        Ok(Self { minima: vec![example.minimum], ..own })
    }

    fn build(place: usize, size: LibrarySize) -> Result<Self> {
        let Entry { name, abbreviation, residuals, form } = &ENTRIES[place];
        let mut scope = Scope::default();
        let (start, minima) = match form {
            Form::Fixed { start, minima, tables } => {
                if size.n.is_some_and(|n| n != start.len()) {
                    fail!("{name} always has {} variables", start.len());
                }
                scope.tables.extend(tables.iter().map(|(name, y)| (name.to_string(), (*y).into())));
                (Vector::from_column_slice(start), minima.to_vec())
            }
            Form::Scalable { usual, sizes, stride, start, minima } => {
                let n = size.n.unwrap_or(*usual);
                if !sizes.contains(&n) || !n.is_multiple_of(*stride) {
                    let steps =
                        if *stride > 1 { format!(", in steps of {stride}") } else { String::new() };
                    fail!(
                        "{name} takes n from {} to {}{steps}, not {n}",
                        sizes.start(),
                        sizes.end()
                    );
                }
                let m = size.m.unwrap_or(10 * n);
                if m < n {
                    fail!("{name} needs m ≥ n, but m is {m} and n is {n}");
                }
                scope.constants.insert("m".into(), m as f64);
                (Vector::from_fn(n, |j, _| start(j as f64 + 1.0, n as f64)), minima(n, m as f64))
            }
        };
        if size.m.is_some() && !crate::formula::names_in(residuals)?.contains(&"m".to_string()) {
            fail!("{name} does not take m"; "only the linear functions, 32 to 34, do");
        }
        let formula = Arc::new(Formula::parse(residuals, Shape::List, &scope)?);
        let objective = Compiled::new(formula.clone(), Goal::LeastSquares, start.len())?;
        Ok(Self {
            name: name.to_string(),
            abbreviation,
            number: Some(place + 1),
            formula: Some(formula),
            objective: Arc::new(objective),
            subject_to: SubjectTo::default(),
            constraints: None,
            model: None,
            start,
            minima,
        })
    }

    /// The problem from `factor` times its start. A start of 0 becomes `factor` in every entry.
    pub fn times(&self, factor: f64) -> Self {
        if factor == 1.0 {
            return self.clone();
        }
        let is_zero = self.start.iter().all(|entry| *entry == 0.0);
        let start = self.start.map(|entry| if is_zero { factor } else { factor * entry });
        Self { name: format!("{} ×{}", self.name, exact(factor)), start, ..self.clone() }
    }

    /// Whether the value `f` is one of the known minima, if any is known.
    pub fn is_known_minimum(&self, f: f64) -> Option<bool> {
        let value = if self.objective.goal() == Goal::Minimum { f } else { 2.0 * f };
        let is_near = |minimum: &f64| (value - minimum).abs() <= 1e-6 * minimum.abs().max(1.0);
        (!self.minima.is_empty()).then(|| self.minima.iter().any(is_near))
    }
}
