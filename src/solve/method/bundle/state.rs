//! A search, with what a whole run adds to it: a way to the constraints.

use std::sync::{Arc, OnceLock};

use super::cuts::Tangent;
use super::measure::FORGIVEN;
use super::program::nearest;
use super::search::Iteration;
use crate::linalg::{Vector, norm};
use crate::problem::Context;
use crate::solve::globalization::{Region, Shape};
use crate::solve::iterate::{Iterate, Standing};
use crate::solve::method::interface::Pace;
use crate::solve::subproblem::Model;
use crate::solve::subproblem::qp::{Finding, Solution};
use crate::support::error::Result;

/// Planes at x that are this much steeper than f nearby show a slope without bound.
const CUSP: f64 = 100.0;

pub const BALANCED: &str = "subgradients from near x balance, and no point nearby is lower";

/// The step to the nearest point that meets the constraints, with the program that gave it.
pub struct Projection(pub Vector, pub Solution);

#[derive(Clone)]
pub struct State {
    pub iteration: Iteration,
    pub projection: Option<Arc<Projection>>,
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
    pub fn new(cx: &Context, iteration: Iteration) -> Result<Self> {
        let (iterate, start) =
            (Arc::new(iterate(cx, &iteration, None)), iteration.centre.x.clone());
        let model = OnceLock::new();
        let mut state = Self {
            iteration,
            projection: None,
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
        let (problem, x) = (&self.iteration.problem, &self.iteration.centre.x);
        self.projection = None;
        if !problem.admits(x) {
            let (target, found) = nearest(problem, x, cx.cancel)?;
            self.projection = Some(Arc::new(Projection(target, found)));
        }
        self.iterate = Arc::new(iterate(cx, &self.iteration, self.projection.as_deref()));
        self.model = OnceLock::new();
        Ok(())
    }

    pub fn step(&self) -> Vector {
        match self.projection.as_deref() {
            Some(Projection(target, _)) => target - &*self.iteration.centre.x,
            None => self.iteration.plan.step.clone(),
        }
    }

    /// The ball that just holds the step.
    pub fn region(&self) -> Region {
        let ball = Region {
            metric: None,
            shape: Shape::Ball,
            radius: 0.0,
            scale: self.iteration.plan.scale.clone(),
        };
        Region { radius: ball.length(&self.step()), ..ball }
    }

    pub fn pace(&self) -> Pace {
        let iteration = &self.iteration;
        // It may need n + 1 planes for each step.
        let patience = 30 + 5 * (iteration.centre.x.len() + 1).min(iteration.problem.most_planes);
        match self.projection.as_deref() {
            Some(Projection(_, found)) if found.finding == Finding::Infeasible => {
                Pace::Stuck("no point was found that meets the linear constraints and the bounds")
            }
            Some(_) if self.is_stranded => Pace::Stuck(
                "f or its subgradient is not finite at the nearest point that meets the constraints; start from a feasible point",
            ),
            Some(_) => Pace::Moving,
            None if !iteration.measure.is_met() && iteration.idle < patience => Pace::Moving,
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
        let measure = &self.iteration.measure;
        measure.slope > CUSP * measure.slope_nearby && measure.slope_nearby > 0.0
    }

    /// Whether the subgradients from near x cancel, as nearly as they can be made to.
    pub fn is_balanced(&self) -> bool {
        self.projection.is_none()
            && self.iteration.measure.gap <= FORGIVEN * self.iteration.measure.tolerance
            && !self.is_at_cusp()
    }
}

/// The centre, with the aggregate's norm as its measure of optimality.
fn iterate(cx: &Context, iteration: &Iteration, projection: Option<&Projection>) -> Iterate {
    let (problem, plan, Tangent { x, f, slope }) =
        (&iteration.problem, &iteration.plan, &iteration.centre);
    let standing = cx.constraints().map(|_| {
        let (values, leeway) = (problem.values(x), problem.leeway(x));
        let active_rows: Vec<bool> = (0..values.len())
            .map(|i| problem.limits.excess(i, values[i]).abs() <= leeway[i])
            .collect();
        let active_bounds: Vec<bool> =
            (0..x.len()).map(|j| problem.bounds.excess(j, x[j]) == 0.0).collect();
        let borne = |multipliers: &Vector, active: &[bool]| {
            let counts =
                |i: usize| projection.is_none() && (active[i] || iteration.measure.is_met());
            multipliers.map_with_location(|i, _, value| if counts(i) { value + 0.0 } else { 0.0 })
        };
        let row_multipliers = borne(&plan.constraints.row_multipliers, &active_rows);
        let bound_multipliers = borne(&plan.constraints.bound_multipliers, &active_bounds);
        let or_bearing = |active: Vec<bool>, multipliers: &Vector| {
            active.iter().zip(multipliers).map(|(is, value)| *is || *value != 0.0).collect()
        };
        Arc::new(Standing {
            violation: problem.violation(x),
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
