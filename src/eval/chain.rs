//! The stages of a program.

use super::stage::{Stage, Store};
use crate::support::simd;

/// Stages in the order in which they run, and the size of each inner array.
pub struct Chain {
    pub stages: Vec<Stage>,
    pub sizes: Vec<usize>,
}

impl Chain {
    pub fn zeros(&self) -> Vec<Vec<f64>> {
        self.sizes.iter().map(|size| simd::zeros(*size)).collect()
    }

    /// Each inner array with the stages that write to it, after the arrays that those read.
    pub fn arrays_in_order(&self) -> Vec<(usize, Vec<usize>)> {
        let mut arrays: Vec<_> = (0..self.sizes.len()).map(|array| (array, Vec::new())).collect();
        for (number, stage) in self.stages.iter().enumerate() {
            arrays[stage.target].1.push(number);
        }
        arrays.sort_by_key(|(_, writers)| writers.last().copied());
        arrays
    }

    /// Fills every array at `x`, but for the one to `skip`.
    pub fn evaluate<'a>(&self, x: &'a [f64], skip: Option<usize>) -> Store<&'a [f64]> {
        let mut values = Store { variables: x, inner: self.zeros() };
        for stage in self.stages.iter().filter(|stage| Some(stage.target) != skip) {
            values.run(stage);
        }
        values
    }
}
