//! A fit's estimates as fields and as tables.

use super::{Block, Field, Table, formulas, losses, record};
use crate::fit::remarks::{estimates, names, notes, remarks, warnings};
use crate::fit::{Comparison, Family};
use crate::fit::{Estimates, Fit, Goodness};
use crate::solve::Run;
use crate::support::error::Result;
use crate::support::number::rounded;

/// A correlation table is shown for up to this many parameters.
const CORRELATED: usize = 12;

fn interval(estimates: &Estimates, value: f64, error: Option<f64>) -> [Option<f64>; 2] {
    [-1.0, 1.0].map(|side| Some(value + side * estimates.quantile * error?))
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
    let (values, error) = (fit.values(run.x()), |j: usize| Some(found.errors[j]? * fit.units[j]));
    let bounds =
        |j: usize| error(j).map(|error| interval(&found, values[j], Some(error)).to_vec()).into();
    let goodness = fit.goodness(run, &found)?;
    let covariance = found.correlation.map_with_location(|i, j, own| {
        error(i).zip(error(j)).map_or(f64::NAN, |(a, b)| own * a * b)
    });
    let mut fields = record! {
        "parameters": by_name(&|j| values[j].into(), &Field::from),
        "standard_errors": by_name(&|j| error(j).into(), &|_| Field::Null),
        "confidence_intervals": by_name(&bounds, &|_| Field::Null),
        "level": found.level,
        "correlation": Some(found.correlation.clone()).filter(|own| !own.is_empty()),
    "covariance": Some(covariance).filter(|own| !own.is_empty() && fit.norm().is_none()),
        "rss": found.rss,
        "r_squared": goodness.r_squared,
        "reduced_chi_squared": goodness.reduced_chi_squared,
        "aic": goodness.aic,
        "bic": goodness.bic,
        "rank": found.rank,
        "degrees_of_freedom": found.freedom,
        "rows": fit.data.lines.len(),
        "fixed": fit.fixed.iter().map(|(name, _)| name.as_str()).collect::<Field>(),
        "undetermined": [names(fit, &found.flat), names(fit, &found.entangled)].concat(),
        "notes": remarks(fit, run, &found)?,
    };
    for (key, value) in [("chi_squared", goodness.chi_squared), ("deviance", goodness.deviance)] {
        value.into_iter().for_each(|value| fields.set(key, Field::from(value)));
    }
    if fit.family() == Family::Own {
        fields.extend(record! { "log_likelihood": -run.f(), "rss": Field::Null, "r_squared": Field::Null, "reduced_chi_squared": Field::Null });
    }
    if let Some(error) = crate::fit::remarks::integration_error(fit, run)? {
        fields.set("integration_error", error);
    }
    let derived = fit.derived(run.x(), &found)?.into_iter().map(|own| {
        let ends = own.error.map(|_| interval(&found, own.value, own.error).to_vec());
        (
            own.name.to_string(),
            record! { "estimate": own.value, "standard_error": own.error, "interval": ends },
        )
    });
    fields.set("derived", Field::Record(derived.collect()));
    if let Some(norm) = fit.norm() {
        fields.extend(losses::fields(fit, norm, run)?);
    }
    if let Some(profile) = fit.profile(run, &found)? {
        let ends =
            |j: usize| profile[j].map(|ends| ends.map(|end| end * fit.units[j]).to_vec()).into();
        fields.set("profile_intervals", by_name(&ends, &|_| Field::Null));
    }
    Ok(fields)
}

fn facts(fit: &Fit, run: &Run, found: &Estimates) -> Result<Block> {
    if let Some(norm) = fit.norm() {
        return Ok(Block::Facts(losses::facts(fit, norm, run)?.into_entries()));
    }
    let Goodness { r_squared, chi_squared, reduced_chi_squared, deviance, aic, bic } =
        fit.goodness(run, found)?;
    let mut facts = record! { "rows": fit.data.lines.len(), "degrees of freedom": found.freedom };
    let figures = [
        ("log-likelihood", (fit.family() == Family::Own).then(|| -run.f())),
        ("RSS", Some(found.rss).filter(|_| chi_squared.is_none())),
        ("deviance", deviance),
        (if deviance.is_some() { "Pearson's χ²" } else { "χ²" }, chi_squared),
        ("reduced χ²", chi_squared.map(|_| reduced_chi_squared)),
        (
            "R²",
            Some(r_squared).filter(|value| value.is_finite() && fit.family() != Family::Binomial),
        ),
        ("AIC", Some(aic).filter(|value| value.is_finite())),
        ("BIC", Some(bic).filter(|value| value.is_finite())),
    ];
    for (label, value) in figures {
        value
            .filter(|value| !value.is_nan())
            .into_iter()
            .for_each(|value| facts.set(label, Field::from(value)));
    }
    if let Some(error) = crate::fit::remarks::integration_error(fit, run)? {
        facts.set("integrator's error", format!("{} in a residual", rounded(error, 1)));
    }
    Ok(Block::Facts(facts.into_entries()))
}

fn bound_names(found: &Estimates) -> [String; 2] {
    ["low", "high"].map(|side| format!("{}% {side}", rounded(100.0 * found.level, 6)))
}

pub fn parameters(fit: &Fit, run: &Run) -> Result<Table> {
    parameter_table(fit, run, &estimates(fit, run)?)
}

fn parameter_table(fit: &Fit, run: &Run, found: &Estimates) -> Result<Table> {
    let profile = fit.profile(run, found)?;
    let row = |name: &str, value: f64, free: Option<usize>| {
        let error = free.and_then(|j| found.errors[j]);
        let profiled = profile.iter().flat_map(|all| [0, 1].map(|end| Some(all[free?]?[end])));
        let figures = [Some(value), error].into_iter().chain(interval(found, value, error));
        let unit = free.map_or(1.0, |j| fit.units[j]);
        let figures =
            figures.chain(profiled).map(|figure| figure.map(|figure| figure * unit).into());
        std::iter::once(name.into()).chain(figures).collect()
    };
    let free = fit.parameters().iter().enumerate().map(|(j, name)| row(name, run.x()[j], Some(j)));
    let fixed = fit.fixed.iter().map(|(name, value)| row(&format!("{name} (fixed)"), *value, None));
    let [low, high] = bound_names(found);
    let columns =
        ["parameter", "estimate", "std. error", &low, &high, "profile low", "profile high"];
    let count = columns.len() - if profile.is_some() { 0 } else { 2 };
    let count = if fit.norm().is_some() { 2 } else { count };
    let derived = fit.derived(run.x(), found)?.into_iter().map(|own| {
        let figures = [Some(own.value), own.error]
            .into_iter()
            .chain(interval(found, own.value, own.error))
            .chain([None; 2]);
        std::iter::once(format!("{} (derived)", own.name).into())
            .chain(figures.map(Field::from))
            .collect()
    });
    let rows = free
        .chain(fixed)
        .chain(derived)
        .map(|row: Vec<Field>| row.into_iter().take(count).collect());
    Ok(Table::new(columns.into_iter().take(count), rows))
}

pub fn summary(fit: &Fit, run: &Run) -> Result<Vec<Block>> {
    let (found, names) = (estimates(fit, run)?, fit.parameters());
    let model = match &fit.written[..] {
        [] if fit.family() == Family::Own => Block::Text(format!(
            "The log-likelihood of a row is {}.",
            fit.typed.graph.print(fit.typed.roots[1], crate::formula::Notation::Text)
        )),
        [] => formulas::model(&fit.typed),
        lines => Block::Verbatim(lines.join("\n")),
    };
    let table = parameter_table(fit, run, &found)?;
    let mut blocks =
        vec![model, Block::Table(if names.len() > 100 { table.abridged(20, 10) } else { table })];
    blocks.push(facts(fit, run, &found)?);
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
    let warnings = warnings(fit, run, &found)?.into_iter();
    blocks.extend(warnings.map(Block::Warning));
    Ok(blocks)
}

/// The model's right side at new `points` on each curve, with the interval of the fitted curve.
pub fn predictions(fit: &Fit, run: &Run, points: &[(String, Vec<f64>)]) -> Result<Table> {
    let (found, curves) = (estimates(fit, run)?, fit.curves());
    let all = fit.predict((run.x(), &found), None, &curves, points)?;
    let count = all.len() / curves.len();
    let row = |(place, prediction): (usize, &crate::fit::Prediction)| {
        let labels = curves[place / count]
            .labels
            .iter()
            .map(|(name, label)| (name.clone(), label.as_str().into()));
        let given = points
            .iter()
            .map(|(name, values)| (name.clone(), values[place % count % values.len()].into()));
        let [low, high] = interval(&found, prediction.value, prediction.error);
        let mut row = Field::Record(labels.collect());
        row.extend(Field::Record(given.collect()));
        row.extend(record! { "predicted": prediction.value, "standard_error": prediction.error, "low": low, "high": high });
        row
    };
    Ok(Table::of_records(all.iter().enumerate().map(row)))
}

/// Fits to the same data, side by side.
pub fn comparison(fits: &[(&Fit, &Run)]) -> Result<super::Report> {
    let Comparison { ranks, misfits, aicc, test } = crate::fit::compare(fits)?;
    let least = aicc.iter().copied().fold(f64::INFINITY, f64::min);
    let supports = Vec::from_iter(aicc.iter().map(|own| (0.5 * (least - own)).exp()));
    let weights = Vec::from_iter(supports.iter().map(|own| own / supports.iter().sum::<f64>()));
    let misfit = match fits[0].0.family() {
        Family::Normal => "RSS",
        Family::Own => "−2 log L",
        _ => "deviance",
    };
    let rows = (0..fits.len()).map(|k| {
        vec![
            (k + 1).into(),
            ranks[k].into(),
            misfits[k].into(),
            aicc[k].into(),
            (aicc[k] - least).into(),
            weights[k].into(),
        ]
    });
    let table = Table::new(["fit", "parameters", misfit, "AICc", "ΔAICc", "weight"], rows);
    let verdict = match &test {
        Some(own) => format!(
            "The smaller model is a special case of the larger. The {} test gives {} on {} degrees of freedom, and p = {} for the smaller.",
            own.name, rounded(own.statistic, 4), Vec::from_iter(own.freedom.iter().map(usize::to_string)).join(" and "), rounded(own.p_value, 3)
        ),
        None if fits.len() == 2 => "Neither model was found to be a special case of the other, so there is no test. The lower AICc is the better.".into(),
        None => "The lowest AICc is the best. For a test, compare two fits.".into(),
    };
    let fields = record! {
        "aicc": aicc, "weights": weights, "nested": test.is_some(),
        "test": test.as_ref().map(|own| own.name), "statistic": test.as_ref().map(|own| own.statistic),
        "degrees_of_freedom": test.as_ref().map(|own| own.freedom.clone()), "p_value": test.as_ref().map(|own| own.p_value),
    };
    Ok(super::Report { blocks: vec![Block::Table(table), Block::Text(verdict)], fields })
}
