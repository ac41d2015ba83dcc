//! Pictures of a search over a box of one or two variables: its points, and its boxes.

use super::feasible::height;
use super::landscape::{curve, surface};
use super::picture::{Figure, Layer, Mark, Point};
use crate::global::{Certificate, Effort, Fate, Survey};
use crate::interval::Interval;
use crate::linalg::Vector;
use crate::problem::{Context, Counts};
use crate::report::Ink;
use crate::report::searches::KINDS;
use crate::solve::Run;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};

/// The mark of each of the [`KINDS`].
const MARKS: [(Ink, char); 5] =
    [(Ink::Blue, '●'), (Ink::Green, '×'), (Ink::Red, '○'), (Ink::Purple, 'D'), (Ink::Strong, '?')];
/// Undecided boxes are drawn on a grid of so many steps, so that a tiny one shows and many merge.
const STEPS: f64 = 160.0;

/// The graph or the contours of f, a little beyond `domain`.
fn background(cx: &Context, domain: &[Interval], title: &str) -> Result<Figure> {
    let wider = |range: &Interval| {
        let margin =
            0.02 * if range.is_point() { range.magnitude().max(1.0) } else { range.width() };
        [range.low - margin, range.high + margin]
    };
    let figure = match domain {
        [only] => curve(cx, "f", [Some(wider(only)), None])?,
        [across, down] => surface(cx, "f", &Vector::zeros(2), [wider(across), wider(down)])?,
        _ => fail!(
            "only a search in one or two variables has a picture, and this has {}",
            domain.len()
        ),
    };
    Ok(Figure { title: title.into(), ..figure })
}

/// The corners of a box, in a ring. That of one variable takes the figure's whole height.
fn ring(figure: &Figure, cell: &[Interval]) -> Vec<Point> {
    let [low, high] = cell.get(1).map_or(figure.axes[1].ends(), |range| [range.low, range.high]);
    let Interval { low: left, high: right } = cell[0];
    vec![[left, low], [right, low], [right, high], [left, high], [left, low]]
}

fn outlines(figure: &Figure, effort: &Effort) -> Layer {
    let is_last = |fate: Fate| fate != Fate::Cut || effort.kept.len() < effort.boxes();
    let kept = effort.kept.iter().filter(|(_, fate)| is_last(*fate));
    let paths = kept.map(|(cell, _)| ring(figure, cell)).collect();
    let label = match effort.kept.len() {
        count if count < effort.boxes() => format!("the first {count} boxes"),
        _ => "boxes".into(),
    };
    Layer { paths, ..Layer::new(label, Ink::Cyan, Mark::Edge, []) }
}

fn undecided(figure: &Figure, survey: &Survey) -> Layer {
    let step = |j: usize| survey.domain[j].width() / STEPS;
    let snapped = |cell: &Vec<Interval>| -> Vec<[i64; 2]> {
        let ends = |j: usize| {
            [cell[j].low, cell[j].high].map(|end| (end - survey.domain[j].low) / step(j))
        };
        (0..cell.len())
            .map(ends)
            .map(|[low, high]| [low as i64, (high.ceil() as i64).max(low as i64 + 1)])
            .collect()
    };
    let mut tiles: Vec<_> =
        survey.undecided.iter().flat_map(|region| &region.cells).map(snapped).collect();
    tiles.sort();
    tiles.dedup();
    let tile = |steps: &Vec<[i64; 2]>| {
        let end = |j: usize, k: usize| survey.domain[j].low + steps[j][k] as f64 * step(j);
        ring(figure, &Vec::from_iter((0..steps.len()).map(|j| Interval::new(end(j, 0), end(j, 1)))))
    };
    Layer {
        paths: tiles.iter().map(tile).collect(),
        ..Layer::new("undecided", Ink::Orange, Mark::Line, [])
    }
}

/// The points by kind, and what is undecided. The kind "boxes" also shows how the box was cut up.
pub fn of_survey(survey: &Survey, kind: Option<&str>, cancel: &Cancel) -> Result<Figure> {
    let cx = Context::new(&survey.task, cancel, Counts::default());
    let mut figure = background(&cx, &survey.domain, "Stationary points")?;
    match kind.unwrap_or("points") {
        "points" => {}
        "boxes" => figure.layers.push(outlines(&figure, &survey.effort)),
        other => return Err(Error::unknown("figure", other, &["points", "boxes"])),
    }
    if !survey.is_complete() {
        figure.layers.push(undecided(&figure, survey));
    }
    for ((kind, [name, _]), (ink, sign)) in KINDS.into_iter().zip(MARKS) {
        let own = survey.points.iter().filter(|point| point.kind == kind);
        let places: Vec<Point> =
            own.map(|point| [point.x[0], *point.x.get(1).unwrap_or(&point.f)]).collect();
        figure.layers.extend(
            (!places.is_empty()).then(|| Layer::new(name, ink, Mark::Points(sign), places)),
        );
    }
    Ok(figure)
}

/// The boxes of a global search, and the best point.
pub fn of_certificate(certificate: &Certificate, run: &Run) -> Result<Figure> {
    let (cx, x) = (run.context(), run.x());
    let mut figure = background(&cx, &certificate.domain, "The global search")?;
    let best = [x[0], if x.len() == 1 { height(&cx, x)? } else { x[1] }];
    let boxes = outlines(&figure, &certificate.effort);
    figure.layers.extend([boxes, Layer::new("best point", Ink::Red, Mark::Points('●'), [best])]);
    Ok(figure)
}
