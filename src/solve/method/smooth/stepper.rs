//! What sets one smooth method apart from another: how it finds a step on the model.

use super::iterate::{Demands, SmoothIterate};
use crate::linalg::Vector;
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, Shape};
use crate::solve::method::account::Passage;
use crate::solve::method::sketch::{Chart, Sketch};
use crate::solve::subproblem::Step;
use crate::solve::subproblem::ball::Conditions;
use crate::support::error::{Result, fail};

pub trait Stepper: Clone + Send + Sync + 'static {
    type Judge: Acceptance;

    const SHAPE: Shape;

    fn demands(&self) -> Demands;

    fn judge(&self) -> Self::Judge;

    /// Whether it can leave a saddle, where the gradient is zero.
    fn leaves_saddles(&self) -> bool;

    fn propose(
        &mut self,
        cx: &Context,
        current: &SmoothIterate,
        judge: &Self::Judge,
    ) -> Result<Step>;

    /// The radius at which a step of this `length`, which lowers the model by `reduction`, is
    /// just allowed.
    fn extent(&self, length: f64, _reduction: f64) -> f64 {
        length
    }

    /// The first radius, if it has a step in mind that sets it.
    fn opening_radius(&mut self, _cx: &Context, _site: &SmoothIterate) -> Option<f64> {
        None
    }

    /// The first radius otherwise, for a first step of about this `length`.
    fn first_radius(&mut self, _cx: &Context, _site: &SmoothIterate, length: f64) -> f64 {
        length
    }

    /// Gives up the factorisations that it keeps, and builds them again.
    fn shelve(&mut self) {}

    fn restore(&mut self, _cx: &Context, _site: &SmoothIterate) -> Result<()> {
        Ok(())
    }

    /// Keeps the warm start of a method of the same kind.
    fn inherit(&mut self, _earlier: &Self) {}

    /// What holds the step back, as a sentence.
    fn restraint(&self, current: &SmoothIterate, radius: f64, digits: usize) -> String;

    fn quality(
        &self,
        _site: &SmoothIterate,
        _radius: f64,
        _step: &Step,
        _digits: usize,
    ) -> Vec<Passage> {
        Vec::new()
    }

    /// How far the function that the step minimises falls at the move `s`.
    fn fall(&self, current: &SmoothIterate, _radius: f64, s: &Vector) -> f64 {
        current.model().reduction(s)
    }

    fn sketch(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Sketch;

    fn multiplier_chart(&self, _site: &SmoothIterate, _radius: f64, _step: &Step) -> Result<Chart> {
        fail!("a line search has no multiplier μ to draw")
    }

    fn conditions(&self, _site: &SmoothIterate, _radius: f64, _step: &Step) -> Option<Conditions> {
        None
    }
}
