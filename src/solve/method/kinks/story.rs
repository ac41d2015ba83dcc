//! A step on a piecewise model, in words and figures.

use super::majorant::Question;
use super::state::{Intent, State, Variant};
use super::trial::Candidate;
use crate::linalg::Vector;
use crate::problem::{Context, KinkKind};
use crate::solve::globalization::{Acceptance, Verdict};
use crate::solve::method::account::{Account, Passage, facts, ruling};
use crate::solve::method::interface::{Judged, Narrator};
use crate::solve::method::sketch::{Plane, Role, Sketch};
use crate::solve::subproblem::{Model, Quantity, Step};

/// The most pieces in a table, and the most kinks or constraints that are drawn.
const LISTED: usize = 16;
const DRAWN: usize = 12;
/// The most pieces of one kink between which lines are drawn.
const RIVALS: usize = 3;

impl State {
    /// The planned step, or the `candidate` that corrects it.
    pub fn step(&self, candidate: Option<&Candidate>) -> Step {
        let plan = &self.plan;
        let corrected = candidate.filter(|candidate| candidate.corrections > 0);
        let (kind, reason) = match self.intent {
            Intent::Switch => (
                "switch",
                "The point is on a kink through which f falls. The model shows no way down along one of its pieces, but it does along another.",
            ),
            Intent::Polish => (
                "polish",
                "The model falls by too little for f to show, but its least point gives x more digits.",
            ),
            Intent::Descend if corrected.is_some() => (
                "corrected",
                "The pieces bend away from their tangents, which spoils the model's step. So each is raised by what its tangent missed there, and the program is solved again.",
            ),
            Intent::Descend if plan.on_boundary => {
                ("box", "The model falls further than the box allows, so the step ends on the box.")
            }
            Intent::Descend => ("interior", "The least point of the model is inside the box."),
        };
        let vector = corrected.map_or(&plan.step, |candidate| &candidate.step).clone();
        let step = Step {
            on_boundary: plan.on_boundary,
            predicted_reduction: plan.forecast.fall,
            inner_iterations: plan.answer.iterations,
            ..Step::interior(vector, kind, reason)
        };
        match corrected {
            Some(_) => step.noting("uncorrected", "the step before its correction", &plan.step),
            None => step,
        }
    }

    fn has_penalty(&self) -> bool {
        self.current.inequalities.iter().any(|inequality| inequality.weight.is_some())
    }

    /// The rows of kink `k` that matter most to the step, the highest at its end first.
    fn rivals(&self, k: usize, dz: &[f64]) -> Vec<usize> {
        let local = &self.current.local;
        let end = |row: usize| local.at.values[row] + local.along(row, dz);
        let mut rows: Vec<usize> = local.composite.kinks[k].rows.clone().collect();
        rows.sort_by(|a, b| end(*b).total_cmp(&end(*a)));
        rows
    }

    /// The kinks, those that the step ends on or crosses first.
    fn telling_kinks(&self, dz: &[f64]) -> Vec<usize> {
        let local = &self.current.local;
        let is_idle = |k: &usize| {
            let rows = local.composite.kinks[*k].rows.clone();
            rows.filter(|row| self.plan.weights[*row] != 0.0).eq([local.active[*k].row])
                && self.rivals(*k, dz)[0] == local.active[*k].row
        };
        let mut kinks: Vec<usize> =
            (0..local.active.len()).filter(|k| local.height(*k).is_finite()).collect();
        kinks.sort_by_cached_key(is_idle);
        kinks
    }

    fn piece_table(&self, step: &Step) -> Vec<Passage> {
        let (local, dz) =
            (&self.current.local, self.current.local.piecewise(step.vector.as_slice()));
        let (composite, mut rows) = (&local.composite, Vec::new());
        for k in self.telling_kinks(&dz).into_iter().take(LISTED / 2) {
            let (kink, sign) = (&composite.kinks[k], composite.kinks[k].kind.sign());
            let shown = match kink.kind {
                KinkKind::Norm if local.is_cone[k] => kink.rows.clone().skip(1).collect(),
                KinkKind::Norm => vec![kink.rows.start],
                _ => self.rivals(k, &dz),
            };
            for (place, row) in shown.into_iter().take(LISTED / 2).enumerate() {
                let (now, weight) = (local.at.values[row], self.plan.weights[row]);
                let names = [
                    if place == 0 { composite.label(k, None) } else { String::new() },
                    composite.label(k, Some(row - kink.rows.start)),
                ];
                let figures = [now, now + local.along(row, &dz), weight]
                    .map(|figure| (sign * figure + 0.0).into());
                rows.push(names.map(Quantity::from).into_iter().chain(figures).collect());
            }
        }
        if rows.is_empty() {
            return Vec::new();
        }
        rows.truncate(LISTED);
        let pieces = composite.kinks.iter().map(|kink| kink.rows.len()).sum::<usize>();
        let which = if rows.len() < pieces { "The pieces that matter most" } else { "The pieces" };
        vec![
            Passage::Text(format!(
                "{which}, at x and by their tangents at x + s. A piece has a weight only if it is active at the model's least point."
            )),
            Passage::Table(&["kink", "piece", "value", "tangent", "weight"], rows),
        ]
    }

    /// The moves at which Σ sign·row, by its tangent, is `gap`.
    fn plane(&self, label: &str, role: Role, rows: &[(usize, f64)], gap: f64) -> Plane {
        let local = &self.current.local;
        let normal = local.gradient(&mut local.seeds(rows.iter().copied()));
        Plane { label: label.into(), role, normal, offset: gap }
    }
}

impl Narrator for State {
    fn describe(&self, _: &Context, step: &Step, _: usize) -> Account {
        let model = match self.memory.variant {
            Variant::Madsen => {
                "The model replaces each smooth piece of f by its tangent, and keeps the kinks between them: φ(F + F′s). Its least point in the box ‖Ds‖∞ ≤ Δ is a linear program (II.10)."
            }
            _ => {
                "The model replaces each smooth piece of f by its tangent, keeps the kinks between them, and adds the curvature B of the weighted pieces: gᵀs + ½sᵀBs + φ(F + F′s). Its least point in the box ‖Ds‖∞ ≤ Δ is a quadratic program (II.11)."
            }
        };
        let mut facts =
            facts! { "x" => &self.point.x, "f" => self.point.f, "radius Δ" => self.radius() };
        facts.extend(self.memory.scale.iter().flat_map(|scale| facts! { "scale D" => &**scale }));
        if self.current.hessian.is_some() && self.point.x.len() <= LISTED {
            facts.push(("curvature B".into(), Quantity::Matrix(self.model().matrix().clone())));
        }
        let mut subproblem = vec![Passage::Text(model.into())];
        if self.has_penalty() {
            let penalty = "Constraints that are not linear, or not yet met, are added to f as an exact penalty: a weight times their violation, with each row divided by the length of its gradient at the start.";
            subproblem.push(Passage::Text(penalty.into()));
            facts.extend(
                facts! { "penalty weight" => self.memory.penalty, "violation" => self.violation() },
            );
        }
        subproblem.push(Passage::Facts(facts));
        Account { subproblem, quality: self.piece_table(step) }
    }

    fn justify(&self, _: &Context, _: &Step, judged: &Judged, digits: usize) -> Vec<Passage> {
        let (Judged { outcome, decision }, policy) = (judged, &self.memory.settings.policy);
        let is_accepted = decision.verdict == Verdict::Accepted;
        let grounds = match (self.intent, decision.verdict) {
            (_, Verdict::Invalid) => "f or a slope is not finite there".into(),
            (Intent::Polish, Verdict::Accepted) => {
                "f does not rise by more than its rounding error".into()
            }
            (Intent::Polish, _) => "f rises by more than its rounding error".into(),
            _ => self.memory.control.grounds(policy, is_accepted),
        };
        let actual = match self.has_penalty() {
            true => "actual reduction of f plus the penalty",
            false => "actual reduction, f(x) − f(x + s)",
        };
        let evidence = facts! { "f(x + s)" => outcome.f_trial, actual => outcome.actual, "ρ = actual/predicted" => outcome.rho };
        vec![Passage::Facts(evidence), ruling(policy, (outcome, decision), &grounds, digits)]
    }

    fn model(&self) -> &Model {
        self.current.model(&self.point.gradient)
    }

    fn fall(&self, s: &Vector) -> f64 {
        let current = &self.current;
        let limits = [s.clone(), s.clone()];
        let question = Question {
            weights: &[],
            local: &current.local,
            values: &current.local.at.values,
            chosen: &self.plan.chosen,
            hessian: current.hessian.as_ref(),
            inequalities: &current.inequalities,
            merit_weights: [1.0, self.memory.penalty],
            widths: s,
            limits: &limits,
            precision: 0.0,
        };
        question.forecast(s).fall
    }

    fn sketch(&self, step: &Step) -> Sketch {
        let (local, dz) =
            (&self.current.local, self.current.local.piecewise(step.vector.as_slice()));
        let (values, mut planes) = (&local.at.values, Vec::new());
        let is_polyhedral = |k: &usize| local.composite.kinks[*k].kind != KinkKind::Norm;
        for k in self.telling_kinks(&dz).into_iter().filter(is_polyhedral).take(DRAWN) {
            let rivals = self.rivals(k, &dz);
            let rivals = &rivals[..rivals.len().min(RIVALS)];
            for (a, b) in
                (0..rivals.len()).flat_map(|a| (0..a).map(move |b| (rivals[a], rivals[b])))
            {
                let rows = [(a, 1.0), (b, -1.0)];
                planes.push(self.plane(
                    "where tangents meet",
                    Role::Approximate,
                    &rows,
                    values[b] - values[a],
                ));
            }
        }
        for inequality in self.current.inequalities.iter().take(DRAWN) {
            let gap = inequality.limit - values[inequality.row];
            planes.push(self.plane(
                "linearised constraints",
                Role::Limit,
                &[(inequality.row, 1.0)],
                gap,
            ));
        }
        planes.retain(|plane| plane.normal.amax() > 0.0 && plane.offset.is_finite());
        let directions = vec![("step", step.vector.clone()), ("−g", -&*self.point.gradient)];
        Sketch { directions, planes, ..Sketch::default() }
    }
}
