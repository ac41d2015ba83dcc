//! A stage that multiplies by a constant matrix, as `sum(j, 1, n, A[i,j]*x[j])` does for each i.

use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, MatRef, Par};
use std::ops::Range;
use std::sync::Arc;

use super::chunks;
use super::index::map::Map;
use super::index::runs;
use crate::support::parallel;
use crate::support::simd;

/// The work of one coefficient, which is that of fetching it from memory.
const COST: usize = 3;
/// A longer sum loses too many digits without compensation.
const LONGEST: usize = 1 << 14;

/// One row of the matrix: coefficients that multiply consecutive entries of the input.
pub struct Line {
    /// Its place among the coefficients.
    pub rows: Range<usize>,
    /// The entry of the input that it begins at.
    pub column: usize,
    /// The entry of the target that it adds to.
    pub entry: usize,
}

pub struct Linear {
    /// One for each row of the stage, and all finite.
    pub coefficients: Arc<Vec<f64>>,
    pub lines: Vec<Line>,
}

/// The lines of a stage of `rows` rows that has this `input` and `output`, if they are long.
pub fn lines(input: &Map, output: &Map, rows: usize) -> Option<Vec<Line>> {
    let (input, output) = (input.runs(rows)?, output.runs(rows)?);
    let lines =
        runs::paired(&input, &output).map(|(read, written)| {
            let (column, entry) = (read.first as usize, written.first as usize);
            (read.is_consecutive() && written.is_constant() && read.rows <= LONGEST)
                .then_some(Line { rows: read.start..read.end(), column, entry })
        });
    lines.collect::<Option<Vec<_>>>().filter(|lines| lines.len() > 1)
}

impl Linear {
    /// Whether the coefficients are, row after row, a whole `height` × `width` matrix.
    pub fn is_whole(&self, height: usize, width: usize) -> bool {
        let is_full =
            |(entry, line): (usize, &Line)| line.entry == entry && line.rows.len() == width;
        self.lines.len() == height && self.lines.iter().enumerate().all(is_full)
    }

    fn chunk_count(&self) -> usize {
        chunks::count(self.coefficients.len(), COST)
    }

    /// target ← target + A·input.
    pub fn add_product(&self, input: &[f64], target: &mut [f64]) {
        let parts = parallel::over_chunks(self.lines.len(), self.chunk_count(), |part| {
            let mut sums = vec![0.0; part.len()];
            let mut rest = &mut sums[..];
            for (first, block) in self.blocks(part) {
                let own = rest.split_off_mut(..block.nrows()).unwrap_or_default();
                multiply_add(own, block, &input[first.column..][..block.ncols()]);
            }
            sums
        });
        self.lines.iter().zip(parts.flatten()).for_each(|(line, sum)| target[line.entry] += sum);
    }

    /// input ← input + Aᵀ·weights.
    pub fn add_transposed_product(&self, weights: &[f64], input: &mut [f64]) {
        // Each chunk has a sum of its own, and together they are much smaller than A.
        let count = self.chunk_count().min(self.coefficients.len() / (8 * input.len()));
        if count < 2 {
            return self.add_lines(0..self.lines.len(), weights, input);
        }
        let width = input.len();
        let parts = parallel::over_chunks(self.lines.len(), count, |part| {
            let mut sum = vec![0.0; width];
            self.add_lines(part, weights, &mut sum);
            sum
        });
        parts.for_each(|sum| simd::add_scaled(input, 1.0, &sum));
    }

    fn add_lines(&self, lines: Range<usize>, weights: &[f64], sum: &mut [f64]) {
        for (first, block) in self.blocks(lines) {
            let target = &mut sum[first.column..][..block.ncols()];
            multiply_add(target, block.transpose(), &weights[first.entry..][..block.nrows()]);
        }
    }

    /// These `lines` as dense blocks, each with its first line.
    fn blocks(&self, lines: Range<usize>) -> impl Iterator<Item = (&Line, MatRef<'_, f64>)> {
        let is_below = |a: &Line, b: &Line| {
            (a.column, a.rows.len(), a.entry + 1) == (b.column, b.rows.len(), b.entry)
        };
        self.lines[lines].chunk_by(is_below).map(|block| {
            let (first, height) = (&block[0], block.len());
            let entries = &self.coefficients[first.rows.start..][..height * first.rows.len()];
            (first, MatRef::from_row_major_slice(entries, height, first.rows.len()))
        })
    }
}

/// target ← target + matrix·vector.
fn multiply_add(target: &mut [f64], matrix: MatRef<f64>, vector: &[f64]) {
    let (target, vector) = (ColMut::from_slice_mut(target), ColRef::from_slice(vector));
    matmul(target.as_mat_mut(), Accum::Add, matrix, vector.as_mat(), 1.0, Par::Seq);
}
