//! Whether a likelihood has no maximum, because it keeps rising as the parameters run off.

use super::{Family, Fit};
use crate::linalg::{Qr, Vector};
use crate::solve::Run;
use crate::solve::optimality::{PointKind, Status};
use crate::support::error::Result;
use crate::support::limits;

/// A row whose fitted value is this near to its count of none or all tells nothing more.
const SATURATED: f64 = 1e-7;
const SEPARATED: &str = "the data are separated, so the likelihood has no maximum: it keeps rising as the fitted values of some rows go to their limit";
const RISING: &str = "the likelihood has no maximum: it keeps rising as the parameters grow, as it does where the data are separated";

impl Fit {
    /// The reason, if the run shows that.
    pub fn lack_of_maximum(&self, run: &Run) -> Result<Option<&'static str>> {
        let is_cut_short = matches!(run.status(), Some(Status::Interrupted | Status::Unbounded))
            || run.settings().max_iter.or(run.settings().max_evals).is_some()
                && !run.has_converged();
        Ok(match self.family() {
            Family::Normal => None,
            _ if is_cut_short || run.violation() > 0.0 => None,
            Family::Own => {
                (run.point() != PointKind::Minimum && self.rises_outward(run)?).then_some(RISING)
            }
            _ => self.is_separated(run)?.then_some(SEPARATED),
        })
    }

    /// Whether the rows that are not fitted perfectly leave a parameter free (Albert and Anderson 1984).
    fn is_separated(&self, run: &Run) -> Result<bool> {
        let ([counts, fitted], x) = (self.sides(run.x())?, run.x());
        let is_extreme =
            |count: f64| count == 0.0 || count == 1.0 && self.family() == Family::Binomial;
        let open = Vec::from_iter((0..counts.len()).filter(|row| {
            !is_extreme(counts[*row]) || (counts[*row] - fitted[*row]).abs() > SATURATED
        }));
        let is_on_bound = run
            .iterate()
            .standing
            .as_ref()
            .is_some_and(|own| own.active_bounds.iter().chain(&own.active_rows).any(|is| *is));
        if open.len() == counts.len()
            || is_on_bound
            || open.len() * x.len() > limits::STORED_NUMBERS / 10
        {
            return Ok(false);
        } else if open.is_empty() {
            return Ok(true);
        }
        let rank = |rows: &[usize], x: &Vector| -> Result<usize> {
            let curve = self.design.squares(
                &self.model.copied(&self.model.roots[1..], |node| node),
                &self.data.select(rows),
            )?;
            let slopes = curve.jacobian(x)?.unwrap_or_default();
            Ok(Qr::of(&slopes, &vec![0.0; rows.len()])
                .svd(|_, _| false)
                .values
                .iter()
                .filter(|value| **value > SATURATED)
                .count())
        };
        // Parameters that no data could tell apart are another matter.
        Ok(rank(&open, x)? < x.len()
            && rank(&open, x)?
                < rank(&Vec::from_iter(0..counts.len()), &self.start)?
                    .max(rank(&Vec::from_iter(0..counts.len()), &(x * 0.01))?))
    }

    /// Whether f is no higher ever further along the way that the parameters have come, or along their own ray.
    fn rises_outward(&self, run: &Run) -> Result<bool> {
        let (x, cx) = (run.x(), run.context());
        let (noise, near) = (64.0 * cx.rounding_of_f(x)?, cx.value(&(x * 0.01))?);
        for way in [x.clone(), x - &run.origin().x] {
            let values =
                [0.25, 1.0, 4.0].map(|length| cx.value(&(x + &way * length)).unwrap_or(f64::NAN));
            let is_inside = self.bounds().violation(&(x + &way * 4.0)) == 0.0;
            // Far out, a formula such as log(1 − p) may have no value.
            let is_level = values.iter().all(|value| {
                *value <= run.f() + noise
                    || !value.is_finite() && run.f().abs() < SATURATED * near.abs()
            });
            if is_level
                && is_inside
                && way.amax() > 0.0
                && cx.value(&(x - &way * 0.99))? > run.f() + noise
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
