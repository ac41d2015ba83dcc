//! The thesis's method: a strategy finds a step in a ball, and a rule sets the next radius.

use std::sync::Arc;

use super::account::Passage;
use super::ball_sketch;
use super::interface::{Entry, Method, Rivalry, Start};
use super::settings::{Scaling, Settings, StepFn};
use super::sketch::{Chart, Line, Role, Sketch, Stroke};
use super::smooth::{Demands, Descent, SmoothIterate, Stepper, extent, least_length};
use crate::linalg::{Vector, norm};
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Acceptance, RadiusControl, Shape};
use crate::solve::iterate::Iterate;
use crate::solve::subproblem::Step;
use crate::solve::subproblem::ball::{
    C1, C2, Conditions, Memory, Request, STRATEGIES, Strategy, auto, safe_step, sparse,
};
use crate::support::error::{Error, Result, fail};
use crate::support::number;
use crate::support::number::rounded;

#[derive(Clone)]
enum Finder {
    Strategy(&'static Strategy),
    Custom(StepFn),
}

#[derive(Clone)]
pub struct TrustRegion {
    finder: Finder,
    memory: Memory,
    /// Where the factor in the memory was found.
    factored_at: Option<Arc<Iterate>>,
}

impl TrustRegion {
    pub fn new(strategy: &'static Strategy) -> Self {
        Self { finder: Finder::Strategy(strategy), memory: Memory::default(), factored_at: None }
    }
}

/// A row of the table for each strategy but `auto`, which is a method of its own.
pub fn entries() -> impl Iterator<Item = Entry> {
    STRATEGIES.into_iter().skip(1).map(|strategy| Entry {
        name: strategy.name,
        summary: strategy.summary,
        // On one small model, the scaled and the sparse strategies give the exact step.
        takes: Takes::Unconstrained,
        rivalry: Rivalry {
            when_unconstrained: true,
            when_smooth: true,
            steps: !strategy.is_scaled,
            runs: true,
            when_small: !std::ptr::eq(strategy, &sparse::STRATEGY),
            when_large: !strategy.is_dense && !strategy.is_scaled,
        },
        start: |cx, settings, from| {
            let name = settings.strategy.name();
            let strategy = STRATEGIES.into_iter().find(|strategy| strategy.name == name);
            let strategy = strategy.ok_or_else(|| Error::new(format!("no strategy `{name}`")))?;
            Descent::boxed(TrustRegion::new(strategy), cx, settings, from)
        },
    })
}

pub fn start_custom(
    own: StepFn,
    cx: &Context,
    settings: Arc<Settings>,
    from: Start,
) -> Result<Box<dyn Method>> {
    let stepper =
        TrustRegion { finder: Finder::Custom(own), memory: Memory::default(), factored_at: None };
    Descent::boxed(stepper, cx, settings, from)
}

impl Stepper for TrustRegion {
    type Judge = RadiusControl;

    const SHAPE: Shape = Shape::Ball;

    fn demands(&self) -> Demands {
        match self.finder {
            Finder::Strategy(strategy) => Demands {
                is_dense: strategy.is_dense,
                scaling: strategy.is_scaled.then_some(Scaling::Adaptive),
            },
            Finder::Custom(_) => Demands { is_dense: true, scaling: None },
        }
    }

    fn judge(&self) -> RadiusControl {
        RadiusControl::default()
    }

    fn leaves_saddles(&self) -> bool {
        matches!(self.finder, Finder::Strategy(strategy) if strategy.escapes_saddles)
    }

    fn propose(
        &mut self,
        cx: &Context,
        current: &SmoothIterate,
        judge: &RadiusControl,
    ) -> Result<Step> {
        let (model, radius) = (current.local.in_ball(), judge.radius());
        let step = match &self.finder {
            Finder::Custom(own) => {
                checked(own(model, radius)?, model.size(), radius)?.measured(model)
            }
            Finder::Strategy(strategy) => {
                // Dembo and Steihaug's forcing term, against the first gradient so that it has no units.
                let forcing = (current.point.gradient_norm / current.origin.gradient_norm).sqrt();
                let forcing = if forcing < 0.1 { forcing.max(1e-8) } else { 0.1 };
                let (tuning, memory, cancel) =
                    (&current.settings.tuning, &mut self.memory, cx.cancel);
                let kept = memory.factor.as_ref().map(Arc::downgrade);
                let step = safe_step(
                    strategy,
                    &mut Request { model, radius, tuning, memory, forcing, cancel },
                );
                let is_kept = |factor| {
                    kept.is_some_and(|kept| std::ptr::addr_eq(kept.as_ptr(), Arc::as_ptr(factor)))
                };
                if !memory.factor.as_ref().is_some_and(is_kept) {
                    self.factored_at = memory.factor.as_ref().map(|_| current.point.clone());
                }
                step
            }
        };
        Ok(Step { vector: current.local.out_of_ball(step.vector), ..step })
    }

    fn inherit(&mut self, earlier: &Self) {
        (self.memory, self.factored_at) = (earlier.memory.clone(), earlier.factored_at.clone());
    }

    fn opening_radius(&mut self, cx: &Context, current: &SmoothIterate) -> Option<f64> {
        let is_auto =
            matches!(self.finder, Finder::Strategy(own) if std::ptr::eq(own, &auto::STRATEGY));
        let model = (is_auto && cx.is_costly()).then(|| current.local.in_ball())?;
        let (newton, size) =
            (auto::opening(model, &mut self.memory)?, current.local.length(&current.point.x));
        // Newton's step is no shorter than that to the Cauchy point, so a large model is spared a product.
        let least = if model.is_dense() {
            current.metric.suitable_length(&current.point.x, &current.local)
        } else {
            least_length(size)
        };
        Some(norm(newton).min(extent(size, newton.len())).max(least))
    }

    fn shelve(&mut self) {
        self.memory.factor = None;
    }

    fn restore(&mut self, cx: &Context, current: &SmoothIterate) -> Result<()> {
        let Some(point) = &self.factored_at else { return Ok(()) };
        let local = current.local_at(cx, point)?;
        self.memory.factor = local.and_then(|local| Some(local.in_ball().cholesky()?.0.clone()));
        Ok(())
    }

    fn restraint(&self, current: &SmoothIterate, radius: f64, digits: usize) -> String {
        let radius = rounded(radius, digits);
        match current.metric.scale {
            None => format!("It is trusted where ‖s‖ ≤ Δ = {radius}."),
            Some(_) => format!(
                "It is trusted where ‖Ds‖ ≤ Δ = {radius}; the strategy works in the variables Ds."
            ),
        }
    }

    fn quality(
        &self,
        current: &SmoothIterate,
        radius: f64,
        step: &Step,
        digits: usize,
    ) -> Vec<Passage> {
        self.conditions(current, radius, step)
            .map_or_else(Vec::new, |found| appraisal(&found, digits))
    }

    fn sketch(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Sketch {
        ball_sketch::paths(&current.local, radius, step)
    }

    fn multiplier_chart(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Result<Chart> {
        let label = format!("Δ = {}", rounded(radius, 4));
        ball_sketch::hook_length(&current.local, radius, step, |most| {
            Stroke::new(label, Role::Limit, Line::Dashed, [[0.0, radius], [most, radius]])
        })
    }

    fn conditions(&self, current: &SmoothIterate, radius: f64, step: &Step) -> Option<Conditions> {
        let local = &current.local;
        (local.can_be_inspected() && radius.is_finite())
            .then(|| Conditions::of(local.in_ball(), radius, &local.to_ball(&step.vector)))
    }
}

fn appraisal(conditions: &Conditions, digits: usize) -> Vec<Passage> {
    let verdicts = conditions.met().map(|met| match met {
        Some(true) => "met",
        Some(false) => "not met",
        None => "does not apply",
    });
    let second =
        conditions.second_order.map_or(String::new(), |least| format!(" = {}", rounded(least, 4)));
    let demands = [
        format!("1  reduction ≥ {C1}‖g‖·min(Δ, ‖g‖/‖H‖) = {}", rounded(conditions.first_order, 4)),
        format!("2  if λ₁ < 0, reduction ≥ {C2}(−λ₁)Δ²{second}"),
        "3  if Newton's step is a minimum within Δ, it is taken".into(),
    ];
    let rows = demands
        .into_iter()
        .zip(verdicts)
        .map(|(demand, verdict)| vec![demand.into(), verdict.into()]);
    let beyond = if conditions.share() > 1.0 + 1e-6 {
        ", which it can only by leaving the region"
    } else {
        ""
    };
    let fraction = format!(
        "The best step in the region would lower the model by {}. This one gets {}% of that{beyond}.",
        rounded(conditions.optimal, digits),
        rounded(100.0 * conditions.share(), 4)
    );
    vec![
        Passage::Text(fraction),
        Passage::Table(&["condition for convergence", ""], rows.collect()),
    ]
}

/// A step from the user's own strategy.
fn checked(vector: Vector, n: usize, radius: f64) -> Result<Step> {
    let length = norm(&vector);
    if vector.len() != n {
        fail!("your strategy gave a step of size {}, but the problem has size {n}", vector.len());
    } else if !length.is_finite() {
        fail!(
            "your strategy gave a step that is not finite: {}",
            number::list(vector.as_slice(), 6)
        );
    } else if length > radius * (1.0 + 1e-8) {
        fail!("your strategy gave a step of length {length}, outside the region of radius {radius}"; "shorten it: radius/norm(s)*s");
    }
    Ok(Step {
        on_boundary: length >= radius * (1.0 - 1e-6),
        ..Step::interior(vector, "custom", "Your strategy chose this step.")
    })
}
