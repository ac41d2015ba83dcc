//! The points, the model that they give, and the step that comes next.

use std::sync::{Arc, OnceLock};

use super::frame::Frame;
use crate::linalg::{Matrix, Vector};
use crate::problem::{Context, Goal};
use crate::solve::globalization::Policy;
use crate::solve::iterate::Iterate;
use crate::solve::subproblem::Model;
use crate::support::error::{Result, fail};

/// What does not change during a run.
pub struct ProblemData {
    pub start: Vector,
    /// The unit of each variable; 0 if it is fixed.
    pub sizes: Vector,
    /// Whether the region takes the shape of the model.
    pub adapts: bool,
    pub first_radius: f64,
    /// The run settles when δ is this small against the sizes.
    pub finest: f64,
    pub policy: Policy,
}

pub struct Sample {
    pub x: Vector,
    pub f: f64,
    /// Empty unless f is a sum of squares.
    pub residuals: Vector,
    /// Only a point that meets the constraints can be the centre.
    pub is_feasible: bool,
}

impl Sample {
    /// `count` is that of the residuals, if it is known.
    pub fn at(cx: &Context, x: Vector, is_feasible: bool, count: Option<usize>) -> Result<Self> {
        if cx.goal() == Goal::Minimum {
            return Ok(Self { f: cx.value(&x)?, x, residuals: Vector::zeros(0), is_feasible });
        }
        let residuals = cx.residuals(&x)?;
        let f = 0.5 * residuals.norm_squared();
        if residuals.is_empty()
            || cx.goal() == Goal::Root && residuals.len() != x.len() && f.is_finite()
        {
            fail!("there are {} residuals for {} variables", residuals.len(), x.len());
        } else if f.is_finite() && count.is_some_and(|count| count != residuals.len()) {
            fail!("there must be as many residuals at every point");
        }
        Ok(Self { x, f, residuals, is_feasible })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// One of the first points.
    Sample,
    /// To lower the model. Says whether the region holds the step back.
    Descent(bool),
    /// To replace a point that is far away.
    Geometry,
}

#[derive(Clone)]
pub struct Plan {
    pub purpose: Purpose,
    pub target: Vector,
    /// The point that makes way for it, unless the set grows.
    pub replaced: Option<usize>,
}

/// Why the method can do no better.
#[derive(Clone, Copy, PartialEq)]
pub enum Rest {
    Resolved,
    Noise,
    Infeasible,
    NoValues,
}

#[derive(Clone)]
pub struct State {
    pub problem: Arc<ProblemData>,
    pub points: Vec<Arc<Sample>>,
    pub centre: usize,
    /// The moves from the first point that are yet to be sampled, the next last.
    pub pending: Vec<Vector>,
    pub frame: Arc<Frame>,
    /// In the frame's coordinates. It has no slope until the first points are in.
    pub model: Arc<Model>,
    /// The same in the user's, made when a report asks for it.
    pub shown: OnceLock<Arc<Model>>,
    /// Δ and δ.
    pub radius: f64,
    pub resolution: f64,
    /// Set by a step that has failed. Says whether it did so at Δ = δ.
    pub has_failed: Option<bool>,
    /// The last move to a point without a value.
    pub avoided: Option<Vector>,
    /// |f − m| at the last few trial points, and the largest of those when δ last fell.
    pub misfits: [f64; 3],
    pub earlier_misfit: f64,
    /// As last measured.
    pub noise: Option<f64>,
    /// Of the rows and of the bounds, from the last step that a constraint held.
    pub multipliers: Option<Arc<[Vector; 2]>>,
    pub plan: Plan,
    pub rest: Option<Rest>,
    /// Whether the judge has shown nothing at this point.
    pub is_refused: bool,
    pub iterate: Arc<Iterate>,
}

impl State {
    pub fn here(&self) -> &Sample {
        &self.points[self.centre]
    }

    /// The move to `x`, in the frame's coordinates.
    pub fn offset(&self, x: &Vector) -> Vector {
        &self.frame.inverse * (x - &self.here().x)
    }

    /// A column for each point.
    pub fn offsets(&self) -> Matrix {
        let x = &self.here().x;
        &self.frame.inverse
            * Matrix::from_fn(x.len(), self.points.len(), |j, i| self.points[i].x[j] - x[j])
    }

    pub fn has_residuals(&self) -> bool {
        !self.here().residuals.is_empty()
    }

    /// A full quadratic has (n + 1)(n + 2)/2 terms. Beyond 6n + 1 points or 100, more gain less than
    /// their algebra costs.
    pub fn most_points(&self) -> usize {
        match self.frame.order() {
            k if self.has_residuals() => k + 1,
            k => ((k + 1) * (k + 2) / 2).min(6 * k + 1).min(100).max(2 * k + 1),
        }
    }
}
