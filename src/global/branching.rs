//! Branch and bound around the local solver.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use super::bounding::{Bounder, Remains};
use super::cell::{Cell, Domain, centre, is_thin, simplest, thin};
use super::certificate::Certificate;
use super::effort::{Budget, Effort, Fate};
use super::feasibility::feasible_box;
use super::survey::model;
use crate::interval::{Enclosure, Grade, Interval};
use crate::linalg::Vector;
use crate::problem::{Goal, Limits, Task};
use crate::solve::Run;
use crate::solve::optimality::Status;
use crate::support::error::{Result, fail};

/// The work that one trial of the local solver is counted as, besides its factorisations.
const TRIAL_WORK: u64 = 5000;
/// Passes over the constraints in search of the bounds that they imply.
const BOUNDING_PASSES: usize = 8;

/// The box in which linear programs look for those bounds, against the size of x.
const TRIAL_BOX: f64 = 1e6;
/// The gap that may be left, as a fraction of how much f varies.
const GAP: f64 = 1e-7;
/// A local run starts from a relaxation's solution once in so many boxes.
const GUESS_PERIOD: usize = 64;
/// The seeded points at which that is measured.
const SAMPLES: usize = 31;

/// The lowest bound goes first.
struct Waiting(Remains);

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.bound.total_cmp(&self.0.bound)
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting {}

pub struct GlobalSearch {
    bounder: Bounder,
    effort: Effort,
    bounded: BinaryHeap<Waiting>,
    /// The boxes with no bound yet. They take turns with the others, which a pole would starve.
    unbounded: VecDeque<Remains>,
    /// The least value seen at a start, whether or not the run from there kept it.
    tried: f64,
    /// How far above the bound the global minimum may be left.
    gap: f64,
    local_runs: usize,
}

impl GlobalSearch {
    /// Refuses a task that it cannot take.
    pub fn new(task: &Task, budget: Budget) -> Result<Self> {
        let (mut model, n) =
            (model(task, crate::support::limits::PROOF_NODES)?, task.objective.size());
        if task.objective.goal() == Goal::Root {
            fail!("a system of equations has no global search"; "use `lsq`, whose lower bound can prove that there is no root");
        }
        let constraints = task.constraints.as_deref();
        let bounds = constraints.map_or(Limits::open(n), |given| given.bounds().clone());
        let general = Vec::from_iter(model.rows.iter().copied().filter(|row| !row.is_bound));
        let (f, rows) = (
            model.function()?,
            general
                .into_iter()
                .map(|row| Ok((model.row(row)?, row.allowed())))
                .collect::<Result<_>>()?,
        );
        let range = |j: usize| Interval::new(bounds.lower[j], bounds.upper[j].max(bounds.lower[j]));
        let domain: Cell = (0..n).map(range).collect();
        let (domain, effort) = (Domain(domain), Effort::new(budget));
        let (cutoff, best) = (f64::INFINITY, centre(&domain.0));
        Ok(Self {
            bounder: Bounder { f, rows, bounds, domain, budget, cutoff, best, goal: cutoff },
            effort,
            bounded: BinaryHeap::new(),
            unbounded: VecDeque::new(),
            tried: cutoff,
            gap: 0.0,
            local_runs: 1,
        })
    }

    /// Goes on from the finished run `best`, and leaves in it the run to the lowest point found.
    pub fn finish(mut self, best: &mut Run, watch: &mut dyn FnMut(&Run)) -> Result<Certificate> {
        self.bound_domain(best)?;
        let (cancel, domain) = (best.cancel().clone(), self.bounder.domain.0.clone());
        self.admit(best);
        let Limits { lower, upper } = &self.bounder.bounds;
        let is_empty = lower.iter().zip(upper).any(|(low, high)| low > high);
        let (mut obstacle, mut turn) = (None::<Remains>, 0_usize);
        if !is_empty {
            self.examine(domain.clone(), f64::NEG_INFINITY);
        }
        while self.lowest() < self.goal()
            && self.effort.goes_on(self.bounder.work(), 2 * self.waiting() * domain.len(), &cancel)
            && let Some(next) = self.take(turn)
        {
            turn += 1;
            // No centre satisfies an equation, so under constraints a run starts now and then.
            let is_due = !self.bounder.rows.is_empty() && turn.is_power_of_two();
            self.try_from(&centre(&next.cell), next.sample, is_due, best, watch)?;
            if let Some(guess) =
                next.guess.as_ref().filter(|_| is_due || turn.is_multiple_of(GUESS_PERIOD))
            {
                self.try_from(guess, f64::INFINITY, true, best, watch)?;
            }
            match self.bounder.domain.halves(&next.cell, &|j| next.weights[j]) {
                Some(halves) => {
                    self.effort.record(next.cell, Fate::Cut);
                    halves.into_iter().for_each(|half| self.examine(half, next.bound));
                }
                None => {
                    let x = simplest(&next.cell);
                    let sample = self.bounder.f.value(&thin(&x)).0.high;
                    let is_lowest = obstacle.as_ref().is_none_or(|known| next.bound < known.bound);
                    self.try_from(
                        &x,
                        sample,
                        is_lowest && !self.bounder.rows.is_empty(),
                        best,
                        watch,
                    )?;
                    self.effort.record(next.cell.clone(), Fate::Undecided);
                    obstacle = if is_lowest { Some(next) } else { obstacle };
                }
            }
        }
        self.effort.work = self.bounder.work();
        let (cutoff, goal) = (self.bounder.cutoff, self.goal());
        let bound =
            obstacle.iter().fold(self.lowest().min(cutoff), |least, own| least.min(own.bound));
        for Remains { cell, bound, .. } in
            self.bounded.into_iter().map(|own| own.0).chain(self.unbounded)
        {
            self.effort.record(cell, if bound >= goal { Fate::TooHigh } else { Fate::Undecided });
        }
        Ok(Certificate {
            bound: if cutoff.is_finite() { bound.min(best.f()) } else { bound },
            gap: self.gap,
            domain,
            obstacle: obstacle.filter(|own| own.bound < goal).map(|own| own.cell),
            local_runs: self.local_runs,
            effort: self.effort,
            best: (best.x().clone(), cutoff),
        })
    }

    /// Gives the variables that lack them the bounds that the constraints imply, and f ≤ f at the end of `run`.
    fn bound_domain(&mut self, run: &Run) -> Result<()> {
        let Bounder { f, rows, bounds, domain: Domain(domain), best, .. } = &mut self.bounder;
        let is_open = |domain: &Cell| !domain.iter().all(|range| range.is_bounded());
        if !is_open(domain) {
            return Ok(());
        }
        let (x, near) = (run.x().as_slice(), Domain::around(run.x().as_slice()));
        // A margin keeps the best point itself well inside.
        let value = feasible_box(rows, bounds, x, &near.0)
            .map(|cell| f.value(&cell))
            .filter(|own| own.1 > Grade::Undefined);
        let level = Interval::new(
            f64::NEG_INFINITY,
            value
                .map_or(f64::INFINITY, |(range, _)| range.high + 0.01 * range.magnitude().max(1.0)),
        );
        for _ in 0..BOUNDING_PASSES {
            for (function, allowed) in
                rows.iter_mut().map(|(row, allowed)| (row, *allowed)).chain([(&mut *f, level)])
            {
                // If they cannot hold, the search finds so.
                let mut narrower = domain.clone();
                function.value(domain);
                if is_open(domain) && function.narrow_to_value(&mut narrower, allowed).is_some() {
                    *domain = narrower;
                }
            }
        }
        *best = x.to_vec();
        let mut domain = domain.clone();
        if is_open(&domain) && value.is_some() {
            // If a convex set is well inside a trial box wherever it meets it, it has no point outside.
            let reach = TRIAL_BOX * run.x().amax().max(1.0);
            let whole = [&domain[..], &[self.bounder.f.value(&domain).0.tightened(level)]].concat();
            let far = |j: usize| {
                Interval::within(
                    x.get(j).copied().unwrap_or(run.f()),
                    if j < x.len() { reach } else { reach * reach },
                )
            };
            let trial = Vec::from_iter(whole.iter().enumerate().map(|(j, own)| {
                Interval::new(
                    if own.low.is_finite() { own.low } else { far(j).low },
                    if own.high.is_finite() { own.high } else { far(j).high },
                )
            }));
            let (mut relaxation, mut cell) = (self.bounder.relaxation(&domain), trial.clone());
            for (j, sign) in
                (0..2).flat_map(|_| (0..whole.len()).flat_map(|j| [(j, 1.0), (j, -1.0)]))
            {
                relaxation.narrow(&mut cell, j, sign);
            }
            let is_closed = |j: usize| {
                (whole[j].low.is_finite() || cell[j].low > trial[j].low)
                    && (whole[j].high.is_finite() || cell[j].high < trial[j].high)
            };
            if (0..whole.len()).all(is_closed) {
                domain = cell[..x.len()].to_vec();
            }
        }
        self.bounder.domain = Domain(domain);
        Ok(())
    }

    /// A bound that is high enough, with room to spare for the rounding of f.
    fn goal(&self) -> f64 {
        let cutoff = self.bounder.cutoff;
        cutoff - 0.5 * self.gap
    }

    fn waiting(&self) -> usize {
        self.bounded.len() + self.unbounded.len()
    }

    fn lowest(&self) -> f64 {
        let first = self.unbounded.front().or(self.bounded.peek().map(|own| &own.0));
        first.map_or(f64::INFINITY, |own| own.bound)
    }

    fn take(&mut self, turn: usize) -> Option<Remains> {
        let is_open = self.bounded.peek().is_some_and(|own| own.0.bound < self.goal());
        match is_open && (turn.is_multiple_of(2) || self.unbounded.is_empty()) {
            true => self.bounded.pop().map(|own| own.0),
            false => self.unbounded.pop_front(),
        }
    }

    fn examine(&mut self, cell: Cell, bound: f64) {
        match self.bounder.examine(cell.clone(), bound, self.goal()) {
            Ok(remains) if remains.bound.is_finite() => self.bounded.push(Waiting(remains)),
            Ok(remains) => self.unbounded.push_back(remains),
            Err(fate) => self.effort.record(cell, fate),
        }
    }

    /// The median of how far f in `cell` is from `value`; infinite if it seems constant.
    fn variation(&mut self, cell: &[Interval], value: f64) -> f64 {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sample = || {
            let x: Vec<f64> =
                cell.iter().map(|range| range.low + range.width() * random.f64()).collect();
            (self.bounder.f.value(&thin(&x)).0.middle() - value).abs()
        };
        let mut distances: Vec<f64> =
            (0..SAMPLES).map(|_| sample()).filter(|distance| distance.is_normal()).collect();
        distances.sort_by(f64::total_cmp);
        distances.get(distances.len() / 2).copied().unwrap_or(f64::INFINITY)
    }

    /// The gap at the best point `x`, where f is in `range`. A wide box must not widen it, so it goes
    /// by the variation near x too, and is never more than seven decimals or seven digits of f.
    fn gap_at(&mut self, x: &[f64], range: Interval) -> f64 {
        let (domain, value) = (self.bounder.domain.finite(x), range.middle());
        let near = |(x, whole): (&f64, &Interval)| {
            Interval::within(*x, x.abs().max(whole.width() / 16.0)).tightened(*whole)
        };
        let near: Cell = x.iter().zip(&domain).map(near).collect();
        let variation = self.variation(&domain, value).min(self.variation(&near, value));
        // No bound can be nearer than the rounding of f.
        (GAP * variation.min(value.abs().max(1.0)))
            .max(16.0 * range.width().max(f64::EPSILON * value.abs()))
    }

    /// Takes the end of `run` for the best point, if it is proven to be feasible and lower than the best so far.
    fn admit(&mut self, run: &Run) -> bool {
        let Bounder { f, rows, bounds, domain, cutoff, .. } = &mut self.bounder;
        let is_hopeful = run.f() < *cutoff && run.status() != Some(Status::Infeasible);
        let Some(cell) = is_hopeful
            .then(|| {
                feasible_box(rows, bounds, run.x().as_slice(), &domain.finite(run.x().as_slice()))
            })
            .flatten()
        else {
            return false;
        };
        let (range, grade) = f.value(&cell);
        if grade == Grade::Undefined || range.high >= *cutoff {
            return false;
        }
        let gap = self.gap_at(&centre(&cell), range);
        // The proof may be of a point beside the run's, and must then speak for it.
        let is_beside =
            run.f() >= range.low - gap || is_thin(&cell) && centre(&cell) == run.x().as_slice();
        if is_beside {
            (self.bounder.cutoff, self.bounder.best, self.gap) = (range.high, centre(&cell), gap);
        }
        is_beside
    }

    /// Runs the local solver from `x`, if that `is_due` or if its value `sample` is a clear gain.
    fn try_from(
        &mut self,
        x: &[f64],
        sample: f64,
        is_due: bool,
        best: &mut Run,
        watch: &mut dyn FnMut(&Run),
    ) -> Result<()> {
        let holds = |(row, allowed): &mut (Enclosure, Interval)| {
            let (range, grade) = row.value(&thin(x));
            grade > Grade::Undefined && range.meet(*allowed).is_some()
        };
        let is_gain = sample + 0.25 * self.gap < self.tried.min(self.bounder.cutoff)
            && self.bounder.rows.iter_mut().all(holds);
        if !is_gain && !is_due {
            return Ok(());
        }
        self.bounder.f.work += TRIAL_WORK;
        // A run cannot start where a derivative is not finite, as for √x at 0, but it can next to it.
        let beside = |side: f64| {
            let nudged =
                |x: &f64| x + side * (2.0 * x.abs() * f64::EPSILON).max(f64::EPSILON.powi(3));
            best.restarted(Vector::from_iterator(x.len(), x.iter().map(nudged))).ok()
        };
        let Some(unmoved) = [0.0, 1.0, -1.0].into_iter().find_map(beside) else { return Ok(()) };
        self.tried = if is_gain { sample } else { self.tried };
        let mut run = unmoved.clone();
        run.finish(watch)?;
        self.local_runs += 1;
        self.bounder.f.work +=
            run.counts().trials as u64 * (TRIAL_WORK + (x.len() as u64).pow(3) / 16);
        if self.admit(&run) {
            *best = run;
        }
        // A method may leave a start that is better than where it ends.
        if sample + 0.25 * self.gap < self.bounder.cutoff && self.admit(&unmoved) {
            *best = unmoved;
        }
        Ok(())
    }
}
