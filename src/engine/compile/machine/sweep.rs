//! Runs a stage's routines over its rows, a stretch at a time.

use std::sync::OnceLock;

use super::routine::{Motion, Routine, is_supported};
use crate::compile::kernel::Weighting;
use crate::compile::lanes::WIDTH;
use crate::compile::runs::Run;
use crate::compile::shares;
use crate::compile::space::Series;
use crate::compile::stage::Stage;
use crate::compile::tape::Tape;
use crate::compile::transfer::add_compensated;
use crate::{simd, threads};

/// A call pays for itself if the stretches are this long on average.
const SHORTEST_MEAN: usize = 16;

pub struct Machine {
    /// How each input goes through the variables.
    motions: Vec<Motion>,
    /// For each stretch: its first row, its length, and the first entry of each input.
    stretches: Vec<usize>,
    /// One more than the last entry that is read.
    extent: usize,
    /// For the terms alone, and with their gradient.
    routines: [OnceLock<Option<Routine>>; 2],
}

impl Machine {
    /// For a stage whose inputs read variables, in these runs. None unless it adds straight to f.
    pub fn new(stage: &Stage, inputs: &[Vec<Run>]) -> Option<Self> {
        let is_listed = |(_, column): &(u32, u32)| matches!(&stage.data[*column as usize], Series::Listed(values) if values.len() == stage.rows);
        let is_plain = stage.kernel.weighting == Weighting::One && stage.outputs.len() == 1;
        if !(is_supported() && is_plain && stage.kernel.value.columns.iter().all(is_listed)) {
            return None;
        }
        let longest =
            |runs: &Vec<Run>| runs.iter().max_by_key(|run| run.rows).map_or(0, |run| run.stride);
        let strides: Vec<isize> =
            inputs.iter().map(|runs| isize::from(longest(runs) != 0)).collect();
        let (mut rests, mut stretches, mut row, mut extent) =
            (inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), Vec::new(), 0, 0);
        while row < stage.rows {
            rests
                .iter_mut()
                .filter(|rest| rest[0].end() == row)
                .for_each(|rest| *rest = &rest[1..]);
            // A run that has another stride goes row by row.
            let end = |(rest, stride): (&&[Run], &isize)| {
                if rest[0].stride == *stride { rest[0].end() } else { row + 1 }
            };
            let end = rests.iter().zip(&strides).map(end).min()?;
            stretches.extend(
                [row, end - row]
                    .into_iter()
                    .chain(rests.iter().map(|rest| rest[0].at(row) as usize)),
            );
            extent =
                rests.iter().fold(extent, |most, rest| most.max(rest[0].at(end - 1) as usize + 1));
            row = end;
        }
        let motions = strides
            .iter()
            .map(|stride| if *stride == 0 { Motion::Stays } else { Motion::Moves })
            .collect();
        let is_worthwhile = stretches.len() / (inputs.len() + 2) * SHORTEST_MEAN <= stage.rows;
        is_worthwhile.then(|| Self { motions, stretches, extent, routines: Default::default() })
    }

    /// The sum of the terms at `x`. Given a `gradient` to add to, it adds theirs. None if the tape
    /// has no routine.
    pub fn sum(&self, stage: &Stage, x: &[f64], gradient: Option<&mut [f64]>) -> Option<f64> {
        let (tape, inputs): (&Tape, &[u32]) = match gradient {
            Some(_) => {
                stage.kernel.gradient().ok().map(|derived| (&derived.tape, &derived.pattern[..]))?
            }
            None => (&stage.kernel.value, &[]),
        };
        let write = || {
            let motion = |input: &u32| self.motions[*input as usize];
            let leaves = tape
                .variables
                .iter()
                .map(|(_, input)| motion(input))
                .chain(tape.columns.iter().map(|_| Motion::Moves));
            Routine::new(
                tape,
                &leaves.chain(inputs.iter().map(motion)).chain([Motion::Stays]).collect::<Vec<_>>(),
            )
        };
        let routine = self.routines[usize::from(gradient.is_some())].get_or_init(write).as_ref()?;
        let column = |(_, column): &(u32, u32)| match stage.data.get(*column as usize)? {
            Series::Listed(values) => values.get(..stage.rows),
            _ => None,
        };
        let columns: Vec<&[f64]> = tape.columns.iter().map(column).collect::<Option<_>>()?;
        let (x, width) = (x.get(..self.extent)?, self.motions.len() + 2);
        // The stretches of a triangle are uneven, so there are more shares than their cost calls for.
        let count = shares::count(stage.rows, 2 * stage.row_cost(tape));
        let parts = threads::over_parts(self.stretches.len() / width, count, |part| {
            let mut slopes = vec![0.0; if inputs.is_empty() { 0 } else { x.len() }];
            let (mut sums, mut pointers) = (vec![[0.0; WIDTH]; inputs.len() + 1], Vec::new());
            let (mut total, mut carry) = (0.0, 0.0);
            for stretch in self.stretches[part.start * width..part.end * width].chunks_exact(width)
            {
                let (row, rows, firsts) = (stretch[0], stretch[1], &stretch[2..]);
                let (to_slopes, to_sums) = (slopes.as_mut_ptr(), sums.as_mut_ptr());
                let sink = |k: usize| match inputs.get(k).map(|input| *input as usize) {
                    Some(input) if self.motions[input] == Motion::Moves => {
                        to_slopes.wrapping_add(firsts[input]).cast_const()
                    }
                    _ => to_sums.wrapping_add(k).cast_const().cast(),
                };
                pointers.clear();
                pointers.extend(
                    tape.variables.iter().map(|(_, input)| x[firsts[*input as usize]..].as_ptr()),
                );
                pointers.extend(columns.iter().map(|column| column[row..].as_ptr()));
                pointers.extend((0..=inputs.len()).map(sink));
                // SAFETY: no stretch goes beyond `extent` in x and the slopes, nor beyond the stage's
                // rows in a column, and each sum is a whole vector.
                unsafe { routine.run(&pointers, rows) };
                let folded = |[a, b, c, d, e, f, g, h]: [f64; WIDTH]| {
                    ((a + e) + (c + g)) + ((b + f) + (d + h))
                };
                for (input, sum) in inputs
                    .iter()
                    .zip(&sums)
                    .filter(|(input, _)| self.motions[**input as usize] == Motion::Stays)
                {
                    slopes[firsts[*input as usize]] += folded(*sum);
                }
                add_compensated(&mut total, folded(sums[inputs.len()]), &mut carry);
            }
            (total, slopes)
        });
        let (gradient, mut f, mut carry) = (gradient.unwrap_or_default(), 0.0, 0.0);
        for (total, slopes) in parts {
            add_compensated(&mut f, total, &mut carry);
            simd::add_scaled(gradient, 1.0, &slopes);
        }
        Some(f)
    }
}
