//! Candidates for the start of any model: with all the groups alike, and then group by group.

use std::ops::Range;

use rayon::prelude::*;

use super::Fit;
use super::rows::alike;
use super::search::StartSearch;
use super::shooting::Shooting;
use super::slots::Labels;
use crate::data::Columns;
use crate::formula::Formula;
use crate::linalg::Vector;
use crate::problem::Limits;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// So many of the pooled fits, and of the fits to a single group, are candidates for what the groups share.
const POOLED: usize = 3;
const SINGLE: usize = 3;
/// Of more groups than this, only so many choose among the candidates.
const JUDGES: usize = 12;
/// A candidate with this many times the least RSS is no rival.
const RIVAL: f64 = 2.0;
/// An implicit model has so many draws judged by its true residuals, and keeps so many.
const DRAWS: [usize; 2] = [300, 5];

/// A slot that is searched, and the parameters that take its value.
type Free = (usize, Range<usize>);

/// A sum of squares that stands for the loss.
pub struct Search<'a> {
    pub fit: &'a Fit,
    pub model: &'a Formula,
    pub bounds: Limits,
    pub cancel: &'a Cancel,
}

fn set(x: &mut Vector, free: &[Free], values: &Vector) {
    free.iter()
        .zip(values)
        .for_each(|((_, places), value)| x.as_mut_slice()[places.clone()].fill(*value));
}

impl Search<'_> {
    fn rss(&self, data: &Columns, x: &Vector) -> Result<f64> {
        let fit = self.fit;
        let mut model =
            if fit.design.unknowns.is_some() { fit.model.clone() } else { self.model.clone() };
        model.graph.symbols.columns.clone_from(&self.model.graph.symbols.columns);
        let squares = fit
            .design
            .values(&super::residual(&model, data, None)?, data, x)?
            .into_iter()
            .map(|r| r * r);
        // A row at which an explicit model has only a limit has no say yet.
        Ok(squares
            .map(|own| {
                if !own.is_nan() {
                    own
                } else if fit.design.unknowns.is_some() {
                    f64::INFINITY
                } else {
                    0.0
                }
            })
            .sum())
    }

    /// The values of the `free` slots at the minima on `data`, best first.
    fn minima(
        &self,
        data: &Columns,
        x: &Vector,
        free: &[Free],
        is_brief: bool,
    ) -> Result<Vec<Vector>> {
        let design = &self.fit.design;
        if let Some(system) = design.system() {
            return Shooting {
                design,
                system,
                model: self.model,
                bounds: &self.bounds,
                free,
                is_brief,
            }
            .minima(data, x, self.cancel);
        }
        let chosen = Vec::from_iter(free.iter().map(|own| own.0));
        let (model, flat, origin) = design.slots.flattened(self.model, data, x, &chosen);
        let mut bounds = Limits::open(origin.len());
        for (slot, places) in free {
            bounds.lower[*slot] = self.bounds.lower.rows_range(places.clone()).min();
            bounds.upper[*slot] = self.bounds.upper.rows_range(places.clone()).max();
        }
        let search = StartSearch::new(&model, &flat, bounds, &chosen);
        let mut found = search.minima(&origin, self.cancel)?;
        if design.unknowns.is_none() {
            return Ok(found.iter().map(|all| all.select_rows(&chosen)).collect());
        }
        // The difference of an equation's sides can be small where its solution is far off.
        found.extend(search.draws(&origin, if is_brief { 0 } else { DRAWS[0] })?);
        let (sample, mut x) =
            (data.select(&super::rows::spread_rows(self.model, data, DRAWS[0])), x.clone());
        let mut ranked = Vec::new();
        for values in found.iter().map(|all| all.select_rows(&chosen)) {
            set(&mut x, free, &values);
            ranked.push((self.rss(&sample, &x)?, values));
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.dedup_by(|later, earlier| later.0 <= 1.01 * earlier.0);
        Ok(ranked.into_iter().take(DRAWS[1]).map(|(_, values)| values).collect())
    }

    /// Fits the `slots` that go by `labels` in each group of `data`, and leaves the others.
    fn fit_groups(
        &self,
        data: &Columns,
        x: &mut Vector,
        slots: &[usize],
        labels: &Labels,
    ) -> Result<()> {
        let all = &self.fit.design.slots;
        let fitted = |rows: Vec<usize>| {
            let own = all
                .by(labels)
                .filter(|slot| slots.contains(slot))
                .map(|slot| (slot, all.all[slot].place(data, rows[0])));
            let free = Vec::from_iter(own.map(|(slot, place)| (slot, place..place + 1)));
            let best = if free.is_empty() {
                None
            } else {
                self.minima(&data.select(&rows), x, &free, true)?.into_iter().next()
            };
            Ok(best.map(|values| (free, values)))
        };
        let found = alike(data, &[labels.column])
            .into_par_iter()
            .map(fitted)
            .collect::<Result<Vec<_>>>()?;
        found.iter().flatten().for_each(|(free, values)| set(x, free, values));
        Ok(())
    }

    /// Starts with new values in the `slots`, the likeliest first.
    pub fn candidates(&self, data: &Columns, slots: &[usize]) -> Result<Vec<Vector>> {
        let (all, origin) = (&self.fit.design.slots, &self.fit.start);
        let free = Vec::from_iter(slots.iter().map(|slot| (*slot, all.all[*slot].places.clone())));
        let whole = |values: &Vector| {
            let mut x = origin.clone();
            set(&mut x, &free, values);
            self.bounds.project(&x)
        };
        let mut found = Vec::from_iter(self.minima(data, origin, &free, false)?.iter().map(whole));
        let groupings = all.groupings();
        let Some(main) =
            groupings.iter().find(|labels| all.by(labels).any(|slot| slots.contains(&slot)))
        else {
            return Ok(found);
        };
        // Groups that lie far apart mislead the pooled fit about what they share.
        let groups = alike(data, &[main.column]);
        found.truncate(POOLED);
        for rows in groups
            .iter()
            .step_by(groups.len().div_ceil(SINGLE))
            .filter(|rows| rows.len() > free.len())
        {
            let is_integrated = self.fit.design.system().is_some();
            let from = found.first().filter(|_| is_integrated).unwrap_or(origin);
            let own = self.minima(&data.select(rows), from, &free, is_integrated)?;
            found.extend(own.first().map(whole));
        }
        let judges = data.select(&Vec::from_iter(
            groups.iter().step_by(groups.len().div_ceil(JUDGES)).flatten().copied(),
        ));
        let mut ranked = Vec::new();
        for mut x in found {
            groupings
                .iter()
                .try_for_each(|labels| self.fit_groups(&judges, &mut x, slots, labels))?;
            ranked.push((self.rss(&judges, &x)?, x));
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Each candidate that is kept costs a whole run, which for differential equations is dear.
        let most = ranked
            .first()
            .filter(|_| self.fit.design.system().is_some())
            .map_or(f64::INFINITY, |best| RIVAL * best.0);
        ranked.retain(|own| own.0 <= most);
        ranked.dedup_by(|later, earlier| {
            later.0 <= 1.01 * earlier.0
                && (&later.1 - &earlier.1)
                    .zip_fold(&earlier.1, true, |is, gap, x| is && gap.abs() <= 0.1 * x.abs())
        });
        let mut found = Vec::from_iter(ranked.into_iter().map(|(_, x)| x));
        if groups.len() > JUDGES {
            found.truncate(1);
            found.iter_mut().try_for_each(|x| {
                groupings.iter().try_for_each(|labels| self.fit_groups(data, x, slots, labels))
            })?;
        }
        Ok(found)
    }
}
