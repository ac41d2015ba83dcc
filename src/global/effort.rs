//! The budget of a search, and the record of what it did.

use super::cell::Cell;
use crate::support::cancel::Cancel;

use crate::support::limits;

/// The first boxes of a search in one or two variables are kept, to be drawn.
const KEPT_BOXES: usize = 3000;

/// Work, counted in multiplications of intervals, so that no result depends on the clock.
#[derive(Clone, Copy)]
pub struct Budget(pub u64);

impl Default for Budget {
    fn default() -> Self {
        Self(200_000_000)
    }
}

impl Budget {
    /// Whether it is large against a factorisation of order `n`.
    pub fn affords_matrices(self, n: usize) -> bool {
        (n as u64).pow(3) <= self.0 / 16
    }
}

/// What became of a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Cut,
    NoValue,
    Infeasible,
    TooHigh,
    Sloping,
    Narrowed,
    Concave,
    NoRoot,
    Isolated,
    Undecided,
}

/// Why a search ended before it had decided every box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Budget,
    Memory,
    Interrupted,
}

#[derive(Clone)]
pub struct Effort {
    pub budget: Budget,
    pub work: u64,
    pub stop: Option<Stop>,
    counts: [usize; Fate::Undecided as usize + 1],
    pub kept: Vec<(Cell, Fate)>,
}

impl Effort {
    pub fn new(budget: Budget) -> Self {
        Self { budget, work: 0, stop: None, counts: Default::default(), kept: Vec::new() }
    }

    pub fn record(&mut self, cell: Cell, fate: Fate) {
        self.counts[fate as usize] += 1;
        if cell.len() <= 2 && self.kept.len() < KEPT_BOXES {
            self.kept.push((cell, fate));
        }
    }

    /// Whether the search may go on after this much `work`, with so many intervals `waiting`.
    pub fn goes_on(&mut self, work: u64, waiting: usize, cancel: &Cancel) -> bool {
        self.work = work;
        self.stop = match () {
            () if cancel.is_raised() => Some(Stop::Interrupted),
            () if work >= self.budget.0 => Some(Stop::Budget),
            () if waiting > limits::PROOF_INTERVALS => Some(Stop::Memory),
            () => None,
        };
        self.stop.is_none()
    }

    pub fn count(&self, fate: Fate) -> usize {
        self.counts[fate as usize]
    }

    pub fn boxes(&self) -> usize {
        self.counts.iter().sum()
    }
}
