//! A fit's estimates as fields and as tables.

use super::{Block, Field, Table, formulas, record};
use crate::error::Result;
use crate::number::rounded;
use crate::problem::{Estimates, Fit};
use crate::run::Run;

/// A correlation table is shown for up to this many parameters.
const CORRELATED: usize = 12;

/// The estimates, with errors only where the run has converged: elsewhere they would mean nothing.
fn estimates(fit: &Fit, run: &Run) -> Result<Estimates> {
    let mut estimates = fit.estimates(run)?;
    if !run.has_converged() {
        estimates.errors.fill(None);
        estimates.on_bounds.clear();
        estimates.held.clear();
    }
    Ok(estimates)
}

fn interval(estimates: &Estimates, value: f64, error: Option<f64>) -> [Option<f64>; 2] {
    [-1.0, 1.0].map(|side| Some(value + side * estimates.quantile * error?))
}

fn names(fit: &Fit, places: &[usize]) -> Vec<String> {
    places.iter().map(|place| fit.parameters()[*place].clone()).collect()
}

pub fn fields(fit: &Fit, run: &Run) -> Result<Field> {
    let found = estimates(fit, run)?;
    let by_name = |value: &dyn Fn(usize) -> Field, fixed: &dyn Fn(f64) -> Field| {
        let free = fit.parameters().iter().enumerate().map(|(j, name)| (name.clone(), value(j)));
        Field::Record(
            free.chain(fit.fixed.iter().map(|(name, value)| (name.clone(), fixed(*value))))
                .collect(),
        )
    };
    let bounds = |j: usize| {
        found.errors[j].map(|error| interval(&found, run.x()[j], Some(error)).to_vec()).into()
    };
    Ok(record! {
        "parameters": by_name(&|j| run.x()[j].into(), &Field::from),
        "standard_errors": by_name(&|j| found.errors[j].into(), &|_| Field::Null),
        "confidence_intervals": by_name(&bounds, &|_| Field::Null),
        "level": found.level,
        "correlation": found.correlation.clone(),
        "rss": found.rss,
        "rank": found.rank,
        "degrees_of_freedom": found.freedom,
        "rows": fit.data.lines.len(),
        "fixed": fit.fixed.iter().map(|(name, _)| name.as_str()).collect::<Field>(),
        "undetermined": [names(fit, &found.flat), names(fit, &found.entangled)].concat(),
        "notes": [notes(fit, &found), warnings(fit, &found)].concat(),
    })
}

/// What was assumed, and what the constraints do to the errors.
fn notes(fit: &Fit, found: &Estimates) -> Vec<String> {
    let on_bound = |name: String| {
        format!(
            "{name} is on its bound, so it has no standard error: the bound sets it, not the data."
        )
    };
    let held =
        |name: String| format!("The constraints alone set {name}, so it has no standard error.");
    let mut notes = fit.notes.clone();
    notes.extend(names(fit, &found.on_bounds).into_iter().map(on_bound));
    notes.extend(names(fit, &found.held).into_iter().map(held));
    if found.errors.iter().any(Option::is_some) && found.is_constrained {
        notes.push("The errors take the active constraints as exact.".into());
    }
    notes
}

fn warnings(fit: &Fit, found: &Estimates) -> Vec<String> {
    let (flat, entangled) =
        (names(fit, &found.flat).join(", "), names(fit, &found.entangled).join(", "));
    let warnings = [
        (
            !flat.is_empty(),
            format!("Here the model is flat in {flat}: the data say nothing about that."),
        ),
        (
            !entangled.is_empty(),
            format!(
                "The data cannot separate {entangled}: other values fit as well, so there is no standard error. Fix one of them."
            ),
        ),
        (
            found.freedom == 0,
            "No degree of freedom is left, so the residuals give no standard errors.".into(),
        ),
    ];
    let own = warnings.into_iter().filter_map(|(applies, text)| applies.then_some(text));
    fit.data.warnings.iter().cloned().chain(own).collect()
}

fn bound_names(found: &Estimates) -> [String; 2] {
    ["low", "high"].map(|side| format!("{}% {side}", rounded(100.0 * found.level, 6)))
}

pub fn parameters(fit: &Fit, run: &Run) -> Result<Table> {
    Ok(parameter_table(fit, run, &estimates(fit, run)?))
}

fn parameter_table(fit: &Fit, run: &Run, found: &Estimates) -> Table {
    let row = |name: &str, value: f64, error: Option<f64>| {
        let [low, high] = interval(found, value, error);
        vec![name.into(), value.into(), error.into(), low.into(), high.into()]
    };
    let free =
        fit.parameters().iter().enumerate().map(|(j, name)| row(name, run.x()[j], found.errors[j]));
    let fixed = fit.fixed.iter().map(|(name, value)| row(&format!("{name} (fixed)"), *value, None));
    let [low, high] = bound_names(found);
    Table::new(["parameter", "estimate", "std. error", &low, &high], free.chain(fixed))
}

pub(super) fn summary(fit: &Fit, run: &Run) -> Result<Vec<Block>> {
    let (found, names) = (estimates(fit, run)?, fit.parameters());
    let mut blocks =
        vec![formulas::model(&fit.model), Block::Table(parameter_table(fit, run, &found))];
    let facts = record! { "rows": fit.data.lines.len(), "degrees of freedom": found.freedom, "RSS": found.rss };
    blocks.push(Block::Facts(facts.into_entries()));
    if (2..=CORRELATED).contains(&names.len()) && found.errors.iter().flatten().count() > 1 {
        let entry = |i: usize, j: usize| match found.correlation[(i, j)] {
            _ if j >= i => "".into(),
            value => Some((value * 1e4).round() / 1e4).filter(|value| value.is_finite()).into(),
        };
        let row = |i: usize| {
            std::iter::once(names[i].as_str().into())
                .chain((0..names.len() - 1).map(|j| entry(i, j)))
                .collect()
        };
        let columns = std::iter::once("correlation")
            .chain(names[..names.len() - 1].iter().map(String::as_str));
        blocks.push(Block::Table(Table::new(columns, (1..names.len()).map(row))));
    }
    let notes = notes(fit, &found);
    blocks.extend((!notes.is_empty()).then(|| Block::Text(notes.join("\n"))));
    blocks.extend(warnings(fit, &found).into_iter().map(Block::Warning));
    Ok(blocks)
}

/// The model's right side at new `points`, with the interval of the fitted curve.
pub fn predictions(fit: &Fit, run: &Run, points: &[(String, Vec<f64>)]) -> Result<Table> {
    let found = estimates(fit, run)?;
    let row = |(place, prediction): (usize, crate::problem::Prediction)| {
        let given = points
            .iter()
            .map(|(name, values)| (name.clone(), values[place.min(values.len() - 1)].into()));
        let error = prediction.error.filter(|_| run.has_converged());
        let [low, high] = interval(&found, prediction.value, error);
        let mut row = Field::Record(given.collect());
        row.extend(record! { "predicted": prediction.value, "standard_error": error, "low": low, "high": high });
        row
    };
    Ok(Table::of_records(fit.predict(run, points)?.into_iter().enumerate().map(row)))
}
