//! What the method remembers, how it starts, and how it moves.

use std::sync::Arc;

use super::barrier::Barrier;
use super::form::{Form, PUSH, bounds_of, pushed, units_of, weight_for};
use super::iterate::{BarrierIterate, Point};
use super::local::{Quadratic, Source};
use super::newton::{Aim, Direction, Regularisation, System, estimated_multipliers};
use super::search::{Filter, FilterSearch};
use super::standing::{iterate_at, near_sides};
use crate::linalg::{Block, Vector};
use crate::problem::{Context, Limits};
use crate::solve::iterate::Iterate;
use crate::solve::method::interface::Pace;
use crate::solve::method::settings::Settings;
use crate::support::error::{Error, Result};
use crate::support::simd::all_finite;

/// How near to a solution the judge is first asked.
pub const FIRST_NEARNESS: f64 = 1e-6;

/// So many steps in a row in which z grows by this factor show that the feasible set has no interior.
pub const EXPLOSIONS: usize = 2;
pub const EXPLOSIVE: f64 = 10.0;
/// After this many idle steps, a run can get no further.
pub const STUCK: usize = 9;

#[derive(Clone)]
pub enum Next {
    Search(FilterSearch),
    /// From the start, off its bounds, to the iterate.
    Inward,
    /// There is no step, for this reason.
    Rest(&'static str),
}

#[derive(Clone, Copy)]
pub struct Restoration {
    pub mu: f64,
    /// θ when it began.
    pub violation: f64,
}

/// The run's record of trouble and of progress.
#[derive(Clone, Copy)]
pub struct History {
    /// The last δ that was needed, and the least for the next step.
    pub last_shift: f64,
    pub least_shift: f64,
    /// Steps for which that least δ is still eased off, before it is dropped.
    pub easing: usize,
    /// The least slope of the Lagrangian in the present stretch of idle steps.
    pub least_error: f64,
    pub was_convex: bool,
    /// Steps in a row in which the largest z exploded. Once there are enough, the count stays.
    pub explosions: usize,
    /// Whether the last step promised little beside its μ.
    pub is_centred: bool,
    /// Steps in a row that gained nothing measurable; a search that fails counts as several.
    pub idle: usize,
    /// Steps in a row that were cramped, and left θ as it was.
    pub cramped: usize,
    /// Steps in a row that the filter cut short, and how often it has been emptied for that.
    pub filtered: usize,
    pub resets: usize,
    pub nearness: f64,
    /// θ where restoration last came to rest.
    pub rested_at: f64,
    /// Whether the multipliers have been found wanting at a rest.
    pub distrusts_multipliers: bool,
}

#[derive(Clone)]
pub struct Interior {
    pub settings: Arc<Settings>,
    pub form: Arc<Form>,

    pub iterate: Arc<Iterate>,
    pub current: Arc<BarrierIterate>,
    pub source: Source,
    pub barrier: Barrier,
    pub filter: Filter,
    pub restoration: Option<Restoration>,
    pub history: History,
    /// None until it is planned.
    pub next: Option<Next>,
    /// If a solution seems near: the pace, and the sides that seem active.
    pub nearing: Option<(Pace, Arc<[bool]>)>,
    /// These two are dropped from a snapshot.
    pub local: Option<Arc<Quadratic>>,
    pub system: Option<Arc<System>>,
}

/// The first iterate, inside the bounds near `x`, with the form that it sets. Else, what is not finite.
fn first_iterate(
    cx: &Context,
    source: &Source,
    (x, bounds): (&Vector, &Limits),
    push: f64,
) -> Result<Result<(Form, BarrierIterate, Quadratic)>> {
    let units = units_of(x, bounds);
    let x = pushed(x, bounds, |j| units[j], push);
    let (f, values) = (cx.value(&x)?, cx.constraint_values(&x)?);
    let broken_row = |row: Option<usize>, what: &str| {
        let label =
            cx.constraints().zip(row).map(|(given, row)| format!(" `{}`", given.row_label(row)));
        let place = crate::support::number::list(x.as_slice(), 6);
        Ok(Err(Error::new(format!(
            "{what} constraint{} is not finite at {place}",
            label.unwrap_or_default()
        ))))
    };
    if !f.is_finite() {
        return Ok(Err(cx.not_finite("f", &x)));
    } else if !all_finite(values.as_slice()) {
        return broken_row(values.iter().position(|value| !value.is_finite()), "the");
    }
    let (gradient, jacobian) = (cx.gradient(&x)?, cx.constraint_jacobian(&x)?);
    if !all_finite(gradient.as_slice()) {
        return Ok(Err(cx.not_finite("the gradient", &x)));
    } else if !jacobian.is_finite() {
        let row =
            (0..jacobian.len()).find(|i| jacobian.row(*i).any(|(_, entry)| !entry.is_finite()));
        return broken_row(row, "the gradient of the");
    }
    let Some(hessian) = source.curvature(cx, &x)? else {
        return Ok(Err(cx.not_finite("the Hessian", &x)));
    };
    let mut form = Form::new(cx, (&x, bounds), units, &values, &jacobian);
    form.weight = weight_for(gradient.amax().max(slope_nearby(&hessian, &form.units).min(1.0)));
    let v = Vector::from_vec(
        [x.as_slice(), values.component_mul(&form.row_weights).as_slice()].concat(),
    );
    let mut v = pushed(&v, &form.limits, |_| 1.0, PUSH);
    v.rows_mut(0, form.n).copy_from(&x);
    let mut current =
        BarrierIterate::new(&form, Point::new(&form, v, f, values), gradient, jacobian);
    let mut local = Quadratic::with(cx, &form, &current, source, hessian)?;
    if let Some(flat) = local.as_ref().filter(|_| form.is_curved) {
        current.y = estimated_multipliers(&form, &current, &flat.kkt, cx.cancel)?;
        local = flat.revised(cx, &form, &current, source)?;
    }
    match local {
        Some(local) => Ok(Ok((form, current, local))),
        None => broken_row(None, "the Hessian of a"),
    }
}

/// How steep f becomes within a small move, for a start at which it happens to be level.
fn slope_nearby(hessian: &Option<Block>, units: &Vector) -> f64 {
    let nudge =
        crate::linalg::patternless(units.len()).map(f64::signum).component_mul(units) * PUSH;
    hessian
        .as_ref()
        .map_or(0.0, |hessian| crate::support::simd::largest(&hessian.times(nudge.as_slice())))
}

impl Interior {
    /// `known` is where the method that this one takes over from stood.
    pub fn start(
        cx: &Context,
        settings: Arc<Settings>,
        x: Vector,
        known: Option<Arc<Iterate>>,
    ) -> Result<Self> {
        let (source, bounds) = (Source::first(cx, &settings)?, bounds_of(cx, &x)?);
        let (form, current, local) = match first_iterate(cx, &source, (&x, &bounds), PUSH)? {
            Err(_) if pushed(&x, &bounds, |_| 1.0, PUSH) != x => {
                first_iterate(cx, &source, (&x, &bounds), PUSH.powi(3))??
            }
            first => first?,
        };
        let moved = (form.is_linear && !form.sides.is_empty())
            .then(|| super::mehrotra::start(cx, &form, &current, &local.kkt));
        let current = moved.transpose()?.flatten().unwrap_or(current);
        let (current, inside) = (
            Arc::new(current.clone()),
            iterate_at(cx, &form, &current, &near_sides(&form, &current)),
        );
        let outside = match known {
            _ if inside.x == x => None,
            Some(known) => Some(known),
            None => on_the_edge(cx, &form, &current, &x)?,
        };
        let iterate = outside.clone().unwrap_or_else(|| Arc::new(inside));
        let next = outside.map(|_| Next::Inward);
        let history = History {
            last_shift: 0.0,
            least_shift: 0.0,
            easing: 0,
            least_error: f64::INFINITY,
            was_convex: true,
            explosions: 0,
            is_centred: false,

            idle: 0,
            cramped: 0,
            filtered: 0,
            resets: 0,
            nearness: FIRST_NEARNESS,

            rested_at: f64::INFINITY,
            distrusts_multipliers: false,
        };
        Ok(Self {
            settings,

            iterate,
            source,
            barrier: Barrier::new(&form),
            filter: Filter::new(current.point.violation()),
            restoration: None,
            history,
            next,
            nearing: None,
            local: Some(Arc::new(local)),
            system: None,
            form: Arc::new(form),
            current,
        })
    }

    pub fn local(&self) -> Result<Arc<Quadratic>> {
        self.local
            .clone()
            .ok_or_else(|| Error::new("the second derivatives at this point are not finite"))
    }

    pub fn local_at(
        &self,
        cx: &Context,
        current: &BarrierIterate,
        source: &Source,
    ) -> Result<Option<Arc<Quadratic>>> {
        let source = if self.restoration.is_some() { &Source::Absent } else { source };
        Ok(Quadratic::at(cx, &self.form, current, source)?.map(Arc::new))
    }

    /// Factors Newton's equations with the inertia that gives descent, and solves them for `aim`.
    pub fn factor(
        &mut self,
        cx: &Context,
        dual_shift: f64,
        aim: &Aim,
    ) -> Result<Option<(Arc<System>, Direction)>> {
        let (form, current, local) = (&self.form, &self.current, self.local()?);
        let residual = if self.restoration.is_some() {
            Vector::zeros(form.m)
        } else {
            current.point.residual.clone()
        };
        let least = Regularisation {
            shift: self.history.least_shift,
            dual_shift,
            is_thrifty: !cx.is_tiny() && !local.kkt.is_large(),
        };
        let first = |system: &System| system.direction(form, current, aim, &residual, cx.cancel);
        let matrix = (&local.kkt, &current.diagonal_terms(form));
        let Some((system, direction)) =
            System::corrected(form, matrix, (least, self.history.last_shift), cx.cancel, first)?
        else {
            return Ok(None);
        };
        self.history.was_convex = system.regularisation.shift == 0.0;
        if !self.history.was_convex {
            self.history.last_shift = system.regularisation.shift;
        }
        Ok(Some((self.system.insert(Arc::new(system)).clone(), direction)))
    }

    /// Stands on `current`, unless a second derivative is not finite there.
    pub fn stand_on(
        &mut self,
        cx: &Context,
        mut current: BarrierIterate,
        source: Source,
    ) -> Result<bool> {
        if self.restoration.is_some() {
            // These are the multipliers of ½‖c − s‖².
            current.y = -&current.point.residual;
        }
        let Some(local) = self.local_at(cx, &current, &source)? else { return Ok(false) };
        let active =
            if self.restoration.is_some() { Vec::new() } else { near_sides(&self.form, &current) };
        self.iterate = Arc::new(iterate_at(cx, &self.form, &current, &active));
        (self.current, self.source, self.local) = (Arc::new(current), source, Some(local));
        (self.next, self.system, self.nearing) = (None, None, None);
        Ok(true)
    }
}

/// The start as it was given, on or near its bounds, if f and its gradient are finite there.
fn on_the_edge(
    cx: &Context,
    form: &Form,
    inside: &BarrierIterate,
    x: &Vector,
) -> Result<Option<Arc<Iterate>>> {
    let mut v = inside.point.v.clone();
    v.rows_mut(0, form.n).copy_from(x);
    let current = inside.moved(cx, form, Point::at(cx, form, &v)?)?;
    Ok(current.map(|current| Arc::new(iterate_at(cx, form, &current, &[]))))
}
