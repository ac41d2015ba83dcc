//! A trial of the derivative-free method, in words and as a sketch.

use std::sync::Arc;

use super::planning::FAR;
use super::state::{Purpose, State};
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, RadiusControl, Verdict};
use crate::solve::method::account::{Account, Passage, facts, ruling};
use crate::solve::method::interface::{Judged, Narrator};
use crate::solve::method::sketch::{Line, Role, Sketch, Stroke};
use crate::solve::subproblem::{Model, Quantity, Step};
use crate::support::number::{counted, rounded};

const COLUMNS: &[&str] = &["point", "f", "distance", "role"];
/// The most points that a table lists.
const LISTED: usize = 10;

impl State {
    pub fn told_step(&self) -> Step {
        let vector = &self.plan.target - &self.here().x;
        let predicted_reduction = self.fall(&vector);
        let step = match self.plan.purpose {
            Purpose::Sample => Step::interior(
                vector,
                "sample",
                "There are too few values for a model, so f is sampled along an axis.",
            ),
            Purpose::Geometry => Step::interior(
                vector,
                "geometry",
                "The last step gained little, and a point is far away. Its place is taken by one nearby, at which its Lagrange function is large.",
            ),
            Purpose::Descent(true) => Step::boundary(
                vector,
                "boundary",
                "The model is lowest on the edge of the region, and the step goes there.",
            ),
            Purpose::Descent(false) => Step::interior(
                vector,
                "interior",
                "The model is lowest inside the region, and the step goes there.",
            ),
        };
        let mut step = Step { predicted_reduction, ..step }
            .noting("resolution", "δ, the floor of the radius", self.resolution)
            .noting("points", "points that the model interpolates", self.points.len() as f64);
        if let Some(place) = self.plan.replaced {
            step = step.noting("replaced", "the point that makes way", &self.points[place].x);
        }
        match self.noise {
            Some(noise) => step.noting("noise", "the noise of f, as last measured", noise),
            None => step,
        }
    }

    /// The nearest points, and the one that makes way.
    fn table(&self) -> Passage {
        let distance = |i: usize| norm(&self.offset(&self.points[i].x));
        let mut order = Vec::from_iter(0..self.points.len());
        order.sort_by(|a, b| distance(*a).total_cmp(&distance(*b)));
        let listed = order
            .iter()
            .enumerate()
            .filter(|(rank, i)| *rank < LISTED || self.plan.replaced == Some(**i));
        let row = |(_, &i): (usize, &usize)| -> Vec<Quantity> {
            let role = match () {
                () if i == self.centre => "centre",
                () if self.plan.replaced == Some(i) => "makes way",
                () if distance(i) > FAR * self.radius => "far",
                () => "",
            };
            vec![
                (&self.points[i].x).into(),
                self.points[i].f.into(),
                distance(i).into(),
                role.into(),
            ]
        };
        Passage::Table(COLUMNS, listed.map(row).collect())
    }
}

impl Narrator for State {
    fn describe(&self, _: &Context, _: &Step, digits: usize) -> Account {
        let (here, points) = (self.here(), counted(self.points.len(), "point"));
        let mut subproblem = vec![Passage::Facts(facts! { "x" => &here.x, "f(x)" => here.f })];
        let model = match () {
            () if !self.pending.is_empty() => {
                format!("f is known at {points}, and a model needs {} more.", self.pending.len())
            }
            () if self.has_residuals() => format!(
                "Each residual has the linear model that passes through its values at {points}, and m(s) = ½‖r + Js‖²."
            ),
            () => format!(
                "The model m(s) = f(x) + gᵀs + ½sᵀHs passes through the values of f at {points}. Of all such quadratics, its H differs least from the last."
            ),
        };
        let shape =
            if self.problem.adapts { ", where D follows the curvature of the model" } else { "" };
        let region = format!(
            "The region is ‖Ds‖ ≤ Δ = {}{shape}. Distances are in that norm.",
            rounded(self.radius, digits)
        );
        subproblem.extend([Passage::Text(format!("{model} {region}")), self.table()]);
        if self.pending.is_empty() {
            let hessian = Quantity::Matrix(self.model().matrix().clone());
            subproblem.push(Passage::Facts(
                facts! { "the model's g" => &*self.iterate.gradient, "the model's H" => hessian },
            ));
        }
        Account { subproblem, quality: Vec::new() }
    }

    fn justify(
        &self,
        _: &Context,
        _: &Step,
        Judged { outcome, decision }: &Judged,
        digits: usize,
    ) -> Vec<Passage> {
        let (policy, is_accepted) = (&self.problem.policy, decision.verdict == Verdict::Accepted);
        let mut facts = facts! { "f(x + s)" => outcome.f_trial, "actual reduction, f(x) − f(x + s)" => outcome.actual };
        let grounds = match self.plan.purpose {
            _ if decision.verdict == Verdict::Invalid => "f has no value there".into(),
            Purpose::Descent(_) => {
                facts.extend(facts! { "ρ = actual/predicted" => outcome.rho });
                RadiusControl::default().grounds(policy, is_accepted)
            }
            _ if is_accepted => "f is lower there".into(),
            _ if outcome.actual > 0.0 => "the point breaks a constraint".into(),
            _ => "f is no lower there".into(),
        };
        let kept = (decision.verdict == Verdict::Rejected)
            .then(|| Passage::Text("Its value still goes into the next model.".into()));
        [Passage::Facts(facts), ruling(policy, (outcome, decision), &grounds, digits)]
            .into_iter()
            .chain(kept)
            .collect()
    }

    fn model(&self) -> &Model {
        self.shown.get_or_init(|| {
            let inverse = &self.frame.inverse;
            Arc::new(Model::dense(
                Vector::clone(&self.iterate.gradient),
                inverse.tr_mul(&(self.model.matrix() * inverse)),
            ))
        })
    }

    fn fall(&self, s: &Vector) -> f64 {
        self.model.reduction(&(&self.frame.inverse * s))
    }

    fn sketch(&self, step: &Step) -> Sketch {
        let moves = Vec::from_iter(self.points.iter().map(|point| &point.x - &self.here().x));
        let replaced = self.plan.replaced.map(|place| moves[place].clone());
        let mut directions = vec![("the step", step.vector.clone())];
        directions.extend(replaced.iter().map(|own| ("the point that makes way", own.clone())));
        directions.push(("−g", -&*self.iterate.gradient));
        let kept = moves
            .iter()
            .enumerate()
            .filter(|(i, _)| *i != self.centre && self.plan.replaced != Some(*i));
        let kept = Vec::from_iter(kept.map(|(_, own)| own.clone()));
        let is_near = |own: &Vector| norm(&(&self.frame.inverse * own)) <= 2.0 * FAR * self.radius;
        let in_view = moves.iter().filter(|own| is_near(own)).chain(&replaced).cloned().collect();
        let strokes = [
            Stroke::new("interpolation points", Role::Approximate, Line::Points('+'), kept),
            Stroke::new("the point that makes way", Role::Exact, Line::Points('○'), replaced),
        ];
        let strokes = strokes.into_iter().filter(|stroke| !stroke.points.is_empty()).collect();
        Sketch {
            directions,
            strokes,
            in_view,
            has_model_contours: self.pending.is_empty(),
            ..Sketch::default()
        }
    }
}
