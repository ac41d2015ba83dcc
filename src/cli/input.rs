//! Reading the values of flags.

use std::path::Path;
use std::sync::Arc;

use clap::ArgMatches;

use crate::error::{Error, Result, fail};
use crate::linalg::Vector;
use crate::number;
use crate::problem::{Compiled, LibrarySize, Problem, repeated};
use crate::run::{OPTIONS, Options};
use crate::symbolic::{Formula, Scope, Shape};
use crate::task::{Goal, Objective};
use crate::terminal::streams;

pub struct Flags<'a>(pub &'a ArgMatches);

/// `text`, or the contents of the file that `@FILE` names.
pub fn expanded(text: &str) -> Result<String> {
    text.strip_prefix('@')
        .map_or_else(|| Ok(text.into()), |path| streams::read_text(Path::new(path)))
}

impl Flags<'_> {
    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.try_get_one::<String>(key).ok().flatten().map(String::as_str)
    }

    pub fn all(&self, key: &str) -> Vec<String> {
        self.0.try_get_many::<String>(key).ok().flatten().into_iter().flatten().cloned().collect()
    }

    pub fn is_set(&self, key: &str) -> bool {
        matches!(self.0.try_get_one::<bool>(key), Ok(Some(true)))
    }

    /// The flag's value, read with `read`.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        let value = self.text(key).map(|text| read(&expanded(text)?));
        value.transpose().map_err(|error| error.within(format!("--{key}")))
    }

    pub fn count(&self, key: &str) -> Result<Option<usize>> {
        self.read(key, |text| number::count(number::parse(text)?))
    }

    pub fn vector(&self, key: &str) -> Result<Option<Vector>> {
        Ok(self.read(key, number::parse_list)?.map(Vector::from_vec))
    }

    /// `options` with the solver's flags.
    pub fn options(&self, options: Options) -> Result<Options> {
        let mut given = OPTIONS.iter().filter_map(|entry| Some((entry.key, self.text(entry.key)?)));
        given.try_fold(options, |options, (key, text)| options.with(key, text))
    }

    pub fn formula(&self, shape: Shape) -> Result<Formula> {
        let Some(text) = self.text("formula") else {
            fail!("the formula is missing"; "give one in quotes, as \"x^2 + y^2\"")
        };
        let (mut scope, n) = (Scope::default(), self.count("n")?);
        self.read("vars", |list| scope.declare(list, n))?;
        let parsed = Formula::parse(&expanded(text)?, shape, &scope);
        parsed.map_err(|error| {
            if let Some(path) = text.strip_prefix('@') { error.within(path) } else { error }
        })
    }

    /// The point in the flag `key`, at the size that the formula's shapes or `--n` give.
    pub fn point(&self, key: &str, formula: &Formula) -> Result<Option<Vector>> {
        let Some(point) = self.vector(key)? else { return Ok(None) };
        let size = formula.size_to_fill(point.len(), self.count("n")?);
        repeated(point, size).map(Some)
    }

    /// The formula and `--x0`, or else `--problem`.
    pub fn problem(&self, goal: Goal) -> Result<(Arc<dyn Objective>, Vector)> {
        let (formula, start, goal) = match self.text("problem") {
            Some(name) => {
                let problem = Problem::find(name, LibrarySize { n: self.count("n")?, m: None })?;
                let start = self.vector("x0")?.map_or(Ok(problem.start.clone()), |start| {
                    repeated(start, Some(problem.start.len()))
                })?;
                let Some(formula) = problem.formula.filter(|_| goal == Goal::Root) else {
                    return Ok((problem.objective, start));
                };
                (formula, start, goal)
            }
            None => {
                let formula =
                    self.formula(if goal == Goal::Minimum { Shape::Scalar } else { Shape::List })?;
                let missing = || {
                    Error::new("the start is missing").hint(format!(
                        "give --x0 with a number for each of {}",
                        formula.signature()
                    ))
                };
                let start = self.point("x0", &formula)?.ok_or_else(missing)?;
                (Arc::new(formula), start, goal)
            }
        };
        Ok((Arc::new(Compiled::new(formula, goal, start.len())?), start))
    }
}
