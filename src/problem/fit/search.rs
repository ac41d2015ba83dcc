//! Starts for parameters that were given none.

use std::sync::Arc;

use super::residuals;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::linalg::Vector;
use crate::method::Status;
use crate::problem::Columns;
use crate::run::{Keep, Options, Run};
use crate::symbolic::Formula;
use crate::task::{Constraints, Limits, Objective, Task};

/// Rows that the search looks at.
const ROWS: usize = 500;
const GUESSES: usize = 400;
/// The guesses with the least residuals are run.
const RUNS: usize = 24;

/// A guess within the bounds of entry `j`, for one outside: at `share` of the way across a range,
/// or as far inside a lone bound as it was outside.
fn inside(bounds: &Limits, j: usize, guess: f64, share: f64) -> f64 {
    match (bounds.lower[j], bounds.upper[j]) {
        (low, high) if (high - low).is_finite() => low + share * (high - low),
        (low, high) => 2.0 * guess.max(low).min(high) - guess,
    }
}

/// `start` with the `inferred` entries at 1, unless a seeded guess leads to a clearly better fit.
///
/// Guesses take their sizes from the data: a column's value, its inverse, or a power of ten.
pub fn best_start(
    model: &Formula,
    data: &Columns,
    constraints: &Option<Arc<dyn Constraints>>,
    start: Vector,
    inferred: &[usize],
    cancel: &Cancel,
) -> Result<Vector> {
    let mut random = fastrand::Rng::with_seed(1990);
    let count = data.lines.len();
    let rows: Vec<usize> =
        if count <= ROWS { (0..count).collect() } else { random.choose_multiple(0..count, ROWS) };
    let sample = data.select(&rows);
    let objective: Arc<dyn Objective> = Arc::new(residuals(model, &sample, None)?);
    let task = Task { constraints: constraints.clone(), ..Task::new(objective.clone()) };
    let start = task.within_bounds(start);
    let open = Limits::open(start.len());
    let bounds = constraints.as_deref().map_or(&open, Constraints::bounds);
    let mut guesses = Vec::new();
    for _ in 0..GUESSES {
        let mut guess = start.clone();
        for place in inferred {
            let datum =
                sample.values[random.usize(..sample.values.len())][random.usize(..rows.len())];
            let size =
                [datum, datum.recip(), 10f64.powf(4.0 * random.f64() - 2.0)][random.usize(..3)];
            guess[*place] = if size.is_normal() { size } else { 1.0 }
                * if random.usize(..5) == 0 { -1.0 } else { 1.0 };
            if bounds.excess(*place, guess[*place]) > 0.0 {
                guess[*place] = inside(bounds, *place, guess[*place], random.f64());
            }
        }
        let guess = task.within_bounds(guess);
        guesses.extend(Some((objective.value(&guess)?, guess)).filter(|(f, _)| f.is_finite()));
    }
    guesses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let reached = |guess: &Vector| {
        let mut options = Options::new(cancel);
        options.settings.max_iter = 200;
        let run = Run::completed(task.clone(), guess.clone(), options, Keep::Nothing).ok();
        let run = run.filter(|run| run.status() != Some(Status::Infeasible));
        // A run that is still on its way may be sliding off to infinity.
        run.map_or(f64::INFINITY, |run| run.f() * if run.has_converged() { 1.0 } else { 1.01 })
    };
    let floor = 1e-24 * guesses.first().map_or(0.0, |(f, _)| *f);
    let mut best = (reached(&start), start);
    for (_, guess) in guesses.into_iter().take(RUNS) {
        let f = reached(&guess);
        if f + floor < (1.0 - 1e-4) * best.0 {
            best = (f, guess);
        }
    }
    Ok(best.1)
}
