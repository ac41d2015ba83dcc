//! The way down from a point that meets the first-order conditions.
//!
//! To decide whether one exists is NP-hard when multipliers are zero, so the search is limited. It
//! is complete if no constraint is active with a zero multiplier.

use super::face::{Block, Face, LEAST_PIVOT, Multiplier, PenalisedGradient};
use super::problem::Side;
use super::scaled::Scaled;
use crate::linalg::{Eigen, Vector, dot, equilibrate, symmetric_part};

/// How many faces of the cone of feasible directions are looked at.
const MOST_FACES: usize = 16;

/// A face through the same point, and a feasible direction in it along which the objective falls.
pub fn way_down(
    qp: &Scaled,
    face: &Face,
    slope: &PenalisedGradient,
    multipliers: &[Multiplier],
) -> Option<(Face, Vector)> {
    qp.hessian.as_ref()?;
    let is_idle = |&k: &usize| {
        let Multiplier { value, noise } = multipliers[k];
        face.sides[k].is_held() && qp.lower[k] < qp.upper[k] && value.abs() <= noise
    };
    let idle: Vec<_> = (0..qp.count()).filter(is_idle).collect();
    if idle.is_empty() && face.basis.curved() == face.basis.freedom() {
        return None;
    }
    let mut widest = face.clone();
    idle.into_iter().for_each(|k| widest.release(qp, k, Side::Inside));
    let equations = (0..qp.count()).filter(|&k| qp.lower[k] == qp.upper[k]);
    let loose: Vec<_> = equations.filter(|&k| widest.sides[k] == Side::Inside).collect();
    let mut faces = vec![narrowed(qp, widest, loose.into_iter().map(|k| (k, Side::Lower)))];
    for _ in 0..MOST_FACES {
        let face = faces.pop()?;
        let Some((lowest, curvature)) = most_negative(qp, &face) else { continue };
        let downhill = if dot(&lowest, &slope.gradient) > 0.0 { -lowest } else { lowest };
        for direction in [downhill.clone(), -downhill] {
            let rise =
                dot(&direction, &slope.gradient).max(0.0) + slope.noise * direction.lp_norm(1);
            let is_too_near = |block: &Block| {
                face.is_lost(&direction, block.distance)
                    || -0.5 * curvature * block.distance <= rise
            };
            let mut near = face.blocks(qp, &direction);
            near.retain(is_too_near);
            if near.is_empty() {
                return Some((face, direction));
            }
            let touching = near.iter().filter(|block| face.is_lost(&direction, block.distance));
            let narrower = narrowed(qp, face.clone(), touching.map(|b| (b.constraint, b.side)));
            if narrower.basis.freedom() < face.basis.freedom() {
                faces.push(narrower);
            }
        }
    }
    None
}

fn narrowed(qp: &Scaled, mut face: Face, limits: impl Iterator<Item = (usize, Side)>) -> Face {
    for (k, side) in limits {
        if face.basis.independence(qp, k) > LEAST_PIVOT {
            face.hold(qp, k, side);
        }
    }
    face
}

/// A direction of negative curvature in the face, with that curvature.
fn most_negative(qp: &Scaled, face: &Face) -> Option<(Vector, f64)> {
    let hessian = qp.hessian.as_ref().filter(|_| face.basis.freedom() > 0)?;
    let z = face.basis.null_space();
    let reduced = symmetric_part(&z.tr_mul(&(hessian * &z)));
    let lowest = |matrix| Some(Eigen::new(matrix)).filter(|eigen| eigen.lowest() < 0.0);
    let proven = |v: Vector| {
        let direction = &z * v;
        let curvature = face.curvature(qp, &direction);
        (curvature < 0.0).then_some((direction, curvature))
    };
    // Balancing shows negative curvature beside far greater positive curvature, but can magnify noise.
    let (balanced, scale) = equilibrate(&reduced);
    proven(lowest(&balanced)?.vector(0).component_div(&scale))
        .or_else(|| proven(lowest(&reduced)?.vector(0)))
}
