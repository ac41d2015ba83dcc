//! A model formula and a table of data as a least-squares problem.

mod binding;
mod estimates;
mod leeway;
mod loss;
mod options;
mod search;

use std::sync::Arc;

pub use estimates::{Estimates, Prediction};
pub use options::{FIT_OPTIONS, FitOptions};

use self::binding::Binding;
use self::loss::Loss;
use super::{Columns, Compiled, Sheet};
use crate::cancel::Cancel;
use crate::compile::Program;
use crate::error::{Result, fail};
use crate::linalg::{Vector, norm};
use crate::number::{counted, exact, rounded};
use crate::symbolic::{Formula, Graph, Id, Node, Scope, Shape};
use crate::task::{Constraints, Objective, Task};

pub struct Fit {
    /// Its roots are the left side and the right side; its variables are the free parameters.
    pub model: Formula,
    pub fixed: Vec<(String, f64)>,
    pub start: Vector,
    /// The model's columns, and then √weight if there are weights.
    pub data: Columns,
    /// What is minimised.
    pub objective: Arc<Compiled>,
    constraints: Option<Arc<dyn Constraints>>,
    /// The weighted residuals, without a robust loss.
    plain: Arc<Compiled>,
    robust: Option<(Loss, f64)>,
    /// The norm of the weighted left side, against which a change counts or not.
    size: f64,
    options: FitOptions,
    /// What was assumed or left out.
    pub notes: Vec<String>,
}

impl Fit {
    /// The names in the model and the weights that may be columns.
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
        options.quote_weights(|text| sheet.names().iter().any(|name| name == text));
        let Binding { model, scope, places, inferred, mut notes } =
            Binding::new(source, sheet, &options)?;
        let mut data = sheet.read(&places)?;
        if let Some(weights) = options.weights() {
            weigh(&mut data, weights, &scope)?;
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
        if !inferred.is_empty() {
            start = search::best_start(&model, &data, &constraints, start, &inferred, cancel)?;
            let chosen: Vec<String> = inferred
                .iter()
                .map(|place| format!("{} = {}", names[*place], rounded(start[*place], 4)))
                .collect();
            notes.push(format!(
                "Inferred from the formula as parameters, with these starts: {}.",
                chosen.join(", ")
            ));
        }
        if let Some(constraints) = &constraints {
            start = constraints.bounds().project(&start);
        }
        let plain = Arc::new(residuals(&model, &data, None)?);
        let left = Compiled::over_data(
            weighted(&model, &data, |_, [left, _]| left),
            &data.values,
            &data.lines,
        )?;
        let size = norm(&left.residuals(&start)?);
        let (objective, fixed) = (plain.clone(), options.fixed.clone());
        let mut fit = Self {
            model,
            fixed,
            start,
            data,
            objective,
            constraints,
            plain,
            robust: None,
            size,
            options,
            notes,
        };
        if let Some(loss) = fit.options.loss {
            fit.make_robust(loss, cancel)?;
        }
        Ok(fit)
    }

    /// The least of `objective` under the fit's constraints.
    pub(super) fn task_of(&self, objective: Arc<Compiled>) -> Task {
        Task { constraints: self.constraints.clone(), ..Task::new(objective) }
    }

    pub fn parameters(&self) -> &[String] {
        &self.model.graph.symbols.variables
    }

    /// The columns that the right side uses.
    pub fn predictors(&self) -> Vec<usize> {
        binding::columns_under(&self.model, self.model.roots[1])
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

/// The formula that `term` makes of the model's two sides, times √weight if there is one.
fn weighted(
    model: &Formula,
    data: &Columns,
    term: impl FnOnce(&mut Graph, [Id; 2]) -> Id,
) -> Formula {
    let mut graph = model.graph.clone();
    let mut root = term(&mut graph, [model.roots[0], model.roots[1]]);
    let count = graph.symbols.columns.len();
    if data.values.len() > count {
        graph.symbols.columns.push("root_weight".into());
        let weight = graph.make(Node::Column(count as u32));
        root = graph.mul(weight, root);
    }
    Formula { graph, roots: vec![root] }
}

fn residuals(model: &Formula, data: &Columns, robust: Option<(Loss, f64)>) -> Result<Compiled> {
    let mut formula = weighted(model, data, |graph, [left, right]| graph.sub(right, left));
    if let Some((loss, scale)) = robust {
        formula.roots[0] = loss.transform(&mut formula.graph, formula.roots[0], scale)?;
    }
    Compiled::over_data(formula, &data.values, &data.lines)
}

/// Appends the column of √weight, and drops the rows of weight 0.
fn weigh(data: &mut Columns, (source, is_sigma): (&str, bool), scope: &Scope) -> Result<()> {
    let what = if is_sigma { "sigma" } else { "weight" };
    let scope = Scope { variables: Some(Vec::new()), ..scope.clone() };
    let formula =
        Formula::parse(source, Shape::Scalar, &scope).map_err(|error| error.within(what))?;
    let values = Program::over_data(&formula, 0, &data.values, data.lines.len())?.results(&[]);
    let is_valid = |value: f64| value.is_finite() && (value > 0.0 || value == 0.0 && !is_sigma);
    if let Some(row) = values.iter().position(|value| !is_valid(*value)) {
        fail!(
            "line {}: the {what} is {}, and it must be positive",
            data.lines[row],
            exact(values[row])
        );
    }
    let roots = values.iter().map(|value| if is_sigma { value.recip() } else { value.sqrt() });
    data.values.push(Arc::new(roots.collect()));
    let kept: Vec<usize> = (0..values.len()).filter(|row| values[*row] > 0.0).collect();
    if kept.is_empty() {
        fail!("every weight is 0");
    } else if kept.len() < values.len() {
        data.notes
            .push(format!("Skipped {} of weight 0.", counted(values.len() - kept.len(), "row")));
        *data = data.select(&kept);
    }
    Ok(())
}

impl Columns {
    fn select(&self, rows: &[usize]) -> Self {
        let pick = |column: &Arc<Vec<f64>>| Arc::new(rows.iter().map(|row| column[*row]).collect());
        let lines = Arc::new(rows.iter().map(|row| self.lines[*row]).collect());
        Self { values: self.values.iter().map(pick).collect(), lines, ..self.clone() }
    }
}
