//! Deciding one box in the search for the global minimum.
//!
//! A part of a box is dropped only if f is above the cutoff there, or if no global minimiser can
//! be there, or if a face that is kept is at least as low.

use super::cell::{Cell, Domain, centre, thin};
use super::curvature::is_positive_definite;
use super::effort::{Budget, Fate};
use super::newton::{Affine, Expansion};
use super::relaxation::Relaxation;
use crate::interval::{Enclosure, Grade, Interval};
use crate::problem::Limits;

/// Sweeps of coordinate descent for the multipliers. Any multipliers give a true bound.
const SWEEPS: usize = 12;

/// Above this many variables, dense linear programs would use the budget up.
const MOST_RELAXED: usize = 60;

pub struct Bounder {
    pub f: Enclosure,
    /// Each constraint that is no bound, with its range.
    pub rows: Vec<(Enclosure, Interval)>,
    pub bounds: Limits,
    pub domain: Domain,
    pub budget: Budget,
    /// The value to beat, and the point that has it.
    pub cutoff: f64,
    pub best: Vec<f64>,
    /// A bound that needs no tightening.
    pub goal: f64,
}

/// What is left of a box.
pub struct Remains {
    pub cell: Cell,
    /// f is at least this at any global minimiser in it.
    pub bound: f64,
    /// How much each variable adds to the doubt.
    pub weights: Vec<f64>,
    /// f at the centre is at most this.
    pub sample: f64,
    /// Where the linear relaxation is least.
    pub guess: Option<Vec<f64>>,
}

/// A constraint that may bind in a box.
struct Binding {
    row: usize,
    grade: Grade,
    slopes: Vec<Interval>,
}

impl Bounder {
    pub fn work(&self) -> u64 {
        self.f.work + self.rows.iter().map(|(row, _)| row.work).sum::<u64>()
    }

    fn at_most_cutoff(&self) -> Interval {
        Interval::new(f64::NEG_INFINITY, self.cutoff)
    }

    /// Narrows a box until that gains little, or until its bound reaches `goal`.
    pub fn examine(&mut self, cell: Cell, bound: f64, goal: f64) -> Result<Remains, Fate> {
        let weights = vec![0.0; cell.len()];
        let mut remains = Remains { cell, bound, weights, sample: f64::INFINITY, guess: None };
        self.goal = goal;
        loop {
            let before = remains.cell.clone();
            self.pass(&mut remains)?;
            if remains.bound > self.cutoff {
                return Err(Fate::TooHigh);
            } else if remains.bound >= goal
                || self.work() >= self.budget.0
                || !self.domain.has_shrunk(&before, &remains.cell)
            {
                return Ok(remains);
            }
        }
    }

    fn pass(&mut self, remains: &mut Remains) -> Result<(), Fate> {
        let Remains { cell, bound, weights, sample, guess } = remains;
        let (binding, wanted) = (self.binding(cell)?, self.at_most_cutoff());
        let (range, grade) = self.f.value(cell);
        if grade == Grade::Undefined {
            return Err(Fate::NoValue);
        }
        *bound = bound.max(range.low);
        self.f.narrow_to_value(cell, wanted).ok_or(Fate::TooHigh)?;
        weights.fill(0.0);
        if grade == Grade::Broken {
            *sample = self.f.value(&thin(&centre(cell))).0.high;
            return Ok(());
        }
        let mut slopes = self.f.gradient();
        let is_free = |j: &usize| {
            // A slope of 0 at one point says nothing of the next.
            let ignores =
                |row: &Binding| row.grade == Grade::Smooth && row.slopes[*j] == Interval::ZERO;
            binding.iter().all(|row| ignores(row) && !cell[*j].is_point())
        };
        let free: Vec<usize> = (0..cell.len()).filter(is_free).collect();
        if grade == Grade::Smooth {
            let mut allowed = vec![Interval::ENTIRE; cell.len()];
            free.iter().for_each(|j| allowed[*j] = self.allowed_slope(*j, cell[*j]));
            if slopes.iter().zip(&allowed).any(|(slope, allowed)| slope.meet(*allowed).is_none()) {
                return Err(Fate::Sloping);
            }
            self.f.narrow_to_slopes(cell, &allowed).ok_or(Fate::Narrowed)?;
        }
        for &j in &free {
            match slopes[j] {
                _ if !cell[j].is_bounded() => {}
                slope if slope.low >= 0.0 && !cell[j].is_point() => cell[j].high = cell[j].low,
                slope if slope.high <= 0.0 && !cell[j].is_point() => cell[j].low = cell[j].high,
                _ => {}
            }
        }
        let expansion = (grade == Grade::Smooth
            && self.budget.affords_matrices(cell.len())
            && cell.iter().all(|range| range.is_bounded()))
        .then(|| Expansion::new(&mut self.f, cell));
        let middle = centre(cell);
        let value = match &expansion {
            Some(expansion) => {
                for (j, slope) in slopes.iter_mut().enumerate() {
                    *slope = slope.tightened(expansion.row(j).range(cell, None));
                }
                expansion.value
            }
            None => self.f.value(&thin(&middle)).0,
        };
        *sample = value.high;
        let form = Affine { value, slopes: &slopes, centre: &middle };
        *bound = bound.max(form.range(cell, None).low);
        spread(weights, &slopes, cell);
        if let Some(expansion) = &expansion {
            *bound = bound.max(self.second_order_bound(expansion, cell));
            if *bound <= self.cutoff {
                self.narrow_by_curvature(expansion, cell, &free)?;
            }
        }
        if binding.iter().any(|row| row.grade < Grade::Continuous) {
            weights.fill(0.0);
        } else if !binding.is_empty() {
            *bound = bound.max(self.lagrangian_bound(&form, &binding, cell)?);
            binding.iter().for_each(|row| spread(weights, &row.slopes, cell));
            if *bound < self.goal && cell.len() <= MOST_RELAXED {
                (*bound, *guess) = self.relaxed_bound(cell, *bound)?;
            }
        }
        Ok(())
    }

    /// The planes below f and of the constraints.
    pub fn relaxation(&mut self, cell: &[Interval]) -> Relaxation {
        let (mut relaxation, flips) =
            (Relaxation::new(), fastrand::Rng::with_seed(self.f.work).u64(..));
        relaxation.add(&mut self.f, (Interval::ENTIRE, true), cell, &self.best, flips);
        self.rows.iter_mut().for_each(|(row, allowed)| {
            relaxation.add(row, (*allowed, false), cell, &self.best, flips)
        });
        relaxation
    }

    /// Narrows `cell` by its linear relaxation, and gives the least f of that, and where it is.
    fn relaxed_bound(
        &mut self,
        cell: &mut Cell,
        bound: f64,
    ) -> Result<(f64, Option<Vec<f64>>), Fate> {
        let (mut relaxation, n) = (self.relaxation(cell), cell.len());
        let values = self
            .f
            .value(cell)
            .0
            .meet(Interval::new(bound.min(self.cutoff), self.cutoff))
            .ok_or(Fate::TooHigh)?;
        let mut wider = [&cell[..], &[values]].concat();
        let least = relaxation.narrow(&mut wider, n, 1.0);
        let least = least.filter(|first| {
            wider[n].low >= self.goal || relaxation.narrow_all(&mut wider, first).is_some()
        });
        self.f.work += relaxation.work;
        let least =
            least.ok_or(if self.cutoff.is_finite() { Fate::TooHigh } else { Fate::Infeasible })?;
        cell.copy_from_slice(&wider[..n]);
        Ok((bound.max(wider[n].low), Some(least[..n].to_vec())))
    }

    /// Narrows `cell` to the constraints, and gives those that are not slack all over it.
    fn binding(&mut self, cell: &mut [Interval]) -> Result<Vec<Binding>, Fate> {
        let mut binding = Vec::new();
        for (row, (function, allowed)) in self.rows.iter_mut().enumerate() {
            let (range, grade) = function.value(cell);
            if grade == Grade::Undefined || function.narrow_to_value(cell, *allowed).is_none() {
                return Err(Fate::Infeasible);
            } else if grade < Grade::Smooth || range.high >= 0.0 || allowed.is_point() {
                binding.push(Binding { row, grade, slopes: function.gradient() });
            }
        }
        Ok(binding)
    }

    /// The derivative at a minimiser is 0, unless a bound keeps the variable from going downhill.
    fn allowed_slope(&self, j: usize, range: Interval) -> Interval {
        Interval::new(
            if range.high >= self.bounds.upper[j] { f64::NEG_INFINITY } else { 0.0 },
            if range.low <= self.bounds.lower[j] { f64::INFINITY } else { 0.0 },
        )
    }

    /// By Taylor's theorem; and where f is convex, by its tangent plane at the best point.
    fn second_order_bound(&mut self, expansion: &Expansion, cell: &[Interval]) -> f64 {
        let n = cell.len();
        let offsets: Cell =
            (0..n).map(|j| cell[j] - Interval::point(expansion.centre[j])).collect();
        let term = |i: usize| {
            let (row, offset) = (expansion.row(i).slopes, offsets[i]);
            let earlier = (0..i).filter(|j| row[*j] != Interval::ZERO).map(|j| row[j] * offsets[j]);
            parabola(expansion.gradient[i] + earlier.sum(), Interval::point(row[i].low), offset)
        };
        let taylor = (expansion.value + (0..n).map(term).sum()).low;
        self.f.work += 4 * (n * n) as u64;
        let holds_best = cell.iter().zip(&self.best).all(|(range, x)| range.holds(*x));
        if !holds_best || !is_positive_definite(expansion.hessian.clone(), n) {
            return taylor;
        }
        let value = self.f.value(&thin(&self.best)).0;
        let tangent = Affine { value, slopes: &self.f.gradient(), centre: &self.best };
        taylor.max(tangent.range(cell, None).low)
    }

    fn narrow_by_curvature(
        &mut self,
        expansion: &Expansion,
        cell: &mut [Interval],
        free: &[usize],
    ) -> Result<(), Fate> {
        let mut inner = Vec::new();
        for &j in free {
            let allowed = self.allowed_slope(j, cell[j]);
            // Along a line on which f is concave, it is least at an end.
            match (expansion.row(j).slopes[j].high < 0.0, allowed.low == 0.0, allowed.high == 0.0) {
                (true, true, true) => return Err(Fate::Concave),
                (true, true, false) => cell[j].high = cell[j].low,
                (true, false, true) => cell[j].low = cell[j].high,
                (false, true, true) => inner.push(j),
                _ => expansion.row(j).narrow(cell, j, allowed).ok_or(Fate::NoRoot)?,
            }
        }
        expansion.narrow(cell, &inner, &mut self.f.work).ok_or(Fate::NoRoot)
    }

    /// Where the constraints hold, f ≥ f + Σ λᵢcᵢ. Near a minimiser, the right λ makes that nearly
    /// level, so that its mean-value form is tight.
    fn lagrangian_bound(
        &mut self,
        f: &Affine,
        binding: &[Binding],
        cell: &mut [Interval],
    ) -> Result<f64, Fate> {
        let (n, point, wanted) = (cell.len(), thin(f.centre), self.at_most_cutoff());
        let (mut value, mut slopes) = (f.value, f.slopes.to_vec());
        for (own, multiplier) in binding.iter().zip(self.multipliers(f.slopes, binding, cell)) {
            let (function, allowed) = &mut self.rows[own.row];
            let row =
                Affine { value: function.value(&point).0, slopes: &own.slopes, centre: f.centre };
            row.narrow_all(cell, *allowed).ok_or(Fate::Infeasible)?;
            let multiplier = Interval::point(if multiplier.is_finite() { multiplier } else { 0.0 });
            value = value + multiplier * row.value;
            slopes
                .iter_mut()
                .zip(row.slopes)
                .for_each(|(sum, slope)| *sum = *sum + multiplier * *slope);
        }
        self.f.work += ((binding.len() + 1) * n * (2 * n + SWEEPS)) as u64;
        let lagrangian = Affine { value, slopes: &slopes, centre: f.centre };
        lagrangian.narrow_all(cell, wanted).ok_or(Fate::TooHigh)?;
        Ok(lagrangian.range(cell, None).low)
    }

    /// The least squares of the Lagrangian's slopes. A slope that a bound can bear does not count.
    fn multipliers(
        &self,
        gradient: &[Interval],
        binding: &[Binding],
        cell: &[Interval],
    ) -> Vec<f64> {
        let mut rest = centre(gradient);
        let mut multipliers = vec![0.0; binding.len()];
        for _ in 0..SWEEPS {
            for (row, multiplier) in binding.iter().zip(&mut multipliers) {
                let (mut along, mut size) = (0.0, 0.0);
                for j in
                    (0..cell.len()).filter(|j| !self.allowed_slope(*j, cell[*j]).holds(rest[*j]))
                {
                    let slope = row.slopes[j].middle();
                    (along, size) = (along + slope * rest[j], size + slope * slope);
                }
                let least = if self.rows[row.row].1.is_point() { f64::NEG_INFINITY } else { 0.0 };
                let next =
                    if size > 0.0 { (*multiplier - along / size).max(least) } else { *multiplier };
                let change = next - std::mem::replace(multiplier, next);
                rest.iter_mut()
                    .zip(&row.slopes)
                    .for_each(|(rest, slope)| *rest += change * slope.middle());
            }
        }
        multipliers
    }
}

/// Its lower end is at most the least of slope·d + ½·curvature·d² for d in `offset`.
fn parabola(slope: Interval, curvature: Interval, offset: Interval) -> Interval {
    if !curvature.is_bounded() {
        return Interval::ENTIRE;
    }
    let half = Interval::point(0.5) * curvature;
    let at = |d: f64| (slope + half * Interval::point(d)) * Interval::point(d);
    let ends = at(offset.low).hull(at(offset.high));
    let vertex = -slope / curvature;
    match curvature.low > 0.0 && vertex.meet(offset).is_some() {
        true => ends.hull(Interval::point(0.5) * vertex * slope),
        false => ends,
    }
}

/// Adds each variable's share of the spread of a function with these `slopes`.
fn spread(weights: &mut [f64], slopes: &[Interval], cell: &[Interval]) {
    let own = |j: usize| {
        if cell[j].is_point() || slopes[j] == Interval::ZERO {
            0.0
        } else {
            slopes[j].magnitude() * cell[j].width()
        }
    };
    let total: f64 = (0..cell.len()).map(own).sum();
    if total.is_normal() {
        weights.iter_mut().enumerate().for_each(|(j, weight)| *weight += own(j) / total);
    }
}
