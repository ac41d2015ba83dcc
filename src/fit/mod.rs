//! A model formula and a table of data as a least-squares problem.

mod binding;
mod condition;
mod counts;
mod estimates;
mod goodness;
mod leeway;
mod limit;
mod loss;
mod norm;
mod options;
mod pattern;
mod profile;
mod range;
mod rows;
mod search;
mod starts;

use std::sync::{Arc, Mutex};

pub use estimates::{Estimates, Prediction};
pub use goodness::Goodness;
pub use options::{FIT_OPTIONS, FitOptions, Norm};

use crate::data::{Columns, Sheet};
use crate::eval::Program;
use crate::formula::{Formula, Node};
use crate::linalg::Vector;
use crate::problem::{Compiled, Constraints, Task};
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::number::{counted, rounded};
use crate::support::simd;
use binding::Binding;
use loss::Loss;
use profile::Profile;
use rows::{columns_under, weighted};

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
    /// The names in the model and its options that may be columns.
    pub fn wanted_names(model: &str, options: &FitOptions) -> Result<Vec<String>> {
        let mut names = binding::names(model, options)?;
        names.retain(|name| !options.declares(name));
        Ok(names)
    }

    pub fn new(
        source: &str,
        sheet: &Sheet,
        mut options: FitOptions,
        cancel: &Cancel,
    ) -> Result<Self> {
        options.check()?;
        options.quote_weights(|text| sheet.names().iter().any(|name| name == text));
        let Binding { model, scope, places, inferred, mut notes } =
            Binding::new(source, sheet, &options)?;
        let mut data = sheet.read(&places)?;
        for condition in &options.conditions {
            rows::keep_where(&mut data, condition, &scope)?;
        }
        if let Some(weights) = options.weights() {
            rows::weigh(&mut data, weights, &scope)?;
        }
        notes.splice(0..0, std::mem::take(&mut data.notes));
        let names = &model.graph.symbols.variables;
        if data.lines.len() < names.len() {
            notes.push(format!(
                "There are only {} for {}.",
                counted(data.lines.len(), "row"),
                counted(names.len(), "parameter")
            ));
        }
        let given = |name: &String| {
            options.start.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
        };
        let mut start =
            Vector::from_iterator(names.len(), names.iter().map(|name| given(name).unwrap_or(1.0)));
        options.subject_to.scope.constants.extend(options.fixed.iter().cloned());
        let constraints = options
            .subject_to
            .on_names(names)
            .map_err(|error| error.within(format!("constraints on {}", names.join(", "))))?;
        if let Some(constraints) = &constraints {
            start = constraints.bounds().project(&start);
        }
        let plain = Arc::new(residuals(&model, &data, None)?);
        let mut fit = Self {
            typed: model.clone(),
            units: Vector::from_element(start.len(), 1.0),
            model,
            fixed: options.fixed.clone(),
            start,
            data,
            headers: places.iter().map(|place| sheet.names()[*place].clone()).collect(),
            objective: plain.clone(),
            constraints,
            informative: plain.clone(),
            plain,
            robust: None,
            size: 0.0,
            options,
            notes,
            last_profile: Mutex::default(),
        };
        if fit.options.is_poisson {
            let measured = fit.measured(&fit.start)?;
            counts::check(&fit.model, &mut fit.data, &measured)?;
        }
        if !inferred.is_empty() {
            fit.infer(&inferred, cancel)?;
        }
        if fit.choose_units() | fit.use_limits()? {
            fit.plain = Arc::new(residuals(&fit.model, &fit.data, None)?);
            (fit.objective, fit.informative) = (fit.plain.clone(), fit.plain.clone());
        }
        let measured = fit.measured(&fit.start)?;
        fit.size = match fit.root_weights() {
            Some(roots) => {
                simd::norm(&Vec::from_iter(measured.iter().zip(roots).map(|(y, root)| y * root)))
            }
            None => simd::norm(&measured),
        };
        if fit.options.is_poisson {
            fit.objective = counts::deviance(&fit.model, &fit.data)?;
            fit.informative = counts::stabilised(&fit.model, &fit.data)?;
        }
        if let Some(loss) = fit.options.loss {
            fit.make_robust(loss, cancel)?;
        }
        Ok(fit)
    }

    fn infer(&mut self, inferred: &[usize], cancel: &Cancel) -> Result<()> {
        self.start = self.best_start(inferred, cancel)?;
        let named =
            |j: &usize| format!("{} = {}", self.parameters()[*j], rounded(self.start[*j], 4));
        let chosen: Vec<String> = inferred.iter().map(named).collect();
        self.notes.push(format!(
            "Inferred from the formula as parameters, with these starts: {}.",
            chosen.join(", ")
        ));
        Ok(())
    }

    /// Moves the rows of `data` at which the model has only a limit, and says which.
    fn approach_limits(&self, data: &mut Columns, x: &Vector) -> Result<Vec<usize>> {
        let right = self.model.copied(&self.model.roots[1..], |node| node);
        limit::approach(&right, (data, &self.data), &self.predictors(), x)
    }

    /// Says whether any row needed its limit.
    fn use_limits(&mut self) -> Result<bool> {
        let mut data = self.data.clone();
        let moved = self.approach_limits(&mut data, &self.start)?;
        let Some(first) = moved.first() else { return Ok(false) };
        let more = match moved.len() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let line = data.lines[*first];
        self.notes.push(format!("At line {line}{more}, the model is taken at its limit."));
        self.data = data;
        Ok(true)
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
