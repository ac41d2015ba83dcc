//! What a fit under the loss `l1` or `minimax` reports in place of standard errors.

use super::{Field, record};
use crate::fit::{Fit, Norm};
use crate::solve::Run;
use crate::support::error::Result;

/// The most active rows that a person is shown.
const LISTED: usize = 12;

/// The loss, its value, and the active rows: counted from 1 among those used, and as lines of the
/// file. They are empty unless the run has converged. What assumes least squares is blanked.
pub fn fields(fit: &Fit, norm: Norm, run: &Run) -> Result<Field> {
    let rows = active(fit, run)?;
    Ok(record! {
        "correlation": Field::Null,
        "reduced_chi_squared": Field::Null,
        "aic": Field::Null,
        "bic": Field::Null,
        "loss": norm.name(),
        "loss_value": run.f(),
        "active_rows": rows.iter().map(|row| row + 1).collect::<Field>(),
        "active_lines": rows.iter().map(|row| fit.data.lines[*row] as usize).collect::<Field>(),
    })
}

fn active(fit: &Fit, run: &Run) -> Result<Vec<usize>> {
    if run.has_converged() { fit.active_rows(run) } else { Ok(Vec::new()) }
}

/// The same for a person.
pub fn facts(fit: &Fit, norm: Norm, run: &Run) -> Result<Field> {
    let size = if fit.root_weights().is_some() { "|residual|/σ" } else { "|residual|" };
    let (value, role) = match norm {
        Norm::L1 => (format!("sum of {size}"), "lines fitted exactly"),
        Norm::Minimax => (format!("largest {size}"), "lines that reach it"),
    };
    let mut facts = record! { "rows": fit.data.lines.len(), "loss": norm.name() };
    facts.set(&value, run.f());
    let rows = active(fit, run)?;
    let lines = rows.iter().take(LISTED).map(|row| fit.data.lines[*row].to_string());
    let more = (rows.len() > LISTED).then(|| format!("and {} more", rows.len() - LISTED));
    if !rows.is_empty() {
        facts.set(role, lines.chain(more).collect::<Vec<_>>().join(", "));
    }
    Ok(facts)
}
