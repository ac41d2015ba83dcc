//! Named problems: those of the library at any size they allow, and the user's own.

mod entries;
mod file;

use std::sync::Arc;

use self::entries::{ENTRIES, Entry, Form};
use super::Compiled;
use crate::error::{Error, Result, fail};
use crate::linalg::Vector;
use crate::number::exact;
use crate::symbolic::{Formula, Scope, Shape};
use crate::task::{Goal, Objective};

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub abbreviation: &'static str,
    /// In the library.
    pub number: Option<usize>,
    pub formula: Option<Arc<Formula>>,
    pub objective: Arc<dyn Objective>,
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

impl Problem {
    pub fn own(name: String, objective: Arc<dyn Objective>, start: Vector) -> Self {
        let (number, formula, minima) = (None, None, Vec::new());
        Self { name, abbreviation: "", number, formula, objective, start, minima }
    }

    /// Every name and abbreviation in the library.
    pub fn names() -> Vec<&'static str> {
        let names = ENTRIES.iter().flat_map(|entry| [entry.name, entry.abbreviation]);
        names.filter(|name| !name.is_empty()).collect()
    }

    /// A set of problems: `mgh` for all, `report` for the 16 of the report's tables, or one key.
    ///
    /// In a set, `size` applies to the problems that allow it.
    pub fn set(key: &str, size: LibrarySize) -> Result<Vec<Self>> {
        let wanted: fn(&Entry) -> bool = match key.to_lowercase().as_str() {
            "mgh" | "all" => |_| true,
            "report" => |entry| !matches!(entry.abbreviation, "" | "BEA"),
            _ => return Ok(vec![Self::find(key, size)?]),
        };
        let build = |place| {
            Self::build(place, size).or_else(|_| Self::build(place, LibrarySize::default()))
        };
        (0..ENTRIES.len()).filter(|place| wanted(&ENTRIES[*place])).map(build).collect()
    }

    /// The problem with this name, abbreviation or number.
    pub fn find(key: &str, size: LibrarySize) -> Result<Self> {
        let plain = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = plain(key);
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
        if size.m.is_some() && !crate::symbolic::names_in(residuals)?.contains(&"m".to_string()) {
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
