//! Boxes: measuring them and cutting them in two.

use crate::formula::Formula;
use crate::interval::Interval;
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::{counted, exact};

/// A range for each variable.
pub type Cell = Vec<Interval>;

/// No range is cut that is shorter than this fraction of the size of its numbers.
const RESOLUTION: f64 = 1e-13;
/// A cut goes beside the middle, where a point of a symmetric problem would be in both halves.
const CUT: f64 = 0.487_654_321;
/// The size of a variable that has no bound.
const SCALE: f64 = 10.0;
/// Narrowing is repeated while it leaves less than this fraction of some range.
const PROGRESS: f64 = 0.7;

/// The box with these ends: one pair for all the variables, or one for each. `n` sizes `x[…]`.
pub fn ranges(ends: &[Vec<f64>], formula: &Formula, n: Option<usize>) -> Result<Cell> {
    let Some(n) = formula.size().or(n).or((ends.len() > 1).then_some(ends.len())) else {
        fail!("the number of variables is not known"; "give n, or a range for each variable")
    };
    limits::check(n as f64, limits::PROOF_VARIABLES, "variables for a proof")?;
    if ends.len() != 1 && ends.len() != n {
        fail!(
            "the box has {}, and the formula has {}", counted(ends.len(), "range"), counted(n, "variable");
            "give one range for all the variables, or one for each"
        );
    }
    let range = |ends: &Vec<f64>| match ends[..] {
        [low, high] if low < high && (high - low).is_finite() => Ok(Interval::new(low, high)),
        [low, high] if low < high => fail!("a range of the box must be of finite length"),
        [low, high] => {
            fail!("the range from {} to {} has no length", exact(low), exact(high); "give the lower end first")
        }
        _ => {
            fail!("a range of the box is two numbers, not {}", ends.len(); "give its lower and its upper end")
        }
    };
    ends.iter().cycle().take(n).map(range).collect()
}

pub fn centre(cell: &[Interval]) -> Vec<f64> {
    cell.iter().copied().map(inner).collect()
}

/// The middle, or a finite number in a range that has no end.
fn inner(range: Interval) -> f64 {
    match (range.low.is_finite(), range.high.is_finite()) {
        (true, true) => range.middle(),
        (true, false) => range.low + range.low.abs().max(1.0),
        (false, true) => range.high - range.high.abs().max(1.0),
        _ => 0.0,
    }
}

pub fn simplest(cell: &[Interval]) -> Vec<f64> {
    cell.iter().map(|range| range.simplest()).collect()
}

pub fn thin(x: &[f64]) -> Cell {
    x.iter().copied().map(Interval::point).collect()
}

pub fn is_thin(cell: &[Interval]) -> bool {
    cell.iter().all(|range| range.is_point())
}

pub fn hull(a: &[Interval], b: &[Interval]) -> Cell {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}

pub fn touch(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.meet(*b).is_some())
}

/// The box of a whole search, which sets the scale of each variable.
pub struct Domain(pub Cell);

impl Domain {
    /// The scale of a point itself.
    pub fn around(x: &[f64]) -> Self {
        let size = x.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
        Self(
            x.iter()
                .map(|x| {
                    Interval::within(*x, if size > 0.0 { x.abs().max(1e-3 * size) } else { 1.0 })
                })
                .collect(),
        )
    }

    /// The same, with the scale of `x` for a range that has no end.
    pub fn finite(&self, x: &[f64]) -> Cell {
        self.0
            .iter()
            .zip(Self::around(x).0)
            .map(|(own, near)| if own.is_bounded() { *own } else { near.tightened(*own) })
            .collect()
    }

    /// The least length that counts for variable `j` in `range`.
    fn grain(&self, j: usize, range: Interval) -> f64 {
        RESOLUTION * range.magnitude().max(self.0[j].width().min(1.0))
    }

    /// The length of variable `j` against the whole box's; 0 if it is too short to cut.
    fn fraction(&self, j: usize, range: Interval) -> f64 {
        match self.0[j].is_bounded() {
            // An endless range is measured as u/(1 + |u|) maps it.
            false => {
                let mapped =
                    |u: f64| if u.is_finite() { u / (SCALE + u.abs()) } else { u.signum() };
                Some(mapped(range.high) - mapped(range.low))
                    .filter(|length| *length > RESOLUTION)
                    .unwrap_or(0.0)
            }
            true if range.width() > self.grain(j, range) => range.width() / self.0[j].width(),
            true => 0.0,
        }
    }

    /// The largest such fraction.
    pub fn extent(&self, cell: &[Interval]) -> f64 {
        cell.iter().enumerate().map(|(j, range)| self.fraction(j, *range)).fold(0.0, f64::max)
    }

    pub fn surrounds(&self, cell: &[Interval]) -> bool {
        cell.iter().zip(&self.0).all(|(range, whole)| range.is_inside(*whole))
    }

    pub fn has_shrunk(&self, before: &[Interval], after: &[Interval]) -> bool {
        (0..before.len())
            .any(|j| self.fraction(j, after[j]) < PROGRESS * self.fraction(j, before[j]))
    }

    /// `cell` with a margin of `fraction` of each range, and a grain more.
    pub fn widened(&self, cell: &[Interval], fraction: f64) -> Cell {
        let wider = |(j, range): (usize, &Interval)| {
            let margin = fraction * range.width() + self.grain(j, *range);
            Interval::new(range.low - margin, range.high + margin)
        };
        cell.iter().enumerate().map(wider).collect()
    }

    /// Cuts the variable of the greatest `weight`, and of equals the longest. None, if all are too
    /// short.
    pub fn halves(&self, cell: &[Interval], weight: &dyn Fn(usize) -> f64) -> Option<[Cell; 2]> {
        let merit = |j: usize| (weight(j), self.fraction(j, cell[j]), j);
        let long = (0..cell.len()).rev().map(merit).filter(|(_, fraction, _)| *fraction > 0.0);
        let (.., j) = long.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        let cut =
            if cell[j].is_bounded() { cell[j].low + CUT * cell[j].width() } else { inner(cell[j]) };
        let mut halves = [cell.to_vec(), cell.to_vec()];
        (halves[0][j].high, halves[1][j].low) = (cut, cut);
        Some(halves)
    }
}
