//! How well a fit describes its data.

use super::Family;
use super::pattern::is_patterned;
use super::rows::spread_rows;
use super::{Estimates, Fit};
use crate::linalg::Vector;
use crate::solve::Run;
use crate::support::error::Result;
use crate::support::simd;

/// The rows in which a pattern is sought.
const PATTERN_ROWS: usize = 1000;
/// Residuals below this fraction of the data are smooth only because the fit is not exact to the bit.
const NEGLIGIBLE: f64 = 1e-9;
/// Rows that are summed at a time, so that they stay in the cache.
const BLOCK: usize = 1024;

pub struct Goodness {
    /// The fraction of the weighted variance of the left side that the model explains.
    pub r_squared: f64,
    /// The weighted RSS, if σ is given; for counts, Pearson's.
    pub chi_squared: Option<f64>,
    pub reduced_chi_squared: f64,
    /// For counts, twice the log-likelihood that is lost against a perfect fit.
    pub deviance: Option<f64>,
    pub aic: f64,
    pub bic: f64,
}

/// Σwᵢ(yᵢ − ȳ)², for the weighted mean ȳ.
fn total_squares(values: &[f64], root_weights: Option<&[f64]>) -> f64 {
    let Some(roots) = root_weights else {
        let (mean, mut block) = (simd::sum(values) / values.len() as f64, [0.0; BLOCK]);
        let squares = |values: &[f64]| {
            block.iter_mut().zip(values).for_each(|(entry, value)| *entry = value - mean);
            simd::dot(&block[..values.len()], &block[..values.len()])
        };
        return values.chunks(BLOCK).map(squares).sum();
    };
    let terms = || values.iter().zip(roots);
    let mean = terms().map(|(y, root)| y * root * root).sum::<f64>() / simd::dot(roots, roots);
    terms().map(|(y, root)| ((y - mean) * root).powi(2)).sum()
}

impl Fit {
    pub fn goodness(&self, run: &Run, found: &Estimates) -> Result<Goodness> {
        let (rows, rss) = (self.data.lines.len() as f64, found.rss);
        let total = total_squares(&self.measured(run.x())?, self.root_weights());
        let deviance = self.family().is_of_counts().then(|| 2.0 * run.f());
        let chi_squared = match self.options.weights() {
            _ if self.family().is_of_counts() => Some(simd::norm(&self.misfits(run.x())?).powi(2)),
            weights => weights.and_then(|(_, is_sigma)| is_sigma.then_some(rss)),
        };
        // −2·log-likelihood, up to a constant. A parameter counts if the data determine it.
        let (misfit, count) = (
            if self.family() == Family::Normal { rows * (rss / rows).ln() } else { 2.0 * run.f() },
            found.rank as f64,
        );
        let ratio = |above: f64, below: f64| if below > 0.0 { above / below } else { f64::NAN };
        // All but R² take the errors for normal, and the fit for their most likely one.
        let normal = |value: f64| if self.options.norm.is_some() { f64::NAN } else { value };
        Ok(Goodness {
            r_squared: 1.0 - ratio(rss, total),
            chi_squared: chi_squared.filter(|_| self.options.norm.is_none()),
            reduced_chi_squared: normal(ratio(chi_squared.unwrap_or(rss), found.freedom as f64)),
            deviance,
            aic: normal(misfit + 2.0 * count),
            bic: normal(misfit + count * rows.ln()),
        })
    }

    /// Data less model at each row, times √weight; for counts, over the standard deviation.
    pub fn misfits(&self, x: &Vector) -> Result<Vec<f64>> {
        self.misfits_in(&self.data, x)
    }

    fn misfits_in(&self, data: &crate::data::Columns, x: &Vector) -> Result<Vec<f64>> {
        let rows = data.lines.len();
        let sides = self.design.values(&self.model, data, x)?;
        let weights = data.values.get(self.model.graph.symbols.columns.len());
        let misfit = |row: usize| match sides[row] - sides[rows + row] {
            0.0 => 0.0,
            excess => {
                let variance = match (self.family(), sides[rows + row]) {
                    (Family::Poisson, mean) => mean,
                    (Family::Binomial, chance) => chance * (1.0 - chance),
                    _ => 1.0,
                };
                excess * weights.map_or(1.0, |weights| weights[row]) / variance.sqrt()
            }
        };
        Ok((0..rows).map(misfit).collect())
    }

    /// Whether a fit to counts has pushed its mean down to 0, below which it is not defined.
    pub fn has_vanishing_mean(&self, x: &Vector) -> Result<bool> {
        if self.family() != Family::Poisson {
            return Ok(false);
        }
        let [_, means] = self.sides(x)?;
        let floor = NEGLIGIBLE * simd::largest(&means);
        Ok(means.iter().any(|mean| *mean <= floor))
    }

    /// The name of a predictor along which the residuals are too smooth to be noise.
    pub fn pattern(&self, run: &Run, found: &Estimates) -> Result<Option<&str>> {
        let is_sparse = self.family() == Family::Binomial
            && self.root_weights().is_some_and(|roots| roots.contains(&1.0));
        if self.options.norm.is_some()
            || self.family() == Family::Own
            || is_sparse
            || found.rss.sqrt() <= NEGLIGIBLE * self.size
            || self.is_exact(found.rss)
        {
            return Ok(None);
        }
        let sample = self.data.select(&spread_rows(&self.model, &self.data, PATTERN_ROWS));
        let (misfits, keys) = (
            self.misfits_in(&sample, run.x())?,
            Vec::from_iter(self.labels.iter().map(|own| own.column)),
        );
        let shows_one = |column: &usize| {
            let mut curves = super::rows::alike(&sample, &keys);
            curves.iter_mut().for_each(|rows| {
                rows.sort_by(|a, b| {
                    sample.values[*column][*a].total_cmp(&sample.values[*column][*b])
                })
            });
            is_patterned(&Vec::from_iter(curves.concat().into_iter().map(|row| misfits[row])))
        };
        let column = self.predictors.iter().copied().find(shows_one);
        Ok(column.map(|column| self.model.graph.symbols.columns[column].as_str()))
    }
}
