//! A loop over pairs of points reads every third variable, over and over. With the coordinates
//! deinterleaved (a structure of arrays), the variables that it reads are consecutive.

use super::chunks::Array;
use super::index::map::Map;
use super::index::runs::Run;
use super::stage::{Deinterleaved, Input, Stage};

/// The copies pay if the loop has this many rows for each variable.
const ROWS_EACH: usize = 16;

impl Deinterleaved {
    /// None unless all that `stage` reads is variables, each staying or moving by one stride.
    pub fn of(stage: &Stage) -> Option<Box<Self>> {
        let runs = |input: &'_ Input| match (&input.map, input.array) {
            (Map::Runs(runs), Array::Variables) => Some(runs.list.clone()),
            _ => None,
        };
        let lists: Vec<Vec<Run>> = stage.inputs.iter().map(runs).collect::<Option<_>>()?;
        // A run of two rows may join the ends of two loops, and have any stride.
        let mut strides = lists
            .iter()
            .flatten()
            .filter(|run| run.rows > 2 && run.stride != 0)
            .map(|run| run.stride);
        let components =
            strides.next().filter(|first| *first > 0 && strides.all(|stride| stride == *first))?;
        let height =
            lists.iter().flatten().map(|run| run.first.max(run.last())).max()? / components + 1;
        let place = |entry: isize| entry % components * height + entry / components;
        let moved = |run: Run| Run {
            first: place(run.first),
            stride: place(run.at(run.start + usize::from(run.rows > 1))) - place(run.first),
            ..run
        };
        let lists: Vec<Vec<Run>> =
            lists.iter().map(|list| list.iter().copied().map(moved).collect()).collect();
        let input = |list| Input { array: Array::Variables, map: Map::of_runs(list) };
        let (components, height) = (components as usize, height as usize);
        (stage.rows >= ROWS_EACH * components * height).then(|| {
            let (data, outputs, kernel) =
                (stage.data.clone(), stage.outputs.clone(), stage.kernel.clone());
            let inputs = lists.into_iter().map(input).collect();
            let stage = Stage {
                inputs,
                data,
                outputs,
                kernel,
                linear: None,
                deinterleaved: None,
                ..*stage
            };
            Box::new(Self { stage, components, height })
        })
    }

    pub fn split(&self, variables: &[f64]) -> Vec<f64> {
        let mut deinterleaved = vec![0.0; self.components * self.height];
        for (first, component) in deinterleaved.chunks_exact_mut(self.height).enumerate() {
            component
                .iter_mut()
                .zip(variables.iter().skip(first).step_by(self.components))
                .for_each(|(to, from)| *to = *from);
        }
        deinterleaved
    }

    /// Adds each of the deinterleaved numbers to its place in `sums`.
    pub fn collect(&self, deinterleaved: &[f64], sums: &mut [f64]) {
        for (first, component) in deinterleaved.chunks_exact(self.height).enumerate() {
            sums.iter_mut()
                .skip(first)
                .step_by(self.components)
                .zip(component)
                .for_each(|(sum, term)| *sum += term);
        }
    }
}
