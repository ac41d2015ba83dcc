//! KKT points, proven: the kind of one, and all of them in a box.
//!
//! Multipliers can always be chosen on at most n constraints with independent gradients. So each such
//! set is searched in turn, by Fritz John's equations. μ₀ > 0 belongs to the minimum, and μ₀ < 0 to the maximum.

use super::cell::{Cell, Domain, simplest, thin, touch};
use super::curvature::negative_count;
use super::effort::Effort;
use super::leftovers::{Doubt, Region, gathered};
use super::newton::isolate;
use super::points::Point;
use super::stationary::{Examiner, search};
use crate::interval::{Enclosure, Grade, Interval, Model, Row};
use crate::solve::optimality::PointKind;
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::limits;

const MOST_SETS: usize = 5000;

/// Fritz John's equations on one active set.
pub struct System {
    pub equations: Enclosure,
    pub active: Vec<Row>,
    n: usize,
}

impl System {
    pub fn new(model: &mut Model, active: Vec<Row>) -> Result<Self> {
        Ok(Self { equations: model.fritz_john(&active)?, active, n: model.n })
    }

    /// The tiny box of the one solution near `x` with the multipliers `mu` of L = f + Σ μᵢcᵢ.
    pub fn isolate_near(&mut self, x: &[f64], mu: &[f64]) -> Option<Cell> {
        let first = self.active.iter().zip(mu).find(|(row, mu)| !row.is_equation && **mu != 0.0);
        let length = mu
            .iter()
            .fold(1.0_f64, |length, mu| length.hypot(*mu))
            .copysign(first.map_or(1.0, |(_, mu)| *mu));
        let point =
            Vec::from_iter(x.iter().copied().chain(mu.iter().chain([&1.0]).map(|mu| mu / length)));
        isolate(&mut self.equations, &Domain::around(&point), &thin(&point))
    }

    /// What the solution in `tiny` is. Unless it `is_strict`, another constraint may be active too.
    pub fn kind(&mut self, tiny: &[Interval], is_strict: bool) -> PointKind {
        let (n, k, width) = (self.n, self.active.len(), tiny.len());
        let (weight, mut signs) = (
            tiny[n + k],
            self.active.iter().zip(&tiny[n..]).filter(|(row, _)| !row.is_equation).peekable(),
        );
        let has_inequality = signs.peek().is_some();
        if weight.holds(0.0)
            || signs.any(|(_, mu)| mu.low <= 0.0)
            || self.equations.value(tiny).1 != Grade::Smooth
        {
            return PointKind::Degenerate;
        }
        self.equations.gradient();
        let (jacobian, order) = (self.equations.hessian(), n + k);
        let matrix =
            Vec::from_iter((0..order * order).map(|at| jacobian[at / order * width + at % order]));
        // The KKT matrix has k eigenvalues of each sign besides those of the reduced Hessian.
        let [best, worst] = if weight.low > 0.0 {
            [PointKind::Minimum, PointKind::Maximum]
        } else {
            [PointKind::Maximum, PointKind::Minimum]
        };
        match negative_count(&matrix, order).and_then(|count| count.checked_sub(k)) {
            Some(0) => best,
            Some(count) if count + k == n && !has_inequality => worst,
            Some(_) if is_strict => PointKind::Saddle,
            _ => PointKind::Degenerate,
        }
    }

    /// The rates of change of f with the written right sides.
    fn multipliers(&self, tiny: &[Interval]) -> Vec<(usize, f64)> {
        let weight = tiny[tiny.len() - 1];
        let rate = |(row, mu): (&Row, &Interval)| {
            (
                row.written,
                if weight.holds(0.0) {
                    f64::NAN
                } else {
                    0.0 - row.sign * (*mu / weight).simplest()
                },
            )
        };
        self.active.iter().zip(&tiny[self.n..]).map(rate).collect()
    }
}

/// The sets of rows that may be active together, the smallest first.
fn active_sets(rows: &[Row], n: usize) -> Result<Vec<Vec<usize>>> {
    let mut sets = vec![Vec::from_iter((0..rows.len()).filter(|i| rows[*i].is_equation))];
    let (equations, mut next) = (sets[0].len(), 0);
    if equations > n {
        fail!("there are more equations than variables"; "drop those that follow from the others");
    }
    while let Some(set) = sets.get(next).filter(|set| set.len() < n).cloned() {
        let later = (set[equations..].last().map_or(0, |last| last + 1)..rows.len())
            .filter(|i| !rows[*i].is_equation);
        sets.extend(later.map(|i| [&set[..], &[i]].concat()));
        limits::check(
            sets.len() as f64,
            MOST_SETS,
            "sets of constraints that may be active together",
        )?;
        next += 1;
    }
    Ok(sets)
}

/// The points in rising order of f, and where there may be others.
pub fn survey(
    model: &mut Model,
    domain: &Domain,
    effort: &mut Effort,
    cancel: &Cancel,
) -> Result<(Vec<Point>, Vec<Region>)> {
    let (n, rows, mut f) = (model.n, model.rows.clone(), model.function()?);
    let mut values = rows.iter().map(|row| model.row_value(*row)).collect::<Result<Vec<_>>>()?;
    let (mut points, mut left) = (Vec::<Point>::new(), Vec::new());
    let sets = active_sets(&rows, n)?;
    let (whole, count) = (effort.budget.0, sets.len() as u64);
    for (done, set) in (0..).zip(sets) {
        let mut system = System::new(model, set.iter().map(|i| rows[*i]).collect())?;
        // (μ, μ₀) and its negative are the same point, so one sign is fixed.
        let is_signed = system.active.iter().any(|row| !row.is_equation);
        let signs = system.active.iter().map(|row| row.is_equation).chain([is_signed]);
        let weights = signs.map(|is_free| Interval::new(if is_free { -1.001 } else { 0.0 }, 1.001));
        let wider = Domain(domain.0.iter().copied().chain(weights).collect());
        // A curve of points on one set leaves half of the budget to the others.
        effort.budget.0 =
            whole - whole.saturating_sub(effort.work) / 2 * u64::from(done + 1 < count);
        system.equations.work = effort.work;
        let mut restrict = |cell: &mut Cell| {
            for (row, function) in rows.iter().zip(&mut values) {
                (function.value(&cell[..n]).1 > Grade::Undefined).then_some(())?;
                function.narrow_to_value(&mut cell[..n], row.allowed())?;
            }
            Some(values.iter_mut().map(|own| std::mem::take(&mut own.work)).sum())
        };
        let mut examiner =
            Examiner { f: &mut system.equations, domain: &wider, budget: effort.budget };
        let (stop, (found, undecided)) =
            (effort.stop, search(&mut examiner, effort, cancel, &mut restrict));
        (effort.stop, effort.budget.0) = (effort.stop.or(stop), whole);
        left.extend(undecided.into_iter().map(|(cell, doubt)| (cell[..n].to_vec(), doubt)));
        for tiny in found.into_iter().filter(|tiny| touch(tiny, &wider.0)) {
            let x = tiny[..n].to_vec();
            let others = Vec::from_iter(
                (0..rows.len()).filter(|i| !set.contains(i)).map(|i| values[i].value(&x).0),
            );
            if others.iter().any(|range| range.low > 0.0) {
                continue;
            }
            let kind = system.kind(&tiny, others.iter().all(|range| range.high < 0.0));
            let (value, multipliers) = (f.value(&x).0.simplest(), system.multipliers(&tiny));
            let point = Point {
                x: simplest(&x),
                f: value,
                kind,
                is_proven: true,
                enclosure: x,
                multipliers,
            };
            // Several sets give one point where a multiplier is 0, or where LICQ fails.
            match points.iter_mut().find(|known| touch(&known.enclosure, &point.enclosure)) {
                Some(known) if known.kind == PointKind::Degenerate && kind != known.kind => {
                    *known = point
                }
                Some(_) => {}
                None => points.push(point),
            }
        }
    }
    effort.kept.clear();
    points.sort_by(|a, b| {
        a.f.total_cmp(&b.f).then(a.x.partial_cmp(&b.x).unwrap_or(std::cmp::Ordering::Equal))
    });
    left.sort_by_key(|(_, doubt): &(Cell, Doubt)| *doubt);
    Ok((points, gathered(domain, left)))
}
