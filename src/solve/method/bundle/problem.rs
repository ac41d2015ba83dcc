//! What stays the same throughout a run: the linear constraints and the sizes of the variables.

use std::sync::Arc;

use crate::linalg::{Matrix, Vector};
use crate::problem::{Context, Goal, Limits};
use crate::solve::method::settings::{Scaling, Settings};
use crate::support::error::{Result, fail};
use crate::support::limits;

/// A start below this is no guide to a variable's size.
const LEAST_TYPICAL: f64 = 1e-8;
/// A difference that straddles a kink is no subgradient, so it spans only this fraction of a size.
pub const DIFFERENCE: f64 = 1e-9;
/// A row is met if it is off by this fraction of its terms.
const MET: f64 = 1e-11;
/// An answer needs up to n + 1 planes, and as many again shorten the way to it.
const PLANES_BY_DEFAULT: [usize; 2] = [20, 120];
/// The numbers that the planes of one bundle hold, by default.
const STORED: usize = 10_000_000;

pub struct ProblemData {
    pub bounds: Limits,
    pub has_bounds: bool,
    /// The rows are c(x) = Ax + b.
    pub rows: Matrix,
    offsets: Vector,
    pub limits: Limits,
    /// The size of each variable while it is near 0.
    typical: Vector,
    scaling: Scaling,
    /// Whether differences of f stand in for its subgradients.
    pub is_differenced: bool,
    pub most_planes: usize,
}

impl ProblemData {
    pub fn new(cx: &Context, settings: &Settings, start: &Vector) -> Result<Self> {
        let (given, n) = (cx.constraints(), cx.size());
        let bounds = given.map_or_else(|| Limits::open(n), |given| given.bounds().clone());
        let limits = given.map_or_else(|| Limits::open(0), |given| given.limits().clone());
        let has_bounds = bounds.lower.iter().chain(&bounds.upper).any(|end| end.is_finite());
        let (most, most_rows) = (limits::ACTIVE_SET_VARIABLES, limits::ACTIVE_SET_ROWS);
        if given.is_some() && (n > most || limits.len() > most_rows) {
            fail!(
                "under constraints, `bundle` takes up to {most} variables and {most_rows} constraints besides bounds; this problem has {n} and {}",
                limits.len()
            );
        }
        let rows = cx.constraint_jacobian(start)?.dense();
        let offsets = cx.constraint_values(&Vector::zeros(n))?;
        if !rows.iter().chain(&offsets).all(|entry| entry.is_finite()) {
            fail!("a linear constraint has a coefficient that is not finite");
        }
        let typical = Vector::from_fn(n, |j, _| {
            let size = if start[j] == 0.0 { 1.0 } else { start[j].abs().clamp(LEAST_TYPICAL, 1.0) };
            let width = bounds.upper[j] - bounds.lower[j];
            if width > 0.0 { size.min(width) } else { size }
        });
        let scaling = settings.scaling.clone().unwrap_or(Scaling::None);
        if let Scaling::Fixed(scale) = &scaling
            && scale.len() != n
        {
            fail!("scale has {} entries, and there are {n} variables", scale.len());
        }
        let is_differenced =
            cx.goal() == Goal::Minimum && cx.is_code() && cx.given_gradient(start)?.is_none();
        let [fewest, most] = PLANES_BY_DEFAULT;
        let usual =
            (2 * n + 10).clamp(fewest, most).min(STORED / n.max(1)).max(limits::FEWEST_PLANES);
        let most_planes = settings.planes.unwrap_or(usual);
        if most_planes.saturating_mul(n) > limits::STORED_NUMBERS {
            fail!("{most_planes} planes in {n} variables are too many to store");
        }
        Ok(Self {
            bounds,
            has_bounds,
            rows,
            offsets,
            limits,
            typical,
            scaling,
            is_differenced,
            most_planes,
        })
    }

    /// The size of each variable at `x`.
    pub fn sizes(&self, x: &Vector) -> Vector {
        x.abs().sup(&self.typical)
    }

    /// The diagonal of D at `x`, unless D = I.
    pub fn scale(&self, x: &Vector) -> Option<Arc<Vector>> {
        match &self.scaling {
            Scaling::None => None,
            Scaling::Fixed(scale) => Some(scale.clone()),
            Scaling::Adaptive | Scaling::Relative => Some(Arc::new(self.sizes(x).map(f64::recip))),
        }
    }

    /// The length ‖Ds‖ of a move by the size of a variable, at most.
    pub fn span(&self, x: &Vector) -> f64 {
        let sizes = self.sizes(x);
        self.scale(x).map_or_else(|| sizes.amax(), |scale| sizes.component_mul(&scale).amax())
    }

    pub fn subgradient(&self, cx: &Context, x: &Vector) -> Result<Vector> {
        if !self.is_differenced {
            return cx.gradient(x);
        }
        let (mut slope, mut moved) = (self.sizes(x) * DIFFERENCE, x.clone());
        for (j, entry) in slope.iter_mut().enumerate() {
            let ends = [
                (x[j] - *entry).max(self.bounds.lower[j]),
                (x[j] + *entry).min(self.bounds.upper[j]),
            ];
            let [low, high] = ends.map(|end| {
                moved[j] = end;
                cx.value(&moved)
            });
            moved[j] = x[j];
            *entry = if ends[0] < ends[1] { (high? - low?) / (ends[1] - ends[0]) } else { 0.0 };
        }
        Ok(slope)
    }

    /// c(x).
    pub fn values(&self, x: &Vector) -> Vector {
        &self.rows * x + &self.offsets
    }

    /// By how much each row may be off at `x`, and count as met.
    pub fn leeway(&self, x: &Vector) -> Vector {
        (self.rows.abs() * self.sizes(x) + self.offsets.abs()) * MET
    }

    pub fn admits(&self, x: &Vector) -> bool {
        let (values, leeway) = (self.values(x), self.leeway(x));
        self.bounds.violation(x) == 0.0
            && (0..values.len()).all(|i| self.limits.excess(i, values[i]) <= leeway[i])
    }

    /// The largest, in the user's units.
    pub fn violation(&self, x: &Vector) -> f64 {
        self.limits.violation(&self.values(x)).max(self.bounds.violation(x))
    }
}
