//! The names of a function's variables, spelt out only when there are few.

use super::Field;
use crate::linalg::{Matrix, Vector};
use crate::problem::Objective;

/// Points with up to this many variables are listed by name.
pub const NAMED_VARIABLES: usize = 24;

pub fn variables(objective: &dyn Objective) -> Field {
    let count = objective.size();
    match (count > NAMED_VARIABLES).then(|| declared(objective)) {
        Some(shapes) if objective.shapes().is_some() => Field::Shaped(shapes),
        Some(mut only) if only.len() == 1 => Field::Indexed(only.remove(0).0, count),
        _ => (0..count).map(|number| objective.variable(number)).collect(),
    }
}

/// The name and the shape of each variable.
fn declared(objective: &dyn Objective) -> Vec<(String, Vec<usize>)> {
    let count = objective.size();
    let is_whole = |name: &&str| objective.variable(count - 1) == format!("{name}[{count}]");
    let first = (count > 0).then(|| objective.variable(0));
    let vector =
        || Some(vec![(first.as_ref()?.strip_suffix("[1]").filter(is_whole)?.into(), vec![count])]);
    let scalars = || (0..count).map(|number| (objective.variable(number), Vec::new())).collect();
    objective.shapes().or_else(vector).unwrap_or_else(scalars)
}

/// The point `x` by variables, each as a number, a vector or a matrix. One of more indices is a vector.
pub fn named_parts(objective: &dyn Objective, x: &Vector) -> Vec<(String, Field)> {
    let mut rest = x.as_slice();
    let part = |(name, shape): (String, Vec<usize>)| {
        let entries = rest.split_off(..shape.iter().product()).unwrap_or_default();
        (
            name,
            match shape[..] {
                [] => entries[0].into(),
                [rows, columns] => Matrix::from_row_slice(rows, columns, entries).into(),
                _ => Vector::from_column_slice(entries).into(),
            },
        )
    };
    declared(objective).into_iter().map(part).collect()
}
