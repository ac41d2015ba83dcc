//! Deciding one box in the search for all stationary points.

use super::cell::{Cell, Domain, is_thin};
use super::effort::Effort;
use super::effort::{Budget, Fate};
use super::leftovers::Doubt;
use super::newton::{Expansion, isolate};
use crate::interval::{Enclosure, Grade, Interval, TINY};
use crate::support::cancel::Cancel;
use std::collections::VecDeque;

/// Where rounding blurs the gradient, cutting goes on until a box is this fraction of the whole. Below
/// that, it would not change the picture.
const BLURRED_EXTENT: f64 = 1.0 / 1024.0;

pub enum Outcome {
    /// It has no stationary point.
    Empty(Fate),
    /// It has none but the one in this tiny box.
    Isolated(Cell),
    Cut([Cell; 2]),
    Undecided(Cell, Doubt),
}

pub struct Examiner<'a> {
    pub f: &'a mut Enclosure,
    pub domain: &'a Domain,
    pub budget: Budget,
}

impl Examiner<'_> {
    pub fn examine(&mut self, mut cell: Cell) -> Outcome {
        let n = cell.len();
        let (zeros, all) = (vec![Interval::ZERO; n], Vec::from_iter(0..n));
        while self.f.work < self.budget.0 {
            let grade = self.f.value(&cell).1;
            if grade == Grade::Undefined {
                return Outcome::Empty(Fate::NoValue);
            }
            let gradient = self.f.gradient();
            if !gradient.iter().all(|slope| slope.holds(0.0)) {
                return Outcome::Empty(Fate::Sloping);
            }
            if grade != Grade::Smooth {
                // Such a box keeps its full width, along which a derivative is a limit of slopes.
                return match self.f.numerators_may_vanish() {
                    true => self.cut(cell, &|_| 0.0, Doubt::Rough),
                    false => Outcome::Empty(Fate::Sloping),
                };
            } else if gradient == zeros && is_thin(&cell) && self.domain.surrounds(&cell) {
                // Narrowing alone has solved the equations, which needs no regular Hessian.
                return Outcome::Isolated(cell);
            }
            let before = cell.clone();
            if self.f.narrow_to_slopes(&mut cell, &zeros).is_none() {
                return Outcome::Empty(Fate::Narrowed);
            } else if self.domain.has_shrunk(&before, &cell) {
                continue;
            } else if !self.budget.affords_matrices(n) {
                return self.cut(cell, &|_| 0.0, Doubt::Singular);
            }
            let expansion = Expansion::new(self.f, &cell);
            if expansion.narrow(&mut cell, &all, &mut self.f.work).is_none() {
                return Outcome::Empty(Fate::NoRoot);
            } else if self.domain.has_shrunk(&before, &cell) {
                continue;
            }
            let (extent, is_blurred) = (self.domain.extent(&cell), expansion.is_blurred(&before));
            if (extent == 0.0 || is_blurred)
                && let Some(found) = isolate(self.f, self.domain, &cell)
            {
                return Outcome::Isolated(found);
            } else if gradient == zeros || is_blurred && extent <= BLURRED_EXTENT {
                let is_level = gradient.iter().all(|slope| slope.magnitude() <= TINY.sqrt());
                let is_solid = extent > 0.0 && !cell.iter().any(|range| range.is_point());
                let doubt = if is_level && is_solid { Doubt::Level } else { Doubt::Singular };
                return Outcome::Undecided(cell, doubt);
            }
            let weights = influences(&expansion, &cell);
            return self.cut(cell, &|j| weights[j], Doubt::Singular);
        }
        self.cut(cell, &|_| 0.0, Doubt::Unfinished)
    }

    fn cut(&self, cell: Cell, weight: &dyn Fn(usize) -> f64, doubt: Doubt) -> Outcome {
        self.domain.halves(&cell, weight).map_or(Outcome::Undecided(cell, doubt), Outcome::Cut)
    }
}

/// For each variable, its shares of the spreads of all the derivatives, added up.
fn influences(expansion: &Expansion, cell: &[Interval]) -> Vec<f64> {
    let mut weights = vec![0.0; cell.len()];
    for i in 0..cell.len() {
        let spread = |j: usize| expansion.row(i).slopes[j].magnitude() * cell[j].width();
        let total: f64 = (0..cell.len()).map(spread).sum();
        if !total.is_finite() {
            return vec![0.0; cell.len()];
        }
        for (j, weight) in weights.iter_mut().enumerate().filter(|_| total > 0.0) {
            *weight += spread(j) / total;
        }
    }
    weights
}

/// The boxes that each hold one solution of the equations, and those that are left undecided.
/// `restrict` narrows a box to where a solution is of interest.
pub fn search(
    examiner: &mut Examiner,
    effort: &mut Effort,
    cancel: &Cancel,
    restrict: &mut dyn FnMut(&mut Cell) -> Option<u64>,
) -> (Vec<Cell>, Vec<(Cell, Doubt)>) {
    // The largest boxes go first, so that a curve of points cannot starve the rest.
    let (mut waiting, n) = (VecDeque::from([examiner.domain.0.clone()]), examiner.domain.0.len());
    let (mut found, mut left) = (Vec::new(), Vec::new());
    while !waiting.is_empty()
        && effort.goes_on(examiner.f.work, (waiting.len() + left.len() + found.len()) * n, cancel)
        && let Some(mut cell) = waiting.pop_front()
    {
        let outcome = restrict(&mut cell).map_or(Outcome::Empty(Fate::Infeasible), |work| {
            examiner.f.work += work;
            examiner.examine(cell.clone())
        });
        let fate = match outcome {
            Outcome::Empty(fate) => fate,
            Outcome::Isolated(tiny) => {
                found.push(tiny);
                Fate::Isolated
            }
            Outcome::Cut(halves) => {
                waiting.extend(halves);
                Fate::Cut
            }
            Outcome::Undecided(rest, doubt) => {
                left.push((rest, doubt));
                Fate::Undecided
            }
        };
        effort.record(cell, fate);
    }
    effort.work = examiner.f.work;
    left.extend(waiting.into_iter().map(|cell| (cell, Doubt::Unfinished)));
    (found, left)
}
