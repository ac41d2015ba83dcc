//! The solution of differential equations for given parameters.

use std::sync::Arc;

use super::assembly::substituted;
use super::design::Design;
use super::equations::Equations;
use super::options::FitOptions;
use super::slots::Slots;
use super::solved::{System, Unknowns};
use crate::data::{Columns, Series, Sheet};
use crate::formula::{Formula, Node, Scope, names_in};
use crate::linalg::Vector;
use crate::support::error::{Result, fail};
use crate::support::number::exact;

/// The time, each state and each name that an ordinary equation defines, with their values at `times`.
pub fn simulate(
    source: &str,
    time: &str,
    mut scope: Scope,
    times: Vec<f64>,
) -> Result<Vec<(String, Vec<f64>)>> {
    let sheet = Sheet::from_columns(vec![(time.into(), Series::Numbers(times.clone()))])?;
    let mut options = FitOptions::default();
    options.time = Some(time.into());
    let equations = Equations::read(source, &sheet, &options)?;
    let (inner, origin) =
        (equations.inner_names(), equations.time.as_ref().map_or(0.0, |own| own.1));
    let is_known = |name: &String| {
        inner.contains(name)
            || scope.constants.contains_key(name)
            || [time, "e", "pi", "π"].contains(&name.as_str())
    };
    if let Some(name) = names_in(&equations.text)?.iter().find(|name| !is_known(name)) {
        fail!("`{name}` has no value"; "give one among the values, as #{{{name}: 1}}");
    } else if let Some(early) = times.iter().find(|time| !(origin..f64::INFINITY).contains(time)) {
        fail!(
            "the time {} is not at or after the initial values, which are at {}",
            exact(*early),
            exact(origin)
        );
    }
    (scope.variables, scope.columns) = (Some(inner), vec![time.into()]);
    let mut model = substituted(
        &Formula::parse(&equations.text, equations.shape(), &scope)?,
        &equations.definitions,
    )?;
    let (count, rest) =
        (equations.states.len(), model.roots.split_off(2 * equations.responses.len()));
    let system = System::new(
        Formula::new(model.graph.clone(), rest[..2 * count].into()),
        equations.states.clone(),
        &Slots::default(),
        (0, origin),
        None,
    )?;
    let states = Vec::from_iter(
        equations.states.iter().zip((0..).map(|state| model.graph.make(Node::Variable(state)))),
    );
    let defined = equations
        .definitions
        .iter()
        .zip(rest[2 * count..].iter().copied())
        .filter(|(name, _)| !name.ends_with('\''));
    let (names, roots): (Vec<&String>, _) = states.into_iter().chain(defined).unzip();
    let (rows, design) = (
        times.len(),
        Design {
            slots: Slots::default(),
            unknowns: Some(Arc::new(Unknowns::States(system.into()))),
        },
    );
    let data = Columns {
        values: vec![Arc::new(times.clone())],
        lines: Arc::new((1..=rows as u32).collect()),
        notes: Vec::new(),
    };
    let values = design.values(&Formula::new(model.graph, roots), &data, &Vector::zeros(0))?;
    if let Some(failed) =
        (0..rows).filter(|row| !values[*row].is_finite()).map(|row| times[row]).reduce(f64::min)
    {
        fail!("the solution blows up or has no value by {time} = {}", exact(failed); "ask for earlier times");
    }
    let columns = names
        .into_iter()
        .enumerate()
        .map(|(number, name)| (name.clone(), values[number * rows..][..rows].to_vec()));
    Ok([(time.into(), times.clone())].into_iter().chain(columns).collect())
}
