//! All that a smooth method's next step depends on, and its telling of that step.

use super::iterate::SmoothIterate;
use super::stepper::Stepper;
use crate::linalg::Vector;
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, Verdict};
use crate::solve::method::account::{Account, Passage, evidence, facts, ruling};
use crate::solve::method::hessian::HessianSource;
use crate::solve::method::interface::{Judged, Narrator};
use crate::solve::method::sketch::{Chart, Sketch};
use crate::solve::subproblem::ball::Conditions;
use crate::solve::subproblem::{Model, Quantity, Step};
use crate::support::error::Result;

/// A Hessian is written out up to this order.
const WRITTEN_ORDER: usize = 6;

#[derive(Clone)]
pub struct Parts<S: Stepper> {
    pub current: SmoothIterate,
    pub stepper: S,
    pub judge: S::Judge,
}

impl<S: Stepper> Narrator for Parts<S> {
    fn describe(&self, _: &Context, step: &Step, digits: usize) -> Account {
        let (current, model, radius) = (&self.current, self.current.model(), self.judge.radius());
        let source = match current.modeller.source {
            HessianSource::Exact => "the Hessian".into(),
            HessianSource::GaussNewton => "the Gauss–Newton matrix JᵀJ".into(),
            other => format!("the {} stand-in for the Hessian", other.name()),
        };
        let restraint = self.stepper.restraint(current, radius, digits);
        let mut facts = facts! {
            "x" => &current.point.x,
            "f" => current.point.f,
            "g" => &*model.gradient,
            "‖g‖" => model.gradient_norm,
        };
        if let Some(scale) = &current.metric.scale {
            facts.extend(facts! { "D" => &**scale });
        }
        if model.size() <= WRITTEN_ORDER {
            facts.extend(facts! { "H" => Quantity::Matrix(model.matrix().clone()) });
        }
        if current.local.can_be_inspected() {
            facts.extend(facts! { "eigenvalues" => &model.eigen().values, "H is" => form(model) });
        }
        let text = format!("The model is m(s) = f + gᵀs + ½sᵀHs, where H is {source}. {restraint}");
        Account {
            subproblem: vec![Passage::Text(text), Passage::Facts(facts)],
            quality: self.stepper.quality(current, radius, step, digits),
        }
    }

    fn justify(&self, cx: &Context, step: &Step, judged: &Judged, digits: usize) -> Vec<Passage> {
        let (policy, Judged { outcome, decision }) = (&self.current.settings.policy, judged);
        let grounds = match decision.verdict {
            Verdict::Invalid => {
                let x = &self.current.point.x + &step.vector;
                cx.not_finite("f or a derivative", &x).message().into()
            }
            verdict => self.judge.grounds(policy, verdict == Verdict::Accepted),
        };
        vec![
            evidence(&self.judge, policy, outcome),
            ruling(policy, (outcome, decision), &grounds, digits),
        ]
    }

    fn model(&self) -> &Model {
        self.current.model()
    }

    fn fall(&self, s: &Vector) -> f64 {
        self.stepper.fall(&self.current, self.judge.radius(), s)
    }

    fn sketch(&self, step: &Step) -> Sketch {
        self.stepper.sketch(&self.current, self.judge.radius(), step)
    }

    fn multiplier_chart(&self, step: &Step) -> Result<Chart> {
        self.stepper.multiplier_chart(&self.current, self.judge.radius(), step)
    }

    fn conditions(&self, step: &Step) -> Option<Conditions> {
        self.stepper.conditions(&self.current, self.judge.radius(), step)
    }
}

fn form(model: &Model) -> &'static str {
    let eigen = model.eigen();
    let noise = 1e-14 * eigen.norm();
    match (eigen.lowest(), eigen.highest()) {
        (lowest, _) if lowest > noise || model.cholesky().is_some() => {
            "positive definite: the model is a bowl"
        }
        (lowest, _) if lowest >= -noise => "singular: the model is flat in some direction",
        (_, highest) if highest < -noise => "negative definite: the model is a dome",
        (_, highest) if highest > noise => "indefinite: the model is a saddle",
        _ => "negative semidefinite: the model is a ridge",
    }
}
