//! The derivatives of every term at one point.

use std::sync::{Arc, Mutex};

use super::local::{Bands, Link};
use crate::eval::chunks::Array;
use crate::eval::kernel::Derived;
use crate::eval::program::Program;
use crate::eval::stage::{Input, Stage, Store};
use crate::support::error::Result;
use crate::support::limits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Slopes alone: the Jacobian J, and JᵀJ in place of the Hessian.
    First,
    Second,
}

pub struct Expansion {
    pub program: Arc<Program>,
    /// By stage: (term, input). Empty for the terms that add straight to f.
    pub partials: Vec<Bands>,
    /// By stage: (input, input), the lower triangle.
    pub curvatures: Vec<Bands>,
    /// Empty for a scalar function.
    pub residuals: Vec<f64>,
    pub scratch: Mutex<Scratch>,
}

/// Kept between products, so that none of them allocates.
#[derive(Default)]
pub struct Scratch {
    pub tangents: Vec<Vec<f64>>,
    pub adjoints: Vec<Vec<f64>>,
    /// By stage: the links of its forward, backward and symmetric products.
    pub links: Vec<[Vec<Link>; 3]>,
}

impl Expansion {
    pub fn new(program: &Arc<Program>, x: &[f64], order: Order) -> Result<Self> {
        let mut values = program.forward(x);
        let adjoints = if order == Order::Second {
            let seeds = program.seeds(&values);
            inner_adjoints(program, &mut values, seeds)?
        } else {
            Vec::new()
        };
        let has_partials = |array| array != 0 || !program.is_scalar();
        let mut expansion = Self::differentiate(program, &values, &adjoints, order, has_partials)?;
        if program.has_branches {
            expansion.mask_unused(&mut values, |_| 1.0)?;
        }
        if program.has_squares() {
            expansion.residuals = values.inner.swap_remove(0);
        }
        Ok(expansion)
    }

    /// The Hessian of Σ weight·result, for a program of rows.
    pub fn weighted(program: &Arc<Program>, x: &[f64], weights: &[f64]) -> Result<Self> {
        let (mut values, mut seeds) = (program.forward(x), program.chain.zeros());
        seeds[0].copy_from_slice(weights);
        let adjoints = inner_adjoints(program, &mut values, seeds)?;
        let is_bent = bent_arrays(program)?;
        let mut expansion =
            Self::differentiate(program, &values, &adjoints, Order::Second, |array| {
                is_bent[array]
            })?;
        if program.has_branches || weights.contains(&0.0) {
            expansion.mask_unused(&mut values, |row| f64::from(weights[row] != 0.0))?;
        }
        Ok(expansion)
    }

    /// The curvatures of every stage if `order` asks for them, and the partials of the arrays named.
    fn differentiate(
        program: &Arc<Program>,
        values: &Store<&[f64]>,
        adjoints: &[Vec<f64>],
        order: Order,
        has_partials: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let (mut partials, mut curvatures, mut stored) = (Vec::new(), Vec::new(), 0.0);
        for stage in &program.chain.stages {
            let mut bands = |derived: Option<&Derived<(u32, u32)>>| {
                stored +=
                    derived.map_or(0.0, |derived| derived.pattern.len() as f64 * stage.rows as f64);
                limits::check(stored, limits::STORED_NUMBERS, "derivatives of terms")?;
                let weights = adjoints.get(stage.target).map_or(&[][..], Vec::as_slice);
                Ok(derived
                    .and_then(|derived| Bands::compute(stage, derived, values, weights))
                    .unwrap_or_default())
            };
            partials.push(bands(
                has_partials(stage.target).then(|| stage.kernel.partials()).transpose()?,
            )?);
            curvatures.push(bands(
                (order == Order::Second).then(|| stage.kernel.curvatures()).transpose()?,
            )?);
        }
        let (program, scratch) = (program.clone(), Mutex::default());
        Ok(Self { program, partials, curvatures, residuals: Vec::new(), scratch })
    }

    /// ½‖r‖², for a program of residuals.
    pub fn sum_of_squares(&self) -> Option<f64> {
        self.program.has_squares().then(|| self.program.objective(&self.residuals))
    }

    pub fn is_finite(&self) -> bool {
        self.partials.iter().chain(&self.curvatures).all(|bands| !bands.has_faults)
    }

    /// Keeps a branch that is not taken from leaking a NaN across a sum: derivatives of a sum
    /// that nothing uses, and by a sum that nothing changes, count as 0.
    fn mask_unused(
        &mut self,
        values: &mut Store<&[f64]>,
        weight: impl Fn(usize) -> f64,
    ) -> Result<()> {
        if self.program.chain.sizes.len() == 1 || self.is_finite() {
            return Ok(());
        }
        let mut seeds = self.program.chain.zeros();
        seeds[0].iter_mut().enumerate().for_each(|(result, seed)| *seed = weight(result));
        let adjoints = inner_adjoints(&self.program, values, seeds)?;
        let mut changes = self.program.chain.zeros();
        for ((stage, partials), curvatures) in
            self.program.chain.stages.iter().zip(&mut self.partials).zip(&mut self.curvatures)
        {
            let is_still = |input: u32, row| match &stage.inputs[input as usize] {
                Input { array: Array::Inner(array), map } => changes[*array][map.at(row)] == 0.0,
                _ => false,
            };
            partials.mask(|(term, input), row| {
                is_still(input, row)
                    || adjoints[stage.target][stage.outputs[term as usize].at(row)] == 0.0
            });
            curvatures.mask(|(a, b), row| is_still(a, row) || is_still(b, row));
            for (term, _, band) in partials.iter() {
                band.iter().enumerate().for_each(|(row, partial)| {
                    changes[stage.target][stage.outputs[term].at(row)] += partial.abs()
                });
            }
        }
        Ok(())
    }

    pub fn variable_count(&self) -> usize {
        self.program.n
    }
}

/// For each array, whether a second derivative is taken through it. Others need no partials.
fn bent_arrays(program: &Program) -> Result<Vec<bool>> {
    let mut is_bent = vec![false; program.chain.sizes.len()];
    for stage in program.chain.stages.iter().rev() {
        let bent =
            stage.kernel.curvatures()?.pattern.iter().flat_map(|(a, b)| [*a as usize, *b as usize]);
        let all = 0..if is_bent[stage.target] { stage.inputs.len() } else { 0 };
        for input in bent.chain(all) {
            if let Array::Inner(array) = stage.inputs[input].array {
                is_bent[array] = true;
            }
        }
    }
    Ok(is_bent)
}

/// The adjoints of the inner arrays, from `seeds` that hold those of the results.
fn inner_adjoints(
    program: &Program,
    values: &mut Store<&[f64]>,
    seeds: Vec<Vec<f64>>,
) -> Result<Vec<Vec<f64>>> {
    let reads_inner =
        |stage: &&Stage| stage.inputs.iter().any(|input| input.array != Array::Variables);
    let mut gradient = vec![0.0; if program.chain.sizes.len() > 1 { program.n } else { 0 }];
    let mut adjoints = Store { variables: &mut gradient[..], inner: seeds };
    for stage in program.chain.stages.iter().rev().filter(reads_inner) {
        program.pull_back(stage, values, &mut adjoints)?;
    }
    Ok(adjoints.inner)
}
