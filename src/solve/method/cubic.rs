//! Adaptive cubic regularisation: a charge on long steps takes the place of the region.

use super::ball_sketch;
use super::interface::{Entry, Rivalry};
use super::sketch::{Chart, Line, Role, Sketch, Stroke};
use super::smooth::{Demands, Descent, SmoothIterate, Stepper};
use crate::linalg::Vector;
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Acceptance, RadiusControl, Shape};
use crate::solve::subproblem::{Step, cubic};
use crate::support::error::Result;
use crate::support::number::rounded;

pub const ENTRY: Entry = Entry {
    name: "cubic",
    summary: "no region: the minimum of the model plus ‖s‖³/(3Δ) (Cartis, Gould and Toint)",
    takes: Takes::Unconstrained,
    rivalry: Rivalry { when_large: false, ..Rivalry::ALWAYS },
    start: |cx, settings, from| Descent::boxed(Cubic, cx, settings, from),
};

#[derive(Clone)]
struct Cubic;

impl Stepper for Cubic {
    type Judge = RadiusControl;

    const SHAPE: Shape = Shape::Penalty;

    fn demands(&self) -> Demands {
        Demands { is_dense: true, scaling: None }
    }

    fn judge(&self) -> RadiusControl {
        RadiusControl::default()
    }

    fn leaves_saddles(&self) -> bool {
        true
    }

    fn propose(
        &mut self,
        _: &Context,
        current: &SmoothIterate,
        judge: &RadiusControl,
    ) -> Result<Step> {
        let step = cubic::step(current.local.in_ball(), judge.radius());
        Ok(Step { vector: current.local.out_of_ball(step.vector), ..step })
    }

    /// Where H = 0, the step has ‖s‖² = Δ‖g‖ and gains ‖g‖‖s‖.
    fn extent(&self, length: f64, reduction: f64) -> f64 {
        Some(length * (length / reduction) * length)
            .filter(|extent| *extent > 0.0)
            .unwrap_or(f64::INFINITY)
    }

    /// Δ is a length cubed over a value of f. At a saddle, the step has ‖s‖ = −λ₁Δ.
    fn first_radius(&mut self, _: &Context, current: &SmoothIterate, length: f64) -> f64 {
        let model = current.local.in_ball();
        let bend = if model.cholesky().is_some() { 0.0 } else { -model.eigen().lowest().min(0.0) };
        let radius = length / (model.gradient_norm / length + bend);
        if radius.is_normal() { radius } else { 1.0 }
    }

    fn restraint(&self, current: &SmoothIterate, radius: f64, digits: usize) -> String {
        let step = if current.metric.scale.is_some() { "Ds" } else { "s" };
        format!(
            "There is no region: the step minimises m(s) + ‖{step}‖³/(3Δ), with Δ = {}. A smaller Δ charges more for a long step.",
            rounded(radius, digits)
        )
    }

    fn fall(&self, current: &SmoothIterate, radius: f64, s: &Vector) -> f64 {
        current.model().reduction(s) - cubic::charge(current.local.length(s), radius)
    }

    /// Every Δ gives a point of the hook curve.
    fn sketch(&self, current: &SmoothIterate, _: f64, step: &Step) -> Sketch {
        let mut sketch =
            ball_sketch::paths(&current.local, current.local.length(&step.vector), step);
        sketch.strokes.retain(|stroke| stroke.role == Role::Exact);
        sketch.in_view.push(-&step.vector);
        sketch
    }

    fn multiplier_chart(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Result<Chart> {
        let label = format!("Δμ, with Δ = {}", rounded(radius, 4));
        ball_sketch::hook_length(&current.local, current.local.length(&step.vector), step, |most| {
            Stroke::new(label, Role::Limit, Line::Dashed, [[0.0, 0.0], [most, radius * most]])
        })
    }
}
