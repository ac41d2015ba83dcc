//! The user's own problems, from a JSON file.

use serde_json::Value;

use super::Problem;
use crate::formula::{Scope, Shape};
use crate::linalg::Vector;
use crate::problem::{Goal, Statement, SubjectTo, repeated};
use crate::support::error::{Error, Result, fail};

impl Problem {
    /// Reads `[{"name", "formula" or "residuals", "x0", "n"?, "variables"?, "subject_to"?,
    /// "minima"?}, …]`.
    pub fn from_json(text: &str) -> Result<Vec<Self>> {
        let entries: Vec<Value> = serde_json::from_str(text)
            .map_err(|cause| Error::new(format!("expected a JSON array of problems: {cause}")))?;
        let read = |(place, entry): (usize, &Value)| {
            let name = entry["name"]
                .as_str()
                .map_or_else(|| format!("problem {}", place + 1), String::from);
            Self::from_entry(name.clone(), entry).map_err(|error| error.within(name))
        };
        entries.iter().enumerate().map(read).collect()
    }

    fn from_entry(name: String, entry: &Value) -> Result<Self> {
        let (text, shape, goal) = match (entry["formula"].as_str(), &entry["residuals"]) {
            (Some(text), Value::Null) => (text.to_string(), Shape::Scalar, Goal::Minimum),
            (None, Value::String(text)) => (text.clone(), Shape::List, Goal::LeastSquares),
            (None, Value::Array(_)) => (
                field::<Vec<String>>(entry, "residuals")?.unwrap_or_default().join(";"),
                Shape::List,
                Goal::LeastSquares,
            ),
            _ => fail!("it needs either `formula` or `residuals`"),
        };
        let scope = Scope { variables: field(entry, "variables")?, ..Scope::default() };
        let start =
            repeated(Vector::from_vec(field(entry, "x0")?.unwrap_or_default()), field(entry, "n")?)
                .map_err(|error| error.within("x0"))?;
        let texts = match &entry["subject_to"] {
            Value::String(text) => vec![text.clone()],
            _ => field(entry, "subject_to")?.unwrap_or_default(),
        };
        let subject_to = SubjectTo { texts, scope };
        let statement = Statement::parse(&text, shape, &subject_to)?;
        let task = statement.task(goal, start.len())?;
        let own = Self::own(name, task, (Some(statement.formula), subject_to), start);
        Ok(Self { minima: field(entry, "minima")?.unwrap_or_default(), ..own })
    }
}

fn field<T: serde::de::DeserializeOwned>(entry: &Value, key: &str) -> Result<Option<T>> {
    serde_json::from_value(entry[key].clone())
        .map_err(|cause| Error::new(format!("{key}: {cause}")))
}
