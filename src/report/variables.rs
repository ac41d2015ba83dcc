//! The names of a function's variables, spelt out only when there are few.

use super::Field;
use crate::problem::Objective;

/// Points with up to this many variables are listed by name.
pub const NAMED_VARIABLES: usize = 24;

pub fn variables(objective: &dyn Objective) -> Field {
    let count = objective.size();
    if let Some(shapes) = objective.shapes().filter(|_| count > NAMED_VARIABLES) {
        return Field::Shaped(shapes);
    }
    let first = (count > NAMED_VARIABLES).then(|| objective.variable(0));
    let is_whole = |name: &&str| objective.variable(count - 1) == format!("{name}[{count}]");
    match first.as_ref().and_then(|first| first.strip_suffix("[1]")).filter(is_whole) {
        Some(name) => Field::Indexed(name.into(), count),
        None => (0..count).map(|number| objective.variable(number)).collect(),
    }
}
