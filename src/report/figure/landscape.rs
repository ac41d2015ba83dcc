//! Pictures of a function: its graph, or its contours.

use super::axis::Axis;
use super::feasible::{bands, height};
use super::line::{self, EXACT, Height, Survey};
use super::picture::{Figure, Layer, Mark, Point};
use super::plane;
use super::slice::{Detail, Slice, Window};
use crate::linalg::Vector;
use crate::problem::{Context, Task};
use crate::report::Ink;
use crate::solve::optimality::PointKind;
use crate::support::error::{Result, fail};
use crate::support::number::rounded;

/// Within this fraction of the range from a pole, the graph may leave the picture. Poles that are
/// close together get less.
const NEAR_POLE: f64 = 0.04;

fn marked(points: &[(Point, PointKind)]) -> impl Iterator<Item = Layer> {
    let kinds = [
        (PointKind::Minimum, Ink::Green, '▼'),
        (PointKind::Saddle, Ink::Purple, '◆'),
        (PointKind::Maximum, Ink::Red, '▲'),
    ];
    kinds.into_iter().map(|(kind, ink, sign)| {
        let own = points.iter().filter(|(_, own)| *own == kind).map(|(at, _)| *at);
        Layer::new(kind.name(), ink, Mark::Points(sign), own)
    })
}

/// The graph of a function of one variable with its constraints, and what was found on the way.
/// The vertical range is `down`, or else fits the graph.
pub fn graph(
    cx: &Context,
    name: &str,
    (range, down): ([f64; 2], Option<[f64; 2]>),
    rounding: Height,
) -> Result<(Figure, Survey)> {
    let f = &|x: f64| height(cx, &Vector::repeat(1, x));
    let survey = Survey::over(f, rounding, range)?;
    let gaps = survey.poles.windows(2).map(|pair| 2.0 * (pair[1] - pair[0]));
    let reach = NEAR_POLE * gaps.fold(range[1] - range[0], f64::min);
    let is_clear = |[x, _]: &&Point| survey.poles.iter().all(|pole| (x - pole).abs() > reach);
    let turns = survey.turns.iter().map(|turn| &turn.at);
    let shown = survey.samples.iter().filter(is_clear).chain(turns);
    let fitted = Axis::around(name, false, shown.map(|[_, y]| *y));
    let heights = down.map_or(fitted, |down| Axis::new(name, down));
    let mut layers = bands(cx, [range, heights.ends()], &|x| Vector::repeat(1, x))?;
    let upright = |x: &f64| heights.ends().map(|y| [*x, y]).to_vec();
    let paths = survey.poles.iter().map(upright).collect();
    layers.push(Layer { label: "pole".into(), ink: Ink::Faint, mark: Mark::Dashed, paths });
    let paths = survey.pieces(f)?;
    layers.push(Layer { label: name.into(), ink: Ink::Strong, mark: Mark::Line, paths });
    let title = format!("{name} against {}", cx.variable(0));
    let axes = [Axis::new(&cx.variable(0), range), heights];
    Ok((Figure { beneath: None, title, axes, is_square: false, layers }, survey))
}

/// A function of one variable, called `name`. Without a `range`, its turns are sought and marked.
pub fn curve(cx: &Context, name: &str, [range, down]: [Option<[f64; 2]>; 2]) -> Result<Figure> {
    let rounding: Height = &|x| cx.rounding_of_f(&Vector::repeat(1, x));
    let chosen = || line::window(&|x| height(cx, &Vector::repeat(1, x)), rounding);
    let [low, high] = range.map_or_else(chosen, Ok)?;
    // Whoever gives a range may want to see the rounding.
    let rounding = if range.is_none() { rounding } else { EXACT };
    let (mut figure, survey) = graph(cx, name, ([low, high], down), rounding)?;
    if survey.samples.iter().all(|[_, y]| !y.is_finite()) {
        fail!("{name} has no finite value from {} to {}", rounded(low, 4), rounded(high, 4); "give a range where it has");
    }
    // The roots of a function can be read off its graph once 0 is drawn.
    figure.layers.insert(0, Layer::new("", Ink::Faint, Mark::Guide, [[low, 0.0], [high, 0.0]]));
    let kind = |turn: &line::Turn| {
        (turn.at, if turn.is_maximum { PointKind::Maximum } else { PointKind::Minimum })
    };
    let turns: Vec<_> = survey.turns.iter().filter(|_| range.is_none()).map(kind).collect();
    figure.layers.extend(marked(&turns));
    Ok(figure)
}

/// The contours over the first two variables; any others are held at `point`.
pub fn surface(cx: &Context, name: &str, point: &Vector, window: Window) -> Result<Figure> {
    let title = format!("Contours of {name}");
    let slice = Slice::of_variables(cx, point);
    let mut figure = slice.figure(title, cx, (window, Detail::Fine), Vec::new())?;
    for layer in figure.layers.iter_mut().filter(|layer| layer.label == "contours of f") {
        layer.label = format!("contours of {name}");
    }
    Ok(figure)
}

/// The contours of a function of two variables around its stationary points, which are marked.
pub fn overview(cx: &Context, name: &str, task: &Task) -> Result<Figure> {
    let window = plane::window(cx, task)?;
    let mut figure = surface(cx, name, &Vector::zeros(2), window)?;
    figure.layers.extend(marked(&plane::stationary(cx, task, window)?));
    Ok(figure)
}
