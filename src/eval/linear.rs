//! A stage that multiplies by a constant matrix, as `sum(j, 1, n, A[i,j]*x[j])` does for each i.

use std::ops::Range;
use std::sync::Arc;

use super::chunks;
use super::index::map::Map;
use super::index::runs;
use crate::support::parallel;
use crate::support::simd;
use crate::support::simd::vectorised;

/// The work of one coefficient, which is that of fetching it from memory.
const COST: usize = 3;
/// A longer sum loses too many digits without compensation.
const LONGEST: usize = 1 << 14;
/// From this length on, a dot product gains from more partial sums.
const LONG: usize = 256;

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
            dot_products(&self.lines[part], &self.coefficients, input)
        });
        self.lines.iter().zip(parts.flatten()).for_each(|(line, sum)| target[line.entry] += sum);
    }

    /// input ← input + Aᵀ·weights.
    pub fn add_transposed_product(&self, weights: &[f64], input: &mut [f64]) {
        // Each chunk has a sum of its own, and together they are much smaller than A.
        let count = self.chunk_count().min(self.coefficients.len() / (8 * input.len()));
        if count < 2 {
            return add_lines(&self.lines, &self.coefficients, weights, input);
        }
        let width = input.len();
        let parts = parallel::over_chunks(self.lines.len(), count, |part| {
            let mut sum = vec![0.0; width];
            add_lines(&self.lines[part], &self.coefficients, weights, &mut sum);
            sum
        });
        parts.for_each(|sum| simd::add_scaled(input, 1.0, &sum));
    }
}

vectorised! {
    fn dot_products(lines: &[Line], coefficients: &[f64], input: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; lines.len()];
        for (sum, line) in sums.iter_mut().zip(lines) {
            let (a, x) = (&coefficients[line.rows.clone()], &input[line.column..][..line.rows.len()]);
            *sum = if a.len() < LONG { simd::add_up_short(a, x, |a, x| a * x) } else { simd::dot(a, x) };
        }
        sums
    }
}

vectorised! {
    fn add_lines(lines: &[Line], coefficients: &[f64], weights: &[f64], sum: &mut [f64]) {
        for line in lines {
            let (a, weight) = (&coefficients[line.rows.clone()], weights[line.entry]);
            for (sum, a) in sum[line.column..][..a.len()].iter_mut().zip(a) {
                *sum += weight * a;
            }
        }
    }
}
