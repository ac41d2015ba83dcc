//! The interval Newton method for ∇f = 0, in the Gauss–Seidel form of Hansen and Sengupta.

use super::cell::{Cell, Domain, centre, hull, thin};
use crate::interval::{Enclosure, Grade, Interval};

/// How often a box is widened in search of a proof.
const ATTEMPTS: usize = 8;

/// The mean-value form value + Σ slopeⱼ·(xⱼ − centreⱼ) of some function.
pub struct Affine<'a> {
    pub value: Interval,
    pub slopes: &'a [Interval],
    pub centre: &'a [f64],
}

impl Affine<'_> {
    /// Its range over `cell`, without the term of the variable `omitted`.
    pub fn range(&self, cell: &[Interval], omitted: Option<usize>) -> Interval {
        let counts = |j: &usize| Some(*j) != omitted && self.slopes[*j] != Interval::ZERO;
        let term = |j: usize| self.slopes[j] * (cell[j] - Interval::point(self.centre[j]));
        self.value + (0..cell.len()).filter(counts).map(term).sum()
    }

    /// Narrows variable `j` to where the function may be in `allowed`. None, if that is nowhere.
    pub fn narrow(&self, cell: &mut [Interval], j: usize, allowed: Interval) -> Option<()> {
        let (rest, centre) = (self.range(cell, Some(j)), Interval::point(self.centre[j]));
        let offset = (cell[j] - centre).solving(self.slopes[j], allowed - rest)?;
        cell[j] = cell[j].meet(centre + offset)?;
        Some(())
    }

    /// The same for each variable that it depends on.
    pub fn narrow_all(&self, cell: &mut [Interval], allowed: Interval) -> Option<()> {
        let mut used = (0..cell.len()).filter(|j| self.slopes[*j] != Interval::ZERO);
        used.try_for_each(|j| self.narrow(cell, j, allowed))
    }
}

/// f and its gradient at the centre of a box on which f is smooth, and the Hessian over all of it.
pub struct Expansion {
    pub centre: Vec<f64>,
    pub value: Interval,
    pub gradient: Vec<Interval>,
    pub hessian: Vec<Interval>,
}

impl Expansion {
    /// `f` has just given its gradient over a box that holds `cell`.
    pub fn new(f: &mut Enclosure, cell: &[Interval]) -> Self {
        let (hessian, centre) = (f.hessian(), centre(cell));
        let value = f.value(&thin(&centre)).0;
        Self { centre, value, gradient: f.gradient(), hessian }
    }

    pub fn over(f: &mut Enclosure, cell: &[Interval]) -> Option<Self> {
        (cell.iter().all(|range| range.is_bounded()) && f.value(cell).1 == Grade::Smooth).then(
            || {
                f.gradient();
                Self::new(f, cell)
            },
        )
    }

    /// The derivative by variable `i`.
    pub fn row(&self, i: usize) -> Affine<'_> {
        let n = self.centre.len();
        Affine {
            value: self.gradient[i],
            slopes: &self.hessian[i * n..][..n],
            centre: &self.centre,
        }
    }

    /// Whether rounding at the centre hides all that is not linear, so that cutting gains nothing.
    pub fn is_blurred(&self, cell: &[Interval]) -> bool {
        (0..cell.len()).all(|i| {
            let doubt = |(slope, range): (&Interval, &Interval)| {
                (slope.width() - 64.0 * f64::EPSILON * slope.magnitude()) * range.width()
            };
            self.row(i).slopes.iter().zip(cell).map(doubt).sum::<f64>() <= self.gradient[i].width()
        })
    }

    /// Combinations of the equations `free`, one for each of those variables and nearly solved for it.
    fn preconditioned(&self, cell: &[Interval], free: &[usize], work: &mut u64) -> Option<Self> {
        let n = cell.len();
        let entries = free.iter().flat_map(|i| free.iter().map(move |j| self.hessian[i * n + j]));
        let middles: Option<Vec<f64>> =
            entries.map(|entry| entry.is_bounded().then(|| entry.middle())).collect();
        let widths: Vec<f64> =
            free.iter().map(|j| cell[*j].width().max(f64::MIN_POSITIVE.sqrt())).collect();
        let weights = eliminating(&middles?, &widths)?;
        let (mut gradient, mut hessian) = (vec![Interval::ZERO; n], vec![Interval::ZERO; n * n]);
        for (i, weights) in free.iter().zip(weights) {
            for (k, weight) in free.iter().zip(weights).filter(|(_, weight)| *weight != 0.0) {
                let weight = Interval::point(weight);
                gradient[*i] = gradient[*i] + weight * self.gradient[*k];
                for (sum, entry) in hessian[i * n..].iter_mut().zip(self.row(*k).slopes) {
                    if *entry != Interval::ZERO {
                        *sum = *sum + weight * *entry;
                    }
                }
                *work += 2 * n as u64;
            }
        }
        *work += 8 * (n * n) as u64;
        Some(Self { centre: self.centre.clone(), value: self.value, gradient, hessian })
    }

    /// Narrows `cell` to where the derivatives by the variables `free` may all vanish.
    pub fn narrow(&self, cell: &mut [Interval], free: &[usize], work: &mut u64) -> Option<()> {
        let sweep = |system: &Self, cell: &mut [Interval]| {
            free.iter().try_for_each(|i| system.row(*i).narrow(cell, *i, Interval::ZERO))
        };
        sweep(self, cell)?;
        self.preconditioned(cell, free, work).map_or(Some(()), |system| sweep(&system, cell))
    }

    /// Newton's image of `cell`. If it lies inside `cell`, that has exactly one stationary point.
    fn image(&self, cell: &[Interval], work: &mut u64) -> Option<Cell> {
        let all: Vec<usize> = (0..cell.len()).collect();
        let (system, mut image) = (self.preconditioned(cell, &all, work)?, cell.to_vec());
        for i in all {
            let row = system.row(i);
            if row.slopes[i].holds(0.0) {
                return None;
            }
            image[i] = Interval::point(self.centre[i]) - row.range(&image, Some(i)) / row.slopes[i];
        }
        Some(image)
    }
}

/// The rows of the inverse of a square `matrix`, by Gauss–Jordan elimination with complete pivoting.
/// If it is singular, the rows that are left over are combinations that cancel.
fn eliminating(matrix: &[f64], widths: &[f64]) -> Option<Vec<Vec<f64>>> {
    let n = widths.len();
    let beside_identity = |i: usize| {
        matrix[i * n..][..n].iter().copied().chain((0..n).map(|j| f64::from(i == j))).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..n).map(beside_identity).collect();
    let mut open: Vec<usize> = (0..n).collect();
    loop {
        let places = open.iter().flat_map(|i| open.iter().map(move |j| (*i, *j)));
        let sizes = places.map(|(i, j)| (rows[i][j].abs() * widths[j], i, j));
        let Some((_, i, j)) = sizes.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > 0.0)
        else {
            break;
        };
        rows.swap(i, j);
        open.retain(|other| *other != j);
        let pivot = std::mem::take(&mut rows[j]);
        for row in rows.iter_mut().filter(|row| !row.is_empty() && row[j] != 0.0) {
            let factor = row[j] / pivot[j];
            for (entry, own) in row.iter_mut().zip(&pivot) {
                // What is left only by rounding must not become a pivot.
                let rest = *entry - factor * own;
                *entry = if rest.abs() <= 4.0 * f64::EPSILON * entry.abs() { 0.0 } else { rest };
            }
        }
        rows[j] = pivot.iter().map(|entry| entry / pivot[j]).collect();
    }
    rows.iter_mut().for_each(|row| drop(row.drain(..n)));
    rows.iter().flatten().all(|entry| entry.is_finite()).then_some(rows)
}

/// Proves that some box around `cell` has exactly one stationary point, and gives a tiny box that
/// holds it. The point itself may lie just outside `cell`.
pub fn isolate(f: &mut Enclosure, domain: &Domain, cell: &[Interval]) -> Option<Cell> {
    let step =
        |f: &mut Enclosure, cell: &[Interval]| Expansion::over(f, cell)?.image(cell, &mut f.work);
    let mut around = cell.to_vec();
    let mut found = (0..ATTEMPTS).find_map(|_| {
        around = domain.widened(&around, 0.25);
        let Some(image) = step(f, &around) else { return Some(None) };
        let is_inside = image.iter().zip(&around).all(|(inner, outer)| inner.is_inside(*outer));
        around = hull(&image, cell);
        is_inside.then_some(Some(image))
    })??;
    while domain.extent(&found) > 0.0 {
        let Some(image) = step(f, &found) else { break };
        let narrower: Cell = found.iter().zip(image).map(|(old, new)| old.tightened(new)).collect();
        if !domain.has_shrunk(&std::mem::replace(&mut found, narrower), &found) {
            break;
        }
    }
    Some(found)
}
