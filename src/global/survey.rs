//! All the stationary points in a box.

use super::stationary::search;
use crate::interval::Model;
use crate::support::limits;

use super::cell::{Cell, Domain, hull, is_thin, thin, touch};
use super::effort::{Budget, Effort, Stop};
use super::leftovers::{Doubt, Region, approach, gathered};
use super::newton::isolate;
use super::points::{Point, distinct};
use super::stationary::Examiner;
use crate::interval::{Enclosure, Interval};
use crate::problem::{Goal, Task};
use crate::solve::optimality::PointKind;
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};

/// The boxes that were left waiting, from which Newton's method looks for more points.
const SAMPLES: usize = 200;

pub struct Survey {
    pub task: Task,
    pub domain: Cell,
    /// In rising order of f.
    pub points: Vec<Point>,
    /// Outside these, the box has no stationary point but the proven ones.
    pub undecided: Vec<Region>,
    pub effort: Effort,
}

/// A task's function and constraints, in up to `most` nodes.
pub fn model(task: &Task, most: usize) -> Result<Model> {
    let objective = &task.objective;
    let Some(formula) = objective.formula() else {
        fail!("a proof needs a formula, and this function is code"; "write it with def, or as text")
    };
    let mut model = Model::new(formula, objective.size(), objective.goal() != Goal::Minimum, most)?;
    let written = task.constraints.as_deref().and_then(|given| given.as_written());
    written.map(|own| model.constrain(own.formulas())).transpose()?;
    Ok(model)
}

impl Survey {
    pub fn new(task: Task, given: Cell, budget: Budget, cancel: &Cancel) -> Result<Self> {
        let n = given.len();
        if n == 0 {
            fail!("the formula has no variables");
        }
        // An end such as 0.1 or 3π has been rounded, once or twice, and may be a stationary point.
        let end = Interval::decimal;
        let outward = |range: &Interval| {
            Interval::new(end(end(range.low).low).low, end(end(range.high).high).high)
        };
        let domain = given.iter().map(outward).collect();
        let (mut model, domain, mut effort) =
            (model(&task, limits::PROOF_NODES)?, Domain(domain), Effort::new(budget));
        if task.constraints.is_some() {
            let (points, undecided) = super::kkt::survey(&mut model, &domain, &mut effort, cancel)?;
            return Ok(Self { task, domain: given, points, undecided, effort });
        }
        let f = &mut model.function()?;
        let (mut found, left) =
            search(&mut Examiner { f, domain: &domain, budget }, &mut effort, cancel, &mut |_| {
                Some(0)
            });
        let mut undecided = gathered(&domain, left);
        // A point that narrowing found is alone in its box, but may have company just outside it.
        let is_crowded = |tiny: &mut Cell| {
            is_thin(tiny)
                && undecided.iter().any(|region| touch(&region.hull, tiny))
                && isolate(f, &domain, tiny).is_none()
        };
        let mut doubtful: Vec<Cell> = found.extract_if(.., is_crowded).collect();

        let is_wanted = budget.affords_matrices(n) && effort.stop != Some(Stop::Interrupted);
        let until = f.work + if is_wanted { budget.0 / 8 } else { 0 };
        let mut points = glean(f, &domain, &undecided, until, &mut found);
        found.retain(|tiny| touch(tiny, &domain.0));
        let proven = distinct(f, &domain, found, &mut doubtful);
        undecided.extend(gathered(
            &domain,
            doubtful.into_iter().map(|cell| (cell, Doubt::Singular)).collect(),
        ));
        points.retain(|point| !proven.iter().any(|tiny| touch(tiny, &point.enclosure)));
        points.extend(proven.into_iter().map(|tiny| Point::new(f, tiny, true)));
        points.sort_by(|a, b| {
            a.f.total_cmp(&b.f).then(a.x.partial_cmp(&b.x).unwrap_or(std::cmp::Ordering::Equal))
        });
        Ok(Self { task, domain: given, points, undecided, effort })
    }

    /// Whether it is proven that the box has no stationary points but those listed.
    pub fn is_complete(&self) -> bool {
        self.undecided.is_empty()
    }
}

/// Looks for points in the undecided regions, with work `until` that much is done. Those that can be
/// proven go to `found`. Of the others it gives one for each region.
fn glean(
    f: &mut Enclosure,
    domain: &Domain,
    regions: &[Region],
    until: u64,
    found: &mut Vec<Cell>,
) -> Vec<Point> {
    let mut unproven = Vec::new();
    for region in regions {
        let stride = (region.cells.len() * regions.len()).div_ceil(SAMPLES);
        let (reach, mut first) = (domain.widened(&region.hull, 0.25), None);
        for start in std::iter::once(&region.hull).chain(region.cells.iter().step_by(stride)) {
            let Some(x) = approach(f, domain, start, until) else { continue };
            let is_tested = f.work < until;
            match is_tested.then(|| isolate(f, domain, &thin(&x))).flatten() {
                Some(tiny) => found.push(tiny),
                None if touch(&reach, &thin(&x)) => first = first.or(Some((x, is_tested))),
                None => {}
            }
        }
        unproven.extend(first.map(|(x, is_tested)| {
            // The kind must hold wherever in the region the true point is.
            let around = domain.widened(&hull(&region.hull, &thin(&x)), 0.0);
            let kind =
                if is_tested { Point::new(f, around, false).kind } else { PointKind::Unknown };
            Point { kind, ..Point::new(f, thin(&x), false) }
        }));
    }
    unproven
}
