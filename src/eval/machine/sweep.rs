//! Runs a stage's routines over its rows, a stretch at a time.

use std::sync::OnceLock;

use super::routine::{Motion, Routine, is_supported};
use crate::eval::chunks;
use crate::eval::index::runs::Run;
use crate::eval::index::space::Series;
use crate::eval::index::transfer::add_compensated;
use crate::eval::kernel::Weighting;
use crate::eval::lanes::{BLOCK, WIDTH};
use crate::eval::stage::Stage;
use crate::eval::tape::Tape;
use crate::support::{simd, threads};

/// A call pays for itself if the stretches are this long on average.
const SHORTEST_MEAN: usize = 16;

pub struct Machine {
    /// How each input goes through the variables.
    motions: Vec<Motion>,
    /// For each stretch: its first row, its length, and the first entry of each input.
    stretches: Vec<usize>,
    /// One more than the last entry that is read.
    extent: usize,
    /// For the terms alone, with their gradient, and for their second derivatives.
    routines: [OnceLock<Option<Routine>>; 3],
}

/// A routine, with what its leaves read.
struct Loaded<'a> {
    routine: &'a Routine,
    tape: &'a Tape,
    x: &'a [f64],
    columns: Vec<&'a [f64]>,
    pointers: Vec<*const f64>,
}

impl Loaded<'_> {
    /// # Safety
    ///
    /// The `stretch` is one of the machine's, and the `outputs` are as [`Routine::run`] needs them.
    unsafe fn run(&mut self, stretch: &[usize], outputs: impl Iterator<Item = *mut f64>) {
        let entry = |(_, input): &(u32, u32)| self.x[stretch[2 + *input as usize]..].as_ptr();
        self.pointers.clear();
        self.pointers.extend(self.tape.variables.iter().map(entry));
        self.pointers.extend(self.columns.iter().map(|column| column[stretch[0]..].as_ptr()));
        self.pointers.extend(outputs.map(<*mut f64>::cast_const));
        // SAFETY: no stretch goes beyond the `extent` in x, nor beyond the stage's rows in a column.
        unsafe { self.routine.run(&self.pointers, stretch[1]) }
    }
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

    /// Routine `number`, which is that of `tape` with these `outputs`; none if it cannot be written.
    fn load<'a>(
        &'a self,
        (number, tape): (usize, &'a Tape),
        (outputs, motions): (&[u32], &[Motion]),
        stage: &'a Stage,
        x: &'a [f64],
    ) -> Option<Loaded<'a>> {
        let write = || {
            let variables = tape.variables.iter().map(|(_, input)| self.motions[*input as usize]);
            let leaves: Vec<Motion> =
                variables.chain(tape.columns.iter().map(|_| Motion::Moves)).collect();
            Routine::new(tape, outputs, &[&leaves, motions].concat())
        };
        let column = |(_, column): &(u32, u32)| match stage.data.get(*column as usize)? {
            Series::Listed(values) => values.get(..stage.rows),
            _ => None,
        };
        let (routine, x) =
            (self.routines[number].get_or_init(write).as_ref()?, x.get(..self.extent)?);
        let columns = tape.columns.iter().map(column).collect::<Option<_>>()?;
        Some(Loaded { routine, tape, x, columns, pointers: Vec::new() })
    }

    /// These `outputs` at `x`, each for all rows, if `tape` is that of the second derivatives. They
    /// must be the same outputs in every call.
    pub fn tabulate(
        &self,
        stage: &Stage,
        (tape, outputs): (&Tape, &[u32]),
        x: &[f64],
    ) -> Option<Vec<f64>> {
        stage.kernel.bends().ok().filter(|bends| std::ptr::eq(&bends.tape, tape))?;
        let count = outputs.len();
        let mut loaded = self.load((2, tape), (outputs, &vec![Motion::Moves; count]), stage, x)?;
        let mut numbers = Vec::with_capacity(count * stage.rows + tape.constants.len() * BLOCK);
        numbers.resize(count * stage.rows, 0.0);
        for stretch in self.stretches.chunks_exact(self.motions.len() + 2) {
            let first = numbers.as_mut_ptr().wrapping_add(stretch[0]);
            // SAFETY: each band has all the stage's rows.
            unsafe {
                loaded.run(stretch, (0..count).map(|band| first.wrapping_add(band * stage.rows)))
            };
        }
        Some(numbers)
    }

    /// The sum of the terms at `x`. Given a `gradient` to add to, it adds theirs.
    pub fn sum(&self, stage: &Stage, x: &[f64], gradient: Option<&mut [f64]>) -> Option<f64> {
        let (number, tape, inputs): (_, &Tape, &[u32]) = match gradient {
            Some(_) => stage.kernel.gradient().ok().map(|own| (1, &own.tape, &own.pattern[..]))?,
            None => (0, &stage.kernel.value, &[]),
        };
        let outputs: Vec<Motion> = inputs
            .iter()
            .map(|input| self.motions[*input as usize])
            .chain([Motion::Stays])
            .collect();
        // The stretches of a triangle are uneven, so there are more shares than their cost calls for.
        let (count, width) =
            (chunks::count(stage.rows, 2 * stage.row_cost(tape)), self.motions.len() + 2);
        let parts = threads::over_parts(self.stretches.len() / width, count, |part| {
            let mut loaded = self.load((number, tape), (&tape.outputs, &outputs), stage, x)?;
            let mut slopes = vec![0.0; if inputs.is_empty() { 0 } else { self.extent }];
            let (mut sums, mut total, mut carry) = (vec![[0.0; WIDTH]; outputs.len()], 0.0, 0.0);
            for stretch in self.stretches[part.start * width..part.end * width].chunks_exact(width)
            {
                let (to_slopes, to_sums) = (slopes.as_mut_ptr(), sums.as_mut_ptr());
                let place = |k: usize| stretch[2 + inputs[k] as usize];
                let sink = |(k, motion): (usize, &Motion)| match motion {
                    Motion::Moves => to_slopes.wrapping_add(place(k)),
                    Motion::Stays => to_sums.wrapping_add(k).cast(),
                };
                // SAFETY: the slopes are as long as x, and each sum is a whole vector.
                unsafe { loaded.run(stretch, outputs.iter().enumerate().map(sink)) };
                let folded = |[a, b, c, d, e, f, g, h]: [f64; WIDTH]| {
                    ((a + e) + (c + g)) + ((b + f) + (d + h))
                };
                for k in (0..inputs.len()).filter(|k| outputs[*k] == Motion::Stays) {
                    slopes[place(k)] += folded(sums[k]);
                }
                add_compensated(&mut total, folded(sums[inputs.len()]), &mut carry);
            }
            Some((total, slopes))
        });
        let (gradient, mut f, mut carry) = (gradient.unwrap_or_default(), 0.0, 0.0);
        for (total, slopes) in parts.collect::<Option<Vec<_>>>()? {
            add_compensated(&mut f, total, &mut carry);
            simd::add_scaled(gradient, 1.0, &slopes);
        }
        Some(f)
    }
}
