//! Starts for parameters that were given none, and better or more natural ends for those that were.

use super::groups::Search;
use super::range::is_tiny;
use super::rows::spread_rows;
use super::search::{StartSearch, is_wave};
use super::{Family, Fit, counts, likelihood};
use crate::data::Columns;
use crate::linalg::Vector;
use crate::problem::Limits;
use crate::solve::optimality::Status;
use crate::solve::{Keep, Options, Run};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The rows and the trials with which a start is put to the test.
const TEST_ROWS: usize = 3000;
const TEST_TRIALS: usize = 200;
/// A run that is still on its way may be sliding off to infinity, so it must be this much better.
const UNFINISHED: f64 = 1.01;
/// Of two fits, one has much less support if its AIC is higher by this (Burnham and Anderson 2002).
const CLEARLY_BETTER: f64 = 4.0;
/// Aliases are looked for in up to this many rows; in more, that would cost as much as the fit.
const ALIAS_ROWS: usize = 5000;
/// Sums of squares within this fraction of each other are equal.
const EQUAL: f64 = 1e-6;
/// A row is a spike if it is this many times further from its neighbours' median than is usual.
const SPIKE: f64 = 8.0;
const NEIGHBOURS: usize = 2;

impl Fit {
    pub fn bounds(&self) -> Limits {
        let open = || Limits::open(self.start.len());
        self.constraints.as_deref().map_or_else(open, |given| given.bounds().clone())
    }

    /// The minima in the slots `free`, best first, of a sum of squares that stands for the loss.
    fn minima(&self, free: &[usize], cancel: &Cancel) -> Result<Vec<Vector>> {
        let search = |model, data| {
            Search { fit: self, model, bounds: self.bounds(), cancel }.candidates(data, free)
        };
        if self.family() == Family::Own {
            return self.scan(free, cancel);
        } else if self.family().is_of_counts() {
            let (model, data) = counts::as_squares(
                self.family(),
                &self.proxy,
                &self.data,
                &self.measured(&self.start)?,
            );
            return search(&model, &data);
        } else if self.options.resists_outliers()
            && self.labels.is_empty()
            && let Some(calm) = self.without_spikes()?
        {
            // A narrow peak looks like a spike, so both views have their say.
            let (mut minima, others) =
                (search(&self.proxy, &calm)?, search(&self.proxy, &self.data)?);
            minima.splice(minima.len().min(1)..minima.len().min(1), others.into_iter().take(1));
            return Ok(minima);
        }
        search(&self.proxy, &self.data)
    }

    /// Starts from the likelihood itself.
    fn scan(&self, free: &[usize], cancel: &Cancel) -> Result<Vec<Vector>> {
        let sample = self.data.select(&spread_rows(&self.model, &self.data, TEST_ROWS));
        let (objective, columns) = (
            self.misfit(&self.design, &self.model, &sample)?,
            &sample.values[..self.headers.len()],
        );
        likelihood::scan(
            &*objective,
            (&self.design.slots, free),
            columns,
            (&self.start, &self.bounds()),
            cancel,
        )
    }

    /// The data less the rows that Hampel's filter rejects, if it rejects any.
    fn without_spikes(&self) -> Result<Option<Columns>> {
        let rows = spread_rows(&self.model, &self.data, usize::MAX);
        let measured = self.measured(&self.start)?;
        let median = |mut values: Vec<f64>| {
            let middle = values.len() / 2;
            *values.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let around = |place: usize| {
            let window =
                &rows[place.saturating_sub(NEIGHBOURS)..rows.len().min(place + NEIGHBOURS + 1)];
            median(window.iter().map(|row| measured[*row]).collect())
        };
        let steps = rows.windows(2).map(|pair| (measured[pair[1]] - measured[pair[0]]).abs());
        let usual = 0.5 * median(steps.chain([0.0]).collect());
        let is_calm =
            |place: &usize| (measured[rows[*place]] - around(*place)).abs() <= SPIKE * usual;
        let calm: Vec<usize> = (0..rows.len()).filter(is_calm).map(|place| rows[place]).collect();
        Ok((self.start.len()..rows.len()).contains(&calm.len()).then(|| self.data.select(&calm)))
    }

    /// The start, with values for the `inferred` slots from which the best fit is reached.
    pub fn best_start(&self, inferred: &[usize], cancel: &Cancel) -> Result<Vector> {
        let slots = &self.design.slots;
        let all = Vec::from_iter(0..slots.len());
        let mut starts = self.minima(inferred, cancel)?;
        let is_partial = inferred.len() < all.len();
        if is_partial {
            // Values that suit a rough start of the others may not suit the answer.
            let is_inferred =
                |j: usize| inferred.iter().any(|slot| slots.all[*slot].places.contains(&j));
            let with_given = |free: Vector| {
                free.map_with_location(|j, _, x| if is_inferred(j) { x } else { self.start[j] })
            };
            starts.truncate(2);
            starts.extend(self.minima(&all, cancel)?.into_iter().take(1).map(with_given));
        }
        // The search saw neither general constraints nor a loss, so then its order may be wrong.
        let has_rows = self.constraints.as_ref().is_some_and(|given| !given.limits().is_empty());
        let is_exact = self.design.system().is_some()
            || self.design.unknowns.is_none() && self.family() != Family::Own;
        let is_ranked = is_exact
            && !(is_partial
                || has_rows
                || self.options.resists_outliers()
                || slots.are_grouped() && starts.len() > 1);
        if let Some(first) = starts
            .first()
            .filter(|_| is_ranked && !self.design.is_plain() && self.family() == Family::Normal)
        {
            return Ok(first.clone());
        }
        starts.extend((self.design.is_plain() || starts.is_empty()).then(|| self.start.clone()));
        let sample = self.data.select(&spread_rows(
            &self.model,
            &self.data,
            if slots.are_grouped() { usize::MAX } else { TEST_ROWS },
        ));
        let mut best = (f64::INFINITY, starts[0].clone());
        for start in starts {
            let (cost, has_converged) = self.test(&sample, &start, cancel)?;
            if cost + (UNFINISHED.sqrt() - 1.0) * self.scale_of(cost) < best.0 {
                best = (cost, start);
            }
            if has_converged && is_ranked {
                break;
            }
        }
        // Least squares can give a mean or a probability that the likelihood does not allow.
        let allowed = if best.0.is_infinite() && self.family().is_of_counts() {
            self.scan(inferred, cancel)?
        } else {
            Vec::new()
        };
        Ok(allowed.into_iter().next().unwrap_or(best.1))
    }

    /// What a difference of costs is measured against. A log-likelihood has no natural zero.
    fn scale_of(&self, cost: f64) -> f64 {
        if self.family() == Family::Own { 1.0 } else { cost }
    }

    /// How badly a run from `start` fits `sample` in the end, and whether it converges.
    fn test(&self, sample: &Columns, start: &Vector, cancel: &Cancel) -> Result<(f64, bool)> {
        cancel.check()?;
        let mut sample = sample.clone();
        self.approach_limits(&mut sample, start)?;
        let objective = self.misfit(&self.design, &self.model, &sample)?;
        if self.options.resists_outliers() {
            let distance = objective.residuals(start)?.iter().map(|r| r.abs().sqrt()).sum();
            return Ok((distance, false));
        }
        if start.iter().copied().any(is_tiny) {
            // No run can begin here until the fit has chosen its units.
            return Ok((UNFINISHED * objective.value(start)?, false));
        }
        let mut options = Options::new(cancel);
        options.settings.max_iter = Some(TEST_TRIALS);
        Ok(match Run::completed(self.task_of(objective), start.clone(), options, Keep::Nothing) {
            Ok(run) if run.has_converged() => (run.f(), true),
            Ok(run) if !matches!(run.status(), Some(Status::Infeasible | Status::Unbounded)) => {
                (run.f() + (UNFINISHED - 1.0) * self.scale_of(run.f()), false)
            }
            _ => (f64::INFINITY, false),
        })
    }

    /// A fit equal to the run's, with a positive width or a phase within ±π, if its own has not.
    /// A start that was given outside those ranges is respected.
    pub fn natural_end(&self, run: &Run) -> Result<Option<Vector>> {
        let has_turned =
            run.x().iter().zip(&self.start).any(|(x, start)| *x < 0.0 && *start >= 0.0);
        let may_differ = has_turned || self.model.graph.contains(is_wave);
        if !run.has_converged()
            || self.constraints.is_some()
            || !may_differ
            || !self.is_searched_whole()
        {
            return Ok(None);
        } else if self.is_alias(run.x())
            && !self.is_alias(&self.start)
            && let Some(slower) = self.slower_fit(run)?
        {
            return Ok(Some(slower));
        }
        let x = self.search().like(run.x(), &self.start)?;
        Ok(Some(x).filter(|x| x != run.x()))
    }

    /// Whether the search sees the very parameters and residuals of the fit.
    fn is_searched_whole(&self) -> bool {
        self.design.is_plain() && self.family() != Family::Own
    }

    fn search(&self) -> StartSearch<'_> {
        StartSearch::new(
            &self.model,
            &self.data,
            self.bounds(),
            &Vec::from_iter(0..self.start.len()),
        )
    }

    /// Whether a wave at `x` is above the sampling limit.
    pub fn is_alias(&self, x: &Vector) -> bool {
        self.is_searched_whole()
            && self.model.graph.contains(is_wave)
            && self.data.lines.len() <= ALIAS_ROWS
            && self.search().is_alias(x)
    }

    /// The best fit below the sampling limit, if it is equal to the run's.
    fn slower_fit(&self, run: &Run) -> Result<Option<Vector>> {
        let best = self.search().minima(run.x(), run.cancel())?.into_iter().next();
        let Some(best) = best else { return Ok(None) };
        let gap = (self.objective.value(&best)? - run.f()).abs();
        Ok((gap <= EQUAL * run.f() || self.is_exact(gap)).then_some(best))
    }

    /// A run from the search's own start, if the user's has led to a poor fit and this is clearly better.
    pub fn better_run(&self, run: &Run, watch: &mut dyn FnMut(&Run)) -> Result<Option<Run>> {
        let is_own_limit = run.status() == Some(Status::IterationLimit)
            && run.settings().max_iter.or(run.settings().max_evals).is_some();
        let may_retry =
            run.settings().retries && run.strategy() == "auto" && run.is_over() && !is_own_limit;
        if self.options.start.is_empty()
            || !may_retry
            || run.has_converged() && !self.is_poor(run)?
        {
            return Ok(None);
        }
        let all = Vec::from_iter(0..self.design.slots.len());
        let Ok(mut other) = self.best_start(&all, run.cancel()).and_then(|x| run.restarted(x))
        else {
            return Ok(None);
        };
        other.finish(watch)?;
        let gain = if self.family() == Family::Own {
            2.0 * (run.f() - other.f())
        } else {
            self.data.lines.len() as f64 * (run.f() / other.f()).ln()
        };
        let is_better =
            if run.has_converged() { gain > CLEARLY_BETTER } else { other.f() <= run.f() };
        Ok((is_better && other.has_converged() && self.objection(&other)?.is_none())
            .then_some(other))
    }

    /// Whether a converged fit leaves a pattern, or leaves more than it explains.
    fn is_poor(&self, run: &Run) -> Result<bool> {
        if self.family() == Family::Own {
            return Ok(false);
        }
        let found = self.estimates(run)?;
        let is_weak =
            || Ok(self.options.norm.is_some() || self.goodness(run, &found)?.r_squared < 0.5);
        Ok(!self.is_exact(found.rss) && (self.pattern(run, &found)?.is_some() || is_weak()?))
    }
}
