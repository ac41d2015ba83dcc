//! A quadratic program and its answer.

use crate::linalg::{Matrix, Vector};

/// Minimise gᵀx + ½xᵀHx + Σ penaltyᵢ·violationᵢ(x), within the bounds and the rows' limits.
///
/// A missing side is ±∞, and an equation has equal ends. Every other number must be finite.
#[derive(Clone, Copy)]
pub struct Qp<'a> {
    pub gradient: &'a Vector,
    /// Symmetric. None makes it a linear program.
    pub hessian: Option<&'a Matrix>,
    /// The lower and the upper bounds on x.
    pub bounds: [&'a Vector; 2],
    /// A, with a row for each general constraint.
    pub rows: &'a Matrix,
    /// The lower and the upper limits on Ax.
    pub limits: [&'a Vector; 2],
    /// What a unit of each row's violation costs. ∞, the default, makes the row binding.
    pub penalties: Option<&'a Vector>,
    /// By how much each binding row may be missed, because its limits are only that well known.
    pub tolerances: Option<&'a Vector>,
    /// The typical size of each variable. By default it is estimated from the matrices.
    pub sizes: Option<&'a Vector>,
}

impl<'a> Qp<'a> {
    /// The linear program with binding rows. Set the other fields with `Qp { .., ..linear }`.
    pub fn linear(
        gradient: &'a Vector,
        bounds: [&'a Vector; 2],
        rows: &'a Matrix,
        limits: [&'a Vector; 2],
    ) -> Self {
        let (hessian, penalties, tolerances, sizes) = (None, None, None, None);
        Self { gradient, hessian, bounds, rows, limits, penalties, tolerances, sizes }
    }
}

/// Where a variable or a row stands against its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Below,
    /// Held at its lower limit. An equation that is met is at one limit or the other.
    Lower,
    Inside,
    Upper,
    Above,
}

impl Side {
    pub fn is_held(self) -> bool {
        matches!(self, Self::Lower | Self::Upper)
    }

    pub fn is_broken(self) -> bool {
        matches!(self, Self::Below | Self::Above)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    /// The first-order conditions hold, and no feasible direction of negative curvature was found.
    /// If H is positive semidefinite, x is a global minimum.
    Optimal,
    /// Within the bounds, x has the least sum of distances to the binding rows. The constraints
    /// with a multiplier other than 0 conflict.
    Infeasible,
    /// The objective falls without bound along a ray from x.
    Unbounded,
    /// Rounding errors kept the pivots from ending. x is the best point found.
    Unfinished,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub finding: Finding,
    pub x: Vector,
    /// y and z, with g + Hx = Aᵀy + z: positive at or below a lower limit, negative at or above an
    /// upper one, and exactly 0 inside. A broken row's is ± its penalty.
    pub row_multipliers: Vector,
    pub bound_multipliers: Vector,
    pub row_sides: Vec<Side>,
    pub bound_sides: Vec<Side>,
    /// How often a constraint was held or released.
    pub pivots: usize,
}
