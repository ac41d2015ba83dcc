//! What stays the same throughout a run.

use crate::linalg::Vector;
use crate::problem::{Context, Goal, Limits};
use crate::support::error::{Result, fail};
use crate::support::limits;

/// A start below this is no guide to a variable's size.
const LEAST_TYPICAL: f64 = 1e-8;

pub struct ProblemData {
    pub bounds: Limits,
    pub limits: Limits,
    pub is_linear: Vec<bool>,
    pub labels: Vec<String>,
    pub start: Vector,
    /// The size of each row at the start; infinite until that is known.
    pub row_sizes: Vector,
    /// The size of each variable while it is near 0.
    typical: Vector,
    /// How far each may be expected to move while it is near 0.
    least_stride: Vector,
}

/// Whether the problem is within the limits of size.
pub fn can_hold(cx: &Context) -> bool {
    let rows = cx.constraints().map_or(0, |given| given.limits().len());
    cx.size() <= limits::ACTIVE_SET_VARIABLES && rows <= limits::ACTIVE_SET_ROWS
}

impl ProblemData {
    pub fn new(cx: &Context, name: &str, start: &Vector) -> Result<Self> {
        let given = cx.constraints();
        let (n, m) = (cx.size(), given.map_or(0, |given| given.limits().len()));
        if !can_hold(cx) {
            fail!(
                "`{name}` works with dense matrices, and takes up to {} variables and {} constraints besides bounds; this problem has {n} and {m}",
                limits::ACTIVE_SET_VARIABLES, limits::ACTIVE_SET_ROWS;
                "use the strategy auto or interior-point"
            );
        }
        let bounds = given.map_or_else(|| Limits::open(n), |given| given.bounds().clone());
        let size = |j: usize, guide: f64| {
            let size = if guide == 0.0 { 1.0 } else { guide.abs().clamp(LEAST_TYPICAL, 1.0) };
            let width = bounds.upper[j] - bounds.lower[j];
            if width > 0.0 { size.min(width) } else { size }
        };
        let typical = Vector::from_fn(n, |j, _| size(j, start[j]));
        // A fit's parameter that starts small is small. Elsewhere it may just be near 0.
        let largest = start.amax();
        let least_stride = match cx.goal() {
            Goal::LeastSquares => typical.clone(),
            _ => Vector::from_fn(n, |j, _| size(j, largest).max(typical[j])),
        };
        let each = || given.into_iter().flat_map(|given| (0..m).map(move |i| (given, i)));
        Ok(Self {
            bounds,
            limits: given.map_or_else(|| Limits::open(0), |given| given.limits().clone()),
            is_linear: each().map(|(given, i)| given.is_linear(i)).collect(),
            labels: each().map(|(given, i)| given.row_label(i)).collect(),
            start: start.clone(),
            row_sizes: Vector::from_element(m, f64::INFINITY),
            typical,
            least_stride,
        })
    }

    pub fn is_curved(&self) -> bool {
        self.is_linear.contains(&false)
    }

    /// The size of each variable at `x`.
    pub fn sizes(&self, x: &Vector) -> Vector {
        x.abs().sup(&self.typical)
    }

    /// The length of a long move of each variable from `x`.
    pub fn strides(&self, x: &Vector) -> Vector {
        x.abs().sup(&self.least_stride)
    }

    /// `x`, with each variable that is on a bound moved inside by a `fraction` of its size.
    pub fn inside(&self, x: &Vector, fraction: f64) -> Vector {
        let (bounds, sizes) = (&self.bounds, self.sizes(x));
        bounds.inside(x, |j| fraction * sizes[j].min(bounds.upper[j] - bounds.lower[j]))
    }
}
