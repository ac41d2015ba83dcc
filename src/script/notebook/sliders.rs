//! Where the slider of a run that was never shown goes in an export: with the cell, or under the
//! heading, where the run was made.

use std::sync::{Arc, Weak};

use crate::report::Block;
use crate::solve::{Run, Trial};

/// Places are counts of the blocks in a transcript.
#[derive(Default)]
pub struct Sliders {
    /// The last trial of each run, and the place at which it was first seen.
    made: Vec<(Weak<Trial>, usize)>,
    /// The place of each slider that was added afterwards, and the place of its run.
    late: Vec<(usize, usize)>,
}

impl Sliders {
    pub fn place(&mut self, run: &Run, here: usize) {
        if self.made.len() == self.made.capacity() {
            self.made.retain(|(trial, _)| trial.strong_count() > 0);
            self.made.reserve(self.made.len());
        }
        let Some(last) = run.trials().last() else { return };
        if self.made.last().is_none_or(|(known, _)| known.as_ptr() != Arc::as_ptr(last)) {
            self.made.push((Arc::downgrade(last), here));
        }
    }

    /// The slider at `here` is that of `run`.
    pub fn send_back(&mut self, run: &Run, here: usize) {
        let last = run.trials().last().map(Arc::as_ptr);
        let made = self.made.iter().find(|(trial, _)| Some(trial.as_ptr()) == last);
        self.late.extend(made.map(|(_, place)| (here, (*place).min(here))));
    }

    pub fn retract(&mut self, mark: usize) {
        self.late.retain(|(place, _)| *place < mark);
    }

    /// `transcript` with each late slider at the end of the section of its run.
    pub fn arranged(&self, transcript: &[Block]) -> Vec<Block> {
        let mut order: Vec<_> = (0..transcript.len()).map(|place| (place, usize::MAX)).collect();
        for &(slider, run) in &self.late {
            // A run that was made before anything was shown belongs to the first section.
            let end = (run.max(1)..slider).find(|place| transcript[*place].opens_section());
            order[slider] = (end.unwrap_or(slider), run);
        }
        let mut blocks: Vec<_> = order.into_iter().zip(transcript).collect();
        blocks.sort_by_key(|(key, _)| *key);
        blocks.into_iter().map(|(_, block)| block.clone()).collect()
    }
}
