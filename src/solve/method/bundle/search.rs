//! The iteration itself: a centre, its planes, and the step that they give.

use std::sync::Arc;

use super::control::{Control, Findings, MOST_CHANGE, RETREAT, Ruling};
use super::cuts::{Bundle, Cut, Tangent};
use super::measure::{LOCAL, Measure, NEARBY, NEGLIGIBLE, Survey};
use super::problem::ProblemData;
use super::program::{Plan, Program};
use crate::linalg::{EPSILON, Vector, dot, norm};
use crate::problem::Context;
use crate::solve::globalization::{Verdict, ratio};
use crate::solve::method::settings::Settings;
use crate::support::error::Result;

/// The scales of f are surveyed once the model's fall is this small against f, or the step
/// against x.
const CLOSING: f64 = 1e-7;
/// The concavity that is allowed for, against the most that has been seen.
const CAUTION: f64 = 2.0;
/// A step is as long as a radius if it is short of it by this fraction.
const NEARLY: f64 = 1e-3;
/// After a null step, t is at most this many times the least that could give that step.
const SLACK: f64 = 100.0;
/// The most subproblems that one search for t solves.
const MOST_TRIES: usize = 40;
/// Keeps the square of a step finite.
const LONGEST: f64 = 1e150;

#[derive(Clone)]
pub struct Iteration {
    pub settings: Arc<Settings>,
    pub problem: Arc<ProblemData>,
    pub centre: Tangent,
    pub bundle: Bundle,
    pub plan: Arc<Plan>,
    pub measure: Measure,
    control: Control,
    pub survey: Option<Arc<Survey>>,
    /// The trials since f last fell by more than the tolerance.
    pub idle: usize,
    /// f at that time.
    level: f64,
}

impl Iteration {
    /// A search with one plane, whose first step has ‖Ds‖ = `radius` if no constraint stops it.
    pub fn new(
        cx: &Context,
        (settings, problem): (Arc<Settings>, Arc<ProblemData>),
        centre: Tangent,
        radius: f64,
    ) -> Result<Self> {
        let mut bundle = Bundle::default();
        bundle.add(centre.clone(), &centre, &problem);
        let (x, scale) = (&*centre.x, problem.scale(&centre.x));
        let program = Program { problem: &problem, x, cuts: &bundle.cuts, drops: vec![0.0], scale };
        let plan = Arc::new(program.solve(radius / program.slope(), None, cx.cancel)?);
        let (measure, control, level) = (Measure::default(), Control::default(), centre.f);
        let mut iteration = Self {
            settings,
            problem,
            centre,
            bundle,
            plan,
            measure,
            control,
            survey: None,
            idle: 0,
            level,
        };
        iteration.adopt(cx, iteration.plan.clone())?;
        Ok(iteration)
    }

    pub fn sizes(&self) -> Vector {
        self.problem.sizes(&self.centre.x)
    }

    /// The α of each plane: max(|error|, γ·distance²), after Schramm and Zowe. Here γ follows the
    /// strongest concavity that a plane shows. It is never so small that a plane from far away
    /// could pass the stopping test because it happens to go through (x, f).
    fn drops<'a>(&self, cuts: impl Iterator<Item = &'a Cut>) -> Vec<f64> {
        let sizes = self.sizes();
        let measured =
            |cut: &Cut| (cut.error(&self.centre), cut.distance(&self.centre.x, &sizes).powi(2));
        let pairs: Vec<(f64, f64)> = cuts.map(measured).collect();
        let tolerance = self.measure.tolerance;
        let concave = pairs.iter().filter(|(error, square)| *error < -tolerance && *square > 0.0);
        let concavity = concave.map(|(error, square)| -error / square).fold(0.0, f64::max);
        let least =
            (EPSILON * self.centre.f.abs() + NEGLIGIBLE * self.measure.slope).min(tolerance);
        let gamma = (concavity * CAUTION).max(least / (LOCAL * LOCAL));
        pairs.iter().map(|(error, square)| error.abs().max(gamma * square)).collect()
    }

    fn program(&self) -> Program<'_> {
        let (problem, x, cuts) = (&*self.problem, &*self.centre.x, &self.bundle.cuts[..]);
        Program { problem, x, cuts, drops: self.drops(cuts.iter()), scale: problem.scale(x) }
    }

    fn adopt(&mut self, cx: &Context, plan: Arc<Plan>) -> Result<()> {
        let (x, sizes) = (&*self.centre.x, self.sizes());
        let relative = |step: &Vector| norm(&step.component_div(&sizes));
        self.survey.take_if(|survey| relative(&(&survey.x - x)) > LOCAL);
        let is_closing =
            plan.predicted <= CLOSING * self.centre.f.abs() || relative(&plan.step) <= CLOSING;
        if self.survey.is_none() && is_closing && relative(&plan.step) <= NEARBY {
            self.survey = Some(Arc::new(Survey::at(cx, &self.problem, x)?));
        }
        let (planes, survey) = ((&self.bundle.cuts[..], &*plan), self.survey.as_deref());
        self.measure = Measure::of((&self.problem, &self.centre), planes, survey, &self.settings);
        self.bundle.weigh(&plan.weights);
        self.plan = plan;
        Ok(())
    }

    fn solve(&mut self, cx: &Context, t: f64) -> Result<()> {
        let program = self.program();
        let t = t.min(LONGEST / program.slope()).clamp(f64::MIN_POSITIVE, f64::MAX);
        let plan = program.solve(t, Some(&self.plan), cx.cancel)?;
        self.adopt(cx, Arc::new(plan))
    }

    /// Plans a step no longer than `radius`, and as near to it as the model has use for.
    pub fn fit_radius(&mut self, cx: &Context, radius: f64) -> Result<()> {
        // ‖Ds‖ grows with t, and no faster, so a step that is too short stays short enough.
        self.solve(cx, radius / self.program().slope())?;
        for _ in 0..MOST_TRIES {
            let (t, length) = (self.plan.t, self.plan.length);
            if length == 0.0 || length >= (1.0 - NEARLY) * radius {
                break;
            }
            self.solve(cx, t * (radius / length).min(MOST_CHANGE))?;
            if self.plan.length <= (1.0 + NEARLY) * length {
                break;
            }
        }
        Ok(())
    }

    /// Plans the next step. While it promises less than f can show, and the stopping test is not
    /// met, the region is too small to tell anything, and grows.
    pub fn replan(&mut self, cx: &Context, t: f64) -> Result<()> {
        self.solve(cx, t)?;
        for _ in 0..MOST_TRIES {
            if self.measure.is_met() || self.plan.predicted > 0.5 * self.measure.tolerance {
                break;
            }
            self.solve(cx, MOST_CHANGE * self.plan.t)?;
        }
        match self.settings.policy.constants.max_radius {
            Some(most) if self.plan.length > most => self.fit_radius(cx, most),
            _ => Ok(()),
        }
    }

    /// Tries the plan, and makes the next. Gives f at the trial point too.
    pub fn advance(&mut self, cx: &Context) -> Result<(f64, Ruling)> {
        let plan = self.plan.clone();
        let f = cx.value(&plan.target)?;
        let ruling = match Tangent::at(cx, &self.problem, plan.target.clone(), f)? {
            Some(tangent) => self.learn(tangent, &plan),
            None => {
                // The step need not shrink with t, as when it goes to a corner of the model.
                let factor = RETREAT * (plan.length / (plan.t * self.program().slope())).min(1.0);
                (Verdict::Invalid, factor, "Nothing can be learnt from that point, so t falls.")
            }
        };
        self.idle += 1;
        if self.centre.f < self.level - self.measure.tolerance {
            (self.idle, self.level) = (0, self.centre.f);
        }
        // Far above ‖Ds‖²/predicted, t no longer shapes the step, and only blurs the subproblem.
        let felt = SLACK * plan.length * (plan.length / plan.predicted);
        let is_slack = ruling.0 != Verdict::Accepted && felt.is_normal() && felt < plan.t;
        self.replan(cx, ruling.1 * if is_slack { felt } else { plan.t })?;
        Ok((f, ruling))
    }

    fn learn(&mut self, tangent: Tangent, plan: &Plan) -> Ruling {
        self.bundle.add(tangent.clone(), &self.centre, &self.problem);
        let drop = self.drops(self.bundle.cuts.iter()).last().copied().unwrap_or(0.0);
        let findings = Findings {
            rho: ratio(self.centre.f - tangent.f, plan.predicted),
            drop: drop / plan.predicted,
            fall: (drop - dot(&tangent.slope, &plan.step)) / plan.predicted,
        };
        let ruling = self.control.decide(&self.settings.policy, findings);
        if ruling.0 == Verdict::Accepted {
            self.centre = tangent;
        }
        ruling
    }
}
