//! A search, with what a whole run adds to it: a way to the constraints.

use crate::solve::method::interface::Pace;
use std::sync::{Arc, OnceLock};

use super::cuts::Tangent;
use super::program::nearest;
use super::search::Search;
use super::stopping::FORGIVEN;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::{Region, Shape};
use crate::solve::iterate::{Iterate, Standing};
use crate::solve::subproblem::Model;
use crate::solve::subproblem::qp::{Finding, Solution};
use crate::support::error::Result;

/// Planes at x that are this much steeper than f nearby show a slope without bound.
const CUSP: f64 = 100.0;

pub const BALANCED: &str = "subgradients from near x balance, and no point nearby is lower";

/// The step to the nearest point that meets the constraints, with the program that gave it.
pub struct Errand(pub Vector, pub Solution);

#[derive(Clone)]
pub struct State {
    pub search: Search,
    pub errand: Option<Arc<Errand>>,
    pub iterate: Arc<Iterate>,
    /// The plane at x, made when a report asks for it.
    pub model: OnceLock<Arc<Model>>,
    pub start: Arc<Vector>,
    /// Whether the judge has shown nothing at this point.
    pub is_refused: bool,
    /// Whether the way to the constraints has failed.
    pub is_stranded: bool,
}

impl State {
    pub fn new(cx: &Context, search: Search) -> Result<Self> {
        let (iterate, start) = (Arc::new(iterate(cx, &search, None)), search.centre.x.clone());
        let model = OnceLock::new();
        let mut state = Self {
            search,
            errand: None,
            iterate,
            model,
            start,
            is_refused: false,
            is_stranded: false,
        };
        state.refresh(cx)?;
        Ok(state)
    }

    /// Brings the rest up to date with the search.
    pub fn refresh(&mut self, cx: &Context) -> Result<()> {
        let (ground, x) = (&self.search.ground, &self.search.centre.x);
        self.errand = None;
        if !ground.admits(x) {
            let (target, found) = nearest(ground, x, cx.cancel)?;
            self.errand = Some(Arc::new(Errand(target, found)));
        }
        self.iterate = Arc::new(iterate(cx, &self.search, self.errand.as_deref()));
        self.model = OnceLock::new();
        Ok(())
    }

    pub fn step(&self) -> Vector {
        match self.errand.as_deref() {
            Some(Errand(target, _)) => target - &*self.search.centre.x,
            None => self.search.plan.step.clone(),
        }
    }

    /// The ball that just holds the step.
    pub fn region(&self) -> Region {
        let ball =
            Region { shape: Shape::Ball, radius: 0.0, scale: self.search.plan.scale.clone() };
        Region { radius: ball.length(&self.step()), ..ball }
    }

    pub fn pace(&self) -> Pace {
        let search = &self.search;
        // It may need n + 1 planes for each step.
        let patience = 30 + 5 * (search.centre.x.len() + 1).min(search.ground.most_planes);
        match self.errand.as_deref() {
            Some(Errand(_, found)) if found.finding == Finding::Infeasible => {
                Pace::Stuck("no point was found that meets the linear constraints and the bounds")
            }
            Some(_) if self.is_stranded => Pace::Stuck(
                "f or its subgradient is not finite at the nearest point that meets the constraints; start from a feasible point",
            ),
            Some(_) => Pace::Moving,
            None if !search.measure.is_met() && search.idle < patience => Pace::Moving,
            None if self.is_at_cusp() => Pace::Stuck(
                "the slope of f grows without bound here, as at a cusp or a pole; no lower point was found nearby, but planes prove nothing",
            ),
            None if self.is_balanced() && !self.is_refused => Pace::Settled(BALANCED),
            None => Pace::Stuck(
                "no step lowers f, but the subgradients near x do not balance; f may have a jump, noise, the edge of its domain or a wrong subgradient here",
            ),
        }
    }

    fn is_at_cusp(&self) -> bool {
        let measure = &self.search.measure;
        measure.slope > CUSP * measure.slope_nearby && measure.slope_nearby > 0.0
    }

    /// Whether the subgradients from near x cancel, as nearly as they can be made to.
    pub fn is_balanced(&self) -> bool {
        self.errand.is_none()
            && self.search.measure.gap <= FORGIVEN * self.search.measure.tolerance
            && !self.is_at_cusp()
    }
}

/// The centre, with the aggregate's norm as its measure of optimality.
fn iterate(cx: &Context, search: &Search, errand: Option<&Errand>) -> Iterate {
    let (ground, plan, Tangent { x, f, slope }) = (&search.ground, &search.plan, &search.centre);
    let standing = cx.constraints().map(|_| {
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
            conflict: Vec::new(),
            dependent: Vec::new(),
        })
    });
    let gradient_norm = norm(&plan.aggregate);
    Iterate { x: Vector::clone(x), f: *f, gradient: slope.clone(), gradient_norm, standing }
}
