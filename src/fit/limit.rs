//! Rows where the model or its slope is 0/0 or 0·∞, but has a finite limit.
//!
//! Such a row, as with a dose of zero under a logarithm, is moved by so little that the model has
//! reached its limit there to rounding error.

use std::sync::Arc;

use crate::data::Columns;
use crate::formula::{Binary, Formula, Func, Node};
use crate::linalg::{Matrix, Vector};
use crate::problem::{Compiled, Context};
use crate::support::error::Result;

/// The row is approached in this many powers of ten, from the nearest other value in its column.
const RUNGS: usize = 30;
/// A limit is reached if a rung changes nothing by more than this fraction.
const SETTLED: f64 = 1e-5;
/// A change below this fraction is rounding error, and not cancellation setting in.
const ROUNDING: f64 = 1e-13;
/// Of more rows than this, only those with a zero in them are looked at.
const FEW_ROWS: usize = 5000;

/// The value of `formula` and its slopes, with a row for each of `data`.
fn values_and_partials(formula: &Formula, data: &Columns, x: &Vector) -> Result<Matrix> {
    let compiled = Compiled::over_data(formula.clone(), &data.values, &data.lines)?;
    let cx = Context::of(&compiled);
    let mut all = cx.jacobian(x)?.insert_column(0, 0.0);
    all.set_column(0, &cx.residuals(x)?);
    Ok(all)
}

fn may_be_undefined(Formula { graph, roots, .. }: &Formula) -> bool {
    graph.reachable(roots).into_iter().any(|id| match graph.node(id) {
        Node::Binary(Binary::Div, _, part)
        | Node::Call(Func::Log | Func::Log10 | Func::Log2 | Func::Cot | Func::Csc, part) => {
            graph.varies_by_row(part)
        }
        Node::Binary(Binary::Pow, base, power) => {
            graph.varies_by_row(base) && graph.as_number(power).is_none_or(|power| power < 0.0)
        }
        _ => false,
    })
}

/// Moves the rows of `data` at which `formula` has only a limit in one of the `predictors`, at the
/// parameters `x`. `known` has the values that those columns take. Gives the rows that were moved.
pub fn approach(
    formula: &Formula,
    (data, known): (&mut Columns, &Columns),
    predictors: &[usize],
    x: &Vector,
) -> Result<Vec<usize>> {
    let count = if may_be_undefined(formula) { data.lines.len() } else { 0 };
    let has_zero = |row: usize| predictors.iter().any(|column| data.values[*column][row] == 0.0);
    let suspects: Vec<usize> =
        (0..count).filter(|row| count <= FEW_ROWS || has_zero(*row)).collect();
    if suspects.is_empty() {
        return Ok(suspects);
    }
    let found = values_and_partials(formula, &data.select(&suspects), x)?;
    let is_undefined = |place: usize| found.row(place).iter().any(|entry| !entry.is_finite());
    let mut moved = Vec::new();
    // Replicates share their answer, so that many of them cost no more than one.
    let mut last: Option<(Vec<f64>, (usize, f64))> = None;
    for row in (0..suspects.len()).filter(|place| is_undefined(*place)).map(|place| suspects[place])
    {
        let point: Vec<f64> = predictors.iter().map(|column| data.values[*column][row]).collect();
        let mut change = last.filter(|(earlier, _)| *earlier == point).map(|(_, change)| change);
        for column in predictors {
            if change.is_none() {
                let near =
                    near(formula, &data.select(&[row]), (*column, &known.values[*column]), x)?;
                change = near.map(|value| (*column, value));
            }
        }
        // The fit will be refused for this row, so the rest do not matter.
        let Some((column, value)) = change else { break };
        Arc::make_mut(&mut data.values[column])[row] = value;
        moved.push(row);
        last = Some((point, (column, value)));
    }
    Ok(moved)
}

/// A value of `column` next to that in `row` where the limit is reached. It must be the same limit
/// from each side on which the column has values.
fn near(
    formula: &Formula,
    row: &Columns,
    (column, known): (usize, &[f64]),
    x: &Vector,
) -> Result<Option<f64>> {
    let (origin, mut limits) = (row.values[column][0], Vec::new());
    for side in [1.0, -1.0] {
        let distances = known.iter().map(|value| side * (value - origin));
        let Some(gap) = distances.filter(|gap| *gap > 0.0).reduce(f64::min) else { continue };
        let places = (0..=RUNGS).map(|rung| origin + side * gap / 10f64.powi(rung as i32));
        let mut ladder = row.select(&[0; RUNGS + 1]);
        ladder.values[column] = Arc::new(places.collect());
        let found = values_and_partials(formula, &ladder, x)?;
        let Some(rung) = settled(&found) else { return Ok(None) };
        let size = found[(0, 0)].abs().max(found[(rung, 0)].abs());
        limits.push((ladder.values[column][rung], found[(rung, 0)], size));
    }
    Ok(match limits[..] {
        [(_, above, size), (_, below, _)] if (above - below).abs() > SETTLED * size => None,
        _ => limits.first().map(|(place, ..)| *place),
    })
}

/// The last rung before changes that had died down grow again, as they do under cancellation.
fn settled(found: &Matrix) -> Option<usize> {
    let (mut sizes, mut before) = (found.row(0).abs(), f64::INFINITY);
    for rung in 1..=RUNGS {
        sizes = sizes.sup(&found.row(rung).abs());
        let fraction =
            |change: f64, size: f64| if change == 0.0 { 0.0 } else { change.abs() / size };
        let shares = (found.row(rung) - found.row(rung - 1)).zip_map(&sizes, fraction);
        let change = if shares.sum().is_finite() { shares.max() } else { f64::INFINITY };
        if before <= SETTLED && change > before.max(ROUNDING) {
            return Some(rung - 1);
        }
        before = change;
    }
    (before <= SETTLED).then_some(RUNGS)
}
