//! Mehrotra's predictor and corrector along the central path of a conic program.

use super::cone;
use super::elimination::Eliminator;
use super::newton::{Bound, Point, System};
use super::problem::{Answer, Conic};
use crate::linalg::Vector;
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::simd;

const MOST_ITERATIONS: usize = 100;
/// The path is left when the gap is this fraction of the objective, or this fraction of what it was.
const RELATIVE_GAP: f64 = 1e-12;
const SMALLEST_GAP: f64 = 1e-24;
/// The least and the greatest fraction of the way to the boundary that a move takes.
const FRACTION_TO_BOUNDARY: [f64; 2] = [0.99, 0.9999];
/// A move shorter than this fraction of Newton's shows that rounding has ended the progress.
const STUCK: f64 = 1e-4;
/// A guess at the multipliers is followed if it leaves this fraction of the first gap, for so many
/// iterations.
const WARM: (f64, usize) = (1e-3, 30);
/// With less than this fraction of it, rounding leaves no room to move within a cone.
const SHALLOWEST: f64 = 1e-10;

pub struct Path<'a> {
    system: System<'a>,
    eliminator: Eliminator<'a>,
    at: Point,
    /// The first slacks, and the first gap of each pair. They are the units of s and of s·y.
    units: (Vec<f64>, f64),
    pairs: f64,
    /// What the residuals could be worth in the objective, if `at` comes from a guess.
    warm_gap: Option<f64>,
}

impl<'a> Path<'a> {
    /// Starts on the central path of a program that has these sizes, in any units.
    pub fn new(program: &'a Conic, proximity: f64) -> Self {
        let system = System::new(program, proximity);
        let wide = |offset: f64, reach: f64| (offset.abs() + reach).max(f64::MIN_POSITIVE.sqrt());
        let rows = (0..program.rows.len()).map(|i| wide(program.offsets[i], program.reach(i)));
        let bounds = system.bounds.iter().map(|b| b.offset.max(0.1 * program.sizes[b.variable]));
        let mut s: Vec<f64> = rows.chain(bounds).collect();
        for cone in &program.cones {
            s[cone.start] = simd::norm(&s[cone.clone()]);
        }
        let is_open = |i: &usize| system.is_open[*i];
        let heads = program.cones.iter().map(|cone| cone.start);
        let heads: Vec<usize> = (0..s.len()).filter(is_open).chain(heads).collect();
        let pairs = heads.len().max(1) as f64;
        let costs = program.cost.abs().dot(&program.sizes);
        let gap = ((costs + program.curvature()) / pairs).max(f64::MIN_POSITIVE.sqrt());
        let zeros = vec![0.0; s.len()];
        let mut at = Point { v: Vector::zeros(program.cost.len()), s: zeros.clone(), y: zeros };
        heads.into_iter().for_each(|i| (at.s[i], at.y[i]) = (s[i], gap / s[i]));
        let eliminator = Eliminator::new(program, gap);
        Self { system, eliminator, at, units: (s, gap), pairs, warm_gap: None }
    }

    /// Starts far down the path instead, if v = 0 and the `guess` at the multipliers are nearly optimal.
    pub fn warmed(mut self, guess: &[f64]) -> Self {
        let System { program, bounds, is_open, .. } = &self.system;
        let ((slacks, unit), m) = (&self.units, guess.len());
        let offsets =
            program.offsets.iter().copied().chain(bounds.iter().map(|bound| bound.offset));
        let exact: Vec<f64> = offsets.collect();
        let mut at = Point { v: self.at.v.clone(), s: exact.clone(), y: guess.to_vec() };
        // A bound that v = 0 is on takes up what the rows leave of the gradient.
        let gradient = self.system.gradient(&at);
        let taken =
            |bound: &Bound| f64::from(bound.offset <= 0.0) * bound.sign * gradient[bound.variable];
        at.y.extend(bounds.iter().map(|bound| taken(bound).max(0.0)));
        let slope_left = |at: &Point| {
            let mut residual = self.system.gradient(at);
            for (y, bound) in at.y[m..].iter().zip(bounds) {
                residual[bound.variable] -= bound.sign * y;
            }
            residual.abs().dot(&program.sizes)
        };
        let plain = (0..slacks.len()).filter(|i| is_open[*i]).map(|i| i..i + 1);
        let (blocks, cold_gap) = (plain.chain(program.cones.iter().cloned()), unit * self.pairs);
        let apart = blocks.clone().map(|rows| simd::dot(&at.s[rows.clone()], &at.y[rows]).abs());
        let least =
            if program.cones.is_empty() { program.precision } else { SHALLOWEST * cold_gap };
        let gap = (slope_left(&at) + apart.sum::<f64>()).max(least);
        if gap > 0.0 && gap <= WARM.0 * cold_gap {
            for rows in blocks {
                let ratio = slacks[rows.start] * (slacks[rows.start] / unit);
                cone::centre(&mut at.s[rows.clone()], &mut at.y[rows], ratio, gap / self.pairs);
            }
            let misses =
                exact.iter().zip(&at.s).zip(&at.y).map(|((exact, s), y)| ((s - exact) * y).abs());
            if self.is_inside(&at) {
                self.warm_gap = Some(slope_left(&at) + misses.sum::<f64>());
                self.at = at;
            }
        }
        self
    }

    /// The answer, and the largest shift that made H convex on the way.
    pub fn follow(mut self, cancel: &Cancel) -> Result<(Answer, f64)> {
        let (program, cold_gap) = (self.system.program, self.units.1 * self.pairs);
        let zeros = vec![0.0; self.at.s.len()];
        let still = Point { v: self.at.v.clone(), s: zeros.clone(), y: zeros };
        // What the residuals that are left could be worth in the objective.
        let (mut unmet, mut largest_shift) = (self.warm_gap.unwrap_or(cold_gap), 0.0_f64);
        let mut has_arrived = false;
        for _ in 0..if self.warm_gap.is_some() { WARM.1 } else { MOST_ITERATIONS } {
            let gap = simd::dot(&self.at.s, &self.at.y);
            let wanted =
                (RELATIVE_GAP * program.objective(&self.at.v).abs()).max(program.precision);
            has_arrived = gap + unmet <= wanted.max(SMALLEST_GAP * cold_gap);
            if has_arrived {
                break;
            }
            let Some(equations) = self.system.factor(&self.at, &mut self.eliminator, cancel)?
            else {
                break;
            };
            largest_shift = largest_shift.max(self.eliminator.shift);
            let affine = self.system.direction((&self.at, &equations), 0.0, &still, cancel)?;
            let reach = self.longest_step(&affine).min(1.0);
            let crossed = simd::dot(&self.at.s, &affine.y) + simd::dot(&affine.s, &self.at.y);
            let reached = gap + reach * (crossed + reach * simd::dot(&affine.s, &affine.y));
            let centring = (reached / gap).clamp(0.0, 1.0).powi(3);
            let target = centring * gap / self.pairs;
            let mut direction =
                self.system.direction((&self.at, &equations), target, &affine, cancel)?;
            let mut longest_step = self.longest_step(&direction);
            if longest_step < 0.1 {
                // The correction has misled it, so it aims nearer and goes straight.
                let target = centring.max(0.3) * gap / self.pairs;
                direction =
                    self.system.direction((&self.at, &equations), target, &still, cancel)?;
                longest_step = self.longest_step(&direction);
            }
            let greatest_fraction = FRACTION_TO_BOUNDARY[usize::from(program.cones.is_empty())];
            let fraction = ((1.0 - centring).clamp(FRACTION_TO_BOUNDARY[0], greatest_fraction)
                * longest_step)
                .min(1.0);
            let next = self.moved(&direction, fraction);
            if !(fraction > STUCK && self.is_inside(&next)) {
                break;
            }
            let gives = equations.eliminated.give().iter().zip(&direction.y).zip(&next.y);
            let missed: f64 = gives.map(|((give, dy), y)| (give * dy * y).abs()).sum();
            if missed > 0.5 * (gap + unmet) {
                // The condensed equations have ceased to gain on their own error.
                self.eliminator.condensed = None;
            }
            (self.at, unmet) = (next, unmet * (1.0 - fraction) + fraction * missed);
        }
        let gap = simd::dot(&self.at.s, &self.at.y) + unmet;
        let is_near = has_arrived || gap <= RELATIVE_GAP * cold_gap;
        if self.warm_gap.is_some() && (largest_shift > 0.0 || !is_near) {
            let (cold, shift) = Self::new(program, 0.0).follow(cancel)?;
            return Ok((
                Answer { iterations: cold.iterations + self.eliminator.factorisations, ..cold },
                shift,
            ));
        }
        Ok((self.answer(gap), largest_shift))
    }

    fn moved(&self, direction: &Point, fraction: f64) -> Point {
        let moved = |at: &[f64], direction: &[f64]| {
            simd::zipped(at, direction, |at, direction| at + fraction * direction)
        };
        let v = Vector::from_vec(moved(self.at.v.as_slice(), direction.v.as_slice()));
        Point { v, s: moved(&self.at.s, &direction.s), y: moved(&self.at.y, &direction.y) }
    }

    fn is_inside(&self, point: &Point) -> bool {
        let cones = &self.system.program.cones;
        let holds = |u: &[f64]| cones.iter().all(|rows| cone::depth(&u[rows.clone()]) > 0.0);
        [point.v.as_slice(), &point.s, &point.y].into_iter().all(simd::all_finite)
            && holds(&point.s)
            && holds(&point.y)
    }

    /// The largest fraction of `direction` that keeps every slack and multiplier in its cone.
    fn longest_step(&self, direction: &Point) -> f64 {
        let mut most = f64::INFINITY;
        for (u, du) in [(&self.at.s, &direction.s), (&self.at.y, &direction.y)] {
            // Few entries set a record, and only those need a division.
            for (i, (u, du)) in u.iter().zip(du).enumerate() {
                if -du * most > *u && self.system.is_open[i] {
                    most = most.min(-u / du);
                }
            }
            for rows in &self.system.program.cones {
                most = most.min(cone::longest_step(&u[rows.clone()], &du[rows.clone()]));
            }
        }
        most
    }

    /// Of a slack and its multiplier, the one that is smaller in its own units counts as 0.
    fn answer(mut self, gap: f64) -> Answer {
        let (program, (slacks, unit)) = (self.system.program, &self.units);
        for (i, size) in slacks.iter().enumerate() {
            let is_slack = self.at.s[i] / size > self.at.y[i] * size / unit;
            if is_slack && self.system.is_open[i] {
                self.at.y[i] = 0.0;
            }
        }
        let [lower, upper] = &program.bounds;
        let of_fixed = |j: usize, _, slope: f64| if lower[j] < upper[j] { 0.0 } else { slope };
        let mut bound_multipliers = self.system.gradient(&self.at).map_with_location(of_fixed);
        let Point { v, y: mut multipliers, .. } = self.at;
        let of_bounds = multipliers.split_off(program.rows.len());
        for (y, Bound { variable, sign, .. }) in of_bounds.into_iter().zip(&self.system.bounds) {
            bound_multipliers[*variable] += sign * y;
        }
        let (v, iterations) = (v.sup(lower).inf(upper), self.eliminator.factorisations);
        Answer { v, multipliers, bound_multipliers, gap, iterations, sides: None }
    }
}
