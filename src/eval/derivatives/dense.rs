//! Jacobians and Hessians as dense matrices.

use std::borrow::Cow;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::expansion::{Expansion, Order};
use super::local::Bands;
use super::sparsity::is_direct;
use crate::eval::chunks::Array;
use crate::eval::index::map::Map;
use crate::eval::lanes::BLOCK;
use crate::eval::program::Program;
use crate::eval::stage::{Input, Stage, Store};
use crate::linalg;
use crate::support::error::Result;
use crate::support::{limits, simd};

/// Above this many numbers in P, a Hessian is built from n products instead.
const DENSE_NUMBERS: usize = 20_000_000;
/// Columns that are mirrored together.
const TILE: usize = 8;

impl Program {
    /// The only stage, if its rows are the rows of the Jacobian, as in a fit.
    fn row_stage(&self) -> Option<&Stage> {
        let is_fixed = |input: &Input| matches!(input.map, Map::Affine { stride: 0, .. });
        match &self.chain.stages[..] {
            [stage]
                if stage.rows == self.result_count()
                    && (matches!(stage.outputs[..], [Map::Affine { first: 0, stride: 1 }])
                        || stage.rows == 1 && stage.outputs.len() == 1)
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
        let sizes = self.chain.sizes.iter().enumerate();
        let own = sizes.filter(|(array, size)| **size < 2 || self.matrix_of(*array).is_none());
        own.map(|(_, size)| size).sum::<usize>().saturating_mul(self.n)
    }

    /// A, row after row, if `array` is Ax plus a constant.
    fn matrix_of(&self, array: usize) -> Option<&[f64]> {
        let stages = self.chain.stages.iter();
        let mut writers = stages.filter(|stage| stage.target == array && !stage.inputs.is_empty());
        let stage = writers.next()?;
        let linear = stage.linear.as_ref().filter(|_| stage.inputs[0].array == Array::Variables)?;
        (writers.next().is_none() && linear.is_whole(self.chain.sizes[array], self.n))
            .then_some(&linear.coefficients[..])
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
        let mut gram = linalg::GramBuilder::new(n);
        self.jacobian_rows(x, &mut |block| {
            gram.push(block);
            residuals.extend_from_slice(&block[block.len() / (n + 1) * n..]);
        })?;
        let mut lower = gram.normal_matrix();
        let curvatures = stage.kernel.curvatures()?;
        stage.sweep(
            &curvatures.tape,
            &Store { variables: x, inner: Vec::new() },
            &residuals,
            &mut |block| {
                for (output, (a, b)) in curvatures.pattern.iter().enumerate() {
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
            let derived = stage.kernel.partials()?;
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
                part.iter_mut().enumerate().for_each(|(row, entry)| {
                    *entry = gradients[(number * BLOCK + row) * n + column]
                });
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
    gradients: &[Cow<[f64]>],
    input: &Input,
    row: usize,
) {
    let (entry, n) = (input.map.at(row), column.len());
    match input.array {
        Array::Variables => column[entry] += scale,
        Array::Inner(array) => simd::add_scaled(column, scale, &gradients[array][entry * n..][..n]),
    }
}

/// Adds half of the second derivatives of a stage that reads only variables, a run at a time.
fn add_direct(half: &mut DMatrix<f64>, stage: &Stage, curvatures: &Bands) {
    let (n, middle) = (half.nrows(), stage.rows / 2);
    let mut diagonal = vec![0.0; n];
    for (a, b, band) in curvatures.iter() {
        let mut maps = [&stage.inputs[a].map, &stage.inputs[b].map];
        if a == b {
            maps[0].scatter((&mut diagonal, 0), 0, band, &mut 0.0);
            continue;
        }
        // The variable that changes less from row to row picks the column.
        maps.sort_by_key(|map| {
            (middle..middle + 3).filter(|row| map.at(*row) != map.at(row + 1)).count()
        });
        let places = maps[0].combined(n, maps[1], stage.rows);
        places.scatter((half.as_mut_slice(), 0), 0, band, &mut 0.0);
    }
    diagonal.iter().enumerate().for_each(|(j, curvature)| half[(j, j)] += 0.5 * curvature);
}

fn column(matrix: &mut DMatrix<f64>, number: usize) -> &mut [f64] {
    let n = matrix.nrows();
    &mut matrix.as_mut_slice()[number * n..][..n]
}

impl Expansion {
    /// P: for each inner array, the gradient of one entry after another.
    fn gradients(&self) -> Vec<Cow<'_, [f64]>> {
        let (program, n) = (&self.program, self.program.n);
        let start = |(array, size): (usize, &usize)| {
            let matrix = if *size > 1 { program.matrix_of(array) } else { None };
            matrix.map_or_else(|| vec![0.0; n * size].into(), Cow::Borrowed)
        };
        let mut gradients: Vec<_> = program.chain.sizes.iter().enumerate().map(start).collect();
        for (stage, partials) in program.chain.stages.iter().zip(&self.partials) {
            let Cow::Owned(target) = &mut gradients[stage.target] else { continue };
            let mut target = std::mem::take(target);
            if let Some(linear) = &stage.linear
                && stage.inputs[0].array == Array::Variables
            {
                for line in &linear.lines {
                    let part = &mut target[line.entry * n + line.column..][..line.rows.len()];
                    simd::add_scaled(part, 1.0, &linear.coefficients[line.rows.clone()]);
                }
            } else {
                for (term, input, band) in partials.iter() {
                    for (row, partial) in band.iter().enumerate() {
                        let gradient = &mut target[stage.outputs[term].at(row) * n..][..n];
                        add_gradient(gradient, *partial, &gradients, &stage.inputs[input], row);
                    }
                }
            }
            gradients[stage.target] = target.into();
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
        // Tiles keep the rows in the cache as well as the columns.
        let entries = half.as_mut_slice();
        for corner in (0..n).step_by(TILE) {
            for i in corner..n {
                for j in corner..(corner + TILE).min(i + 1) {
                    let entry = entries[j * n + i] + entries[i * n + j];
                    (entries[j * n + i], entries[i * n + j]) = (entry, entry);
                }
            }
        }
        half
    }

    fn add_half(&self, half: &mut DMatrix<f64>) {
        let (program, n) = (&self.program, self.program.n);
        let has_inner = program.has_squares() || program.chain.sizes.len() > 1;
        let gradients = if has_inner { self.gradients() } else { Vec::new() };
        // Each array's part is Pᵀ(DP + Q), with D diagonal. Either may be absent.
        let mut parts: Vec<[Vec<f64>; 2]> = gradients.iter().map(|_| Default::default()).collect();
        if program.has_squares() {
            parts[0][0] = vec![1.0; program.result_count()];
        }
        for (stage, curvatures) in program.chain.stages.iter().zip(&self.curvatures) {
            if is_direct(stage) {
                add_direct(half, stage, curvatures);
                continue;
            }
            for (a, b, band) in curvatures.iter() {
                let (is_diagonal, a, b) = (a == b, &stage.inputs[a], &stage.inputs[b]);
                let (a, b) = if a.array == Array::Variables { (b, a) } else { (a, b) };
                let columns = match a.array {
                    Array::Variables => half.as_mut_slice(),
                    Array::Inner(array) if is_diagonal => {
                        let diagonal = &mut parts[array][0];
                        diagonal.resize(program.chain.sizes[array], 0.0);
                        a.map.scatter((diagonal, 0), 0, band, &mut 0.0);
                        continue;
                    }
                    Array::Inner(array) => {
                        parts[array][1].resize(gradients[array].len(), 0.0);
                        &mut parts[array][1]
                    }
                };
                let chunk = if is_diagonal { 0.5 } else { 1.0 };
                for (row, curvature) in band.iter().enumerate() {
                    let column = &mut columns[a.map.at(row) * n..][..n];
                    add_gradient(column, chunk * curvature, &gradients, b, row);
                }
            }
        }
        if !has_inner {
            return;
        }
        // A lower triangle counts once in half + halfᵀ, but for its diagonal.
        half.set_diagonal(&(half.diagonal() * 2.0));
        for (gradients, [diagonal, _]) in gradients.iter().zip(&parts) {
            linalg::add_lower_gram(half, gradients, diagonal);
        }
        half.set_diagonal(&(half.diagonal() * 0.5));
        for (gradients, [_, partners]) in gradients.iter().zip(&parts) {
            linalg::add_outer_products(half, gradients, partners);
        }
    }
}
