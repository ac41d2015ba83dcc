//! The proof that a run has ended beside a strict local minimum or a single root.

use super::cell::{Domain, thin};
use super::kkt::System;
use super::newton::isolate;
use super::survey::model;
use crate::interval::{Grade, Interval};
use crate::problem::Goal;
use crate::solve::Run;
use crate::solve::optimality::PointKind;

/// The budget: some milliseconds.
const MOST_VARIABLES: usize = 40;
const MOST_NODES: usize = 5000;

/// How far from the end of `run`, in any variable, the solution is proven to lie. None if that is not proven.
pub fn enclosure(run: &Run) -> Option<f64> {
    let (task, x) = (run.task(), run.x().as_slice());
    let count =
        task.constraints.as_deref().map_or(Some(0), |given| Some(given.as_written()?.count()))?;
    (run.has_converged() && (1..=MOST_VARIABLES).contains(&x.len()) && count <= 5 * MOST_VARIABLES)
        .then_some(())?;
    let (mut model, readings) = (model(task, MOST_NODES).ok()?, run.readings());
    let mut rows = Vec::new();
    for row in model.rows.clone() {
        let mut function = model.row_value(row).ok()?;
        rows.push((row, function.value(&thin(x)).0.magnitude(), function));
    }
    let is_root = task.objective.goal() == Goal::Root;
    // Of the two ends of a range, the nearer is the active one.
    let is_active = |i: &usize| {
        let (row, distance, _) = &rows[*i];
        let is_nearest =
            rows.iter().all(|(other, gap, _)| other.written != row.written || gap >= distance);
        !is_root && (row.is_equation || is_nearest && readings[row.written].multiplier != 0.0)
    };
    let (active, slack): (Vec<usize>, Vec<usize>) = (0..rows.len()).partition(is_active);
    let tiny = if is_root {
        isolate(&mut model.equations().ok()?, &Domain::around(x), &thin(x))?
    } else {
        let mu = Vec::from_iter(
            active
                .iter()
                .map(|i| -rows[*i].0.sign * task.sign() * readings[rows[*i].0.written].multiplier),
        );
        let mut system =
            System::new(&mut model, active.iter().map(|i| rows[*i].0).collect()).ok()?;
        system.isolate_near(x, &mu).filter(|tiny| system.kind(tiny, true) == PointKind::Minimum)?
    };
    let holds = |i: usize| matches!(rows[i].2.value(&tiny[..x.len()]), (range, Grade::Continuous | Grade::Smooth) if range.high <= 0.0 && !rows[i].0.is_equation);
    let distances = tiny.iter().zip(x).map(|(range, x)| (*range - Interval::point(*x)).magnitude());
    slack.into_iter().all(holds).then(|| distances.fold(0.0, f64::max))
}
