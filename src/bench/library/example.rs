//! A problem of one formula, with its start and its published minimum.

pub struct Example {
    pub name: &'static str,
    pub objective: &'static str,
    /// Empty if there are none.
    pub constraints: &'static str,
    pub start: &'static [f64],
    pub minimum: f64,
}

pub const fn example(
    [name, objective, constraints]: [&'static str; 3],
    start: &'static [f64],
    minimum: f64,
) -> Example {
    Example { name, objective, constraints, start, minimum }
}
