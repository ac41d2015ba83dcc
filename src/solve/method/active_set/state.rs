//! All that the next step depends on.

use std::sync::Arc;

use super::iterate::{Sample, SqpIterate};
use super::problem::ProblemData;
use super::program::{Answer, Program};
use crate::linalg::{Matrix, Vector, dot};
use crate::problem::Context;
use crate::solve::globalization::{Acceptance, Exchange, Filter, RadiusControl, Region, Shape};
use crate::solve::method::settings::Settings;
use crate::solve::method::smooth::Metric;
use crate::solve::subproblem::Model;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// What a step is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// To reach the linear constraints, which then stay met.
    Feasibility,
    /// To lower the violation of the others, because the box holds no point of their linearisation.
    Restoration,
    Optimality,
}

/// The next trial.
#[derive(Clone)]
pub struct Plan {
    pub aim: Aim,
    /// The gradient and the Hessian of the subproblem.
    pub model: Arc<Model>,
    pub answer: Answer,
    /// The fall that the model predicts: of h in restoration, and otherwise of f.
    pub predicted: f64,
    /// How many second-order corrections the step has had.
    pub corrections: usize,
    /// The step before the first of them.
    pub uncorrected: Option<Vector>,
    /// The c of the linearised rows, which a correction changes.
    pub values: Vector,
}

/// What the trials so far say about progress.
#[derive(Clone, Default)]
pub struct Record {
    /// The trials since f or the violation last fell by more than rounding error.
    pub idle: usize,
    /// f when it last did, while the points since have been feasible.
    pub milestone: Option<f64>,
    /// The size of the last accepted step, against the variables.
    pub last_step: f64,
    /// Accepted trials in a row that gained little.
    pub slow: usize,
    /// The steps of restoration in a row.
    pub restorations: usize,
    /// f and h when the run last came to rest and was sent on.
    pub revived_at: Option<[f64; 2]>,
    /// The rounding error of f near here, if it has been measured.
    pub rounding: Option<f64>,
}

/// The part of the state that the plan is made from.
#[derive(Clone)]
pub struct State {
    pub settings: Arc<Settings>,
    pub problem: Arc<ProblemData>,
    /// Whether the model has second derivatives. Griffith and Stewart's has B = 0.
    pub is_quadratic: bool,
    pub current: Arc<SqpIterate>,

    /// The largest that each variable has been.
    pub extent: Arc<Vector>,
    pub metric: Metric,
    pub judge: RadiusControl,
    /// The trial point that the radius rule holds in reserve.
    pub held: Option<Arc<Sample>>,
    /// The multipliers for the Hessian of the Lagrangian, unless they must be estimated afresh.
    pub multipliers: Option<Arc<Vector>>,
    /// The last accepted step's active set.
    pub guess: Option<Arc<Answer>>,
    pub filter: Filter,
    /// Each row's weight in the violation h.
    pub weights: Arc<Vector>,
    pub is_restoring: bool,
    pub shy: Arc<Vec<bool>>,
    pub record: Record,
}

impl State {
    pub fn region(&self) -> Region {
        Region {
            metric: None,
            shape: Shape::Box,
            radius: self.judge.radius(),
            scale: self.metric.scale.clone(),
        }
    }

    /// The violation h of the rows' `values`.
    pub fn violation(&self, values: &Vector) -> f64 {
        dot(&self.current.violations(&self.problem, values), &self.weights)
    }

    pub fn is_feasible(&self) -> bool {
        self.current.meets(&self.problem, &self.current.values)
    }

    pub fn exchange(&self) -> Exchange<'_> {
        Exchange { weights: &self.weights, rate: self.current.sway() }
    }

    /// The rounding error in a change of f, where the rows have the multipliers `y`.
    pub fn noise(&self, y: &Vector) -> f64 {
        self.current.rounding.max(self.record.rounding.unwrap_or(0.0))
            + dot(&y.abs(), &self.current.noise())
    }

    /// Measures the rounding error of f, which cancellation can make far larger than f suggests.
    pub fn measure_rounding(&mut self, cx: &Context) -> Result<()> {
        if self.record.rounding.is_none() {
            let found = cx.rounding_of_f(self.current.x())?;
            self.record.rounding = Some(if found.is_finite() { found } else { 0.0 });
        }
        Ok(())
    }

    /// The subproblem for `aim` in the present box.
    pub fn program<'a>(&'a self, aim: Aim, hessian: Option<&'a Matrix>) -> Program<'a> {
        let (current, n) = (&*self.current, self.current.sizes.len());
        let penalties = |curved: &dyn Fn(usize) -> f64| {
            let penalty =
                |i: usize| if self.problem.is_linear[i] { f64::INFINITY } else { curved(i) };
            Some(Vector::from_fn(current.values.len(), |i, _| penalty(i)))
        };
        let (gradient, penalties) = match aim {
            Aim::Feasibility => (Vector::zeros(n), penalties(&|_| 0.0)),
            Aim::Restoration => (Vector::zeros(n), penalties(&|i| self.weights[i])),
            Aim::Optimality => (Vector::clone(&current.point.gradient), None),
        };
        let reach = Vector::from_element(n, self.judge.radius());
        Program {
            problem: &self.problem,
            current,
            gradient,
            hessian,
            values: current.values.clone(),
            penalties,
            reach: self.metric.scale.iter().fold(reach, |reach, scale| reach.component_div(scale)),
            shy: &self.shy,
            guess: self.guess.as_deref(),
        }
    }

    /// The plan of `aim` that solves the subproblem with `model`, in the box.
    pub fn plan(&self, cancel: &Cancel, aim: Aim, model: Arc<Model>) -> Result<Plan> {
        let program = self.program(aim, Some(model.matrix()));
        let (answer, values) = (program.solve(cancel)?, program.values);
        let predicted = self.fall(aim, &model, answer.step());
        Ok(Plan { aim, model, answer, predicted, corrections: 0, uncorrected: None, values })
    }

    /// How far the subproblem's objective falls at the move `s`.
    pub fn fall(&self, aim: Aim, model: &Model, s: &Vector) -> f64 {
        let SqpIterate { values, jacobian, .. } = &*self.current;
        let mended = || self.violation(values) - self.violation(&(values + jacobian * s));
        model.reduction(s) + if aim == Aim::Restoration { mended() } else { 0.0 }
    }
}
