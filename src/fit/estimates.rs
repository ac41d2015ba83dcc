//! What the data say about the parameters: errors, intervals and correlations.

use std::sync::Arc;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::information::{Information, NULL_FRACTION, cosine, length, truncated};
use super::solved::TOLERANCE;
use super::tangent_space::TangentSpace;
use super::{Family, Fit, likelihood};
use crate::linalg::{Curvature, EPSILON, Matrix, Qr, ScaledSvd, Vector};
use crate::problem::{Context, Takes};
use crate::solve::Run;
use crate::solve::method::HessianSource;
use crate::solve::optimality::{Ending, Status};
use crate::support::error::Result;

/// Beyond this many parameters, those of groups are factored apart.
const DENSE_PARAMETERS: usize = 60;
/// The most for which the correlations are given.
const CORRELATED: usize = 500;
/// Singular values of an integrated J below this may be its errors.
const INTEGRATED_RANK: f64 = 1e3 * TOLERANCE;

pub struct Estimates {
    /// The weighted sum of squared residuals.
    pub rss: f64,
    pub rank: usize,
    pub freedom: usize,
    /// None where the data do not determine it.
    pub errors: Vec<Option<f64>>,
    /// NaN in the rows and columns of undetermined parameters; empty if there are very many.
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
    information: Information,
    /// The standard deviation of a weighted residual, if it can be estimated.
    pub deviation: Option<f64>,
}

impl Estimates {
    /// The standard error of the combination of the parameters with these `weights`, by the delta method.
    pub fn error_of(&self, weights: impl IntoIterator<Item = (usize, f64)>) -> Option<f64> {
        Some(self.deviation? * length(&self.information.whitened(weights)?))
            .filter(|error| error.is_finite())
    }

    /// Whether the data determine that combination.
    pub fn determines(&self, weights: impl IntoIterator<Item = (usize, f64)>) -> bool {
        self.information.whitened(weights).is_some()
    }
}

impl Fit {
    fn information(&self, run: &Run) -> Result<Information> {
        let (x, slots) = (run.x(), &self.design.slots);
        let least = if self.design.system().is_some() { INTEGRATED_RANK } else { 0.0 };
        let is_own = self.family() == Family::Own;
        if x.len() > DENSE_PARAMETERS
            && slots.are_grouped()
            && run.task().needs() <= Takes::Bounds
            && !is_own
        {
            let (_, slopes) = self.design.slopes(&self.informative_residual()?, &self.data, x)?;
            if !slopes.sum().is_finite() {
                return Err(self.informative.not_finite("the Jacobian", x));
            }
            let bounds = self.bounds();
            let is_held = |j: &usize| {
                bounds.lower[*j] == bounds.upper[*j]
                    || run.iterate().standing.as_ref().is_some_and(|own| own.active_bounds[*j])
            };
            return Ok(Information::of_groups(
                &slopes,
                slots,
                &self.data,
                (0..x.len()).filter(is_held).collect(),
                least,
            ));
        }
        let is_current = Arc::ptr_eq(&self.objective, &self.informative)
            && self.options.norm.is_none()
            && run.settings().hessian != Some(HessianSource::Broyden)
            && run.has_derivatives();
        let curvature = match &run.model().curvature {
            _ if is_own => likelihood::observed_information(&*self.objective, x)?,
            known @ Curvature::Squares(_) if is_current && self.constraints.is_none() => {
                Some(known.clone())
            }
            _ => Context::of(&*self.informative).gauss_newton(x, true)?,
        };
        let Some(Curvature::Squares(qr)) = curvature else {
            return Err(self.informative.not_finite("the Jacobian", x));
        };
        // A parameter is flat if changing it by its own size is lost in the rounding of the data.
        let reach = |j: usize| x[j].abs().max(self.start[j].abs()).max(1.0);
        let unit =
            |j: usize, _, length: f64| if length.is_normal() { length.recip() } else { reach(j) };
        let space = TangentSpace::at(run, &qr.column_lengths().map_with_location(unit))?;
        let is_flat = |k: usize, length: f64| length * reach(space.free[k]) <= EPSILON * self.size;
        let svd = match space.free.len() == x.len() {
            true => qr.svd(is_flat),
            false => qr.along(&space.moves).svd(is_flat),
        };
        Ok(Information::dense(truncated(svd, least), space))
    }

    fn rss(&self, run: &Run) -> Result<f64> {
        if self.family() == Family::Own {
            return Ok(f64::NAN);
        }
        Ok(2.0 * if self.is_plain() { run.f() } else { self.plain.value(run.x())? })
    }

    /// Whether a sum of squares is only rounding error.
    pub fn is_exact(&self, rss: f64) -> bool {
        rss.sqrt()
            <= 100.0 * self.size * if self.design.system().is_some() { TOLERANCE } else { EPSILON }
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
        if let Some(reason) = self.lack_of_maximum(run)? {
            return Ok(Some(Ending::early(Status::Stalled, reason)));
        }
        let (information, n) = (self.information(run)?, run.x().len());
        let (svd, is_exact) = (&information.svd, self.is_exact(self.rss(run)?));
        let is_flat = information.rank() == 0 && information.freedom() > 0
            || !is_exact && (0..n).any(|j| information.is_flat(j));
        let is_free = information.space.free.len() == n && self.family() != Family::Own;
        let is_flat = is_flat
            || !is_exact && is_free && run.has_converged() && self.has_faded(run.x(), svd)?;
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
        let (information, rss, n) = (self.information(run)?, self.rss(run)?, run.x().len());
        let (rank, level) = (information.rank(), self.options.level.unwrap_or(0.95));
        let freedom = self.data.lines.len().saturating_sub(rank);
        let variance = match self.robust {
            _ if self.options.norm.is_some() => f64::NAN,
            _ if self.has_known_errors() => 1.0,
            // The dispersion of quasi-likelihood (McCullagh and Nelder 1989, section 6.2.3).
            _ if self.family().is_of_counts() => {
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
        let axis = |j: usize| information.whitened([(j, 1.0)]).filter(|_| !information.holds(j));
        let axes =
            Vec::from_iter((0..n).map(|j| {
                axis(j).map(|own| (length(&own), own)).map(|(length, own)| (own, length))
            }));
        let cosine = |i: usize, j: usize| match (&axes[i], &axes[j]) {
            (Some(a), Some(b)) if self.options.norm.is_none() => cosine(a, b),
            _ => f64::NAN,
        };
        let deviation = Some(variance.sqrt()).filter(|deviation| deviation.is_finite());
        let (mut held, loose): (Vec<usize>, Vec<usize>) =
            (0..n).filter(|j| axes[*j].is_none()).partition(|j| information.holds(*j));
        let on_bounds = information.space.on_bounds.clone();
        held.retain(|j| !on_bounds.contains(j));
        let (flat, entangled) = loose.into_iter().partition(|j| information.is_flat(*j));
        let order = if n <= CORRELATED { n } else { 0 };
        Ok(Estimates {
            errors: axes.iter().map(|axis| Some(deviation? * axis.as_ref()?.1)).collect(),
            correlation: Matrix::from_fn(order, order, cosine),
            rss,
            rank,
            freedom,
            level,
            quantile,
            flat,
            entangled,
            on_bounds,
            held,
            is_constrained: information.freedom() < n,
            information,
            deviation,
        })
    }
}
