//! A job as a Python object.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::interruption::Interruption;
use super::shown::Shown;
use super::values::{self, object};
use crate::job::Job;
use crate::linalg::{Curvature, Matrix, Vector};
use crate::options::{Group, Request};
use crate::problem::{Goal, Place};
use crate::report::{Block, Field, explain, figure, formulas, record, runs};
use crate::solve::{self, Scene};
use crate::support::error::{Result, fail};

#[pyclass(module = "trustlab._core")]
pub struct Run {
    pub job: Job,
    pub request: Request,
    pub interruption: Arc<Interruption>,
}

/// f or the residuals, and then each written constraint, with the rounding error of each.
fn evaluated(run: &solve::Run, x: &Vector) -> Result<Field> {
    let cx = run.context();
    if x.len() != cx.size() {
        fail!("the point has the wrong size");
    }
    let own = cx.rounding(x)?;
    let (mut values, mut errors): (Vec<f64>, Vec<f64>) =
        (own.values.data.into(), own.errors.data.into());
    if let Some(written) = cx.constraints().and_then(|rows| rows.as_written()) {
        let (rows, slack) = (cx.constraint_values(x)?, cx.constraint_errors(x)?);
        for part in (0..written.count()).filter_map(|number| written.parts(number).pop()) {
            let (value, error) = match part.place {
                Place::Variable(j) => (x[j], 0.0),
                Place::Row(i) => (rows[i], slack[i]),
            };
            values.push(value);
            errors.push(error);
        }
    }
    Ok(vec![Vector::from_vec(values), Vector::from_vec(errors)].into())
}

fn field(job: &Job, name: &str) -> Result<Field> {
    let (run, x) = (&job.run, job.run.x());
    Ok(match name {
        "x" => x.into(),
        "residuals" => run.context().residuals(x)?.into(),
        "gradient" => run.context().gradient(x)?.into(),
        "jacobian" => run.context().jacobian(x)?.into(),
        "hessian" => {
            let hessian = run.context().hessian(x, true)?;
            match hessian {
                Some(Curvature::Dense(matrix)) => Matrix::clone(&matrix).into(),
                _ => Field::Null,
            }
        }
        "trials" => runs::full_trace(run.trials()).records(),
        "summary" => {
            let mut fields = record! { "x": x, "done": run.is_over() };
            fields.extend(runs::scalar_fields(run));
            fields
        }
        "all" => runs::fields(job, false)?,
        _ => fail!("a run has no field `{name}`"),
    })
}

impl Run {
    fn shown(
        &self,
        py: Python,
        blocks: impl FnOnce() -> Result<Vec<Block>> + Send,
    ) -> PyResult<Shown> {
        self.interruption.released(py, blocks).map(Shown::of)
    }
}

#[pymethods]
impl Run {
    fn get<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        object(py, self.interruption.released(py, || field(&self.job, name))?)
    }

    fn evaluated<'py>(
        &self,
        py: Python<'py>,
        x: PyReadonlyArray1<f64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let x = values::vector(&x);
        object(py, self.interruption.released(py, || evaluated(&self.job.run, &x))?)
    }

    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let trial = self.interruption.released(py, || self.job.next())?;
        object(py, trial.map(|trial| runs::trial_fields(&trial)).into())
    }

    fn back(&mut self, py: Python, count: usize) -> PyResult<()> {
        self.interruption.released(py, || match self.job.run.counts().trials.checked_sub(count) {
            Some(left) => self.job.run.rewind(left),
            None => fail!("the run has not made so many trials"),
        })
    }

    fn set(&mut self, py: Python, options: &Bound<PyDict>) -> PyResult<()> {
        let mut request = Request::new(self.job.run.options());
        values::set(&mut request, &[Group::Solver], options)?;
        let resets_radius = options.contains("radius")?;
        self.interruption.released(py, || self.job.change(request.solver, resets_radius))
    }

    /// `watch` is given x and f at each new iterate, and gives whether to stop.
    fn finish(&mut self, py: Python, watch: Option<Py<PyAny>>) -> PyResult<()> {
        let Self { job, request, interruption } = self;
        let mut seen = job.run.x().clone();
        let mut tell = |run: &solve::Run| {
            let Some(watch) = watch.as_ref().filter(|_| *run.x() != seen) else { return };
            seen = run.x().clone();
            let stops = interruption.calling(|py| {
                watch.call1(py, (object(py, run.x().into())?, run.typed_f()))?.is_truthy(py)
            });
            if stops == Ok(true) {
                interruption.raise();
            }
        };
        interruption.released(py, || {
            job.complete(request, &mut tell)?;
            job.run.is_over().then(|| tell(&job.run));
            Ok(())
        })
    }

    fn summary(&self, py: Python) -> PyResult<Shown> {
        self.shown(py, || runs::summary(&self.job, None))
    }

    fn table(&self) -> Shown {
        Shown::of(vec![Block::Table(runs::trace(self.job.run.trials()))])
    }

    fn formula(&self) -> Option<Shown> {
        let objective = self.job.run.objective();
        let (formula, is_list) = (objective.formula()?, objective.goal() != Goal::Minimum);
        Some(Shown::of(vec![formulas::definition("f", &Arc::new(formula.clone()), is_list)]))
    }

    fn explain(&self, py: Python, trial: usize) -> PyResult<Shown> {
        self.shown(py, || Ok(explain::trial(self.job.run.trial(trial)?, 6)?.blocks))
    }

    fn plot(&self, py: Python, kind: Option<&str>, trial: Option<usize>) -> PyResult<Shown> {
        self.shown(py, || {
            let figure = match trial {
                Some(number) => figure::of_step(&Scene::of(self.job.run.trial(number)?)?, kind)?,
                None => figure::of_job(&self.job, kind)?,
            };
            Ok(vec![Block::Figure(figure.into())])
        })
    }
}
