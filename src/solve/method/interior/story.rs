//! The method's trials in words and figures.

use std::sync::LazyLock;

use super::search::{FilterSearch, Grounds, Pair};
use super::state::{Interior, Next};
use crate::linalg::{Matrix, Vector};
use crate::problem::Context;
use crate::solve::globalization::Verdict;
use crate::solve::method::account::{Account, Passage, facts, ruling};
use crate::solve::method::interface::{Judged, Narrator};
use crate::solve::method::sketch::{FilterView, Line, Plane, Role, Sketch, Stroke};
use crate::solve::subproblem::{Model, Quantity, Step};

/// W is written out up to this order, and at most this many constraints are listed or drawn.
const WRITTEN_ORDER: usize = 6;
const MOST_LISTED: usize = 12;

const BARRIER: &str = "Each inequality has a slack, and a barrier keeps slacks and variables inside their limits: φ = f − μ·Σ log(gap). \
    The direction is Newton's for the minimum of φ on the linearised constraints, with W the Hessian of the Lagrangian. \
    Its multipliers z aim at gap·z = μ, so the path nears the solution as μ falls.";
const RESTORATION: &str = "No step gained enough, so f is set aside until the constraints are more nearly met. \
    The direction is Newton's for ½θ² − μ·Σ log(gap), where θ is the length of the constraints' scaled residuals.";

impl Interior {
    pub fn search_step(&self, search: &FilterSearch) -> Step {
        let (direction, [primal, dual]) = search.next(&self.form, &self.current);
        let (kind, reason) = match () {
            () if search.correction.is_some() => (
                "second-order-correction",
                "The constraints curved away from the last trial, so the same equations are solved again with what it missed by.",
            ),
            () if search.is_restoring() => {
                ("restoration", "The step only tries to lower the violation.")
            }
            () if search.backtracks > 0 => (
                "backtrack",
                "The last trial along this direction failed, so the step is shortened.",
            ),
            () if search.aim.second_order.is_some() => (
                "predictor-corrector",
                "A first solve with μ = 0 shows how far μ can fall, and a second corrects for what the first left out.",
            ),
            () => (
                "barrier-newton",
                "The step is Newton's for the barrier problem, as far as the limits allow.",
            ),
        };
        let dx = self.form.head(&direction.dv);
        let scale = if search.is_restoring() { 1.0 } else { self.form.weight };
        let is_first = search.backtracks == 0;
        let step = Step {
            on_boundary: primal < 1.0,
            inner_iterations: usize::from(is_first) * direction.iterations.max(1),
            ..Step::interior(&dx * primal, kind, reason)
        };
        step.noting("mu", "the barrier's weight μ", search.aim.mu / scale)
            .noting(
                "shift",
                "δ, added to W to make the model convex",
                search.regularisation.shift / scale,
            )
            .noting("newton", "the direction d", &dx)
            .noting("longest", "the share of d that the limits allow", search.longest.max(primal))
            .noting("lambda", "λ, with s = λd", primal)
            .noting("dual_lambda", "the share of their own step that the z take", dual)
    }

    pub fn inward_step(&self) -> Step {
        let reason = "The barrier is infinite on a bound, so the start is moved a little inside.";
        Step::interior(self.form.head(&self.current.point.v) - &self.iterate.x, "inward", reason)
    }

    /// The sides that press hardest.
    fn sides_table(&self, cx: &Context) -> Option<Passage> {
        let (given, form, current) = (cx.constraints()?, &self.form, &self.current);
        let mut order: Vec<usize> = (0..form.sides.len()).collect();
        order.sort_by(|a, b| {
            (current.point.gaps[*a] / current.z[*a])
                .total_cmp(&(current.point.gaps[*b] / current.z[*b]))
        });
        let row = |k: &usize| {
            let (side, gap, z) =
                (form.sides[*k], current.point.gaps[*k], current.z[*k] / form.weight);
            let (label, weight) = match side.index.checked_sub(form.n) {
                Some(row) => (given.row_label(row), form.row_weights[row]),
                None => (given.bound_label(side.index, side.sign < 0.0), 1.0),
            };
            let end = if side.sign < 0.0 { "upper" } else { "lower" };
            vec![
                label.into(),
                end.into(),
                (gap / weight).into(),
                (z * weight).into(),
                (gap * z).into(),
            ]
        };
        let rows: Vec<_> = order.iter().take(MOST_LISTED).map(row).collect();
        (!rows.is_empty())
            .then_some(Passage::Table(&["constraint", "end", "gap", "z", "gap·z"], rows))
    }

    /// f at the trial of `search`, and the trial as the filter sees it.
    fn tried(&self, cx: &Context, search: &FilterSearch) -> Option<(f64, Pair)> {
        let (direction, [primal, _]) = search.next(&self.form, &self.current);
        let point = self.current.point.along(cx, &self.form, &direction.dv, primal).ok()?;
        Some((point.f, Pair::at(&self.form, &point, &search.aim)))
    }

    /// The figures by which the filter judged the trial of `search`, and its grounds as a clause.
    fn weigh(&self, cx: &Context, search: &FilterSearch) -> Option<(Passage, &'static str)> {
        let (from, (f, trial)) = (search.from, self.tried(cx, search)?);
        let mut facts = facts! { "f(x + s)" => f, "violation θ, here" => from.violation, "θ at the trial" => trial.violation };
        facts.extend(match search.is_restoring() {
            true => facts! { "½θ² with the barrier, here" => from.merit, "the same at the trial" => trial.merit },
            false => facts! {
                "barrier function φ, here" => from.merit / self.form.weight,
                "φ at the trial" => trial.merit / self.form.weight,
                "pairs (θ, φ) in the filter" => self.filter.len() as f64,
            },
        });
        let grounds = match search.judge(&self.filter, trial) {
            Grounds::Armijo if search.is_restoring() => "the violation, with its barrier, falls",
            Grounds::NoArmijo if search.is_restoring() => {
                "the violation, with its barrier, does not fall enough"
            }
            Grounds::Armijo => {
                "the constraints are nearly met, and φ falls in proportion to its slope"
            }
            Grounds::NoArmijo => {
                "the constraints are nearly met, so φ must fall, and it does not fall enough"
            }
            Grounds::LessViolation => "θ falls, and the filter admits the point",
            Grounds::LessMerit => "φ falls, and the filter admits the point",
            Grounds::Negligible => "the step is within rounding error",
            Grounds::Exact => "f and the constraints are linear, so the step needs no search",
            Grounds::NoGain => "neither θ nor φ falls",
            Grounds::Filtered => {
                "the filter bars it: θ is far too large, or an earlier point was better in both θ and φ"
            }
            Grounds::NotFinite => return None,
        };
        Some((Passage::Facts(facts), grounds))
    }
}

impl Narrator for Interior {
    fn describe(&self, cx: &Context, _: &Step, _: usize) -> Account {
        let (here, is_restoring) = (&self.iterate, self.restoration.is_some());
        let mut facts = facts! { "x" => &here.x, "f" => here.f, "g" => &*here.gradient };
        facts.extend(
            here.standing
                .iter()
                .flat_map(|standing| facts! { "largest violation" => standing.violation }),
        );
        let is_plain = !is_restoring && !matches!(&self.next, Some(Next::Inward));
        if is_plain && self.form.m > 0 {
            facts.extend(facts! { "multipliers y" => &(self.current.y.component_mul(&self.form.row_weights) / self.form.weight) });
        }
        if is_plain && self.form.n <= WRITTEN_ORDER {
            facts.extend(facts! { "W" => Quantity::Matrix(self.model().matrix().clone()) });
        }
        let mut subproblem = vec![
            Passage::Text(if is_restoring { RESTORATION } else { BARRIER }.into()),
            Passage::Facts(facts),
        ];
        subproblem.extend(self.sides_table(cx).filter(|_| is_plain));
        Account { subproblem, quality: Vec::new() }
    }

    fn justify(&self, cx: &Context, _: &Step, judged: &Judged, digits: usize) -> Vec<Passage> {
        let plain = || Passage::Facts(facts! { "f(x + s)" => judged.outcome.f_trial });
        let not_finite = || (plain(), "f, a constraint or a derivative is not finite there");
        let (figures, grounds) = match &self.next {
            _ if judged.decision.verdict == Verdict::Invalid => not_finite(),
            Some(Next::Search(search)) => self.weigh(cx, search).unwrap_or_else(not_finite),
            Some(Next::Inward) => (plain(), "the method can only work from inside the bounds"),
            _ => (plain(), "the run is over"),
        };
        vec![
            figures,
            ruling(&self.settings.policy, (&judged.outcome, &judged.decision), grounds, digits),
        ]
    }

    fn model(&self) -> &Model {
        static SHELVED: LazyLock<Model> =
            LazyLock::new(|| Model::dense(Vector::zeros(0), Matrix::zeros(0, 0)));
        self.local.as_ref().map_or(&SHELVED, |local| &local.model)
    }

    /// The model of φ that the step minimises: that of f, and the barrier's pull and stiffness.
    fn fall(&self, s: &Vector) -> f64 {
        let Some(Next::Search(search)) = &self.next else { return self.model().reduction(s) };
        let (form, current) = (&self.form, &self.current);
        let (along_rows, mut rise) = (current.jacobian.times(s), 0.0);
        if search.is_restoring() {
            let curvature =
                along_rows.norm_squared() + form.weight * self.model().curvature_along(s);
            return -current.point.residual.dot(&along_rows) - 0.5 * curvature;
        }
        for (k, side) in form.sides.iter().enumerate() {
            let row = side.index.checked_sub(form.n);
            let change = side.sign
                * row.map_or_else(
                    || s[side.index],
                    |row| along_rows[row] + current.point.residual[row],
                );
            rise += (0.5 * current.z[k] * change - search.aim.mu) * change / current.point.gaps[k];
        }
        self.model().reduction(s)
            - (rise + 0.5 * search.regularisation.shift * s.norm_squared()) / form.weight
    }

    fn modelled(&self) -> Option<&'static str> {
        Some(if self.restoration.is_some() { "the violation" } else { "the barrier function φ" })
    }

    fn filter(&self, cx: &Context, _: &Step) -> Option<FilterView> {
        let Some(Next::Search(search)) = self.next.as_ref().filter(|_| self.restoration.is_none())
        else {
            return None;
        };
        let place = |[violation, merit]: [f64; 2]| [violation, merit / self.form.weight];
        let [here, trial] =
            [search.from, self.tried(cx, search)?.1].map(|own| place([own.violation, own.merit]));
        Some(FilterView {
            labels: ["violation θ", "barrier function φ"],
            entries: self.filter.points().map(place).collect(),
            here,
            trial,
        })
    }

    fn sketch(&self, step: &Step) -> Sketch {
        let (form, current) = (&self.form, &self.current);
        let directions = vec![("the step", step.vector.clone()), ("−g", -&*self.iterate.gradient)];
        let mut sketch = Sketch { directions, has_central_path: true, ..Sketch::default() };
        let Some(Next::Search(search)) = &self.next else { return sketch };
        let whole = form.head(&search.next(form, current).0.dv);
        sketch.strokes.push(Stroke::new(
            "Newton's direction",
            Role::Approximate,
            Line::Dashed,
            [Vector::zeros(form.n), whole.clone()],
        ));
        sketch.strokes.push(Stroke::new("Newton point", Role::Exact, Line::Points('N'), [whole]));
        for i in (0..form.m).filter(|_| form.is_curved).take(MOST_LISTED) {
            let mut normal = Vector::zeros(form.n);
            current.jacobian.row(i).for_each(|(j, entry)| normal[j] += entry);
            let mut ends = vec![form.limits.lower[form.n + i], form.limits.upper[form.n + i]];
            ends.dedup();
            for end in ends.into_iter().filter(|end| end.is_finite()) {
                let offset = end - current.point.values[i] * form.row_weights[i];
                sketch.planes.push(Plane {
                    label: "linearised constraints".into(),
                    role: Role::Limit,
                    normal: normal.clone(),
                    offset,
                });
            }
        }
        sketch
    }
}
