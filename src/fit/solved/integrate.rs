//! Integrates the states together with their sensitivities S = ∂x/∂p, by S′ = f_x S + f_p.
//!
//! Tsitouras's explicit pair begins. Where stability and not accuracy limits its steps, BDF takes over.

use std::cell::RefCell;

use diffsol::{
    NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod,
    OdeSolverStopReason, VectorCommon,
};

use super::system::System;
use crate::data::Columns;
use crate::eval::Workspace;
use crate::fit::slots::Slots;
use crate::linalg::Vector;
use crate::support::limits;
use crate::support::number::spaced;

/// The relative error of a step, in a fit.
pub const TOLERANCE: f64 = 1e-10;
/// That of the first pass, which finds how large each quantity becomes.
const ROUGH: f64 = 1e-4;
/// Stiffness is looked for after every so many steps. It counts if this many more would be needed.
const LOOK_EVERY: usize = 25;
const MANY_STEPS: f64 = 500.0;
/// Conditions on time are tested at so many times, and a forced system restarts so often, lest a step pass over a pulse.
const SCANNED: usize = 5000;
const FORCED_STRETCHES: usize = 32;

#[derive(Clone, Copy)]
pub struct Effort {
    pub tolerance: f64,
    pub steps: usize,
    /// Whether the states may be changed at each row.
    pub is_pulled: bool,
}

impl Effort {
    pub const FULL: Self =
        Self { tolerance: TOLERANCE, steps: limits::INTEGRATION_STEPS, is_pulled: false };
}

/// One experiment.
struct Course<'a> {
    system: &'a System,
    /// For each slot, its block of the sensitivities, from 1; 0 if it has none.
    blocks: Vec<usize>,
    work: RefCell<Workspace>,
    effort: Effort,
    /// The absolute tolerance of each quantity.
    floors: Vec<f64>,
    /// The greatest size that each has had.
    peaks: Vec<f64>,
    steps: usize,
    is_stiff: bool,
    last_step: Option<f64>,
}

/// The rows that are yet to be reached, in the order of time, and who is told of them.
struct Observer<'a> {
    rows: &'a [(f64, usize)],
    visit: &'a mut dyn FnMut(usize, &mut [f64]),
}

impl Course<'_> {
    fn evaluate(&self, t: f64, y: &[f64]) {
        let (system, work) = (self.system, &mut *self.work.borrow_mut());
        let (count, first) = (system.states.len(), self.blocks.len());
        work.inputs[first..first + count].copy_from_slice(&y[..count]);
        work.inputs[system.rates.variables + system.time] = system.origin + t;
        system.rates.run(work);
    }

    /// Adds f_x times each block of `v` from the `first` on, and f_p if that is not the block of the states.
    fn add_products(&self, v: &[f64], product: &mut [f64], first: usize) {
        let (work, count, slots) =
            (self.work.borrow(), self.system.states.len(), self.blocks.len());
        for (state, variable, slope) in self.system.rates.slopes(&work) {
            // √x has no slope at 0, where it has no effect yet.
            let slope = if slope.is_finite() { slope } else { 0.0 };
            match variable.checked_sub(slots) {
                Some(other) if other < count => {
                    for at in (first * count..v.len()).step_by(count) {
                        product[at + state] += slope * v[at + other];
                    }
                }
                None if first > 0 && self.blocks[variable] > 0 => {
                    product[self.blocks[variable] * count + state] += slope
                }
                _ => {}
            }
        }
    }

    fn rates(&self, t: f64, y: &[f64], rates: &mut [f64]) {
        let count = self.system.states.len();
        self.evaluate(t, y);
        rates[..count].copy_from_slice(&self.work.borrow().outputs[..count]);
        if y.len() > count {
            rates[count..].fill(0.0);
            self.add_products(y, rates, 1);
        }
    }

    /// The spectral radius of f_x where it was last evaluated, by the power method.
    fn fastest_rate(&self) -> f64 {
        let (mut v, mut growth) = (crate::linalg::patternless(self.system.states.len()), 0.0);
        for round in 0..16 {
            let mut next = &v * 0.0;
            self.add_products(v.as_slice(), next.as_mut_slice(), 0);
            growth += if round >= 8 { next.amax().ln() / 8.0 } else { 0.0 };
            v = &next / next.amax();
        }
        growth.exp()
    }

    /// Steps to `end`, or until the system turns out stiff, and gives the time that was reached.
    fn march<'a, E, S>(
        &self,
        mut solver: S,
        end: f64,
        observer: &mut Observer,
        (y, peaks, steps): (&mut [f64], &mut [f64], &mut usize),
    ) -> Option<[f64; 2]>
    where
        E: OdeEquations<T = f64, V = NalgebraVec<f64>> + 'a,
        S: OdeSolverMethod<'a, E>,
    {
        solver.set_stop_time(end).ok()?;
        let (mut between, mut earlier, mut longest) =
            (solver.state().y.clone(), solver.state().t, 0.0_f64);
        loop {
            let is_there = matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached);
            let (t, now) = (solver.state().t, solver.state().y.inner().as_slice());
            peaks.iter_mut().zip(now).for_each(|(peak, value)| *peak = peak.max(value.abs()));
            *steps += 1;
            if *steps > self.effort.steps
                || t == earlier
                || !(0.0..1e150).contains(&now.iter().map(|value| value.abs()).sum::<f64>())
            {
                return None;
            }
            while let [(time, row), rest @ ..] = observer.rows
                && *time <= t
                && *time < end
            {
                solver.interpolate_inplace(*time, &mut between).ok()?;
                y.copy_from_slice(between.inner().as_slice());
                (observer.visit)(*row, y);
                observer.rows = rest;
            }
            let step = t - earlier;
            (earlier, longest) = (t, longest.max(step));
            let turns = !self.is_stiff
                && steps.is_multiple_of(LOOK_EVERY)
                && end - t > MANY_STEPS * step
                && step * self.fastest_rate() > 0.5;
            if is_there || turns {
                y.copy_from_slice(now);
                return Some([if is_there { end } else { t }, longest]);
            }
        }
    }

    /// Takes `y` across a stretch of time in which the rates do not jump.
    fn cross(
        &mut self,
        y: &mut [f64],
        [mut from, to]: [f64; 2],
        observer: &mut Observer,
    ) -> Option<()> {
        while to - from > 1e3 * f64::EPSILON * to {
            let (start, mut peaks, mut steps) =
                (y.to_vec(), std::mem::take(&mut self.peaks), self.steps);
            let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
                .t0(from)
                .rtol(self.effort.tolerance)
                .atol(self.floors.clone())
                .rhs_implicit(
                    |y, _, t, rates| self.rates(t, y, rates),
                    // Newton's method does without the derivative of f_x S by x.
                    |y, _, t, v, product| {
                        self.evaluate(t, y);
                        product.fill(0.0);
                        self.add_products(v, product, 0);
                    },
                )
                .init(|_, _, y| y.copy_from_slice(&start), start.len())
                .build()
                .ok()?;
            let options = &mut problem.ode_options;
            (
                options.max_number_timesteps,
                options.min_timestep,
                options.max_nonlinear_solver_failures,
            ) = (usize::MAX, f64::MIN_POSITIVE, 200);
            let own = (&mut *y, &mut peaks[..], &mut steps);
            let reached = if self.is_stiff {
                problem
                    .bdf::<NalgebraLU<f64>>()
                    .ok()
                    .and_then(|solver| self.march(solver, to, observer, own))
            } else {
                let mut solver = problem.tsit45().ok()?;
                self.last_step
                    .into_iter()
                    .for_each(|step| *solver.state_mut().h = step.min(to - from));
                self.march(solver, to, observer, own)
            };
            drop(problem);
            (self.peaks, self.steps) = (peaks, steps);
            let [reached, longest] = reached?;
            (self.is_stiff, self.last_step, from) =
                (self.is_stiff || reached < to, Some(2.0 * longest), reached);
        }
        Some(())
    }

    /// The times from 0 to `end` at which a condition changes.
    fn scan(&self, inputs: &[f64], end: f64) -> Vec<f64> {
        let routine = &self.system.conditions;
        let mut work = routine.workspace(inputs.len() - routine.variables);
        work.inputs.copy_from_slice(inputs);
        let mut at = |t: f64| {
            work.inputs[routine.variables + self.system.time] = self.system.origin + t;
            routine.run(&mut work);
            smallvec::SmallVec::<[f64; 4]>::from_slice(&work.outputs[..routine.roots])
        };
        let (mut found, mut low) = (Vec::new(), 0.0);
        for next in spaced(0.0, end, SCANNED).skip(1) {
            while at(low) != at(next) && found.len() < SCANNED {
                let (before, mut high) = (at(low), next);
                while high - low > f64::EPSILON * end {
                    let middle = 0.5 * (low + high);
                    *if at(middle) == before { &mut low } else { &mut high } = middle;
                }
                found.push(high);
                low = high;
            }
            low = next;
        }
        found
    }

    /// Integrates from the initial values that are in `start`. None if that fails.
    fn follow(&mut self, start: &Workspace, mut observer: Observer) -> Option<()> {
        let (system, count, end) = (self.system, self.system.states.len(), observer.rows.last()?.0);
        let mut y = vec![0.0; self.floors.len()];
        y[..count].copy_from_slice(&start.outputs[..count]);
        let blocks = self.blocks.clone();
        let slopes = || {
            system.start.slopes(start).filter_map(|(root, slot, slope)| {
                Some((root, *blocks.get(slot).filter(|block| **block > 0)?, slope))
            })
        };
        slopes()
            .filter(|(root, ..)| *root < count)
            .for_each(|(state, block, slope)| y[block * count + state] = slope);
        let switches = Vec::from_iter(
            start.outputs[count..system.start.roots].iter().map(|time| time - system.origin),
        );
        let mut stops = [&switches[..], &[end]].concat();
        stops.extend(if system.conditions.roots > 0 {
            self.scan(&start.inputs, end)
        } else {
            Vec::new()
        });
        stops.extend(spaced(0.0, end, FORCED_STRETCHES + 1).filter(|_| system.is_forced));
        stops.extend(observer.rows.iter().map(|(time, _)| *time).filter(|_| self.effort.is_pulled));
        stops.retain(|time| *time > 0.0 && *time <= end);
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        (self.peaks, self.is_stiff, self.last_step) =
            (y.iter().map(|value| value.abs()).collect(), false, None);
        let (mut from, phase) = (0.0, system.rates.variables - 1);
        for to in stops.into_iter().map(Some).chain([None]) {
            while let [(time, row), rest @ ..] = observer.rows
                && *time <= from
            {
                (observer.visit)(*row, &mut y);
                observer.rows = rest;
            }
            let Some(to) = to else { break };
            let [before, after] = [None, Some(system.origin + 0.5 * (from + to))].map(|middle| {
                middle.into_iter().for_each(|middle| self.work.get_mut().inputs[phase] = middle);
                self.evaluate(from, &y);
                self.work.get_mut().outputs[..count].to_vec()
            });
            // Where the rates jump at a time τ(p), S jumps by (f⁻ − f⁺)·∂τ/∂p.
            let switch = switches.iter().position(|time| *time == from && from > 0.0);
            for (_, block, slope) in
                slopes().filter(|(root, ..)| Some(*root) == switch.map(|own| count + own))
            {
                (0..count).for_each(|state| {
                    y[block * count + state] += (before[state] - after[state]) * slope
                });
            }
            self.cross(&mut y, [from, to], &mut observer)?;
            from = to;
        }
        Some(())
    }
}

impl System {
    /// Gives `visit` the `rows` of one experiment in the order of time, each with the states and then
    /// their derivatives by each slot that is `carried`. Gives the steps taken, and whether the last row was reached.
    pub fn integrate(
        &self,
        (slots, data, x): (&Slots, &Columns, &Vector),
        rows: &[(f64, usize)],
        carried: &[usize],
        effort: Effort,
        visit: &mut dyn FnMut(usize, &mut [f64]),
    ) -> (usize, bool) {
        let [mut start, mut work] =
            [&self.start, &self.rates].map(|routine| routine.workspace(data.values.len()));
        [&mut start, &mut work].into_iter().for_each(|own| slots.load(own, data, rows[0].1, x));
        self.start.run(&mut start);
        let count = self.states.len();
        let initial = &start.outputs[..count];
        let size = Some(crate::support::simd::largest(initial))
            .filter(|size| size.is_normal())
            .unwrap_or(1e-6);
        // Until their sizes are known, the sensitivities have no say in the steps.
        let floors = (0..count * (1 + carried.len()))
            .map(|at| if at < count { 1e-12 * size } else { 1e140 })
            .collect();
        let blocks = (0..slots.len())
            .map(|slot| carried.iter().position(|own| *own == slot).map_or(0, |at| at + 1))
            .collect();
        let rough = Effort { tolerance: effort.tolerance.max(ROUGH), ..effort };
        let mut course = Course {
            system: self,
            blocks,
            work: work.into(),
            effort: rough,
            floors,
            peaks: Vec::new(),
            steps: 0,
            is_stiff: false,
            last_step: None,
        };
        if effort.tolerance < 0.01 * ROUGH {
            if course
                .follow(&start, Observer { rows: &rows[rows.len() - 1..], visit: &mut |_, _| {} })
                .is_none()
            {
                return (course.steps, false);
            }
            // A state is followed down to a thousandth of its peak, and up from its initial value.
            let floor = |(at, peak): (usize, &f64)| match initial.get(at) {
                _ if *peak == 0.0 => course.floors[at],
                Some(first) if *first != 0.0 => effort.tolerance * (1e-3 * peak).min(first.abs()),
                Some(_) => effort.tolerance * 1e-3 * peak,
                None => effort.tolerance * 10.0 * peak,
            };
            course.floors = course.peaks.iter().enumerate().map(floor).collect();
        }
        course.effort = effort;
        let has_arrived = course.follow(&start, Observer { rows, visit }).is_some();
        (course.steps, has_arrived)
    }
}
