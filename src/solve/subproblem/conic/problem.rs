//! A conic quadratic program and its answer.

use std::ops::Range;
use std::sync::Arc;

use crate::linalg::{SparseRows, Triplets, Vector, dot};
use crate::solve::subproblem::qp::Side;

/// With fewer rows, the surest way to solve a program costs too little to be worth avoiding.
const LARGE: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sense {
    Zero,
    Nonnegative,
    /// The row is one of a cone's.
    Cone,
}

/// Minimise cᵀv + ½vᵀHv within the bounds, where each row of b + Av has its sense.
pub struct Conic {
    pub cost: Vector,
    pub hessian: Arc<Triplets>,
    /// H is 0 beyond this many variables.
    pub curved: usize,
    pub bounds: [Vector; 2],
    pub rows: SparseRows,
    pub offsets: Vec<f64>,
    pub senses: Vec<Sense>,
    /// The first row of each is at least the norm of the others.
    pub cones: Vec<Range<usize>>,
    /// About how far each variable can move; positive.
    pub sizes: Vector,
    /// A change in the objective that is too small to matter.
    pub precision: f64,
    /// What the multipliers of the rows were in an earlier program, if they are known.
    pub guess: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct Answer {
    pub v: Vector,
    /// y and z, with c + Hv = Aᵀy + z. They are exactly 0 for what is not active.
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vector,
    /// How far the objective may be above its least value nearby.
    pub gap: f64,
    /// Pivots or factorisations.
    pub iterations: usize,
    /// How the bounds and the rows stand, if the active-set method found it.
    pub sides: Option<[Vec<Side>; 2]>,
}

impl Conic {
    pub fn objective(&self, v: &Vector) -> f64 {
        dot(&self.cost, v) + 0.5 * dot(v, &self.hessian.times(v.as_slice()))
    }

    pub fn is_large(&self) -> bool {
        self.rows.len() >= LARGE
    }

    /// Whether only the rows hold variable `j`.
    pub fn is_spare(&self, j: usize) -> bool {
        j >= self.curved && self.bounds.iter().all(|side| side[j].is_infinite())
    }

    /// About how far `row` can move.
    pub fn reach(&self, row: usize) -> f64 {
        self.rows.row(row).map(|(j, a)| a.abs() * self.sizes[j]).sum()
    }

    /// About how far the curvature can move the objective, for each variable.
    pub fn curvature(&self) -> f64 {
        let probe = crate::linalg::patternless(self.sizes.len()).component_mul(&self.sizes);
        crate::linalg::norm(&self.hessian.times(probe.as_slice()).component_mul(&self.sizes))
    }
}
