//! The work of each kind of evaluation, counted in operations so that no choice depends on a clock.

use super::derivatives::product::LINK_COST;
use super::program::Program;
use super::stage::MOVE_COST;
use crate::support::error::Result;

/// In vector additions per lane.
#[derive(Clone, Copy, Default)]
pub struct Costs {
    /// Of f with its gradient.
    pub gradient: f64,
    /// Of the second derivatives of all the terms, and of one product with the Hessian from them.
    pub hessian: f64,
    pub product: f64,
    /// The rows of all the loops.
    pub terms: usize,
}

impl Program {
    /// The rows of all its loops.
    pub fn term_count(&self) -> usize {
        self.chain.stages.iter().map(|stage| stage.rows).sum()
    }

    pub fn costs(&self) -> Result<Costs> {
        let mut costs = Costs { terms: self.term_count(), ..Costs::default() };
        for stage in &self.chain.stages {
            let rows = stage.rows as f64;
            if stage.linear.is_some() {
                // A product with the matrix, and one with its transpose.
                let both = rows * (2 * LINK_COST) as f64;
                [&mut costs.gradient, &mut costs.hessian, &mut costs.product]
                    .into_iter()
                    .for_each(|cost| *cost += both);
                continue;
            }
            let (curvatures, inputs) = (stage.kernel.curvatures()?, stage.inputs.len());
            let is_inner = stage.target > 0 || !self.is_scalar();
            let forward = if is_inner { stage.row_cost(&stage.kernel.value) } else { 0 };
            let links = 2 * (curvatures.pattern.len() + if is_inner { inputs } else { 0 });
            costs.gradient +=
                rows * (forward + stage.row_cost(&stage.kernel.gradient()?.tape)) as f64;
            costs.hessian += rows * (forward + stage.row_cost(&curvatures.tape)) as f64;
            costs.product += rows * (LINK_COST * links + 2 * MOVE_COST * inputs) as f64;
        }
        Ok(costs)
    }
}
