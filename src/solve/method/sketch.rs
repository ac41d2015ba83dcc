//! What a method gives to be drawn. Reports choose the plane, the window and the colours.

use crate::linalg::Vector;

/// What a stroke stands for. Strokes of one role share a colour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The user's function.
    Function,
    /// What limits the step.
    Limit,
    /// The subproblem's exact solutions.
    Exact,
    /// Cheaper stand-ins for those, and guesses on the way to them.
    Approximate,
    Aside,
    Chosen,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Line {
    Solid,
    Dashed,
    /// Separate points, with the character that a terminal shows.
    Points(char),
}

pub struct Stroke<P> {
    pub label: String,
    pub role: Role,
    pub line: Line,
    pub points: Vec<P>,
}

impl<P> Stroke<P> {
    pub fn new(
        label: impl Into<String>,
        role: Role,
        line: Line,
        points: impl IntoIterator<Item = P>,
    ) -> Self {
        Self { label: label.into(), role, line, points: points.into_iter().collect() }
    }
}

/// The moves s with normal·s = offset, such as the edge of a linearised constraint.
pub struct Plane {
    pub label: String,
    pub role: Role,
    pub normal: Vector,
    pub offset: f64,
}

/// A plane slopeᵀs − drop above f(x), of which the model is the highest.
pub struct Support {
    pub label: &'static str,
    pub role: Role,
    pub slope: Vector,
    pub drop: f64,
}

/// The surroundings of a step. Every vector is a move from the present point.
#[derive(Default)]
pub struct Sketch {
    /// Named directions that a plane through the point should hold, the most telling first.
    pub directions: Vec<(&'static str, Vector)>,
    pub strokes: Vec<Stroke<Vector>>,
    pub planes: Vec<Plane>,
    pub supports: Vec<Support>,
    /// Points that the picture should not leave out.
    pub in_view: Vec<Vector>,
    /// Whether the method follows the minima of a logarithmic barrier.
    pub has_central_path: bool,
    /// Whether the model is what there is to see, so that several of its contours are drawn.
    pub has_model_contours: bool,
}

/// A figure in the method's own coordinates.
pub struct Chart {
    pub title: &'static str,
    /// The label and the range of each axis.
    pub axes: [(&'static str, [f64; 2]); 2],
    pub strokes: Vec<Stroke<[f64; 2]>>,
}

/// A filter and the trial that it judges, as points (violation, merit).
pub struct FilterView {
    pub labels: [&'static str; 2],
    pub entries: Vec<[f64; 2]>,
    pub here: [f64; 2],
    pub trial: [f64; 2],
}
