//! What the data say about the parameters: errors, intervals, correlations and predictions.

use std::sync::Arc;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::Fit;
use super::tangent_space::TangentSpace;
use crate::data::Columns;
use crate::linalg::{Curvature, EPSILON, Matrix, Qr, ScaledSvd, Vector, norm, unit};
use crate::problem::{Compiled, Context, Objective};
use crate::solve::Run;
use crate::solve::method::HessianSource;
use crate::solve::optimality::{Ending, Status};
use crate::support::error::{Error, Result, fail};

/// A direction with more than this fraction in the null space of J is not determined.
const NULL_FRACTION: f64 = 1e-6;

pub struct Estimates {
    /// The weighted sum of squared residuals.
    pub rss: f64,
    pub rank: usize,
    pub freedom: usize,
    /// None where the data do not determine it.
    pub errors: Vec<Option<f64>>,
    /// NaN in the rows and columns of undetermined parameters.
    pub correlation: Matrix,
    pub level: f64,
    /// Half the width of an interval, in standard errors.
    pub quantile: f64,
    /// The parameters that the model does not respond to.
    pub flat: Vec<usize>,
    /// The other parameters that the data cannot tell apart.
    pub entangled: Vec<usize>,
    /// The parameters that are on a bound.
    pub on_bounds: Vec<usize>,
    /// The other parameters that the active constraints hold fast.
    pub held: Vec<usize>,
    /// Whether active constraints take away any freedom.
    pub is_constrained: bool,
    /// Of the Jacobian along `moves`, the directions that the constraints leave free.
    svd: ScaledSvd,
    moves: Matrix,
    /// The standard deviation of a weighted residual, if it can be estimated.
    pub deviation: Option<f64>,
}

pub struct Prediction {
    pub value: f64,
    /// Of the fitted curve, not of a new measurement.
    pub error: Option<f64>,
}

impl Fit {
    fn svd(&self, run: &Run) -> Result<(ScaledSvd, TangentSpace)> {
        let x = run.x();
        let known = &run.model().curvature;
        let is_current = Arc::ptr_eq(&self.objective, &self.informative)
            && self.options.norm.is_none()
            && run.settings().hessian != Some(HessianSource::Broyden);
        let curvature = match known {
            Curvature::Squares(_) if is_current && self.constraints.is_none() => {
                Some(known.clone())
            }
            _ => Context::of(&*self.informative).gauss_newton(x, true)?,
        };
        let Some(Curvature::Squares(qr)) = curvature else {
            return Err((&*self.informative as &dyn Objective).not_finite("the Jacobian", x));
        };
        // A parameter is flat if changing it by its own size is lost in the rounding of the data.
        let reach = |j: usize| x[j].abs().max(self.start[j].abs()).max(1.0);
        let unit =
            |j: usize, _, length: f64| if length.is_normal() { length.recip() } else { reach(j) };
        let tangent_space = TangentSpace::at(run, &qr.column_lengths().map_with_location(unit))?;
        let is_flat =
            |k: usize, length: f64| length * reach(tangent_space.free[k]) <= EPSILON * self.size;
        let svd = match tangent_space.free.len() == x.len() {
            true => qr.svd(is_flat),
            false => qr.along(&tangent_space.moves).svd(is_flat),
        };
        Ok((svd, tangent_space))
    }

    fn rss(&self, run: &Run) -> Result<f64> {
        Ok(2.0 * if self.is_plain() { run.f() } else { self.plain.value(run.x())? })
    }

    /// Whether a sum of squares is only rounding error.
    pub fn is_exact(&self, rss: f64) -> bool {
        rss.sqrt() <= 100.0 * EPSILON * self.size
    }

    /// Whether the errors of the data are known, and not estimated from the residuals.
    pub fn has_known_errors(&self) -> bool {
        self.options.absolute_sigma
    }

    /// The ending that replaces the run's own if the model is flat where it stopped.
    pub fn objection(&self, run: &Run) -> Result<Option<Ending>> {
        if run.status() == Some(Status::Infeasible) {
            return Ok(None);
        }
        let (svd, tangent_space) = self.svd(run)?;
        let is_exact = self.is_exact(self.rss(run)?);
        let is_flat = svd.rank == 0 && !tangent_space.free.is_empty()
            || !is_exact && svd.lengths.iter().any(|length| *length == 0.0);
        let is_free = tangent_space.free.len() == run.x().len();
        let is_flat = is_flat
            || !is_exact && is_free && run.has_converged() && self.has_faded(run.x(), &svd)?;
        // Rank that is lost to a far origin shows as a pattern that the model could have followed.
        let is_blurred = run.has_converged()
            && !is_exact
            && is_free
            && svd.rank < run.x().len()
            && self.far_predictor().is_some();
        if is_blurred && self.pattern(run, &self.estimates(run)?)?.is_some() {
            let reason = "the parameters have too few digits to follow the data, so this is not the best fit";
            return Ok(Some(Ending::early(Status::Stalled, reason)));
        }
        let reason = "the model is flat here, so this is not a fit; start from other values";
        Ok(is_flat.then(|| Ending::early(Status::Stalled, reason)))
    }

    /// Whether J has lost rank only because the model has died away on most rows. Parameters that
    /// truly cannot be told apart stay so however the rows are weighted.
    fn has_faded(&self, x: &Vector, svd: &ScaledSvd) -> Result<bool> {
        let (rows, n) = (self.data.lines.len(), x.len());
        let rank = svd.values.iter().filter(|value| **value > NULL_FRACTION).count();
        if rank >= n.min(rows) || rows * n > crate::support::limits::STORED_NUMBERS {
            return Ok(false);
        }
        let cx = Context::of(&*self.informative);
        let (mut jacobian, residuals, mut live_rows) = (cx.jacobian(x)?, cx.residuals(x)?, 0);
        // A weak direction that the residuals have no part in has been fitted all the same.
        let fitted = Qr::of(&jacobian, residuals.as_slice());
        let gain = -fitted.gradient.dot(&fitted.gauss_newton_step());
        if svd.rank == n && gain <= NULL_FRACTION * residuals.norm_squared() {
            return Ok(false);
        }
        for mut row in jacobian.row_iter_mut() {
            row.component_div_assign(&svd.lengths.transpose());
            let size = row.amax();
            live_rows += usize::from(size.is_normal());
            row *= if size.is_normal() { size.recip() } else { 0.0 };
        }
        let balanced = Qr::of(&jacobian, &vec![0.0; rows]).svd(|_, _| false);
        Ok(live_rows <= rank || balanced.values[rank] > NULL_FRACTION.sqrt())
    }

    pub fn estimates(&self, run: &Run) -> Result<Estimates> {
        let ((svd, tangent_space), rss, n) = (self.svd(run)?, self.rss(run)?, run.x().len());
        let (rank, level) = (svd.rank, self.options.level.unwrap_or(0.95));
        let freedom = self.data.lines.len().saturating_sub(rank);
        let variance = match self.robust {
            _ if self.options.norm.is_some() => f64::NAN,
            _ if self.has_known_errors() => 1.0,
            // The dispersion of quasi-likelihood (McCullagh and Nelder 1989, section 6.2.3).
            _ if self.options.is_poisson => {
                self.misfits(run.x())?.iter().map(|r| r * r).sum::<f64>() / freedom as f64
            }
            Some((loss, scale)) => loss.variance(&self.plain.residuals(run.x())?, scale, rank),
            None => rss / freedom as f64,
        };
        let upper = 0.5 + 0.5 * level;
        let quantile = match StudentsT::new(0.0, 1.0, freedom as f64) {
            Ok(student) if !self.has_known_errors() && freedom < 10_000 => {
                student.inverse_cdf(upper)
            }
            // The first terms of Fisher's expansion of Student's quantile about the normal one.
            _ => {
                let z = Normal::standard().inverse_cdf(upper);
                let inverse = if self.has_known_errors() { 0.0 } else { 1.0 / freedom as f64 };
                z + (z.powi(3) + z) / 4.0 * inverse
                    + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0 * inverse * inverse
            }
        };
        let axis = |j: usize| {
            whitened(&svd, &tangent_space.moves.row(j).transpose())
                .filter(|_| !tangent_space.holds(j))
        };
        let axes: Vec<Option<Vector>> = (0..n).map(axis).collect();
        let cosine = |i: usize, j: usize| match (&axes[i], &axes[j]) {
            (Some(a), Some(b)) if self.options.norm.is_none() => {
                unit(a).dot(&unit(b)).clamp(-1.0, 1.0)
            }
            _ => f64::NAN,
        };
        let deviation = Some(variance.sqrt()).filter(|deviation| deviation.is_finite());
        let (mut held, loose): (Vec<usize>, Vec<usize>) =
            (0..n).filter(|j| axes[*j].is_none()).partition(|j| tangent_space.holds(*j));
        let TangentSpace { free, moves, on_bounds } = tangent_space;
        held.retain(|j| !on_bounds.contains(j));
        let is_flat = |j: &usize| {
            free.iter().zip(&svd.lengths).any(|(own, length)| own == j && *length == 0.0)
        };
        let (flat, entangled) = loose.into_iter().partition(is_flat);
        Ok(Estimates {
            errors: axes.iter().map(|axis| Some(deviation? * norm(axis.as_ref()?))).collect(),
            correlation: Matrix::from_fn(n, n, cosine),
            rss,
            rank,
            freedom,
            level,
            quantile,
            flat,
            entangled,
            on_bounds,
            held,
            is_constrained: free.len() < n,
            svd,
            moves,
            deviation,
        })
    }

    /// The right side of the model at new values of its columns.
    pub fn predict(&self, run: &Run, points: &[(String, Vec<f64>)]) -> Result<Vec<Prediction>> {
        let (names, predictors) = (&self.model.graph.symbols.columns, self.predictors());
        let needed: Vec<&String> = predictors.iter().map(|place| &names[*place]).collect();
        if let Some((name, _)) = points.iter().find(|(name, _)| !needed.contains(&name)) {
            return Err(Error::unknown("column", name, &needed));
        }
        let rows = points.iter().map(|(_, values)| values.len()).max().unwrap_or(1);
        let unused = Arc::new(vec![0.0; rows]);
        let mut columns = vec![unused; names.len()];
        for (place, name) in predictors.iter().zip(needed) {
            columns[*place] = Arc::new(match points.iter().find(|(known, _)| known == name) {
                Some((_, values)) if values.len() == rows => values.clone(),
                Some((_, values)) if values.len() == 1 => vec![values[0]; rows],
                _ => fail!("a prediction needs one value of `{name}`, or one for each point"),
            });
        }
        let lines = Arc::new((1..=rows as u32).collect());
        let mut points = Columns { values: columns, lines, ..Columns::default() };
        self.approach_limits(&mut points, run.x())?;
        let right = self.model.copied(&self.model.roots[1..], |node| node);
        let curve = Compiled::over_data(right, &points.values, &points.lines)?;
        let (values, slopes) = (curve.residuals(run.x())?, Context::of(&curve).jacobian(run.x())?);
        let Estimates { svd, moves, deviation, .. } = self.estimates(run)?;
        let error = |row: usize| {
            Some(deviation? * norm(&whitened(&svd, &(slopes.row(row) * &moves).transpose())?))
        };
        Ok((0..rows).map(|row| Prediction { value: values[row], error: error(row) }).collect())
    }
}

/// The w with wᵀw = aᵀ(JᵀJ)⁺a; none if the data do not determine the combination aᵀx.
fn whitened(svd: &ScaledSvd, a: &Vector) -> Option<Vector> {
    let ScaledSvd { lengths, values, right, rank, .. } = svd;
    if a.iter().zip(lengths).any(|(a, length)| *length == 0.0 && *a != 0.0) {
        return None;
    }
    let parts =
        right.tr_mul(&a.zip_map(lengths, |a, length| if a == 0.0 { 0.0 } else { a / length }));
    let is_determined =
        crate::support::simd::norm(&parts.as_slice()[*rank..]) <= NULL_FRACTION * norm(&parts);
    is_determined.then(|| parts.rows(0, *rank).component_div(&values.rows(0, *rank)))
}
