//! What a strategy is, and what it is given.

use std::sync::Arc;

use super::secular::Iterate;
use crate::linalg::{Factor, Vector};
use crate::solve::subproblem::{Model, Step};
use crate::support::cancel::Cancel;

pub struct Strategy {
    pub name: &'static str,
    pub summary: &'static str,
    /// Whether it forms the Hessian as an n × n matrix.
    pub is_dense: bool,
    /// Whether it can leave a saddle, where the gradient is zero.
    pub escapes_saddles: bool,
    /// The longest step that it takes, in radii.
    pub reach: f64,
    /// Whether it asks for Moré's scaling of the variables.
    pub is_scaled: bool,
    pub compute: fn(&mut Request) -> Step,
}

/// The constants of the strategies.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// The lengths, in radii, that the hook step accepts.
    pub hook_band: (f64, f64),
    pub kappa: f64,
    pub c3: f64,
    /// The relative residual at which Krylov iterations stop; none leaves it to the solver.
    pub cg_tolerance: Option<f64>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { hook_band: (0.75, 1.5), kappa: 1e12, c3: 1.2, cg_tolerance: None }
    }
}

/// What a strategy carries from one trial to the next.
#[derive(Clone, Default)]
pub struct Memory {
    pub hook: Option<Iterate>,
    /// The last multiplier of a step on the boundary.
    pub multiplier: f64,
    /// Set once conjugate gradients have struggled.
    pub prefers_factoring: bool,
    /// The factor of an earlier Hessian, to precondition with.
    pub factor: Option<Arc<dyn Factor>>,
    /// A model's gradient, and the Newton step that was found for it in that way.
    pub newton: Option<[Arc<Vector>; 2]>,
}

pub struct Request<'a> {
    pub model: &'a Model,
    pub radius: f64,
    pub tuning: &'a Tuning,
    pub memory: &'a mut Memory,
    /// The relative residual that is accurate enough for a large model at this stage of a run.
    pub forcing: f64,
    pub cancel: &'a Cancel,
}

impl Request<'_> {
    pub fn krylov_tolerance(&self) -> f64 {
        self.tuning.cg_tolerance.unwrap_or(if self.model.is_dense() { 1e-12 } else { self.forcing })
    }
}
