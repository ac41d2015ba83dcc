//! Constraints in a picture: their edges, a shade over what they rule out, and f within the bounds.

use super::contour::Grid;
use super::picture::{Layer, Mark, Point};
use crate::linalg::Vector;
use crate::problem::{Constraints, Context, Place};
use crate::report::Ink;
use crate::support::error::Result;
use crate::support::number::spaced;
use crate::support::simd;

/// Up to this many edges are drawn one by one. Of more, only the outline of what they allow is.
const MOST_EDGES: usize = 40;
/// Up to this many equations have their text in the legend.
const NAMED_EQUATIONS: usize = 3;
/// A plane that runs along an edge strays from it by less than this fraction of the picture's size.
const STRAY: f64 = 1e-9;
/// The error of a constraint's value, as a distance and against the size of the point.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// The user's f, for a picture. It is NaN outside the bounds, where f is never evaluated, and where
/// the user's code fails at a point that the constraints rule out.
pub fn height(cx: &Context, x: &Vector) -> Result<f64> {
    let sign = cx.sign();
    let Some(constraints) = cx.constraints() else { return Ok(sign * cx.value(x)?) };
    let bounds = constraints.bounds();
    if bounds.violation(x) > STRAY * simd::largest(x.as_slice()) {
        return Ok(f64::NAN);
    }
    match cx.value(&bounds.project(x)) {
        Err(_) if constraints.limits().violation(&cx.constraint_values(x)?) > 0.0 => Ok(f64::NAN),
        value => Ok(sign * value?),
    }
}

/// One finite end of a bound or a row.
struct Edge {
    place: Place,
    end: f64,
    /// Turns value − end into about the distance beyond the edge.
    factor: f64,
    is_equation: bool,
}

impl Edge {
    fn beyond(&self, x: &Vector, values: &Vector) -> f64 {
        let value = match self.place {
            Place::Variable(j) => x[j],
            Place::Row(i) => values[i],
        };
        self.factor * (value - self.end)
    }

    fn label(&self, constraints: &dyn Constraints) -> String {
        match self.place {
            Place::Variable(j) => constraints.bound_label(j, false),
            Place::Row(i) => constraints.row_label(i),
        }
    }
}

fn edges(cx: &Context, constraints: &dyn Constraints, centre: &Vector) -> Result<Vec<Edge>> {
    let (bounds, limits) = (constraints.bounds(), constraints.limits());
    let jacobian = cx.constraint_jacobian(centre)?;
    let steepness = |i: usize| {
        let size = jacobian.row(i).map(|(_, slope)| slope.abs()).sum::<f64>();
        if size.is_normal() { size } else { 1.0 }
    };
    let variables =
        (0..bounds.len()).map(|j| (Place::Variable(j), bounds.lower[j], bounds.upper[j], 1.0));
    let rows =
        (0..limits.len()).map(|i| (Place::Row(i), limits.lower[i], limits.upper[i], steepness(i)));
    let sides = |(place, lower, upper, size): (Place, f64, f64, f64)| {
        let is_equation = lower == upper;
        let ends = [(lower, -1.0), (upper, 1.0)].into_iter().skip(usize::from(is_equation));
        let finite = ends.filter(|(end, _)| end.is_finite());
        finite.map(move |(end, sign)| Edge { place, end, factor: sign / size, is_equation })
    };
    Ok(variables.chain(rows).flat_map(sides).collect())
}

/// The shade, and then the edges, over the grid of `lines`. `point_at` gives the x of a place.
pub fn overlay(
    cx: &Context,
    lines: [Vec<f64>; 2],
    point_at: &dyn Fn(Point) -> Vector,
) -> Result<Vec<Layer>> {
    let Some(constraints) = cx.constraints() else { return Ok(Vec::new()) };
    let centre = point_at(lines.each_ref().map(|line| line[line.len() / 2]));
    let (equations, sides): (Vec<Edge>, Vec<Edge>) =
        edges(cx, constraints, &centre)?.into_iter().partition(|edge| edge.is_equation);
    let few = |edges: &[Edge]| if edges.len() <= MOST_EDGES { edges.len() } else { 0 };
    let traced: Vec<&Edge> =
        equations[..few(&equations)].iter().chain(&sides[..few(&sides)]).collect();

    let (mut worst, mut each, mut reach) = (Vec::new(), vec![Vec::new(); traced.len()], 0.0_f64);
    for place in lines[1].iter().flat_map(|v| lines[0].iter().map(move |u| [*u, *v])) {
        let x = point_at(place);
        let values = cx.constraint_values(&x)?;
        reach = reach.max((&x - &centre).amax());
        let excesses = sides.iter().map(|edge| edge.beyond(&x, &values));
        let is_defined = !values.iter().any(|value| value.is_nan());
        worst.push(if is_defined { excesses.fold(f64::MIN, f64::max) } else { f64::INFINITY });
        each.iter_mut().zip(&traced).for_each(|(own, edge)| own.push(edge.beyond(&x, &values)));
    }
    // The level is just off 0, so that an edge which holds the whole plane leaves no speckle.
    let level = STRAY * reach + ROUNDING * simd::largest(centre.as_slice());
    let grid = |values: Vec<f64>| Grid::new(lines.clone(), values);
    let worst = grid(worst);
    let layer = |label: &str, ink, mark, paths| Layer { label: label.into(), ink, mark, paths };
    let mut layers = vec![layer("infeasible", Ink::Faint, Mark::Shade, worst.above(level))];
    let mut outline = if few(&sides) == 0 { worst.curves(level) } else { Vec::new() };
    let mut unnamed = Vec::new();
    for (place, (edge, values)) in traced.iter().zip(each).enumerate() {
        let curves = grid(values).curves(level);
        match edge.is_equation {
            true if equations.len() <= NAMED_EQUATIONS => {
                let mark = [Mark::Line, Mark::Dashed, Mark::Guide][place];
                layers.push(layer(&edge.label(constraints), Ink::Strong, mark, curves));
            }
            true => unnamed.extend(curves),
            false => outline.extend(curves),
        }
    }
    layers.insert(1, layer("edge of a constraint", Ink::Strong, Mark::Edge, outline));
    layers.push(layer("equations", Ink::Strong, Mark::Line, unnamed));
    Ok(layers)
}

/// The same for a graph: upright bands between `heights`, where `point_at` gives the x of each
/// place in `range`.
pub fn bands(
    cx: &Context,
    [range, heights]: [[f64; 2]; 2],
    point_at: &dyn Fn(f64) -> Vector,
) -> Result<Vec<Layer>> {
    let lines = [spaced(range[0], range[1], 401).collect(), heights.to_vec()];
    overlay(cx, lines, &|[along, _]| point_at(along))
}
