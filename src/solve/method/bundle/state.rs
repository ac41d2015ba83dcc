//! A search, with what a whole run adds to it: a way to the constraints, and its endings.

use std::sync::{Arc, OnceLock};

use super::cuts::Tangent;
use super::program::nearest;
use super::scouts::{FAR, Sighting, look_around, patience};
use super::search::Search;
use super::stopping::FORGIVEN;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::{Region, Shape};
use crate::solve::method::ending::{Ending, PointKind, Status};
use crate::solve::method::interface::{Iterate, Standing};
use crate::solve::subproblem::Model;
use crate::solve::subproblem::qp::{Finding, Solution};
use crate::support::error::Result;

/// Planes at x that are this much steeper than f nearby show a slope without bound.
const CUSP: f64 = 100.0;

/// A step that does not come from the planes.
pub enum Errand {
    /// To the nearest point that meets the constraints.
    Feasibility(Vector, Solution),
    /// To a lower point that the scouts found.
    Escape(Tangent),
}

#[derive(Clone)]
pub struct State {
    pub search: Search,
    pub errand: Option<Arc<Errand>>,
    pub iterate: Arc<Iterate>,
    /// The plane at x, made when a report asks for it.
    pub model: OnceLock<Arc<Model>>,
    /// The first feasible point.
    pub origin: Tangent,
    /// f when the run first went far out.
    pub far_value: Option<f64>,
    /// Whether f was −∞ at a feasible point.
    pub has_plunged: bool,
    /// Whether the way to the constraints has failed.
    pub is_stranded: bool,
}

impl State {
    pub fn new(cx: &Context, search: Search) -> Result<Self> {
        let (iterate, origin) = (Arc::new(iterate(cx, &search, None)), search.centre.clone());
        let model = OnceLock::new();
        let (errand, far_value, has_plunged, is_stranded) = (None, None, false, false);
        let mut state =
            Self { search, errand, iterate, model, origin, far_value, has_plunged, is_stranded };
        state.refresh(cx)?;
        Ok(state)
    }

    /// Brings the rest up to date with the search.
    pub fn refresh(&mut self, cx: &Context) -> Result<()> {
        let (ground, x) = (&self.search.ground, &self.search.centre.x);
        self.errand = None;
        if !ground.admits(x) {
            let (target, found) = nearest(ground, x, cx.cancel)?;
            self.errand = Some(Arc::new(Errand::Feasibility(target, found)));
        }
        self.iterate = Arc::new(iterate(cx, &self.search, self.errand.as_deref()));
        self.model = OnceLock::new();
        if self.distance_gone() > FAR {
            self.far_value.get_or_insert(self.search.centre.f);
        }
        Ok(())
    }

    fn distance_gone(&self) -> f64 {
        self.search.centre.x.amax() / self.origin.x.amax().max(1.0)
    }

    pub fn step(&self) -> Vector {
        match self.errand.as_deref() {
            Some(Errand::Feasibility(target, _)) => target - &*self.search.centre.x,
            Some(Errand::Escape(found)) => &*found.x - &*self.search.centre.x,
            None => self.search.plan.step.clone(),
        }
    }

    /// The ball that just holds the step.
    pub fn region(&self) -> Region {
        let ball =
            Region { shape: Shape::Ball, radius: 0.0, scale: self.search.plan.scale.clone() };
        Region { radius: ball.length(&self.step()), ..ball }
    }

    /// How the run ends here, if it does. It may set an errand instead.
    pub fn ending(&mut self, cx: &Context) -> Result<Option<Ending>> {
        let early = |status, reason| Ok(Some(Ending::early(status, reason)));
        match self.errand.as_deref() {
            Some(Errand::Feasibility(_, found)) if found.finding == Finding::Infeasible => {
                return early(
                    Status::Infeasible,
                    "no point meets the linear constraints and the bounds",
                );
            }
            Some(Errand::Feasibility(..)) if self.is_stranded => {
                return early(
                    Status::Stalled,
                    "f or its subgradient is not finite at the nearest point that meets the constraints; start from a feasible point",
                );
            }
            Some(_) => return Ok(None),
            None => {}
        }
        let (search, f) = (&self.search, self.search.centre.f);
        if self.has_plunged {
            return early(
                Status::Unbounded,
                "f is −∞ at a trial point, or too far below 0 to compute",
            );
        } else if let Some(far) = self.far_value.filter(|_| self.distance_gone() > FAR * FAR) {
            return Ok(Some(self.without_end([far, f])));
        } else if let Some(reason) = self.asked_to_stop() {
            return Ok(Some(self.converged(reason)));
        }
        let measure = search.measure;
        if !measure.is_met() && search.idle < patience(search) {
            return Ok(None);
        }
        match look_around(cx, search)? {
            Some(Sighting::Lower(found)) => {
                self.errand = Some(Arc::new(Errand::Escape(found)));
                return Ok(None);
            }
            Some(Sighting::Endless(values)) => return Ok(Some(self.without_end(values))),
            None => {}
        }
        if measure.slope > CUSP * measure.slope_nearby && measure.slope_nearby > 0.0 {
            early(
                Status::Stalled,
                "the slope of f grows without bound here, as at a cusp or a pole; no lower point was found nearby, but planes prove nothing",
            )
        } else if measure.gap <= FORGIVEN * measure.tolerance {
            Ok(Some(self.converged("subgradients from near x balance, and searches from points nearby found nothing lower")))
        } else {
            early(
                Status::Stalled,
                "no step lowers f, but the subgradients near x do not balance; f may have a jump, noise, the edge of its domain or a wrong subgradient here",
            )
        }
    }

    /// The ending of a descent that has gone far out, and as many powers of ten further. Over
    /// those, even a logarithm falls as far again.
    fn without_end(&self, [far, further]: [f64; 2]) -> Ending {
        match far - further >= 0.5 * (self.origin.f - far) {
            true => Ending::early(Status::Unbounded, "f keeps falling as x grows without bound"),
            false => Ending::early(
                Status::Stalled,
                "f levels off as x grows without bound; there may be no minimum",
            ),
        }
    }

    fn converged(&self, reason: &'static str) -> Ending {
        let remark = "No subgradient was given, so differences of f stood in, and f is good to about 8 digits.";
        let remark = self.search.ground.is_differenced.then_some(remark);
        Ending { status: Status::Converged, point: PointKind::Minimum, reason, remark }
    }

    /// Schramm and Zowe's own test, ‖z‖ and ε both small, with the user's tolerance.
    fn asked_to_stop(&self) -> Option<&'static str> {
        let (settings, plan) = (&self.search.settings, &self.search.plan);
        let first = norm(&self.origin.slope);
        let left = norm(&plan.aggregate).max(plan.error / norm(&self.search.sizes()));
        let is_within = settings.gradient_limits(first).iter().flatten().any(|most| left <= *most);
        // One plane that is level may be a tie, and is left to the scouts.
        (left > 0.0 && is_within).then_some(
            "the aggregate subgradient and its error are within the tolerance that you gave",
        )
    }
}

/// The centre, with the aggregate's norm as its measure of optimality.
fn iterate(cx: &Context, search: &Search, errand: Option<&Errand>) -> Iterate {
    let (ground, plan, Tangent { x, f, slope }) = (&search.ground, &search.plan, &search.centre);
    let standing = cx.constraints().map(|given| {
        let (values, leeway) = (ground.values(x), ground.leeway(x));
        let active_rows: Vec<bool> = (0..values.len())
            .map(|i| ground.limits.excess(i, values[i]).abs() <= leeway[i])
            .collect();
        let active_bounds: Vec<bool> =
            (0..x.len()).map(|j| ground.bounds.excess(j, x[j]) == 0.0).collect();
        let borne = |multipliers: &Vector, active: &[bool]| {
            let counts = |i: usize| errand.is_none() && (active[i] || search.measure.is_met());
            multipliers.map_with_location(|i, _, value| if counts(i) { value + 0.0 } else { 0.0 })
        };
        let mut conflict = Vec::new();
        if let Some(Errand::Feasibility(_, found)) = errand
            && found.finding == Finding::Infeasible
        {
            let rows = (0..values.len()).filter(|&i| found.row_multipliers[i] != 0.0);
            conflict.extend(rows.map(|i| given.row_label(i)));
            for (j, multiplier) in found.bound_multipliers.iter().enumerate() {
                let is_crossed = ground.bounds.lower[j] > ground.bounds.upper[j];
                let ends = [(false, *multiplier > 0.0), (true, *multiplier < 0.0)];
                let blamed = ends.into_iter().filter(|(_, bears)| *bears || is_crossed);
                conflict.extend(blamed.map(|(is_upper, _)| given.bound_label(j, is_upper)));
            }
        }
        let row_multipliers = borne(&plan.constraints.row_multipliers, &active_rows);
        let bound_multipliers = borne(&plan.constraints.bound_multipliers, &active_bounds);
        let or_bearing = |active: Vec<bool>, multipliers: &Vector| {
            active.iter().zip(multipliers).map(|(is, value)| *is || *value != 0.0).collect()
        };
        Arc::new(Standing {
            violation: ground.violation(x),
            values,
            active_rows: or_bearing(active_rows, &row_multipliers),
            active_bounds: or_bearing(active_bounds, &bound_multipliers),
            row_multipliers,
            bound_multipliers,
            conflict,
        })
    });
    let gradient_norm = norm(&plan.aggregate);
    Iterate { x: Vector::clone(x), f: *f, gradient: slope.clone(), gradient_norm, standing }
}
