//! Finds the parameters of a model from its formula and the data alone.
//!
//! Parameters that enter linearly are solved for. The others are drawn from the ranges that their
//! roles give them, and the best draws descend to minima, on a sample of the rows.

mod draw;
mod explore;
mod marquardt;
mod natural;
mod periodogram;
mod projection;
mod reading;
mod roles;
mod separation;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::pattern::is_patterned;
use super::rows::{spread_rows, weighted};
use crate::data::Columns;
use crate::formula::{Formula, Graph};
use crate::linalg::Vector;
use crate::problem::Limits;
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::simd::norm;
use draw::Drawer;
use explore::{Explorer, SAME};
pub use marquardt::{Squares, descend};
use natural::Symmetries;
use projection::{Guess, Projection};
use reading::Reading;
pub use roles::is_wave;
use separation::Separation;

/// The rows on which minima are sought, those on which they are compared, and those on which the
/// best is finished.
const ROWS: [usize; 3] = [300, 3000, 50_000];
/// How often a search is made again on rows that the first sample lacked.
const SECOND_LOOKS: usize = 3;
/// A signal is faint if its fit leaves this fraction of the variance.
const FAINT: f64 = 0.5;
const FINAL_STEPS: usize = 200;
const FINAL_TOLERANCE: f64 = 1e-12;
/// A minimum with this many times the least sum of squares is no rival.
const RIVAL: f64 = 1.5;
/// The fraction of the data's size below which residuals are rounding error, and that below which
/// two curves are the same.
const EXACT: f64 = 1e-13;
const SAME_CURVE: f64 = 1e-7;
/// Draws that tell the rows at which the model is never finite.
const PROBES: usize = 32;
const SEED: u64 = 1990;

pub struct StartSearch<'a> {
    model: &'a Formula,
    data: &'a Columns,
    bounds: Limits,
    /// The right side less the left, and the same times √weight.
    difference: Formula,
    residual: Formula,
    separation: Separation,
    occurrences: Vec<roles::Occurrence>,
}

impl<'a> StartSearch<'a> {
    /// A search for the parameters `free`.
    pub fn new(model: &'a Formula, data: &'a Columns, mut bounds: Limits, free: &[usize]) -> Self {
        let subtract = |graph: &mut Graph, [left, right]: [_; 2]| graph.sub(right, left);
        let (difference, residual) =
            (weighted(model, &Columns::default(), subtract), weighted(model, data, subtract));
        let separation = Separation::of(&residual, free);
        let occurrences = roles::occurrences(&difference, &separation);
        // A limit on a width is not meant to be dodged by a negative one.
        for j in 0..bounds.len() {
            let nearest = || {
                occurrences
                    .iter()
                    .filter(|occurrence| occurrence.parameter == j && occurrence.distance == 0)
            };
            let is_width = nearest().count() > 0 && nearest().all(roles::Occurrence::is_even);
            if is_width && bounds.upper[j] > 0.0 && bounds.upper[j].is_finite() {
                bounds.lower[j] = bounds.lower[j].max(0.0);
            }
        }
        Self { model, data, bounds, difference, residual, separation, occurrences }
    }

    fn projection(&self, data: &Columns) -> Result<Projection<'_>> {
        Projection::new(&self.residual, &self.separation, &self.bounds, data)
    }

    /// The left side at each row, times √weight if `is_weighted`.
    fn measured(&self, data: &Columns, x: &Vector, is_weighted: bool) -> Vec<f64> {
        let reading = Reading { graph: &self.model.graph, data, x: x.as_slice() };
        let weights =
            data.values.get(self.model.graph.symbols.columns.len()).filter(|_| is_weighted);
        let at = |row: usize| {
            reading.value(self.model.roots[0], row) * weights.map_or(1.0, |weights| weights[row])
        };
        (0..data.lines.len()).map(at).collect()
    }

    fn drawer(&self, origin: &Vector) -> Drawer<'_> {
        let signal = self.measured(self.data, origin, false);
        let rows = spread_rows(self.model, self.data, ROWS[0]);
        Drawer::new(
            (&self.difference.graph, &self.occurrences),
            (self.data, &signal),
            &self.bounds,
            rows,
        )
    }

    /// Whether a wave at `x` is faster than the data can tell.
    pub fn is_alias(&self, x: &Vector) -> bool {
        self.drawer(x).is_alias(x)
    }

    /// Minima of the sum of squares, best first. Parameters that are not free are as in `origin`.
    pub fn minima(&self, origin: &Vector, cancel: &Cancel) -> Result<Vec<Vector>> {
        let mut drawer = self.drawer(origin);
        let mut minima = self.explore(&mut drawer, origin, cancel)?;
        let is_sampled = self.data.lines.len() > ROWS[0] && !self.separation.nonlinear.is_empty();
        for _ in 0..if is_sampled { SECOND_LOOKS } else { 0 } {
            let Some(best) = minima.first() else { break };
            let rows = self.defined(&spread_rows(self.model, self.data, ROWS[2]), &minima)?;
            if rows.is_empty() {
                break;
            }
            let judge = self.projection(&self.data.select(&rows))?;
            let Some(known) = judge.solve(best.clone()) else { break };
            let Some(telling) = self.telling_rows(&rows, &known, &drawer.rows) else { break };
            drawer.rows = telling;
            let others = self.explore(&mut drawer, best, cancel)?;
            match others.first().and_then(|x| judge.solve(x.clone())) {
                Some(other) if other.rss < (1.0 - SAME) * known.rss => minima = others,
                _ => break,
            }
        }
        let sample = self.defined(&spread_rows(self.model, self.data, ROWS[0]), &minima)?;
        if sample.is_empty() {
            return Ok(minima);
        }
        let (sample, positive) = (self.data.select(&sample), Vector::zeros(origin.len()));
        let projection = self.projection(&sample)?;
        let symmetries = self.symmetries(&projection, &sample, origin);
        Ok(minima
            .into_iter()
            .map(|x| symmetries.ordered(symmetries.natural(x, &positive)))
            .collect())
    }

    /// Seeded draws, of which every other has made a few steps downhill.
    pub fn draws(&self, origin: &Vector, count: usize) -> Result<Vec<Vector>> {
        let (drawer, mut random) = (self.drawer(origin), Rng::with_seed(SEED));
        let projection = self.projection(&self.data.select(&drawer.rows))?;
        let draw = |number: usize| {
            let guess = projection.solve(drawer.draw(
                origin,
                &self.separation.nonlinear,
                &[],
                &mut random,
            ))?;
            Some(projection.descend(guess, number % 2 * 6, SAME).x)
        };
        Ok((0..count).filter_map(draw).collect())
    }

    /// The minima that are found on the drawer's rows, and then finished on more and more.
    fn explore(
        &self,
        drawer: &mut Drawer,
        origin: &Vector,
        cancel: &Cancel,
    ) -> Result<Vec<Vector>> {
        let mut random = Rng::with_seed(SEED);
        let probes: Vec<Vector> = (0..PROBES)
            .map(|_| drawer.draw(origin, &self.separation.nonlinear, &[], &mut random))
            .collect();
        drawer.rows = self.defined(&drawer.rows, &probes)?;
        if drawer.rows.is_empty() {
            return Ok(Vec::new());
        }
        let (sample, whole) = (self.data.select(&drawer.rows), self.projection(self.data)?);
        let mut explorer = Explorer {
            projection: &self.projection(&sample)?,
            drawer,
            all_residuals: &|x| whole.residuals(x),
            floor: (EXACT * norm(&self.measured(&sample, origin, true))).powi(2),
            random,
        };
        let mut minima: Vec<Vector> =
            explorer.minima(origin, cancel)?.into_iter().map(|guess| guess.x).collect();
        minima = self.finish(minima, &drawer.rows, cancel)?;
        let mut seen = drawer.rows.len();
        for (count, finished) in [(ROWS[1], minima.len()), (ROWS[2], 1)] {
            let rows = self.defined(&spread_rows(self.model, self.data, count), &minima)?;
            if rows.len() > seen {
                let rest = minima.split_off(finished.min(minima.len()));
                minima = [self.finish(minima, &rows, cancel)?, rest].concat();
                seen = rows.len();
            }
        }
        Ok(minima)
    }

    /// Rows for another look, if `fit` on `rows` shows that the sample `tried` may have missed
    /// something: a narrow feature, which leaves a pattern, or a faint one.
    fn telling_rows(&self, rows: &[usize], fit: &Guess, tried: &[usize]) -> Option<Vec<usize>> {
        let misfit = fit.residuals();
        if is_patterned(misfit) {
            let mut worst: Vec<usize> = (0..rows.len()).collect();
            worst.sort_unstable_by(|a, b| misfit[*b].abs().total_cmp(&misfit[*a].abs()));
            let mut kept: FxHashSet<usize> = tried.iter().copied().collect();
            kept.extend(worst.iter().take(ROWS[0] / 2).map(|place| rows[*place]));
            return Some(rows.iter().copied().filter(|row| kept.contains(row)).collect());
        }
        let measured = self.measured(&self.data.select(rows), &fit.x, true);
        let mean = crate::support::simd::sum(&measured) / rows.len() as f64;
        let total: f64 = measured.iter().map(|value| (value - mean).powi(2)).sum();
        let more = spread_rows(self.model, self.data, ROWS[1]);
        Some(more).filter(|more| fit.rss > FAINT * total && more.len() > tried.len())
    }

    /// `x` or an equal fit, as natural as `start` was.
    pub fn like(&self, x: &Vector, start: &Vector) -> Result<Vector> {
        let sample = self.data.select(&spread_rows(self.model, self.data, ROWS[0]));
        Ok(self.symmetries(&self.projection(&sample)?, &sample, x).natural(x.clone(), start))
    }

    fn symmetries<'b>(
        &'b self,
        projection: &'b Projection<'b>,
        sample: &'b Columns,
        x: &Vector,
    ) -> Symmetries<'b> {
        let Self { difference, occurrences, bounds, .. } = self;
        let tolerance = (SAME_CURVE * norm(&self.measured(sample, x, true))).powi(2);
        Symmetries { projection, difference, occurrences, sample, bounds, tolerance }
    }

    /// Those of `rows` at which the model is finite for some of `points`.
    fn defined(&self, rows: &[usize], points: &[Vector]) -> Result<Vec<usize>> {
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        let projection = self.projection(&self.data.select(rows))?;
        let mut is_defined = vec![false; rows.len()];
        for parts in points.iter().filter_map(|x| projection.parts(x)) {
            for (place, is_defined) in is_defined.iter_mut().enumerate() {
                *is_defined |= parts[place..].iter().step_by(rows.len()).all(|v| v.is_finite());
            }
            if !is_defined.contains(&false) {
                break;
            }
        }
        Ok(rows
            .iter()
            .zip(is_defined)
            .filter_map(|(row, is_kept)| is_kept.then_some(*row))
            .collect())
    }

    /// Takes the rivals among `minima` all the way down on `rows`, and sorts them anew.
    fn finish(&self, minima: Vec<Vector>, rows: &[usize], cancel: &Cancel) -> Result<Vec<Vector>> {
        let projection = self.projection(&self.data.select(rows))?;
        let mut guesses: Vec<Guess> =
            minima.into_iter().filter_map(|x| projection.solve(x)).collect();
        let least = guesses.iter().map(|guess| guess.rss).fold(f64::INFINITY, f64::min);
        let steps = (FINAL_STEPS * ROWS[0] / rows.len()).clamp(FINAL_STEPS / 20, FINAL_STEPS);
        for guess in guesses.iter_mut().filter(|guess| guess.rss <= RIVAL * least) {
            cancel.check()?;
            *guess = projection.descend(guess.clone(), steps, FINAL_TOLERANCE);
        }
        guesses.sort_by(|a, b| a.rss.total_cmp(&b.rss));
        Ok(guesses.into_iter().map(|guess| guess.x).collect())
    }
}
