//! A plane through the space of the variables, and the contours of a function on it.

use super::axis::Axis;
use super::contour::Grid;
use super::feasible;
use super::picture::{Figure, Layer, Mark, Point};
use crate::linalg::{Vector, dot, norm, patternless, unit};
use crate::problem::Context;
use crate::report::Ink;
use crate::support::error::Result;
use crate::support::number::spaced;

/// Planes that meet at a smaller angle than this are taken as parallel.
const PARALLEL: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Fine,
    /// For one frame of many.
    Rough,
}

#[derive(Clone)]
pub struct Slice {
    origin: Vector,
    /// Orthonormal.
    directions: [Vector; 2],
    labels: [String; 2],
}

pub type Window = [[f64; 2]; 2];

impl Slice {
    /// The plane of the first two variables, through `point`.
    pub fn of_variables(cx: &Context, point: &Vector) -> Self {
        let origin = point.map_with_location(|i, _, x| if i < 2 { 0.0 } else { x });
        let directions = [0, 1].map(|k| Vector::from_fn(point.len(), |i, _| f64::from(i == k)));
        Self { origin, directions, labels: [0, 1].map(|k| cx.variable(k)) }
    }

    /// With two variables, their plane. With more, the plane through `origin` along the first two
    /// independent `directions`, each of which comes with a name.
    pub fn through(cx: &Context, origin: &Vector, directions: Vec<(&str, Vector)>) -> Self {
        if origin.len() == 2 {
            return Self::of_variables(cx, origin);
        }
        let n = origin.len();
        let axes = [0, 1].map(|k| ("a variable", Vector::from_fn(n, |i, _| f64::from(i == k))));
        let (mut basis, mut names) = (Vec::new(), Vec::new());
        for (name, direction) in
            directions.into_iter().chain(axes).chain([("another direction", patternless(n))])
        {
            if basis.len() < 2 && crate::linalg::extend_basis(&mut basis, &unit(&direction), 1e-6) {
                names.push(name);
            }
        }
        Self {
            origin: origin.clone(),
            directions: [0, 1].map(|k| basis[k].clone()),
            labels: [format!("along {}", names[0]), format!("across, towards {}", names[1])],
        }
    }

    /// The nearest point of the plane.
    pub fn project(&self, x: &Vector) -> Point {
        let offset = x - &self.origin;
        self.directions.each_ref().map(|direction| dot(direction, &offset))
    }

    pub fn point(&self, at: Point) -> Vector {
        &self.origin + self.displacement(at)
    }

    /// The move in space that has these coordinates in the plane.
    pub fn displacement(&self, [u, v]: Point) -> Vector {
        &self.directions[0] * u + &self.directions[1] * v
    }

    /// The line where the plane meets the points x + s with normal·s = offset, across `window`.
    pub fn cut(&self, x: &Vector, (normal, offset): (&Vector, f64), window: Window) -> Vec<Point> {
        let slopes = self.directions.each_ref().map(|direction| dot(direction, normal));
        let steepness = slopes[0].hypot(slopes[1]);
        if steepness <= PARALLEL * norm(normal) {
            return Vec::new();
        }
        // Across the axis that the line runs most nearly along, in the window's own proportions.
        let spans = window.map(|[low, high]| high - low);
        let k = usize::from(slopes[0].abs() * spans[0] > slopes[1].abs() * spans[1]);
        let centre = self.project(x);
        let at = |along: f64| {
            let mut point = [along; 2];
            point[1 - k] =
                centre[1 - k] + (offset - slopes[k] * (along - centre[k])) / slopes[1 - k];
            point
        };
        window[k].map(at).to_vec()
    }

    pub fn grid(
        &self,
        window: Window,
        detail: Detail,
        function: &dyn Fn(&Vector) -> Result<f64>,
    ) -> Result<Grid> {
        let count = if detail == Detail::Fine && self.origin.len() <= 1000 { 121 } else { 41 };
        let lines = window.map(|[low, high]| spaced(low, high, count).collect::<Vec<f64>>());
        let points = lines[1].iter().flat_map(|v| lines[0].iter().map(move |u| [*u, *v]));
        let value = |point: Point| function(&self.point(point));
        let values = points.map(value).collect::<Result<_>>()?;
        let mut grid = Grid::new(lines, values);
        if self.origin.len() <= 1000 {
            grid.follow_valleys(&value)?;
        }
        Ok(grid)
    }

    /// A figure of `layers` over the contours of f and the constraints.
    pub fn figure(
        &self,
        title: String,
        cx: &Context,
        (window, detail): (Window, Detail),
        layers: Vec<Layer>,
    ) -> Result<Figure> {
        let grid = self.grid(window, detail, &|x| feasible::height(cx, x))?;
        let point_at = |place: Point| self.point(place);
        let mut edges = feasible::overlay(cx, grid.lines.clone(), &point_at)?.into_iter();
        let count = if detail == Detail::Fine { 15 } else { 9 };
        let levels = grid.levels(count, cx.sign());
        let contour = |(place, level): (usize, &f64)| Layer {
            label: if place == 1 { "contours of f".into() } else { String::new() },
            ink: Ink::Faint,
            mark: Mark::Level {
                value: *level,
                rank: place as f64 / (levels.len() - 1).max(1) as f64,
                is_major: place % 3 == 1,
            },
            paths: grid.curves(*level),
        };
        let contours = levels.iter().enumerate().map(contour);
        let spans = window.map(|[low, high]| high - low);
        Ok(Figure {
            beneath: None,
            title,
            axes: [0, 1].map(|k| Axis::new(&self.labels[k], window[k])),
            is_square: (spans[0] / spans[1] - 1.0).abs() < 1e-3,
            layers: edges.next().into_iter().chain(contours).chain(edges).chain(layers).collect(),
        })
    }
}

/// A window around `points`. It is square, unless that would squeeze them into a line by more
/// than the factor `most_stretch`.
pub fn window_around(points: &[Point], most_stretch: f64) -> Window {
    let ranges = [0, 1].map(|k| {
        let along = points.iter().map(|point| point[k]).filter(|value| value.is_finite());
        along.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        })
    });
    let spans = ranges.map(|[low, high]| high - low);
    let (widest, narrowest) = (spans[0].max(spans[1]), spans[0].min(spans[1]));
    let is_square = narrowest == 0.0 || widest <= most_stretch * narrowest;
    let size = ranges.iter().flatten().fold(0.0, |most: f64, value| most.max(value.abs()));
    [0, 1].map(|k| {
        let span = if widest == 0.0 {
            size.max(1.0)
        } else if is_square {
            widest
        } else {
            spans[k]
        };
        let (centre, half) = (0.5 * (ranges[k][0] + ranges[k][1]), (0.6 * span).max(1e-13 * size));
        [centre - half, centre + half]
    })
}
