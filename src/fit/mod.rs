//! A model formula and a table of data as a least-squares problem.

mod binding;
mod condition;
mod counts;
mod estimates;
mod goodness;
mod limit;
mod loss;
mod norm;
mod options;
mod pattern;
mod profile;
mod range;
pub mod remarks;
mod robust;
mod rows;
mod search;
mod setup;
mod starts;
mod tangent_space;

use std::sync::{Arc, Mutex};

pub use estimates::{Estimates, Prediction};
pub use goodness::Goodness;
pub use options::{FitOptions, Norm};

use crate::data::Columns;
use crate::eval::Program;
use crate::formula::{Formula, Node};
use crate::linalg::Vector;
use crate::problem::{Compiled, Constraints, Task};
use crate::support::error::Result;
use loss::Loss;
use rows::{columns_under, weighted};

/// The ends for each parameter: infinite if the data set none, NaN if it was not found.
pub type Profile = Vec<Option<[f64; 2]>>;

pub struct Fit {
    /// Its roots are the left side and the right side; its variables are the free parameters.
    pub model: Formula,
    /// The model as it was typed, and the unit in which `model` and the run count each parameter.
    pub typed: Formula,
    pub units: Vector,
    pub fixed: Vec<(String, f64)>,
    pub start: Vector,
    /// The model's columns, and then √weight if there are weights.
    pub data: Columns,
    /// The header's cell for each of the model's columns, with its unit.
    pub headers: Vec<String>,
    /// What is minimised.
    pub objective: Arc<Compiled>,
    constraints: Option<Arc<dyn Constraints>>,
    /// The weighted residuals, without a robust loss.
    plain: Arc<Compiled>,
    /// Residuals whose JᵀJ is the information: the plain ones, but for counts.
    informative: Arc<Compiled>,
    robust: Option<(Loss, f64)>,
    /// The norm of the weighted left side, against which a change counts or not.
    size: f64,
    options: FitOptions,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    last_profile: Mutex<Option<(Vector, Profile)>>,
}

impl Fit {
    /// Moves the rows of `data` at which the model has only a limit, and says which.
    fn approach_limits(&self, data: &mut Columns, x: &Vector) -> Result<Vec<usize>> {
        let right = self.model.copied(&self.model.roots[1..], |node| node);
        limit::approach(&right, (data, &self.data), &self.predictors(), x)
    }

    /// The left side at each row.
    fn measured(&self, x: &Vector) -> Result<Arc<Vec<f64>>> {
        if let Node::Column(number) = self.model.graph.node(self.model.roots[0]) {
            return Ok(self.data.values[number as usize].clone());
        }
        let left = self.model.copied(&self.model.roots[..1], |node| node);
        let program = Program::over_data(&left, x.len(), &self.data.values, self.data.lines.len())?;
        Ok(Arc::new(program.results(x.as_slice())))
    }

    pub fn root_weights(&self) -> Option<&[f64]> {
        self.data.values.get(self.model.graph.symbols.columns.len()).map(|roots| &roots[..])
    }

    /// The standard deviations of the values `measured`, if they are given or these are counts.
    pub fn sigmas(&self, measured: &[f64]) -> Option<Vec<f64>> {
        if self.options.is_poisson {
            return Some(measured.iter().map(|count| count.sqrt()).collect());
        }
        let roots =
            self.root_weights().filter(|_| matches!(self.options.weights(), Some((_, true))))?;
        Some(roots[..measured.len()].iter().map(|root| root.recip()).collect())
    }

    /// Whether the run minimises the plain sum of squares.
    fn is_plain(&self) -> bool {
        Arc::ptr_eq(&self.objective, &self.plain) && self.options.norm.is_none()
    }

    /// The least of `objective` under the fit's constraints.
    pub fn task_of(&self, objective: Arc<Compiled>) -> Task {
        Task { constraints: self.constraints.clone(), ..Task::new(objective) }
    }

    pub fn parameters(&self) -> &[String] {
        &self.model.graph.symbols.variables
    }

    /// The columns that the right side uses.
    pub fn predictors(&self) -> Vec<usize> {
        columns_under(&self.model, self.model.roots[1])
    }

    /// The left and the right side at each row of the data.
    pub fn sides(&self, x: &Vector) -> Result<[Vec<f64>; 2]> {
        let rows = self.data.lines.len();
        let mut left = Program::over_data(&self.model, x.len(), &self.data.values, rows)?
            .results(x.as_slice());
        let right = left.split_off(rows);
        Ok([left, right])
    }
}

fn residuals(model: &Formula, data: &Columns, robust: Option<(Loss, f64)>) -> Result<Compiled> {
    let mut formula = weighted(model, data, |graph, [left, right]| graph.sub(right, left));
    if let Some((loss, scale)) = robust {
        formula.roots[0] = loss.transform(&mut formula.graph, formula.roots[0], scale)?;
    }
    Compiled::over_data(formula, &data.values, &data.lines)
}
