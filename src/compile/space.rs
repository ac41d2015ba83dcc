//! The rows of a loop: the value that each index and data column has in each of them.

use std::sync::Arc;

use super::map::Map;
use crate::symbolic::Node;

/// A number for each row.
#[derive(Clone, Debug)]
pub enum Series {
    /// Row r has `first + r·step`.
    Ramp {
        first: f64,
        step: f64,
    },
    Listed(Arc<Vec<f64>>),
}

impl Series {
    pub fn constant(value: f64) -> Self {
        Self::Ramp { first: value, step: 0.0 }
    }

    pub fn at(&self, row: usize) -> f64 {
        match self {
            Self::Ramp { first, step } => first + row as f64 * step,
            Self::Listed(values) => values[row],
        }
    }

    pub fn fill(&self, start: usize, block: &mut [f64]) {
        match self {
            Self::Ramp { step, .. } => {
                let first = self.at(start);
                for (row, value) in (0i32..).zip(block) {
                    *value = first + f64::from(row) * step;
                }
            }
            Self::Listed(values) => block.copy_from_slice(&values[start..start + block.len()]),
        }
    }

    /// This series for `rows` rows, whose row r takes entry `map(r)`.
    pub fn through(&self, map: &Map, rows: usize) -> Self {
        match (self, map) {
            (Self::Ramp { step: 0.0, .. }, _) | (_, Map::Affine { stride: 0, .. }) => {
                Self::constant(self.at(map.at(0)))
            }
            _ => Self::Listed(Arc::new((0..rows).map(|row| self.at(map.at(row))).collect())),
        }
    }
}

#[derive(Clone)]
pub struct Space {
    pub rows: usize,
    /// Keyed by `Node::Index` or `Node::Column`.
    pub known: Vec<(Node, Series)>,
}

/// An inner loop, flattened over all the rows of the loops around it.
pub struct Nested {
    pub space: Space,
    /// The outer row of each inner row.
    pub parent: Map,
    /// The number of inner rows of each outer row.
    pub counts: Vec<usize>,
}

impl Space {
    pub const SINGLE: Self = Self { rows: 1, known: Vec::new() };

    pub fn series(&self, leaf: Node) -> Option<&Series> {
        self.known.iter().find(|(known, _)| *known == leaf).map(|(_, series)| series)
    }

    /// The loop in which `index` takes `counts[row]` values from `from(row)` on.
    pub fn nest(&self, index: u32, from: &Series, counts: Vec<usize>) -> Nested {
        let rows = counts.iter().sum();
        let pairs = || {
            counts
                .iter()
                .enumerate()
                .flat_map(|(row, count)| (0..*count).map(move |offset| (row, offset)))
        };
        let (parent, values) = if self.rows == 1 {
            (Map::fixed(0), Series::Ramp { first: from.at(0), step: 1.0 })
        } else {
            let values = pairs().map(|(row, offset)| from.at(row) + offset as f64).collect();
            (
                Map::listed(pairs().map(|(row, _)| row as u32).collect()),
                Series::Listed(Arc::new(values)),
            )
        };
        let inherited = self
            .known
            .iter()
            .filter(|_| rows > 0)
            .map(|(leaf, series)| (*leaf, series.through(&parent, rows)));
        // An inner index hides an outer one of the same name, so it goes first.
        let known = std::iter::once((Node::Index(index), values)).chain(inherited).collect();
        Nested { space: Space { rows, known }, parent, counts }
    }
}
