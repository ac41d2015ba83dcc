//! A step in its setting: the point, the model and the radius that it came from.

use std::sync::Arc;

use super::{Local, Objective, Options, State, Trial};
use crate::error::Result;
use crate::linalg::Vector;
use crate::step::{Conditions, Step};

/// Above this many variables, nothing that needs eigenvalues is computed for a person to read.
const INSPECTED_VARIABLES: usize = 500;

#[derive(Clone)]
pub struct Scene {
    pub state: State,
    pub local: Arc<Local>,
    pub step: Step,
}

impl Scene {
    /// The first step from `x`.
    pub fn at(objective: Arc<dyn Objective>, x: Vector, options: Options) -> Result<Self> {
        let (state, local) = State::start(objective, x, options)?;
        Self::proposed(state, Arc::new(local))
    }

    /// The step that `state` would try next.
    pub fn proposed(state: State, local: Arc<Local>) -> Result<Self> {
        let step = state.clone().propose(&local)?;
        Ok(Self { state, local, step })
    }

    pub fn of(trial: &Trial) -> Result<Self> {
        let detail = trial.detail()?;
        let state = detail.before.clone();
        Ok(Self { local: Arc::new(state.local()?), state, step: detail.step.clone() })
    }

    /// The step under other options, for the same model and region.
    pub fn under(&self, options: Options) -> Result<Self> {
        let (options, memory) = (Arc::new(options), Default::default());
        let state = State { options, memory, shortcut: None, fraction: 1.0, ..self.state.clone() };
        state.check_options()?;
        Self::proposed(state, self.local.clone())
    }

    pub fn x(&self) -> &Vector {
        &self.state.point.x
    }

    pub fn radius(&self) -> f64 {
        self.state.radius
    }

    pub fn strategy(&self) -> &'static str {
        self.state.options.method.name()
    }

    pub fn can_be_inspected(&self) -> bool {
        self.x().len() <= INSPECTED_VARIABLES && !self.x().is_empty()
    }

    /// None for a line search, and for a large model.
    pub fn conditions(&self) -> Option<Conditions> {
        let step = self.local.to_ball(&self.step.vector);
        (self.can_be_inspected() && self.radius().is_finite())
            .then(|| Conditions::of(self.local.in_ball(), self.radius(), &step))
    }
}
