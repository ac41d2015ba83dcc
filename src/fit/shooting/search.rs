//! Rounds of drawing and descending, which collect the minima.

use std::ops::Range;

use fastrand::Rng;

use super::descent::{Phase, Shot, Trajectories};
use super::magnitudes::Magnitudes;
use crate::data::Columns;
use crate::fit::design::Design;
use crate::fit::pattern::is_patterned;
use crate::fit::rows::{alike, spread_rows, weighted};
use crate::fit::search::{Squares, descend};
use crate::fit::solved::{Evaluator, System};
use crate::formula::{Formula, Id, Node};
use crate::linalg::Vector;
use crate::problem::Limits;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The most work, as an evaluation counts it: about a second.
const BUDGET: usize = 40_000_000;
const ROWS: usize = 400;
const EXPERIMENTS: usize = 6;
/// The draws of which the best begins a round.
const BATCH: usize = 8;
/// The steps of one phase, and the gain below which it ends.
const STEPS: usize = 30;
const GAINS: [f64; 2] = [1e-2, 1e-4];
/// Sums of squares within this fraction belong to one minimum, or to its mirror images.
const SAME: f64 = 2e-3;
/// A best fit is believed once it is reached so often and its residuals show no pattern, or else so often.
const HITS: [usize; 2] = [4, 14];
const KEPT: usize = 4;

pub struct Shooting<'a> {
    pub design: &'a Design,
    pub system: &'a System,
    pub model: &'a Formula,
    pub bounds: &'a Limits,
    /// Each free slot, with the parameters that it sets.
    pub free: &'a [(usize, Range<usize>)],
    /// Whether the origin is near enough that a fit without a pattern ends the search.
    pub is_brief: bool,
}

/// The right side of each response, in order.
fn branches(model: &Formula, mut root: Id, count: usize) -> Vec<Id> {
    let mut found = Vec::new();
    while let Node::If(_, own, rest) = model.graph.node(root)
        && found.len() + 1 < count
    {
        found.push(own);
        root = rest;
    }
    [found, vec![root]].concat()
}

impl Shooting<'_> {
    /// Some rows of some experiments, by response, experiment and time.
    fn sample(&self, data: &Columns, response: &[usize]) -> Columns {
        let all = alike(data, &self.system.keys);
        let data = data.select(&Vec::from_iter(
            all.iter().step_by(all.len().div_ceil(EXPERIMENTS)).flatten().copied(),
        ));
        let data = data.select(&spread_rows(self.model, &data, ROWS));
        let mut curves = alike(&data, &[response, &self.system.keys].concat());
        let times = &data.values[self.system.time];
        curves.iter_mut().for_each(|rows| rows.sort_by(|a, b| times[*a].total_cmp(&times[*b])));
        data.select(&curves.concat())
    }

    /// Minima, best first, as the values of the free slots. The other parameters are those of `origin`.
    pub fn minima(&self, data: &Columns, origin: &Vector, cancel: &Cancel) -> Result<Vec<Vector>> {
        let (model, slots) = (self.model, &self.design.slots);
        let response = Vec::from_iter(
            model.graph.symbols.columns.iter().position(|name| name == "[response]"),
        );
        let data = self.sample(data, &response);
        let (times, rows) = (&data.values[self.system.time], data.lines.len());
        let residual = weighted(model, &data, |graph, [left, right]| graph.sub(right, left));
        let mut ordered = times.to_vec();
        ordered.sort_by(f64::total_cmp);
        let until = |share: usize| {
            Vec::from_iter((0..rows).filter(|row| times[*row] <= ordered[(rows - 1) * share / 4]))
        };
        let stretches = [until(1), until(2), until(4)];
        let evaluators = stretches
            .iter()
            .filter_map(|rows| self.design.evaluator(&residual, &data.select(rows)).transpose())
            .collect::<Result<Vec<Evaluator>>>()?;

        // Until the last phase, each response counts by its own size.
        let mut left = model.copied(&model.roots[..1], |node| node);
        left.graph.symbols.variables.truncate(slots.len());
        let measured = Vector::from_vec(
            Design { unknowns: None, slots: slots.clone() }.values(&left, &data, origin)?,
        );
        let roots = data.values.get(model.graph.symbols.columns.len());
        let (mut weights, mut sizes) = (Vector::zeros(rows), Vec::new());
        let count = response
            .first()
            .map_or(1.0, |column| crate::support::simd::largest(&data.values[*column]));
        let rights = branches(model, model.roots[1], count as usize);
        for own in alike(&data, &response) {
            let weighed = own
                .iter()
                .map(|row| (measured[*row] * roots.map_or(1.0, |roots| roots[*row])).abs())
                .fold(0.0, f64::max);
            own.iter()
                .for_each(|row| weights[*row] = if weighed > 0.0 { weighed.recip() } else { 0.0 });
            let number =
                response.first().map_or(0, |column| data.values[*column][own[0]] as usize - 1);
            sizes.extend(rights.get(number).map(|right| {
                (*right, [measured.select_rows(&own).min(), measured.select_rows(&own).max()])
            }));
        }
        let weights = stretches.each_ref().map(|rows| weights.select_rows(rows));
        let values = slots.values(&data, 0, origin);
        let known = Vec::from_iter(
            (0..slots.len())
                .map(|slot| self.free.iter().all(|own| own.0 != slot).then_some(values[slot])),
        );
        let magnitudes = Magnitudes::new(self.system, model, &sizes, &data, &known);

        // Where the data take both signs, so may the initial values.
        let is_signed = measured.min() < -0.2 * measured.amax();
        let in_rates = self.system.rates.pattern.iter().map(|(_, slot)| *slot);
        let is_initial = |slot: usize| {
            self.system.slots.contains(&slot) && !in_rates.clone().any(|own| own == slot)
        };
        let shared = Trajectories {
            free: self.free,
            bounds: self.bounds,
            x: origin.clone().into(),
            work: Default::default(),
        };
        let last = Phase {
            shared: &shared,
            evaluator: &evaluators[2],
            pull: 0.0,
            weights: None,
            units: None,
        };
        let (mut random, mut minima, mut hits) = (Rng::with_seed(1990), Vec::<Shot>::new(), 0);
        for round in 0.. {
            cancel.check()?;
            let phases: &[(usize, f64)] = match round % 4 {
                0 | 2 => &[(2, 0.8), (2, 0.3), (2, 0.0)],
                1 => &[(2, 0.0)],
                _ => &[(0, 0.0), (1, 0.0), (2, 0.0)],
            };
            let phase = |(stretch, pull): (usize, f64)| Phase {
                evaluator: &evaluators[stretch],
                pull,
                weights: Some(&weights[stretch]),
                ..last
            };
            let base = minima.first().filter(|_| round % 3 == 2).map(|best| &best.values);
            let draw = |_| {
                let sizes = magnitudes.draw(&mut random);
                let mut drawn = Vector::from_fn(self.free.len(), |k, _| {
                    let is_negative = random.u8(..if is_signed { 3 } else { 12 }) == 0
                        && (round > 3 || is_initial(self.free[k].0) && is_signed);
                    base.filter(|_| random.bool()).map_or(
                        sizes[self.free[k].0] * if is_negative { -1.0 } else { 1.0 },
                        |base| base[k],
                    )
                });
                // Two rates can often trade places.
                if let Some(base) = base.filter(|_| random.u8(..4) == 0) {
                    drawn = base.clone();
                    drawn.swap_rows(random.usize(..base.len()), random.usize(..base.len()));
                }
                phase(phases[0]).shoot(drawn, false)
            };
            let first = match round {
                0 if self.is_brief => {
                    Some(Vector::from_fn(self.free.len(), |k, _| values[self.free[k].0]))
                }
                _ => (0..BATCH)
                    .filter_map(draw)
                    .min_by(|a, b| Phase::rss(a).total_cmp(&Phase::rss(b)))
                    .map(|best| best.values),
            };
            let found = first.and_then(|mut values| {
                let units = values.map_with_location(|k, _, value| {
                    if is_signed && is_initial(self.free[k].0) { value.abs() } else { 0.0 }
                });
                for own in phases.iter().map(|own| Phase { units: Some(&units), ..phase(*own) }) {
                    values = descend(&own, own.shoot(values, true)?, STEPS, GAINS[0]).values;
                }
                Some(descend(&last, last.shoot(values, true)?, STEPS, GAINS[1]))
            });
            if let Some(found) = found {
                let ratio = Phase::rss(&found) / minima.first().map_or(f64::INFINITY, Phase::rss);
                hits = if ratio < 1.0 - SAME { 1 } else { hits + usize::from(ratio <= 1.0 + SAME) };
                let is_known = |own: &Shot| {
                    own.values
                        .iter()
                        .zip(&found.values)
                        .all(|(a, b)| (a - b).abs() <= 0.05 * a.abs())
                };
                minima.retain(|own| !is_known(own) || Phase::rss(own) <= Phase::rss(&found));
                minima.extend((!minima.iter().any(is_known)).then_some(found));
                // Of equal fits, the one with fewer negative parameters is the likelier.
                let rank = |own: &Shot| {
                    Phase::rss(own)
                        * (1.0
                            + SAME * own.values.iter().filter(|value| **value < 0.0).count() as f64)
                };
                minima.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
                minima.truncate(KEPT);
            }
            let is_believed = minima.first().is_some_and(|best| {
                let is_exact = best.residuals.component_mul(&weights[2]).amax() <= 1e-3;
                let is_noise =
                    is_exact || !is_patterned(best.residuals.component_mul(&weights[2]).as_slice());
                let wanted = if self.is_brief { [1, 2] } else { HITS };
                hits >= wanted[usize::from(!is_noise)] || is_exact && round >= 2 * wanted[0]
            });
            if is_believed || shared.work.get() > if self.is_brief { BUDGET / 50 } else { BUDGET } {
                break;
            }
        }
        Ok(minima.into_iter().map(|shot| shot.values).collect())
    }
}
