//! The boxes that a search could not decide: gathering them, and looking in them without proof.

use super::cell::{Cell, Domain, hull, simplest, thin, touch};
use super::curvature::principal_axes;
use crate::interval::{Enclosure, Grade, Interval, TINY};
use crate::linalg::Vector;

/// Any further boxes are gathered in the last region.
const MOST_REGIONS: usize = 100;
/// Newton's method gains only a fixed fraction of the distance to a degenerate point at each step.
const MOST_STEPS: usize = 200;

/// Why a box is undecided, from the mildest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    /// The Hessian may be singular.
    Singular,
    /// The gradient is 0 throughout, or underflows.
    Level,
    /// f has a kink, a jump, a pole or an edge of its domain.
    Rough,
    /// The search ended before its turn.
    Unfinished,
}

/// Undecided boxes that lie together.
#[derive(Clone)]
pub struct Region {
    pub hull: Cell,
    pub doubt: Doubt,
    pub cells: Vec<Cell>,
}

impl Region {
    fn absorb(&mut self, mut other: Self) {
        self.hull = hull(&self.hull, &other.hull);
        self.doubt = self.doubt.max(other.doubt);
        if other.cells.len() > self.cells.len() {
            std::mem::swap(&mut self.cells, &mut other.cells);
        }
        self.cells.extend(other.cells);
    }
}

/// Regions that are nearer to one another than their own size become one.
pub fn gathered(domain: &Domain, cells: Vec<(Cell, Doubt)>) -> Vec<Region> {
    let mut regions: Vec<(Cell, Region)> = Vec::new();
    for (cell, doubt) in cells {
        let mut region = Region { hull: cell.clone(), doubt, cells: vec![cell] };
        loop {
            // Rounding splits a double root of the gradient by about half the digits of x.
            let blurred = |range: &Interval| {
                range.hull(Interval::within(
                    range.middle(),
                    4.0 * f64::EPSILON.sqrt() * range.magnitude(),
                ))
            };
            let reach = domain.widened(&region.hull, 0.25).iter().map(blurred).collect::<Cell>();
            let near = regions.iter().rposition(|(other, _)| touch(other, &reach));
            match near.or((regions.len() == MOST_REGIONS).then_some(MOST_REGIONS - 1)) {
                Some(place) => region.absorb(regions.remove(place).1),
                None => break regions.push((reach, region)),
            }
        }
    }
    regions.into_iter().map(|(_, region)| region).collect()
}

/// Whether the gradient at `x` cannot be told from 0, for a better reason than underflow.
pub fn seems_stationary(f: &mut Enclosure, domain: &Domain, x: &[f64]) -> bool {
    let grade = f.value(&thin(x)).1;
    let gradient = f.gradient();
    if gradient.iter().all(|slope| slope.magnitude() <= TINY.sqrt()) {
        // At a jump the values nearby stay apart, and at a kink the slopes stay far from 0.
        let (near, small) = (f.value(&domain.widened(&thin(x), 0.0)).0, f64::EPSILON.cbrt());
        let is_tangent =
            near.width() <= small && f.gradient().iter().all(|slope| slope.magnitude() <= small);
        let is_exact = gradient.iter().all(|slope| *slope == Interval::ZERO);
        return is_exact && (grade == Grade::Smooth || grade == Grade::Continuous && is_tangent);
    }
    f.value(&domain.widened(&thin(x), 0.0)).1 == Grade::Smooth
        && f.gradient().iter().all(|slope| slope.holds(0.0))
}

/// Newton's method in plain numbers from within `cell`, to a point that seems stationary.
pub fn approach(
    f: &mut Enclosure,
    domain: &Domain,
    cell: &[Interval],
    until: u64,
) -> Option<Vec<f64>> {
    let (mut x, n) = (simplest(cell), cell.len());
    for _ in 0..MOST_STEPS {
        if seems_stationary(f, domain, &x) {
            return Some(x);
        } else if f.work > until || f.value(&thin(&x)).1 != Grade::Smooth {
            return None;
        }
        let gradient = Vector::from_iterator(n, f.gradient().iter().map(|slope| slope.middle()));
        let axes = principal_axes(&f.hessian(), n)?;
        f.work += 200 + 2 * (n * n * n) as u64;
        let least = 4.0 * f64::EPSILON * axes.norm();
        let step = axes.solve(&gradient, |value| if value.abs() > least { value } else { 0.0 });
        let moved = |j: usize| (x[j] - step[j]).clamp(domain.0[j].low, domain.0[j].high);
        let next: Vec<f64> = (0..n).map(moved).collect();
        if next == x || next.iter().any(|entry| entry.is_nan()) {
            return None;
        }
        x = next;
    }
    None
}
