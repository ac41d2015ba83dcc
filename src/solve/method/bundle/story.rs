//! A trial of the bundle method in words.

use std::sync::Arc;

use super::control::least_serious;
use super::drawing;
use super::program::fall;
use super::state::State;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::Verdict;
use crate::solve::method::account::{Account, Passage, facts};
use crate::solve::method::interface::{Judged, Narrator};
use crate::solve::method::sketch::Sketch;
use crate::solve::subproblem::{Model, Quantity, Step, Working};
use crate::support::number::{counted, rounded};

const COLUMNS: &[&str] = &["plane", "distance", "subgradient", "alpha", "weight"];
/// The most planes that a table lists.
const LISTED: usize = 12;
/// A step is at the model's own minimum if the aggregate gives this fraction of its fall, or less.
const AT_A_CORNER: f64 = 1e-12;

impl State {
    pub fn told_step(&self) -> Step {
        let (plan, vector) = (&self.iteration.plan, self.step());
        match self.projection.as_deref() {
            Some(_) => Step {
                predicted_reduction: self.fall(&vector),
                ..Step::interior(
                    vector,
                    "feasibility",
                    "The point breaks a linear constraint, so the step goes to the nearest point that meets them all.",
                )
            },
            None => {
                let step = match plan.predicted - plan.error <= AT_A_CORNER * plan.predicted {
                    true => Step::interior(
                        vector,
                        "corner",
                        "The planes meet in a lowest point, and the step goes there.",
                    ),
                    false => Step::boundary(
                        vector,
                        "aggregate",
                        "The step goes against the aggregate subgradient: s = −tD⁻²z.",
                    ),
                };
                Step {
                    predicted_reduction: plan.predicted,
                    inner_iterations: plan.constraints.pivots,
                    ..step
                }
                .noting("t", "t, which sets the radius", plan.t)
                .noting(
                    "weights",
                    "the planes' weights λ",
                    &Vector::from_column_slice(&plan.weights),
                )
                .noting("aggregate", "aggregate subgradient z", &plan.aggregate)
                .noting(
                    "aggregate_error",
                    "its error ε = Σλᵢαᵢ, with the constraints' slack",
                    plan.error,
                )
            }
        }
    }

    /// The planes, the heaviest first if they are too many to list.
    fn planes(&self) -> Passage {
        let (cuts, plan) = (&self.iteration.bundle.cuts, &self.iteration.plan);
        let mut order: Vec<usize> = (0..cuts.len()).collect();
        if order.len() > LISTED {
            order.sort_by(|&a, &b| plan.weights[b].total_cmp(&plan.weights[a]).then(b.cmp(&a)));
            order.truncate(LISTED);
        }
        Passage::Table(COLUMNS, order.into_iter().map(|i| self.plane(i)).collect())
    }

    fn plane(&self, i: usize) -> Vec<Quantity> {
        let (cut, plan) = (&self.iteration.bundle.cuts[i], &self.iteration.plan);
        let name = cut.number.map_or("merged".into(), |number| (number + 1).to_string());
        let distance = norm(&(&*cut.tangent.x - &self.iterate.x));
        let slope = (&*cut.tangent.slope).into();
        vec![name.into(), distance.into(), slope, plan.drops[i].into(), plan.weights[i].into()]
    }
}

impl Narrator for State {
    fn describe(&self, _: &Context, _: &Step, digits: usize) -> Account {
        let (iteration, here) = (&self.iteration, &self.iterate);
        let point = Passage::Facts(
            facts! { "x" => &here.x, "f(x)" => here.f, "a subgradient at x" => &*here.gradient },
        );
        if self.projection.is_some() {
            return Account { subproblem: vec![point], quality: Vec::new() };
        }
        let (count, plan) = (iteration.bundle.cuts.len(), &iteration.plan);
        let step = if plan.scale.is_some() { "Ds" } else { "s" };
        let model = format!(
            "The model is m(s) = f(x) + maxᵢ(gᵢᵀs − αᵢ), from {}{}. Each was taken at a trial point, and passes αᵢ below f at x. The step minimises m(s) + ‖{step}‖²/(2t), and so also m within ‖{step}‖ ≤ Δ = {}.",
            counted(count, "cutting plane"),
            if count > LISTED { format!(", of which {LISTED} are listed") } else { String::new() },
            rounded(plan.length, digits)
        );
        let mut subproblem = vec![point, Passage::Text(model), self.planes()];
        subproblem.extend(
            plan.scale.iter().map(|scale| Passage::Facts(facts! { "diagonal of D" => &**scale })),
        );
        let bound = format!(
            "If f is convex, no feasible point at a distance d from x is lower than f(x) − {} − {}·d. The run stops when both terms are negligible.",
            rounded(plan.error, digits),
            rounded(norm(&plan.aggregate), digits)
        );
        Account { subproblem, quality: vec![Passage::Text(bound)] }
    }

    fn justify(&self, _: &Context, _: &Step, judged: &Judged, digits: usize) -> Vec<Passage> {
        let Judged { outcome, decision } = judged;
        let least = least_serious(&self.iteration.settings.policy);
        let verdict = match (decision.verdict, self.projection.as_deref()) {
            (Verdict::Invalid, _) => {
                "The trial is invalid, and x stays: f or its subgradient is not finite there."
                    .into()
            }
            (_, Some(_)) => {
                "The trial is accepted whatever f does, since it meets the constraints.".into()
            }
            (Verdict::Accepted, None) => {
                format!("This is a serious step: ρ reaches {least}, so x moves.")
            }
            (_, None) => format!(
                "This is a null step: ρ is below {least}, so x stays, and the bundle gains the plane at the trial point."
            ),
        };
        let facts = facts! {
            "f(x + s)" => outcome.f_trial,
            "actual reduction, f(x) − f(x + s)" => outcome.actual,
            "ρ = actual/predicted" => outcome.rho,
        };
        let next = format!("The next step has the length {}.", rounded(decision.radius, digits));
        vec![Passage::Facts(facts), Passage::Text(format!("{verdict} {} {next}", decision.reason))]
    }

    fn evidence(&self) -> Option<Working> {
        let weights = &self.iteration.plan.weights;
        let rows = (0..weights.len()).filter(|&i| weights[i] > 0.0).map(|i| self.plane(i));
        Some(Working {
            key: "planes",
            meaning: "These planes were taken near x. With these weights their subgradients cancel, with the normals of any active constraints; ‖g‖ is what is left.",
            value: Quantity::Rows(COLUMNS, rows.collect()),
        })
    }

    fn model(&self) -> &Model {
        self.model.get_or_init(|| Arc::new(Model::linear(self.iterate.gradient.clone())))
    }

    fn fall(&self, s: &Vector) -> f64 {
        fall(&self.iteration.bundle.cuts, &self.iteration.plan.drops, s)
    }

    fn sketch(&self, step: &Step) -> Sketch {
        drawing::sketch(&self.iteration, &step.vector)
    }
}
