//! Fitting a model to data.

use std::fmt;
use std::path::Path;

use super::Options;
use crate::data::Sheet;
use crate::fit::{self, FitOptions, remarks};
use crate::global::Starts;
use crate::job::Job;
use crate::options::{self, Group, Request, Setting};
use crate::solve::Keep;
use crate::solve::optimality::Status;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// A model to fit, such as `y = a*exp(-k*t)`. Its names that are not columns are its parameters.
///
/// ```
/// use trustlab::{Model, Options};
///
/// let (x, y) = ([0.0, 1.0, 2.0], [1.0, 2.0, 4.0]);
/// let line = Model::new("y = a + b*x").fit(&[("x", &x), ("y", &y)], &Options::new())?;
///
/// let slope = line.parameter("b").unwrap();
/// assert!((slope.value - 1.5).abs() < 1e-9 && (line.rss - 1.0 / 6.0).abs() < 1e-9);
/// assert!((slope.standard_error.unwrap() - (1.0f64 / 12.0).sqrt()).abs() < 1e-9);
/// # Ok::<(), trustlab::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    text: String,
    options: FitOptions,
}

impl Model {
    /// The text is read when it is fitted, since its meaning depends on the columns.
    pub fn new(text: &str) -> Self {
        Self { text: text.into(), options: FitOptions::default() }
    }

    /// The model whose `text` is the log-likelihood of one row, as for `trustlab mle`.
    pub fn of_log_likelihood(text: &str) -> Self {
        let mut model = Self::new(text);
        model.options.family = fit::Family::Own;
        model
    }

    /// This model with an option of `trustlab fit`: `start` or `fix`, as `a=1,b=2`; `where`, `sigma`,
    /// `weights` or `loss`; or one for reading a file, such as `skip`.
    pub fn with(self, key: &str, value: impl fmt::Display) -> Result<Self> {
        let mut request = Request { fit: self.options, ..Request::default() };
        options::set(
            &mut request,
            &[Group::Fit, Group::Layout],
            key,
            Setting::Text(value.to_string()),
        )?;
        Ok(Self { options: request.fit, ..self })
    }

    /// This model with more constraints on its parameters, parted by `;`.
    pub fn subject_to(mut self, constraints: &str) -> Self {
        self.options.subject_to.texts.push(constraints.into());
        self
    }

    /// Fits it to named columns of one length. Not converging is a [`Status`], and no error.
    pub fn fit(&self, columns: &[(&str, &[f64])], options: &Options) -> Result<Fit> {
        let columns = columns.iter().map(|(name, values)| {
            (name.to_string(), crate::data::Series::Numbers(values.to_vec()))
        });
        self.fitted(Sheet::from_columns(columns.collect())?, options)
    }

    /// Fits it to a text table or a workbook.
    ///
    /// ```
    /// use trustlab::{Model, Options, Status};
    ///
    /// let model = Model::new("y = a*exp(-k*t)").with("start", "a=5,k=1")?.subject_to("k <= 0.1");
    /// let slow = model.fit_file("scripts/examples/decay.csv", &Options::new())?;
    /// assert_eq!(slow.status, Status::Converged);
    ///
    /// // The bound sets k, and not the data.
    /// let rate = slow.parameter("k").unwrap();
    /// assert!((rate.value - 0.1).abs() < 1e-9 && rate.standard_error.is_none());
    /// # Ok::<(), trustlab::Error>(())
    /// ```
    pub fn fit_file(&self, path: impl AsRef<Path>, options: &Options) -> Result<Fit> {
        let wanted = fit::Fit::wanted_names(&self.text, &self.options)?;
        self.fitted(
            Sheet::open(path.as_ref(), &self.options.layout, &wanted, Cancel::default())?,
            options,
        )
    }

    fn fitted(&self, sheet: Sheet, options: &Options) -> Result<Fit> {
        let fit = fit::Fit::new(&self.text, &sheet, self.options.clone(), Cancel::never())?;
        drop(sheet);
        let mut job = Job::start_fit(fit, options.0.clone(), Keep::Nothing)?;
        job.finish(Starts::default(), &mut |_| {})?;
        let Job { run, fit: Some(fit), .. } = &job else { unreachable!("it was started as a fit") };
        let (found, values) = (remarks::estimates(fit, run)?, fit.values(run.x()));
        let error = |j: usize| found.errors[j].map_or(f64::NAN, |error| error * fit.units[j]);
        let free = fit.parameters().iter().enumerate().map(|(j, name)| {
            let standard_error = found.errors[j].map(|error| error * fit.units[j]);
            Parameter { name: name.clone(), value: values[j], standard_error }
        });
        let fixed = fit.fixed.iter().cloned().map(|(name, value)| Parameter {
            name,
            value,
            standard_error: None,
        });
        Ok(Fit {
            status: run.status().unwrap_or(Status::Interrupted),
            parameters: free.chain(fixed).collect(),
            derived: fit
                .derived(run.x(), &found)?
                .into_iter()
                .map(|own| Parameter {
                    name: own.name.into(),
                    value: own.value,
                    standard_error: own.error,
                })
                .collect(),
            covariance: (0..found.correlation.nrows())
                .map(|i| {
                    (0..values.len())
                        .map(|j| found.correlation[(i, j)] * error(i) * error(j))
                        .collect()
                })
                .collect(),
            rss: found.rss,
            rank: found.rank,
            degrees_of_freedom: found.freedom,
            notes: remarks::remarks(fit, run, &found)?,
        })
    }
}

/// A fitted [`Model`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// How the run ended.
    pub status: Status,
    /// The free parameters, and then the fixed ones.
    pub parameters: Vec<Parameter>,
    /// The quantities of the option `derive`.
    pub derived: Vec<Parameter>,
    /// Of the free parameters, row by row. It has NaN where one has no standard error, and is empty beyond 500.
    pub covariance: Vec<Vec<f64>>,
    /// The weighted sum of the squared residuals; NaN for a log-likelihood.
    pub rss: f64,
    /// The rank of the Jacobian.
    pub rank: usize,
    /// The rows that were used, less the rank.
    pub degrees_of_freedom: usize,
    /// What was assumed or left out, and any reason to doubt the fit, in sentences.
    pub notes: Vec<String>,
}

impl Fit {
    /// The parameter of this name.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.name == name)
    }
}

/// One parameter of a [`Fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// As the model writes it.
    pub name: String,
    /// Its estimate.
    pub value: f64,
    /// None where the data do not determine it, or the fit has not converged.
    pub standard_error: Option<f64>,
}
