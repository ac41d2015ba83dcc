//! Texts, arrays and Python's functions as a job.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::interruption::Interruption;
use super::run::Run;
use super::values::{self, matrix, vector};
use crate::data::{Series, Sheet};
use crate::fit::Fit;
use crate::formula::{Shape, Table};
use crate::job::Job;
use crate::linalg::{Matrix, Vector};
use crate::options::{Group, Request};
use crate::problem::{
    Code, Goal, Limits, Objective, Statement, SubjectTo, Supplied, SuppliedResiduals, SuppliedRows,
};
use crate::solve::{Keep, Options};

/// Above this many variables, a finished run keeps no vectors of its trials.
const REMEMBERED: usize = 1000;

/// A derivative, if the user gave one.
type Given = Option<Py<PyAny>>;
type Ends<'py> = (PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>);

/// `Posed` of the package.
#[derive(FromPyObject)]
pub struct Posed<'py> {
    goal: String,
    variables: Option<String>,
    formula: String,
    constraints: Vec<String>,
    tables: Vec<(String, PyReadonlyArrayDyn<'py, f64>)>,
    terms: Vec<(String, String)>,
    /// The function and its two derivatives, in place of the formula.
    code: Option<(Py<PyAny>, Given, Given)>,
    /// The values and the Jacobian of the constraints, their limits, and the bounds.
    rows: Option<(Py<PyAny>, Given, Ends<'py>, Ends<'py>)>,
}

fn code<T: 'static>(
    interruption: &Arc<Interruption>,
    function: Py<PyAny>,
    read: fn(&Bound<PyAny>) -> PyResult<T>,
) -> Code<T> {
    let interruption = interruption.clone();
    Arc::new(move |x| {
        interruption.calling(|py| {
            read(&function.bind(py).call1((PyArray1::from_slice(py, x.as_slice()),))?)
        })
    })
}

fn as_vector(value: &Bound<PyAny>) -> PyResult<Vector> {
    Ok(vector(&value.extract()?))
}

fn as_matrix(value: &Bound<PyAny>) -> PyResult<Matrix> {
    Ok(matrix(&value.extract()?))
}

fn goal_named(name: &str) -> (Goal, Shape) {
    match name {
        "least_squares" => (Goal::LeastSquares, Shape::List),
        "root" => (Goal::Root, Shape::List),
        _ => (Goal::Minimum, Shape::Scalar),
    }
}

fn requested(options: &Bound<PyDict>, groups: &[Group]) -> PyResult<(Request, Arc<Interruption>)> {
    let interruption = Arc::new(Interruption::default());
    let mut request = Request::new(Options::new(&interruption.token()));
    values::set(&mut request, groups, options).map(|()| (request, interruption))
}

/// The variables of a typed formula and its constraints, each with its shape.
#[pyfunction]
pub fn variables(
    goal: &str,
    formula: &str,
    constraints: Vec<String>,
    n: usize,
) -> PyResult<Vec<(String, Vec<usize>)>> {
    let mut subject_to = SubjectTo::new(constraints);
    (subject_to.scope.has_long_point, subject_to.scope.refuses_lone_e) = (n > 1, true);
    let formula = Statement::parse(formula, goal_named(goal).1, &subject_to)?.formula;
    formula.check_size(n)?;
    let symbols = &formula.graph.symbols;
    let vector = symbols.vector.iter().map(|name| (name.clone(), vec![n]));
    Ok(vector.chain(symbols.variables.iter().map(|name| (name.clone(), Vec::new()))).collect())
}

#[pyfunction]
pub fn start(
    py: Python,
    posed: Posed,
    x: PyReadonlyArray1<f64>,
    options: &Bound<PyDict>,
    is_stepped: bool,
) -> PyResult<Run> {
    let (request, stop) = requested(options, &[Group::Solver, Group::Starts, Group::Proof])?;
    let ((goal, shape), x) = (goal_named(&posed.goal), vector(&x));
    let (n, mut subject_to) = (x.len(), SubjectTo::new(posed.constraints));
    let scope = &mut subject_to.scope;
    (scope.has_long_point, scope.refuses_lone_e) = (n > 1, true);
    posed.variables.iter().try_for_each(|list| scope.declare(list, Some(n)))?;
    for (name, array) in posed.tables {
        let values = Arc::new(array.as_array().iter().copied().collect());
        scope.tables.insert(name, Table { values, shape: array.shape().into() });
    }
    posed.terms.into_iter().try_for_each(|(name, text)| scope.define(name, text))?;

    let objective = posed.code.map(|(function, first, second)| -> Arc<dyn Objective> {
        if goal != Goal::Minimum {
            let jacobian = first.map(|own| code(&stop, own, as_matrix));
            let residuals = code(&stop, function, as_vector);
            return Arc::new(SuppliedResiduals { n, goal, residuals, jacobian });
        }
        Arc::new(Supplied {
            n,
            value: code(&stop, function, |value| value.extract()),
            gradient: first.map(|own| code(&stop, own, |value| as_vector(value).map(Some))),
            hessian: second.map(|own| code(&stop, own, |value| as_matrix(value).map(Some))),
            named_as: None,
        })
    });
    let between = |(lower, upper): &Ends| Limits { lower: vector(lower), upper: vector(upper) };
    let rows = posed.rows.map(|(values, jacobian, limits, bounds)| SuppliedRows {
        values: code(&stop, values, as_vector),
        jacobian: jacobian.map(|own| code(&stop, own, as_matrix)),
        limits: between(&limits),
        bounds: between(&bounds),
    });
    let keep = if is_stepped || n <= REMEMBERED { Keep::Everything } else { Keep::Summary };
    let formula = posed.formula;
    let job = stop.released(py, || {
        let statement = Statement::parse(&formula, shape, &subject_to)?;
        let mut task = match objective {
            Some(objective) => statement.around(objective)?,
            None => statement.task(goal, n)?,
        };
        if let Some(rows) = rows {
            task.constraints = Some(Arc::new(rows));
        }
        Job::start(task, x, request.solver.clone(), keep)
    })?;
    Ok(Run { job, request, interruption: stop })
}

#[pyfunction]
pub fn start_fit(
    py: Python,
    model: &str,
    columns: Vec<(String, PyReadonlyArray1<f64>)>,
    constraints: Vec<String>,
    options: &Bound<PyDict>,
) -> PyResult<Run> {
    let (mut request, stop) = requested(options, &[Group::Solver, Group::Starts, Group::Fit])?;
    request.fit.subject_to = SubjectTo::new(constraints);
    let column = |(name, array): (String, PyReadonlyArray1<f64>)| {
        (name, Series::Numbers(array.as_array().to_vec()))
    };
    let columns = columns.into_iter().map(column).collect();
    let job = stop.released(py, || {
        let fit =
            Fit::new(model, &Sheet::from_columns(columns)?, request.fit.clone(), &stop.token())?;
        Job::start_fit(fit, request.solver.clone(), Keep::Everything)
    })?;
    Ok(Run { job, request, interruption: stop })
}
