//! A formula of the slots and the unknowns at each row, with its derivatives by the slots.

use std::sync::Arc;

use super::integrate::Effort;
use super::root::Root;
use super::system::System;
use crate::data::Columns;
use crate::eval::Routine;
use crate::fit::rows::alike;
use crate::fit::slots::Slots;
use crate::formula::Formula;
use crate::linalg::{Matrix, Vector};
use crate::support::error::Result;

pub enum Unknowns {
    Root(Root),
    States(Box<System>),
}

pub struct Evaluator {
    pub slots: Slots,
    pub unknowns: Arc<Unknowns>,
    pub data: Columns,
    routine: Routine,
    /// The rows of each experiment with their times since the initial values, in the order of those.
    pub experiments: Vec<Vec<(f64, usize)>>,
}

/// NaN where the model could not be solved.
pub struct Evaluation {
    /// A column for each root.
    pub values: Matrix,
    /// Of the first root; a column for each slot.
    pub slopes: Matrix,
    /// A measure of the work that it took.
    pub work: usize,
}

impl Evaluator {
    pub fn new(
        formula: &Formula,
        slots: &Slots,
        unknowns: &Arc<Unknowns>,
        data: &Columns,
    ) -> Result<Self> {
        let mut experiments = Vec::new();
        if let Unknowns::States(system) = &**unknowns {
            for rows in alike(data, &system.keys) {
                let mut timed = Vec::from_iter(
                    rows.into_iter()
                        .map(|row| (data.values[system.time][row] - system.origin, row)),
                );
                timed.sort_by(|a, b| a.0.total_cmp(&b.0));
                timed.retain(|(time, _)| *time >= 0.0);
                experiments.extend((!timed.is_empty()).then_some(timed));
            }
        }
        Ok(Self {
            slots: slots.clone(),
            unknowns: unknowns.clone(),
            data: data.clone(),
            routine: Routine::new(formula)?,
            experiments,
        })
    }

    /// Without `has_slopes` those are 0. At a row whose first root depends on a single state, that
    /// state is then moved this fraction, the `pull`, of the way to where the root is 0.
    pub fn evaluate(&self, x: &Vector, has_slopes: bool, effort: Effort, pull: f64) -> Evaluation {
        let Self { slots, data, routine, .. } = self;
        let (rows, first) = (data.lines.len(), slots.len());
        let (mut values, mut slopes) =
            (Matrix::repeat(rows, routine.roots, f64::NAN), Matrix::zeros(rows, first));
        let (count, mut work) = (routine.variables - first, routine.workspace(data.values.len()));
        let carried = match &*self.unknowns {
            Unknowns::States(_) if !has_slopes => Vec::new(),
            Unknowns::States(system) if pull == 0.0 => system.slots.clone(),
            _ => Vec::from_iter(0..first),
        };
        let mut visit = |row: usize, z: &mut [f64]| {
            slots.load(&mut work, data, row, x);
            work.inputs[first..first + count].copy_from_slice(&z[..count]);
            routine.run(&mut work);
            (0..routine.roots).for_each(|root| values[(row, root)] = work.outputs[root]);
            let (mut seen, mut last) = (0, (0, 0.0));
            for (_, variable, slope) in
                routine.slopes(&work).filter(|(root, _, slope)| *root == 0 && *slope != 0.0)
            {
                let Some(unknown) = variable.checked_sub(first) else {
                    slopes[(row, variable)] += slope;
                    continue;
                };
                carried.iter().enumerate().for_each(|(block, slot)| {
                    slopes[(row, *slot)] += slope * z[(block + 1) * count + unknown]
                });
                (seen, last) = (seen + 1, (unknown, pull / slope));
            }
            if let (1, (state, gain)) = (seen, last)
                && pull > 0.0
            {
                // Where the root is not linear in the state, it is likely a logarithm, and the step is made in that.
                let (old, miss) = (z[state], work.outputs[0]);
                work.inputs[first + state] = old - gain * miss;
                routine.run(&mut work);
                let is_linear = (work.outputs[0] - (1.0 - pull) * miss).abs() <= 0.01 * miss.abs()
                    || old == 0.0;
                let factor =
                    if is_linear { 1.0 } else { (-gain * miss / old).clamp(-5.0, 5.0).exp() };
                z[state] = if is_linear { old - gain * miss } else { old * factor };
                for (block, slot) in carried.iter().enumerate() {
                    let own = &mut z[(block + 1) * count + state];
                    *own = factor * (*own - gain * slopes[(row, *slot)]);
                }
            }
        };
        let mut steps = 0;
        match &*self.unknowns {
            Unknowns::Root(root) => root.visit((slots, data, x), &mut visit),
            Unknowns::States(system) => {
                for rows in &self.experiments {
                    let (taken, has_arrived) = system.integrate(
                        (slots, data, x),
                        rows,
                        &carried,
                        Effort { is_pulled: pull > 0.0, ..effort },
                        &mut visit,
                    );
                    steps += taken;
                    if !has_arrived {
                        break;
                    }
                }
            }
        }
        Evaluation { values, slopes, work: (steps + rows) * (20 + count * (1 + carried.len())) }
    }
}
