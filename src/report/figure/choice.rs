//! The figures of a step and of a run, by name.

use super::model::{self, region};
use super::paths::{self, View};
use super::picture::Figure;
use super::slice::Detail;
use super::{charts, fitted, searches};
use crate::job::Job;
use crate::solve::{Run, Scene};
use crate::support::error::{Error, Result};

/// The figures that every run has, and those that a fit adds.
pub const OF_RUN: &[&str] =
    &["path", "regions", "convergence", "radius", "region", "model", "mu", "line", "filter"];
pub const OF_FIT: &[&str] = &["fit", "residuals", "states"];

/// The figure of a step called `kind`; by default, its region.
pub fn of_step(scene: &Scene, kind: Option<&str>) -> Result<Figure> {
    match kind.unwrap_or("region") {
        "region" => region(scene, Detail::Fine),
        "model" => model::model(scene),
        "mu" => model::multiplier(scene),
        "filter" => super::constrained::filter(scene),
        "line" => super::search::line(scene),
        other => Err(Error::unknown("figure", other, &["region", "model", "mu", "line", "filter"])),
    }
}

/// The figure of a run called `kind`; by default its path, or for a fit the data and the curve.
pub fn of_job(job: &Job, kind: Option<&str>) -> Result<Figure> {
    of_job_in(job, kind, View::default())
}

/// The same, with a `view` for a path.
pub fn of_job_in(job: &Job, kind: Option<&str>, view: View) -> Result<Figure> {
    let run = &job.run;
    match (kind, &job.fit) {
        (None, Some(fit)) if fit.family() == crate::fit::Family::Own => paths::path(run, view),
        (Some("states"), Some(fit)) => fitted::states(fit, run),
        (None | Some("fit"), Some(fit)) => fitted::fit(fit, run),
        (Some("residuals"), Some(fit)) => fitted::residuals(fit, run),
        (None | Some("path"), _) => paths::path(run, view),
        (Some("regions"), _) => paths::path(run, View { has_regions: true, ..view }),
        (Some("boxes"), _) if let Some(certificate) = &job.global => {
            searches::of_certificate(certificate, run)
        }
        (Some("convergence"), _) => Ok(charts::convergence(run)),
        (Some("radius"), _) => Ok(charts::radii(run)),
        (Some(kind @ ("region" | "model" | "mu" | "line" | "filter")), _) => {
            of_step(&Scene::of(run.trial(run.counts().trials)?)?, Some(kind))
        }
        (Some(other), Some(_)) => Err(Error::unknown("figure", other, &[OF_RUN, OF_FIT].concat())),
        (Some(other), None) => Err(Error::unknown("figure", other, OF_RUN)),
    }
}

/// The figure of several named runs called `kind`; by default their paths.
pub fn of_runs(runs: &[(String, Run)], kind: Option<&str>, view: View) -> Result<Figure> {
    paths::check_count(runs)?;
    match kind.unwrap_or("path") {
        "path" => paths::paths(runs, view),
        "regions" => paths::paths(runs, View { has_regions: true, ..view }),
        "convergence" => charts::races(runs),
        "radius" => Ok(charts::radii_of(runs)),
        other => {
            Err(Error::unknown("figure", other, &["path", "regions", "convergence", "radius"]))
        }
    }
}
