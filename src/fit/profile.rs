//! Intervals from the profile of the sum of squares, which need no linear model to be right.

use super::design::Design;
use super::slots::Slots;
use super::{Estimates, Fit, Profile};
use crate::formula::{Formula, Node};
use crate::linalg::Vector;
use crate::problem::Task;
use crate::solve::{Keep, Options, Run};
use crate::support::error::Result;

/// Steps outward double this often before an interval counts as endless.
const DOUBLINGS: usize = 30;
const MOST_FITS: usize = 100;
/// An end is found when the root of the rise is right to this fraction, and at worst to the second.
const TOLERANCES: [f64; 2] = [1e-9, 1e-4];

/// The best fit with one parameter held.
#[derive(Clone)]
struct Point {
    x: Vector,
    /// √(rise in RSS / allowed rise) − 1, which is nearly linear in the parameter.
    excess: f64,
}

struct Profiler<'a> {
    fit: &'a Fit,
    run: &'a Run,
    found: &'a Estimates,
    parameter: usize,
}

impl Fit {
    /// None unless it was asked for and the run has converged.
    pub fn profile(&self, run: &Run, found: &Estimates) -> Result<Option<Profile>> {
        if !self.options.profile || !run.has_converged() {
            return Ok(None);
        }
        // Each field that a script reads asks again.
        let mut known = self.last_profile.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if known.as_ref().is_none_or(|(x, _)| x != run.x()) {
            let interval = |parameter: usize| {
                let profiler = Profiler { fit: self, run, found, parameter };
                let ends = |error: f64| Ok([profiler.end(-error)?, profiler.end(error)?]);
                found.errors[parameter].map(ends).transpose()
            };
            *known =
                Some((run.x().clone(), (0..run.x().len()).map(interval).collect::<Result<_>>()?));
        }
        Ok(known.as_ref().map(|(_, profile)| profile.clone()))
    }
}

impl Profiler<'_> {
    /// The end on the side of `error`, the standard error with a sign.
    fn end(&self, error: f64) -> Result<f64> {
        let (j, bounds, best) = (self.parameter, self.fit.bounds(), self.run.x());
        if self.fit.is_exact(self.found.rss) && !self.fit.has_known_errors() {
            return Ok(best[j]);
        }
        let bound = if error < 0.0 { bounds.lower[j] } else { bounds.upper[j] };
        let mut inner = Point { x: best.clone(), excess: -1.0 };
        // The other parameters move along this for each unit of the one that is held.
        let mut trend = Vector::from_fn(best.len(), |i, _| {
            self.found.errors[i].map_or(0.0, |own| {
                self.found.correlation.get((i, j)).unwrap_or(&0.0) * own / error.abs()
            })
        });
        let (mut step, mut doublings) = (0.5 * self.found.quantile * error, 0);
        // A value past the end, with its excess: NaN if there is no fit at all.
        let mut outer: Option<(f64, f64)> = None;
        let mut nearest = (f64::INFINITY, f64::NAN);
        for _ in 0..MOST_FITS {
            let from = inner.x[j];
            let value = match outer {
                None => (from + step).max(bounds.lower[j]).min(bounds.upper[j]),
                Some((to, excess)) if excess < 1.0 => {
                    from + (to - from) * inner.excess / (inner.excess - excess)
                }
                Some((to, _)) => 0.5 * (from + to),
            };
            let point = self.held_at(value, &inner.x, &trend)?;
            let excess = point.as_ref().map_or(f64::NAN, |point| point.excess);
            if excess.abs() < nearest.0 {
                nearest = (excess.abs(), value);
            }
            if nearest.0 <= TOLERANCES[0] || value == from {
                break;
            }
            match point.filter(|point| point.excess < 0.0) {
                Some(_) if value == bound => return Ok(bound),
                Some(_) if doublings == DOUBLINGS => return Ok(error * f64::INFINITY),
                Some(point) => {
                    trend = (&point.x - &inner.x) / (value - from);
                    doublings += usize::from(outer.is_none());
                    (inner, step) = (point, 2.0 * step);
                }
                None if outer.is_some_and(|(to, _)| to == value) => break,
                None => outer = Some((value, excess)),
            }
        }
        Ok(if nearest.0 <= TOLERANCES[1] { nearest.1 } else { f64::NAN })
    }

    /// The best fit with the parameter at `value`, from a neighbour along `trend` or as it is.
    fn held_at(&self, value: f64, neighbour: &Vector, trend: &Vector) -> Result<Option<Point>> {
        let (j, cancel) = (self.parameter, self.run.cancel());
        let task = self.task(value)?;
        let is_dropped = self.is_dropped();
        let mut best: Option<(f64, Vector)> = None;
        for mut start in [neighbour + trend * (value - neighbour[j]), neighbour.clone()] {
            cancel.check()?;
            start[j] = value;
            let start = if is_dropped { start.remove_row(j) } else { start };
            let (f, x, has_converged) = match start.is_empty() {
                true => (task.objective.value(&start)?, start, true),
                false => {
                    match Run::completed(task.clone(), start, Options::new(cancel), Keep::Nothing) {
                        Ok(run) if run.has_converged() || is_dropped => {
                            (run.f(), run.x().clone(), run.has_converged())
                        }
                        _ => continue,
                    }
                }
            };
            if f < best.as_ref().map_or(f64::INFINITY, |(least, _)| *least) {
                best = Some((f, if is_dropped { x.insert_row(j, value) } else { x }));
            }
            // A fit that is far off may have fallen into another valley.
            if has_converged && self.excess(f) < 1.0 {
                break;
            }
        }
        Ok(best.map(|(f, mut x)| {
            x[j] = value;
            Point { x, excess: self.excess(f) }
        }))
    }

    /// The allowed rise is (t·s)², which is RSS·F(1, dof)/dof when s² is RSS/dof.
    fn excess(&self, f: f64) -> f64 {
        let allowed = self.found.quantile * self.found.deviation.unwrap_or(f64::NAN);
        (2.0 * (f - self.run.f())).max(0.0).sqrt() / allowed - 1.0
    }

    fn is_dropped(&self) -> bool {
        self.fit.constraints.is_none() && self.fit.design.is_plain()
    }

    /// The fit without the parameter or, among constraints that may name it, with one more.
    fn task(&self, value: f64) -> Result<Task> {
        let (fit, held) = (self.fit, self.parameter as u32);
        if !self.is_dropped() {
            let mut subject_to = fit.options.subject_to.clone();
            subject_to.texts.push(format!("`{}` = {value:e}", fit.parameters()[self.parameter]));
            let constraints = subject_to.on_names(fit.parameters())?;
            return Ok(Task { constraints, ..self.run.task().clone() });
        }
        let mut model: Formula = fit.model.copied(&fit.model.roots, |node| match node {
            Node::Variable(number) if number == held => Node::Number((value + 0.0).to_bits()),
            Node::Variable(number) if number > held => Node::Variable(number - 1),
            _ => node,
        });
        model.graph.symbols.variables.remove(self.parameter);
        let slots =
            Slots::new(model.graph.symbols.variables.iter().map(|name| (name.clone(), None)));
        Ok(Task::new(fit.misfit(&Design { slots, unknowns: None }, &model, &fit.data)?))
    }
}
