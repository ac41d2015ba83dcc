//! Fletcher and Leyffer's filter: a trial must improve f or the violation on each point it holds.

use std::sync::Arc;

use crate::linalg::{Vector, dot};

/// An improvement must be at least this fraction of the violation.
const MARGIN: f64 = 1e-5;

/// A point as the filter sees it.
pub struct Pair {
    pub f: f64,
    /// How far each row is from its limits. Their weighted sum is the violation h.
    pub violations: Vector,
}

/// Says how violations compare with one another, and with f.
pub struct Exchange<'a> {
    pub weights: &'a Vector,
    /// The change of f that counts as much as a unit of h.
    pub rate: f64,
}

impl Pair {
    /// Whether `trial` has a lower h or a lower f, by the margin.
    pub fn admits(&self, trial: &Self, exchange: &Exchange) -> bool {
        let [h, h_trial] = [self, trial].map(|pair| dot(&pair.violations, exchange.weights));
        h_trial < (1.0 - MARGIN) * h || trial.f < self.f - MARGIN * exchange.rate * h_trial
    }
}

/// It keeps each row's violation, so that the weights may change during a run.
#[derive(Clone, Default)]
pub struct Filter(Vec<Arc<Pair>>);

impl Filter {
    /// A point in the filter that `trial` does not improve on.
    pub fn objection(&self, trial: &Pair, exchange: &Exchange) -> Option<&Pair> {
        self.pairs().find(|pair| !pair.admits(trial, exchange))
    }

    pub fn add(&mut self, pair: Pair) {
        // An entry that is no better in f or in any row rules out nothing more.
        self.0.retain(|old| {
            old.f < pair.f || old.violations.iter().zip(&pair.violations).any(|(a, b)| a < b)
        });
        self.0.push(Arc::new(pair));
    }

    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.0.iter().map(|pair| &**pair)
    }
}
