//! Seeded guesses at parameters, each from the range that its role and the data give it.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;

use super::periodogram::Record;
use super::reading::Reading;
use super::roles::{Occurrence, Role, Step, Sum};
use crate::data::Columns;
use crate::formula::{Graph, Node};
use crate::linalg::Vector;
use crate::problem::Limits;

/// How often a value is drawn again for being out of bounds.
const TRIES: usize = 4;
/// The narrowest feature that is tried spans about one row in 2 to this power.
const FINEST: u32 = 6;
/// The slowest wave that is tried, in cycles across the data.
const FEWEST_CYCLES: f64 = 0.2;

/// What is known of the wave at a occurrence.
struct Band {
    record: Record,
    /// The peaks of the periodogram of the data, and those of the latest residuals.
    peaks: [Vec<f64>; 2],
}

pub struct Drawer<'a> {
    graph: &'a Graph,
    data: &'a Columns,
    bounds: &'a Limits,
    occurrences: &'a [Occurrence],
    /// Parallel to `occurrences`.
    bands: Vec<Option<Band>>,
    /// The rows to draw from, in the order of the predictor.
    pub rows: Vec<usize>,
}

/// 10 to a power drawn evenly between `low` and `high`.
fn decades(random: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(low + (high - low) * random.f64())
}

/// People mostly write a model so that its parameters are positive.
fn usual_sign(random: &mut Rng) -> f64 {
    if random.u8(..4) == 0 { -1.0 } else { 1.0 }
}

impl<'a> Drawer<'a> {
    /// `signal` has the measured value at each row of `data`.
    pub fn new(
        (graph, occurrences): (&'a Graph, &'a [Occurrence]),
        (data, signal): (&'a Columns, &[f64]),
        bounds: &'a Limits,
        rows: Vec<usize>,
    ) -> Self {
        // Cycles across the record do not depend on parameters that only shift or stretch it.
        let reading = Reading { graph, data, x: &vec![1.0; bounds.len()] };
        let band = |occurrence: &Occurrence| {
            let Role::Frequency(_) = occurrence.role else { return None };
            let record =
                Record::new((0..signal.len()).map(|i| reading.shape(occurrence, i)).collect())?;
            Some(Band { peaks: [record.peaks(signal), Vec::new()], record })
        };
        Self {
            graph,
            data,
            bounds,
            occurrences,
            bands: occurrences.iter().map(band).collect(),
            rows,
        }
    }

    pub fn has_waves(&self) -> bool {
        self.bands.iter().any(Option::is_some)
    }

    /// Looks for waves in `residuals`, which has an entry for each row of the data.
    pub fn listen(&mut self, residuals: &[f64]) {
        self.bands
            .iter_mut()
            .flatten()
            .for_each(|band| band.peaks[1] = band.record.peaks(residuals));
    }

    /// Whether some parameter without bounds puts all of its waves above the sampling limit.
    pub fn is_alias(&self, x: &Vector) -> bool {
        let reading = Reading { graph: self.graph, data: self.data, x: x.as_slice() };
        let waves = || {
            self.occurrences.iter().zip(&self.bands).filter_map(|(occurrence, band)| {
                let (Role::Frequency(argument), Some(Band { record, .. })) =
                    (&occurrence.role, band)
                else {
                    return None;
                };
                let is_column = |id: &_| matches!(self.graph.node(*id), Node::Column(_));
                let columns = self.graph.reachable(&[*argument]).into_iter().filter(is_column);
                let angle = if columns.count() == 1 { *argument } else { occurrence.term };
                let [first, last] = record.ends.map(|row| reading.value(angle, row));
                Some((occurrence.parameter, (last - first).abs() > TAU * record.most_cycles))
            })
        };
        let is_open = |j: usize| self.bounds.lower[j] <= 0.0 && self.bounds.upper[j].is_infinite();
        waves().any(|(j, _)| is_open(j) && waves().all(|(other, is_over)| other != j || is_over))
    }

    /// `x` with new values for `chosen`. `misfit` is parallel to `rows`, or empty.
    pub fn draw(&self, x: &Vector, chosen: &[usize], misfit: &[f64], random: &mut Rng) -> Vector {
        let (mut x, mut open) = (x.clone(), chosen.to_vec());
        chosen.iter().for_each(|j| x[*j] = f64::NAN);
        random.shuffle(&mut open);
        while !open.is_empty() {
            let reading = Reading { graph: self.graph, data: self.data, x: x.as_slice() };
            let ready = |j: usize| {
                let own = self
                    .occurrences
                    .iter()
                    .enumerate()
                    .filter(move |(_, occurrence)| occurrence.parameter == j);
                own.filter(move |(_, occurrence)| is_ready(&reading, occurrence))
            };
            // A slope goes before an offset, which is then placed by it.
            let urgency = |j: usize| {
                let of = |occurrence: &Occurrence| {
                    (occurrence.distance, !self.graph.varies_by_row(occurrence.term))
                };
                ready(j).map(|(_, occurrence)| of(occurrence)).min().unwrap_or((usize::MAX, true))
            };
            let next = (0..open.len()).min_by_key(|place| urgency(open[*place])).unwrap_or(0);
            let (j, nearest) = (open[next], urgency(open[next]).0);
            let is_telling = |occurrence: &Occurrence| {
                matches!(occurrence.role, Role::Level(_) | Role::Frequency(_))
            };
            let usable = ready(j)
                .filter(|(_, occurrence)| occurrence.distance == nearest || is_telling(occurrence));
            let usable: Vec<usize> = usable.map(|(number, _)| number).collect();
            let mut value = f64::NAN;
            for _ in 0..TRIES {
                let Some(number) = random.choice(&usable) else { break };
                value = self.at_site(&reading, *number, misfit, random);
                if value.is_finite() && self.bounds.excess(j, value) <= 0.0 {
                    break;
                }
            }
            let value = if value.is_finite() { value } else { self.without_role(random) };
            x[open.swap_remove(next)] = self.inside(j, value, random);
        }
        x
    }

    /// For a value outside its bounds: one drawn from the range, or its mirror image in a lone bound.
    fn inside(&self, j: usize, value: f64, random: &mut Rng) -> f64 {
        match (self.bounds.lower[j], self.bounds.upper[j]) {
            _ if self.bounds.excess(j, value) <= 0.0 => value,
            (low, high) if (high - low).is_finite() => low + random.f64() * (high - low),
            (low, high) => 2.0 * value.max(low).min(high) - value,
        }
    }

    /// A number of the data, its inverse, or a number near 1.
    fn without_role(&self, random: &mut Rng) -> f64 {
        let datum = random.choice(&self.data.values).map_or(1.0, |column| column[self.row(random)]);
        let size = [datum, datum.recip(), 1.0, 1.0][random.usize(..4)];
        usual_sign(random) * decades(random, -1.5, 1.5) * if size.is_normal() { size } else { 1.0 }
    }

    fn row(&self, random: &mut Rng) -> usize {
        self.rows[random.usize(..self.rows.len())]
    }

    /// Of 1, 2, 4, … rows, the one where `cost` is least, so that every scale has its chance.
    /// `cost` takes a place in `rows`.
    fn favoured_row(&self, random: &mut Rng, cost: impl Fn(usize) -> f64) -> usize {
        let entrants = (0..1 << random.u32(..FINEST)).map(|_| random.usize(..self.rows.len()));
        let best = entrants.map(|place| (cost(place), place)).min_by(|a, b| a.0.total_cmp(&b.0));
        self.rows[best.map_or(0, |(_, place)| place)]
    }

    fn ends(&self) -> [usize; 2] {
        [self.rows[0], self.rows[self.rows.len() - 1]]
    }

    fn at_site(&self, reading: &Reading, number: usize, misfit: &[f64], random: &mut Rng) -> f64 {
        let (occurrence, row) = (&self.occurrences[number], self.row(random));
        let reaching = |target: f64| reading.solve(occurrence, row, target, true);
        let value = match &occurrence.role {
            Role::Balance(sum) => self.balance(reading, occurrence, sum, misfit, random),
            Role::Level(sum) => reaching(-sum.sign * reading.others(sum, row)),
            Role::Unit => reaching(decades(random, -0.5, 0.5)),
            Role::Phase => reaching(PI * (2.0 * random.f64() - 1.0)),
            Role::Exponent => {
                reaching(decades(random, -0.7, 0.7) * if random.bool() { 1.0 } else { -1.0 })
            }
            Role::Base(exponent) => {
                let rate = self.rate(random, |row| reading.value(*exponent, row));
                reaching(if random.bool() { rate } else { -rate }.exp())
            }
            Role::Rate => {
                let rate =
                    usual_sign(random) * self.rate(random, |row| reading.shape(occurrence, row));
                reading.solve(occurrence, row, rate * reading.shape(occurrence, row), false)
            }
            Role::Frequency(_) => self.bands[number].as_ref().map_or(f64::NAN, |band| {
                let [first, last] = band.record.ends.map(|row| reading.shape(occurrence, row));
                let rate = usual_sign(random) * TAU * band.cycles(random) / (last - first).abs();
                reading.solve(occurrence, row, rate * reading.shape(occurrence, row), false)
            }),
        };
        let is_shifted = |step: &Step| matches!(step, Step::Sum(sum) if !sum.others.is_empty());
        let is_even = occurrence.is_even() && !occurrence.steps.iter().any(is_shifted);
        if is_even { value.abs() } else { value }
    }

    /// A factor that makes `shape` change by about 1, from where it is least to some other row.
    fn rate(&self, random: &mut Rng, shape: impl Fn(usize) -> f64) -> f64 {
        let count = (1 << random.u32(..=FINEST)) / 2;
        let rows = self.ends().into_iter().chain((0..count).map(|_| self.row(random)));
        let mut values: Vec<f64> = rows.map(shape).filter(|value| value.is_finite()).collect();
        values.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()));
        let change = values.iter().map(|value| (value - values[0]).abs()).find(|size| *size > 0.0);
        decades(random, -0.7, 0.5) / change.unwrap_or(f64::NAN)
    }

    /// The term cancels the others at a row or beyond the data, or else is of their size.
    fn balance(
        &self,
        reading: &Reading,
        occurrence: &Occurrence,
        sum: &Sum,
        misfit: &[f64],
        random: &mut Rng,
    ) -> f64 {
        let cancelling = |row: usize| -sum.sign * reading.others(sum, row);
        let is_difference = sum.others.iter().any(|addend| addend.sign != sum.sign);
        let varies = self.graph.varies_by_row(occurrence.term);
        let (within, beyond) = if is_difference { (0.7, 0.9) } else { (0.25, 0.35) };
        let chance = random.f64();
        if chance < within && (is_difference || !occurrence.is_even()) {
            // A feature is most needed where the fit is worst.
            let row = self.favoured_row(random, |i| misfit.get(i).map_or(0.0, |r| -r.abs()));
            // Exactly at the row there may be a pole, or 0/0.
            let aside = (cancelling(self.row(random)) - cancelling(row)) / self.rows.len() as f64;
            let blur = if aside == 0.0 { cancelling(row) * (random.f64() - 0.7) } else { aside };
            return reading.solve(occurrence, row, cancelling(row) + random.f64() * blur, true);
        } else if chance < beyond && !varies {
            let mut ends = self.ends();
            random.shuffle(&mut ends);
            let [near, far] = ends.map(cancelling);
            if near != far {
                let target = near + (near - far) * decades(random, -2.0, 1.0);
                return reading.solve(occurrence, ends[0], target, true);
            }
        }
        let row = self.favoured_row(random, |place| {
            let row = self.rows[place];
            let size = if varies { reading.shape(occurrence, row) } else { cancelling(row) };
            if size == 0.0 { f64::INFINITY } else { size.abs() }
        });
        let row = if random.u8(..3) == 0 { self.row(random) } else { row };
        let size = decades(random, -0.7, 0.7) * decades(random, -0.7, 0.7);
        reading.solve(occurrence, row, -cancelling(row) * size, true)
    }
}

fn is_ready(reading: &Reading, occurrence: &Occurrence) -> bool {
    reading.knows(&occurrence.needs)
        && match &occurrence.role {
            Role::Balance(sum) | Role::Level(sum) => {
                sum.others.iter().any(|addend| reading.knows(&addend.parameters))
            }
            _ => true,
        }
}

impl Band {
    /// A peak of a periodogram, or any frequency up to the sampling limit.
    fn cycles(&self, random: &mut Rng) -> f64 {
        let peaks = &self.peaks[random.usize(..2)];
        let peak = peaks.get((random.f64().powi(2) * peaks.len() as f64) as usize);
        match (peak, random.u8(..8)) {
            (Some(peak), 0..3) => *peak,
            // The square of a wave, or its size, has twice its frequency.
            (Some(peak), 3) => 0.5 * peak,
            (Some(peak), 4) => 1.5 * peak * random.f64(),
            _ => decades(random, FEWEST_CYCLES.log10(), self.record.most_cycles.log10()),
        }
    }
}
