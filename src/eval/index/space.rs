//! The rows of a loop: the value that each index and data column has in each of them.

use std::sync::Arc;

use super::map::Map;
use super::runs::{self, Run, Runs};
use crate::formula::{Graph, Node};
use crate::support::simd;
use crate::support::simd::vectorised;

/// A number for each row.
#[derive(Clone, Debug)]
pub enum Series {
    /// Row r has `first + r·step`.
    Ramp {
        first: f64,
        step: f64,
    },
    Runs(Arc<Runs>),
    Listed(Arc<Vec<f64>>),
}

/// Whole numbers up to this size can be multiplied without overflow.
const LARGEST_WHOLE: f64 = (1u64 << 31) as f64;

/// `value`, if it can be part of a run.
pub fn whole(value: f64) -> Option<isize> {
    (value.abs() <= LARGEST_WHOLE && value as isize as f64 == value).then_some(value as isize)
}

#[inline(always)]
fn fill_ramp(first: f64, step: f64, block: &mut [f64]) {
    for (row, value) in block.iter_mut().enumerate() {
        *value = first + f64::from(row as i32) * step;
    }
}

vectorised! {
    fn fill(series: &Series, start: usize, block: &mut [f64]) {
        match series {
            Series::Ramp { step, .. } => fill_ramp(series.at(start), *step, block),
            Series::Runs(runs) => {
                for run in runs.within(start..start + block.len()) {
                    let part = &mut block[run.start - start..][..run.rows];
                    fill_ramp(run.first as f64, run.stride as f64, part);
                }
            }
            Series::Listed(values) => {
                simd::stream(block, &values[start..start + block.len()])
            }
        }
    }
}

impl Series {
    pub fn constant(value: f64) -> Self {
        Self::Ramp { first: value, step: 0.0 }
    }

    pub fn at(&self, row: usize) -> f64 {
        match self {
            Self::Ramp { first, step } => first + row as f64 * step,
            Self::Runs(runs) => runs.at(row) as f64,
            Self::Listed(values) => values[row],
        }
    }

    pub fn fill(&self, start: usize, block: &mut [f64]) {
        fill(self, start, block);
    }

    /// The first `rows` rows as runs, unless they are listed or are not whole.
    pub fn runs(&self, rows: usize) -> Option<Vec<Run>> {
        match self {
            Self::Ramp { first, step } => whole(self.at(rows - 1)).and(Some(vec![Run {
                start: 0,
                rows,
                first: whole(*first)?,
                stride: whole(*step)?,
            }])),
            Self::Runs(runs) => Some(runs.list.clone()),
            Self::Listed(_) => None,
        }
    }

    fn is_whole(&self, row: usize) -> bool {
        whole(self.at(row)).is_some()
    }

    /// This series for `rows` rows, whose row r takes entry `map(r)`.
    pub fn through(&self, map: &Map, rows: usize) -> Self {
        match (self, map) {
            (Self::Ramp { step: 0.0, .. }, _) | (_, Map::Affine { stride: 0, .. }) => {
                Self::constant(self.at(map.at(0)))
            }
            (Self::Listed(values), Map::Affine { first: 0, stride: 1 }) if values.len() == rows => {
                self.clone()
            }
            (Self::Ramp { .. } | Self::Runs(_), Map::Runs(outer))
                if map.span(0..rows).all(|row| self.is_whole(row)) =>
            {
                Self::Runs(Arc::new(Runs::new(outer.through(|row| self.at(row) as isize))))
            }
            (Self::Listed(values), _) => {
                let mut gathered = vec![0.0; rows];
                map.gather(values, 0, &mut gathered);
                Self::Listed(Arc::new(gathered))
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

    /// Says where a row is: ` at i = 3`.
    pub fn describe_row(&self, graph: &Graph, row: usize) -> String {
        let describe = |(leaf, series): &(Node, Series)| match leaf {
            Node::Index(index) => {
                Some(format!("{} = {}", graph.symbols.indices[*index as usize], series.at(row)))
            }
            _ => None,
        };
        let indices: Vec<String> = self.known.iter().rev().filter_map(describe).collect();
        if indices.is_empty() { String::new() } else { format!(" at {}", indices.join(", ")) }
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
        } else if runs::are_worthwhile(self.rows, rows)
            && (0..self.rows).all(|row| from.is_whole(row))
        {
            let (mut parents, mut values) = (Vec::new(), Vec::new());
            for (row, count) in counts.iter().enumerate() {
                runs::extend(&mut parents, *count, row as isize, 0);
                runs::extend(&mut values, *count, from.at(row) as isize, 1);
            }
            (Map::of_runs(parents), Series::Runs(Arc::new(Runs::new(values))))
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
