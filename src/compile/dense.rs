//! Jacobians and Hessians as dense matrices.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::expansion::{Expansion, Order};
use super::lanes::BLOCK;
use super::map::Map;
use super::program::Program;
use super::stage::{Array, Input, Stage, Store};
use crate::error::Result;
use crate::{limits, simd};

/// Above this many numbers in P, a Hessian is built from n products instead.
const DENSE_NUMBERS: usize = 20_000_000;

impl Program {
    /// The only stage, if its rows are the rows of the Jacobian, as in a fit.
    fn row_stage(&self) -> Option<&Stage> {
        let is_fixed = |input: &Input| matches!(input.map, Map::Affine { stride: 0, .. });
        match &self.chain.stages[..] {
            [stage]
                if stage.rows == self.result_count()
                    && stage.outputs.len() == 1
                    && stage.inputs.iter().all(is_fixed) =>
            {
                Some(stage)
            }
            _ => None,
        }
    }

    /// Whether [`Program::jacobian_rows`] needs little memory.
    pub fn has_small_jacobian(&self) -> bool {
        self.row_stage().is_some() || self.dense_numbers() <= DENSE_NUMBERS
    }

    fn dense_numbers(&self) -> usize {
        self.chain.sizes.iter().sum::<usize>().saturating_mul(self.n)
    }

    pub fn dense_hessian(self: &Arc<Self>, x: &[f64]) -> Result<DMatrix<f64>> {
        if let Some(straight) = self.straight()
            && let Some(hessian) = straight.hessian(x)?
        {
            return Ok(hessian);
        }
        let Some(stage) = self.row_stage().filter(|stage| stage.rows > BLOCK) else {
            return Ok(Expansion::new(self, x, Order::Second)?.dense());
        };
        // A long fit is summed block by block: JᵀJ + Σ rᵢ∇²rᵢ.
        let (n, mut residuals) = (self.n, Vec::with_capacity(stage.rows));
        let mut lower = DMatrix::zeros(n, n);
        self.jacobian_rows(x, &mut |block| {
            let rows = block.len() / (n + 1);
            let column = |j: usize| &block[j * rows..][..rows];
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                lower[(i, j)] += simd::dot(column(i), column(j));
            }
            residuals.extend_from_slice(column(n));
        })?;
        let bends = stage.kernel.bends()?;
        stage.sweep(
            &bends.tape,
            &Store { variables: x, inner: Vec::new() },
            &residuals,
            &mut |block| {
                for (output, (a, b)) in bends.pattern.iter().enumerate() {
                    let [i, j] = [a, b].map(|input| stage.inputs[*input as usize].map.at(0));
                    let copies = if i == j && a != b { 2.0 } else { 1.0 };
                    lower[(i.max(j), i.min(j))] += copies * simd::sum(block.output(output));
                }
            },
        );
        lower.fill_upper_triangle_with_lower_triangle();
        Ok(lower)
    }

    /// Hands [J r] to `consume` a few rows at a time, as n + 1 columns one after another.
    pub fn jacobian_rows(
        self: &Arc<Self>,
        x: &[f64],
        consume: &mut dyn FnMut(&mut [f64]),
    ) -> Result<()> {
        let n = self.n;
        let mut buffer = vec![0.0; (n + 1) * BLOCK.min(self.result_count())];
        if let Some(stage) = self.row_stage() {
            let derived = stage.kernel.slopes()?;
            stage.sweep(
                &derived.tape,
                &Store { variables: x, inner: Vec::new() },
                &[],
                &mut |block| {
                    let rows = block.rows;
                    buffer[..n * rows].fill(0.0);
                    for (output, (_, input)) in derived.pattern.iter().enumerate() {
                        let column = stage.inputs[*input as usize].map.at(0);
                        simd::add_scaled(
                            &mut buffer[column * rows..][..rows],
                            1.0,
                            block.output(output),
                        );
                    }
                    buffer[n * rows..][..rows].copy_from_slice(block.output(derived.pattern.len()));
                    consume(&mut buffer[..(n + 1) * rows]);
                },
            );
            return Ok(());
        }
        limits::check(
            self.dense_numbers() as f64,
            limits::STORED_NUMBERS,
            "entries in a dense Jacobian",
        )
        .map_err(|error| error.hint("leave the strategy at `auto`, which keeps it sparse"))?;
        let expansion = Expansion::new(self, x, Order::First)?;
        let gradients = expansion.gradients().swap_remove(0);
        for (number, residuals) in expansion.residuals.chunks(BLOCK).enumerate() {
            let rows = residuals.len();
            for (column, part) in buffer.chunks_exact_mut(rows).take(n).enumerate() {
                part.iter_mut()
                    .enumerate()
                    .for_each(|(row, entry)| *entry = gradients[(column, number * BLOCK + row)]);
            }
            buffer[n * rows..][..rows].copy_from_slice(residuals);
            consume(&mut buffer[..(n + 1) * rows]);
        }
        Ok(())
    }
}

/// Adds `scale` times the gradient of an input's entry to `column`.
fn add_gradient(
    column: &mut [f64],
    scale: f64,
    gradients: &[DMatrix<f64>],
    input: &Input,
    row: usize,
) {
    let (entry, n) = (input.map.at(row), column.len());
    match input.array {
        Array::Variables => column[entry] += scale,
        Array::Inner(array) => {
            simd::add_scaled(column, scale, &gradients[array].as_slice()[entry * n..][..n])
        }
    }
}

fn column(matrix: &mut DMatrix<f64>, number: usize) -> &mut [f64] {
    let n = matrix.nrows();
    &mut matrix.as_mut_slice()[number * n..][..n]
}

impl Expansion {
    fn zero_matrices(&self) -> Vec<DMatrix<f64>> {
        self.program.chain.sizes.iter().map(|size| DMatrix::zeros(self.program.n, *size)).collect()
    }

    /// Pᵀ: for each inner array, the gradient of each entry as a column.
    fn gradients(&self) -> Vec<DMatrix<f64>> {
        let mut gradients = self.zero_matrices();
        for (stage, slopes) in self.program.chain.stages.iter().zip(&self.slopes) {
            let mut target = std::mem::take(&mut gradients[stage.target]);
            for (term, input, band) in slopes.iter() {
                for (row, slope) in band.iter().enumerate() {
                    add_gradient(
                        column(&mut target, stage.outputs[term].at(row)),
                        *slope,
                        &gradients,
                        &stage.inputs[input],
                        row,
                    );
                }
            }
            gradients[stage.target] = target;
        }
        gradients
    }

    pub fn dense(&self) -> DMatrix<f64> {
        let (program, n) = (&self.program, self.program.n);
        // The Hessian is half + halfᵀ, which makes it exactly symmetric.
        let mut half = DMatrix::zeros(n, n);
        if program.dense_numbers() > DENSE_NUMBERS {
            let mut unit = vec![0.0; n];
            for j in 0..n {
                unit[j] = 0.5;
                self.multiply(&unit, column(&mut half, j));
                unit[j] = 0.0;
            }
        } else {
            self.add_half(&mut half);
        }
        for j in 0..n {
            for i in j..n {
                let entry = half[(i, j)] + half[(j, i)];
                (half[(i, j)], half[(j, i)]) = (entry, entry);
            }
        }
        half
    }

    fn add_half(&self, half: &mut DMatrix<f64>) {
        let program = &self.program;
        let has_inner = program.has_squares() || program.chain.sizes.len() > 1;
        // What multiplies each column of Pᵀ, so that one matrix product covers an array.
        let (gradients, mut partners) =
            if has_inner { (self.gradients(), self.zero_matrices()) } else { Default::default() };
        if program.has_squares() {
            partners[0] = &gradients[0] * 0.5;
        }
        for (stage, bends) in program.chain.stages.iter().zip(&self.bends) {
            for (a, b, band) in bends.iter() {
                let share = if a == b { 0.5 } else { 1.0 };
                let (a, b) = (&stage.inputs[a], &stage.inputs[b]);
                let (a, b) = if a.array == Array::Variables { (b, a) } else { (a, b) };
                let matrix = if let Array::Inner(array) = a.array {
                    &mut partners[array]
                } else {
                    &mut *half
                };
                for (row, bend) in band.iter().enumerate() {
                    add_gradient(column(matrix, a.map.at(row)), share * bend, &gradients, b, row);
                }
            }
        }
        for (gradients, partners) in
            gradients.iter().zip(&partners).skip(usize::from(!program.has_squares()))
        {
            half.gemm(1.0, gradients, &partners.transpose(), 1.0);
        }
    }
}
