//! Pictures of a function, and of a run's way across it.

use super::axis::Axis;
use super::feasible::{bands, height};
use super::picture::{Figure, Layer, Mark, Point};
use super::slice::{Detail, Slice, Window, window_around};
use crate::accept::Verdict;
use crate::error::{Result, fail};
use crate::linalg::{Vector, dot, norm, unit};
use crate::number::spaced;
use crate::report::Ink;
use crate::run::Run;
use crate::task::Context;

fn graph(cx: &Context, [low, high]: [f64; 2]) -> Result<Layer> {
    let point = |x: f64| Ok([x, height(cx, &Vector::repeat(1, x))?]);
    Ok(Layer::new(
        "f",
        Ink::Blue,
        Mark::Line,
        spaced(low, high, 401).map(point).collect::<Result<Vec<_>>>()?,
    ))
}

/// `layers` over the graph of a function of one variable, and its constraints.
fn over_graph(cx: &Context, title: String, range: [f64; 2], layers: Vec<Layer>) -> Result<Figure> {
    let graph = graph(cx, range)?;
    let heights = Axis::around("f", false, graph.paths[0].iter().map(|point| point[1]));
    let bands = bands(cx, [range, heights.ends()], &|x| Vector::repeat(1, x))?;
    let layers = bands.into_iter().chain([graph]).chain(layers).collect();
    Ok(Figure {
        beneath: None,
        title,
        axes: [Axis::new(&cx.variable(0), range), heights],
        is_square: false,
        layers,
    })
}

/// A function of one variable.
pub fn curve(cx: &Context, range: [f64; 2]) -> Result<Figure> {
    over_graph(cx, format!("f against {}", cx.variable(0)), range, Vec::new())
}

/// The contours over the first two variables; any others are held at `point`.
pub fn surface(cx: &Context, point: &Vector, window: Window) -> Result<Figure> {
    Slice::of_variables(cx, point).figure(
        "Contours of f".into(),
        cx,
        (window, Detail::Fine),
        Vec::new(),
    )
}

/// The iterates and the rejected trials.
pub fn path(run: &Run) -> Result<Figure> {
    let (cx, mut iterates, mut rejected) = (&run.context(), Vec::new(), Vec::new());
    for trial in run.trials() {
        let detail = trial.detail()?;
        let point = detail.before.iterate();
        iterates.push((&point.x, point.f));
        if trial.decision.verdict != Verdict::Accepted {
            rejected.push([
                (point.x.clone(), point.f),
                (&point.x + &detail.step.vector, trial.outcome.f_trial),
            ]);
        }
    }
    iterates.push((run.x(), run.f()));
    iterates.dedup_by(|a, b| a.0 == b.0);
    let slice = match run.x().len() {
        0 => fail!("a function of no variables has no picture"),
        1 => None,
        _ => Some(plane_of(cx, &iterates)),
    };
    let place = |x: &Vector, f: f64| {
        slice.as_ref().map_or_else(|| [x[0], cx.sign() * f], |slice| slice.project(x))
    };
    let points: Vec<Point> = iterates.iter().map(|(x, f)| place(x, *f)).collect();
    let spurs: Vec<Vec<Point>> =
        rejected.iter().map(|ends| ends.iter().map(|(x, f)| place(x, *f)).collect()).collect();
    let tips: Vec<Point> = spurs.iter().map(|spur| spur[1]).collect();
    let layers = vec![
        Layer { label: String::new(), ink: Ink::Red, mark: Mark::FineContour, paths: spurs },
        Layer::new("", Ink::Orange, Mark::Line, points.clone()),
        Layer::new("not accepted", Ink::Red, Mark::Points('×'), tips.clone()),
        Layer::new("iterates", Ink::Orange, Mark::Points('•'), points.clone()),
        Layer::new("start", Ink::Strong, Mark::Points('S'), [points[0]]),
        Layer::new("last point", Ink::Green, Mark::Points('E'), [points[points.len() - 1]]),
    ];
    let title = format!("The path of {}", run.strategy());
    let Some(slice) = slice else {
        let along: Vec<Point> = points.iter().map(|[x, _]| [*x, 0.0]).collect();
        return over_graph(cx, title, window_around(&along, 1.0)[0], layers);
    };
    // A wild trial would shrink the path to a dot, so only near ones widen the window.
    let tight = window_around(&points, 20.0);
    let is_near = |tip: &Point| {
        (0..2)
            .all(|k| (tip[k] - 0.5 * (tight[k][0] + tight[k][1])).abs() < tight[k][1] - tight[k][0])
    };
    let in_view: Vec<Point> = points.into_iter().chain(tips.into_iter().filter(is_near)).collect();
    let title = if run.x().len() > 2 { title + ", projected on a plane" } else { title };
    slice.figure(title, cx, (window_around(&in_view, 20.0), Detail::Fine), layers)
}

/// The plane through the last point, the start, and the iterate furthest from their line.
fn plane_of(cx: &Context, iterates: &[(&Vector, f64)]) -> Slice {
    let (start, last) = (iterates[0].0, iterates[iterates.len() - 1].0);
    let along = unit(&(last - start));
    let aside = |(x, _): &(&Vector, f64)| (*x - last) - &along * dot(&along, &(*x - last));
    let furthest = iterates
        .iter()
        .map(aside)
        .max_by(|a, b| norm(a).total_cmp(&norm(b)))
        .unwrap_or_else(|| along.clone());
    Slice::through(
        cx,
        last,
        vec![("the line from the start to the end", along), ("the furthest iterate", furthest)],
    )
}
