//! What the driver and the reports know of a method.

use std::any::Any;
use std::sync::Arc;

use super::account::{Account, Passage};
use super::settings::Settings;
use super::sketch::{Chart, FilterView, Sketch};
use crate::linalg::Vector;
use crate::problem::{Context, Takes};
use crate::solve::globalization::{Decision, Outcome, Region};
use crate::solve::iterate::Iterate;
use crate::solve::optimality::{Candidate, Gain};
use crate::solve::subproblem::ball::Conditions;
use crate::solve::subproblem::{Model, Step, Working};
use crate::support::error::{Result, fail};

#[derive(Clone, Copy)]
pub struct Judged {
    pub outcome: Outcome,
    pub decision: Decision,
}

/// What a method's own steps show. A method makes no claim: that is for the judge.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    Moving,
    /// A solution may be near enough for Newton's method to finish.
    Near,
    /// Its next step is negligible, for this reason.
    Settled(&'static str),
    /// A tolerance of the user's that only this method reads is met.
    Tolerated(&'static str),
    /// It cannot go on, for this reason.
    Stuck(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Escape {
    /// Its own model shows the way.
    ByItself,
    ByJump,
    /// The published algorithm has no such step.
    Never,
}

pub trait Method: Send + Sync {
    /// The step to try next.
    fn propose(&mut self, cx: &Context) -> Result<Step>;

    /// Tries `step`, judges it, and moves if it is accepted.
    fn settle(&mut self, cx: &Context, step: &Step) -> Result<Judged>;

    /// Whether it is worth asking the judge.
    fn pace(&mut self, cx: &Context) -> Result<Pace>;

    /// Its point, with all that it knows of the multipliers there.
    fn candidate(&self, _cx: &Context) -> Candidate<'_> {
        Candidate::new(self.iterate().clone())
    }

    /// Whether it uses more of f than its values.
    fn has_derivatives(&self) -> bool {
        true
    }

    /// The part of its duality gap that the multipliers of its iterate do not show.
    fn gap(&self) -> f64 {
        0.0
    }

    /// Hears that the judge has shown nothing at this `pace`. Gives whether its pace has changed.
    fn reconsider(&mut self, _cx: &Context, _pace: Pace) -> Result<bool> {
        Ok(false)
    }

    /// How it gets to a better point that the judge has found.
    fn escape(&self, _cx: &Context, _gain: Gain) -> Escape {
        Escape::ByJump
    }

    /// Goes to `x` with what it has learnt, and gives whether its derivatives are finite there.
    /// None if it must start afresh instead.
    fn move_to(&mut self, _cx: &Context, _x: &Vector) -> Result<Option<bool>> {
        Ok(None)
    }

    /// Whether slow progress is a sign that it would gain by a leap along its path.
    fn may_leap(&self) -> bool {
        false
    }

    /// What limits the accuracy of its answers, in a sentence.
    fn remark(&self) -> Option<&'static str> {
        None
    }

    fn iterate(&self) -> &Arc<Iterate>;

    fn region(&self) -> Region;

    fn narrator(&self) -> &dyn Narrator;

    fn fork(&self) -> Box<dyn Method>;

    /// Drops the factorisations, and gives about how many bytes are left. The method is then only
    /// fit to be stored, until [`Method::restore`].
    fn shelve(&mut self) -> usize;

    fn restore(&mut self, cx: &Context) -> Result<()>;

    /// Its memory, for a related method that takes over.
    fn warm_start(&self) -> Box<dyn Any>;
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

    /// What [`Narrator::fall`] is a model of, if that is not f.
    fn modelled(&self) -> Option<&'static str> {
        None
    }

    fn sketch(&self, step: &Step) -> Sketch;

    /// None if no filter judges the step.
    fn filter(&self, _cx: &Context, _step: &Step) -> Option<FilterView> {
        None
    }

    /// The equation that sets the multiplier μ of the step's length.
    fn multiplier_chart(&self, _step: &Step) -> Result<Chart> {
        fail!("this method's step has no multiplier μ to draw")
    }

    /// A table that shows why the point is a minimum, if the derivatives there do not.
    fn evidence(&self) -> Option<Working> {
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
    pub fn warm_start<T: 'static>(&self) -> Option<Box<T>> {
        match self {
            Self::At(_) => None,
            Self::After { earlier, .. } | Self::Beside { earlier, .. } => {
                earlier.warm_start().downcast().ok()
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
