//! Stationary points: describing one, and telling whether two are the same.

use super::cell::{Cell, Domain, hull, simplest, thin, touch};
use super::curvature;
use super::newton::{Affine, isolate};
use crate::interval::{Enclosure, Grade, Interval};
use crate::solve::optimality::PointKind;

#[derive(Clone)]
pub struct Point {
    /// The numbers of fewest digits in `enclosure`, and in the range of f there.
    pub x: Vec<f64>,
    pub f: f64,
    pub kind: PointKind,
    /// Whether exactly one stationary point lies in `enclosure`.
    pub is_proven: bool,
    pub enclosure: Cell,
    /// For each written constraint that is active, its multiplier. NaN where LICQ fails.
    pub multipliers: Vec<(usize, f64)>,
}

impl Point {
    pub fn new(f: &mut Enclosure, enclosure: Cell, is_proven: bool) -> Self {
        let (x, n) = (simplest(&enclosure), enclosure.len());
        let mut value = f.value(&thin(&x)).0;
        let kind = match f.value(&enclosure).1 {
            Grade::Smooth => {
                value = Affine { value, slopes: &f.gradient(), centre: &x }.range(&enclosure, None);
                curvature::kind(&f.hessian(), n, &mut f.work)
            }
            _ => PointKind::Unknown,
        };
        // An overflow leaves the range open on that side.
        let value = if value.is_bounded() { value.simplest() } else { value.low + value.high };
        Self { x, f: value, kind, is_proven, enclosure, multipliers: Vec::new() }
    }
}

/// The boxes that each hold one stationary point, with each point in one alone. Boxes that overlap
/// and cannot be shown to share their point go to `doubtful`.
pub fn distinct(
    f: &mut Enclosure,
    domain: &Domain,
    found: Vec<Cell>,
    doubtful: &mut Vec<Cell>,
) -> Vec<Cell> {
    // Boxes that touch have shadows that touch, on a line that no grid of points is square to.
    let shadow = |cell: &Cell| -> Interval {
        let slant = |j: usize| Interval::point((2.0 + j as f64).ln().sqrt());
        cell.iter().enumerate().map(|(j, range)| *range * slant(j)).sum()
    };
    let mut found: Vec<(Interval, Cell)> =
        found.into_iter().map(|cell| (shadow(&cell), cell)).collect();
    found.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
    let (mut kept, mut near) = (Vec::new(), Vec::<(Interval, Cell)>::new());
    for (own, cell) in found {
        kept.extend(near.extract_if(.., |(other, _)| other.high < own.low).map(|(_, cell)| cell));
        match near.iter().find(|(_, other)| touch(other, &cell)) {
            None => near.push((own, cell)),
            Some((_, other)) if *other == cell => {}
            Some((_, other)) if isolate(f, domain, &hull(other, &cell)).is_some() => {}
            Some(_) => doubtful.push(cell),
        }
    }
    kept.extend(near.into_iter().map(|(_, cell)| cell));
    kept
}
