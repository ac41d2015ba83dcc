//! What the driver and the reports know of a method.

use std::any::Any;
use std::sync::Arc;

use super::account::{Account, Passage};
use super::ending::Ending;
use super::proof::Proof;
use super::settings::Settings;
use super::sketch::{Chart, Sketch};
use crate::linalg::Vector;
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Decision, Outcome, Region};
use crate::solve::subproblem::ball::Conditions;
use crate::solve::subproblem::{Model, Step, Working};
use crate::support::error::{Result, fail};

/// Where a method stands.
#[derive(Clone)]
pub struct Iterate {
    pub x: Vector,
    pub f: f64,
    pub gradient: Arc<Vector>,
    /// Under constraints, the norm of the Lagrangian's gradient, g − Jᵀy − z.
    pub gradient_norm: f64,
    /// None without constraints.
    pub standing: Option<Arc<Standing>>,
}

/// How a point stands with the constraints.
#[derive(Clone)]
pub struct Standing {
    /// The largest, in the user's units.
    pub violation: f64,
    /// c(x).
    pub values: Vector,
    /// The y of g = Jᵀy + z: positive at a lower end, negative at an upper one, 0 if inactive.
    pub row_multipliers: Vector,
    /// The z, likewise.
    pub bound_multipliers: Vector,
    pub active_rows: Vec<bool>,
    pub active_bounds: Vec<bool>,
    /// The labels of the constraints that conflict, when the run ends as infeasible.
    pub conflict: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct Judged {
    pub outcome: Outcome,
    pub decision: Decision,
}

pub trait Method: Send + Sync {
    /// The step to try next.
    fn propose(&mut self, cx: &Context) -> Result<Step>;

    /// Tries `step`, judges it, and moves if it is accepted.
    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged>;

    /// How the run ends here, if it does.
    fn ending(&mut self, cx: &Context) -> Result<Option<Ending>>;

    fn iterate(&self) -> &Arc<Iterate>;

    fn region(&self) -> Region;

    fn settings(&self) -> &Arc<Settings>;

    fn narrator(&self) -> &dyn Narrator;

    fn fork(&self) -> Box<dyn Method>;

    /// Drops the factorisations, and gives about how many bytes are left. The method is then only
    /// fit to be stored, until [`Method::restore`].
    fn shelve(&mut self) -> usize;

    fn restore(&mut self, cx: &Context) -> Result<()>;

    /// Its memory, for a related method that takes over.
    fn legacy(&self) -> Box<dyn Any>;
}

/// A method's own telling of the step that it has proposed.
pub trait Narrator {
    fn describe(&self, cx: &Context, step: &Step, digits: usize) -> Account;

    /// Why the trial of `step` was judged as it was.
    fn justify(&self, cx: &Context, step: &Step, judged: &Judged, digits: usize) -> Vec<Passage>;

    /// The quadratic part of the model.
    fn model(&self) -> &Model;

    /// How far the function that the step minimises falls at the move `s`.
    fn fall(&self, s: &Vector) -> f64 {
        self.model().reduction(s)
    }

    fn sketch(&self, step: &Step) -> Sketch;

    /// The equation that sets the multiplier μ of the step's length.
    fn multiplier_chart(&self, _step: &Step) -> Result<Chart> {
        fail!("this method's step has no multiplier μ to draw")
    }

    /// A table that shows why the point is a minimum, if the derivatives there do not.
    fn evidence(&self) -> Option<Working> {
        None
    }

    /// The pieces that meet at the point, with their weights, for up to `most` kinks.
    fn proof(&self, _most: usize) -> Option<Proof> {
        None
    }

    /// The step against the thesis's conditions, where they apply.
    fn conditions(&self, _step: &Step) -> Option<Conditions> {
        None
    }
}

/// Where a new method begins.
pub enum Start<'a> {
    At(Vector),
    /// Where `earlier` stopped, with what it has learnt.
    After {
        earlier: &'a dyn Method,
        resets_radius: bool,
    },
    /// On the very model of `earlier`, for a step to compare with its own.
    Beside {
        earlier: &'a dyn Method,
        radius: f64,
    },
}

impl Start<'_> {
    /// The memory of the earlier method, if it is a `T`.
    pub fn legacy<T: 'static>(&self) -> Option<Box<T>> {
        match self {
            Self::At(_) => None,
            Self::After { earlier, .. } | Self::Beside { earlier, .. } => {
                earlier.legacy().downcast().ok()
            }
        }
    }

    pub fn point(&self) -> &Vector {
        match self {
            Self::At(x) => x,
            Self::After { earlier, .. } | Self::Beside { earlier, .. } => &earlier.iterate().x,
        }
    }

    pub fn into_point(self) -> Vector {
        match self {
            Self::At(x) => x,
            other => other.point().clone(),
        }
    }
}

pub type Starter = fn(&Context, Arc<Settings>, Start) -> Result<Box<dyn Method>>;

/// The comparisons that a method is part of when none is named.
#[derive(Clone, Copy)]
pub struct Rivalry {
    pub steps: bool,
    pub runs: bool,
    pub when_small: bool,
    pub when_large: bool,
    pub when_unconstrained: bool,
    pub when_smooth: bool,
}

impl Rivalry {
    pub const ALWAYS: Self = Self {
        steps: true,
        runs: true,
        when_small: true,
        when_large: true,
        when_unconstrained: true,
        when_smooth: true,
    };
}

/// A row of the table of methods.
#[derive(Clone, Copy)]
pub struct Entry {
    pub name: &'static str,
    pub summary: &'static str,
    pub takes: Takes,
    pub rivalry: Rivalry,
    pub start: Starter,
}
