//! The options that methods read.

use crate::linalg::Matrix;
use std::sync::Arc;

use super::hessian::HessianSource;
use crate::linalg::Vector;
use crate::solve::globalization::Policy;
use crate::solve::subproblem::Model;
use crate::solve::subproblem::ball::Tuning;
use crate::support::error::Result;

pub type StepFn = Arc<dyn Fn(&Model, f64) -> Result<Vector> + Send + Sync>;

/// The user's own update: the next matrix from the last, the step and the change of the gradient.
pub type UpdateFn = Arc<dyn Fn(&Matrix, &Vector, &Vector) -> Result<Matrix> + Send + Sync>;

#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    Armijo,
    Wolfe,
    Exact,
}

impl Search {
    pub const NAMED: [(&str, &str, Self); 3] = [
        ("armijo", "halves the step until f falls enough", Self::Armijo),
        ("wolfe", "also asks that the slope flattens: the strong Wolfe conditions", Self::Wolfe),
        ("exact", "goes to a minimum along the line", Self::Exact),
    ];
}

/// The β of nonlinear conjugate gradients.
#[derive(Clone, Copy)]
pub enum Beta {
    FletcherReeves,
    PolakRibiere,
    HestenesStiefel,
}

impl Beta {
    pub const NAMED: [(&str, &str, Self); 3] = [
        ("fletcher-reeves", "gᵀg over the last gᵀg", Self::FletcherReeves),
        (
            "polak-ribiere",
            "gᵀy over the last gᵀg, and at least 0; y is the change of g",
            Self::PolakRibiere,
        ),
        ("hestenes-stiefel", "gᵀy over dᵀy", Self::HestenesStiefel),
    ];
}

/// The option `strategy`.
#[derive(Clone)]
pub enum Choice {
    /// A row of the table of methods.
    Named(&'static str),
    /// The user's own step in a ball.
    Custom(StepFn),
}

impl Choice {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Named(name) => name,
            Self::Custom(_) => "custom",
        }
    }
}

/// The D of the region ‖Ds‖ ≤ Δ.
#[derive(Clone, PartialEq)]
pub enum Scaling {
    None,
    /// Moré's: the largest √Hᵢᵢ so far.
    Adaptive,
    /// One over the size of each variable.
    Relative,
    Fixed(Arc<Vector>),
}

#[derive(Clone)]
pub struct Settings {
    pub strategy: Choice,
    pub policy: Policy,
    /// None: Gauss–Newton for sums of squares, and exact otherwise.
    pub hessian: Option<HessianSource>,
    /// With [`HessianSource::Custom`].
    pub update: Option<UpdateFn>,
    /// None: the method's own.
    pub line_search: Option<Search>,
    pub beta: Beta,
    pub radius: Option<f64>,
    pub scaling: Option<Scaling>,
    /// None: [`Settings::trial_limit`] chooses.
    pub max_iter: Option<usize>,
    /// The most values of f.
    pub max_evals: Option<usize>,
    pub gtol: Option<f64>,
    pub gtol_rel: Option<f64>,
    pub vartol: Option<f64>,
    pub xtol: f64,
    pub tuning: Tuning,
    /// The most cutting planes that `bundle` keeps.
    pub planes: Option<usize>,
    /// Whether `auto` may leap along its path.
    pub leaps: bool,
    /// Whether `sqp` follows a rejected step with its second-order correction.
    pub corrects: bool,
    /// Whether the true Hessian judges the end of a run that steps with a stand-in.
    pub verify: bool,
    /// Whether `auto` may try again from the start when a run goes badly.
    pub retries: bool,
    /// Set for a step that begins no run. It is on the usual model, as the steps of rivals are.
    pub is_single_step: bool,
}

const XTOL: f64 = 1e-10;

impl Default for Settings {
    fn default() -> Self {
        Self {
            strategy: Choice::Named("auto"),
            policy: Policy::default(),
            hessian: None,
            update: None,
            line_search: None,
            beta: Beta::PolakRibiere,
            radius: None,
            scaling: None,
            max_iter: None,
            max_evals: None,
            gtol: None,
            gtol_rel: None,
            vartol: None,
            xtol: XTOL,
            tuning: Tuning::default(),
            planes: None,
            leaps: true,
            corrects: true,
            verify: true,
            retries: true,
            is_single_step: false,
        }
    }
}

impl Settings {
    /// The most trials for n variables. Down a chain, progress may pass from one to the next.
    /// Without derivatives, a trial is one value.
    pub fn trial_limit(&self, n: usize, has_derivatives: bool) -> usize {
        let usual = if has_derivatives { (10 * n).clamp(1000, 100_000) } else { 1000 * (n + 1) };
        self.max_iter.unwrap_or(usual.max(self.max_evals.unwrap_or(0)))
    }

    /// What `gtol` and `gtol_rel` allow of a gradient whose norm was `first` at the start.
    pub fn gradient_limits(&self, first: f64) -> [Option<f64>; 2] {
        [self.gtol.map(|gtol| gtol * first.min(1.0)), self.gtol_rel.map(|gtol| gtol * first)]
    }

    pub fn is_auto(&self) -> bool {
        self.strategy.name() == "auto"
    }

    /// Whether the user has asked to stop short of rounding error.
    pub fn is_loose(&self) -> bool {
        self.gtol.or(self.gtol_rel).or(self.vartol).is_some() || self.xtol > XTOL
    }

    /// Whether an ending under `other` must be judged again.
    pub fn stops_otherwise(&self, other: &Self) -> bool {
        (self.gtol, self.gtol_rel, self.vartol, self.xtol, self.verify)
            != (other.gtol, other.gtol_rel, other.vartol, other.xtol, other.verify)
    }
}
