//! A problem as a method receives it.

use crate::formula::{Formula, Scope};
use std::sync::Arc;

use super::constraints::{Constraints, Takes};
use super::objective::Objective;
use super::pieces::Kinks;
use crate::linalg::Vector;

/// The least of `objective` subject to `constraints`.
#[derive(Clone)]
pub struct Task {
    pub objective: Arc<dyn Objective>,
    pub constraints: Option<Arc<dyn Constraints>>,
    /// Whether `objective` is the negative of the user's function. Only reports need to know.
    pub maximises: bool,
    /// What a script stated it by, and whether its start was left out. Nor do methods look at these.
    pub stated: Option<Arc<Stated>>,
    pub has_plain_start: bool,
}

/// A formula, and the texts of its constraints with the names that they see.
pub struct Stated {
    pub formula: Arc<Formula>,
    pub texts: Vec<String>,
    pub scope: Scope,
}

pub fn kinks_of(objective: &dyn Objective, constraints: Option<&dyn Constraints>) -> Kinks {
    let in_rows = constraints.is_some_and(Constraints::has_kinks);
    objective.kinks().max(if in_rows { Kinks::Some } else { Kinks::None })
}

impl Task {
    pub fn new(objective: Arc<dyn Objective>) -> Self {
        Self {
            objective,
            constraints: None,
            maximises: false,
            stated: None,
            has_plain_start: false,
        }
    }

    /// The user's f over the one that is minimised.
    pub fn sign(&self) -> f64 {
        if self.maximises { -1.0 } else { 1.0 }
    }

    /// The least that a method must take to solve it.
    pub fn needs(&self) -> Takes {
        Takes::needed_for(self.constraints.as_deref())
    }

    /// What its formulas show of kinks.
    pub fn kinks(&self) -> Kinks {
        kinks_of(&*self.objective, self.constraints.as_deref())
    }

    /// With `start`, which must have an entry for each variable; by default, 0.
    pub fn starting_at(
        self,
        start: Option<Vector>,
    ) -> crate::support::error::Result<(Self, Vector)> {
        let n = self.objective.size();
        match start {
            Some(x) if x.len() == n => Ok((self, x)),
            Some(x) => {
                let names = Vec::from_iter((0..n).map(|j| self.objective.variable(j)));
                crate::support::error::fail!(
                    "the start has {}, but the variables are {}",
                    crate::support::number::counted(x.len(), "number"),
                    names.join(", ")
                )
            }
            None => Ok((Self { has_plain_start: true, ..self }, Vector::zeros(n))),
        }
    }

    /// The nearest point to `x` within the bounds.
    pub fn within_bounds(&self, x: Vector) -> Vector {
        match &self.constraints {
            Some(constraints) if constraints.bounds().len() == x.len() => {
                constraints.bounds().project(&x)
            }
            _ => x,
        }
    }
}
