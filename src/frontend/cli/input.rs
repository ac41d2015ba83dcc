//! Reading the values of flags.

use crate::problem::Supplied;
use std::path::Path;

use clap::ArgMatches;

use crate::bench::{LibrarySize, Problem};
use crate::formula::{Formula, Shape};
use crate::frontend::terminal::streams;
use crate::linalg::Vector;
use crate::options::{self, Group, Request, Setting};
use crate::problem::{Goal, Statement, SubjectTo, Task, is_model_file, repeated};
use crate::solve::Options;
use crate::support::error::{Result, fail};
use crate::support::number;

pub struct Flags<'a>(pub &'a ArgMatches);

/// The file that `@FILE` names. MATLAB's `@(x) …` is a formula, unless there is such a file.
fn file(text: &str) -> Option<&str> {
    text.strip_prefix('@').filter(|path| !path.starts_with('(') || Path::new(path).exists())
}

/// `text`, or the contents of the file that `@FILE` names.
pub fn expanded(text: &str) -> Result<String> {
    file(text).map_or_else(|| Ok(text.into()), |path| streams::read_text(Path::new(path)))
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

    /// What the flags of `groups` ask for, beyond the options `solver`.
    pub fn request(&self, solver: Options, groups: &[Group]) -> Result<Request> {
        let mut request = Request::new(solver);
        for key in options::keys(groups) {
            for text in self.all(key).into_iter().chain(self.is_set(key).then(|| "on".into())) {
                options::set(&mut request, groups, key, Setting::Text(text))?;
            }
        }
        Ok(request)
    }

    /// A page's title: what is `done`, and to which formula, problem or model.
    pub fn title(&self, done: &str) -> String {
        const LONGEST: usize = 90;
        let subject =
            ["formula", "problem", "model", "run"].into_iter().find_map(|key| self.text(key));
        let subject = subject.unwrap_or("a quadratic model").trim_start_matches('@');
        let cut = if subject.chars().count() > LONGEST { "…" } else { "" };
        format!("{done} {}{cut}", subject.chars().take(LONGEST).collect::<String>())
    }

    /// The texts of `--subject-to`.
    pub fn subject_to(&self) -> Result<SubjectTo> {
        let texts = self.all("subject_to").iter().map(|text| expanded(text)).collect::<Result<_>>();
        texts.map(SubjectTo::new).map_err(|error| error.within("--subject-to"))
    }

    /// The formula with its constraints.
    pub fn statement(&self, shape: Shape, refuses_lone_e: bool) -> Result<Statement> {
        let Some(text) = self.text("formula") else {
            fail!("the formula is missing"; "give one in quotes, as \"x^2 + y^2\"")
        };
        let (mut subject_to, n) = (self.subject_to()?, self.count("n")?);
        subject_to.scope.refuses_lone_e = refuses_lone_e;
        let is_list =
            |key: &str| self.text(key).is_some_and(|text| text.trim().contains([',', ' ', '@']));
        subject_to.scope.has_long_point = n > Some(1) || is_list("x0") || is_list("at");
        let source = expanded(text)?;
        let texts = [
            &subject_to.texts[..],
            &[source.clone(), self.text("vars").unwrap_or_default().into()],
        ]
        .concat();
        subject_to.scope.tables = self.tables(&texts).map_err(|error| error.within("--data"))?;
        self.read("vars", |list| subject_to.scope.declare(list, n))?;
        Statement::parse(&source, shape, &subject_to).map_err(|error| {
            let is_sound = || Formula::parse(&source, shape, &subject_to.scope).is_ok();
            match file(text) {
                _ if !subject_to.texts.is_empty() && is_sound() => error.within("--subject-to"),
                Some(path) => error.within(path),
                None => error,
            }
        })
    }

    /// The entries of `--grad` and of `--hess`, which commas or semicolons part.
    pub fn own_derivatives(&self, f: &Formula) -> Result<[Option<Formula>; 2]> {
        let list = |text: &str| {
            let mut depth = 0;
            let parted = |c: char| {
                depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
                if c == ',' && depth == 0 { ';' } else { c }
            };
            let mut scope = crate::formula::Scope::default();
            scope.adopt_shapes(f);
            Formula::parse(&String::from_iter(text.chars().map(parted)), Shape::List, &scope)
        };
        Ok([self.read("grad", list)?, self.read("hess", list)?])
    }

    /// The point in the flag `key`, at the size that the formula's shapes or `--n` give.
    pub fn point(&self, key: &str, formula: &Formula) -> Result<Option<Vector>> {
        let Some(point) = self.vector(key)? else { return Ok(None) };
        let size = formula.size_to_fill(point.len(), self.count("n")?);
        repeated(point, size).map(Some)
    }

    /// The formula and `--x0`, or else `--problem`. The command itself `maximises`, or `--maximize` may.
    pub fn problem(&self, goal: Goal, maximises: bool) -> Result<(Task, Vector)> {
        let maximises = maximises || self.is_set("maximize");
        if let Some(name) =
            self.text("problem").or(self.text("formula").filter(|own| is_model_file(own)))
        {
            let problem = Problem::find(name, LibrarySize { n: self.count("n")?, m: None })?;
            let start = self.vector("x0")?.map_or(Ok(problem.start.clone()), |start| {
                repeated(start, Some(problem.start.len()))
            })?;
            let goal = Some(goal).filter(|goal| *goal != Goal::Minimum);
            return Ok((problem.posed(goal, maximises, &self.subject_to()?)?, start));
        }
        let statement =
            self.statement(if goal == Goal::Minimum { Shape::Scalar } else { Shape::List }, true)?;
        let start = self.point("x0", &statement.formula)?;
        let n = start
            .as_ref()
            .map_or_else(|| statement.size(self.count("n")?), |start| Ok(start.len()))?;
        let mut task = if maximises { statement.maximised(n) } else { statement.task(goal, n) }?;
        if let given @ ([Some(_), _] | [_, Some(_)]) = self.own_derivatives(&statement.formula)? {
            let mut own = Supplied::of_formula(&statement.formula, n)?;
            given[0].iter().try_for_each(|list| own.set_gradient(list))?;
            given[1].iter().try_for_each(|list| own.set_hessian(list))?;
            task.objective = std::sync::Arc::new(if maximises { own.negated() } else { own });
        }
        match start {
            Some(start) => Ok((task, start)),
            None => task.with_plain_start(),
        }
    }
}
