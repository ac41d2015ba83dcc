//! Models and a table of data as one problem: least squares, or a likelihood.

mod assembly;
mod binding;
mod comparison;
mod condition;
mod counts;
mod derived;
mod design;
mod equations;
mod estimates;
mod existence;
mod goodness;
mod groups;
mod information;
mod likelihood;
mod limit;
mod loss;
mod norm;
mod options;
mod pattern;
mod prediction;
mod profile;
mod range;
pub mod remarks;
mod robust;
mod rows;
mod search;
mod setup;
mod shooting;
mod simulation;
mod slots;
mod solved;
mod starts;
mod tangent_space;

pub use comparison::{Comparison, compare};
pub use estimates::Estimates;
pub use goodness::Goodness;
pub use options::{Family, FitOptions, Norm};
pub use prediction::{Curve, Prediction};
pub use simulation::simulate;

use std::sync::{Arc, Mutex};

use crate::data::Columns;
use crate::formula::{Formula, Node};
use crate::linalg::Vector;
use crate::problem::{Constraints, Objective, Task};
use crate::support::error::Result;
use design::Design;
use loss::Loss;
use rows::weighted;
use slots::Labels;

/// The ends for each parameter: infinite if the data set none, NaN if it was not found.
pub type Profile = Vec<Option<[f64; 2]>>;

pub struct Fit {
    /// Its roots are the left side and the right side; [`Design`] gives its variables their values.
    pub model: Formula,
    /// The same with the right side that predictions give, and an explicit one for the search.
    curve: Formula,
    proxy: Formula,
    design: Design,
    /// The model as it was typed; its equations as text, unless it is one plain formula.
    pub typed: Formula,
    pub written: Vec<String>,
    /// The unit in which `model` and the run count each parameter.
    pub units: Vector,
    pub fixed: Vec<(String, f64)>,
    pub start: Vector,
    /// The model's columns, and then √weight if there are weights. It has a row for each residual.
    pub data: Columns,
    /// The header's cell for each column that is the file's, with its unit.
    pub headers: Vec<String>,
    /// The columns that the right side uses; for differential equations, time is the first.
    pub predictors: Vec<usize>,
    /// What tells the curves apart.
    labels: Vec<Arc<Labels>>,
    /// Formulas of the parameters, by name.
    derived: Vec<(String, Formula)>,
    /// What is minimised.
    pub objective: Arc<dyn Objective>,
    constraints: Option<Arc<dyn Constraints>>,
    /// The weighted residuals, without a robust loss.
    plain: Arc<dyn Objective>,
    /// Residuals whose JᵀJ is the information: the plain ones, but for counts.
    informative: Arc<dyn Objective>,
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
        if self.design.unknowns.is_some() {
            return Ok(Vec::new());
        }
        let (right, x) = (
            self.model.copied(&self.model.roots[1..], |node| node),
            self.design.slots.values(data, 0, x),
        );
        limit::approach(&right, (data, &self.data), &self.predictors, &x)
    }

    /// The left side at each row.
    fn measured(&self, x: &Vector) -> Result<Arc<Vec<f64>>> {
        if let Node::Column(number) = self.model.graph.node(self.model.roots[0]) {
            return Ok(self.data.values[number as usize].clone());
        }
        let mut left = self.model.copied(&self.model.roots[..1], |node| node);
        left.graph.symbols.variables.truncate(self.design.slots.len());
        Design { unknowns: None, ..self.design.clone() }.values(&left, &self.data, x).map(Arc::new)
    }

    pub fn family(&self) -> Family {
        self.options.family
    }

    pub fn root_weights(&self) -> Option<&[f64]> {
        self.data.values.get(self.model.graph.symbols.columns.len()).map(|roots| &roots[..])
    }

    /// The standard deviations of the values `measured`, if they are given or these are counts.
    pub fn sigmas(&self, measured: &[f64]) -> Option<Vec<f64>> {
        if self.family() == Family::Poisson {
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
    pub fn task_of(&self, objective: Arc<dyn Objective>) -> Task {
        Task { constraints: self.constraints.clone(), ..Task::new(objective) }
    }

    pub fn parameters(&self) -> &[String] {
        &self.design.slots.names
    }

    /// The left side and the curve at each row of the data.
    pub fn sides(&self, x: &Vector) -> Result<[Vec<f64>; 2]> {
        let mut left = self.design.values(&self.curve, &self.data, x)?;
        let right = left.split_off(self.data.lines.len());
        Ok([left, right])
    }

    /// The sum of the squared residuals, under a robust loss with its scale.
    fn squares(&self, robust: Option<(Loss, f64)>) -> Result<Arc<dyn Objective>> {
        self.design.squares(&residual(&self.model, &self.data, robust)?, &self.data)
    }

    /// What the family makes of `model` on `data`, to be minimised: half the deviance, or −log L.
    fn misfit(
        &self,
        design: &Design,
        model: &Formula,
        data: &Columns,
    ) -> Result<Arc<dyn Objective>> {
        match self.family() {
            Family::Normal => design.squares(&residual(model, data, None)?, data),
            Family::Own => likelihood::negated(&design.slots, model, data),
            counts => design.squares(&counts::deviance(counts, model, data)?, data),
        }
    }

    /// The residual whose slopes give the information.
    fn informative_residual(&self) -> Result<Formula> {
        match self.family().is_of_counts() {
            true => counts::stabilised(self.family(), &self.model, &self.data),
            false => residual(&self.model, &self.data, None),
        }
    }
}

fn residual(model: &Formula, data: &Columns, robust: Option<(Loss, f64)>) -> Result<Formula> {
    let mut formula = weighted(model, data, |graph, [left, right]| graph.sub(right, left));
    if let Some((loss, scale)) = robust {
        formula.roots[0] = loss.transform(&mut formula.graph, formula.roots[0], scale)?;
    }
    Ok(formula)
}
