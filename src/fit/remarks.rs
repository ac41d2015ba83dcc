//! What is told of a fit beside its figures.

use super::{Estimates, Fit};
use crate::solve::Run;
use crate::support::error::Result;
use crate::support::number::exact;

/// The most parameters that a warning names.
const LISTED: usize = 20;
const NO_ERRORS: &str =
    "Standard errors and intervals hold for sums of squares, so this loss gives none.";

/// The estimates, with errors only where the run has converged: elsewhere they would mean nothing.
pub fn estimates(fit: &Fit, run: &Run) -> Result<Estimates> {
    let mut estimates = fit.estimates(run)?;
    if !run.has_converged() {
        estimates.errors.fill(None);
        estimates.deviation = None;
        estimates.on_bounds.clear();
        estimates.held.clear();
    }
    Ok(estimates)
}

pub fn names(fit: &Fit, places: &[usize]) -> Vec<String> {
    places.iter().map(|place| fit.parameters()[*place].clone()).collect()
}

/// The notes and the warnings together.
pub fn remarks(fit: &Fit, run: &Run, found: &Estimates) -> Result<Vec<String>> {
    Ok([notes(fit, found), warnings(fit, run, found)?].concat())
}

/// What was assumed, and what the constraints do to the errors.
pub fn notes(fit: &Fit, found: &Estimates) -> Vec<String> {
    let on_bound = |name: String| {
        format!(
            "{name} is on its bound, so it has no standard error: the bound sets it, not the data."
        )
    };
    let held =
        |name: String| format!("The constraints alone set {name}, so it has no standard error.");
    let mut notes = fit.notes.clone();
    if fit.norm().is_some() {
        notes.push(NO_ERRORS.into());
        return notes;
    }
    notes.extend(names(fit, &found.on_bounds).into_iter().map(on_bound));
    notes.extend(names(fit, &found.held).into_iter().map(held));
    if found.errors.iter().any(Option::is_some) && found.is_constrained {
        notes.push("The errors take the active constraints as exact.".into());
    }
    notes
}

pub fn warnings(fit: &Fit, run: &Run, found: &Estimates) -> Result<Vec<String>> {
    let listed = |places: &[usize]| {
        let more = places
            .get(LISTED..)
            .filter(|rest| !rest.is_empty())
            .map(|rest| format!(" and {} more", rest.len()));
        names(fit, &places[..places.len().min(LISTED)]).join(", ") + &more.unwrap_or_default()
    };
    let (flat, entangled) = (listed(&found.flat), listed(&found.entangled));
    let states = fit.undetermined_states(run.x(), found)?.join(", ");
    let warnings = [
(!states.is_empty(), format!("The data do not determine these states: {states}.")),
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
            found.freedom == 0 && fit.norm().is_none(),
            "No degree of freedom is left, so the residuals give no standard errors.".into(),
        ),
        (
            run.has_converged() && fit.is_alias(run.x()),
            "A frequency is above the sampling limit, so a lower one may fit as well. With no starts, the lowest is given.".into(),
        ),
        (
            run.is_over() && !run.has_converged() && fit.has_vanishing_mean(run.x())?,
            "The mean count has come down to 0 and can go no lower. If a background does that, bound it: --subject-to \"b >= 0\".".into(),
        ),
    ];
    let own = warnings.into_iter().filter_map(|(applies, text)| applies.then_some(text));
    let pattern = if run.has_converged() { fit.pattern(run, found)? } else { None };
    let pattern = pattern.map(|name| {
        format!(
            "The residuals show a pattern along {name}: the model may not suit the data, or this is not the best minimum. The errors assume that there is none."
        )
    });
    let is_troubled = run.is_over() && !run.has_converged() || !found.entangled.is_empty();
    let far = is_troubled.then(|| fit.far_predictor()).flatten().map(|(name, least)| {
        format!(
            "{name} is so far from 0 that the best parameters may be beyond the range or the precision of numbers. Write ({name} - {}) for {name}.",
            exact(least)
        )
    });
    Ok(far.into_iter().chain(own).chain(pattern).collect())
}

/// The largest error that the integrator leaves in a weighted residual, if there is one.
pub fn integration_error(fit: &Fit, run: &Run) -> Result<Option<f64>> {
    Ok(fit
        .states()
        .map(|_| fit.plain.rounding(run.x(), true))
        .transpose()?
        .flatten()
        .map(|found| found.errors.max()))
}
