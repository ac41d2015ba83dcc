//! The subproblem: the least of maxᵢ(gᵢᵀs − αᵢ) + ‖Ds‖²/(2t) under the linear constraints.
//!
//! Its solution also minimises the planes' model over the ball of radius ‖Ds‖, so t stands for a
//! radius, as Schramm and Zowe have it.

use std::sync::Arc;

use super::cuts::Cut;
use super::problem::ProblemData;
use crate::linalg::{Matrix, Vector, dot, norm};
use crate::problem::Limits;
use crate::solve::subproblem::qp::{Finding, Qp, Side, Solution};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// A plane this many times steeper than f at x is left out, before its square overflows.
const STEEPEST: f64 = 1e100;

pub struct Program<'a> {
    pub problem: &'a ProblemData,
    pub x: &'a Vector,
    pub cuts: &'a [Cut],
    /// The α: how far below f each plane is put at x.
    pub drops: Vec<f64>,
    /// The diagonal of D, unless D = I.
    pub scale: Option<Arc<Vector>>,
}

pub struct Plan {
    pub t: f64,
    pub scale: Option<Arc<Vector>>,
    pub step: Vector,
    /// x + s, exactly on the bounds that hold it.
    pub target: Vector,
    /// ‖Ds‖.
    pub length: f64,
    /// How far the model falls.
    pub predicted: f64,
    pub drops: Vec<f64>,
    /// The λ, which add up to 1.
    pub weights: Vec<f64>,
    /// z = Σλᵢgᵢ, less what the constraints bear. The step is −tD⁻²z.
    pub aggregate: Vector,
    /// ε = Σλᵢαᵢ, plus the constraints' slack times their multipliers. If f is convex, then
    /// f(y) ≥ f(x) + zᵀ(y − x) − ε at every feasible y.
    pub error: f64,
    /// The constraints' part of the solution.
    pub constraints: Solution,
}

/// What x may add to `values` within the `limits`, in `units`. Staying is always allowed.
fn room(limits: &Limits, values: &Vector, unit: impl Fn(usize) -> f64) -> [Vector; 2] {
    let gap = |ends: &Vector| Vector::from_fn(values.len(), |i, _| (ends[i] - values[i]) / unit(i));
    [gap(&limits.lower).map(|gap| gap.min(0.0)), gap(&limits.upper).map(|gap| gap.max(0.0))]
}

/// Σ|multiplier|·slack.
fn slack(limits: &Limits, values: &Vector, multipliers: &Vector) -> f64 {
    let end = |i: usize| if multipliers[i] > 0.0 { limits.lower[i] } else { limits.upper[i] };
    let held = (0..values.len()).filter(|&i| multipliers[i] != 0.0);
    held.map(|i| (multipliers[i] * (values[i] - end(i))).max(0.0)).sum()
}

/// x + `step`, exactly on the bounds that hold it.
fn landing(problem: &ProblemData, x: &Vector, step: &Vector, sides: &[Side]) -> Vector {
    let mut target = problem.bounds.project(&(x + step));
    for (j, side) in sides.iter().enumerate() {
        match side {
            Side::Lower => target[j] = problem.bounds.lower[j],
            Side::Upper => target[j] = problem.bounds.upper[j],
            _ => {}
        }
    }
    target
}

impl Program<'_> {
    fn unscaled(&self, v: &Vector) -> Vector {
        self.scale.as_ref().map_or_else(|| v.clone(), |scale| v.component_div(scale))
    }

    /// The largest ‖D⁻¹gᵢ‖ of the planes that touch f at x, or 1 if they are level.
    pub fn slope(&self) -> f64 {
        let touching = self.cuts.iter().zip(&self.drops).filter(|(_, drop)| **drop == 0.0);
        let slopes = touching.map(|(cut, _)| norm(&self.unscaled(&cut.tangent.slope)));
        Some(slopes.fold(0.0, f64::max)).filter(|slope| slope.is_normal()).unwrap_or(1.0)
    }

    /// With G the slope, it is solved for p = Ds/(tG) and the model's value w in units of tG²:
    /// the least of w + ½‖p‖². `guess` is an earlier plan, whose constraints may still hold.
    pub fn solve(&self, t: f64, guess: Option<&Plan>, cancel: &Cancel) -> Result<Plan> {
        let (problem, n, k) = (self.problem, self.x.len(), self.cuts.len());
        let (m, slope, values) = (problem.limits.len(), self.slope(), problem.values(self.x));
        let (reach, scale) = (t * slope, |j: usize| self.scale.as_ref().map_or(1.0, |d| d[j]));
        let mut normals = Matrix::from_fn(n, m + k, |j, i| match i.checked_sub(m) {
            Some(cut) => self.cuts[cut].tangent.slope[j] / scale(j) / slope,
            None => problem.rows[(i, j)] / scale(j),
        });
        let mut ceilings: Vec<f64> = self.drops.iter().map(|drop| drop / reach / slope).collect();
        for (cut, ceiling) in ceilings.iter_mut().enumerate() {
            if normals.column(m + cut).amax() > STEEPEST || ceiling.is_nan() {
                normals.column_mut(m + cut).fill(0.0);
                *ceiling = f64::INFINITY;
            }
        }
        // Without bounds the step lies in the span of the normals, however many variables there are.
        let (basis, normals) = match !problem.has_bounds && n > m + k {
            true => {
                let (basis, coordinates) = normals.qr().unpack();
                (Some(basis), coordinates)
            }
            false => (None, normals),
        };
        let order = normals.nrows();
        let rows = Matrix::from_fn(m + k, order + 1, |i, j| {
            if j < order { normals[(j, i)] } else { -f64::from(i >= m) }
        });
        let [lower, upper] = room(&problem.limits, &values, |_| reach);
        let upper = Vector::from_iterator(m + k, upper.iter().copied().chain(ceilings));
        let lower = lower.resize_vertically(m + k, f64::NEG_INFINITY);
        let [least, most] = room(&problem.bounds, self.x, |j| reach / scale(j));
        let least = least.resize_vertically(order + 1, f64::NEG_INFINITY);
        let most = most.resize_vertically(order + 1, f64::INFINITY);
        let gradient = Vector::from_fn(order + 1, |j, _| f64::from(j == order));
        let hessian = Matrix::from_diagonal(&gradient.map(|entry| 1.0 - entry));
        let sizes = Vector::from_element(order + 1, 1.0);
        let linear = Qp::linear(&gradient, [&least, &most], &rows, [&lower, &upper]);
        let qp = Qp { hessian: Some(&hessian), sizes: Some(&sizes), ..linear };

        let guess = guess.map(|plan| &plan.constraints);
        let held_bounds =
            guess.filter(|_| problem.has_bounds).map_or(&[][..], |old| &old.bound_sides);
        let mut held = guess.map_or_else(|| vec![Side::Inside; m], |old| old.row_sides.clone());
        let side = |cut: &Cut| if cut.weight > 0.0 { Side::Upper } else { Side::Inside };
        held.extend(self.cuts.iter().map(side));
        let mut found = qp.solve_from(held_bounds, &held, cancel)?;
        if found.finding != Finding::Optimal {
            found = qp.solve(cancel)?;
        }

        let moved = found.x.rows(0, order).into_owned();
        let step =
            self.unscaled(&basis.map_or_else(|| moved.clone(), |basis| basis * &moved)) * reach;
        let weights = found.row_multipliers.iter().skip(m).map(|weight| weight.abs()).collect();
        found.row_multipliers = found.row_multipliers.rows(0, m) * slope;
        found.row_sides.truncate(m);
        let bound = |j: usize| if problem.has_bounds { found.bound_multipliers[j] } else { 0.0 };
        found.bound_multipliers = Vector::from_fn(n, |j, _| bound(j) * slope * scale(j));
        found.bound_sides.resize(n, Side::Inside);
        Ok(self.plan(t, &step, weights, found))
    }

    /// The aggregate is summed afresh from the weights, so that it is evidence however well the
    /// program was solved.
    fn plan(&self, t: f64, step: &Vector, mut weights: Vec<f64>, constraints: Solution) -> Plan {
        let (problem, x) = (self.problem, self.x);
        let total: f64 = weights.iter().sum();
        let even = (weights.len() as f64).recip();
        weights.iter_mut().for_each(|w| *w = if total > 0.0 { *w / total } else { even });
        let (y, z) = (&constraints.row_multipliers, &constraints.bound_multipliers);
        let mut aggregate = -(problem.rows.tr_mul(y) + z);
        let mut error =
            slack(&problem.limits, &problem.values(x), y) + slack(&problem.bounds, x, z);
        for ((cut, drop), weight) in self.cuts.iter().zip(&self.drops).zip(&weights) {
            if *weight > 0.0 {
                aggregate.axpy(*weight, &cut.tangent.slope, 1.0);
                error += weight * drop;
            }
        }
        let target = landing(problem, x, step, &constraints.bound_sides);
        let step = &target - x;
        let length =
            norm(&self.scale.as_ref().map_or_else(|| step.clone(), |d| step.component_mul(d)));
        let slope = norm(&self.unscaled(&aggregate));
        let (predicted, scale, drops) =
            (error + t * slope * slope, self.scale.clone(), self.drops.clone());
        Plan {
            t,
            scale,
            step,
            target,
            length,
            predicted,
            drops,
            weights,
            aggregate,
            error,
            constraints,
        }
    }
}

/// How far the highest of the planes lies below f(x) at the move `s`.
pub fn fall(cuts: &[Cut], drops: &[f64], s: &Vector) -> f64 {
    let falls = cuts.iter().zip(drops).map(|(cut, drop)| drop - dot(&cut.tangent.slope, s));
    falls.fold(f64::INFINITY, f64::min)
}

/// The nearest point to `x`, in the sizes of the variables, that meets the constraints; or the
/// one that breaks them least. The solution says which.
pub fn nearest(problem: &ProblemData, x: &Vector, cancel: &Cancel) -> Result<(Vector, Solution)> {
    let (sizes, values, leeway) = (problem.sizes(x), problem.values(x), problem.leeway(x) * 0.5);
    let hessian = Matrix::from_diagonal(&sizes.map(|size| size.powi(-2)));
    let bounds = [&problem.bounds.lower, &problem.bounds.upper].map(|ends| ends - x);
    let limits = [&problem.limits.lower, &problem.limits.upper].map(|ends| ends - &values);
    let level = Vector::zeros(x.len());
    let linear = Qp::linear(&level, bounds.each_ref(), &problem.rows, limits.each_ref());
    let qp = Qp { hessian: Some(&hessian), sizes: Some(&sizes), ..linear };
    let mut found = qp.solve(cancel)?;
    if found.finding == Finding::Infeasible {
        found = Qp { tolerances: Some(&leeway), ..qp }.solve(cancel)?;
    }
    Ok((landing(problem, x, &found.x, &found.bound_sides), found))
}
