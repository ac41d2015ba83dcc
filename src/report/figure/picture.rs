//! A figure as layers of paths, in data coordinates.

use super::axis::Axis;
use crate::report::Ink;
use crate::solve::Scene;
use crate::solve::method::{Line, Role, Stroke};
use crate::support::error::{Result, fail};

pub type Point = [f64; 2];

#[derive(Clone)]
pub struct Figure {
    pub title: String,
    pub axes: [Axis; 2],
    /// Whether a unit is as long on both axes, so that circles are round.
    pub is_square: bool,
    /// The last is on top.
    pub layers: Vec<Layer>,
    /// A low panel on the same horizontal axis.
    pub beneath: Option<Box<Figure>>,
}

#[derive(Clone)]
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
    /// A line with a head at its end.
    Arrow,
    /// A line with this sign at its corners.
    Route(char),
    /// A contour of f, with its rank among the others from 0 to 1. A major one has its value
    /// written on it, and only those are drawn in a terminal.
    Level {
        value: f64,
        rank: f64,
        is_major: bool,
    },
    /// A thin line in the background.
    Guide,
    /// The same, but one too many for a terminal.
    FineContour,
    /// A thin line in the foreground.
    Edge,
    /// Each path is a convex area to fill.
    Shade,
    /// With the character that a terminal shows.
    Points(char),
}

impl Mark {
    pub fn is_background(self) -> bool {
        matches!(self, Self::Level { .. } | Self::Guide | Self::FineContour | Self::Shade)
    }
}

/// A layer, and its parts that are in view.
pub type Shown<'a> = (&'a Layer, Vec<Vec<Point>>);

/// The inks of curves that have no meaning of their own, in order.
pub const PALETTE: [Ink; 7] =
    [Ink::Blue, Ink::Orange, Ink::Green, Ink::Red, Ink::Purple, Ink::Cyan, Ink::Strong];

pub fn ink_of(role: Role) -> Ink {
    match role {
        Role::Function => Ink::Strong,
        Role::Limit => Ink::Blue,
        Role::Exact => Ink::Green,
        Role::Approximate => Ink::Orange,
        Role::Aside => Ink::Purple,
        Role::Chosen => Ink::Red,
    }
}

impl Layer {
    pub fn new(
        label: impl Into<String>,
        ink: Ink,
        mark: Mark,
        path: impl IntoIterator<Item = Point>,
    ) -> Self {
        Self { label: label.into(), ink, mark, paths: vec![path.into_iter().collect()] }
    }

    /// A method's stroke, with its points put in the figure by `place`.
    pub fn of_stroke<P>(stroke: &Stroke<P>, place: impl Fn(&P) -> Point) -> Self {
        let mark = match stroke.line {
            Line::Solid => Mark::Line,
            Line::Dashed => Mark::Dashed,
            Line::Points(sign) => Mark::Points(sign),
        };
        Self::new(&stroke.label, ink_of(stroke.role), mark, stroke.points.iter().map(place))
    }

    /// Curve number `place` of many.
    pub fn nth(
        place: usize,
        label: impl Into<String>,
        path: impl IntoIterator<Item = Point>,
    ) -> Self {
        let mark =
            if (place / PALETTE.len()).is_multiple_of(2) { Mark::Line } else { Mark::Dashed };
        Self::new(label, PALETTE[place % PALETTE.len()], mark, path)
    }
}

impl Figure {
    /// A figure whose axes, given as (label, is logarithmic), take in all of its layers.
    pub fn around(title: impl Into<String>, axes: [(&str, bool); 2], layers: Vec<Layer>) -> Self {
        let along = |k: usize| {
            let values =
                layers.iter().flat_map(|layer| layer.paths.iter().flatten()).map(|point| point[k]);
            Axis::around(axes[k].0, axes[k].1, values)
        };
        Self {
            title: title.into(),
            axes: [along(0), along(1)],
            is_square: false,
            layers,
            beneath: None,
        }
    }

    /// With the trial of `scene` and its verdict in the title.
    pub fn of_trial(mut self, scene: &Scene) -> Self {
        self.title.extend(
            scene.tried.map(|(number, verdict)| format!(": trial {number}, {}", verdict.name())),
        );
        self
    }

    /// With `other` drawn on top. Contours keep their window; other figures widen to hold both.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        if (0..2).any(|k| self.axes[k].is_log != other.axes[k].is_log) && !other.title.is_empty() {
            fail!("a logarithmic axis and a plain one cannot be added");
        }
        let has_contours =
            |own: &Self| own.layers.iter().any(|layer| matches!(layer.mark, Mark::Level { .. }));
        let (below, above) =
            if has_contours(other) && !has_contours(self) { (other, self) } else { (self, other) };
        let mut sum = below.clone();
        let mut free = PALETTE
            .into_iter()
            .filter(|ink| below.layers.iter().chain(&above.layers).all(|layer| layer.ink != *ink));
        for layer in &above.layers {
            let is_taken =
                !layer.mark.is_background() && below.layers.iter().any(|own| own.ink == layer.ink);
            sum.layers.push(Layer {
                ink: is_taken.then(|| free.next()).flatten().unwrap_or(layer.ink),
                ..layer.clone()
            });
        }
        if !has_contours(below) {
            for (k, axis) in sum.axes.iter_mut().enumerate() {
                let points = above
                    .layers
                    .iter()
                    .flat_map(|layer| layer.paths.iter().flatten())
                    .filter(|at| (0.0..=1.0).contains(&above.axes[k].place(at[k])));
                axis.widen(Axis::around("", axis.is_log, points.map(|at| at[k])).ends());
            }
            sum.is_square = false;
        }
        Ok(sum)
    }

    /// The layers that are in view.
    pub fn shown(&self) -> Vec<Shown<'_>> {
        let all = self.layers.iter().map(|layer| (layer, self.visible(layer)));
        all.filter(|(_, pieces)| !pieces.is_empty()).collect()
    }

    /// The corners of a layer that are in view, in coordinates from 0 to 1.
    pub fn corners(&self, layer: &Layer) -> Vec<Point> {
        let placed =
            layer.paths.iter().flatten().map(|at| [0, 1].map(|k| self.axes[k].place(at[k])));
        placed.filter(|point| point.iter().all(|at| (0.0..=1.0).contains(at))).collect()
    }

    /// The parts of a layer that are in view, in the same coordinates.
    fn visible(&self, layer: &Layer) -> Vec<Vec<Point>> {
        let placed = |point: &Point| [0, 1].map(|k| self.axes[k].place(point[k]));
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        for path in &layer.paths {
            let points: Vec<Point> = path.iter().map(placed).collect();
            if layer.mark == Mark::Shade {
                pieces
                    .push(points.iter().map(|point| point.map(|at| at.clamp(0.0, 1.0))).collect());
                continue;
            } else if matches!(layer.mark, Mark::Points(_)) || points.len() == 1 {
                let is_inside = |point: &Point| point.iter().all(|at| (0.0..=1.0).contains(at));
                pieces.push(points.into_iter().filter(is_inside).collect());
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
    let at = |fraction: f64| match fraction {
        1.0 => to,
        _ => [0, 1].map(|k| (from[k] + fraction * (to[k] - from[k])).clamp(0.0, 1.0)),
    };
    (enter <= leave).then(|| [at(enter), at(leave)])
}
