//! What the true derivatives say of a point, whatever the box and the model of the run have become.

use super::judging::BLUR;
use super::planning::lagrangian;
use super::state::{Aim, Plan, State};
use crate::linalg::{Eigen, Matrix, Vector, equilibrate, symmetric_part, unit};
use crate::problem::Context;
use crate::solve::method::ending::PointKind;
use crate::solve::method::hessian::HessianSource;
use crate::support::error::Result;

/// Curvature below this share of the terms that it is made of has no known sign.
const FLAT: f64 = 1e-9;
/// Below this share of the scale of f, curvature may be outweighed by higher terms.
const SLIGHT: f64 = 1e-3;
/// Newton's steps shrink more slowly than this only where the Hessian is singular at the limit.
const LINEAR_RATE: f64 = 0.3;
/// Normals at a smaller squared angle than this are dependent.
const DEPENDENT: f64 = 1e-13;
/// The share of the forces on a variable that may be left unbalanced.
const BALANCED: f64 = 1e-6;

/// The subproblem with the true Hessian, in a box as large as the variables.
pub fn audit(cx: &Context, state: &State, plan: &Plan) -> Result<Plan> {
    let site = &state.site;
    let is_exact =
        matches!(site.modeller.source, HessianSource::Exact | HessianSource::FiniteDifference);
    let exact = if !is_exact && state.settings.verify { cx.hessian(site.x(), true)? } else { None };
    let own = site.dense(exact.unwrap_or_else(|| site.curvature.clone()));
    let model = lagrangian(cx, state, &own, &plan.answer.solution.row_multipliers)?;
    state.plan(cx.cancel, Aim::Optimality, model, Some(site.sizes.clone()))
}

/// How much f varies in this problem: what it has fallen by, and what it would change by here.
pub fn scale_of_f(state: &State) -> f64 {
    let f = state.site.point.f;
    state.site.sway().max(state.record.first_value.map_or(0.0, |first| first - f))
}

/// Whether the multipliers of `plan` balance the gradient in each variable that its step would
/// change by much. A short step alone may come from huge curvature, as that of x·log x near 0.
pub fn is_balanced(state: &State, plan: &Plan) -> bool {
    let (site, solution) = (&state.site, &plan.answer.solution);
    let (y, z) = (&solution.row_multipliers, &solution.bound_multipliers);
    let residual = &*site.point.gradient - site.jacobian.tr_mul(y) - z;
    let allowed = BALANCED * scale_of_f(state).max(site.point.f.abs());
    // A slope that stands out from its rounding error and runs into the box is real, however slight.
    let (step, gradient) = (solution.x.abs(), &site.point.gradient);
    let terms = gradient.abs()
        + plan.model.matrix().abs() * site.x().abs()
        + site.jacobian.abs().tr_mul(&y.abs());
    let is_pressed =
        |&j: &usize| residual[j].abs() > BALANCED * terms[j] && step[j] >= 0.5 * site.sizes[j];
    !plan.answer.boxed.iter().any(is_pressed)
        && (0..z.len()).all(|j| {
            solution.x[j].abs() <= BALANCED * site.x()[j].abs()
                || residual[j].abs() * site.sizes[j] <= allowed
        })
}

/// Whether the step of `plan` would change f by too little to measure.
pub fn gains_nothing(state: &State, plan: &Plan) -> bool {
    let (site, y) = (&state.site, &plan.answer.solution.row_multipliers);
    let mending = y.abs().dot(&site.violations(&state.ground, &site.values));
    plan.predicted <= BLUR * (BLUR * state.noise(y) + mending)
}

/// The curvature of the Lagrangian on the directions that the constraints leave free.
pub struct Finding {
    pub kind: PointKind,
    /// Directions along which the curvature is too slight to rule out a lower point nearby.
    pub doubtful: Vec<Vector>,
}

/// `plan` has the true Hessian, and multipliers that meet the first-order conditions.
pub fn classify(state: &State, plan: &Plan) -> Finding {
    let (site, sizes) = (&state.site, &state.site.sizes);
    let free = free_directions(state, plan);
    if free.ncols() == 0 {
        return Finding { kind: PointKind::Minimum, doubtful: Vec::new() };
    }
    let hessian = plan.model.matrix().map_with_location(|i, j, h| h * sizes[i] * sizes[j]);
    let reduced = symmetric_part(&free.tr_mul(&(&hessian * &free)));
    let (eigen, scale) = (Eigen::new(&reduced), scale_of_f(state));
    let own = site
        .dense(site.curvature.clone())
        .map_with_location(|i, j, h| (h * sizes[i] * sizes[j]).abs());
    let terms = hessian.abs() + own;
    let sign = |k: usize| {
        let v = (&free * eigen.vector(k)).abs();
        let noise = FLAT * v.dot(&(&terms * &v)) + f64::EPSILON * eigen.norm();
        if eigen.values[k].abs() > noise { eigen.values[k].signum() } else { 0.0 }
    };
    let slight = (0..free.ncols()).filter(|&k| eigen.values[k] <= SLIGHT * scale || sign(k) == 0.0);
    let doubtful: Vec<_> = slight.map(|k| (&free * eigen.vector(k)).component_mul(sizes)).collect();
    let is_definite = sign(0) > 0.0
        || Eigen::new(&equilibrate(&reduced).0).lowest() > FLAT
            && free.iter().all(|v| *v == 0.0 || v.abs() == 1.0);
    let is_creeping = !doubtful.is_empty()
        && (LINEAR_RATE..1.0).contains(&state.record.contraction)
        && site.modeller.source == HessianSource::Exact;
    let kind = match () {
        () if is_definite && !is_creeping => PointKind::Minimum,
        () if sign(free.ncols() - 1) < 0.0 => PointKind::Maximum,
        () if sign(0) < 0.0 => PointKind::Saddle,
        () => PointKind::Degenerate,
    };
    Finding { kind, doubtful }
}

/// An orthonormal basis, in the sizes of the variables, of the moves that change no equation and no
/// constraint whose multiplier matters.
fn free_directions(state: &State, plan: &Plan) -> Matrix {
    let (ground, site, solution) = (&state.ground, &state.site, &plan.answer.solution);
    let least = FLAT * site.sway();
    let is_free = |&j: &usize| {
        ground.bounds.lower[j] < ground.bounds.upper[j]
            && solution.bound_multipliers[j].abs() * site.sizes[j] <= least
    };
    let free: Vec<_> = (0..site.sizes.len()).filter(is_free).collect();
    let mut normals = Matrix::zeros(free.len(), free.len());
    for (i, row) in site.jacobian.row_iter().enumerate() {
        let normal = row.transpose().component_mul(&site.sizes).select_rows(&free);
        let is_equation = ground.limits.lower[i] == ground.limits.upper[i];
        if normal.amax() > 0.0
            && (is_equation || solution.row_multipliers[i].abs() * site.spans[i] > least)
        {
            let normal = unit(&normal);
            normals.ger(1.0, &normal, &normal, 1.0);
        }
    }
    let eigen = Eigen::new(&normals);
    let count = eigen.values.iter().take_while(|value| **value <= DEPENDENT * eigen.norm()).count();
    let mut basis = Matrix::zeros(site.sizes.len(), count);
    for (place, &j) in free.iter().enumerate() {
        basis.set_row(j, &eigen.vectors.view((place, 0), (1, count)).row(0));
    }
    basis
}
