//! Of parameters that give the same curve, the ones that a person would write.
//!
//! No symmetry is assumed: a change is proposed, and kept only if the curve stays as it was.

use std::f64::consts::{PI, TAU};

use super::projection::Projection;
use super::reading::Reading;
use super::roles::{Occurrence, is_wave};
use super::separation::parameters_under;
use crate::data::Columns;
use crate::formula::{Formula, Id, Node};
use crate::linalg::Vector;
use crate::problem::Limits;

/// Angles that differ by less than this fraction are the same.
const SAME_ANGLE: f64 = 1e-5;

pub struct Symmetries<'a> {
    pub projection: &'a Projection<'a>,
    pub difference: &'a Formula,
    pub occurrences: &'a [Occurrence],
    pub sample: &'a Columns,
    pub bounds: &'a Limits,
    /// Curves whose differences have no greater sum of squares are the same.
    pub tolerance: f64,
}

impl Symmetries<'_> {
    /// `x` with positive values where they can be had, and phases within ±π. A value may stay
    /// negative if it is so in `start`, and a phase that starts further out stays near its start.
    pub fn natural(&self, mut x: Vector, start: &Vector) -> Vector {
        let nonlinear = &self.projection.separation.nonlinear;
        let phases: Vec<usize> =
            nonlinear.iter().copied().filter(|j| self.phase_slope(&x, *j).is_some()).collect();
        // A width matters most, then a rate or a frequency, then an amplitude.
        let fault = |x: &Vector, j: usize| match j {
            _ if x[j] >= 0.0 || start[j] < 0.0 || phases.contains(&j) => 0,
            _ if self
                .occurrences
                .iter()
                .any(|occurrence| occurrence.parameter == j && occurrence.is_even()) =>
            {
                4 * x.len()
            }
            _ if nonlinear.contains(&j) => x.len(),
            _ => 1,
        };
        let faults = |x: &Vector| (0..x.len()).map(|j| fault(x, j)).sum::<usize>();
        let improved = |x: &Vector, changed: Vector| {
            self.equal(x, changed).filter(|changed| faults(changed) < faults(x))
        };
        for j in nonlinear {
            if fault(&x, *j) == 0 {
                continue;
            }
            let in_waves =
                self.waves().map(|angle| parameters_under(&self.difference.graph, angle));
            let companions = nonlinear.iter().map(|other| vec![*other]).chain(in_waves);
            let flips = std::iter::once(Vec::new()).chain(companions).map(|others| {
                let is_flipped =
                    |k: usize| k == *j || others.contains(&k) && nonlinear.contains(&k);
                x.map_with_location(|k, _, value| if is_flipped(k) { -value } else { value })
            });
            x = flips.filter_map(|flipped| improved(&x, flipped)).min_by_key(faults).unwrap_or(x);
        }
        for j in phases.iter().copied() {
            let Some(slope) = self.phase_slope(&x, j) else { continue };
            let centre = if (slope * start[j]).abs() <= PI { 0.0 } else { start[j] };
            let turned = |x: &Vector, angle: f64| {
                x.map_with_location(
                    |k, _, value| if k == j { value + angle / slope } else { value },
                )
            };
            let excess =
                |x: &Vector, period: f64| period * (slope * (x[j] - centre) / period).round();
            let opposite = turned(&x, PI);
            x = improved(&x, turned(&opposite, -excess(&opposite, TAU))).unwrap_or(x);
            if excess(&x, TAU) != 0.0 {
                x = self.equal(&x, turned(&x, -excess(&x, TAU))).unwrap_or(x);
            }
        }
        x
    }

    /// `x` with terms of one form in rising order of their frequency, or of their first parameter.
    pub fn ordered(&self, mut x: Vector) -> Vector {
        let members = &self.projection.separation.members;
        let own = |a: usize, b: usize| -> Vec<usize> {
            members[a].iter().copied().filter(|j| !members[b].contains(j)).collect()
        };
        for (a, b) in (0..members.len()).flat_map(|a| (a + 1..members.len()).map(move |b| (a, b))) {
            let (first, second) = (own(a, b), own(b, a));
            if first.len() == second.len() && self.rank(&x, &first) > self.rank(&x, &second) {
                let mut swapped = x.clone();
                first.iter().zip(&second).for_each(|(i, j)| swapped.swap_rows(*i, *j));
                x = self.equal(&x, swapped).unwrap_or(x);
            }
        }
        x
    }

    fn rank(&self, x: &Vector, parameters: &[usize]) -> Option<f64> {
        let is_own = |angle: &Id| {
            parameters_under(&self.difference.graph, *angle).iter().any(|j| parameters.contains(j))
        };
        let sweep = |angle: Id| {
            let [first, last] = self.at_ends(x, angle);
            (last - first).abs()
        };
        self.waves().find(is_own).map(sweep).or(parameters.first().map(|j| x[*j]))
    }

    /// `changed` with linear parameters that give the curve of `x`, if there are any.
    fn equal(&self, x: &Vector, changed: Vector) -> Option<Vector> {
        let found = self.projection.imitate(changed, self.projection.residuals(x)?.as_slice())?;
        (found.rss <= self.tolerance && self.bounds.violation(&found.x) == 0.0).then_some(found.x)
    }

    /// The argument of each sine.
    fn waves(&self) -> impl Iterator<Item = Id> {
        let Formula { graph, roots, .. } = self.difference;
        let nodes = graph.reachable(roots).into_iter().map(|id| graph.node(id));
        nodes.filter(|node| is_wave(*node) && !self.occurrences.is_empty()).flat_map(Node::children)
    }

    fn at_ends(&self, x: &Vector, id: Id) -> [f64; 2] {
        let reading = Reading { graph: &self.difference.graph, data: self.sample, x: x.as_slice() };
        [0, self.sample.lines.len() - 1].map(|row| reading.value(id, row))
    }

    /// The angle for each unit of parameter `j`, if all that it does is to shift waves.
    fn phase_slope(&self, x: &Vector, j: usize) -> Option<f64> {
        let Formula { graph, roots, .. } = self.difference;
        let outside = graph.reachable_through(roots, |node| !is_wave(node));
        if outside.iter().any(|id| graph.node(*id) == Node::Variable(j as u32)) {
            return None;
        }
        let angle = self.waves().find(|angle| parameters_under(graph, *angle).contains(&j))?;
        let mut doubled = x.clone();
        doubled[j] *= 2.0;
        let (before, after) = (self.at_ends(x, angle), self.at_ends(&doubled, angle));
        let [first, last] = [0, 1].map(|end| after[end] - before[end]);
        // A frequency changes the sweep by as much as it is; a phase leaves it alone.
        let is_shift = (last - first).abs() < SAME_ANGLE * (before[1] - before[0]).abs();
        Some(first / x[j]).filter(|slope| is_shift && slope.is_normal())
    }
}
