//! Figures. Each is described once, in data coordinates, and drawn as text, SVG or PNG.

mod axis;
mod charts;
mod contour;
mod image;
mod landscape;
mod model;
mod slice;
mod text;

pub use charts::{profiles, races, series};
pub use landscape::{curve, surface};
pub use model::{region, steps};
pub use slice::Detail;

use self::axis::Axis;
use super::Ink;
use crate::error::{Error, Result};
use crate::problem::Job;
use crate::solver::Scene;

pub type Point = [f64; 2];

pub struct Figure {
    pub title: String,
    pub axes: [Axis; 2],
    /// Whether a unit is as long on both axes, so that circles are round.
    pub is_square: bool,
    /// The last is on top.
    pub layers: Vec<Layer>,
}

pub struct Layer {
    /// Its entry in the legend; none if empty.
    pub label: String,
    pub ink: Ink,
    pub mark: Mark,
    pub paths: Vec<Vec<Point>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Dashed,
    /// A thin line in the background.
    Contour,
    /// The same, but one too many for a terminal.
    FineContour,
    /// With the character that a terminal shows.
    Points(char),
}

/// The inks of curves that have no meaning of their own, in order.
const PALETTE: [Ink; 7] =
    [Ink::Blue, Ink::Orange, Ink::Green, Ink::Red, Ink::Purple, Ink::Cyan, Ink::Strong];

impl Layer {
    fn new(
        label: impl Into<String>,
        ink: Ink,
        mark: Mark,
        path: impl IntoIterator<Item = Point>,
    ) -> Self {
        Self { label: label.into(), ink, mark, paths: vec![path.into_iter().collect()] }
    }

    /// Curve number `place` of many.
    fn nth(place: usize, label: impl Into<String>, path: impl IntoIterator<Item = Point>) -> Self {
        let mark =
            if (place / PALETTE.len()).is_multiple_of(2) { Mark::Line } else { Mark::Dashed };
        Self::new(label, PALETTE[place % PALETTE.len()], mark, path)
    }
}

impl Figure {
    /// A figure whose axes, given as (label, is logarithmic), take in all of its layers.
    fn around(title: impl Into<String>, axes: [(&str, bool); 2], layers: Vec<Layer>) -> Self {
        let along = |k: usize| {
            let values =
                layers.iter().flat_map(|layer| layer.paths.iter().flatten()).map(|point| point[k]);
            Axis::around(axes[k].0, axes[k].1, values)
        };
        Self { title: title.into(), axes: [along(0), along(1)], is_square: false, layers }
    }

    /// The parts of a layer that are in view, in coordinates from 0 to 1.
    fn visible(&self, layer: &Layer) -> Vec<Vec<Point>> {
        let placed = |point: &Point| [0, 1].map(|k| self.axes[k].place(point[k]));
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        for path in &layer.paths {
            let points: Vec<Point> = path.iter().map(placed).collect();
            if matches!(layer.mark, Mark::Points(_)) {
                pieces.push(
                    points
                        .into_iter()
                        .filter(|point| point.iter().all(|at| (0.0..=1.0).contains(at)))
                        .collect(),
                );
                continue;
            }
            for [from, to] in points.windows(2).filter_map(|pair| clipped(pair[0], pair[1])) {
                match pieces.last_mut() {
                    Some(piece) if piece.last() == Some(&from) => piece.push(to),
                    _ => pieces.push(vec![from, to]),
                }
            }
        }
        pieces.retain(|piece| !piece.is_empty());
        pieces
    }
}

/// The figure of a step called `kind`; by default, its region.
pub fn of_step(scene: &Scene, kind: Option<&str>) -> Result<Figure> {
    match kind.unwrap_or("region") {
        "region" => region(scene, Detail::Fine),
        "model" => model::model(scene),
        "mu" => model::hook_length(scene),
        other => Err(Error::unknown("figure", other, &["region", "model", "mu"])),
    }
}

/// The figure of a run called `kind`; by default its path, or for a fit the data and the curve.
pub fn of_job(job: &Job, kind: Option<&str>) -> Result<Figure> {
    let run = &job.run;
    match (kind, &job.fit) {
        (None | Some("fit"), Some(fit)) => charts::fit(fit, run),
        (Some("residuals"), Some(fit)) => charts::residuals(fit, run),
        (None | Some("path"), _) => landscape::path(run),
        (Some("convergence"), _) => Ok(charts::convergence(run)),
        (Some("radius"), _) => Ok(charts::radii(run)),
        (Some(kind @ ("region" | "model" | "mu")), _) => {
            of_step(&Scene::of(run.trial(run.counts().trials)?)?, Some(kind))
        }
        (Some(other), fit) => {
            let kinds =
                ["path", "convergence", "radius", "region", "model", "mu", "fit", "residuals"];
            Err(Error::unknown("figure", other, &kinds[..if fit.is_some() { 8 } else { 6 }]))
        }
    }
}

/// The part of a segment within the unit square, by Liang and Barsky's method.
fn clipped(from: Point, to: Point) -> Option<[Point; 2]> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for k in 0..2 {
        let change = to[k] - from[k];
        if !change.is_finite() || change == 0.0 && !(0.0..=1.0).contains(&from[k]) {
            return None;
        } else if change != 0.0 {
            let (a, b) = (-from[k] / change, (1.0 - from[k]) / change);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
    }
    let at = |share: f64| match share {
        1.0 => to,
        _ => [0, 1].map(|k| (from[k] + share * (to[k] - from[k])).clamp(0.0, 1.0)),
    };
    (enter <= leave).then(|| [at(enter), at(leave)])
}

/// `count` evenly spaced values from `from` to `to`.
fn spaced(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |k| from + (to - from) * k as f64 / (count - 1) as f64)
}
