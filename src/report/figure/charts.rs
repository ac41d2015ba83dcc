//! Charts of numbers: convergence, radii, profiles and any series.

use super::axis::Axis;
use super::picture::{Figure, Layer, Mark, Point};
use crate::bench::profile;
use crate::report::Ink;
use crate::solve::globalization::Verdict;
use crate::solve::{Run, Trial};
use crate::support::error::{Result, fail};

/// A figure of each trial, against the number of trials before it, and then the figure now.
fn history(run: &Run, of: impl Fn(&Trial) -> f64, now: f64) -> Vec<Point> {
    let earlier = run.trials().iter().map(|trial| [trial.number as f64 - 1.0, of(trial)]);
    earlier.chain([[run.counts().trials as f64, now]]).collect()
}

fn gradients(run: &Run) -> Vec<Point> {
    history(run, |trial| trial.gradient_norm, run.iterate().gradient_norm)
}

fn slope_name(run: &Run) -> &'static str {
    if run.task().constraints.is_some() { "‖∇L‖" } else { "‖g‖" }
}

pub fn convergence(run: &Run) -> Figure {
    let gaps = history(run, |trial| (trial.outcome.f - run.f()).abs(), 0.0);
    let mut layers =
        vec![Layer::nth(0, slope_name(run), gradients(run)), Layer::nth(1, "|f − last f|", gaps)];
    if let Some(standing) = &run.iterate().standing {
        let before = |trial: &Trial| trial.outcome.violation.map_or(0.0, |[before, _]| before);
        layers.push(Layer::nth(2, "violation", history(run, before, standing.violation)));
    }
    Figure::around("Convergence", [("trials", false), ("size", true)], layers)
}

pub fn radii(run: &Run) -> Figure {
    let lengths = |accepted: bool| {
        let chosen = run
            .trials()
            .iter()
            .filter(move |trial| (trial.decision.verdict == Verdict::Accepted) == accepted);
        chosen.map(|trial| [trial.number as f64, trial.outcome.length])
    };
    let layers = vec![
        Layer::nth(
            0,
            "radius Δ",
            run.trials().iter().map(|trial| [trial.number as f64, trial.outcome.radius]),
        ),
        Layer::new("accepted step", Ink::Green, Mark::Points('•'), lengths(true)),
        Layer::new("other step", Ink::Red, Mark::Points('×'), lengths(false)),
    ];
    Figure::around(
        "The radius and the length of the step",
        [("trial", false), ("length", true)],
        layers,
    )
}

/// The radius along several runs.
pub fn radii_of(runs: &[(String, Run)]) -> Figure {
    let curve = |(place, (name, run)): (usize, &(String, Run))| {
        let radii = run.trials().iter().map(|trial| [trial.number as f64, trial.outcome.radius]);
        Layer::nth(place, name, radii)
    };
    let layers = runs.iter().enumerate().map(curve).collect();
    Figure::around("The radius", [("trial", false), ("Δ", true)], layers)
}

/// The gradient's norm along several runs. One that is far slower than the rest is cut off.
pub fn races(runs: &[(String, Run)]) -> Result<Figure> {
    let mut lengths: Vec<usize> = runs.iter().map(|(_, run)| run.counts().trials).collect();
    lengths.sort_unstable();
    let Some(usual) = lengths.get(lengths.len().saturating_sub(1) / 2) else {
        fail!("there is no run to draw")
    };
    let curve = |(place, (name, run)): (usize, &(String, Run))| {
        Layer::nth(place, name, gradients(run).into_iter().take(4 * usual + 10))
    };
    Ok(Figure::around(
        "Convergence",
        [("trials", false), (slope_name(&runs[0].1), true)],
        runs.iter().enumerate().map(curve).collect(),
    ))
}

/// Dolan and Moré's profiles. An infinite cost is a failure.
pub fn profiles(costs: &[(String, Vec<f64>)], meaning: &str) -> Result<Figure> {
    let count = costs.first().map_or(0, |(_, own)| own.len());
    if count == 0
        || costs.iter().any(|(_, own)| own.len() != count || own.iter().any(|cost| *cost < 0.0))
    {
        fail!("each solver needs one cost, 0 or more, for each problem");
    }
    let names = Vec::from_iter(costs.iter().map(|(name, _)| name.clone()));
    let labels = ["τ: cost against the least on each problem", "share solved within τ"];
    Ok(staircases(
        format!("Performance profile: {meaning}"),
        labels,
        count,
        &names,
        &profile(costs),
    ))
}

/// For each name, the share of `count` problems whose sorted `values` are within each value.
pub fn staircases(
    title: String,
    labels: [&str; 2],
    count: usize,
    names: &[String],
    values: &[Vec<f64>],
) -> Figure {
    let all = || values.iter().flatten().copied();
    let (first, end) =
        (all().filter(|value| *value > 0.0).fold(1.0, f64::min), 1.2 * all().fold(2.0, f64::max));
    let stairs = |(place, values): (usize, &Vec<f64>)| {
        let fraction = |solved: usize| solved as f64 / count as f64;
        let best = values.iter().filter(|value| **value <= first).count();
        let rises = values.iter().enumerate().skip(best).flat_map(|(solved, value)| {
            [[*value, fraction(solved)], [*value, fraction(solved + 1)]]
        });
        Layer::nth(
            place,
            &names[place],
            std::iter::once([first, fraction(best)])
                .chain(rises)
                .chain([[end, fraction(values.len())]]),
        )
    };
    let mut figure = Figure::around(
        title,
        [(labels[0], true), ("", false)],
        values.iter().enumerate().map(stairs).collect(),
    );
    figure.axes[1] = Axis::new(labels[1], [0.0, 1.02]);
    figure
}

/// Named curves, or dots, over one list of x. `axes` are (label, is logarithmic).
pub fn series(
    title: &str,
    axes: [(&str, bool); 2],
    xs: &[f64],
    curves: &[(String, Vec<f64>)],
    (has_dots, has_lines): (bool, bool),
) -> Result<Figure> {
    let mut layers = Vec::new();
    for (place, (name, ys)) in curves.iter().enumerate() {
        if ys.len() != xs.len() {
            fail!("there are {} values of x, but {} of {name}", xs.len(), ys.len());
        }
        let line = Layer::nth(place, name, xs.iter().zip(ys).map(|(x, y)| [*x, *y]));
        let sign = ['•', '×', '○'][place % 3];
        layers.push(match (has_dots, has_lines) {
            (true, true) => Layer { mark: Mark::Route(sign), ..line },
            (true, false) => Layer { mark: Mark::Points(sign), ..line },
            _ => line,
        });
    }
    Ok(Figure::around(title, axes, layers))
}

/// An untitled figure of one path, to add to another: an arrow, or else lines, dots or both.
pub fn annotation(
    label: &str,
    points: Vec<[f64; 2]>,
    is_arrow: bool,
    (has_dots, has_lines): (bool, bool),
) -> Figure {
    let mark = match (has_dots, has_lines) {
        _ if is_arrow => Mark::Arrow,
        (true, true) => Mark::Route('●'),
        (true, false) => Mark::Points('●'),
        _ => Mark::Line,
    };
    Figure::around(
        "",
        [("x", false), ("y", false)],
        vec![Layer::new(label, crate::report::Ink::Red, mark, points)],
    )
}
