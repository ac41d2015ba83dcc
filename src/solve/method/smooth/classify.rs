//! What kind of point a stationary point is, from the true Hessian and a few values of f nearby.

use std::sync::Arc;

use super::site::Site;
use super::stationarity::FLAT;
use crate::linalg::{
    Cholesky, EPSILON, Eigen, Matrix, Vector, dot, equilibrate, moved, norm, patternless, unit,
};
use crate::problem::Context;
use crate::solve::method::ending::PointKind;
use crate::solve::method::hessian::HessianSource;
use crate::solve::subproblem::Model;
use crate::solve::subproblem::ball::{lanczos, lone_step, sparse};
use crate::support::error::Result;
use crate::support::simd;

pub struct Finding {
    pub kind: PointKind,
    /// A step to a lower point.
    pub escape: Option<Vector>,
    /// Whether the Hessian is clearly indefinite, so that a strategy can find the way down itself.
    pub is_clear: bool,
    /// Whether the Hessian is zero and f is the same wherever it was probed.
    pub is_flat: bool,
}

impl Finding {
    /// Without the true Hessian.
    pub const UNKNOWN: Self =
        Self { kind: PointKind::Unknown, escape: None, is_clear: false, is_flat: false };
}

/// What the Hessian alone shows.
struct Reading {
    kind: PointKind,
    /// Unit directions along which f may fall.
    doubts: Vec<Vector>,
}

/// Negative curvature this large against the Hessian is no error of the Hessian's.
const CLEARLY_NEGATIVE: f64 = 1e-6;
/// The powers of 4, each way, over which a variable of unknown size is probed: about 1e±12.
const UNKNOWN_SCALES: i32 = 20;
/// At a multiple root, JᵀJ misses at least a third of the curvature.
const AGREEMENT: f64 = 0.1;
/// A Hessian that is not sparse is formed up to this order.
const DENSE_UP_TO: usize = 1500;

/// `model` has the true Hessian, and `remaining` is the step to its stationary point.
pub fn classify(
    cx: &Context,
    site: &Site,
    model: &Model,
    remaining: Option<&Vector>,
) -> Result<Finding> {
    let beyond = model_beyond(cx, site, model, remaining)?;
    let is_dense = model.is_dense() || model.size() <= DENSE_UP_TO && model.cholesky().is_none();
    let Reading { kind, mut doubts } = if is_dense {
        read_dense(model, beyond.as_ref())
    } else {
        read_large(cx, model, beyond.as_ref(), remaining)
    };
    if kind == PointKind::Degenerate {
        doubts.extend(remaining.map(unit).filter(|direction| norm(direction) > 0.0));
    }
    look_along(cx, site, model, Reading { kind, doubts }, is_dense)
}

/// The finding at a point whose Hessian is positive definite, but for a `flat` direction.
pub fn semidefinite(
    cx: &Context,
    site: &Site,
    model: &Model,
    flat: Option<&Vector>,
) -> Result<Finding> {
    let kind = if flat.is_some() { PointKind::Degenerate } else { PointKind::Minimum };
    look_along(
        cx,
        site,
        model,
        Reading { kind, doubts: flat.cloned().into_iter().collect() },
        false,
    )
}

/// The `reading`, unless values of f along one of its doubts overturn it.
fn look_along(
    cx: &Context,
    site: &Site,
    model: &Model,
    reading: Reading,
    is_dense: bool,
) -> Result<Finding> {
    let Reading { kind, doubts } = reading;
    let is_clear = matches!(kind, PointKind::Saddle | PointKind::Maximum);
    let mut is_flat = kind == PointKind::Degenerate;
    let valley = (is_dense && !is_clear && model.size() > 1).then_some(model);
    for direction in doubts.iter().flat_map(|direction| [direction.clone(), -direction]) {
        if let Some(escape) = probe(cx, site, &direction, valley, is_clear, &mut is_flat)? {
            return Ok(Finding {
                kind: if is_clear { kind } else { PointKind::Saddle },
                escape: Some(escape),
                is_clear,
                is_flat: false,
            });
        }
    }
    let is_flat = is_flat && norm(&model.times(&patternless(model.size()))) < f64::MIN_POSITIVE;
    Ok(Finding { kind, escape: None, is_clear, is_flat })
}

/// The model as far beyond the stationary point as x is short of it. If the Hessian there is
/// much less, it is definite here only because x is not yet exact, as for x⁴ or x³.
fn model_beyond(
    cx: &Context,
    site: &Site,
    model: &Model,
    remaining: Option<&Vector>,
) -> Result<Option<Model>> {
    let Some(step) = remaining.filter(|step| norm(step) > 0.0) else { return Ok(None) };
    // A sum of squares whose curvature is that of JᵀJ has no multiple root for it to fade at.
    let share = || site.model().curvature_along(step) / model.curvature_along(step);
    if site.modeller.source == HessianSource::GaussNewton && (share() - 1.0).abs() <= AGREEMENT {
        return Ok(None);
    }
    let stretch =
        (32.0 * EPSILON * norm(&site.point.x.component_mul(&unit(step))) / norm(step)).max(2.0);
    let curvature = cx.hessian(&(&site.point.x + step * stretch), model.is_dense())?;
    Ok(curvature.map(|curvature| Model::new(model.gradient.clone(), curvature)))
}

/// A step along `direction` that lowers f by more than noise and the gradient explain.
///
/// Unless the curvature `is_clear`, the fall must be near and must grow with the step. With
/// the model of a `valley`, the step also drops to its floor, which may bend away from the line.
fn probe(
    cx: &Context,
    site: &Site,
    direction: &Vector,
    valley: Option<&Model>,
    is_clear: bool,
    is_flat: &mut bool,
) -> Result<Option<Vector>> {
    let point = &site.point;
    let along =
        |v: &Vector| simd::norm(&simd::zipped(v.as_slice(), direction.as_slice(), |v, d| v * d));
    let own = along(&point.x);
    let size = own.max(1.0);
    // The probes go down to the least scale that the run knows of. With none, they span many.
    let travel = along(&moved(&point.x, -1.0, &site.origin.x));
    let least = if own > 0.0 { own.min(travel) } else { travel };
    let below = ((size / least).log2() / 2.0).clamp(0.0, UNKNOWN_SCALES.into()) as i32;
    let above = if own == 0.0 && travel == 0.0 { UNKNOWN_SCALES } else { 0 };
    let slope =
        if valley.is_some() { point.gradient_norm } else { dot(&point.gradient, direction).abs() };
    let mut falls: Vec<(Vector, f64)> = Vec::new();
    for power in if is_clear { 0..30 + below } else { 3 - above..10 + below } {
        let length = size * 0.25f64.powi(power);
        let (mut fall, mut bent) = (point.f - cx.value(&moved(&point.x, length, direction))?, None);
        if let Some(eigen) = valley.map(Model::eigen).filter(|_| fall <= 0.0) {
            let step = direction * length;
            let rise = cx.gradient(&(&point.x + &step))? - &*point.gradient;
            let drop = eigen.solve(&rise, |value| {
                if value > CLEARLY_NEGATIVE * eigen.norm() { value } else { 0.0 }
            });
            if norm(&drop) <= length {
                fall = point.f - cx.value(&(&point.x + &*bent.insert(step - drop)))?;
            }
        }
        *is_flat &= fall.abs() < f64::MIN_POSITIVE;
        let is_real = fall > site.known_noise() + if is_clear { 0.0 } else { 2.0 * slope * length };
        if !(is_real && fall.is_finite())
            || falls.last().is_some_and(|(_, longer)| *longer < 3.0 * fall)
        {
            falls.clear();
        }
        falls.extend(
            (is_real && fall.is_finite())
                .then(|| (bent.unwrap_or_else(|| direction * length), fall)),
        );
        if falls.len() == if is_clear { 1 } else { 3 } {
            return Ok(Some(falls.swap_remove(0).0));
        }
    }
    Ok(None)
}

fn read_dense(model: &Model, beyond: Option<&Model>) -> Reading {
    let (mut balanced, scale) = equilibrate(model.matrix());
    let margin = 10.0 * FLAT * (model.size() as f64).sqrt();
    if Cholesky::new(&balanced, -margin).is_some() {
        let kept = beyond.map(|beyond| {
            beyond.matrix().map_with_location(|i, j, entry| entry / scale[i] / scale[j])
                - &balanced * 0.5
        });
        match kept {
            Some(kept) if Cholesky::new(&kept, 0.0).is_none() => balanced = kept,
            _ => return Reading { kind: PointKind::Minimum, doubts: Vec::new() },
        }
    }
    let eigen = model.eigen();
    if eigen.lowest() < -CLEARLY_NEGATIVE * eigen.norm() {
        let is_maximum = eigen.highest() < -FLAT * eigen.norm();
        return Reading {
            kind: if is_maximum { PointKind::Maximum } else { PointKind::Saddle },
            doubts: vec![eigen.vector(0)],
        };
    }
    Reading { kind: PointKind::Degenerate, doubts: flat_directions(&balanced, &scale, margin) }
}

/// The first few directions without upward curvature, and mixtures of them all.
fn flat_directions(balanced: &Matrix, scale: &Vector, margin: f64) -> Vec<Vector> {
    let eigen = Eigen::new(balanced);
    let count = eigen.values.iter().filter(|value| **value <= margin).count().max(1);
    let mixtures = [
        patternless(count),
        Vector::repeat(count, 1.0),
        Vector::from_fn(count, |k, _| if k == 0 { -1.0 } else { 1.0 }),
    ];
    let mixed = mixtures
        .into_iter()
        .filter(|_| count > 1)
        .map(|weights| eigen.vectors.columns(0, count) * weights);
    (0..count.min(8))
        .map(|k| eigen.vector(k))
        .chain(mixed)
        .map(|direction| unit(&direction.component_div(scale)))
        .collect()
}

fn read_large(
    cx: &Context,
    model: &Model,
    beyond: Option<&Model>,
    remaining: Option<&Vector>,
) -> Reading {
    if let (Some(matrix), Some((factor, _))) = (model.sparse(), model.cholesky()) {
        // Inverse iteration on the balanced matrix shows a pivot that is only rounding error.
        let scale = Vector::from_fn(model.size(), |i, _| matrix.diagonal_entry(i).abs().sqrt());
        let mut weakest = patternless(model.size());
        for _ in 0..2 {
            weakest = unit(&weakest).component_mul(&scale);
            factor.solve(&mut weakest);
            weakest.component_mul_assign(&scale);
        }
        let fades = beyond.zip(remaining.map(unit)).is_some_and(|(beyond, step)| {
            beyond.curvature_along(&step) < 0.5 * model.curvature_along(&step)
        });
        return match fades || norm(&weakest) * FLAT > 1.0 {
            true => Reading {
                kind: PointKind::Degenerate,
                doubts: vec![unit(&weakest.component_div(&scale))],
            },
            false => Reading { kind: PointKind::Minimum, doubts: Vec::new() },
        };
    }
    // With no gradient, the best step in a ball is along the lowest eigenvector.
    let is_certain = model.sparse().is_some_and(|matrix| matrix.failure_is_proof());
    let still = Model::new(Arc::new(Vector::zeros(model.size())), model.curvature.clone());
    let strategy = if is_certain { &sparse::STRATEGY } else { &lanczos::STRATEGY };
    let lowest = lone_step(strategy, &still, 1.0, cx.cancel).vector;
    let any = patternless(model.size());
    let size = norm(&model.times(&any));
    if model.curvature_along(&lowest) < -CLEARLY_NEGATIVE * size {
        return Reading { kind: PointKind::Saddle, doubts: vec![unit(&lowest)] };
    }
    Reading {
        kind: if is_certain || size == 0.0 { PointKind::Degenerate } else { PointKind::Unknown },
        doubts: Some(lowest).filter(|lowest| norm(lowest) > 0.0).into_iter().chain([any]).collect(),
    }
}
